"""The search for countries, towns and sites."""

import pytest

from vegaview.io.gazetteer import search
from vegaview.io.tables.sites import Site


@pytest.mark.parametrize(
    ("typed", "name", "lon", "lat"),
    [
        ("maputo", "Maputo", 32.6, -26.0),
        (" SAO  PAULO", "São Paulo", -46.6, -23.5),
        ("München", "Munich", 11.6, 48.1),
        ("lodz", "Łódź", 19.5, 51.8),
        ("Valencia, spa", "Valencia", -0.4, 39.5),
        ("clermont ferr", "Clermont-Ferrand", 3.1, 45.8),
    ],
)
def test_towns(typed, name, lon, lat):
    found = search(typed)[0]
    assert (found.kind, found.site.name, found.region()) == ("town", name, None)
    assert (found.site.lon, found.site.lat) == pytest.approx((lon, lat), abs=0.1)


@pytest.mark.parametrize("typed", ["mozamb", "Ivory Coast", "côte d'ivoire", "DRC", "south sudan", "Fiji", "Chile"])
def test_a_country_comes_first_with_a_place_inside_it(typed):
    import numpy as np

    found = search(typed)[0]
    assert found.kind == "country" and found.region().contains(np.array([found.site.lon]), np.array([found.site.lat]))


def test_own_sites_come_before_other_places_and_whole_names_before_beginnings():
    sites = [Site("Harvard Forest", -72.2, 42.5), Site("Dahra", -15.4, 15.4), Site("河南省", 113, 34)]
    assert [each.kind for each in search("har", sites)[:2]] == ["site", "town"]
    assert search("Harare", [*sites, Site("Harare east")])[0].detail.startswith("town in Zimbabwe")
    assert [each.site for each in search("河南", sites)] == sites[2:]


@pytest.mark.parametrize("typed", ["", " ", ",", "|", "(*", "zzzzqq", "Paris, Chad"])
def test_nothing_is_found(typed):
    assert search(typed) == []

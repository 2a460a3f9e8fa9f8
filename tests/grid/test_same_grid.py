"""When two coordinate systems, and two grids, count as the same."""

import pyproj
import pytest

from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import LatLon, projection_from
from vegaview.grid.resample import union
from vegaview.grid.window import Window


@pytest.mark.parametrize("code", [32631, 3035, 2263, 3413, 4230])
@pytest.mark.parametrize("wording", ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"])
def test_the_wording_of_a_system_does_not_count(code, wording):
    one, other = projection_from(f"EPSG:{code}"), projection_from(pyproj.CRS(code).to_wkt(wording))
    assert one == other and hash(one) == hash(other)


@pytest.mark.parametrize(
    ("one", "other"), [(32631, 32632), (32631, 32731), (32630, 23030), (2263, 32118), (4326, 4230), (26714, 26914)]
)
def test_another_zone_unit_or_datum_is_another_system(one, other):
    assert projection_from(f"EPSG:{one}") != projection_from(f"EPSG:{other}")


def test_a_datum_counts_where_it_moves_places():
    assert projection_from("EPSG:4258") == projection_from("EPSG:4269") == LatLon()
    tokyo = projection_from("EPSG:4301").to_lonlat(139.75, 35.65)
    assert tokyo == pytest.approx((139.75 - 11.7 / 3600, 35.65 + 11.7 / 3600), abs=1e-4)  # about 12″ west and north
    paris = projection_from("EPSG:4807").to_lonlat(0, 50)  # grads from the meridian of Paris
    assert paris == pytest.approx((2.337, 45), abs=2e-3)


def test_a_pixel_in_feet_is_told_in_metres():
    assert "30.48 m" in checked_grid(projection_from("EPSG:2222"), 0, 0, 100, 100, (2, 2)).describe()


def degrees(left, width):
    return checked_grid(LatLon(), left, 10, 1, 1, (5, width))


def test_longitudes_a_turn_apart_are_the_same():
    assert degrees(0, 360).window_of(degrees(-20, 10)) == Window(0, 340, 5, 10)
    assert degrees(200, 10).matches(degrees(-160, 10))
    assert degrees(0, 360).window_of(degrees(-5, 10)) is None
    assert degrees(0, 360).window_of(degrees(-180, 360)) is None


def test_tiles_join_across_the_date_line():
    joined = union([degrees(170, 10), degrees(-180, 10)])
    assert joined.width == 20 and joined.pixel_at(-175.5, 9.5) == (0, 14)

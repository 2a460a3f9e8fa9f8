"""The base map, its labels and the overlays. Places come from an atlas, and pixels' places from pyproj."""

import itertools

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from vegaview.grid.projections import Geostationary, LatLon, Sinusoidal, projection_from
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.render import basemap, colours, lines
from vegaview.render.basemap import Backdrop, sheet
from vegaview.render.geography.graticule import graticule
from vegaview.render.geography.labels import Label, Room
from vegaview.render.geography.place_names import names
from vegaview.render.overlays import Overlay, shapes
from vegaview.render.view import Camera, EqualEarth

BARE = {"coast": False, "borders": False, "graticule": False, "rivers": False, "towns": False}
LAND = {"Madrid": (-3.7, 40.4), "Sahara": (10, 25), "Poland": (19, 52), "Tanzania": (35, -6)}
WATER = {"Biscay": (-5, 45.5), "Ionian Sea": (18.5, 36), "Lake Victoria": (33, -1.2), "Caspian": (50.5, 42)}
PROJECTIONS = [
    Geostationary(), Geostationary(45.5), LatLon(), LatLon(0), Sinusoidal(), EqualEarth(),
    *map(projection_from, ("EPSG:32633", "EPSG:3035", "EPSG:3413", "EPSG:3857", "+proj=robin +lon_0=150")),
]  # fmt: skip


def view_of(projection, place, km, size=(201, 151)):
    return Camera(projection, 0, 0, 1000 * km / projection.unit_metres).centred(*place).view(*size)


def colour_at(drawn, place):
    return drawn.pixels[drawn.view.pixel_at(*place)]


@pytest.mark.parametrize("projection", PROJECTIONS, ids=lambda each: each.name)
def test_land_sea_and_lakes_are_where_the_atlas_has_them(projection):
    for km, dark in ((12, False), (35, True)):
        backdrop = Backdrop(dark, **BARE)
        drawn = sheet(view_of(projection, (15, 25), km, (1600, 1200) if km == 12 else (600, 500)), [], backdrop)
        seen = {name: place for name, place in (LAND | WATER).items() if drawn.view.pixel_at(*place)}
        wanted = {name: colours.packed(backdrop.inks.land if name in LAND else backdrop.inks.sea) for name in seen}
        assert len(seen) >= 5 and {name: colour_at(drawn, place) for name, place in seen.items()} == wanted


@pytest.mark.parametrize("longitude", [0, 140.7, -137])
def test_space_begins_at_the_limb(longitude):
    view = Camera(Geostationary(longitude), 0, 0, 40_000).view(320, 300)
    to_degrees = pyproj.Transformer.from_crs(view.projection.definition, "EPSG:4326", always_xy=True)
    on_earth = np.isfinite(to_degrees.transform(*np.meshgrid(*view.axes()))[0])
    space = sheet(view, [], Backdrop(**BARE)).pixels == colours.packed(basemap.LIGHT.space)
    assert (space == on_earth).sum() < 30


@pytest.mark.parametrize(
    ("shown", "place"),
    [("coast", (-8.996, 37.023)), ("borders", (25, 26)), ("rivers", (32.64, 25.70))],
    ids=["Cape St Vincent", "between Egypt and Libya", "the Nile at Luxor"],
)
def test_lines_pass_through_known_places(shown, place):
    view = view_of(Geostationary(), place, 1.5, (101, 101))
    bare, drawn = (sheet(view, [], Backdrop(**BARE | {shown: on})).pixels for on in (False, True))
    rows, cols = np.nonzero(bare != drawn)
    assert np.hypot(rows - 50, cols - 50).min() < 2.5 and len(rows) < 900


def test_towns_and_countries_are_named_as_the_zoom_allows():
    far, near = (names(view_of(LatLon(), (33, -22), km, (800, 600))) for km in (5, 0.8))
    assert {"MOZAMBIQUE", "ZIMBABWE", "Maputo"} <= {each.text for each in far}
    assert "Chiredzi" in {each.text for each in near} - {each.text for each in far}
    maputo = next(each for each in far if each.text == "Maputo")
    assert (maputo.x, maputo.y) == pytest.approx((400 - 0.42 * 22.24, 300 + 3.97 * 22.24), abs=1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(PROJECTIONS), st.floats(-5, 45), st.floats(-35, 60), st.floats(0.05, 25))
def test_the_frame_names_only_its_own_axis_and_at_the_right_place(projection, lon, lat, km):
    view = view_of(projection, (lon, lat), km, (800, 600))
    to_degrees = pyproj.Transformer.from_crs("EPSG:4326", projection.definition, always_xy=True)
    for label in graticule(view)[2]:
        meridian = label.kind in ("bottom", "meridian")
        assert label.text[-1] in ("°EW" if meridian else "°NS")
        assert (label.kind == "bottom") <= (label.y == 600) and (label.kind == "left") <= (label.x == 0)
        value = float(label.text.partition("°")[0]) * (-1 if label.text[-1] in "WS" else 1)
        there = [float(each) for each in view.lonlat(label.y, label.x)]
        there[not meridian] = value
        x, y = to_degrees.transform(*there)
        if np.isfinite(x + y) and abs(value) != 180:
            turn = 360 / view.dx if isinstance(projection, LatLon) else np.inf
            across = abs((x - view.left) / view.dx - label.x)
            assert min(across, abs(across - turn)) + abs((view.top - y) / view.dy - label.y) < 3


def test_meridians_that_cross_the_left_edge_are_not_named_there():
    """Over southern Africa they lean, so that 25°E crosses this view's left edge between two parallels."""
    view = view_of(Geostationary(), (25, -22), 1.8, (780, 630)).shifted(0, 390)
    assert [each.text for each in graticule(view)[2] if each.x < 8] == ["25°S", "20°S"]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(-9, 209), st.floats(-9, 109), st.text(min_size=1, max_size=9)), max_size=60))
def test_labels_never_touch_each_other_a_card_or_the_edge(places):
    room, kinds = Room(200, 100), itertools.cycle(["town", "site", "country", "region", "parallel"])
    room.take(10, 60, 70, 30)
    placed = room.place([Label(*each, next(kinds)) for each in places], lambda label: (6.3 * len(label.text), 12))
    boxes = [shapely.box(each.left, each.top, each.left + each.width, each.top + each.height) for each in placed]
    assert all(shapely.box(0, 0, 200, 100).covers(box) for box in boxes)
    assert not any(a.intersection(b).area for a, b in itertools.combinations([shapely.box(10, 60, 80, 90), *boxes], 2))


def test_a_label_goes_to_the_other_side_of_its_site_before_it_is_left_out():
    labels = [Label(190, 50, "east", "site"), Label(20, 50, "west", "site")]
    east, west = Room(200, 100).place(labels, lambda _: (40, 12))
    assert east.left + 40 < 190 and west.left > 20


def test_a_region_is_named_inside_itself_and_sites_where_they_are():
    horseshoe = ((0, 0), (6, 0), (6, 6), (5, 6), (5, 1), (2, 1), (2, 6), (0, 6))
    overlay = Overlay("a", [Site("in", 3, 4), Site("out", 50, 4), Site("nowhere")], [Region("U", ((horseshoe,),))])
    view = Camera(LatLon(), 3, 3, 0.05).view(200, 200)
    region, site = shapes(overlay, view).labels
    assert shapely.Polygon(horseshoe).contains(shapely.Point(view.lonlat(region.y, region.x)))
    assert site == pytest.approx((100, 80, "in", "site"))


@pytest.mark.parametrize("ends", [((-50, 10.5), (90, 10.5)), ((7.5, -9), (7.5, 70)), ((-10, -10), (50, 50))])
def test_a_line_across_the_picture_inks_one_pixel_for_each_step(ends):
    x, y = np.array(ends, float).T
    at, share = lines.coverage(x, y, 40, 40, np.ones(2, np.float32))
    rows, cols = np.divmod(at[share > 0.5], 40)
    assert 39 <= len(rows) <= 40
    assert shapely.distance(shapely.LineString(ends), shapely.points(cols + 0.5, rows + 0.5)).max() < 1e-3

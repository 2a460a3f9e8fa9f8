"""The share of each pixel that a polygon covers, against shapely's intersections and pyproj's geodesic areas."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from vegaview.demo.year import demo_grid
from vegaview.grid.coverage import coverage
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, projection_from
from vegaview.grid.regions import Region

GRID = Grid(LatLon(), 0, 8, 1, 1, 10, 8)
GEOD = pyproj.Geod(ellps="WGS84")
CORNERS = st.lists(st.tuples(st.integers(-8, 48), st.integers(-8, 40)), min_size=3, max_size=8, unique=True)


def shares(regions, grid, centres=False):
    runs = coverage(regions, grid, centres)
    run, rows, cols = runs.pixels()
    found = np.zeros((len(regions), grid.height, grid.width))
    np.add.at(found, (runs.owner[run], rows, cols), runs.share[run])
    return found


@given(st.lists(CORNERS, min_size=1, max_size=3))
def test_shares_are_shapelys_intersections(outlines):
    """The outlines cross themselves, lie on pixel edges, and reach beyond the grid."""
    rings = [tuple((x / 4, y / 4) for x, y in corners) for corners in outlines]
    regions = [Region("", ((ring,),)) for ring in rings]
    x, y = np.meshgrid(np.arange(10), 7 - np.arange(8))
    for ring, found, held in zip(rings, shares(regions, GRID), shares(regions, GRID, True), strict=True):
        shape = shapely.make_valid(shapely.Polygon(ring)).buffer(0)
        assert found == pytest.approx(
            shapely.area(shapely.intersection(shape, shapely.box(x, y, x + 1, y + 1))), abs=2e-3
        )
        clear = ~shapely.dwithin(shape.boundary, shapely.points(x + 0.5, y + 0.5), 2e-3)
        assert np.array_equal(held[clear], shapely.contains_xy(shape, x + 0.5, y + 0.5)[clear])


def test_a_hole_is_left_out():
    outer, hole = ((1, 1), (5, 1), (5, 5), (1, 5)), ((2, 2), (3.5, 2), (3.5, 3), (2, 3))
    (found,) = shares([Region("", ((outer, hole),))], GRID)
    assert found[5, 1:5].tolist() == [1, 0, 0.5, 1] and found.sum() == 14.5


@pytest.mark.parametrize(
    ("grid", "box"),
    [
        (Grid(LatLon(0), 0, 90, 0.5, 0.5, 720, 360), (-10.2, 40.1, 7.3, 71.7)),
        (Grid(LatLon(), -180, 90, 0.5, 0.5, 720, 360), (170.3, -20.2, -175.1, -10)),
        (Grid(projection_from("EPSG:32630"), 4e5, 45e5, 500, 500, 200, 200), (-3.9, 40.1, -3.3, 40.45)),
        (demo_grid(8), (20.3, 45.2, 41.7, 61.1)),
    ],
    ids=["0-360", "antimeridian", "utm", "seviri"],
)
def test_the_covered_area_is_the_geodesic_one(grid, box):
    west, south, east, north = box
    outline = shapely.segmentize(shapely.box(west, south, east + 360 * (east < west), north), 0.01)
    (found,) = shares([Region.box(*box)], grid)
    area = (found * np.nan_to_num(grid.areas())).sum()
    assert area == pytest.approx(abs(GEOD.geometry_area_perimeter(outline)[0]) / 1e6, rel=5e-4)


def test_a_box_beyond_the_limb_gets_every_visible_pixel():
    grid = demo_grid(32)
    (found,), (lon, lat) = shares([Region.box(40, -30, 120, 30)], grid), grid.centres()
    assert (found[(lon > 42) & (abs(lat) < 28)] > 0.3).all() and not found[(lon < 38) | (abs(lat) > 33)].any()

import cartopy.crs
import numpy as np
import pyproj
import pytest
from builders import PIXEL, SEVIRI
from hypothesis import given
from hypothesis import strategies as st

from vegaview.base.errors import VegaviewError
from vegaview.grid.coordinates import format_place, parse_place
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Sinusoidal, projection_from
from vegaview.grid.regions import Region
from vegaview.grid.resample import lookup
from vegaview.grid.seviri import offsets, region_grid
from vegaview.grid.window import Window
from vegaview.io import builtin_maps
from vegaview.render.view import EqualEarth

DISK = region_grid("MSG-Disk")


@pytest.mark.parametrize(
    ("region", "col", "line", "lon", "lat"),
    [
        ("Euro", 200, 500, -3.980251, 40.358024),
        ("Euro", 1, 651, -10.440875, 34.600226),
        ("NAfr", 570, 610, -1.348428, 15.145865),
        ("SAfr", 700, 860, 32.105515, -24.965528),
        ("SAme", 300, 700, -50.826501, -8.851728),
        ("MSG-Disk", 1857, 1857, 0, 0),
    ],
)
def test_worked_pixels(region, col, line, lon, lat):
    grid = region_grid(region)
    assert grid.centre(line - 1, col - 1) == pytest.approx((lon, lat), abs=2e-6)
    assert grid.pixel_at(lon, lat) == (line - 1, col - 1)


def test_the_disk_has_its_published_extent():
    assert DISK.bounds == pytest.approx((-5570248.69, -5567248.28, 5567248.28, 5570248.69), abs=0.02)


@given(st.integers(0, 3711), st.integers(0, 3711), st.sampled_from([0.0, 41.5, 45.5]))
def test_geolocation_agrees_with_proj_and_comes_back(row, col, longitude):
    grid = region_grid("MSG-Disk", longitude)
    lon, lat = grid.centre(row, col)
    expected = pyproj.Proj(SEVIRI.format(longitude))((col - 1856) * PIXEL, (1856 - row) * PIXEL, inverse=True)
    if np.isinf(expected[0]):
        assert np.isnan(lon) and np.isnan(lat)
    else:
        assert (lon, lat) == pytest.approx(expected, abs=1e-4)
        assert grid.pixel_at(lon, lat) == (row, col)


@given(st.floats(-179, 179), st.floats(-85, 85))
def test_other_projections_agree_with_their_peers(lon, lat):
    assert Sinusoidal().from_lonlat(lon, lat) == pytest.approx(pyproj.Proj(Sinusoidal.definition)(lon, lat), abs=0.01)
    x, y = cartopy.crs.EqualEarth().transform_point(lon, lat, cartopy.crs.PlateCarree())
    assert EqualEarth().from_lonlat(lon, lat) == pytest.approx((x, y), abs=1)
    assert EqualEarth().to_lonlat(x, y) == pytest.approx((lon, lat), abs=1e-4)


def test_nine_tenths_across_a_pixel_is_still_that_pixel():
    assert DISK.pixel_at(*DISK.lonlat(700.9, 1500.9)) == (700, 1500)


def test_places_behind_the_limb_are_off_the_disk():
    assert DISK.pixel_at(180, 0) is None
    assert DISK.why_outside(180, 0) == "off the disk"
    assert region_grid("Euro").why_outside(0, 0) == "outside the grid"


def test_a_cut_has_its_own_offsets():
    cut = offsets(region_grid("SAfr").cut(Window(100, 30, 5, 5)))
    assert cut == {"CFAC": 13642337, "LFAC": 13642337, "COFF": -282 - 30, "LOFF": 8 - 100}


@pytest.mark.parametrize("box", [(60, 20, 130, 85), (-100, -10, -70, 10), (-170, 75, 170, 90), (10, 10, 10.1, 10.1)])
def test_a_box_past_the_limb_holds_every_visible_pixel(box):
    grid = DISK.cut(DISK.whole, 3) if box[2] - box[0] > 1 else DISK.cut(Window(1400, 2100, 300, 300))
    x, y = np.meshgrid(*grid.axes())
    lon, lat = pyproj.Proj(SEVIRI.format(0))(x, y, inverse=True)
    rows, cols = np.nonzero((lon >= box[0]) & (lon <= box[2]) & (lat >= box[1]) & (lat <= box[3]))
    assert Region.box(*box).window(grid) == Window(rows.min(), cols.min(), np.ptp(rows) + 1, np.ptp(cols) + 1)


def test_a_box_may_cross_longitude_180():
    mask = Region.box(170, -10, -170, 10).mask(Grid(LatLon(), -180, 90, 1, 1, 360, 180))
    assert mask.sum() == 400 and mask[90, 0] and mask[90, -1]


@pytest.mark.parametrize("corner", [(1856, 1856), (400, 1900), (900, 3300)])
def test_pixel_areas_are_the_geodesic_ones(corner):
    grid = DISK.cut(Window(*corner, 1, 1))
    lon, lat = grid.lonlat([0, 1, 1, 0], [0, 0, 1, 1])
    expected = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lon, lat)[0]) / 1e6
    assert grid.areas()[0, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("name", "km2"), [("Spain", 505_990), ("Russia", 17_098_000), ("New Zealand", 268_020)])
def test_countries_have_their_published_area(name, km2):
    world, region = Grid(LatLon(), -180, 90, 0.125, 0.125, 2880, 1440), builtin_maps.country(name.lower())
    cut = world.cut(region.window(world))
    assert cut.areas()[region.mask(cut)].sum() == pytest.approx(km2, rel=0.06)


def test_resampling_takes_the_pixel_under_each_centre():
    utm = Grid(projection_from("EPSG:32631"), 400_000, 5_600_000, 5000, 5000, 8, 6)
    where = lookup(Grid(LatLon(), 0, 52, 0.1, 0.1, 60, 40), utm)
    lon, lat = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(*np.meshgrid(*utm.axes()))
    assert np.array_equal(where.cols, lon // 0.1) and np.array_equal(where.rows, (52 - lat) // 0.1)


@pytest.mark.parametrize(
    "text",
    [
        "40.36, -3.98",
        "40.36 -3.98",
        "40.36N 3.98W",
        "3.98W 40.36N",
        "N40.36 W3.98",
        "40,36; -3,98",
        "40,36 -3,98",
        "40°21'36\"N 3°58'48\"W",
        "40°21′36″N, 3°58′48″W",
        "40 21 36 N 3 58 48 W",
        "40:21:36 -3:58:48",
        "(40.36, −3.98)",
        "40° 21.6' n 3° 58.8' w",
        "40.36°N3.98°W",
        "40.36, 356.02",
    ],
)
def test_typed_coordinates(text):
    assert parse_place(text) == pytest.approx((-3.98, 40.36))


@pytest.mark.parametrize("text", ["", "40.36", "95, 3", "40N 3N", "Madrid", "40 61 N 3 W", "-40S 3W", "1 2 3"])
def test_text_that_is_no_place_is_refused(text):
    with pytest.raises(VegaviewError):
        parse_place(text)


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_shown_coordinates_can_be_typed_back(lon, lat):
    assert parse_place(format_place(lon, lat, 5)) == pytest.approx((lon, lat), abs=1e-5)


@given(st.text("0123456789.,;:-+ NSEW°'\"", max_size=24))
def test_any_typed_text_is_a_place_or_a_clear_error(text):
    try:
        lon, lat = parse_place(text)
    except VegaviewError as error:
        assert "place" in str(error) or "between" in str(error)
    else:
        assert abs(lon) <= 180 and abs(lat) <= 90

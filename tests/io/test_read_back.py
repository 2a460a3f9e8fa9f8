"""Whatever we write reads back onto the same grid. All values here are simulated."""

from datetime import datetime

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vegaview.grid import seviri
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import projection_from
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.raster import Raster
from vegaview.io.writers import lsasaf_writer
from vegaview.io.writers.fields import Field
from vegaview.io.writers.geotiff_writer import GeoTiffWriter
from vegaview.io.writers.netcdf_writer import NetCdfWriter

DATE = datetime(2020, 7, 1)
FIELDS = {"value": Field("LAI", np.dtype("i2"), -32768, {"scale_factor": 0.001, "units": "m2 m-2"})}
MARKS = stamp.make({}, simulated=True)
SYSTEMS = {  # the definition, a longitude and latitude in it, and a pixel's size
    "UTM north": ("EPSG:32631", 4.5, 51, 10),
    "UTM south": ("EPSG:32736", 33, -19, 30),
    "UTM as a PROJ string": ("+proj=utm +zone=30 +ellps=GRS80", -1, 40, 20),
    "with a datum shift": ("+proj=utm +zone=30 +ellps=intl +towgs84=-87,-98,-121", -1, 40, 20),
    "British": ("EPSG:27700", -2, 53, 25),
    "with heights": ("EPSG:7415", 5, 52, 25),
    "US feet": ("EPSG:2263", -74, 40.7, 100),
    "feet": ("EPSG:2222", -110, 33, 100),
    "kilometres": ("+proj=laea +lat_0=50 +lon_0=10 +datum=WGS84 +units=km", 11, 51, 1),
    "northing first": ("EPSG:3035", 10, 50, 100),
    "Gauss-Krüger": ("EPSG:31467", 9, 50, 100),
    "westing, southing": ("EPSG:2053", 29, -26, 100),
    "Swiss": ("EPSG:2056", 8, 47, 100),
    "Albers": ("EPSG:5070", -100, 40, 30),
    "web Mercator": ("EPSG:3857", 20, 60, 300),
    "north polar": ("EPSG:3413", -40, 75, 1000),
    "south polar": ("EPSG:3031", 100, -75, 1000),
    "EASE 2": ("EPSG:6933", 20, 10, 9008.055210146),
    "EASE 2 north": ("EPSG:6931", 20, 70, 25000),
    "EASE 1": ("EPSG:3410", 20, 10, 25067.525),
    "Mollweide": ("ESRI:54009", 20, 10, 1000),
    "Equal Earth": ("EPSG:8857", 20, 10, 1000),
    "MODIS": ("+proj=sinu +R=6371007.181", 10, 45, 463.312716528),
    "GOES": ("+proj=geos +lon_0=-75 +h=35786023 +ellps=GRS80 +sweep=x", -90, 30, 2004.017),
    "MTG": ("+proj=geos +h=35786400 +ellps=WGS84", 10, 40, 1000),
    "degrees": ("EPSG:4326", -1, 40, 1 / 112),
    "ten metres in degrees": ("EPSG:4326", 4.512345, 51.054321, 8.983152841195214e-05),
    "0 to 360": ("EPSG:4326", 200, 40, 0.25),
    "date line": ("EPSG:4326", 179, -16, 0.05),
    "date line from the east": ("EPSG:4326", -181, -16, 0.05),
    "NAD83": ("EPSG:4269", -100, 40, 0.01),
    "ED50": ("EPSG:4230", -1, 40, 0.001),
    "Tokyo": ("EPSG:4301", 139, 36, 0.001),
}


def grid_in(name):
    text, lon, lat, size = SYSTEMS[name]
    crs = pyproj.CRS(text)
    x, y = (
        (lon, lat) if crs.is_geographic else pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    )
    return checked_grid(projection_from(text), x, y, size, size, (60, 60))


@st.composite
def cuts(draw):
    """A window of a 60 × 60 grid, a stride, and a shift in pixels."""
    sizes = st.sampled_from([1, 2, 7, 30])
    window = Window(draw(st.integers(0, 30)), draw(st.integers(0, 30)), draw(sizes), draw(sizes))
    return window, draw(st.sampled_from([1, 2, 3])), draw(st.sampled_from([0, 0.5]))


def write(path, grid):
    counts = np.arange(grid.whole.size, dtype="i2").reshape(grid.height, grid.width)
    if path.suffix == ".nc":
        writer = NetCdfWriter(path, grid, FIELDS, [DATE])
    elif path.suffix == ".tif":
        writer = GeoTiffWriter(path, grid, FIELDS, DATE)
    else:
        kind = lsasaf_writer.CompressedProductWriter if path.suffix == ".h5" else lsasaf_writer.ProductWriter
        writer = kind(path, "LAI", grid, lsasaf_writer.file_attributes("LAI", grid, "cut", DATE, ""))
    writer.write(grid.whole, {"value": counts, "error": counts, "flag": counts.astype("u1")})
    writer.finish(MARKS)
    return counts


def check(path, home, cut):
    window, step, shift = cut
    home = home.shifted(shift, shift)
    grid = home.cut(window, step)
    counts = write(path, grid)
    with Raster(path) as file:
        found = file.info.grid
        assert grid.matches(found) and found.matches(grid)
        assert step > 1 or home.window_of(found) == window
        assert np.allclose(found.centres(), grid.centres(), rtol=0, atol=grid.pixel_km / 111 / 20)
        assert np.array_equal(file.read("LAI", found.whole), counts) and file.info.times == (DATE,)


@pytest.mark.parametrize("suffix", [".nc", ".tif"])
@pytest.mark.parametrize("name", SYSTEMS)
@settings(max_examples=2)
@given(cut=cuts())
def test_every_system_reads_back(tmp_path, name, suffix, cut):
    check(tmp_path / f"a{suffix}", grid_in(name), cut)


@pytest.mark.parametrize("suffix", [".nc", ".tif", ".h5", ".bz2", ""])
@settings(max_examples=8)
@given(cut=cuts(), longitude=st.sampled_from([0.0, 41.5, 45.5, -3.45]))
def test_every_seviri_grid_reads_back(tmp_path, suffix, cut, longitude):
    check(tmp_path / f"a{suffix}", seviri.region_grid("SAfr", longitude).cut(Window(300, 300, 60, 60)), cut)


@pytest.mark.parametrize("suffix", [".nc", ".tif"])
@pytest.mark.parametrize("col", [0, 10, 175, 300])
def test_cuts_of_a_world_from_0_to_360_read_back(tmp_path, suffix, col):
    world = checked_grid(projection_from("EPSG:4326"), -0.5, 90.5, 1, 1, (181, 360))
    check(tmp_path / f"a{suffix}", world, (Window(40, col, 5, 20), 1, 0))


@pytest.mark.parametrize("name", ["c.nc", "c.tif"])
def test_composites_of_a_utm_scene_serve_its_retrieval(cli, data, tmp_path, name):
    scene = (data / "brdf" / "sentinel2-belgium-monthly.nc", "--scale", 0.0001)
    cli("composite", *scene, "-o", tmp_path / name)
    cli("retrieve", *scene, "--composites", tmp_path / name, "-o", tmp_path / "out")
    assert list((tmp_path / "out").glob("*LAI*"))

"""Our NetCDF files in CDO and in compliance-checker. Values written by the tests themselves are simulated."""

import importlib.util
import os
import re
import shutil
import subprocess
from datetime import datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from builders import k012, mixed
from test_read_back import DATE, FIELDS, MARKS, SYSTEMS, grid_in, write

from vegaview.grid import seviri
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.raster import Raster
from vegaview.io.writers.fields import Field, fields_for, pack
from vegaview.io.writers.geotiff_writer import GeoTiffWriter
from vegaview.io.writers.netcdf_writer import NetCdfWriter
from vegaview.product import flags
from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels

pytestmark = pytest.mark.filterwarnings("ignore:.*(checker|deprecat)")
JULY = datetime(2020, 6, 26), datetime(2020, 7, 6)
NOT_IN_CF = ("with heights", "westing, southing", "Mollweide", "Equal Earth")  # CF has no name for their projections
# The checker spells out a required attribute's name letter by letter, and wants "azimuth_of_central_line" shortened.
CHECKERS_OWN = re.compile(r"(.|azimuth) is a required attribute for grid mapping ")


def require(present, tool):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{tool} is not installed")


@pytest.fixture(scope="module")
def cdo():
    require(shutil.which("cdo"), "CDO (the Debian package cdo)")

    def run(*words):
        ran = subprocess.run(["cdo", "-s", *map(str, words)], capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    return run


@pytest.fixture(scope="module")
def errors():
    """The errors and warnings that the CF 1.10 checks give for a file."""
    require(importlib.util.find_spec("compliance_checker"), "compliance-checker")
    from compliance_checker.base import BaseCheck
    from compliance_checker.cf.cf_1_10 import CF1_10Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf:1.10": CF1_10Check}

    def messages(result):
        return [*result.msgs, *(each for child in result.children or () for each in messages(child))]

    def run(path):
        with netCDF4.Dataset(path) as file:
            results, crashes = suite.run_all(file, ["cf:1.10"], skip_checks=[])["cf:1.10"]
        assert not crashes
        found = [each for result in results if result.weight >= BaseCheck.MEDIUM for each in messages(result)]
        return [each for each in found if not CHECKERS_OWN.match(each)]

    return run


def remapped(cdo, path, name, lon, lat):
    """CDO's nearest neighbours of these places on the first date."""
    places = path.with_suffix(".places")
    listed = (f"{key} = {' '.join(map(repr, map(float, own)))}" for key, own in (("xvals", lon), ("yvals", lat)))
    places.write_text("\n".join(["gridtype = unstructured", f"gridsize = {len(lon)}", *listed]))
    found = cdo("outputf,%.6f", f"-remapnn,{places}", "-setmisstoc,-1", "-seltimestep,1", f"-selname,{name}", path)
    return np.array(found.split(), float)


def check_in_cdo(cdo, path):
    """Places near 40 pixels' centres, found by PROJ alone, get those pixels' values."""
    with xarray.open_dataset(path) as file:
        name = next(name for name in file.data_vars if file[name].ndim == 3)
        field, crs = file[name][0].fillna(-1).load(), pyproj.CRS(file["crs"].attrs["crs_wkt"])
    y, x = (field[dim].values for dim in field.dims)
    random = np.random.default_rng(1)
    rows, cols = random.integers(1, len(y) - 1, 40), random.integers(1, len(x) - 1, 40)
    off = random.uniform(-0.1, 0.1, (2, 40)) * (x[1] - x[0])
    earth = crs if crs.is_geographic else 4326  # CDO takes degrees as they stand
    lon, lat = pyproj.Transformer.from_crs(crs, earth, always_xy=True).transform(x[cols] + off[0], y[rows] + off[1])
    seen = np.isfinite(lon)
    expected = field.values[rows, cols][seen]
    assert len(set(expected)) > 3
    assert remapped(cdo, path, name, lon[seen], lat[seen]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", SYSTEMS)
def test_cdo_remaps_every_system(cdo, tmp_path, name):
    write(tmp_path / "a.nc", grid_in(name))
    check_in_cdo(cdo, tmp_path / "a.nc")


@pytest.mark.parametrize("longitude", [0, 45.5])
def test_cdo_remaps_a_whole_disk_with_its_corners_in_space(cdo, tmp_path, longitude):
    disk = seviri.region_grid(seviri.DISK, longitude)
    write(tmp_path / "a.nc", disk.cut(disk.whole, 32))
    check_in_cdo(cdo, tmp_path / "a.nc")


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_system_complies(errors, tmp_path, name):
    write(tmp_path / "a.nc", grid_in(name))
    found = errors(tmp_path / "a.nc")
    if name in NOT_IN_CF:
        assert found and all("grid_mapping_name" in each for each in found)
    else:
        assert found == []


def test_each_command_writes_what_both_tools_take(cli, cdo, errors, tmp_path):
    cover = np.random.default_rng(2).uniform(0.1, 0.9, (10, 10))
    for month in (1, 5, 9):
        k012(tmp_path / "in", mixed(cover * month / 9), time=datetime(2020, month, 15))
    cli("retrieve", tmp_path / "in", "-o", tmp_path / "run", "--format", "netcdf")
    cli("composite", tmp_path / "in", "-o", tmp_path / "composites.nc")
    cli("export", tmp_path / "run", "--product", "LAI", "-o", tmp_path / "export.nc")
    cli("quality", tmp_path / "run", "--product", "LAI", "-o", tmp_path)
    written = [*tmp_path.glob("*.nc"), *(tmp_path / "run").glob("*202009*.nc")]
    assert len(written) == 6
    for path in written:
        check_in_cdo(cdo, path)
        assert errors(path) == [], path.name
    assert cdo("showdate", tmp_path / "export.nc").split() == ["2020-01-15", "2020-05-15", "2020-09-15"]


def write_pixels(path, pixels):
    grid = grid_in("degrees").cut(Window(0, 0, *pixels.shape))
    writer = NetCdfWriter(path, grid, fields := fields_for(pixels), [DATE])
    writer.write(grid.whole, pack(pixels, fields))
    writer.finish(MARKS)


@pytest.mark.parametrize("scheme", [flags.MODIS, flags.VIIRS, flags.VEGA])
def test_flags_comply_and_screen_the_same_pixels(errors, tmp_path, scheme):
    raw = {"value": np.ones((16, 16), "f4"), "flag": np.arange(256, dtype="u1").reshape(16, 16)}
    layers = {"value": Layer("LAI", np.dtype("f4")), "flag": Layer("QC", np.dtype("u1"), scheme=scheme)}
    write_pixels(tmp_path / "a.nc", before := Pixels(layers, raw))
    assert errors(tmp_path / "a.nc") == []
    with Raster(tmp_path / "a.nc") as file:
        after = Pixels(layers | {"flag": file.info.layers["quality_flag"]}, raw)
    assert np.array_equal(select(after.scheme.screen, after), select(scheme.screen, before))


@pytest.mark.parametrize(
    ("stated", "written"),
    [("Degrees Celsium", "degC"), ("Adimensional", "1"), ("N/A", "1"), ("W m-2", "W m-2"), ("class-flag", None)],
)
def test_a_derived_layer_complies_whatever_its_units(errors, tmp_path, stated, written):
    layer = Layer("LAI difference", np.dtype("f4"), units=stated)
    write_pixels(tmp_path / "a.nc", Pixels({"value": layer}, {"value": np.full((3, 3), -0.5, "f4")}))
    assert errors(tmp_path / "a.nc") == []
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert file["LAI_difference"].attrs.get("units") == written and file["LAI_difference"].mean() == -0.5


def test_periods_are_time_bounds_and_move_no_date(cdo, errors, tmp_path):
    dates = [DATE, datetime(2020, 8, 1), datetime(2020, 9, 1)]
    scaled = {"value": Field("LAI mean", np.dtype("f4"), np.nan, {"scale_factor": 0.5})}
    NetCdfWriter(tmp_path / "a.nc", grid_in("degrees"), scaled, dates, periods=[JULY, None, JULY]).finish(MARKS)
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert tuple(file["time_bnds"].values[0].astype("M8[s]").tolist()) == JULY
    with Raster(tmp_path / "a.nc") as file:
        assert list(file.info.times) == dates and list(file.info.layers) == ["LAI_mean"]
    assert errors(tmp_path / "a.nc") == [] and "Bounds = true" in cdo("sinfo", tmp_path / "a.nc")


def test_a_geotiffs_period_moves_no_date(tmp_path):
    GeoTiffWriter(tmp_path / "a.tif", grid_in("degrees"), FIELDS, DATE, period=JULY).finish(MARKS)
    with rasterio.open(tmp_path / "a.tif") as file, Raster(tmp_path / "a.tif") as ours:
        assert stamp.period(file.tags()) == JULY and ours.info.times == (DATE,)

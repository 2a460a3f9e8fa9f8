"""`vegaview transect`, against geodesics, xarray and CDO; and the demo's many years."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray
from builders import netcdf
from PIL import Image
from scipy import stats

import vegaview
from vegaview.base.progress import Progress
from vegaview.demo import many_years
from vegaview.grid.transect_line import Transect
from vegaview.processing.extraction.transects import diagram_of
from vegaview.render.transect_charts import time_chart
from vegaview.series.catalogue import scan

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def cube(tmp_path):
    """The world in longitudes 0 to 360, with one date missing from a step of ten days."""
    rng = np.random.default_rng(1)
    lai = rng.uniform(0, 5, (5, 90, 180)).astype("f4")
    lai[rng.random(lai.shape) < 0.2] = np.nan
    lat, lon = np.arange(89, -90, -2), np.arange(1, 360, 2)
    return netcdf(tmp_path / "lai.nc", {"LAI": (lai, {"_FillValue": np.nan})}, lat, lon, [0, 10, 20, 40, 50])


def table_of(cli, path, *words):
    cli("transect", path, *words, "-o", out := path.with_name("out.csv"))
    return pd.read_csv(out)


def test_a_line_with_a_corner_across_longitude_180(cli, cube):
    found = table_of(cli, cube, "--line", "170.3,40.5 170.3,0.2 200.7,0.2")
    points, own = found[found.date == "2020-01-11"], xarray.load_dataset(cube).LAI[1]
    length = (GEOD.inv(170.3, 40.5, 170.3, 0.2)[2] + GEOD.inv(170.3, 0.2, -159.3, 0.2)[2]) / 1000
    assert points.distance_km.iloc[[0, -1]].tolist() == pytest.approx([0, length], rel=1e-5)
    south = points[points.lat > 0.3]
    assert south.distance_km.tolist() == pytest.approx(
        [GEOD.inv(170.3, 40.5, 170.3, y)[2] / 1e3 for y in south.lat], abs=0.01
    )
    expected = own.sel(lon=xarray.DataArray(points.lon % 360), lat=xarray.DataArray(points.lat), method="nearest")
    np.testing.assert_allclose(points.value, expected, rtol=1e-7)
    assert set(expected.lat.values) == set(range(1, 42, 2)) and set(expected.lon.values) == set(range(171, 202, 2))
    assert table_of(cli, cube, "--line", "0,0 0,1", "--step", 50, "--date", "2020-01-21").distance_km.tolist() == [
        0,
        50,
        100,
    ]


def test_bands_are_xarrays_weighted_means(cli, cube):
    own = xarray.load_dataset(cube).LAI.sortby("lat")
    found = table_of(cli, cube, "--by", "latitude")
    np.testing.assert_allclose(found.pivot(index="date", columns="lat", values="value"), own.mean("lon"), rtol=1e-6)
    assert found.n.tolist() == own.count("lon").T.values.ravel().tolist()
    found = table_of(cli, cube, "--by", "longitude", "--bbox", 170, 10, -160, 70)
    part = own.sel(lon=slice(170, 200), lat=slice(10, 70))
    expected = part.weighted(np.cos(np.radians(part.lat))).mean("lat")  # on a sphere
    np.testing.assert_allclose(found.pivot(index="date", columns="lon", values="value"), expected, rtol=2e-3)
    assert found.lon.unique().tolist() == part.lon.values.tolist()
    assert table_of(cli, cube, "--by", "latitude", "--step", 30).lat.unique().tolist() == [-75, -45, -15, 15, 45, 75]


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs CDO")
def test_bands_are_cdos_zonal_means(cli, cube):
    words = ["cdo", "-s", "outputf,%.8g", "-zonmean", "-seltimestep,4", cube]
    expected = list(map(float, subprocess.run(words, capture_output=True, check=True).stdout.split()))[::-1]
    assert table_of(cli, cube, "--by", "latitude", "--date", "2020-02-10").value.tolist() == pytest.approx(expected)


def test_the_diagram_has_north_up_and_leaves_a_missing_date_blank(cube):
    diagram = diagram_of(Transect("latitude"), scan([cube]).series[0], Progress())
    (mark,), own = time_chart(diagram, "viridis", (0, 5)).marks, xarray.load_dataset(cube).LAI.mean("lon")
    assert mark.x[2:].tolist() == [-90, 90] and (mark.x[1] - mark.x[0]) / 86400 == 60
    columns = mark.y[:, 100::200].T  # the middle of each ten days
    np.testing.assert_allclose(np.delete(columns, 3, 0), own, rtol=1e-6)
    assert np.isnan(columns[3]).all()


def test_arcachon(cli, data, tmp_path):
    path, out = data / "reference/MOD15A2H-arcachon-2004.nc", tmp_path / "out.csv"
    raw = xarray.load_dataset(path, mask_and_scale=False).Lai_500m.values
    cli("transect", path, "--by", "latitude", "-o", out)
    found = pd.read_csv(out)
    totals = (found.value * found.n).groupby(found.date).sum()  # its pixels are of one size, and each is in one band
    np.testing.assert_allclose(totals, np.where(raw <= 100, raw / 10, 0).sum((1, 2)), rtol=1e-5)
    cli("transect", path, "--line", "-1.3,44.7 -0.95,44.6", "--dpi", 60, "-o", tmp_path / "diagram.png")
    picture = np.array(Image.open(tmp_path / "diagram.png").convert("RGB"), int)
    assert (picture[..., 1] > picture[..., 2] + 20).mean() > 0.3  # it is mostly the colours of vegetation


def test_refusals(cli, cube, data, tmp_path):
    for words, cause in (
        (["--line", "1,2"], "two or more"),
        (["--line", "1,90 50,90"], "no length"),
        (["--line", "1;2 3;4"], "X,Y"),
        (["--line", "1,2 3,120"], "longitude first"),
        (["--line", "1,2 3,4", "--step", 0], "above 0"),
        (["--line", "1,2 3,4", "--step", 0.001], "larger"),
        (["--line", "1,2 3,4", "--country", "Spain"], "for --by"),
        (["--by", "latitude", "--date", "2020-01-02"], "no date"),
        (["--by", "latitude", "-o", tmp_path / "out.nc"], "must end in"),
    ):
        cli("transect", cube, "-o", tmp_path / "out.csv", *words, ok=False).refused(cause)
    arcachon = data / "reference/MOD15A2H-arcachon-2004.nc"
    cli("transect", arcachon, "--line", "1,2 3,4", "-o", tmp_path / "out.csv", ok=False).refused("misses")


def test_the_demos_years_show_a_drought_and_two_trends(tmp_path):
    many_years.write_years(path := tmp_path / "years.nc")
    places = {"up": many_years.GREENING, "down": many_years.BROWNING, "dry": many_years.DROUGHT, "calm": (38.3, 0.8)}
    found = vegaview.extract(path, sites=places)
    assert found.simulated.all() and 0.01 < found.value.isna().mean() < 0.1 and found.error.max() < 0.2
    yearly = found.pivot_table("value", found.date.dt.year, "site")
    up, down, calm = (stats.kendalltau(yearly.index, yearly[name]) for name in ("up", "down", "calm"))
    assert len(yearly) == 16 and up.statistic > 0.6 and down.statistic < -0.6 and calm.pvalue > 0.05
    assert yearly.dry[2014] < 0.75 * yearly.dry.median()

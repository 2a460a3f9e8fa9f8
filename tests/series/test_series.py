import math
import os
from datetime import datetime, timedelta

import numpy as np
import pytest
from builders import DAY, MADRID, netcdf, probe_at, read_csv, vega

import vegaview
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io.raster import Raster
from vegaview.render.profile_charts import Trace, profile_chart
from vegaview.series import file_frames, listing, visiting
from vegaview.series.agreement import agreement
from vegaview.series.catalogue import scan
from vegaview.series.site_profiles import Point, climatology
from vegaview.series.statistics import region_statistics
from vegaview.series.store import Store

RAMP = np.arange(100).reshape(10, 10) * 10


@pytest.fixture
def opened(monkeypatch):
    """The paths that get opened."""
    paths = []

    def counting(path):
        paths.append(path)
        return Raster(path)

    for module in (listing, file_frames, visiting):
        monkeypatch.setattr(module, "Raster", counting)
    return paths


def test_a_large_tree_is_listed_without_opening_each_file(cli, tmp_path, opened):
    first = datetime(2010, 1, 1)
    for variable in ("FVC", "LAI"):
        for region in ("Euro", "NAfr", "SAfr", "SAme"):
            real = vega(tmp_path / "2010/01", 1000, variable=variable, region=region, time=first)
            for time in (first + timedelta(day) for day in range(1, 2500)):
                (tmp_path / f"{time:%Y/%m}").mkdir(parents=True, exist_ok=True)
                os.link(real, tmp_path / f"{time:%Y/%m}" / real.name.replace("20100101", f"{time:%Y%m%d}"))
    (tmp_path / "README.md").write_text("notes")
    found = scan([tmp_path])
    assert [len(each.frames) for each in found.series] == [2500] * 10 and len(opened) < 12
    assert [(error.path.name, error.cause[:15]) for error in found.skipped] == [("README.md", "is not a format")]
    lying = cli(
        "probe",
        tmp_path,
        "--col",
        1,
        "--line",
        1,
        "--series",
        "Euro",
        "--product",
        "LAI",
        "--end",
        "2010-01-02",
        ok=False,
    )
    lying.refused("20100102", "not what its name says")
    assert len(lying.out.splitlines()) == 2


def test_series_by_product_cadence_region_and_source(demo, tmp_path):
    vega(tmp_path, 1000, token="LAI-D10")
    labels = [each.label for each in scan([demo, tmp_path]).series if each.product == "LAI"]
    assert labels[:2] == ["LAI · 10-day · MSG-Disk · vegaview “demo”", "LAI · daily · mosaic · vegaview “demo”"]
    assert len(labels) == 7 and labels[-1] == "LAI · 10-day · Euro · LSA SAF MSG"


def test_two_folders_with_different_files_for_one_date_are_two_series(tmp_path):
    vega(tmp_path / "old", 1000)
    vega(tmp_path / "new", 2000)
    assert sorted(each.folder for each in scan([tmp_path]).series) == ["new", "old"]


def test_the_real_regions_of_one_date_make_a_mosaic(data):
    with scan(data.glob("lsasaf/*2013*")).choose().frames[0].open() as scene:
        for place, value, origin in (
            ((-1.442672, 24.41234), 58.56, ("NAfr", 299, 569)),
            ((24.243196, -22.763287), 35.9, ("SAfr", 799, 499)),
        ):
            row, col = scene.grid.pixel_at(*place)
            assert scene.pixels(None, Window(row, col, 1, 1)).value.item() == value and scene.origin(row, col) == origin
        assert scene.grid.height == 1151 + 1191 - 1
        assert np.array_equal(scene.read("LST", scene.grid.whole, 7), scene.read("LST", scene.grid.whole)[::7, ::7])


def test_an_n_by_n_mean_through_a_filter(cli, tmp_path):
    path = vega(tmp_path, RAMP, error=np.where(RAMP == 330, 900, 100))
    assert probe_at(cli, path, MADRID, "--size", 3)[0]["value"] == 0.44
    assert probe_at(cli, path, MADRID, "--size", 3, "--filter", "error < 0.5")[0]["value"] == pytest.approx(
        (9 * 0.44 - 0.33) / 8
    )
    assert probe_at(cli, path, MADRID, "--filter", "snow")[0]["reason"] == "filtered out"


def test_gaps_are_gaps_and_have_their_reasons():
    points = [
        Point(DAY + timedelta(10 * n), value, reason=why)
        for n, value, why in ((0, 1, ""), (1, math.nan, "snow"), (2, 2, ""), (3, 2, ""), (6, 3, ""))
    ]
    chart, gaps = profile_chart([Trace("a", "LAI", points)], "LAI")
    assert np.array_equal(chart.marks[0].y, [1, np.nan, 2, 2, np.nan, np.nan, 3], equal_nan=True)
    assert [(reason, (end - start) / 86400) for _, start, end, reason in gaps] == [("snow", 10), ("no file", 20)]


def test_the_long_term_mean_and_range():
    points = [
        Point(datetime(year, 1, day), value)
        for year, day, value in ((2001, 2, 1), (2001, 8, 3), (2002, 5, 6), (2002, 15, 9))
    ]
    assert climatology(points).tolist() == [[5, 4, 2, 6], [15, 9, 9, 9]]


def test_statistics_are_weighted_by_true_area(tmp_path):
    """From the equator to 30° a sphere has as much area as from there to the pole."""
    lat = np.arange(89.5, 0, -1)
    values = np.tile(np.where(lat < 30, 1, 3).astype("f4")[:, None], (1, 4))
    with (
        scan([netcdf(tmp_path / "a.nc", {"LAI": (values, {})}, lat, np.arange(4) + 0.5)])
        .series[0]
        .frames[0]
        .open() as scene
    ):
        found = region_statistics(scene, None, Region.box(0, 0, 4, 90))
    assert found.mean == pytest.approx(2, abs=0.01) and found.area == pytest.approx(510.07e6 / 2 / 90, rel=1e-3)


def test_flag_shares_and_the_filter_in_statistics(tmp_path):
    path = vega(tmp_path, np.where(RAMP < 200, -10, 2000), flag=np.where(RAMP < 200, 37, 5), coff=5, loff=5)
    with scan([path]).series[0].frames[0].open() as scene:
        found, none = (region_statistics(scene, None, Region.box(-1, -1, 1, 1), text) for text in ("", "value > 3"))
    assert (found.flag_shares["snow"], found.valid_pixels, found.mean, none.valid_pixels) == (
        pytest.approx(0.2, abs=1e-3),
        80,
        pytest.approx(2),
        0,
    )


def test_differing_grids_are_resampled_and_it_says_so(tmp_path):
    other = netcdf(tmp_path / "a.nc", {"LAI": (np.full((3, 3), 1.5, "f4"), {})}, [41, 40, 39], [-5, -4, -3])
    with scan([vega(tmp_path, 1000)]).series[0].frames[0].open() as a, scan([other]).series[0].frames[0].open() as b:
        found = agreement((a, None), (b, None), a.grid.whole)
    assert (found.a.size, found.bias, found.rmsd) == (100, 0.5, 0.5) and "nearest neighbour" in found.note


def test_quality_control(cli, tmp_path):
    for day, month, errors in (
        (5, 1, [100, 600, 1200, -30]),
        (15, 1, [100, 200, 2000, -30]),
        (5, 2, [100, 100, 100, 100]),
    ):
        errors = np.array([[*errors, -10]])
        vega(
            tmp_path / "in", np.where(errors < 0, -10, 1000), errors, [[5, 5, 5, 5, 0]], time=datetime(2020, month, day)
        )
    cli("quality", tmp_path / "in", "-o", tmp_path / "out")
    rows = [list(row.values()) for row in read_csv(tmp_path / "out/LAI-monthly-shares.csv")]
    assert rows == [
        ["Euro", "2020-01", "0.375", "0.125", "0.125", "0.125", "0.25"],
        ["Euro", "2020-02", "1", "0", "0", "0", "0"],
    ]
    mean = vegaview.open_series(tmp_path / "out/LAI-mean-error.nc").LAI_err.values.ravel()
    assert (
        mean == pytest.approx([0.1, 0.3, 1.1, 0.1, np.nan], nan_ok=True) and len(list(tmp_path.glob("out/*.png"))) == 2
    )


def test_a_disk_is_also_counted_by_region(cli, demo, tmp_path):
    cli("quality", demo, "--product", "FVC", "--series", "10-day", "-o", tmp_path)
    lost = {
        (row["region"], row["month"][5:]): float(row["unprocessed"])
        for row in read_csv(tmp_path / "FVC-monthly-shares.csv")
    }
    assert len(lost) == 60 and lost["Euro", "01"] > 0.2 > lost["Euro", "07"] and lost["SAfr", "01"] < 0.05


def test_a_series_opens_as_a_lazy_dataset(tmp_path, opened):
    for day in range(5):
        vega(tmp_path, np.where(RAMP == 0, -10, RAMP + day), np.where(RAMP == 0, -30, 300), time=DAY + timedelta(day))
    dataset = vegaview.open_series(tmp_path)
    opened.clear()
    assert dataset.LAI.sel(time="2020-06-17")[4, 4].values == pytest.approx(0.442) and len(opened) == 1
    corner = dataset.isel(time=0, y=0, x=0)
    assert np.isnan(corner.LAI) and corner.LAI_code == -30 and dataset.quality_flag.dtype == np.uint8
    assert dataset.LAI[:, 1:7:2, ::-3].mean("time").values == pytest.approx((RAMP[1:7:2, ::-3] + 2) / 1000)


def test_a_huge_grid_is_held_as_tiles_within_the_budget(tmp_path):
    values = (np.arange(4200, dtype="u1")[:, None] * 3 + np.arange(4100, dtype="u1")).astype("u1")
    path = netcdf(
        tmp_path / "a.nc",
        {"x1": (values, {})},
        -np.arange(4200) * 0.01,
        np.arange(4100) * 0.01,
        zlib=True,
        complevel=1,
        chunksizes=(100, 100),
    )
    store = Store(3 << 20)
    scene = store.scene(scan([path]).series[0].frames[0])
    for window, step in ((scene.grid.whole, 8), (Window(1000, 2040, 1500, 900), 2), (Window(3, 5, 70, 70), 4)):
        assert np.array_equal(scene.read("x1", window, step), values[window.slices][::step, ::step])
    assert 0 < store._tiles.used <= 3 << 20


def test_the_demo_has_seasons_snow_gaps_and_every_code(demo):
    dataset = vegaview.open_series(demo, "FAPAR", series=["10-day"])
    assert set(np.unique(dataset.FAPAR_code)) == {0, -10, -15, -20, -30, -31, -40, -50, -60} and dataset.simulated
    europe = dataset.FAPAR.sel(x=slice(0, 1e6), y=slice(4.7e6, 4.3e6)).mean(("x", "y"))
    assert europe.sel(time="2021-07-15") > europe.sel(time="2021-03-15") + 0.2 and (dataset.quality_flag == 129).any()

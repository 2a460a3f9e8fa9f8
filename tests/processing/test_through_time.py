import json
import shutil
import subprocess
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pymannkendall
import pytest
import xarray
from builders import column, netcdf, probe_at, read_csv, table, vega
from scipy import stats
from seasons import bell, calendar, cube_file, derived, landscape

import vegaview
from vegaview.analysis.operations import OPERATIONS, Options
from vegaview.base.errors import Cancelled, VegaviewError
from vegaview.base.progress import Progress
from vegaview.export.data_export import export_data
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.processing.derived import computed
from vegaview.processing.derived.recipes import from_recipe, recipe_of
from vegaview.processing.through_time import derivation, tile_sweep
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.processing.through_time.derived_file import write_derived
from vegaview.processing.through_time.pixel_story import story_of
from vegaview.processing.through_time.source_reading import Reader
from vegaview.series.catalogue import scan

DATES = calendar("dekads", 2003, 2007)[10:]
VALUE = landscape(DATES)
ERROR = np.round(np.random.default_rng(1).uniform(0.05, 0.2, VALUE.shape), 3)
needs_cdo = pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return cube_file(tmp_path_factory.mktemp("cube") / "lai.nc", DATES, VALUE, ERROR)


@pytest.fixture
def reads(monkeypatch):
    """The number of values of each read of a source."""
    seen, read = [], Reader.read
    computed.forget()
    monkeypatch.setattr(Reader, "read", lambda *a, **k: (seen.append(a[3][0].size), read(*a, **k)))
    return seen


def series_of(path, *operations, **more):
    catalogue = scan([path])
    ref = catalogue.choose().ref
    for operation, options in operations:
        ref = ThroughTimeRef(ref, operation, Options(**options), **more)
    return catalogue.resolve(ref)


def same(found, expected, **near):
    for name, values in expected.items():
        own = np.nan_to_num(found[name].values, nan=-1) if values.dtype.kind == "i" else found[name].values
        np.testing.assert_allclose(
            own.reshape(values.shape), values, **({"rtol": 2e-4, "atol": 1e-5} | near), err_msg=name
        )


@needs_cdo
@pytest.mark.parametrize(
    "words, layer, operators",
    [
        ("aggregate --by year --statistic max", "LAI", "-yearmax IN"),
        ("aggregate --by year --statistic min", "LAI", "-yearmin IN"),
        ("aggregate --by month --statistic mean", "LAI", "-monmean IN"),
        ("aggregate --by all --statistic std", "LAI", "-timstd IN"),
        ("climatology --by month", "LAI", "-ymonmean -selyear,2004/2006 IN"),
        ("climatology --by month", "LAI_spread", "-ymonstd -selyear,2004/2006 IN"),
        ("anomaly --by month", "anomaly", "-ymonsub IN -ymonmean -selyear,2004/2006 IN"),
    ],
)
def test_values_are_cdos_and_cdo_reads_them(cli, cube, tmp_path, words, layer, operators):
    baseline = [] if "aggregate" in words else ["--baseline", 2004, 2006, "--min-valid", 1]
    cli("derive", *words.split(), *baseline, cube, "-o", tmp_path / "ours.nc")
    given = [str(cube) if word == "IN" else word for word in operators.split()]
    subprocess.run(["cdo", "-s", "-b", "F64", *given, tmp_path / "cdo.nc"], check=True)
    copy = subprocess.run(
        ["cdo", "-s", f"selname,{layer}", tmp_path / "ours.nc", tmp_path / "copy.nc"], capture_output=True
    )
    assert (copy.returncode, copy.stderr) == (0, b"")
    ours, theirs = xarray.load_dataset(tmp_path / "copy.nc"), xarray.load_dataset(tmp_path / "cdo.nc")
    np.testing.assert_allclose(ours[layer], theirs.LAI, atol=2e-5)
    assert "all" in words or "year" in words or np.array_equal(ours.time.dt.month, theirs.time.dt.month)


@pytest.mark.parametrize(
    "operation, chunks, south_up",
    [
        ("aggregate", (1, 4, 6), False),
        ("anomaly", (50, 4, 6), True),
        ("climatology", (1, 9, 11), True),
        ("trend", (1, 9, 11), False),
        ("smooth", (1, 9, 11), False),
        ("phenology", (200, 4, 3), False),
    ],
)
def test_tiles_strips_and_temporary_files_change_no_number(operation, chunks, south_up, tmp_path, monkeypatch):
    monkeypatch.setattr(tile_sweep, "TILE_BYTES", 8000 if operation in ("trend", "smooth") else 900)
    monkeypatch.setattr(tile_sweep, "STRIP_BYTES", 40_000 if operation == "smooth" else 16_000)
    path = cube_file(tmp_path / "lai.nc", DATES, VALUE, ERROR, south_up, chunksizes=chunks)
    with vegaview.derive(operation, path, tmp_path / "out.nc") as found:
        same(found, derived(operation, DATES, VALUE, ERROR.reshape(len(DATES), -1)))


@pytest.mark.parametrize(
    "words, product, main, variable, look",
    [
        ("aggregate --statistic max", "LAI", "LAI", "LAI", None),
        ("aggregate --statistic count", "LAI count", "LAI", None, "count"),
        ("climatology", "LAI", "LAI", "LAI", None),
        ("anomaly --kind vci", "LAI anomaly", "anomaly", None, "diverging"),
        ("trend --fdr 0.05", "LAI trend", "slope", None, "diverging"),
        ("smooth", "LAI", "LAI", "LAI", None),
        ("phenology", "LAI phenology", "start", None, "day"),
    ],
)
def test_a_file_reopens_as_the_series_that_its_recipe_gives(cli, cube, tmp_path, words, product, main, variable, look):
    cli("derive", *words.split(), cube, "-o", output := tmp_path / "out ä.nc", "--bbox", 0.2, 49.3, 0.9, 49.8)
    with xarray.open_dataset(output) as file:
        recipe = json.loads(file.attrs[stamp.PROVENANCE])["recipe"]
        assert "correlation" in file.attrs[stamp.NOTES] or main == "slope" or look == "count"
    live, (stored,) = scan([cube]).resolve(from_recipe(recipe)), scan([output]).series
    assert (stored.product, stored.times, recipe_of(live.ref)) == (product, live.times, recipe)
    with live.frames[-1].open() as one, stored.frames[-1].open() as other:
        assert (other.main, other.grid.whole, set(other.layers)) == (main, Window(0, 0, 5, 7), set(one.layers))
        own = other.layers[main]
        assert (own.variable, own.look and own.look.kind, own.look) == (variable, look, one.layers[main].look)
        assert own.label == one.layers[main].label and other.roles().keys() == one.roles().keys()
        for name in one.layers:
            values = [each.pixels(name, one.grid.whole).value for each in (one, other)]
            np.testing.assert_allclose(*values, rtol=1e-4, err_msg=name)


def test_a_window_computes_only_itself_and_is_remembered(cube, reads):
    series, expected = series_of(cube, ("smooth", {})), derived("smooth", DATES, VALUE, ERROR.reshape(len(DATES), -1))
    expected = expected["LAI"].reshape(VALUE.shape)
    assert not reads
    np.testing.assert_allclose(
        series.frames[7].open().read("LAI", Window(2, 1, 5, 7), 2), expected[7, 2:7:2, 1:8:2], 1e-4
    )
    assert sum(reads) == 3 * 4 * len(DATES)
    later = series.frames[90].open()
    np.testing.assert_allclose(later.read("LAI", Window(4, 3, 3, 5), 4), expected[90, 4:7:4, 3:8:4], 1e-4)
    np.testing.assert_allclose(
        later.sample("LAI", np.array([2, 6]), np.array([7, 1])), expected[90, [2, 6], [7, 1]], 1e-4
    )
    assert sum(reads) == 3 * 4 * len(DATES)
    np.testing.assert_allclose(
        later.sample("LAI", np.array([1, 8]), np.array([7, 0])), expected[90, [1, 8], [7, 0]], 1e-4
    )
    assert sum(reads) == (3 * 4 + 2) * len(DATES)


def test_a_step_reads_only_its_own_dates_and_a_long_result_is_kept_in_part(cube, reads, monkeypatch):
    series_of(cube, ("anomaly", {})).frames[40].open().read("anomaly", Window(0, 0, 9, 11))
    assert sum(reads) == 5 * 99
    monkeypatch.setattr(derivation, "KEPT_BYTES", 99 * 9 * 40)
    found = [frame.open().read("LAI", Window(0, 0, 9, 11)) for frame in series_of(cube, ("smooth", {})).frames]
    np.testing.assert_array_equal(found, vegaview.derive("smooth", cube).LAI)
    assert sum(reads) <= (5 + 7 * len(DATES)) * 99


def test_a_changed_file_is_computed_anew(tmp_path):
    path = cube_file(tmp_path / "lai.nc", DATES, VALUE)
    frame = series_of(path, ("aggregate", {"by": "all"})).frames[0]
    before, signature = frame.open().read("LAI", Window(1, 1, 1, 1)), frame.signature()
    cube_file(path, DATES, VALUE + 1)
    assert frame.open().read("LAI", Window(1, 1, 1, 1)) == pytest.approx(before + 1) and frame.signature() != signature


def test_progress_rises_and_a_cancelled_run_leaves_nothing(cube, tmp_path):
    series, shares = series_of(cube, ("aggregate", {"by": "month"})), []
    write_derived(series, tmp_path / "whole.nc", Progress(lambda share, _: shares.append(share)))
    assert shares == sorted(shares) and len(shares) > 20 and shares[-1] == 1
    progress = Progress(lambda share, _: share > 0.3 and progress.cancel())
    with pytest.raises(Cancelled):
        write_derived(series, tmp_path / "part.nc", progress)
    with pytest.raises(Cancelled), progress.in_charge():
        series.frames[0].open().read("LAI", Window(0, 0, 3, 3))
    assert [path.name for path in tmp_path.iterdir()] == ["whole.nc"]


def test_chains_are_the_same_live_through_files_and_in_python(cli, cube, tmp_path):
    cli("derive", "aggregate", cube, "--statistic", "max", "-o", tmp_path / "max.nc")
    cli("derive", "trend", tmp_path / "max.nc", "-o", tmp_path / "trend.nc")
    live = series_of(cube, ("aggregate", {"statistic": "max"}), ("trend", {})).frames[0].open()
    maxima = [np.nanmax(VALUE[[each.year == year for each in DATES], 3, 4]) for year in range(2003, 2008)]
    slopes = (
        live.read("slope", Window(3, 4, 1, 1)).item(),
        probe_at(cli, tmp_path / "trend.nc", (0.45, 49.65))[0]["value"],
        vegaview.derive("trend", vegaview.derive("aggregate", cube, statistic="max")).slope[0, 3, 4].item(),
    )
    assert slopes == pytest.approx([stats.theilslopes(maxima).slope] * 3, abs=1e-5)
    seasons = series_of(cube, ("smooth", {}), ("phenology", {}))
    of_peak = scan([cube]).resolve(ThroughTimeRef(seasons.ref, "aggregate", Options(by="all"), layer="peak"))
    assert of_peak.frames[0].open().read("peak", Window(1, 1, 8, 10)) == pytest.approx(190, abs=5)


def test_an_export_of_all_steps_reads_each_value_once(cube, tmp_path, reads, monkeypatch):
    monkeypatch.setattr(derivation, "KEPT_BYTES", 1)
    export_data(
        series_of(cube, ("smooth", {})), None, Region.box(0.2, 49.3, 0.9, 49.8), "", tmp_path / "out.nc", Progress()
    )
    assert sum(reads) == 5 * 7 * len(DATES)
    found = xarray.load_dataset(tmp_path / "out.nc")
    np.testing.assert_allclose(found.LAI, vegaview.derive("smooth", cube).LAI[:, 2:7, 2:9], 1e-4)


def test_the_false_discovery_rate_holds_over_the_whole_map(cube):
    found = vegaview.derive("trend", cube, fdr=0.01)
    p, there = found.p_value.values.ravel()[1:], found.significant.values.ravel()
    assert np.isnan(there[0]) and np.array_equal(there[1:], stats.false_discovery_control(p) <= 0.01)
    computed.forget()
    part = series_of(cube, ("trend", {"fdr": 0.01})).frames[0].open().read("significant", Window(2, 2, 4, 4))
    assert np.array_equal(part, found.significant[0, 2:6, 2:6]) and 0 < part.sum() < 16


@pytest.fixture
def folder(tmp_path):
    """LSA SAF files with LAI 1, 2, 3 and 6. The third has snow, and the last a large error."""
    for day, (value, error, flag) in enumerate([(1000, 100, 5), (2000, 100, 5), (3000, 100, 37), (6000, 900, 5)], 1):
        vega(tmp_path / "in", value, error, flag, time=datetime(2021, 7, day))
    return tmp_path / "in"


@pytest.mark.parametrize(
    "chosen, mean, dates",
    [({}, 3, 3), ({"flags": "ignore"}, 3, 4), ({"filter": "error < 0.5"}, 1.5, 2), ({"start": "2021-07-02"}, 4, 2)],
)
def test_flags_the_filter_and_the_period_choose_the_values(folder, chosen, mean, dates):
    found = vegaview.derive("aggregate", folder, **chosen)
    assert (found.LAI.values == mean).all() and (found.n_valid.values == dates).all()
    assert ("traces of snow, snow, failure" in found.attrs[stamp.NOTES]) == ("flags" not in chosen)


def test_a_damaged_date_is_named_and_left_out(cli, folder, tmp_path):
    last = max(folder.iterdir())
    series = series_of(folder, ("aggregate", {}))
    last.write_bytes(last.read_bytes()[:900])
    write_derived(series, tmp_path / "out.nc", progress := Progress())
    assert [problem.path for problem in progress.left_out] == [last]
    found = xarray.load_dataset(tmp_path / "out.nc")
    assert (found.LAI.values == 1.5).all() and last.name in found.attrs[stamp.NOTES]
    ran = cli("derive", "aggregate", folder, "-o", tmp_path / "out.nc", ok=False)
    assert ran.status == 1 and last.name in ran.err


def test_dates_that_are_stored_differently_are_joined_by_their_values(tmp_path):
    for day, (stored, scale) in enumerate([(np.int16(20), 0.1), (np.int16(400), 0.01), (np.float32(6), 1.0)]):
        netcdf(
            tmp_path / f"{day}.nc",
            {"LAI": (np.full((1, 2, 2), stored), {"scale_factor": scale})},
            [1, 0],
            [0, 1],
            [day],
        )
    assert vegaview.derive("aggregate", tmp_path).LAI.values == pytest.approx(4)


def test_a_baseline_may_lie_outside_the_period_and_a_polygon_masks(cli, cube, tmp_path):
    words = "--start", "2007-01-01", "--baseline", 2003, 2005, "--polygon", "0,50 1.1,50 0,49.1"
    cli("derive", "anomaly", cube, "-o", tmp_path / "out.nc", *words)
    found, whole = xarray.load_dataset(tmp_path / "out.nc"), vegaview.derive("anomaly", cube, baseline=(2003, 2005))
    np.testing.assert_array_equal(found.anomaly[:, :3, :3], whole.anomaly[-36:, :3, :3])
    assert found.anomaly[:, -1, -1].isnull().all()


def test_dask_gives_the_same_file(cli, cube, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(tile_sweep, "TILE_BYTES", 8000)
    with LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        for operation, options in (("trend", {"fdr": 0.01}), ("aggregate", {})):
            found = vegaview.derive(operation, cube, scheduler=cluster.scheduler_address, **options)
            same(found, {name: own.values for name, own in vegaview.derive(operation, cube, **options).items()})


@pytest.mark.parametrize(
    "words, message",
    [
        ("trnd", "trend"),
        ("trend --start 2006-03-01", "at least 3 years"),
        ("trend --statistic max", "no option --statistic"),
        ("anomaly --baseline 1990 1999", "its years are 2003 to 2007"),
        ("aggregate --start 2030-01-01", "no date in the period"),
        ("aggregate --by month --min-valid 4", "at most 3 dates"),
        ("aggregate --layer FVC", "no layer 'FVC'"),
        ("aggregate --filter snow", "no 'snow'"),
        ("smooth --bbox 50 0 51 1", "holds no pixel"),
        ("phenology --end 2003-06-01", "180 days"),
    ],
)
def test_what_cannot_be_derived_is_refused(cli, cube, tmp_path, words, message):
    operation, *rest = words.split()
    cli("derive", operation, cube, *rest, "-o", tmp_path / "out.nc", ok=False).refused(message)
    assert not list(tmp_path.iterdir())


def test_no_input_and_no_foreign_file_is_overwritten(cli, cube, tmp_path):
    cli("derive", "trend", cube, "-o", cube, ok=False).refused("is an input")
    cli("derive", "trend", cube, "-o", shutil.copy(cube, tmp_path), ok=False).refused("not made by vegaview")
    cli("derive", "trend", cube, "-o", tmp_path / "out.tif", ok=False).refused(".nc")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_story_tells_the_number_of_the_map(cube, operation):
    frames = series_of(cube, (operation, {})).frames
    frame = frames[min(len(frames) // 2 + 1, len(frames) - 1)]
    scene = frame.open()
    value = scene.read(scene.main, Window(3, 5, 1, 1)).item()
    story = story_of(frame, 0.55, 49.65)
    shown = {"start": f"day {value:.0f}", "LAI": f"{value:.2f}"}.get(scene.main, f"{value:.3g}")
    assert shown in story.verdicts[0] and story.notes == scene.notes
    assert all(len(mark.x) == len(mark.y) > 0 for chart in story.charts for mark in chart.marks) and story.charts
    assert story_of(frame, 0.05, 49.95).verdicts[0].startswith("No result") and story_of(frame, 30, 0) is None


def test_the_story_of_an_anomaly_shows_its_years_and_that_of_a_flat_pixel_says_why(tmp_path):
    value = np.broadcast_to(4 + np.array([each.year - 2003 for each in DATES])[:, None, None] / 10, (len(DATES), 2, 2))
    path = cube_file(tmp_path / "lai.nc", DATES, value)
    story = story_of(series_of(path, ("anomaly", {})).frame_at(datetime(2007, 7, 15)), 0.05, 49.95)
    assert story.verdicts[0].startswith("LAI is 4.40 on 2007-07-15, 0.20 above what is usual for 11 to 20 July")
    (years,) = [mark for mark in story.charts[0].marks if mark.label == "baseline"]
    assert years.x.tolist() == [2003, 2004, 2005, 2006, 2007] and years.y == pytest.approx([4, 4.1, 4.2, 4.3, 4.4])
    assert "evergreen or bare" in story_of(series_of(path, ("phenology", {})).frames[2], 0.05, 49.95).verdicts[0]


def test_a_recipe_survives_as_plain_data(cube):
    ref = series_of(cube, ("smooth", {"days": 50.0}), ("anomaly", {"kind": "z", "baseline": (2003, 2005)})).ref
    ref = replace(ref, start=date(2006, 1, 1), region=Region.box(0, 49, 1, 50), expression="value > 1")
    assert from_recipe(json.loads(json.dumps(recipe_of(ref)))) == ref
    with pytest.raises(VegaviewError, match="--kind"):
        scan([cube]).resolve(replace(ref, options=Options(kind="odd")))


def test_sites_of_a_table_keep_their_own_dates(cli, tmp_path):
    months = calendar("months")
    rows = [("A", f"{day:%F}", 0.5 + own) for day, own in zip(DATES, bell(DATES, 20, 40), strict=True)]
    rows += [("B", f"{day:%F}", 1 + own) for day, own in zip(months, bell(months, 200, 40), strict=True)]
    path = table(tmp_path / "plots.csv", "site,date,lai", [*rows, ("C", "2004-05-01", 2)])
    assert "left out: C" in cli("derive", "phenology", path, "-o", tmp_path / "out.csv").out
    found = read_csv(tmp_path / "out.csv")
    assert [row["site"] for row in found] == ["A"] * 5 + ["B"] * 6 and json.loads(found[0]["recipe"])["version"] == 1
    assert column(found, "start")[1:] == pytest.approx([20 - 47.1] * 4 + [200 - 47.1] * 6, abs=2.5)
    cli("derive", "phenology", path, "-o", tmp_path / "out.nc")
    np.testing.assert_allclose(
        xarray.load_dataset(tmp_path / "out.nc").peak.sel(site="B"), column(found, "peak")[5:], 1e-6
    )


def test_arcachon(data):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    lai = vegaview.open_series(path).LAI.load()
    monthly = vegaview.derive("aggregate", path, by="month", statistic="median")
    np.testing.assert_allclose(monthly.LAI, lai.resample(time="MS").median(), atol=1e-5)
    land, smooth, seasons = (
        lai.notnull().any("time"),
        vegaview.derive("smooth", path),
        vegaview.derive("phenology", path),
    )
    assert np.array_equal(smooth.LAI.notnull().all("time"), land) and np.array_equal(seasons.seasons[0].notnull(), land)
    assert smooth.LAI.diff("time").std() < lai.diff("time").std() / 3
    assert (seasons.seasons > 0).sum() / land.sum() > 0.6 and 150 < seasons.peak.median() < 240  # pines and maize


def test_ozflux(cli, data, tmp_path):
    path = data / "reference/OzFlux-sites-LAI-MYD15A2H-006-results.csv.gz"
    seasons = vegaview.derive("phenology", path)
    savanna, crop = (seasons.sel(site=name).median() for name in ("SturtPlains", "RiggsCreek"))
    assert savanna.start < 40 < savanna.peak < 100 and 200 < crop.peak < 290  # the monsoon, and winter rain
    assert (seasons.start < 0).sum() > 20
    assert vegaview.derive("smooth", path).LAI.sel(time="2011").notnull().all()  # also the dates that a site lacks
    yearly = vegaview.derive("aggregate", path, start="2003-01-01", end="2021-12-31")
    cli("derive", "aggregate", path, "--start", "2003-01-01", "--end", "2021-12-31", "-o", tmp_path / "years.csv")
    found = vegaview.derive("trend", tmp_path / "years.csv")
    for site in yearly.site.values:
        test = pymannkendall.original_test(yearly.LAI.sel(site=site).values)
        own = found.sel(site=site).isel(time=0)
        assert (own.slope.item(), own.p_value.item()) == pytest.approx((test.slope, test.p), abs=1e-4), site

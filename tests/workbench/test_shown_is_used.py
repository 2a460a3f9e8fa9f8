"""Whatever is on the map is what is clicked, profiled, measured, exported and validated."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import xarray
from builders import DAY, MADRID, netcdf, probe_at, vega
from scenes import SEASON, SITE, season

import vegaview
from vegaview.base.progress import Progress
from vegaview.grid.regions import Region
from vegaview.validation.job import validate
from vegaview.validation.settings_file import Validation
from vegaview.workbench import edits, queries

EVERYWHERE = Region.box(-10, 35, 5, 45)
RAMP = np.arange(100).reshape(10, 10) * 10


@pytest.fixture
def versions(bench, tmp_path):
    """The difference of two versions: 0.42 on the first date and 0.52 on the second."""
    for n, day in enumerate((DAY, DAY.replace(day=16))):
        vega(tmp_path / "old", 785 + RAMP, error=np.where(RAMP < 100, 900, 300), time=day)
        vega(tmp_path / "new", 1205 + RAMP + 100 * n, error=500, time=day)
    bench.load(tmp_path / "new", tmp_path / "old")
    bench.show(bench.named("LAI", "old"))
    bench.do(edits.compare_with(bench.named("LAI", "new")), edits.compare("difference"), edits.pick(SITE))
    return bench


def test_a_difference(versions, tmp_path):
    assert versions.on_the_map() == pytest.approx(np.full((10, 10), 0.42))
    assert versions.measured(EVERYWHERE).mean == pytest.approx(0.42)
    assert versions.profiled() == [pytest.approx([0.42, 0.52])]
    assert versions.clicked()[0].values == [
        "difference 0.42 m²/m²",
        "A: LAI 1.23 ± 0.30 m²/m²",
        "B: LAI 1.65 ± 0.50 m²/m²",
    ]
    with rasterio.open(versions.exported(tmp_path / "a.tif")) as file:
        assert file.read(1) == pytest.approx(0.42)
    with xarray.open_dataset(versions.exported(tmp_path / "a.nc", (DAY.date(), DAY.date().replace(day=16)))) as file:
        assert file.difference.mean(("x", "y")).values == pytest.approx([0.42, 0.52])
        recipe = json.loads(file.attrs["VEGAVIEW_PROVENANCE"])["recipe"]
        assert (recipe["kind"], recipe["second"]["series"]["homes"]) == ("difference", [str(tmp_path / "new")])


def test_a_difference_of_errors_through_a_filter_against_a_fixed_date(versions):
    versions.do(edits.filter_by("error < 0.6"))
    assert versions.measured(EVERYWHERE).valid_pixels == 90  # A's first row has an error of 0.9
    versions.do(edits.change_second(lambda b: replace(b, time=DAY)))
    assert versions.profiled() == [pytest.approx([0.42, 0.42])]
    versions.do(edits.show_layer(None, "error"), edits.filter_by(""))
    assert versions.at() == pytest.approx(1.645 - 0.3)


def test_a_difference_across_grids_is_the_same_in_a_window_and_at_a_point(bench, tmp_path):
    lat, lon = 41 - np.arange(30) * 0.05, -5 + np.arange(21) * 0.05  # its eastern edge cuts through A
    other = netcdf(tmp_path / "LAI.nc", {"LAI": (np.tile(lon + 6, (1, 30, 1)).astype("f4"), {})}, lat, lon, [166])
    bench.load(other)
    second = bench.series.ref
    bench.load(vega(tmp_path / "a", 1000))
    bench.do(edits.compare_with(second), edits.compare("difference"), edits.pick(SITE))
    assert bench.at() == pytest.approx(1, abs=1e-6) and bench.profiled() == [[bench.at()]]  # the cell at 4°W holds 2
    assert 0 < np.isnan(bench.on_the_map()).sum() < 100 and "nearest neighbour" in bench.clicked()[0].notes[0]


def test_the_command_line_and_python_take_what_a_workspace_shows(versions, cli, tmp_path):
    versions.save_workspace(work := tmp_path / "work.vegaview")
    versions.tasks.wait()
    assert [row["value"] for row in probe_at(cli, work, MADRID)] == [0.42, 0.52]
    assert vegaview.open_series(work).difference.mean().item() == pytest.approx(0.47)
    cli("export", work, "--date", "2020-06-16", "-o", tmp_path / "a.tif")
    assert probe_at(cli, tmp_path / "a.tif", MADRID)[0]["value"] == 0.52
    assert "“new”) − (LAI" in cli("info", work).out


def test_a_quality_map(bench, tmp_path):
    for day, value, error in ((15, 1000, 200), (16, 3000, 600), (17, 9000, 900)):
        vega(tmp_path / "in", value, error, time=DAY.replace(day=day))
    bench.load(tmp_path / "in")
    queries.quality_control(bench, (DAY.date(), DAY.date().replace(day=16)), None, (found := []).append)
    bench.tasks.wait()
    bench.do(edits.pick(SITE))
    measured = bench.measured(EVERYWHERE)
    assert (measured.mean, measured.mean_error) == pytest.approx((2, 0.4)) and bench.profiled() == [[2]]
    assert found[0].shares()[0][2].tolist() == [0.5, 0.5, 0, 0, 0]
    with xarray.open_dataset(bench.exported(tmp_path / "a.nc")) as file:
        assert (file.LAI.mean().item(), file.LAI_err.mean().item()) == pytest.approx((2, 0.4))
    bench.save_workspace(tmp_path / "a.vegaview")
    bench.tasks.wait()
    bench.clear()
    bench.load(tmp_path / "a.vegaview")
    assert bench.at() == 2 and bench.shown[0].style.mode == "quality" and bench.series in bench.listed


@pytest.mark.parametrize("algorithm", ["2.1", "auto"])
def test_a_preview_has_the_numbers_of_its_run(bench, cli, tmp_path, algorithm):
    bench.load(season(tmp_path / "in"))
    cli("retrieve", tmp_path / "in", "--algorithm", algorithm, "--set", "b=0.7", "-o", tmp_path / "out")
    expected = vegaview.open_series(tmp_path / "out", "LAI").LAI.values
    method = edits.change_settings(lambda settings: settings.with_algorithm(algorithm))
    bench.do(method, edits.go_to_date(SEASON[3]), edits.set_parameter("b", 0.7, preview=True), edits.pick(SITE))
    assert bench.on_the_map() == pytest.approx(expected[3], abs=1e-6)
    assert bench.measured(EVERYWHERE).mean == pytest.approx(expected[3].mean(), abs=0.01)
    assert bench.profiled() == [pytest.approx(expected[:, 4, 4], abs=1e-6)]
    assert bench.explained_lai() == pytest.approx(expected[3, 4, 4], abs=6e-4)
    with xarray.open_dataset(bench.exported(tmp_path / "a.nc", (SEASON[0].date(), SEASON[-1].date()))) as file:
        assert file.LAI.values == pytest.approx(expected, abs=1e-6)


def test_a_preview_is_validated_and_its_settings_file_repeats_that(bench, cli, tmp_path):
    cli("retrieve", season(tmp_path / "in"), "-o", tmp_path / "out")
    bench.load(tmp_path / "in", tmp_path / "out")
    bench.do(edits.set_parameter("b", 0.945 / 1.5, preview=True))
    preview, product = queries.validation_inputs(bench, [bench.series, bench.chosen])()
    asked = Validation(preview, (product,))
    slope = validate(asked, Progress()).metrics["error"]["mar_slope"]
    assert slope == pytest.approx(1.5, abs=0.01)  # LAI is inversely proportional to b
    (tmp_path / "settings.toml").write_text(asked.to_toml(), "utf-8")
    cli("validate", "--settings", tmp_path / "settings.toml", "-o", tmp_path / "report")
    assert json.loads((tmp_path / "report/metrics.json").read_text("utf-8"))["error"]["mar_slope"] == slope


def test_a_held_slider_keeps_the_composites_and_letting_go_renews_them(bench, cli, tmp_path):
    bench.load(season(tmp_path / "in"))
    cli("retrieve", tmp_path / "in", "--set", "max_nir=0.28", "-o", tmp_path / "out")
    bench.do(edits.go_to_date(SEASON[3]), edits.preview(True))
    bench.hold_slider(True)
    bench.do(edits.set_parameter("max_nir", 0.28))
    assert bench.series.ref.season_settings.parameters.max_nir == 0.8
    bench.hold_slider(False)
    assert bench.on_the_map() == pytest.approx(vegaview.open_series(tmp_path / "out", "LAI").LAI.values[3], abs=1e-6)


def test_two_layers_side_by_side_are_both_profiled(versions):
    versions.do(edits.compare("side"))
    assert versions.profiled() == [pytest.approx([1.225, 1.225]), pytest.approx([1.645, 1.745])]

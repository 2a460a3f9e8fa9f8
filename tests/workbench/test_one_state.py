"""Nothing stale is served, settings are held once, Close all leaves nothing, and no error is lost."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from builders import MADRID, k012, mixed, netcdf, probe_at, vega
from scenes import SEASON, SITE, season

from vegaview.algorithms.bands import BandChoice
from vegaview.grid.regions import Region
from vegaview.processing import runner, training
from vegaview.processing.request import Request
from vegaview.workbench import edits, queries
from vegaview.workbench.document import Document


def retrieved(cli, tmp_path, *words):
    cli("retrieve", *words, "-o", tmp_path / "expected")
    return {row["time"]: row["value"] for row in probe_at(cli, tmp_path / "expected", MADRID, "--product", "LAI")}


def with_composites(path):
    return edits.change_draft("", lambda draft: replace(draft, composites=path))


@pytest.mark.parametrize("changed", ["the date itself", "another date of the season", "the composites"])
def test_a_changed_file_reaches_the_preview_and_the_explanation(bench, cli, tmp_path, changed):
    inputs, stored = season(tmp_path / "in"), tmp_path / "c.nc"
    cli("composite", inputs, "-o", stored)
    bench.load(inputs, stored)
    bench.show(bench.named("BRDF"))
    words = ["--composites", stored] if changed == "the composites" else []
    bench.do(edits.go_to_date(SEASON[2]), edits.preview(True), with_composites(stored if words else None))
    before = bench.at(), bench.explained_lai()
    if changed == "the composites":
        cli("composite", season(tmp_path / "other", soil=(0.33, 0.4, 0.5)), "-o", stored)
    elif changed == "the date itself":
        k012(inputs, mixed(np.full((10, 10), 0.25)), time=SEASON[2])
    else:
        k012(inputs, mixed(np.full((10, 10), 0), soil=(0.33, 0.4, 0.5)), time=SEASON[0])
    expected = retrieved(cli, tmp_path, inputs, *words)[SEASON[2].isoformat()]
    assert abs(expected - before[0]) > 0.02
    assert (bench.at(), bench.explained_lai()) == pytest.approx((expected, expected), abs=6e-4)


def test_a_changed_file_reaches_a_difference_and_a_quality_map(bench, tmp_path):
    bench.load(vega(tmp_path / "a", 1000), vega(tmp_path / "b", 1500))
    first, second = (each.ref for each in bench.catalogue.series)
    bench.show(first)
    queries.quality_control(bench, (bench.frame.time.date(),) * 2, None, lambda _: None)
    bench.tasks.wait()
    bench.do(edits.compare_with(second), edits.compare("difference"))
    assert bench.at() == 0.5
    vega(tmp_path / "a", 250)
    assert bench.at() == 1.25


def unnamed_bands(path, counts=1e4):
    lat, lon = 40.4 - np.arange(4) * 0.02, -4.02 + np.arange(4) * 0.02
    values = {"first": 0.2, "second": 0.05, "third": 0.32}
    return netcdf(
        path, {n: (np.full((1, 4, 4), v * counts).astype("i2"), {}) for n, v in values.items()}, lat, lon, [9]
    )


def test_the_explanation_and_the_workspace_use_the_runs_bands_and_scale(bench, cli, tmp_path):
    bench.load(path := unnamed_bands(tmp_path / "a.nc"))
    assert "cannot be explained" in bench.clicked()[1].notes[0]
    bench.do(edits.choose_bands(BandChoice("second", "third", "first", 1e-4)))
    bands = ["--red", "second", "--nir", "third", "--swir", "first", "--scale", 1e-4]
    (expected,) = retrieved(cli, tmp_path, path, *bands).values()
    assert bench.explained_lai() == pytest.approx(expected, abs=6e-4)
    bench.save_workspace(tmp_path / "a.vegaview")
    bench.tasks.wait()
    bench.clear()
    bench.load(tmp_path / "a.vegaview")
    bench.run()
    assert bench.at() == expected


def test_the_explanation_uses_the_runs_composites(bench, cli, tmp_path):
    cli("composite", season(tmp_path / "other", soil=(0.33, 0.4, 0.5)), "-o", stored := tmp_path / "c.nc")
    bench.load(stored)
    bench.load(inputs := season(tmp_path / "in"))
    own = bench.explained_lai()
    bench.do(with_composites(stored))
    expected = retrieved(cli, tmp_path, inputs, "--composites", stored)[SEASON[0].isoformat()]
    assert bench.explained_lai() == pytest.approx(expected, abs=6e-4) and abs(own - expected) > 0.02


def test_one_inputs_scale_is_not_applied_to_another(bench, tmp_path):
    bench.load(unnamed_bands(tmp_path / "a.nc"))
    plain = bench.series.ref
    bench.do(edits.choose_bands(BandChoice("second", "third", "first", 1e-4)))
    bench.load(k012(tmp_path / "in", mixed(np.full((10, 10), 0.5))))
    bench.run()
    assert bench.at() > 1 and not bench.warnings
    bench.show(plain)
    assert bench.explained_lai() > 1


def test_close_all_leaves_nothing_even_of_a_run_under_way(bench, tmp_path, monkeypatch):
    bench.load(k012(tmp_path / "in", mixed(np.full((10, 10), 0.5))))
    bench.run()
    expected, folder = bench.at(), bench.document.runs[0].folder
    elsewhere = Region("polygon", ((((-4, 40.3), (-3.9, 40.3), (-3.9, 40.4)),),))
    bench.do(edits.add_regions(elsewhere), edits.set_parameter("b", 0.6), edits.pin(SITE), edits.filter_by("snow"))
    entered, release, real = threading.Event(), threading.Event(), runner.Runner.retrieve
    monkeypatch.setattr(runner.Runner, "retrieve", lambda *a: (entered.set(), release.wait(60), real(*a))[2])
    bench.runs.start()
    assert entered.wait(60)
    bench.clear()
    release.set()
    bench.tasks.wait()
    assert bench.document == Document() and not (bench.shown or bench.unsaved or bench.history.undo_title)
    assert not folder.exists() and not bench.catalogue.series
    bench.load(tmp_path / "in")
    bench.run()
    assert bench.at() == expected and not np.isnan(bench.on_the_map()).any() and not bench.warnings


@pytest.mark.parametrize("task", ["composites", "preview", "quality", "training"])
def test_a_date_that_is_left_out_is_told(bench, cli, tmp_path, task):
    inputs = season(tmp_path / "in", top=1)
    cli("retrieve", inputs, "-o", tmp_path / "out")
    bench.load(tmp_path / "out" if task == "quality" else inputs)
    bad = bench.series.frames[4].paths[0]
    bad.write_bytes(bad.read_bytes()[:900])
    if task == "composites":
        bench.runs.make_composites()
    elif task == "preview":
        bench.do(edits.preview(True))
        bench.tasks.start("map", lambda _: bench.at())
    elif task == "quality":
        queries.quality_control(bench, (SEASON[0].date(), SEASON[-1].date()), None, lambda _: None)
    else:
        everywhere, fitting = [Region.box(-10, 35, 5, 45)], training.Fitting(range(1, 2), range(1, 2))
        how = bench.series, everywhere, [Region.box(-3.9, 35, 5, 45)], Request(()), fitting
        bench.tasks.start("queue", lambda progress: training.from_polygons(*how, progress))
    bench.tasks.wait()
    assert len(bench.warnings) == 1 and bad.name in bench.warnings[0] and "left out" in bench.warnings[0]


def test_a_run_is_saved_discarded_and_brought_back(bench, tmp_path):
    bench.load(k012(tmp_path / "in", mixed(np.full((10, 10), 0.5))))
    bench.run("first")
    value = bench.at()
    bench.runs.discard(bench.document.runs[0])
    bench.tasks.wait()
    assert bench.series.product == "BRDF" and not bench.unsaved and not bench.warnings
    bench.undo()
    bench.tasks.wait()
    assert bench.at() == value and bench.unsaved == ["the run “first”"]
    bench.runs.save(bench.document.runs[0], tmp_path / "kept")
    bench.tasks.wait()
    assert bench.at() == value and not bench.unsaved and bench.frame.paths[0].parent == tmp_path / "kept"


def test_a_cancelled_scan_does_not_hold_up_the_next(bench, tmp_path):
    bench.tasks.start("files", lambda _: threading.Event().wait(0.3))
    bench.open([vega(tmp_path / "a", 1000)])
    bench.tasks.stop(bench.tasks.titled[0])
    bench.load(vega(tmp_path / "b", 2000))
    assert bench.at() == 2 and len(bench.document.files) == 1

import shlex
import threading

import numpy as np
import pytest
import rasterio
from builders import probe_at, read_csv, same_products, table
from driver import LEFT, PLAIN
from PySide6.QtCore import QPoint, QPointF, Qt

import vegaview
from vegaview.algorithms.vega import endmembers
from vegaview.algorithms.vega.engine import Engine
from vegaview.processing import runner
from vegaview.series.catalogue import scan

CONGO = (22, 0.5)


def draw_box(app, corner, opposite):
    app.window.commands["box"].trigger()
    app.drag(app.point(*corner), app.point(*opposite))


def run_box(app, corner, opposite):
    draw_box(app, corner, opposite)
    app.qtbot.mouseClick(app.window.reprocess.content.run_button, LEFT)


@pytest.fixture
def held(monkeypatch):
    """Stops a run in its first tile, until released."""
    entered, release, real = threading.Event(), threading.Event(), runner.Runner.retrieve

    def waiting(*arguments):
        entered.set()
        release.wait(60)
        return real(*arguments)

    monkeypatch.setattr(runner.Runner, "retrieve", waiting)
    yield entered, release
    release.set()


def test_a_box_on_real_brdf_is_retrieved_shown_saved_and_reopened(app, cli, data, tmp_path, monkeypatch):
    threads, real = set(), Engine.retrieve
    monkeypatch.setattr(Engine, "retrieve", lambda *a: threads.add(threading.current_thread().name) or real(*a))
    app.open(data / "brdf/k012-mozambique")
    run_box(app, (32.5, -21), (35, -24.5))
    app.settle()
    assert threads and "MainThread" not in threads and app.picture.legend.title == "LAI (m²/m²)"
    assert "version 2.1 ran" in app.message.lower()
    app.type(app.window.toolbar.place, "23S 34E")
    shown, panel = app.hover(app.point(34, -23))[2], app.window.reprocess.content
    command = panel.command.toPlainText()
    app.press(panel.save_button, tmp_path / "saved")
    assert not app.bench.unsaved and len(list((tmp_path / "saved").iterdir())) == 3
    app.do("close")
    app.open(tmp_path / "saved")
    app.type(app.window.toolbar.place, "23S 34E")
    (row,) = probe_at(cli, tmp_path / "saved", (34, -23), "--product", "LAI")
    assert app.hover(app.point(34, -23))[2] == shown == f"LAI {row['value']:.2f} ± {row['error']:.2f} m²/m²"
    cli(*[tmp_path / "again" if word == "OUT" else word for word in shlex.split(command)[1:]])
    assert same_products(tmp_path / "saved", tmp_path / "again")


def test_the_main_job_gives_the_same_numbers_at_every_step(app, cli, data, tmp_path):
    inputs, place = data / "brdf/k012-mozambique", (34, -23)
    app.open(inputs)
    run_box(app, (32.5, -21), (35, -24.5))
    app.settle()
    panel = app.window.reprocess.content
    commands = [panel.command.toPlainText()]
    app.type(panel.method.editor.rows["b"].box.lineEdit(), "0.7")
    commands.append(panel.command.toPlainText())
    app.press(panel.run_button)
    for at, command in enumerate(commands):
        cli(*[tmp_path / f"own {at}" if word == "OUT" else word for word in shlex.split(command)[1:]])
    a, b = (probe_at(cli, tmp_path / f"own {at}", place, "--product", "LAI")[0]["value"] for at in range(2))
    assert b == pytest.approx(a * 0.945 / 0.7, abs=2e-3)
    first, second = (vegaview.open_series(tmp_path / f"own {at}", "LAI").LAI.values[0] for at in range(2))

    app.do("one_map")
    app.do("compare")
    comparing = app.window.comparison.content
    app.choose(comparing.series, "LAI · daily · SAfr · vegaview “run 1”")
    app.choose(comparing.mode, "Difference")
    app.type(app.window.toolbar.place, "23S 34E")

    def check(name):
        words = f"difference {a - b:.6g} m²/m²"
        app.bring(app.window.pixel)
        app.click(*place)
        assert app.hover(app.point(*place))[2] == words and f"{a - b:.6g} m²/m²" in app.window.pixel.content.sentence
        app.do("csv", tmp_path / f"{name}.csv")
        assert float(read_csv(tmp_path / f"{name}.csv")[0]["value"]) == pytest.approx(a - b)
        assert app.bring(app.window.regions).found.mean == pytest.approx(np.nanmean(first - second), abs=0.005)
        app.do("data", tmp_path / f"{name}.tif")
        with rasterio.open(tmp_path / f"{name}.tif") as file:
            assert file.read(1) == pytest.approx(first - second, nan_ok=True, abs=1e-6)

    check("before")
    app.do("workspace", tmp_path / "work.vegaview")
    app.close()
    app.start()
    app.open(tmp_path / "work.vegaview")
    check("after")


def test_the_window_stays_live_during_a_run_and_runs_queue_and_cancel(app, demo, held):
    app.open(demo)
    for _ in range(2):
        run_box(app, (10, 5), (30, -10))
    app.qtbot.waitUntil(held[0].is_set, timeout=60_000)
    date = app.picture.time
    app.qtbot.keyClick(app.canvas, Qt.Key.Key_Right)
    app.qtbot.waitUntil(lambda: app.picture.time != date, timeout=20_000)
    assert [task.title for task in app.bench.tasks.titled] == [
        "run 1",
        "run 2",
    ] and app.window.status.task.isVisible()
    app.qtbot.mouseClick(app.window.status.task.cancel_button, LEFT)
    held[1].set()
    app.settle()
    assert [run.name for run in app.bench.document.runs] == ["run 2"] and app.bench.series.folder == "run 2"


def test_closing_during_a_run_leaves_only_whole_files(app, demo, held, tmp_path):
    app.open(demo)
    panel = app.bring(app.window.reprocess)
    app.choose(panel.inputs.dates, "All dates")
    app.choose(panel.inputs.target, "To a folder", tmp_path / "out")
    app.qtbot.mouseClick(panel.run_button, LEFT)
    app.qtbot.waitUntil(held[0].is_set, timeout=60_000)
    threading.Timer(0.3, held[1].set).start()
    assert app.window.close()
    left = list(tmp_path.glob("out/*"))
    assert len(left) < 12 and not scan(left).skipped


def test_unsaved_results_are_never_dropped_without_a_question(app, demo):
    app.open(demo)
    run_box(app, (10, 5), (30, -10))
    app.settle()
    app.do("close", False)
    app.answers.append(False)
    assert (
        not app.window.close()
        and app.questions[-2:] == [(["the run “run 1”"],)] * 2
        and app.bench.series.folder == "run 1"
    )
    folder = app.bench.document.runs[0].folder
    app.do("close", True)
    assert not app.bench.document.runs and not folder.exists() and app.window.welcome.isVisible()


def test_a_changed_parameter_previews_beside_the_product(app, demo, tmp_path):
    app.open(demo)
    panel = app.bring(app.window.reprocess)
    assert panel.method.editor.rows["a0"].height() > 30 and not panel.method.editor.rows["a0"].visibleRegion().isEmpty()
    app.press(panel.preview)
    app.do("compare")
    assert app.window.comparison.content.found.rmsd < 1e-3  # the defaults give the demo's own product again
    app.bring(app.window.reprocess)
    app.type(panel.method.editor.rows["b"].box.lineEdit(), "1.26")
    found = app.bring(app.window.comparison).found
    assert found.b[found.a < 7] == pytest.approx(found.a[found.a < 7] * 0.945 / 1.26, abs=2e-3)
    assert "--set b=1.26" in panel.command.toPlainText() and "Preview" in app.window.map.second.shown[0].caption
    app.answers += [tmp_path / "p.toml"] * 2
    panel.method.save()
    app.bring(app.window.reprocess)
    app.qtbot.keyClick(panel.method.editor.rows["b"].slider, Qt.Key.Key_Home)
    assert app.bench.document.draft.settings.parameters.b == 0.5
    app.settle()
    panel.method.load()
    app.settle()
    assert panel.method.editor.rows["b"].box.value() == 1.26


def test_version_2_1_against_3_0_composites_and_the_snow_study(app, demo):
    app.open(demo)
    panel = app.bring(app.window.reprocess)
    assert panel.note.text().startswith("Version 3.0, 1 of 36")
    app.choose(panel.method.version, "2.1")
    app.type(panel.name, "old")
    app.press(panel.run_button)
    app.do("compare")
    app.choose(app.window.comparison.content.series, "LAI · 10-day · MSG-Disk · vegaview “demo”")
    assert app.bench.series.folder == "old" and 0 < app.window.comparison.content.found.rmsd < 0.5
    app.do("composites")
    app.choose(app.window.toolbar.layer, "k0_red_devegetated")
    assert app.bench.series.product == "Composites" and app.picture.legend.title == "k0_red_devegetated"
    app.do("snow")
    assert any(
        view.chart.title.startswith("Th 0:")
        for grid in app.window.findChildren(type(app.window.comparison.content.charts))
        for view in grid.views
    )


def test_a_table_from_the_window(app, tmp_path):
    app.do("retrieve_table", table(tmp_path / "a.csv", "red,nir,swir", [[0.05, 0.32, 0.2]]), tmp_path / "b.csv")
    assert "fapar" in (tmp_path / "b.csv").read_text("utf-8") and "plain reflectance" in app.message


def test_training_from_regions_on_the_map(app, demo, tmp_path):
    app.open(demo)
    app.do("train")
    for corners in (((0, 28), (20, 20)), ((18, 2), (25, -3))):
        draw_box(app, *corners)
    dialog = app.window.training
    app.choose(dialog.source, "Regions")
    dialog.soil.item(0).setCheckState(Qt.CheckState.Checked)
    dialog.vegetation.item(1).setCheckState(Qt.CheckState.Checked)
    for box in dialog.counts:
        box.setValue(2)
    app.press(dialog.train_button)
    assert "2 soil components" in dialog.report.text() and len(dialog.charts.views) == 2 and app.bench.unsaved
    app.press(dialog.save_button, tmp_path / "e.toml")
    assert (
        app.bench.document.draft.settings.endmembers.key == endmembers.load(tmp_path / "e.toml").key
        and not app.bench.unsaved
    )


def test_validation_and_a_click_on_an_outlier(app, demo, tmp_path):
    days = [f"2021-{month:02}-15" for month in range(1, 13)]
    rows = [["Congo", CONGO[1], CONGO[0], day, 0.3 if day == days[8] else 4 + n / 20] for n, day in enumerate(days)]
    app.open(demo)
    app.do("table", table(tmp_path / "ground.csv", "Site,Lat,Lon,Date,LAI", rows))
    app.do("validate")
    view = app.window.validation.content
    assert view.width() > 0.9 * app.window.width()
    view.form.references.item(view.form.references.count() - 1).setCheckState(Qt.CheckState.Checked)
    app.press(view.run_button)
    view.criteria.setCurrentItem(view.criteria.findItems("Error evaluation", Qt.MatchFlag.MatchStartsWith)[0])
    app.settle()
    pairs, plot = view.result.findings.comparisons[0].pairs, view.charts.views[0]
    worst = int(np.abs(pairs.d).argmax())
    at: QPoint = plot.mapFromScene(plot.plotItem.vb.mapViewToScene(QPointF(pairs.x[worst], pairs.y[worst])))
    app.qtbot.mouseClick(plot.viewport(), LEFT, PLAIN, at)
    app.settle()
    assert (app.bench.document.picked.name, f"{app.picture.time:%F}") == ("Congo", days[8]) and app.canvas.isVisible()
    assert len(app.window.profile.content.drawn.traces) == 2
    app.do("validate")
    app.press(view.save_button, tmp_path / "report")
    assert "SIMULATED" in (tmp_path / "report/report.html").read_text("utf-8") and not app.bench.unsaved

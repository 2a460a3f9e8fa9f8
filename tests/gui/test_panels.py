"""The Pixel panel, the way from a box to two runs side by side, and the first page of a validation."""

from datetime import datetime

import numpy as np
import pytest
from builders import MADRID, k012, mixed, table, vega
from driver import LEFT, PLAIN
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QApplication

from vegaview.base import times
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.date_axis import date_ticks
from vegaview.workbench.ordering import captions_for

K = mixed(np.full((10, 10), 0.6))


def tooltip_on(text, words):
    cursor = text.document().find(words)
    cursor.movePosition(QTextCursor.MoveOperation.Left)
    cursor.movePosition(QTextCursor.MoveOperation.Right)
    return cursor.charFormat().toolTip()


def test_an_official_product_leads_with_its_value_and_quality(app, tmp_path):
    app.open(vega(tmp_path / "official", 2340))
    app.click(*MADRID)
    pixel, profile = app.bring(app.window.pixel), app.window.profile.content
    assert pixel.values.toPlainText().startswith("LAI is 2.34 ± 0.30 m²/m², of optimal quality.")
    assert pixel.charts.views[0].chart.title == "The pixels around it" and not pixel.details.isVisible()
    place = app.bench.document.picked.name
    assert place in pixel.values.toPlainText() and place in profile.plot.heading.text().replace("&nbsp;", " ")
    day = app.bench.frame.time
    assert profile.plot.plotItem.getAxis("bottom").labels[times.seconds(day)] == f"{day.day} {day:%b %Y}"


def test_rules_that_did_not_apply_are_folded_and_symbols_come_second(app, tmp_path):
    app.open(k012(tmp_path / "in", K))
    app.click(*MADRID)
    pixel = app.bring(app.window.pixel)
    assert pixel.sentence.startswith(f"The reflectance is red {K[0, 0, 0, 0]:.2f}"[:-1])
    assert not pixel.rules.isVisible() and not pixel.applied.text()
    app.qtbot.keyClick(pixel.rule_fold.button, Qt.Key.Key_Space)
    assert pixel.rules.isVisible() and "unrealistic best-angle reflectance (Ropt)" in pixel.rules.toPlainText()
    assert "sun at 45°" in tooltip_on(pixel.rules, "best-angle")
    assert "Variance of the red reflectance (C1/C00)" in pixel.details.toPlainText()


def test_the_pixel_follows_playback(app, tmp_path):
    for day in range(1, 8):
        vega(tmp_path / "week", 1000 + 100 * day, time=datetime(2020, 6, day))
    app.open(tmp_path / "week")
    app.click(*MADRID)
    pixel, seen = app.bring(app.window.pixel), set()
    app.bench.play(True)

    def step():
        app.bench.step(1, wrap=True)  # far more often than the panel waits for rest
        seen.add(pixel.sentence)
        return len(seen) > 3

    app.qtbot.waitUntil(step, timeout=30_000)
    app.bench.play(False)
    app.settle()
    assert pixel.sentence.startswith(f"LAI is 1.{app.bench.frame.time.day}0 ±")


def two_runs(app, data):
    app.open(data / "brdf/k012-mozambique")
    app.do("box")
    app.drag(app.point(32.5, -21), app.point(35, -24.5))
    app.settle()
    panel = app.window.reprocess.content
    assert panel.isVisible() and not app.bench.document.runs and not app.bench.document.draft.preview
    app.press(panel.run_button)
    app.type(panel.method.editor.rows["b"].box.lineEdit(), "0.7")
    app.press(panel.run_button)
    return panel


def test_a_run_appears_beside_the_one_before_with_what_was_changed(app, data):
    panel = two_runs(app, data)
    rows, bench = panel.method.editor.rows, app.bench
    assert captions_for(bench) == [["LAI · run 1 · b = 0.945"], ["LAI · run 2 · b = 0.7"]]
    assert panel.changes.text() == "Changed since “run 1”: b 0.945 → 0.7." and bench.series.folder == "run 2"
    assert [name for name, row in rows.items() if row.label.text().startswith("●")] == ["b"]

    app.press(rows["b"].reset)
    app.type(rows["a0"].box.lineEdit(), "1.2")
    assert panel.method.changes.text().endswith(": a0 1.07 → 1.2") and not rows["b"].reset.isEnabled()
    app.press(panel.run_button)
    assert captions_for(bench) == [["LAI · run 2 · a0 = 1.07, b = 0.7"], ["LAI · run 3 · a0 = 1.2, b = 0.945"]]
    app.press(panel.method.reset_button)
    assert rows["a0"].box.value() == 1.07 and not panel.method.reset_button.isEnabled()

    app.choose(panel.runs, "run 2")
    app.press(panel.difference_button)
    old, _, difference = (
        scene.pixels(None, scene.grid.whole).value for scene in (*bench.rendered.sources, *bench.rendered.scenes)
    )
    assert np.nanmedian(difference / old) == pytest.approx(0.945 / 0.7 - 1, abs=0.002)  # LAI goes as 1 / b
    app.press(panel.beside_button)
    assert [each.shown[0].series.folder for each in bench.maps] == ["run 1", "run 2"]


def test_quitting_offers_to_save_the_runs_in_a_workspace(app, data, tmp_path):
    two_runs(app, data)
    app.answers += ["save", None]
    assert not app.window.close() and len(app.bench.runs.unsaved) == 2  # no file was named
    app.answers += ["save", tmp_path / "work.vegaview"]
    assert not app.window.close()
    app.qtbot.waitUntil(lambda: not app.window.isVisible(), timeout=30_000)
    app.close()
    app.start()
    app.open(tmp_path / "work.vegaview")
    assert [run.folder for run in app.bench.document.runs] == [tmp_path / "work-runs" / f"run {n}" for n in (1, 2)]
    assert app.bring(app.window.reprocess).changes.text() == "Changed since “run 1”: b 0.945 → 0.7."
    assert len(app.bench.maps) == 2 and not app.bench.unsaved


@pytest.mark.parametrize(("at", "answer"), [("Accept", "save"), ("Destructive", "discard"), ("Reject", "stay")])
def test_each_button_of_the_question_gives_its_answer(qtbot, at, answer):
    def press():
        box = QApplication.activeModalWidget()
        qtbot.mouseClick(next(each for each in box.buttons() if box.buttonRole(each).name == f"{at}Role"), LEFT)

    QTimer.singleShot(0, press)
    assert asking.how_to_leave(None, ["the run “run 1”"]) == answer


def test_a_validation_leads_with_the_scatter_and_an_outlier_leads_to_its_pair(app, tmp_path):
    days = [f"2020-{month:02}-15" for month in range(1, 13)]
    truth = np.arange(12) / 4 + 1
    product = truth + np.where(np.arange(12) == 8, 2.9, 0.5)  # so B = 0.7, and RMSD = √((11/4 + 8.41)/12) = 0.964
    for name, values in (("product", product), ("ground", truth)):
        rows = [["Retiro", *MADRID[::-1], day, value] for day, value in zip(days, values, strict=True)]
        app.open(table(tmp_path / f"{name}.csv", "site,lat,lon,date,lai", rows))
    app.do("validate")
    view = app.window.validation.content
    app.choose(view.form.candidate, "product")
    app.press(view.run_button)
    page, scatter = view.overview, view.overview.scatter
    assert scatter.isVisible() and page.lead.toPlainText().startswith(
        "LAI lies 0.70 above the reference on average, and typically differs from it by 0.96, over 12 pairs at 1 site."
    )
    assert "+0.70" in page.figures.toPlainText() and page.outliers.topLevelItem(0).text(2) == "+2.90"
    at = scatter.mapFromScene(scatter.plotItem.vb.mapViewToScene(QPointF(3, 5.9))) + QPoint(3, 2)
    app.qtbot.mouseMove(scatter.viewport(), at)
    assert scatter.hint.isVisible() and scatter.hint.text().startswith("Retiro, 2020-09-15")
    app.qtbot.mouseClick(scatter.viewport(), LEFT, PLAIN, at)
    app.settle()
    profile = app.window.profile.content
    assert (app.bench.document.picked.name, f"{app.view.time:%F}") == ("Retiro", "2020-09-15")
    assert profile.isVisible() and profile.plot.ring.getData()[1] == pytest.approx([3, 5.9])
    assert profile.plot.ring.scene() and np.ravel(scatter.ring.getData()) == pytest.approx([3, 5.9])

    app.do("validate")
    page.outliers.setCurrentItem(page.outliers.topLevelItem(1))
    app.qtbot.keyClick(page.outliers, Qt.Key.Key_Return)
    app.settle()
    assert np.diff(profile.plot.ring.getData()[1]) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("start", "end", "labels"),
    [
        ("2003-06-01", "2008-02-01", ["2004", "2005", "2006", "2007", "2008"]),
        ("2019-12-20", "2020-08-10", ["Jan 2020", "Mar 2020", "May 2020", "Jul 2020"]),
        ("2020-02-27T18", "2020-03-01T06", ["28 Feb 2020", "29 Feb 2020", "1 Mar 2020"]),
    ],
)
def test_every_label_of_a_date_axis_has_its_year(start, end, labels):
    seconds = [times.seconds(datetime.fromisoformat(each)) for each in (start, end)]
    assert list(date_ticks(*seconds, 240).values()) == labels

"""Extractions and transects, made with the mouse, and checked in the files that result."""

import json
import threading

import numpy as np
import pandas as pd
import pytest
import shapely
from builders import netcdf, table
from driver import LEFT, PLAIN
from PySide6.QtCore import QPointF, Qt

from vegaview.base import times
from vegaview.gui.dialogs import asking, extract_dialog
from vegaview.workbench import edits, extracting, workspace


@pytest.fixture
def opened(app, tmp_path):
    """LAI is a tenth of the whole degrees of latitude, plus the date's position."""
    lat, lon = np.arange(19.5, 0, -1), np.arange(0.5, 20)
    lai = np.broadcast_to(np.arange(4)[:, None, None] + np.floor(lat)[:, None] / 10, (4, 20, 20)).astype("f4")
    app.open(netcdf(tmp_path / "lai.nc", {"LAI": (lai, {})}, lat, lon, [0, 10, 20, 30]))
    return app


def test_a_drawn_line_gives_charts_files_and_is_kept(opened, tmp_path):
    app = opened
    app.do("line")
    app.drag(app.point(5.5, 2.5), app.point(5.5, 17.5))
    app.settle()
    panel = app.window.transect.content
    assert panel.isVisible() and panel.through_time.isVisible() and not app.window.below.tabBar().isVisible()
    assert panel.along.chart.marks[1].y[[0, -1]] == pytest.approx([0.2, 1.7])
    view, third = panel.through_time, app.bench.series.times[2]
    at = view.mapFromScene(view.plotItem.vb.mapViewToScene(QPointF(times.seconds(third), 800)))
    app.qtbot.mouseClick(view.viewport(), LEFT, PLAIN, at)
    app.settle()
    assert app.view.time == third and panel.along.chart.marks[1].y[0] == pytest.approx(2.2)
    app.type(app.window.display.expression, "value < 3")
    app.press(panel.table_button, tmp_path / "t.csv")
    found = pd.read_csv(tmp_path / "t.csv").query("date == '2020-01-21'")
    np.testing.assert_allclose(found.value, (2 + np.floor(found.lat) / 10).where(found.lat < 10), rtol=1e-6)
    assert found.distance_km.max() == pytest.approx(15 * 110.6, rel=0.01)
    app.press(panel.figure_button, tmp_path / "t.svg")
    assert "Distance (km)" in (tmp_path / "t.svg").read_text("utf-8")
    app.do("workspace", tmp_path / "w.vegaview")
    assert workspace.load(tmp_path / "w.vegaview")[0].transect == app.bench.document.transect
    app.choose(panel.axis, "longitude")
    assert panel.diagram.centres.tolist() == np.arange(0.5, 20).tolist()
    app.do("pick")
    app.click(10.5, 10.5)
    assert app.window.profile.isVisible() and app.window.below.tabBar().isVisible()
    app.do("bands")
    assert panel.isVisible() and panel.diagram.means.value[:, 0] == pytest.approx(np.arange(20) / 10)
    app.press(panel.close_button)
    assert app.window.profile.isVisible() and not panel.isVisible()
    app.do("undo")
    assert panel.isVisible() and panel.diagram.axis == "latitude"


def test_clicked_corners_and_a_diagram_that_is_stopped(opened, monkeypatch):
    app, held, read = opened, threading.Event(), extracting.diagram_of
    monkeypatch.setattr(
        extracting,
        "diagram_of",
        lambda asked, series, *rest: (len(series.frames) > 1 and held.wait(20), read(asked, series, *rest))[1],
    )
    app.do("line")
    for place in ((2.5, 2.5), (2.5, 12.5), (12.5, 12.5)):
        app.qtbot.mouseClick(app.canvas, LEFT, PLAIN, app.point(*place))
    app.qtbot.keyClick(app.canvas, Qt.Key.Key_Return)
    panel = app.window.transect.content
    app.qtbot.waitUntil(lambda: panel.along.chart is not None)  # the shown date does not wait for the others
    assert len(app.bench.document.transect.line.corners) == 3 and panel.diagram is None
    app.window.commands["cancel"].trigger()
    held.set()
    app.settle()
    assert "stopped" in panel.waiting.text() and panel.diagram is None
    app.press(panel.again_button)
    assert panel.diagram.means.value[-1].tolist() == pytest.approx([1.2, 2.2, 3.2, 4.2])


def test_the_form_extracts_sites_and_polygons(opened, tmp_path, monkeypatch):
    app, out, forms, ask = opened, tmp_path / "o.csv", [], extract_dialog.ExtractForm.ask
    monkeypatch.setattr(extract_dialog.ExtractForm, "ask", lambda form: (forms.append(form), ask(form)))

    def extract(places, *answers, fill=lambda form: None):
        monkeypatch.setattr(
            asking, "confirmed", lambda *_: (app.choose(forms[-1].places, places), fill(forms[-1]), True)
        )
        app.do("extract", *answers, out)
        return pd.read_csv(out)

    def later_and_wider(form):
        form.start.show_day(app.bench.series.times[3])
        form.size.setValue(3)

    sites = table(tmp_path / "s.csv", "site,lat,lon", [("a", 5.5, 3), ("b", 15.5, 3)])
    found = extract("Sites from", sites, fill=later_and_wider)
    assert found.value.tolist() == pytest.approx([3.5, 4.5], abs=1e-3) and found.n.tolist() == [9, 9]
    assert "2 rows for 2 sites" in app.message
    (tmp_path / "r.geojson").write_text(json.dumps(shapely.box(1, 4, 3, 5).__geo_interface__))
    app.bench.apply(edits.filter_by("value < 2"))
    found = extract("Polygons from", tmp_path / "r.geojson")
    np.testing.assert_allclose(found.value, [0.4, 1.4, np.nan, np.nan], rtol=1e-6)
    app.click(10.5, 7.5)
    assert extract("picked", fill=lambda form: app.choose(form.classes, "built-in")).class_name.notna().all()

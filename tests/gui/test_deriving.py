"""The Derive panel, worked by mouse and keyboard. The right values follow from how the cube is built."""

import threading
import time
from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray
from builders import read_csv
from driver import LEFT

from vegaview.base.progress import current
from vegaview.processing.through_time.tile_sweep import Sweep

PLACE = 10.25, 45.25
MONTHS = [datetime(year, month, 15) for year in range(2010, 2016) for month in range(1, 13)]


def lai(year, month):
    """A yearly cycle that peaks in July, on a rise of 0.1 a year."""
    return 2 - np.cos(2 * np.pi * (month - 1) / 12) + 0.1 * (year - 2010)


@pytest.fixture
def panel(app, tmp_path):
    values = np.array([lai(day.year, day.month) for day in MONTHS], np.float32)[:, None, None] * np.ones((1, 4, 4))
    coords = {"time": MONTHS, "lat": 46.25 - 0.5 * np.arange(4), "lon": 9.25 + 0.5 * np.arange(4)}
    xarray.Dataset({"LAI": (("time", "lat", "lon"), values)}, coords).to_netcdf(tmp_path / "cube.nc")
    app.open(tmp_path / "cube.nc")
    app.do("derive")
    return app.window.derive.content


def profile(app, path):
    app.click(*PLACE)
    app.do("csv", path)
    return [float(row["value"]) for row in read_csv(path)]


def test_an_aggregate_is_shown_changed_saved_undone_and_removed(app, panel, tmp_path):
    fields = panel.through_time.options["aggregate"].fields
    app.choose(fields["statistic"], "Maximum")
    app.press(panel.show_button)
    assert profile(app, tmp_path / "a.csv") == pytest.approx(3 + 0.1 * np.arange(6))
    app.choose(fields["statistic"], "Mean")
    app.type(panel.through_time.expression, "value > 2.93")
    kept = [[v for month in range(1, 13) if (v := lai(year, month)) > 2.93] for year in range(2010, 2016)]
    assert profile(app, tmp_path / "b.csv") == pytest.approx([np.mean(each) for each in kept], abs=1e-5)
    assert len(app.bench.document.derived) == 1

    app.press(panel.save_button, tmp_path / "means.nc")
    with netCDF4.Dataset(tmp_path / "means.nc") as file:
        assert file["LAI"][:, 0, 0].tolist() == pytest.approx([np.mean(each) for each in kept], abs=1e-5)
    while panel.through_time.expression.text():
        app.do("undo")
    assert fields["statistic"].value == "max"
    app.press(panel.remove_button)
    assert not app.bench.document.derived and len(app.bench.series.frames) == 72


def test_an_anomaly_is_explained_chained_and_kept_in_a_workspace(app, panel, tmp_path):
    app.choose(panel.operation, "Anomaly")
    baseline = panel.through_time.options["anomaly"].fields["baseline"]
    app.type(baseline, "2010")
    assert "Baseline" in panel.note.text() and not panel.show_button.isEnabled()
    app.type(baseline, "2010 to 2012")
    assert app.picture.legend.limits[0] == -app.picture.legend.limits[1]
    assert profile(app, tmp_path / "a.csv") == pytest.approx(np.repeat(0.1 * np.arange(-1, 5), 12), abs=1e-5)
    pixel = app.bring(app.window.pixel)
    assert "below what is usual for January" in pixel.sentence and pixel.charts.views[0].isVisible()

    app.do("derive")
    app.choose(panel.operation, "Aggregate")
    app.choose(panel.through_time.source.series, "Anomaly")
    app.press(panel.show_button)
    app.do("workspace", tmp_path / "work.vegaview")
    app.close()
    app.start()
    app.open(tmp_path / "work.vegaview")
    assert profile(app, tmp_path / "b.csv") == pytest.approx(0.1 * np.arange(-1, 5), abs=1e-5)
    assert app.bring(app.window.derive).through_time.source.series.value.operation == "anomaly"


def test_a_formula_gets_a_row_for_each_name(app, panel, tmp_path):
    app.choose(panel.operation, "Formula")
    app.type(panel.formula.text, "2 * (now -")
    assert not panel.show_button.isEnabled() and not app.bench.document.derived
    app.type(panel.formula.text, "2 * (now - first)")
    app.choose(panel.formula.rows["first"].date, "Always 2010-01-15")
    app.press(panel.update_button)
    right = [2 * (lai(day.year, day.month) - 1) for day in MONTHS]
    assert profile(app, tmp_path / "a.csv") == pytest.approx(right, abs=1e-5)


def test_a_slow_map_shows_its_progress_and_can_be_stopped(app, panel, monkeypatch):
    run, free = Sweep.run, threading.Event()

    def slowly(*given):
        while not free.is_set():
            current().report(0.5, "half")
            time.sleep(0.01)
        return run(*given)

    monkeypatch.setattr(Sweep, "run", slowly)
    app.qtbot.mouseClick(panel.show_button, LEFT)
    app.qtbot.waitUntil(app.window.status.task.isVisible, timeout=20_000)
    app.qtbot.mouseClick(app.window.status.task.cancel_button, LEFT)
    app.qtbot.waitUntil(lambda: app.canvas.message.startswith("Stopped"), timeout=20_000)
    free.set()
    app.do("next")
    assert not app.canvas.message and app.picture.time == datetime(2011, 1, 1)


def test_a_profile_of_one_number_has_an_axis_around_it(app, panel):
    app.choose(panel.through_time.options["aggregate"].fields["by"], "All dates")
    app.press(panel.show_button)
    app.click(*PLACE)
    low, high = app.window.profile.content.plot.viewRange()[1]
    assert 1.5 < low < 2.25 < high < 3

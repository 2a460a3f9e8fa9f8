import filecmp
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import threading
import time
from collections import defaultdict
from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
from builders import DAY, MADRID, netcdf, read_csv, vega
from driver import LEFT, PLAIN
from PIL import Image
from PySide6.QtCore import QDate, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QDialog, QTextBrowser, QTreeWidget

import vegaview.io
from vegaview.base import times
from vegaview.gui.shell.app import report_unexpected
from vegaview.io import formats
from vegaview.io.cache import repacked
from vegaview.io.containers.container import Array
from vegaview.io.tables import points
from vegaview.render import colours
from vegaview.workbench import edits

RAMP = np.arange(100).reshape(10, 10) * 10
CONGO, SAHEL = (22, 0.5), (0, 13)


@pytest.fixture
def week(tmp_path):
    for day in range(5):
        snow = (RAMP == 440) & (day == 2)
        for variable in ("LAI", "FVC"):
            vega(
                tmp_path / "week",
                np.where(snow, -10, RAMP + day),
                np.where(snow, -30, 300),
                np.where(snow, 37, 5),
                variable,
                DAY + timedelta(day),
            )
    return tmp_path / "week"


def test_real_files_show_their_known_values_under_the_cursor(app, data):
    app.open(data / "lsasaf")
    app.choose(app.window.toolbar.product, "LST")
    app.type(app.window.toolbar.place, "24.41234N 1.442672W")
    app.wheel(app.point(-1.442672, 24.41234), 6)
    place, pixel, value, flags = app.hover(app.point(-1.442672, 24.41234))
    assert (place[:4], pixel, value) == ("24.4", "NAfr col 570, line 300", "LST 58.56 ± 3.11 °C") and "bit 13" in flags
    assert "58.56" in app.window.pixel.content.values.text()
    app.choose(app.window.toolbar.product, "MLST")
    app.type(app.window.toolbar.place, "20, 5")
    assert "MLST-AS is 38.70" in app.window.pixel.content.sentence


def test_an_empty_window_offers_the_demo_and_takes_a_drop(app, week, demo, monkeypatch):
    monkeypatch.setattr("vegaview.workbench.workbench.make_demo", lambda progress: demo)
    app.press(app.window.welcome.demo_button)
    assert app.picture.simulated and "SIMULATED" in app.window.windowTitle()
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(week))])
    app.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, mime, LEFT, PLAIN))
    app.settle()
    assert app.bench.series.source == "LSA SAF MSG" and not app.picture.simulated


def test_a_bad_file_gets_a_message_and_the_others_open(app, week):
    (week / "HDF5_LSASAF_MSG_LAI_Euro_202001010000").write_text("<html>login</html>")
    app.open(week)
    assert "202001010000 is a web page" in app.message and len(app.bench.series.frames) == 5
    app.bench.series.frames[1].paths[0].unlink()
    app.do("next")
    assert "moved or deleted" in app.canvas.message
    vega(week, 1000, time=DAY + timedelta(9))
    app.do("refresh")
    assert [each.day for each in app.bench.series.times] == [15, 17, 18, 19, 24] and app.canvas.shown


def test_nine_tenths_across_a_pixel_and_its_outline_and_value(app, week):
    app.open(week)
    at = app.point(*map(float, app.picture.grid.lonlat(4.9, 4.9)))
    assert app.hover(at)[1:] == ["col 5, line 5", "LAI 0.44 ± 0.30 m²/m²", "land, observed"]
    assert app.picture.cells[1][4, 4] == "0.44"


def test_space_and_the_far_side_are_off_the_disk(app, demo):
    app.open(demo)
    assert app.hover(QPoint(5, 60))[0] == "Off the disk"
    app.type(app.window.toolbar.place, "0, 180")
    assert app.message.startswith("Off the disk") and app.bench.document.picked is None
    app.type(app.window.toolbar.place, "somewhere")
    assert "No country, town or loaded site is called" in app.message


@pytest.mark.parametrize("projection", ["Native", "Latitude", "Equal"])
def test_pan_and_zoom_keep_the_place_under_the_cursor(app, week, projection):
    app.open(week)
    app.choose(app.window.display.projection, projection)
    at = app.point(*MADRID)
    app.wheel(at, 2)
    app.drag(at, at + QPoint(60, -30))
    app.settle()
    assert (app.point(*MADRID) - at - QPoint(60, -30)).manhattanLength() <= 2
    assert app.hover(app.point(*MADRID))[1] == "col 5, line 5"


def test_zoom_limits_and_pins_stay_when_the_date_or_product_changes(app, week):
    app.open(week)
    app.wheel(app.point(*MADRID), 2)
    app.type(app.window.display.high, "0,5")
    app.click(*MADRID, Qt.KeyboardModifier.ShiftModifier)
    before = app.view.camera, app.bench.document.pins
    app.qtbot.keyClick(app.canvas, Qt.Key.Key_Right)
    app.choose(app.window.toolbar.product, "FVC")
    assert (app.view.camera, app.bench.document.pins) == before and app.picture.time == DAY + timedelta(1)
    app.choose(app.window.toolbar.product, "LAI")
    assert app.picture.legend.limits == (0, 0.5) and len(before[1]) == 1
    app.do("fit")
    app.press(app.window.display.stretch_button)
    assert app.picture.legend.limits == pytest.approx((0.02, 0.97), abs=0.01)


def test_slider_calendar_and_playback(app, week):
    app.open(week)
    timeline = app.window.timeline
    app.qtbot.mouseClick(timeline.slider, LEFT, PLAIN, QPoint(timeline.slider.width() * 3 // 4, 10))
    assert app.view.time.day == 18
    app.qtbot.mouseClick(timeline.date_button, LEFT)
    timeline.calendar.clicked.emit(QDate(2020, 6, 16))
    assert timeline.date_button.text() == "2020-06-16"
    app.qtbot.mouseClick(timeline.play_button, LEFT)
    app.qtbot.waitUntil(lambda: app.view.time.day == 15, timeout=20_000)


def test_layers_flags_and_the_filter(app, week):
    app.open(week)
    app.bench.apply(edits.go_to_date(DAY + timedelta(2)))

    def colour():
        return (
            app.canvas.grab()
            .toImage()
            .pixelColor(app.point(*map(float, app.picture.grid.lonlat(4.25, 4.25))))
            .name()
            .upper()
        )

    app.choose(app.window.toolbar.layer, "Why missing")
    assert colour() == colours.CODES[-30] and (colours.CODES[-30], "−30 snow") in app.picture.legend.items
    app.choose(app.window.toolbar.layer, "Value")
    flags, land = app.window.flags, app.canvas.shown[0].sheet.backdrop.inks.land.upper()
    assert [flags.items[key].text(1) for key in ("land", "snow")] == ["100", "1"] and colour() == land
    flags.scrollToItem(flags.items["snow"])
    app.qtbot.mouseClick(
        flags.viewport(), LEFT, PLAIN, flags.visualItemRect(flags.items["snow"]).topLeft() + QPoint(10, 7)
    )
    app.settle()
    assert app.picture.legend.items == ((colour(), "snow"),) and colour() != land
    app.type(app.window.display.expression, "snwo")
    assert "did you mean 'snow'" in app.window.display.problem.text() and app.canvas.shown
    app.type(app.window.display.expression, "value > 0.9")
    assert (app.picture.cells[1] != "").sum() == 10 and app.window.display.problem.isHidden()


def test_every_brdf_dataset_is_a_layer(app, demo):
    app.open(demo / "brdf")
    layer = app.window.toolbar.layer
    assert {"C1/K1", "C3/C12", "C2/Q-Flag", "C3/Z_Age"} <= {layer.itemText(at) for at in range(layer.count())}
    app.choose(layer, "C3/Z_Age")
    assert app.picture.legend.title == "C3/Z_Age (days)"


def test_a_click_plots_the_profile_with_its_gap_and_exports_it(app, week, tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "America/Los_Angeles")
    getattr(time, "tzset", int)()
    app.open(week)
    app.click(*MADRID)
    panel = app.window.profile.content
    band, line, _ = panel.plot.chart.marks
    assert line.y == pytest.approx([0.44, 0.441, np.nan, 0.443, 0.444], nan_ok=True) and band.low[0] == pytest.approx(
        0.14
    )
    assert [gap[3] for gap in panel.strip.gaps] == ["snow"] and "snow" in panel.legend.text()
    axis, midnight = panel.plot.getAxis("bottom"), times.seconds(DAY)
    assert axis.tickStrings([midnight], 1, 86400) == ["15 Jun 2020"]
    at = panel.plot.mapFromScene(panel.plot.plotItem.vb.mapViewToScene(QPointF(midnight + 3 * 86400, 0.44)))
    app.qtbot.mouseClick(panel.plot.viewport(), LEFT, PLAIN, at)
    assert app.view.time == DAY + timedelta(3)
    panel.overlays.aboutToShow.emit()
    panel.overlays.actions()[0].trigger()
    app.type(panel.size_box.lineEdit(), "3")
    app.press(panel.by_year)
    app.do("csv", tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    assert [(row["series"][:3], row["time"][:10], row["pixels"]) for row in rows[2::5]] == [
        ("LAI", "2020-06-17", "8"),
        ("FVC", "2020-06-17", "8"),
    ]
    monkeypatch.undo()
    getattr(time, "tzset", int)()


def test_sites_and_point_tables(app, demo, data):
    app.open(demo)
    app.do("sites", data / "sites/LANDVAL2.csv")
    app.type(app.window.toolbar.place, "abracos_hill")
    assert app.bench.document.picked.lat == -10.76 and app.window.profile.content.drawn.traces[0].site == "ABRACOS_HILL"
    app.do("close")
    app.do("unpin")
    app.open(next(data.glob("reference/appeears*")))
    (trace,) = app.window.profile.content.drawn.traces
    assert (trace.site, trace.points[0].value) == ("HBK", 0.5)
    app.bench.apply(edits.go_to_date(datetime(2016, 12, 30)))
    app.settle()
    assert "LAI 0.50 ± 0.10 m²/m², good quality, Terra, mixed cloud" in app.window.pixel.content.records.text()


def test_a_missing_pixel_is_explained_by_the_retrievals_own_rules(app, demo):
    app.open(demo)
    scene = app.bench.rendered.scenes[0]
    pixels = scene.pixels(None, scene.grid.whole)
    app.type(
        app.window.toolbar.place, "{1:.3f}, {0:.3f}".format(*scene.grid.centre(*np.argwhere(pixels.code == -31)[20]))
    )
    panel = app.window.pixel.content
    assert panel.sentence == "LAI is missing because the reflectance shows traces of snow."
    assert "Traces of snow" in panel.applied.text() and "code -31" in panel.applied.text()
    assert panel.charts.views[0].chart.title == "What the sensor saw"
    app.do("fit")
    app.click(*CONGO)
    value = pixels.value[scene.grid.pixel_at(app.bench.document.picked.lon, app.bench.document.picked.lat)]
    assert f"LAI is {value:.2f} ±" in panel.sentence and "choice of model" in panel.budget.text()
    assert all(words in panel.details.text() for words in ("evergreen broadleaf", "0.68", "3.0", "Quality class"))
    app.press(panel.chart_fold.button)
    titles = [view.chart.title[:11] for view in (*panel.charts.views, *panel.more_charts.views)]
    assert titles == ["Between soi", "How likely ", "Reflectance"]


def test_metadata_and_help(app, week):
    app.open(week)
    app.do("metadata")
    tree = app.window.findChild(QDialog).findChild(QTreeWidget)
    assert tree.findItems("COFF", Qt.MatchFlag.MatchRecursive)[0].text(1) == "113"
    for name in ("shortcuts", "flags", "about"):
        app.do(name)
    text = " ".join(page.toPlainText() for page in app.window.findChildren(QTextBrowser))
    assert all(words in text for words in ("Ctrl+O", "traces of snow", "Natural Earth"))
    assert all(action.toolTip() for action in app.window.commands.values())


def test_comparing_two_dates(app, week):
    app.open(week)
    app.do("compare")
    panel = app.window.comparison.content
    app.choose(panel.date, "2020-06-19")
    app.do("fit")
    assert (panel.found.a.size, panel.found.bias) == (100, pytest.approx(0.004)) and "Same grid" in panel.text.text()
    assert "A: LAI 0.44" in app.hover(app.point(*MADRID))[2] and app.window.map.second.twin_cursor
    app.choose(panel.mode, "Swipe")
    app.drag(QPoint(app.canvas.width() // 2, 200), QPoint(app.canvas.width() // 4, 200))
    assert len(app.canvas.shown) == 2 and app.canvas.swipe == pytest.approx(0.25, abs=0.01)
    app.choose(panel.mode, "Difference")
    assert float(app.picture.cells[1][4, 4]) == pytest.approx(0.004, abs=1e-6)


def test_regions_by_polygon_bounds_and_country(app, demo):
    app.open(demo)
    panel = app.bring(app.window.regions)
    app.do("polygon")
    for place in ((15, -3), (27, -3), (21, 4)):
        app.click(*place)
    app.qtbot.keyClick(app.canvas, Qt.Key.Key_Return)
    app.settle()
    assert panel.found.area == pytest.approx(12 * 7 / 2 * 111**2, rel=0.12) and panel.found.mean > 2.5
    app.do("region_bounds", "0 20 10 28")
    assert panel.found.mean < 0.2 and panel.found.flag_shares["land"] == pytest.approx(1)
    app.do("region_country", "Zambia")
    app.press(panel.series)
    means = [point.value for point in app.window.profile.content.drawn.traces[0].points]
    assert len(means) == 36 and means[3] > 2 * means[22] and not app.bench.document.runs


def test_quality_control_in_the_window(app, demo):
    app.open(demo)
    app.do("quality")
    assert app.picture.legend.title == "LAI quality" and "Mean of LAI" in app.canvas.shown[0].caption
    assert len(app.window.findChild(QDialog).findChildren(type(app.window.pixel.content.charts))[0].views) == 5
    app.do("undo")
    assert app.picture.legend.title == "LAI (m²/m²)"


def test_exports_from_the_window(app, week, tmp_path):
    app.open(week)
    app.type(app.window.display.expression, "value > 0.5")
    for action, name in (("data", "a.tif"), ("animation", "a.gif")):
        app.do(action, tmp_path / name)
    assert Image.open(tmp_path / "a.gif").n_frames == 5
    app.open(tmp_path / "a.tif")
    app.type(app.window.display.expression, "valid")
    assert (app.picture.cells[1] != "").sum() == 49


def test_a_workspace_recent_files_and_the_layout_come_back(app, week, tmp_path):
    app.open(week)
    app.choose(app.window.toolbar.product, "FVC")
    app.do("last")
    app.wheel(app.point(*MADRID), 3)
    app.click(*MADRID, Qt.KeyboardModifier.ShiftModifier)
    app.do("region_country", "Spain")
    app.do("workspace", week / "work.vegaview")
    app.do("sidebar")
    before = app.bench.series.label, app.view.time, app.view.camera, app.bench.document.pins, app.bench.document.regions
    app.close()
    moved = shutil.move(week, tmp_path / "moved")
    app.start()
    assert app.window.saved_layout.recent == [str(week / "work.vegaview"), str(week)]
    app.open(moved / "work.vegaview")
    assert (
        app.bench.series.label,
        app.view.time,
        app.view.camera,
        app.bench.document.pins,
        app.bench.document.regions,
    ) == before
    assert app.canvas.shown and not app.window.data.isVisible() and not app.message


def test_files_are_never_read_on_the_gui_thread(app, demo, data, tmp_path, monkeypatch):
    threads = defaultdict(set)

    def spy(owner, name, label=None):
        real = getattr(owner, name)

        def spying(*arguments, **options):
            found = real(*arguments, **options)
            threads[label or type(found).__name__].add(threading.current_thread().name)
            return found

        monkeypatch.setattr(owner, name, spying)

    def descendants(kind):
        return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]

    for module in pkgutil.walk_packages(vegaview.io.__path__, "vegaview.io."):
        importlib.import_module(module.name)
    spy(formats, "open_container")
    for kind in descendants(Array):
        spy(kind, "read", "an array")
    for owner, name in ((h5py.h5f, "open"), (filecmp, "cmp"), (repacked, "signature"), (points, "read_records")):
        spy(owner, name, name)
    classic = netcdf(tmp_path / "a.nc", {"LAI": (np.ones((2, 2), "f4"), {})}, [1, 2], [1, 2], form="NETCDF3_CLASSIC")
    reference = [
        "test_modis.hdf",
        "Lai_500m_2017_149_LU.tif",
        "MOD15A2H-arcachon-2004.nc",
        "MOD15A2.fn_usmafort.EXAMPLE.txt",
    ]
    others = [
        vega(tmp_path / "old", 1).parent,
        vega(tmp_path / "new", 2).parent,
        classic,
        data / "brdf/k012-mozambique",
    ]
    for path in [*others, *(data / "reference" / name for name in reference)]:
        app.open(path)
        app.qtbot.mouseClick(app.canvas, LEFT, PLAIN, app.canvas.rect().center())
    app.open(demo)
    app.click(*SAHEL)
    app.press(app.bring(app.window.reprocess).preview)
    for action in ("compare", "metadata", "quality", "validate", "undo"):
        app.do(action)
    app.do("workspace", tmp_path / "a.vegaview")
    app.open(tmp_path / "a.vegaview")
    assert {"PlainHdf5", "Hdf5", "TileFile", "Hdf4", "NetCdf3", "GeoTiff", "an array", "cmp", "read_records"} <= set(
        threads
    )
    assert [label for label, names in threads.items() if "MainThread" in names] == []


def test_close_all_leaves_the_window_as_it_started(app, demo):
    app.open(demo)
    app.click(*CONGO, Qt.KeyboardModifier.ShiftModifier)
    app.do("region_country", "Zambia")
    panel = app.bring(app.window.reprocess)
    app.type(panel.method.editor.rows["b"].box.lineEdit(), "1.26")
    app.window.flags.items["snow"].setCheckState(0, Qt.CheckState.Checked)
    app.type(app.window.display.expression, "land")
    app.type(app.window.toolbar.place, "nowhere")
    app.window.commands["play"].trigger()
    app.do("close")
    assert not app.message and app.window.welcome.isVisible() and not app.window.commands["undo"].isEnabled()
    app.open(demo)
    assert (panel.method.editor.rows["b"].box.value(), panel.inputs.region.currentText()) == (0.945, "The whole grid")
    assert not (panel.preview.isChecked() or app.window.display.expression.text() or app.window.profile.isVisible())
    assert not app.picture.legend.items and app.picture.time == app.bench.series.times[0]


def test_undo_and_redo_from_the_menu(app, week):
    app.open(week)
    app.type(app.window.display.high, "0.5")
    app.do("next")
    app.do("next")
    assert app.window.commands["undo"].text() == "&Undo the change of date"
    app.do("undo")
    assert app.picture.time == DAY and app.picture.legend.limits == (0, 0.5)
    app.do("undo")
    assert app.picture.legend.limits == (0, 7) and app.window.display.high.text() == "7"
    app.do("undo")
    assert app.window.welcome.isVisible()
    for _ in range(3):
        app.do("redo")
    assert app.picture.time == DAY + timedelta(2) and app.picture.legend.limits == (0, 0.5)


def test_an_unexpected_error_shows_a_short_message_and_is_logged(app, week, monkeypatch):
    from vegaview.base.folders import log_file

    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    report_unexpected(app.window)
    monkeypatch.setattr("vegaview.workbench.opening.scan", lambda *_: 1 / 0)
    app.open(week)
    assert str(log_file()) in app.message and "ZeroDivisionError" in log_file().read_text()
    sys.excepthook(KeyError, KeyError("in a slot"), None)
    assert "KeyError" in app.message
    log_file().unlink()


@pytest.mark.filterwarnings("always")
def test_a_numpy_warning_in_a_worker_is_harmless(app, recwarn):
    results = []
    app.bench.tasks.start("figures", lambda _: np.log(np.zeros(1))[0], results.append)
    app.settle()
    assert results == [-np.inf] and not app.message and recwarn.pop(RuntimeWarning)


def test_screenshot_at_150_percent_lines_up(tmp_path):
    """One bright pixel in the middle of the grid must lie in the middle of the map, half as large again."""
    path = vega(tmp_path, np.pad([[7000]], 4), time=datetime(2020, 1, 1))
    boxes = {}
    for scale in ("1", "1.5"):
        words = [sys.executable, "-m", "vegaview", path, "--screenshot", tmp_path / "a.png"]
        subprocess.run(words, check=True, env=os.environ | {"QT_SCALE_FACTOR": scale, "QT_OPENGL": "none"}, timeout=100)
        image = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
        rows, cols = np.nonzero((image[: len(image) * 3 // 4] == colours.colour_map("vegetation")[-1, :3]).all(axis=2))
        boxes[scale] = np.percentile([cols, rows], [1, 99], axis=1)
    assert boxes["1.5"] == pytest.approx(1.5 * boxes["1"], abs=3) and image.shape[:2] == (1152, 2049)

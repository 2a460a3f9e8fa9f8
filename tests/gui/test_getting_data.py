"""Getting data in the window, from imitations of the services."""

import threading
from datetime import date, datetime

import numpy as np
import pytest
from builders import vega
from mock_fixtures import *  # noqa: F403
from mock_server import data_files, dead_address
from mock_services import PASSWORD, USER, LsaSaf, modis_count, modis_pixel
from PySide6.QtCore import QPointF, Qt

from vegaview.gui.getting.data_commands import EXAMPLES, ExampleRow
from vegaview.remote import suggestions
from vegaview.remote.net.logins import find_login
from vegaview.remote.providers import PROVIDERS


@pytest.fixture
def mirrors(monkeypatch, ornl, serve):
    """Every service is one of ours, or an address of ours at which nothing listens."""
    lsasaf = serve(LsaSaf)
    with dead_address() as nowhere:
        for name in PROVIDERS:
            url = {"ornl": ornl.root, "lsasaf": lsasaf.url}.get(name, nowhere)
            monkeypatch.setenv(f"VEGAVIEW_{name.upper().replace('-', '_')}_URL", url)
        yield lsasaf


def set_dates(dialog, start, end):
    dialog.start.setDate(start)
    dialog.end.setDate(end)


def test_from_an_empty_window_to_dates_that_appear_as_they_arrive(mirrors, app, ornl, tmp_path, qtbot, monkeypatch):
    app.do("get_data")
    dialog = app.window.getting.dialog
    assert not dialog.go.isEnabled() and "place" in dialog.answer.text()
    qtbot.keyClicks(dialog.place.text, "barrax")
    dialog.place.text.completer().popup().hide()
    set_dates(dialog, date(2020, 1, 1), date(2020, 2, 15))
    assert ornl.log == []
    app.press(dialog.go)
    assert dialog.answer.text().startswith("12 files, about") and not ornl.asked("subset")
    released = threading.Event()
    ornl.fail("startDate=A2020041", lambda reply: released.wait(60) and reply)
    dialog.go.click()
    qtbot.waitUntil(lambda: bool(app.bench.series and len(app.bench.series.frames) == 10), timeout=30_000)
    assert "Getting MCD15A3H" in [task.title for task in app.bench.tasks.titled]
    released.set()
    app.settle()
    assert len(app.bench.series.frames) == 12 and "Credit: NASA" in app.message
    app.click(-2.1, 39.06)
    expected = modis_count("Lai_500m", *modis_pixel(-2.1, 39.06), date(2020, 1, 1)) / 10
    pixel = app.window.pixel.content
    assert f"LAI is {expected:.2f}" in pixel.values.toPlainText() and "ORNL DAAC" in pixel.details.toPlainText()
    app.do("workspace", tmp_path / "work.vegaview")
    app.do("close")
    ornl.log.clear()
    app.open(tmp_path / "work.vegaview")
    assert len(app.bench.series.frames) == 12 and ornl.log == []
    monkeypatch.setattr(suggestions, "today", lambda: date(2020, 2, 20))
    app.do("update")
    assert dialog.answer.text().endswith("12 files already in the folder.")
    app.press(dialog.go)
    assert len(app.bench.series.frames) == 13 and len(ornl.asked("subset")) == 1


def test_a_drawn_box_with_a_typed_login(mirrors, app, tmp_path, qtbot):
    mirrors.add_netcdf(date(2020, 7, 1))
    app.do("get_data")
    dialog = app.window.getting.dialog
    app.choose(dialog.source, "LSA SAF")
    set_dates(dialog, date(2020, 7, 1), date(2020, 7, 2))
    dialog.place.map.show_boxes([(0, 10, 2, 12)], follow=True)
    start, end = (dialog.place.map.to_screen.map(QPointF(*corner)).toPoint() for corner in ((0, 10), (2, 12)))
    qtbot.mousePress(dialog.place.map, Qt.MouseButton.LeftButton, pos=start)
    qtbot.mouseRelease(dialog.place.map, Qt.MouseButton.LeftButton, pos=end)
    for password in ("mistaken", PASSWORD):
        dialog.show()
        dialog.user.setText(USER)
        dialog.password.setText(password)
        dialog.remember.setChecked(True)
        for _ in range(2 if dialog.go.text() == "Show the size" else 1):
            app.press(dialog.go)
        is_right = password == PASSWORD
        assert ("is wrong" in app.message, bool(find_login(PROVIDERS["lsasaf"], mirrors.url))) == (
            not is_right,
            is_right,
        )
    with app.bench.frame.open() as scene:
        assert scene.grid.bounds == pytest.approx((0, 10, 2, 12), abs=0.11)
    app.do("workspace", tmp_path / "work.vegaview")
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert dialog.password.text() == ""


def test_an_archive_is_brought_up_to_date_and_compared_at_a_pixel(mirrors, logged_in, app, tmp_path, monkeypatch):
    monkeypatch.delenv("COPERNICUS_USER")
    monkeypatch.setattr(suggestions, "today", lambda: date(2020, 7, 3))
    for day in (1, 2, 3):
        made = vega(tmp_path / "made", np.full((8, 8), 1000 * day), time=datetime(2020, 7, day), region="MSG-Disk")
        mirrors.add("MSG/MDLAI/HDF5", made.name, made.read_bytes())
        if day == 1:
            (tmp_path / "archive").mkdir()
            made.rename(tmp_path / "archive" / made.name)
    app.open(tmp_path / "archive")
    app.do("fetch_here")
    assert "pixel first" in app.message
    app.do("update")
    app.press(app.window.getting.dialog.go)
    assert len(data_files(tmp_path / "archive")) == len(app.bench.series.frames) == 3
    with app.bench.frame.open() as scene:
        place = tuple(map(float, scene.grid.centre(4, 4)))
    app.click(*place)
    shown = app.bench.series.ref
    app.press(app.window.pixel.content.fetch_button)
    others = [app.bench.find(ref) for ref in app.bench.document.plotted.others]
    assert [(each.product, each.source) for each in others] == [("LAI", "MODIS MCD15A3H"), ("LAI", "VIIRS VNP15A2H")]
    assert app.bench.series.ref == shown and others[0].period == "2020-06-17 to 2020-07-19"


def test_the_ready_examples_need_no_account(mirrors, app):
    assert list(EXAMPLES) == list(suggestions.examples())
    dialog = app.window.getting.dialog
    for made, order in zip(app.window.findChild(ExampleRow).buttons, suggestions.examples().values(), strict=True):
        app.press(made)
        assert dialog._asked()[0] == order and order.provider.account is None
        assert dialog.answer.text().startswith("Nothing new" if order.source == "ornl" else "Cannot connect")
        dialog.close()

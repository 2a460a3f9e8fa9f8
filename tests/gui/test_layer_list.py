"""The Layers panel and the linked maps, worked by mouse and keyboard."""

from datetime import timedelta

import numpy as np
import pytest
from builders import DAY, MADRID, k012, mixed, vega
from driver import LEFT, PLAIN
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLineEdit


def names(app):
    listed = app.window.layers.list
    return [listed.item(at).text() for at in range(listed.count())]


def pick(menu, text):
    next(action for action in menu.actions() if text in action.text().replace("&", "")).trigger()


def test_the_list_hides_chooses_fades_moves_renames_and_removes(app, tmp_path):
    app.open(vega(tmp_path / "old", 1000))
    app.open(vega(tmp_path / "new", 5000))
    panel, listed = app.window.layers, app.window.layers.list

    def click(point):
        app.qtbot.mouseClick(listed.viewport(), LEFT, PLAIN, point)
        app.settle()
        return app.hover(app.point(*MADRID))[2][:8]

    assert click(listed.tick_box(1).center()) == "LAI 5.00"
    assert click(listed.tick_box(0).center()) == "LAI 1.00"
    assert click(listed.visualItemRect(listed.item(0)).center()) == "LAI 5.00"
    app.qtbot.keyClick(panel.opacity, Qt.Key.Key_Down)
    app.settle()
    assert [each.title for each in app.canvas.shown[0].legends] == ["LAI (m²/m²), 95% opaque", "LAI (m²/m²)"]
    listed.drop_at(listed.visualItemRect(listed.item(1)).bottom())
    assert names(app) == ["LAI · old", "LAI · new"]
    pick(panel.menu_for(1), "Rename")
    app.type(listed.findChild(QLineEdit), "mine")
    assert names(app) == ["LAI · old", "mine"] and app.canvas.shown[0].caption.startswith("mine")
    app.press(panel.remove_button)
    assert names(app) == ["LAI · old"]
    app.do("undo")
    app.press(panel.up_button)
    assert names(app) == ["mine", "LAI · old"]


def test_one_button_retrieves_and_one_more_gives_six_maps_with_one_cursor(app, tmp_path):
    for day in (0, 1):
        k012(tmp_path / "brdf", mixed(np.full((10, 10), 0.5)), time=DAY + timedelta(day))
    app.open(tmp_path / "brdf")
    assert app.picture.legend.title.startswith("False colour")
    app.press(app.window.layers.retrieve_button)
    assert names(app) == ["LAI · run 1", "BRDF"] and not app.window.layers.retrieve_button.isVisible()
    pick(app.window.timeline.maps_button.menu(), "with their errors")
    app.settle()
    maps = app.window.map.canvases
    app.hover(app.point(*MADRID))
    assert [each.cursor_text.split()[0] for each in maps] == ["LAI", "LAI", "FVC", "FVC", "FAPAR", "FAPAR"]
    assert all(each.twin_cursor == app.point(*MADRID) for each in maps[1:])
    corners = app.picture.grid.lonlat(np.array([0.5, 9.5]), np.array([0.5, 9.5]))
    assert all(maps[5].rect().contains(maps[5].point_of(*each).toPoint()) for each in zip(*corners, strict=True))
    before = maps[5].point_of(*MADRID)
    app.drag(start := QPoint(100, 100), start + QPoint(20, 0))
    assert maps[5].point_of(*MADRID).x() == pytest.approx(before.x() + 20)
    app.qtbot.mouseClick(maps[2], LEFT, PLAIN, maps[2].point_of(*MADRID).toPoint())
    app.settle()
    assert names(app) == ["FVC · run 1"] and app.bench.rendered.pictures[0].legend.title == "FVC"
    app.do("one_map")
    assert len(app.window.map.canvases) == 1 and app.picture.legend.title == "FVC"


def test_a_vector_file_alone_is_an_overlay_on_the_base_map(app, data):
    app.open(data / "regions/poly_Henan.shp")
    assert names(app) == ["poly_Henan.shp"] and app.canvas.isVisible()
    assert app.canvas.rect().contains(app.point(113.6, 34.7)) and not app.canvas.rect().contains(app.point(100, 34))
    pick(app.window.layers.menu_for(0), "Remove")
    assert not app.bench.document.regions

"""The figure's preview, and the words on the map."""

import itertools
from datetime import timedelta

import numpy as np
import pytest
from builders import DAY, netcdf, vega
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from vegaview.gui.dialogs.figure_dialog import FigureDialog
from vegaview.workbench import view_edits


def preview(app):
    app.do("figure")
    return app.window.findChild(FigureDialog)


def words_of(figure):
    """The texts that are drawn, with the boxes that matplotlib gives them."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts if text.get_gid() != "halo")]
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        texts += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    drawn = [text for text in texts if isinstance(text, Text) and text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent(canvas.get_renderer())) for text in drawn]


def test_the_saved_figure_is_the_preview_with_its_title_size_and_panels(app, tmp_path):
    for day in range(3):
        vega(tmp_path / "in", np.arange(100).reshape(10, 10) * 20 * (day + 1), time=DAY + timedelta(day))
    app.open(tmp_path / "in")
    view_edits.over_dates(app.bench)
    app.settle()
    dialog = preview(app)
    app.choose(dialog.dpi, "150")
    app.type(dialog.title, "Three days for $5 & $6")
    app.choose(dialog.sizes, "Slide")
    app.press(dialog.panels[1])
    words = [text for text, _ in words_of(dialog.plan.figure(app.bench.store).figure)]
    days = [f"{DAY + timedelta(day):%F}" for day in range(3)]
    assert r"Three days for \$5 & \$6" in words and [words.count(day) for day in days] == [1, 0, 1]
    assert words.count("LAI (m²/m²)") == 1  # the maps share their colour bar

    app.type(dialog.high, "20")
    assert "at least" in dialog.paper.message and not dialog.save_button.isEnabled()
    app.type(dialog.high, "127")
    shown = dialog.paper.image.convertToFormat(QImage.Format.Format_RGBA8888)
    app.press(dialog.save_button, tmp_path / "a.png")
    saved = Image.open(tmp_path / "a.png")
    assert saved.size == (1500, 750) and saved.tobytes() == bytes(shown.constBits())


def test_no_words_overprint_on_the_mozambique_scene(app, data):
    app.open(data / "brdf" / "k012-mozambique", data / "sites" / "LANDVAL2.csv")
    app.canvas.zoom(0.5)
    app.settle()
    boxes = [QRectF(*each[1:]) for each in app.canvas.labels]
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
    assert {"site", "town", "left", "bottom"} <= {each.label.kind for each in app.canvas.labels}

    dialog = preview(app)
    for size in ("One column", "A4"):
        app.choose(dialog.sizes, size)
        figure = dialog.plan.figure(app.bench.store).figure
        words = words_of(figure)
        assert [(a, b) for (a, one), (b, other) in itertools.combinations(words, 2) if one.overlaps(other)] == []
        assert all(figure.bbox.contains(*corner) for _, box in words for corner in box.corners())
        assert {text.get_text()[-1] for text in figure.axes[0].get_xticklabels()} == {"E"}
        assert {text.get_text()[-1] for text in figure.axes[0].get_yticklabels()} == {"S"}
    dialog.close()


@pytest.mark.parametrize(
    ("first", "second", "title"),
    [
        (("T", "K"), ("T2", "K"), "T2 − T (K)"),
        (("T", "K"), ("T2", "degC"), "T2 − T"),
        (("wet", "%"), ("wet2", "percent"), "wet2 − wet (percentage points)"),
    ],
)
def test_units_of_a_difference(tmp_path, first, second, title):
    from vegaview.processing.derived.difference import DifferenceRef, Operand
    from vegaview.render.style import VALUE, bar_label
    from vegaview.series.catalogue import scan

    for name, units in (first, second):
        netcdf(tmp_path / f"{name}.nc", {name: (np.ones((2, 2), "f4"), {"units": units})}, [1, 0], [0, 1])
    catalogue = scan([tmp_path])
    a, b = (next(each.ref for each in catalogue.series if each.product == name) for name, _ in (first, second))
    with catalogue.resolve(DifferenceRef(Operand(a), Operand(b))).frames[0].open() as scene:
        assert bar_label(scene.layers[scene.main], VALUE) == title

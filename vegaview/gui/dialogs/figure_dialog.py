"""The figure's preview, with its title, size, extent and panels. What it shows is the very picture that is saved."""

import io
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QLineEdit, QSizePolicy, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.export.exporting import FIGURES
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import Choice, button, check, column, form, holder, prose, row, sentence
from vegaview.render.printed.page import Page
from vegaview.series.store import Store
from vegaview.workbench.figure_plan import DATA, SHOWN, Area, FigurePlan
from vegaview.workbench.workbench import Workbench

_SIZES: dict[tuple[float, float | None] | None, str] = {
    (Page.width_mm, None): "Full width of a page",
    (89.0, None): "One column of a journal",
    (267.0, 180.0): "A4, landscape",
    (254.0, 142.9): "Slide, 16 : 9",
    None: "Other",
}
_LEAST_MM, _MOST_MM = 50.0, 420.0


def _as_png(plan: FigurePlan, store: Store) -> bytes:
    from vegaview.render import figures

    stream = io.BytesIO()
    figures.save(plan.figure(store).figure, stream, "png", plan.page.dpi)
    return stream.getvalue()


class Paper(QWidget):
    """A picture as large as fits, or the reason why there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.image, self.message = QImage(), "Drawing the figure…"
        self._fitted = QImage()
        self.setMinimumSize(360, 300)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Preview of the figure")

    def present(self, image: QImage, message: str = "") -> None:
        """Shows another picture, or a message."""
        self.image, self.message, self._fitted = image, message, QImage()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        room, ratio = self.rect().adjusted(14, 14, -14, -14), self.devicePixelRatioF()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().mid())
            if self.image.isNull():
                painter.drawText(room, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
                return
            size = self.image.size().scaled(room.size() * ratio, Qt.AspectRatioMode.KeepAspectRatio)
            if self._fitted.size() != size:
                self._fitted = self.image.scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
            box = QRectF(QPointF(), QSizeF(size) / ratio)
            box.moveCenter(QRectF(room).center())
            painter.drawImage(box.toRect(), self._fitted)


class FigureDialog(QDialog):
    """Draws the figure anew, in the background, after each change."""

    def __init__(self, parent: QWidget, bench: Workbench, whole: FigurePlan, name: str) -> None:
        super().__init__(parent)
        self._bench, self._whole, self._name = bench, whole, name
        self.setWindowTitle("Figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._soon = QTimer(self, singleShot=True, interval=100)
        self._soon.timeout.connect(self._draw)
        self.paper, self.facts = Paper(), prose()
        self.save_button = button("Save…", "Save the figure as PNG, PDF or SVG", self._save, primary=True)
        close = button("Close", "Close without saving", self.close)
        for each in (self.save_button, close):
            each.setAutoDefault(False)
        side = holder(column(self._form(whole.page), None, self.facts, row(None, close, self.save_button)))
        side.setFixedWidth(330)
        self.setLayout(layout := row(self.paper, side, margin=12))
        layout.setSpacing(14)
        self.resize(parent.window().size() * 0.88)
        self._draw()

    def _form(self, page: Page) -> QWidget:
        def changed(*_: object) -> None:
            self.sizes.show_value(self._size if self._size in _SIZES else None)
            self._soon.start()

        self.title = QLineEdit(page.title, placeholderText="None")
        self.title.setToolTip("The line above all maps")
        self.title.textChanged.connect(changed)
        self.sizes = Choice("Usual widths and heights", self._choose_size, _SIZES)
        self.wide, self.high = (QDoubleSpinBox(suffix=" mm", decimals=1, maximum=_MOST_MM, singleStep=5) for _ in "wh")
        self.wide.setMinimum(_LEAST_MM)
        self.high.setSpecialValueText("As the maps need")
        self.wide.setToolTip("The width of the whole figure")
        self.high.setToolTip("The height of the whole figure. At 0, the maps take the shape of the extent")
        self._choose_size((page.width_mm, page.height_mm))
        self.dpi = Choice("Dots per inch of the maps, and of a PNG", changed, {n: f"{n} dpi" for n in (150, 300, 600)})
        self.dpi.show_value(page.dpi)
        areas: dict[Area, str] = {SHOWN: "What the window shows", DATA: "All of the data"}
        areas |= {region: region.name for region in self._bench.document.regions[:-31:-1]}
        self.area = Choice("The part of the Earth that every map covers", changed, areas)
        self.names = check("Name towns and countries", "Labels of the base map", changed, on=True)
        self.panels = [
            check(f"Map {at + 1}", each.caption, changed, on=True) for at, each in enumerate(self._whole.panels)
        ]
        for box, offered in zip(self.panels, self._whole.panels, strict=True):
            words = f"{box.text()}: {offered.caption}" if offered.caption else box.text()
            box.setText(box.fontMetrics().elidedText(words, Qt.TextElideMode.ElideRight, 215).replace("&", "&&"))
        counts: dict[int | None, str] = {None: "Automatic"}
        counts.update((n, str(n)) for n in range(1, len(self.panels) + 1))
        self.columns = Choice("How many maps stand in a row", changed, counts)
        self.columns.show_value(page.columns)
        for length in (self.wide, self.high):
            length.setKeyboardTracking(False)
            length.valueChanged.connect(changed)
        changed()
        fields = form(
            ("Title", self.title),
            ("Size", self.sizes),
            ("Width", self.wide),
            ("Height", self.high),
            ("Resolution", self.dpi),
            ("Extent", self.area),
            ("", self.names),
            ("Panels", column(*self.panels)),
            ("Columns", self.columns),
        )
        made = holder(fields)
        for at in (7, 8):
            fields.setRowVisible(at, len(self.panels) > 1)
        return made

    def _choose_size(self, size: tuple[float, float | None] | None) -> None:
        if size:
            self.wide.setValue(size[0])
            self.high.setValue(size[1] or 0)

    @property
    def _size(self) -> tuple[float, float | None]:
        return self.wide.value(), self.high.value() or None

    @property
    def plan(self) -> FigurePlan:
        """The figure that the form describes."""
        panels = tuple(each for each, box in zip(self._whole.panels, self.panels, strict=True) if box.isChecked())
        page = Page(self.title.text(), *self._size, self.dpi.value, self.columns.value)
        return replace(self._whole, panels=panels, area=self.area.value, page=page, names=self.names.isChecked())

    def _draw(self) -> None:
        plan, store = self.plan, self._bench.store
        self._soon.stop()
        self.facts.setText("Drawing…")

        def drawn(image: QImage) -> None:
            width, height = (25.4 * pixels / plan.page.dpi for pixels in (image.width(), image.height()))
            self.facts.setText(f"{width:.0f} × {height:.0f} mm, or {image.width()} × {image.height()} pixels as PNG.")
            self.paper.present(image)
            self.save_button.setEnabled(True)

        def failed(error: VegaviewError) -> None:
            self.facts.clear()
            self.paper.present(QImage(), f"{sentence(str(error)).rstrip('.')}.")
            self.save_button.setEnabled(False)

        self._bench.tasks.start(
            "figures", lambda _: QImage.fromData(_as_png(plan, store)), drawn, failed=failed, key="figure"
        )

    def _save(self) -> None:
        plan, bench, store = self.plan, self._bench, self._bench.store
        path: Path | None = asking.new_file(self, "Save the figure", self._name, FIGURES)
        if path:
            bench.tasks.start(
                "queue",
                lambda _: plan.save(store, path),
                lambda _: bench.told.emit(f"Saved {path}."),
                f"Exporting {path.name}",
            )
            self.accept()

    def done(self, result: int) -> None:
        self._soon.stop()
        self._bench.tasks.cancel("figure")
        super().done(result)

"""One to six maps in rows and columns, each with a second canvas for a comparison side by side."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from vegaview.gui.map.gestures import MapView
from vegaview.workbench.ordering import rows_and_columns
from vegaview.workbench.workbench import Workbench

_GAP = 2


class MapGrid(QWidget):
    """Lays out the canvases. They are made when first needed, and then kept."""

    made = Signal(object)
    """A new canvas."""
    resized = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._pairs: list[tuple[MapView, MapView]] = []
        self.setMinimumSize(320, 200)

    def pair(self, position: int) -> tuple[MapView, MapView]:
        """The canvases of a map: its own, and the one for B."""
        while len(self._pairs) <= position:
            pair = MapView(self._bench, len(self._pairs), self), MapView(self._bench, len(self._pairs), self)
            self._pairs.append(pair)
            for canvas in pair:
                canvas.hide()
                self.made.emit(canvas)
        return self._pairs[position]

    @property
    def first(self) -> MapView:
        """The active map's canvas."""
        return self.pair(self._bench.document.active)[0]

    @property
    def second(self) -> MapView:
        """The canvas on which the active map shows B beside A."""
        return self.pair(self._bench.document.active)[1]

    @property
    def canvases(self) -> list[MapView]:
        """Those in use, in the order of reading."""
        return [canvas for pair in self._pairs for canvas in pair if not canvas.isHidden()]

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()
        self.resized.emit()

    def arrange(self) -> None:
        """Gives every map the same room."""
        maps = self._bench.maps
        places = rows_and_columns(len(maps), self._bench.document.columns, self.width(), self.height())
        rows, columns = (max(each) + 1 for each in zip(*places, strict=True))
        width, height = (self.width() + _GAP) // columns, (self.height() + _GAP) // rows
        for position, (shown, (row, column)) in enumerate(zip(maps, places, strict=True)):
            used = 2 if shown.comparison == "side" and len(shown.shown) == 2 else 1
            for side, canvas in enumerate(self.pair(position)):
                left = column * width + side * (width // 2)
                canvas.setGeometry(left, row * height, width // used - _GAP, height - _GAP)
                canvas.setVisible(side < used)
        for pair in self._pairs[len(maps) :]:
            for canvas in pair:
                canvas.hide()
                canvas.shown = []

"""The transect: one date along it, and beside that the diagram of all dates."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QSpinBox, QStackedWidget, QWidget

from vegaview.base import times
from vegaview.base.progress import Progress
from vegaview.export.exporting import FIGURES
from vegaview.export.transect_export import save_transect
from vegaview.gui.dialogs import asking
from vegaview.gui.map.decorations import small_font, ticks
from vegaview.gui.panels.panel import Panel
from vegaview.gui.widgets.chart_view import ChartView
from vegaview.gui.widgets.controls import Choice, button, column, holder, icon_button, prose, row, sentence
from vegaview.processing.extraction.transects import Diagram
from vegaview.render import colours
from vegaview.render.style import VALUE, Style, stretch
from vegaview.render.transect_charts import along_chart, time_chart
from vegaview.workbench import edits
from vegaview.workbench.extracting import ShownTransect, shown_transect
from vegaview.workbench.workbench import Workbench

_AXES = {"distance": "Along the line", "latitude": "By latitude", "longitude": "By longitude"}


class ColourBar(QWidget):
    """An upright colour bar, with the first limit at the bottom."""

    def __init__(self) -> None:
        super().__init__()
        self.scale: tuple[str, tuple[float, float]] | None = None
        self.setFixedWidth(52)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            if self.scale is None:
                return
            name, (first, last) = self.scale
            table, bar = colours.colour_map(name)[::-1].copy(), QRectF(0, 9, 11, self.height() - 34)
            painter.drawImage(bar, QImage(table.data, 1, len(table), QImage.Format.Format_RGBA8888))
            painter.setFont(small_font(self.font()))
            for value in ticks(first, last):
                y = bar.bottom() - bar.height() * (value - first) / ((last - first) or 1)
                painter.drawText(QRectF(14, y - 9, 38, 18), Qt.AlignmentFlag.AlignVCenter, f"{value:.4g}")


class TransectPanel(Panel):
    """The panel under the map. Along a line the shown date comes first, and all dates follow in the background."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(
            bench, lambda: (shown_transect(bench), bench.document.view.time, self._colours(bench)), wait=30
        )
        self._asked: ShownTransect | None = None
        self.diagram: Diagram | None = None
        self._drawn: object = None
        self.axis = Choice("Bands cover the chosen region, or else the whole grid", lambda _: self._shape())
        self.axis.setFixedWidth(130)
        self.size_box = QSpinBox(minimum=1, maximum=51, singleStep=2, prefix="n = ")
        self.size_box.setKeyboardTracking(False)
        self.size_box.setToolTip("The mean of n × n pixels at each point")
        self.size_box.valueChanged.connect(lambda _: self._shape())
        self.words = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.table_button = button("CSV…", "Save every date as a table", lambda: self._export((".csv",)))
        self.figure_button = button("Figure…", "Save both charts as PNG, PDF or SVG", lambda: self._export(FIGURES))
        self.close_button = icon_button("close", "Remove the transect", lambda: bench.apply(edits.remove_transect()))
        tools = row(
            self.close_button, self.axis, self.size_box, self.table_button, self.figure_button, self.words, margin=2
        )
        tools.setStretchFactor(self.words, 1)
        self.along, self.through_time, self._bar = ChartView(scrolls=False), ChartView(True, False), ColourBar()
        self.through_time.setToolTip("Click to take the map to that date. Drag to pan; the wheel zooms")
        self.through_time.scene().sigMouseClicked.connect(self._clicked)
        self._now = pg.InfiniteLine(pen=pg.mkPen(colours.HIGHLIGHT, style=Qt.PenStyle.DashLine))
        self.waiting, self._pages = prose(), QStackedWidget()
        self.waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.again_button = button("Read all dates", "Start the diagram again", self._read_all)
        coloured = row(self.through_time, self._bar)
        coloured.setSpacing(0)
        for page in (column(None, self.waiting, row(None, self.again_button, None), None), coloured):
            self._pages.addWidget(holder(page))
        charts = row(self.along, self._pages)
        charts.setSpacing(0)
        shares: dict[QWidget, int] = {self.along: 2, self._pages: 3}
        for widget, share in shares.items():
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            charts.setStretchFactor(widget, share)
        self.setLayout(layout := column(tools, charts))
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setMinimumHeight(190)
        bench.watch(self._forget_if_changed, lambda: shown_transect(bench))

    @staticmethod
    def _colours(bench: Workbench) -> tuple[str | None, tuple[float, float] | None]:
        """The map's own, where it shows values."""
        style = bench.rendered.pictures[0].style if bench.rendered else Style()
        return (style.colour_map, style.limits) if style.mode == VALUE else (None, None)

    def _shape(self) -> None:
        before, axis, size = self.bench.document.transect, self.axis.value, self.size_box.value()
        if before and (axis, size) != (before.axis, before.size):
            self.bench.apply(edits.shape_transect(axis, size))

    def _forget_if_changed(self) -> None:
        """Also while the panel is hidden, so that nothing is read in vain."""
        self._asked = self.diagram = self._drawn = None
        for key in ("transect", "diagram"):
            self.bench.tasks.cancel(key)

    def refresh(self) -> None:
        bench, asked = self.bench, shown_transect(self.bench)
        if not (asked and bench.document.transect and bench.frame):
            return
        drawn = bench.document.transect.line
        self.axis.offer(
            {axis: text for axis, text in _AXES.items() if drawn or axis != "distance"}, asked.transect.axis
        )
        self.size_box.setValue(bench.document.transect.size)
        self.size_box.setEnabled(asked.transect.axis == "distance")
        if self.diagram:
            self._show_all(self.diagram)
            return
        fresh, self._asked = asked != self._asked, asked
        if fresh:
            self.along.empty()
            self.words.clear()
        if len(asked.series.frames) > 1 and asked.transect.axis == "distance":  # bands are slow mostly to weigh
            work = asked.work(bench.frame.time)
            bench.tasks.start("figures", work, lambda one: self._show_date(one, 0), failed=self._say, key="transect")
        if fresh:
            self._read_all()

    def _say(self, message: object, may_retry: bool = False) -> None:
        self.waiting.setText(sentence(str(message)))
        self.again_button.setVisible(may_retry)
        self._pages.setCurrentIndex(0)

    def _read_all(self) -> None:
        def ended() -> None:
            if task.progress.cancelled and self._asked is asked and not self.diagram:
                self._say("The diagram was stopped.", may_retry=True)

        def done(diagram: Diagram) -> None:
            if self._asked == asked:
                self._show_all(diagram)

        if asked := self._asked:
            self._say(f"Reading {len(asked.series.frames):,} dates…")
            task = self.bench.tasks.start(
                "diagram", asked.work(), done, "Transect", failed=self._say, ended=ended, key="diagram"
            )

    def _show_date(self, diagram: Diagram, at: int) -> None:
        self.along.show_chart(along_chart(diagram, at))
        where = f"along {diagram.centres[-1]:,.1f} km" if diagram.axis == "distance" else diagram.where
        self.words.setText(f"{'Simulated: ' if diagram.simulated else ''}{diagram.layer.title} {where}")
        lines = [f"{diagram.series.label} {diagram.where}", *map(sentence, diagram.notes)]
        self.words.setToolTip("\n".join(lines).replace("<", "‹"))

    def _style(self, diagram: Diagram) -> Style:
        name, limits = self._colours(self.bench)
        return Style(diagram.layer.name, VALUE, name or "viridis", limits or stretch(diagram.means.value))

    def _show_all(self, diagram: Diagram) -> None:
        self.diagram, style, at = diagram, self._style(diagram), self.bench.index
        self.bench.tasks.cancel("transect")
        self._show_date(diagram, at)
        if len(diagram.series.frames) == 1:
            self._say("The series has one date, so there is no diagram through time.")
            return
        if self._drawn != style and style.colour_map and style.limits:
            self._drawn, self._bar.scale = style, (style.colour_map, style.limits)
            self.through_time.show_chart(time_chart(diagram, *self._bar.scale))
            self.through_time.plotItem.setTitle(None)  # the bar tells the scale
            self.through_time.plotItem.addItem(self._now, ignoreBounds=True)
            self._bar.update()
        self._now.setValue(times.seconds(diagram.series.times[at]))
        self._pages.setCurrentIndex(1)

    def _clicked(self, event: Any) -> None:
        if self.diagram:
            seconds = self.through_time.plotItem.vb.mapSceneToView(event.scenePos()).x()
            moment = times.from_seconds(round(min(max(seconds, -2e9), 7e9)))
            self.bench.apply(edits.go_to_date(self.diagram.series.frame_at(moment).time))

    def _export(self, suffixes: tuple[str, ...]) -> None:
        bench, diagram = self.bench, self.diagram
        if diagram is None:
            bench.warned.emit("The transect is not finished yet.")
        elif path := asking.new_file(self, "Save the transect", "transect", suffixes):
            style, at = self._style(diagram), bench.index

            def work(progress: Progress) -> str:
                save_transect(diagram, path, progress, style, at)
                return f"Saved {path}."

            bench.tasks.start("queue", work, bench.told.emit, f"Saving {path.name}")

"""The date slider: it shows which dates exist, and steps, plays and jumps among them."""

import time
from collections.abc import Callable, Iterable
from datetime import datetime

import numpy as np
from PySide6.QtCore import QDate, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QAction,
    QColor,
    QFont,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QTextCharFormat,
    QWheelEvent,
)
from PySide6.QtWidgets import QCalendarWidget, QMenu, QSizePolicy, QToolButton, QWidget, QWidgetAction

from vegaview.base import times
from vegaview.gui.map import decorations
from vegaview.gui.widgets.controls import QUIET, Choice, icon_button, row
from vegaview.gui.widgets.icons import set_icon
from vegaview.workbench import edits, view_edits
from vegaview.workbench.workbench import Workbench

_EDGE = 12


class DateSlider(QWidget):
    """A time axis with a tick for each date of the active layer, and a dot for the date of each map."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._seconds = bench, np.empty(0)
        self._dates: list[datetime] = []
        self.setFixedHeight(34)
        self.setMinimumWidth(120)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setToolTip("Each tick is a date that exists. Click, drag, scroll, or use the arrow keys")
        bench.watch(self._load, lambda: bench.series)
        bench.watch(self.update, lambda: (bench.document.view.time, bench.document.before, bench.document.after))

    def _load(self) -> None:
        dates = self._bench.series.times if self._bench.series else []
        if dates != self._dates:  # a preview is a new series at every move of a slider
            self._dates, self._seconds = dates, np.array(list(map(times.seconds, dates)))
            self.update()

    def x_of(self, seconds: np.ndarray | float) -> np.ndarray:
        """Where some times, in seconds since 1970, lie on the slider."""
        first, span = self._seconds[0], np.ptp(self._seconds)
        share = (np.asarray(seconds) - first) / span if span else np.full(np.shape(seconds), 0.5)
        return _EDGE + share * (self.width() - 2 * _EDGE)

    def _labels(self) -> list[tuple[float, str]]:
        first, last = (times.from_seconds(each) for each in self._seconds[[0, -1]])
        months = range(first.year * 12 + first.month, last.year * 12 + last.month)
        if len(months) < 3:
            return [(times.seconds(each), times.label(each)) for each in dict.fromkeys((first, last))]
        every = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 1200) if len(months) / n * 48 <= self.width())
        starts = [datetime(month // 12, month % 12 + 1, 1) for month in months if month % every == 0]
        return [(times.seconds(each), f"{each:%Y}" if each.month == 1 else f"{each:%b}") for each in starts]

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._seconds.size:
            return
        with QPainter(self) as painter:
            painter.fillRect(QRectF(_EDGE, 10, self.width() - 2 * _EDGE, 2), self.palette().mid())
            accent = self.palette().highlight().color()
            ticks = np.unique(self.x_of(self._seconds).round())
            for run in np.split(ticks, np.flatnonzero(np.diff(ticks) > 2) + 1):  # ticks that touch are one bar
                painter.fillRect(QRectF(run[0] - 1, 6, run[-1] - run[0] + 2, 10), accent)
            painter.setFont(decorations.small_font(self.font()))
            painter.setPen(QColor(QUIET))
            for seconds, text in self._labels():
                width = painter.fontMetrics().horizontalAdvance(text)
                painter.drawText(
                    QPointF(min(max(float(self.x_of(seconds)) - width / 2, 0), self.width() - width), 31), text
                )
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for other in (*self._bench.document.before, *self._bench.document.after):
                if other.time and self._dates[0] <= other.time <= self._dates[-1]:
                    decorations.marker(painter, QPointF(float(self.x_of(times.seconds(other.time))), 11), QUIET, 3)
            decorations.marker(
                painter, QPointF(float(self.x_of(self._seconds[self._bench.index])), 11), accent.name(), 6
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if series := self._bench.series:
            nearest = int(np.abs(self.x_of(self._seconds) - event.position().x()).argmin())
            self._bench.apply(edits.go_to_date(series.times[nearest]))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._bench.step(-int(np.sign(event.angleDelta().y())))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Home: -(10**7), Qt.Key.Key_End: 10**7}
        if step := steps.get(Qt.Key(event.key())):
            self._bench.step(step)
        else:
            super().keyPressEvent(event)


class Timeline(QWidget):
    """The slider with its buttons. `ready` says whether the map has caught up, so that playback skips no date."""

    def __init__(self, bench: Workbench, ready: Callable[[], bool]) -> None:
        super().__init__()
        self._bench, self._ready = bench, ready
        self.slider = DateSlider(bench)
        self.play_button = icon_button("play", "Play or pause (Space)", self.toggle_play)
        self.date_button = QToolButton()
        set_icon(self.date_button, "calendar")
        self.date_button.setToolTip("Choose a date from the calendar; those that exist are bold")
        self.date_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.date_button.clicked.connect(self.show_calendar)
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._due = 0.0
        self._timer.timeout.connect(self._tick)
        self.speed = speed = Choice("Dates per second", lambda _: None, {n: f"{n}/s" for n in (1, 2, 4, 10, 25)})
        speed.show_value(4)
        speed.setFixedWidth(62)
        tip = "Linked, all maps move by the same time. Unlinked, only the active map changes its date"
        self.link_button = icon_button("link", tip, lambda: view_edits.link_dates(bench, self.link_button.isChecked()))
        self.link_button.setCheckable(True)
        self.maps_button = icon_button("maps", "One to six linked maps", lambda: None)
        self.maps_button.setText("Maps")
        self.maps_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.maps_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        back = icon_button("previous", "The date before (←)", lambda: bench.step(-1))
        forward = icon_button("next", "The next date (→)", lambda: bench.step(1))
        buttons = back, self.play_button, forward, self.date_button, self.link_button
        self.setLayout(layout := row(*buttons, self.slider, speed, self.maps_button, margin=3))
        layout.setSpacing(2)
        self.calendar: QCalendarWidget | None = None
        bench.watch(self._show_date, lambda: (bench.series, bench.document.view.time))
        bench.watch(self._show_link, lambda: (len(bench.maps), bench.document.dates_linked))
        bench.watch(self._show_playing, lambda: bench.playing)
        self._show_link()

    def offer(self, actions: Iterable[QAction]) -> None:
        """Sets what the Maps button offers."""
        menu = QMenu(self)
        menu.setToolTipsVisible(True)
        menu.addActions(list(actions))
        self.maps_button.setMenu(menu)

    def _show_link(self) -> None:
        self.link_button.setVisible(len(self._bench.maps) > 1)
        self.link_button.setChecked(self._bench.document.dates_linked)

    def _show_date(self) -> None:
        frame = self._bench.frame
        self.date_button.setText(times.label(frame.time) if frame else "")

    def toggle_play(self) -> None:
        """Starts or stops stepping through the dates."""
        self._bench.play(not self._bench.playing)

    def _show_playing(self) -> None:
        set_icon(self.play_button, "pause" if self._bench.playing else "play")
        self._timer.stop()
        if self._bench.playing:
            self._due = time.monotonic()
            self._wait()

    def _wait(self) -> None:
        """A date that came a little late is made up for, so that the rate holds."""
        self._due = max(self._due + 1 / self.speed.value, time.monotonic())
        self._timer.start(round(1000 * max(self._due - time.monotonic(), 0)))

    def _tick(self) -> None:
        if self._ready():
            self._wait()
            self._bench.step(1, wrap=True)
        else:
            self._timer.start(4)

    def show_calendar(self) -> None:
        """Opens a calendar in which the dates that exist are bold."""
        series, frame = self._bench.series, self._bench.frame
        if not series or not frame:
            return
        menu, calendar, bold = QMenu(self), QCalendarWidget(), QTextCharFormat()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        bold.setFontWeight(QFont.Weight.Bold)
        bold.setForeground(self.palette().highlight())
        days = [QDate(each.year, each.month, each.day) for each in series.times]
        for day in days:
            calendar.setDateTextFormat(day, bold)
        for weekend in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):
            calendar.setWeekdayTextFormat(weekend, QTextCharFormat())
        calendar.setDateRange(days[0], days[-1])
        calendar.setSelectedDate(days[self._bench.index])

        def chosen(day: QDate) -> None:
            self._bench.apply(
                edits.go_to_date(series.frame_at(frame.time.replace(day.year(), day.month(), day.day())).time)
            )
            menu.close()

        calendar.clicked.connect(chosen)
        calendar.activated.connect(chosen)
        action = QWidgetAction(menu)
        action.setDefaultWidget(calendar)
        menu.addAction(action)
        self.calendar = calendar
        menu.popup(self.date_button.mapToGlobal(self.date_button.rect().bottomLeft()))

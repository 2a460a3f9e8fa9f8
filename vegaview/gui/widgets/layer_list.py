"""A list of layers with a tick, a swatch and two lines of text each, which can be dragged into another order."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QRectF, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QDropEvent, QFont, QIcon, QImage, QMouseEvent, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import (
    QApplication,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from vegaview.render import colours
from vegaview.render.paint import Legend
from vegaview.workbench.layer_rows import Row

_DETAIL = Qt.ItemDataRole.UserRole
_SWATCH = 18
_Index = QModelIndex | QPersistentModelIndex


def swatch(look: Legend | str) -> QIcon:
    """A legend's colours in a small square; or a ring of one colour, for an overlay."""
    picture = QPixmap(2 * _SWATCH, 2 * _SWATCH)
    picture.fill(Qt.GlobalColor.transparent)
    box = QRectF(picture.rect()).adjusted(2, 2, -2, -2)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if isinstance(look, str):
            painter.setPen(QColor("white"))
            painter.setBrush(QColor(look))
            painter.drawEllipse(box.adjusted(6, 6, -6, -6))
        else:
            named = [colours.packed(colour) for colour, _ in look.items[:4]] or [colours.packed(colours.NO_DATA)]
            table = colours.colour_map(look.colour_map).view(np.uint32) if look.limits else np.array(named)
            painter.drawImage(box, QImage(table.data, len(table), 1, QImage.Format.Format_RGBA8888))
    made = QIcon(picture)
    made.addPixmap(picture, QIcon.Mode.Selected)
    return made


class _TwoLines(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return QSize(60, 2 * option.fontMetrics.height() + 12)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        plain = QStyleOptionViewItem(option)
        self.initStyleOption(plain, index)
        style, name = plain.widget.style(), plain.text
        room = style.subElementRect(QStyle.SubElement.SE_ItemViewItemText, plain, plain.widget)
        room = QRect(room.x() + 3, option.rect.y() + 3, room.width() - 6, option.rect.height() - 6)
        plain.text = ""
        plain.state &= ~(QStyle.StateFlag.State_Selected | QStyle.StateFlag.State_MouseOver)
        painter.save()
        style.drawControl(QStyle.ControlElement.CE_ItemViewItem, plain, painter, plain.widget)
        if option.state & QStyle.StateFlag.State_Selected:
            accent = QApplication.palette().color(QPalette.ColorGroup.Active, QPalette.ColorRole.Highlight)
            painter.fillRect(QRect(option.rect.topLeft(), QSize(3, option.rect.height())), accent)
            accent.setAlpha(36)
            painter.fillRect(option.rect, accent)
        small, half = QFont(plain.font), room.height() // 2
        small.setBold(False)
        small.setPointSizeF(max(small.pointSizeF() * 0.88, 7))
        strength = 1 if plain.checkState == Qt.CheckState.Checked else 0.6
        painter.setPen(option.palette.text().color())
        for text, font, top, opacity in ((name, plain.font, 0, 1), (index.data(_DETAIL), small, half, 0.68)):
            painter.setFont(font)
            painter.setOpacity(opacity * strength)
            elided = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room.width())
            painter.drawText(QRect(room.x(), room.y() + top, room.width(), half), Qt.AlignmentFlag.AlignVCenter, elided)
        painter.restore()


class LayerList(QListWidget):
    """Shows rows, and passes on what the user does to them."""

    chosen = Signal(object)
    """A row was clicked, or reached with the arrow keys."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._ticking = False
        self.setAccessibleName("Layers")
        self.setItemDelegate(_TwoLines(self))
        self.setIconSize(QSize(_SWATCH, _SWATCH))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setDragDropMode(QListWidget.DragDropMode.InternalMove)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.setMinimumHeight(2 * self.fontMetrics().height() + 18)
        self.itemChanged.connect(self._edited)
        self.currentRowChanged.connect(lambda at: at >= 0 and self.chosen.emit(self.rows[at]))

    @property
    def current(self) -> Row | None:
        """The row that is marked."""
        return self.rows[self.currentRow()] if self.currentRow() >= 0 else None

    def show_rows(self, rows: Sequence[Row], current: int, active: int) -> None:
        """Sets the rows, the one that is marked, and the one in bold."""
        self.rows = list(rows)
        with QSignalBlocker(self):
            while self.count() > len(rows):
                self.takeItem(self.count() - 1)
            for at, row in enumerate(rows):
                item = self.item(at) or QListWidgetItem(self)
                font = QFont(self.font())
                font.setBold(at == active)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                item.setText(row.name)
                item.setFont(font)
                item.setData(_DETAIL, row.detail)
                item.setToolTip(f"{row.name}\n{row.tip}".replace("<", "‹"))
                item.setCheckState(Qt.CheckState.Checked if row.visible else Qt.CheckState.Unchecked)
            self.setCurrentRow(current)

    def _edited(self, item: QListWidgetItem) -> None:
        row, ticked = self.rows[self.row(item)], item.checkState() == Qt.CheckState.Checked
        if ticked != row.visible:
            row.show(ticked)
        elif item.text() != row.name:
            name = item.text()
            with QSignalBlocker(self):
                item.setText(row.name)
            row.rename(name)

    def tick_box(self, at: int) -> QRect:
        """Where a row's tick is."""
        option = QStyleOptionViewItem()
        self.initViewItemOption(option)
        option.rect = self.visualItemRect(self.item(at))
        option.features |= QStyleOptionViewItem.ViewItemFeature.HasCheckIndicator
        return self.style().subElementRect(QStyle.SubElement.SE_ItemViewItemCheckIndicator, option, self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Neither a click on a tick nor a right click chooses the row, which would bring a hidden layer into sight."""
        at = self.indexAt(event.position().toPoint()).row()
        if at < 0 or event.button() != Qt.MouseButton.LeftButton:
            return
        self._ticking = self._on_tick(event)
        if self._ticking:
            self.rows[at].show(not self.rows[at].visible)
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._on_tick(event):
            self.mousePressEvent(event)
        else:
            super().mouseDoubleClickEvent(event)

    def _on_tick(self, event: QMouseEvent) -> bool:
        return self.count() > 0 and event.position().x() <= self.tick_box(0).right() + 3

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._ticking:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._ticking:
            super().mouseReleaseEvent(event)
        self._ticking = False

    def dropEvent(self, event: QDropEvent) -> None:
        """The document moves the row, and the list then follows it."""
        self.drop_at(event.position().toPoint().y())
        event.setDropAction(Qt.DropAction.IgnoreAction)
        event.accept()
        self.setState(QListWidget.State.NoState)
        self.viewport().update()

    def drop_at(self, y: int) -> None:
        """Moves the marked row to the gap that is nearest to a height."""
        gap = sum(self.visualItemRect(self.item(at)).center().y() < y for at in range(self.count()))
        if row := self.current:
            row.move(gap - self.currentRow() - (gap > self.currentRow()))

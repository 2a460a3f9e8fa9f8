"""The flag overlay: a toggle, a colour and a pixel count for each bit or field."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QColorDialog, QHeaderView, QTreeWidget, QTreeWidgetItem

from vegaview.base.errors import VegaviewError
from vegaview.product.flags import Flag
from vegaview.render import colours
from vegaview.render.survey import Survey, survey
from vegaview.series.scene import Scene
from vegaview.workbench import edits
from vegaview.workbench.messages import whole_sentence
from vegaview.workbench.workbench import Workbench


class FlagsPanel(QTreeWidget):
    """The list of the shown layer's flags."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._flags: tuple[Flag, ...] = ()
        self._colours: dict[str, str] = {}
        self._counted: tuple[Scene, str | None] | None = None
        self.items: dict[str, QTreeWidgetItem] = {}
        self.setColumnCount(2)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().resizeSection(1, 84)
        self.itemChanged.connect(self._toggled)
        self.itemDoubleClicked.connect(self._recolour)
        self._soon = QTimer(self, singleShot=True, interval=40)  # the map comes first
        self._soon.timeout.connect(self._count)
        bench.watch(self._refresh, lambda: (bench.rendered, bench.document.view.first.style, bench.playing))
        bench.cleared.connect(lambda: self._colours.clear())

    def _refresh(self) -> None:
        rendered = self._bench.rendered
        flag = rendered.scenes[0].roles(rendered.pictures[0].style.layer).get("flag") if rendered else None
        flags, shown = (
            flag.scheme.flags if flag and flag.scheme else (),
            dict(self._bench.document.view.first.style.overlays),
        )
        with QSignalBlocker(self):
            if flags != self._flags or any(self._colours.get(key) != colour for key, colour in shown.items()):
                self._colours = {f.key: colours.flag_colour(at) for at, f in enumerate(flags)} | self._colours | shown
                self._fill(flags)
            for key, item in self.items.items():
                item.setCheckState(0, Qt.CheckState.Checked if key in shown else Qt.CheckState.Unchecked)
        self._soon.start()

    def _count(self) -> None:
        rendered = self._bench.rendered
        layer = rendered.pictures[0].style.layer if rendered else None
        if self._bench.playing:  # counting a full disk would take the time of the next date
            self._counted = None
            with QSignalBlocker(self):
                for item in self.items.values():
                    item.setText(1, "")
        elif rendered and self._flags and self._counted != (rendered.scenes[0], layer):
            self._counted = scene, _ = rendered.scenes[0], layer
            self._bench.tasks.start(
                "counts", lambda p: survey(scene, layer, p), self._show_counts, failed=self._show_fault, key="counts"
            )

    def _fill(self, flags: tuple[Flag, ...]) -> None:
        self.clear()
        self._flags, self.items, self._counted = flags, {}, None
        for flag in flags:
            item = self.items[flag.key] = QTreeWidgetItem(self, [flag.label])
            swatch = QPixmap(11, 11)
            swatch.fill(QColor(self._colours[flag.key]))
            item.setIcon(0, swatch)
            item.setToolTip(
                0, f"{flag.bits}; “{flag.key}” in a filter. Tick to lay it over the map; double-click for its colour"
            )
            item.setToolTip(1, "The number of pixels")
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _show_counts(self, found: Survey) -> None:
        with QSignalBlocker(self):
            for key, item in self.items.items():
                count = f"{found.flags.get(key, 0):,}"
                item.setText(1, f"≈ {count}" if found.step > 1 else count)

    def _show_fault(self, error: VegaviewError) -> None:
        with QSignalBlocker(self):
            for item in self.items.values():
                item.setText(1, "?")
                item.setToolTip(1, whole_sentence(str(error)))

    def _overlay(self, colours: Mapping[str, str]) -> None:
        self._bench.apply(edits.restyle(lambda style: replace(style, overlays=tuple(colours.items()))))

    def _toggled(self) -> None:
        ticked = [key for key, item in self.items.items() if item.checkState(0) == Qt.CheckState.Checked]
        self._overlay({key: self._colours[key] for key in ticked})

    def _recolour(self, item: QTreeWidgetItem) -> None:
        key = next(key for key, each in self.items.items() if each is item)
        colour = QColorDialog.getColor(QColor(self._colours[key]), self, f"Colour of {item.text(0)}")
        if colour.isValid():
            self._overlay(dict(self._bench.document.view.first.style.overlays) | {key: colour.name()})

"""The flag overlay: a toggle, a colour and a pixel count for each bit or field."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QColorDialog, QHeaderView, QTreeWidget, QTreeWidgetItem

from vegaview.gui.shell.project import Project
from vegaview.product.flags import Flag
from vegaview.render import colours
from vegaview.render.survey import Survey, survey
from vegaview.series.scene import Scene


class FlagsPanel(QTreeWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, project.state
        self._flags: tuple[Flag, ...] = ()
        self._colours: dict[str, str] = {}
        self._counted: tuple[Scene, str | None] | None = None
        self.items: dict[str, QTreeWidgetItem] = {}
        self.setHeaderLabels(["Flags", "Pixels"])
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().resizeSection(1, 84)
        self.itemChanged.connect(self._toggled)
        self.itemDoubleClicked.connect(self._recolour)
        self._soon = QTimer(self, singleShot=True, interval=40)  # the map comes first
        self._soon.timeout.connect(self._count)
        self._state.watch(self._refresh, "rendered", "style")

    def _refresh(self) -> None:
        rendered, layer = self._state.rendered, self._state.style.layer
        flag = rendered.roles(0, layer).get("flag") if rendered else None
        flags, shown = flag.scheme.flags if flag and flag.scheme else (), dict(self._state.style.overlays)
        with QSignalBlocker(self):
            if flags != self._flags or any(self._colours.get(key) != colour for key, colour in shown.items()):
                self._colours = {f.key: colours.flag_colour(at) for at, f in enumerate(flags)} | self._colours | shown
                self._fill(flags)
            for key, item in self.items.items():
                item.setCheckState(0, Qt.CheckState.Checked if key in shown else Qt.CheckState.Unchecked)
        self._soon.start()

    def _count(self) -> None:
        rendered, layer = self._state.rendered, self._state.style.layer
        if rendered and self._flags and self._counted != (rendered.scenes[0], layer):
            self._counted = scene, _ = rendered.scenes[0], layer
            self._project.bridge.start(
                "figures", lambda p: survey(scene, layer, p), self._show_counts, failed=lambda _: None, key="counts"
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
            item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _show_counts(self, found: Survey) -> None:
        with QSignalBlocker(self):
            for key, item in self.items.items():
                item.setText(1, f"{'≈ ' * (found.step > 1)}{found.flags.get(key, 0):,}")

    def _toggled(self) -> None:
        ticked = [key for key, item in self.items.items() if item.checkState(0) == Qt.CheckState.Checked]
        self._state.restyle(overlays=tuple((key, self._colours[key]) for key in ticked))

    def _recolour(self, item: QTreeWidgetItem) -> None:
        key = next(key for key, each in self.items.items() if each is item)
        colour = QColorDialog.getColor(QColor(self._colours[key]), self, f"Colour of {item.text(0)}")
        if colour.isValid():
            self._state.restyle(overlays=tuple((dict(self._state.style.overlays) | {key: colour.name()}).items()))

"""The retrieval's method: version, endmembers, land cover, parameters, and the file that holds them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from PySide6.QtWidgets import QWidget

from vegaview.algorithms.registry import installed
from vegaview.algorithms.vega import endmembers
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.parameter_editor import ParameterEditor
from vegaview.gui.widgets.controls import Choice, button, column, form, heading, row
from vegaview.processing import settings
from vegaview.series.cover_map import LandCover
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

T = TypeVar("T")
_TOML = "TOML (*.toml);;All files (*)"
_VERSIONS = {"auto": "3.0 where a season allows", "3.0": "3.0", "2.1": "2.1"}


def _checked_cover(path: Path) -> LandCover:
    LandCover(path).classes(*np.meshgrid(np.linspace(-170, 170, 12), np.linspace(-60, 70, 8)))
    return LandCover(path)


class MethodForm(QWidget):
    """Shows and edits the draft's settings. A change made here turns the preview on."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        versions = _VERSIONS | {name: name for name in installed() if name not in _VERSIONS}
        self.version = Choice(
            "3.0 takes the posterior from a season's composites",
            lambda name: self._change(lambda old: old.with_algorithm(name)),
            versions,
        )
        self.members = Choice("The soil and vegetation mixtures; Tools > Train makes new ones", self._choose_members)
        self.cover = Choice("The map that gives the clumping", self._choose_cover)
        self.editor = ParameterEditor(bench)
        files = row(
            button("Load…", "Read a parameter file", self.load),
            button("Save…", "Write all these settings to a TOML file", self.save),
            button("Defaults", "Back to the manual's values", lambda: self._change(lambda _: settings.Settings())),
        )
        fields = form(("Version", self.version), ("Endmembers", self.members), ("Land cover", self.cover))
        self.setLayout(column(heading("Method"), fields, self.editor, files))
        bench.watch(self._show, lambda: bench.document.draft.settings)
        self._show()

    def _change(self, change: Callable[[settings.Settings], settings.Settings]) -> None:
        try:
            self._bench.apply(edits.change_settings(change))
        except VegaviewError as error:  # a plug-in that cannot be loaded
            self._bench.warned.emit(str(error))
            self._show()
        if self.isVisible() and self._bench.document.draft.source:
            self._bench.amend(edits.preview(True))

    def _use_members(self, members: Endmembers) -> None:
        self._change(lambda old: replace(old, endmembers=members))

    def _use_cover(self, cover: LandCover) -> None:
        self._change(lambda old: replace(old, land_cover=cover))

    def _show(self) -> None:
        chosen = self._bench.document.draft.settings
        self.version.show_value(chosen.algorithm)
        members, cover = chosen.endmembers, chosen.land_cover.path
        name = members.origin.name if members.origin else members.name
        own = {} if members == endmembers.default() else {"own": name}
        self.members.offer({"default": "Built-in", **own, "file": "From a file…"}, "own" if own else "default")
        own = {"own": cover.name} if cover else {}
        self.cover.offer(
            {"default": "Built-in (IGBP)", **own, "file": "A GLC2000 raster…"}, "own" if own else "default"
        )

    def _read(self, title: str, kinds: str, read: Callable[[Path], T], use: Callable[[T], None]) -> None:
        path = asking.file(self, title, kinds)
        self._show()
        if path:
            self._bench.tasks.start("files", lambda _: read(path), use)

    def _choose_members(self, choice: str) -> None:
        if choice == "file":
            self._read("Open endmembers", _TOML, endmembers.load, self._use_members)
        elif choice == "default":
            self._use_members(endmembers.default())

    def _choose_cover(self, choice: str) -> None:
        if choice == "file":
            self._read("Open a GLC2000 raster", "All files (*)", _checked_cover, self._use_cover)
        elif choice == "default":
            self._use_cover(LandCover())

    def load(self) -> None:
        """Asks for a parameter file, and takes its settings."""
        self._read("Open parameters", _TOML, settings.load, lambda found: self._change(lambda _: found))

    def save(self) -> None:
        """Writes the settings to a parameter file."""
        if path := asking.new_file(self, "Save parameters", "parameters", [".toml"]):
            chosen = self._bench.document.draft.settings
            self._bench.tasks.start(
                "files", lambda _: chosen.save(path), lambda _: self._bench.told.emit(f"Saved {path}.")
            )

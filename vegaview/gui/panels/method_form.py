"""The retrieval's method: version, endmembers, land cover, parameters, and the file that holds them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from vegaview.algorithms.vega import endmembers
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.parameter_editor import ParameterEditor
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import Choice, button, column, form, heading, row
from vegaview.processing import settings
from vegaview.series.cover_map import LandCover

_TOML = "TOML (*.toml);;All files (*)"
_VERSIONS = {"auto": "3.0 where a season allows", "3.0": "3.0", "2.1": "2.1"}


def _checked_cover(path: Path) -> LandCover:
    LandCover(path).classes(*np.meshgrid(np.linspace(-170, 170, 12), np.linspace(-60, 70, 8)))
    return LandCover(path)


class MethodForm(QWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, project.state
        self.version = Choice(
            "3.0 takes the posterior from a season's composites", lambda name: self._set(algorithm=name), _VERSIONS
        )
        self.members = Choice("The soil and vegetation mixtures; Tools > Train makes new ones", self._choose_members)
        self.cover = Choice("The map that gives the clumping", self._choose_cover)
        self.editor = ParameterEditor(project.state)
        files = row(
            button("Load…", "Read a parameter file", self.load),
            button("Save…", "Write all these settings to a TOML file", self.save),
            button("Defaults", "Back to the manual's values", lambda: self._state.update(settings=settings.Settings())),
        )
        fields = form(("Version", self.version), ("Endmembers", self.members), ("Land cover", self.cover))
        self.setLayout(column(heading("Method"), fields, self.editor, files))
        self._state.watch(self._show, "settings")
        self._show()

    def _set(self, **changes: Any) -> None:
        self._state.update(settings=replace(self._state.settings, **changes))

    def _show(self) -> None:
        chosen = self._state.settings
        self.version.show_value(chosen.algorithm)
        members, cover = chosen.endmembers, chosen.land_cover.path
        own = (
            {}
            if members.key == endmembers.default().key
            else {"own": members.origin.name if members.origin else members.name}
        )
        self.members.offer({"default": "Built-in", **own, "file": "From a file…"}, "own" if own else "default")
        own = {"own": cover.name} if cover else {}
        self.cover.offer(
            {"default": "Built-in (IGBP)", **own, "file": "A GLC2000 raster…"}, "own" if own else "default"
        )

    def _read(self, title: str, kinds: str, read: Callable[[Path], Any], use: Callable[[Any], None]) -> None:
        path = asking.file(self, title, kinds)
        self._show()
        if path:
            self._project.bridge.start("files", lambda _: read(path), use)

    def _choose_members(self, choice: str) -> None:
        if choice == "file":
            self._read("Open endmembers", _TOML, endmembers.load, lambda found: self._set(endmembers=found))
        elif choice == "default":
            self._set(endmembers=endmembers.default())

    def _choose_cover(self, choice: str) -> None:
        if choice == "file":
            self._read(
                "Open a GLC2000 raster", "All files (*)", _checked_cover, lambda found: self._set(land_cover=found)
            )
        elif choice == "default":
            self._set(land_cover=LandCover())

    def load(self) -> None:
        self._read("Open parameters", _TOML, settings.load, lambda found: self._state.update(settings=found))

    def save(self) -> None:
        if path := asking.new_file(self, "Save parameters", "parameters", [".toml"]):
            chosen = self._state.settings
            self._project.bridge.start(
                "files", lambda _: chosen.save(path), lambda _: self._project.told.emit(f"Saved {path}.")
            )

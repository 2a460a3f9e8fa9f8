"""The retrieval's method: algorithm, endmembers, land cover, parameters, and the file that holds them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from vegaview.algorithms import declarations
from vegaview.algorithms.registry import installed
from vegaview.algorithms.vega import endmembers
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking, tool_dialogs
from vegaview.gui.panels.parameter_editor import ParameterEditor
from vegaview.gui.widgets.controls import QUIET, Choice, button, column, form, holder, prose, row, sentence
from vegaview.gui.widgets.fold import Fold
from vegaview.processing import settings
from vegaview.processing.side_by_side import unfit_algorithms
from vegaview.series.cover_map import LandCover
from vegaview.workbench import edits
from vegaview.workbench.run_method import changed_settings
from vegaview.workbench.workbench import Workbench

T = TypeVar("T")
_TOML = "TOML (*.toml);;All files (*)"
_VERSIONS = {"auto": "3.0 where a season allows", "3.0": "3.0", "2.1": "2.1"}


def _checked_cover(path: Path) -> LandCover:
    LandCover(path).classes(*np.meshgrid(np.linspace(-170, 170, 12), np.linspace(-60, 70, 8)))
    return LandCover(path)


def _defaults(old: settings.Settings) -> settings.Settings:
    return settings.Settings(algorithm=old.algorithm)


class MethodForm(QWidget):
    """Shows and edits the draft's settings. A change made here turns the preview on."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._unfit: dict[str, str] = {}
        self.version = Choice(
            "The manual's versions 2.1 and 3.0, or another retrieval",
            lambda name: self._change(lambda old: old.with_algorithm(name)),
        )
        self.about = prose()
        self.about.setStyleSheet(f"color: {QUIET}")
        self.members = Choice("The soil and vegetation mixtures; Tools > Train makes new ones", self._choose_members)
        self.cover = Choice("The map that gives the clumping", self._choose_cover)
        files = row(
            button("Load…", "Read a parameter file", self.load),
            button("Save…", "Write all these settings to a TOML file", self.save),
        )
        self.changes = prose()
        self.changes.setStyleSheet("color: palette(link)")
        self.reset_button = button("Reset all", "Back to the algorithm's own values", lambda: self._change(_defaults))
        self.editor = ParameterEditor(bench, self.reset_button)
        self.all_button = button("All algorithms…", asking.ALL_TIP, lambda: tool_dialogs.all_algorithms(self, bench))
        self.vary_button = button(
            "Vary a parameter…", asking.VARY_TIP, lambda: tool_dialogs.vary_parameter(self, bench)
        )
        self._form = form(("Algorithm", self.version))
        self._form.addRow(self.about)
        self._vega = holder(form(("Endmembers", self.members), ("Land cover", self.cover)))
        self.more = Fold("Files, output and command line", self._vega, files, row(self.all_button, self.vary_button))
        self.setLayout(column(self._form, self.editor, self.changes, self.more))
        bench.watch(self._show, lambda: bench.document.draft.settings)
        bench.watch(
            self._check_fit, lambda: (bench.find(bench.document.draft.source), bench.document.draft.band_choices)
        )
        self._show()

    def showEvent(self, event: QShowEvent) -> None:
        self._check_fit()

    def _check_fit(self) -> None:
        """Finds which algorithms cannot run on the input. That loads them all, so it waits until the form is seen."""
        draft, source = self._bench.document.draft, self._bench.find(self._bench.document.draft.source)

        def work(_: object) -> dict[str, str]:
            return (
                unfit_algorithms(source.fullest, draft.bands_for(draft.source), settings.Settings()) if source else {}
            )

        def show(unfit: dict[str, str]) -> None:
            self._unfit = unfit
            self._show()

        if self.isVisible():
            self._bench.tasks.start("figures", work, show, failed=lambda _: show({}), key="fit")

    def _change(self, change: Callable[[settings.Settings], settings.Settings]) -> None:
        try:
            self._bench.apply(edits.change_settings(change))
        except VegaviewError as error:  # a plug-in that cannot be loaded
            self._bench.warned.emit(str(error))
            self._show()
            return
        draft = self._bench.document.draft
        if self.isVisible() and draft.source:
            self._bench.amend(edits.preview(not self._why_unfit(draft.settings.algorithm)))

    def _use_members(self, members: Endmembers) -> None:
        self._change(lambda old: replace(old, endmembers=members))

    def _use_cover(self, cover: LandCover) -> None:
        self._change(lambda old: replace(old, land_cover=cover))

    def _why_unfit(self, name: str) -> str:
        return self._unfit.get("2.1" if name == "auto" else name, "")

    def _show_algorithm(self, chosen: settings.Settings) -> None:
        names = _VERSIONS | {name: name for name in installed() if name not in _VERSIONS}
        labels = {name: f"{label} (cannot run)" if self._why_unfit(name) else label for name, label in names.items()}
        self.version.offer(labels, chosen.algorithm)
        for at, name in enumerate(names):
            self.version.setItemData(at, sentence(self._why_unfit(name)), Qt.ItemDataRole.ToolTipRole)
        about = (
            ""
            if chosen.is_vega
            else f"{declarations.summary_of(chosen.kind)} Gives {declarations.outputs_of(chosen.kind)}."
        )
        why = self._why_unfit(chosen.algorithm)
        self.about.setText(f"It cannot run: {why}." if why else about.strip())
        self._form.setRowVisible(self.about, bool(why or about))
        self._vega.setVisible(chosen.is_vega)

    def _show(self) -> None:
        chosen = self._bench.document.draft.settings
        self._show_algorithm(chosen)
        changed = [f"{each.name} {each.default} → {each.value}" for each in changed_settings(chosen)]
        self.changes.setText(f"Changed from the defaults: {'; '.join(changed)}" if changed else "")
        self.changes.setVisible(bool(changed))
        self.reset_button.setEnabled(bool(changed))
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

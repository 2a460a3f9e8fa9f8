"""What is open: files, the demo, workspaces, and the runs that the window has made."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.demo.year import make_demo
from vegaview.gui.shell.bridge import Bridge
from vegaview.gui.shell.state import State
from vegaview.io.tables.table import TableOptions
from vegaview.processing.request import Request
from vegaview.series.catalogue import Catalogue, scan
from vegaview.series.series import Series
from vegaview.workbench import workspace
from vegaview.workbench.workspace import Workspace


class Project(QObject):
    """The panels share one. `unsaved` names every result that closing would lose."""

    warned = Signal(str)
    told = Signal(str)
    opened = Signal(object)
    runs_changed = Signal()
    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.state, self.bridge = State(), Bridge()
        self.bridge.failed.connect(self.warned)
        self.unsaved: dict[object, str] = {}
        self.runs: dict[str, Path] = {}
        self._wanted: tuple[Path, ...] = ()
        self._scratch: Path | None = None
        self._names: set[str] = set()

    def open(self, paths: Sequence[Path], table: TableOptions | None = None, remember: bool = True) -> None:
        paths = [Path(os.path.abspath(path)) for path in paths]
        saved = next((path for path in paths if path.suffix.lower() == workspace.SUFFIX), None)
        if saved:
            self.bridge.start("files", lambda _: workspace.load(saved), self._restore, f"Opening {saved.name}")
        elif paths:
            if table:
                self.state.table_options = self.state.table_options | dict.fromkeys(paths, table)
            self._scan((*self._wanted, *paths), paths)
        if remember:
            self.opened.emit([saved] if saved else paths)

    def open_demo(self) -> None:
        def show(folder: Path) -> None:
            self.state.time = self.state.time or times.from_digits("20210715")
            self.open([folder], remember=False)

        self.bridge.start("files", make_demo, show, "Making the demo")

    def refresh(self) -> None:
        self._scan(self._wanted)

    def close_files(self) -> None:
        """Runs that are not saved go too: the caller asks first."""
        self.bridge.cancel("scan")
        for name in list(self.runs):
            self._forget_run(name)
        self._wanted = ()
        cleared = dict.fromkeys(("series_id", "time", "camera", "preview", "derived", "rendered"))
        self.state.update(paths=(), catalogue=Catalogue(), comparison="off", profile_series=(), **cleared)
        self.state.store.clear()

    def _restore(self, saved: Workspace) -> None:
        changes = {each.name: getattr(saved, each.name) for each in fields(Workspace) if each.name != "paths"}
        self.state.table_options = saved.table_options
        self._scan((*saved.paths, *self.runs.values()), saved.paths, changes | {"preview": None})

    def save_workspace(self, path: Path) -> None:
        work = self.state.workspace()
        work.paths = tuple(each for each in work.paths if each not in self.unsaved)

        def saved(_: None) -> None:
            left_out = " It leaves out the runs that are not saved." * (len(work.paths) < len(self.state.paths))
            self.told.emit(f"Saved {path}.{left_out}")
            self.opened.emit([path])

        self.bridge.start("files", lambda _: workspace.save(work, path), saved, "Saving the workspace")

    def _scan(self, paths: Sequence[Path], new: Sequence[Path] = (), changes: dict[str, Any] | None = None) -> None:
        self._wanted = wanted = tuple(dict.fromkeys(paths))
        tables, state = self.state.table_options, self.state

        def work(progress: Progress) -> tuple[Catalogue, list[Series], list[str]]:
            catalogue, roots = scan(wanted, progress, tables), tuple(f"{path}{os.sep}" for path in new)

            def is_new(path: object) -> bool:
                return f"{path}{os.sep}".startswith(roots)

            fresh = [s for s in catalogue.series if roots and any(is_new(frame.parts[0].path) for frame in s.frames)]
            told = [*catalogue.failures(new), *catalogue.doubles] if fresh or catalogue.tables else catalogue.skipped
            return catalogue, fresh, [str(error) for error in told if is_new(error.path)]

        def done(result: tuple[Catalogue, list[Series], list[str]]) -> None:
            if wanted == self._wanted:
                catalogue, fresh, skipped = result
                state.update(
                    **self._selection(catalogue, fresh, new, changes or {}) | {"paths": wanted, "catalogue": catalogue}
                )
                if skipped:
                    more = f" (and {counted(len(skipped) - 1, 'more file')}: see Skipped in the Data panel)" * (
                        len(skipped) > 1
                    )
                    self.warned.emit(skipped[0] + more)

        self.bridge.start("files", work, done, "Reading the files", key="scan")

    def _selection(
        self, catalogue: Catalogue, fresh: list[Series], new: Sequence[Path], given: dict[str, Any]
    ) -> dict[str, Any]:
        """What to show of a new catalogue: a workspace's choice, else what was just opened, else what was shown."""
        state, product = self.state, self.state.series.product if self.state.series else None
        wanted = given.get("series_id") or ""
        moved = [each for each in catalogue.series if each.id.rpartition("|")[0] == wanted.rpartition("|")[0]]
        fresh = sorted(fresh, key=lambda each: each.product != product)
        chosen = catalogue.get(wanted) or next(iter(moved + fresh), None) or catalogue.get(state.series_id)
        chosen = chosen or next(iter(catalogue.series), None)
        time = given.get("time") or state.time
        changes = given | {"series_id": chosen and chosen.id}
        if chosen:
            changes["time"] = chosen.times[chosen.nearest(time)] if time else chosen.times[0]
        tables = [each for each in catalogue.tables if each.path in new]
        if tables and not given:
            table = min(tables, key=lambda each: each.product != (product or "LAI"))
            changes |= {"sites": table.sites, "profile_series": (*state.profile_series, table.id)}
            changes |= {} if state.picked else {"picked": table.sites[0]}
        return changes

    def new_folder(self, name: str) -> Path:
        """In the scratch folder, under a name that no other run has."""
        self._scratch = self._scratch or scratch_folder()
        name = re.sub(r"[^\w .=+-]", "_", name).strip(" .")[:60] or "run"
        name = f"run {name}" if re.fullmatch(r"[-_.\d]+", name) else name  # such a folder would pass for a date
        unique = next(each for n in range(1, 10**6) if (each := name if n == 1 else f"{name} ({n})") not in self._names)
        self._names.add(unique)
        return self._scratch / unique

    def next_run_name(self) -> str:
        return next(name for n in range(1, 10**6) if (name := f"run {n}") not in self._names)

    def run(self, request: Request, name: str, output: Path | None = None) -> None:
        """Queues a retrieval. Without an output folder the result stays in the scratch folder until it is saved."""
        catalogue, scratch = self.state.catalogue, self.new_folder(name)
        folder = output or scratch

        def work(progress: Progress) -> Any:
            from vegaview.processing.reprocess import reprocess

            try:
                outcome = reprocess(request, folder, progress, replace(catalogue, skipped=[]))
            except BaseException:
                shutil.rmtree(scratch, ignore_errors=True)
                raise
            if not outcome.written + outcome.kept:
                raise VegaviewError(str(outcome.problems[0]))
            return outcome

        def done(outcome: Any) -> None:
            self.keep(scratch.name, folder, saved=output is not None)
            if outcome.problems:
                self.warned.emit(f"{counted(len(outcome.problems), 'date')} failed; the first: {outcome.problems[0]}")
            else:
                self.told.emit(
                    f"“{scratch.name}” is done. "
                    + " ".join(f"{note[0].upper()}{note[1:]}." for note in outcome.notes[:2])
                )

        self.bridge.start("queue", work, done, scratch.name)

    def keep(self, name: str, folder: Path, saved: bool = False) -> None:
        """A finished result becomes a series."""
        self.runs[name] = folder
        if not saved:
            self.unsaved[folder] = f"the run “{name}”"
        self.runs_changed.emit()
        self.state.update(preview=None)
        self.open([folder], remember=saved)

    def save_run(self, name: str, target: Path) -> None:
        source = self.runs[name]

        def work(progress: Progress) -> None:
            from vegaview.workbench.runs import save_run

            save_run(source, target, progress)

        def done(_: None) -> None:
            self.unsaved.pop(source, None)
            self._wanted = tuple(path for path in self._wanted if path != source)
            self.keep(name, target, saved=True)
            self.told.emit(f"Saved “{name}” in {target}.")

        self.bridge.start("queue", work, done, f"Saving {name}")

    def discard_run(self, name: str) -> None:
        folder = self.runs[name]
        self._scan([path for path in self._wanted if path != folder])
        self._forget_run(name)

    def _forget_run(self, name: str) -> None:
        folder = self.runs.pop(name)
        if self.unsaved.pop(folder, None):  # in the lane of the scans, so that none is still reading it
            self.bridge.start("files", lambda _: shutil.rmtree(folder, ignore_errors=True), lambda _: None)
        self.runs_changed.emit()

    def roots_of(self, series: Series) -> tuple[Path, ...]:
        """The opened paths that hold a series' files."""
        frames = series.frames if len(self.state.paths) > 1 else series.frames[:1]
        own = {place for frame in frames for path in frame.paths for place in (str(path), os.path.dirname(path))}
        folders = {place for place in own if place.rpartition(os.sep)[0] not in own}
        return tuple(
            path for path in self.state.paths
            if str(path) in own or any(folder.startswith(f"{path}{os.sep}") for folder in folders)
        )  # fmt: skip

    def close(self) -> None:
        self.state.forget_watchers()
        self.bridge.close()
        self.state.store.clear()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self.closed.emit()

"""Keeps the catalogue in step with the document's files. Scans run in the background, one after another."""

import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.io.tables.table import TableOptions
from vegaview.series.catalogue import Catalogue, scan
from vegaview.series.homes import Homes
from vegaview.workbench import selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document, Opened
from vegaview.workbench.edits import Edit
from vegaview.workbench.events import Event


@dataclass(frozen=True)
class _Change:
    edit: Edit
    new: tuple[Path, ...] = ()
    """The paths to turn to, and to warn about."""
    turn: bool = True
    how: Callable[[Edit], None] | None = None
    """How the history takes the edit; by default as a step that can be undone."""
    then: Callable[[], object] | None = None


def scan_document(document: Document, progress: Progress | None = None) -> Catalogue:
    """What a document's files hold."""
    return scan(document.paths, progress, {each.path: each.table for each in document.files})


def adding(document: Document, paths: Sequence[Path], table: TableOptions | None = None) -> Document:
    """The document with some more paths open. One that is open already keeps its options unless new ones are given."""
    files = {each.path: each for each in document.files}
    files |= {path: Opened(path, table or TableOptions()) for path in paths if table or path not in files}
    return replace(document, files=tuple(files.values()))


class Opener:
    """An edit that changes the files is made only once they are read, so the map never shows a state between."""

    def __init__(self, desk: Desk) -> None:
        self.asked = Event[NeedsAnswer]()
        """A file that was just opened needs the user to state something."""
        self._desk = desk
        self._waiting: deque[_Change] = deque()
        self._scanned: tuple[Opened, ...] = ()
        desk.watch(self._catch_up, lambda: desk.document.files)

    def open(self, paths: Sequence[Path], table: TableOptions | None = None) -> None:
        """Opens files and folders, and turns to them."""
        new = tuple(Path(os.path.abspath(path)) for path in paths)
        self.apply(Edit("the opening of files", lambda document: adding(document, new, table)), new)

    def apply(self, edit: Edit, new: Sequence[Path] = (), turn: bool = True) -> None:
        """Makes an edit that may open or close files. `new` are those that it opens; with `turn`, they are shown."""
        self._queue(_Change(edit, tuple(new), turn))

    def refresh(self) -> None:
        """Picks up new, changed and deleted files."""
        self._queue(_Change(Edit("", lambda document: document), how=self._desk.amend))

    def relocate(self, moves: Mapping[Path, Path], then: Callable[[], object]) -> None:
        """Goes over to the copies of some folders, in every step of the history."""

        def everywhere(edit: Edit) -> None:
            self._desk.history.rewrite(lambda document: document.relocated(moves))
            self._desk.amend(edit)

        self._queue(_Change(Edit("", lambda document: document.relocated(moves)), how=everywhere, then=then))

    def forget(self) -> None:
        """Drops the changes that are waiting."""
        self._waiting.clear()
        self._scanned = ()

    def _catch_up(self) -> None:
        """Undo and redo change the files without a scan."""
        if self._desk.document.files != self._scanned and not self._waiting:
            self.refresh()

    def _queue(self, change: _Change) -> None:
        self._waiting.append(change)
        if len(self._waiting) == 1:
            self._start(change)

    def _start(self, change: _Change) -> None:
        wanted, landed = change.edit.change(self._desk.document), False

        def done(catalogue: Catalogue) -> None:
            nonlocal landed
            landed = True
            if change.edit.change(self._desk.document).files != wanted.files:  # undone or redone meanwhile
                self._waiting.insert(1, change)
            else:
                self._scanned = wanted.files
                self._land(change, catalogue)

        def ended() -> None:
            self._waiting.popleft()
            if self._waiting:
                self._start(self._waiting[0])
            elif landed:
                self._catch_up()

        self._desk.tasks.start("files", lambda p: scan_document(wanted, p), done, "Reading the files", ended=ended)

    def _land(self, change: _Change, catalogue: Catalogue) -> None:
        desk, lost = self._desk, list[str]()

        def settled(document: Document) -> Document:
            document = change.edit.change(document).with_files(catalogue.grown)
            if change.turn and change.new:
                document = selection.with_new(document, catalogue, change.new)
            document, lost[:] = selection.mended(document, catalogue)
            return document

        desk.use_catalogue(catalogue)
        (change.how or desk.apply)(Edit(change.edit.title, settled))
        skipped = _worth_telling(catalogue, change.new)
        if len(skipped) > 1:
            desk.warned.emit(
                f"{skipped[0]} (and {counted(len(skipped) - 1, 'more file')}: see Skipped in the Data panel)"
            )
        elif skipped or lost:
            desk.warned.emit(str([*skipped, *lost][0]))
        if question := next((error for error in skipped if isinstance(error, NeedsAnswer)), None):
            self.asked.emit(question)
        if change.then:
            change.then()


def _worth_telling(catalogue: Catalogue, new: Sequence[Path]) -> list[FileError]:
    """Of the new paths' skipped files, those that look like data; or all, where nothing else came of them."""
    opened = Homes(new)
    found = any(any(map(opened.holds, each.ref.paths)) for each in catalogue.series) or catalogue.tables
    told = [*catalogue.failures(new), *catalogue.doubles] if found else catalogue.skipped
    return [error for error in told if opened.holds(error.path)] if new else []

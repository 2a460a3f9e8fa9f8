"""Keeps the catalogue in step with the document's files. Scans run in the background, one after another."""

import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vegaview.base.errors import FileError, NeedsAnswer, OnlySites
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.io.tables.table import TableOptions
from vegaview.processing.mixed_settings import mixing_note
from vegaview.series.catalogue import Catalogue, scan
from vegaview.series.homes import Homes
from vegaview.series.refs import FileRef
from vegaview.series.series import Series
from vegaview.series.stated import Stated
from vegaview.workbench import selection
from vegaview.workbench.answers import table_answers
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
    return scan(document.paths, progress, {each.path: each.table for each in document.files}).stating(
        document.statements
    )


def adding(document: Document, paths: Sequence[Path], table: TableOptions | None = None) -> Document:
    """The document with some more paths open. One that is open already keeps its options unless new ones are given."""
    files = {each.path: each for each in document.files}
    files |= {path: Opened(path, table or TableOptions()) for path in paths if table or path not in files}
    return replace(document, files=tuple(files.values()))


class Opener:
    """An edit that changes the files is made only once they are read, so the map never shows a state between."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._waiting: deque[_Change] = deque()
        self._scanned = Document().sources
        self.found_sites = Event[Path]()
        """A table that was just opened has places, and no values."""
        desk.watch(self._catch_up, lambda: desk.document.sources)

    def open(self, paths: Sequence[Path], table: TableOptions | None = None) -> None:
        """Opens files and folders, and turns to them."""
        new = tuple(Path(os.path.abspath(path)) for path in paths)
        self.apply(Edit("the opening of files", lambda document: adding(document, new, table)), new)

    def apply(
        self, edit: Edit, new: Sequence[Path] = (), turn: bool = True, then: Callable[[], object] | None = None
    ) -> None:
        """Makes an edit that may open or close files. `new` are those that it opens; with `turn`, they are shown."""
        self._queue(_Change(edit, tuple(new), turn, then=then))

    def refresh(self) -> None:
        """Picks up new, changed and deleted files."""
        self._queue(_Change(Edit("", lambda document: document), how=self._desk.amend))

    def relocate(self, moves: Mapping[Path, Path], then: Callable[[], object]) -> None:
        """Goes over to the copies of some folders, in every step of the history."""

        def everywhere(edit: Edit) -> None:
            self._desk.history.rewrite(lambda document: document.relocated(moves))
            self._desk.amend(edit)

        self._queue(_Change(Edit("", lambda document: document.relocated(moves)), how=everywhere, then=then))

    def state(self, ref: FileRef, stated: Stated) -> None:
        """Reads a series as the user states from now on. An empty statement takes back the one before."""
        plain = replace(ref, stated=None)
        new = (replace(ref, stated=stated),) if stated else ()
        self._desk.catalogue.resolve(new[0] if new else plain)  # so that what cannot be stated is refused now

        def change(document: Document) -> Document:
            others = tuple(each for each in document.statements if replace(each, stated=None) != plain)
            return replace(document, statements=others + new)

        self.apply(Edit("the statement", change))

    def ask(self, question: NeedsAnswer) -> None:
        """Puts a table's question to the user, and opens the table again with the answers."""
        path = Path(question.path)
        options = next((each.table for each in self._desk.document.files if each.path == path), TableOptions())
        self._desk.fail(question, lambda answers: self.open([path], table_answers(options, answers)))

    def _check_settings(self, fresh: list[Series]) -> None:
        def work(progress: Progress) -> str:
            for series in fresh:
                progress.check()
                if note := mixing_note(series):
                    return f"{series.label}: {note}"
            return ""

        if fresh:
            self._desk.tasks.start("counts", work, lambda note: note and self._desk.warned.emit(note))

    def forget(self) -> None:
        """Drops the changes that are waiting."""
        self._waiting.clear()
        self._scanned = Document().sources

    def _catch_up(self) -> None:
        """Undo and redo change the files and the statements without a scan."""
        if self._desk.document.sources != self._scanned and not self._waiting:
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
            if change.edit.change(self._desk.document).sources != wanted.sources:  # undone or redone meanwhile
                self._waiting.insert(1, change)
            else:
                self._land(change, catalogue)
                self._scanned = self._desk.document.sources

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
        for listing in [error for error in skipped if isinstance(error, OnlySites)]:
            skipped.remove(listing)
            self.found_sites.emit(Path(listing.path))
        if question := next((error for error in skipped if isinstance(error, NeedsAnswer)), None):
            skipped.remove(question)
        remarks = [
            f"{each.path.name}: {note}" for each in catalogue.tables if each.path in change.new for note in each.remarks
        ]
        if remarks:
            desk.told.emit("; ".join(list(dict.fromkeys(remarks))[:3]) + ".")
        if len(skipped) > 1:
            desk.warned.emit(
                f"{skipped[0]} (and {counted(len(skipped) - 1, 'more file')}: see Skipped in the Data panel)"
            )
        elif skipped or lost:
            desk.warned.emit(str([*skipped, *lost][0]))
        if question:
            self.ask(question)
        self._check_settings([each for each in catalogue.files if change.new and selection.has_any(each, change.new)])
        if change.then:
            change.then()


def _worth_telling(catalogue: Catalogue, new: Sequence[Path]) -> list[FileError]:
    """Of the new paths' skipped files, those that look like data; or all, where nothing else came of them."""
    opened = Homes(new)
    found = any(any(map(opened.holds, each.ref.paths)) for each in catalogue.series) or catalogue.tables
    told = [*catalogue.failures(new), *catalogue.doubles] if found else catalogue.skipped
    return [error for error in told if opened.holds(error.path)] if new else []

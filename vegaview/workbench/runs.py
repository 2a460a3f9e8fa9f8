"""The results that the workbench makes: each waits in a scratch folder until it is saved."""

import itertools
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import scratch_folder
from vegaview.base.output import copy_whole
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.processing.command_line import command_line
from vegaview.processing.composite_file import make_composites
from vegaview.processing.input_series import input_series, narrowed
from vegaview.processing.plan import plan_for
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import Request
from vegaview.processing.retriever import Outcome
from vegaview.processing.run_files import is_complete
from vegaview.series.catalogue import Catalogue
from vegaview.series.series import Series
from vegaview.workbench import edits, run_pairs
from vegaview.workbench.answers import band_answers
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document, KeptRun
from vegaview.workbench.edits import Edit
from vegaview.workbench.opening import Opener, adding
from vegaview.workbench.run_method import method_of
from vegaview.workbench.showing import pending_request


def on_its_own(request: Request, source: Series, catalogue: Catalogue) -> tuple[Request, Catalogue]:
    """The request and the catalogue as a command line would have them, whatever else is open. It may look at files."""
    own, words = narrowed(catalogue, source, input_series)
    return replace(request, inputs=own.opened, series=words), replace(own, skipped=[])


def copy_run(source: Path, target: Path, progress: Progress) -> None:
    """Copies a run's files. Nothing is copied if a file that vegaview did not retrieve stands in the way."""
    files = sorted(path for path in source.iterdir() if path.is_file())
    for path in files:
        is_complete(target / path.name, "")
    for done, path in enumerate(files):
        progress.report(done / len(files), f"Saving {path.name}")
        copy_whole(path, target / path.name)


class Runs:
    """Starts, saves and discards runs. A finished one becomes a series like any other."""

    def __init__(self, desk: Desk, opener: Opener) -> None:
        self._desk, self._opener = desk, opener
        self._scratch: Path | None = None
        self._names: set[str] = set()

    def is_saved(self, run: KeptRun) -> bool:
        """Whether a run's files outlast the workbench."""
        return not (self._scratch and run.folder.is_relative_to(self._scratch))

    @property
    def unsaved(self) -> list[KeptRun]:
        """The runs that closing would lose."""
        return [run for run in self._desk.document.runs if not self.is_saved(run)]

    def _taken(self) -> set[str]:
        return self._names | {run.name for run in self._desk.document.runs}

    def next_name(self) -> str:
        """The name of the next run that is given none."""
        return next(name for n in itertools.count(1) if (name := f"run {n}") not in self._taken())

    def _new_folder(self, name: str) -> Path:
        """In the scratch folder, under a name that no other run has."""
        self._scratch = self._scratch or scratch_folder(tidy=False)
        name = re.sub(r"[^\w .=+-]", "_", name).strip(" .")[:60] or "run"
        if re.fullmatch(r"[-_.\d]+", name):  # such a folder would pass for a date
            name = f"run {name}"
        unique = unused_name(name, self._taken().__contains__)
        self._names.add(unique)
        return self._scratch / unique

    def command(self) -> Callable[[Progress], str]:
        """The work of wording the command line that does what `start` would. Raises VegaviewError."""
        document, catalogue = self._desk.document, self._desk.catalogue
        request, source = pending_request(document, catalogue)
        return lambda _: command_line(on_its_own(request, source, catalogue)[0], document.draft.output or "OUT")

    def start(self, name: str = "") -> None:
        """Queues the pending request. Raises VegaviewError where there is none."""
        desk, catalogue = self._desk, self._desk.catalogue
        request, source = pending_request(desk.document, catalogue)
        scratch = self._new_folder(name or self.next_name())
        method = method_of(request, plan_for(request, source).settings)
        run = KeptRun(scratch.name, desk.document.draft.output or scratch, method)

        def work(progress: Progress) -> Outcome:
            own, files = on_its_own(request, source, catalogue)
            try:
                outcome = reprocess(own, run.folder, progress, files)
            except BaseException:
                shutil.rmtree(scratch, ignore_errors=True)
                raise
            if not outcome.written + outcome.kept:
                raise outcome.problems[0]
            return outcome

        def shown(outcome: Outcome) -> None:
            before = run_pairs.previous_of(desk, run)
            if before and run_pairs.has_room(desk.document):
                desk.amend(run_pairs.side_by_side(desk, before, run))
            if outcome.problems:
                desk.warned.emit(f"{counted(len(outcome.problems), 'date')} failed; the first: {outcome.problems[0]}")
            else:
                notes = [f"{note[0].upper()}{note[1:]}." for note in outcome.notes[:2]]
                changes = [run_pairs.changes_in_words(before, run)] if before else notes
                desk.told.emit(" ".join([f"“{run.name}” is done.", *changes]))

        def done(outcome: Outcome) -> None:
            self._keep(run, lambda: shown(outcome))

        desk.tasks.start(
            "queue", work, done, run.name, failed=lambda error: self.failed(error, lambda: self.start(name))
        )

    def make_composites(self) -> None:
        """Queues the composites of the pending request's input. Raises VegaviewError where there is none."""
        catalogue = self._desk.catalogue
        request, source = pending_request(self._desk.document, catalogue, every_date=True)
        folder = self._new_folder("composites")

        def work(progress: Progress) -> list[FileError]:
            return make_composites(*on_its_own(request, source, catalogue), folder / f"{folder.name}.nc", progress)

        def done(problems: list[FileError]) -> None:
            self._keep(KeptRun(folder.name, folder))
            if problems:
                self._desk.warn_left_out(list(problems))

        self._desk.tasks.start(
            "queue", work, done, "Composites", failed=lambda error: self.failed(error, self.make_composites)
        )

    def keep_files(self, name: str, write: Callable[[Path], object]) -> None:
        """Queues the writing of any other result into a folder, which is then shown and kept as a run is."""
        folder = self._new_folder(name)
        run = KeptRun(folder.name, folder)
        self._desk.tasks.start("queue", lambda _: write(folder), lambda _: self._keep(run), f"Adding {run.name}")

    def failed(self, error: VegaviewError, again: Callable[[], None]) -> None:
        """Tells why a retrieval failed. Where bands or a scale would mend it, it asks for them and tries again."""
        desk, source = self._desk, self._desk.document.draft.source

        def answered(answers: Mapping[str, str]) -> None:
            bands = band_answers(desk.document.draft.bands_for(source), answers)
            desk.apply(edits.choose_input(source))
            desk.apply(edits.choose_bands(bands))
            again()

        desk.fail(error, answered)

    def _keep(self, run: KeptRun, then: Callable[[], object] | None = None) -> None:
        def kept(document: Document) -> Document:
            runs = (*(each for each in document.runs if each.folder != run.folder), run)
            return replace(adding(document, [run.folder]), runs=runs, draft=replace(document.draft, preview=False))

        self._opener.apply(Edit(f"the run “{run.name}”", kept), [run.folder], then=then)

    def save(self, run: KeptRun, folder: Path) -> None:
        """Copies a run into a folder, and goes on with the copy."""
        folder = folder.absolute()
        if any(other.folder == folder for other in self._desk.document.runs):
            raise VegaviewError(f"{folder} holds another of the open runs; choose another folder")

        def done(_: None) -> None:
            self.moved({run.folder: folder})
            self._desk.told.emit(f"Saved “{run.name}” in {folder}.")

        self._desk.tasks.start("queue", lambda p: copy_run(run.folder, folder, p), done, f"Saving {run.name}")

    def moved(self, moves: Mapping[Path, Path], then: Callable[[], object] = lambda: None) -> None:
        """Goes over from some scratch folders to their copies, and removes them."""

        def arrived() -> None:
            self._remove(list(moves))
            then()

        self._opener.relocate(moves, arrived)

    def discard(self, run: KeptRun) -> None:
        """Closes a run. Its files stay until the workbench is cleared, so that this can be undone."""

        def without(document: Document) -> Document:
            files = tuple(each for each in document.files if each.path != run.folder)
            return replace(document, files=files, runs=tuple(each for each in document.runs if each != run))

        self._opener.apply(Edit(f"the removal of “{run.name}”", without))

    def _remove(self, folders: list[Path]) -> None:
        """In the lane of the jobs, so that none is still writing there."""
        self._desk.tasks.start("queue", lambda _: [shutil.rmtree(each, ignore_errors=True) for each in folders])

    def forget(self, at_once: bool = False) -> None:
        """Removes every unsaved run's files."""
        if self._scratch and at_once:
            shutil.rmtree(self._scratch, ignore_errors=True)
        elif self._scratch:
            self._remove([self._scratch])
        self._scratch, self._names = None, set()


def unused_name(name: str, taken: Callable[[str], bool]) -> str:
    """The name itself, or else with the lowest number that makes it free."""
    numbered = (f"{name} ({n})" for n in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if not taken(each))

"""Retrieves one date after another of a plan. The same object does the work on threads and on a Dask worker."""

import contextlib
import threading
from dataclasses import dataclass, field
from pathlib import Path

from vegaview.algorithms.bands import Input
from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.grid.grid import Grid
from vegaview.io import stamp
from vegaview.processing.composite_file import read_composites
from vegaview.processing.plan import Plan
from vegaview.processing.run_files import output_paths, product_writer, writing
from vegaview.processing.runner import Runner
from vegaview.processing.strips import Strip
from vegaview.series.frames import Frame
from vegaview.series.mixed_grids import on_grid


@dataclass
class Outcome:
    """What a run, or one date of it, came to."""

    written: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    """Outputs that were already complete for the same inputs and parameters."""
    problems: list[FileError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Outcome") -> None:
        """Takes in another outcome, without repeating a problem or a note."""
        self.written += other.written
        self.kept += other.kept
        for problem in other.problems:  # a bad file is met by the composites and again on its own date
            if not any(known.path == problem.path for known in self.problems):
                self.problems.append(problem)
        self.notes += [note for note in dict.fromkeys(other.notes) if note not in self.notes]


class Retriever:
    """Writes the products of one plan's dates. Several dates may be under way at once."""

    def __init__(self, plan: Plan, output: Path) -> None:
        self.plan, self.output = plan, output
        self.left_out: list[FileError] = []
        """Why dates were left out of the composites. They are reported with the next date that is done."""
        self._runners: dict[Grid, Runner | None] = {}
        self._lock = threading.Lock()

    def runner(self, grid: Grid, progress: Progress, ready: Runner | None = None) -> Runner | None:
        """The runner for a grid, with its composites. An archive can change its grid, so there is one for each."""
        with self._lock:
            if grid not in self._runners:
                for old in list(self._runners)[:-1]:
                    del self._runners[old]
                runner, request = ready or self.plan.runner(grid), self.plan.request
                if runner and not ready and runner.algorithm.uses_composites:
                    if stored := request.composites:
                        runner.use_composites(read_composites(stored, grid, strip.window) for strip in runner.strips)
                    else:
                        self.left_out += runner.compose(self.plan.season, request.bands, progress)
                self._runners[grid] = runner
            return self._runners[grid]

    def run(self, frame: Frame, progress: Progress) -> Outcome:
        """Retrieves one date. A bad input is reported in the outcome; a question or a failure to write ends the run."""
        try:
            return self._run(frame, progress)
        except FileError as error:
            paths = [path for each in (frame, *self.plan.neighbours(frame)) for path in each.paths]
            if isinstance(error, NeedsAnswer) or error.path not in paths:
                raise
            return Outcome(problems=[error])

    def _neighbours(self, frame: Frame, grid: Grid, stack: contextlib.ExitStack) -> list[Input]:
        """The other dates of the time window. One that cannot be opened is passed over, and reported on its own."""
        found = []
        for other in self.plan.neighbours(frame):
            with contextlib.suppress(FileError):
                if placed := on_grid(stack.enter_context(other.open()), grid):
                    found.append(Input(placed, self.plan.request.bands, self.plan.needs))
        return found

    def _run(self, frame: Frame, progress: Progress) -> Outcome:
        plan, fingerprint = self.plan, self.plan.fingerprint(frame)
        paths = output_paths(plan, self.output, frame.time)
        with frame.open() as scene, contextlib.ExitStack() as stack:
            runner = self.runner(scene.grid, progress.part(0, 0))
            if runner is None:
                raise FileError(frame.paths[0], "has no pixel in the region")
            source, grid = Input(scene, plan.request.bands, plan.needs), scene.grid.cut(runner.window)
            source = source.among(self._neighbours(frame, scene.grid, stack))
            writers = {
                name: stack.enter_context(writing(product_writer(plan, path, name, grid, frame.time)))
                for name, path in paths.items()
            }

            def work(strip: Strip) -> tuple[int, tuple[str, ...]]:
                tile, fell_back = runner.retrieve(source, strip)
                for name, writer in writers.items():
                    writer.write(strip.window.inside(runner.window), tile.fields(name))
                return fell_back, tile.notes

            done = runner.each(work, progress, f"Retrieving {frame.time:%Y-%m-%d}")
            fell_back, own = sum(count for count, _ in done), dict.fromkeys(note for _, notes in done for note in notes)
            told = [*plan.notes, *source.notes(plan.settings.parameters), *scene.notes, *own]
            stored = list(told)
            if fell_back:
                stored.append(f"{counted(fell_back, 'pixel')} without composites fell back to version 2.1")
                told.append("some pixels have no composites and fell back to version 2.1; each file says how many")
            marks = stamp.make(plan.provenance(frame), scene.simulated, stored)
            marks |= {stamp.FINGERPRINT: fingerprint, stamp.ALGORITHM: plan.algorithm}
            marks[stamp.LAI_KIND] = runner.algorithm.lai_kind
            if plan.series.cadence:
                marks[stamp.CADENCE] = plan.series.cadence
            for writer in writers.values():
                writer.finish(marks)
        with self._lock:
            left_out, self.left_out = self.left_out, []
        return Outcome(list(paths.values()), [], left_out, told)

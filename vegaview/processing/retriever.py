"""Retrieves one date after another of a plan. The same object does the work on threads and on a Dask worker."""

import contextlib
import threading
from dataclasses import dataclass, field
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.grid.grid import Grid
from vegaview.io import stamp
from vegaview.processing.composite_file import area_of, read_composites
from vegaview.processing.plan import Plan
from vegaview.processing.run_files import output_name, product_writer, writing
from vegaview.processing.runner import Area, Strip
from vegaview.product.variables import VARIABLES
from vegaview.series.frames import Frame


@dataclass
class Outcome:
    """What a run, or one date of it, came to."""

    written: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    """Outputs that were already complete for the same inputs and parameters."""
    problems: list[FileError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Outcome") -> None:
        self.written += other.written
        self.kept += other.kept
        for problem in other.problems:  # a bad file is met by the composites and again on its own date
            if not any(known.path == problem.path for known in self.problems):
                self.problems.append(problem)
        self.notes += [note for note in dict.fromkeys(other.notes) if note not in self.notes]


class Retriever:
    def __init__(self, plan: Plan, output: Path) -> None:
        self.plan, self.output = plan, output
        self.left_out: list[FileError] = []
        self._areas: dict[Grid, Area | None] = {}
        self._lock = threading.Lock()

    def area(self, grid: Grid, progress: Progress, ready: Area | None = None) -> Area | None:
        """With its composites. An archive can change its grid, so there is one for each."""
        with self._lock:
            if grid not in self._areas:
                for old in list(self._areas)[:-1]:
                    del self._areas[old]
                area, stored = ready or area_of(self.plan, grid), self.plan.request.composites
                if area and not ready and self.plan.algorithm == "3.0":
                    if stored:
                        area.set_composites(read_composites(stored, grid, strip.window) for strip in area.strips)
                    else:
                        self.left_out += area.compose(self.plan.season, progress)
                self._areas[grid] = area
            return self._areas[grid]

    def run(self, frame: Frame, progress: Progress) -> Outcome:
        """A bad input is reported in the outcome. An output that cannot be written ends the run."""
        paths = {name: self.output / output_name(self.plan, name, frame.time) for name in VARIABLES}
        try:
            return self._run(frame, paths, progress)
        except FileError as error:
            if error.path not in frame.paths:
                raise
            return Outcome(problems=[error])

    def _run(self, frame: Frame, paths: dict[str, Path], progress: Progress) -> Outcome:
        plan, fingerprint = self.plan, self.plan.fingerprint(frame)
        with frame.open() as scene, contextlib.ExitStack() as stack:
            area = self.area(scene.grid, progress.part(0, 0))
            if area is None:
                raise FileError(frame.paths[0], "has no pixel in the region")
            source, grid = area.input(scene), scene.grid.cut(area.window)
            writers = {
                name: stack.enter_context(writing(product_writer(plan, path, name, grid, frame.time)))
                for name, path in paths.items()
            }

            def work(strip: Strip) -> int:
                tile, fell_back = area.retrieve(source, strip)
                for name, writer in writers.items():
                    writer.write(strip.window.inside(area.window), tile.fields(name))
                return fell_back

            fell_back = sum(area.each(work, progress, f"Retrieving {frame.time:%Y-%m-%d}"))
            notes = [*plan.notes, *source.notes]
            own = [f"{counted(fell_back, 'pixel')} without composites fell back to version 2.1"] * bool(fell_back)
            marks = stamp.make(plan.provenance(frame), scene.simulated, notes + own)
            marks |= {stamp.FINGERPRINT: fingerprint, stamp.ALGORITHM: plan.algorithm}
            if plan.series.cadence:
                marks[stamp.CADENCE] = plan.series.cadence
            for writer in writers.values():
                writer.finish(marks)
        notes += ["some pixels have no composites and fell back to version 2.1; each file says how many"] * bool(own)
        left_out, self.left_out = self.left_out, []
        return Outcome(list(paths.values()), [], left_out, [*notes, *scene.notes])

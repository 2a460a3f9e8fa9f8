"""A reprocessing run over any number of dates. It can be stopped at any moment, and resumed."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import remove_leftovers
from vegaview.base.progress import Progress, cores, in_threads
from vegaview.base.text import counted
from vegaview.grid.grid import Grid
from vegaview.grid.projections import Geostationary
from vegaview.grid.regions import Region
from vegaview.grid.seviri import DISK, region_grid
from vegaview.io.conventions import names
from vegaview.processing.input_series import missing_channels
from vegaview.processing.plan import Plan, plans_for
from vegaview.processing.request import Request
from vegaview.processing.retriever import Outcome, Retriever
from vegaview.processing.run_files import is_complete, output_paths
from vegaview.series.catalogue import Catalogue, scan
from vegaview.series.frames import Frame


def reprocess(
    request: Request,
    output: Path,
    progress: Progress | None = None,
    catalogue: Catalogue | None = None,
    scheduler: str | None = None,
) -> Outcome:
    """Retrieves every date that a request means into a folder, keeping the outputs that are already complete."""
    progress = progress or Progress()
    if output.exists() and not output.is_dir():
        raise FileError(output, "is a file, but the output of rasters must be a folder")
    catalogue = catalogue or scan(request.inputs, progress.part(0, 0))
    outcome = Outcome(problems=[error for error in catalogue.skipped if _matters(error, request)])
    work: list[tuple[Plan, Grid, list[Frame]]] = []
    missed: list[VegaviewError] = []
    claimed: dict[Path, Plan] = {}
    stale = 0
    plans = [_under_earlier_names(plan, output) for plan in plans_for(request, catalogue)]
    for plan in plans:
        try:
            grid = plan.first_grid()
        except FileError as error:
            outcome.problems.append(error)
            continue
        if request.region and not request.region.window(grid):
            missed.append(_outside(plan, request.region, grid))
            continue
        frames = []
        for frame in plan.series.frames:
            progress.report(0, "Looking for complete outputs")
            paths = list(output_paths(plan, output, frame.time).values())
            if (rival := claimed.setdefault(paths[0], plan)) is not plan:
                raise VegaviewError(
                    f"{rival.series.label} and {plan.series.label} would give the same file names; "
                    "choose one with --series WORD"
                )
            try:
                if problem := missing_channels(plan.series, frame, catalogue):
                    outcome.add(Outcome(problems=[problem]))
                    continue
                if all([is_complete(path, plan.fingerprint(frame)) for path in paths]):  # noqa: C419 - checks each
                    outcome.kept += paths
                else:
                    frames.append(frame)
                    stale += sum(path.exists() for path in paths)
            except FileError as error:
                outcome.problems.append(error)
        work.append((plan, grid, frames))
    if len(missed) == len(plans):
        raise missed[0]
    if stale:
        outcome.notes.append(
            f"{counted(stale, 'file')} of an earlier run, with other inputs or settings, had to be replaced"
        )
    remove_leftovers(output)
    total, done = sum(len(frames) + len(plan.season) for plan, _, frames in work if frames), 0
    for plan, grid, frames in (each for each in work if each[2]):
        part = progress.part(done / total, (done := done + len(frames) + len(plan.season)) / total)
        if scheduler:
            from vegaview.processing.cluster import on_cluster

            results = on_cluster(scheduler, plan, grid, frames, output.absolute(), part)
        else:
            results = _on_threads(plan, grid, frames, output, part)
        for result in results:
            outcome.add(result)
    return outcome


def _under_earlier_names(plan: Plan, output: Path) -> Plan:
    """The first release named outputs after their place, not their tile. Those that it left are to be replaced."""
    series = plan.series
    for region in sorted({name.region for name in series.namings} - {series.region}):
        earlier = replace(plan, series=replace(series, region=region))
        if any(path.exists() for time in series.times for path in output_paths(earlier, output, time).values()):
            return earlier
    return plan


def _matters(error: FileError, request: Request) -> bool:
    """A README beside the data is no problem; a file that was named, or has an input's name, is.

    So is a second file for a date, since the result depends on which is used.
    """
    return Path(error.path) in request.inputs or names.brdf_part(Path(error.path).name) is not None


def _outside(plan: Plan, region: Region, grid: Grid) -> FileError:
    disk = isinstance(grid.projection, Geostationary) and not region.window(
        region_grid(DISK, grid.projection.longitude)
    )
    where = "off the disk" if disk else f"outside its grid ({plan.series.region})"
    return FileError(plan.series.paths[0], f"{region.name} is {where}")


def _on_threads(plan: Plan, grid: Grid, frames: list[Frame], output: Path, progress: Progress) -> Iterator[Outcome]:
    """Two or more dates are under way at once, so that one's reading overlaps another's computing."""
    retriever, first = Retriever(plan, output), len(plan.season) / (len(plan.season) + len(frames))
    progress.report(0, "Preparing")
    retriever.runner(grid, progress.part(0, first))
    shares: dict[Frame, float] = {}
    finished, lock = 0, threading.Lock()

    def run(frame: Frame) -> Outcome:
        def report(share: float, text: str) -> None:
            with lock:
                shares[frame] = share
                progress.report(first + (1 - first) * (finished + sum(shares.values())) / len(frames), text)

        return retriever.run(frame, Progress(report))

    for frame, outcome in zip(frames, in_threads(run, frames, min(max(cores() // 2, 2), 4, len(frames))), strict=True):
        with lock:
            finished += 1
            shares.pop(frame, None)
        yield outcome

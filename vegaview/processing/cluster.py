"""The same jobs on dask.distributed. Workers need vegaview, and the inputs and the output under the same paths."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from vegaview.algorithms.vega.composites import Composites
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import remove_leftovers
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.processing.plan import Plan
from vegaview.processing.retriever import Outcome, Retriever
from vegaview.processing.runner import TILE_PIXELS, Runner
from vegaview.series.frames import Frame

_Block = tuple[list[Composites], list[FileError]]
R = TypeVar("R")
_STRIPS_PER_BLOCK, _MOST_WAITING = 8, 64
_current: dict[tuple[str, Path], Retriever] = {}
_LOCK = threading.Lock()


def _compose(plan: Plan, grid: Grid, window: Window) -> _Block:
    runner = Runner(grid, window, plan.settings, plan.request.region)
    problems = runner.compose(plan.season, plan.request.bands, Progress())
    return runner.composites, problems


def _retrieve(plan: Plan, grid: Grid, frame: Frame, output: Path, blocks: list[_Block]) -> Outcome:
    """A worker keeps its retriever, and so its posterior, from one date of a run to the next."""
    with _LOCK:
        if (plan.key, output) not in _current:
            _current.clear()
            retriever = Retriever(plan, output)
            if blocks and (runner := plan.runner(grid)):
                runner.use_composites(each for composites, _ in blocks for each in composites)
                retriever.left_out = [problem for _, problems in blocks for problem in problems]
                retriever.runner(grid, Progress(), runner)
            _current[plan.key, output] = retriever
        retriever = _current[plan.key, output]
        retriever.plan = plan
    return retriever.run(frame, Progress())


def _absolute(frames: Any) -> tuple[Frame, ...]:
    return tuple(replace(f, parts=tuple(part._replace(path=part.path.absolute()) for part in f.parts)) for f in frames)


def _hold(plan: Plan) -> Plan:
    """As a task's result the plan travels once, and is made again if its worker dies."""
    return plan


def connected(address: str) -> Any:
    """A client of the scheduler at an address. Raises VegaviewError."""
    try:
        import distributed
    except ImportError as error:
        raise VegaviewError('--scheduler needs Dask: install with pip install ".[cluster]"') from error
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise VegaviewError(f"no Dask scheduler answers at {address}") from error


def on_workers(
    address: str, work: Callable[..., R], jobs: Sequence[tuple], progress: Progress
) -> Generator[R, None, None]:
    """work(*job) for each job on a Dask cluster, in order, with only a few results waiting at a time."""
    client = connected(address)
    import distributed

    with client:
        futures = (client.submit(work, *job, pure=False) for job in jobs)
        pending, done = deque(itertools.islice(futures, min(2 * sum(client.nthreads().values()) + 2, _MOST_WAITING))), 0
        while pending:
            progress.report(done / len(jobs), f"Computing on {address}")
            try:
                outcome = pending[0].result(timeout=0.25)
            except TimeoutError:
                continue
            except distributed.KilledWorker as error:
                raise VegaviewError("one tile killed every worker that tried it; they may lack memory") from error
            except (OSError, distributed.client.FutureCancelledError) as error:
                raise VegaviewError(f"the scheduler at {address} was lost") from error
            pending.popleft().release()
            pending.extend(itertools.islice(futures, 1))
            done += 1
            yield outcome


def on_cluster(
    address: str, plan: Plan, grid: Grid, frames: list[Frame], output: Path, progress: Progress
) -> Iterator[Outcome]:
    """Retrieves some dates of a plan on a Dask cluster, and yields each date's outcome in order."""
    client = connected(address)
    import distributed

    request, cover = plan.request, plan.request.settings.land_cover
    settings = replace(request.settings, land_cover=replace(cover, path=cover.path and cover.path.absolute()))
    inputs, stored = (
        tuple(path.absolute() for path in request.inputs),
        request.composites and request.composites.absolute(),
    )
    request = replace(request, inputs=inputs, settings=settings, composites=stored)
    plan = replace(
        plan,
        request=request,
        season=_absolute(plan.season),
        around=_absolute(plan.around),
        series=replace(plan.series, frames=plan.series.frames[:1]),
    )
    with client:
        shared, blocks = client.submit(_hold, plan, pure=False), []
        window = request.region.window(grid) if request.region else grid.whole
        strips = list(window.strips(TILE_PIXELS)) if window and plan.season else []
        for at in range(0, len(strips), _STRIPS_PER_BLOCK):
            block = replace(strips[at], height=sum(strip.height for strip in strips[at : at + _STRIPS_PER_BLOCK]))
            blocks.append(client.submit(_compose, shared, grid, block, pure=False))
        pending = [client.submit(_retrieve, shared, grid, f, output, blocks, pure=False) for f in _absolute(frames)]
        for done, (frame, future) in enumerate(zip(frames, pending, strict=True)):
            while True:
                progress.report(done / len(frames), f"Retrieving on {address}")
                try:
                    yield future.result(timeout=0.25)
                except TimeoutError:
                    continue
                except distributed.KilledWorker:
                    yield Outcome(problems=[FileError(frame.paths[0], "killed every worker that tried this date")])
                except (OSError, distributed.client.FutureCancelledError) as error:
                    raise VegaviewError(f"the scheduler at {address} was lost; run again to resume") from error
                future.release()
                break
    remove_leftovers(output)

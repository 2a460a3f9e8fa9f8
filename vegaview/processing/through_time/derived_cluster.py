"""The jobs of a sweep on dask.distributed. Workers need vegaview, and the inputs under the same paths.

They send back compressed chunks, so only the client writes, and it alone needs the output's folder.
"""

import functools
import itertools
import uuid
from collections import deque
from collections.abc import Callable

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.processing.cluster import connected
from vegaview.processing.through_time.derivation import Derivation, derivation_of
from vegaview.processing.through_time.derived_chunks import Piece, chunking_sink, whole_sweep
from vegaview.processing.through_time.sweep import Sweep
from vegaview.series.catalogue import scan
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series

_MOST_WAITING = 64


@functools.lru_cache(maxsize=2)
def _derivation(ref: SeriesRef, run: str) -> Derivation:
    """A worker lists the files once for each run."""
    return derivation_of(scan(ref.paths).resolve(ref))


def _work(ref: SeriesRef, run: str, plan: tuple, number: int) -> tuple[list[Piece], list[VegaviewError]]:
    """One job's pieces, and the files that it had to leave out."""
    derivation, pieces = _derivation(ref, run), list[Piece]()
    with Progress().in_charge() as progress:
        sweep = whole_sweep(derivation, on_cluster=True)
        if _plan(derivation, sweep) != plan:
            raise VegaviewError("a worker sees other input files, or has another version of vegaview")
        sweep.run(chunking_sink(derivation, sweep, pieces.append), [sweep.jobs[number]], threads=1)
    return pieces, progress.left_out


def _plan(derivation: Derivation, sweep: Sweep) -> tuple:
    return len(derivation.frames), derivation.frames[-1].time, len(sweep.jobs), sweep.strip_shape


def run_on_cluster(
    address: str, series: Series, sweep: Sweep, store: Callable[[Piece], None], progress: Progress
) -> None:
    """Has the workers do the jobs of a `whole_sweep`, with only a few results waiting at a time."""
    client = connected(address)
    import distributed

    shared = series.ref, uuid.uuid4().hex, _plan(derivation_of(series), sweep)
    with client:
        jobs = (client.submit(_work, *shared, at, pure=False) for at in range(len(sweep.jobs)))
        pending, done = deque(itertools.islice(jobs, min(2 * sum(client.nthreads().values()) + 2, _MOST_WAITING))), 0
        while pending:
            progress.report(done / len(sweep.jobs), f"Computing on {address}")
            try:
                pieces, left_out = pending[0].result(timeout=0.25)
            except TimeoutError:
                continue
            except distributed.KilledWorker as error:
                raise VegaviewError("one tile killed every worker that tried it; they may lack memory") from error
            except (OSError, distributed.client.FutureCancelledError) as error:
                raise VegaviewError(f"the scheduler at {address} was lost") from error
            pending.popleft().release()
            pending.extend(itertools.islice(jobs, 1))
            done += 1
            for piece in pieces:
                store(piece)
            for problem in left_out:
                progress.leave_out(problem)

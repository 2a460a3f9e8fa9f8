"""The jobs of a sweep on dask.distributed. Workers need vegaview, and the inputs under the same paths.

They send back compressed chunks, so only the client writes, and it alone needs the output's folder.
"""

import contextlib
import functools
import uuid
from collections.abc import Callable

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.processing.cluster import on_workers
from vegaview.processing.through_time.derivation import Derivation, derivation_of
from vegaview.processing.through_time.derived_chunks import Piece, chunking_sink, whole_sweep
from vegaview.processing.through_time.tile_sweep import Sweep
from vegaview.series.catalogue import scan
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series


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
    shared = series.ref, uuid.uuid4().hex, _plan(derivation_of(series), sweep)
    jobs = [(*shared, at) for at in range(len(sweep.jobs))]
    with contextlib.closing(on_workers(address, _work, jobs, progress)) as outcomes:
        for pieces, left_out in outcomes:
            for piece in pieces:
                store(piece)
            for problem in left_out:
                progress.leave_out(problem)

"""The jobs of a sweep on dask.distributed. Workers need vegaview, and the inputs under the same paths.

They send back compressed chunks, so only the client writes, and it alone needs the output's folder.
"""

import contextlib
import functools
import uuid
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.window import Window
from vegaview.processing.cluster import on_workers
from vegaview.processing.through_time.derivation import Derivation, derivation_of
from vegaview.processing.through_time.derived_chunks import Chunk, chunking_sink, whole_sweep
from vegaview.processing.through_time.sweep import Sweep
from vegaview.series.catalogue import scan
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series

MOST_OUTPUT = 96 << 20
"""The bytes that one job may give."""


class _Outcome(NamedTuple):
    chunks: list[Chunk]
    p_values: list[tuple[Window, np.ndarray]]
    left_out: list[VegaviewError]


@functools.lru_cache(maxsize=2)
def _derivation(ref: SeriesRef, run: str) -> Derivation:
    """A worker lists the files once for each run."""
    return derivation_of(scan(ref.paths).resolve(ref))


def _work(ref: SeriesRef, run: str, plan: tuple, number: int, with_p_values: bool) -> _Outcome:
    derivation, outcome = _derivation(ref, run), _Outcome([], [], [])
    with Progress().in_charge() as progress:
        sweep = whole_sweep(derivation, MOST_OUTPUT)
        if _plan(derivation, sweep) != plan:
            raise VegaviewError("a worker sees other input files, or has another version of vegaview")
        keep = (lambda strip, own: outcome.p_values.append((strip, own))) if with_p_values else None
        sweep.run(chunking_sink(sweep.strip_shape, outcome.chunks.append, keep), [sweep.jobs[number]], threads=1)
    return outcome._replace(left_out=progress.left_out)


def _plan(derivation: Derivation, sweep: Sweep) -> tuple:
    return len(derivation.frames), derivation.frames[-1].time, len(sweep.jobs), sweep.strip_shape


def run(
    address: str,
    series: Series,
    sweep: Sweep,
    store: Callable[[Chunk], None],
    p_values: Callable | None,
    progress: Progress,
) -> None:
    """Has the workers do the jobs of a `whole_sweep`, with only a few results waiting at a time."""
    shared = series.ref, uuid.uuid4().hex, _plan(derivation_of(series), sweep)
    jobs = [(*shared, at, bool(p_values)) for at in range(len(sweep.jobs))]
    with contextlib.closing(on_workers(address, _work, jobs, progress)) as outcomes:
        for outcome in outcomes:
            for chunk in outcome.chunks:
                store(chunk)
            for strip, own in outcome.p_values:
                assert p_values
                p_values(strip, own)
            for problem in outcome.left_out:
                progress.leave_out(problem)

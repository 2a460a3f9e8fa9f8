"""The whole result of an operation through time as the compressed chunks of a file."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vegaview.analysis.procedure import Results
from vegaview.analysis.trend import P_VALUE, SIGNIFICANT
from vegaview.grid.window import Window
from vegaview.io.writers.netcdf_writer import deflated
from vegaview.processing.through_time.derivation import Derivation
from vegaview.processing.through_time.patches import Patch
from vegaview.processing.through_time.tile_sweep import Sink, Sweep

_MOST_FROM_WORKER = 96 << 20
"""The bytes that one job on a cluster may give."""


class Chunk(NamedTuple):
    """A compressed chunk of a layer, with the step, row and column of its corner."""

    layer: str
    corner: tuple[int, int, int]
    packed: bytes


class PValues(NamedTuple):
    """A strip's p-values, which the control of false discoveries needs all together."""

    strip: Window
    values: np.ndarray


Piece = Chunk | PValues


def whole_sweep(derivation: Derivation, on_cluster: bool) -> Sweep:
    """The jobs for every step of the whole grid."""
    shape = derivation.shape()
    names = [name for name in shape.layers if name != SIGNIFICANT]
    most = _MOST_FROM_WORKER if on_cluster else 1 << 62
    return derivation.sweep(Patch(shape.grid.whole), derivation.procedure.groups, names, most)


def chunking_sink(derivation: Derivation, sweep: Sweep, store: Callable[[Piece], None]) -> Sink:
    """A sink that compresses each strip on the thread that computed it."""
    empty = deflated(np.full(sweep.strip_shape, np.nan, np.float32), sweep.strip_shape)

    def sink(steps: np.ndarray, strip: Window, results: Results) -> None:
        for name, planes in results.items():
            for step, plane in zip(steps.tolist(), planes, strict=True):
                is_empty = np.isnan(plane[0, 0]) and np.isnan(plane).all()  # as most second seasons and all of the sea
                packed = empty if is_empty else deflated(plane, sweep.strip_shape)
                store(Chunk(name, (step, strip.row, strip.col), packed))
        if derivation.procedure.options.fdr:
            store(PValues(strip, results[P_VALUE][0]))

    return sink

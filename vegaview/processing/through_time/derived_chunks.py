"""The whole result of an operation through time as the compressed chunks of a file."""

from collections.abc import Callable

import numpy as np

from vegaview.analysis.procedure import Results
from vegaview.analysis.trend import P_VALUE, SIGNIFICANT
from vegaview.grid.window import Window
from vegaview.io.writers.netcdf_writer import deflated
from vegaview.processing.through_time.derivation import Derivation
from vegaview.processing.through_time.patches import Patch
from vegaview.processing.through_time.sweep import Sink, Sweep

Chunk = tuple[str, tuple[int, int, int], bytes]
"""A layer's name, the step, row and column of a chunk's corner, and its compressed bytes."""


def whole_sweep(derivation: Derivation, most_output: int = 1 << 62) -> Sweep:
    """The jobs for every step of the whole grid."""
    shape = derivation.shape()
    names = [name for name in shape.layers if name != SIGNIFICANT]
    return derivation.sweep(Patch(shape.grid.whole), derivation.procedure.groups, names, most_output)


def chunking_sink(shape: tuple[int, int], store: Callable[[Chunk], None], p_values: Callable | None) -> Sink:
    """A sink that compresses each strip on its own thread. `p_values` is also given each strip with its p-values."""

    def sink(steps: np.ndarray, strip: Window, results: Results) -> None:
        for name, planes in results.items():
            for step, plane in zip(steps.tolist(), planes, strict=True):
                store((name, (step, strip.row, strip.col), deflated(plane, shape)))
        if p_values:
            p_values(strip, results[P_VALUE][0])

    return sink

"""An algorithm's results as VEGA files store them: counts, codes and one flag."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.algorithms.compiled import COUNTS, kernels
from vegaview.algorithms.protocol import Result
from vegaview.algorithms.vega.screening import COPIED
from vegaview.product import flags
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import INLAND_WATER, MISSING, RETRIEVAL_CODES, VARIABLES


def product_layers(variable: str) -> dict[str, Layer]:
    """The value, error and flag layer of a retrieved variable, by role."""
    known, short = VARIABLES[variable], np.dtype(np.int16)
    error = Layer(f"{variable}_err", short, Packing(1 / known.factor, fills=(MISSING,), low=0), known.units)
    return {
        "value": replace(error, name=variable, variable=variable, error=error.name, flag=f"{variable}_QF"),
        "error": replace(error, codes=RETRIEVAL_CODES),
        "flag": Layer(f"{variable}_QF", np.dtype(np.uint8), scheme=flags.VEGA),
    }


class Tile:
    """The stored numbers of a rectangle of pixels. It starts with no land pixel processed."""

    def __init__(self, brdf_flag: np.ndarray, variables: Sequence[str]) -> None:
        self.shape, self._variables = brdf_flag.shape, list(variables)
        self.flag = brdf_flag.ravel() & np.uint8(COPIED)
        self.counts = np.full((len(variables), 2, self.flag.size), MISSING, np.int16)
        self.counts[:, 1, np.flatnonzero(self.flag & flags.SURFACE == flags.WATER)] = INLAND_WATER

    def store(self, at: np.ndarray, result: Result) -> None:
        """Writes a result to the flat positions `at`, which are uint32."""
        for name, counts in zip(self._variables, self.counts, strict=True):
            value, error, code = result.estimates[name]
            value, error = (np.require(each, np.float32, ["C", "W"]) for each in (value, error))
            if not value.shape == error.shape == np.shape(code) == at.shape:  # the kernel checks no bounds
                raise ValueError(f"an algorithm gave {name} of shape {value.shape} for {len(at)} pixels")
            kernels(COUNTS).pack(
                at, value, error, np.require(code, np.int16, ["C", "W"]), VARIABLES[name].factor, *counts
            )
        self.flag[at] = result.flag

    def restore(self, at: np.ndarray, brdf_flag: np.ndarray) -> None:
        """Makes the pixels `at` unprocessed again."""
        untouched = Tile(brdf_flag.ravel()[at], self._variables)
        self.counts[:, :, at], self.flag[at] = untouched.counts, untouched.flag

    def leave_out(self, codes: np.ndarray) -> None:
        """Gives the unprocessed pixels that a quality layer screened their codes, which are 0 for all others."""
        at = np.flatnonzero(codes)
        self.counts[:, 1, at] = codes[at]

    def fields(self, variable: str) -> dict[str, np.ndarray]:
        """One variable's arrays, by role."""
        value, error = self.counts[self._variables.index(variable)]
        return {
            role: data.reshape(self.shape) for role, data in {"value": value, "error": error, "flag": self.flag}.items()
        }

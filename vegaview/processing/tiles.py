"""An algorithm's results as VEGA files store them: counts, codes and one flag."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vegaview.algorithms.admission import Refused
from vegaview.algorithms.compiled import COUNTS, kernels
from vegaview.algorithms.protocol import OWN_FLAG, Algorithm, Result
from vegaview.algorithms.vega.screening import COPIED
from vegaview.product import flags
from vegaview.product.flags import Flag, FlagScheme
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import INLAND_WATER, MISSING, RETRIEVAL_CODES, VARIABLES


def product_layers(variable: str, own_codes: tuple[tuple[int, str], ...] = ()) -> dict[str, Layer]:
    """The value, error and flag layer of a retrieved variable, by role."""
    known, short = VARIABLES[variable], np.dtype(np.int16)
    error = Layer(f"{variable}_err", short, Packing(1 / known.factor, fills=(MISSING,), low=0), known.units)
    return {
        "value": replace(error, name=variable, variable=variable, error=error.name, flag=f"{variable}_QF"),
        "error": replace(error, codes=(*RETRIEVAL_CODES, *own_codes)),
        "flag": Layer(f"{variable}_QF", np.dtype(np.uint8), scheme=flags.VEGA),
    }


def extra_layers(kind: type[Algorithm], variable: str | None = None) -> dict[str, Layer]:
    """The layers of an algorithm's extras and own flag, by name. Only one file has them: LAI's, or the first."""
    if variable not in (None, "LAI" if "LAI" in kind.variables else kind.variables[0]):
        return {}
    layers, single = [], np.dtype(np.float32)
    for extra in kind.extras:
        error = [Layer(f"{extra.name}_err", single, units=extra.units)] if extra.has_error else []
        layers += [Layer(extra.name, single, units=extra.units, error=error[0].name if error else None), *error]
    if kind.own_flags:
        bits = (Flag(key, key.replace("_", " "), 1 << at, 1 << at) for at, (key, _) in enumerate(kind.own_flags))
        layers.append(Layer(OWN_FLAG, np.dtype(np.uint8), scheme=FlagScheme(tuple(bits))))
    return {layer.name: layer for layer in layers}


class Tile:
    """The stored numbers of a rectangle of pixels. It starts with no land pixel processed."""

    def __init__(
        self, brdf_flag: np.ndarray, variables: Sequence[str], extras: Mapping[str, Layer] | None = None
    ) -> None:
        self.shape, self._variables = brdf_flag.shape, list(variables)
        self.notes: tuple[str, ...] = ()
        self._extras = {
            name: np.full(brdf_flag.size, 0 if layer.scheme else np.nan, layer.dtype)
            for name, layer in (extras or {}).items()
        }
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
        self.flag[at], self.notes = result.flag, (*self.notes, *result.notes)
        places = at.astype(np.intp) if self._extras else at
        for name, data in self._extras.items():
            if name == OWN_FLAG:
                data[places] = result.own_flag
            else:
                is_error = name not in result.estimates
                value, error, code = result.estimates[name.removesuffix("_err") if is_error else name]
                data[places] = np.where(code, np.nan, error if is_error else value)

    def refuse(self, at: np.ndarray, refused: Refused) -> None:
        """Gives the pixels among `at` that an algorithm was not given their codes and flags."""
        places = at[refused.at]
        self.counts[:, 1, places], self.flag[places] = refused.code, refused.flag

    def restore(self, at: np.ndarray, brdf_flag: np.ndarray) -> None:
        """Makes the pixels `at` unprocessed again."""
        untouched = Tile(brdf_flag.ravel()[at], self._variables)
        self.counts[:, :, at], self.flag[at] = untouched.counts, untouched.flag
        for name, data in self._extras.items():
            data[at] = 0 if name == OWN_FLAG else np.nan

    def leave_out(self, codes: np.ndarray) -> None:
        """Gives the unprocessed pixels that a quality layer screened their codes, which are 0 for all others."""
        at = np.flatnonzero(codes)
        self.counts[:, 1, at] = codes[at]

    def fields(self, variable: str) -> dict[str, np.ndarray]:
        """One variable's arrays by role, and the extras by name."""
        value, error = self.counts[self._variables.index(variable)]
        arrays = {"value": value, "error": error, "flag": self.flag} | self._extras
        return {role: data.reshape(self.shape) for role, data in arrays.items()}

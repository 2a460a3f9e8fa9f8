"""The kernels at work on a tile's land pixels."""

import math
from collections.abc import Iterator

import numpy as np

from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.compiled import kernels
from vegaview.algorithms.vega import fvc, screening
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.product import flags, variables

LANES = 256
_RUN = 32  # blocks whose weights stay in the processor's cache between the two kernels


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


class Tile:
    """Stored counts and the flag of the three products, flat. It starts with no land pixel processed."""

    def __init__(self, brdf_flag: np.ndarray) -> None:
        self.shape = brdf_flag.shape
        self.flag = brdf_flag.ravel() & np.uint8(screening.COPIED)
        self.counts = np.full((6, self.flag.size), variables.MISSING, np.int16)
        self.counts[1::2, np.flatnonzero(self.flag & flags.SURFACE == flags.WATER)] = variables.INLAND_WATER

    def fields(self, variable: str) -> dict[str, np.ndarray]:
        at = 2 * list(variables.VARIABLES).index(variable)
        parts = {"value": self.counts[at], "error": self.counts[at + 1], "flag": self.flag}
        return {role: data.reshape(self.shape) for role, data in parts.items()}


class Engine:
    def __init__(self, endmembers: Endmembers, p: Parameters) -> None:
        self._kernels = kernels()
        from vegaview.algorithms.vega.kernel import SETTINGS

        models = fvc.prepare(endmembers, p.nodes)
        a = models.whitening * math.sqrt(0.5 / math.log(2))
        b = -np.einsum("mfij,mfj->mfi", a, models.means)
        rows, cols = np.tril_indices(3)
        table = np.concatenate([a[:, :, rows, cols], b, models.log_norm[..., None] / math.log(2)], axis=2)
        self._table = np.ascontiguousarray(table, np.float32)
        self._log_prior = (models.log_prior / math.log(2)).astype(np.float32)
        self._forms = np.column_stack([models.slopes, models.intercepts]).astype(np.float32)
        self._settings = np.array([getattr(p, name) for name in SETTINGS], np.float32)
        self._lai_settings = np.array([p.a0, p.b, p.a0_error, p.a1_error, p.lai_max], np.float32)
        self._ceiling = np.array([p.max_red, p.max_nir, p.max_swir], np.float32)[:, None]

    def _spectra(self, k0: np.ndarray) -> np.ndarray:
        """Clipped, padded to whole blocks, and without NaN: screened pixels ride along with harmless numbers."""
        out = np.zeros((*k0.shape[:-1], padded(k0.shape[-1])), np.float32)
        np.fmin(k0, self._ceiling, out=out[..., : k0.shape[-1]])
        return out

    def weights(self, spectra: np.ndarray) -> np.ndarray:
        """The posterior from (dates, 3, N), as (blocks, M, LANES), to be used again for every date."""
        out = np.empty((padded(spectra.shape[-1]) // LANES, len(self._forms), LANES), np.float32)
        self._kernels.posterior(self._spectra(spectra), 0, self._table, self._log_prior, out)
        return out

    def _own_weights(self, k0: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        scratch = np.empty((_RUN, len(self._forms), LANES), np.float32)
        for start in range(0, k0.shape[1], _RUN * LANES):
            run = scratch[: (k0.shape[1] - start) // LANES]
            self._kernels.posterior(k0[None], start, self._table, self._log_prior, run)
            yield start, run

    def cover(self, k0: np.ndarray, error: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """FVC and its error as (2, N padded)."""
        spectra = self._spectra(k0)
        errors, out = np.zeros_like(spectra), np.empty((2, spectra.shape[1]), np.float32)
        np.fmin(error, np.float32(10), out=errors[:, : error.shape[1]])
        for start, run in self._own_weights(spectra) if weights is None else [(0, weights)]:
            self._kernels.unmix(spectra, errors, start, self._forms, run, out)
        return out

    def screen(self, brdf: Brdf, devegetated: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For land pixels: the flag, the codes of FVC and FAPAR (2, N), and FAPAR with its error (2, N)."""
        bare = np.full((3, len(brdf)), np.nan, np.float32) if devegetated is None else devegetated
        flag, codes, fapar = brdf.flag.copy(), np.empty((2, len(brdf)), np.int16), np.empty((2, len(brdf)), np.float32)
        k, error, bare = (np.ascontiguousarray(each, np.float32) for each in (brdf.k, brdf.error, bare))
        self._kernels.screen(k, error, flag, bare, self._settings, codes, fapar)
        return flag, codes, fapar

    def retrieve(
        self,
        tile: Tile,
        at: np.ndarray,
        brdf: Brdf,
        clumping: np.ndarray,
        devegetated: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> np.ndarray:
        """Writes the pixels `at` (uint32) of the tile. Returns their FVC codes."""
        flag, codes, fapar = self.screen(brdf, devegetated)
        cover = self.cover(brdf.k[0], brdf.error[0], weights)
        self._kernels.store(at, cover, fapar, codes, clumping, self._lai_settings, tile.counts)
        tile.flag[at] = flag
        return codes[0]

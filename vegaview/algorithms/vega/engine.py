"""The kernels at work on land pixels."""

import math
from collections.abc import Iterator

import numpy as np

from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.compiled import VEGA, kernels
from vegaview.algorithms.protocol import Estimate, Result
from vegaview.algorithms.vega import fvc
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.progress import in_threads

LANES = 256
_RUN = 32  # blocks whose weights stay in the processor's cache between the two kernels


def padded(count: int) -> int:
    """The least whole number of blocks of LANES that holds this many pixels, in pixels."""
    return -(-count // LANES) * LANES


class Engine:
    """The kernels, with the tables that they need for one set of endmembers and parameters."""

    def __init__(self, endmembers: Endmembers, p: Parameters) -> None:
        self._kernels = kernels(VEGA)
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
        given, half = self._spectra(spectra), len(out) // 2

        def fill(blocks: slice) -> None:
            self._kernels.posterior(given, blocks.start * LANES, self._table, self._log_prior, out[blocks])

        list(in_threads(fill, [slice(0, half), slice(half, None)], 2))  # a preview is one strip, on one thread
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
        self, brdf: Brdf, clumping: np.ndarray, devegetated: np.ndarray | None, weights: np.ndarray | None
    ) -> Result:
        """All three variables of some land pixels. With the composite and its weights, it is version 3.0."""
        flag, codes, fapar = self.screen(brdf, devegetated)
        cover, leaves = self.cover(brdf.k[0], brdf.error[0], weights), np.empty_like(fapar)
        self._kernels.leaf_area(cover, codes[0], clumping, self._lai_settings, leaves)
        estimates = {
            "FVC": Estimate(cover[0, : len(brdf)], cover[1, : len(brdf)], codes[0]),
            "LAI": Estimate(leaves[0], leaves[1], codes[0]),
            "FAPAR": Estimate(fapar[0], fapar[1], codes[1]),
        }
        return Result(estimates, flag)

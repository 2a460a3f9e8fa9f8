"""Versions 2.1 and 3.0 of the VEGA algorithm behind the protocol (LSA SAF VEGA Product User Manual 3.2, section 2)."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from vegaview.algorithms.protocol import Algorithm, Block, Estimate, Explanation, Result
from vegaview.algorithms.specs import ParameterSet, specs_of
from vegaview.algorithms.vega import fvc, reference
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.engine import Engine
from vegaview.algorithms.vega.explanation import explained
from vegaview.algorithms.vega.lai import clumping_table
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.product.variables import VARIABLES


class Version21(Algorithm):
    """Weighs the soil and vegetation models by each date's own k0.

    Blocks of float32 go through the compiled kernels, and all others through the same steps in NumPy.
    """

    title = "Version 2.1"
    revision = "0.1.0"
    parameter_set = Parameters

    def __init__(self, parameters: ParameterSet, endmembers: Endmembers) -> None:
        super().__init__(parameters, endmembers)
        self.p = Parameters.like(parameters)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.endmembers, self.p)

    @cached_property
    def _models(self) -> fvc.Models:
        return fvc.prepare(self.endmembers, self.p.nodes)

    def _clumping(self, block: Block) -> np.ndarray:
        dtype = block.brdf.k.dtype
        if block.clumping is not None:
            return block.clumping.astype(dtype)
        if self.p.clumping is not None:
            return np.full(len(block.brdf), self.p.clumping, dtype)
        return clumping_table(block.legend, self.p).astype(dtype).take(block.classes())

    def _in_numpy(self, block: Block) -> reference.Retrieved:
        composites = block.season.spectra() if block.season else None
        return reference.retrieve(block.brdf, self._clumping(block), self._models, self.p, composites)

    def run(self, block: Block) -> Result:
        if block.brdf.k.dtype != np.float32:
            return _result(self._in_numpy(block))
        devegetated = weights = None
        if season := block.season:
            p, engine = self.p, self._engine
            devegetated = season.remembered("devegetated", lambda: season.spectra()[0].copy())
            posterior = self.endmembers, p.nodes, p.max_red, p.max_nir, p.max_swir
            weights = season.remembered(posterior, lambda: engine.weights(season.spectra()))
        return self._engine.retrieve(block.brdf, self._clumping(block), devegetated, weights)

    def explain(self, block: Block) -> Explanation:
        steps = self._in_numpy(block)
        return explained(block, steps, _result(steps), self.endmembers)


class Version30(Version21):
    """Weighs the models once for a season, by the pixel's composites. A pixel without them gets version 2.1."""

    title = "Version 3.0"
    uses_composites = True

    def greenness(self, block: Block) -> np.ndarray:
        """Version 2.1's FVC."""
        if block.brdf.k.dtype != np.float32:
            return reference.retrieve(block.brdf, 1, self._models, self.p).product("FVC")[0]
        passed = np.flatnonzero(self._engine.screen(block.brdf)[1][0] == 0)
        k0, cover = block.brdf.k[0].take(passed, axis=1), np.full(len(block.brdf), np.nan, np.float32)
        cover[passed] = self._engine.cover(k0, np.zeros_like(k0))[0, : len(passed)]
        return cover

    @property
    def greenness_key(self) -> Hashable:
        screening = [getattr(self.p, name) for name, spec in specs_of(Parameters).items() if spec.group == "Screening"]
        return self.endmembers, self.p.nodes, self.p.assumed_k0_error, *screening


def _result(steps: reference.Retrieved) -> Result:
    return Result({name: Estimate(*steps.product(name)) for name in VARIABLES}, steps.flag)

"""The two-stream inversion behind the protocol."""

from dataclasses import dataclass

import numpy as np

from vegaview.algorithms.observations import Albedo, AlbedoParameters
from vegaview.algorithms.optics import fit_quality
from vegaview.algorithms.protocol import AlbedoAlgorithm, Block, Estimate, Explanation, Extra, Result
from vegaview.algorithms.specs import ParameterSet, choice, parameter
from vegaview.algorithms.two_stream.albedo_table import solve, table_for
from vegaview.algorithms.two_stream.stream_explanation import explained
from vegaview.algorithms.two_stream.stream_fit import Prior
from vegaview.algorithms.vega.endmembers import Endmembers

_BARE = 0.05
"""The LAI below which a poor fit says only that the ground is brighter or darker than its prior, as in deserts."""


@dataclass(frozen=True, kw_only=True)
class TwoStreamParameters(AlbedoParameters):
    """The priors of the two-stream inversion. The defaults are Pinty's."""

    leaves: str = choice("standard", ("standard", "green"), "Priors", "Leaves")
    background: str = choice("auto", ("auto", "soil", "snow"), "Priors", "Background (auto: by the snow flag)")
    least_snow_albedo: float = parameter(0.08, 0, 1, "Priors", "Auto: least visible albedo of snow")
    lai_mean: float = parameter(1.5, 0, 10, "Priors", "Mean LAI", "m²/m²")
    lai_deviation: float = parameter(5.0, 0.1, 20, "Priors", "Deviation of LAI", "m²/m²")

    untrusted_p: float = fit_quality.untrusted_level()
    discarded_p: float = fit_quality.discarded_level()


class TwoStream(AlbedoAlgorithm):
    """Inverts a two-stream model for effective LAI and FAPAR from white-sky albedo, after Pinty's TIP.

    FAPAR is that of diffuse light. FVC = 1 − exp(−LAI/2) is the cover of the model's randomly oriented leaves.
    """

    title = "Two-stream inversion"
    revision = "1"
    parameter_set = TwoStreamParameters
    lai_kind = "effective"
    extras = (Extra("chi2", "χ² of the fit", has_error=False),)
    own_flags = (fit_quality.UNTRUSTED, ("snow_prior", "the background has the prior of snow"))
    codes = fit_quality.CODES
    seconds_per_pixel = 3e-7

    def __init__(self, parameters: ParameterSet, endmembers: Endmembers) -> None:
        super().__init__(parameters, endmembers)
        self.p = TwoStreamParameters.like(parameters)

    def run(self, block: Block) -> Result:
        albedo, snow = block.albedo, self._over_snow(block.albedo)
        lai, lai_error, fapar, fapar_error, chi_square = self._summary(albedo, snow)
        gap, p_value = np.exp(-lai / 2), np.exp(-chi_square / 2)
        found = {"FVC": (1 - gap, gap * lai_error / 2), "LAI": (lai, lai_error), "FAPAR": (fapar, fapar_error)}
        estimates = fit_quality.kept(found, (p_value < self.p.discarded_p) & (lai > _BARE))
        flag = fit_quality.bits(p_value < self.p.untrusted_p, snow)
        notes = []
        if self.p.background == "auto" and (albedo.snow & ~snow).any():
            notes.append(f"snow with a visible albedo below {self.p.least_snow_albedo:g} gets the prior of soil")
        return Result(estimates | {"chi2": Estimate.of(chi_square)}, own_flag=flag, notes=tuple(notes))

    def explain(self, block: Block) -> Explanation:
        snow = bool(self._over_snow(block.albedo)[0])
        return explained(block.albedo, self._prior(snow), snow, self.run(block), self.p)

    def _prior(self, snow: bool) -> Prior:
        return Prior.of(green=self.p.leaves == "green", snow=snow, lai=(self.p.lai_mean, self.p.lai_deviation))

    def _over_snow(self, albedo: Albedo) -> np.ndarray:
        """A dark pixel keeps the soil's prior whatever its flag: over snow, only a falsely dense canopy is so dark."""
        if self.p.background == "auto":
            return albedo.snow & (albedo.value[0] >= self.p.least_snow_albedo)
        return np.full(len(albedo), self.p.background == "snow")

    def _summary(self, albedo: Albedo, snow: np.ndarray) -> np.ndarray:
        """As (5, N). Pixels with the assumed errors are looked up in a table, and the others solved one by one."""
        found, least = np.empty((5, len(albedo)), albedo.value.dtype), self.p.least_albedo_error
        value, left = albedo.value.clip(0, 1), np.ones(len(albedo), bool)
        for share in (self.p.albedo_error, self.p.backup_albedo_error):
            assumed = left & (np.abs(albedo.error - np.maximum(share * value, least)) < 1e-6).all(axis=0)
            left &= ~assumed
            for snowy in (False, True):
                at = np.flatnonzero(assumed & (snow == snowy))
                if len(at) == len(albedo):
                    return table_for(self._prior(snowy), share, least).look_up(value).astype(found.dtype, copy=False)
                if len(at):
                    found[:, at] = table_for(self._prior(snowy), share, least).look_up(value.take(at, axis=1))
        for snowy in (False, True):
            at = np.flatnonzero(left & (snow == snowy))
            found[:, at] = solve(value[:, at], np.maximum(albedo.error[:, at], least), self._prior(snowy))
        return found

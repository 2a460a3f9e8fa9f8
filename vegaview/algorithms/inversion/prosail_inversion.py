"""The Bayesian inversion of PROSAIL behind the protocol."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vegaview.algorithms.inversion.unknowns import LEAF_AREA, PRIORS, SNOW_COVER, UNKNOWNS, Priors
from vegaview.algorithms.observations import Geometry, Reflectance, ReflectanceParameters
from vegaview.algorithms.optics import fit_quality
from vegaview.algorithms.protocol import Block, Estimate, Explanation, Extra, ReflectanceAlgorithm, Result
from vegaview.algorithms.specs import ParameterSet, parameter
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.product import flags

if TYPE_CHECKING:
    from vegaview.algorithms.inversion.pixel_fit import PixelFit
    from vegaview.algorithms.inversion.posterior import Measurements

_OUTPUTS = {
    "FVC": "fvc", "LAI": "lai", "FAPAR": "fapar", "cab": "chlorophyll", "cw": "water", "soil_brightness": "brightness",
    "soil_moisture": "moisture", "snow_cover": "snow", "thin_cloud": "cloud",
}  # fmt: skip
"""The name of each output that has an error, and that of its value in a PixelFit."""
_CORRELATIONS = {"lai_fapar_corr": "fapar", "lai_cab_corr": "chlorophyll", "lai_cw_corr": "water"}
_ADJUSTABLE = ("chlorophyll", "water", "dry_matter", "leaf_angle", "brightness", "cloud")
_SHARED = 0.8
"""The share of the model's error variance that is the same in all observations of a band."""
_LEAST_ERROR = 0.001
_CLOUDY = 0.05
_NUMBERS_AT_ONCE = 1_000_000
_NOTE_FLAT = "where k1 and k2 are 0 in all bands, the BRDF's shape is taken as unknown, and only nadir is fitted"


def _lacks_direction(seen: Reflectance) -> np.ndarray:
    """The pixels whose kernels give one reflectance in all directions. No canopy does: the kernels were left out."""
    if not seen.from_kernels:
        return np.zeros(len(seen), bool)
    return ~(np.abs(seen.value[1:] - seen.value[0]) > 0).any(axis=(0, 1))


def _median(name: str, low: float, high: float) -> Any:
    unknown = UNKNOWNS[name]
    return parameter(float(unknown.median), low, high, "Priors", f"{unknown.title}, median", unknown.unit)


@dataclass(frozen=True, kw_only=True)
class InversionParameters(ReflectanceParameters):
    """The priors, the time window and the errors of the inversion."""

    lai_scale: float = parameter(float(LEAF_AREA.scale), 0.5, 50, "Priors", "LAI, scale of its decline", "m²/m²")
    lai_max: float = parameter(float(LEAF_AREA.high), 1, 15, "Priors", "Greatest LAI", "m²/m²")
    prior_chlorophyll: float = _median("chlorophyll", 5, 100)
    prior_water: float = _median("water", 0.002, 0.06)
    prior_dry_matter: float = _median("dry_matter", 0.001, 0.03)
    prior_leaf_angle: float = _median("leaf_angle", 25, 80)
    prior_brightness: float = _median("brightness", 0.2, 2)
    prior_cloud: float = _median("cloud", 0.0001, 0.2)
    prior_width: float = parameter(1.0, 0.1, 3, "Priors", "Factor on all spreads but LAI's")

    window_days: float = parameter(0.0, 0, 60, "Observations", "Length of the time window", "days")
    change_per_day: float = parameter(0.01, 0, 0.2, "Observations", "Relative change of reflectance", "per day")
    model_error: float = parameter(0.05, 0, 0.5, "Observations", "Relative error of the model")
    fapar_sza: float | None = parameter(None, 0, 85, "Observations", "Sun zenith of FAPAR", "degrees")

    untrusted_p: float = fit_quality.untrusted_level()
    discarded_p: float = fit_quality.discarded_level()

    def priors(self) -> Priors:
        """The priors of all unknowns with these settings."""
        priors = PRIORS | {"lai": LEAF_AREA._replace(high=self.lai_max, scale=self.lai_scale)}
        for name, unknown in UNKNOWNS.items():
            median = getattr(self, f"prior_{name}") if name in _ADJUSTABLE else unknown.median
            priors[name] = unknown._replace(median=median, spread=unknown.spread * self.prior_width)
        return priors


class ProsailInversion(ReflectanceAlgorithm):
    """Fits PROSAIL to each pixel's bands and observations, after OptiSAIL; also gives chlorophyll and leaf water."""

    title = "PROSAIL inversion"
    revision = "1"
    parameter_set = InversionParameters
    bands = ()
    more_bands = True
    handles_snow = True
    lai_kind = "effective"
    extras = (
        Extra("cab", "Leaf chlorophyll", "ug cm-2"),
        Extra("cw", "Leaf water", "cm"),
        Extra("soil_brightness", "Soil brightness"),
        Extra("soil_moisture", "Share of the soil that is wet"),
        Extra("snow_cover", "Share of the ground under snow"),
        Extra("thin_cloud", "Reflectance of thin cloud"),
        Extra("lai_fapar_corr", "Correlation of the errors of LAI and FAPAR", has_error=False),
        Extra("lai_cab_corr", "Correlation of the errors of LAI and chlorophyll", has_error=False),
        Extra("lai_cw_corr", "Correlation of the errors of LAI and leaf water", has_error=False),
        Extra("chi2", "χ² of the fit", has_error=False),
        Extra("p_value", "Chance of a greater χ²", has_error=False),
    )
    own_flags = (
        fit_quality.UNTRUSTED,
        ("snow_prior", "the ground has the prior of snow"),
        ("cloudy", f"thin cloud reflects more than {_CLOUDY}"),
        ("not_converged", "the search did not converge"),
    )
    codes = fit_quality.CODES
    seconds_per_pixel = 2e-4

    def __init__(self, parameters: ParameterSet, endmembers: Endmembers) -> None:
        super().__init__(parameters, endmembers)
        self.p = InversionParameters.like(parameters)

    @property
    def geometries(self) -> tuple[Geometry, ...]:
        """Nadir, backward and forward, which fix three kernels. They avoid the hot spot, which kernels lack."""
        return (45.0, 0.0, 0.0), (45.0, 45.0, 45.0), (45.0, 45.0, 135.0)

    @property
    def window_days(self) -> float:
        return self.p.window_days

    def run(self, block: Block) -> Result:
        count = len(block)
        found, correlations = np.empty((len(_OUTPUTS), 2, count)), np.empty((len(_CORRELATIONS), count))
        (chi_square, p_value), (snow, converged) = np.empty((2, count)), np.empty((2, count), bool)
        for at, fit in self._fits(block.reflectance):
            found[..., at] = [fit.estimate(name) for name in _OUTPUTS.values()]
            correlations[:, at] = [fit.correlation("lai", name) for name in _CORRELATIONS.values()]
            chi_square[at], p_value[at] = fit.optimum.chi_square, fit.optimum.p_value
            snow[at], converged[at] = fit.priors["snow"] == SNOW_COVER, fit.optimum.converged

        pairs = {name: (value, error) for name, (value, error) in zip(_OUTPUTS, found, strict=True)}
        pairs |= {name: (each, np.full(count, np.nan)) for name, each in zip(_CORRELATIONS, correlations, strict=True)}
        estimates = fit_quality.kept(pairs, p_value < self.p.discarded_p)
        estimates |= {"chi2": Estimate.of(chi_square), "p_value": Estimate.of(p_value)}
        flag = fit_quality.bits(p_value < self.p.untrusted_p, snow, pairs["thin_cloud"][0] > _CLOUDY, ~converged)
        notes = (_NOTE_FLAT,) if _lacks_direction(block.reflectance).any() else ()
        return Result(estimates, own_flag=flag, notes=notes)

    def explain(self, block: Block) -> Explanation:
        from vegaview.algorithms.inversion.fit_explanation import explained

        ((_, fit),) = self._fits(block.reflectance)
        return explained(self.measurements(block.reflectance), fit, self.run(block), self.p)

    def measurements(self, seen: Reflectance) -> "Measurements":
        """The reflectances r with their errors: σ² = input's² + (model_error·r)² + (change_per_day·days·r)²."""
        from vegaview.algorithms.inversion.posterior import Measurements

        value, error, angles = (each.transpose(2, 0, 1).astype(float) for each in (seen.value, seen.error, seen.angles))
        value[_lacks_direction(seen), 1:] = np.nan
        model, change = (self.p.model_error * value) ** 2, (self.p.change_per_day * seen.days.T[..., None] * value) ** 2
        shared = _SHARED * (model + error**2 if seen.from_kernels else model)
        own = np.maximum(np.sqrt(error**2 + model + change - shared), _LEAST_ERROR)
        angles[..., :2] = np.abs(angles[..., :2]).clip(0, 89)
        return Measurements(seen.bands, value, own, np.sqrt(shared), angles, one_sky=seen.from_kernels)

    def _fits(self, seen: Reflectance) -> Iterator[tuple[np.ndarray, "PixelFit"]]:
        """The pixels' positions and their posterior, in parts of a size that keeps memory small."""
        from vegaview.algorithms.inversion.pixel_fit import fit_pixels

        views, bands, count = seen.value.shape
        priors, unknowns = self.p.priors(), len(PRIORS) + views
        size = max(_NUMBERS_AT_ONCE // (unknowns * (unknowns + views * bands)), 1)
        for start in range(0, count, size):
            some = seen.take(slice(start, start + size))
            measured = self.measurements(some)
            sun = measured.angles[:, 0, 0] if self.p.fapar_sza is None else np.full(len(some), self.p.fapar_sza)
            for at, fit in fit_pixels(measured, priors, some.flag & flags.SNOW > 0, sun):
                yield start + at, fit

"""The χ² test of a Bayesian inversion, and the charts that set its priors against its posterior."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from vegaview.algorithms.protocol import Check, Estimate, Result, verdict
from vegaview.algorithms.specs import parameter
from vegaview.base.findings import GREY, PALETTE, Chart, Mark

NO_FIT = -80
CODES = ((NO_FIT, "the model does not fit"),)
UNTRUSTED = ("untrusted", "the fit fails the χ² test")
FITTED, OBSERVED = PALETTE[0], PALETTE[5]
_QUANTILES = np.array([-1.645, -0.674, 0, 0.674, 1.645])[:, None]
"""A unit normal's 5th, 25th, 50th, 75th and 95th percentile."""


class FitLimits(Protocol):
    """The levels of the χ² test. p is the chance of a worse fit, if the model, its priors and the errors are right."""

    @property
    def untrusted_p(self) -> float: ...

    @property
    def discarded_p(self) -> float: ...


def untrusted_level() -> Any:
    """Declares the parameter `untrusted_p`."""
    return parameter(0.01, 0, 0.2, "χ² test", "Flag a fit with p below")


def discarded_level() -> Any:
    """Declares the parameter `discarded_p`."""
    return parameter(0.001, 0, 0.2, "χ² test", "Discard a fit with p below")


def bits(*conditions: np.ndarray) -> np.ndarray:
    """A flag whose bit i is the i-th condition."""
    flag = np.zeros(len(conditions[0]), np.uint8)
    for bit, holds in enumerate(conditions):
        flag |= holds.view(np.uint8) << np.uint8(bit)
    return flag


def kept(found: Mapping[str, tuple[np.ndarray, np.ndarray]], discarded: np.ndarray) -> dict[str, Estimate]:
    """Values and errors as estimates, with the code NO_FIT where the fit is discarded."""
    code = discarded * np.int16(NO_FIT)
    return {name: Estimate(value, error, code) for name, (value, error) in found.items()}


def fit_checks(result: Result, p_value: float, limits: FitLimits) -> list[Check]:
    """The two levels of the test, as they met one pixel."""

    def words(limit: float) -> str:
        return f"p {p_value:.2g} < {limit:g}" + ("" if p_value < limit else "?")

    return [
        Check("The model does not fit", words(limits.discarded_p), bool(result.estimates["LAI"].code[0]), NO_FIT),
        Check("Untrusted fit (flag only)", words(limits.untrusted_p), p_value < limits.untrusted_p, 0),
    ]


def fit_verdicts(result: Result, chi_square: float, freedom: int, p_value: float) -> list[str]:
    """One pixel's three variables and the quality of its fit, in words."""
    test = f"χ² {chi_square:.1f} for {freedom} observed values (p = {p_value:.2g})"
    if result.estimates["LAI"].code[0]:
        return [f"All are missing with code {NO_FIT}. The model does not fit: {test}"]
    return [*(verdict(name, result.estimates[name]) for name in ("FVC", "LAI", "FAPAR")), test]


def with_error_bars(x: np.ndarray, y: np.ndarray, error: np.ndarray) -> list[Mark]:
    """Observed values as points, with a bar of one error to either side."""
    bars = np.column_stack([y - error, y + error, np.full(len(y), np.nan)]).ravel()
    return [Mark("line", np.repeat(x, 3), bars, colour=OBSERVED), Mark("points", x, y, "observed", OBSERVED, size=7)]


def lai_chart(lai: np.ndarray, prior: np.ndarray, posterior: np.ndarray) -> Chart:
    """The two densities of LAI, each scaled to its peak."""
    marks = [
        Mark("dashes", lai, prior / prior.max(), "prior", GREY),
        Mark("line", lai, posterior / posterior.max(), "posterior", FITTED),
    ]
    return Chart("LAI: prior and posterior", "effective LAI (m²/m²)", "relative density", marks)


def unknowns_chart(names: Sequence[str], shift: np.ndarray, spread: np.ndarray, key: str) -> Chart:
    """Each unknown's posterior before its prior. `shift` and `spread` are in standard deviations of the prior.

    `key` says what the names mean.
    """
    at, edge = np.arange(len(names)), np.full(2, _QUANTILES[-1, 0])
    marks = [
        Mark("band", np.array([-0.5, len(names) - 0.5]), edge, colour=GREY, low=-edge),
        Mark("boxes", at, shift + _QUANTILES * spread, colour=FITTED),
    ]
    return Chart("Posterior, and prior in grey", key, "prior deviations", marks, ticks=list(names))

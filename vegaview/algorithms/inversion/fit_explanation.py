"""One pixel of the PROSAIL inversion in words and charts."""

import numpy as np

from vegaview.algorithms.inversion.pixel_fit import PixelFit
from vegaview.algorithms.inversion.posterior import Measurements, spectrum
from vegaview.algorithms.inversion.unknowns import LAI, SNOW_COVER
from vegaview.algorithms.optics import fit_quality
from vegaview.algorithms.optics.fit_quality import FITTED, FitLimits
from vegaview.algorithms.protocol import Check, Explanation, Result
from vegaview.base.findings import GREY, Chart, Mark

_SYMBOLS = (
    "N", "Cab", "Car", "Ant", "brown", "Cw", "Cm", "LAI", "angle", "hot", "soil", "pallor", "hue", "litter", "wet",
    "snow", "k1", "k2", "light", "cloud",
)  # fmt: skip
_CHARTED = 6
"""So many unknowns fit on a chart."""
_WAVELENGTHS = np.arange(400, 2451, 10)


def explained(seen: Measurements, fit: PixelFit, result: Result, limits: FitLimits) -> Explanation:
    """The fitted spectrum, the χ² test, and prior against posterior."""
    best = fit.optimum
    p_value = float(best.p_value[0])
    verdicts = fit_quality.fit_verdicts(result, best.chi_square[0], best.freedom[0], p_value)
    discarded = bool(result.estimates["LAI"].code[0])
    if not discarded:
        verdicts.append(f"{_in_words(fit, 'chlorophyll', '.0f')}; {_in_words(fit, 'water', '.3f').lower()}")
    checks = (
        *fit_quality.fit_checks(result, p_value, limits),
        Check("Prior of snow (flag only)", _in_words(fit, "snow", ".2f"), fit.priors["snow"] == SNOW_COVER, 0),
        Check("Cloudy (flag only)", _in_words(fit, "cloud", ".3f"), _flagged(result, 2), 0),
        Check("Not converged (flag only)", "", not best.converged[0], 0),
    )
    charts = (_spectrum_chart(seen, fit), _lai_chart(fit), _unknowns_chart(fit))
    return Explanation(result, tuple(verdicts), checks, () if discarded else _budget(fit), charts)


def _flagged(result: Result, bit: int) -> bool:
    return result.own_flag is not None and bool(result.own_flag[0] >> bit & 1)


def _in_words(fit: PixelFit, name: str, digits: str) -> str:
    (value,), (error,) = fit.estimate(name)
    return f"{fit.priors[name].title} {value:{digits}} ± {error:{digits}} {fit.priors[name].unit}".strip()


def _budget(fit: PixelFit) -> tuple[tuple[str, float], ...]:
    """The terms add in quadrature. With C the covariance of z, the priors' part of it is C·C and the rest is noise."""
    terms = []
    for name in ("fvc", "lai", "fapar"):
        gradient, total = fit.gradients[name][0], fit.estimate(name)[1][0] ** 2
        carried = fit.covariance[0] @ gradient
        unseen, normal = carried @ carried, gradient @ carried
        parts = {
            "what the bands cannot tell": unseen,
            "reflectance errors": normal - unseen,
            "saturation": total - normal,
            "total": total,
        }
        terms += [(f"{name.upper()}: {term}", float(np.sqrt(max(size, 0)))) for term, size in parts.items()]
    return tuple(terms)


def _spectrum_chart(seen: Measurements, fit: PixelFit) -> Chart:
    """The curves are for the pixel's own observation, and the points for all."""
    z, known = fit.optimum.z[0], np.isfinite(seen.reflectance[0])
    prior, fitted = spectrum(np.array([0 * z, z]), fit.priors, seen.angles[0, 0], _WAVELENGTHS)
    centres = np.broadcast_to([band.centre for band in seen.bands], known.shape)[known]
    error = np.hypot(seen.own_error[0], seen.shared_error[0])[known]
    marks = [
        Mark("dashes", _WAVELENGTHS, prior, "first guess (prior)", GREY),
        Mark("line", _WAVELENGTHS, fitted, "fitted", FITTED),
        Mark("points", centres, fit.optimum.fitted[0][known.ravel()], colour=FITTED),
        *fit_quality.with_error_bars(centres, seen.reflectance[0][known], error),
    ]
    top = 1.1 * max(prior.max(), fitted.max(), seen.reflectance[0][known].max())
    extent = _WAVELENGTHS[0], _WAVELENGTHS[-1], 0, top
    caption = "The values are those of the modelled canopy whose spectrum comes closest to the observed bands."
    return Chart(
        "Observed and fitted spectrum", "wavelength (nm)", "reflectance", marks, extent=extent, caption=caption
    )


def _lai_chart(fit: PixelFit) -> Chart:
    """The posterior is normal in z, with a deviation of its own on either side of the optimum."""
    best, prior = fit.optimum.z[0, LAI], fit.priors["lai"]
    below, above = np.sqrt(fit.covariance[0, LAI, LAI]), fit.lai_deviation[0]
    z = np.union1d(np.linspace(-3, 3, 121), best + np.linspace(-3 * below, 3 * above, 121))
    per_lai = 1 / np.maximum(prior.at(z + 1e-4) - prior.at(z), 1e-300)
    posterior = np.exp(-(((z - best) / np.where(z < best, below, above)) ** 2) / 2)
    return fit_quality.lai_chart(prior.at(z), np.exp(-z * z / 2) * per_lai, posterior * per_lai)


def _unknowns_chart(fit: PixelFit) -> Chart:
    """Those of which the observations say most, by the Kullback-Leibler divergence of posterior from prior."""
    shift, variance = fit.optimum.z[0, : len(_SYMBOLS)], np.diag(fit.covariance[0])[: len(_SYMBOLS)]
    shown = np.sort(np.argsort(shift**2 + variance - np.log(variance))[-_CHARTED:])
    return fit_quality.unknowns_chart(
        [_SYMBOLS[at] for at in shown], shift[shown], np.sqrt(variance[shown]), "those that the bands tell most of"
    )

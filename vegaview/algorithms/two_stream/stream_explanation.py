"""One pixel of the two-stream inversion in words and charts."""

import numpy as np

from vegaview.algorithms.observations import Albedo
from vegaview.algorithms.optics import fit_quality
from vegaview.algorithms.optics.fit_quality import FITTED, FitLimits
from vegaview.algorithms.protocol import Check, Explanation, Result
from vegaview.algorithms.two_stream.stream_fit import HIGHEST, NAMES, Prior, StreamFit, fit_albedo, fluxes
from vegaview.base.findings import GREY, PALETTE, Chart, Mark


def explained(albedo: Albedo, prior: Prior, over_snow: bool, result: Result, limits: FitLimits) -> Explanation:
    """The fitted albedos, the χ² test, and prior against posterior."""
    value, error = albedo.value.clip(0, 1)[:, 0], np.maximum(albedo.error[:, 0], 1e-4)
    fit = fit_albedo(value[None], error[None], prior)
    values, errors = fit.values[0], np.sqrt(np.diag(fit.covariance[0]))
    chi_square = float(result.estimates["chi2"].value[0])
    p_value = float(np.exp(-chi_square / 2))

    verdicts = fit_quality.fit_verdicts(result, chi_square, 2, p_value)
    ground = "snow" if over_snow else "soil"
    verdicts.append(
        f"Background ({ground}): albedo {values[3]:.2f} in the visible, {values[6]:.2f} in the near infrared"
    )
    flagged = f"the input has {'a' if albedo.snow[0] else 'no'} snow flag; visible albedo {value[0]:.3f}"
    checks = (
        *fit_quality.fit_checks(result, p_value, limits),
        Check("Prior of snow (flag only)", flagged, over_snow, 0),
    )

    # With P the prior's precision, C·P·C is the prior's part of the covariance C. The rest is due to noise.
    unseen = fit.covariance[0, 0] @ prior.precision() @ fit.covariance[0, 0]
    budget = (
        ("LAI: what the albedos cannot tell", float(np.sqrt(unseen))),
        ("LAI: albedo errors", float(np.sqrt(max(errors[0] ** 2 - unseen, 0)))),
        ("LAI: total", float(errors[0])),
    )

    lai = np.union1d(np.linspace(0, HIGHEST[0], 201), values[0])
    before = np.exp(-(((lai - prior.mean[0]) / prior.deviation[0]) ** 2) / 2)
    after = np.exp(-(((lai - values[0]) / errors[0]) ** 2) / 2)
    charts = (
        _albedo_chart(value, error, fit, prior),
        fit_quality.lai_chart(lai, before, after),
        fit_quality.unknowns_chart(
            NAMES, (values - prior.mean) / prior.deviation, errors / prior.deviation, "1: visible, 2: near infrared"
        ),
    )
    return Explanation(result, tuple(verdicts), checks, () if result.estimates["LAI"].code[0] else budget, charts)


def _albedo_chart(value: np.ndarray, error: np.ndarray, fit: StreamFit, prior: Prior) -> Chart:
    """The model's albedos as steps over their two bands: as the prior has them, as fitted, and of the background."""
    bands = np.array([0.3, 0.7, 0.7, 3.0])
    marks = [
        Mark("dashes", bands, np.repeat(fluxes(prior.mean)[0, :2], 2), "first guess (prior)", GREY),
        Mark("dashes", bands, np.repeat(fit.values[0, [3, 6]], 2), "background", PALETTE[1]),
        Mark("line", bands, np.repeat(fit.albedo[0], 2), "fitted", FITTED),
        *fit_quality.with_error_bars(np.array([0.5, 1.85]), value, error),
    ]
    caption = "The values are those of the modelled canopy whose two albedos come closest to the observed ones."
    return Chart("Observed and fitted albedo", "wavelength (µm)", "white-sky albedo", marks, caption=caption)

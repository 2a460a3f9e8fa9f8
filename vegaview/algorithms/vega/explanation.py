"""One pixel of the VEGA algorithm in words and charts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.band_chart import screened_chart
from vegaview.algorithms.protocol import Block, Check, Estimate, Explanation, Result, verdict
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.reference import Retrieved
from vegaview.base.findings import GREY, PALETTE, Chart, Mark, ellipse

_SOIL, _GREEN, _PIXEL = PALETTE[1], PALETTE[2], PALETTE[3]


def explained(block: Block, steps: Retrieved, result: Result, members: Endmembers) -> Explanation:
    """The verdicts, every screening rule, the error budget and three charts."""
    checks = []
    for rule in steps.rules + steps.absorbed.rules:
        holds = bool(rule.holds[0])
        checks.append(Check(rule.title, rule.words(0) if rule.numbers or holds else "", holds, rule.code))
    stop = next((check for check in checks if check.holds and check.code), None)
    why = f". {stop.title}: {stop.numbers}" if stop else ""
    if code := result.estimates["FVC"].code[0]:
        verdicts = [f"All three are missing with code {code}{why}"]
    else:
        verdicts = [verdict(name, each) + (why if each.code[0] else "") for name, each in result.estimates.items()]
    charts = _charts(block, steps, members)
    if stop and code:
        bare = block.season.spectra()[0, :, 0] if block.season else None
        seen = screened_chart(("red", "NIR", "SWIR"), block.brdf.k[0, :, 0], block.brdf.error[0, :, 0], stop, bare)
        charts = (*seen, *(replace(chart, explains="") for chart in charts))
    return Explanation(result, tuple(verdicts), tuple(checks), _budget(steps, result), charts)


def with_quality_layers(explanation: Explanation, checks: Sequence[Check]) -> Explanation:
    """Any algorithm's explanation, after what the input's quality layers say. They screen before the algorithm does."""
    stop = next((check for check in checks if check.holds and check.code), None)
    if stop is None:
        return replace(explanation, checks=(*checks, *explanation.checks))
    missing = Estimate(np.full(1, np.nan), np.full(1, np.nan), np.full(1, stop.code, np.int16))
    result = Result(dict.fromkeys(explanation.result.estimates, missing), explanation.result.flag)
    words = f"All are missing with code {stop.code}. {stop.title}: {stop.numbers}"
    return Explanation(result, (words,), tuple(checks), charts=explanation.charts)


def _budget(steps: Retrieved, result: Result) -> tuple[tuple[str, float], ...]:
    """FVC's and LAI's terms add in quadrature, and FAPAR's linearly."""
    cover, leaves, absorbed = steps.cover, steps.leaves, steps.absorbed
    terms = {
        "FVC": {"choice of model": cover.model_error, "k0 errors": cover.unmixing_error, "total": cover.error},
        "LAI": {"FVC": leaves.from_fvc, "a1": leaves.from_a1, "a0": leaves.from_a0, "total": leaves.error},
        "FAPAR": {**{f"k{n} errors": term for n, term in enumerate(absorbed.terms)}, "total": absorbed.error},
    }
    processed = [name for name, estimate in result.estimates.items() if not estimate.code[0]]
    return tuple((f"{name}: {term}", float(size[0])) for name in processed for term, size in terms[name].items())


def ellipses(members: Endmembers, bands: list[int]) -> list[Mark]:
    """The 2σ ellipse of every soil and vegetation component, in the plane of two bands."""
    marks = []
    for mixture, name, colour in ((members.soil, "soil", _SOIL), (members.vegetation, "vegetation", _GREEN)):
        components = zip(mixture.means, mixture.covariances, strict=True)
        x, y = np.hstack([ellipse(mean[bands], covariance[np.ix_(bands, bands)]) for mean, covariance in components])
        marks.append(Mark("line", x, y, name, colour))
    return marks


def _charts(block: Block, steps: Retrieved, members: Endmembers) -> tuple[Chart, ...]:
    """None where the pixel has no input."""
    k, weights = block.brdf.k[..., 0], steps.weights[:, 0]
    if np.isnan(k[0]).any() or np.isnan(weights).any():
        return ()
    soil, green = divmod(int(weights.argmax()), len(members.vegetation))
    best = np.array([members.soil.means[soil], members.vegetation.means[green]])
    among = [*ellipses(members, [0, 1]), Mark("dashes", best[:, 0], best[:, 1], "likeliest pair", GREY)]
    if block.season:
        composites = block.season.spectra()
        among.append(
            Mark("points", composites[:, 0, 0], composites[:, 1, 0], "barest and greenest date", PALETTE[0], size=7)
        )
    among.append(Mark("points", k[0, :1], k[0, 1:2], "this pixel", _PIXEL, size=11))

    shares = 100 * weights.reshape(len(members.soil), -1)
    extent = np.array([0.5, len(members.soil) + 0.5, 0.5, len(members.vegetation) + 0.5])
    posterior, scale = [Mark("image", extent, shares.T[::-1])], ("vegetation", 0, float(shares.max()), "%")

    view, optimal = np.linspace(-70, 70, 71), steps.absorbed.optimal[:, 0]
    plane = [
        Mark("line", view, brdf.principal_plane(k[:, brdf.RED], view), "red", PALETTE[5]),
        Mark("line", view, brdf.principal_plane(k[:, brdf.NIR], view), "NIR", _GREEN),
        Mark("points", np.full(2, brdf.OPTIMAL_VIEW), optimal, "best angle (Ropt)", _PIXEL, size=9),
    ]
    mixed = "The nearer the pixel lies to the vegetation, the more cover and leaves. Ellipses are the endmembers (2σ)."
    angled = "FAPAR grows with the gap between NIR and red at the best angle. The sun is at 45°, behind on the right."
    return (
        Chart("Between soil and vegetation", "red reflectance (k0)", "NIR reflectance (k0)", among, caption=mixed),
        Chart("How likely each pair is (posterior)", "kind of soil", "kind of vegetation", posterior, scale=scale),
        Chart("Reflectance by angle (BRDF)", "view zenith (°)", "reflectance", plane, caption=angled, explains="FAPAR"),
    )

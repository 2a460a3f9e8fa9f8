"""One pixel of a learned retrieval in words and charts."""

from collections.abc import Sequence

import numpy as np

from vegaview.algorithms.learned.learned_model import HIGHEST, OUTPUTS, Model, Prediction, features
from vegaview.algorithms.protocol import Check, Explanation, Result, verdict
from vegaview.base.findings import GREY, PALETTE, Chart, Mark

_LAI = OUTPUTS.index("LAI")
_PIXEL, _SIDE = PALETTE[3], 48


def explained(
    model: Model, reflectance: np.ndarray, error: np.ndarray, result: Result, flags: Sequence[tuple[str, str]]
) -> Explanation:
    """The verdicts, the distances from the training data, the error budget and charts, for one pixel (B, 1)."""
    reflectance, error = reflectance.astype(float), error.astype(float)
    found = model.predict(reflectance, error)
    verdicts = [verdict(name, each) for name, each in result.estimates.items()]
    simulated = np.clip(model.base.mean(features(reflectance).T)[0], 0, HIGHEST)
    for name in model.corrections:
        at = OUTPUTS.index(name)
        shift = found.value[at, 0] - simulated[at]
        verdicts.append(f"Simulations alone give {name} {simulated[at]:.2f}, and the plots move it by {shift:+.2f}")
    bits = 0 if result.own_flag is None else int(result.own_flag[0])
    raised = [meaning for bit, (_, meaning) in enumerate(flags) if bits >> bit & 1]
    verdicts.append(f"The pixel is {raised[0]}" if raised else "The pixel lies within what the model has seen")

    sources = ("simulations", "plots") if model.corrections else ("simulations",)
    checks = [
        Check(f"Beyond the {source} (flag only)", f"distance {far:.2f}, where 1 is their edge", bool(far > 1), 0)
        for source, far in zip(sources, found.distance[:, 0], strict=False)
    ]
    terms = {
        "canopies that look alike": found.scatter,
        "distance from training": found.from_distance,
        "reflectance errors": found.from_input,
        "total": found.error,
    }
    budget = [
        (f"{name}: {term}", float(size[at, 0])) for at, name in enumerate(OUTPUTS) for term, size in terms.items()
    ]
    charts = (_distance_chart(model, reflectance), _response_chart(model, reflectance, error, found))
    return Explanation(
        result, tuple(verdicts), tuple(checks), tuple(budget), (*charts, _band_chart(model, reflectance))
    )


def _distance_chart(model: Model, reflectance: np.ndarray) -> Chart:
    """The distance over red and NIR, with the other bands as the pixel has them."""
    right, top = max(0.3, 1.2 * reflectance[0, 0]), max(0.7, 1.1 * reflectance[1, 0])
    middles = (np.arange(_SIDE) + 0.5) / _SIDE
    plane = np.repeat(reflectance, _SIDE**2, axis=1)
    plane[0], plane[1] = (each.ravel() for each in np.meshgrid(right * middles, top * middles[::-1]))
    source, row = ("plots", 1) if model.corrections else ("simulations", 0)
    distance = model.latent(features(plane)).distance[row].reshape(_SIDE, _SIDE)
    marks = [
        Mark("image", np.array([0, right, 0, top]), np.where(distance > 1, np.nan, distance)),
        Mark("points", reflectance[0], reflectance[1], colour=_PIXEL, size=11),
    ]
    scale = ("viridis", 0.0, 1.0, "")
    caption = f"The model has seen {source} like those in the coloured area. The dot is this pixel."
    title, extent = f"Distance from {source}", (0, right, 0, top)
    return Chart(title, "red (other bands as here)", "NIR", marks, scale=scale, extent=extent, caption=caption)


def _response_chart(model: Model, reflectance: np.ndarray, error: np.ndarray, found: Prediction) -> Chart:
    """LAI as red varies, with the other bands as the pixel has them."""
    red = np.linspace(0, max(0.15, 2 * reflectance[0, 0]), 60)
    line = np.repeat(reflectance, len(red), axis=1)
    line[0] = red
    along = model.predict(line, error)
    value, spread = along.value[_LAI], 2 * along.error[_LAI]
    marks = [
        Mark("band", red, value + spread, colour=PALETTE[2], low=np.maximum(value - spread, 0)),
        Mark("line", red, value, colour=PALETTE[2]),
    ]
    if "LAI" in model.corrections:
        alone = np.maximum(model.base.mean(features(line).T)[:, _LAI], 0)
        marks.append(Mark("dashes", red, alone, "simulations alone", GREY))
    marks.append(Mark("points", reflectance[0], found.value[_LAI], colour=_PIXEL, size=11))
    caption = "Leaves absorb red light, so the model reads a darker red as more of them. The dot is this pixel."
    title = "LAI ± 2 errors, if red were different"
    return Chart(title, "red reflectance", "LAI", marks, caption=caption, explains="LAI")


def _band_chart(model: Model, reflectance: np.ndarray) -> Chart:
    """How much each band matters here."""
    x, order = features(reflectance), np.argsort([band.centre for band in model.bands])
    change = model.latent(x).slopes[_LAI, :, 0] * 0.01 / (2 * x[:, 0])
    bars = Mark("bars", np.arange(len(order) + 1) - 0.5, change[order])
    names = [model.bands[at].name for at in order]
    return Chart("Change in LAI for 0.01 more reflectance", "band", "LAI", [bars], ticks=names)

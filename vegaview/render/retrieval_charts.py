"""Charts of the retrieval's insides: endmembers, one pixel among them, its BRDF, and the snow study."""

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.base.findings import GREY, PALETTE, Chart, Mark, ellipse
from vegaview.processing.explain import Explanation
from vegaview.processing.snow_study import Trial
from vegaview.processing.training import Trained

_SOIL, _GREEN, _PIXEL = PALETTE[1], PALETTE[2], PALETTE[3]
_NAMES = ("red", "NIR", "SWIR")


def _ellipses(members: Endmembers, bands: list[int]) -> list[Mark]:
    marks = []
    for mixture, name, colour in ((members.soil, "soil", _SOIL), (members.vegetation, "vegetation", _GREEN)):
        rings = [
            ellipse(m[bands], c[np.ix_(bands, bands)]) for m, c in zip(mixture.means, mixture.covariances, strict=True)
        ]
        x, y = np.hstack(rings)
        marks.append(Mark("line", x, y, name, colour))
    return marks


def _thinned(values: np.ndarray, most: int = 2000) -> np.ndarray:
    return values[:: len(values) // most + 1]


def _against(title: str, x_label: str, y_label: str, x: np.ndarray, y: np.ndarray) -> Chart:
    marks = [
        Mark("line", np.array([0, 1]), np.array([0, 1]), colour=GREY),
        Mark("points", _thinned(x), _thinned(y), size=3),
    ]
    return Chart(title, x_label, y_label, marks, square=True, extent=(0, 1, 0, 1))


def training_charts(trained: Trained) -> list[Chart]:
    charts = []
    for x, y in ((0, 1), (2, 1)):
        samples = [(_thinned(trained.soil), "#B98A3E"), (_thinned(trained.vegetation), "#4FAE8F")]
        dots = [Mark("points", own[:, x], own[:, y], colour=colour, size=3) for own, colour in samples]
        charts.append(
            Chart(
                "Samples and 2σ ellipses",
                f"k0 {_NAMES[x]}",
                f"k0 {_NAMES[y]}",
                dots + _ellipses(trained.endmembers, [x, y]),
            )
        )
    if trained.held_out:
        charts.append(_against("Pixels left out of the fit", "official FVC", "our FVC", *trained.held_out))
    return charts


def snow_charts(trials: list[Trial]) -> list[Chart]:
    return [
        _against(
            f"Th {t.threshold:g}: RMS {t.rms:.3f}, {t.kept:.1%} kept",
            "FVC, first date",
            "FVC, second date",
            t.first,
            t.second,
        )
        for t in trials
    ]


def pixel_charts(pixel: Explanation) -> list[Chart]:
    """Empty where the pixel has no input."""
    k, members, weights = pixel.brdf.k[..., 0], pixel.settings.endmembers, pixel.result.weights[:, 0]
    if np.isnan(k[0]).any() or np.isnan(weights).any():
        return []
    soil, green = divmod(int(weights.argmax()), len(members.vegetation))
    best = np.array([members.soil.means[soil], members.vegetation.means[green]])
    marks = [*_ellipses(members, [0, 1]), Mark("dashes", best[:, 0], best[:, 1], "likeliest model", GREY)]
    if pixel.composites is not None:
        marks.append(
            Mark("points", pixel.composites[:, 0, 0], pixel.composites[:, 1, 0], "composites", PALETTE[0], size=7)
        )
    marks.append(Mark("points", k[0, :1], k[0, 1:2], "this pixel", _PIXEL, size=11))
    shares = 100 * weights.reshape(len(members.soil), -1)
    grid = Mark("image", np.array([0.5, len(members.soil) + 0.5, 0.5, len(members.vegetation) + 0.5]), shares.T[::-1])
    view, curves = np.linspace(-70, 70, 71), []
    for band, colour in ((brdf.RED, PALETTE[5]), (brdf.NIR, _GREEN)):
        curves.append(Mark("line", view, brdf.principal_plane(k[:, band], view), _NAMES[band], colour))
    optimal = Mark(
        "points", np.full(2, brdf.OPTIMAL_VIEW), pixel.result.absorbed.optimal[:, 0], "optimal geometry", _PIXEL, size=9
    )
    return [
        Chart("Among the endmembers (2σ)", "k0 red", "k0 NIR", marks),
        Chart(
            "Posterior of each model (%)",
            "soil component",
            "vegetation",
            [grid],
            scale=("vegetation", 0, float(shares.max()), "%"),
        ),
        Chart(
            "BRDF, principal plane, sun at 45°",
            "view zenith (°), backscatter to the right",
            "reflectance",
            [*curves, optimal],
        ),
    ]

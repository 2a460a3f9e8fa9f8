"""Charts of trained endmembers and models, and of the snow study."""

import numpy as np

from vegaview.algorithms.vega.explanation import ellipses
from vegaview.base.findings import GREY, PALETTE, Chart, Mark
from vegaview.processing.model_training import TrainedModel
from vegaview.processing.snow_study import Trial
from vegaview.processing.training import Trained

_NAMES = ("red", "NIR", "SWIR")


def _thinned(values: np.ndarray, most: int = 2000) -> np.ndarray:
    return values[:: len(values) // most + 1]


def _against(title: str, x_label: str, y_label: str, x: np.ndarray, y: np.ndarray) -> Chart:
    marks = [
        Mark("line", np.array([0, 1]), np.array([0, 1]), colour=GREY),
        Mark("points", _thinned(x), _thinned(y), size=3),
    ]
    return Chart(title, x_label, y_label, marks, square=True, extent=(0, 1, 0, 1))


def training_charts(trained: Trained) -> list[Chart]:
    """The samples with the fitted ellipses, and a calibration's result on the pixels that it left out."""
    charts = []
    for x, y in ((0, 1), (2, 1)):
        samples = [(_thinned(trained.soil), "#B98A3E"), (_thinned(trained.vegetation), "#4FAE8F")]
        dots = [Mark("points", own[:, x], own[:, y], colour=colour, size=3) for own, colour in samples]
        charts.append(
            Chart(
                "Samples and 2σ ellipses",
                f"k0 {_NAMES[x]}",
                f"k0 {_NAMES[y]}",
                dots + ellipses(trained.endmembers, [x, y]),
            )
        )
    if trained.held_out:
        charts.append(_against("Pixels left out of the fit", "official FVC", "our FVC", *trained.held_out))
    return charts


def model_charts(trained: TrainedModel) -> list[Chart]:
    """For each variable, what the model gives for cases that it did not see, against their true values."""
    truth, title = ("measured", "sites left out") if trained.model.corrections else ("simulated", "other simulations")
    charts = []
    for name, held in trained.held_out.items():
        known = ~np.isnan(held.measured)
        x, y, error = (_thinned(each[known]) for each in (held.measured, held.value, held.error))
        covered, top = np.abs(y - x) <= 2 * error, 1.03 * max(x.max(), y.max(), 1)
        marks = [
            Mark("line", np.array([0, top]), np.array([0, top]), colour=GREY),
            Mark("points", x[covered], y[covered], "within two errors", size=4),
            Mark("points", x[~covered], y[~covered], "beyond", PALETTE[5], size=5),
        ]
        where = title if held.sites != 1 else "plots left out"
        charts.append(Chart(f"{name}, {where}", f"{truth} {name}", f"retrieved {name}", marks, extent=(0, top, 0, top)))
    return charts


def snow_charts(trials: list[Trial]) -> list[Chart]:
    """The manual's Figure 7: for each snow threshold, FVC on one date against the next."""
    charts = []
    for trial in trials:
        title = f"Th {trial.threshold:g}: RMS {trial.rms:.3f}, {trial.kept:.1%} kept"
        charts.append(_against(title, "FVC, first date", "FVC, second date", trial.first, trial.second))
    return charts

"""Trains the model of `field` on plots, or that of `prosail-gp` on priors, and reports how well it does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.field_fit import HeldOut, fit_plots
from vegaview.algorithms.learned.learned_model import OUTPUTS, Model
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.learned.simulation_fit import draw_cases, fit_simulations
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.reading.needs import AUTO_SENSOR, USUAL_SENSOR
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.base.version import __version__
from vegaview.processing.plot_table import PlotSet
from vegaview.processing.settings import Settings

_TEST_CASES = 1000


def scores(held: HeldOut) -> dict[str, float]:
    """The number of cases, RMSD, bias, the share within two errors, the mean error, and the RMSD without the plots."""
    known = ~np.isnan(held.measured)
    misfit, error = (held.value - held.measured)[known], held.error[known]
    return {
        "n": int(known.sum()),
        "rmsd": float(np.sqrt(np.mean(misfit**2))),
        "bias": float(misfit.mean()),
        "coverage": float(np.mean(np.abs(misfit) <= 2 * error)),
        "mean_error": float(error.mean()),
        "rmsd_of_simulations": float(np.sqrt(np.mean((held.uncorrected - held.measured)[known] ** 2))),
    }


@dataclass(frozen=True)
class TrainedModel:
    """A model, and how it did on cases that it did not see."""

    model: Model
    held_out: Mapping[str, HeldOut]
    notes: tuple[str, ...]

    def results(self) -> list[str]:
        """One line for each variable."""
        lines = []
        for name in ("LAI", "FAPAR", "FVC"):
            if name not in self.held_out:
                lines.append(f"{name}: not measured, so it comes from the simulations alone")
                continue
            held, s = self.held_out[name], scores(self.held_out[name])
            figures = (
                f"RMSD {s['rmsd']:.3f}, bias {s['bias']:+.3f}; two errors cover {100 * s['coverage']:.0f} %, "
                f"mean error {s['mean_error']:.3f}"
            )
            if not self.model.corrections:
                lines.append(f"{name} on {s['n']:,} other simulated cases: {figures}")
                continue
            how = f" at {counted(held.sites, 'site')}, cross-validated by site"
            if held.sites == 1:
                how = ", cross-validated by plot, which says nothing of other sites"
            alone = f"simulations alone: RMSD {s['rmsd_of_simulations']:.3f}"
            if s["rmsd_of_simulations"] < s["rmsd"]:
                alone += ", which is better, so the plots of one site mislead at the others"
            lines.append(f"{name} of {s['n']:,} plots{how}: {figures} ({alone})")
        return lines

    def report(self) -> list[str]:
        """The results, and then what was assumed."""
        return [*self.results(), *self.notes]


def from_plots(found: PlotSet, progress: Progress) -> TrainedModel:
    """The default simulations in the plots' own bands, corrected by the plots."""
    progress.report(0, "Simulating canopies")
    model, held_out = fit_plots(model_store.simulation_model(Priors(), found.bands), found.plots, progress)
    about = {
        **model.about,
        "vegaview": __version__,
        "plots": found.source,
        "notes": found.notes,
        "cross_validation": {name: scores(each) for name, each in held_out.items()},
    }
    return TrainedModel(replace(model, lai_kind=found.lai_kind, about=about), held_out, found.notes)


def from_priors(settings: Settings, progress: Progress) -> TrainedModel:
    """A process for red, NIR and SWIR of the settings' sensor. It is tested on further cases from the same priors."""
    p = Priors.like(settings.parameters)
    sensor = SENSORS[USUAL_SENSOR if p.sensor == AUTO_SENSOR else p.sensor]
    model = fit_simulations(p, sensor.red_nir_swir, progress)
    test = draw_cases(replace(p, model=None, cases=_TEST_CASES, seed=(p.seed + 1) % 10**9), model.bands)
    found = model.predict(test.noisy.T, np.zeros_like(test.noisy.T))
    held_out = {
        name: HeldOut(test.truth[:, at], found.value[at], found.error[at], found.value[at], sites=0)
        for at, name in enumerate(OUTPUTS)
    }
    changed = ", ".join(f"{name} {value:g}" for name, value in p.changed().items())
    notes = (
        f"trained on {p.cases:,} simulated cases for {sensor.title}; these figures are no field accuracy",
        f"other than the defaults: {changed}" if changed else "all priors are the defaults",
    )
    return TrainedModel(replace(model, about={**model.about, "vegaview": __version__}), held_out, notes)

"""Trains the models in resources/models, which resources/CREDITS.md credits.

python packaging/make_models.py DATA

DATA holds field/grounded-eo-200-all-bands.csv and field/sensagri-crops.csv. When the models' numbers change, change
REVISION in vegaview/algorithms/learned/model_store.py too.
"""

import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.field_fit import Plots
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.learned.model_file import save_model
from vegaview.algorithms.learned.simulation_fit import fit_simulations
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.base.progress import Progress
from vegaview.io.tables.table import TableOptions, read_table
from vegaview.processing.model_training import from_plots
from vegaview.processing.plot_table import PlotSet, plots_in
from vegaview.processing.settings import Settings

CROP_WEIGHT = 1 / 8
"""The 65 crop plots with true LAI are all of one site, and so count as eight."""


def shipped_plots(data: Path) -> PlotSet:
    """GROUNDED EO's 200 plots, and then those of SensAgri whose LAI is true."""

    def read(name: str, options: TableOptions) -> PlotSet:
        return plots_in(read_table(data / "field" / name, options), Settings(), BandChoice(), "true")

    natural = read("grounded-eo-200-all-bands.csv", TableOptions())
    crops = read("sensagri-crops.csv", TableOptions((("lai", "field_lai_true"),)))
    both = natural.plots, replace(crops.plots, weight=crops.plots.weight * CROP_WEIGHT)
    joined = [np.concatenate([getattr(each, part.name) for each in both], axis=-1) for part in fields(Plots)]
    return PlotSet(Plots(*joined), natural.bands, "true", "GROUNDED EO and SensAgri France")


def main(data: Path) -> None:
    """Writes a process for each sensor's three bands, one for Sentinel-2's ten, and the model of the plots."""
    sentinel = SENSORS["sentinel-2"]
    every = (*sentinel.red_nir_swir, *(band for band in sentinel.bands if band not in sentinel.red_nir_swir))
    for bands in (*(sensor.red_nir_swir for sensor in SENSORS.values()), every):
        save_model(fit_simulations(Priors(), bands, Progress()), model_store.shipped_path(bands))
    trained = from_plots(shipped_plots(data), Progress())
    save_model(trained.model, model_store.FIELD)
    print(*trained.report(), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

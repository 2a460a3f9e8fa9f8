"""Prints the accuracy of every installed algorithm against field plots, as the tables of docs/choosing.md.

python packaging/field_accuracy.py DATA

DATA/field holds grounded-eo-200-all-bands.csv, sensagri-crops.csv and harvard-modis-2017.csv.
Each table goes through the same code as `vegaview retrieve TABLE`. Where `field` was trained on a table, its figures
come instead from training it again without each site in turn.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from make_models import shipped_plots

from vegaview.algorithms.registry import installed
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.processing.model_training import from_plots
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.processing.table_run import retrieve_table

TRIPLE = ["red", "nir", "swir"]


class FieldSet(NamedTuple):
    """One variable of some plots. `trained` is their place among the plots of `field`, if it has them."""

    title: str
    variable: str
    plots: pd.DataFrame
    column: str
    trained: slice | None = None


def field_sets(data: Path) -> list[FieldSet]:
    """Site and date are dropped, so that each plot is retrieved from its own spectrum alone."""
    names = ("grounded-eo-200-all-bands", "sensagri-crops", "harvard-modis-2017")
    natural, crops, forest = (pd.read_csv(data / "field" / f"{name}.csv") for name in names)
    french = crops.field_lai_true.notna()
    crops = crops.drop(columns=["site", "date"])
    forest = forest.drop(columns=["site", "date", *TRIPLE])  # which leaves MODIS's kernels
    return [
        FieldSet("GROUNDED EO, true LAI", "LAI", natural, "field_lai", slice(len(natural))),
        FieldSet("GROUNDED EO, FAPAR", "FAPAR", natural, "field_fapar", slice(len(natural))),
        FieldSet("Winter crops in France, true LAI", "LAI", crops[french], "field_lai_true", slice(len(natural), None)),
        FieldSet("Crops in Italy and Spain, effective LAI", "LAI", crops[~french], "field_lai"),
        FieldSet("Harvard Forest, true LAI", "LAI", forest, "field_lai"),
    ]


def retrieved(plots: pd.DataFrame, settings: Settings, variable: str) -> tuple[np.ndarray, np.ndarray] | None:
    """A variable's values and errors, or None where the algorithm cannot run on these columns."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "plots.csv"), Path(folder, "retrieved.csv")
        plots.to_csv(source, index=False)
        try:
            retrieve_table(Request((source,), settings), target, None, Progress())
        except VegaviewError:
            return None
        found, name = pd.read_csv(target), variable.lower()
    return (found[name].to_numpy(), found[f"{name}_err"].to_numpy()) if name in found else None


def figures(value: np.ndarray, error: np.ndarray, measured: np.ndarray, digits: int) -> list[str]:
    """Over the plots that got a value: their number, RMSD, bias, the share within two errors, and the mean error."""
    misfit, error = (each[np.isfinite(value)] for each in (value - measured, error))
    rmsd, bias = f"{np.sqrt(np.mean(misfit**2)):.{digits}f}", f"{misfit.mean():+.{digits}f}".replace("-", "−")
    return [
        str(len(misfit)),
        rmsd,
        bias,
        f"{100 * np.mean(abs(misfit) <= 2 * error):.0f} %",
        f"{error.mean():.{digits}f}",
    ]


def runs(plots: pd.DataFrame) -> list[tuple[str, str, Settings]]:
    """Each algorithm with three bands, and again with all where it can use more and the plots have them."""
    found = []
    for name in installed():
        try:
            settings = Settings(algorithm=name)
        except VegaviewError as error:
            print(error, file=sys.stderr)
            continue
        if getattr(settings.kind, "more_bands", False) and "B2" in plots:
            found += [(name, "3", settings.with_values({"use_bands": "three"})), (name, "10", settings)]
        elif not settings.kind.uses_composites:
            found.append((name, "3", settings))
    return found


def main(data: Path) -> None:
    """Prints one Markdown table for each set of plots."""
    held_out = from_plots(shipped_plots(data), Progress()).held_out
    for title, variable, plots, column, trained in field_sets(data):
        print(f"### {title}\n\n| Algorithm | Bands | Plots | RMSD | Bias | Covered | Mean error |\n{'|---' * 7}|")
        for name, bands, settings in runs(plots):
            found, label = retrieved(plots, settings, variable), f"`{name}`"
            if name == "field" and trained:
                found, label = (
                    (held_out[variable].value[trained], held_out[variable].error[trained]),
                    "`field`, by site",
                )
            if found and np.isfinite(found[0]).any():
                cells = figures(*found, plots[column].to_numpy(), 2 if variable == "LAI" else 3)
                print(f"| {label} | {bands} | {' | '.join(cells)} |")
        print()


if __name__ == "__main__":
    main(Path(sys.argv[1]))

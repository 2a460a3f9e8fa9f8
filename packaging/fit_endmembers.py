"""Reproduces resources/endmembers.toml, and the field figures of docs/algorithm.md.

    python packaging/run.py python packaging/fit_endmembers.py DATA [--output FILE]

DATA holds training/mcd43a4-600-points-2012.nc and field/grounded-eo-200.csv. The mixtures are fitted to the MODIS
spectra alone. The field plots only choose among a few settings, so their figures are given cross-validated too.
"""

import argparse
import itertools
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from vegaview.algorithms import brdf, spectra
from vegaview.algorithms.vega import fvc, reference
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.mixtures import Purity, fit_mixture
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.io.tables.table import read_table

SEED, SOILS, CANOPIES, CLUMPING = 0, 7, 5, 0.8
NDVI_LIMITS, SIGMAS = (0.89, 0.90, 0.91), (0.03, 0.04, 0.05)


def candidates(path: Path) -> list[Endmembers]:
    with h5py.File(path) as file:
        raw = np.array([file[band][...].ravel() for band in ("red", "nir", "swir16")])
    modis = raw[:, (raw != 32767).all(axis=0)] / 10000
    seviri = brdf.to_seviri(modis[None])[0].T
    bare = seviri[Purity().select(modis.T)[0]]
    soil, _ = fit_mixture(bare, "soil", range(SOILS, SOILS + 1), SEED)
    found = []
    for limit in NDVI_LIMITS:
        green = seviri[replace(Purity(), vegetation_ndvi_min=limit).select(modis.T)[1]]
        vegetation, _ = fit_mixture(green, "vegetation", range(CANOPIES, CANOPIES + 1), SEED)
        provenance = {
            "name": "vegaview default",
            "method": "EM on NASA MODIS MCD43A4 reflectance at 600 points in 2012, adjusted to SEVIRI's bands",
            "soil": f"{len(bare)} spectra with 0.05 < NDVI < 0.35, NIR > 0.1 and SWIR > 1.05 NIR",
            "vegetation": f"{len(green)} spectra with NDVI > {limit} and NIR > 0.25",
            "script": "packaging/fit_endmembers.py",
            "seed": SEED,
        }
        found += [Endmembers(soil, vegetation, sigma, provenance) for sigma in SIGMAS]
    return found


def describe(name: str, value: np.ndarray, error: np.ndarray, truth: np.ndarray) -> str:
    d = (value - truth)[both := ~np.isnan(value + truth)]
    within = np.mean(np.abs(d) <= 2 * error[both])
    return (
        f"{name}: N {d.size}, RMSD {np.sqrt(np.mean(d**2)):.3f}, bias {d.mean():+.3f}, within two errors {within:.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=Path(__file__).parent.parent / "resources/endmembers.toml")
    arguments, p = parser.parse_args(), Parameters()
    table = read_table(arguments.data / "field/grounded-eo-200.csv")
    plots, truth = spectra.from_table(table, p)[0], table.numbers("field_lai")
    sets = candidates(arguments.data / "training/mcd43a4-600-points-2012.nc")
    results = [reference.retrieve(plots, CLUMPING, fvc.prepare(each, p.nodes), p) for each in sets]
    lai, error = np.array([result.product("LAI")[:2] for result in results]).transpose(1, 0, 2)
    cover = np.array([result.product("FVC")[0] for result in results])

    def best(rows: np.ndarray) -> int:
        return int(np.nanmean((lai - truth)[:, rows] ** 2, axis=1).argmin())

    for (limit, sigma), values, errors in zip(itertools.product(NDVI_LIMITS, SIGMAS), lai, error, strict=True):
        print(describe(f"NDVI > {limit}, sigma {sigma}", values, errors, truth))
    folds, every = np.random.default_rng(SEED).permutation(len(truth)) % 10, np.arange(len(truth))
    unseen = np.array([best(folds != fold) for fold in range(10)])[folds]
    chosen = best(every)
    for name, which in (("Cross-validated (10 folds)", unseen), ("Shipped", np.full(len(truth), chosen))):
        print(describe(f"{name} LAI", lai[which, every], error[which, every], truth))
        print(f"{name} median FVC of bare plots: {np.nanmedian(cover[which, every][truth < 0.1]):.3f}")
    print(describe("FAPAR", *results[chosen].product("FAPAR")[:2], table.numbers("field_fapar")))
    sets[chosen].save(arguments.output)


if __name__ == "__main__":
    main()

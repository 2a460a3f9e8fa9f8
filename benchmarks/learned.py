"""The learned retrievals on a full disk, beside version 2.1 and beside the exact process; and their training."""

import shutil
import statistics

import numpy as np

from benchmarks.common import Disks, process, report
from vegaview.algorithms import brdf
from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.learned_model import HIGHEST, Model, features
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.learned.simulation_fit import draw_cases
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.series.catalogue import scan

NAMES = ("prosail-gp", "field")
_STEP = 11


def _whole_run(disks: Disks, name: str) -> tuple[float, float]:
    out = disks.folder / f"out-{name}"
    shutil.rmtree(out, ignore_errors=True)
    return process("vegaview", "retrieve", disks.brdf, "-o", out, "--algorithm", name)[:2]


def _exact_lai(model: Model, reflectance: np.ndarray) -> np.ndarray:
    """scikit-learn's process on all the simulated cases, with the model's kernel; and the plots' correction."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF

    cases, kernel, x = draw_cases(Priors(), model.bands), model.base.kernel, features(reflectance).T
    peer = GaussianProcessRegressor(RBF(kernel.lengths), alpha=kernel.noise, optimizer=None, normalize_y=True)
    peer.fit(features(cases.noisy), cases.truth[:, 1])
    lai = np.concatenate([peer.predict(part) for part in np.array_split(x, 20)])
    if model.corrections:
        lai += model.corrections["LAI"].mean(x)[:, 0]
    return np.clip(lai, 0, HIGHEST[1])


def _worst_difference(disks: Disks, name: str) -> tuple[float, int]:
    """Between the LAI that the run stored and the exact process, over a lattice of the disk's pixels."""
    (product,) = (each for each in scan([disks.folder / f"out-{name}"]).series if each.product == "LAI")
    with product.frames[0].open() as scene:
        stored = scene.layers["LAI"].packing.decode(scene.read("LAI", scene.grid.whole, _STEP))
    known = stored >= 0
    with scan([disks.brdf]).series[0].frames[0].open() as scene:
        k = [[scene.read(f"C{c}/K{n}", scene.grid.whole, _STEP)[known] for c in (1, 2, 3)] for n in range(3)]
    reflectance = np.tensordot([1, *brdf.kernels(35, 0, 0)], np.array(k) / 1e4, 1)
    bands = SENSORS["seviri"].red_nir_swir
    model = model_store.simulation_model(Priors(), bands)
    if name == "field":
        model = model_store.model_in(model_store.FIELD, name)
        reflectance = model_store.conversion(bands, model.bands) @ np.vstack([reflectance, np.ones(known.sum())])
    return float(np.abs(stored[known] - _exact_lai(model, reflectance)).max()), int(known.sum())


def learned(disks: Disks) -> None:
    for name in ("2.1", *NAMES):
        _whole_run(disks, name)  # compiles the kernels, and builds the tables
    rounds = [{name: _whole_run(disks, name) for name in ("2.1", *NAMES)} for _ in range(3)]
    baseline = statistics.median(each["2.1"][0] for each in rounds)
    for name in NAMES:
        seconds, memory = statistics.median(each[name][0] for each in rounds), max(each[name][1] for each in rounds)
        ratio = seconds / baseline
        words = f"{seconds:.2f} s, {ratio:.2f} × version 2.1 ({baseline:.2f} s)"
        report(f"A full disk by {name}", words, "1.5 ×", ratio <= 1.5)
        report("Its memory", f"{memory:.0f} MiB", "1 GiB", memory < 1024)
        worst, count = _worst_difference(disks, name)
        report("Its LAI against the exact process", f"{worst:.4f} at worst, of {count:,} pixels", "0.02", worst <= 0.02)
    for name in ("2.1", *NAMES):
        shutil.rmtree(disks.folder / f"out-{name}")


def retraining(disks: Disks) -> None:
    words = ("--algorithm", "prosail-gp", "--set", "lai_mean=3.5", "-o", disks.folder / "model.npz")
    seconds = process("vegaview", "train", *words)[0]
    report("Training prosail-gp with other priors", f"{seconds:.1f} s", "60 s", seconds < 60)

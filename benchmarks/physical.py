"""The PROSAIL inversion beside scipy around a peer's PROSAIL, and both inversions on a disk."""

import functools
import shutil
import time
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from benchmarks.common import Disks, process, report, timed
from vegaview.algorithms.inversion.posterior import optimise
from vegaview.algorithms.inversion.prosail_inversion import InversionParameters, ProsailInversion
from vegaview.algorithms.inversion.unknowns import ILLUMINATION, KERNELS, LAI, PRIORS
from vegaview.algorithms.observations import Reflectance
from vegaview.algorithms.optics.prosail import Canopy, Geometry, Soil, simulate
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.optics.spectral_tables import WAVELENGTHS, fine_sampling
from vegaview.algorithms.protocol import Block
from vegaview.algorithms.two_stream.albedo_table import AlbedoTable
from vegaview.algorithms.two_stream.stream_fit import Prior
from vegaview.algorithms.vega import endmembers

BANDS = SENSORS["sentinel-2"].bands
PIXELS, PEERS_PIXELS = 4000, 60


def _values(z: np.ndarray) -> dict[str, Any]:
    return {name: prior.at(each) for (name, prior), each in zip(PRIORS.items(), z, strict=False)}


def _of(kind: type, values: Mapping[str, Any]) -> Any:
    return kind(**{each.name: values[each.name] for each in fields(kind)})


def _above_cloud(surface: np.ndarray, gain: Any, cloud: Any) -> np.ndarray:
    return np.asarray(cloud + (1 - cloud) ** 2 * gain * surface / (1 - cloud * gain * surface))


def _simulated() -> tuple[dict[str, np.ndarray], Reflectance]:
    """Pixels drawn from the priors, in ten bands and with the noise that the inversion assumes; and their truth."""
    random = np.random.default_rng(0)
    truth = _values(random.normal(size=(len(PRIORS), PIXELS)))
    angles = random.uniform([[20], [0], [0]], [[60], [12], [180]], (3, PIXELS))
    found = simulate(_of(Canopy, truth), _of(Soil, truth), Geometry(*angles), BANDS)
    clean = _above_cloud(found.reflectance.T, truth["illumination"], truth["cloud"])
    noisy = random.normal(clean, np.hypot(0.01, 0.05 * clean))[None]
    days, flag = np.zeros((1, PIXELS)), np.full(PIXELS, 5, np.uint8)
    seen = Reflectance("sentinel-2", BANDS, noisy, np.full_like(noisy, 0.01), angles[None], days, flag)
    return {"LAI": truth["lai"], "FAPAR": found.fapar, "FVC": found.fvc}, seen


def _peer(observed: np.ndarray, angles: np.ndarray, method: str) -> Any:
    """scipy around xleaf's Fortran, with our cost, start and precision. PROSAIL runs only when its inputs change."""
    from xleaf import prosail

    spectra = prosail.mod_dataspec_pdb
    spectra.es[:], spectra.ed[:] = 1, 0  # direct sunlight alone, which gives the reflectance factor
    sampling, sigma = fine_sampling(BANDS), np.hypot(0.01, 0.05 * observed)

    @functools.cache
    def soil(own: Soil) -> np.ndarray:
        spectrum = np.zeros(len(WAVELENGTHS))
        spectrum[sampling.nodes] = own.reflectance(sampling.nodes)
        return spectrum

    @functools.cache
    def value(name: str, z: float) -> float:
        return float(PRIORS[name].at(np.float64(z)))

    @functools.cache
    def surface(z: tuple[float, ...]) -> np.ndarray:
        v = {name: value(name, each) for name, each in zip(PRIORS, z, strict=False)}
        leaf = [v[each.name] for each in fields(Canopy)[:LAI]]
        spectra.rsoil1[:] = soil(_of(Soil, v))
        found = prosail.simulate(*leaf, 1, v["lai"], v["hot_spot"], *angles, 2, v["leaf_angle"], 0)
        return np.asarray(sampling.weights @ found[sampling.nodes])

    def residuals(z: np.ndarray) -> np.ndarray:
        gain, cloud = value("illumination", z[ILLUMINATION]), value("cloud", z[-1])
        return np.concatenate([(_above_cloud(surface(tuple(z[:KERNELS])), gain, cloud) - observed) / sigma, z])

    return least_squares(residuals, np.zeros(len(PRIORS)), method=method, ftol=3e-5, x_scale=1.0)


def inversion(disks: Disks) -> None:
    truth, seen = _simulated()
    algorithm = ProsailInversion(InversionParameters(), endmembers.default())
    block = Block(seen, {}, lambda: np.zeros(PIXELS, np.uint8))
    found = algorithm.run(block).estimates
    ours = timed(lambda: algorithm.run(block)) / PIXELS

    tries = []
    for method in ("lm", "trf"):
        start = time.perf_counter()
        fits = [_peer(seen.value[0, :, n], seen.angles[0, :, n], method) for n in range(PEERS_PIXELS)]
        tries.append(((time.perf_counter() - start) / PEERS_PIXELS, method, fits))
    theirs, method, fits = min(tries)
    report(
        "Inversion of ten bands, with errors and FAPAR, on one core",
        f"{1e3 * ours:.3f} ms a pixel, {theirs / ours:.0f} × scipy's '{method}' around xleaf ({1e3 * theirs:.0f} ms)",
        "100 ×",
        theirs / ours >= 100,
    )

    best = optimise(algorithm.measurements(seen.take(slice(PEERS_PIXELS))), PRIORS)
    lai = np.abs(PRIORS["lai"].at(best.z[:, LAI]) - PRIORS["lai"].at(np.array([fit.x[LAI] for fit in fits])))
    chi_square = np.abs(best.chi_square - [2 * fit.cost for fit in fits])
    share = (lai / found["LAI"].error[:PEERS_PIXELS]).max()
    report(
        f"The two optima of {PEERS_PIXELS} pixels",
        f"LAI differs by {np.median(lai):.3f} (median) and {lai.max():.3f} (most), or {share:.0%} of its error; "
        f"χ² by at most {chi_square.max():.2f}",
        "a tenth of the error",
        share < 0.1,
    )
    for name, values in truth.items():
        value, error, code = found[name]
        covered = np.mean((np.abs(value - values) < 2 * error)[code == 0])
        report(
            f"Two errors of {name} cover",
            f"{covered:.1%} of {PIXELS} simulations",
            "90 to 99 %",
            0.9 <= covered <= 0.99,
        )
    seconds, memory = _retrieve(disks, "--algorithm", "prosail-inversion", "--bbox", 15, -5, 30, 10)
    report("Inversion of 15° × 15° of the disk", f"{seconds:.0f} s, {memory:.0f} MiB", "1 GiB", memory < 1024)


def _retrieve(disks: Disks, *words: object) -> tuple[float, float]:
    try:
        return process("vegaview", "retrieve", disks.brdf, "-o", disks.folder / "out", *words)[:2]
    finally:
        shutil.rmtree(disks.folder / "out", ignore_errors=True)


def two_stream(disks: Disks) -> None:
    runs = [[_retrieve(disks, "--algorithm", name) for name in ("2.1", "two-stream")] for _ in range(3)]
    (baseline, _), (seconds, memory) = np.median(runs, axis=0)
    report(
        "Two-stream, a whole disk",
        f"{seconds:.2f} s, {seconds / baseline:.2f} × version 2.1 ({baseline:.2f} s)",
        "3 ×",
        seconds <= 3 * baseline,
    )
    report("Its memory", f"{memory:.0f} MiB", "1 GiB", memory < 1024)

    # The simulated disk has fewer kinds of land than the real one, and so leaves more of the table unfilled.
    random = np.random.default_rng(0)
    visible = np.exp(random.uniform(np.log(0.015), np.log(0.45), 3_900_000))
    albedo = np.array([visible, visible + random.uniform(0.05, 0.4, len(visible))], np.float32)
    table, blocks = AlbedoTable(Prior.of(), 0.05, 0.0025), np.array_split(albedo, 15, axis=1)
    table.look_up(albedo[:, :1])
    first, again = (timed(lambda: [table.look_up(each) for each in blocks], 1) for _ in range(2))
    ratio = (seconds + first) / baseline
    report(
        "The table for a disk of all albedos that land can have",
        f"{first:.1f} s at first and {again:.1f} s after that; added to the run above, {ratio:.1f} × version 2.1",
        "3 ×",
        ratio <= 3,
    )

"""Endmembers from polygons, a table, land cover with purity rules, or calibration to an official product."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.algorithms import spectra
from vegaview.algorithms.bands import Input
from vegaview.algorithms.vega import calibration, screening
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.mixtures import Purity, fit_mixture
from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.base.version import __version__
from vegaview.grid.regions import Region
from vegaview.io.tables.table import TableOptions, read_table
from vegaview.processing.composite_file import read_composites
from vegaview.processing.request import Request
from vegaview.product import flags
from vegaview.series.frames import Frame
from vegaview.series.regridding import window_in
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_SOIL_BIOMES, _GREEN_BIOMES = ("SBA", "SHR", "HER", "CUL"), ("EBF", "DBF", "NLF", "OF", "CUL", "HER")
_DATES, _PIXELS = 12, 150_000


@dataclass(frozen=True)
class Fitting:
    """How the mixtures are fitted: the counts of components to try, the likelihood's noise, and the purity rules."""

    soil_counts: range = range(1, 8)
    vegetation_counts: range = range(1, 6)
    sigma: float = 0.05
    seed: int = 0
    purity: Purity = field(default_factory=Purity)


@dataclass(frozen=True)
class Trained:
    """Fitted endmembers, with the samples that they were fitted to."""

    endmembers: Endmembers
    soil: np.ndarray
    vegetation: np.ndarray
    """The samples, (N, 3)."""
    held_out: tuple[np.ndarray, np.ndarray] | None = None
    """After a calibration: the official FVC and ours, on pixels that the fit did not see."""

    def report(self) -> list[str]:
        """What was fitted, in a few lines."""
        members, agreement = self.endmembers, self.endmembers.provenance.get("held_out")
        lines = [
            f"{len(members.soil)} soil components from {len(self.soil):,} samples, "
            f"{len(members.vegetation)} vegetation components from {len(self.vegetation):,}"
        ]
        if agreement:
            lines.append("on {n:,} pixels left out of the fit: RMSD {rmsd:.4f}, bias {bias:+.4f}".format(**agreement))
        if members.provenance.get("simulated"):
            lines.append("the samples are simulated")
        return [*lines, *members.provenance.get("notes", ())]


def _provenance(method: str, fitting: Fitting, scores: list[dict[int, float]], about: dict[str, Any]) -> dict[str, Any]:
    bic = {
        name: {str(n): round(score, 1) for n, score in each.items()}
        for name, each in zip(("soil", "vegetation"), scores, strict=True)
    }
    return {"name": method, "vegaview": __version__, "seed": fitting.seed, **about, "bic": bic}


def _fit(
    soil: np.ndarray, green: np.ndarray, method: str, about: dict[str, Any], fitting: Fitting, progress: Progress
) -> Trained:
    soils, soil_scores = fit_mixture(soil, "soil", fitting.soil_counts, fitting.seed, progress.part(0.5, 0.8))
    canopies, scores = fit_mixture(green, "vegetation", fitting.vegetation_counts, fitting.seed, progress.part(0.8, 1))
    about = {**about, "soil_samples": len(soil), "vegetation_samples": len(green)}
    provenance = _provenance(method, fitting, [soil_scores, scores], about)
    return Trained(Endmembers(soils, canopies, fitting.sigma, provenance), soil, green)


def from_table(path: Path, options: TableOptions, request: Request, fitting: Fitting, progress: Progress) -> Trained:
    """Endmembers from a table of spectra: by its column `class` where it has one, else by the purity rules."""
    table = read_table(path, options)
    k0 = spectra.from_table(table, request.settings.parameters, request.bands.scale, request.bands.offset)[0].k[0].T
    about: dict[str, Any] = {"table": path.name}
    if table.has("class"):
        names, whole = table.texts("class"), ~np.isnan(k0).any(axis=1)
        soil, green = (
            np.array([bool(re.match(f"(?i){word}", name)) for name in names]) & whole for word in ("soil|bare", "veg")
        )
    else:
        (soil, green), about["purity"] = fitting.purity.select(k0), asdict(fitting.purity)
    if incomplete := int(np.isnan(k0).any(axis=1).sum()):
        table.note(f"{counted(incomplete, 'row')} without all three bands left out")
    if table.notes:
        about["notes"] = list(table.notes)
    return _fit(k0[soil], k0[green], "from a table", about, fitting, progress)


@dataclass(frozen=True)
class _Sample:
    k0: np.ndarray
    """(N, 3)"""
    lon: np.ndarray
    lat: np.ndarray
    composites: np.ndarray | None


def _spread(frames: tuple[Frame, ...]) -> list[Frame]:
    return [frames[at] for at in np.unique(np.linspace(0, len(frames) - 1, _DATES).round().astype(int))]


def _samples(
    series: Series, request: Request, region: Region | None, progress: Progress
) -> Iterator[tuple[Frame, _Sample]]:
    """Pixels that pass the screening, on up to twelve dates; large areas at a stride."""
    p = request.settings.vega

    def read(scene: Scene) -> _Sample:
        window = window_in(scene.grid, region, series.label)
        step = window.step_for(_PIXELS * 4)
        source = Input(scene, request.bands).cut(window, step)
        grid = source.scene.grid
        flag = source.flags(grid.whole, lambda at: np.ones(len(at), bool))
        land = flag & flags.SURFACE == flags.LAND
        at = np.flatnonzero(land & region.mask(grid) if region else land).astype(np.uint32)
        (brdf,) = source.read(grid.whole, [at], flag, p, k0_only=True)
        stored = (
            read_composites(request.composites, scene.grid, window, step).spectra(at) if request.composites else None
        )
        good = screening.first_code(screening.rules(brdf, p)) == 0
        if stored is not None:
            good &= ~np.isnan(stored[0, 0])
        place = grid.centre(*np.divmod(at[good], grid.width))
        return _Sample(screening.clip(brdf.k[0], p).T[good], *place, None if stored is None else stored[..., good])

    frames, problems = _spread(series.frames), []
    for done, (frame, result) in enumerate(visit(frames, read)):
        progress.report(done / len(frames), "Collecting samples")
        if isinstance(result, NeedsAnswer):
            raise result
        if isinstance(result, FileError):
            problems.append(result)
        else:
            yield frame, result
    if len(problems) == len(frames):
        raise problems[0]
    for problem in problems:
        progress.leave_out(problem)


def _about(series: Series) -> dict[str, Any]:
    return {"input": series.label, "period": series.period, "simulated": series.simulated}


def from_polygons(
    series: Series, soil: list[Region], green: list[Region], request: Request, fitting: Fitting, progress: Progress
) -> Trained:
    """Endmembers from the pixels in regions of bare soil and of closed vegetation."""
    if not soil or not green:
        raise VegaviewError("training from polygons needs at least one of soil and one of vegetation")
    found = [
        np.concatenate([sample.k0 for region in regions for _, sample in _samples(series, request, region, part)])
        for regions, part in ((soil, progress.part(0, 0.25)), (green, progress.part(0.25, 0.5)))
    ]
    about = _about(series) | {"soil_regions": [r.name for r in soil], "vegetation_regions": [r.name for r in green]}
    return _fit(found[0], found[1], "from polygons", about, fitting, progress)


def from_land_cover(series: Series, request: Request, fitting: Fitting, progress: Progress) -> Trained:
    """Endmembers from pure spectra in fitting classes, where the class is the same 0.05° away on all four sides."""
    cover, found = request.settings.land_cover, ([np.empty((0, 3))], [np.empty((0, 3))])
    for _, sample in _samples(series, request, request.region, progress.part(0, 0.5)):
        for pure, biomes, into in zip(
            fitting.purity.select(sample.k0), (_SOIL_BIOMES, _GREEN_BIOMES), found, strict=True
        ):
            lon, lat = sample.lon[pure], sample.lat[pure]
            classes = cover.classes(lon, lat)
            fits = np.isin(classes, [number for number, each in cover.legend.items() if each.biome in biomes])
            for east, north in ((0.05, 0), (-0.05, 0), (0, 0.05), (0, -0.05)):
                fits &= cover.classes(lon + east, lat + north) == classes
            into.append(sample.k0[pure][fits])
    about = _about(series) | {"land_cover": cover.name, "purity": asdict(fitting.purity)}
    return _fit(np.concatenate(found[0]), np.concatenate(found[1]), "from land cover", about, fitting, progress)


def from_product(series: Series, official: Series, request: Request, fitting: Fitting, progress: Progress) -> Trained:
    """Endmembers that reproduce an official FVC product. With composites, version 3.0 is fitted.

    A third of the places is left out of the fit, on every date.
    """
    by_day = {frame.time.date(): frame for frame in official.frames}
    shared = replace(series, frames=tuple(frame for frame in series.frames if frame.time.date() in by_day))
    if not shared.frames:
        raise VegaviewError(f"{series.label} ({series.period}) and {official.label} ({official.period}) share no date")
    parts = []
    for frame, sample in _samples(shared, request, request.region, progress.part(0, 0.2)):
        with by_day[frame.time.date()].open() as scene:
            rows, cols, inside = scene.grid.locate(sample.lon, sample.lat)
            value = (
                np.where(inside, scene.pixels_at(None, rows, cols).value, np.nan) if inside.any() else inside * np.nan
            )
        known = np.flatnonzero(~np.isnan(value))
        place = np.random.default_rng(fitting.seed).integers(3, size=9973)[(rows * 7919 + cols) % 9973]
        parts.append((calibration.Pairs(sample.k0.T, value, sample.composites).take(known), place[known] == 0))
    held = np.concatenate([out for _, out in parts])
    composites = [pairs.composites for pairs, _ in parts if pairs.composites is not None]
    pairs = calibration.Pairs(
        np.concatenate([pairs.k0 for pairs, _ in parts], axis=1),
        np.concatenate([pairs.fvc for pairs, _ in parts]),
        np.concatenate(composites, axis=2) if composites else None,
    )
    seen, unseen, p = pairs.take(np.flatnonzero(~held)), pairs.take(np.flatnonzero(held)), request.settings.vega
    counts = fitting.soil_counts, fitting.vegetation_counts
    members, scores = calibration.calibrate(seen, counts, fitting.seed, p, progress.part(0.2, 1))
    misfit = unseen.misfit(members, p)
    agreement = {
        "n": len(misfit),
        "rmsd": round(float(np.sqrt(np.mean(misfit**2))), 5),
        "bias": round(float(misfit.mean()), 5),
    }
    about = _about(shared) | {
        "product": official.label,
        "algorithm": "3.0" if composites else "2.1",
        "held_out": agreement,
    }
    members = replace(members, provenance=_provenance("calibrated to a product", fitting, scores, about))
    return Trained(members, *calibration.extremes(seen), (unseen.fvc, unseen.fvc + misfit))

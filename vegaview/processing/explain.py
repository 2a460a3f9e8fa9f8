"""Why a pixel has its value, or none: the retrieval's own code, run on that pixel."""

import functools
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.algorithms.bands import BandChoice, Input
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.vega import fvc, reference, screening
from vegaview.algorithms.vega.composites import Composites
from vegaview.algorithms.vega.lai import clumping_of
from vegaview.base.errors import FileError
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.processing.composite_file import read_composites
from vegaview.processing.plan import plan_for
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.product.landcover import Cover
from vegaview.product.variables import VARIABLES
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

_FIRST = np.zeros(1, np.uint32)


@dataclass(frozen=True)
class Explanation:
    """Arrays hold one pixel."""

    time: datetime
    settings: Settings
    brdf: Brdf
    result: reference.Retrieved
    by_model: np.ndarray
    composites: np.ndarray | None
    cover: Cover
    clumping: float
    notes: tuple[str, ...]

    @property
    def algorithm(self) -> str:
        return "2.1" if self.composites is None else "3.0"

    def verdict(self, variable: str) -> str:
        value, error, code = (each[0] for each in self.result.product(variable))
        if not code:
            return f"{variable} {value:.3f} ± {error:.3f}"
        rule = next(rule for rule in self.result.rules + self.result.absorbed.rules if rule.code and rule.holds[0])
        return f"{variable} is missing with code {code}. {rule.title}: {rule.words(0)}"

    def budget(self) -> list[tuple[str, str, float]]:
        """Variable, term and size. FVC's and LAI's terms add in quadrature, FAPAR's linearly."""
        cover, leaves, absorbed = self.result.cover, self.result.leaves, self.result.absorbed
        terms = {
            "FVC": {"choice of model": cover.model_error, "k0 errors": cover.unmixing_error, "total": cover.error},
            "LAI": {"FVC": leaves.from_fvc, "a1": leaves.from_a1, "a0": leaves.from_a0, "total": leaves.error},
            "FAPAR": {**{f"k{n} errors": term for n, term in enumerate(absorbed.terms)}, "total": absorbed.error},
        }
        processed = [name for name in VARIABLES if not self.result.product(name)[2][0]]
        return [(name, term, float(size[0])) for name in processed for term, size in terms[name].items()]


def _read(scene: Scene, window: Window, bands: BandChoice, settings: Settings, water: bool) -> tuple[Brdf, list[str]]:
    source = Input(scene, bands, settings.parameters)
    flag = source.flags(window, lambda at: np.full(len(at), water))
    return source.read(window, [_FIRST], flag)[0], source.notes


@functools.lru_cache(maxsize=16)
def _season(frames: tuple[Frame, ...], grid: Grid, window: Window, bands: BandChoice, settings: Settings) -> Composites:
    def read(scene: Scene) -> Brdf | None:
        return _read(scene, window, bands, settings, False)[0] if scene.grid.matches(grid) else None

    composites, p = Composites(1), settings.parameters
    dates = [each for _, each in visit(frames, read) if each is not None and not isinstance(each, FileError)]
    if dates:
        joined = Brdf(*(np.concatenate([getattr(d, part) for d in dates], axis=-1) for part in ("k", "error", "flag")))
        cover = reference.retrieve(joined, 1, fvc.prepare(settings.endmembers, p.nodes), p).product("FVC")[0]
        for at in np.flatnonzero(~np.isnan(cover)):
            composites.add(_FIRST, joined.k[0][:, [at]], cover[[at]])
    return composites


def explain(request: Request, series: Series, time: datetime, lon: float, lat: float) -> Explanation | None:
    """None where the series has no input for that date and place."""
    frame, settings, p = series.frames[series.nearest(time)], request.settings, request.settings.parameters
    if frame.time.date() != time.date():
        return None
    with frame.open() as scene:
        grid, pixel = scene.grid, scene.grid.pixel_at(lon, lat)
        if pixel is None:
            return None
        window, cover = Window(*pixel, 1, 1), settings.land_cover.at(*map(float, grid.centre(*pixel)))
        brdf, notes = _read(scene, window, request.bands, settings, cover.name == "water")
    if not series.between(request.start, request.end).frames:
        request = replace(request, start=time.date(), end=time.date())
    plan, spectra = plan_for(replace(request, cadence=None), series), None
    if plan.algorithm == "3.0":
        stored = request.composites and read_composites(request.composites, grid, window)
        spectra = (stored or _season(plan.season, grid, window, request.bands, settings)).spectra(_FIRST)
        if np.isnan(spectra).any():
            spectra, notes = None, [*notes, "this pixel has no composites, so it falls back to version 2.1"]
    models, clumping = fvc.prepare(settings.endmembers, p.nodes), clumping_of(cover, p)
    result = reference.retrieve(brdf, clumping, models, p, spectra)
    by_model = fvc.by_model(screening.clip(brdf.k[0].astype(float), p), models)[:, 0]
    return Explanation(frame.time, settings, brdf, result, by_model, spectra, cover, clumping, (*plan.notes, *notes))

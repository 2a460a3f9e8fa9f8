"""Every algorithm that fits an input, at one spot, beside the products and the field data that are open."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np

from vegaview.algorithms.bands import BandChoice, Input
from vegaview.algorithms.registry import AUTO, installed
from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.base.progress import Progress
from vegaview.io.tables.records import Records
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.input_series import holds_albedo, input_series
from vegaview.processing.plan import plan_for
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.processing.spots import Reading, Spot, mean_of
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.series import MOSAIC, Series
from vegaview.series.site_profiles import table_profile

MOST_DATES = 40
"""A longer series is read on so many of its dates, evenly spread."""
NEAR = timedelta(16)
"""How far a product's or a field's date may lie from the input's."""


class Curve(NamedTuple):
    """One source at the spot: each variable's readings in the order of time."""

    label: str
    kind: Literal["algorithm", "product", "field"]
    lai_kind: str
    readings: dict[str, list[Reading]]

    def near(self, variable: str, time: datetime) -> Reading | None:
        """The reading that is nearest to a time, if one is near."""
        nearest = min(self.readings.get(variable, ()), key=lambda each: abs(each.time - time), default=None)
        return nearest if nearest and abs(nearest.time - time) <= NEAR else None


@dataclass
class SideBySide:
    """What all sources say of a spot."""

    spot: Spot
    time: datetime
    """The input's date on which they are set against each other."""
    simulated: bool
    dates: int
    """On how many dates each series is read, besides that one."""
    curves: list[Curve] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why an algorithm did not run, by its name."""


def why_unfit(scene: Scene, bands: BandChoice, settings: Settings, name: str) -> str:
    """Why an algorithm cannot run on a scene; empty if it can, or if only a question about the scene is open."""
    try:
        Input(scene, bands, settings.with_algorithm(name).needs)
    except NeedsAnswer:
        return ""
    except VegaviewError as error:
        if isinstance(error, FileError) and str(error.path) == str(scene.name):
            return f"the input {error.cause}"
        return str(error)
    return ""


def unfit_algorithms(frame: Frame, bands: BandChoice, settings: Settings) -> dict[str, str]:
    """For each installed algorithm that cannot run on a date, why not. A broken plug-in is one of them."""
    with frame.open() as scene:
        return {name: why for name in installed() if (why := why_unfit(scene, bands, settings, name))}


def _spread(series: Series, found: SideBySide) -> list[Frame]:
    """Some of its frames, evenly spread, and the one nearest to the date."""
    chosen = np.linspace(0, len(series.frames) - 1, min(len(series.frames), found.dates)).round().astype(int)
    return [series.frames[at] for at in sorted({*chosen.tolist(), series.nearest(found.time)})]


def retrieved(request: Request, source: Series, catalogue: Catalogue) -> Series:
    """What a request would give on the dates of its period."""
    plan = plan_for(replace(request, cadence=None), source)
    return catalogue.resolve(RetrievalRef.of(plan)).between(request.start, request.end)


def _of_algorithm(name: str, series: Series, found: SideBySide, progress: Progress) -> Curve:
    """Raises VegaviewError unless some date can be retrieved."""
    assert isinstance(series.ref, RetrievalRef)
    settings, frames, problems = series.ref.settings, _spread(series, found), []
    readings: dict[str, list[Reading]] = {variable: [] for variable in settings.kind.variables}
    for done, frame in enumerate(frames):
        progress.report(done / len(frames), name)
        try:
            with frame.open() as scene:
                own = found.spot.read(scene, list(readings))
        except NeedsAnswer:
            raise
        except FileError as error:
            problems.append(error)
            own = dict.fromkeys(readings, Reading(frame.time, reason=error.cause))
        for variable, reading in own.items():
            readings[variable].append(reading)
    if len(problems) == len(frames):
        raise problems[0]
    return Curve(name, "algorithm", settings.build().lai_kind, readings)


def _add_algorithms(
    found: SideBySide, request: Request, source: Series, catalogue: Catalogue, progress: Progress
) -> None:
    names = list(installed())
    albedos = [each for each in input_series(catalogue) if holds_albedo(each) and each.region == source.region]
    for done, name in enumerate(names):
        try:
            asked, own = replace(request, settings=request.settings.with_algorithm(name)), source
            if asked.settings.kind.reads == "albedo" and albedos and not holds_albedo(source):
                asked, own = replace(asked, bands=BandChoice()), albedos[0]
            with own.frame_at(found.time).open() as scene:
                why = why_unfit(scene, asked.bands, asked.settings, name)
            by_default = replace(asked, settings=asked.settings.with_algorithm(AUTO)) if name == "3.0" else None
            if by_default and not why and plan_for(by_default, own).algorithm != name:
                why = "the input has less than a season of dates"
            if why:
                found.left_out[name] = why
            elif (series := retrieved(asked, own, catalogue)).frames:
                part = progress.part(done / len(names), (done + 1) / len(names))
                found.curves.append(_of_algorithm(name, series, found, part))
        except NeedsAnswer:
            raise
        except VegaviewError as error:
            found.left_out[name] = str(error)


def _of_products(
    products: Sequence[Series], places: tuple[np.ndarray, np.ndarray], found: SideBySide, progress: Progress
) -> Iterator[Curve]:
    """A curve for the variables of each source, cadence and region that reaches the spot."""
    curves: dict[tuple[str, ...], Curve] = {}
    for done, series in enumerate(products):
        progress.report(done / len(products), series.label)
        for frame in _spread(series, found):
            with contextlib.suppress(FileError), frame.open() as scene:
                rows, cols, inside = scene.grid.locate(*places)
                if not inside.any():
                    break
                label = " ".join(filter(None, (series.origin, series.cadence)))
                curve = curves.setdefault((label, series.region), Curve(label, "product", scene.lai_kind, {}))
                reading = mean_of(scene.time, scene.pixels_at(None, rows, cols), inside)
                curve.readings.setdefault(series.product, []).append(reading)
    yield from curves.values()


def _mean_of_day(day: datetime, pairs: list[tuple[float, float]]) -> Reading:
    value, error = np.mean(pairs, axis=0).tolist()
    return Reading(day, value, error, len(pairs))


def _of_tables(tables: Sequence[Records], spot: Spot, first: datetime, last: datetime) -> Iterator[Curve]:
    """A curve for each table with sites at the spot. The sites of a region are averaged day by day."""
    curves: dict[str, Curve] = {}
    for records in (each for each in tables if each.product in VARIABLES):
        days: dict[datetime, list[tuple[float, float]]] = {}
        for site in spot.sites_among(records.sites):
            for point in table_profile(records, site):
                if first <= point.time <= last and not np.isnan(point.value):
                    days.setdefault(point.time, []).append((point.value, point.error))
        if days:
            curve = curves.get(records.source) or Curve(
                records.source, "product" if records.pixel_km else "field", "", {}
            )
            curves[records.source] = curve._replace(lai_kind=records.lai_kind) if records.product == "LAI" else curve
            curve.readings[records.product] = [_mean_of_day(day, days[day]) for day in sorted(days)]
    yield from curves.values()


def side_by_side(
    request: Request,
    source: Series,
    catalogue: Catalogue,
    spot: Spot,
    time: datetime,
    progress: Progress,
    dates: int = MOST_DATES,
) -> SideBySide:
    """Runs all that fit over the request's period. The request's own algorithm keeps its parameters.

    Raises VegaviewError where the input has no pixel at the spot.
    """
    period = source.between(request.start, request.end)
    frame = period.frame_at(time)
    with frame.open() as scene:
        spot.sample(scene.grid)
        places, found = spot.places(scene.grid), SideBySide(spot, frame.time, scene.simulated, dates)
    _add_algorithms(found, request, source, catalogue, progress.part(0, 0.85))
    first, last = period.times[0] - NEAR, period.times[-1] + NEAR
    products = [each for each in catalogue.series if each.product in VARIABLES and each.region != MOSAIC]
    products = [part for each in products if (part := each.between(first.date(), last.date())).frames]
    found.curves += _of_products(products, places, found, progress.part(0.85, 1))
    found.curves += _of_tables(catalogue.tables, spot, first, last)
    return found

"""From a request and a catalogue to the dates to retrieve, the version to use, and the dates for its composites."""

import hashlib
import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from vegaview.algorithms import bands
from vegaview.algorithms.protocol import Algorithm
from vegaview.algorithms.reading.needs import Needs
from vegaview.algorithms.reading.time_window import MOST_DATES
from vegaview.algorithms.registry import AUTO, algorithm_named
from vegaview.algorithms.vega.composites import LEAST_DATES, too_short
from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.version import __version__
from vegaview.grid.grid import Grid
from vegaview.io import companions, signatures
from vegaview.io.conventions import names
from vegaview.io.raster_info import BRDF, REFLECTANCE
from vegaview.processing.input_series import holds_albedo, input_series, is_native
from vegaview.processing.request import Request, provenance_of
from vegaview.processing.runner import Runner
from vegaview.processing.settings import Settings
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.series import Series, matching


def file_marks(paths: Iterable[Path]) -> list[tuple[str | int, ...]]:
    """The name, size and time of change of each file; or the signature of a raster that is made of several."""
    marks: list[tuple[str | int, ...]] = []
    for path in paths:
        try:
            if path.is_dir() or ("LSASAF" not in path.name and companions.header_of(path)):
                marks.append((signatures.signature(path),))
            else:
                status = path.stat()
                marks.append((path.name, status.st_size, status.st_mtime_ns))
        except OSError:
            marks.append((path.name, -1, -1))
    return marks


def _digest(*things: Any) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Plan:
    """What a request comes to for one input series."""

    request: Request
    series: Series
    """The dates to retrieve."""
    season: tuple[Frame, ...]
    """The dates for the composites."""
    algorithm: str
    notes: tuple[str, ...]
    around: tuple[Frame, ...] = ()
    """The dates from which a time window may take further observations."""

    @cached_property
    def needs(self) -> Needs:
        """What the algorithm asks of its input."""
        return self.settings.needs

    def neighbours(self, frame: Frame) -> tuple[Frame, ...]:
        """The other dates of a date's time window."""
        return in_window(self.around, frame, self.needs.window_days) if self.around else ()

    @property
    def settings(self) -> Settings:
        """The request's settings, with the algorithm that will run."""
        return self.request.settings.with_algorithm(self.algorithm)

    def runner(self, grid: Grid) -> Runner | None:
        """A runner for the region on a grid, without composites yet; None where the region misses the grid."""
        region = self.request.region
        window = region.window(grid) if region else grid.whole
        return Runner(grid, window, self.settings, region) if window else None

    def first_grid(self) -> Grid:
        """The grid of the first date that opens."""
        problem: VegaviewError = VegaviewError("there is no input")
        for frame in self.series.frames:
            try:
                with frame.open() as scene:
                    return scene.grid
            except FileError as error:
                problem = error
        raise problem

    @property
    def format(self) -> str:
        """The format of the outputs."""
        return self.request.format or ("hdf5" if is_native(self.series) else "netcdf")

    @cached_property
    def key(self) -> str:
        """A digest of all but a date's own files that would change its result. Our version number is not in it."""
        request, asked = self.request, self.request.to_dict()
        files = [request.composites, request.settings.land_cover.path, *(p for f in self.season for p in f.paths)]
        region = asked["region"] and [asked["region"][key] for key in ("crs", "box", "polygons")]
        revision = algorithm_named(self.algorithm).revision
        method = [asked["settings"]["parameters"], request.settings.endmembers.key, self.algorithm, revision]
        if not is_native(self.series) or request.settings.kind.reads != "kernels":
            method.append(bands.REVISION)
        if digests := request.settings.file_digests():
            method.append(digests)
        return _digest(method, region, asked["bands"], self.format, self.series.id, file_marks(filter(None, files)))

    @cached_property
    def season_digest(self) -> str:
        """A digest of the names and sizes of the files that make the composites."""
        return _digest([mark[:2] for mark in file_marks(path for frame in self.season for path in frame.paths)])

    def fingerprint(self, frame: Frame) -> str:
        """A digest of all that would change one date's result. An output that bears it is complete."""
        paths = [path for each in (frame, *self.neighbours(frame)) for path in each.paths]
        return _digest(self.key, file_marks(paths), frame.time.isoformat())

    def provenance(self, frame: Frame) -> dict[str, Any]:
        """What an output records of how it was made."""
        files = [{"name": name, "bytes": size, "changed_ns": time} for name, size, time in file_marks(frame.paths)]
        season = None
        if self.season:
            first, last = times.label(self.season[0].time), times.label(self.season[-1].time)
            season = {"first": first, "last": last, "count": len(self.season), "digest": self.season_digest}
        return {
            "vegaview": __version__,
            "algorithm": self.algorithm,
            "files": files,
            "composite_dates": season,
            "land_cover": self.request.settings.land_cover.name,
            "request": self.request.to_dict(),
        }


def takes_window(series: Series, kind: type[Algorithm]) -> bool:
    """Whether several dates of a series can be retrieved together. BRDF products already join many days."""
    return kind.reads == "reflectance" and series.product != BRDF


def in_window(frames: Sequence[Frame], frame: Frame, days: float) -> tuple[Frame, ...]:
    """The nearest others among some frames in the order of time, within half a window of one."""
    half, time = timedelta(days / 2), attrgetter("time")
    near = frames[bisect_left(frames, frame.time - half, key=time) : bisect_right(frames, frame.time + half, key=time)]
    others = sorted((each for each in near if each.time != frame.time), key=lambda each: abs(each.time - frame.time))
    return tuple(others[: MOST_DATES - 1])


def plan_for(request: Request, series: Series) -> Plan:
    """The plan for one input series. It reads no file."""
    p, asked = request.settings.vega, request.settings.algorithm
    period = series.between(request.start, request.end)
    dates, notes = period, []
    if request.cadence == names.TEN_DAY and series.cadence != names.TEN_DAY:
        dates = replace(period, cadence=names.TEN_DAY, frames=tuple(f for f in period.frames if f.time.day % 10 == 5))
        notes.append("there are no 10-day inputs, so those of the 5th, 15th and 25th are used")
    name, kind = "3.0" if asked == AUTO else asked, request.settings.kind
    if request.composites and not kind.uses_composites:
        notes.append(f"{request.settings.name} does not use the composites")
    if not kind.uses_composites or not dates.frames:
        return Plan(request, dates, (), name, tuple(notes), series.frames if takes_window(series, kind) else ())
    if request.composites:
        return Plan(request, dates, (), name, (*notes, f"composites come from {request.composites.name}"))
    season = period
    if too_short(season.times, p):  # take the year around the period from the rest of the input
        middle, year = period.times[len(period.times) // 2], timedelta(365)
        first = max(min(middle - year / 2, series.times[-1] - year), series.times[0])
        season = series.between(min(first, period.times[0]).date(), max(first + year, period.times[-1]).date())
    why = too_short(season.times, p)
    if why and (asked == AUTO or len(season.frames) < LEAST_DATES):
        return Plan(request, dates, (), "2.1", (*notes, f"version 2.1 ran: {why}"))
    if why:
        notes.append("version 3.0 was asked for on less than a season, so its composites may miss the extremes")
    return Plan(request, dates, season.frames, name, tuple(notes))


def _meant(found: list[Series], red: str | None) -> list[Series]:
    """BRDF files come before deliveries of reflectance, and those before plain rasters that `red` does not name."""
    if not red and any(series.product == BRDF for series in found):
        return [series for series in found if series.product == BRDF]
    plain = [series for series in found if series.product == REFLECTANCE]
    known = [series for series in found if series.product not in (BRDF, REFLECTANCE)]
    if not known:
        return found
    return known + [each for each in plain if red and any(Path(red).name in path.name for path in each.paths)]


def plans_for(request: Request, catalogue: Catalogue) -> list[Plan]:
    """A plan for each input series that the request means. Raises VegaviewError where there is none."""
    found = input_series(catalogue.require())
    if not found:
        held = "; ".join(each.label for each in catalogue.everything[:4])
        where = ", ".join(map(str, request.inputs[:3]))
        raise VegaviewError(f"{where}: no BRDF or reflectance files, or albedo, which the retrieval needs, but {held}")
    found, wants_albedo = matching(found, request.series), request.settings.kind.reads == "albedo"
    found = _meant([each for each in found if holds_albedo(each) == wants_albedo] or found, request.bands.red)
    if request.cadence:
        exact = [series for series in found if series.cadence == request.cadence]
        found = exact or [series for series in found if series.cadence != names.TEN_DAY]
    plans = [plan for series in found if (plan := plan_for(request, series)).series.frames]
    if not plans:
        have = "; ".join(f"{series.label}, {series.period}" for series in input_series(catalogue)[:4])
        raise VegaviewError(f"no input fits the period and cadence asked for; there is {have}")
    if any(plan.format.startswith("hdf5") and not is_native(plan.series) for plan in plans):
        raise VegaviewError(
            "LSA SAF's HDF5 holds the SEVIRI grid only; use the netcdf or geotiff format for this input"
        )
    return plans


def check_unchanged(output: Path, request: Request, catalogue: Catalogue) -> None:
    """Raises FileError unless the inputs are still the files, by name and size, that an output was made from."""
    saved = provenance_of(output)
    then = sorted((each["name"], each["bytes"]) for each in saved["files"])
    for plan in plans_for(request, catalogue):
        for frame in (frame for frame in plan.series.frames if then[0][0] in (path.name for path in frame.paths)):
            now = sorted(mark[:2] for mark in file_marks(frame.paths))
            if now == then and plan.provenance(frame)["composite_dates"] == saved["composite_dates"]:
                return
    raise FileError(
        output, "was made from other input files than there are now; give their PATH to run on them as they are"
    )


def only_series(request: Request, catalogue: Catalogue) -> Series:
    """The one input series that the request means, within its period."""
    plans = plans_for(replace(request, settings=request.settings.with_algorithm("2.1")), catalogue)
    if len(plans) > 1:
        labels = "; ".join(plan.series.label for plan in plans)
        raise VegaviewError(f"there are several input series; choose one with --series WORD among {labels}")
    return plans[0].series

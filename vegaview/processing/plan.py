"""From a request and a catalogue to the dates to retrieve, the version to use, and the dates for its composites."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from vegaview.algorithms.vega.composites import LEAST_DATES, too_short
from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.version import __version__
from vegaview.io.conventions import names
from vegaview.io.raster_info import BRDF
from vegaview.processing.request import Request, provenance_of
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue
from vegaview.series.file_frames import FileFrame, Part
from vegaview.series.frames import Frame
from vegaview.series.series import Series

COMPOSITES = "Composites"
_CHANNELS = {f"C{channel}-{kind}" for channel in (1, 2, 3) for kind in ("K012", "CK")}


def input_series(catalogue: Catalogue) -> list[Series]:
    """BRDF series; and plain rasters of one grid joined by date, in case they are red, NIR and SWIR."""
    found = [series for series in catalogue.files if series.product == BRDF]
    plain: dict[str, list[Series]] = defaultdict(list)
    for series in catalogue.files:
        if series.product not in (BRDF, COMPOSITES, *VARIABLES) and series.source in ("GeoTIFF", "NetCDF", "HDF5"):
            plain[series.region].append(series)
    for members in plain.values():
        parts: dict[datetime, dict[Path, Part]] = defaultdict(dict)
        for frame in (frame for series in members for frame in series.frames):
            parts[frame.time] |= {part.path: part for part in frame.parts}
        frames = tuple(FileFrame(time, "Reflectance", tuple(own.values())) for time, own in sorted(parts.items()))
        found.append(replace(members[0], product="Reflectance", frames=frames))
    return found


def is_native(series: Series) -> bool:
    return series.frames[0].parts[0].name in _CHANNELS


def file_marks(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    """Name, size and time of change."""
    marks = []
    for path in paths:
        try:
            status = path.stat()
            marks.append((path.name, status.st_size, status.st_mtime_ns))
        except OSError:
            marks.append((path.name, -1, -1))
    return marks


def _digest(*things: Any) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Plan:
    request: Request
    series: Series
    """The dates to retrieve."""
    season: tuple[Frame, ...]
    """The dates for the composites."""
    algorithm: str
    notes: tuple[str, ...]

    @property
    def format(self) -> str:
        return self.request.format or ("hdf5" if is_native(self.series) else "netcdf")

    @cached_property
    def key(self) -> str:
        """Changes with anything but a date's own files that would change its result."""
        request, asked = self.request, self.request.to_dict()
        files = [request.composites, request.settings.land_cover.path, *(p for f in self.season for p in f.paths)]
        region = asked["region"] and [asked["region"][key] for key in ("crs", "box", "polygons")]
        method = asked["settings"]["parameters"], request.settings.endmembers.key, self.algorithm, __version__
        return _digest(method, region, asked["bands"], self.format, self.series.id, file_marks(filter(None, files)))

    @cached_property
    def season_digest(self) -> str:
        return _digest([mark[:2] for mark in file_marks(path for frame in self.season for path in frame.paths)])

    def fingerprint(self, frame: Frame) -> str:
        return _digest(self.key, file_marks(frame.paths), frame.time.isoformat())

    def provenance(self, frame: Frame) -> dict[str, Any]:
        season = [times.label(each.time) for each in self.season]
        files = [{"name": name, "bytes": size, "changed_ns": time} for name, size, time in file_marks(frame.paths)]
        return {
            "vegaview": __version__,
            "algorithm": self.algorithm,
            "files": files,
            "composite_dates": {
                "first": season[0],
                "last": season[-1],
                "count": len(season),
                "digest": self.season_digest,
            }
            if season
            else None,
            "land_cover": self.request.settings.land_cover.name,
            "request": self.request.to_dict(),
        }


def plan_for(request: Request, series: Series) -> Plan:
    p, asked = request.settings.parameters, request.settings.algorithm
    period = series.between(request.start, request.end)
    dates, notes = period, []
    if request.cadence == names.TEN_DAY and series.cadence != names.TEN_DAY:
        dates = replace(period, cadence=names.TEN_DAY, frames=tuple(f for f in period.frames if f.time.day % 10 == 5))
        notes.append("there are no 10-day inputs, so those of the 5th, 15th and 25th are used")
    if asked == "2.1" and request.composites:
        notes.append("version 2.1 does not use the composites")
    if asked == "2.1" or not dates.frames:
        return Plan(request, dates, (), "2.1", tuple(notes))
    if request.composites:
        return Plan(request, dates, (), "3.0", (*notes, f"composites come from {request.composites.name}"))
    season = period
    if too_short(season.times, p):  # take the year around the period from the rest of the input
        middle, year = period.times[len(period.times) // 2], timedelta(365)
        first = max(min(middle - year / 2, series.times[-1] - year), series.times[0])
        season = series.between(min(first, period.times[0]).date(), max(first + year, period.times[-1]).date())
    why = too_short(season.times, p)
    if why and (asked == "auto" or len(season.frames) < LEAST_DATES):
        return Plan(request, dates, (), "2.1", (*notes, f"version 2.1 ran: {why}"))
    notes += ["version 3.0 was asked for on less than a season, so its composites may miss the extremes"] * bool(why)
    return Plan(request, dates, season.frames, "3.0", tuple(notes))


def plans_for(request: Request, catalogue: Catalogue) -> list[Plan]:
    found = input_series(catalogue.require())
    if not found:
        held = "; ".join(each.label for each in catalogue.everything[:4])
        where = ", ".join(map(str, request.inputs[:3]))
        raise VegaviewError(f"{where}: no BRDF or reflectance files, which the retrieval needs, but {held}")
    if not request.bands.red and any(series.product == BRDF for series in found):
        found = [series for series in found if series.product == BRDF]
    found = [series for series in found if all(word.lower() in series.label.lower() for word in request.series)]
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
    """A repeat must meet the files, by name and size, that the output was made from."""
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


def missing_channels(series: Series, frame: Frame, catalogue: Catalogue) -> FileError | None:
    """Names what a date lacks, and the stray file of another date or region that was probably meant."""
    absent = sorted(_CHANNELS - {part.name for part in frame.parts}) if is_native(series) else []
    if not absent:
        return None
    for error in catalogue.skipped:  # it is there, but bad
        name = names.official(Path(error.path).name)
        if (
            name
            and (name.time, name.region) == (frame.time, series.region)
            and "-".join(names.brdf_part(name.token) or ()) in absent
        ):
            return error
    cause = f"a channel is missing: {series.region} has no AL-{', AL-'.join(absent)} for {times.label(frame.time)}"
    for other in (each for each in catalogue.files if each.product == BRDF):
        for stray in (f for f in other.frames if len(f.parts) < len(_CHANNELS)):
            for part in (part for part in stray.parts if part.name in absent):
                how = "date" if stray.time != frame.time else "grid"
                return FileError(frame.paths[0], f"{cause}; {part.path.name} is for another {how}")
    return FileError(frame.paths[0], cause)


def only_series(request: Request, catalogue: Catalogue) -> Series:
    """The one input series that the request means, within its period."""
    plans = plans_for(replace(request, settings=replace(request.settings, algorithm="2.1")), catalogue)
    if len(plans) > 1:
        labels = "; ".join(plan.series.label for plan in plans)
        raise VegaviewError(f"there are several input series; choose one with --series WORD among {labels}")
    return plans[0].series

"""All that the files say about one pixel."""

import contextlib
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vegaview.algorithms.vega.lai import clumping_of
from vegaview.base.errors import FileError
from vegaview.base.times import UNDATED
from vegaview.grid.coordinates import format_place
from vegaview.io import stamp
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import Site
from vegaview.processing.plan import input_series
from vegaview.processing.request import Request, request_of
from vegaview.product.layers import Pixels
from vegaview.product.variables import QUALITY_CLASSES, UNPROCESSED, VARIABLES
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.site_profiles import TABLE_KM, nearest_site


def _pixel(scene: Scene, layer: str | None, lon: float, lat: float) -> tuple[Pixels, tuple[int, int], str] | None:
    """With its row and column, and where it is in words."""
    found = scene.grid.pixel_at(lon, lat)
    if found is None:
        return None
    part, row, col = scene.origin(*found)
    pixels = scene.pixels_at(layer, np.array(found[:1]), np.array(found[1:]))
    return pixels, found, f"{part} col {col + 1}, line {row + 1}".strip()


def readout(scene: Scene, layer: str | None, lon: float, lat: float) -> tuple[str, str, str]:
    """For the status bar: column and line, value ± error, and the flags in words."""
    found = _pixel(scene, layer, lon, lat)
    if found is None:
        return scene.grid.why_outside(lon, lat).capitalize(), "", ""
    return found[2], found[0].summary(0), ", ".join(found[0].flag_words(0))


@dataclass(frozen=True)
class Inspection:
    heading: str
    values: list[str]
    """The shown layer first, then the products that came with it."""
    facts: list[tuple[str, str]]
    stored: list[tuple[str, str, str]]
    """Layer, raw number and physical value."""
    flags: list[tuple[str, str, bool]]
    notes: tuple[str, ...] = ()
    request: Request | None = None
    """What made the file, where that was vegaview."""


def siblings(catalogue: Catalogue, series: Series) -> list[Series]:
    key = series.origin, series.cadence, series.region
    return [
        s
        for s in catalogue.series
        if s is not series and s.product in VARIABLES and (s.origin, s.cadence, s.region) == key
    ]


def inputs_for(catalogue: Catalogue, series: Series, time: datetime) -> list[Series]:
    """The input series that have this day, the likeliest first."""
    found = [each for each in input_series(catalogue) if each.on(time).times[0].date() == time.date()]
    return sorted(
        found, key=lambda each: (each.id != series.id, each.cadence != series.cadence, each.region != series.region)
    )


def inspect(
    frame: Frame, layer: str | None, others: list[Series], lon: float, lat: float, request: Request
) -> Inspection:
    with frame.open() as scene:
        found = _pixel(scene, layer, lon, lat)
        if found is None:
            return Inspection(format_place(lon, lat), [scene.grid.why_outside(lon, lat).capitalize()], [], [], [])
        pixels, (row, col), where = found
        shown = scene.layers.values() if len(scene.layers) <= 40 and scene.files else pixels.layers.values()
        stored = []
        for each in shown:
            raw = scene.sample(each.name, np.array([row]), np.array([col]))
            value = each.packing.decode(raw)[0]
            meaning = (
                ""
                if each.scheme
                else dict(each.codes).get(raw[0].item(), "missing")
                if np.isnan(value)
                else f"{value:.6g}"
            )
            stored.append((each.name, f"{raw[0].item():.7g}", meaning))
        part = scene.origin(row, col)[0]
        files = [
            file for file in scene.files if pixels.layer.name in file.info.layers and part in ("", file.info.region)
        ]
        x, y = map(float, scene.grid.centre(row, col))
        time, notes = scene.time, (("Simulated data",) * scene.simulated + scene.notes)
    made, facts = None, [("Pixel", where)]
    if files and stamp.FINGERPRINT in files[0].info.stamp:
        with contextlib.suppress(FileError):
            made = request_of(files[0].path)
    settings = (made or request).settings
    if pixels.quality[0] != UNPROCESSED:
        facts.append(("Quality class", QUALITY_CLASSES[pixels.quality[0]]))
    with contextlib.suppress(FileError):
        cover = settings.land_cover.at(x, y)
        facts += [("Land cover", cover.name), ("Clumping", f"{clumping_of(cover, settings.parameters):g}")]
    for file in files[:1]:
        facts += [
            ("Source", file.info.source),
            ("Version", file.info.version.strip("-") or "not stated"),
            ("File", file.path.name),
        ]
    values = [pixels.summary(0)]
    for series in others:
        if time in series.times:
            with contextlib.suppress(FileError), series.on(time).frames[0].open() as scene:
                values += [own[0].summary(0)] if (own := _pixel(scene, None, lon, lat)) else []
    scheme = pixels.scheme.flags if pixels.scheme and pixels.has_flag[0] else ()
    flags = [
        (f.bits, f.label, on)
        for f in scheme
        if (on := bool(pixels.flagged(f.key)[0])) or (f.mask == f.value and not f.mask & (f.mask - 1))
    ]
    place = format_place(x, y) if not np.isnan(x) else format_place(lon, lat)
    return Inspection(place, values, facts, stored, flags, notes, made)


def table_records(records: Records, site: Site, time: datetime | None) -> list[tuple[str, str]]:
    """Date and words of the site's records nearest to a time; none if the table lacks the site."""
    at = nearest_site(records.sites, site, TABLE_KM)
    rows = np.flatnonzero(records.site == (-1 if at is None else at))
    nearest = rows[np.argsort(np.abs(records.time[rows] - np.datetime64(time or UNDATED, "s")), kind="stable")[:5]]
    found = []
    for row in nearest[np.argsort(records.time[nearest])].tolist():
        middle = row, records.pixels.shape[1] // 2
        words = [records.pixels.summary(middle), *records.pixels.flag_words(middle)]
        found.append((str(records.time[row])[:10], ", ".join(words)))
    return found

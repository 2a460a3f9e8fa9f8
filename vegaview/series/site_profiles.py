"""Sites through time. A profile follows the place: each file is asked on its own grid."""

import functools
import math
from collections.abc import Generator, Sequence
from contextlib import closing
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.times import Period
from vegaview.grid.grid import Grid
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import SAME_SITE_KM, Site
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.product.plausibility import extremes_note
from vegaview.series.footprints import Footprints, Support, average, footprints
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.visiting import visit

TABLE_KM = 5
"""A table's site stands for the places within this distance."""
FILTERED, UNREADABLE = "filtered out", "unreadable file"


class Point(NamedTuple):
    """A site at one date. Place, code and flag are those of the pixel that holds the site."""

    time: datetime
    value: float = math.nan
    error: float = math.nan
    reason: str = ""
    """Why there is no value."""
    code: int | None = None
    flag: int | None = None
    lon: float = math.nan
    lat: float = math.nan
    col: int | None = None
    line: int | None = None
    pixels: int = 0
    period: Period | None = None
    notes: tuple[str, ...] = ()
    """What was inferred in reading it, and a remark if the value cannot be right."""


class SiteReader:
    """Reads the same sites from one scene after another."""

    def __init__(self, sites: Sequence[Site], support: Support) -> None:
        self.sites = sites
        lon, lat = np.array([site.lon for site in sites]), np.array([site.lat for site in sites])
        self.footprints = functools.lru_cache(maxsize=8)(lambda grid: footprints(grid, lon, lat, support))
        self._centres = functools.lru_cache(maxsize=8)(self._find_centres)

    def _find_centres(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        where: Footprints = self.footprints(grid)
        return grid.centre(where.rows, where.cols)

    def points(self, scene: Scene, layer: str | None, expression: str = "") -> list[Point]:
        """Each site's point in one scene."""
        where: Footprints = self.footprints(scene.grid)
        outside = [
            Point(scene.time, reason=scene.grid.why_outside(s.lon, s.lat)) if at < 0 else None
            for s, at in zip(self.sites, where.centre, strict=True)
        ]
        if not where.rows.size:
            return [point for point in outside if point]
        pixels = scene.pixels_at(layer, where.rows, where.cols)
        keep = select(expression, pixels)
        if pixels.layer.scheme:  # a flag is never averaged
            keep = keep & np.isin(np.arange(len(keep)), where.centre)
        value, error, used = average(pixels, keep, where.owner, len(self.sites))
        lon, lat = self._centres(scene.grid)
        points = []
        for site, at in enumerate(where.centre.tolist()):
            if missing := outside[site]:
                points.append(missing)
                continue
            _, row, col = scene.origin(int(where.rows[at]), int(where.cols[at]))
            point = _point(scene.time, pixels, at, value[site], error[site], used[site])
            point = point._replace(lon=float(lon[at]), lat=float(lat[at]), col=col + 1, line=row + 1)
            points.append(point._replace(period=scene.period, notes=(*point.notes, *scene.notes)))
        return points


def _point(time: datetime, pixels: Pixels, at: int, value: float, error: float, used: int) -> Point:
    reason, code = ("", None) if used else (pixels.reason(at) or FILTERED, int(pixels.code[at]) or None)
    flag = int(pixels.raw["flag"][at]) if pixels.has_flag[at] else None
    remark = extremes_note(pixels.layer, value, value)
    notes = (remark,) if remark else ()
    return Point(time, float(value), float(error), reason, code, flag, pixels=int(used), notes=notes)


def profile(
    frames: Sequence[Frame], sites: Sequence[Site], layer: str | None = None, size: int = 1, expression: str = ""
) -> Generator[tuple[list[Point], FileError | None], None, None]:
    """Date by date, a point for each site; with the error where that date's file could not be read."""
    reader = SiteReader(sites, Support(size))
    with closing(visit(frames, lambda scene: reader.points(scene, layer, expression))) as results:
        for frame, result in results:
            if isinstance(result, FileError):
                yield [Point(frame.time, reason=UNREADABLE)] * len(sites), result
            else:
                yield result, None


def central_pixels(records: Records, rows: np.ndarray, side: int) -> tuple[Pixels, np.ndarray, int]:
    """The middle side × side pixels of some rows, flat; with each pixel's row and the number per row."""
    full = math.isqrt(records.pixels.shape[1])
    inner = slice(max((full - side) // 2, 0), full - max((full - side) // 2, 0))
    taken = np.arange(full * full).reshape(full, full)[inner, inner].ravel()
    raw = {role: data[rows][:, taken].ravel() for role, data in records.pixels.raw.items()}
    return Pixels(records.pixels.layers, raw), np.repeat(np.arange(len(rows)), len(taken)), len(taken)


def table_profile(records: Records, site: int, size: int = 1, expression: str = "") -> list[Point]:
    """The points of one site of a table, in the order of time."""
    rows = np.flatnonzero(records.site == site)
    rows = rows[np.argsort(records.time[rows], kind="stable")]
    pixels, owner, each = central_pixels(records, rows, size)
    value, error, used = average(pixels, select(expression, pixels), owner, len(rows))
    lon, lat = records.sites[site].lon, records.sites[site].lat
    points, notes = [], records.remarks
    for at, time in enumerate(records.time[rows].tolist()):
        point = _point(time, pixels, at * each + each // 2, value[at], error[at], used[at])
        period = (time, time + timedelta(records.period_days)) if records.period_days else None
        points.append(point._replace(lon=lon, lat=lat, period=period, notes=(*point.notes, *notes)))
    return points


def nearest_site(candidates: Sequence[Site], site: Site, within_km: float) -> int | None:
    """The position of the candidate with the site's name, or else of the nearest one within a distance."""
    for at, each in enumerate(candidates):
        if each.key == site.key and not each.km_from(site) > SAME_SITE_KM:
            return at
    km = np.nan_to_num([each.km_from(site) for each in candidates], nan=np.inf)
    return int(km.argmin()) if km.size and km.min() <= within_km else None


def climatology(points: Sequence[Point]) -> np.ndarray:
    """Rows of day of year, mean, least and greatest, over the years' means in each of 36 ten-day periods."""
    by_period: dict[int, dict[int, list[tuple[int, float]]]] = {}
    for point in points:
        if not math.isnan(point.value):
            period = 3 * point.time.month + min((point.time.day - 1) // 10, 2)
            day = point.time.timetuple().tm_yday
            by_period.setdefault(period, {}).setdefault(point.time.year, []).append((day, point.value))
    rows = []
    for _, years in sorted(by_period.items()):
        days, means = np.array([np.mean(year, axis=0) for year in years.values()]).T
        rows.append((days.mean(), means.mean(), means.min(), means.max()))
    return np.array(rows).reshape(-1, 4)

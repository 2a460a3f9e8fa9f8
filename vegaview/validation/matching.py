"""Pairs of reference and candidate on a common support in space and time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vegaview.base.spooling import Spool
from vegaview.series.footprints import Support
from vegaview.validation.metrics import sums
from vegaview.validation.protocol_options import Options
from vegaview.validation.sources import Source
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import DAY, Track, Tracks, merged


@dataclass(frozen=True)
class Pairs:
    """Matched samples, sorted by site. x is the reference and y the candidate; ux and uy are their errors."""

    site: np.ndarray
    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    ux: np.ndarray
    uy: np.ndarray

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def d(self) -> np.ndarray:
        """The differences, candidate − reference."""
        return self.y - self.x

    def take(self, which: np.ndarray | slice) -> "Pairs":
        """Some of the pairs."""
        return Pairs(*(each[which] for each in (self.site, self.time, self.x, self.y, self.ux, self.uy)))

    @property
    def uncertainty(self) -> np.ndarray:
        """The uncertainty of each difference, √(ux² + uy²), in the variable's units.

        A source that states no errors at all counts as exact; NaN where nothing is stated.
        """
        stated = [each**2 for each in (self.ux, self.uy) if not np.isnan(each).all()]
        return np.sqrt(sum(stated)) if stated else np.full(len(self), np.nan)


@dataclass(frozen=True)
class Matched:
    """All the pairs of one comparison, which may be more than memory holds."""

    spool: Spool
    totals: np.ndarray
    """(8, sites): the sums of `metrics.sums` over every pair, and Σ|d|."""
    pairs: Pairs
    """All of them, or a random part of very many."""
    notes: list[str]

    def every_pair(self) -> Iterator[Pairs]:
        """Every pair, block by block."""
        return map(_pairs, self.spool.blocks())


_RECORD = np.dtype([("site", "i4"), *((name, "f8") for name in ("time", "x", "y", "ux", "uy"))])


def _pairs(records: np.ndarray) -> Pairs:
    return Pairs(*(np.ascontiguousarray(records[name]) for name in _RECORD.names or ()))


def is_ground(reference: Source, options: Options) -> bool:
    """Whether a reference is matched as ground data, and not as another product."""
    return reference.pixel_km is None and not options.tables_as_products


def common_support(candidate: Source, reference: Source, options: Options) -> tuple[Support, str]:
    """The area over which both sources are averaged, and the whole support in words."""
    if is_ground(reference, options):
        size = f"{options.ground_km:g} × {options.ground_km:g} km" if candidate.pixel_km else "the site"
        return Support(km=options.ground_km), f"{size}, the nearest date within {options.ground_days:g} days"
    coarser = max(candidate, reference, key=lambda source: source.pixel_km or 0)
    own, period = coarser.pixel_km or options.finest_km, f"means over {options.support_days} days"
    if coarser.grid is None:
        km = max(own, options.finest_km)
        return Support(km=km), f"about {km:.3g} km, {period}"
    step = max(round(options.finest_km / own), 1)
    cell = coarser.grid.cut(coarser.grid.whole, step).shifted((step - 1) / 2 / step, (step - 1) / 2 / step)
    size = f"{step} × {step} pixels" if step > 1 else "a pixel"
    return Support(cell=cell), f"{size} of {coarser.label} ({own * step:.3g} km), {period}"


def period_middles(time: np.ndarray, days: int) -> np.ndarray:
    """The middle of the period of `days` that holds each time, in seconds since 1970.

    Ten days are the month's three dekads, dated the 5th, 15th and 25th as VEGA's are.
    """
    if days != 10:
        return (np.floor(time / (days * DAY)) + 0.5) * days * DAY
    month = time.astype("datetime64[s]").astype("datetime64[M]").astype("datetime64[s]").astype(float)
    return month + (10 * np.minimum((time - month) // (10 * DAY), 2) + 4) * DAY


def match(candidate: Tracks, reference: Tracks, ground: bool, options: Options) -> tuple[Matched, Counter[str]]:
    """The pairs of two sources, with how many of the reference's valid samples were lost, and why."""
    lost, spool, totals = Counter[str](), Spool(_RECORD), np.zeros((8, len(candidate.tracks)))
    for site, (own, other) in enumerate(zip(candidate.tracks, reference.tracks, strict=True)):
        other, covered, own = other.valid(), own.time.size > 0, own.valid()
        if not covered:
            lost["the candidate does not cover the site"] += len(other.time)
            continue
        if ground:
            after = np.clip(np.searchsorted(own.time, other.time), 0, max(len(own.time) - 1, 0))
            before, time = np.maximum(after - 1, 0), own.time if own.time.size else np.array([np.inf])
            mine = np.where(np.abs(other.time - time[before]) <= np.abs(time[after] - other.time), before, after)
            theirs = np.flatnonzero(
                np.abs(np.floor(time[mine] / DAY) - np.floor(other.time / DAY)) <= options.ground_days
            )
            lost[f"no valid candidate within {options.ground_days:g} days"] += len(other.time) - len(theirs)
            mine = mine[theirs]
        else:
            count = len(other.time)
            own, other = (merged(period_middles(t.time, options.support_days), t.value, t.error) for t in (own, other))
            _, mine, theirs = np.intersect1d(own.time, other.time, True, True)
            lost["averaged with others of the same period"] += count - len(other.time)
            lost["no valid candidate in the period"] += len(other.time) - len(theirs)
        other = Track(*(each[theirs] for each in other))
        x, y = other.value.astype(float), own.value[mine].astype(float)
        spool.write(np.rec.fromarrays([np.full(len(x), site), other.time, x, y, other.error, own.error[mine]], _RECORD))
        totals[:, site] = *sums(x, y), np.abs(y - x).sum()
    thin = Thinning(spool.count, options.seed)
    kept = np.concatenate([np.empty(0, _RECORD), *map(thin, spool.blocks())])
    return Matched(spool, totals, _pairs(kept), thin.notes), lost

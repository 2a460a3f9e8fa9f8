"""A source's values at the study's sites."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from vegaview.base import times
from vegaview.grid.grid import Grid
from vegaview.io.tables.sites import Site
from vegaview.product.landcover import BIOMES
from vegaview.series.cadence import calendar, usual_step

DAY = 86400.0
YEAR = 365.25 * DAY
ALL = "all"


class Track(NamedTuple):
    """One site's values in date order. Times are seconds since 1970; NaN marks a date without a value."""

    time: np.ndarray
    value: np.ndarray
    error: np.ndarray

    def valid(self) -> "Track":
        """The track without its missing values."""
        there = ~np.isnan(self.value)
        return Track(self.time[there], self.value[there], self.error[there])


NOWHERE = Track(np.empty(0), np.empty(0, np.float32), np.empty(0, np.float32))


class LazyTracks(Sequence[Track]):
    """Tracks that are each made when asked for, and not kept."""

    def __init__(self, make: Callable[[int], Track], sites: range) -> None:
        self._make, self._sites = make, sites

    def __len__(self) -> int:
        return len(self._sites)

    def __getitem__(self, at: Any) -> Any:
        return LazyTracks(self._make, self._sites[at]) if isinstance(at, slice) else self._make(self._sites[at])


@dataclass
class Tracks:
    """A source's track at every site, with how many samples were read and why some were dropped."""

    tracks: Sequence[Track]
    """One for each of the study's sites."""
    dropped: Counter[str] = field(default_factory=Counter)
    read: int = 0


@dataclass
class Overviews:
    """Whole maps at a coarse stride, on some of the dates."""

    grid: Grid
    maps: dict[datetime, np.ndarray] = field(default_factory=dict)
    land: np.ndarray | None = None


def by_biome(sites: Sequence[Site], site: np.ndarray) -> Iterator[tuple[str, np.ndarray | slice]]:
    """The name and members of each group of samples: all of them, then each biome's. `site` gives their sites."""
    yield ALL, slice(None)
    biomes = np.array([each.biome for each in sites])
    for name in dict.fromkeys([*BIOMES, *sorted(set(biomes.tolist()) - {""})]):
        if (members := (biomes == name)[site]).any():
            yield name, members


def years_of(time: np.ndarray) -> np.ndarray:
    """The year of each time in seconds since 1970."""
    return time.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970


def months_of(time: np.ndarray) -> np.ndarray:
    """The month, from 0 to 11, of each time in seconds since 1970."""
    return time.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12


def on_calendar(tracks: Sequence[Track]) -> Sequence[Track]:
    """The tracks with every date that should have a value. Sites share a calendar, so that omitted rows count."""
    distinct = list({id(track.time): track.time for track in tracks if track.time.size}.values())
    if not distinct:
        return tracks
    union = np.unique(np.concatenate(distinct))
    steps = [usual_step(each) for each in distinct[:50] if len(each) > 1]
    shared = calendar(union) if steps and usual_step(union) > 0.7 * np.median(steps) else None

    def filled(site: int) -> Track:
        track = tracks[site]
        time = shared if shared is not None and track.time.size else calendar(track.time)
        if len(time) == len(track.time):
            return track._replace(time=time)
        numbers = np.full((2, len(time)), np.nan, track.value.dtype)
        numbers[:, np.searchsorted(time, track.time)] = track.value, track.error
        return Track(time, *numbers)

    return list(map(filled, range(len(tracks)))) if isinstance(tracks, list) else LazyTracks(filled, range(len(tracks)))


def merged(time: np.ndarray, value: np.ndarray, error: np.ndarray) -> Track:
    """The mean of the values, and of their errors, at each distinct time."""
    distinct, group = np.unique(time, return_inverse=True)
    means = []
    for numbers in (value, np.where(np.isnan(value), np.nan, error)):
        there = ~np.isnan(numbers)
        with np.errstate(invalid="ignore"):
            sums = np.bincount(group[there], numbers[there], len(distinct)) / np.bincount(
                group[there], minlength=len(distinct)
            )
        means.append(sums.astype(value.dtype))
    return Track(distinct, *means)


def centred_times(dates: Sequence[datetime], centres: Mapping[datetime, datetime]) -> np.ndarray:
    """The centre of each date's period, in seconds. A date whose file could not be read moves as the others do."""
    shifts = {date: (centre - date).total_seconds() for date, centre in centres.items()}
    usual = float(np.median(list(shifts.values()))) if shifts else 0.0
    return np.array([times.seconds(date) + shifts.get(date, usual) for date in dates])


def centres_of_rows(starts: np.ndarray, days: int | None) -> np.ndarray:
    """The centres, in seconds, of a table's periods of so many days. Those of 4 or 8 days end with the year."""
    first = starts.astype("datetime64[s]").astype(float)
    last = first + (days or 0) * DAY
    if days in (4, 8):
        last = np.minimum(last, (starts.astype("datetime64[Y]") + 1).astype("datetime64[s]").astype(float))
    return (first + last) / 2

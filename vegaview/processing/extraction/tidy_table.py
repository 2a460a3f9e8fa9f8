"""An extraction as a tidy table: a row for each series, site or region, class and date."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import counted, listed
from vegaview.io.tables.records import Records
from vegaview.processing.extraction.summing import Summed, Summing
from vegaview.processing.extraction.zone_sums import Means, means_of, sums_of
from vegaview.processing.extraction.zones import CLASSES, UNCLASSED, ClassMap, SiteZones, Zones
from vegaview.processing.mixed_settings import mixing_note
from vegaview.product.expression import screened, select
from vegaview.series.series import Series
from vegaview.series.site_profiles import central_pixels, nearest_site

CORRELATION = (
    "error assumes that the errors of the averaged pixels are fully correlated, and error_if_independent that they "
    "are not at all"
)
_ROWS_AT_ONCE = 100_000
_SAME_PLACE_KM = 1.5


@dataclass(frozen=True)
class Extraction:
    """What is to be extracted."""

    sources: Sequence[Series | Records]
    zones: Zones
    layer: str | None = None
    expression: str = ""
    classes: ClassMap | None = None
    start: date | None = None
    end: date | None = None
    screen: bool = False
    """Whether to leave out what the product's flags mark as snow, cloud or failure."""


@dataclass(frozen=True)
class Block:
    """Some rows of the table: every date for each of some groups."""

    groups: dict[str, list[object]]
    """The columns that have one entry for each group, such as its name."""
    dates: Sequence[datetime]
    means: Means
    """As arrays of (groups, dates)."""


class TidyTable:
    """The result of an extraction. Making it reads the files; its rows then come a block at a time."""

    def __init__(self, asked: Extraction, progress: Progress) -> None:
        self._asked, self._names = asked, asked.zones.names
        self.notes: list[str] = []
        self._summed: list[Summed] = []
        self._tabled: list[tuple[Records, dict[int, int]]] = []
        summing = Summing(asked.zones, asked.layer, asked.expression, asked.classes, asked.screen)
        series = [each.between(asked.start, asked.end) for each in asked.sources if isinstance(each, Series)]
        series = [each for each in series if each.frames]
        tables = [each for each in asked.sources if isinstance(each, Records) and self._in_period(each).any()]
        if not series and not tables:
            raise VegaviewError(f"{asked.sources[0].label} has no date in the period asked for")
        for at, each in enumerate(series):
            self._take(summing.of(each, progress.part(at / len(series), (at + 1) / len(series))))
        for records in tables:
            self._take_table(records)
        if not self._summed and not self._tabled:
            if progress.left_out:
                raise progress.left_out[0]
            labels = listed([each.label for each in series] + [each.label for each in tables], 3)
            raise VegaviewError(f"no {asked.zones.noun} lies within {labels}")
        if asked.classes:
            self.notes.append(f"each pixel has the class that {asked.classes.title} has at its centre")

    def _in_period(self, records: Records) -> np.ndarray:
        days = records.time.astype("datetime64[D]")
        start, end = self._asked.start or date.min, self._asked.end or date.max
        return (days >= np.datetime64(start)) & (days <= np.datetime64(end))

    def _note_absent(self, label: str, found: set[int], why: str) -> None:
        if absent := [name for at, name in enumerate(self._names) if at not in found]:
            self.notes.append(f"{label}: {counted(len(absent), self._asked.zones.noun)} {why}: {listed(absent)}")

    def _take(self, summed: Summed) -> None:
        label, found = summed.series.label, set((summed.store.keys // CLASSES).tolist())
        if found:
            self._summed.append(summed)
            self.notes += [f"{label}: {note}" for note in (mixing_note(summed.series), *summed.notes) if note]
            self._note_absent(label, found, "without a pixel in its grid")
        elif summed.layer:
            self.notes.append(f"{label} is left out, since no {self._asked.zones.noun} lies within it")

    def _take_table(self, records: Records) -> None:
        zones = self._asked.zones
        if not isinstance(zones, SiteZones) or self._asked.classes or self._asked.layer:
            raise VegaviewError(f"{records.path}: is a table of sites, so it has no regions, classes or layers")
        nearest = {at: nearest_site(records.sites, site, _SAME_PLACE_KM) for at, site in enumerate(zones.sites)}
        if matched := {at: own for at, own in nearest.items() if own is not None}:
            self._tabled.append((records, matched))
            self.notes += [f"{records.label}: {note}" for note in records.remarks]
            self._note_absent(records.label, set(matched), "not in the table, by name or place")

    @property
    def timed(self) -> bool:
        """Whether any date has a time of day."""
        in_series = any(time.time() != datetime.min.time() for each in self._summed for time in each.series.times)
        return in_series or any((each.time != each.time.astype("datetime64[D]")).any() for each, _ in self._tabled)

    def blocks(self, progress: Progress) -> Iterator[Block]:
        """The rows, in the order of series, zone, class and date."""
        for done, summed in enumerate(self._summed):
            keys, dates = summed.store.keys, summed.series.times
            absent = np.setdiff1d(np.arange(len(self._names)), keys // CLASSES)
            keys = np.union1d(keys, absent * CLASSES + (UNCLASSED if self._asked.classes else 0))
            product = summed.layer.title if summed.layer and self._asked.layer else summed.series.product
            step = max(_ROWS_AT_ONCE // len(dates), 1)
            for first in range(0, len(keys), step):
                progress.report((done + first / len(keys)) / len(self._summed), "Writing the table")
                some = keys[first : first + step]
                yield Block(
                    self._groups(some, product, summed.series.label, summed.simulated), dates, summed.means(some)
                )
        for records, matched in self._tabled:
            for zone, site in matched.items():
                progress.check()
                yield self._table_block(records, zone, site)

    def _groups(self, keys: np.ndarray, product: str, label: str, simulated: bool) -> dict[str, list[object]]:
        zones, classes = self._asked.zones, self._asked.classes
        positions, numbers = (each.tolist() for each in np.divmod(keys, CLASSES))
        columns: dict[str, list[object]] = {"site": [self._names[at] for at in positions]}
        if classes:
            columns["class"] = [None if number == UNCLASSED else number for number in numbers]
            columns["class_name"] = [classes.name_of(number) for number in numbers]
        if isinstance(zones, SiteZones):
            columns["lat"] = [zones.sites[at].lat for at in positions]
            columns["lon"] = [zones.sites[at].lon for at in positions]
        about = {"product": product, "series": label, "simulated": simulated}
        return columns | {name: [entry] * len(keys) for name, entry in about.items()}

    def _table_block(self, records: Records, zone: int, site: int) -> Block:
        assert isinstance(self._asked.zones, SiteZones)
        rows = np.flatnonzero((records.site == site) & self._in_period(records))
        rows = rows[np.argsort(records.time[rows], kind="stable")]
        pixels, _, each = central_pixels(records, rows, self._asked.zones.size)
        keep = select(self._asked.expression, pixels) & (screened(pixels) if self._asked.screen else True)
        means = means_of(sums_of(pixels, keep, np.ones(len(rows) * each), np.arange(len(rows)) * each)[None])
        means = means._replace(area_km2=means.n * (records.pixel_km or np.nan) ** 2)
        groups = self._groups(np.array([zone * CLASSES]), records.product, records.label, records.simulated)
        return Block(groups, records.time[rows].astype("datetime64[s]").tolist(), means)


def date_texts(dates: Sequence[datetime], timed: bool) -> list[str]:
    """Dates in ISO 8601, with the time of day if `timed`; empty for a file that states none."""
    return ["" if each == times.UNDATED else (each if timed else each.date()).isoformat() for each in dates]

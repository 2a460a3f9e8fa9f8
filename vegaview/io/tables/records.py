"""Values at sites and dates, as tables hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.text import counted, listed
from vegaview.io.tables.sites import SAME_SITE_KM, Site, row_sites
from vegaview.io.tables.table import Table
from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import VARIABLES


@dataclass(frozen=True, eq=False)
class Records:
    """One variable's values at sites and dates.

    Row i of `pixels` holds the square of pixels (often just one) of sites[site[i]] at time[i].
    """

    path: Path
    source: str
    sites: tuple[Site, ...]
    site: np.ndarray
    time: np.ndarray
    pixels: Pixels
    pixel_km: float | None = None
    """None for measurements at a point."""
    lai_kind: str = "unstated"
    dropped: dict[str, int] = field(default_factory=dict)
    """How many of the file's rows are not here, by reason."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    """What was inferred, and which rows were treated differently."""
    period_days: int | None = None
    """The length of the period that starts at each row's time; None if it is unknown, or for a point in time."""

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes, and how many rows were left out for each reason."""
        return *self.notes, *(f"{counted(n, 'row')} left out: {why}" for why, n in self.dropped.items() if n)

    @property
    def product(self) -> str:
        """The variable's name, such as LAI."""
        return self.pixels.layer.title

    @property
    def label(self) -> str:
        """The variable and its source, as the user sees them."""
        return f"{self.product} · {self.source}"

    @property
    def id(self) -> str:
        """The key by which a workspace remembers these records."""
        return f"{self.product}|table|{self.path.name}"


class Located(NamedTuple):
    """The rows of a table that have a site and a date: `usable` marks them, and `site` and `time` are theirs."""

    usable: np.ndarray
    sites: tuple[Site, ...]
    site: np.ndarray
    time: np.ndarray

    def records(self, table: Table, source: str, pixels: Pixels) -> Records:
        """One variable's records, from `pixels` for all the table's rows."""
        kept = Pixels(pixels.layers, {role: raw[self.usable] for role, raw in pixels.raw.items()})
        notes = notes_for(table, pixels.layer.title)
        return Records(table.path, source, self.sites, self.site, self.time, kept, dropped=table.dropped, notes=notes)


def notes_for(table: Table, variable: str) -> tuple[str, ...]:
    """A table's notes without those on its other variables."""
    others = tuple(name.lower() for name in VARIABLES if name != variable)
    return tuple(note for note, role in table.inferred.items() if not role.startswith(others))


def locate_rows(table: Table, dates: Sequence[datetime | None] | None = None) -> Located:
    """Each row's site and date. Rows without either are dropped, and all special cases are noted on the table."""
    when = as_times(table.dates() if dates is None else dates)
    per_row = row_sites(table)
    if not table.has("site") and not any(site.placed for site in per_row):
        per_row = [Site(table.path.stem)] * len(when)
        table.note("the table names no site or place, so it is one site with the file's name")
    usable = ~np.isnat(when) & np.array([bool(site.name) for site in per_row])
    if not usable.any():
        raise FileError(table.path, "has no row with both a site and a date")
    if not usable.all():
        unplaced = int((~usable & ~np.isnat(when)).sum()) if table.has_places else 0
        counts = {"no coordinates and no site name": unplaced, "no site or no date": int((~usable).sum()) - unplaced}
        table.dropped.update({reason: count for reason, count in counts.items() if count})
        per_row = [site for site, keep in zip(per_row, usable.tolist(), strict=True) if keep]
    sites, index = index_sites(per_row)
    _note_sites(table, per_row, sites, index)
    return Located(usable, sites, index, when[usable])


def _note_sites(table: Table, per_row: list[Site], sites: tuple[Site, ...], index: np.ndarray) -> None:
    pairs = zip(per_row, index.tolist(), strict=True)
    distinct = {id(site): (site, sites[at]) for site, at in pairs if site.name != sites[at].name}.values()
    spelled = {f"{own.name} = {home.name}": None for own, home in distinct if own.key == home.key}
    if spelled:
        table.note(f"names that differ only in case, accents or punctuation are one site: {listed(list(spelled))}")
    if numbered := list({home.name: None for own, home in distinct if own.key != home.key}):
        table.note(f"places of one name over {SAME_SITE_KM} km apart are different sites: {listed(numbered)}")
    if not table.has_places:
        return
    without = index[np.isnan([site.lon for site in per_row])].tolist()
    borrowed, nowhere = ([at for at in without if sites[at].placed == placed] for placed in (True, False))
    for rows, fate in ((borrowed, "placed by the site's other rows"), (nowhere, "known by the site's name only")):
        if rows:
            names = listed([sites[at].name for at in dict.fromkeys(rows)])
            table.note(f"{counted(len(rows), 'row')} without coordinates, {fate}: {names}")


def index_sites(per_row: Sequence[Site]) -> tuple[tuple[Site, ...], np.ndarray]:
    """The distinct sites by name, each as its first row with a place gives it, and every row's index into them."""
    namesakes: dict[str, list[int]] = {}
    sites: list[Site] = []
    index_of = {}  # by identity, since rows that are alike share their Site
    for identity, site in {id(site): site for site in per_row}.items():
        known = namesakes.setdefault(site.key, [])
        at = len(sites)
        for other in known:
            if not site.km_from(sites[other]) > SAME_SITE_KM:
                at = other
                break
        index_of[identity] = at
        if at == len(sites):
            sites.append(replace(site, name=f"{site.name} ({len(known) + 1})") if known else site)
            known.append(at)
        elif site.placed and not sites[at].placed:
            sites[at] = site
    return tuple(sites), np.array([index_of[id(site)] for site in per_row], np.intp)


def as_times(dates: Sequence[datetime | None]) -> np.ndarray:
    """Dates as an array in seconds, with NaT for None."""
    position = {date: at for at, date in enumerate(dict.fromkeys(dates))}  # converting is slow, and dates repeat
    return np.array(list(position), "datetime64[s]")[[position[date] for date in dates]]


def point_pixels(variable: str, value: np.ndarray, error: np.ndarray | None) -> Pixels:
    """Physical values and their errors, as rows of one pixel each."""
    layer = Layer(variable, np.dtype(float), units=VARIABLES[variable].units, variable=variable)
    pixels = Pixels({"value": layer}, {"value": value[:, None]})
    if error is not None:
        pixels.layers["error"], pixels.raw["error"] = Layer(f"{variable}_err", np.dtype(float)), error[:, None]
    return pixels

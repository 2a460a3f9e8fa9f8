"""What some files and folders hold: series, tables, and the files that were skipped."""

import functools
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.io.faults import ReaderBug
from vegaview.io.formats import RASTER_SUFFIXES, NotRaster, is_table
from vegaview.io.raster_info import Standing
from vegaview.io.tables import points
from vegaview.io.tables.records import Records
from vegaview.io.tables.table import TableOptions
from vegaview.series.assembling import TILES, Double, assemble, standing_of
from vegaview.series.file_frames import FileFrame
from vegaview.series.homes import Homes
from vegaview.series.listing import Entry, list_entries
from vegaview.series.refs import FileRef, SeriesRef, TableRef
from vegaview.series.series import MOSAIC, DerivedRef, Series, matching
from vegaview.series.stated import Stated
from vegaview.series.walking import walk

_REMEMBERED = 16
_PLACE_IN_ID = re.compile(r"\|[^|]*°[^|]*(?=\|[^|]*$)")


class NotOpen(VegaviewError):
    """A recipe names files that are not among the open ones."""


@dataclass(eq=False)
class Catalogue:
    """The result of `scan`. It is never changed afterwards."""

    series: list[Series] = field(default_factory=list)
    tables: list[Records] = field(default_factory=list)
    skipped: list[FileError] = field(default_factory=list)
    opened: tuple[Path, ...] = ()
    entries: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._listed = {series.ref: series for series in self.series}
        self._unlisted = [series for series in self.series if standing_of(series) == Standing.FORMER]
        self.series = [series for series in self.series if series not in self._unlisted]
        self._made = functools.lru_cache(maxsize=_REMEMBERED)(self._make)

    def get(self, key: str | None) -> Series | None:
        """The series of this id, be it today's or that of an earlier release.

        An id holds the place of a grid that has no name. Where a grid is now placed better, the rest of it must do.
        """
        every = [*self.series, *self._unlisted]
        named = [(series, series.id) for series in every]
        named += [(series, name.id) for series in every for name in series.namings[1:]]
        exact = next((series for series, name in named if name == key), None)
        if exact or not key or not _PLACE_IN_ID.search(key):
            return exact
        alike = {series for series, name in named if _PLACE_IN_ID.sub("|", name) == _PLACE_IN_ID.sub("|", key)}
        return alike.pop() if len(alike) == 1 else None

    def fitting(self, words: Sequence[str] = (), product: str | None = None) -> list[Series]:
        """The series of this product whose label has all the words, under today's names or else earlier ones."""
        found = matching(self.series, words, product) or matching(self._unlisted, words, product)
        if not found and len(words) == 1 and (series := self.get(words[0])):
            return matching([series], (), product)
        return found

    def resolve(self, ref: SeriesRef) -> Series:
        """The series that a recipe means, whatever else is open. It reads no file. Raises VegaviewError."""
        return self._listed.get(ref) or self._made(ref)

    def _make(self, ref: SeriesRef) -> Series:
        if isinstance(ref, DerivedRef):
            return ref.build(self.resolve)
        assert isinstance(ref, FileRef)
        if ref.stated:
            return _stated(self.resolve(replace(ref, stated=None)), ref.stated)
        homes, wanted = Homes(ref.homes), set(map(str, ref.homes))
        entries = [entry for entry in self.entries if homes.home(entry.path) in wanted]
        for series in assemble(entries, homes, [], by_folder=False):
            if isinstance(series.ref, FileRef) and series.ref.kind == ref.kind:
                return replace(series, ref=ref, folder=ref.homes[0].name)
        raise NotOpen(f"{ref.homes[0]}: holds no {ref.product} of {ref.source} (was it moved or closed?)")

    def find(self, ref: SeriesRef | None) -> Series | None:
        """As `resolve`, but None where there is no such series."""
        try:
            return None if ref is None else self.resolve(ref)
        except VegaviewError:
            return None

    def grown(self, ref: FileRef) -> FileRef:
        """The listed series that has taken in all of a recipe's files, after more were opened; else that recipe."""
        own = None if ref in self._listed else self.find(ref)
        for series in self.series if own else ():
            listed = series.ref
            if own and isinstance(listed, FileRef) and listed.kind == ref.kind and set(own.paths) <= set(series.paths):
                return listed
        return ref

    def stating(self, statements: Iterable[FileRef]) -> "Catalogue":
        """The catalogue in which the series that these recipes have grown into are read as they state."""
        by_ref = {self.grown(replace(ref, stated=None)): ref.stated for ref in statements}
        series = [
            _stated(each, stated) if isinstance(each.ref, FileRef) and (stated := by_ref.get(each.ref)) else each
            for each in (*self.series, *self._unlisted)
        ]
        return replace(self, series=series) if by_ref else self

    def stating_of(self, stated: Stated, words: Sequence[str] = (), product: str | None = None) -> "Catalogue":
        """The catalogue in which a statement holds for the series that some words and a product choose."""
        chosen = main_views(self.fitting(words, product) or self.fitting(words, None if stated.variable else product))
        if not stated or not chosen:
            return self
        if len({each.product for each in chosen}) > 1:
            products = ", ".join(dict.fromkeys(each.product for each in chosen))
            raise VegaviewError(
                f"say with --product which of {products} the stated variable, scale, fill or date is for"
            )
        return self.stating(replace(each.ref, stated=stated) for each in chosen if isinstance(each.ref, FileRef))

    def table(self, ref: TableRef) -> Records | None:
        """The open table that a recipe means."""
        return next((each for each in self.tables if table_ref(each) == ref), None)

    def within(self, paths: Sequence[Path]) -> "Catalogue":
        """The series that a scan of only these paths would give, under the labels that it would give them."""
        homes, skipped = Homes(paths), list[FileError]()
        inside = functools.cache(homes.holds)
        entries = [each for each in self.entries if inside(os.path.dirname(each.path)) or inside(each.path)]
        narrower = Catalogue(assemble(entries, homes, skipped), [], skipped, tuple(paths), entries)
        return narrower.stating(ref for each in self.series for ref in each.ref.files if ref.stated)

    @property
    def everything(self) -> list[Series | Records]:
        """The series, then the tables."""
        return [*self.series, *self.tables]

    @property
    def files(self) -> list[Series]:
        """The series without the mosaics, which only show the same files again."""
        return [series for series in self.series if series.region != MOSAIC]

    @property
    def doubles(self) -> list[FileError]:
        """The files that were passed over for another of the same date."""
        return [error for error in self.skipped if isinstance(error, Double)]

    def failures(self, named: Sequence[Path]) -> list[FileError]:
        """The skipped files that count as errors: those that were named, and those that look like data."""

        def counts(error: FileError) -> bool:
            path = Path(error.path)
            looks_like_data = path.suffix.lower() in RASTER_SUFFIXES or "LSASAF" in path.name
            return path in named or looks_like_data or isinstance(error, ReaderBug)

        return [error for error in self.skipped if not isinstance(error, Double) and counts(error)]

    def require(self) -> "Catalogue":
        """The catalogue itself, unless it is empty: then the first reason is raised."""
        if not self.series and not self.tables:
            raise self.skipped[0] if self.skipped else VegaviewError("no files were given")
        return self

    def choose(self, product: str | None = None, words: Sequence[str] = ()) -> Series:
        """The one series of this product whose label has all these words.

        A mosaic wins over its parts, and the main view of a file over its others.
        """
        found = foremost(self.require().fitting(words, product))
        if len(found) != 1:
            labels = "; ".join(series.label for series in (found or self.series)[:12]) or "only tables"
            cause = "several series fit" if found else "no series fits"
            raise VegaviewError(f"{cause}: choose with --product or --series WORD among {labels}")
        return found[0]


def _stated(series: Series, stated: Stated) -> Series:
    assert isinstance(series.ref, FileRef)
    if stated.day and len(series.frames) > 1:
        raise VegaviewError(f"{series.label} has {len(series.frames):,} dates, so one date cannot be stated for it")
    frames = tuple(frame.stating(stated) for frame in series.frames if isinstance(frame, FileFrame))
    former = (*series.former, (series.product, series.source, series.cadence, series.region))
    ref, product = replace(series.ref, stated=stated), stated.variable or series.product
    return replace(series, ref=ref, product=product, frames=frames, former=former)


def main_views(series: Sequence[Series]) -> list[Series]:
    """The series without those that are only a further view of the files of another among them."""
    main = {path for each in series if standing_of(each) == Standing.MAIN for path in each.frames[0].paths}
    return [each for each in series if standing_of(each) == Standing.MAIN or main.isdisjoint(each.frames[0].paths)]


def foremost(series: Sequence[Series]) -> list[Series]:
    """The main views among some series, without the parts of their mosaics."""
    found = main_views(series)
    mosaics = {(s.product, s.origin, s.cadence) for s in found if s.region == MOSAIC}
    return [s for s in found if not (TILES.fullmatch(s.region) and (s.product, s.origin, s.cadence) in mosaics)]


def table_ref(records: Records) -> TableRef:
    """The recipe of an open table."""
    return TableRef(Path(os.path.abspath(records.path)), records.product)


def scan(
    paths: Iterable[Path],
    progress: Progress | None = None,
    options: TableOptions | Mapping[Path, TableOptions] | None = None,
) -> Catalogue:
    """Lists what some files and folders hold. It never fails on a file: that is listed as skipped, with the reason."""
    progress, paths = progress or Progress(), tuple(paths)
    problems: list[FileError] = []
    entries = list(list_entries(walk(paths, problems, progress), problems, progress))
    tables, skipped = list[Records](), list[FileError]()
    for problem in problems:
        path = Path(problem.path)
        named_like_table = path.suffix.lower() in points.SUFFIXES
        if not (isinstance(problem, NotRaster) and (named_like_table or (path in paths and is_table(path)))):
            skipped.append(problem)
            continue
        progress.report(1, f"Reading {path.name}")
        try:
            tables += points.read_records(path, options.get(path) if isinstance(options, Mapping) else options)
        except FileError as error:
            skipped.append(error if named_like_table else problem)
    return Catalogue(assemble(entries, Homes(paths), skipped), tables, skipped, paths, entries)

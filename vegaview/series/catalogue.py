"""Files and folders as series by product, source, cadence and region."""

import filecmp
import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.io.formats import RASTER_SUFFIXES, NotRaster, is_table
from vegaview.io.tables import points
from vegaview.io.tables.records import Records
from vegaview.io.tables.table import TableOptions
from vegaview.series.listing import Entry, branch, list_entries
from vegaview.series.series import MOSAIC, Frame, Part, Series
from vegaview.series.walking import walk

_ORDER = {"LAI": 0, "FVC": 1, "FAPAR": 2, "BRDF": 4}
_DOUBLE = "which is used"
_TILES = re.compile(r"Euro|NAfr|SAfr|SAme|h\d\dv\d\d|X\d\dY\d\d")


@dataclass
class Catalogue:
    series: list[Series] = field(default_factory=list)
    tables: list[Records] = field(default_factory=list)
    skipped: list[FileError] = field(default_factory=list)

    def get(self, key: str | None) -> Series | None:
        return next((series for series in self.series if series.id == key), None)

    @property
    def everything(self) -> list[Series | Records]:
        return [*self.series, *self.tables]

    @property
    def files(self) -> list[Series]:
        """The series without the mosaics, which only show the same files again."""
        return [series for series in self.series if series.region != MOSAIC]

    def failures(self, named: Sequence[Path]) -> list[FileError]:
        """The skipped files that count as errors: those that were named, and those that look like data."""
        return [
            error
            for error in self.skipped
            if error not in self.doubles
            and ((path := Path(error.path)) in named or path.suffix.lower() in RASTER_SUFFIXES or "LSASAF" in path.name)
        ]

    @functools.cached_property
    def doubles(self) -> dict[FileError, None]:
        """The files that were passed over for another of the same date, in order."""
        return dict.fromkeys(error for error in self.skipped if error.cause.endswith(_DOUBLE))

    def require(self) -> "Catalogue":
        if not self.series and not self.tables:
            raise self.skipped[0] if self.skipped else VegaviewError("no files were given")
        return self

    def choose(self, product: str | None = None, words: Sequence[str] = ()) -> Series:
        """The one series of this product whose label has all these words. A mosaic wins over its parts."""
        found = [s for s in self.require().series if not product or s.product.lower() == product.lower()]
        found = [s for s in found if all(word.lower() in s.label.lower() for word in words)]
        mosaics = {(s.product, s.origin, s.cadence) for s in found if s.region == MOSAIC}
        found = [s for s in found if not (_TILES.fullmatch(s.region) and (s.product, s.origin, s.cadence) in mosaics)]
        if len(found) != 1:
            labels = "; ".join(series.label for series in (found or self.series)[:12]) or "only tables"
            cause = "several series fit" if found else "no series fits"
            raise VegaviewError(f"{cause}: choose with --product or --series WORD among {labels}")
        return found[0]


def scan(
    paths: Iterable[Path],
    progress: Progress | None = None,
    options: TableOptions | Mapping[Path, TableOptions] | None = None,
) -> Catalogue:
    """Never fails on a file: what cannot be used is listed as skipped, with the reason."""
    progress, paths = progress or Progress(), list(paths)
    problems: list[FileError] = []
    files = walk(paths, problems, progress)
    entries = list(list_entries(files, problems, progress))
    catalogue = Catalogue()
    for problem in problems:
        path = Path(problem.path)
        if isinstance(problem, NotRaster) and (
            path.suffix.lower() in points.SUFFIXES or (path in paths and is_table(path))
        ):
            progress.report(1, f"Reading {path.name}")
            try:
                catalogue.tables += points.read_records(
                    path, options.get(path) if isinstance(options, Mapping) else options
                )
                continue
            except FileError as error:
                problem = error if path.suffix.lower() in points.SUFFIXES else problem
        catalogue.skipped.append(problem)
    series = _assemble(entries, catalogue.skipped)
    series += _mosaics(series)
    catalogue.series = sorted(series, key=lambda s: (_ORDER.get(s.product, 3), s.product, -_weight(s), s.label))
    return catalogue


def _weight(series: Series) -> float:
    """Longer series come first, and a mosaic before its parts."""
    return len(series.frames) + 0.5 * (series.region == MOSAIC)


def _assemble(entries: list[Entry], skipped: list[FileError]) -> list[Series]:
    groups: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    by_time: dict[datetime, dict[tuple[str, ...], Entry]] = defaultdict(dict)
    companions = [entry for entry in entries if not entry.product]
    for entry in entries:
        if entry.product:
            key: tuple[str, ...] = entry.product, entry.source, entry.cadence, entry.region
            groups[key].append(entry)
            if companions:
                by_time[entry.time][key] = entry
    for entry in companions:
        hosts = [
            (key, host)
            for key, host in by_time[entry.time].items()
            if (host.region == entry.region and host.source == entry.source)
            or (not entry.region and host.product == "BRDF")
        ]
        for key, host in hosts:
            groups[key].append(entry._replace(region=host.region))
        if not hosts and not entry.region:
            skipped.append(FileError(entry.path, "has no grid of its own, and its K012 file is missing"))
        elif not hosts:
            groups[entry.part, entry.source, entry.cadence, entry.region].append(entry)
    series = []
    for (product, source, cadence, region), members in groups.items():
        for folder, own in _by_folder(members).items():
            simulated = any(entry.simulated for entry in own)
            series.append(Series(product, source, cadence, region, _frames(product, own, skipped), folder, simulated))
    return series


def _by_folder(members: list[Entry]) -> dict[str, list[Entry]]:
    """Our own runs, and folders that hold different files for one date, are series of their own."""
    folders: dict[str, list[Entry]] = defaultdict(list)
    for entry in members:
        folders[branch(entry.path)].append(entry)
    if not (members[0].ours and members[0].product != "BRDF") and (len(folders) == 1 or not _rivals(members)):
        return {"": members}
    for depth in range(1, max(len(Path(folder).parts) for folder in folders) + 1):
        named = {"/".join(Path(folder).absolute().parts[-depth:]): own for folder, own in folders.items()}
        if len(named) == len(folders):
            return named
    return {Path(folder).absolute().name + "'" * at: own for at, (folder, own) in enumerate(folders.items())}


def _rivals(members: list[Entry]) -> bool:
    first: dict[tuple[datetime, str], Entry] = {}
    for entry in members:
        other = first.setdefault((entry.time, entry.part), entry)
        if branch(other.path) != branch(entry.path):
            try:
                return not filecmp.cmp(other.path, entry.path, shallow=False)
            except OSError:
                return False
    return False


def _frames(product: str, members: list[Entry], skipped: list[FileError]) -> tuple[Frame, ...]:
    """Of two files for one date the one with the shorter name is used, and of equally long ones the later."""
    dates: dict[datetime, dict[str, Entry]] = defaultdict(dict)
    reported = {error.path for error in skipped}
    for entry in sorted(members, key=lambda e: (-len(e.path.name), -len(e.path.parts), e.path.name), reverse=True):
        used = dates[entry.time].setdefault(entry.part, entry)
        if used is not entry and entry.path not in reported:
            reported.add(entry.path)
            twice = "lists one date twice; the first is used"
            cause = twice if used.path == entry.path else f"has the same product and date as {used.path}, {_DOUBLE}"
            skipped.append(FileError(entry.path, cause))
    return tuple(
        Frame(time, product, tuple(Part(e.path, e.region, name, e.product) for name, e in sorted(parts.items())))
        for time, parts in sorted(dates.items())
    )


def _mosaics(series: list[Series]) -> list[Series]:
    families: dict[tuple[str, str, str], list[Series]] = defaultdict(list)
    for each in sorted(series, key=lambda each: each.region):
        if _TILES.fullmatch(each.region):
            families[each.product, each.origin, each.cadence].append(each)
    mosaics = []
    for members in families.values():
        parts: dict[datetime, tuple[Part, ...]] = defaultdict(tuple)
        for frame in (frame for each in members for frame in each.frames):
            parts[frame.time] += frame.parts
        if len(parts) < sum(len(each.frames) for each in members):
            frames = tuple(Frame(time, members[0].product, own) for time, own in sorted(parts.items()))
            mosaics.append(replace(members[0], region=MOSAIC, frames=frames))
    return mosaics

"""Sorts the entries of many files into series by product, source, cadence and region."""

import filecmp
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.io.conventions import names
from vegaview.io.raster_info import BRDF, UNNAMED, Standing
from vegaview.product.periods import NASA_PRODUCT
from vegaview.series.file_frames import FileFrame, Part
from vegaview.series.homes import Homes
from vegaview.series.listing import Entry, View, branch
from vegaview.series.refs import FileRef
from vegaview.series.series import MOSAIC, Series

TILES = re.compile(r"Euro|NAfr|SAfr|SAme|h\d\dv\d\d|X\d\dY\d\d")
"""The regions that join into a mosaic."""
_COMPARED = 12
"""About how many pairs of equally large files are compared byte by byte, besides the first and the last."""
_ORDER = {"LAI": 0, "FVC": 1, "FAPAR": 2, "BRDF": 4}


class Double(FileError):
    """A file that was passed over for another of the same product and date."""


def assemble(entries: list[Entry], homes: Homes, skipped: list[FileError], by_folder: bool = True) -> list[Series]:
    """The series and their mosaics, in the order in which they are listed. Files that fit none go to `skipped`.

    With `by_folder`, folders that hold different files for one date become series of their own, which takes a look
    at some of those files.
    """
    series = []
    for (product, source, cadence, region), members in _groups(_placed_together(entries), skipped).items():
        for folder, own in (_by_folder(members) if by_folder else {"": members}).items():
            simulated = any(entry.simulated for entry in own)
            name = _title(own) if product == UNNAMED else product
            frames = _frames(product, own, [] if own[0].view.standing == Standing.FORMER else skipped)
            used = homes.of(part.path for frame in frames for part in frame.parts)
            ref = FileRef(product, source, cadence, region, used)
            former = tuple(
                (*each, cadence, region) for each in _former_names(ref, own[0].view) if each != (name, source)
            )
            made = Series(ref, name, source, cadence, region, frames, folder, simulated, former=former)
            series.append(replace(made, cyclic=own[0].view.cyclic))
    return sorted(series + _mosaics(series), key=_rank)


def standing_of(series: Series) -> Standing:
    """How a series ranks among the others that its files hold."""
    first = series.frames[0] if series.frames else None
    return first.parts[0].standing if isinstance(first, FileFrame) else Standing.MAIN


def _title(members: list[Entry]) -> str:
    """A name for files that give none: their product's, or else what their own names share."""
    if product := NASA_PRODUCT.search(members[0].source):
        return product[0]
    titles = sorted({names.title_in(name) for name in {entry.path.name for entry in members}})
    shared = "_".join(word for word in _words(titles[0]) if all(word in _words(other) for other in titles))
    return shared if shared and len(titles) > 1 else titles[0]


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", title)


def _former_names(ref: FileRef, view: View) -> list[tuple[str, str]]:
    """The products and sources under which the first release may have listed a series."""
    if view.former_region:  # those names find the files' views as plain rasters
        return []
    return [
        (product, view.former_source or ref.source) for product in dict.fromkeys((ref.product, *view.former_products))
    ]


def _rank(series: Series) -> tuple[object, ...]:
    """Within a product, longer series come first, a mosaic before its parts, and a file's main view before others."""
    size = -len(series.frames), series.region != MOSAIC
    return _ORDER.get(series.product, 3), series.product, size, standing_of(series) != Standing.MAIN, series.label


def _placed_together(entries: list[Entry]) -> list[Entry]:
    """The entries, with the files of each scene of a delivery under one region.

    Its bands may differ a little in extent, and so in the name of their place. But where a scene has the same band in
    several places, those are cuts of their own, though they name one tile.
    """
    scenes: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        if entry.view.former_region:
            tile = entry.region if "°" not in entry.region else ""
            scenes[entry.product, entry.source, entry.time, entry.path.parent, tile].append(entry)
    if not scenes:
        return entries
    placed = [entry for entry in entries if not entry.view.former_region]
    for members in scenes.values():
        has_cuts = len({(each.part, each.view.former_region) for each in members}) > len({e.part for e in members})
        region = min(members, key=lambda each: each.part).region
        placed += [each._replace(region=each.view.former_region if has_cuts else region) for each in members]
    return placed


def _groups(entries: list[Entry], skipped: list[FileError]) -> dict[tuple[str, ...], list[Entry]]:
    """By product, source, cadence and region. A file that only accompanies others joins those of its date."""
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
        hosts = [(key, host) for key, host in by_time[entry.time].items() if _accompanies(entry, host)]
        for key, host in hosts:
            groups[key].append(entry._replace(region=host.region))
        if not hosts and not entry.region:
            skipped.append(FileError(entry.path, "has no grid of its own, and its K012 file is missing"))
        elif not hosts and entry.view.accompanies != BRDF:
            groups[entry.part, entry.source, entry.cadence, entry.region].append(entry)
    return groups


def _accompanies(entry: Entry, host: Entry) -> bool:
    if not entry.region:
        return host.product == BRDF
    if entry.view.accompanies == BRDF:  # MCD43's snow is a product of its own
        return host.product == BRDF and host.region == entry.region and host.source.startswith("MODIS")
    return (host.region, host.source) == (entry.region, entry.source) and entry.view.accompanies in ("", host.product)


def _by_folder(members: list[Entry]) -> dict[str, list[Entry]]:
    """Our own runs, and folders that hold different files for one date, are series of their own."""
    folders: dict[str, list[Entry]] = defaultdict(list)
    for entry in members:
        folders[branch(entry.path)].append(entry)
    if not (members[0].ours and members[0].product != "BRDF") and (len(folders) == 1 or not _rivals(members)):
        return {"": members}
    for depth in range(1, max(len(Path(folder).absolute().parts) for folder in folders) + 1):
        named = {"/".join(Path(folder).absolute().parts[-depth:]): own for folder, own in folders.items()}
        if len(named) == len(folders):
            return named
    return {f"{Path(folder).absolute().name} ({at})": own for at, (folder, own) in enumerate(folders.items(), 1)}


def _rivals(members: list[Entry]) -> bool:
    """Whether two folders hold different files for one date. Some files, such as flags, may be the same in both."""
    first: dict[tuple[datetime, str], Entry] = {}
    pairs = []
    for entry in members:
        part = entry.part.rpartition(" ")[0] if entry.view.former_region else entry.part  # a band in any resolution
        pairs.append((first.setdefault((entry.time, part), entry).path, entry.path))
    pairs = list(dict.fromkeys((a, b) for a, b in pairs if branch(a) != branch(b)))
    try:
        if any(a.stat().st_size != b.stat().st_size for a, b in pairs):
            return True
        spread = pairs[:6] + pairs[6 :: len(pairs) // _COMPARED + 1] + pairs[6:][-6:]
        return not all(filecmp.cmp(a, b, shallow=False) for a, b in spread)
    except OSError:
        return False


def _frames(product: str, members: list[Entry], skipped: list[FileError]) -> tuple[FileFrame, ...]:
    """Of two files for one date the one with the shorter name is used, and of equally long ones the later."""
    dates: dict[datetime, dict[str, Entry]] = defaultdict(dict)
    reported = {error.path for error in skipped}
    for entry in sorted(members, key=_precedence, reverse=True):
        used = dates[entry.time].setdefault(entry.part, entry)
        if used is not entry and entry.path not in reported:
            reported.add(entry.path)
            if used.path == entry.path:
                skipped.append(FileError(entry.path, "lists one date twice; the first is used"))
            elif entry.time == times.UNDATED:
                cause = f"has no date, nor has {used.path}, which is used; put each date in the name as YYYYMMDD"
                skipped.append(Double(entry.path, cause))
            else:
                skipped.append(Double(entry.path, f"has the same product and date as {used.path}, which is used"))
    return tuple(
        FileFrame(time, product, tuple(_part(entry) for _, entry in sorted(parts.items())))
        for time, parts in sorted(dates.items())
    )


def _precedence(entry: Entry) -> tuple[int, int, str, str]:
    """Of two SAFE folders for one date, the one of the later baseline gives all the bands."""
    path = entry.path
    return -len(path.name), -len(path.parts), path.name, str(path) if entry.view.former_region else ""


def _part(entry: Entry) -> Part:
    return Part(entry.path, entry.region, entry.part, entry.product, entry.view.position, entry.view.standing)


def _mosaics(series: list[Series]) -> list[Series]:
    families: dict[tuple[str, str, str], list[Series]] = defaultdict(list)
    for each in sorted(series, key=lambda each: each.region):
        if TILES.fullmatch(each.region):
            families[each.ref.files[0].product, each.origin, each.cadence].append(each)
    mosaics = []
    for (product, _, _), members in families.items():
        first, frames = members[0], joined_frames(product, members)
        if len(frames) < sum(len(each.frames) for each in members):
            homes = tuple(sorted({home for each in members for home in each.ref.paths}))
            ref = FileRef(product, first.source, first.cadence, MOSAIC, homes)
            former = tuple((*each[:3], MOSAIC) for each in first.former)
            mosaics.append(replace(first, ref=ref, region=MOSAIC, frames=frames, former=former))
    return mosaics


def joined_frames(product: str, members: Sequence[Series]) -> tuple[FileFrame, ...]:
    """For each date, one frame of all the files that some series of files have for it."""
    parts: dict[datetime, dict[Path, Part]] = defaultdict(dict)
    for frame in (frame for each in members for frame in each.frames):
        assert isinstance(frame, FileFrame)
        parts[frame.time] |= {part.path: part for part in frame.parts}
    return tuple(FileFrame(time, product, tuple(own.values())) for time, own in sorted(parts.items()))

"""From files and folders to one entry per file, product and date, opening as few files as it safely can."""

import functools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from vegaview.base.errors import FileError
from vegaview.base.progress import Progress, in_threads
from vegaview.io import formats
from vegaview.io.conventions import names
from vegaview.io.faults import explained
from vegaview.io.raster import Raster
from vegaview.io.raster_info import BRDF, Info, Standing
from vegaview.product.variables import VARIABLES
from vegaview.series.homes import DATE_LEVEL

OPEN_ALL = 200
"""Up to this many files, each is opened; unpacking makes a bz2 file count as twelve."""
_SAFE_LEVELS = re.compile(r"(?:(?:^|[\\/])[^\\/]+[\\/]GRANULE[\\/][^\\/]+[\\/]IMG_DATA)?(?:[\\/]R?[126]0m)?$")


class View(NamedTuple):
    """What the entries of one view of a file have in common, beside what sorts them into series."""

    position: int = 0
    standing: Standing = Standing.MAIN
    accompanies: str = ""
    former_source: str = ""
    former_products: tuple[str, ...] = ()
    former_region: str = ""
    """Set where the file is a part of a delivery of reflectance: the region that it has as a plain raster."""
    cyclic: bool = False


class Entry(NamedTuple):
    """One product and date of one file."""

    path: Path
    time: datetime
    product: str
    """Empty for a file that only accompanies others."""
    source: str
    cadence: str
    region: str
    part: str
    ours: bool = False
    simulated: bool = False
    view: View = View()


def branch(path: Path) -> str:
    """The file's folder without its levels for year, month and day, and without those of a SAFE folder."""
    return _without_dates(os.path.dirname(path))


@functools.lru_cache(maxsize=256)
def _without_dates(folder: str) -> str:
    return re.sub(rf"[\\/](?:{DATE_LEVEL})(?=[\\/]|$)", "", _SAFE_LEVELS.sub("", folder))


def _entries(info: Info, position: int) -> list[Entry]:
    homeless = info.grid_assumed and info.region == "cut"
    products = [] if homeless else list(info.products)
    former = info.former_source, info.former_products, info.former_region
    view = View(position, info.standing, info.accompanies, *former, info.cyclic)
    about = (info.source, info.cadence, "" if homeless else info.region, info.part, info.ours, info.simulated, view)
    return [Entry(info.path, time, product, *about) for time in info.times for product in products or [""]]


def _open(path: Path) -> list[Entry] | FileError:
    try:
        with Raster(path) as file:
            return [entry for at, info in enumerate(file.views) for entry in _entries(info, at)]
    except FileError as error:
        return error


def _named(path: Path) -> list[Entry] | None:
    """For the official names of VEGA and BRDF files, which say all that the catalogue needs."""
    name = names.official(path.name)
    if not name or name.netcdf or not name.time or (product := names.product_in(name.token)) not in (BRDF, *VARIABLES):
        return None
    if not name.platform.startswith("MSG"):
        return None
    record = " record" if name.token.upper().endswith("-R") else ""
    source = f"LSA SAF {'MSG-IODC' if 'IODC' in name.platform + name.region else 'MSG'}{record}"
    part = "-".join(names.brdf_part(name.token) or ())
    return [Entry(path, name.time, product, source, names.cadence_in(name.token), name.region, part)]


def _template(group: list[Path]) -> list[Entry] | None:
    """What the files of one name pattern hold, from the first whose content agrees with its name."""
    for path in group[:3]:
        try:
            with explained(path):
                if path.suffix.lower() == ".bz2" and (named := _named(path)) and not formats.is_ours(path):
                    return named
        except FileError:
            continue
        found = _open(path)
        if isinstance(found, list) and {entry.time for entry in found} == {names.date_in(path.name)}:
            return found
    return _named(group[0])


def list_entries(files: list[Path], problems: list[FileError], progress: Progress) -> Iterator[Entry]:
    """The entries of these files. Those that cannot be read go to `problems`."""
    to_open = files
    if sum(12 if path.suffix.lower() == ".bz2" else 1 for path in files) > OPEN_ALL:
        groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for path in files:
            groups[branch(path), names.pattern_of(path.name)].append(path)
        to_open, guessed = [], []
        for done, group in enumerate(groups.values()):
            progress.report(0.5 * done / len(groups), "Reading names")
            template = _template(group) if names.date_in(group[0].name) else None
            for path in group:
                if template and (time := names.date_in(path.name)):
                    guessed += [Entry(path, time, *entry[2:]) for entry in template]
                else:
                    to_open.append(path)
        claims = Counter((branch(entry.path), *entry[1:-1]) for entry in guessed)
        rivals = {entry.path for entry in guessed if claims[branch(entry.path), *entry[1:-1]] > 1}
        if len(rivals) <= OPEN_ALL:  # of two files for one date, the sound one must win
            to_open += sorted(rivals)
            guessed = [entry for entry in guessed if entry.path not in rivals]
        yield from guessed
    threads = None if sum(path.suffix.lower() == ".bz2" for path in to_open) > 1 else 1
    for done, found in enumerate(in_threads(_open, to_open, threads)):
        progress.report(0.5 + 0.5 * done / len(to_open), f"Opening {to_open[done].name}")
        if isinstance(found, FileError):
            problems.append(found)
        else:
            yield from found

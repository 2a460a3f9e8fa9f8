"""Carries out an order: plans it, fetches what the folder lacks, and leaves a receipt."""

import contextlib
import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import filelock

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import cache_folder
from vegaview.base.output import remove_leftovers
from vegaview.base.progress import Progress
from vegaview.base.text import counted, listed
from vegaview.io.receipts import Receipt, pattern_in, read_receipts, write_receipts
from vegaview.remote.net.failures import ServiceError
from vegaview.remote.net.logins import Login
from vegaview.remote.net.transfers import UNFINISHED, writing
from vegaview.remote.orders import Order
from vegaview.remote.services.service import Gap, Listing, Service, service_for


@dataclass(frozen=True)
class Download:
    """What a download did, or in a dry run would do. A failed date is one of the `problems`, and stops no other."""

    files: tuple[Path, ...]
    """The files that were fetched, or would be."""
    kept: tuple[Path, ...]
    """Those that the folder held already."""
    size: int
    """The bytes that travelled, or about as many as would."""
    gaps: tuple[date, ...]
    """The dates that the service does not have, for one place or more."""
    notes: tuple[str, ...]
    problems: tuple[VegaviewError, ...]
    credit: str


def size_label(size: float) -> str:
    """A number of bytes as people read it, such as "1.2 MB"."""
    for unit, factor in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= factor:
            return f"{size / factor:,.{1 if size < 10 * factor else 0}f} {unit}"
    return f"{size:.0f} bytes"


def plan(order: Order, folder: Path, progress: Progress, login: Login | None = None) -> Download:
    """What `download` would fetch. It asks the service only for its lists, and writes nothing."""
    with _opened(order, folder, progress, login) as service:
        listing = service.listing()
        files = [path for piece in sorted(listing.pieces, key=lambda each: each.day) for path in piece.files]
        return _result(service, listing, files, sum(piece.size for piece in listing.pieces))


def download(
    order: Order,
    folder: Path,
    progress: Progress,
    login: Login | None = None,
    arrived: Callable[[list[Path]], None] | None = None,
) -> Download:
    """Fetches what the folder lacks of an order, the earliest dates first. `arrived` is told of each new date."""
    with _opened(order, folder, progress.part(0, 0.1), login) as service, _alone_in(folder):
        read_receipts(folder)  # one that cannot be added to is told before any work
        return fetch_listed(service, service.listing(), progress.part(0.1, 1), arrived)


def fetch_listed(
    service: Service, listing: Listing, progress: Progress, arrived: Callable[[list[Path]], None] | None = None
) -> Download:
    """Fetches the pieces of a listing."""
    folder, pieces = service.folder, sorted(listing.pieces, key=lambda each: each.day)
    total, files, recorded = sum(len(piece.files) for piece in pieces), list[Path](), set[str]()
    if pieces:
        _prepare(folder, sum(piece.size for piece in pieces) if not service.order.areas else 0)
    try:
        for done, (piece, outcome) in enumerate(service.each(lambda piece: piece.fetch(), pieces), 1):
            if isinstance(outcome, ServiceError):
                listing.problems.append(outcome)
            else:
                listing.gaps += outcome
            new = [path for path in piece.files if path.exists() and not isinstance(outcome, ServiceError)]
            files += new
            if not recorded.issuperset(patterns := {pattern_in(folder, path) for path in new}):
                recorded |= patterns
                _record(service, listing, new)  # at once, so that a run that is killed leaves its credit too
            if new and arrived:
                arrived(new)
            about = f"{len(files):,} of {counted(total, 'file')}, {size_label(service.client.received)}"
            progress.report(done / len(pieces), f"{service.product}: {about}")
    finally:
        with contextlib.suppress(OSError):
            (folder / UNFINISHED).rmdir()
    if files or listing.kept:
        _record(service, listing, files + listing.kept)
    return _result(service, listing, sorted(files), service.client.received)


@contextlib.contextmanager
def _opened(order: Order, folder: Path, progress: Progress, login: Login | None) -> Iterator[Service]:
    order.check()
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, "is a file; give the name of a folder")
    service = service_for(order, folder, progress, login)
    with contextlib.closing(service.client):
        yield service


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Keeps two downloads from writing the same unfinished file. The system frees the lock of a killed one."""
    name = hashlib.sha256(os.fsencode(os.path.realpath(folder))).hexdigest()[:24]
    with contextlib.ExitStack() as stack:
        try:
            (cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(cache_folder() / "locks" / name, timeout=0))
        except filelock.Timeout:
            raise FileError(folder, "another download is writing to this folder; wait for it to end") from None
        except (OSError, NotImplementedError):
            pass  # a cache that cannot be written must not stop a download
        yield


def _prepare(folder: Path, needed: int) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for each in (folder, folder / UNFINISHED):
            remove_leftovers(each)
        free = shutil.disk_usage(folder).free
    if needed > free:
        sizes = f"{size_label(needed)} are needed, and {size_label(free)} are free"
        raise FileError(folder, f"there is not enough space on the disk: {sizes}")


def gap_notes(gaps: Sequence[Gap], has_several_areas: bool) -> list[str]:
    """A sentence for each reason and area, with runs of days joined."""
    groups: dict[tuple[str, str], set[date]] = defaultdict(set)
    for gap in gaps:
        groups[gap.reason, gap.area if has_several_areas else ""].add(gap.day)
    notes = []
    for (reason, area), days in sorted(groups.items()):
        runs: list[list[date]] = []
        for day in sorted(days):
            if runs and (day - runs[-1][-1]).days == 1:
                runs[-1].append(day)
            else:
                runs.append([day])
        spans = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs]
        where = f" at {area}" if area else ""
        notes.append(f"a gap of {counted(len(days), 'missing date')}{where} ({reason}): {listed(spans, 12)}")
    return notes


def _result(service: Service, listing: Listing, files: list[Path], size: int) -> Download:
    order = service.order
    notes = listing.notes + gap_notes(listing.gaps, len(order.areas) > 1)
    if not (files or listing.kept or listing.problems or listing.gaps):
        notes.append(f"the service has no {service.product} from {order.start} to {order.end} for what was asked")
    days = tuple(sorted({gap.day for gap in listing.gaps}))
    return Download(
        tuple(files), tuple(listing.kept), size, days, tuple(notes), tuple(listing.problems), service.credit
    )


def _record(service: Service, listing: Listing, files: list[Path]) -> None:
    """Adds this run to the folder's receipt for its product and place."""
    order, folder = service.order, service.folder
    start, end, today = str(order.start), str(order.end), f"{datetime.now(UTC):%Y-%m-%d}"
    own = Receipt(order.to_dict(), order.provider.title, order.root, service.credit, start, end, today)
    receipts = read_receipts(folder)
    earlier = next((each for each in receipts if each.order == own.order), own)
    own.start, own.end, own.notes = min(start, earlier.start), max(end, earlier.end), listing.notes
    own.files = sorted({*earlier.files, *(pattern_in(folder, path) for path in files)})
    own.gaps = sorted({day for day in earlier.gaps if not start <= day <= end} | {str(gap.day) for gap in listing.gaps})
    if not listing.pieces:
        own.fetched = earlier.fetched
    if earlier is own or own != earlier:
        write_receipts(folder, [*(each for each in receipts if each is not earlier), own])

"""Files that are slow to read in pieces, repacked once into the user's cache folder.

An entry is named after the file's path, size, times and inode, so a changed file is never served. Entries appear
by an atomic rename, so copies of vegaview that run side by side need no lock.
"""

import contextlib
import hashlib
import os
import threading
from collections.abc import Callable
from pathlib import Path

from vegaview.base.errors import FileError, Unreadable
from vegaview.base.folders import cache_folder
from vegaview.base.output import remove_leftovers, whole_file
from vegaview.io.cache import tilefile
from vegaview.io.containers.container import Container
from vegaview.io.signatures import signature

DEFAULT_GIGABYTES = 20.0
_LOCKS = [threading.Lock() for _ in range(251)]
_added: dict[Path, int] = {}


def folder() -> Path:
    """The folder that holds the repacked copies."""
    return cache_folder() / "tiles"


def bound() -> int:
    """The most bytes that the copies may take. VEGAVIEW_CACHE_GB sets it."""
    try:
        return int(float(os.environ.get("VEGAVIEW_CACHE_GB", DEFAULT_GIGABYTES)) * 2**30)
    except (ValueError, OverflowError):
        return int(DEFAULT_GIGABYTES * 2**30)


def _entry(key: str) -> Path:
    return folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.tiles"


def cached(path: Path, open_slowly: Callable[[], Container]) -> Container:
    """The repacked copy, made now if need be. Where the cache cannot be written, the file itself serves."""
    key = signature(path)
    entry = _entry(key)

    def repair() -> Container:
        with contextlib.suppress(OSError):
            entry.unlink()
        return open_slowly()

    with _LOCKS[hash(key) % len(_LOCKS)]:
        with contextlib.suppress(OSError, tilefile.Damaged):
            found = tilefile.TileFile(entry, key, repair)
            with contextlib.suppress(OSError):
                os.utime(entry)
            return found
        original = open_slowly()
        try:
            with whole_file(entry) as stream:
                tilefile.write(original, stream, key)
                written = stream.tell()
                if signature(path) != key:
                    raise Unreadable("it changed while it was being read; is it still being written?")
            found = tilefile.TileFile(entry, key, repair)
        except (FileError, OSError, tilefile.Damaged):
            return original
        except BaseException:
            original.close()
            raise
        original.close()
    _account(written)
    return found


def _entries() -> list[tuple[int, int, Path]]:
    found = []
    with contextlib.suppress(OSError):
        for path in folder().glob("*.tiles"):
            with contextlib.suppress(OSError):
                status = path.stat()
                found.append((status.st_mtime_ns, status.st_size, path))
    return sorted(found)


def size() -> int:
    """The bytes that the copies take now."""
    return sum(each[1] for each in _entries())


def _account(written: int) -> None:
    """Listing a large cache is slow, so it is trimmed to 98 % and looked at again after a further 1 %."""
    added = _added.get(folder(), bound()) + written
    _added[folder()] = added
    if added > bound() // 100:
        _added[folder()] = 0
        trim(bound() * 98 // 100)


def trim(keep: int = 0) -> None:
    """Remove the least recently used entries until at most `keep` bytes remain."""
    entries = _entries()
    total = sum(each[1] for each in entries)
    for _, length, path in entries:
        if total <= keep:
            break
        with contextlib.suppress(OSError):
            path.unlink()
        total -= length
    with contextlib.suppress(OSError):
        remove_leftovers(folder())

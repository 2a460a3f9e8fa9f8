"""A short text that changes whenever a raster does, made without reading its content."""

import hashlib
import os
import stat
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from vegaview.base import limits
from vegaview.base.errors import FileError
from vegaview.io import companions

_ALWAYS_LISTED = 1000
_RESTS_PER_LISTING = 20


class _Listing(NamedTuple):
    top: str
    digest: str
    trusted_until: float


_large_folders: dict[str, _Listing] = {}


def signature(path: Path) -> str:
    """The path, size, times and inode of a file, with those of its ENVI header or of all files in a Zarr folder."""
    path = companions.main_file(path)
    status = path.stat()
    own = f"{os.path.abspath(path)!a} {_state(status)}"
    if stat.S_ISDIR(status.st_mode):
        return f"{own} {_folder_digest(os.path.abspath(path))}"
    if "LSASAF" in path.name and not path.suffix:  # an archive has thousands, and none has a header
        return own
    header = companions.header_of(path)
    return f"{own} {_state(header.stat())}" if header else own


def _state(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def _folder_digest(folder: str) -> str:
    """A digest of the state of every file under a folder.

    Each date of a series asks for it, so a folder of over 1,000 files is listed anew only when its top level changes,
    or after twenty times as long as its last listing took. That keeps listing to a twentieth of the time.
    """
    with os.scandir(folder) as items:
        top = " ".join(sorted(_state(item.stat(follow_symlinks=False)) for item in items))
    last, started = _large_folders.get(folder), monotonic()
    if last and last.top == top and started < last.trusted_until:
        return last.digest
    digest, count, waiting, visited = hashlib.sha256(), 0, [folder], set()
    while waiting:
        with os.scandir(waiting.pop()) as items:
            for item in sorted(items, key=lambda each: each.name):
                try:
                    status = item.stat()
                except FileNotFoundError:  # a writer's temporary file, or a link to nothing
                    continue
                digest.update(f"{item.name!a} {_state(status)}\n".encode())
                count += 1
                identity = status.st_dev, status.st_ino or item.path
                if stat.S_ISDIR(status.st_mode) and identity not in visited:
                    visited.add(identity)
                    waiting.append(item.path)
        if count > limits.ZARR_FILES:
            raise FileError(folder, f"has more files than the limit of {limits.ZARR_FILES:,}")
    found, ended = digest.hexdigest()[:32], monotonic()
    if count > _ALWAYS_LISTED:
        _large_folders[folder] = _Listing(top, found, ended + _RESTS_PER_LISTING * (ended - started))
    return found

"""Whole files: fetched into a hidden folder, resumed after a cut or a kill, checked, and only then given their name."""

import contextlib
import glob
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import httpx

from vegaview.base import limits
from vegaview.base.errors import FileError, os_cause
from vegaview.io.containers.hdf5_plain import MAGIC, stated_size
from vegaview.remote.net.client import Advanced, Client
from vegaview.remote.net.failures import Garbled, Refused, ServiceError
from vegaview.remote.net.replies import described, shown

UNFINISHED = ".vegaview-unfinished"
"""The folder, inside a download's own, for what has not all arrived yet."""
_DATA = (MAGIC, b"CDF\x01", b"CDF\x02", b"BZh")
_HEAD = 520


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure of the system, such as a full disk, into a sentence about a file."""
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written: {os_cause(error)}") from error


def is_whole(path: Path) -> bool:
    """Whether a file begins like HDF5, NetCDF or bz2, and is as long as an HDF5 header says."""
    try:
        with open(path, "rb") as stream:
            head, size = stream.read(_HEAD), stream.seek(0, 2)
    except OSError:
        return False
    return _is_data(head) and not size < (stated_size(head) or 0) <= limits.DOWNLOAD_BYTES


def _is_data(head: bytes) -> bool:
    return head.startswith(_DATA) or head[512:_HEAD] == MAGIC


def fetch_file(client: Client, url: str, authorization: str | None, target: Path, folder: Path, listed: int) -> None:
    """Downloads one HDF5, NetCDF or bz2 file to `target`, which lies under `folder`.

    `listed` is about its size, or 0. A reply that states no length may be only so much longer.
    """
    transfer = _Transfer(client, url, authorization, folder / UNFINISHED / target.name, listed)
    with writing(target):
        (folder / UNFINISHED).mkdir(parents=True, exist_ok=True)
        part = client.retrying(url, transfer.once)
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(part, target)


def peek_file(client: Client, url: str, authorization: str | None) -> None:
    """Reads only the start of a file. Raises ServiceError unless that is data."""

    def once() -> None:
        headers = {"Range": f"bytes=0-{_HEAD - 1}", "Accept-Encoding": "identity"}
        with client.opened(url, headers=headers, authorization=authorization) as response:
            head = next(client.chunks(response, limits.DOWNLOAD_BYTES), b"")
        if not _is_data(head):
            raise Garbled(f"{shown(url)} sent {described(head)} in place of the data")

    client.retrying(url, once)


class _Transfer:
    """The part on disk is named after the edition of the file, so that two editions are never joined."""

    def __init__(self, client: Client, url: str, authorization: str | None, stem: Path, listed: int) -> None:
        self._client, self._url, self._authorization, self._stem = client, url, authorization, stem
        self._furthest, self._listed = 0, listed

    def once(self) -> Path:
        part = next(self._stem.parent.glob(f"{glob.escape(self._stem.name)}.*.part"), None)
        # The last byte is asked for again, so that the range is valid even if the part is already whole.
        offset = max(part.stat().st_size - 1, 0) if part else 0
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={offset}-"} if offset else {})
        try:
            with self._client.opened(self._url, headers=headers, authorization=self._authorization) as response:
                start, total = _extent(response)
                own = self._stem.with_name(f"{self._stem.name}.{_edition(response, total)}.part")
                if part and (own != part or start != offset):
                    part.unlink()
                if start and (own != part or start != offset):
                    raise Garbled(f"{shown(self._url)} sent another part of the file than was asked for")
                self._append(response, own, start, total)
        except Refused as refusal:
            if refusal.status != 416 or not part:
                raise
            part.unlink()
            raise Garbled(f"{shown(self._url)} has become shorter") from None
        if not is_whole(own):
            own.unlink()
            raise Garbled(f"{shown(self._url)} sent a file that is cut short")
        return own

    def _append(self, response: httpx.Response, part: Path, start: int, total: int | None) -> None:
        size, head, limit = start, b"", limits.DOWNLOAD_BYTES
        if total is None and self._listed:
            limit = min(limit, 2 * self._listed + limits.REPLY_BYTES)
        try:
            with open(part, "r+b" if start else "wb", buffering=0) as stream:
                stream.seek(start)
                for chunk in self._client.chunks(response, limit - start):
                    if not start and len(head) < _HEAD:
                        head = (head + chunk)[:_HEAD]
                        if len(head) == _HEAD and not _is_data(head):
                            break
                    view = memoryview(chunk)
                    while view:
                        view = view[stream.write(view) :]
                    size += len(chunk)
                else:
                    if total is not None and size < total:
                        raise httpx.ReadError("cut short")
                os.fsync(stream.fileno())
        except httpx.TransportError:
            if size > max(self._furthest, start + 1) and response.status_code == 206:
                self._furthest = size
                raise Advanced(f"{shown(self._url)} broke off") from None
            raise
        except ServiceError:  # it is past the limit, so no later run could finish it
            part.unlink()
            raise
        finally:
            is_foreign = not start and not _is_data(head)
            if is_foreign:
                part.unlink(missing_ok=True)
        if is_foreign:
            raise Garbled(f"{shown(self._url)} sent {described(head)} in place of the data")


def _extent(response: httpx.Response) -> tuple[int, int | None]:
    """Where in the file a reply begins, and the file's size if the reply gives it."""
    if response.status_code == 206:
        return content_range(response)
    length = response.headers.get("Content-Length", "")
    return 0, int(length) if length.isdigit() and "Content-Encoding" not in response.headers else None


def content_range(response: httpx.Response) -> tuple[int, int | None]:
    """The first byte of a partial reply, and the size of its file if that is stated."""
    found = re.fullmatch(r"bytes[ =](\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", "").strip())
    if not found:
        raise Garbled(f"{shown(str(response.url))} sent a part of a file without saying which")
    return int(found[1]), None if found[2] == "*" else int(found[2])


def _edition(response: httpx.Response, total: int | None) -> str:
    mark = response.headers.get("ETag") or response.headers.get("Last-Modified")
    return hashlib.sha256(f"{mark} {total}".encode()).hexdigest()[:12]

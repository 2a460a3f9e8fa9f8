"""Cuts a box out of a cloud-optimised GeoTIFF (COG), fetching only its header and the tiles under the box.

GDAL decodes the file, but never sees the network: its bytes come through our client, with its retries and limits.
"""

import io
import os
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader, MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits
from vegaview.base.errors import FileError, Unreadable
from vegaview.base.output import whole_file
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import projection_from
from vegaview.grid.window import Window
from vegaview.io.conventions.modis_grid import on_modis_sphere
from vegaview.remote.areas import Area
from vegaview.remote.net.client import Client
from vegaview.remote.net.failures import Garbled, Refused, ServiceError
from vegaview.remote.net.replies import described, shown
from vegaview.remote.net.transfers import content_range, writing

Signer = Callable[[str, bool], tuple[str, str | None]]
"""From a file's address, and whether the last token was refused, to the address to ask and its Authorization."""

_PAGE = 8 << 10
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PIXELS_AT_ONCE = 1 << 21
_BLOCK_PIXELS = 1 << 26


@dataclass(frozen=True)
class Band:
    """A remote file of one layer, and what its cut is to state. A scale or fill of None is taken from the file."""

    url: str
    name: str
    scale: float | None = None
    offset: float = 0.0
    fill: float | None = None
    tags: dict[str, str] = field(default_factory=dict)
    aligned_to: float = 0
    """The edges of the cut are multiples of this many metres."""


class _RemoteFile(io.RawIOBase):
    """A file on a server, read by ranges. A failure is kept in `failure`, since GDAL would swallow it."""

    def __init__(self, client: Client, url: str, sign: Signer, scratch: Path) -> None:
        self._client, self._url, self._sign, self._scratch = client, url, sign, scratch
        self._held: dict[int, bytes] = {}
        self._tiles: list[int] = []
        self._copy: IO[bytes] | None = None
        self._position = self._size = 0
        self.failure: BaseException | None = None
        self._fetch(0, _PAGE)

    def release(self) -> None:
        """Drops the copy that was made of a whole file. GDAL calls `close` each time that it has had a look."""
        if self._copy:
            self._copy.close()

    def close(self) -> None:
        self._position = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        end = self._size if size is None or size < 0 else min(self._position + size, self._size)
        parts = []
        try:
            while self._position < end and not self.failure:
                if not (part := self._known(self._position, end)):
                    self._fetch(self._position, max(end, self._position + _PAGE))
                parts.append(part)
                self._position += len(part)
        except BaseException as error:
            self.failure = error
        return b"".join(parts)

    def prefetch(self, spans: list[tuple[int, int]]) -> None:
        """Holds these tiles in place of the last ones. Neighbours are fetched in one request."""
        for start in self._tiles:
            self._held.pop(start, None)
        merged: list[list[int]] = []
        for start, end in sorted(spans):
            start, end = max(start - 4, 0), min(end + 4, self._size)  # a COG has 4 bytes around each tile
            if merged and start - merged[-1][1] < 1024 and end - merged[-1][0] < limits.REPLY_BYTES // 4:
                merged[-1][1] = max(end, merged[-1][1])
            else:
                merged.append([start, end])
        self._tiles = []
        for start, end in merged:
            start += len(self._known(start, end))
            if start < end:
                self._fetch(start, end)
                self._tiles.append(start)

    def _known(self, start: int, end: int) -> bytes:
        if self._copy:
            self._copy.seek(start)
            return self._copy.read(end - start)
        for first, data in self._held.items():
            if first <= start < first + len(data):
                return data[start - first : end - first]
        return b""

    def _fetch(self, start: int, end: int) -> None:
        end = min(end, start + limits.REPLY_BYTES, self._size or end)
        for is_stale in (False, True, True):
            url, authorization = self._sign(self._url, is_stale)
            try:
                return self._client.retrying(url, lambda: self._once(url, authorization, start, end))  # noqa: B023
            except Refused as refusal:
                last = refusal
                if refusal.status not in (401, 403) or (url == self._url and not authorization):
                    break
        raise last

    def _once(self, url: str, authorization: str | None, start: int, end: int) -> None:
        headers = {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
        with self._client.opened(url, headers=headers, authorization=authorization) as response:
            if response.status_code != 206:
                return self._keep_whole(self._client.chunks(response, limits.DOWNLOAD_BYTES))
            (first, size), data = content_range(response), self._client.body(response)
        if first != start or not data or size is None or self._size not in (0, size):
            raise Garbled(f"{shown(url)} sent another part of the file than was asked for")
        if not start:
            self._check_start(data)
        self._size, self._held[start] = size, data

    def _keep_whole(self, chunks: Iterator[bytes]) -> None:
        """A server that knows no ranges sends all of the file, which then waits on disk."""
        first = next(chunks, b"")
        self._check_start(first)
        copy = tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
        try:
            copy.write(first)
            copy.writelines(chunks)
            copy.flush()
        except BaseException:
            copy.close()
            raise
        self._copy, self._size = copy, copy.tell()

    def _check_start(self, data: bytes) -> None:
        if not data.startswith(_TIFF):
            raise Garbled(f"{shown(self._url)} sent {described(data)} in place of a GeoTIFF")


def cut_cog(client: Client, band: Band, sign: Signer, area: Area, target: Path) -> bool:
    """Writes the pixels of an area to a GeoTIFF, as they are stored. False where the file has none of them."""
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        remote = _RemoteFile(client, band.url, sign, target.parent)
    name = f"{uuid.uuid4().hex}.tif"

    def opener(path: str, mode: str = "rb") -> _RemoteFile:
        if path != name:
            raise FileNotFoundError(path)
        return remote

    try:
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_CACHEMAX=16 << 20, GDAL_PAM_ENABLED=False),
            rasterio.open(name, driver="GTiff", opener=opener) as source,
        ):
            window = _window(source, area, band)
            if window:
                _Cut(source, remote, window, band).save(target)
            return window is not None
    except (RasterioError, Unreadable, ValueError) as error:
        raise remote.failure or ServiceError(f"{shown(band.url)} is not a GeoTIFF that can be read") from error
    except OSError:
        with writing(target):
            raise
    finally:
        remote.release()


def _window(source: DatasetReader, area: Area, band: Band) -> Window | None:
    place, (rows, cols) = source.transform, source.block_shapes[0]
    if source.crs is None or place.b or place.d or rows * cols > _BLOCK_PIXELS:
        raise Unreadable("it is no north-up map in tiles")
    grid = checked_grid(projection_from(source.crs.to_wkt()), place.c, place.f, place.a, -place.e, source.shape)
    return area.window(on_modis_sphere(grid)[0], max(round(band.aligned_to / grid.dx), 1))


class _Cut:
    """Copies a window a few tiles at a time, so that memory does not grow with it."""

    def __init__(self, source: DatasetReader, remote: _RemoteFile, window: Window, band: Band) -> None:
        self._source, self._remote, self._window, self._band = source, remote, window, band

    def save(self, target: Path) -> None:
        """GDAL does not report every failed write, so a small cut is built in memory and a large one is read back."""
        if self._window.size <= _PIXELS_AT_ONCE:
            with MemoryFile() as memory:
                self._write(memory.name)
                with whole_file(target) as stream:
                    shutil.copyfileobj(memory, stream)
            return
        part = target.with_name(f"{target.name}.part")
        try:
            needed = self._window.size * int(self._source.dtypes[0][-2:].lstrip("t")) // 8
            if shutil.disk_usage(target.parent).free < needed:
                raise FileError(target, "cannot be written: no space left on device")
            written = self._write(str(part))
            if not _holds(part, written):
                raise FileError(target, "cannot be written whole; the disk may be full")
            os.replace(part, target)
        finally:
            part.unlink(missing_ok=True)

    def _write(self, path: str) -> list[tuple[Window, int]]:
        source, window, band = self._source, self._window, self._band
        fill = source.nodata if band.fill is None else band.fill
        place = source.transform
        left, top = place.c + window.col * place.a, place.f + window.row * place.e
        tiled = {"tiled": True, "blockxsize": 256, "blockysize": 256} if window.size > 1 << 18 else {}
        with rasterio.open(
            path, "w", driver="GTiff", width=window.width, height=window.height, count=1, dtype=source.dtypes[0],
            crs=source.crs, transform=Affine(place.a, 0, left, 0, place.e, top),
            nodata=fill, compress="deflate", zlevel=1, bigtiff="if_safer", **tiled,
        ) as out:  # fmt: skip
            out.descriptions = [band.name]
            out.scales = [band.scale or source.scales[0]]
            out.offsets = [source.offsets[0] if band.scale is None else band.offset]
            flags = {key: text for key, text in (source.tags() | source.tags(1)).items() if key.startswith("flag_")}
            out.update_tags(**flags, **band.tags, downloaded_from=shown(band.url))
            written = []
            for part in self._parts():
                self._remote.prefetch(self._spans(part))
                data = source.read(1, window=_as_rasterio(part))
                if self._remote.failure:
                    raise self._remote.failure
                out.write(data, 1, window=_as_rasterio(part.inside(window)))
                written.append((part.inside(window), zlib.crc32(data)))
        return written

    def _parts(self) -> Iterator[Window]:
        """The window in rectangles of whole tiles, so that no tile is needed twice."""
        (rows, cols), window = self._source.block_shapes[0], self._window
        width = cols * max(min(_PIXELS_AT_ONCE // (rows * cols), window.width // cols + 2), 1)
        height = rows * max(_PIXELS_AT_ONCE // (rows * width), 1)
        for row in range(window.row // rows * rows, window.row + window.height, height):
            for col in range(window.col // cols * cols, window.col + window.width, width):
                if part := Window(row, col, height, width).overlap(window):
                    yield part

    def _spans(self, part: Window) -> list[tuple[int, int]]:
        (rows, cols), spans = self._source.block_shapes[0], []
        for down in range(part.row // rows, (part.row + part.height - 1) // rows + 1):
            for across in range(part.col // cols, (part.col + part.width - 1) // cols + 1):
                start, size = (
                    int(self._source.get_tag_item(f"BLOCK_{key}_{across}_{down}", "TIFF", bidx=1) or 0)
                    for key in ("OFFSET", "SIZE")
                )
                if size > limits.REPLY_BYTES:
                    raise Unreadable("a tile is past the limit")
                if size:
                    spans.append((start, start + size))
        return spans


def _as_rasterio(window: Window) -> Any:
    return RasterioWindow(window.col, window.row, window.width, window.height)


def _holds(path: Path, written: list[tuple[Window, int]]) -> bool:
    try:
        with rasterio.open(path) as file:
            return all(zlib.crc32(file.read(1, window=_as_rasterio(part))) == check for part, check in written)
    except RasterioError:
        return False

"""Writes GeoTIFF: a band for each field, with scales, no-data and descriptions."""

import shutil
import threading
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window as RasterioWindow

from vegaview.base import limits, times
from vegaview.base.errors import FileError
from vegaview.base.output import whole_file
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.writers.fields import Field


class GeoTiffWriter:
    """Writes one date as a GeoTIFF.

    The file is built, compressed, in memory, because GDAL does not report every failed write.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        fields: Mapping[str, Field],
        date: datetime,
        *,
        period: tuple[datetime, datetime] | None = None,
    ) -> None:
        if grid.width * grid.height > limits.PIXELS_IN_MEMORY:
            raise FileError(
                path, f"would hold more than {limits.PIXELS_IN_MEMORY:,} pixels; choose a region, or NetCDF"
            )
        self._path, self._fields, self._lock = path, fields, threading.Lock()
        self._dtype = np.result_type(np.int16, *(field.dtype for field in fields.values()))
        self._fill = np.nan if self._dtype.kind == "f" else np.iinfo(self._dtype).min
        self._memory = MemoryFile()
        self._file = self._memory.open(
            driver="GTiff", width=grid.width, height=grid.height, count=len(fields), dtype=self._dtype,
            crs=grid.projection.definition, transform=Affine(grid.dx, 0, grid.left, 0, -grid.dy, grid.top),
            nodata=self._fill, compress="deflate", zlevel=1, interleave="band", blockysize=8,
        )  # fmt: skip
        self._file.descriptions = [field.name for field in fields.values()]
        self._file.scales = [field.attrs.get("scale_factor", 1.0) for field in fields.values()]
        self._file.offsets = [field.attrs.get("add_offset", 0.0) for field in fields.values()]
        self._file.units = [field.attrs.get("units", "") for field in fields.values()]
        for band, field in enumerate(fields.values(), 1):
            tags = {key: " ".join(map(str, np.ravel(value))) for key, value in field.attrs.items() if "flag" in key}
            self._file.update_tags(band, **tags, default_screen=field.attrs.get("default_screen", ""))
        if date != times.UNDATED:
            self._file.update_tags(time_coverage_start=date.isoformat())  # readers take this for the date
        if period:
            self._file.update_tags(**{stamp.PERIOD: "/".join(edge.isoformat() for edge in period)})

    def write(self, strip: Window, fields: Mapping[str, np.ndarray], time: int = 0) -> None:
        """Stores one window of every field, given by role. It is safe to call from several threads."""
        for band, (role, field) in enumerate(self._fields.items(), 1):
            data = fields[role].astype(self._dtype)
            if field.fill is not None:
                data[fields[role] == field.fill] = self._fill
            with self._lock:
                self._file.write(data, band, window=RasterioWindow(strip.col, strip.row, strip.width, strip.height))

    def finish(self, marks: dict[str, str]) -> None:
        """Adds the stamp's attributes and gives the file its name."""
        self._file.update_tags(**marks)
        self._file.close()
        with whole_file(self._path) as stream:
            shutil.copyfileobj(self._memory, stream)
        self.discard()

    def discard(self) -> None:
        """Drops the unfinished file. After `finish` it does nothing."""
        self._file.close()
        self._memory.close()

"""The attributes that mark a raster as ours. They are the same in HDF5, NetCDF and GeoTIFF."""

import json
import re
from datetime import datetime
from typing import Any

from vegaview.base.errors import FileError, Unreadable
from vegaview.base.version import __version__
from vegaview.io.containers.container import Attrs, number, text

FORMAT_VERSION = 1
MARK = "VEGAVIEW_FORMAT"
VERSION = "VEGAVIEW_VERSION"
PROVENANCE = "VEGAVIEW_PROVENANCE"
FINGERPRINT = "VEGAVIEW_FINGERPRINT"
ALGORITHM = "VEGAVIEW_ALGORITHM"
NOTES = "VEGAVIEW_NOTES"
SIMULATED = "VEGAVIEW_SIMULATED"
SOURCE = "VEGAVIEW_SOURCE"
LAI_KIND = "VEGAVIEW_LAI_KIND"
CADENCE = "VEGAVIEW_CADENCE"
PRODUCT = "VEGAVIEW_PRODUCT"
MAIN = "VEGAVIEW_MAIN"
"""The name of the layer to show first, in a derived file of several."""
LOOK = "vegaview_look"
"""The attribute of a variable that holds a derived quantity, as `product.looks.Look` writes it."""
PIXEL = "VEGAVIEW_PIXEL_SIZE"
PERIOD = "VEGAVIEW_PERIOD"
CODES = "VEGAVIEW_CODES"
DISCLAIMER = "Made with vegaview. LSA SAF did not produce this file."
_SHORT = (VERSION, FINGERPRINT, ALGORITHM, NOTES, SIMULATED, SOURCE, LAI_KIND, CADENCE, PRODUCT, MAIN)


class NewerVersion(Unreadable):
    """A stamp of a later format than this vegaview reads. `Raster` reports it as NewerFormat."""


class NewerFormat(FileError):
    """A file that a later vegaview wrote, in a format that this one does not read."""


def make(provenance: dict[str, Any], simulated: bool, notes: list[str] | None = None) -> dict[str, str]:
    """The attributes for a new file: our version, the provenance, any notes and the mark of simulated data."""
    stamp = {MARK: str(FORMAT_VERSION), VERSION: __version__, "VEGAVIEW_DISCLAIMER": DISCLAIMER}
    if simulated:
        stamp[SIMULATED] = "SIMULATED DATA, not observations"
    if notes:
        stamp[NOTES] = " | ".join(notes)
    return stamp | {PROVENANCE: json.dumps(provenance, separators=(",", ":"))}


def read(attrs: Attrs) -> dict[str, str]:
    """The stamp without its long provenance; empty for others' files. Raises NewerVersion for a later format."""
    version = number(attrs, MARK)
    if version is None:
        return {}
    if version > FORMAT_VERSION:
        raise NewerVersion(f"it has format version {version}, newer than this vegaview reads; update vegaview")
    return {MARK: str(version)} | {name: str(value) for name in _SHORT if (value := attrs.get(name)) is not None}


def period(attrs: Attrs) -> tuple[datetime, datetime] | None:
    """The period that a GeoTIFF of ours states as "start/end", if it does."""
    start, _, end = text(attrs, PERIOD).partition("/")
    try:
        return datetime.fromisoformat(start), datetime.fromisoformat(end)
    except ValueError:
        return None


def codes(attrs: Attrs) -> tuple[tuple[int, str], ...]:
    """An algorithm's own codes and their meanings, which an HDF5 file of ours lists as "-80 no fit | -81 …"."""
    return tuple((int(code), words.strip()) for code, words in re.findall(r"(-\d+) ([^|]+)", text(attrs, CODES)))


def notes(stamp: dict[str, str]) -> tuple[str, ...]:
    """The assumptions that a stamp lists."""
    return tuple(stamp[NOTES].split(" | ")) if stamp.get(NOTES) else ()

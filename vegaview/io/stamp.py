"""The attributes that mark a raster as ours. They are the same in HDF5, NetCDF and GeoTIFF."""

import json
from typing import Any

from vegaview.base.errors import Unreadable
from vegaview.base.version import __version__
from vegaview.io.containers.container import Attrs, number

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
PIXEL = "VEGAVIEW_PIXEL_SIZE"
DISCLAIMER = "Made with vegaview. LSA SAF did not produce this file."
_SHORT = (VERSION, FINGERPRINT, ALGORITHM, NOTES, SIMULATED, SOURCE, LAI_KIND, CADENCE, PRODUCT)


def make(provenance: dict[str, Any], simulated: bool, notes: list[str] | None = None) -> dict[str, str]:
    stamp = {MARK: str(FORMAT_VERSION), VERSION: __version__, "VEGAVIEW_DISCLAIMER": DISCLAIMER}
    if simulated:
        stamp[SIMULATED] = "SIMULATED DATA, not observations"
    if notes:
        stamp[NOTES] = " | ".join(notes)
    return stamp | {PROVENANCE: json.dumps(provenance, separators=(",", ":"))}


def read(attrs: Attrs) -> dict[str, str]:
    """The stamp without its long provenance; empty for others' files."""
    version = number(attrs, MARK)
    if version is None:
        return {}
    if version > FORMAT_VERSION:
        raise Unreadable(f"it has format version {version}, newer than this vegaview reads; update vegaview")
    return {MARK: str(version)} | {name: str(value) for name in _SHORT if (value := attrs.get(name)) is not None}


def notes(stamp: dict[str, str]) -> tuple[str, ...]:
    return tuple(stamp[NOTES].split(" | ")) if stamp.get(NOTES) else ()

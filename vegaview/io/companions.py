"""Rasters that are more than one file: ENVI's pairs, Zarr's folders, and the side files that programs leave."""

import glob
import os
from pathlib import Path

ZARR_MARKS = frozenset({"zarr.json", ".zgroup", ".zarray", ".zmetadata"})
"""A folder that holds one of these is Zarr."""
RECEIPT, CREDIT = "vegaview-download.json", "vegaview-credit.txt"
"""What a download leaves in its folder, for programs and for people."""
_SIDE_FILES = (".aux.xml", ".idx", ".ovr", ".msk", ".sta", ".enp", ".tfw", ".gbx9", ".ncx4", RECEIPT, CREDIT)
_USUAL_DATA = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin", ".envi")
_NEVER_DATA = {
    ".hdr", ".bz2", ".h5", ".hdf5", ".hdf", ".nc", ".nc4", ".tif", ".tiff", ".jp2", ".csv", ".tsv", ".txt", ".xls",
    ".xlsx", ".ods", ".zip", ".xml", ".json", ".geojson", ".prj", ".shp", ".shx", ".dbf", ".kml", ".png", ".jpg",
    ".pdf", ".md", ".log", ".qml", ".roi", ".met",
}  # fmt: skip


def is_zarr(folder: Path) -> bool:
    """Whether a folder is a Zarr group or array."""
    return any(os.path.isfile(folder / name) for name in ZARR_MARKS)


def is_header(path: Path) -> bool:
    """Whether a file is named like an ENVI header."""
    return path.name[-4:].lower() == ".hdr"


def is_side_file(name: str) -> bool:
    """Whether a name is that of an index, overview or the like, which a program keeps beside a raster."""
    return name.lower().endswith(_SIDE_FILES)


def header_of(path: Path) -> Path | None:
    """The header of an ENVI data file: "a.img.hdr" or "a.hdr" for "a.img"."""
    if path.suffix.lower() in _NEVER_DATA or is_side_file(path.name):
        return None
    whole = os.fspath(path)
    for stem in dict.fromkeys((whole, whole.removesuffix(path.suffix))):
        for ending in (".hdr", ".HDR"):
            if os.path.isfile(stem + ending):
                return Path(stem + ending)
    return None


def data_of(header: Path) -> Path | None:
    """The file that a header describes. ENVI also writes headers for TIFFs, which describe themselves."""
    stem = os.fspath(header)[:-4]
    for ending in (*_USUAL_DATA, *map(str.upper, _USUAL_DATA), ".tif", ".tiff"):
        if os.path.isfile(stem + ending):
            return Path(stem + ending)
    others = map(Path, sorted(glob.glob(glob.escape(stem) + ".*")))
    return next((path for path in others if path.is_file() and header_of(path) == header), None)


def main_file(path: Path) -> Path:
    """What to open for a file that the user chose: a header's data file, the folder of Zarr's metadata, or itself."""
    if path.name in ZARR_MARKS:
        return path.parent
    if is_header(path):
        return data_of(path) or path
    return path

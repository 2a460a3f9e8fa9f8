"""Which container a file is, by its first bytes."""

import contextlib
import re
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.io import companions, stamp
from vegaview.io.cache import repacked
from vegaview.io.containers import hdf5_plain, unpack
from vegaview.io.containers.container import Container

RASTER_SUFFIXES = (
    ".bz2", ".h5", ".hdf5", ".hdf", ".nc", ".nc4", ".tif", ".tiff", ".grib", ".grib1", ".grib2", ".grb", ".grb1",
    ".grb2", ".zarr", ".hdr", ".img", ".bsq", ".bil", ".bip", ".envi", ".jp2",
)  # fmt: skip
_GRIB = re.compile(rb"(?s).{0,400}?GRIB...[\x01\x02]")  # a bulletin's heading may come first
_HDF4, _NETCDF3 = b"\x0e\x03\x13\x01", (b"CDF\x01", b"CDF\x02")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_JPEG_2000 = b"\0\0\0\x0cjP  \r\n\x87\n"
_FOREIGN = (
    (
        rb"(?is)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml.*<error)",
        "is a web page, not data: the download probably failed, or needed a login",
    ),
    (rb'(?i)\s*\{\s*"(error|detail|message)', "is a server's error message, not data: the download failed"),
    (rb"version https://git-lfs", "is a Git LFS pointer, not the data"),
    (rb"PK\x03\x04", "is a zip archive; unpack it first"),
    (rb"\x1f\x8b", "is a gzip archive; unpack it first"),
    (rb"CDF\x05", "is NetCDF in the CDF-5 form; convert it with nccopy -k nc4"),
    (rb"\0{64}", "begins with zeros: it is probably still being downloaded"),
)


class NotRaster(FileError):
    """A file in none of the raster formats. It may still be a table."""


def _from_bz2(path: Path) -> Container:
    from vegaview.io.containers.hdf5 import Unpacked

    return Unpacked(unpack.unpacked(path))


def _open_hdf5(path: Path, size: int) -> Container:
    with contextlib.suppress(hdf5_plain.NotPlain):
        return hdf5_plain.PlainHdf5(path, size)
    from vegaview.io.containers.hdf5 import Hdf5

    container = Hdf5(path)
    if not container.has_huge_chunks:
        return container
    container.close()
    return repacked.cached(path, lambda: Hdf5(path))


def open_container(path: Path) -> Container:
    """Opens a file as the container that its content shows it to be."""
    path = companions.main_file(path)
    try:
        with open(path, "rb", buffering=0) as stream:
            head = stream.read(520)
            size = stream.seek(0, 2)
    except (IsADirectoryError, PermissionError):  # the second is what Windows says of a folder
        if not companions.is_zarr(path):
            raise
        from vegaview.io.containers.zarr_folder import ZarrFolder

        return ZarrFolder(path)
    if head.startswith(unpack.MAGIC):
        return repacked.cached(path, lambda: _from_bz2(path))
    if hdf5_plain.MAGIC in (head[:8], head[512:]):
        stated = hdf5_plain.stated_size(head) or 0
        if size < max(stated, 64):
            raise FileError(
                path,
                f"is incomplete: {size:,} of {max(stated, 64):,} bytes (a download that "
                "stopped, or still being written)",
            )
        return _open_hdf5(path, size)
    if head.startswith(_HDF4):
        from vegaview.io.containers.hdf4 import Hdf4

        return Hdf4(path)
    if head.startswith(_NETCDF3):
        from vegaview.io.containers.netcdf3 import NetCdf3

        return NetCdf3(path)
    if head.startswith(_TIFF):
        from vegaview.io.containers.tiff import GeoTiff

        return GeoTiff(path)
    if head.startswith(_JPEG_2000):
        from vegaview.io.containers.tiff import Jpeg2000

        return Jpeg2000(path)
    return _open_other(path, head)


def _open_other(path: Path, head: bytes) -> Container:
    """Opens a file that no first bytes identify, or says what it is."""
    if not head:
        raise FileError(path, "is empty")
    if _GRIB.match(head):
        from vegaview.io.containers.grib import Grib

        return Grib(path)
    if header := companions.header_of(path):
        with open(header, "rb") as stream:
            if b"ENVI" not in stream.read(16):
                raise NotRaster(path, f"has a header, {header.name}, that is not ENVI's; convert it to GeoTIFF")
        from vegaview.io.containers.envi import Envi

        return Envi(path, header)
    if companions.is_header(path) and head.startswith(b"ENVI"):
        raise FileError(path, "is an ENVI header whose data file is missing")
    if path.suffix.lower() in (".img", ".bsq", ".bil", ".bip", ".envi") and not head.startswith(b"EHFA"):
        raise FileError(path, f"may be ENVI data, but its header {path.stem}.hdr is missing")
    for pattern, cause in _FOREIGN:
        if re.match(pattern, head):
            raise NotRaster(path, cause)
    known = "HDF5, NetCDF, HDF4, GeoTIFF, JPEG 2000, ENVI, GRIB, Zarr, or bz2 around HDF5"
    raise NotRaster(path, f"is not a format that vegaview reads ({known})")


def is_ours(path: Path) -> bool:
    """Whether an LSA SAF-style HDF5 file bears our stamp, without the cost of unpacking all of it."""
    with open(path, "rb") as stream:
        head = stream.read(1 << 16)
    if head.startswith(unpack.MAGIC):
        head = unpack.head(path, 1 << 16)
    return stamp.MARK.encode() in head


def is_table(path: Path) -> bool:
    """Whether a file is to be read as a table: it is no raster, and is not named like one."""
    if not path.is_file() or path.suffix.lower() in RASTER_SUFFIXES or "LSASAF" in path.name.upper():
        return False
    if path.name in companions.ZARR_MARKS or companions.header_of(path):
        return False
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        head = stream.read(520)
        return not (head.startswith((unpack.MAGIC, hdf5_plain.MAGIC, _HDF4, *_NETCDF3, *_TIFF)) or _GRIB.match(head))
    return True

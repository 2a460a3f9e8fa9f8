"""Which kind of vector file a path is, by its content, and its features with their names."""

import contextlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import numpy as np

from vegaview.base.errors import FileError, Unreadable
from vegaview.base.text import listed, read_bytes
from vegaview.grid.regions import Region
from vegaview.io.vectors.binary_vectors import SHAPEFILE_MAGIC, SIDECARS, SQLITE_MAGIC, read_geopackage, read_shapefile
from vegaview.io.vectors.features import DEGREES, Feature, VectorFile, check_limits, in_degrees, name_features
from vegaview.io.vectors.text_vectors import read_geojson, read_kml

VECTOR_BYTES = 256 << 20
"""The limit for a shapefile's .shp or .dbf, a GeoPackage, and all that a zip archive unpacks to."""

SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".geojson", ".json", ".zip")
"""The endings to offer in a file dialog."""
_IN_ARCHIVES = (".shp", ".gpkg", ".kml", ".geojson")
_ZIP_MAGIC = b"PK\x03\x04"
_HEAD_BYTES = 1 << 16
_GEOJSON_TYPE = re.compile(r'"type"\s*:\s*"(Feature(Collection)?|GeometryCollection|(Multi)?(Polygon|Point))"')
_Layers = tuple[dict[str, list[Feature]], list[str]]
"""Features by their layer's name, and notes."""


def _as_text(head: bytes) -> str:
    """The ASCII of a file's first bytes, whatever their encoding."""
    return head[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", "ignore").lstrip()


def _is_kml(text: str) -> bool:
    return text.startswith("<") and re.search(r"<(\w+:)?(kml|Placemark)\b", text) is not None


def is_vector(path: Path) -> bool:
    """Whether a file is a shapefile, GeoPackage, KML or GeoJSON, or a zip archive that holds one."""
    if not path.is_file():
        return False
    if path.suffix.lower() in (*_IN_ARCHIVES, ".kmz") or (path.suffix.lower() in SIDECARS and _beside(path, ".shp")):
        return True
    with contextlib.suppress(OSError, zipfile.BadZipFile, NotImplementedError, ValueError), open(path, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
        if head.startswith(_ZIP_MAGIC):
            return bool(_vector_members(zipfile.ZipFile(stream)))
        text = _as_text(head)
        is_geojson = text.startswith("{") and _GEOJSON_TYPE.search(text) is not None
        return is_geojson or _is_kml(text) or (head.startswith(SQLITE_MAGIC) and head[68:70] == b"GP")
    return False


def read_region(path: Path) -> Region:
    """All the file's polygons as one region. A path of the form FILE#NAME gives only the feature of that name."""
    whole = str(path)
    if not path.exists():
        for mark in re.finditer("#", whole):
            if (file := Path(whole[: mark.start()])).is_file():
                return read_vectors(file).region_named(whole[mark.end() :])
    return read_vectors(path).region()


def read_regions(path: Path) -> list[Region]:
    """A region for each of the file's features that has a polygon, under the feature's name."""
    return read_vectors(path).regions()


def read_vectors(path: Path, name_field: str | None = None, encoding: str | None = None) -> VectorFile:
    """The features of all a file's layers, named after `name_field` or the likeliest field."""
    main = path
    if path.suffix.lower() in SIDECARS:
        main = _beside(path, ".shp") or path
    data = read_bytes(main, VECTOR_BYTES)
    if data.startswith(_ZIP_MAGIC):
        layers, notes = _read_archive(path, data, encoding)
    else:
        beside = {suffix: _beside(main, suffix) for suffix in SIDECARS} if data.startswith(SHAPEFILE_MAGIC) else {}
        sidecars = {suffix: read_bytes(file, VECTOR_BYTES) for suffix, file in beside.items() if file}
        layers, notes = _read_one(main, data, sidecars, encoding)
    features = [feature for layer in layers.values() for feature in layer]
    check_limits(path, len(features), sum(len(feature.vertices) for feature in features))
    for name, layer in layers.items():
        notes += name_features(path, layer, name_field, name)
    if len(layers) > 1:
        notes.append(f"all {len(layers)} layers are read: {listed(list(layers))}")
    notes += _check_places(path, features)
    return VectorFile(path, features, tuple(dict.fromkeys(notes)))


def _beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another ending, in either letter case, unless it is empty."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((each for each in candidates if each.is_file() and each.stat().st_size), None)


def _read_one(path: Path, data: bytes, sidecars: Mapping[str, bytes], encoding: str | None) -> _Layers:
    text = _as_text(data)
    if data.startswith(SQLITE_MAGIC):
        return read_geopackage(path, data)
    if data.startswith(SHAPEFILE_MAGIC):
        features, notes = read_shapefile(path, {".shp": data, **sidecars}, encoding)
    elif _is_kml(text):
        features, notes = read_kml(path, data, encoding)
    elif text.startswith("{") or path.suffix.lower() in (".geojson", ".json"):
        features, notes = read_geojson(path, data, encoding), []
    else:
        raise FileError(path, "is not a shapefile, GeoPackage, KML or GeoJSON")
    return {path.stem: features}, notes


def _vector_members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    members = map(PurePosixPath, archive.namelist())
    return [each for each in members if each.suffix.lower() in _IN_ARCHIVES and not each.name.startswith("._")]


@contextlib.contextmanager
def _archive(path: Path, data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        yield zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise FileError(path, "is an incomplete, damaged or encrypted zip file") from error


def _read_archive(path: Path, data: bytes, encoding: str | None) -> _Layers:
    with _archive(path, data) as archive:
        if sum(member.file_size for member in archive.infolist()) > VECTOR_BYTES:
            raise FileError(path, f"unpacks to more than the limit of {VECTOR_BYTES >> 20} MiB for a vector file")
        members = _vector_members(archive)
        wanted = (name for name in archive.namelist() if name.lower().endswith((*_IN_ARCHIVES, *SIDECARS)))
        content = {PurePosixPath(name.lower()): archive.read(name) for name in wanted}
    if not members:
        raise FileError(path, "is a zip archive without a shapefile, GeoPackage, KML or GeoJSON")
    layers: dict[str, list[Feature]] = {}
    notes: list[str] = []
    for member in members:
        key = PurePosixPath(str(member).lower())
        sidecars = {each: content[key.with_suffix(each)] for each in SIDECARS if content.get(key.with_suffix(each))}
        own, own_notes = _read_one(path / str(member).lstrip("/"), content[key], sidecars, encoding)
        notes += own_notes
        for name, features in own.items():
            name = path.stem if name == "doc" else name  # the document of every KMZ has that name
            layers[str(member) if name in layers else name] = features
        check_limits(path, sum(map(len, layers.values())))
    return layers, notes


def _check_places(path: Path, features: list[Feature]) -> list[str]:
    """Refuse coordinates that lie on no globe. Features without a coordinate system get degrees, if those fit."""
    notes = []
    for crs in dict.fromkeys(feature.crs for feature in features):
        own = [feature for feature in features if feature.crs == crs]
        vertices = np.vstack([feature.vertices for feature in own])
        try:
            if vertices.size:
                in_degrees(vertices, crs or DEGREES)
        except Unreadable as error:
            cause = "states no coordinate system, and is not in degrees; export it with one (a shapefile's is its .prj)"
            raise FileError(path, str(error) if crs else cause) from error
        if not crs:
            notes.append("no coordinate system is stated, so the coordinates are taken as longitude and latitude")
            for feature in own:
                feature.crs = DEGREES
    return notes

"""Shapefiles and GeoPackages, through GDAL.

GDAL sees only a private copy under a fixed name, whose first bytes have been checked. So it can take a file for no
other format, and finds nothing beside it to follow.
"""

import contextlib
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.io.code_pages import guess_code_page, is_unicode
from vegaview.io.vectors.features import FEATURES, Feature, as_fields, check_limits

SHAPEFILE_MAGIC, SQLITE_MAGIC = b"\0\0\x27\x0a", b"SQLite format 3\0"
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_PLAIN_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND sql LIKE 'CREATE TABLE%'"
_NO_CODE_PAGE = (b"", b"\0", b"\x57")  # in a dBASE header: none, or that of whichever computer wrote the file


@contextlib.contextmanager
def _private_copy(path: Path, parts: Mapping[str, bytes]) -> Iterator[Path]:
    """A folder with the parts, each named "copy" and its ending. GDAL's errors become the user's file's."""
    import sqlite3

    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    with tempfile.TemporaryDirectory(prefix="vegaview-") as folder, warnings.catch_warnings(action="ignore"):
        for suffix, data in parts.items():
            Path(folder, f"copy{suffix}").write_bytes(data)
        try:
            yield Path(folder)
        except (DataSourceError, DataLayerError, sqlite3.Error, shapely.errors.ShapelyError, ValueError) as error:
            raise FileError(path, "is damaged or incomplete") from error


def _read_layer(path: Path, copy: Path, layer: str | None = None, encoding: str | None = None) -> list[Feature]:
    """A layer's features. Their `crs` is empty where the layer states none."""
    import shapely
    from pyogrio import raw

    meta, _, blobs, columns = raw.read(
        copy, layer=layer, encoding=encoding, force_2d=True, max_features=FEATURES + 1, datetime_as_string=True
    )
    if blobs is None:
        return []
    shapes = shapely.from_wkb(blobs, on_invalid="fix")
    check_limits(path, len(shapes), int(shapely.get_num_coordinates(shapes).sum()))
    crs = meta["crs"] or ""
    if re.match(r'\w+\["Undefined', crs):
        crs = ""
    values = [column.tolist() for column in columns]
    features = []
    for at, shape in enumerate(shapes):
        fields = as_fields((name, column[at]) for name, column in zip(meta["fields"], values, strict=True))
        features.append(Feature(fields, crs).add(None if shape is None else shape.__geo_interface__))
    return features


def read_shapefile(path: Path, parts: Mapping[str, bytes], encoding: str | None) -> tuple[list[Feature], list[str]]:
    """The features of a shapefile, from the content of its files by ending; and notes."""
    shapes = parts[".shp"]
    if not shapes.startswith(SHAPEFILE_MAGIC):
        raise FileError(path, "is not a shapefile")
    if len(shapes) < max(2 * int.from_bytes(shapes[24:28]), 100):
        raise FileError(path, "is incomplete")
    if ".shx" not in parts:
        raise FileError(path, "lacks its .shx file; keep the .shp, .shx, .dbf and .prj files together")
    notes = [] if ".dbf" in parts else ["the .dbf file is missing, so the features have no names"]
    stated = not encoding and (".cpg" in parts or parts.get(".dbf", b"")[29:30] not in _NO_CODE_PAGE)
    if ".prj" in parts:  # pyogrio takes it for UTF-8; only names can be outside ASCII
        parts = {**parts, ".prj": parts[".prj"].decode("ascii", "ignore").encode()}
    with _private_copy(path, parts) as folder:
        features = _read_layer(path, folder / "copy.shp", encoding=None if stated else "ISO-8859-1")
    if parts.get(".prj", b"").strip() and features and not features[0].crs:
        raise FileError(path, "has a .prj file that states no coordinate system that GDAL knows")
    return features, notes if stated else notes + _recode(path, features, encoding)


def _recode(path: Path, features: list[Feature], encoding: str | None) -> list[str]:
    """Give fields that were read byte by byte their true code page. Returns notes."""
    texts = dict.fromkeys(text for feature in features for text in feature.fields.values() if not text.isascii())
    data, notes = "\n".join(texts).encode("latin-1"), []
    if not encoding and not is_unicode(data):
        guess = guess_code_page(data)
        encoding = guess.encoding
        notes.append(f"{guess.note}; a .cpg file beside the shapefile can name another code page")
    try:
        for feature in features:
            feature.fields = {
                name: text.encode("latin-1").decode(encoding or "utf-8", "replace").strip()
                for name, text in feature.fields.items()
            }
    except LookupError:
        raise FileError(path, f"cannot be read in the unknown encoding '{encoding}'") from None
    return notes


def read_geopackage(path: Path, data: bytes) -> tuple[dict[str, list[Feature]], list[str]]:
    """The features of a GeoPackage, by layer; and notes."""
    with _private_copy(path, {".gpkg": data}) as folder:
        layers, views = _stored_layers(path, folder / "copy.gpkg")
        found: dict[str, list[Feature]] = {}
        for layer in layers:
            found[layer] = _read_layer(path, folder / "copy.gpkg", layer)
            check_limits(path, sum(map(len, found.values())))
    return found, [f"the layer {name} is a view, and is not read" for name in views]


def _stored_layers(path: Path, copy: Path) -> tuple[list[str], list[str]]:
    """The layers of features that are tables, and those that are views.

    A virtual table or a view can make SQLite open other files. So the copy loses all but its plain tables.
    """
    import sqlite3

    with contextlib.closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        stored = {name.lower() for (name,) in database.execute(_PLAIN_TABLES)}
        if "gpkg_contents" not in stored:
            raise FileError(path, "is an SQLite database, but no GeoPackage")
        names = [
            name for (name,) in database.execute("SELECT table_name FROM gpkg_contents WHERE data_type = 'features'")
        ]
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE type != 'index' AND name NOT IN (" + _PLAIN_TABLES + ")")
        database.commit()
    return [name for name in names if name.lower() in stored], [name for name in names if name.lower() not in stored]

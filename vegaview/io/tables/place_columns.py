"""Places as tables hold them: angles in any notation, and geometries as GeoJSON or WKT."""

import json
import math
import re

import numpy as np

from vegaview.base.text import counted
from vegaview.grid.projections import Sinusoidal, projection_from
from vegaview.io.tables import cells
from vegaview.io.tables.columns import HEMISPHERES, Columns
from vegaview.io.tables.headings import GEOMETRY

_MODIS_GRID = "SR-ORG:6974"  # as Earth Engine names it


def read_places(table: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Each row's longitude and latitude in degrees, both NaN where either is missing."""
    geometry = next((key for key in GEOMETRY if key in table.keys), None)
    if table.has("lat", "lon"):
        lon, lat = _angles(table, "lon"), _angles(table, "lat")
    elif geometry:
        lon, lat = _geometries(table, geometry)
    else:
        for present, absent in (("lat", "lon"), ("lon", "lat")):
            if table.has(present):
                table.note(
                    f"column {table.heading(present)} is not used without {absent}; give --column {absent}=HEADING"
                )
        return np.full(len(table.rows), np.nan), np.full(len(table.rows), np.nan)
    for at in np.flatnonzero((np.abs(lat) > 90) | (lon < -180) | (lon > 360))[:1]:
        cause = f"latitude {lat[at]:g}, longitude {lon[at]:g} is no place; are the columns swapped, or not in degrees?"
        raise table.fail(at, cause)
    if zeros := int(((lon == 0) & (lat == 0)).sum()):
        table.note(f"{counted(zeros, 'row')} at latitude 0, longitude 0, which often stands for an unknown place")
    unknown = np.isnan(lon + lat)
    return np.where(unknown, np.nan, np.where(lon > 180, lon - 360, lon)), np.where(unknown, np.nan, lat)


def _angles(table: Columns, role: str) -> np.ndarray:
    """A coordinate from its column, and from those for its minutes, seconds and hemisphere."""
    angles, heading = table.numbers(role), table.heading(role)
    stem = re.sub(r"_deg(rees)?$", "", table.keys[table.require(role)])

    def beside(*endings: str) -> str | None:
        return next((key for ending in endings if (key := f"{stem}_{ending}") in table.keys), None)

    minutes, seconds = beside("min", "minutes"), beside("sec", "seconds")
    if minutes and not beside("max") and not np.any(np.nan_to_num(angles) % 1):
        parts = np.nan_to_num([table.numbers(key) for key in (minutes, seconds) if key])
        for at in np.flatnonzero(((parts < 0) | (parts > 60)).any(axis=0))[:1]:
            raise table.fail(at, f"the minutes or seconds of {heading} are not between 0 and 60")
        angles = np.copysign(np.abs(angles) + 60.0 ** -np.arange(1, len(parts) + 1) @ parts, angles)
        table.note(f"column {heading} is joined with its minutes and seconds")
    elif table.unit(role) and not any(re.search(r"[\d°'\"] ?[NSEW]$|^[NSEW] ?\d", cell) for cell in table.texts(role)):
        angles, unit = _in_degrees(angles, table.unit(role))
        if unit:
            table.note(f"column {heading} is read as {unit}")
    positive, negative = list(HEMISPHERES[role].lower())
    spellings = (positive + negative, f"{positive}/{negative}", f"{positive}_{negative}")
    letters = beside("hem", "hemisphere", "dir", *spellings) or next((k for k in spellings if k in table.keys), None)
    if letters:
        turned = [cell[:1].lower() == negative for cell in table.texts(letters)]
        angles = np.where(turned, -np.abs(angles), angles)
    return angles


def _geometries(table: Columns, key: str) -> tuple[np.ndarray, np.ndarray]:
    column, places = table.texts(key), {}
    for cell in dict.fromkeys(column):
        try:
            places[cell] = _geometry_place(cell)
        except ValueError:
            raise table.fail(column.index(cell), f"'{cell[:40]}' in column {key} is no GeoJSON or WKT") from None
    lon, lat, extended = np.array([places[cell] for cell in column], float).T
    if extended.any():
        table.note(
            f"{counted(int(extended.sum()), 'row')} with an area in column {key}: a point inside it is the place"
        )
    return lon, lat


def _in_degrees(angles: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    """Angles as degrees north or east, and in words how their unit changed them (empty if it did not)."""
    unit = unit.lower()
    if re.fullmatch(r"rad(ians?)?", unit):
        return np.degrees(angles), "radians"
    if re.fullmatch(r"d{2,3}\.?mm(\.?ss(\.s+)?|\.m+)?", unit):
        packed = np.abs(angles)
        if re.match(r"d+\.", unit):
            packed = np.round(packed * 10_000, 6)
        elif "s" not in unit:
            return np.sign(angles) * (packed // 100 + packed % 100 / 60), "degrees and minutes"
        degrees = packed // 10_000 + packed // 100 % 100 / 60 + packed % 100 / 3600
        return np.sign(angles) * degrees, "degrees, minutes and seconds"
    turned = re.fullmatch(r"(?:°|º|deg(?:rees?)?)?[ _.]*(s|w|south|west)", unit)
    if turned and not (angles < 0).any():  # signed numbers already say which way they go
        return -angles, "degrees south" if turned[1].startswith("s") else "degrees west"
    return angles, ""


def _geometry_place(cell: str) -> tuple[float, float, bool]:
    """A geometry's longitude and latitude, and whether it is an area or a line and not a point.

    The place of an area is a point inside it, and that of an empty geometry NaN. Raises ValueError.
    """
    import shapely

    if cell.lower() in cells.BLANKS:
        return math.nan, math.nan, False
    try:
        node = json.loads(cell) if cell.startswith("{") else None
        if node is not None and not (node.get("coordinates") or node.get("geometries")):
            return math.nan, math.nan, False
        shape = shapely.from_wkt(cell) if node is None else shapely.geometry.shape(node)
        if shape.is_empty:
            return math.nan, math.nan, False
        point = shape.representative_point()
        x, y = point.x, point.y
        if node and (crs := node.get("crs")):
            name = crs["properties"]["name"]
            projection = Sinusoidal() if name == _MODIS_GRID else projection_from(name)
            x, y = map(float, projection.to_lonlat(x, y))
    except (shapely.errors.ShapelyError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(cell) from error
    return x, y, shapely.get_num_coordinates(shape) > 1

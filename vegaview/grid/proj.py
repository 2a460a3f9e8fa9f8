"""What we ask of the PROJ library about a coordinate system given as text. It is imported only when asked."""

import functools
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base.errors import Unreadable

_WGS84 = "EPSG:4326"
_WGS84_AS_CF = {
    "crs_wkt": 'GEOGCRS["WGS 84",DATUM["World Geodetic System 1984",ELLIPSOID["WGS 84",6378137,298.257223563,'
    'LENGTHUNIT["metre",1]]],PRIMEM["Greenwich",0,ANGLEUNIT["degree",0.0174532925199433]],CS[ellipsoidal,2],'
    'AXIS["geodetic latitude (Lat)",north,ORDER[1],ANGLEUNIT["degree",0.0174532925199433]],'
    'AXIS["geodetic longitude (Lon)",east,ORDER[2],ANGLEUNIT["degree",0.0174532925199433]],ID["EPSG",4326]]',
    "semi_major_axis": 6378137.0,
    "semi_minor_axis": 6356752.314245179,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "grid_mapping_name": "latitude_longitude",
}
_SAME_DATUM_DEGREES = 3e-5  # about 3 m, which covers ETRS89, NAD83 and the like
_SAME_PLACE_DEGREES = 1e-6  # about 0.1 m


@functools.lru_cache(maxsize=64)
def crs_of(text: str) -> Any:
    """The pyproj CRS, without any vertical part. Raises Unreadable where PROJ cannot read the text."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise Unreadable("its coordinate system is not one that PROJ knows") from error
    return crs.sub_crs_list[0] if crs.is_compound else crs


@functools.lru_cache(maxsize=32)
def _transformer(text: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(crs_of(text), _WGS84, always_xy=True)


def transform(text: str, a: ArrayLike, b: ArrayLike, direction: str) -> tuple[np.ndarray, np.ndarray]:
    """Points taken "FORWARD" from x and y to longitude and latitude, or "INVERSE"; NaN where they have no place."""
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    flat = [np.append(each, 0.0) for each in (a, b)]  # pyproj takes an array of one for a scalar
    u, v = (each[:-1].reshape(a.shape) for each in _transformer(text).transform(*flat, direction=direction))
    good = np.isfinite(u) & np.isfinite(v)
    return np.where(good, u, np.nan), np.where(good, v, np.nan)


def name_of(text: str) -> str:
    """The system's name, or its PROJ string where it has none."""
    name = str(crs_of(text).name)
    if name.lower() in ("unknown", "unnamed", "undefined"):
        return proj_string(text) or name
    return name


@functools.lru_cache(maxsize=64)
def proj_string(text: str) -> str:
    """The system as "+proj=…" parameters; empty where it has no such form."""
    import pyproj

    with warnings.catch_warnings(action="ignore"):  # that the form says less than WKT
        try:
            return (crs_of(text).to_proj4() or "").replace(" +type=crs", "")
        except pyproj.exceptions.CRSError:
            return ""


def with_datum_shift(text: str, x: float, y: float) -> str:
    """The PROJ string of a projected system, with the shift to WGS 84 that holds near the point (x, y).

    Without it, a program that has only the string would be off by the datum, which is 100 m in Britain. The shift is
    the difference between the point's geocentric coordinates on WGS 84 and on the system's own ellipsoid, in metres.
    """
    import pyproj

    parameters, crs = proj_string(text), crs_of(text)
    if not parameters or re.search(r"\+(towgs84|nadgrids|pm|datum=WGS84)", parameters) or crs.is_geographic:
        return parameters
    own = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)
    true = transform(text, x, y, "FORWARD")
    if not _apart(own, true) > _SAME_DATUM_DEGREES:
        return parameters
    ellipsoid = f"+a={crs.ellipsoid.semi_major_metre!r} +b={crs.ellipsoid.semi_minor_metre!r}"
    before = pyproj.Transformer.from_pipeline(f"+proj=cart {ellipsoid}").transform(*own, 0)
    after = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84").transform(float(true[0]), float(true[1]), 0)
    shift = ",".join(f"{new - old:.2f}" for new, old in zip(after, before, strict=True))
    return re.sub(r"\+datum=\S+", ellipsoid, parameters) + f" +towgs84={shift}"


def length_units(metres: float) -> str:
    """The UDUNITS name of a unit that is so many metres long."""
    named = {1.0: "m", 0.3048: "ft", 0.30480061: "US_survey_foot"}
    return named.get(round(metres, 9), f"{metres!r} m")


def cf_attributes(text: str) -> dict[str, Any]:
    """The system as the attributes of a CF grid mapping. Only `crs_wkt` is there if CF has no name for it."""
    if text == _WGS84:  # loading PROJ would take a tenth of a short command
        return dict(_WGS84_AS_CF)
    with warnings.catch_warnings(action="ignore"):  # that a parameter is only in the WKT
        try:
            return crs_of(text).to_cf()
        except KeyError:  # pyproj expects parameters that some variants of a projection lack
            return {"crs_wkt": crs_of(text).to_wkt()}


def _places(*texts: str) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes to compare systems at: over the globe, and closely where each is meant to be used."""
    lattices = [np.meshgrid(np.arange(-177.5, 180, 5), np.arange(-87.5, 90, 5))]
    for text in texts:
        code = crs_of(text).to_json_dict().get("id", {})
        area = crs_of(text).area_of_use
        if not area and code.get("authority") == "EPSG":
            try:
                area = crs_of(f"EPSG:{code['code']}").area_of_use
            except Unreadable:
                continue
        if area:
            east = area.east if area.east > area.west else area.east + 360
            lattices.append(np.meshgrid(np.linspace(area.west, east, 9), np.linspace(area.south, area.north, 9)))
    lon, lat = (np.concatenate([lattice[axis].ravel() for lattice in lattices]) for axis in (0, 1))
    return lon, lat


def _apart(first: tuple[np.ndarray, np.ndarray], second: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The distances between two lists of nearby places, in degrees of latitude."""
    east = (first[0] - second[0] + 180) % 360 - 180
    return np.hypot(east * np.cos(np.radians(first[1])), first[1] - second[1])


def is_wgs84(text: str) -> bool:
    """Whether a geographic system's degrees are those of WGS 84 within 3 m, as far as PROJ knows."""
    if crs_of(text).equals(crs_of(_WGS84), ignore_axis_order=True):
        return True
    places = _places(text)
    return not np.any(_apart(places, transform(text, *places, "FORWARD")) > _SAME_DATUM_DEGREES)


@functools.lru_cache(maxsize=256)
def agree(first: str, second: str) -> bool:
    """Whether two systems give the same coordinates to the same places, within 0.1 m."""
    places = _places(first, second)
    x, y = transform(first, *places, "INVERSE")
    by_first, by_second = transform(first, x, y, "FORWARD"), transform(second, x, y, "FORWARD")
    sound = _apart(places, by_first) < _SAME_PLACE_DEGREES  # far from home, a local projection gives nonsense
    return bool(sound.any() and np.all(_apart(by_first, by_second)[sound] < _SAME_PLACE_DEGREES))

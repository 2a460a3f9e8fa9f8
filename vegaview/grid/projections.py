"""Map projections. Each takes arrays that broadcast, and gives NaN where a point has no place."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base.errors import Unreadable

Pair = tuple[np.ndarray, np.ndarray]

SATELLITE_HEIGHT = 35785831.0
EQUATOR_RADIUS = 6378169.0
POLAR_RADIUS = 6356583.8
MEAN_RADIUS = 6371007.181  # of the sphere with the Earth's area, which is also MODIS's

_ORBIT = SATELLITE_HEIGHT + EQUATOR_RADIUS
_SQUASH = (EQUATOR_RADIUS / POLAR_RADIUS) ** 2
_TANGENT2 = _ORBIT**2 - EQUATOR_RADIUS**2


def wrap(lon: ArrayLike, west: float = -180.0) -> np.ndarray:
    return (np.asarray(lon, float) - west) % 360.0 + west


class Projection(ABC):
    @property
    @abstractmethod
    def definition(self) -> str:
        """As PROJ and GDAL take it."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair: ...

    @abstractmethod
    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair: ...

    def to_lonlat_at(self, x: np.ndarray, y: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Pair:
        """For the points (x[cols], y[rows])."""
        return self.to_lonlat(x[cols], y[rows])


@dataclass(frozen=True)
class LatLon(Projection):
    """Degrees as they stand. x runs from `west` through 360 degrees."""

    west: float = -180.0
    definition = "EPSG:4326"
    name = "latitude-longitude"

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        x, y = np.asarray(x, float), np.asarray(y, float)
        off = (np.abs(y) > 90.0001) | (x < self.west) | (x > self.west + 360)
        return np.where(off, np.nan, wrap(x)), np.where(off, np.nan, y)

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        x, y = np.broadcast_arrays(wrap(lon, self.west), np.asarray(lat, float))
        return x, y


def _scan(metres: ArrayLike) -> Pair:
    angle = np.clip(np.asarray(metres, float) / SATELLITE_HEIGHT, -1, 1)
    return np.cos(angle), np.sin(angle)


@dataclass(frozen=True)
class Geostationary(Projection):
    """The SEVIRI view: x and y are scan angles times the satellite's height (the manual's section on geolocation)."""

    longitude: float = 0.0

    @property
    def definition(self) -> str:
        return (
            f"+proj=geos +lon_0={self.longitude} +h={SATELLITE_HEIGHT} +a={EQUATOR_RADIUS} +b={POLAR_RADIUS} "
            "+sweep=y +units=m +no_defs"
        )

    @property
    def name(self) -> str:
        return f"geostationary at {self.longitude:g}°"

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        return self._intersect(*_scan(x), *_scan(y))

    def to_lonlat_at(self, x: np.ndarray, y: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Pair:
        return self._intersect(*(each.take(cols) for each in _scan(x)), *(each.take(rows) for each in _scan(y)))

    def _intersect(self, cos_x: np.ndarray, sin_x: np.ndarray, cos_y: np.ndarray, sin_y: np.ndarray) -> Pair:
        along = cos_x * cos_y
        flattening = cos_y**2 + _SQUASH * sin_y**2
        with np.errstate(invalid="ignore"):
            distance = (_ORBIT * along - np.sqrt((_ORBIT * along) ** 2 - flattening * _TANGENT2)) / flattening
        s1, s2, s3 = _ORBIT - distance * along, distance * sin_x * cos_y, distance * sin_y
        lon = np.degrees(np.arctan(s2 / s1)) + self.longitude
        lat = np.degrees(np.arctan(_SQUASH * s3 / np.sqrt(s1 * s1 + s2 * s2)))
        return (lon if abs(self.longitude) < 95 else wrap(lon)), lat

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        lam = np.radians(np.asarray(lon, float) - self.longitude)
        geocentric = np.arctan(np.tan(np.radians(np.asarray(lat, float))) / _SQUASH)
        radius = POLAR_RADIUS / np.sqrt(1 - (1 - 1 / _SQUASH) * np.cos(geocentric) ** 2)
        across, up = radius * np.cos(geocentric), radius * np.sin(geocentric)
        towards, side = across * np.cos(lam), across * np.sin(lam)
        depth = np.where(towards * _ORBIT > EQUATOR_RADIUS**2, _ORBIT - towards, np.nan)  # NaN behind the limb
        return (
            SATELLITE_HEIGHT * np.arctan(side / depth),
            SATELLITE_HEIGHT * np.arctan(up / np.sqrt(side * side + depth * depth)),
        )

    def half_width(self, y: np.ndarray) -> np.ndarray:
        """How far the disk reaches in x at each y; negative above and below it."""
        slope = np.tan(np.clip(y / SATELLITE_HEIGHT, -1, 1))
        cosine = np.sqrt((1 + _SQUASH * slope**2) * _TANGENT2) / _ORBIT
        return np.where(cosine < 1, SATELLITE_HEIGHT * np.arccos(np.minimum(cosine, 1)), -1.0)


@dataclass(frozen=True)
class Sinusoidal(Projection):
    """The MODIS and VIIRS land grid."""

    definition = f"+proj=sinu +lon_0=0 +R={MEAN_RADIUS} +units=m +no_defs"
    name = "sinusoidal"

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        phi = np.asarray(y, float) / MEAN_RADIUS
        lon = np.degrees(np.asarray(x, float) / (MEAN_RADIUS * np.cos(phi)))
        off = (np.abs(lon) > 180) | (np.abs(phi) > np.pi / 2)
        return np.where(off, np.nan, lon), np.where(off, np.nan, np.degrees(phi))

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        phi = np.radians(np.asarray(lat, float))
        x, y = np.broadcast_arrays(MEAN_RADIUS * np.radians(wrap(lon)) * np.cos(phi), MEAN_RADIUS * phi)
        return x, y


@dataclass(frozen=True)
class Projected(Projection):
    """Any other coordinate system, through PROJ."""

    text: str

    @property
    def definition(self) -> str:
        return self.text

    @property
    def name(self) -> str:
        return str(_transformer(self.text).source_crs.name)

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        return self._transform(x, y, "FORWARD")

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        return self._transform(lon, lat, "INVERSE")

    def _transform(self, a: ArrayLike, b: ArrayLike, direction: str) -> Pair:
        a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
        flat = [np.append(each, 0.0) for each in (a, b)]  # pyproj takes an array of one for a scalar
        u, v = (each[:-1].reshape(a.shape) for each in _transformer(self.text).transform(*flat, direction=direction))
        good = np.isfinite(u) & np.isfinite(v)
        return np.where(good, u, np.nan), np.where(good, v, np.nan)


@functools.lru_cache(maxsize=32)
def _transformer(text: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(text, "EPSG:4326", always_xy=True)


@functools.lru_cache(maxsize=64)
def projection_from(text: str) -> Projection:
    """From WKT, a PROJ string or an EPSG code. Raises Unreadable where PROJ cannot read it."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise Unreadable("its coordinate system is not one that PROJ knows") from error
    if crs.is_geographic and not crs.is_derived:
        return LatLon()
    cf = crs.to_cf()
    kind, radius = cf.get("grid_mapping_name"), cf.get("semi_major_axis", 0)
    origin = cf.get("longitude_of_projection_origin", 0.0)
    plain = not cf.get("false_easting") and not cf.get("false_northing") and crs.axis_info[0].unit_name == "metre"
    if plain and kind == "sinusoidal" and not origin and abs(radius - MEAN_RADIUS) < 0.01:
        return Sinusoidal()
    seviri = abs(radius - EQUATOR_RADIUS) < 1 and cf.get("perspective_point_height") == SATELLITE_HEIGHT
    if plain and kind == "geostationary" and seviri and cf.get("sweep_angle_axis") == "y":
        return Geostationary(float(origin))
    return Projected(text)

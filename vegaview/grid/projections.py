"""Map projections. Each takes arrays that broadcast, and gives NaN where a point has no place."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base.errors import Unreadable
from vegaview.grid import proj

Pair = tuple[np.ndarray, np.ndarray]

SATELLITE_HEIGHT = 35785831.0
EQUATOR_RADIUS = 6378169.0
POLAR_RADIUS = 6356583.8
MEAN_RADIUS = 6371007.181  # of the sphere with the Earth's area, which is also MODIS's

_ORBIT = SATELLITE_HEIGHT + EQUATOR_RADIUS
_SQUASH = (EQUATOR_RADIUS / POLAR_RADIUS) ** 2
_TANGENT2 = _ORBIT**2 - EQUATOR_RADIUS**2


def wrap(lon: ArrayLike, west: float = -180.0) -> np.ndarray:
    """Longitudes in degrees, brought into the range from `west` to `west` + 360."""
    return (np.asarray(lon, float) - west) % 360.0 + west


class Projection(ABC):
    """A mapping between a grid's x and y and longitude and latitude on WGS 84."""

    @property
    @abstractmethod
    def definition(self) -> str:
        """The coordinate system as text that PROJ and GDAL take."""

    @property
    @abstractmethod
    def name(self) -> str:
        """A short name for people."""

    @property
    def unit_metres(self) -> float:
        """The nominal length of one unit of y, in metres."""
        return 1.0

    @abstractmethod
    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        """Longitude and latitude in degrees of points in the projection's units."""

    @abstractmethod
    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        """The x and y of places given in degrees."""

    def to_lonlat_at(self, x: np.ndarray, y: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Pair:
        """Longitude and latitude of the points (x[cols], y[rows])."""
        return self.to_lonlat(x[cols], y[rows])


@dataclass(frozen=True)
class LatLon(Projection):
    """Longitude and latitude in degrees as x and y. x runs from `west` through 360 degrees."""

    west: float = -180.0
    datum: "Projected | None" = None
    """The geographic system of the degrees, where it lies measurably apart from WGS 84, as ED50 does."""
    unit_metres = 111_195.0

    @property
    def definition(self) -> str:
        return self.datum.text if self.datum else "EPSG:4326"

    @property
    def name(self) -> str:
        return f"latitude-longitude on {self.datum.name}" if self.datum else "latitude-longitude"

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        x, y = np.asarray(x, float), np.asarray(y, float)
        off = (np.abs(y) > 90.0001) | (x < self.west) | (x > self.west + 360)
        if self.datum:
            x, y = self.datum.to_lonlat(wrap(x), y)
        return np.where(off, np.nan, wrap(x)), np.where(off, np.nan, y)

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        if self.datum:
            lon, lat = self.datum.from_lonlat(lon, lat)
        x, y = np.broadcast_arrays(wrap(lon, self.west), np.asarray(lat, float))
        return x, y


def _scan(metres: ArrayLike) -> Pair:
    angle = np.clip(np.asarray(metres, float) / SATELLITE_HEIGHT, -1, 1)
    return np.cos(angle), np.sin(angle)


@dataclass(frozen=True)
class Geostationary(Projection):
    """The view of SEVIRI from above this longitude.

    x and y are the scan angles in radians times the satellite's height in metres. A line of sight is intersected with
    the ellipsoid by the equations in the manual's section on geolocation, which equal PROJ's `geos`.
    """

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

    def limb(self, bearing: np.ndarray) -> Pair:
        """The x and y of the disk's edge in some directions, in radians anticlockwise from east."""
        y = SATELLITE_HEIGHT * math.atan(POLAR_RADIUS / math.sqrt(_TANGENT2)) * np.sin(bearing)
        return np.copysign(np.maximum(self.half_width(y), 0), np.cos(bearing)), y

    def half_width(self, y: np.ndarray) -> np.ndarray:
        """How far the disk reaches in x at each y; negative above and below it."""
        slope = np.tan(np.clip(y / SATELLITE_HEIGHT, -1, 1))
        cosine = np.sqrt((1 + _SQUASH * slope**2) * _TANGENT2) / _ORBIT
        return np.where(cosine < 1, SATELLITE_HEIGHT * np.arccos(np.minimum(cosine, 1)), -1.0)


@dataclass(frozen=True)
class Sinusoidal(Projection):
    """The MODIS and VIIRS land grid: x = R λ cos φ and y = R φ in metres, on a sphere (Snyder 1987)."""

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


@dataclass(frozen=True, eq=False)
class Projected(Projection):
    """Any other coordinate system, through PROJ.

    Two are equal if they put places at the same coordinates, because each file format words a system in its own way.
    """

    text: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Projected) and (self.text == other.text or proj.agree(self.text, other.text))

    def __hash__(self) -> int:
        return hash(Projected)  # nothing in the text is common to all wordings

    @property
    def definition(self) -> str:
        return self.text

    @property
    def name(self) -> str:
        return proj.name_of(self.text)

    @property
    def unit_metres(self) -> float:
        axis = proj.crs_of(self.text).axis_info[0]
        if proj.crs_of(self.text).is_geographic:
            return axis.unit_conversion_factor * MEAN_RADIUS  # the factor gives radians
        return axis.unit_conversion_factor

    @property
    def central_meridian(self) -> float:
        """The longitude in degrees opposite to which the projection cuts the globe; 0 where it names none."""
        operation = proj.crs_of(self.text).coordinate_operation
        named = [each for each in operation.params if each.name.startswith("Longitude of")] if operation else []
        return math.degrees(named[0].value * named[0].unit_conversion_factor) if named else 0.0

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        return proj.transform(self.text, x, y, "FORWARD")

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        return proj.transform(self.text, lon, lat, "INVERSE")


@functools.lru_cache(maxsize=64)
def projection_from(text: str) -> Projection:
    """The projection that WKT, a PROJ string or an EPSG code states. Raises Unreadable where PROJ cannot use it."""
    crs = proj.crs_of(text)
    if not (crs.is_geographic or crs.is_projected):
        raise Unreadable("its coordinate system is not tied to the Earth's surface")
    if (
        crs.is_geographic
        and not crs.is_derived
        and math.isclose(crs.axis_info[0].unit_conversion_factor, math.pi / 180)
    ):
        return LatLon() if proj.is_wgs84(text) else LatLon(datum=Projected(text))
    cf = proj.cf_attributes(text)
    kind, radius = cf.get("grid_mapping_name"), cf.get("semi_major_axis", 0)
    origin = cf.get("longitude_of_projection_origin", 0.0)
    plain = not cf.get("false_easting") and not cf.get("false_northing") and crs.axis_info[0].unit_name == "metre"
    if plain and kind == "sinusoidal" and not origin and abs(radius - MEAN_RADIUS) < 0.01:
        return Sinusoidal()
    seviri = abs(radius - EQUATOR_RADIUS) < 1 and cf.get("perspective_point_height") == SATELLITE_HEIGHT
    if plain and kind == "geostationary" and seviri and cf.get("sweep_angle_axis") == "y":
        return Geostationary(round(float(origin), 9))
    return Projected(text)

"""The features of a vector file, whatever its format, and how they become regions and places."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.errors import FileError, NeedsAnswer, Unreadable
from vegaview.base.text import counted, listed
from vegaview.grid.projections import LatLon, Projection, projection_from
from vegaview.grid.regions import Region, as_polygons
from vegaview.io.name_matching import name_key

FEATURES = 200_000
VERTICES = 5_000_000
"""The limits for one file."""

DEGREES = "EPSG:4326"
_NAME_FIELDS = (
    r"name|site|site_?name|station",
    *(rf"name_{level}|adm{level}_?(name|en)" for level in range(5, -1, -1)),  # the finest of GADM's and GAUL's levels
    r"nom|nombre|nome|naam|namn|navn|nazwa|名称|label|title|admin|plot|site_?id|plot_?id",
    r".*name.*|nom_.*",
)
_PIECES = 100
"""An outline that changes its coordinate system is first cut into pieces of this share of its extent."""


@dataclass(eq=False)
class Feature:
    """Points and polygons (an outer ring, then holes) as arrays of x and y, with fields under lower-case names."""

    fields: dict[str, str]
    crs: str = DEGREES
    points: list[np.ndarray] = field(default_factory=list)
    polygons: list[list[np.ndarray]] = field(default_factory=list)
    name: str = ""

    def add(self, geometry: Mapping[str, Any] | None) -> "Feature":
        """Take the points and polygons of a GeoJSON geometry. Raises ValueError, TypeError or LookupError."""
        if geometry is None or not (geometry.get("coordinates") or geometry.get("geometries")):
            return self
        kind = geometry["type"]
        if kind == "GeometryCollection":
            for part in geometry["geometries"]:
                self.add(part)
        elif kind in ("Point", "MultiPoint"):
            self.points.extend(_positions([geometry["coordinates"]] if kind == "Point" else geometry["coordinates"]))
        elif kind in ("Polygon", "MultiPolygon"):
            for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
                rings = [_positions(ring) for ring in polygon]
                if rings and _is_ring(rings[0]):
                    self.polygons.append([ring for ring in rings if _is_ring(ring)])
        return self

    @property
    def vertices(self) -> np.ndarray:
        """All its x and y."""
        rings = [ring for polygon in self.polygons for ring in polygon]
        return np.vstack([np.empty((0, 2)), *self.points, *rings])


def _positions(nested: Any) -> np.ndarray:
    positions = np.array([(each[0], each[1]) for each in nested], float).reshape(-1, 2)
    if not np.isfinite(positions).all():
        raise ValueError("a coordinate is no number")
    return positions


def _is_ring(positions: np.ndarray) -> bool:
    return any(len(set(map(tuple, part.tolist()))) > 2 for part in (positions[:3], positions))


def as_fields(attributes: Iterable[tuple[str, Any]]) -> dict[str, str]:
    """Attributes as text under lower-case names, without the empty ones."""
    texts = {
        str(name).lower(): str(value).strip("\0 \t\n")
        for name, value in attributes
        if isinstance(value, str | int | float)
    }
    return {name: re.sub(r"^(\d+)\.0$", r"\1", text) for name, text in texts.items() if text not in ("", "nan")}


def check_limits(path: Path, features: int, vertices: int = 0) -> None:
    """Refuse a file with more features or vertices than the limits allow."""
    if features > FEATURES or vertices > VERTICES:
        cause = f"is past the limit of {FEATURES:,} features or {VERTICES:,} vertices; export a part, or simplify it"
        raise FileError(path, cause)


def name_features(path: Path, features: list[Feature], chosen: str | None, stem: str) -> list[str]:
    """Name a layer's features after the `chosen` field or the likeliest, else `stem` and a number. Returns notes."""
    fields = list(dict.fromkeys(name for feature in features for name in feature.fields))
    likely = next((name for pattern in _NAME_FIELDS for name in fields if re.fullmatch(pattern, name)), None)
    likely = likely or next((name for name in fields if _tells_apart(features, name)), None)
    likely = likely or ("id" if "id" in fields else None)
    if chosen and features and chosen.lower() not in fields:
        cause = f"has no field '{chosen}' (it has {listed(fields, 12)})"
        raise NeedsAnswer(path, cause, {"columns": f"site={likely or ''}"}, "name one with --column site=FIELD")
    source = chosen.lower() if chosen else likely or ""
    for number, feature in enumerate(features, 1):
        feature.name = feature.fields.get(source) or (f"{stem} {number}" if len(features) > 1 else stem)
    if chosen or not source or re.fullmatch(_NAME_FIELDS[0], source):
        return []
    return [f"the names are taken from the field {source}"]


def _tells_apart(features: list[Feature], name: str) -> bool:
    values = {feature.fields.get(name, "") for feature in features}
    return len(values) == len(features) and all(re.search(r"[^\W\d]", each) and len(each) <= 60 for each in values)


@functools.lru_cache(maxsize=32)
def _to_degrees(crs: str) -> Any:
    """The transformer to longitude and latitude on WGS 84; None where they are that already."""
    if crs == DEGREES:
        return None
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs).to_2d()
        if system.equals(DEGREES, ignore_axis_order=True):
            return None
        return pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise Unreadable("its coordinate system is not one that PROJ can place on the Earth") from error


def in_degrees(positions: np.ndarray, crs: str) -> np.ndarray:
    """Rows of x and y as longitude and latitude on WGS 84. Raises Unreadable where they lie on no globe."""
    if transformer := _to_degrees(crs):
        positions = np.array(transformer.transform(*positions.T.tolist())).T
    if not (np.abs(positions) <= (360.001, 90.001)).all():
        if transformer:
            raise Unreadable("its coordinates do not fit the coordinate system that it states")
        raise Unreadable("its coordinates are not longitude and latitude in degrees; export it as EPSG:4326")
    return positions


def _outline_in_degrees(ring: np.ndarray, crs: str) -> np.ndarray:
    """A ring whose edges keep their course, and which does not jump at longitude 180."""
    if _to_degrees(crs) is None:
        return ring
    import shapely

    dense = shapely.segmentize(shapely.LinearRing(ring), float(np.ptp(ring, axis=0).max()) / _PIECES)
    degrees = in_degrees(shapely.get_coordinates(dense), crs)
    degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)
    return degrees


@dataclass(frozen=True)
class VectorFile:
    """A file's named features, and what was inferred in reading them."""

    path: Path
    features: list[Feature]
    notes: tuple[str, ...] = ()

    @property
    def region_notes(self) -> tuple[str, ...]:
        """The notes, and how many features are no part of a region."""
        skipped = sum(not feature.polygons for feature in self.features)
        return (*self.notes, f"{counted(skipped, 'feature')} skipped: no polygon") if skipped else self.notes

    def region(self) -> Region:
        """All the polygons as one region, named after the file."""
        return self._region(self.path.stem, self._areas(), "")

    def regions(self) -> list[Region]:
        """A region for each feature that has a polygon. Repeated names are numbered."""
        return [self._region(name, [feature], f"#{name}") for name, feature in self._named_areas()]

    def region_named(self, wanted: str) -> Region:
        """The one of `regions` that has this name, whatever its case, accents and punctuation."""
        areas = dict(self._named_areas())
        alike = (each for fold in (str, str.casefold, name_key) for each in areas if fold(each) == fold(wanted))
        name = next(alike, "")
        if not name:
            raise FileError(self.path, f"has no polygon named '{wanted}'; it has {listed(list(areas), 12)}")
        return self._region(name, [areas[name]], f"#{name}")

    def _areas(self) -> list[Feature]:
        areas = [feature for feature in self.features if feature.polygons]
        if not areas:
            raise FileError(self.path, "has no polygon of three or more points")
        return areas

    def _named_areas(self) -> Iterator[tuple[str, Feature]]:
        seen: Counter[str] = Counter()
        for feature in self._areas():
            seen[feature.name] += 1
            yield feature.name if seen[feature.name] == 1 else f"{feature.name} ({seen[feature.name]})", feature

    def _region(self, name: str, areas: list[Feature], fragment: str) -> Region:
        """A region stays in its projection, where its edges are straight. A mixture of systems becomes degrees."""
        systems = {feature.crs for feature in areas}
        projection: Projection = LatLon()
        try:
            if len(systems) == 1 and _to_degrees(areas[0].crs):
                projection = projection_from(areas[0].crs)
            polygons = [
                [_outline_in_degrees(ring, feature.crs) if projection == LatLon() else ring for ring in polygon]
                for feature in areas
                for polygon in feature.polygons
            ]
            rings = as_polygons([[ring.tolist() for ring in polygon] for polygon in polygons])
        except ValueError as error:
            raise FileError(self.path, str(error)) from error
        except KeyError as error:
            raise FileError(self.path, f"its coordinate system lacks the parameter {error}") from error
        return Region(name, rings, projection, origin=("region", f"{self.path.absolute()}{fragment}"))

    def places(self) -> tuple[list[tuple[Feature, float, float]], tuple[str, ...]]:
        """Each point, or else one inside a feature's polygons, as feature, longitude and latitude; and notes."""
        places, inner, skipped = [], 0, 0
        for feature in self.features:
            points = feature.points
            if not points and feature.polygons:
                points, inner = [_inner_point(feature)], inner + 1
            if not points:
                skipped += 1
                continue
            for lon, lat in in_degrees(np.array(points), feature.crs).tolist():
                places.append((feature, lon - 360 if lon > 180 else lon, lat))
        notes = list(self.notes)
        if inner:
            notes.append(f"{counted(inner, 'polygon')}: a point inside is taken as the site")
        if skipped:
            notes.append(f"{counted(skipped, 'feature')} skipped: no point or polygon")
        return places, tuple(notes)


def _inner_point(feature: Feature) -> np.ndarray:
    """The centroid of the largest polygon, or another point inside where that lies outside."""
    import shapely

    shapes = [shapely.make_valid(shapely.Polygon(polygon[0], polygon[1:])) for polygon in feature.polygons]
    largest = max(shapes, key=lambda shape: shape.area)
    point = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    return np.array([point.x, point.y])

"""Regions from GeoJSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vegaview.base.errors import FileError
from vegaview.base.text import read_json
from vegaview.grid.projections import LatLon, projection_from
from vegaview.grid.regions import Region, as_polygons


def _polygons(node: Any) -> Iterator[Any]:
    if isinstance(node, dict):
        if node.get("type") == "Polygon":
            yield node["coordinates"]
        elif node.get("type") == "MultiPolygon":
            yield from node["coordinates"]
        for child in (node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())):
            yield from _polygons(child)


def read_region(path: Path) -> Region:
    """All the file's polygons as one region."""
    document = read_json(path)
    try:
        polygons = as_polygons(list(_polygons(document)))
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        region = Region(
            path.stem, polygons, projection_from(crs) if crs else LatLon(), origin=("region", str(path.absolute()))
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise FileError(path, "is not GeoJSON with a polygon of three or more points, each two numbers") from error
    west, south, east, north = region.bounds
    if region.projection == LatLon() and (south < -90 or north > 90 or west < -360 or east > 360):
        raise FileError(path, "its coordinates are not longitude and latitude in degrees; export it as EPSG:4326")
    return region

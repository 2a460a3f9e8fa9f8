"""Sites and regions as Python callers give them: a path, a mapping by name, or a data frame."""

import json
import tempfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from vegaview.base.errors import FileError, VegaviewError
from vegaview.io.tables.sites import Site
from vegaview.processing.extraction.choices import regions_in, sites_in
from vegaview.processing.extraction.zones import SiteZones, Zones

_LARGEST_SIZE = 51


def zones_of(sites: Any, regions: Any, size: int, centres: bool) -> tuple[Zones, list[str]]:
    """The zones, and what was inferred. Objects go through a file, so that they are read just as files are."""
    if (sites is None) == (regions is None):
        raise VegaviewError("give either sites or regions")
    if size not in range(1, _LARGEST_SIZE + 1):
        raise VegaviewError(f"size must be a whole number from 1 to {_LARGEST_SIZE}")
    if sites is not None and centres:
        raise VegaviewError("centres is for regions; a site takes the pixel that holds it")
    if regions is not None and size > 1:
        raise VegaviewError("size is for sites; a region takes the pixels that it covers")
    if isinstance(sites, Mapping) and sites:
        return SiteZones([_site(name, place) for name, place in sites.items()], int(size)), []
    given, noun = (regions, "regions") if sites is None else (sites, "sites")

    def read(path: Path) -> tuple[Zones, list[str]]:
        return regions_in(path, centres) if sites is None else sites_in(path, int(size))

    if isinstance(given, str | PathLike):
        return read(Path(given))
    with tempfile.TemporaryDirectory() as folder:
        path = _written(given, Path(folder) / noun)
        try:
            zones, notes = read(path)
        except FileError as error:
            raise VegaviewError(f"{noun}: {error.cause}") from None
    return zones, [note.replace(str(path), noun) for note in notes]


def _site(name: object, place: Any) -> Site:
    try:
        lon, lat = map(float, place)
    except (TypeError, ValueError):
        raise VegaviewError(f"the site {name} must be a pair of longitude and latitude") from None
    if not (-180 <= lon <= 360 and -90 <= lat <= 90):
        raise VegaviewError(f"the site {name} is at no place: give the longitude first, then the latitude, in degrees")
    return Site(str(name), lon - 360 if lon > 180 else lon, lat)


def _written(given: Any, stem: Path) -> Path:
    if isinstance(given, Mapping) and given and all(hasattr(each, "__geo_interface__") for each in given.values()):
        features = [
            {"type": "Feature", "properties": {"name": str(name)}, "geometry": shape.__geo_interface__}
            for name, shape in given.items()
        ]
        shapes = {"type": "FeatureCollection", "features": features}
    elif hasattr(given, "__geo_interface__"):
        shapes = (given.to_crs(4326) if getattr(given, "crs", None) else given).__geo_interface__
    elif hasattr(given, "to_csv") and stem.name == "sites":
        given.to_csv(path := stem.with_suffix(".csv"), index=given.index.name is not None)
        return path
    else:
        kinds = "a DataFrame, or a mapping from names to (longitude, latitude)"
        if stem.name == "regions":
            kinds = "a GeoDataFrame, or a mapping from names to shapely polygons"
        raise VegaviewError(f"{stem.name} must be a path, {kinds}")
    (path := stem.with_suffix(".geojson")).write_text(json.dumps(shapes, default=str), "utf-8")
    return path

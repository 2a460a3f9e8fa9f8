"""The places that are cut out of a product, their folders, and their pixels in a grid."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.coordinates import check_place
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io.conventions import names
from vegaview.io.tables.sites import Site

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""
KM_PER_DEGREE = 111.195
_RESERVED = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d|\d.*|euro|nafr|safr|same")
"""Names that Windows refuses, or that the readers take for a date or for one of LSA SAF's regions."""


@dataclass(frozen=True)
class Area:
    """A box that does not cross longitude 180. Its name is safe as that of a folder."""

    name: str
    box: Box
    site: Site | None = None
    """The site that it lies around, if any."""

    @property
    def centre(self) -> tuple[float, float]:
        """Its site's longitude and latitude, or else those of its middle."""
        west, south, east, north = self.box
        return (self.site.lon, self.site.lat) if self.site else ((west + east) / 2, (south + north) / 2)

    @property
    def square_km(self) -> float:
        """Its size on the ground."""
        west, south, east, north = self.box
        return (east - west) * math.cos(math.radians(self.centre[1])) * (north - south) * KM_PER_DEGREE**2

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of a lattice of points over the box, edges included."""
        west, south, east, north = self.box
        lon, lat = np.meshgrid(np.linspace(west, min(east, 180 - 1e-9), 33), np.linspace(south, north, 33))
        return lon, lat

    def window(self, grid: Grid, multiple: int = 1) -> Window | None:
        """Every pixel that the box touches, and around a site at least 3 × 3; None where the grid has none.

        The edges are moved out to a `multiple` of pixels, so that bands of 10 m and 20 m cover the same ground.
        """
        if isinstance(grid.projection, LatLon):
            west, south, east, north = self.box
            turn = 360 * round((grid.left + grid.width * grid.dx / 2 - (west + east) / 2) / 360)
            rows = (grid.top - np.array([north, south])) / grid.dy
            cols = (np.array([west, east]) + turn - grid.left) / grid.dx
        else:
            rows, cols = grid.position(*self.outline())
            seen = np.isfinite(rows) & np.isfinite(cols)
            rows, cols = rows[seen], cols[seen]
        if self.site:
            if not (pixel := grid.pixel_at(self.site.lon, self.site.lat)) and isinstance(grid.projection, LatLon):
                return None
            if pixel:
                reach = np.array([-multiple + 0.5, multiple + 0.5])
                rows, cols = np.append(rows, pixel[0] + reach), np.append(cols, pixel[1] + reach)
        if not rows.size:
            return None
        (top, bottom), (left, right) = _span(rows, multiple), _span(cols, multiple)
        return Window(top, left, bottom - top, right - left).overlap(grid.whole)


def _span(positions: np.ndarray, multiple: int) -> tuple[int, int]:
    first = math.floor(positions.min() / multiple + 1e-6)
    return first * multiple, max(math.ceil(positions.max() / multiple - 1e-6), first + 1) * multiple


def areas_of_box(box: Box) -> list[Area]:
    """A box as one area, or as two where it crosses longitude 180. Raises VegaviewError where it is no box."""
    west, south, east, north = Region.box(*box).bounds
    if west >= 180:
        west, east = west - 360, east - 360
    spans = [(west, east)] if east <= 180 else [(west, 180.0), (-180.0, east - 360)]
    return [Area(f"{_corner(w, south)}-to-{_corner(e, north)}", (w, south, e, north)) for w, e in spans]


def areas_of_sites(sites: Sequence[Site], km: float) -> list[Area]:
    """A square around each site, reaching `km` to each side. Raises VegaviewError for a site that is nowhere."""
    areas: dict[str, Area] = {}
    for site in sites:
        if not site.placed:
            raise VegaviewError(f"the site '{site.name}' has no latitude and longitude")
        lon, lat = check_place(site.lon, site.lat)
        down = max(km, 0.001) / KM_PER_DEGREE
        across = down / max(math.cos(math.radians(lat)), 0.01)
        box = max(lon - across, -180), max(lat - down, -90), min(lon + across, 180), min(lat + down, 90)
        name = _folder_name(site.name) or _corner(lon, lat)
        if km != 1:  # a wider cut of the same site must not pass for one that is already there
            name += f"-{km:g}km"
        while name.lower() in areas:
            name += "+"
        areas[name.lower()] = Area(name, box, Site(site.name, lon, lat))
    return list(areas.values())


def _corner(lon: float, lat: float) -> str:
    north, east = (np.format_float_positional(abs(each), 4, trim="-") for each in (lat, lon))
    return f"{north}{'S' if lat < 0 else 'N'}{east}{'W' if lon < 0 else 'E'}"


def _folder_name(text: str) -> str:
    """A site's name in letters, digits and hyphens; empty where a reader would find a date or a tile in it."""
    name = "-".join(re.findall(r"[^\W_]+", text))[:40]
    if not name or names.date_in(name) or names.tile_in(name) or re.search("(?i)disk|iodc", name):
        return ""
    return f"site-{name}" if _RESERVED.fullmatch(name) else name

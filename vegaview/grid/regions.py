"""Areas on the ground, and the pixels of a grid whose centres lie in them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Pair, Projection, projection_from, wrap
from vegaview.grid.window import Window

Ring = tuple[tuple[float, float], ...]
_LATLON = LatLon()


@dataclass(frozen=True)
class Region:
    """Polygons (an outer ring, then holes) whose edges are straight in `projection`."""

    name: str
    polygons: tuple[tuple[Ring, ...], ...]
    projection: Projection = _LATLON
    is_box: bool = False
    origin: tuple[str, str] | None = field(default=None, compare=False)
    """("country", name) or ("region", path): how the command line names it."""

    @staticmethod
    def box(west: float, south: float, east: float, north: float) -> "Region":
        """A box given in degrees. One whose west exceeds its east crosses longitude 180."""
        if (
            not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360 and west != east)
            or 0 < west - east < 180
        ):
            raise VegaviewError(
                f"{west:g} {south:g} {east:g} {north:g} is not a box: give west, south, east, north in degrees"
            )
        name = f"box {west:g} {south:g} {east:g} {north:g}"
        if east < west:
            east += 360
        return Region.rectangle(name, _LATLON, west, south, east, north)

    @staticmethod
    def rectangle(name: str, projection: Projection, x0: float, y0: float, x1: float, y1: float) -> "Region":
        """A rectangle between two opposite corners, given in the projection's units."""
        (left, right), (bottom, top) = sorted((x0, x1)), sorted((y0, y1))
        return Region(name, ((((left, bottom), (right, bottom), (right, top), (left, top)),),), projection, True)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """The left, bottom, right and top edges, in the region's own projection."""
        points = np.concatenate([polygon[0] for polygon in self.polygons])
        (left, bottom), (right, top) = points.min(0).tolist(), points.max(0).tolist()
        return left, bottom, right, top

    def shape(self) -> Any:
        """The region as one valid shapely geometry: polygons that cross themselves or each other are mended."""
        import shapely

        return shapely.from_wkb(self._mended)

    @cached_property
    def _mended(self) -> bytes:
        """Kept as bytes, since threads must not share a prepared geometry."""
        import shapely

        parts = [shapely.polygons(np.array(p[0]), list(map(shapely.linearrings, p[1:])) or None) for p in self.polygons]
        whole = shapely.multipolygons(parts)
        return (whole if whole.is_valid else shapely.union_all(shapely.make_valid(parts))).wkb

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which points, given in the region's own projection, lie in it."""
        left, bottom, right, top = self.bounds
        if isinstance(self.projection, LatLon):
            x = wrap(x, left)
        inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
        if self.is_box:
            return inside
        import shapely

        shape = self.shape()
        shapely.prepare(shape)
        x, y = np.broadcast_arrays(x, y)
        inside[inside] = shapely.intersects_xy(shape, x[inside], y[inside])
        return inside

    def mask(self, grid: Grid) -> np.ndarray:
        """Which pixels are on the Earth and have their centre in the region."""
        lon, lat = grid.centres()
        if grid.projection == self.projection:
            x, y = grid.axes()
            return self.contains(x[None, :], y[:, None]) & np.isfinite(lon)
        return self.contains(*self.projection.from_lonlat(lon, lat))

    def window(self, grid: Grid) -> Window | None:
        """The least window around the mask. It looks at pixels, so corners beyond the limb do no harm."""
        rough = self.rough_window(grid)
        if rough is None:
            return None
        rows, cols = np.zeros(rough.height, bool), np.zeros(rough.width, bool)
        for strip in rough.strips():
            mask = self.mask(grid.cut(strip))
            rows[strip.inside(rough).slices[0]] = mask.any(1)
            cols |= mask.any(0)
        if not cols.any():
            return self._holding_pixel(grid, rough)
        (top, bottom), (left, right) = np.flatnonzero(rows)[[0, -1]].tolist(), np.flatnonzero(cols)[[0, -1]].tolist()
        return Window(rough.row + top, rough.col + left, bottom - top + 1, right - left + 1)

    def _holding_pixel(self, grid: Grid, rough: Window) -> Window | None:
        """The one pixel that holds a box too small to contain any centre."""
        left, bottom, right, top = self.bounds
        pixel = grid.pixel_at(*map(float, self.lonlat(np.array((left + right) / 2), np.array((bottom + top) / 2))))
        return Window(*pixel, 1, 1).overlap(rough) if pixel and self.is_box else None

    def rough_window(self, grid: Grid) -> Window | None:
        """A generous window, from points of the region seen in the grid and of the grid seen in the region."""
        left, bottom, right, top = self.bounds
        lattice = self.lonlat(np.linspace(left, right, 300)[None, :], np.linspace(bottom, top, 300)[:, None])
        rows, cols = grid.position(*lattice)
        seen = (rows >= -1) & (rows <= grid.height + 1) & (cols >= -1) & (cols <= grid.width + 1)
        step = grid.whole.step_for(90_000)
        coarse = np.nonzero(Region.rectangle("", self.projection, *self.bounds).mask(grid.cut(grid.whole, step)))
        rows, cols = np.append(rows[seen], coarse[0] * step), np.append(cols[seen], coarse[1] * step)
        if not rows.size:
            return None
        margin = 2 + (0 if seen.all() else 4 * step) + int(max(np.ptp(rows), np.ptp(cols)) / 100)
        row, col = int(rows.min()) - margin, int(cols.min()) - margin
        around = Window(row, col, int(rows.max()) + margin - row + 1, int(cols.max()) + margin - col + 1)
        return around.overlap(grid.whole)

    def lonlat(self, x: np.ndarray, y: np.ndarray) -> Pair:
        """Longitude and latitude of points that are given in the region's own projection."""
        if isinstance(self.projection, LatLon):
            if self.projection.datum:
                return self.projection.datum.to_lonlat(wrap(x), y)
            lon, lat = np.broadcast_arrays(wrap(x), y)
            return lon, lat
        return self.projection.to_lonlat(x, y)

    def outline(self, projection: Projection) -> Pair:
        """The rings as one line broken by NaN, in another projection."""
        pieces = []
        for ring in (ring for polygon in self.polygons for ring in polygon):
            closed = np.array([*ring, ring[0]])
            at = np.linspace(0, len(ring), len(ring) * max(240 // len(ring), 1) + 1)
            dense = [np.interp(at, np.arange(len(closed)), closed[:, axis]) for axis in (0, 1)]
            pieces += [np.array(dense), np.full((2, 1), np.nan)]
        x, y = np.concatenate(pieces, axis=1)
        return (x, y) if projection == self.projection else projection.from_lonlat(*self.lonlat(x, y))

    def to_dict(self) -> dict[str, Any]:
        """The region as plain data, for workspaces and provenance."""
        polygons = [[[list(point) for point in ring] for ring in polygon] for polygon in self.polygons]
        return {
            "name": self.name,
            "crs": self.projection.definition,
            "box": self.is_box,
            "polygons": polygons,
            "origin": self.origin,
        }

    @staticmethod
    def from_dict(saved: dict[str, Any]) -> "Region":
        """The region that `to_dict` saved."""
        polygons, named = as_polygons(saved["polygons"]), saved.get("origin")
        origin = (str(named[0]), str(named[1])) if named else None
        return Region(str(saved["name"]), polygons, projection_from(saved["crs"]), bool(saved["box"]), origin)


def as_polygons(nested: Any) -> tuple[tuple[Ring, ...], ...]:
    """Polygons from nested lists. Raises ValueError, TypeError or IndexError where they are none."""
    polygons = tuple(tuple(tuple((float(p[0]), float(p[1])) for p in ring) for ring in polygon) for polygon in nested)
    if not polygons or any(not p or any(len(set(r)) < 3 or not np.isfinite(r).all() for r in p) for p in polygons):
        raise ValueError("a polygon needs at least three points")
    return polygons

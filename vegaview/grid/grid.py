"""A regular lattice of pixels in a projection."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vegaview.base import limits
from vegaview.base.errors import Unreadable
from vegaview.grid.projections import MEAN_RADIUS, Geostationary, LatLon, Pair, Projection
from vegaview.grid.window import Window


@dataclass(frozen=True)
class Grid:
    """A north-up lattice of pixels in a projection.

    (left, top) is the outer corner of pixel (0, 0), and dx and dy are positive, all in the projection's units.
    Pixel coordinates are continuous: pixel (r, c) spans r to r + 1 and c to c + 1, and its centre is at + 0.5.
    """

    projection: Projection
    left: float
    top: float
    dx: float
    dy: float
    width: int
    height: int

    @property
    def whole(self) -> Window:
        """The window of all pixels."""
        return Window(0, 0, self.height, self.width)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The left, bottom, right and top edges, in the projection's units."""
        return self.left, self.top - self.height * self.dy, self.left + self.width * self.dx, self.top

    @property
    def pixel_km(self) -> float:
        """The nominal height of a pixel, in kilometres."""
        return self.dy * self.projection.unit_metres / 1000

    def x(self, cols: ArrayLike) -> np.ndarray:
        """The projection's x at continuous columns."""
        return self.left + np.asarray(cols) * self.dx

    def y(self, rows: ArrayLike) -> np.ndarray:
        """The projection's y at continuous rows."""
        return self.top - np.asarray(rows) * self.dy

    def axes(self) -> Pair:
        """The x of each column's centre and the y of each row's."""
        return self.x(np.arange(self.width) + 0.5), self.y(np.arange(self.height) + 0.5)

    def lonlat(self, rows: ArrayLike, cols: ArrayLike) -> Pair:
        """Longitude and latitude in degrees at continuous pixel coordinates; NaN off the Earth."""
        return self.projection.to_lonlat(self.x(cols), self.y(rows))

    def centre(self, rows: ArrayLike, cols: ArrayLike) -> Pair:
        """Longitude and latitude of the centres of these pixels."""
        return self.lonlat(np.asarray(rows) + 0.5, np.asarray(cols) + 0.5)

    def centres(self) -> Pair:
        """Longitude and latitude of every pixel's centre, as 2-D arrays."""
        return self.centre(np.arange(self.height)[:, None], np.arange(self.width)[None, :])

    def centres_of(self, window: Window, rows: np.ndarray, cols: np.ndarray) -> Pair:
        """Longitude and latitude of many pixels of one window, counted from its corner."""
        x, y = self.x(window.col + np.arange(window.width) + 0.5), self.y(window.row + np.arange(window.height) + 0.5)
        return self.projection.to_lonlat_at(x, y, rows, cols)

    def position(self, lon: ArrayLike, lat: ArrayLike) -> Pair:
        """The continuous rows and columns of places; NaN where the projection does not show one."""
        x, y = self.projection.from_lonlat(lon, lat)
        return (self.top - y) / self.dy, (x - self.left) / self.dx

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row and column of the pixel that holds each place, and whether the grid has it (else both are 0)."""
        rows, cols = self.position(lon, lat)
        inside = (rows >= 0) & (rows < self.height) & (cols >= 0) & (cols < self.width)
        return np.where(inside, rows, 0).astype(np.intp), np.where(inside, cols, 0).astype(np.intp), inside

    def pixel_at(self, lon: float, lat: float) -> tuple[int, int] | None:
        """The row and column of the pixel that holds a place, or None outside the grid."""
        row, col, inside = self.locate(lon, lat)
        return (int(row), int(col)) if inside else None

    def why_outside(self, lon: float, lat: float) -> str:
        """The words for a place that the grid lacks: "off the disk" or "outside the grid"."""
        hidden = isinstance(self.projection, Geostationary) and np.isnan(self.projection.from_lonlat(lon, lat)[0])
        return "off the disk" if hidden else "outside the grid"

    def cut(self, window: Window, step: int = 1) -> "Grid":
        """The grid of a window. With a stride, each pixel is centred on the one that it samples."""
        height, width = window.shape(step)
        margin = (step - 1) / 2
        left, top = float(self.x(window.col - margin)), float(self.y(window.row - margin))
        return Grid(self.projection, left, top, self.dx * step, self.dy * step, width, height)

    def shifted(self, rows: float, cols: float) -> "Grid":
        """The grid moved south by `rows` and east by `cols`, which may be fractions of a pixel."""
        return replace(self, left=float(self.x(cols)), top=float(self.y(rows)))

    def window_of(self, other: "Grid") -> Window | None:
        """Where `other` lies in this grid's lattice, if it is on it. Longitudes 360° apart are the same."""
        span = max(other.width, other.height)
        same_size = abs(other.dx / self.dx - 1) * span < 0.05 and abs(other.dy / self.dy - 1) * span < 0.05
        if not same_size or _without_west(other.projection) != _without_west(self.projection):
            return None
        east = other.left - self.left
        if isinstance(self.projection, LatLon):
            own_width, other_width = self.width * self.dx, other.width * other.dx
            east -= 360 * round((east + (other_width - own_width) / 2) / 360)  # the nearer way round the globe
            reach = max(east + other_width, own_width) - min(east, 0)
            if reach > max(360, own_width, other_width) + self.dx / 2:  # they meet at both ends: no one window
                return None
        row, col = (self.top - other.top) / self.dy, east / self.dx
        if abs(row - round(row)) > 0.05 or abs(col - round(col)) > 0.05:
            return None
        return Window(round(row), round(col), other.height, other.width)

    def matches(self, other: "Grid") -> bool:
        """Whether both grids have the same pixels, within a twentieth of a pixel."""
        return self == other or self.window_of(other) == self.whole

    def areas(self) -> np.ndarray:
        """The true area of every pixel in km²; NaN where a corner is off the Earth.

        A = R² |d₁ × d₂| / 2, where d₁ and d₂ are the pixel's diagonals on the unit sphere and R is the radius of the
        sphere with the Earth's area. Latitudes φ become authalic ones, β = φ − (e²/3 + 31e⁴/180) sin 2φ (the first term
        of the series in Snyder 1987, Map Projections: A Working Manual).
        """
        corner = self._on_sphere(np.arange(self.height + 1)[:, None], np.arange(self.width + 1))
        return _km2(corner[1:, 1:] - corner[:-1, :-1], corner[1:, :-1] - corner[:-1, 1:])

    def areas_at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """As `areas`, for scattered pixels."""
        falling = self._on_sphere(rows + 1, cols + 1) - self._on_sphere(rows, cols)
        return _km2(falling, self._on_sphere(rows + 1, cols) - self._on_sphere(rows, cols + 1))

    def _on_sphere(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        lon, lat = map(np.radians, self.lonlat(rows, cols))
        lat = lat - 0.0022392 * np.sin(2 * lat)  # authalic latitude of the ellipsoid
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)

    def describe(self) -> str:
        """The size, the pixel and the projection in words."""
        size = f"{self.dy:.4g}°" if isinstance(self.projection, LatLon) else f"{self.pixel_km * 1000:.5g} m"
        return f"{self.width} × {self.height} pixels of {size}, {self.projection.name}"


def _km2(diagonal: np.ndarray, other: np.ndarray) -> np.ndarray:
    normal = np.cross(diagonal, other)
    return np.sqrt(np.einsum("...k,...k->...", normal, normal)) * (MEAN_RADIUS / 1000) ** 2 / 2


def checked_grid(projection: Projection, left: float, top: float, dx: float, dy: float, size: tuple[int, int]) -> Grid:
    """A grid from a file's own numbers; size is (height, width). Raises Unreadable where they make none."""
    height, width = size
    check_size(height, width)
    if not (np.isfinite([left, top, dx, dy]).all() and dx > 0 and dy > 0):
        raise Unreadable("its georeferencing is damaged")
    past_the_globe = top > 90 + dy or top - height * dy < -90 - dy or width * dx > 360 + 2 * dx
    if isinstance(projection, LatLon) and past_the_globe:
        raise Unreadable("its axes are not degrees, and it names no projection")
    return with_own_west(Grid(projection, float(left), float(top), float(dx), float(dy), int(width), int(height)))


def with_own_west(grid: Grid) -> Grid:
    """The grid with longitudes that start at its left edge, if it reaches past −180° or 180°."""
    left, _, right, _ = grid.bounds
    if isinstance(grid.projection, LatLon) and (left < -180 or right > 180.000001):
        return replace(grid, projection=replace(grid.projection, west=left))
    return grid


def _without_west(projection: Projection) -> Projection:
    if isinstance(projection, LatLon):
        return LatLon(datum=projection.datum)
    return projection


def check_size(height: int, width: int) -> None:
    """Raises Unreadable for a grid that is empty or past the size limit."""
    if min(height, width) < 1:
        raise Unreadable("its grid is empty")
    if max(height, width) > limits.GRID_SIDE or height * width > limits.GRID_PIXELS:
        raise Unreadable(
            f"its grid of {width:,} × {height:,} pixels is past the limit "
            f"({limits.GRID_SIDE:,} a side, {limits.GRID_PIXELS:,} in all)"
        )

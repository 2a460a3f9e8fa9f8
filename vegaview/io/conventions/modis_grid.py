"""MODIS's sinusoidal grid where a file labels it WGS 84, as Earth Engine's exports do."""

import functools
import math
from dataclasses import replace

from vegaview.grid.grid import Grid
from vegaview.grid.projections import MEAN_RADIUS, Projected, Sinusoidal

_FINEST = MEAN_RADIUS * math.radians(10) / 4800
"""A "250 m" pixel in metres: a tile spans ten degrees at the equator."""
_NOTE = "its sinusoidal grid is labelled WGS 84, but is taken as MODIS's, which lies on a sphere (up to 21 km apart)"


def on_modis_sphere(grid: Grid) -> tuple[Grid, tuple[str, ...]]:
    """The grid, moved to the sphere with a note if it is named after MODIS or has MODIS's very pixels."""
    if not isinstance(grid.projection, Projected) or "sinu" not in grid.projection.definition.lower():
        return grid, ()
    definition = grid.projection.definition
    lengths = (grid.dx / _FINEST, grid.dy / _FINEST, grid.left / _FINEST, grid.top / _FINEST)
    on_lattice = all(
        abs(each - round(each)) < slack for each, slack in zip(lengths, (1e-3, 1e-3, 0.02, 0.02), strict=True)
    )
    if (on_lattice or "modis" in definition.lower()) and _is_plain_on_wgs84(definition):
        return replace(grid, projection=Sinusoidal()), (_NOTE,)
    return grid, ()


@functools.lru_cache(maxsize=16)
def _is_plain_on_wgs84(definition: str) -> bool:
    import pyproj

    cf = pyproj.CRS.from_user_input(definition).to_cf()
    moved = any(cf.get(name) for name in ("longitude_of_projection_origin", "false_easting", "false_northing"))
    return cf.get("grid_mapping_name") == "sinusoidal" and not moved and cf.get("semi_major_axis") == 6378137

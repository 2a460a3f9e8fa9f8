"""The SEVIRI grid and its regions (the manual's Table 4)."""

import functools
import math
from datetime import datetime

from vegaview.grid.grid import Grid, checked_grid
from vegaview.grid.projections import SATELLITE_HEIGHT, Geostationary

CFAC = 13642337
DISK = "MSG-Disk"
REGIONS = {  # columns, lines, COFF, LOFF
    "Euro": (1701, 651, 308, 1808),
    "NAfr": (2211, 1151, 618, 1158),
    "SAfr": (1211, 1191, -282, 8),
    "SAme": (701, 1511, 1818, 398),
    DISK: (3712, 3712, 1857, 1857),
    "IODC-Disk": (3712, 3712, 1857, 1857),
}
GEOLOCATION_FIXED = datetime(2017, 12, 6)
"""Earlier images fit the coast best half a pixel south and east of the nominal grid."""


def region_name(text: str) -> str:
    """One spelling for each region."""
    known = {name.lower(): name for name in REGIONS} | {"disk": DISK, "full-disk": DISK}
    return known.get(text.lower(), text)


@functools.lru_cache(maxsize=64)
def seviri_grid(
    width: int,
    height: int,
    coff: float,
    loff: float,
    longitude: float = 0.0,
    factors: tuple[float, float] = (CFAC, CFAC),
) -> Grid:
    """The grid whose column COFF and line LOFF, counted from 1, look at the sub-satellite point.

    The scan angle of column c is (c − COFF) · 2¹⁶ / CFAC degrees, and likewise for lines with LOFF and LFAC (the
    manual's section on geolocation). `factors` holds CFAC and LFAC.
    """
    dx, dy = (SATELLITE_HEIGHT * math.radians(2**16 / abs(factor)) if factor else math.nan for factor in factors)
    return checked_grid(Geostationary(longitude), (0.5 - coff) * dx, (loff - 0.5) * dy, dx, dy, (height, width))


def region_grid(name: str, longitude: float = 0.0) -> Grid:
    """The grid of one of REGIONS, for a satellite at this longitude."""
    return seviri_grid(*REGIONS[name], longitude)


def offsets(grid: Grid) -> dict[str, float]:
    """COFF, LOFF, CFAC and LFAC of a geostationary grid.

    COFF and LOFF are whole numbers on LSA SAF's lattice. On a shifted or strided grid they keep their fraction.
    """
    cfac, lfac = (round(2**16 / math.degrees(size / SATELLITE_HEIGHT)) for size in (grid.dx, grid.dy))
    coff, loff = 0.5 - grid.left / grid.dx, 0.5 + grid.top / grid.dy
    return {"CFAC": cfac, "LFAC": lfac, "COFF": _whole_if_near(coff), "LOFF": _whole_if_near(loff)}


def _whole_if_near(value: float) -> float:
    return round(value) if abs(value - round(value)) < 0.01 else float(value)

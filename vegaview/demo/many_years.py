"""Sixteen made-up years of FAPAR east of Lake Victoria, with a drought and two trends. None of it happened.

The south-west has one season, which crosses New Year, and the north-east has two. Forests have nearly none.
"""

from datetime import datetime
from pathlib import Path

import numpy as np
from scipy import ndimage

from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.io import stamp
from vegaview.io.writers.fields import fields_for, pack
from vegaview.processing.run_files import writing
from vegaview.processing.tiles import product_layers
from vegaview.product import flags
from vegaview.product.layers import Pixels
from vegaview.product.variables import INLAND_WATER, LARGE_K0_ERROR, MISSING
from vegaview.series.cover_map import LandCover

GRID = Grid(LatLon(), 33.0, 1.0, 1 / 16, 1 / 16, 88, 72)
DATES = [datetime(year, month, day) for year in range(2006, 2022) for month in range(1, 13) for day in (5, 15, 25)]
GREENING, BROWNING, DROUGHT = (34.6, -2.6), (35.5, -0.4), (36.9, -1.8)
"""The longitude and latitude where each is strongest. FAPAR there gains 2 % a year, loses 2 % a year, or halves."""
DRIEST = 2014.3
"""The middle of the drought, as a year."""
# The greatest FAPAR of each IGBP class, and the share of it that stays in the dry season
_MOST = np.array([60, 76, 82, 70, 76, 76, 48, 30, 70, 63, 50, 62, 62, 36, 68, 3, 3], np.float32) / 100
_KEPT = np.array([0.4, 0.9, 0.95, 0.4, 0.4, 0.7, 0.4, 0.3, 0.55, 0.4, 0.25, 0.7, 0.3, 0.5, 0.45, 1, 1], np.float32)


def _smooth_noise(rng: np.random.Generator, steps: int, cells: int) -> np.ndarray:
    """About standard normal, as (steps, rows, columns)."""
    down, across = (ndimage.zoom(np.eye(cells, dtype=np.float32), (n / cells, 1), order=1) for n in GRID.whole.shape(1))
    return 1.4 * down @ rng.standard_normal((steps, cells, cells), np.float32) @ across.T


def _around(place: tuple[float, float], degrees: float) -> np.ndarray:
    lon, lat = GRID.centres()
    return np.exp(-((lon - place[0]) ** 2 + (lat - place[1]) ** 2) / degrees**2).astype(np.float32)


def _true_fapar(rng: np.random.Generator, classes: np.ndarray) -> np.ndarray:
    lon, lat = (each.astype(np.float32) for each in GRID.centres())
    day = np.array([date.timetuple().tm_yday for date in DATES[:36]], np.float32)[:, None, None]
    year = np.array([date.year + (date.timetuple().tm_yday - 1) / 365 for date in DATES], np.float32)[:, None, None]
    texture, late = _smooth_noise(rng, 2, 30)

    def season(peak: float, sharpness: float) -> np.ndarray:
        return np.exp(sharpness * (np.cos(2 * np.pi * (day - peak - 3 * late) / 365) - 1))

    twice = np.clip((lat + 0.4 * (lon - 36) + 2.4) / 1.2, 0, 1)
    usual = (1 - twice) * season(40, 1.3) + twice * (season(120, 4.5) + 0.8 * season(320, 5.5))
    most, kept = (ndimage.gaussian_filter(table[classes], 0.8) for table in (_MOST, _KEPT))
    fapar = np.tile(most * (1 + 0.05 * texture) * (kept + (1 - kept) * usual), (len(DATES) // 36, 1, 1))
    fapar *= 1 + 0.02 * (year - year.mean()) * (_around(GREENING, 0.7) - _around(BROWNING, 0.5))
    fapar *= 1 - 0.5 * np.exp(-(((year - DRIEST) / 0.5) ** 4)) * _around(DROUGHT, 2.0)
    fapar *= 1 + 0.15 * ndimage.gaussian_filter1d(_smooth_noise(rng, len(DATES), 5), 4, axis=0)  # wet and dry spells
    return fapar


def write_years(path: Path) -> None:
    """Writes the years as one NetCDF file, with errors, flags and gaps, marked as simulated."""
    from vegaview.io.writers.netcdf_writer import NetCdfWriter

    rng, classes = np.random.default_rng(3), np.minimum(LandCover().classes(*GRID.centres()), 16)
    fapar, cloud, water = _true_fapar(rng, classes), _smooth_noise(rng, len(DATES), 12), classes == 0
    error = (0.02 + 0.04 * fapar) * (1 + np.maximum(cloud, 0) / 2)
    fapar += 0.4 * error * _smooth_noise(rng, len(DATES), 40)
    gap = (cloud > 1.8) | water
    raw = {
        role: (500 * each + 0.5).astype(np.int16) * 20
        for role, each in (("value", fapar.clip(0, 0.98)), ("error", error))
    }
    raw["value"][gap], raw["error"][gap], raw["error"][:, water] = MISSING, LARGE_K0_ERROR, INLAND_WATER
    raw["flag"] = np.where(water, np.uint8(flags.WATER), np.full(gap.shape, flags.LAND | flags.OBSERVED, np.uint8))
    pixels = Pixels(product_layers("FAPAR"), raw)
    fields = fields_for(pixels)
    with writing(NetCdfWriter(path, GRID, fields, DATES)) as writer:
        writer.write(GRID.whole, pack(pixels, fields), slice(None))
        marks = stamp.make({"simulated": "from the built-in land cover"}, simulated=True)
        writer.finish(marks | {stamp.SOURCE: "simulation"})

"""A made-up Earth for the demo and the benchmarks: BRDF files from the built-in land cover. It proves nothing."""

from datetime import datetime
from pathlib import Path

import numpy as np
from scipy import ndimage

from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.conventions import names
from vegaview.io.writers import lsasaf_writer
from vegaview.product import flags
from vegaview.series.cover_map import NO_CLASS, LandCover

# Least and greatest cover of each IGBP class through the year
_LOW = np.array([0.2, 0.50, 0.84, 0.25, 0.28, 0.40, 0.25, 0.06, 0.36, 0.24, 0.08, 0.35, 0.14, 0.15, 0.28, 0, 0.0])
_HIGH = np.array([0.5, 0.78, 0.93, 0.70, 0.92, 0.87, 0.52, 0.24, 0.80, 0.70, 0.48, 0.68, 0.74, 0.35, 0.78, 0, 0.01])
_DARK, _BRIGHT, _LEAF = (0.11, 0.19, 0.27), (0.42, 0.50, 0.63), (0.016, 0.385, 0.165)
_SNOW = (0.62, 0.60, 0.10)
_MISSING = -32768
_ATTRIBUTES = (
    "PRODUCT", "REGION_NAME", "PROJECTION_NAME", "IMAGE_ACQUISITION_TIME", "TIME_RANGE", "COFF", "LOFF", "CFAC", "LFAC",
)  # fmt: skip
Fields = dict[str, np.ndarray]


def _column(values: tuple[float, ...]) -> np.ndarray:
    return np.array(values, np.float32)[:, None]


class Earth:
    """Seasons, soils, snow and clouds on a grid, drawn from a seed."""

    def __init__(self, grid: Grid, seed: int = 1) -> None:
        self.grid, self._seed = grid, seed
        lon, lat = grid.centres()
        classes = LandCover().classes(lon, lat)
        waters, _ = ndimage.label(classes == 0)
        lake = (np.bincount(waters.ravel()) * grid.pixel_km**2 < 150_000)[waters] & (classes == 0)
        surface = np.select(
            [classes == NO_CLASS, lake, classes == 0], [flags.SPACE, flags.WATER, flags.OCEAN], flags.LAND
        )
        self.surface = surface.astype(np.uint8)
        at = np.flatnonzero(surface == flags.LAND)
        self._lon, self._lat = lon.ravel()[at].astype(np.float32), lat.ravel()[at].astype(np.float32)
        self._class = classes.ravel()[at]
        self._shore = ndimage.binary_dilation(lake).ravel()[at]
        self._land = surface == flags.LAND
        rng, known = np.random.default_rng(seed), np.minimum(classes, 16)
        texture = sum(self._noise(rng, cells) * weight for cells, weight in ((25, 0.5), (90, 0.4), (300, 0.35)))
        low, high = (
            (0.3 * table[known] + 0.7 * ndimage.gaussian_filter(table[known], grid.width / 700))
            .ravel()[at]
            .astype(np.float32)
            for table in (_LOW, _HIGH)
        )
        self._low, self._high = (np.clip(each * (1 + 0.22 * texture * (1 - each)), 0, 0.97) for each in (low, high))
        sand = np.clip(0.62 - 1.3 * high + 0.22 * texture, 0, 1)
        self._soil = _column(_DARK) + sand * (_column(_BRIGHT) - _column(_DARK))
        self._peak = (
            np.interp(self._lat, [-40, -30, -4, 4, 18, 30, 40, 50], [-60, 20, 45, 235, 245, 85, 125, 195])
            + 12 * texture
        )
        self._slant = np.hypot(self._lon, self._lat) / 80

    def _noise(self, rng: np.random.Generator, cells: int) -> np.ndarray:
        """Smooth, about standard normal, at the land pixels."""
        scale = cells / max(self.grid.width, self.grid.height)
        lattice = rng.standard_normal((cells + 2, cells + 2)).astype(np.float32)
        across = np.array([np.interp(np.arange(self.grid.width) * scale, np.arange(cells + 2), row) for row in lattice])
        share, above = np.modf(np.arange(self.grid.height) * scale)
        across, above = 1.4 * across.astype(np.float32), above.astype(int)
        return (across[above] + share.astype(np.float32)[:, None] * np.diff(across, axis=0)[above])[self._land]

    def channels(self, time: datetime) -> list[Fields]:
        """The datasets of the K012 and CK files of each channel."""
        day, lat = time.timetuple().tm_yday, self._lat
        rng = np.random.default_rng([self._seed, time.toordinal()])
        weather, patches = self._noise(rng, 45), self._noise(rng, 160)
        season = (0.5 + 0.5 * np.cos(2 * np.pi * (day - self._peak) / 365)) ** 1.5
        cover = np.clip((self._low + (self._high - self._low) * season) * (1 + 0.015 * weather), 0, 1).astype(
            np.float32
        )
        k0 = self._soil + cover * (_column(_LEAF) - self._soil)
        k1 = k0 * _column((0.10, 0.06, 0.09))
        k2 = k0 * (0.15 + cover * _column((0.6, 0.55, 0.45)))
        winter = np.cos(2 * np.pi * (day - 25) / 365) * np.sign(lat)
        depth = np.abs(lat) + np.clip(self._lon, -10, 45) * 0.22 * (lat > 0) + 1.5 * weather - (76 - 21 * winter)
        snowy = np.clip((depth + 3) / 5, 0, 1).astype(np.float32)
        snowy[self._class == 15] = 1
        k0 += snowy * (_column(_SNOW) - k0)
        k0[:, self._shore & (patches > 0.6)] *= 0.16
        k0[:, self._shore & (patches > 1.2)] *= 0.5
        k2[1, (cover > 0.65) & (patches > 2.9)] = 1.1  # a badly fitted BRDF, which gives FAPAR above 1
        rain = np.exp(-(((lat - 3 - 9 * np.cos(2 * np.pi * (day - 215) / 365)) / 7) ** 2)) * (self._high > 0.5)
        cloud = weather * 0.45 + patches * 0.2 + 0.95 * rain + 0.8 * np.clip(winter, 0, 1) * (np.abs(lat) / 60) ** 3
        error = 0.003 + 0.006 * self._slant**3 + 0.004 * np.exp(np.clip(2.4 * (cloud - 0.75), -9, 3.5))
        error = np.round(error.astype(np.float32) / 5e-4) * 5e-4
        gap = cloud > 2.3
        flag = self.surface.copy()
        flag[self._land] |= np.where(gap, flags.FAILURE, flags.OBSERVED | flags.SNOW * (snowy > 0.75)).astype(np.uint8)

        def spread(
            values: np.ndarray, factor: float = 1e4, missing: int = _MISSING, dtype: type = np.int16
        ) -> np.ndarray:
            out: np.ndarray = np.full(flag.shape, missing, dtype)
            counts: np.ndarray = np.rint(values * factor).astype(dtype)
            counts[gap] = missing
            out[self._land] = counts
            return out

        none, age = spread(np.zeros_like(error)), spread(np.clip(4 * cloud, 0, 20), 1, -1, np.int8)
        errors = {
            "C00": spread(error),
            "C01": none,
            "C02": none,
            "C11": spread(error * 0.8),
            "C12": none,
            "C22": spread(error * 4),
        }
        return [
            {
                "K0": spread(k0[b]),
                "K1": spread(k1[b].round(3)),
                "K2": spread(k2[b].round(3)),
                "Q-Flag": flag,
                "Z_Age": age,
                **errors,
            }
            for b in range(3)
        ]


def write_brdf(
    folder: Path, channels: list[Fields], grid: Grid, window: Window, region: str, time: datetime, cadence: str
) -> None:
    """Writes the six files of one date and region, marked as simulated."""
    cut, packed = grid.cut(window), {}  # the channels share many arrays
    marks = stamp.make({"simulated": "from the built-in land cover"}, simulated=True) | {stamp.SOURCE: "demo"}
    for number, channel in enumerate(channels, 1):
        for kind in ("K012", "CK"):
            token, fields = f"AL-C{number}-{kind}", {}
            for name, data in channel.items():
                if name.startswith("C") == (kind == "CK"):
                    factor, missing = {"Q-Flag": (1, 999), "Z_Age": (1, -1)}.get(name, (10000, _MISSING))
                    if id(data) not in packed:
                        packed[id(data)] = lsasaf_writer.Deflated(data[window.slices])
                    fields[name] = packed[id(data)], {"SCALING_FACTOR": float(factor), "MISSING_VALUE": missing}
            attributes = lsasaf_writer.file_attributes(token, cut, region, time, cadence)
            path = folder / names.official_name(token, cadence, region, time, False)
            lsasaf_writer.write_compressed(path, marks | {key: attributes[key] for key in _ATTRIBUTES}, fields)

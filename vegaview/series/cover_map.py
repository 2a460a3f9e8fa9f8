"""Land cover at places: the built-in IGBP map, or the user's GLC2000 raster."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError
from vegaview.io import builtin_maps
from vegaview.io.raster import Raster
from vegaview.product.landcover import GLC2000, IGBP, UNKNOWN, Cover

NO_CLASS = 254


@dataclass(frozen=True)
class LandCover:
    """A land-cover map: the GLC2000 raster at `path`, or the built-in one."""

    path: Path | None = None

    @property
    def legend(self) -> dict[int, Cover]:
        """What each class number means."""
        return GLC2000 if self.path else IGBP

    @property
    def name(self) -> str:
        """The map in words, for provenance."""
        return f"GLC2000 from {self.path.name}" if self.path else "built-in IGBP (MODIS MCD12C1, 2019)"

    def classes(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The class at each place as uint8, with NO_CLASS where the map has none."""
        if self.path is None:
            rows, cols, inside = builtin_maps.LAND_COVER_GRID.locate(lon, lat)
            return np.where(inside, builtin_maps.land_cover()[rows, cols], np.uint8(NO_CLASS))
        found = sample_classes(self.path, lon, lat)
        strange = found[(found > 23) & (found != 255) | (found % 1 > 0)]
        if strange.size:
            raise FileError(self.path, f"holds the value {strange[0]:g}, so it is not in the GLC2000 legend (1 to 23)")
        return np.where((found >= 1) & (found <= 22), found, NO_CLASS).astype(np.uint8)

    def at(self, lon: float, lat: float) -> Cover:
        """The land cover of one place."""
        return self.legend.get(int(self.classes(np.array([lon]), np.array([lat]))[0]), UNKNOWN)


def sample_classes(path: Path, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The first layer of a raster at these places, unscaled; NaN where it has no value."""
    with Raster(path) as file:
        layer = file.info.layers[next(iter(file.info.products.values()), None) or next(iter(file.info.layers))]
        rows, cols, inside = file.info.grid.locate(lon, lat)
        found = np.full(np.shape(inside), np.nan)
        if inside.any():
            raw = file.sample(layer.name, rows[inside], cols[inside])
            found[inside] = np.where(layer.packing.valid(raw), raw, np.nan)
        return found

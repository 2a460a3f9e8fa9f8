"""What a runner keeps of each strip of its window from date to date: land cover, the region's mask and composites."""

import itertools
import shutil
import threading
import weakref
from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np

from vegaview.algorithms.vega.composites import Composites
from vegaview.base.folders import scratch_folder
from vegaview.base.recent import Recent
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.series.cover_map import LandCover

SHELF_BYTES = 640 << 20
"""Past this, what algorithms remember of a season waits in the scratch folder."""
_UNASKED = 255


class Shelf:
    """Keeps arrays in memory up to SHELF_BYTES, and further ones in files that go when it does."""

    def __init__(self) -> None:
        self._held = 0
        self._folder: Path | None = None
        self._numbers = itertools.count()
        self._lock = threading.RLock()

    def keep(self, array: np.ndarray) -> np.ndarray | Path:
        """The array itself, or the file that now holds it."""
        with self._lock:
            if self._held + array.nbytes <= SHELF_BYTES:
                self._held += array.nbytes
                weakref.finalize(array, self._release, array.nbytes)
                return array
            if self._folder is None:
                self._folder = scratch_folder()
                weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
            path = self._folder / f"{next(self._numbers)}.npy"
        try:
            np.save(path, array)
        except OSError:
            return array
        return path

    def _release(self, size: int) -> None:
        with self._lock:
            self._held -= size


class StripSeason:
    """The season of those pixels of a strip that have composites. It is the protocol's `Season`."""

    def __init__(self, composites: Composites, shelf: Shelf) -> None:
        self.composites, self.known = composites, composites.known()
        self._shelf, self._kept, self._lock = shelf, Recent[np.ndarray | Path](3), threading.Lock()

    def spectra(self) -> np.ndarray:
        """The composites as (2, 3, N) reflectance."""
        return self.composites.spectra(self.known)

    def remembered(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """What `compute` gives, worked out once."""
        with self._lock:
            kept = self._kept.obtain(key, lambda: self._shelf.keep(compute()))
        return np.load(kept) if isinstance(kept, Path) else kept


class Strip:
    """A few whole rows of a window. Several dates may work on it at once."""

    def __init__(self, grid: Grid, window: Window, land_cover: LandCover, polygon: Region | None) -> None:
        self.window = window
        self.season: StripSeason | None = None
        self._grid, self._land_cover, self._polygon = grid, land_cover, polygon
        self._classes: np.ndarray | None = None
        self._wanted: np.ndarray | None = None
        self._lock = threading.Lock()

    def classes(self, at: np.ndarray) -> np.ndarray:
        """The land cover of some pixels, looked up once and only where it is needed."""
        with self._lock:
            if self._classes is None:
                self._classes = np.full(self.window.size, _UNASKED, np.uint8)
            classes = self._classes.take(at)
            if (new := at[classes == _UNASKED]).size:
                rows, cols = np.divmod(new, self.window.width)
                self._classes[new] = self._land_cover.classes(*self._grid.centres_of(self.window, rows, cols))
                classes = self._classes.take(at)
            return classes

    def wanted(self) -> np.ndarray | None:
        """Which pixels lie in the region, flat; None where all do."""
        with self._lock:
            if self._polygon and self._wanted is None:
                self._wanted = self._polygon.mask(self._grid.cut(self.window)).ravel()
            return self._wanted

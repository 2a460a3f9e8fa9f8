"""Recently shown layers in memory, within a bound, so that pan, zoom and a step back need no file."""

import contextlib
import copy
import threading
from collections.abc import Sequence

import numpy as np

from vegaview.base.recent import Recent
from vegaview.grid.window import Window
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene

_TILE = 1024
_SCENES = 48
_THIN = 1 << 20
_DESCRIPTION = ("grid", "layers", "main", "time", "period", "simulated", "notes", "lai_kind", "quick_pixels")


class Store:
    """Gives scenes that hold no file open, and keeps their pixels by the frames' signatures."""

    def __init__(self, budget: int = 450 << 20) -> None:
        self._tiles = Recent[np.ndarray](budget, lambda tile: tile.nbytes)
        self._scenes = Recent[Scene](_SCENES)

    def scene(self, frame: Frame) -> Scene:
        """The same scene as last time, unless a file or a setting has changed."""
        signature = frame.signature()
        scene = self._scenes.get(signature)
        if scene is None:
            scene = frame.open_on(self.scene) or Held(self._tiles, hash(signature), frame)
            self._scenes.put(signature, scene)
        return scene

    def clear(self) -> None:
        """Frees all that it holds."""
        self._tiles.clear()
        self._scenes.clear()


def thinned(scene: Scene) -> Scene:
    """The same scene, which reads a large grid only in the tiles and at the stride that are asked for."""
    if not isinstance(scene, Held):
        return scene
    made = copy.copy(scene)
    made.quick_pixels = min(scene.quick_pixels, _THIN)
    return made


class Held(Scene):
    """A frame's scene, read through the store. A grid up to a SEVIRI disk is held whole, a larger one as tiles."""

    def __init__(self, tiles: Recent[np.ndarray], key: int, frame: Frame) -> None:
        self._kept, self._key, self._frame = tiles, key, frame
        self._loading = threading.Lock()
        with frame.open() as scene:
            self.__dict__ |= {name: getattr(scene, name) for name in _DESCRIPTION if hasattr(scene, name)}
            self._layout = scene.layout

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return self._layout

    def stride(self, window: Window, wanted: float) -> int:
        return 1 if self.grid.whole.size <= self.quick_pixels else 1 << max(int(wanted).bit_length() - 1, 0)

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        whole = self.grid.whole
        if whole.size <= self.quick_pixels:
            return self._tiles(layer, [whole], 1)[0][window.slices][::step, ::step]
        if window.row % step or window.col % step:
            with self._frame.open() as scene:
                return scene.read(layer, window, step)
        side = _TILE * step
        rows, cols = (range(part.start // side * side, part.stop, side) for part in window.slices)
        tiles = [tile for row in rows for col in cols if (tile := Window(row, col, side, side).overlap(whole))]
        data = self._tiles(layer, tiles, step)
        joined = np.block([data[at : at + len(cols)] for at in range(0, len(data), len(cols))])
        wanted = Window((window.row - rows[0]) // step, (window.col - cols[0]) // step, *window.shape(step))
        return joined[wanted.slices]

    def _tiles(self, layer: str, tiles: list[Window], step: int) -> list[np.ndarray]:
        found = []
        with contextlib.ExitStack() as stack:
            scene = None
            for tile in tiles:
                key = self._key, layer, tile, step
                if scene is None and self._kept.get(key) is None:
                    stack.enter_context(self._loading)  # a prefetch may be reading it already
                    scene = stack.enter_context(self._frame.open())
                data = self._kept.get(key)
                if data is None:
                    scene = scene or stack.enter_context(self._frame.open())
                    self._kept.put(key, data := scene.read(layer, tile, step))
                found.append(data)
        return found

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        data = self._kept.get((self._key, layer, self.grid.whole, 1))
        if data is not None:
            return data[rows, cols]
        with self._frame.open() as scene:
            return scene.sample(layer, rows, cols)

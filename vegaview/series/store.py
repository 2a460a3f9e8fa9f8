"""Recently shown layers in memory, within a bound, so that pan, zoom and a step back need no file."""

import contextlib
import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence

import numpy as np

from vegaview.grid.window import Window
from vegaview.io.cache.repacked import signature
from vegaview.io.faults import explained
from vegaview.series.scene import ArrayScene, Scene
from vegaview.series.series import Frame

AnyFrame = Frame | ArrayScene
_WHOLE = 16_000_000  # a grid up to a SEVIRI disk is held whole; a larger one as tiles at each stride
_TILE = 1024


class Store:
    def __init__(self, budget: int = 450 << 20) -> None:
        self._budget, self._used = budget, 0
        self._tiles: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._scenes: OrderedDict[Hashable, Held] = OrderedDict()
        self._lock = threading.Lock()

    def scene(self, frame: AnyFrame) -> Scene:
        """A scene that holds no file open. A file that has changed is read anew."""
        if isinstance(frame, ArrayScene):
            return frame
        marks = []
        for path in frame.paths:
            with explained(path):
                marks.append(signature(path))
        key = frame, tuple(marks)
        held = self._scenes.get(key)
        if held is None:
            with frame.open() as scene:
                held = Held(self, key, frame, scene)
            with self._lock:
                self._scenes[key] = held
                if len(self._scenes) > 24:
                    self._scenes.popitem(last=False)
        return held

    def get(self, key: Hashable) -> np.ndarray | None:
        with self._lock:
            if key in self._tiles:
                self._tiles.move_to_end(key)
            return self._tiles.get(key)

    def put(self, key: Hashable, tile: np.ndarray) -> None:
        with self._lock:
            if key not in self._tiles:
                self._tiles[key] = tile
                self._used += tile.nbytes
            while self._used > self._budget:
                self._used -= self._tiles.popitem(last=False)[1].nbytes

    def clear(self) -> None:
        with self._lock:
            self._tiles.clear()
            self._scenes.clear()
            self._used = 0


class Held(Scene):
    def __init__(self, store: Store, key: Hashable, frame: Frame, scene: Scene) -> None:
        self._store, self._key, self._frame = store, hash(key), frame
        self.grid, self.layers, self.main, self.time = scene.grid, scene.layers, scene.main, scene.time
        self.simulated, self.notes = scene.simulated, scene.notes
        self._layout = scene.layout
        self._loading = threading.Lock()

    @property
    def layout(self) -> Sequence[tuple[str, Window]]:
        return self._layout

    def stride(self, wanted: float) -> int:
        return 1 if self.grid.whole.size <= _WHOLE else 1 << max(int(wanted).bit_length() - 1, 0)

    def read(self, layer: str, window: Window, step: int = 1) -> np.ndarray:
        if self.grid.whole.size <= _WHOLE:
            return self._tiles(layer, [self.grid.whole], 1)[0][window.slices][::step, ::step]
        if window.row % step or window.col % step:
            with self._frame.open() as scene:
                return scene.read(layer, window, step)
        side = _TILE * step
        corners = (range(part.start // side * side, part.stop, side) for part in window.slices)
        rows, cols = map(list, corners)
        tiles = [
            tile for row in rows for col in cols if (tile := Window(row, col, side, side).overlap(self.grid.whole))
        ]
        data = self._tiles(layer, tiles, step)
        joined = np.block([data[at : at + len(cols)] for at in range(0, len(data), len(cols))])
        return joined[
            Window((window.row - rows[0]) // step, (window.col - cols[0]) // step, *window.shape(step)).slices
        ]

    def _tiles(self, layer: str, tiles: list[Window], step: int) -> list[np.ndarray]:
        found = []
        with contextlib.ExitStack() as stack:
            scene = None
            for tile in tiles:
                key = self._key, layer, tile, step
                if scene is None and self._store.get(key) is None:
                    stack.enter_context(self._loading)  # a prefetch may be reading it already
                    scene = stack.enter_context(self._frame.open())
                data = self._store.get(key)
                if data is None:
                    scene = scene or stack.enter_context(self._frame.open())
                    self._store.put(key, data := scene.read(layer, tile, step))
                found.append(data)
        return found

    def sample(self, layer: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        data = self._store.get((self._key, layer, self.grid.whole, 1))
        if data is not None:
            return data[rows, cols]
        with self._frame.open() as scene:
            return scene.sample(layer, rows, cols)

"""Runs a procedure over a place, tile by tile, in bounded memory and on all cores.

A job is one tile with the dates of some groups. Its dates are read first, and then it is computed in strips.
"""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple

import numpy as np

from vegaview.algorithms.compiled import kernels
from vegaview.analysis.cube import Cube
from vegaview.analysis.procedure import Group, Procedure, Results
from vegaview.base.progress import cores, current
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.processing.through_time.patches import Patch, Place
from vegaview.processing.through_time.source_reading import Reader, Source, StoredUnlike
from vegaview.processing.through_time.tile_store import TileInMemory, TileOnDisk
from vegaview.product.layers import Layer

TILE_BYTES = 32 << 20
"""The usual size of a tile. One of more than twice this goes to a temporary file."""
STRIP_BYTES = 16 << 20
_MOST_ON_DISK = 4 << 30
_PIXELS_PER_OPENING = 1 << 18
"""Reading fewer pixels of a file takes less time than opening it."""
_PIXELS_PER_READING = 1 << 15
"""With fewer, the many short reads of open files take longer than a detour through a temporary file."""
_MOST_THREADS = 6
_LEAST_PIECE = 128

Sink = Callable[[np.ndarray, Window, Results], None]
"""Is given some steps, a strip counted within the place, and each layer as (steps, rows, columns); from any thread."""


class Job(NamedTuple):
    """A tile, counted within the place, and the groups to compute there."""

    tile: Window
    groups: tuple[Group, ...]

    @property
    def dates(self) -> np.ndarray:
        """All the dates that it reads."""
        return (
            self.groups[0].dates if len(self.groups) == 1 else np.sort(np.concatenate([g.dates for g in self.groups]))
        )


class Sweep:
    """The jobs that compute some layers of some groups for a place on the source's grid.

    All strips but those at the edges have the shape `strip_shape` and lie on its lattice, so each is a chunk of a file.
    `most_output` bounds the bytes that one job gives.
    """

    def __init__(
        self,
        procedure: Procedure,
        source: Source,
        reader: Reader,
        place: Place,
        region: Region | None,
        groups: Sequence[Group],
        layers: Sequence[Layer],
        most_output: int = 1 << 62,
    ) -> None:
        self._procedure, self._source, self._reader, self._place = procedure, source, reader, place
        self._layers, self._region, self._prepared = layers, region, not procedure.kernel_modules
        self._inside = functools.lru_cache(maxsize=2 * _MOST_THREADS)(self._find_inside)
        together = reader.is_joint or reader.dates_per_chunk > 1
        bundles = [tuple(groups)] if together else [(group,) for group in groups]
        output = sum(layer.dtype.itemsize for layer in layers)
        depth = max(sum(len(group.dates) for group in bundle) for bundle in bundles) * reader.bytes_per_value or 1
        given = max(sum(len(group.steps) for group in bundle) for bundle in bundles) * output
        per_pixel = max(depth, max(len(group.steps) for group in groups) * output)
        height, width = self._tile_shape(depth, most_output // given, 2 * STRIP_BYTES // per_pixel)
        rows = int(np.clip(min(STRIP_BYTES // per_pixel, 1 << 18) // width, 1, height))
        if height < place.shape[0]:  # strips must divide the tiles
            near = [*range(rows, rows // 3, -1), *range(rows, 3 * rows)]
            if reader.keeps_plain_files:  # any height can be read, and taller strips are fewer chunks to write
                near, height = [2 * rows], height - height % (2 * rows) or height
            rows = next((each for each in near if height % each == 0), rows)
            height -= height % rows
        self.strip_shape, self._on_disk = (rows, width), depth * height * width > 2 * TILE_BYTES
        tiles = Window(0, 0, *place.shape).tiles(height, width)
        self.jobs = [Job(tile, bundle) for tile in tiles for bundle in bundles]
        self._progress, self._lock, self._done, self._total = current(), threading.Lock(), 0, 1
        self._spare: list[np.ndarray] = []

    def _tile_shape(self, depth: int, most_pixels: int, most_width: int) -> tuple[int, int]:
        """Whole stored chunks, and as many as fit. `depth` is the bytes of one pixel's dates."""
        (height, width), chunking, reader = self._place.shape, self._source.chunking, self._reader
        step = self._place.step if isinstance(self._place, Patch) else 1
        rows, cols = (-(-chunking.rows // step), -(-chunking.cols // step)) if chunking else (1, width)
        rows, cols = min(rows, height), min(cols, width)
        if reader.is_joint or (reader.keeps_plain_files and 2 * TILE_BYTES // depth >= _PIXELS_PER_READING):
            pixels = 2 * TILE_BYTES // depth
        else:
            least = rows * cols if reader.has_few_files else max(rows * cols, _PIXELS_PER_OPENING)
            pixels = max(TILE_BYTES // depth, min(least, _MOST_ON_DISK // depth))
        pixels, most_width = max(min(pixels, most_pixels), 1), max(most_width, 1)
        if rows * width <= pixels or cols == width:
            across = min(width, pixels, most_width)
        else:
            across = min(max(pixels // rows // cols, 1) * cols, pixels, most_width)
        down = min(pixels // across, height)
        return (down if down == height or down < rows else down - down % rows), across

    def run(self, sink: Sink, jobs: Sequence[Job] | None = None, threads: int | None = None) -> None:
        """Does all jobs, or some. Small jobs run side by side; a large one has all threads to itself."""
        jobs = self.jobs if jobs is None else jobs
        self._progress, self._done = current(), 0
        self._total = sum(2 * job.tile.size * len(job.dates) for job in jobs) or 1
        threads = 1 if self._total < 1 << 19 else threads or min(cores(), _MOST_THREADS)
        side_by_side = len(jobs) >= 2 * threads and not (self._on_disk or self._reader.is_joint)
        work = functools.partial(self._run_job, sink=sink, threads=1 if side_by_side else threads)
        self._advance(0)
        with contextlib.closing(self._reader), self._progress.quiet().in_charge():
            try:
                _each(work, jobs, threads if side_by_side else 1)
            finally:
                self._spare.clear()

    def _advance(self, values: int) -> None:
        with self._lock:
            self._done += values
            words = self._procedure.words[0].upper() + self._procedure.words[1:]
            waiting = "" if self._prepared else " (the first one ever takes some seconds to compile)"
            self._progress.report(self._done / self._total, words + waiting)

    def _run_job(self, job: Job, sink: Sink, threads: int) -> None:
        physical = self._reader.physical
        try:
            self._attempt(job, sink, threads, physical)
        except StoredUnlike:
            self._reader.physical = True
            self._attempt(job, sink, threads, True)

    def _attempt(self, job: Job, sink: Sink, threads: int, physical: bool) -> None:
        tile, dates, place = job.tile, job.dates, self._place.cut(job.tile)
        dtypes, packings = zip(*self._reader.storage(physical), strict=True)
        shape, tall = (len(dates), tile.height, tile.width), self.strip_shape[0]
        strips = [slice(row, min(row + tall, tile.height)) for row in range(0, tile.height, tall)]
        on_disk = self._on_disk and len(dates)
        store = TileOnDisk(dtypes, shape, strips) if on_disk else TileInMemory(dtypes, shape, self._spare)

        def read(batch: slice | None) -> None:
            if batch is None:
                for module in self._procedure.kernel_modules:
                    kernels(module)
                self._prepared = True
                return self._advance(0)
            with store.filling(batch) as arrays:
                self._reader.read(dates[batch], place, arrays, physical)
            return self._advance(tile.size * (batch.stop - batch.start))

        def compute(rows: slice) -> None:
            arrays, strip = (
                store.strip(rows),
                Window(tile.row + rows.start, tile.col, rows.stop - rows.start, tile.width),
            )
            for group in job.groups:
                own = arrays if len(job.groups) == 1 else [each[np.searchsorted(dates, group.dates)] for each in arrays]
                results = self._computed(group, list(zip(own, packings, strict=True)), strip)
                if self._region:
                    self._blank_outside(results, ~self._inside(tile)[rows])
                sink(group.steps, strip, results)
            self._advance(strip.size * len(dates))

        with contextlib.closing(store):
            _each(read, [None, *self._reader.batches(dates, tile.size)], threads)
            _each(compute, strips, threads)

    def _computed(self, group: Group, stored: list[tuple[np.ndarray, Any]], strip: Window) -> Results:
        out = {layer.name: np.empty((len(group.steps), strip.size), layer.dtype) for layer in self._layers}
        piece = max(self._procedure.piece // max(len(group.dates), 1) // 64 * 64, _LEAST_PIECE)
        with np.errstate(all="ignore"):
            for start in range(0, strip.size, piece):
                self._progress.check()
                pixels = slice(start, start + piece)
                parts: list[Any] = [each for raw, packing in stored for each in (raw[:, pixels], packing)]
                results = self._procedure.compute(group, Cube(*parts), self._source.quantity)
                for name, array in out.items():
                    array[:, pixels] = results[name]
        return {name: array.reshape(-1, strip.height, strip.width) for name, array in out.items()}

    def _find_inside(self, tile: Window) -> np.ndarray:
        assert self._region
        return self._place.cut(tile).within(self._region, self._source.grid)

    def _blank_outside(self, results: Results, outside: np.ndarray) -> None:
        for layer in self._layers if outside.any() else ():
            np.copyto(results[layer.name], layer.packing.blank(layer.dtype), where=outside)


def _each(work: Callable[[Any], None], items: Iterable[Any], threads: int) -> None:
    """Does all items, in no order. The first failure stops the rest, and so does an interrupt."""
    if threads == 1:
        for item in items:
            work(item)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="vegaview-work")
    try:
        for future in as_completed([pool.submit(contextvars.copy_context().run, work, item) for item in items]):
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)

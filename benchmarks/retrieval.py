"""The kernel, a whole run, further dates, the preview and the demo."""

import os
import shutil
import threading
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from benchmarks.common import DAY, Disks, process, report, timed
from vegaview.algorithms.vega import endmembers, fvc
from vegaview.algorithms.vega.engine import Engine
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.progress import cores, in_threads
from vegaview.grid.window import Window
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.plan import plan_for
from vegaview.processing.request import Request
from vegaview.processing.row_run import ROWS_AT_ONCE
from vegaview.processing.settings import Settings
from vegaview.series.catalogue import scan
from vegaview.series.store import Store


def _read_and_write(disks: Disks) -> None:
    """With h5py: the 17 datasets that the retrieval needs in, and three products out."""
    for path in disks.brdf.iterdir():
        with h5py.File(path) as file:
            wanted = ("K0", "Q-Flag", "C00") if "C3" in path.name else ("K0", "K1", "K2", "Q-Flag", "C00", "C11", "C22")
            data = [file[name][...] for name in wanted if name in file]
    flag = np.empty(data[0].shape, np.uint8)
    for name in ("FVC", "LAI", "FAPAR"):
        with h5py.File(path := disks.folder / f"{name}-{time.monotonic_ns()}.baseline", "w") as file:
            file[name], file[f"{name}_err"], file[f"{name}_QF"] = data[0], data[0], flag


def _io_seconds(disks: Disks) -> float:
    seconds = timed(lambda: [_read_and_write(disks) for _ in range(10)], 1) / 10
    for path in disks.folder.glob("*.baseline"):
        path.unlink()
    return seconds


def _retrieve(disks: Disks, inputs: Path, *words: object) -> tuple[float, float]:
    """Outputs are removed as they appear, since 360 full disks are 75 GB."""
    out, over = disks.folder / "out", threading.Event()

    def sweep() -> None:
        while not over.wait(1):
            for path in sorted(out.glob("HDF5*"), key=lambda path: path.name[-12:])[:-36]:
                path.unlink()

    threading.Thread(target=sweep).start()
    try:
        return process("vegaview", "retrieve", inputs, "-o", out, *words)[:2]
    finally:
        over.set()
        shutil.rmtree(out, ignore_errors=True)


def kernel(disks: Disks) -> None:
    with scan([disks.brdf]).series[0].frames[0].open() as scene:
        land = scene.read("C1/Q-Flag", scene.grid.whole) & 0x83 == 1
        k0, error = (
            np.array([scene.read(f"C{c}/{name}", scene.grid.whole)[land] for c in (1, 2, 3)]) / 1e4
            for name in ("K0", "C00")
        )
    models, engine = fvc.prepare(endmembers.default(), 11), Engine(endmembers.default(), Parameters())

    def numpy_blocks() -> None:
        for at in range(0, k0.shape[1], ROWS_AT_ONCE):
            block = k0[:, at : at + ROWS_AT_ONCE]
            fvc.unmix(block, error[:, at : at + ROWS_AT_ONCE], fvc.posterior(models, block), models)

    single, tiles = (
        (k0.astype("f4"), error.astype("f4")),
        [slice(at, at + 65536) for at in range(0, k0.shape[1], 65536)],
    )
    baseline = timed(numpy_blocks, 1)
    one, every = (
        timed(lambda: list(in_threads(lambda at: engine.cover(single[0][:, at], single[1][:, at]), tiles, threads)))  # noqa: B023
        for threads in (1, cores())
    )
    report(
        "FVC of a disk in NumPy", f"{baseline:.1f} s for {k0.shape[1]:,} land pixels and {len(models.log_prior)} models"
    )
    report(
        "Kernel",
        f"{every:.2f} s, {baseline / every:.0f} × ({baseline / one:.0f} × on one thread)",
        "15 ×",
        baseline / every >= 15,
    )
    seconds, memory = sorted(_retrieve(disks, disks.brdf) for _ in range(3))[1]
    report(
        "Whole process", f"{seconds:.2f} s, {baseline / seconds:.1f} × NumPy's FVC step", "4 ×", baseline / seconds >= 4
    )
    report("Its memory", f"{memory:.0f} MiB", "1 GiB", memory < 1024)
    report("Against reading and writing alone", f"{seconds / _io_seconds(disks):.1f} ×")


def dates(disks: Disks) -> None:
    inputs, composites = sorted(disks.brdf.iterdir()), disks.folder / "composites.nc"
    if not composites.exists():
        process("vegaview", "composite", disks.archive(inputs, 2), "-o", composites)
    few, many = (
        min(_retrieve(disks, disks.archive(inputs, n), "--composites", composites)[0] for _ in range(2))
        for n in (2, 12)
    )
    each, baseline = (many - few) / 10, _io_seconds(disks)
    report(
        "Each further date, version 3.0",
        f"{each:.2f} s, {each / baseline:.2f} × reading and writing ({baseline:.2f} s)",
        "2 ×",
        each <= 2 * baseline,
    )


def run_memory(disks: Disks) -> None:
    inputs = sorted(disks.brdf.iterdir())
    small, large = (_retrieve(disks, disks.archive(inputs, count, 360 // count))[1] for count in (36, 360))
    report(
        "Memory of version 3.0",
        f"{small:.0f} MiB for 36 disks, {large:.0f} for 360",
        "flat, 1.5 GiB",
        large < min(1536, 1.1 * small),
    )


def preview(disks: Disks) -> None:
    folder = disks.archive(sorted(disks.brdf.iterdir()), 36, 10)
    catalogue, store, window = scan([folder]), Store(), Window(1400, 2300, 256, 256)
    values, held = iter(np.linspace(0, 0.1, 100)), Settings()

    def move(name: str, start: float) -> None:
        request = Request(
            (folder,), Settings(Parameters(**{name: start + next(values)})), start=DAY.date(), end=DAY.date()
        )
        ref = replace(RetrievalRef.of(plan_for(request, catalogue.series[0])), season_settings=held)
        assert ref.season and store.scene(catalogue.resolve(ref).frame_at(DAY)).read("LAI", window).max() > 0

    move("a0", 1.05)
    worst = max(timed(lambda: move(*each), 15) for each in (("a0", 1.05), ("snow_threshold", 0), ("max_nir", 0.5)))  # noqa: B023
    report("A 256 × 256 preview, slowest kind of slider", f"{1000 * worst:.0f} ms", "100 ms", worst < 0.1)


def demo(disks: Disks) -> None:
    usual = os.environ["VEGAVIEW_CACHE"]
    os.environ["VEGAVIEW_CACHE"] = str(empty := disks.folder / "empty-cache")
    seconds = process("vegaview", "cache", "--demo")[0]
    os.environ["VEGAVIEW_CACHE"], size = usual, sum(path.stat().st_size for path in empty.rglob("*")) / 1e6
    shutil.rmtree(empty)
    report(
        "The demo on first use, with compiling",
        f"{seconds:.1f} s, {size:.0f} MB",
        "20 s, 300 MB",
        seconds < 20 and size < 300,
    )

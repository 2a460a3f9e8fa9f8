"""Simulated full disks, and ways to time and weigh a piece of work."""

import bz2
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import h5py

from vegaview.demo.simulate import Earth, write_brdf
from vegaview.grid.seviri import DISK, region_grid
from vegaview.io.conventions import names

DAY = datetime(2021, 7, 15)


def report(what: str, value: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f" | {target}: {'met' if met else 'MISSED'}"
    print(f"{what}: {value}{verdict}", flush=True)


def timed(work: Callable[[], Any], repeats: int = 3) -> float:
    """The median, in seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


_WEIGHED = """
import atexit, runpy, sys
atexit.register(lambda: print([l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l][0], file=sys.stderr))
runpy.run_module(sys.argv.pop(1), run_name='__main__')
"""


def process(module: str, *words: object) -> tuple[float, float, str]:
    """Runs `python -m module` afresh. Returns its seconds, its peak resident MiB, and its output."""
    start = time.perf_counter()
    ran = subprocess.run([sys.executable, "-c", _WEIGHED, module, *map(str, words)], capture_output=True, text=True)
    if ran.returncode:
        raise RuntimeError(ran.stderr)
    return time.perf_counter() - start, int(ran.stderr.split()[-1]) / 1024, ran.stdout


def _plain_copy(source: Path, target: Path) -> None:
    """Contiguous as the older official files are, and dated by its name alone, so that links to it are other dates."""
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        new.attrs.update({key: value for key, value in old.attrs.items() if key != "IMAGE_ACQUISITION_TIME"})
        for name, dataset in old.items():
            new.create_dataset(name, data=dataset[...]).attrs.update(dataset.attrs)


class Disks:
    """One simulated date of the real 3712 × 3712 disk, made once in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.brdf, self.products = folder, folder / "brdf", folder / "products"
        if not (folder / "packed").exists():
            grid = region_grid(DISK)
            write_brdf(folder / "made", Earth(grid).channels(DAY), grid, grid.whole, DISK, DAY, names.DAILY)
            process("vegaview", "retrieve", folder / "made", "-o", folder / "retrieved")
            for source, target in (("made", self.brdf), ("retrieved", self.products)):
                target.mkdir(exist_ok=True)
                for path in (folder / source).iterdir():
                    _plain_copy(path, target / path.name)
            (folder / "packed").mkdir()
            (folder / "packed" / f"{self.lai.name}.bz2").write_bytes(bz2.compress(self.lai.read_bytes()))

    @property
    def lai(self) -> Path:
        return next(self.products.glob("*_LAI_*"))

    def archive(self, files: Sequence[Path], count: int, days: int = 1) -> Path:
        """Hard links to these files under `count` dates. Like their baselines, they are read from the page cache."""
        folder = self.folder / f"links-{files[0].parent.name}-{len(files)}-{count}-{days}"
        if not folder.exists():
            folder.mkdir()
            for at in range(count):
                for path in files:
                    os.link(path, folder / path.name.replace(f"{DAY:%Y%m%d}", f"{DAY + timedelta(at * days):%Y%m%d}"))
        return folder

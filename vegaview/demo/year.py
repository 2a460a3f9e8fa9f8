"""The demo: a simulated year in the user's cache, made on first use by the real writers and the real retrieval."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

from vegaview.base.folders import cache_folder
from vegaview.base.output import write_text
from vegaview.base.progress import Progress, in_threads
from vegaview.grid import seviri
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.io.conventions import names

YEAR = 2021
SHOWN_FIRST = datetime(YEAR, 7, 15)
COARSER = 4
"""The demo's pixel is this many SEVIRI pixels wide."""
TEN_DAY_DATES = [datetime(YEAR, month, day) for month in range(1, 13) for day in (5, 15, 25)]
DAILY_DATES = [datetime(YEAR, 7, 12) + timedelta(day) for day in range(7)]


def demo_folder() -> Path:
    """Where the demo is kept."""
    return cache_folder() / "demo-1"


def demo_grid(coarser: int = COARSER) -> Grid:
    """The SEVIRI disk with pixels that are `coarser` times as wide."""
    side, factor = 3712 // coarser, round(seviri.CFAC / coarser)
    return seviri.seviri_grid(side, side, side // 2 + 1, side // 2 + 1, 0, (factor, factor))


def _region_window(name: str, coarser: int) -> Window:
    width, height, coff, loff = seviri.REGIONS[name]
    row, col = (1857 - loff) // coarser, (1857 - coff) // coarser
    return Window(row, col, (1856 - loff + height) // coarser - row + 1, (1856 - coff + width) // coarser - col + 1)


def _write_years(path: Path) -> None:
    from vegaview.demo.many_years import write_years

    write_years(path)


def make_demo(progress: Progress, folder: Path | None = None, coarser: int = COARSER) -> Path:
    """Makes the demo unless it is there.

    It has the disk every ten days, the four regions daily for a week, and sixteen years of a small region.
    """
    folder = folder or demo_folder()
    inputs, products, mark = folder / "brdf", folder / "demo", folder / ".complete"
    years = folder / "16-years" / "FAPAR-simulated.nc"
    if mark.exists() and inputs.is_dir() and products.is_dir():
        if not years.exists():  # the demo of an earlier release
            _write_years(years)
        return folder
    progress.report(0, "Simulating a year of BRDF files")
    from vegaview.algorithms.compiled import COUNTS, VEGA, kernels
    from vegaview.demo.simulate import Earth, write_brdf
    from vegaview.processing.reprocess import reprocess
    from vegaview.processing.request import Request

    with ThreadPoolExecutor(2, "vegaview-demo") as aside:
        aside.submit(lambda: [kernels(COUNTS), kernels(VEGA)])
        written = aside.submit(_write_years, years)
        earth = Earth(grid := demo_grid(coarser))

        def write(job: tuple[datetime, str]) -> None:
            channels, regions = earth.channels(job[0]), list(seviri.REGIONS)[:4]
            whole = job[1] == names.TEN_DAY
            for name, window in (
                [(seviri.DISK, grid.whole)] if whole else [(r, _region_window(r, coarser)) for r in regions]
            ):
                write_brdf(inputs, channels, grid, window, name, *job)

        jobs = [(date, names.TEN_DAY) for date in TEN_DAY_DATES] + [(date, names.DAILY) for date in DAILY_DATES]
        for done, _ in enumerate(in_threads(write, jobs), 1):
            progress.report(0.55 * done / len(jobs), "Simulating a year of BRDF files")
    written.result()
    outcome = reprocess(Request((inputs,), format="hdf5-gzip"), products, progress.part(0.55, 1))
    if outcome.problems:
        raise outcome.problems[0]
    write_text(mark, "")
    return folder

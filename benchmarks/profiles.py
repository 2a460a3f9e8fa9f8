"""Profiles through plain and bz2 files, and a large archive."""

import bz2
import io
import json
import sys
import time
from pathlib import Path

import h5py

from benchmarks.common import Disks, process, report, timed
from vegaview.base.progress import cores
from vegaview.io.cache import repacked
from vegaview.io.tables.sites import Site
from vegaview.series.catalogue import scan
from vegaview.series.series import Series
from vegaview.series.site_profiles import profile


def _profile(series: Series, lon: float = 22) -> None:
    assert all(points[0].value > 0 for points, _ in profile(series.frames, [Site("", lon, 0.5)]))


def plain(disks: Disks) -> None:
    import xarray

    series = scan([disks.archive([disks.lai], 365)]).series[0]

    def loop() -> None:
        for path in series.paths:
            with xarray.open_dataset(path, engine="netcdf4") as dataset:
                [dataset[name][1838, 2640].values for name in ("LAI", "LAI_err", "LAI_QF")]

    ours, theirs = timed(lambda: _profile(series), 5), timed(loop)
    report(
        "A profile through 365 plain disks",
        f"{ours:.2f} s, {theirs / ours:.1f} × xarray ({theirs:.2f} s)",
        "5 ×",
        theirs / ours >= 5,
    )
    large = disks.archive([disks.lai], 20_000)
    report("Listing 20,000 files", f"{timed(lambda: scan([large])):.1f} s")


def packed(disks: Disks) -> None:
    folder = disks.archive(list((disks.folder / "packed").iterdir()), 20)
    series = scan([folder]).series[0]
    repacked.trim()
    busy, first = time.process_time(), timed(lambda: _profile(series), 1)
    busy = (time.process_time() - busy) / first

    def in_turn() -> None:
        for path in series.paths:
            with h5py.File(io.BytesIO(bz2.decompress(path.read_bytes()))) as file:
                file["LAI"][1838, 2640]

    theirs, again = timed(in_turn, 1), json.loads(process("benchmarks.profiles", folder)[2])
    report(
        "First pass through 20 bz2 disks",
        f"{first:.1f} s, {busy:.1f} of {cores()} cores busy",
        "every core",
        busy > 0.85 * cores(),
    )
    report(
        "Another pixel, after a restart",
        f"{1000 * again:.0f} ms, {theirs / again:.0f} × unpacking in turn ({theirs:.1f} s)",
        "100 ×",
        theirs / again >= 100,
    )


if __name__ == "__main__":
    restarted = scan([Path(sys.argv[1])]).series[0]
    print(timed(lambda: _profile(restarted, 25), 1))

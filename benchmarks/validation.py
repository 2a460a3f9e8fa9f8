"""Extraction at sites, the protocol at scale, and a global grid."""

import os
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.common import Disks, process, report, timed
from vegaview.base.progress import Progress
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import write_csv
from vegaview.series.catalogue import scan
from vegaview.series.footprints import Support
from vegaview.validation.protocol_options import Options
from vegaview.validation.sources import Source, extract


def _grid_file(path: Path, step: float, height: int, seed: int) -> None:
    """A simulated global LAI in tiles, without a time axis: its name dates it."""
    path.parent.mkdir(exist_ok=True)
    tile = np.random.default_rng(seed).integers(20, 60, (600, 600)).astype("u1")
    with netCDF4.Dataset(path, "w") as file:
        file.title = "simulated"
        for name, values in (
            ("lat", 80 - step * np.arange(height)),
            ("lon", -180 + step * np.arange(round(360 / step))),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        lai = file.createVariable(
            "LAI", "u1", ("lat", "lon"), zlib=True, complevel=1, chunksizes=(100, 100), fill_value=255
        )
        lai.scale_factor = 0.1
        lai.set_auto_maskandscale(False)
        for row in range(0, height, 600):
            lai[row : row + 600] = np.tile(tile, -(-lai.shape[1] // 600))[: min(600, height - row), : lai.shape[1]]


def _archive(folder: Path, step: float, count: int, seed: int = 0) -> Path:
    if not folder.exists():
        _grid_file(first := folder / "lai_20000105.nc", step, round(140 / step), seed)
        for at in range(1, count):
            os.link(first, folder / f"lai_{datetime(2000, 1, 5) + timedelta(round(at * 365.25 / 36)):%Y%m%d}.nc")
    return folder


def _sites(count: int) -> list[Site]:
    places = np.random.default_rng(0).uniform((-170, -55), (170, 75), (count, 2)).tolist()
    return [Site(f"s{at}", *place, "DBF") for at, place in enumerate(places)]


def extraction(disks: Disks) -> None:
    import xarray

    series, sites = scan([_archive(disks.folder / "global-0.05", 0.05, 6)]).series[0], _sites(720)

    def loop() -> None:
        for path in series.paths:
            with xarray.open_dataset(path, engine="netcdf4") as dataset:
                [dataset.LAI.sel(lon=site.lon, lat=site.lat, method="nearest").values for site in sites]

    ours, theirs = (
        timed(lambda: extract(Source([series]), sites, [Support()], Options(), (None, None), Progress())),
        timed(loop, 1),
    )
    report(
        "720 sites from 6 files",
        f"{ours:.2f} s, {theirs / ours:.1f} × xarray's .sel ({theirs:.1f} s)",
        "5 ×",
        theirs / ours >= 5,
    )


def scaling(disks: Disks) -> None:
    candidate, reference = (_archive(disks.folder / f"twenty-years-{seed}", 0.5, 720, seed) for seed in (1, 2))
    found = []
    for count in (720, 7200):
        write_csv(
            table := disks.folder / "sites.csv",
            ("name", "lon", "lat", "biome"),
            ((s.name, s.lon, s.lat, s.biome) for s in _sites(count)),
        )
        found.append(
            process(
                "vegaview",
                "validate",
                candidate,
                "--reference",
                reference,
                "--sites",
                table,
                "-o",
                disks.folder / "report",
            )
        )
    (short, small, _), (long, large, _) = found
    report("A report on 20 years", f"{short:.0f} s for 720 sites, {long:.0f} s for 7,200", "linear", long <= 10 * short)
    report("Its memory", f"{small:.0f} MiB, and {large:.0f} MiB", "flat", large < 1.25 * small)


def global_grid(disks: Disks) -> None:
    path = next(_archive(disks.folder / "global-0.01", 0.01, 1).iterdir())
    seconds, memory, _ = process("vegaview", path, "--screenshot", disks.folder / "global.png")
    report("The window on 14,000 × 36,000 pixels", f"{seconds:.1f} s, {memory:.0f} MiB", "1.5 GiB", memory < 1536)

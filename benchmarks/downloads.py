"""Downloads from imitations of the services on loopback, with 100 ms added to each reply. The data are made up."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import h5py
import httpx
import numpy as np

import vegaview
from benchmarks.common import Disks, process, report, timed
from vegaview.io import builtin_maps

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "remote"))
import mock_services as mocks

DELAY = 0.1
YEAR = [date(2021, 1, 1) + timedelta(at) for at in range(365)]
_HDF5 = b"\x89HDF\r\n\x1a\n" + bytes(60)


@contextlib.contextmanager
def _served(server: mocks.Server, folder: Path) -> Iterator[Path]:
    os.environ |= {"LSASAF_USER": mocks.USER, "LSASAF_PASSWORD": mocks.PASSWORD}
    os.environ |= {"COPERNICUS_USER": mocks.USER, "COPERNICUS_PASSWORD": mocks.PASSWORD}
    server.delay = DELAY
    try:
        yield folder / "downloaded"
    finally:
        server.close()
        shutil.rmtree(folder / "downloaded", ignore_errors=True)


def _add_days(server: mocks.LsaSaf, days: list[date], size: int) -> None:
    content = _HDF5 + os.urandom(size)
    for day in days:
        server.add("MSG/MDLAI/HDF5", f"HDF5_LSASAF_MSG_LAI_MSG-Disk_{day:%Y%m%d}0000", content)


def download_year(disks: Disks) -> None:
    """The baseline knows every name, so it lists nothing, and it keeps its connection open."""
    with _served(server := mocks.LsaSaf(), disks.folder) as out:
        _add_days(server, YEAR, 500_000)

        def in_turn() -> None:
            (out / "turn").mkdir(parents=True)
            with httpx.Client(auth=(mocks.USER, mocks.PASSWORD)) as client:
                for path in server.files:
                    (out / "turn" / Path(path).name).write_bytes(
                        client.get(server.url + path).raise_for_status().content
                    )

        baseline = timed(in_turn, 1)
        words = ("--product", "MDLAI", "--start", YEAR[0], "--end", YEAR[-1], "--url", server.url)
        ours, _, _ = process("vegaview", "download", "lsasaf", *words, "-o", out / "ours")
        assert len(list((out / "ours").glob("HDF5*"))) == len(YEAR)
    said = f"{ours:.1f} s on {server.most_at_once} connections; in turn {baseline:.1f} s; {baseline / ours:.1f} ×"
    report("A year of daily files of 0.5 MB", said, "at least 3 ×", baseline / ours >= 3)


def _netcdf_size(folder: Path) -> int:
    """That of a file like LSA SAF's: three compressed layers at 0.05°, with noisy values on land only."""
    cover = builtin_maps.land_cover()
    rows, cols = (np.linspace(*ends, 3201) for ends in ((10 / 180, 170 / 180), (100 / 360, 260 / 360)))
    cover = cover[(rows * len(cover)).astype(int)][:, (cols * cover.shape[1]).astype(int)]
    land = cover != np.bincount(cover.ravel()).argmax()
    lai = np.where(land, cover * np.int16(200) + np.random.default_rng(0).integers(0, 200, land.shape, "i2"), -10)
    folder.mkdir(parents=True, exist_ok=True)
    with h5py.File(folder / "whole.nc", "w") as file:
        for name, layer in (("LAI", lai), ("standard_error", lai // 10), ("quality_flag", land)):
            file.create_dataset(name, data=layer.astype("i2"), chunks=(100, 100), compression="gzip", shuffle=True)
    return (folder / "whole.nc").stat().st_size


def _report_share(what: str, server: mocks.Server, whole: int) -> None:
    moved = sum(each.sent for each in server.log)
    said = f"{moved / 1e3:,.0f} kB of {whole / 1e6:,.1f} MB, {moved / whole:.2%}"
    report(f"A small box of {what}", said, "under 2 %", moved / whole < 0.02)


def download_box(disks: Disks) -> None:
    """All bytes of all replies count, listings and searches too. The GeoTIFFs have their real sizes and tiles."""
    with _served(server := mocks.LsaSaf(), disks.folder) as out:
        server.add_netcdf(*YEAR[:10])
        done = vegaview.download("lsasaf", "MDLAI", YEAR[0], YEAR[9], out, bbox=(-3, 39, -2, 40), url=server.url)
        _report_share("LSA SAF, 1° a side", server, len(done.files) * _netcdf_size(out))
    noise = np.random.default_rng(0).integers
    with _served(stac := mocks.Stac("earth-search"), disks.folder) as out:
        red = mocks.cog(noise(1000, 1400, (10980, 10980), "u2"), "EPSG:32630", 499_980, 4_400_040, 10, 1024)
        stac.add("sentinel-2-c1-l2a", "S2A_30SWJ_L2A", {"datetime": "2021-01-01T10:50:31Z"}, {"red": red})
        vegaview.download(
            "earth-search", "sentinel-2-c1-l2a", YEAR[0], YEAR[0], out, lon=-2.1, lat=39.06, url=stac.root
        )
        _report_share("Sentinel-2, 2 km a side", stac, len(red))
    with _served(stac := mocks.Stac("planetary-computer"), disks.folder) as out:
        corner = -2400 * mocks.PIXEL, 9600 * mocks.PIXEL
        lai = mocks.cog(noise(0, 40, (2400, 2400), "u1"), mocks.SINUSOIDAL, *corner, mocks.PIXEL, 512)
        about, files = {"datetime": "2021-01-01T00:00:00Z"}, {"Lai_500m": lai}
        stac.add("modis-15A3H-061", "MCD15A3H.A2021001.h17v05.061", about, files, container="modis-061-cogs")
        vegaview.download("planetary-computer", "MCD15A3H", YEAR[0], YEAR[0], out, lon=-5, lat=37, url=stac.root)
        _report_share("a MODIS tile, 2 km a side", stac, len(lai))


def _report_memory(what: str, small: float, large: float) -> None:
    report(f"Peak memory for {what}", f"{small:.0f} and {large:.0f} MiB", "within 25 %", large < 1.25 * small)


def download_memory(disks: Disks) -> None:
    """Each download runs in a fresh process."""
    peaks = []
    for count, size in ((8, 2_000_000), (16, 64_000_000)):
        with _served(server := mocks.LsaSaf(), disks.folder) as out:
            _add_days(server, YEAR[:count], size)
            words = ("--product", "MDLAI", "--start", YEAR[0], "--end", YEAR[count], "--url", server.url)
            peaks.append(process("vegaview", "download", "lsasaf", *words, "-o", out)[1])
    _report_memory("16 MB and 1 GB of whole files", *peaks)
    with _served(stac := mocks.Stac("copernicus"), disks.folder) as out:
        lai = mocks.cog(np.random.default_rng(0).integers(0, 9, (13440, 13440), "u1"), "EPSG:4326", 0, 40, 1 / 336, 512)
        name = "c_gls_LAI300-RT6_202101100000_GLOBE_OLCI_V2.0.1_cog"
        stac.add("clms_lai_global_300m_10daily_v2_cog", name, {"datetime": "2021-01-01T00:00:00Z"}, {"lai": lai})
        words = (
            "--product",
            "LAI",
            "--start",
            YEAR[0],
            "--end",
            YEAR[9],
            "--url",
            stac.root,
            "-o",
            out,
            "--bbox",
            0,
            0,
        )
        peaks = [process("vegaview", "download", "copernicus", *words, side, side)[1] for side in (13, 40)]
    _report_memory("cuts of 19 and 181 million pixels", *peaks)

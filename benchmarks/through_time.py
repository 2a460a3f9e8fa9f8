"""`vegaview derive` as a whole process, beside CDO and xarray, on simulated LAI with a cycle, noise and gaps."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from benchmarks.common import Disks, process, report
from vegaview.base.progress import cores
from vegaview.grid.seviri import DISK, region_grid
from vegaview.io import stamp
from vegaview.io.conventions import names
from vegaview.io.writers.lsasaf_writer import file_attributes

_XARRAY = """
import sys, xarray
paths = sys.argv[3:]
if len(paths) == 1:
    lai = xarray.open_dataset(paths[0], chunks={"time": 36}).LAI
else:
    import dask.array, h5py, numpy, pandas
    def read(path):
        with h5py.File(path) as file:
            return file["LAI"][...]
    shape, dates = read(paths[0]).shape, pandas.to_datetime([path[-12:] for path in paths])
    stack = dask.array.stack([dask.array.from_delayed(dask.delayed(read)(path), shape, "i2") for path in paths])
    stored = xarray.DataArray(stack, {"time": dates}, ("time", "y", "x"), "LAI")
    lai = stored.where(stored >= 0) / numpy.float32(1000)
with xarray.set_options(use_flox=sys.argv[1] == "climatology"):
    result = lai.groupby("time.month").mean() if sys.argv[1] == "climatology" else lai.resample(time="YS").max()
result.to_netcdf(sys.argv[2])
"""
"""The fastest of the ways that were tried: with and without Dask, and with and without flox."""
_XARRAY_SAME_WORK = """
import sys, dask.array, h5py, numpy, pandas, xarray
paths, names = sys.argv[2:], ("LAI", "LAI_err", "LAI_QF")
def read(path):  # value and error in one number, so that one maximum finds both; negative where there is no value
    with h5py.File(path) as file:
        lai, error, flag = (file[name][...] for name in names)
    both = lai.astype("i4")
    both <<= 16
    both |= error.view("u2")
    both |= -(flag & 0b10110000 != 0).view("i1")
    return both
shape, dates = read(paths[0]).shape, pandas.to_datetime([path[-12:] for path in paths])
stack = dask.array.stack([dask.array.from_delayed(dask.delayed(read)(path), shape, "i4") for path in paths])
both = xarray.DataArray(stack, {"time": dates}, ("time", "y", "x"))
with xarray.set_options(use_flox=False):
    best, count = both.resample(time="YS").max(), (both >= 0).resample(time="YS").sum(dtype="i2")
lai, error = (each.astype("f4").where(best >= 0) / numpy.float32(1000) for each in (best >> 16, best & 0xFFFF))
xarray.Dataset({"LAI": lai, "LAI_err": error, "n_valid": count}).to_netcdf(sys.argv[1])
"""
"""The yearly maximum as we give it: screened by the flag, with its error and the number of valid dates."""
_READING = """
import sys, h5py
from concurrent.futures import ThreadPoolExecutor
def read(paths, block=1 << 19):
    buffer = bytearray(block)
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            while file.readinto(buffer):
                pass
threads, paths = int(sys.argv[1]), sys.argv[2:]
list(ThreadPoolExecutor(threads).map(read, [paths[at::threads] for at in range(threads)]))
"""
"""A floor for any Python program: it loads NumPy and h5py, and reads the bytes of all three datasets."""
_OURS = {
    "climatology": ("climatology", "--by", "month"),
    "yearly maximum": ("aggregate", "--by", "year", "--statistic", "max"),
    "trend": ("trend",),
    "phenology": ("phenology",),
}


def _dates(count: int, per_year: int) -> list[datetime]:
    days = (5, 15, 25) if per_year == 36 else (15,)
    return [datetime(year, month, day) for year in range(1990, 2100) for month in range(1, 13) for day in days][:count]


def _lai(date: datetime, shape: tuple[int, int]) -> np.ndarray:
    """With NaN for a tenth of the pixels."""
    rng, phase = np.random.default_rng(date.toordinal()), np.linspace(0, 3, shape[0], dtype="f4")[:, None]
    lai = 2.5 + 1.5 * np.sin(date.timetuple().tm_yday / 58.13 + phase) + 0.2 * rng.standard_normal(shape, "f4")
    return np.where(rng.random(shape, "f4") < 0.1, np.nan, lai)


def _counts(lai: np.ndarray) -> np.ndarray:
    return np.nan_to_num(1000 * lai, nan=-10).astype("i2")


def _cube(folder: Path, count: int, per_year: int = 36, dtype: str = "i2") -> Path:
    """500 × 500 pixels, with each date a deflated chunk. After 360 dates the chunks repeat."""
    path, dates = folder / f"cube-{count}-{per_year}-{dtype}.nc", _dates(count, per_year)
    if path.exists():
        return path
    axes = {
        "time": ([(each - dates[0]).days for each in dates], f"days since {dates[0]:%Y-%m-%d}"),
        "lat": (50 - 0.05 * np.arange(500), "degrees_north"),
        "lon": (0.05 * np.arange(500), "degrees_east"),
    }
    with netCDF4.Dataset(part := path.with_suffix(".part"), "w") as file:
        file.title = "SIMULATED DATA, not observations"
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        lai = file.createVariable(
            "LAI", dtype, tuple(axes), "zlib", complevel=1, chunksizes=(1, 500, 500), fill_value=-10
        )
        lai.set_auto_maskandscale(False)
        lai.setncatts({"scale_factor": np.float32(0.001)} if dtype == "i2" else {})
        for at, date in enumerate(dates[:360]):
            own = _lai(date, (500, 500))
            lai[at] = _counts(own) if dtype == "i2" else np.nan_to_num(own, nan=-10)
    with h5py.File(part, "r+") as file:
        stored = file["LAI"].id
        for at in range(360, count):
            stored.write_direct_chunk((at, 0, 0), stored.read_direct_chunk((at % 360, 0, 0))[1])
    return part.rename(path)


def _archive(folder: Path, region: str, count: int, distinct: int) -> Path:
    """LSA SAF's 10-day HDF5 files with value, error and flag. After `distinct` dates they are links."""
    archive, grid = folder / f"archive-{region}-{count}", region_grid(region)
    if archive.exists():
        return archive
    shutil.rmtree(part := archive.with_suffix(".part"), ignore_errors=True)
    part.mkdir()
    dates = _dates(count, 36)
    paths = [part / names.official_name("LAI", names.TEN_DAY, region, each, False) for each in dates]
    for at, (path, date) in enumerate(zip(paths, dates, strict=True)):
        if at >= distinct:
            os.link(paths[at % distinct], path)
            continue
        with h5py.File(path, "w") as file:
            attrs = file_attributes("LAI", grid, region, date, names.TEN_DAY) | stamp.make({}, simulated=True)
            del attrs["IMAGE_ACQUISITION_TIME"]
            file.attrs.update({key: np.bytes_(each) if isinstance(each, str) else each for key, each in attrs.items()})
            value = _counts(_lai(date, (grid.height, grid.width)))
            for name, data in (("LAI", value), ("LAI_err", np.where(value < 0, value, 100 + value // 10))):
                file.create_dataset(name, data=data).attrs.update({"SCALING_FACTOR": 1000.0, "MISSING_VALUE": -10})
            file["LAI_QF"] = np.where(value % 50 == 1, 37, 5).astype("u1")
    return part.rename(archive)


def _run(*words: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, words)), check=True, capture_output=True)
    return time.perf_counter() - start


def _derive(task: str, path: Path) -> tuple[float, float]:
    """Seconds and MiB."""
    return process("vegaview", "derive", *_OURS[task], path, "-o", path.with_name("derived.nc"))[:2]


def _medians(runs: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """They take turns, so that a busy moment of the machine hits all alike."""
    rounds = [{name: run() for name, run in runs.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in runs}


def _compare(what: str, path: Path, inputs: Sequence[Path], cdo: dict[str, list], repeats: int) -> None:
    theirs, ours = path.with_name("theirs.nc"), {}
    for task in ("trend", "phenology"):  # compiles the kernels, if they are not in the cache
        process("vegaview", "derive", task, path, "--bbox", 10, 45, 11, 46, "-o", path.with_name("derived.nc"))
    for task, operators in cdo.items():
        runs = {
            "ours": lambda task=task: _derive(task, path)[0],
            "CDO": lambda operators=operators: _run("cdo", "-s", "-O", "-P", cores(), *operators, theirs),
            "xarray": lambda task=task: _run(sys.executable, "-c", _XARRAY, task, theirs, *inputs),
        }
        seconds = _medians(runs, repeats)
        ours[task] = seconds.pop("ours")
        for (peer, own), target in zip(seconds.items(), (1, 2.5), strict=True):
            ratio = own / ours[task]
            value = f"{ours[task]:.2f} s, {ratio:.2f} × {peer} ({own:.2f} s)"
            report(f"The {task} of {what}", value, f"{target} ×", ratio >= target)
    runs = {task: lambda task=task: _derive(task, path)[0] for task in ("climatology", "trend", "phenology")}
    seconds = _medians(runs, repeats)
    for task in ("trend", "phenology"):
        ratio = seconds[task] / seconds["climatology"]
        report(f"The {task} of {what}", f"{seconds[task]:.2f} s, {ratio:.2f} × our climatology", "3 ×", ratio <= 3)


def cubes(disks: Disks, repeats: int = 3) -> None:
    for words, per_year, dtype in (("360 dekads as counts", 36, "i2"), ("360 months as floats", 12, "f4")):
        path = _cube(disks.folder, 360, per_year, dtype)
        _compare(words, path, [path], {"climatology": ["ymonmean", path], "yearly maximum": ["yearmax", path]}, repeats)


def files(disks: Disks, repeats: int = 3) -> None:
    """The peers read only the values, and neither screen by the flags nor carry the errors."""
    folder = _archive(disks.folder, "Euro", 360, 72)
    paths = sorted(folder.iterdir())
    series = ["-settaxis,1990-01-05,00:00,14610minutes", "-setmissval,-10", "-select,name=LAI", *paths]
    cdo = {"climatology": ["ymonmean", *series], "yearly maximum": ["yearmax", *series]}
    _compare("360 LSA SAF files of Europe", folder, paths, cdo, repeats)
    _same_work(folder, paths, repeats)


def _same_work(folder: Path, paths: Sequence[Path], repeats: int) -> None:
    runs = {
        "ours": lambda: _derive("yearly maximum", folder)[0],
        "xarray": lambda: _run(sys.executable, "-c", _XARRAY_SAME_WORK, folder.with_name("theirs.nc"), *paths),
        "reading": lambda: _run(sys.executable, "-c", _READING, cores(), *paths),
    }
    ours, theirs, reading = _medians(runs, repeats).values()
    with netCDF4.Dataset(folder.with_name("derived.nc")) as own, netCDF4.Dataset(folder.with_name("theirs.nc")) as peer:
        for name in ("LAI", "LAI_err", "n_valid"):
            np.testing.assert_array_equal(*(np.ma.filled(file[name][:].astype("f4"), np.nan) for file in (own, peer)))
    value = f"{ours:.2f} s, {theirs / ours:.2f} × xarray ({theirs:.2f} s); reading alone takes {reading:.2f} s"
    report("The yearly maximum of those files, where xarray also uses flags and errors", value)


def derive_memory(disks: Disks, tasks: Sequence[str] = tuple(_OURS)) -> None:
    short, long = (_cube(disks.folder, count) for count in (360, 3600))
    disk = _archive(disks.folder, DISK, 108, 6)
    for task in tasks:
        (_, few), (long_seconds, many), (disk_seconds, whole) = (_derive(task, each) for each in (short, long, disk))
        report(
            f"Memory of the {task}",
            f"{few:.0f} MiB for 360 dates, {many:.0f} for 3,600 ({long_seconds:.0f} s), "
            f"{whole:.0f} for 108 full disks ({disk_seconds:.0f} s)",
            "under 1 GiB, and flat to within a half",
            max(few, many, whole) < 1024 and many < 1.5 * few,
        )

# PyInstaller's recipe, for Linux, Windows and macOS. packaging/bundle.py runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))
WITH_KERNELS = ("vegaview.algorithms", "vegaview.analysis")
icon = None if sys.platform == "linux" else str(ROOT / "build" / "vegaview.png")

analysis = Analysis(
    [str(ROOT / "vegaview" / "__main__.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "vegaview/_bundled/resources"),
        (str(ROOT / "icons"), "vegaview/_bundled/icons"),
        (str(ROOT / "docs"), "vegaview/_bundled/docs"),
        *collect_data_files("rasterio"),
        *collect_data_files("cf_units"),
        *collect_data_files("pyogrio", excludes=["tests"]),
        *(each for name in ("cartopy", "h5netcdf", "zarr", "numcodecs", "keyring") for each in copy_metadata(name)),
    ],
    hiddenimports=[
        *collect_submodules("vegaview"),  # subcommands and panels are imported by name
        *collect_submodules("rasterio", filter=lambda name: ".rio" not in name),
        *collect_submodules("pyogrio", filter=lambda name: ".tests" not in name),
        *collect_submodules("numcodecs", filter=lambda name: ".tests" not in name),
        "cartopy.trace",  # there is no hook for cartopy
        "pyhdf.six",
        "isal.igzip_lib",
        "matplotlib.backends.backend_pdf",
        "matplotlib.backends.backend_svg",
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg"]}},
    excludes=["tkinter", "pytest", "hypothesis", "mypy", "IPython", "dask", "distributed", "netCDF4", "xarray", "pandas"],
    module_collection_mode=dict.fromkeys(WITH_KERNELS, "py"),  # numba caches only what has a source file
)
archive = PYZ(analysis.pure)
programs = [EXE(archive, analysis.scripts, exclude_binaries=True, name="vegaview", icon=icon)]
if sys.platform != "linux":  # a second program, which opens no terminal
    programs.append(EXE(archive, analysis.scripts, exclude_binaries=True, name="vegaview-window", icon=icon, console=False))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="vegaview")
if sys.platform == "darwin":
    BUNDLE(folder, name="vegaview.app", icon=icon, info_plist={"NSHighResolutionCapable": True})

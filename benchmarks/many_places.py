"""Thousands of sites and polygons through time, a formula, and the xarray engine, each beside its peer.

Run as a module with a peer's name, it is that peer's whole process.
"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from benchmarks.common import Disks

SIDE, DATES, SITES, POLYGONS = 500, 360, 5000, 2000
FORMULA = "1-exp(-0.5*LAI)"


def _inputs(folder: Path) -> tuple[Path, Path, Path]:
    """A compressed cube of simulated LAI at 0.05°, sites in it, and polygons that tile it."""
    import netCDF4
    import shapely

    cube, sites, polygons = (folder / "places" / name for name in ("LAI.nc", "sites.csv", "polygons.geojson"))
    if polygons.exists():
        return cube, sites, polygons
    cube.parent.mkdir(exist_ok=True)
    rng, centres = np.random.default_rng(1), (np.arange(SIDE) + 0.5) / 20
    with netCDF4.Dataset(cube, "w") as file:
        file.title = "Simulated data"
        axes = {"time": (10 * np.arange(DATES), "days since 2010-01-01"), "lat": (60 - centres, "degrees_north")}
        for name, (values, units) in (axes | {"lon": (centres, "degrees_east")}).items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        storage = {"zlib": True, "complevel": 1, "chunksizes": (1, SIDE, SIDE), "fill_value": -10}
        lai = file.createVariable("LAI", "i2", ("time", "lat", "lon"), **storage)
        lai.set_auto_maskandscale(False)
        lai.scale_factor, land = 0.001, 1500 + 1000 * np.sin(centres) * np.cos(centres)[:, None]
        for at in range(DATES):
            counts = land * (1.2 + np.sin(at / 5.8)) + rng.integers(0, 100, land.shape)
            lai[at] = np.where(rng.random(land.shape) < 0.05, -10, counts).astype("i2")
    places = rng.uniform((0, 35), (25, 60), (SITES, 2))
    sites.write_text("site,lon,lat\n" + "".join(f"s{at},{x:.5f},{y:.5f}\n" for at, (x, y) in enumerate(places)))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(places[:POLYGONS])))
    features = [
        {"type": "Feature", "properties": {"name": f"p{at}"}, "geometry": cell.__geo_interface__}
        for at, cell in enumerate(shapely.intersection(cells, shapely.box(0, 35, 25, 60)))
    ]
    polygons.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return cube, sites, polygons


def _xarray_sites(cube: str, sites: str, output: str) -> None:
    import pandas
    import xarray

    places = pandas.read_csv(sites, index_col="site").to_xarray()
    raw = xarray.open_dataset(cube, mask_and_scale=False).load()  # faster than selecting from the file
    values = xarray.decode_cf(raw.sel(lon=places.lon, lat=places.lat, method="nearest")).LAI
    values.T.to_series().rename("value").to_csv(output, float_format="%.8g")


def _exactextract(cube: str, polygons: str, output: str) -> None:
    import pandas
    import xarray
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    lai, features = xarray.load_dataset(cube).LAI, json.loads(Path(polygons).read_text())["features"]
    dates = [NumPyRasterSource(each, 0, 35, 25, 60, name=f"d{at}") for at, each in enumerate(lai.values)]
    found = exact_extract(dates, features, "mean(coverage_weight=area_spherical_km2)", output="pandas")
    found.index, found.columns = [each["properties"]["name"] for each in features], pandas.Index(lai.time)
    found.stack(future_stack=True).rename("value").to_csv(output, float_format="%.8g")


def _mean_by(engine: str, cube: str) -> None:
    import xarray

    print(float(xarray.open_dataset(cube, engine=engine, chunks={}).LAI.mean("time").mean()))


def places(disks: "Disks") -> None:
    import pandas

    from benchmarks.common import process, report

    cube, sites, polygons = _inputs(disks.folder)
    ours, theirs = cube.with_name("ours.csv"), cube.with_name("theirs.csv")
    for what, option, given, peer in (
        (f"{SITES:,} sites", "--sites", sites, "xarray"),
        (f"{POLYGONS:,} polygons", "--regions", polygons, "exactextract"),
    ):
        seconds, memory, _ = process("vegaview", "extract", cube, option, given, "-o", ours)
        other, other_memory, _ = process(__name__, peer, cube, given, theirs)
        apart = (pandas.read_csv(ours, usecols=["value"]).value - pandas.read_csv(theirs).value).abs().max()
        against = f"{other / seconds:.1f} × {peer} ({other:.1f} s, {other_memory:.0f} MiB); values within {apart:.0e}"
        report(f"{what} × {DATES} dates to CSV", f"{seconds:.1f} s, {memory:.0f} MiB, {against}")


def formula(disks: "Disks") -> None:
    import subprocess

    from benchmarks.common import process, report, timed

    cube = _inputs(disks.folder)[0]
    seconds, memory, _ = process("vegaview", "derive", "calc", cube, "-e", FORMULA, "-o", cube.with_name("calc.nc"))
    words = ["cdo", "-s", "-P", "2", "-b", "F32", "-z", "zip_1", f"expr,calc={FORMULA}", cube, cube.with_name("cdo.nc")]
    other = timed(lambda: subprocess.run(words, check=True), 1)
    report(
        f"A formula on {DATES} dates", f"{seconds:.1f} s, {memory:.0f} MiB, {other / seconds:.1f} × CDO ({other:.1f} s)"
    )


def engine(disks: "Disks") -> None:
    from benchmarks.common import process, report

    cube = _inputs(disks.folder)[0]
    seconds, other = (process(__name__, "engine", name, cube)[0] for name in ("vegaview", "netcdf4"))
    report(
        "A mean through time with Dask", f"{seconds:.1f} s, {other / seconds:.1f} × the netcdf4 engine ({other:.1f} s)"
    )


if __name__ == "__main__":
    {"xarray": _xarray_sites, "exactextract": _exactextract, "engine": _mean_by}[sys.argv[1]](*sys.argv[2:])

"""Small real files, written with the formats' own libraries and none of vegaview's code."""

import bz2
import csv
import json
from datetime import datetime

import h5py
import netCDF4
import numpy as np
import rasterio

DAY = datetime(2020, 6, 15)
SEVIRI = "+proj=geos +h=35785831 +a=6378169 +b=6356583.8 +sweep=y +lon_0={}"
PIXEL = 3000.40328
SPAIN = {"coff": 308 - 195, "loff": 1808 - 495}
"""A cut of Euro in which column 5, line 5 is Euro's column 200, line 500."""
MADRID = (-3.980251, 40.358024)


def _attrs(owner, values):
    for name, value in values.items():
        owner.attrs[name] = np.bytes_(value.ljust(20)) if isinstance(value, str) else value


def lsasaf(
    path,
    fields,
    time=DAY,
    region="Euro",
    coff=SPAIN["coff"],
    loff=SPAIN["loff"],
    longitude=0.0,
    attrs=(),
    bare=False,
    **storage,
):
    """`fields` maps a name to (array, scaling factor, missing value)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        if not bare:
            grid = {
                "COFF": np.int32(coff),
                "LOFF": np.int32(loff),
                "CFAC": np.int32(13642337),
                "LFAC": np.int32(13642337),
            }
            about = {"REGION_NAME": region, "PROJECTION_NAME": f"GEOS({longitude:+06.1f})", "NOMINAL_LONG": 3.4}
            _attrs(file, grid | about | {"IMAGE_ACQUISITION_TIME": f"{time:%Y%m%d%H%M%S}"} | dict(attrs))
        for name, (values, factor, missing) in fields.items():
            dataset = file.create_dataset(name, data=values, **storage)
            _attrs(dataset, {"SCALING_FACTOR": float(factor), "MISSING_VALUE": np.int32(missing), "CAL_SLOPE": 999.0})
    if path.suffix == ".bz2":
        path.write_bytes(bz2.compress(path.read_bytes()))
    return path


def vega(
    folder,
    value,
    error=300,
    flag=5,
    variable="LAI",
    time=DAY,
    region="Euro",
    token=None,
    suffix="",
    platform="MSG",
    **more,
):
    """From stored counts."""
    value = np.asarray(value, np.int16)
    value = np.full((10, 10), value) if not value.ndim else value
    factor = 1000 if variable == "LAI" else 10000
    fields = {
        variable: (value, factor, -10),
        f"{variable}_err": (np.broadcast_to(error, value.shape).astype(np.int16), factor, -10),
        f"{variable}_QF": (np.broadcast_to(flag, value.shape).astype(np.uint8), 1, 999),
    }
    name = f"HDF5_LSASAF_{platform}_{token or variable}_{region}_{time:%Y%m%d%H%M}{suffix}"
    return lsasaf(folder / name, fields, time, region, **more)


def k012(folder, k, error=None, flags=5, time=DAY, region="Euro", suffix="", **more):
    """k and error are (kernel, band, rows, columns) in reflectance, with NaN for missing; flags may be by band."""
    k = np.asarray(k, float)
    error = np.broadcast_to(np.array([0.01, 0.01, 0.03])[:, None, None, None] if error is None else error, k.shape)
    flags = np.broadcast_to(flags, k.shape[1:]).astype(np.uint8)

    def counts(values):
        return np.where(np.isnan(values), -32768, np.rint(np.nan_to_num(values) * 1e4)).astype(np.int16), 10000, -32768

    for band in range(3):
        name = f"HDF5_LSASAF_MSG_AL-C{band + 1}-{{}}_{region}_{time:%Y%m%d%H%M}{suffix}"
        kernels = {f"K{n}": counts(k[n, band]) for n in range(3)} | {"Q-Flag": (flags[band], 1, 999)}
        lsasaf(folder / name.format("K012"), kernels, time, region, **more)
        lsasaf(folder / name.format("CK"), {f"C{n}{n}": counts(error[n, band]) for n in range(3)}, bare=True)
    return folder


def mixed(cover, soil=(0.15, 0.23, 0.32), leaf=(0.02, 0.40, 0.17)):
    """Kernels of a linear mixture, for a 2-D array of cover."""
    cover = np.asarray(cover, float)
    k0 = np.array(soil)[:, None, None] * (1 - cover) + np.array(leaf)[:, None, None] * cover
    return np.stack([k0, 0.1 * k0, 0.3 * k0])


def netcdf(path, variables, lat, lon, days=None, form="NETCDF4", attrs=(), **storage):
    """`variables` maps a name to (array, attributes). Days count from 2020-01-01."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(dict(attrs))
        axes = {"lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}
        axes = axes if days is None else {"time": (days, "days since 2020-01-01")} | axes
        for name, (values, units) in axes.items():
            file.createDimension(name, None if name == "time" else len(values))
            axis = file.createVariable(name, "f4", (name,))
            axis[:], axis.units = values, units
        for name, (values, own) in variables.items():
            own = dict(own)
            variable = file.createVariable(
                name, values.dtype, tuple(axes), fill_value=own.pop("_FillValue", None), **storage
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[:] = values
    return path


def geotiff(path, values, west, north, size, crs="EPSG:4326", nodata=None, tags=()):
    values = np.asarray(values)
    values = values[None] if values.ndim == 2 else values
    place = rasterio.Affine(size, 0, west, 0, -size, north)
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=place, dtype=values.dtype, nodata=nodata, **shape
    ) as file:
        file.write(values)
        file.update_tags(**dict(tags))
    return path


def table(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([header.split(","), *rows])
    return path


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def stored(path):
    """Every dataset of an HDF5 file."""
    with h5py.File(path) as file:
        return {name: dataset[...] for name, dataset in file.items()}


def products(folder):
    return {(path.name, name): values for path in sorted(folder.iterdir()) for name, values in stored(path).items()}


def same_products(first, second):
    a, b = products(first), products(second)
    return len(a) > 0 and a.keys() == b.keys() and all(np.array_equal(a[key], b[key], equal_nan=True) for key in a)


def probe(cli, *words):
    return json.loads(cli("probe", *words, "--json").out)


def probe_at(cli, path, place, *words):
    return probe(cli, path, "--lon", place[0], "--lat", place[1], *words)

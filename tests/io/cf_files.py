"""Simulated NetCDF and GeoTIFF files of any layout, written with the formats' own libraries."""

from typing import NamedTuple

import netCDF4
import numpy as np
import rasterio
from builders import geotiff

from vegaview.series.catalogue import scan

LAT = ("lat", [46.0, 45.0], {"units": "degrees_north"})
LON = ("lon", [10.0, 11.0, 12.0], {"units": "degrees_east"})
RAMP = np.array([[1, 2, 3], [4, 5, 6]], np.float32)


def write(path, form="NETCDF4", attrs=(), **variables):
    """Each variable is (its dimensions, separated by spaces; its values; its attributes). "g__a" is a in group g."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(dict(attrs))
        for key, (dims, values, own) in variables.items():
            group, _, name = key.rpartition("__")
            home = file.createGroup(group) if group else file
            values, own = np.asarray(values), dict(own)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in home.dimensions:
                    home.createDimension(dim, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = home.createVariable(name, kind, dims.split(), fill_value=own.pop("_FillValue", None))
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values.astype(object) if kind is str else values
    return path


def tiff(path, bands, descriptions=(), band_tags=(), **more):
    """A GeoTIFF whose first pixel is at 46°N 10°E."""
    geotiff(path, bands, 9.5, 46.5, 1, **more)
    with rasterio.open(path, "r+") as file:
        for band, description in enumerate(descriptions, 1):
            file.set_band_description(band, description)
        for band, tags in enumerate(band_tags, 1):
            file.update_tags(band, **tags)
    return path


class Seen(NamedTuple):
    time: str
    period: tuple | None
    grid: object
    pixels: object
    notes: str


def seen(path, product=None, words=()):
    """Every date of the one series that fits."""
    found = []
    for frame in scan([path]).choose(product, words).frames:
        with frame.open() as scene:
            period = scene.period and tuple(f"{each:%Y-%m-%d}" for each in scene.period)
            pixels = scene.pixels(None, scene.grid.whole)
            found.append(Seen(f"{scene.time:%Y-%m-%d %H:%M}", period, scene.grid, pixels, " | ".join(scene.notes)))
    return found


def refusal(path):
    (error,) = scan([path]).skipped
    return error.cause

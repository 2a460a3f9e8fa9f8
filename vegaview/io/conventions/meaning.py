"""What a file with CF-style attributes is: its family, source, dates and products."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.grid.coordinates import format_place
from vegaview.grid.grid import Grid
from vegaview.io import stamp
from vegaview.io.containers.container import Container, text
from vegaview.io.conventions import names
from vegaview.io.conventions.attributes import layer_of
from vegaview.io.conventions.roles import link
from vegaview.io.raster_info import BRDF, Binding, Info
from vegaview.product.families import GENERIC, OUR_FAMILY, family_of
from vegaview.product.variables import variable_named

MODIS_KERNELS = ("iso", "vol", "geo")
_CLUES = ("SHORTNAME", "ShortName", "title", "identifier", "id", "product_name", "institution", "source")


def describe(
    container: Container, path: Path, grid: Grid, bindings: dict[str, Binding], dates: tuple[datetime, ...] = ()
) -> Info:
    """For any format whose layers carry CF's attributes."""
    attrs, ours = container.attrs, stamp.read(container.attrs)
    clues = " ".join(text(attrs, name) for name in _CLUES) + " " + text(attrs, "CoreMetadata.0")[:20000]
    clues += "".join(f" {text(container.arrays[b.array].attrs, 'long_name')}" for b in list(bindings.values())[:8])
    producer = family_of(
        " ".join(b.array for b in bindings.values() if "/" in b.array), path.name, clues, " ".join(bindings)
    )
    family = OUR_FAMILY if ours else producer
    arrays = {name: container.arrays[binding.array] for name, binding in bindings.items()}
    vegetation = any(variable_named(name) for name in bindings) or not family.source.startswith("LSA SAF")
    held = next(filter(None, map(variable_named, [*bindings, *names.layer_in(path.name).split("_")])), None)
    layers = {name: layer_of(name, array, family if vegetation else GENERIC, held) for name, array in arrays.items()}
    layers, products = link(layers, arrays, family)
    official = names.official(path.name)
    named = names.date_in(path.name)
    if len(dates) <= 1 and named and (family.date_in_name or not dates):
        dates = (named,)
    dates = _stated_date(container, ours, dates)
    notes = list(stamp.notes(ours))
    notes += [
        f"{layer.name} is stored as whole numbers without a scale; its values may not be physical"
        for layer in layers.values()
        if layer.variable and layer.dtype.kind in "iu" and not layer.packing.declared
    ]
    if family.date_in_name and not named:
        notes.append("its name has no date, so the time axis is used, which in composites is the start of the period")
    short = re.search(r"M[OYC]D(15A[23]H?|43A[14])|V(NP|J\d)15A2H|-RT[0-5]", f"{path.name} {clues}")
    form = "NetCDF" if container.format == "HDF5" and any(a.dims for a in arrays.values()) else container.format
    source = ours.get(stamp.SOURCE) or family.source or form
    if short and not ours:
        source = f"{source.removesuffix(' MCD43')} {short[0].lstrip('-')}"
    edition = re.search(r"_(V\d+)\.\d|\.(00\d|06\d)[._]", path.name)  # two versions of a product are two series
    if edition and family.source and not ours:
        source += f" {edition[1] or edition[2]}"
    if family.source.startswith("LSA SAF"):
        source += f"{'-IODC' if 'IODC' in path.name.upper() else ''} (NetCDF)"
    if stamp.PRODUCT in ours and products:
        products = {ours[stamp.PRODUCT]: next(iter(products.values()))}
    return Info(
        path,
        form,
        source,
        official.region if official else names.tile_in(path.name) or _extent(grid),
        dates,
        grid,
        layers,
        bindings,
        products,
        cadence=ours.get(stamp.CADENCE, names.cadence_in(official.token) if official else ""),
        part=min(layers) if len(layers) == 1 or BRDF in products or not products else "",
        lai_kind=ours.get(stamp.LAI_KIND, family.lai_kind),
        version=ours.get(stamp.ALGORITHM) or text(attrs, "product_version", "algorithm_version", "VERSIONID"),
        simulated=stamp.SIMULATED in ours,
        ours=bool(ours),
        notes=tuple(notes),
        stamp=ours,
    )


def _stated_date(container: Container, ours: dict[str, str], dates: tuple[datetime, ...]) -> tuple[datetime, ...]:
    stated = text(container.attrs, "time_coverage_start", "RANGEBEGINNINGDATE", "RangeBeginningDate")
    if ours and container.format == "GeoTIFF":
        return (times.from_digits(stated) or times.UNDATED,)
    if dates:
        return dates
    granule = text(container.attrs, "LOCALGRANULEID", "LocalGranuleID", "CoreMetadata.0")
    own_name = re.search(r"(?:M[OYC]D|VNP|VJ\d)\w+\.A\d{7}\.", granule)  # MCD43's range starts 8 days before its date
    return ((own_name and names.date_in(own_name[0])) or times.from_digits(stated) or times.UNDATED,)


def _extent(grid: Grid) -> str:
    lon, lat = grid.lonlat(grid.height / 2, grid.width / 2)
    if grid.width * grid.pixel_km > 39_000:
        return "global"
    return format_place(float(lon), float(lat), 2) if np.isfinite(lon) else "cut"

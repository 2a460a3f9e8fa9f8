"""From CF-style attributes and the table of product families to layers that know their meaning."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.grid.coordinates import format_place
from vegaview.grid.grid import Grid
from vegaview.io import names, stamp
from vegaview.io.container import Array, Container, number, numbers, text
from vegaview.io.info import BRDF, Binding, Info
from vegaview.product import flags
from vegaview.product.families import GENERIC, OUR_FAMILY, Family, family_of
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES, variable_named

MODIS_KERNELS = ("iso", "vol", "geo")
_FLAG = re.compile(r"(?i)flags?$|(^|[-_])(qf|qc|qa)$|invcode|mandatory_quality")
_ERROR = re.compile(r"(?i)[-_](err|error|std|rmse|unc|uncertainty)$|^errorbar_|^(standard_error|rmse|err)$|stddev")
_MODIS_INPUT = re.compile(r"(Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_Band(\d)")
_CLUES = ("SHORTNAME", "ShortName", "title", "identifier", "id", "product_name", "institution", "source")
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}


def is_flag(name: str) -> bool:
    return _FLAG.search(name) is not None


def is_error(name: str) -> bool:
    return _ERROR.search(name) is not None


def companions(name: str, others: list[str]) -> tuple[str | None, str | None]:
    """The error and the flag layer of a value layer: its own by name, else the file's only one."""
    stem = name.lower().removesuffix("_500m").removesuffix("_1km")

    def owner(other: str) -> str:
        return _FLAG.sub("", _ERROR.sub("", other)).lower().removesuffix("_500m").removesuffix("_1km").rstrip("_-q")

    errors, all_flags = [each for each in others if is_error(each)], [each for each in others if is_flag(each)]
    error = next((each for each in errors if owner(each) == stem), None) or next(
        (e for e in errors if not owner(e)), None
    )
    ranked = sorted(all_flags, key=lambda each: (owner(each) != stem, "extra" in each.lower()))
    return error, next(iter(ranked), None)


def describe(
    container: Container, path: Path, grid: Grid, bindings: dict[str, Binding], dates: tuple[datetime, ...] = ()
) -> Info:
    """For any format whose layers carry CF's attributes."""
    attrs, ours = container.attrs, stamp.read(container.attrs)
    clues = " ".join(text(attrs, name) for name in _CLUES) + " " + text(attrs, "CoreMetadata.0")[:20000]
    producer = family_of(
        " ".join(b.array for b in bindings.values() if "/" in b.array), path.name, clues, " ".join(bindings)
    )
    family = OUR_FAMILY if ours else producer
    arrays = {name: container.arrays[binding.array] for name, binding in bindings.items()}
    vegetation = any(variable_named(name) for name in bindings) or not family.source.startswith("LSA SAF")
    layers = {name: _layer(name, array, family if vegetation else GENERIC) for name, array in arrays.items()}
    layers, products = _link(layers, arrays, family)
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
    short = re.search(r"M[OYC]D(15A[23]H?|43A[14])|V(NP|J\d)15A2H|-RT\d", f"{path.name} {clues}")
    form = "NetCDF" if container.format == "HDF5" and any(a.dims for a in arrays.values()) else container.format
    source = ours.get(stamp.SOURCE) or family.source or form
    if short and not ours:
        source = f"{source.removesuffix(' MCD43')} {short[0].lstrip('-')}"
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


def _layer(name: str, array: Array, family: Family) -> Layer:
    attrs, dtype = array.attrs, array.dtype.newbyteorder("=")
    if dtype.kind == "i" and text(attrs, "_Unsigned").lower() == "true":
        dtype = np.dtype(f"u{dtype.itemsize}")

    def raw(*keys: str) -> list[float]:
        found = numbers(attrs, *keys)
        return [each % (1 << 8 * dtype.itemsize) for each in found] if dtype.kind != array.dtype.kind else found

    fills = tuple(dict.fromkeys(raw("_FillValue", "_Fillvalue") + raw("missing_value", "flag_fill")))
    meanings = text(attrs, "flag_meanings")
    masks, values = raw("flag_masks"), raw("flag_values")
    own = flags.from_cf(meanings, list(map(int, masks)), list(map(int, values)), 8 * dtype.itemsize)
    scale, offset = number(attrs, "scale_factor"), number(attrs, "add_offset") or 0
    if name.endswith("_code") and own:
        words = [each.replace("_", " ") for each in meanings.split()]
        return Layer(name, dtype, Packing(fills=fills), codes=tuple(zip(map(int, values), words, strict=True)))
    if is_flag(name) or (own and scale is None and not variable_named(name)):
        known = None if "extra" in name.lower() else family.scheme
        scheme = own if own and (family.own_masks_first or not known) else known or flags.plain_bits(dtype)
        screen = text(attrs, "default_screen") or (
            known.screen if known and (scheme is known or "&" in known.screen) else ""
        )
        return Layer(name, dtype, Packing(fills=fills), scheme=replace(scheme, screen=screen))
    if not fills and array.dims and dtype.str[1:] in _DEFAULT_FILLS:
        fills = (_DEFAULT_FILLS[dtype.str[1:]],)
    span = raw("valid_range")
    low, high = span if len(span) == 2 else (next(iter(raw(key)), None) for key in ("valid_min", "valid_max"))
    variable = variable_named(name) or variable_named(re.sub(r"(?i)stddev|_(err|rmse|std)$", "", name))
    if variable is None and not is_error(name):
        variable = next((v.name for v in VARIABLES.values() if v.standard_name == text(attrs, "standard_name")), None)
    codes = family.error_codes if is_error(name) else family.value_codes
    if variable or is_error(name):
        usual = family.scales.get(variable or "")
        if scale in (None, 1) and usual and dtype.kind != "f":
            scale = usual
        floor, ceiling = family.raw_range
        if ceiling is not None and usual and scale in (None, 1):  # floats that are already physical
            ceiling, codes = ceiling * usual, ()
        low, high = (
            low if floor is None else max(floor, low or 0),
            high if ceiling is None else min(ceiling, high or ceiling),
        )
    else:
        codes = ()
    if scale is not None and not (np.isfinite(scale) and scale):
        raise ValueError(f"the scale of {name} is {scale}")
    packing = Packing(scale or 1, offset, fills, low, high, declared=scale is not None)
    units = VARIABLES[variable].units if variable else text(attrs, "units")
    return Layer(name, dtype, packing, units, None if is_error(name) else variable, codes=codes)


def _link(
    layers: dict[str, Layer], arrays: dict[str, Array], family: Family
) -> tuple[dict[str, Layer], dict[str, str]]:
    """Ties each value layer to its error, flag and code, and picks the products."""
    values = [name for name, layer in layers.items() if not (layer.scheme or is_error(name) or name.endswith("_code"))]
    inputs = [name for name in layers if _MODIS_INPUT.match(name)]
    for name in values:
        error, flag = companions(name, list(layers))
        if match := _MODIS_INPUT.match(name):
            flag = f"BRDF_Albedo_Band_Mandatory_Quality_Band{match[2]}"
        elif family.source in ("MODIS", "VIIRS") and layers[name].variable:  # these may lie in other files
            error, flag = error or re.sub("^(Lai|Fpar)", r"\1StdDev", name), flag or "FparLai_QC"
        elif not flag:
            related = text(arrays[name].attrs, "ancillary_variables").split()
            flag = next((each for each in related if each in layers and layers[each].scheme), None)
        layers[name] = replace(layers[name], error=error, flag=flag, code=f"{name}_code")
    if inputs:
        return layers, {BRDF: next((name for name in inputs if name in values), inputs[0])}
    products = {variable: name for name in reversed(values) if (variable := layers[name].variable)}
    if not products and values:
        main = max(values, key=lambda name: bool(layers[name].units))
        products = {main if len(values) == 1 or layers[main].units else "Raster": main}
    return layers, dict(reversed(products.items()))

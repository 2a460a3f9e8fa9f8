"""LSA SAF's HDF5 convention: VEGA products, BRDF inputs, the static files and any other product."""

import re
from dataclasses import replace
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import Unreadable
from vegaview.grid import seviri
from vegaview.grid.grid import Grid, check_size
from vegaview.io import stamp
from vegaview.io.containers.container import Array, Container, number, numbers, text
from vegaview.io.conventions import names, roles
from vegaview.io.raster_info import BRDF, Binding, Info
from vegaview.product import flags
from vegaview.product.families import OURS
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES, VEGA_CODES, variable_named

_CADENCES = {"daily": names.DAILY, "10-day": names.TEN_DAY, "10-days": names.TEN_DAY, "10 days": names.TEN_DAY}


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has LSA SAF's attributes or covariance datasets."""
    if "COFF" in container.attrs or {"C00", "C11"} <= set(container.arrays):
        return True
    return any("SCALING_FACTOR" in array.attrs for array in container.arrays.values())


def describe(container: Container, path: Path) -> Info:
    """The grid, layers and date of an LSA SAF HDF5 file."""
    attrs, ours = container.attrs, stamp.read(container.attrs)
    fields = {name: a for name, a in container.arrays.items() if len(a.shape) == 2 and a.dtype.kind in "iuf"}
    if not fields:
        raise Unreadable("it holds no 2-D field")
    shape = max((a.shape for a in fields.values()), key=lambda size: size[0] * size[1])
    check_size(*shape)
    keys = {name.rpartition("/")[2]: name for name, array in sorted(fields.items())[::-1] if array.shape == shape}
    arrays = {short: fields[name] for short, name in sorted(keys.items())}
    named = names.official(path.name)
    stated, token = text(attrs, "PRODUCT"), named.token if named else path.name
    region = seviri.region_name(text(attrs, "REGION_NAME")) or (named.region if named else "")
    iodc = "IODC" in f"{region} {named.platform if named else ''}".upper()
    grid, assumed, notes = _grid(container, shape, region, iodc, "C00" in arrays)
    variable = next((name for name in VARIABLES if name in arrays), None)
    part, prefix = "", ""
    if "K0" in arrays or "C00" in arrays:
        channel = names.brdf_part(stated) or names.brdf_part(path.name)
        if not channel:
            raise Unreadable("it is a BRDF file, but neither it nor its name gives the channel (as in AL-C1-K012)")
        prefix, part = f"{channel[0]}/", f"{channel[0]}-{'K012' if 'K0' in arrays else 'CK'}"
        layers = _brdf_layers(arrays, prefix)
        products = {BRDF: prefix + ("K0" if "K0" in arrays else "C00")}
    else:
        if not variable and any(variable_named(name.partition("_")[0]) for name in arrays):
            raise Unreadable("its value field is missing, or differs in size from the others")
        layers = _product_layers(arrays, variable)
        values = [name for name in layers if not (roles.is_flag(name) or roles.is_error(name))] or list(layers)
        product = variable or names.product_in(stated or (named.token if named else values[0]))
        products = {product: product if product in layers else values[0]}
    when = times.from_digits(str(attrs.get("IMAGE_ACQUISITION_TIME", ""))) or names.date_in(path.name)
    if (variable or part) and named and named.time and when and when.date() == named.time.date():
        when = named.time
    static = set(arrays) <= {"LAT", "LON"}
    if when is None and not static:
        raise Unreadable("neither IMAGE_ACQUISITION_TIME nor its name gives a date")
    period = text(attrs, "TIME_RANGE")
    cadence = _CADENCES.get(period.lower(), period if any(map(str.isdigit, period)) else "")
    if variable or part:
        ten = names.TEN_DAY in (cadence, names.cadence_in(stated), names.cadence_in(token))
        cadence = names.TEN_DAY if ten else names.DAILY
    record = re.search(r"(FVC|LAI|FAPAR)(-D10)?-R\b", f"{stated} {token}")
    platform = "MSG-IODC" if iodc or getattr(grid.projection, "longitude", 0) > 30 else "MSG"
    source = f"LSA SAF {platform}{' record' if record else ''}"
    return Info(
        path,
        "LSA SAF HDF5",
        ours.get(stamp.SOURCE, OURS) if ours else source,
        region or "cut",
        (times.UNDATED if static or when is None else when.replace(second=0),),
        grid,
        layers,
        {prefix + short: Binding(name) for short, name in keys.items()},
        products,
        cadence="" if static else cadence,
        part=part,
        lai_kind="true",
        version=text(attrs, "PRODUCT_ALGORITHM_VERSION"),
        simulated=stamp.SIMULATED in ours,
        ours=bool(ours),
        grid_assumed=assumed,
        notes=(*notes, *stamp.notes(ours)),
        stamp=ours,
    )


def _grid(
    container: Container, shape: tuple[int, ...], region: str, iodc: bool, has_partner: bool
) -> tuple[Grid, bool, list[str]]:
    """The grid, whether it is only assumed, and warnings."""
    attrs, (height, width) = container.attrs, shape
    table = seviri.REGIONS.get(region)
    usual = table[2:] if table and table[:2] == (width, height) else None
    coff, loff = number(attrs, "COFF"), number(attrs, "LOFF")
    # NOMINAL_LONG is where the satellite had drifted to, and never the grid's longitude.
    projection = re.search(r"GEOS\s*[<(]\s*([-+]?\d+\.?\d*)", text(attrs, "PROJECTION_NAME").upper())
    if "SIN" in text(attrs, "PROJECTION_NAME").upper():
        raise Unreadable("it is on EPS's sinusoidal grid, which vegaview does not read; use the NetCDF version")
    if iodc and not projection and not has_partner:
        raise Unreadable("it is an IODC file without PROJECTION_NAME, so its grid may be at 41.5° or 45.5°")
    longitude = float(projection[1]) if projection else 0.0
    if coff is None or loff is None:
        if not usual and not has_partner:
            raise Unreadable("it has no COFF and LOFF, and is not a whole standard region, so it cannot be placed")
        return seviri.seviri_grid(width, height, *(usual or (1, 1)), longitude), True, []
    notes = []
    if usual and usual != (coff, loff):
        notes.append(
            f"COFF, LOFF are {coff}, {loff}, but the manual's Table 4 gives {usual[0]}, {usual[1]} for {region}; "
            "the file's own are used, so check the coastline"
        )
    factors = number(attrs, "CFAC") or seviri.CFAC, number(attrs, "LFAC") or seviri.CFAC
    return seviri.seviri_grid(width, height, coff, loff, longitude, factors), False, notes


def _packing(name: str, array: Array, usual_factor: float | None = None) -> Packing:
    """CAL_SLOPE and CAL_OFFSET hold placeholders, and are ignored."""
    factor = number(array.attrs, "SCALING_FACTOR") or usual_factor
    if factor is not None and not 0 < abs(factor) < 1e12:
        raise Unreadable(f"SCALING_FACTOR of {name} is {factor}")
    fills = tuple(numbers(array.attrs, "MISSING_VALUE", "MISS_VALUE"))
    return Packing(1 / (factor or 1), number(array.attrs, "OFFSET") or 0, fills, declared=factor is not None)


def _product_layers(arrays: dict[str, Array], variable: str | None) -> dict[str, Layer]:
    layers = {}
    for name, array in arrays.items():
        dtype = array.dtype.newbyteorder("=")
        if roles.is_flag(name):
            if variable:  # every bit pattern has a meaning, whatever MISSING_VALUE says
                layers[name] = Layer(name, dtype, scheme=flags.VEGA)
            else:
                layers[name] = Layer(
                    name, dtype, Packing(fills=_packing(name, array).fills), scheme=flags.plain_bits(dtype)
                )
            continue
        if variable and name.startswith(variable):
            known = VARIABLES[variable]
            packing = replace(_packing(name, array, known.factor if dtype.kind == "i" else None), low=0)
            own = name == variable
            layer = Layer(name, dtype, packing, known.units, variable if own else None, codes=() if own else VEGA_CODES)
        else:
            layer = Layer(name, dtype, _packing(name, array), text(array.attrs, "UNITS"))
        if not roles.is_error(name):
            error, flag = roles.companions(name, tuple(arrays))
            layer = replace(layer, error=error, flag=flag)
        layers[name] = layer
    return layers


def _brdf_layers(arrays: dict[str, Array], prefix: str) -> dict[str, Layer]:
    layers = {}
    for short, array in arrays.items():
        name, dtype = prefix + short, array.dtype.newbyteorder("=")
        if roles.is_flag(short):
            layers[name] = Layer(name, dtype, scheme=flags.BRDF)
            continue
        packing = _packing(short, array, 1 if short == "Z_Age" else 10000)
        packing = replace(packing, fills=packing.fills or ((-1,) if short == "Z_Age" else (-32768,)))
        error = f"{prefix}C{short[1] * 2}" if short in ("K0", "K1", "K2") else None
        layers[name] = Layer(name, dtype, packing, "days" if short == "Z_Age" else "", None, error, f"{prefix}Q-Flag")
    return layers

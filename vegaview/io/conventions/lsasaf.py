"""LSA SAF's HDF5 convention: VEGA products, BRDF inputs, the static files and any other product."""

import math
import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import Unreadable
from vegaview.grid import seviri
from vegaview.grid.grid import Grid, check_size, checked_grid
from vegaview.grid.projections import MEAN_RADIUS, Sinusoidal
from vegaview.io import stamp
from vegaview.io.containers.container import Array, Attrs, Container, number, numbers, text
from vegaview.io.conventions import names, roles
from vegaview.io.raster_info import BRDF, Binding, Info
from vegaview.product import flags, periods
from vegaview.product.families import EPS_KIND, OURS
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES, VEGA_CODES, variable_named

_CADENCES = {"daily": names.DAILY, "10-day": names.TEN_DAY, "10-days": names.TEN_DAY, "10 days": names.TEN_DAY}
_EPS_NOTE = (
    "EPS's sinusoidal grid is placed by its description and is unchecked against a real file, so it may be a pixel off"
)


def recognise(container: Container, path: Path) -> bool:
    """Whether the file has LSA SAF's attributes or covariance datasets."""
    if "COFF" in container.attrs or {"C00", "C11"} <= set(container.arrays):
        return True
    return any("SCALING_FACTOR" in array.attrs and not array.dims for array in container.arrays.values())


def describe(container: Container, path: Path) -> list[Info]:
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
    region, iodc = _region(attrs, named)
    grid, assumed, notes = _grid(attrs, shape, named, (region, iodc), "C00" in arrays)
    is_eps = isinstance(grid.projection, Sinusoidal)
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
        layers = _product_layers(arrays, variable, stamp.codes(attrs))
        values = [name for name in layers if not (roles.is_flag(name) or roles.is_error(name))] or list(layers)
        product = variable or names.product_in(stated or (named.token if named else values[0]))
        products = {product: product if product in layers else values[0]}
    period = text(attrs, "TIME_RANGE")
    cadence = _CADENCES.get(period.lower(), period if any(map(str.isdigit, period)) else "")
    is_ten_day = names.TEN_DAY in (cadence, names.cadence_in(stated), names.cadence_in(token))
    if variable or part:
        cadence = names.TEN_DAY if is_ten_day or is_eps else names.DAILY
    when = times.from_digits(str(attrs.get("IMAGE_ACQUISITION_TIME", "")))
    if is_ten_day or is_eps:
        when = _composite_date(when, path, named, notes)
    elif (variable or part) and named and named.time and when and when.date() == named.time.date():
        when = named.time
    static = set(arrays) <= {"LAT", "LON"}
    when = times.UNDATED if static else when or names.date_in(path.name)
    if when is None:
        raise Unreadable("neither IMAGE_ACQUISITION_TIME nor its name gives a date")
    when = when.replace(second=0)
    record = re.search(r"(FVC|LAI|FAPAR)(-D10)?-R\b", f"{stated} {token}")
    platform = "MSG-IODC" if iodc or getattr(grid.projection, "longitude", 0) > 30 else "MSG"
    source = f"LSA SAF {'EPS' if is_eps else platform}{' record' if record else ''}"
    info = Info(
        path,
        "LSA SAF HDF5",
        ours.get(stamp.SOURCE, OURS) if ours else source,
        region or "cut",
        (when,),
        grid,
        layers,
        {prefix + short: Binding(name) for short, name in keys.items()},
        products,
        periods=(periods.of_vega_ten_day(when),) if is_ten_day and not (is_eps or static) else (),
        cadence="" if static else cadence,
        part=part,
        lai_kind=ours.get(stamp.LAI_KIND, EPS_KIND if is_eps else "true"),
        version=text(attrs, "PRODUCT_ALGORITHM_VERSION"),
        simulated=stamp.SIMULATED in ours,
        ours=bool(ours),
        grid_assumed=assumed,
        notes=(*notes, *stamp.notes(ours)),
        stamp=ours,
    )
    return [info]


def _composite_date(
    stated: datetime | None, path: Path, named: names.Official | None, notes: list[str]
) -> datetime | None:
    """The name's date wins in a 10-day file, whose attribute may hold the start of the composite."""
    in_name = named.time if named and named.time else names.date_in(path.name)
    if in_name is None or stated is None:
        if stated:
            notes.append("its name has no date, so IMAGE_ACQUISITION_TIME is used, which may be the composite's start")
        return in_name or stated
    if not named and abs(in_name - stated) > timedelta(31):  # some other date, such as that of a download
        return stated
    if in_name.date() != stated.date():
        notes.append("it is dated by its name, not by its IMAGE_ACQUISITION_TIME, which may be the composite's start")
    return in_name


def _region(attrs: Attrs, named: names.Official | None) -> tuple[str, bool]:
    """The region's name, and whether it is seen from over the Indian Ocean."""
    region = seviri.region_name(text(attrs, "REGION_NAME")) or (named.region if named else "")
    return region, "IODC" in f"{region} {named.platform if named else ''}".upper()


def place(attrs: Attrs, path: Path, shape: tuple[int, ...]) -> tuple[Grid, bool, list[str]]:
    """The grid that LSA SAF's attributes give a field, whether it is only assumed, and warnings."""
    named = names.official(path.name)
    return _grid(attrs, shape, named, _region(attrs, named), False)


def _eps_grid(height: int, width: int) -> Grid:
    """EPS's sinusoidal grid. With s = 360° / width, which is 0.01°, and rows and columns counted from 0, a pixel's
    centre has the latitude 90° − s·row and the longitude (s·column − 180°) / cos(latitude)."""
    if width % 2 or height - width // 2 not in (0, 1):
        raise Unreadable("it is on EPS's sinusoidal grid, but is not the whole globe, so it cannot be placed")
    step = 2 * math.pi * MEAN_RADIUS / width
    return checked_grid(Sinusoidal(), -(width + 1) / 2 * step, (width / 4 + 0.5) * step, step, step, (height, width))


def _grid(
    attrs: Attrs, shape: tuple[int, ...], named: names.Official | None, view: tuple[str, bool], has_partner: bool
) -> tuple[Grid, bool, list[str]]:
    (height, width), (region, iodc) = shape, view
    projection_name = text(attrs, "PROJECTION_NAME").upper()
    is_eps = shape == (18001, 36000) or (named is not None and named.platform.startswith("M0"))
    if "SIN" in projection_name or (is_eps and "GEOS" not in projection_name):
        return _eps_grid(height, width), False, [_EPS_NOTE]
    table = seviri.REGIONS.get(region)
    usual = table[2:] if table and table[:2] == (width, height) else None
    coff, loff = number(attrs, "COFF"), number(attrs, "LOFF")
    # NOMINAL_LONG is where the satellite had drifted to, and never the grid's longitude.
    projection = re.search(r"GEOS\s*[<(]\s*([-+]?\d+\.?\d*)", projection_name)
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


def _packing(name: str, array: Array, usual_factor: float | None = None, low: float | None = None) -> Packing:
    """CAL_SLOPE and CAL_OFFSET hold placeholders, and are ignored."""
    factor = number(array.attrs, "SCALING_FACTOR") or usual_factor
    if factor is not None and not 0 < abs(factor) < 1e12:
        raise Unreadable(f"SCALING_FACTOR of {name} is {factor}")
    fills = tuple(numbers(array.attrs, "MISSING_VALUE", "MISS_VALUE"))
    return Packing(1 / (factor or 1), number(array.attrs, "OFFSET") or 0, fills, low, declared=factor is not None)


def _product_layers(
    arrays: dict[str, Array], variable: str | None, own_codes: tuple[tuple[int, str], ...]
) -> dict[str, Layer]:
    layers = {}
    for name, array in arrays.items():
        dtype = array.dtype.newbyteorder("=")
        if roles.is_flag(name):
            if meanings := text(array.attrs, "BIT_MEANINGS"):  # an algorithm's own flag, in a file of ours
                bits = [1 << bit for bit in range(len(meanings.split()))]
                layers[name] = Layer(name, dtype, scheme=flags.from_cf(meanings, bits, bits, 8))
            elif variable:  # every bit pattern has a meaning, whatever MISSING_VALUE says
                layers[name] = Layer(name, dtype, scheme=flags.VEGA)
            else:
                layers[name] = Layer(
                    name, dtype, Packing(fills=_packing(name, array).fills), scheme=flags.plain_bits(dtype)
                )
            continue
        error, flag = (None, None) if roles.is_error(name) else roles.companions(name, tuple(arrays))
        if variable and name.startswith(variable):
            known = VARIABLES[variable]
            packing = _packing(name, array, known.factor if dtype.kind == "i" else None, low=0)
            held, codes = (variable, ()) if name == variable else (None, VEGA_CODES + own_codes)
            layers[name] = Layer(name, dtype, packing, known.units, held, error=error, flag=flag, codes=codes)
        else:
            layers[name] = Layer(name, dtype, _packing(name, array), text(array.attrs, "UNITS"), error=error, flag=flag)
    return layers


def _brdf_layers(arrays: dict[str, Array], prefix: str) -> dict[str, Layer]:
    layers = {}
    for short, array in arrays.items():
        name, dtype = prefix + short, array.dtype.newbyteorder("=")
        if roles.is_flag(short):
            layers[name] = Layer(name, dtype, scheme=flags.BRDF)
            continue
        packing = _packing(short, array, 1 if short == "Z_Age" else 10000)
        if not packing.fills:
            packing = replace(packing, fills=(-1,) if short == "Z_Age" else (-32768,))
        error = f"{prefix}C{short[1] * 2}" if short in ("K0", "K1", "K2") else None
        layers[name] = Layer(name, dtype, packing, "days" if short == "Z_Age" else "", None, error, f"{prefix}Q-Flag")
    return layers

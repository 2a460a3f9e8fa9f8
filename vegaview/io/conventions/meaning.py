"""What a file with CF-style attributes is: its family, source, layers and products."""

import functools
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from vegaview.grid.coordinates import format_place
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.io import stamp
from vegaview.io.containers.container import Array, Attrs, Container, text
from vegaview.io.conventions import dating, names, roles
from vegaview.io.conventions.attributes import LayerReader
from vegaview.io.conventions.cf_time import Dates
from vegaview.io.conventions.delivered import with_delivery
from vegaview.io.raster_info import BRDF, Binding, Info, Standing
from vegaview.product.families import GENERIC, OUR_FAMILY, Family, family_of
from vegaview.product.layers import Layer
from vegaview.product.periods import NASA_PRODUCT
from vegaview.product.variables import variable_described, variable_named, variable_of_standard_name

MODIS_KERNELS = ("iso", "vol", "geo")
_CLUES = ("SHORTNAME", "ShortName", "title", "identifier", "id", "product_name", "institution", "source")


@dataclass
class Map:
    """What a convention has found on one of a file's grids."""

    grid: Grid
    bindings: dict[str, Binding] = field(default_factory=dict)
    dates: Dates = field(default_factory=Dates)
    notes: list[str] = field(default_factory=list)
    name: str = ""
    """The name of its grid or group, where the file has one."""
    former_products: tuple[str, ...] = ()
    """What the first release may have called its product."""


def describe(container: Container, path: Path, maps: list[Map]) -> list[Info]:
    """The views of a file whose layers carry CF's attributes: at least one for each of its grids."""
    views = []
    sizes = [_pixel_size(each.grid) for each in maps]
    for at, found in enumerate(maps):
        own = _views(container, path, found)
        if len(maps) > 1:
            tag = sizes[at] if sizes.count(sizes[at]) == 1 else found.name or next(iter(found.bindings))
            own = [replace(info, source=f"{info.source} {tag}") for info in own]
        if at:
            own = [replace(info, standing=Standing.FURTHER) for info in own if info.standing != Standing.FORMER]
        views += own
    return with_delivery(container, path, views)


def _views(container: Container, path: Path, found: Map) -> list[Info]:
    attrs, ours, bindings = container.attrs, stamp.read(container.attrs), found.bindings
    arrays = {name: container.arrays[binding.array] for name, binding in bindings.items()}
    form = "NetCDF" if container.format == "HDF5" and any(a.dims for a in arrays.values()) else container.format
    clues = _clues(attrs, arrays)
    groups = " ".join(binding.array for binding in bindings.values() if "/" in binding.array)
    family = OUR_FAMILY if ours else family_of(groups, path.name, clues, " ".join(bindings))
    source, former_source = _sources(path, clues, family, form, ours)
    if not (ours or family.source):
        source = _nasa_source(path, attrs) or source
    in_name = next(filter(None, map(variable_named, names.layer_in(path.name).split("_"))), None)
    variables, inferred = _variables(arrays, in_name, bool(ours) or family.source.startswith("CGLS"))
    if family.source.startswith("LSA SAF") and not (variables or in_name):
        family = replace(GENERIC, source=family.source, lai_kind=family.lai_kind, date_in_name=True)
    if re.search(r"(M[OYC]D|VNP|VJ\d)(09|13)", source) and not ours:
        family = replace(family, divides=True)
    layers, layer_notes = _layers(arrays, family, variables, in_name)
    layers = roles.link(layers, arrays, family)
    as_stated = {
        name: replace(layers[name], variable=None, units=text(arrays[name].attrs, "units")) for name in inferred
    }
    products = roles.products(layers | as_stated, family)
    if ours.get(stamp.MAIN) in layers:
        products = {ours[stamp.MAIN]: ours[stamp.MAIN]}
    if stamp.PRODUCT in ours and products:
        products = {ours[stamp.PRODUCT]: next(iter(products.values()))}
    official = names.official(path.name)
    cadence = ours.get(stamp.CADENCE, names.cadence_in(official.token) if official else "")
    dates = dating.dates_of(container, path, found.dates, family, source, cadence)
    if not family.source.startswith(("LSA SAF", OUR_FAMILY.source)) and (variables or in_name):
        dates = dating.by_name_or_folder(path, dates)
    info = Info(
        path,
        form,
        source,
        official.region if official else names.tile_in(path.name) or _extent(found.grid),
        dates.times,
        found.grid,
        layers,
        bindings,
        products,
        periods=dates.periods,
        cyclic=dates.cyclic,
        cadence=cadence,
        part=min(layers) if len(layers) == 1 or BRDF in products or not products else "",
        accompanies=(in_name or "") if family.source.startswith("CGLS") else "",
        lai_kind=ours.get(stamp.LAI_KIND, family.lai_kind),
        version=ours.get(stamp.ALGORITHM) or text(attrs, "product_version", "algorithm_version", "VERSIONID"),
        simulated=stamp.SIMULATED in ours,
        ours=bool(ours),
        notes=tuple(dict.fromkeys([*stamp.notes(ours), *found.notes, *dates.notes, *layer_notes])),
        stamp=ours,
        former_source=former_source,
        former_products=found.former_products,
    )
    return _with_inferred(info, inferred) if inferred and BRDF not in products else [info]


def _clues(attrs: Attrs, arrays: dict[str, Array]) -> str:
    """The texts in which a file may name its producer."""
    texts = [text(attrs, name) for name in _CLUES] + [text(attrs, "CoreMetadata.0")[:20000]]
    texts += [text(array.attrs, "long_name") for array in list(arrays.values())[:8]]
    if text(attrs, "SAF") == "LSA":
        texts.append("LSASAF")
    return " ".join(texts)


def _variables(arrays: dict[str, Array], in_name: str | None, strict: bool) -> tuple[dict[str, str], list[str]]:
    """The variable of each layer that holds one, and those layers for which it is only inferred from a likeness."""
    values = [name for name in arrays if not (roles.is_error(name) or roles.is_flag(name) or name.endswith("_code"))]
    values = [name for name in values if stamp.LOOK not in arrays[name].attrs]  # such as a count that is called LAI
    found = {}
    for name in values:
        if variable := variable_named(name) or variable_of_standard_name(text(arrays[name].attrs, "standard_name")):
            found[name] = variable
    stated = {variable: name for name, variable in reversed(found.items())}
    inferred = [name for name, variable in found.items() if name != stated[variable] and "/" not in name]
    for name in () if strict else values:
        attrs = arrays[name].attrs
        if name in found or "/" in name or "flag_meanings" in attrs:
            continue
        variable = variable_described(name, text(attrs, "long_name"))
        if len(values) == 1 and names.is_placeholder(name):
            variable = variable or in_name
        if variable and variable not in stated:
            found[name] = variable
            inferred.append(name)
    return found, sorted(inferred, key=lambda name: name.upper() == "ELAI")  # CLM's exposed LAI follows its total


def _layers(
    arrays: dict[str, Array], family: Family, variables: dict[str, str], in_name: str | None
) -> tuple[dict[str, Layer], list[str]]:
    """Every layer, and what was inferred about them. An error is read in the terms of the values that it belongs to."""
    owners = {roles.companions(name, tuple(arrays))[0]: name for name in reversed(variables)}
    layers: dict[str, Layer] = {}
    notes = []
    for name, array in arrays.items():
        if joined := "/" in name and layers.get(name.rpartition("/")[0]):  # one of ERA5's versions
            layers[name] = replace(joined, name=name, variable=None)
            continue
        variable, value_units = variables.get(name), ""
        if name in owners:
            variable, value_units = variables[owners[name]], text(arrays[owners[name]].attrs, "units")
        elif roles.is_error(name):
            variable = variable_named(roles.owner_of(name)) if roles.owner_of(name) else in_name
        if roles.is_error(name) and roles.is_relative(variable, array):
            variable = None
            notes.append(f"{name} is in per cent of the value, so it is a layer of its own and not the error of LAI")
        reader = LayerReader(name, array, family, variable)
        layers[name] = reader.layer(value_units)
        notes += reader.notes
    return layers, notes


def _with_inferred(info: Info, inferred: list[str]) -> list[Info]:
    """A view for each layer that is LAI, FAPAR or FVC under another name, such as ERA5's lai_hv and lai_lv."""
    product, main = next(iter(info.products.items()), ("", ""))
    has_stated = bool(main) and main not in inferred and info.layers[main].variable is not None
    plain = {name: replace(layer, variable=None) if name in inferred else layer for name, layer in info.layers.items()}
    views = [replace(info, layers=plain)] if has_stated else []
    former = (product, *info.former_products)
    if f"{product}/1" in info.layers:  # ERA5's versions were layers of their own
        former += (f"{product}/1",)
    for name in inferred:
        variable = info.layers[name].variable or ""
        has_rivals = sum(layer.variable == variable for each, layer in info.layers.items() if "/" not in each) > 1
        view = replace(
            info,
            source=f"{info.source} {name}" if has_rivals else info.source,
            layers=plain | {name: info.layers[name]},
            products={variable: name},
            notes=(*info.notes, f"its layer {name} is taken as {variable}"),
            lai_kind="effective" if "eff" in name.lower() else info.lai_kind,
            standing=Standing.FURTHER if views else Standing.MAIN,
            former_products=(name, *former) if name == main else (name,),
        )
        views.append(view)
    if main and not has_stated and main not in inferred:
        views.append(replace(info, layers=plain, standing=Standing.FORMER, former_products=former))
    return views


def _sources(path: Path, clues: str, family: Family, form: str, ours: dict[str, str]) -> tuple[str, str]:
    """The name of the file's source, and the name that the first release gave it."""
    source = ours.get(stamp.SOURCE) or family.source or form
    if ours:
        return source, source
    former = source
    if short := re.search(r"M[OYC]D(15A[23]H?|43A[14])|V(NP|J\d)15A2H|-RT[0-5]", f"{path.name} {clues}"):
        former = f"{former.removesuffix(' MCD43')} {short[0].lstrip('-')}"
    edition = re.search(r"_(V\d+)\.\d|\.(00\d|06\d)[._]", path.name)  # two versions of a product are two series
    version = f" {edition[1] or edition[2]}" if edition else ""
    if family.source.startswith("LSA SAF"):
        former += version + ("-IODC" if "IODC" in path.name.upper() else "")
        return f"{former} ({'NetCDF' if form == 'HDF5' else form})", f"{former} (NetCDF)"
    source = former + version if family.source else former
    return source, source


def _nasa_source(path: Path, attrs: Attrs) -> str:
    """Such as "MODIS MOD13A2 061", for a file of any other land product of MODIS or VIIRS; else ""."""
    stated = text(attrs, "SHORTNAME", "ShortName", "LOCALGRANULEID", "LocalGranuleID")
    in_core = re.search(r'(?s)= SHORTNAME\b.{0,200}?"(\w+)"', text(attrs, "CoreMetadata.0"))
    product = NASA_PRODUCT.search(f"{stated} {in_core[1] if in_core else ''} {path.name}")
    if not product:
        return ""
    collection = re.search(r"\.(00\d|06\d)[._]", path.name)
    sensor = "VIIRS" if product[0].startswith("V") else "MODIS"
    return f"{sensor} {product[0]} {collection[1]}" if collection else f"{sensor} {product[0]}"


def _pixel_size(grid: Grid) -> str:
    """As products are known: MODIS's 463 m pixels are "500 m"."""
    if isinstance(grid.projection, LatLon):
        return f"{grid.dy:.3g}°"
    return {232: "250 m", 463: "500 m", 927: "1 km"}.get(round(grid.dy), f"{grid.dy:.5g} m")


@functools.lru_cache(maxsize=64)
def _extent(grid: Grid) -> str:
    if grid.width * grid.pixel_km > 39_000:
        return "global"
    lon, lat = grid.lonlat(grid.height / 2, grid.width / 2)
    return format_place(float(lon), float(lat), 2) if np.isfinite(lon) else "cut"

"""Which layers are values, errors and flags, and which belong together, by their names."""

import functools
import re
from dataclasses import replace

from vegaview.io.containers.container import Array, text
from vegaview.io.conventions import units
from vegaview.io.raster_info import BRDF, UNNAMED
from vegaview.product.families import Family
from vegaview.product.layers import Layer

_FLAG = re.compile(r"(?i)flags?$|(^|[-_])(qf|qc|qa)$|invcode|mandatory_quality")
_ERROR = re.compile(
    r"(?i)[-_](err|error|sd|std|stdev|stderr|sigma|rmse|unc|uncertainty)$|^errorbar_|^(standard_error|rmse|err)$|stddev"
)
_SKY = "FparExtra_QC"
_MODIS_INPUT = re.compile(r"(Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_(Band\d)")
_MODIS_BROAD = re.compile(r"(BRDF_Albedo_Parameters)_(vis|nir)/")


@functools.lru_cache(maxsize=1024)
def is_flag(name: str) -> bool:
    """Whether a layer of this name holds quality flags."""
    return _FLAG.search(name) is not None


@functools.lru_cache(maxsize=1024)
def is_error(name: str) -> bool:
    """Whether a layer of this name holds another's uncertainty."""
    return _ERROR.search(name) is not None


def is_relative(variable: str | None, error: Array) -> bool:
    """Whether an error is a share of its value. For FAPAR and FVC, per cent means percentage points."""
    return variable == "LAI" and units.measure(text(error.attrs, "units")) == units.PERCENT


@functools.lru_cache(maxsize=1024)
def owner_of(name: str) -> str:
    """The layer that an error or flag is named after, in lower case; "" where it is named after none."""
    return _stem(_FLAG.sub("", _ERROR.sub("", name))).rstrip("_-q")


def _stem(name: str) -> str:
    return name.lower().removesuffix("_500m").removesuffix("_1km")


@functools.lru_cache(maxsize=1024)
def companions(name: str, others: tuple[str, ...]) -> tuple[str | None, str | None]:
    """The error and the flag layer of a value layer: its own by name, else the file's only one."""
    errors, all_flags = [each for each in others if is_error(each)], [each for each in others if is_flag(each)]
    own_errors = [each for wanted in (_stem(name), "") for each in errors if owner_of(each) == wanted]
    ranked = sorted(all_flags, key=lambda each: (owner_of(each) != _stem(name), "extra" in each.lower()))
    return next(iter(own_errors), None), next(iter(ranked), None)


def _values(layers: dict[str, Layer]) -> list[str]:
    return [name for name, layer in layers.items() if not (layer.scheme or is_error(name) or name.endswith("_code"))]


def link(layers: dict[str, Layer], arrays: dict[str, Array], family: Family) -> dict[str, Layer]:
    """The layers, with each value tied to its error, flags and code. These may lie in other files."""
    linked = dict(layers)
    for name in _values(layers):
        variable, sky = layers[name].variable, None
        error, flag = companions(name, tuple(layers))
        if match := _MODIS_INPUT.match(name) or _MODIS_BROAD.match(name):
            flag = f"BRDF_Albedo_Band_Mandatory_Quality_{match[2]}"
        elif family.source in ("MODIS", "VIIRS") and variable:
            resolution = re.search(r"_500m$|_1km$|$", name)
            error = error or f"{'Lai' if variable == 'LAI' else 'Fpar'}StdDev{resolution[0] if resolution else ''}"
            flag = "FparLai_QC" if flag in (None, _SKY) else flag
            sky = _SKY if family.sky_scheme else None
        elif family.source.startswith("CGLS") and variable:
            error, flag = error or "RMSE", flag or "QFLAG"
        elif variable and len(layers) == 1:
            error, flag = f"{name}_err", f"{name}_flag"
        else:
            related = [each for each in text(arrays[name].attrs, "ancillary_variables").split() if each in layers]
            flag = flag or next((each for each in related if layers[each].scheme), None)
            errors = (each for each in related if text(arrays[each].attrs, "standard_name").endswith(" standard_error"))
            error = error or next(errors, None)
        if error in arrays and is_relative(variable, arrays[error]):
            error = None
        linked[name] = replace(layers[name], error=error, flag=flag, code=f"{name}_code", sky=sky)
    return linked


def products(layers: dict[str, Layer], family: Family) -> dict[str, str]:
    """The main layer of each product among these layers."""
    values = _values(layers)
    if inputs := [name for name in layers if _MODIS_INPUT.match(name) or _MODIS_BROAD.match(name)]:
        return {BRDF: next((name for name in inputs if name in values), inputs[0])}
    found: dict[str, str] = {}
    for name in values:
        if variable := layers[name].variable:
            found.setdefault(variable, name)
    if found or not values or family.source.startswith("CGLS"):
        return found
    main = max(values, key=lambda name: bool(layers[name].units))
    return {main if len(values) == 1 or layers[main].units else UNNAMED: main}

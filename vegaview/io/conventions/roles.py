"""Which layers are values, errors and flags, and which belong together, by their names."""

import functools
import re
from dataclasses import replace

from vegaview.io.containers.container import Array, text
from vegaview.io.raster_info import BRDF
from vegaview.product.families import Family
from vegaview.product.layers import Layer

_FLAG = re.compile(r"(?i)flags?$|(^|[-_])(qf|qc|qa)$|invcode|mandatory_quality")
_ERROR = re.compile(r"(?i)[-_](err|error|std|rmse|unc|uncertainty)$|^errorbar_|^(standard_error|rmse|err)$|stddev")
_MODIS_INPUT = re.compile(r"(Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_Band(\d)")


@functools.lru_cache(maxsize=1024)
def is_flag(name: str) -> bool:
    """Whether a layer of this name holds quality flags."""
    return _FLAG.search(name) is not None


@functools.lru_cache(maxsize=1024)
def is_error(name: str) -> bool:
    """Whether a layer of this name holds another's uncertainty."""
    return _ERROR.search(name) is not None


@functools.lru_cache(maxsize=1024)
def companions(name: str, others: tuple[str, ...]) -> tuple[str | None, str | None]:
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


def link(layers: dict[str, Layer], arrays: dict[str, Array], family: Family) -> tuple[dict[str, Layer], dict[str, str]]:
    """Ties each value layer to its error, flag and code, and picks the products."""
    values = [name for name, layer in layers.items() if not (layer.scheme or is_error(name) or name.endswith("_code"))]
    inputs = [name for name in layers if _MODIS_INPUT.match(name)]
    for name in values:
        error, flag = companions(name, tuple(layers))
        if match := _MODIS_INPUT.match(name):
            flag = f"BRDF_Albedo_Band_Mandatory_Quality_Band{match[2]}"
        elif family.source in ("MODIS", "VIIRS") and layers[name].variable:  # these may lie in other files
            error, flag = error or re.sub("^(Lai|Fpar)", r"\1StdDev", name), flag or "FparLai_QC"
        elif family.source.startswith("CGLS") and layers[name].variable:
            error, flag = error or "RMSE", flag or "QFLAG"
        elif layers[name].variable and len(layers) == 1:
            error, flag = f"{name}_err", f"{name}_flag"
        elif not flag:
            related = text(arrays[name].attrs, "ancillary_variables").split()
            flag = next((each for each in related if each in layers and layers[each].scheme), None)
        layers[name] = replace(layers[name], error=None if error == name else error, flag=flag, code=f"{name}_code")
    if inputs:
        return layers, {BRDF: next((name for name in inputs if name in values), inputs[0])}
    products = {variable: name for name in reversed(values) if (variable := layers[name].variable)}
    if not products and values and not family.source.startswith("CGLS"):
        main = max(values, key=lambda name: bool(layers[name].units))
        products = {main if len(values) == 1 or layers[main].units else "Raster": main}
    return layers, dict(reversed(products.items()))

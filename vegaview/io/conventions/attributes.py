"""A layer's packing, codes and flag scheme, from its CF attributes and what its family leaves unsaid."""

import re
from dataclasses import replace

import numpy as np

from vegaview.base.errors import Unreadable
from vegaview.io.containers.container import Array, number, numbers, text
from vegaview.io.conventions.roles import is_error, is_flag
from vegaview.product import flags
from vegaview.product.families import Family
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES, variable_named

_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}


def layer_of(name: str, array: Array, family: Family, file_variable: str | None) -> Layer:
    """`file_variable` is what an error layer without a variable in its name belongs to."""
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
        usual = family.scales.get(variable or file_variable or "")
        if scale in (None, 1) and usual and (dtype.kind != "f" or _holds_counts(array)):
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
        raise Unreadable(f"the scale of {name} is {scale}")
    packing = Packing(scale or 1, offset, fills, low, high, declared=scale is not None)
    units = VARIABLES[variable].units if variable else text(attrs, "units")
    return Layer(name, dtype, packing, units, None if is_error(name) else variable, codes=codes)


def _holds_counts(array: Array) -> bool:
    """Whether a float layer still holds a product's stored counts, as after a warp: all its values are whole."""
    sample = array.read(tuple(slice(0, size, -(-size // 64) if size > 64 else 1) for size in array.shape))
    sample = sample[np.abs(sample) < 248]
    return bool(sample.any() and not np.any(sample % 1))

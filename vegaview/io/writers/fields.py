"""Layers as CF describes them, for the NetCDF and GeoTIFF writers alike."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from vegaview.io import stamp
from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import VARIABLES


@dataclass(frozen=True)
class Field:
    """One variable of an output file: its name, stored type, fill value and CF attributes."""

    name: str
    dtype: np.dtype
    fill: float | None
    attrs: dict[str, Any]


def variable_name(text: str) -> str:
    """The text as a name that NetCDF allows, with underscores for spaces and signs."""
    return re.sub(r"[^\w.+@-]", "_", text)


def number_field(name: str, layer: Layer) -> Field:
    """The field for a layer of numbers. Stored counts are kept, in a type with room for one fill value."""
    dtype = layer.dtype if layer.dtype.kind == "f" else np.promote_types(layer.dtype, np.int16)
    attrs: dict[str, Any] = {"units": layer.units} if layer.units else {}
    if layer.packing.declared or layer.packing.scale != 1:
        attrs |= {"scale_factor": float(layer.packing.scale), "add_offset": float(layer.packing.offset)}
    if layer.look:
        attrs[stamp.LOOK] = layer.look.text()
    if layer.description:
        attrs["long_name"] = layer.description
    fill = np.nan if dtype.kind == "f" else int(np.iinfo(dtype).min)
    return Field(variable_name(name), dtype, fill, attrs)


def flag_field(name: str, layer: Layer) -> Field:
    """The field for a flag layer. It has no _FillValue, which would make xarray turn the flag into floats."""
    assert layer.scheme
    dtype = np.dtype(np.int32) if layer.dtype.kind == "f" else layer.dtype
    attrs: dict[str, Any] = {
        "flag_masks": np.array([flag.mask for flag in layer.scheme.flags], np.uint64).astype(dtype),
        "flag_values": np.array([flag.value for flag in layer.scheme.flags], np.uint64).astype(dtype),
        "flag_meanings": " ".join(flag.key for flag in layer.scheme.flags),
    }
    optional = {"default_screen": layer.scheme.screen or None, "flag_fill": next(iter(layer.packing.fills), None)}
    return Field(
        variable_name(name), dtype, None, attrs | {key: value for key, value in optional.items() if value is not None}
    )


def fields_for(pixels: Pixels) -> dict[str, Field]:
    """The fields that hold a layer and its companions, under the roles value, error, flag and code."""
    layer, name = pixels.layer, variable_name(pixels.layer.title)
    if layer.scheme:
        return {"value": flag_field(name, layer)}
    fields = {"value": number_field(name, layer)}
    if "error" in pixels.layers:
        fields["error"] = number_field(f"{name}_err", pixels.layers["error"])
    if pixels.scheme:
        fields["flag"] = flag_field("quality_flag", pixels.layers["flag"])
    if pixels.code_words:
        meanings = " ".join(variable_name(words.replace(",", "")) for words in pixels.code_words.values())
        attrs = {"flag_values": np.array(list(pixels.code_words), np.int16), "flag_meanings": meanings}
        fields["code"] = Field(f"{name}_code", np.dtype(np.int16), None, attrs | {"long_name": "why it is missing"})
    if known := VARIABLES.get(layer.variable or ""):
        fields["value"].attrs.update(long_name=layer.description or known.title, standard_name=known.standard_name)
    if len(fields) > 1:
        fields["value"].attrs["ancillary_variables"] = " ".join(f.name for role, f in fields.items() if role != "value")
    return fields


def pack(pixels: Pixels, fields: dict[str, Field], keep: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """The arrays to store. Values that are missing or not kept become the fill; flags stay as they are."""
    shown = pixels.valid if keep is None else pixels.valid & keep
    packed = {}
    for role, field in fields.items():
        raw = pixels.code if role == "code" else pixels.raw[role]
        if field.fill is None:
            packed[role] = (np.nan_to_num(raw) if raw.dtype.kind == "f" else raw).astype(field.dtype, copy=False)
        else:
            good = shown & pixels.layers[role].packing.valid(raw)
            packed[role] = np.where(good, raw, np.array(field.fill, field.dtype))
    return packed

"""Remarks on values that their variable cannot have."""

import numpy as np

from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import VARIABLES

_ROUNDING = 0.005
_USUAL_FILLS = (-32768, -32767, -9999, -999, -99, -1, 255, 999, 9999, 32767, 65535)


def physical_range(layer: Layer) -> tuple[float, float] | None:
    """The least and the greatest value that the layer's quantity can have; None where they are not known."""
    if layer.variable in VARIABLES:
        return 0.0, VARIABLES[layer.variable].limit
    return (-1.0, 1.0) if layer.name.upper().endswith("NDVI") and "−" not in layer.name else None


def range_note(pixels: Pixels) -> str:
    """A remark on those of these pixels that lie outside the physical range, with the likely cause; else ""."""
    if physical_range(pixels.layer) is None or not pixels.value.size:
        return ""
    return extremes_note(pixels.layer, np.fmin.reduce(pixels.value, None), np.fmax.reduce(pixels.value, None))


def extremes_note(layer: Layer, least: float, greatest: float) -> str:
    """The same remark for a layer whose physical values are known to run from `least` to `greatest`."""
    low, high = physical_range(layer) or (-np.inf, np.inf)
    outside = list(
        dict.fromkeys(each for each in (least, greatest) if each < low - _ROUNDING or each > high + _ROUNDING)
    )
    if not outside:
        return ""
    raws = [(each - layer.packing.offset) / layer.packing.scale for each in outside]
    fills = [raw for raw in raws if abs(raw) > 1e19 or any(abs(raw - fill) < 1e-3 for fill in _USUAL_FILLS)]
    found = f"{layer.title} reaches {' and '.join(f'{each:.6g}' for each in outside)}"
    remark = f"{found}, outside its physical range of {low:g} to {high:g}"
    if fills:
        return f"{remark}: {fills[0]:.6g} may be a fill value that the file does not declare"
    if high == 1 and low == 0 and 1.5 < greatest <= 100:
        return f"{remark}: it may be in per cent, which is a scale of 0.01"
    if greatest > 1.5 * high:
        return f"{remark}: it may be counts that need a scale"
    return remark


def unscaled_note(layer: Layer) -> str:
    """A remark on a layer whose type shows that it holds counts, though no scale is known; else ""."""
    if physical_range(layer) is None or layer.dtype.kind not in "iu" or layer.packing.declared:
        return ""
    return f"{layer.name} is stored as whole numbers without a scale; its values may not be physical"

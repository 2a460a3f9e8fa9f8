"""A quick remark on many stored numbers."""

import numpy as np

from vegaview.product.layers import Layer
from vegaview.product.plausibility import extremes_note, physical_range


def stored_range_note(layer: Layer, raw: np.ndarray) -> str:
    """A remark on those stored numbers whose values lie outside the physical range; else "".

    It looks at each one's validity only where their extremes leave a doubt.
    """
    packing = layer.packing
    if physical_range(layer) is None or not raw.size:
        return ""
    ends = np.clip([np.fmin.reduce(raw, None), np.fmax.reduce(raw, None)], packing.low, packing.high)
    if not extremes_note(layer, *(ends * packing.scale + packing.offset)):
        return ""
    valid = raw[packing.valid(raw)]
    return extremes_note(layer, *packing.decode(np.array([valid.min(), valid.max()]))) if valid.size else ""

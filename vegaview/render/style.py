"""How a layer is to be shown."""

from dataclasses import dataclass, replace

import numpy as np

from vegaview.product.layers import Layer
from vegaview.product.variables import VARIABLES, pretty_units
from vegaview.series.scene import Scene

VALUE, ERROR, QUALITY, WHY = "value", "error", "quality", "why"
MODES = {VALUE: "Value", ERROR: "Error", QUALITY: "Quality class", WHY: "Why missing"}
UNCERTAINTY = ("none", "fade", "hatch")


@dataclass(frozen=True)
class Style:
    layer: str | None = None
    """None for the product's own."""
    mode: str = VALUE
    colour_map: str | None = None
    limits: tuple[float, float] | None = None
    overlays: tuple[tuple[str, str], ...] = ()
    """Flag keys with their colours."""
    expression: str = ""
    highlight: bool = False
    """Mark the pixels that meet the expression, instead of hiding the others."""
    uncertainty: str = "none"
    coast: bool = True
    borders: bool = True
    graticule: bool = True

    @property
    def filter(self) -> str:
        return "" if self.highlight else self.expression


def modes_of(roles: dict[str, Layer]) -> list[str]:
    rated = "error" in roles
    available = {VALUE: True, ERROR: rated, QUALITY: rated and roles["value"].variable, WHY: not roles["value"].scheme}
    return [mode for mode, there in available.items() if there]


def bar_label(layer: Layer, mode: str) -> str:
    units = pretty_units(layer.units)
    return f"{layer.title}{' error' * (mode == ERROR)}{f' ({units})' if units else ''}"


def stretch(values: np.ndarray) -> tuple[float, float]:
    """The 2nd and 98th percentiles."""
    values = values[~np.isnan(values)]
    low, high = np.percentile(values, [2, 98]).tolist() if values.size else (0.0, 1.0)
    if low == high:
        low, high = min(float(values.min()), 0.0), float(values.max()) or 1.0
    digits = 2 - int(np.floor(np.log10(abs(high - low) or 1)))
    return round(low, digits), round(high, digits)


def resolved(style: Style, scene: Scene) -> Style:
    """With a layer and a mode that the scene has, a colour map and limits."""
    roles = scene.roles(style.layer)
    layer, mode = roles["value"], style.mode if style.mode in modes_of(roles) else VALUE
    known, limits = VARIABLES.get(layer.variable or ""), style.limits
    if limits is None and known and (layer.packing.declared or layer.dtype.kind == "f"):
        limits = 0.0, known.error_top if mode == ERROR else known.top
    elif limits is None and mode in (VALUE, ERROR) and not layer.scheme:
        shown = roles[mode]
        step = 1 << (scene.grid.whole.step_for(250_000) - 1).bit_length()
        limits = stretch(shown.packing.decode(scene.read(shown.name, scene.grid.whole, step)))
    usual = "heat" if mode == ERROR else "vegetation" if known else "night"
    return replace(
        style, layer=layer.name, mode=mode, colour_map=style.colour_map or usual, limits=limits or (0.0, 1.0)
    )

"""How a layer is to be shown."""

from dataclasses import dataclass, replace

import numpy as np

from vegaview.grid.window import Window
from vegaview.processing.derived.difference import DIFFERENCE
from vegaview.product.layers import Layer
from vegaview.product.looks import DIVERGING, Look
from vegaview.product.variables import VARIABLES, pretty_units
from vegaview.render.false_colour import bands_of, usual_limits
from vegaview.series.scene import Scene

VALUE, ERROR, QUALITY, WHY = "value", "error", "quality", "why"
MODES = {VALUE: "Value", ERROR: "Error", QUALITY: "Quality class", WHY: "Why missing"}
COLOUR = "colour"
"""The mode to which the value of reflectance is resolved, unless one band is asked for."""
UNCERTAINTY = ("none", "fade", "hatch")
MAP_WIDE = ("coast", "borders", "graticule")
"""The fields of a style that hold for every layer and every map."""


@dataclass(frozen=True)
class Scale:
    """A colour map and its limits; None leaves either to `resolved`."""

    colour_map: str | None = None
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Style:
    """How a layer is to be shown."""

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
        """The expression that pixels must meet to be used; empty where it only highlights."""
        return "" if self.highlight else self.expression


def modes_of(roles: dict[str, Layer]) -> list[str]:
    """The modes in which a layer with these companions can be shown."""
    rated = "error" in roles
    available = {VALUE: True, ERROR: rated, QUALITY: rated and roles["value"].variable, WHY: not roles["value"].scheme}
    return [mode for mode, there in available.items() if there]


def mode_in(scene: Scene, style: Style) -> str:
    """The mode in which a scene is drawn. Reflectance is in false colour, unless it has a band or a colour map."""
    mode = style.mode if style.mode in modes_of(scene.roles(style.layer)) else VALUE
    is_plain = mode == VALUE and not (style.layer or style.colour_map)
    return COLOUR if (is_plain or style.mode == COLOUR) and bands_of(scene) else mode


def bar_label(layer: Layer, mode: str) -> str:
    """The title of a colour bar, with its unit."""
    units = pretty_units(layer.units)
    name = layer.description if layer.name == DIFFERENCE and layer.description else layer.title
    title = f"{name} error" if mode == ERROR else name
    return f"{title} ({units})" if units else title


def stretch(values: np.ndarray) -> tuple[float, float]:
    """Limits at the 2nd and 98th percentiles."""
    values = values[~np.isnan(values)]
    low, high = np.percentile(values, [2, 98]).tolist() if values.size else (0.0, 1.0)
    if low == high:
        low, high = min(float(values.min()), 0.0), float(values.max()) or 1.0
    digits = 2 - int(np.floor(np.log10(abs(high - low) or 1)))
    return round(low, digits), round(high, digits)


def resolved(style: Style, scene: Scene, seen: Window | None = None) -> Style:
    """The style with a layer and a mode that the scene has, a colour map and limits.

    The limits of a derived layer come from the window that is `seen`, since computing all of it may take long.
    """
    roles = scene.roles(style.layer)
    layer, mode = roles["value"], mode_in(scene, style)
    known, limits = VARIABLES.get(layer.variable or ""), style.limits
    look = _look(layer)
    if mode == COLOUR:
        limits = limits or usual_limits(scene, bands_of(scene)["nir"])
    elif limits is None and look and look.limits and mode == VALUE:
        limits = look.limits
    elif limits is None and known and not layer.look and (layer.packing.declared or layer.dtype.kind == "f"):
        limits = 0.0, known.error_top if mode == ERROR else known.top
    elif limits is None and mode in (VALUE, ERROR) and not layer.scheme:
        window = seen if seen and (look or layer.description) else scene.grid.whole
        limits = limits_for(layer, mode, _sampled(scene, roles[mode], window))
    colour_map = style.colour_map or _usual_colours(layer, mode)
    return replace(style, layer=layer.name, mode=mode, colour_map=colour_map, limits=limits or (0.0, 1.0))


def _look(layer: Layer) -> Look | None:
    return Look(DIVERGING) if layer.name == DIFFERENCE else layer.look


def limits_for(layer: Layer, mode: str, values: np.ndarray) -> tuple[float, float]:
    """Limits that hold most of some values of a layer. A diverging layer has its centre in their middle."""
    look = _look(layer)
    if look and look.kind == DIVERGING and mode != ERROR:
        reach = stretch(np.abs(values - look.centre))[1]
        return look.centre - reach, look.centre + reach
    return stretch(values)


def _sampled(scene: Scene, layer: Layer, window: Window) -> np.ndarray:
    step = 1 << (window.step_for(min(250_000, scene.quick_pixels)) - 1).bit_length()
    return layer.packing.decode(scene.read(layer.name, aligned(window, step), step))


def aligned(window: Window, step: int) -> Window:
    """The window grown to begin on a multiple of the stride, so that a pan samples the same pixels."""
    row, col = window.row - window.row % step, window.col - window.col % step
    return Window(row, col, window.height + window.row - row, window.width + window.col - col)


def _usual_colours(layer: Layer, mode: str) -> str:
    if layer.name == DIFFERENCE:
        return "difference"
    if mode == ERROR:
        return "heat"
    if layer.look:
        return "greening" if layer.look.kind == DIVERGING else "night"
    return "vegetation" if layer.variable in VARIABLES else "night"

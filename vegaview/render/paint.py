"""Pixels to colours."""

import functools
from dataclasses import dataclass

import numpy as np

from vegaview.product.expression import select
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES, quality_labels
from vegaview.render import colours
from vegaview.render.colours import blend, packed
from vegaview.render.false_colour import bands_of, false_colour, typical_colours
from vegaview.render.style import COLOUR, ERROR, QUALITY, VALUE, WHY, Style, bar_label
from vegaview.series.scene import Scene

_MOST_CATEGORIES, _RARE = 8, "#C2708F"
_STRIP_PIXELS = 1 << 17
_WATER = 254
"""The number that MODIS stores for water."""


@dataclass(frozen=True)
class Legend:
    """What the colours mean: a colour bar where it has limits, and named colours."""

    title: str
    colour_map: str = ""
    limits: tuple[float, float] | None = None
    items: tuple[tuple[str, str], ...] = ()


def layers_needed(scene: Scene, style: Style) -> dict[str, Layer]:
    """The layers that must be read to paint a scene in a resolved style, by their roles."""
    wanted = ["value", "flag"] if style.overlays else ["value"]
    if style.expression or style.mode == WHY:
        wanted = ["value", "error", "flag", "code"]
    elif style.mode in (ERROR, QUALITY) or style.uncertainty != "none":
        wanted.append("error")
    return scene.roles(style.layer, wanted) | (bands_of(scene) if style.mode == COLOUR else {})


@functools.lru_cache(maxsize=16)
def _table(packing: Packing, dtype: np.dtype, name: str, limits: tuple[float, float]) -> np.ndarray:
    every = np.arange(1 << 8 * dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)
    return colours.colourise(packing.decode(every), name, limits)


def _numbers(raw: np.ndarray, layer: Layer, name: str, limits: tuple[float, float]) -> np.ndarray:
    """In strips, whose temporary arrays stay in the processor's cache and need no new pages from the system."""
    image, counts = np.empty(raw.shape, np.uint32), raw.dtype.kind in "iu" and raw.itemsize <= 2
    table = _table(layer.packing, raw.dtype, name, limits) if counts else None
    rows = max(_STRIP_PIXELS * len(raw) // max(raw.size, 1), 1)
    for strip in (slice(top, top + rows) for top in range(0, len(raw), rows)):
        if table is None:
            image[strip] = colours.colourise(layer.packing.decode(raw[strip]), name, limits)
        else:
            table.take(raw[strip].view(f"u{raw.itemsize}"), out=image[strip], mode="clip")
    return image


def _categories(pixels: Pixels) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """A flag layer. The commonest stored numbers each have a colour, the same from date to date; the rest share one."""
    raw = np.nan_to_num(pixels.raw["value"]).astype(np.int64)
    hues = colours.colour_map("night").view(np.uint32)[:, 0]
    seen = raw[pixels.valid]
    found, counts = np.unique(seen[:: seen.size // 20_000 | 1], return_counts=True)
    common, items = found[np.argsort(-counts)[:_MOST_CATEGORIES]], []
    for number in common.tolist():
        words = ", ".join(pixels.layer.scheme.words(number)) if pixels.layer.scheme else ""
        items.append(("#" + hues[number * 389 % 1021].tobytes()[:3].hex(), f"{number}: {words[:44] or 'no bit set'}"))
    is_rare = ~np.isin(raw, common) & pixels.valid
    image = np.where(pixels.valid, hues.take(raw * 389 % 1021), np.uint32(0))
    if is_rare.any():
        image[is_rare] = packed(_RARE)
        items.append((_RARE, "any other number"))
    return image, items


def _reasons(pixels: Pixels) -> tuple[np.ndarray, list[tuple[str, str]]]:
    image = np.where(pixels.valid, packed(colours.PROCESSED), np.uint32(0))
    items = [(colours.PROCESSED, "has a value")]
    ashore = ~(pixels.flagged("ocean") | pixels.flagged("space"))
    for code, words in pixels.code_words.items():
        image[(pixels.code == code) & ashore] = packed(colours.code_colour(code))
        items.append((colours.code_colour(code), f"{code} {words.removeprefix('ocean, space or ')}".replace("-", "−")))
    if not pixels.code_words:
        image[~pixels.valid & ashore] = packed(colours.NO_DATA)
        items.append((colours.NO_DATA, "no data"))
    return image, items


def _doubt(pixels: Pixels, limits: tuple[float, float]) -> tuple[np.ndarray, float]:
    """The error in quality classes, and a class's width. Other products get a twentieth of the colour range."""
    known = VARIABLES.get(pixels.layer.variable or "")
    width = known.class_step if known else abs(limits[1] - limits[0]) / 20 or 1
    return np.nan_to_num(pixels.error) / width, width


def paint(pixels: Pixels, style: Style) -> tuple[np.ndarray, np.ndarray | None, Legend]:
    """Packed colours, with 0 where there is no value; where to hatch; and the legend.

    The style must be resolved."""
    assert style.limits and style.colour_map
    layer, items, bar, hatch = pixels.layer, list[tuple[str, str]](), None, None
    title = bar_label(layer, style.mode)
    if style.mode == COLOUR:
        image, items, title = false_colour(pixels, style.limits), typical_colours(), "False colour: SWIR, NIR, red"
    elif layer.scheme:
        image, items = _categories(pixels)
    elif style.mode == QUALITY and layer.variable:
        image = np.array([*map(packed, colours.QUALITY), 0], np.uint32).take(pixels.quality)
        title, items = f"{layer.title} quality", list(zip(colours.QUALITY, quality_labels(layer.variable), strict=True))
    elif style.mode == WHY:
        (image, items), title = _reasons(pixels), f"Why {layer.title} is missing"
    else:
        role, bar = ERROR if style.mode == ERROR else VALUE, style.limits
        image = _numbers(pixels.raw[role], pixels.layers[role], style.colour_map, bar)
        if role == ERROR:
            image[~pixels.valid] = 0
    if style.uncertainty != "none" and "error" in pixels.raw and style.mode == VALUE:
        doubt, width = _doubt(pixels, style.limits)
        if style.uncertainty == "fade":
            image = np.where(image != 0, blend(image, "#D9D9DC", np.clip(0.4 * (doubt - 0.5), 0, 0.9)), image)
            items.append(("#D9D9DC", f"fades from error {width / 2:.3g} to {2.75 * width:.3g}"))
        else:
            hatch = doubt >= 2 - 1e-9
            items.append((colours.COAST, f"hatched: error ≥ {2 * width:.3g}"))
    chosen = select(style.expression, pixels) if style.expression else None
    if chosen is not None and not style.highlight:
        image[~chosen] = 0
        hatch = None if hatch is None else hatch & chosen
    if _WATER in dict(layer.codes) and style.mode != WHY and (water := pixels.raw["value"] == _WATER).any():
        image[water] = packed(colours.SEA)
        items.append((colours.SEA, "water"))
    for key, colour in style.overlays:
        if pixels.scheme and (flag := pixels.scheme.get(key)):
            image[pixels.flagged(key)] = packed(colour)
            items.append((colour, flag.label))
    if chosen is not None and style.highlight:
        image[chosen] = packed(colours.HIGHLIGHT)
        items.append((colours.HIGHLIGHT, style.expression[:48]))
    elif chosen is not None:
        title = f"{title} where {style.expression[:44]}"
    if pixels.inside is not None:
        image[~pixels.inside] = 0
    return image, hatch, Legend(title, style.colour_map, bar, tuple(items))

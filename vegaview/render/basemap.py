"""The base map, and the finished sheet: land, sea and rivers, then the layers, then shores, borders and graticule."""

import functools
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.grid.grid import Grid
from vegaview.render import colours, lines
from vegaview.render.geography import outlines, place_names
from vegaview.render.geography.graticule import graticule
from vegaview.render.geography.labels import Label
from vegaview.render.picture import Patch
from vegaview.render.style import Style


class Inks(NamedTuple):
    """The colours of the base map in one theme."""

    space: str
    sea: str
    land: str
    river: str
    line: str
    text: str
    faint_text: str
    halo: str


LIGHT = Inks("#f7f8f9", "#d3e1ec", "#e6e6e6", "#b3cbde", "#3c4852", "#2c343a", "#4b555e", "#ffffff")
DARK = Inks("#101316", "#17232e", "#2b2f33", "#24435a", "#9fb0bd", "#d9dee3", "#b9c1c8", "#14181c")
_STRENGTHS = {"graticule": 0.2, "borders": 0.5, "shores": 0.62}
_DARK_GREEN = 88
"""A colour with less green than this is dark, and lines over it are light."""


@dataclass(frozen=True)
class Backdrop:
    """What the base map shows, and in which theme."""

    dark: bool = False
    coast: bool = True
    borders: bool = True
    graticule: bool = True
    rivers: bool = True
    towns: bool = True
    """The names of towns and countries."""

    @staticmethod
    def of(style: Style, dark: bool = False) -> "Backdrop":
        """The base map with the lines that a layer's style asks for."""
        return Backdrop(dark, style.coast, style.borders, style.graticule)

    @property
    def inks(self) -> Inks:
        """Its colours."""
        return DARK if self.dark else LIGHT

    @property
    def key(self) -> tuple[tuple[str, str], ...]:
        """Its colours where they show through a layer, as a legend names them."""
        return (self.inks.land, "no value"), (self.inks.sea, "sea, lake")


@dataclass(frozen=True, eq=False)
class Sheet:
    """All that a view shows but its words and marks."""

    view: Grid
    pixels: np.ndarray
    """Packed colours, all opaque."""
    labels: tuple[Label, ...]
    """The most important first. They may overlap: `Room.place` chooses among them."""
    backdrop: Backdrop

    def inks_at(self, col: float, row: float, width: float) -> Inks:
        """The colours for a label round a pixel. Light data take dark letters, also in the dark theme."""
        if not self.backdrop.dark:
            return LIGHT
        line = min(max(int(row), 0), self.view.height - 1)
        under = self.pixels[line, max(int(col - width / 2), 0) : max(int(col + width / 2), 0) : 8].tolist()
        return LIGHT if 3 * sum(each >> 8 & 255 > 1.5 * _DARK_GREEN for each in under) > len(under) else DARK


class _Strokes(NamedTuple):
    """Flat pixel positions, and how strongly each is inked from 0 to 256. Of two for one pixel, the later counts."""

    at: np.ndarray
    weight: np.ndarray


class _Base(NamedTuple):
    surfaces: tuple[np.ndarray, np.ndarray]
    rivers: _Strokes
    lines: _Strokes
    labels: tuple[Label, ...]


def _strokes(view: Grid, drawn: Sequence[tuple[np.ndarray, np.ndarray, float]]) -> _Strokes:
    x, y = (np.concatenate([[np.nan], *(each[axis] for each in drawn)]) for axis in (0, 1))
    strength = np.repeat(np.array([0, *(each[2] for each in drawn)], np.float32), [1, *(len(x) for x, _, _ in drawn)])
    at, share = lines.coverage(x, y, view.width, view.height, 256 * strength)
    return _Strokes(at, share.astype(np.uint32))


def _base(view: Grid, backdrop: Backdrop, ratio: float) -> _Base:
    bolder, drawn, labels = min(ratio, 2) ** 0.5, [], list[Label]()  # a line is one device pixel wide
    if backdrop.graticule:
        x, y, labels = graticule(view, min(view.height / ratio / 60, 7))
        drawn.append((x, y, _STRENGTHS["graticule"] * bolder))
    if backdrop.borders:
        drawn.append((*outlines.outline(view, "borders", ratio), _STRENGTHS["borders"] * bolder))
    if backdrop.coast:
        drawn.append((*outlines.outline(view, "shores", ratio), _STRENGTHS["shores"] * bolder))
    if backdrop.towns:
        labels += place_names.names(view, ratio)
    rivers = [(*outlines.outline(view, "rivers", ratio), 1.0)] if backdrop.rivers else []
    return _Base(outlines.surfaces(view, ratio), _strokes(view, rivers), _strokes(view, drawn), tuple(labels))


@functools.lru_cache(maxsize=4)
def begin(view: Grid, backdrop: Backdrop, ratio: float) -> Future[_Base]:
    """Starts on a view's base map in a thread of its own, so that it is ready when the layers are."""
    beside = ThreadPoolExecutor(1, "vegaview-base-map")
    coming = beside.submit(_base, view, backdrop, ratio)
    beside.shutdown(wait=False)
    return coming


def lay(pixels: np.ndarray, patch: Patch, opacity: float) -> None:
    """Lays a layer's colours over `pixels`, except where it is see-through."""
    under, rgba = pixels[patch.place.slices], patch.rgba
    np.copyto(under, rgba if opacity >= 1 else colours.mixed(under, rgba, round(256 * opacity)), where=rgba != 0)


def sheet(view: Grid, rasters: Sequence[tuple[Patch, float]], backdrop: Backdrop, ratio: float = 1) -> Sheet:
    """The base map with some layers' colours and opacities on it, the lowest first."""
    base, inks = begin(view, backdrop, ratio).result(), backdrop.inks
    ground = np.array([colours.packed(colour) for colour in (inks.space, inks.sea, inks.land)])
    pixels = np.repeat(ground.take(base.surfaces[0]), base.surfaces[1]).reshape(view.height, view.width)
    flat = pixels.reshape(-1)
    flat[base.rivers.at] = colours.mixed(flat.take(base.rivers.at), colours.packed(inks.river), base.rivers.weight)
    for patch, opacity in rasters:
        lay(pixels, patch, opacity)
    under = flat.take(base.lines.at)
    is_dark = under & np.uint32(0xFF00) < np.uint32(_DARK_GREEN << 8)
    ink = np.where(is_dark, colours.packed(DARK.line), colours.packed(LIGHT.line))
    flat[base.lines.at] = colours.mixed(under, ink, base.lines.weight)
    return Sheet(view, pixels, base.labels, backdrop)

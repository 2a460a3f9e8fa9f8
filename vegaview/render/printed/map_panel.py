"""One map of a figure: its ground and layers as an image, and its lines, marks and names as vectors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from vegaview.grid.grid import Grid
from vegaview.render import basemap, lines, overlays
from vegaview.render.basemap import LIGHT, Backdrop
from vegaview.render.figures import font_families, literal, text_width
from vegaview.render.geography import outlines, place_names
from vegaview.render.geography.graticule import graticule
from vegaview.render.geography.labels import Label, Placed, Room
from vegaview.render.overlays import Overlay
from vegaview.render.picture import Picture
from vegaview.render.view import scale_bar

TICK_POINTS = 6.0
"""The size of the graticule's labels."""
_DOTS_PER_POINT = 1.7
"""Labels are placed in dots, of which a letter has about as many as it has pixels on a screen."""
_SIZES = {"town": 6.0, "country": 5.5, "site": 6.0, "region": 6.5, "meridian": 5.0, "parallel": 5.0}
_BOLD = ("site", "region")


@dataclass(frozen=True)
class Panel:
    """What one map of a figure shows."""

    view: Grid
    layers: Sequence[tuple[Picture, float]]
    """With their opacities, the lowest first."""
    caption: str = ""
    when: str = ""
    backdrop: Backdrop = field(default_factory=Backdrop)
    overlays: Sequence[Overlay] = ()


def _thinned(labels: list[tuple[float, str]], apart: float) -> list[tuple[float, str]]:
    """Every so many of the labels along an axis, with the equator or the prime meridian, so that none touch."""
    labels = sorted(labels)
    zero = next((at for at, (_, text) in enumerate(labels) if text == "0°"), 0)
    for every in range(1, len(labels) + 1):
        chosen = labels[zero % every :: every]
        if (np.diff([at for at, _ in chosen]) >= apart).all():
            return chosen
    return []


def _size_in_dots(label: Label) -> tuple[float, float]:
    size = _SIZES[label.kind]
    return (text_width(label.short, size, label.kind in _BOLD) + 2) * _DOTS_PER_POINT, 1.3 * size * _DOTS_PER_POINT


class PanelDrawing:
    """A panel drawn into axes that are `width` points wide."""

    def __init__(self, axes: Axes, panel: Panel, width: float) -> None:
        view, backdrop = panel.view, panel.backdrop
        self._axes, self._view, self._per_point = axes, view, view.width / width
        self._ratio = self._per_point / _DOTS_PER_POINT
        self._free = Room(view.width / self._ratio, view.height / self._ratio)
        axes.set(xlim=(0, view.width), ylim=(view.height, 0), xticks=[], yticks=[])
        for spine in axes.spines.values():
            spine.set(linewidth=0.5, color="#777777")
        detail = self._ratio / 2  # paper shows finer lines than a screen
        self._ground = basemap.sheet(view, [], Backdrop(False, False, False, False, backdrop.rivers, False), detail)
        self._image = axes.imshow(
            self._bytes(panel), extent=(0, view.width, view.height, 0), interpolation="none", aspect="auto"
        )
        labels = self._graticule() if backdrop.graticule else []
        if backdrop.borders:
            self._line(*outlines.outline(view, "borders", detail), color=LIGHT.line, linewidth=0.3, alpha=0.7)
        if backdrop.coast:
            self._line(*outlines.outline(view, "shores", detail), color=LIGHT.line, linewidth=0.35, alpha=0.85)
        if any(picture.simulated for picture, _ in panel.layers):
            self._badge()
        self._scale_bar()
        own = [label for overlay in reversed(panel.overlays) for label in self._overlay(overlay)]
        names = place_names.names(view, self._ratio) if backdrop.towns else []
        self.labels = self._names([*own, *labels, *names])

    def _bytes(self, panel: Panel) -> np.ndarray:
        pixels = self._ground.pixels.copy()
        for picture, opacity in panel.layers:
            basemap.lay(pixels, picture.patch, opacity)
        return pixels.view(np.uint8).reshape(*pixels.shape, 4)

    def show(self, panel: Panel) -> None:
        """Puts the layers of another date in place of its own."""
        self._image.set_data(self._bytes(panel))

    def _line(self, x: np.ndarray, y: np.ndarray, **look: Any) -> None:
        self._axes.plot(*lines.within(x, y, self._view.width, self._view.height), **look)

    def _graticule(self) -> list[Label]:
        """Draws it, with the frame's labels as the axes' own, and returns the labels that stand within the map."""
        x, y, labels = graticule(self._view, most=min(self._view.height / self._per_point / 30, 7))
        self._line(x, y, color=LIGHT.line, linewidth=0.25, alpha=0.3)
        widest = max((text_width(each.text, TICK_POINTS) for each in labels), default=0)
        across = _thinned([(e.x, e.text) for e in labels if e.kind == "bottom"], (widest + 4) * self._per_point)
        down = _thinned([(e.y, e.text) for e in labels if e.kind == "left"], (widest + 4) * self._per_point)
        margin = (widest / 2 - 3) * self._per_point  # a label at a corner would reach the next panel, or leave the page
        for axis, ticks, length in (
            (self._axes.xaxis, across, self._view.width),
            (self._axes.yaxis, down, self._view.height),
        ):
            inner = [tick for tick in ticks if margin <= tick[0] <= length - margin]
            axis.set_ticks([at for at, _ in inner], [text for _, text in inner])
        self._axes.tick_params(labelsize=TICK_POINTS, length=2, width=0.5, pad=1.5, color="#777777")
        for text in self._axes.get_yticklabels():
            text.set(rotation=90, va="center")
        return [each for each in labels if each.kind in ("meridian", "parallel")]

    def _badge(self) -> None:
        box, at = {"facecolor": "#FFD54A", "edgecolor": "none", "pad": 2}, 5 * self._per_point
        self._axes.text(at, at, "SIMULATED DATA", va="top", fontsize=6.5, weight="bold", bbox=box, zorder=9)
        self._free.take(0, 0, (text_width("SIMULATED DATA", 6.5, True) + 8) * _DOTS_PER_POINT, 15 * _DOTS_PER_POINT)

    def _scale_bar(self) -> None:
        view, point = self._view, self._per_point
        if not (bar := scale_bar(view, view.width / 6)):
            return
        wide = max(bar[0], text_width(bar[1], 6) * point)
        middle, level = view.width - 6 * point - wide / 2, view.height - 6 * point
        halo = [withStroke(linewidth=2.4, foreground="white")]
        ends = [middle - bar[0] / 2, middle + bar[0] / 2]
        self._axes.plot(ends, [level] * 2, color=LIGHT.text, linewidth=1.2, solid_capstyle="butt", path_effects=halo)
        self._text(middle, level - 6 * point, bar[1], fontsize=6, color=LIGHT.text)
        box = middle - wide / 2 - 2 * point, level - 11 * point, wide + 8 * point, 17 * point
        self._free.take(*(each / self._ratio for each in box))

    def _overlay(self, overlay: Overlay) -> list[Label]:
        (x, y), outline, labels = overlays.shapes(overlay, self._view, self._ratio)
        look: dict[str, Any] = {"color": overlay.colour or overlays.COLOUR, "alpha": overlay.opacity}
        self._line(*outline, linewidth=0.8, **look)
        self._axes.plot(x, y, "o", markersize=3.2, markeredgecolor="white", markeredgewidth=0.4, **look)
        for col, row in zip(x / self._ratio, y / self._ratio, strict=True):
            self._free.take(col - 3, row - 3, 6, 6)
        return labels

    def _text(self, x: float, y: float, text: str, **look: Any) -> None:
        """The halo is a text of its own, so that the words stay text in a PDF."""
        look["family"] = font_families()
        halo = [withStroke(linewidth=1.5, foreground="white", alpha=0.75)]
        self._axes.text(x, y, literal(text), ha="center", va="center", path_effects=halo, gid="halo", **look)
        self._axes.text(x, y, literal(text), ha="center", va="center", **look)

    def _names(self, labels: list[Label]) -> list[Placed]:
        ratio = self._ratio
        placed = self._free.place([each._replace(x=each.x / ratio, y=each.y / ratio) for each in labels], _size_in_dots)
        for label, left, top, width, height in placed:
            self._text(
                (left + width / 2) * ratio,
                (top + height / 2) * ratio,
                label.short,
                fontsize=_SIZES[label.kind],
                weight="bold" if label.kind in _BOLD else "normal",
                color=LIGHT.text if label.kind in ("town", *_BOLD) else LIGHT.faint_text,
            )
        x, y = np.reshape([each.label[:2] for each in placed if each.label.kind == "town"], (-1, 2)).T * ratio
        self._axes.plot(x, y, "o", markersize=2.2, color=LIGHT.text, markeredgecolor="white", markeredgewidth=0.35)
        return placed

"""A page of maps, with title, legends, notes and credit. Lengths here are in points, from the top left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from vegaview.base.errors import VegaviewError
from vegaview.render import colours, overlays
from vegaview.render.figures import font_families, literal, text_width, wrapped
from vegaview.render.paint import Legend
from vegaview.render.printed.map_panel import Panel, PanelDrawing
from vegaview.render.printed.page import POINTS_PER_MM, Page

_MARGIN, _AXIS, _GAP = 6.0, 12.0, 5.0
"""Round the page; for the graticule's labels, left of a map and below it; and between panels."""
_TITLE, _CAPTION, _KEY, _FOOT = 10.0, 7.5, 6.5, 5.5
"""Sizes of type. A line takes 1.35 times as much."""
_LEADING, _BAR_HEIGHT, _LEAST_MAP = 1.35, 29.0, 30.0
Key = Sequence[tuple[str, str]]


def _legends(panel: Panel) -> tuple[Legend, ...]:
    return tuple(dict.fromkeys(picture.legend for picture, _ in reversed(panel.layers)))


def _rows(items: Key, width: float) -> list[list[tuple[str, str, float]]]:
    """Named colours with their widths, in rows."""
    rows = list[list[tuple[str, str, float]]]()
    for colour, name in items:
        text = "".join(wrapped(name, _KEY, width - 18, 1))
        needed = text_width(text, _KEY) + 18
        if not rows or sum(each[2] for each in rows[-1]) + needed > width:
            rows.append([])
        rows[-1].append((colour, text, needed))
    return rows


def _legends_height(legends: Sequence[Legend], width: float) -> float:
    heads = sum(_BAR_HEIGHT if each.limits else _KEY * _LEADING + 1 for each in legends)
    return heads + sum(len(_rows(each.items, width)) for each in legends) * _KEY * _LEADING


@dataclass(frozen=True)
class Layout:
    """Where things go on a page. It depends on the panels' words and legends, and not on their size."""

    page: Page
    panels: Sequence[Panel]
    credit: str

    @property
    def width(self) -> float:
        """Of the page within its margins."""
        return self.page.width_mm * POINTS_PER_MM - 2 * _MARGIN

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        columns = self.page.columns_for(len(self.panels))
        return math.ceil(len(self.panels) / columns), columns

    @property
    def map_width(self) -> float:
        """Of each map."""
        return (self.width + _GAP) / self.shape[1] - _GAP - _AXIS

    @property
    def title(self) -> list[str]:
        """The title's lines."""
        return wrapped(self.page.title, _TITLE, self.width - _AXIS, 3, bold=True)

    def caption(self, at: int) -> list[str]:
        """The lines above a map. Several maps are lettered."""
        panel, letter = self.panels[at], f"({chr(ord('a') + at)}) " if len(self.panels) > 1 else ""
        if self.date_beside(panel):
            return wrapped(letter + panel.caption, _CAPTION, self.map_width - self._date_width(panel), 2) or [""]
        return [*wrapped(letter + panel.caption, _CAPTION, self.map_width, 2), ""]

    def _date_width(self, panel: Panel) -> float:
        return text_width(panel.when, _CAPTION, True) + 8

    def date_beside(self, panel: Panel) -> bool:
        """Whether the date leaves the caption room enough on its line."""
        return self._date_width(panel) < 0.4 * self.map_width

    @property
    def caption_height(self) -> float:
        """Above each map."""
        return max(len(self.caption(at)) for at in range(len(self.panels))) * _CAPTION * _LEADING + 2

    @property
    def shared(self) -> tuple[Legend, ...]:
        """The legends that stand once under all maps, since every map has them."""
        return tuple(each for each in _legends(self.panels[0]) if all(each in _legends(p) for p in self.panels))

    def own(self, panel: Panel) -> list[Legend]:
        """The legends under one map."""
        return [each for each in _legends(panel) if each not in self.shared]

    @property
    def below_map(self) -> float:
        """The height of what stands under each map."""
        return _AXIS + max(_legends_height(self.own(panel), self.map_width) for panel in self.panels) + 2

    @property
    def key(self) -> Key:
        """The colours of the overlays and of the base map."""
        marks = [(each.colour or overlays.COLOUR, each.name) for panel in self.panels for each in panel.overlays]
        ground = self.panels[0].backdrop.key if any(panel.layers for panel in self.panels) else ()
        return [*dict.fromkeys(marks), *ground]

    @property
    def notes(self) -> list[str]:
        """What was inferred or assumed of any layer."""
        return list(dict.fromkeys(note for each in self.panels for picture, _ in each.layers for note in picture.notes))

    @property
    def foot(self) -> list[str]:
        """The lines of the notes and the credit."""
        width = self.width - _AXIS
        notes = "; ".join(self.notes)
        return wrapped(f"Notes: {notes}." if notes else "", _FOOT, width, 5) + wrapped(self.credit, _FOOT, width, 4)

    @property
    def besides_maps(self) -> float:
        """The height of all but the maps themselves."""
        width = self.width - _AXIS
        lines = _TITLE * len(self.title) + _KEY * len(_rows(self.key, width)) + _FOOT * len(self.foot)
        panels = self.shape[0] * (self.caption_height + self.below_map)
        return 2 * _MARGIN + lines * _LEADING + 6 + panels + _legends_height(self.shared, width)

    def map_height(self, natural: float) -> float:
        """Of each map: what a page of fixed height leaves, or else `natural` times its width."""
        if self.page.height_mm is None:
            return self.map_width * natural
        height = (self.page.height_mm * POINTS_PER_MM - self.besides_maps) / self.shape[0]
        if height < _LEAST_MAP:
            least = math.ceil((self.besides_maps + _LEAST_MAP * self.shape[0]) / POINTS_PER_MM)
            raise VegaviewError(f"the figure leaves no room for its maps; make it at least {least} mm high")
        return height


class MapFigure:
    """A page of maps as a matplotlib figure."""

    def __init__(self, layout: Layout) -> None:
        page, view, (rows, columns) = layout.page, layout.panels[0].view, layout.shape
        natural = layout.map_width * view.height / view.width
        height = layout.map_height(view.height / view.width)
        width = layout.map_width * min(height / natural, 1)
        self._size = page.width_mm * POINTS_PER_MM, layout.besides_maps + rows * height
        self.figure = Figure((self._size[0] / 72, self._size[1] / 72), facecolor="white")
        self.panels, self.notes = layout.panels, layout.notes
        self.bars: list[Any] = []
        self.drawings: list[PanelDrawing] = []
        self._dates: list[Text] = []
        left = _MARGIN + _AXIS
        y = self._lines(layout.title, left, _MARGIN, _TITLE, weight="bold") + 3
        above, below = layout.caption_height, layout.below_map
        for at, panel in enumerate(layout.panels):
            x = left + at % columns * (layout.map_width + _AXIS + _GAP)
            top = y + at // columns * (above + height + below) + above
            caption = layout.caption(at)
            self._lines(caption, x, top - 2 - len(caption) * _CAPTION * _LEADING, _CAPTION)
            beside, when = layout.date_beside(panel), "".join(wrapped(panel.when, _CAPTION, width, 1, True))
            look = {"weight": "bold", "ha": "right" if beside else "left"}
            self._dates.append(self._text(when, x + width * beside, top - 2 - _CAPTION * _LEADING, _CAPTION, **look))
            axes = self._axes(x, top, width, width * view.height / view.width)
            self.drawings.append(PanelDrawing(axes, panel, width))
            self._legends(layout.own(panel), x, top + height + _AXIS, layout.map_width)
        y = self._legends(layout.shared, left, y + rows * (above + height + below), layout.width - _AXIS)
        y = self._key(layout.key, left, y, layout.width - _AXIS)
        self._lines(layout.foot, left, y + 3, _FOOT, color="#555555")

    def _axes(self, x: float, y: float, width: float, height: float) -> Axes:
        across, down = self._size
        return self.figure.add_axes((x / across, 1 - (y + height) / down, width / across, height / down))

    def _text(self, text: str, x: float, y: float, size: float, **look: Any) -> Text:
        look["family"] = font_families()
        return self.figure.text(x / self._size[0], 1 - (y + size) / self._size[1], literal(text), fontsize=size, **look)

    def _lines(self, lines: Sequence[str], x: float, y: float, size: float, **look: Any) -> float:
        for at, line in enumerate(lines):
            self._text(line, x, y + at * size * _LEADING, size, **look)
        return y + len(lines) * size * _LEADING

    def _key(self, items: Key, left: float, y: float, width: float) -> float:
        across, down = self._size
        for row in _rows(items, width):
            x = left + (width - sum(each[2] for each in row) + 8) / 2
            for colour, text, needed in row:
                swatch = Rectangle((x / across, 1 - (y + 7.2) / down), 7 / across, 6 / down)
                swatch.set(linewidth=0.3, facecolor=colour, edgecolor="#777777")
                self.figure.add_artist(swatch)
                self._text(text, x + 10, y, _KEY)
                x += needed
            y += _KEY * _LEADING
        return y

    def _legends(self, legends: Sequence[Legend], left: float, y: float, width: float) -> float:
        for legend in legends:
            title = "".join(wrapped(legend.title, _KEY, width, 1))
            if legend.limits:
                length = min(0.86 * width, 220)
                self._bar(legend, self._axes(left + (width - length) / 2, y + 1, length, 5), length)
                y += _BAR_HEIGHT - _KEY * _LEADING - 3
            self._text(title, left + width / 2, y, _KEY, ha="center")
            y = self._key(legend.items, left, y + _KEY * _LEADING + (3 if legend.limits else 1), width)
        return y

    def _bar(self, legend: Legend, place: Axes, length: float) -> None:
        assert legend.limits
        table, (low, high) = colours.colour_map(legend.colour_map) / 255, sorted(legend.limits)
        shown = ScalarMappable(Normalize(low, high), ListedColormap(table if legend.limits[0] == low else table[::-1]))
        widest = max(text_width(f"{each:.4g}", 6) for each in (low, high, (high - low) / 4))
        ticks = MaxNLocator(min(max(int(length / (widest + 10)), 1), 8), steps=[1, 2, 5, 10])
        bar = self.figure.colorbar(shown, place, orientation="horizontal", ticks=ticks, format=_number)
        bar.ax.tick_params(labelsize=6, length=2, width=0.5, pad=1.5)
        for spine in bar.ax.spines.values():
            spine.set(linewidth=0.4)
        self.bars.append(bar)

    def frame(self, panel: Panel, dpi: int) -> np.ndarray:
        """The figure with another date in its first map, as RGB with even sides."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        self.drawings[0].show(panel)
        self._dates[0].set_text(panel.when)
        self.figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        rgb = np.asarray(canvas.buffer_rgba())[..., :3]
        return np.ascontiguousarray(rgb[: len(rgb) // 2 * 2, : rgb.shape[1] // 2 * 2])


_number = FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:.6g}".replace("-", "−"))

"""Maps for papers and animations, through matplotlib."""

import textwrap
from collections.abc import Callable, Sequence
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from vegaview.grid.regions import Region
from vegaview.render import colours, lines, outlines
from vegaview.render.picture import Picture
from vegaview.render.view import scale_bar

WIDTH_INCHES = 7.0


def literal(text: str) -> str:
    """Text made safe for matplotlib, which would take what stands between dollar signs for mathematics."""
    return text.replace("$", r"\$")


def _segments(x: np.ndarray, y: np.ndarray, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Only what is in view, so that PDF and SVG files stay small."""
    x0, y0, dx, dy = lines.clipped(x, y, width, height)
    breaks = np.flatnonzero(np.hypot(x0[1:] - x0[:-1] - dx[:-1], y0[1:] - y0[:-1] - dy[:-1]) > 1e-6) + 1
    ends = np.append(breaks, len(x0)) if len(x0) else breaks
    joined = [
        np.insert(p, np.repeat(ends, 2), np.column_stack([(p + d)[ends - 1], ends * np.nan]).ravel())
        for p, d in ((x0, dx), (y0, dy))
    ]
    return joined[0], joined[1]


class MapFigure:
    """A map for print: a picture drawn without lines, with outlines as vectors, colour bar, date and credit."""

    def __init__(self, picture: Picture, title: str, credit: str, regions: Sequence[Region] = ()) -> None:
        view, style, legend = picture.view, picture.style, picture.legend
        rows = -(-len(legend.items) // 3)
        width = WIDTH_INCHES - 0.3
        notes = textwrap.wrap("; ".join(picture.notes), 150, max_lines=4, placeholder=" …")
        below = 0.11 * len(notes)
        height, foot = (
            width * view.height / view.width,
            0.3 + below + 0.62 * bool(legend.limits) + 0.2 * rows + 0.1 * bool(rows),
        )
        total = height + foot + 0.45
        self.figure = Figure((WIDTH_INCHES, total), facecolor="white")
        axes = self.figure.add_axes((0.15 / WIDTH_INCHES, foot / total, width / WIDTH_INCHES, height / total))
        axes.set(xlim=(0, view.width), ylim=(view.height, 0), xticks=[], yticks=[])
        for spine in axes.spines.values():
            spine.set(linewidth=0.5, color="#777777")
        self._image = axes.imshow(
            _bytes(picture), extent=(0, view.width, view.height, 0), interpolation="none", aspect="auto"
        )
        drawn: list[tuple[bool, Callable[[], Sequence[np.ndarray]], str, float]] = [
            (style.graticule, lambda: outlines.graticule(view)[:2], colours.GRATICULE, 0.2),
            (style.borders, lambda: outlines.outline(view, True), colours.BORDER, 0.3),
            (style.coast, lambda: outlines.outline(view, False), colours.COAST, 0.45),
        ]
        for wanted, line, colour, thickness in drawn:
            if wanted:
                x, y = line()
                axes.plot(*_segments(x, y, view.width, view.height), color=colour, linewidth=thickness)
        for region in regions:
            x, y = region.outline(view.projection)
            axes.plot((x - view.left) / view.dx, (view.top - y) / view.dy, color=colours.HIGHLIGHT, linewidth=0.9)
        for label in outlines.graticule(view)[2] if style.graticule else ():
            if label.y / view.height > 0.03 and label.x / view.width < 0.94:
                axes.annotate(
                    label.text, (label.x, label.y), (2, 2), textcoords="offset points", fontsize=6, color="#333333"
                )
        if bar := scale_bar(view, view.width / 7):
            right, level = view.width * 0.97, view.height * 0.05
            axes.plot([right - bar[0], right], [level, level], color="black", linewidth=1.5, solid_capstyle="butt")
            axes.annotate(
                bar[1], (right - bar[0] / 2, level), (0, 3), textcoords="offset points", ha="center", fontsize=7
            )
        if picture.simulated:
            box = {"facecolor": "#FFD54A", "edgecolor": "none", "pad": 3}
            axes.text(
                0.015, 0.985, "SIMULATED DATA", transform=axes.transAxes, va="top", fontsize=8, weight="bold", bbox=box
            )
        axes.set_title(literal(title), loc="left", fontsize=9 if len(title) + len(picture.when) < 85 else 7)
        self._date = axes.set_title(picture.when, loc="right", fontsize=10, weight="bold")
        self.bar: Any = None
        if legend.limits:
            table = colours.colour_map(legend.colour_map) / 255
            shown = ListedColormap(table if legend.limits[0] <= legend.limits[1] else table[::-1])
            place = self.figure.add_axes((0.25, (foot - 0.25) / total, 0.5, 0.12 / total))
            self.bar = self.figure.colorbar(
                ScalarMappable(Normalize(min(legend.limits), max(legend.limits)), shown),
                place,
                orientation="horizontal",
            )
            self.bar.set_label(literal(legend.title), fontsize=8, labelpad=2)
            self.bar.ax.tick_params(labelsize=7)
        if legend.items:
            patches = [
                Patch(facecolor=c, edgecolor="#777777", linewidth=0.3, label=literal(text)) for c, text in legend.items
            ]
            place_at = (0.5, (0.22 + below) / total)
            self.figure.legend(
                handles=patches, loc="lower center", bbox_to_anchor=place_at, ncols=3, fontsize=7, frameon=False
            )
        self.figure.text(
            0.15 / WIDTH_INCHES, 0.07 / total, literal("\n".join([*notes, credit])), fontsize=6, color="#555555"
        )

    def frame(self, picture: Picture, dpi: int) -> np.ndarray:
        """Another date of the same view, as RGB with even sides."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        self._image.set_data(_bytes(picture))
        self._date.set_text(picture.when)
        self.figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        rgb = np.asarray(canvas.buffer_rgba())[..., :3]
        return np.ascontiguousarray(rgb[: len(rgb) // 2 * 2, : rgb.shape[1] // 2 * 2])


def _bytes(picture: Picture) -> np.ndarray:
    return picture.rgba.view(np.uint8).reshape(*picture.rgba.shape, 4)


def save(figure: Figure, stream: IO[bytes], kind: str, dpi: int = 300) -> None:
    """Writes a figure as png, pdf or svg."""
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(stream, format=kind, dpi=dpi)

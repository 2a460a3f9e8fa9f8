"""Charts as matplotlib figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from vegaview.base.findings import Chart, Mark
from vegaview.render import colours
from vegaview.render.figures import literal


def chart_figure(charts: Sequence[Chart], columns: int = 1, size: tuple[float, float] = (4.6, 3.4)) -> Figure:
    """Charts in columns, each `size` inches large."""
    rows = -(-len(charts) // columns)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained", facecolor="white")
    for at, chart in enumerate(charts, 1):
        _draw(figure, figure.add_subplot(rows, columns, at), chart)
    return figure


def _draw(figure: Figure, axes: Any, chart: Chart) -> None:
    axes.set_title(literal(chart.title), fontsize=9, loc="left", weight="bold")
    axes.set_xlabel(literal(chart.x_label), fontsize=8)
    axes.set_ylabel(literal(chart.y_label), fontsize=8)
    axes.tick_params(labelsize=7.5, length=2)
    axes.spines[["top", "right"]].set_visible(False)
    if [mark.kind for mark in chart.marks] != ["image"]:  # across a picture, the lines would pass for gaps
        axes.grid(color="#E6E8EA", linewidth=0.6)
    axes.set_axisbelow(True)
    scale: dict[str, Any] = {}
    if chart.scale:
        scale = {
            "cmap": ListedColormap(colours.colour_map(chart.scale[0]) / 255),
            "vmin": chart.scale[1],
            "vmax": chart.scale[2],
        }
    coloured = [drawn for mark in chart.marks if (drawn := _mark(axes, mark, chart, scale)) is not None]
    if coloured and chart.scale:
        bar = figure.colorbar(coloured[0], ax=axes, shrink=0.8, aspect=25)
        bar.set_label(literal(chart.scale[3]), fontsize=8)
        bar.ax.tick_params(labelsize=7)
    if chart.dates:
        locator = dates.AutoDateLocator(minticks=3, maxticks=8, tz="UTC")
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, tz="UTC"))
    if chart.ticks:
        slanted = {"rotation": 40, "ha": "right"} if sum(map(len, chart.ticks)) > 45 else {}
        axes.set_xticks(range(len(chart.ticks)), list(map(literal, chart.ticks)), **slanted)
    if chart.extent:
        axes.set(xlim=_across(np.array(chart.extent[:2]), chart), ylim=chart.extent[2:])
    if chart.square:
        axes.set_aspect("equal")
    if not chart.x_label and not chart.dates and not chart.ticks:
        axes.set(xticks=[], yticks=[])
    if any(mark.label for mark in chart.marks):
        beside = chart.square or any(mark.low is not None and mark.kind == "bars" for mark in chart.marks)
        axes.legend(fontsize=7, frameon=False, **({"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}))


def _across(x: np.ndarray, chart: Chart) -> np.ndarray:
    """matplotlib counts dates in days."""
    return x / 86400 if chart.dates else x


def _mark(axes: Any, mark: Mark, chart: Chart, scale: dict[str, Any]) -> Any:
    """Returns what a colour bar should explain, if anything."""
    x = _across(mark.x, chart)
    common = {"label": literal(mark.label) or None, "color": mark.colour}
    if mark.kind == "image":
        return axes.imshow(mark.y, extent=(*x[:2], *mark.x[2:]), interpolation="nearest", aspect="auto", **scale)
    if mark.kind == "points" and mark.values is not None:
        return axes.scatter(
            x, mark.y, mark.size**2 / 2, mark.values, edgecolors="#555555", linewidths=0.2, zorder=3, **scale
        )
    if mark.kind == "points":
        axes.scatter(x, mark.y, mark.size**2 / 2, linewidths=0, alpha=0.35 if len(x) > 600 else 0.8, zorder=3, **common)
    elif mark.kind in ("line", "dashes"):
        axes.plot(
            x, mark.y, linewidth=mark.size / 4, linestyle="--" if mark.kind == "dashes" else "-", zorder=2.5, **common
        )
    elif mark.kind == "bars":
        low = 0 if mark.low is None else mark.low
        axes.bar(x[:-1], mark.y - low, np.diff(x), low, align="edge", edgecolor="white", linewidth=0.3, **common)
    elif mark.kind == "band":
        axes.fill_between(x, mark.low, mark.y, alpha=0.2, linewidth=0, **common)
    elif len(x):
        width = 0.6 * (np.diff(x).min() if len(x) > 1 else 1)
        axes.vlines(x, mark.y[0], mark.y[4], color=mark.colour, linewidth=1)
        axes.bar(x, mark.y[3] - mark.y[1], width, mark.y[1], color="#CFE3F1", edgecolor=mark.colour, zorder=2.2)
        axes.hlines(mark.y[2], x - width / 2, x + width / 2, color="black", linewidth=1.3, zorder=2.4)
    return None

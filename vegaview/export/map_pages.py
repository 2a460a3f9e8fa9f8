"""A page of maps from whatever can draw its panels: the same steps make a preview and a file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vegaview.grid.grid import Grid
from vegaview.grid.projections import Projection
from vegaview.render import view as views
from vegaview.render.printed.page import Page

if TYPE_CHECKING:
    from vegaview.render.printed.map_figure import MapFigure
    from vegaview.render.printed.map_panel import Panel

_PRODUCERS = {
    "LSA SAF": "EUMETSAT LSA SAF",
    "MODIS": "NASA MODIS",
    "VIIRS": "NASA VIIRS",
    "CGLS": "Copernicus Land Service",
}
_FLATTEST, _TALLEST = 0.3, 1.3
"""The height of a map in its widths, where the page leaves that open."""


@dataclass(frozen=True)
class Extent:
    """What the maps of a figure must show."""

    projection: Projection
    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top."""
    margin: bool = True

    @property
    def shape(self) -> float:
        """The height of a map that holds it well, in its widths."""
        left, bottom, right, top = self.bounds
        return min(max((top - bottom) / (right - left), _FLATTEST), _TALLEST)

    def view(self, width: int, height: int) -> Grid:
        """A view of so many pixels that holds it all."""
        camera = views.fit(self.bounds, self.projection, width, height)
        return camera.zoomed(1 if self.margin else views.FIT_MARGIN, camera.x, camera.y).view(width, height)


def credit(sources: Iterable[str], base_map: bool = True) -> str:
    """The line under a figure that names the producers of its data."""
    sources = list(sources)
    theirs = [each for each in sources if not each.startswith("vegaview")]
    names = [next((name for start, name in _PRODUCERS.items() if each.startswith(start)), each) for each in theirs]
    sentences = [f"Data: {', '.join(dict.fromkeys(names))}"] if names else []
    if len(theirs) < len(sources):
        sentences.append("Retrieved with vegaview, not by LSA SAF")
    if base_map:
        sentences.append("Base map: Natural Earth, GeoNames (CC BY 4.0)")
    return ". ".join([*sentences, "Drawn with vegaview."])


def map_figure(
    draw: Callable[[Grid], Sequence["Panel"]], extent: Extent, page: Page, sources: Iterable[str]
) -> "MapFigure":
    """A figure of the panels that `draw` gives for a view. A small first drawing tells the room for their words."""
    from vegaview.render.printed.map_figure import Layout, MapFigure

    line = credit(sources)
    rough = Layout(page, draw(extent.view(64, round(64 * extent.shape))), line)
    width, height = (max(round(each * page.dpi / 72), 8) for each in (rough.map_width, rough.map_height(extent.shape)))
    return MapFigure(Layout(page, draw(extent.view(width, height)), line))

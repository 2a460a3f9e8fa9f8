"""A figure of the window's maps as plain data, from which both its preview and its file are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_input
from vegaview.export.exporting import save_figure
from vegaview.export.map_pages import Extent, map_figure
from vegaview.grid.grid import Grid
from vegaview.grid.regions import Region
from vegaview.render import framing
from vegaview.render import view as views
from vegaview.render.compose import Order, render_all
from vegaview.render.overlays import Overlay
from vegaview.render.printed.page import Page
from vegaview.series.store import Store
from vegaview.workbench.desk import Desk
from vegaview.workbench.layer_rows import all_overlays
from vegaview.workbench.ordering import captions_for

if TYPE_CHECKING:
    from vegaview.render.printed.map_figure import MapFigure
    from vegaview.render.printed.map_panel import Panel

SHOWN: Literal["shown"] = "shown"
DATA: Literal["data"] = "data"
Area = Region | Literal["shown", "data"]
"""What the maps of a figure cover: a region, what the window shows, or all values of the active layer."""


class Offered(NamedTuple):
    """A map of the window, or one side of a comparison, that can be a panel."""

    position: int
    side: int
    caption: str
    sources: tuple[str, ...]
    """Who made the data of its layers."""


@dataclass(frozen=True)
class FigurePlan:
    """All that a figure depends on."""

    orders: tuple[Order, ...]
    active: int
    panels: tuple[Offered, ...]
    overlays: tuple[Overlay, ...]
    area: Area = SHOWN
    page: Page = field(default_factory=Page)
    names: bool = True
    """Whether towns and countries are named."""

    def _extent(self, store: Store) -> Extent:
        order = self.orders[self.active]
        assert order.camera
        projection = order.camera.projection
        if isinstance(self.area, Region):
            if not (bounds := views.bounds_of(self.area, projection)):
                raise VegaviewError(f"{self.area.name} lies outside what this projection shows")
            return Extent(projection, bounds)
        if self.area == DATA and order.sides:
            part = framing.valued_part(store.scene(order.sides[0].frame), order.sides[0].style.layer)
            return Extent(projection, views.bounds_in(part, projection))
        return Extent(projection, order.camera.view(*order.size, order.ratio).bounds, margin=False)

    def figure(self, store: Store) -> "MapFigure":
        """Draws it. Raises VegaviewError."""
        from vegaview.render.printed.map_panel import Panel

        if not self.panels:
            raise VegaviewError("a figure needs a map; tick at least one of the panels")
        orders = [replace(order, small=False) for order in self.orders]

        def panels(view: Grid) -> list["Panel"]:
            outcomes, made = render_all(store, orders, self.active, view=view), []
            for each in self.panels:
                if isinstance(outcome := outcomes[each.position], VegaviewError):
                    raise outcome
                backdrop = replace(orders[each.position].backdrop, dark=False, towns=self.names)
                when = outcome.pictures[each.side].when if outcome.pictures else ""
                made.append(Panel(view, outcome.stacks[each.side], each.caption, when, backdrop, self.overlays))
            return made

        sources = [source for each in self.panels for source in each.sources]
        return map_figure(panels, self._extent(store), self.page, sources)

    def save(self, store: Store, path: Path) -> Sequence[str]:
        """Writes it as PNG, PDF or SVG, and returns the notes that it carries."""
        sides = [side for order in self.orders for side in (*order.sides, *order.above, *order.below)]
        refuse_input(path, [each for side in sides for each in side.frame.paths])
        figure = self.figure(store)
        save_figure(figure, path, self.page.dpi)
        return figure.notes


def plan_of(desk: Desk, orders: Sequence[Order], corners: Sequence[tuple[int, int]] = ()) -> FigurePlan:
    """A figure of all the maps that some orders draw, arranged as the y and x of their `corners` in the window are.

    Raises VegaviewError where there is no map.
    """
    document = desk.document
    if not (orders and orders[document.active].camera):
        raise VegaviewError("There is no map yet. Open a file first.")
    panels = []
    for position, (shown, captions) in enumerate(zip(desk.maps, captions_for(desk), strict=True)):
        sources = tuple(layer.series.source for layer in (*shown.compared, *shown.above, *shown.below))
        panels += [Offered(position, side, caption, sources) for side, caption in enumerate(captions or [""])]
    marks = all_overlays(document)
    if document.pins:
        marks.append(Overlay("pins", sites=document.pins, colour="#0072B2"))
    if corners:
        panels.sort(key=lambda each: corners[each.position])
    page = Page(columns=len({x for _, x in corners}) if len(corners) == len(panels) > 1 else None)
    return FigurePlan(tuple(orders), document.active, tuple(panels), tuple(marks), page=page)

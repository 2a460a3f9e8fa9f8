"""Turns what the workbench shows into orders for pictures, one for each map, and words their captions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from vegaview.grid.projections import LatLon
from vegaview.render.basemap import Backdrop
from vegaview.render.compose import Order, Side
from vegaview.render.view import bounds_of
from vegaview.workbench import edits
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.layer_names import layer_name
from vegaview.workbench.map_views import MapOverlay
from vegaview.workbench.showing import ShownLayer, ShownMap


@dataclass(frozen=True)
class Screen:
    """Where the maps are drawn."""

    sizes: tuple[tuple[int, int], ...]
    """Of each map, in device pixels."""
    ratio: float = 1
    dark: bool = False


def _sides(layers: Sequence[ShownLayer], time: datetime | None) -> tuple[Side, ...]:
    return tuple(Side(each.frame(time), each.style, each.series.product, each.opacity) for each in layers)


def places_in(overlay: MapOverlay) -> tuple[tuple[float, float], ...]:
    """The longitudes and latitudes of an overlay's sites, and of its regions' corners."""
    places = [(site.lon, site.lat) for site in overlay.sites if site.placed]
    for bounds in filter(None, (bounds_of(region, LatLon()) for region in overlay.regions)):
        places += [bounds[:2], bounds[2:]]
    return tuple(places)


def places_of(document: Document) -> tuple[tuple[float, float], ...]:
    """What to look at where there is no layer: the topmost overlay, or else the sites."""
    top = next((each for each in document.overlays if each.visible), None)
    return places_in(top) if top else tuple((site.lon, site.lat) for site in document.sites if site.placed)


def orders_for(desk: Desk, screen: Screen, offset: int = 0, seek: bool = False) -> tuple[Order, ...]:
    """An order for each map, `offset` dates of the active layer from now; none where it has no such date."""
    document, series = desk.document, desk.series
    if offset:
        if not (series and 0 <= desk.index + offset < len(series.times)):
            return ()
        document = edits.go_to_date(series.times[desk.index + offset]).change(document)
    shared = document.view

    def order(shown: ShownMap, time: datetime | None, size: tuple[int, int]) -> Order:
        if shown.shown:  # the other layers take the date nearest to the one that the active layer shows
            lead = shown.shown[0].series
            time = lead.frame_at(time or lead.times[0]).time
        return Order(
            sides=_sides(shown.shown, time),
            sources=tuple(layer.frame(time) for layer in shown.compared),
            scales=tuple(shared.scales.items()),
            projection=shared.projection,
            camera=shared.camera,
            size=size,
            ratio=screen.ratio,
            backdrop=Backdrop.of(shared.first.style, screen.dark),
            seek=seek,
            above=_sides(shown.above, time),
            below=_sides(shown.below, time),
            places=places_of(document) if not shown.shown and (seek or not shared.camera) else (),
            small=len(desk.maps) > 1,
        )

    return tuple(map(order, desk.maps, (view.time for view in document.views), screen.sizes))


def captions_for(desk: Desk) -> list[list[str]]:
    """For each map, what its active layer is called, or its A and B. Several pictures get short names."""
    listed = desk.listed if len(desk.maps) > 1 or len(desk.shown) > 1 else []

    def caption(layer: ShownLayer) -> str:
        return layer.name or (layer_name(layer.series, layer.style, listed) if listed else layer.series.label)

    named = [list(map(caption, each.shown)) for each in desk.maps]
    return [[f"A: {each[0]}", f"B: {each[1]}"] if len(each) == 2 else each for each in named]


def rows_and_columns(count: int, columns: int, width: float, height: float) -> list[tuple[int, int]]:
    """The row and the column of each of some maps, so that they are as large and as square as the room allows.

    Where the maps belong in rows of `columns`, those rows may become columns.
    """

    def side(across: int, down: int) -> float:
        return min(width / across, height / down)

    if columns:
        rows = -(-count // columns)
        places = [divmod(at, columns) for at in range(count)]
        return places if side(columns, rows) >= side(rows, columns) else [(col, row) for row, col in places]
    best = max(range(1, count + 1), key=lambda across: (side(across, -(-count // across)), -(-count % across)))
    return [divmod(at, best) for at in range(count)]

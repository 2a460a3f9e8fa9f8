"""Changes to the active map's stack of layers. A position counts from the top, which is 0."""

from collections.abc import Callable
from dataclasses import replace

from vegaview.base.errors import VegaviewError
from vegaview.io.raster_info import BRDF, REFLECTANCE
from vegaview.product.variables import VARIABLES
from vegaview.render.false_colour import bands_of
from vegaview.series.refs import SeriesRef
from vegaview.workbench import edits, selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.edits import Edit
from vegaview.workbench.map_views import MapLayer, View
from vegaview.workbench.workbench import Workbench


def _apply(desk: Desk, title: str, change: Callable[[View], View]) -> None:
    desk.turn(edits.change_view(title, change))


def _changed(view: View, at: int, change: Callable[[MapLayer], MapLayer]) -> list[MapLayer]:
    return [change(layer) if position == at else layer for position, layer in enumerate(view.layers)]


def add_layer(desk: Desk, ref: SeriesRef, name: str = "") -> None:
    """Lays a series over the other layers, and makes it the active one. Raises VegaviewError."""
    desk.apply(Edit("the new layer", lambda document: selection.on_top(document, desk.catalogue, ref, name)))


def activate(desk: Desk, at: int) -> None:
    """Makes a layer the one that is inspected, measured and exported. A hidden one shows again."""

    def change(view: View) -> View:
        return view.with_layers(_changed(view, at, lambda layer: replace(layer, visible=True)), at)

    _apply(desk, "the choice of the active layer", change)


def set_visible(desk: Desk, at: int, visible: bool) -> None:
    """Shows or hides a layer. One that comes into sight over the active layer becomes the active one."""

    def change(view: View) -> View:
        layers = _changed(view, at, lambda layer: replace(layer, visible=visible))
        return view.with_layers(layers, min(at, view.active) if visible else view.active)

    _apply(desk, "the showing of the layer" if visible else "the hiding of the layer", change)


def show_alone(desk: Desk, at: int) -> None:
    """Hides every layer but one."""

    def change(view: View) -> View:
        return view.with_layers([replace(layer, visible=n == at) for n, layer in enumerate(view.layers)], at)

    _apply(desk, "the hiding of the other layers", change)


def set_opacity(desk: Desk, at: int, opacity: float) -> None:
    """Sets how much a layer hides of what lies under it, from 0 to 1."""

    def change(view: View) -> View:
        layers = _changed(view, at, lambda layer: replace(layer, opacity=min(max(opacity, 0.0), 1.0)))
        return view.with_layers(layers, view.active)

    desk.apply(edits.change_view(f"the opacity of layer {at + 1}", change, merges=True))


def rename(desk: Desk, at: int, name: str) -> None:
    """Names a layer. No name brings back the one made from its series."""

    def change(view: View) -> View:
        return view.with_layers(_changed(view, at, lambda layer: replace(layer, name=name.strip())), view.active)

    _apply(desk, "the layer's name", change)


def move(desk: Desk, at: int, to: int) -> None:
    """Moves a layer up or down the stack. The active layer stays the same one."""

    def change(view: View) -> View:
        order = list(range(len(view.layers)))
        order.insert(min(max(to, 0), len(order) - 1), order.pop(at))
        return view.with_layers([view.layers[each] for each in order], order.index(view.active))

    _apply(desk, "the order of the layers", change)


def duplicate(desk: Desk, at: int) -> None:
    """Lays a copy of a layer right over it, and makes that the active one."""

    def change(view: View) -> View:
        layers = list(view.layers)
        layers.insert(at, replace(layers[at], name="", visible=True))
        return view.with_layers(layers, at)

    _apply(desk, "the copy of the layer", change)


def remove(desk: Desk, at: int) -> None:
    """Takes a layer off the map. Its files stay open."""

    def change(view: View) -> View:
        own = view.with_each(replace)  # each layer an object of its own, since two may be equal
        return own.keeping(lambda layer: layer is not own.layers[at])

    _apply(desk, "the removal of the layer", change)


def can_retrieve(desk: Desk) -> bool:
    """Whether the active layer is reflectance that the retrieval can take."""
    series = desk.chosen
    if not series or not desk.document.draft.source or series.computed or series.product in VARIABLES:
        return False
    return series.product in (BRDF, REFLECTANCE) or bool(desk.rendered and bands_of(desk.rendered.sources[0]))


def retrieve(bench: Workbench) -> None:
    """Queues a retrieval from the active layer. Raises VegaviewError where that is no reflectance."""
    if series := bench.chosen:
        bench.apply(Edit("the choice of input", lambda document: selection.following(document, bench.catalogue)))
    if not (series and can_retrieve(bench)):
        raise VegaviewError("The active layer is not reflectance. Open BRDF or reflectance files, and choose them.")
    bench.runs.start()

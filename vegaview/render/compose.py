"""What the map area shows, as one request that a worker fulfils: one picture, two, or their difference."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.grid.window import Window
from vegaview.product.expression import select
from vegaview.product.layers import Layer
from vegaview.render import view as views
from vegaview.render.picture import Picture, difference, difference_style, draw
from vegaview.render.style import VALUE, Style, modes_of
from vegaview.render.view import Camera
from vegaview.series.agreement import resampling_note
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.store import Store

COMPARISONS = {"off": "No comparison", "side": "Side by side", "swipe": "Swipe", "difference": "Difference B − A"}


class Scale(NamedTuple):
    colour_map: str | None = None
    limits: tuple[float, float] | None = None


class Side(NamedTuple):
    frame: Frame
    style: Style


@dataclass(frozen=True)
class Order:
    sides: tuple[Side, ...]
    subtract: bool
    scales: tuple[tuple[str, Scale], ...]
    """By layer and mode, so that each variable keeps its colours from date to date and source to source."""
    projection: str
    camera: Camera | None
    size: tuple[int, int]
    """In device pixels."""
    ratio: float
    backdrop: str
    seek: bool = False
    """Move the camera if it would show nothing of the data."""


@dataclass(frozen=True)
class Rendered:
    camera: Camera
    pictures: tuple[Picture, ...]
    scenes: tuple[Scene, ...]
    scale_key: str
    """Of the first picture."""
    note: str = ""
    filter_problem: str = ""

    def roles(self, side: int, layer: str | None) -> dict[str, Layer]:
        return self.scenes[side].roles(layer)


def _camera(order: Order, grid: Grid) -> Camera:
    projection = views.projection_for(order.projection, grid)
    width, height = (each / order.ratio for each in order.size)
    camera = order.camera and order.camera.moved_to(projection)
    if camera and not order.seek:
        return camera
    left, bottom, right, top = bounds = views.bounds_in(grid, projection)
    if camera:
        west, south, east, north = camera.view(*order.size, order.ratio).bounds
        across, down = min(right, east) - max(left, west), min(top, north) - max(bottom, south)
        if min(across, down) > 0 and max(across, down) > 12 * camera.scale:
            return camera
    return views.fit(bounds, projection, width, height)


def _styled(scene: Scene, style: Style, scales: dict[str, Scale]) -> tuple[Style, str, str]:
    """With its scale's key, and what is wrong with its filter, which is then left out."""
    roles, problem = scene.roles(style.layer), ""
    key = f"{roles['value'].title}:{style.mode if style.mode in modes_of(roles) else VALUE}"
    try:
        if style.expression:
            select(style.expression, scene.pixels(style.layer, Window(0, 0, 1, 1)))
    except VegaviewError as error:
        style, problem = replace(style, expression=""), str(error)
    scale = scales.get(key, Scale())
    return replace(style, colour_map=scale.colour_map, limits=scale.limits), key, problem


def render(store: Store, order: Order, known: Rendered | None = None, view: Grid | None = None) -> Rendered:
    """`known` is returned if its files are unchanged. With a `view`, the pictures are for a figure, without lines."""
    scenes = tuple(store.scene(side.frame) for side in order.sides)
    if known and known.scenes == scenes:
        return known
    camera, scales = _camera(order, scenes[0].grid), dict(order.scales)
    shown = view or camera.view(*order.size, order.ratio)
    styles, keys, problems = zip(
        *(_styled(s, side.style, scales) for s, side in zip(scenes, order.sides, strict=True)), strict=True
    )
    key, note = keys[0], ""
    if order.subtract:
        key, scene = f"{key} difference", difference((scenes[0], styles[0]), (scenes[1], styles[1]), shown)
        scale = scales.get(key, Scale())
        style = difference_style(styles[0], scene, scale.limits)
        pictures = [draw(scene, replace(style, colour_map=scale.colour_map or style.colour_map), shown, view is None)]
        note = resampling_note(scenes[0].grid, scenes[1].grid)
    else:
        pictures = [draw(scenes[0], styles[0], shown, view is None)]
        for second, style, other in zip(scenes[1:], styles[1:], keys[1:], strict=True):
            pictures.append(
                draw(
                    second,
                    replace(style, limits=pictures[0].style.limits) if other == key else style,
                    shown,
                    view is None,
                )
            )
            note = (
                ""
                if second.grid.projection == shown.projection
                else "B is drawn in A's projection by nearest neighbour"
            )
    pictures = pictures if view else [picture.on(order.backdrop) for picture in pictures]
    return Rendered(camera, tuple(pictures), scenes, key, note, next(filter(None, problems), ""))

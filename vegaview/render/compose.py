"""What the map area shows, as one request that a worker fulfils: one picture or two."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.processing.derived.difference import DIFFERENCE
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.render import view as views
from vegaview.render.picture import Picture, draw
from vegaview.render.style import VALUE, Scale, Style, modes_of
from vegaview.render.view import Camera
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.store import Store


class Side(NamedTuple):
    """One picture of an order."""

    frame: Frame
    style: Style
    product: str


@dataclass(frozen=True)
class Order:
    """All that the pictures of the map area depend on."""

    sides: tuple[Side, ...]
    sources: tuple[Frame, ...]
    """A, or A and B, whose layers the panels offer. They differ from the sides where those are a difference."""
    scales: tuple[tuple[str, Scale], ...]
    projection: str
    camera: Camera | None
    size: tuple[int, int]
    """In device pixels."""
    ratio: float
    backdrop: str
    seek: bool = False
    """Move the camera if it would show nothing of the data."""


@dataclass(frozen=True, eq=False)
class Rendered:
    """A fulfilled order."""

    camera: Camera
    pictures: tuple[Picture, ...]
    scenes: tuple[Scene, ...]
    sources: tuple[Scene, ...]
    scale_key: str
    """Of the first picture."""
    filter_problem: str = ""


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


def _styled(scene: Scene, side: Side, scales: dict[str, Scale]) -> tuple[Style, str, str]:
    """The side's style with its scale; the scale's key; and what is wrong with the filter, which is then left out."""
    style, problem = side.style, ""
    roles = scene.roles(style.layer)
    layer = roles["value"]
    title = side.product if layer.name == DIFFERENCE else layer.title
    if layer.look:  # one anomaly is in m²/m² and the next in per cent
        title = f"{layer.description or title} ({layer.units})"
    key = f"{title}:{style.mode if style.mode in modes_of(roles) else VALUE}"
    try:
        if style.expression:
            select(style.expression, Pixels(roles, {role: np.zeros(1, each.dtype) for role, each in roles.items()}))
    except VegaviewError as error:
        style, problem = replace(style, expression=""), str(error)
    scale = scales.get(key, Scale())
    return replace(style, colour_map=scale.colour_map, limits=scale.limits), key, problem


def render(store: Store, order: Order, known: Rendered | None = None, view: Grid | None = None) -> Rendered:
    """Draws an order, or returns `known` if its files are unchanged. With a `view`, it draws for a figure."""
    by_frame = {frame: store.scene(frame) for frame in {*order.sources, *(side.frame for side in order.sides)}}
    scenes, sources = (
        tuple(by_frame[side.frame] for side in order.sides),
        tuple(map(by_frame.__getitem__, order.sources)),
    )
    if known and known.scenes == scenes:
        return known
    camera, scales = _camera(order, scenes[0].grid), dict(order.scales)
    shown = view or camera.view(*order.size, order.ratio)
    pictures, keys, problems = list[Picture](), list[str](), list[str]()
    for scene, side in zip(scenes, order.sides, strict=True):
        style, key, problem = _styled(scene, side, scales)
        if key in keys:  # two of one kind share their limits
            style = replace(style, limits=pictures[0].style.limits)
        picture = draw(scene, style, shown, with_lines=view is None)
        if pictures and scene.grid.projection != shown.projection:
            picture = replace(picture, notes=("B is drawn in A's projection by nearest neighbour", *picture.notes))
        pictures.append(picture if view else picture.on(order.backdrop))
        keys.append(key)
        problems.append(problem)
    return Rendered(camera, tuple(pictures), scenes, sources, keys[0], next(filter(None, problems), ""))

"""What each map shows, as a request that a worker fulfils: its layers over the base map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon
from vegaview.processing.derived.difference import DIFFERENCE
from vegaview.product.expression import select
from vegaview.product.layers import Pixels
from vegaview.render import framing
from vegaview.render import view as views
from vegaview.render.basemap import Backdrop, Sheet, begin, sheet
from vegaview.render.paint import Legend
from vegaview.render.picture import Picture, draw
from vegaview.render.style import COLOUR, ERROR, Scale, Style, mode_in
from vegaview.render.view import Camera
from vegaview.series.file_frames import FileFrame
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.store import Store, thinned


class Side(NamedTuple):
    """One layer of an order."""

    frame: Frame
    style: Style
    product: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Order:
    """All that the pictures of one map depend on."""

    sides: tuple[Side, ...]
    """The active layer, or A and B; none where only the base map is to be drawn."""
    sources: tuple[Frame, ...]
    """A, or A and B, whose layers the panels offer. They differ from the sides where those are a difference."""
    scales: tuple[tuple[str, Scale], ...]
    projection: str
    camera: Camera | None
    size: tuple[int, int]
    """In device pixels."""
    ratio: float
    backdrop: Backdrop
    seek: bool = False
    """Move the camera if it would show too little of the data."""
    above: tuple[Side, ...] = ()
    """The visible layers over the active one, from the top down, as are those below."""
    below: tuple[Side, ...] = ()
    places: tuple[tuple[float, float], ...] = ()
    """Longitudes and latitudes to look at where there is no layer."""
    small: bool = False
    """It is one of several maps, so only the pixels that it shows are read."""
    fixed: bool = False
    """The camera stands as it is, whatever grid the layers have."""


@dataclass(frozen=True, eq=False)
class Rendered:
    """A fulfilled order."""

    camera: Camera
    pictures: tuple[Picture, ...]
    """Of the order's sides."""
    scenes: tuple[Scene, ...]
    sources: tuple[Scene, ...]
    scale_key: str
    """Of the first picture."""
    filter_problem: str = ""
    stacks: tuple[tuple[tuple[Picture, float], ...], ...] = ()
    """For each side, the pictures in sight with their opacities, from the bottom up. No side gives an empty one."""
    sheets: tuple[Sheet, ...] = ()
    """Each stack on the base map."""
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Those of its colour bars, by the key of their scale."""
    legends: tuple[Legend | None, ...] = ()
    """Of the visible layers, from the top down; None for one that lies out of view."""
    read: tuple[Scene | None, ...] = ()
    """The scene of every layer, which is another object once a file has changed."""


def camera_for(store: Store, order: Order, lead: Order | None = None) -> Camera:
    """The camera that an order is drawn with. The native grid is that of `lead`, or else its own."""
    size = order.size[0] / order.ratio, order.size[1] / order.ratio
    if order.fixed and order.camera:
        return order.camera
    native = (lead or order).sides
    if native:
        projection = views.projection_for(order.projection, store.scene(native[0].frame).grid)
    elif order.camera and order.projection == views.NATIVE:
        projection = order.camera.projection
    else:
        projection = views.EqualEarth() if order.projection == views.EQUAL_AREA else LatLon()
    camera = order.camera and order.camera.moved_to(projection)
    if camera and not order.seek:
        return camera
    if not order.sides:
        return views.fit(framing.around(order.places, projection), projection, *size)
    frame, scene = order.sides[0].frame, store.scene(order.sides[0].frame)
    part = framing.valued_part(scene, order.sides[0].style.layer) if isinstance(frame, FileFrame) else scene.grid
    if order.camera and order.camera.projection != projection and part.whole.size < scene.grid.whole.size:
        camera = None
    return framing.framed(views.bounds_in(part, projection), projection, size, camera)


def _styled(scene: Scene, side: Side, scales: Mapping[str, Scale]) -> tuple[Style, str, str]:
    """The side's style with its scale; the scale's key; and what is wrong with the filter, which is then left out."""
    style, problem = side.style, ""
    roles = scene.roles(style.layer)
    layer = roles["value"]
    title = side.product if layer.name == DIFFERENCE else layer.title
    if layer.look:  # one anomaly is in m²/m² and the next in per cent
        title = f"{layer.description or title} ({layer.units})"
    key = f"{title}:{mode_in(scene, style)}"
    try:
        if style.expression:
            select(style.expression, Pixels(roles, {role: np.zeros(1, each.dtype) for role, each in roles.items()}))
    except VegaviewError as error:
        style, problem = replace(style, expression=""), str(error)
    scale = scales.get(key, Scale())
    return replace(style, colour_map=scale.colour_map, limits=scale.limits), key, problem


class _Easel:
    """Draws the layers of one map. Those of one kind share the limits of the first."""

    def __init__(self, order: Order, view: Grid) -> None:
        self._order, self._view, self._scales = order, view, dict(order.scales)
        self.limits: dict[str, tuple[float, float]] = {}
        self.keys: list[str] = []
        self.problems: list[str] = []

    def draw(self, scene: Scene, side: Side) -> Picture:
        style, key, problem = _styled(scene, side, self._scales)
        source = thinned(scene) if self._order.small and isinstance(side.frame, FileFrame) else scene
        picture = draw(source, replace(style, limits=style.limits or self.limits.get(key)), self._view)
        if picture.legend.limits:
            self.limits.setdefault(key, picture.legend.limits)
        if self.keys and scene.grid.projection != self._view.projection:
            picture = _noted(picture, f"{side.product} is drawn in the map's projection by nearest neighbour")
        if style.mode == ERROR and picture.style.mode != ERROR:
            picture = _noted(picture, f"{side.product} has no error layer, so its value is shown")
        self.keys.append(key)
        self.problems.append(problem)
        return _titled(picture, f"{side.opacity:.0%} opaque") if side.opacity < 1 else picture

    def draw_other(self, scene: Scene | None, side: Side, notes: list[str]) -> Picture | None:
        """A layer that is not the active one; None where it lies out of view, or cannot be read."""
        if scene is None or not framing.may_show(self._view, scene.grid):
            return None
        try:
            picture = replace(self.draw(scene, side), cells=None)
        except VegaviewError as error:
            notes.append(f"{side.product} is not drawn: {error}")
            return None
        if picture.time in (times.UNDATED, *(each.frame.time for each in self._order.sides[:1])):
            return picture
        if picture.style.mode == COLOUR:  # so that all false colours share one legend
            return _noted(picture, f"{side.product} is of {times.label(picture.time)}")
        return _titled(picture, times.label(picture.time))


def _in_sight(pile: Sequence[tuple[Picture | None, float]], active: int) -> tuple[tuple[Picture, float], ...]:
    """Of some pictures from the top down, the active one and those that show somewhere, from the bottom up."""
    drawn = [(at, picture, opacity) for at, (picture, opacity) in enumerate(pile) if picture]
    if len(drawn) == 1:
        return (drawn[0][1:],)
    free, seen = np.ones(drawn[0][1].rgba.shape, bool), list[tuple[Picture, float]]()
    for at, picture, opacity in drawn:
        coloured = picture.rgba != 0
        if at == active or (opacity and (free & coloured).any()):
            seen.insert(0, (picture, opacity))
        if opacity == 1:
            free &= ~coloured
    return tuple(seen)


def _noted(picture: Picture, *notes: str) -> Picture:
    return replace(picture, notes=(*notes, *picture.notes))


def _titled(picture: Picture, more: str) -> Picture:
    return replace(picture, legend=replace(picture.legend, title=f"{picture.legend.title}, {more}"))


def _scenes_of_others(store: Store, sides: Sequence[Side], faults: list[str]) -> list[Scene | None]:
    """A layer that cannot be read must not take the active one off the map."""
    found: list[Scene | None] = []
    for side in sides:
        try:
            found.append(store.scene(side.frame))
        except VegaviewError as error:
            found.append(None)
            faults.append(f"{side.product} is not drawn: {error}")
    return found


def render(store: Store, order: Order, known: Rendered | None = None, view: Grid | None = None) -> Rendered:
    """Draws an order, or returns `known` if its files are unchanged. With a `view`, it draws for a figure."""
    scenes, sources = tuple(store.scene(side.frame) for side in order.sides), tuple(map(store.scene, order.sources))
    others, faults = (*order.above, *order.below), list[str]()
    read = (*scenes, *_scenes_of_others(store, others, faults))
    if known and known.read == read:
        return known
    camera = camera_for(store, order)
    shown = view or camera.view(*order.size, order.ratio)
    if not view:
        begin(shown, order.backdrop, order.ratio)
    easel = _Easel(order, shown)
    pictures = [easel.draw(scene, side) for scene, side in zip(scenes, order.sides, strict=True)]
    rest = [easel.draw_other(scene, side, faults) for scene, side in zip(read[len(scenes) :], others, strict=True)]
    pictures = [_noted(picture, *faults) for picture in pictures]
    split, opacities = len(order.above), [side.opacity for side in others]
    paired = list(zip(rest, opacities, strict=True))
    piles = [
        [*paired[:split], (picture, side.opacity), *paired[split:]]
        for picture, side in zip(pictures, order.sides, strict=True)
    ]
    stacks = [_in_sight(pile, split) for pile in piles] or [()]
    rasters = [] if view else [[(picture.patch, opacity) for picture, opacity in stack] for stack in stacks]
    return Rendered(
        camera=camera,
        pictures=tuple(pictures),
        scenes=scenes,
        sources=sources,
        scale_key=next(iter(easel.keys), ""),
        filter_problem=next(filter(None, easel.problems[: len(scenes)]), ""),
        stacks=tuple(stacks),
        sheets=tuple(sheet(shown, each, order.backdrop, order.ratio) for each in rasters),
        limits=easel.limits,
        legends=tuple(picture.legend if picture else None for picture, _ in next(iter(piles), ())),
        read=read,
    )


Outcome = Rendered | VegaviewError
"""A map's pictures, or why it has none."""


def render_all(
    store: Store, orders: Sequence[Order], active: int, known: Sequence[Outcome] = (), view: Grid | None = None
) -> tuple[Outcome, ...]:
    """Draws linked maps with one camera and common limits. Raises VegaviewError only where there is a single map.

    The first map with a layer gives the native grid, and the active one the data to look at.
    """
    if len(orders) == 1:
        before = known[0] if known and isinstance(known[0], Rendered) else None
        return (render(store, orders[0], before, view),)
    usable = [order for order in orders if order.sides and all(_scenes_of_others(store, order.sides[:1], []))]
    aim = orders[active] if orders[active] in usable else next(iter(usable), replace(orders[active], sides=()))
    camera = camera_for(store, aim, next(iter(usable), None))
    scales, done = dict(orders[active].scales), dict[int, Outcome]()
    for at in sorted(range(len(orders)), key=lambda at: at != active):
        order = replace(orders[at], camera=camera, fixed=True, scales=tuple(scales.items()))
        earlier = known[at] if known else None
        try:
            done[at] = made = render(store, order, earlier if isinstance(earlier, Rendered) else None, view)
        except VegaviewError as error:
            done[at] = VegaviewError(str(error))  # without its traceback, which would keep files open
        else:
            scales = with_limits(scales, made.limits)
    return tuple(done[at] for at in range(len(orders)))


def with_limits(scales: Mapping[str, Scale], limits: Mapping[str, tuple[float, float]]) -> dict[str, Scale]:
    """Some scales, with these limits where they have none."""
    unset = {key: scale for key in limits if not (scale := scales.get(key, Scale())).limits}
    return {**scales, **{key: replace(scale, limits=limits[key]) for key, scale in unset.items()}}

"""One map of a document, and its layers, as frozen values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.render.style import MAP_WIDE, Scale, Style
from vegaview.render.view import NATIVE, Camera
from vegaview.series.refs import SeriesRef

Comparison = Literal["off", "side", "swipe", "difference"]
MOST_VIEWS = 6


@dataclass(frozen=True)
class MapLayer:
    """A series as a view shows it."""

    series: SeriesRef | None = None
    """For a view's second layer, None means the first's series."""
    style: Style = field(default_factory=Style)
    time: datetime | None = None
    """None follows the view's date."""
    name: str = ""
    """What the user called it; empty for a name made from its series."""
    visible: bool = True
    opacity: float = 1.0


@dataclass(frozen=True)
class MapOverlay:
    """The sites or the regions of one file, which are drawn over the layers of every map."""

    path: Path
    sites: tuple[Site, ...] = ()
    regions: tuple[Region, ...] = ()
    whole: str = ""
    """The name of the region that joins them all, where there is one."""
    name: str = ""
    """What the user called it; empty for the file's name."""
    visible: bool = True
    opacity: float = 1.0
    labelled: bool = True

    @property
    def title(self) -> str:
        """Its name in the list and the legend."""
        return self.name or self.path.name

    @property
    def region_names(self) -> set[str]:
        """Of the document's regions that came with it."""
        return {self.whole, *(region.name for region in self.regions)} - {""}


@dataclass(frozen=True)
class View:
    """One map: a stack of layers at a date. The active layer, A, may be compared with another, B.

    The scales, the projection, the camera and the shift are shared by all maps of a document.
    """

    first: MapLayer = field(default_factory=MapLayer)
    """The active layer. It has no series only where the map has no layer, and is hidden only where all are."""
    second: MapLayer = field(default_factory=MapLayer)
    comparison: Comparison = "off"
    time: datetime | None = None
    scales: Mapping[str, Scale] = field(default_factory=dict)
    """By layer and mode, so that each variable keeps its colours from date to date and source to source."""
    projection: str = NATIVE
    camera: Camera | None = None
    """None fits the data."""
    shift: bool = False
    """Move SEVIRI images from before December 2017 by half a pixel."""
    above: tuple[MapLayer, ...] = ()
    """The layers over the active one, from the top down."""
    below: tuple[MapLayer, ...] = ()

    @property
    def layers(self) -> tuple[MapLayer, ...]:
        """The stack, from the top down."""
        return (*self.above, self.first, *self.below) if self.first.series else ()

    @property
    def active(self) -> int:
        """The active layer's position in the stack."""
        return len(self.above)

    def with_layers(self, layers: Sequence[MapLayer], active: int) -> "View":
        """The map with another stack. Where the layer at `active` is hidden, the topmost visible one is active."""
        if not layers:
            return replace(self, first=MapLayer(style=self.first.style), above=(), below=(), comparison="off")
        if not layers[active].visible:
            active = next((at for at, layer in enumerate(layers) if layer.visible), active)
        first, own = _with_lines(layers[active], self.first.style), self.second.style
        second = replace(self.second, style=replace(first.style, layer=own.layer, mode=own.mode))
        return replace(
            self, first=first, second=second, above=tuple(layers[:active]), below=tuple(layers[active + 1 :])
        )

    def keeping(self, kept: Callable[[MapLayer], bool]) -> "View":
        """The map with only some of its layers. If the active one goes, and none is left in sight, the next shows."""
        above, below = (tuple(filter(kept, part)) for part in (self.above, self.below))
        if not self.first.series or kept(self.first):
            return replace(self, above=above, below=below)
        left = [*above, *below]
        active = min(len(above), len(left) - 1)
        if left and not any(layer.visible for layer in left):
            left[active] = replace(left[active], visible=True)
        return replace(self.with_layers(left, active), comparison="off")

    def with_each(self, change: Callable[[MapLayer], MapLayer]) -> "View":
        """The map with a change made to every layer, B included."""
        above, below = tuple(map(change, self.above)), tuple(map(change, self.below))
        return replace(self, first=change(self.first), second=change(self.second), above=above, below=below)

    def linked_to(self, other: "View") -> "View":
        """The map with another's scales, projection, camera, shift and lines."""
        return replace(
            self,
            first=_with_lines(self.first, other.first.style),
            second=_with_lines(self.second, other.first.style),
            scales=other.scales,
            projection=other.projection,
            camera=other.camera,
            shift=other.shift,
        )


def _with_lines(layer: MapLayer, style: Style) -> MapLayer:
    return replace(layer, style=replace(layer.style, **{name: getattr(style, name) for name in MAP_WIDE}))

"""The window's one observable state."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from vegaview.base import times
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.processing.request import Request
from vegaview.render.compose import Rendered, Scale, Side
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.scene import ArrayScene
from vegaview.series.series import Series
from vegaview.series.store import Store
from vegaview.workbench.workspace import Workspace

SHOWN = ("catalogue", "series_id", "time", "shift", "style", "comparison", "other", "preview", "derived")
"""The fields that say which pixels the map shows."""
MOST_PINS = 8


@dataclass
class State(Workspace):
    """A workspace, and what lasts only while the window is open. Change it through `update`."""

    catalogue: Catalogue = field(default_factory=Catalogue)
    tool: str = "pick"
    rendered: Rendered | None = None
    preview: ArrayScene | None = None
    derived: ArrayScene | None = None
    """Shown instead of the series until the date or the series changes, such as a map of mean error."""
    profile_region: bool = False
    last_changed: frozenset[str] = frozenset()
    store: Store = field(default_factory=Store)
    _watchers: list[tuple[set[str], Callable[[], None]]] = field(default_factory=list)

    def watch(self, callback: Callable[[], None], *names: str) -> None:
        assert all(hasattr(self, name) for name in names), names
        self._watchers.append((set(names), callback))

    def forget_watchers(self) -> None:
        self._watchers.clear()

    def update(self, **changes: Any) -> None:
        changed = {
            name for name, value in changes.items()
            if getattr(self, name) is not value and (name in ("rendered", "catalogue") or getattr(self, name) != value)
        }  # fmt: skip
        if changed & {"series_id", "time"} and self.derived and "derived" not in changes:
            changes["derived"] = None
            changed.add("derived")
        for name in changed:
            setattr(self, name, changes[name])
        for names, callback in list(self._watchers):
            if names & changed:
                self.last_changed = frozenset(changed)
                callback()

    def restyle(self, **changes: Any) -> None:
        self.update(style=replace(self.style, **changes))

    def rescale(self, **changes: Any) -> None:
        """The colour map or the limits of what the map shows."""
        if self.rendered:
            key = self.rendered.scale_key
            self.update(scales=self.scales | {key: self.scales.get(key, Scale())._replace(**changes)})

    def workspace(self) -> Workspace:
        return Workspace(**{each.name: getattr(self, each.name) for each in fields(Workspace)})

    @property
    def series(self) -> Series | None:
        return self.catalogue.get(self.series_id)

    @property
    def index(self) -> int:
        return self.series.nearest(self.time) if self.series and self.time else 0

    def frame_of(self, series: Series, index: int) -> Frame:
        return replace(series.frames[index], shift=True) if self.shift else series.frames[index]

    @property
    def frame(self) -> Frame | None:
        return self.frame_of(self.series, self.index) if self.series else None

    def step(self, dates: int, wrap: bool = False) -> None:
        if series := self.series:
            at, count = self.index + dates, len(series.frames)
            self.update(time=series.times[at % count if wrap else min(max(at, 0), count - 1)])

    def pin(self, site: Site) -> None:
        self.update(pins=(*(each for each in self.pins if each.name != site.name), site)[-MOST_PINS:])

    def add_region(self, region: Region) -> None:
        self.update(regions=(*(each for each in self.regions if each != region), region), region=region)

    @property
    def request(self) -> Request:
        return Request(self.paths, self.settings)

    def sides(self, offset: int = 0) -> list[tuple[Side, str]]:
        """What the map shows, `offset` dates from now, each with its caption. A preview is side B of a comparison."""
        series, at = self.series, self.index + offset
        if series is None or not 0 <= at < len(series.frames):
            return []
        frame = self.frame_of(series, at)
        first = Side(frame, self.style), f"{series.label} · {times.label(frame.time)}"
        if self.derived:
            return [(Side(self.derived, self.style), self.derived.notes[0])]
        if self.preview:
            layer = series.product if series.product in self.preview.layers else "LAI"
            preview = (
                Side(self.preview, replace(self.style, layer=layer)),
                f"{self.preview.notes[0]} · {times.label(self.preview.time)}",
            )
            return [preview] if self.comparison == "off" else [first, preview]
        if self.comparison == "off":
            return [first]
        other = self.catalogue.get(self.other.series) or series
        frame = self.frame_of(other, other.nearest(self.other.time or frame.time))
        style = replace(self.style, layer=self.other.layer, mode=self.other.mode)
        return [first, (Side(frame, style), f"{other.label} · {times.label(frame.time)}")]

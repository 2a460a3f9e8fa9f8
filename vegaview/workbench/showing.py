"""What a document shows. The map, the cursor, profiles, statistics and exports all take their series from here."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.processing.derived.difference import DifferenceRef, Operand
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.plan import plan_for
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.processing.tiles import extra_layers
from vegaview.product.variables import VARIABLES
from vegaview.render.style import ERROR, VALUE, Style
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.series import Series
from vegaview.workbench.document import Document
from vegaview.workbench.map_views import Comparison, MapLayer


@dataclass(frozen=True)
class ShownLayer:
    """A series on the map."""

    series: Series
    style: Style
    time: datetime | None = None
    """None follows the view's date."""
    name: str = field(default="", compare=False)
    """What the user called it, if anything."""
    opacity: float = field(default=1.0, compare=False)

    def frame(self, now: datetime | None) -> Frame:
        """The frame to show when the view is at some date."""
        return self.series.frame_at(self.time or now or self.series.times[0])


@dataclass(frozen=True)
class ShownMap:
    """The series that one map shows. Hidden layers are left out."""

    shown: tuple[ShownLayer, ...] = ()
    """The active layer; or A and B; or their difference."""
    compared: tuple[ShownLayer, ...] = ()
    """A, or A and B, also where the map shows their difference."""
    above: tuple[ShownLayer, ...] = ()
    """From the top down, as are those below."""
    below: tuple[ShownLayer, ...] = ()
    comparison: Comparison = "off"


def pending_request(document: Document, catalogue: Catalogue, every_date: bool = False) -> tuple[Request, Series]:
    """The run that the draft describes, and its input. Raises VegaviewError where there is none.

    With `every_date`, "the date shown" stands for all dates, as composites and training need.
    """
    draft = document.draft
    source = catalogue.find(draft.source)
    if source is None:
        raise VegaviewError(
            "open BRDF (K012 and CK), MCD43, reflectance or albedo files first: they are the retrieval's input"
        )
    start = end = None
    if draft.dates == "range":
        start, end = draft.start, draft.end
    elif draft.dates == "shown" and not every_date:
        start = end = source.frame_at(document.view.time or source.times[0]).time.date()
    request = Request(
        source.ref.paths,
        draft.settings,
        document.region,
        start,
        end,
        cadence=draft.cadence,
        bands=draft.bands_for(draft.source),
        composites=draft.composites,
        format=draft.format,
    )
    return request, source


def retrieval_on(request: Request, source: Series, time: datetime, variable: str = "LAI") -> RetrievalRef:
    """What a request would give on some date of its input, also where that lies outside of its period."""
    day, request = source.frame_at(time).time, replace(request, cadence=None)
    if not times.within(day, request.start, request.end):
        request = replace(request, start=day.date(), end=day.date())
    return RetrievalRef.of(plan_for(request, source), variable)


def _preview(document: Document, catalogue: Catalogue, variable: str, held: Settings | None) -> MapLayer | None:
    style = document.view.first.style
    try:
        request, source = pending_request(document, catalogue)
    except VegaviewError:
        return None
    ref = retrieval_on(request, source, document.view.time or source.times[0], variable)
    if held and ref.season:
        ref = replace(ref, season_settings=held.with_algorithm(ref.settings.algorithm))
    retrieved = (style.layer or "").partition("_")[0] in VARIABLES or style.layer in extra_layers(ref.settings.kind)
    return MapLayer(ref, style if retrieved else replace(style, layer=None), opacity=document.view.first.opacity)


def compared_layers(document: Document, catalogue: Catalogue, held: Settings | None = None) -> list[MapLayer]:
    """A, or A and B. A preview is B of a comparison, and takes A's place where there is none.

    `held` are the settings at the moment when a slider was taken hold of.
    """
    view, first = document.view, catalogue.find(document.view.first.series)
    if first is None or not view.first.visible:
        return []
    preview = _preview(document, catalogue, first.product, held) if document.draft.preview else None
    if view.comparison == "off":
        return [preview or view.first]
    second = preview or replace(view.second, series=view.second.series or view.first.series, opacity=view.first.opacity)
    return [view.first, second] if catalogue.find(second.series) else [view.first]


def shown_layers(document: Document, compared: list[MapLayer]) -> list[MapLayer]:
    """The compared layers themselves, or their difference as one layer."""
    if len(compared) < 2 or document.view.comparison != "difference":
        return compared
    first, second = (Operand(e.series, e.style.layer, e.style.mode == ERROR, e.time) for e in compared if e.series)
    style = compared[0].style
    plain = replace(style, layer=None, mode=VALUE, expression="")
    return [MapLayer(DifferenceRef(first, second, style.filter), plain, opacity=compared[0].opacity)]


def resolved(layer: MapLayer, document: Document, catalogue: Catalogue) -> ShownLayer:
    """A layer with its series."""
    assert layer.series
    return ShownLayer(catalogue.resolve(layer.series).shifted(document.view.shift), layer.style, layer.time)

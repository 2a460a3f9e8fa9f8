"""Changes to the set of maps: one more, one less, the active one, and whole arrangements in one step."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from vegaview.base.errors import VegaviewError
from vegaview.render.style import ERROR, VALUE
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series
from vegaview.workbench import selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit, in_year
from vegaview.workbench.map_views import MOST_VIEWS, MapLayer

_FIGURE_3 = ("LAI", "FVC", "FAPAR")
"""In the order of the manual's rows."""
_SAME_SEASON = timedelta(31)


def _apply(desk: Desk, title: str, change: Callable[[Document], Document]) -> None:
    desk.turn(Edit(title, change))


def activate_view(desk: Desk, at: int) -> None:
    """Makes a map the one that the panels, the time line and the exports work on."""
    _apply(desk, "the choice of map", lambda document: document.with_views(document.views, at, document.columns))


def add_view(desk: Desk, shown: MapLayer | SeriesRef | None = None) -> None:
    """Adds a map of one layer or series, or else a copy of the active map, and activates it. Raises VegaviewError."""
    if len(desk.document.views) == MOST_VIEWS:
        raise VegaviewError("There are six maps already. Close one first.")
    layer = MapLayer(shown) if isinstance(shown, SeriesRef) else shown

    def added(document: Document) -> Document:
        view = replace(document.view, comparison="off")
        view = view.with_layers([replace(layer, visible=True)], 0) if layer else view
        document = document.with_views([*document.views, view], len(document.views))
        return selection.showing(document, desk.catalogue, layer.series) if layer and layer.series else document

    desk.apply(Edit("the new map", added))


def close_view(desk: Desk, at: int) -> None:
    """Closes a map, unless it is the only one."""

    def closed(document: Document) -> Document:
        left = [view for position, view in enumerate(document.views) if position != at]
        active = document.active - 1 if at < document.active else min(document.active, len(left) - 1)
        return document.with_views(left, active) if left else document

    _apply(desk, "the closing of the map", closed)


def one_view(desk: Desk) -> None:
    """Closes every map but the active one."""
    _apply(desk, "the closing of the other maps", lambda document: document.with_views([document.view], 0))


def link_dates(desk: Desk, linked: bool) -> None:
    """Sets whether a change of date moves all maps alike, or only the active one."""
    _apply(desk, "the linking of the dates", lambda document: replace(document, dates_linked=linked))


def same_date(desk: Desk) -> None:
    """Brings every map to the active one's date."""

    def same(document: Document) -> Document:
        views = [replace(view, time=document.view.time) for view in document.views]
        return document.with_views(views, document.active, document.columns)

    _apply(desk, "the common date", same)


def same_filter(desk: Desk) -> None:
    """Gives every map's active layer the filter, the flag overlays and the error marks of the active map's."""

    def same(document: Document) -> Document:
        style = document.view.first.style

        def like(layer: MapLayer) -> MapLayer:
            return replace(layer, style=replace(style, layer=layer.style.layer, mode=layer.style.mode))

        return document.with_each_view(lambda view: replace(view, first=like(view.first), second=like(view.second)))

    _apply(desk, "the common filter", same)


def _arrange(desk: Desk, title: str, maps: Sequence[tuple[MapLayer, datetime]], active: int, columns: int = 0) -> None:
    """One layer and date to a map. The active map's other layers stay in its list, hidden."""

    def arranged(document: Document) -> Document:
        view = replace(document.view, comparison="off")
        views = [replace(view.with_layers([layer], 0), time=time) for layer, time in maps]
        others = [replace(each, visible=False) for each in view.layers if each.series != maps[active][0].series]
        views[active] = replace(views[active], below=tuple(others))
        document = replace(document, dates_linked=True, draft=replace(document.draft, preview=False))
        return document.with_views(views, active, columns)

    _apply(desk, title, arranged)


def _active_series(desk: Desk) -> tuple[Series, datetime]:
    """With the date of the frame that it shows."""
    if not desk.chosen:
        raise VegaviewError("There is no layer on the map. Choose one in the Data list first.")
    return desk.chosen, desk.chosen.frame_at(desk.document.view.time or desk.chosen.times[0]).time


def figure_3(desk: Desk) -> None:
    """LAI, FVC and FAPAR, each beside its error, as in Figure 3 of LSA SAF's manual. Raises VegaviewError."""
    catalogue, (series, time) = desk.catalogue, _active_series(desk)
    products = [name for name in _FIGURE_3 if any(each.product == name for each in catalogue.series)]
    if not products:
        raise VegaviewError("None of LAI, FVC and FAPAR is open. Open them, or retrieve them from reflectance.")
    active = products.index(series.product) if series.product in products else 0
    lead = selection.same_kind(catalogue, series, products[active])
    style, time = desk.document.view.first.style, lead.frame_at(time).time
    maps = [
        (MapLayer(selection.same_kind(catalogue, lead, product).ref, replace(style, layer=None, mode=mode)), time)
        for product in products
        for mode in (VALUE, ERROR)
    ]
    _arrange(desk, "the maps of the products and their errors", maps, 2 * active, columns=2)
    if absent := [name for name in _FIGURE_3 if name not in products]:
        desk.told.emit(f"No file of {' or '.join(absent)} is open, so there is no map of it.")


def over_dates(desk: Desk) -> None:
    """The active layer on up to six dates, spread evenly over the series, or over its present year if it is longer."""
    series, time = _active_series(desk)
    dates = series.times
    this_year = [each for each in dates if each.year == time.year]
    if dates[-1] - dates[0] > timedelta(366) and len(this_year) > 1:
        dates = this_year
    if len(dates) < 2:
        raise VegaviewError(f"{series.label} has only one date.")
    count = min(len(dates), MOST_VIEWS)
    _over(desk, "the maps of several dates", [dates[n * len(dates) // count] for n in range(count)], time)


def over_years(desk: Desk) -> None:
    """The active layer on the same day of up to six years, those nearest to the present one. Raises VegaviewError."""
    series, time = _active_series(desk)
    days = [in_year(time, year) for year in sorted({each.year for each in series.times})]
    days = [day for day in days if abs(series.frame_at(day).time - day) <= _SAME_SEASON]
    if len(days) < 2:
        raise VegaviewError(f"{series.label} has a date near {time.day} {time:%B} in only one year.")
    nearest = sorted(days, key=lambda day: abs(day.year - time.year))[:MOST_VIEWS]
    _over(desk, "the maps of several years", sorted(nearest), time)


def _over(desk: Desk, title: str, dates: Sequence[datetime], now: datetime) -> None:
    layer = replace(desk.document.view.first, visible=True, time=None)
    active = min(range(len(dates)), key=lambda at: abs(dates[at] - now))
    _arrange(desk, title, [(layer, time) for time in dates], active)

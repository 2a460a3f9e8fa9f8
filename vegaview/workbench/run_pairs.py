"""A run with the one before it: which that is, what was changed, and the maps that show the two."""

from dataclasses import replace

from vegaview.product.variables import VARIABLES
from vegaview.series.series import Series
from vegaview.workbench import edits, selection
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document, KeptRun
from vegaview.workbench.edits import Edit
from vegaview.workbench.map_views import MapLayer, View

_MOST_NAMED = 3


def _series(desk: Desk, run: KeptRun) -> dict[str, Series]:
    """A run's variables by name."""
    own = [each for each in desk.catalogue.series if each.product in VARIABLES]
    return {each.product: each for each in own if each.frames[0].paths[0].is_relative_to(run.folder)}


def _shared(desk: Desk, before: KeptRun, run: KeptRun) -> tuple[Series, Series] | None:
    """One variable of both runs, that on the map if it can be; None unless they have a date in common."""
    old, new, shown = _series(desk, before), _series(desk, run), desk.chosen and desk.chosen.product
    for product in (shown, "LAI", *new):
        if product in old and product in new and set(old[product].times) & set(new[product].times):
            return old[product], new[product]
    return None


def previous_of(desk: Desk, run: KeptRun) -> KeptRun | None:
    """The latest earlier run that shares some ground and a date with this one."""
    runs = desk.document.runs
    for each in reversed(runs[: runs.index(run)] if run in runs else ()):
        if each.method and run.method and each.method.meets(run.method) and _shared(desk, each, run):
            return each
    return None


def _changes(before: KeptRun, run: KeptRun) -> list[tuple[str, str, str]]:
    return run.method.changes_since(before.method) if run.method and before.method else []


def changes_in_words(before: KeptRun, run: KeptRun) -> str:
    """Such as "Changed since “run 1”: b 0.945 → 0.7."."""
    changes = "; ".join(f"{name} {old} → {new}" for name, old, new in _changes(before, run))
    return f"Changed since “{before.name}”: {changes}." if changes else f"The method is that of “{before.name}”."


def has_room(document: Document) -> bool:
    """Whether two runs may take over the maps unasked: there is one map, or two of which the other shows a run."""
    others = [view.first.series for view in (*document.before, *document.after)]
    folders = [run.folder for run in document.runs]
    return len(others) < 2 and all(ref and any(path in folders for path in ref.paths) for ref in others)


def _caption(series: Series, run: KeptRun, values: list[tuple[str, str]]) -> str:
    named = [value if name == "algorithm" else f"{name} = {value}" for name, value in values[:_MOST_NAMED]]
    if len(values) > _MOST_NAMED:
        named.append(f"{len(values) - _MOST_NAMED} more")
    return " · ".join(filter(None, [series.product, run.name, ", ".join(named)]))


def _views(desk: Desk, document: Document, before: KeptRun, run: KeptRun) -> list[View]:
    """The active map with only the earlier run in sight, and with only the later one."""
    shared, changes, views = _shared(desk, before, run), _changes(before, run), []
    assert shared
    now = document.view.time or shared[1].times[0]
    time = min(set(shared[0].times) & set(shared[1].times), key=lambda each: abs(each - now))
    for side, (series, each) in enumerate(zip(shared, (before, run), strict=True), 1):
        view = selection.on_top(document, desk.catalogue, series.ref, hiding=True).view
        name = _caption(series, each, [(change[0], change[side]) for change in changes])
        first = replace(view.first, name=name, style=replace(document.view.first.style, layer=None))
        below = tuple(replace(layer, visible=False) for layer in view.below)
        views.append(replace(view, first=first, below=below, comparison="off", time=time))
    return views


def side_by_side(desk: Desk, before: KeptRun, run: KeptRun) -> Edit:
    """Two linked maps, each named after what sets its run apart. The later run is the active one, on the right."""

    def change(document: Document) -> Document:
        document = replace(edits.preview(False).change(document), dates_linked=True)
        return document.with_views(_views(desk, document, before, run), 1)

    return Edit("the maps of two runs", change)


def difference(desk: Desk, before: KeptRun, run: KeptRun) -> Edit:
    """One map of the later run minus the earlier."""

    def change(document: Document) -> Document:
        old, new = _views(desk, document, before, run)
        view = replace(old, second=MapLayer(new.first.series, old.first.style), comparison="difference")
        return edits.preview(False).change(document).with_views([view], 0)

    return Edit("the difference of two runs", change)

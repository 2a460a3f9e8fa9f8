"""The core of the workbench: the document, its catalogue, and what they show."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from vegaview.base.errors import NeedsAnswer, VegaviewError
from vegaview.base.recent import Recent
from vegaview.base.text import counted
from vegaview.processing.derived import computed
from vegaview.processing.settings import Settings
from vegaview.render.compose import Rendered
from vegaview.series.catalogue import Catalogue
from vegaview.series.frames import Frame
from vegaview.series.refs import SeriesRef
from vegaview.series.series import Series
from vegaview.series.store import Store
from vegaview.workbench import edits, selection, showing
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.events import Event
from vegaview.workbench.history import History
from vegaview.workbench.map_views import MapLayer
from vegaview.workbench.showing import ShownLayer, ShownMap
from vegaview.workbench.tasks import Tasks


class Desk:
    """The document and its catalogue, and what they show. Every change goes through it, and it tells its watchers."""

    def __init__(self) -> None:
        self.history, self.catalogue, self.store, self.tasks = History(), Catalogue(), Store(), Tasks()
        self.warned, self.told = Event[str](), Event[str]()
        self.asked = Event[NeedsAnswer, Callable[[Mapping[str, str]], None]]()
        """A question for the user, with the function that takes the answers as typed and goes on."""
        self.changed = Event[*tuple[()]]()
        self.compared: tuple[ShownLayer, ...] = ()
        """A, or A and B, also where the map shows their difference."""
        self.shown: tuple[ShownLayer, ...] = ()
        """What the map shows. The first is the one that is inspected, measured and exported."""
        self.maps: tuple[ShownMap, ...] = (ShownMap(),)
        """What each map shows. `compared` and `shown` are those of the active one."""
        self.rendered: Rendered | None = None
        """The active map's last pictures."""
        self.playing = False
        self.tool = "pick"
        self._held: Settings | None = None
        self._basis: object = None
        self._series = Recent[Series](64)
        self.tasks.failed.connect(lambda error: self.warned.emit(str(error)))
        self.tasks.left_out.connect(self.warn_left_out)

    @property
    def document(self) -> Document:
        """The present document."""
        return self.history.document

    def watch(self, callback: Callable[[], object], value: Callable[[], object]) -> None:
        """Calls back whenever `value` gives something else than the last time."""
        last = value()

        def check() -> None:
            nonlocal last
            now = value()
            if now is not last and now != last:
                last = now
                callback()

        self.changed.connect(check)

    def apply(self, edit: Edit) -> None:
        """Makes an edit that can be undone."""
        self.history.apply(edit)
        self.announce()

    def amend(self, edit: Edit) -> None:
        """Makes an edit that follows from the last one, and is undone with it."""
        self.history.document = edit.change(self.document)
        self.announce()

    def undo(self) -> None:
        """Takes back the last edit."""
        self.history.undo()
        self.announce()

    def redo(self) -> None:
        """Makes the last undone edit again."""
        self.history.redo()
        self.announce()

    def announce(self) -> None:
        """Works out what is shown, and tells the watchers."""
        document, view = self.document, self.document.view
        own = replace(view, camera=None, scales={})
        basis = self.catalogue, own, document.before, document.after, document.draft, self._held
        if basis != self._basis:
            without_preview = replace(document, draft=replace(document.draft, preview=False))
            self._basis = basis
            self.maps = tuple(
                self._shown_map(document if at == document.active else replace(without_preview, view=each))
                for at, each in enumerate(document.views)
            )
            self.compared, self.shown = self.maps[document.active].compared, self.maps[document.active].shown
        self.changed.emit()

    def _shown_map(self, document: Document) -> ShownMap:
        """Of the document's active map."""
        view, compared = document.view, showing.compared_layers(document, self.catalogue, self._held)
        return ShownMap(
            shown=self._resolved(showing.shown_layers(document, compared)),
            compared=self._resolved(compared),
            above=self._resolved(view.above),
            below=self._resolved(view.below),
            comparison=view.comparison,
        )

    def _resolved(self, layers: Sequence[MapLayer]) -> tuple[ShownLayer, ...]:
        """Those that are visible. After an undo, a layer's files may not be listed yet."""
        return tuple(
            ShownLayer(series, layer.style, layer.time, layer.name, layer.opacity)
            for layer in layers
            if layer.visible and (series := self.find(layer.series))
        )

    def find(self, ref: SeriesRef | None) -> Series | None:
        """The series of a recipe, with the view's half-pixel shift; the same object while it stays the same."""
        shift = self.document.view.shift
        key = ref, shift, id(self.catalogue)
        if (known := self._series.get(key)) is None and (found := self.catalogue.find(ref)):
            self._series.put(key, known := found.shifted(shift))
        return known

    def use_catalogue(self, catalogue: Catalogue) -> None:
        """Takes in a new scan. The caller then changes the document, or announces."""
        self.catalogue = catalogue
        self._series.clear()

    @property
    def has_content(self) -> bool:
        """Whether anything is open that a map could show."""
        document = self.document
        return bool(self.catalogue.series or self.catalogue.tables or document.overlays or document.view.layers)

    @property
    def listed(self) -> list[Series]:
        """Every series that can be chosen: those of the files, then the derived ones."""
        return [*self.catalogue.series, *filter(None, map(self.catalogue.find, self.document.derived))]

    @property
    def chosen(self) -> Series | None:
        """The series that was chosen as layer A, whatever is made of it on the map."""
        return self.find(self.document.view.first.series)

    @property
    def series(self) -> Series | None:
        """The series on the map, or the first of two."""
        return self.shown[0].series if self.shown else None

    @property
    def frame(self) -> Frame | None:
        """Its frame at the view's date."""
        return self.shown[0].frame(self.document.view.time) if self.shown else None

    @property
    def index(self) -> int:
        """That frame's position in the series."""
        series, time = self.series, self.document.view.time
        return series.nearest(time) if series and time else 0

    def show(self, ref: SeriesRef) -> None:
        """Makes a series the active layer, in that one's place unless it is in the stack. A derived one is listed."""
        self.apply(Edit("the choice of series", lambda document: selection.showing(document, self.catalogue, ref)))

    def turn(self, edit: Edit) -> None:
        """Makes an edit after which another layer may be active. The retrieval's input then follows that one."""

        def change(document: Document) -> Document:
            after = edit.change(document)
            is_same = after.view.first.series == document.view.first.series
            return after if is_same else selection.following(after, self.catalogue)

        self.apply(replace(edit, change=change))

    def step(self, dates: int, wrap: bool = False) -> None:
        """Goes some dates forward or back."""
        if series := self.series:
            at, count = self.index + dates, len(series.frames)
            self.apply(edits.go_to_date(series.times[at % count if wrap else min(max(at, 0), count - 1)]))

    def play(self, on: bool) -> None:
        """Says whether the dates are being played, during which slow summaries wait."""
        self.playing = on
        self.changed.emit()

    def hold_slider(self, held: bool) -> None:
        """While a slider is held, the preview keeps its composites, so that it can follow."""
        self._held = self.document.draft.settings if held else None
        self.announce()

    def use_tool(self, name: str) -> None:
        """Chooses what the mouse does on the map."""
        self.tool = name
        self.changed.emit()

    def show_rendered(self, rendered: Rendered | None) -> None:
        """Takes the map's new pictures."""
        self.rendered = rendered
        self.changed.emit()

    def fail(self, error: VegaviewError, answered: Callable[[Mapping[str, str]], None]) -> None:
        """Tells the user why something failed; or asks, where an answer would mend it."""
        if isinstance(error, NeedsAnswer) and error.asked:
            self.asked.emit(error, answered)
        else:
            self.warned.emit(str(error))

    def warn_left_out(self, problems: list[VegaviewError]) -> None:
        """Tells the user that some input was passed over."""
        self.warned.emit(f"{counted(len(problems), 'input')} had to be left out; the first: {problems[0]}")

    def clear(self) -> None:
        """Returns to the state of a new workbench."""
        self.tasks.abandon_all()
        self.history, self.rendered, self.tool, self._held = History(), None, "pick", None
        self.playing = False
        self.use_catalogue(Catalogue())
        self.store.clear()
        computed.forget()
        self.announce()

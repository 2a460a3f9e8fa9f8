"""The choice of a series and of one of its layers, as the input of a derived series."""

from collections.abc import Callable

from vegaview.base.progress import Progress
from vegaview.gui.widgets.controls import Choice
from vegaview.series.refs import SeriesRef
from vegaview.workbench.workbench import Workbench

_OWN = {None: "The product's own"}


class SourceChoice:
    """Two combo boxes. The layers are read in the background whenever the series changes."""

    def __init__(self, bench: Workbench, changed: Callable[[], object]) -> None:
        self._bench, self._changed = bench, changed
        self.series = Choice("Any open series, also a derived one", self._chosen)
        self.layer = Choice("Which of its layers to use", lambda _: changed(), _OWN)

    def _chosen(self, ref: SeriesRef) -> None:
        self.show(ref)
        self._changed()

    def offer(self) -> None:
        """Lists the open series anew, and keeps the choice where it can."""
        self.show(self.series.value, self.layer.value)

    def show(self, ref: SeriesRef | None, layer: str | None = None, guess: str = "") -> None:
        """Chooses a series and a layer. Without a layer, one that is named like `guess` is taken if there is one."""
        bench = self._bench
        labels = {each.ref: each.label for each in filter(None, [*bench.listed, bench.find(ref)])}
        self.series.offer(labels, ref if ref in labels else bench.document.view.first.series)
        self.layer.offer({**_OWN, layer: layer} if layer else _OWN, layer)
        if (series := bench.find(self.series.value)) is None:
            return

        def read(_: Progress) -> list[str]:
            with series.fullest.open() as scene:
                return sorted(name for name in scene.layers if name != scene.main)

        def fill(names: list[str]) -> None:
            before = self.layer.value
            guessed = next((name for name in names if name.lower() == guess.lower()), None)
            self.layer.offer(_OWN | {name: name for name in names}, before or guessed)
            if self.layer.value != before:
                self._changed()

        bench.tasks.start("counts", read, fill, failed=lambda _: None, key=f"layers {id(self)}")  # the map tells why

"""The form that extracts many sites or regions through time."""

from PySide6.QtWidgets import QSpinBox, QWidget

from vegaview.base.text import counted
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import Choice, DayEdit, check, form, prose, row
from vegaview.processing.extraction.zones import ClassMap
from vegaview.workbench.document import Document
from vegaview.workbench.extracting import Places, start_extraction
from vegaview.workbench.queries import on_the_map
from vegaview.workbench.workbench import Workbench

_TITLE = "Extract sites or regions"
_SITES_FILE, _REGIONS_FILE, _CLASSES_FILE = "sites", "regions", "classes"


def _offered(document: Document) -> dict[Places | str, str]:
    offered: dict[Places | str, str] = {}
    if document.sites:
        offered[Places(document.sites)] = f"The {counted(len(document.sites), 'loaded site')}"
    if document.regions:
        offered[Places(regions=document.regions)] = f"All {len(document.regions):,} regions"
    if document.region:
        offered[Places(regions=(document.region,))] = f"The region “{document.region.name}”"
    if document.marked:
        offered[Places(document.marked)] = f"The picked and pinned places ({len(document.marked)})"
    return offered | {_SITES_FILE: "Sites from a file…", _REGIONS_FILE: "Polygons from a file…"}


class ExtractForm:
    """Asks where, when and how, then for the files, and queues the table of the layer on the map."""

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        self._parent, self._bench, self._shown = parent, bench, on_the_map(bench)
        self.places = Choice(
            "Each gets a row for every date. Means are weighted by true area",
            lambda _: self._enable(),
            _offered(bench.document),
        )
        self.start, self.end = DayEdit("The first day"), DayEdit("The last day")
        self.start.show_day(self._shown.series.times[0].date())
        self.end.show_day(self._shown.series.times[-1].date())
        self.size = QSpinBox(minimum=1, maximum=51, singleStep=2, prefix="n = ", value=bench.document.plotted.size)
        self.size.setToolTip("The mean of n × n pixels at each site")
        classes = {None: "No", ClassMap(): "By the built-in land cover", _CLASSES_FILE: "By a raster of classes…"}
        self.classes = Choice("A row for each class within each site or region", lambda _: None, classes)
        self.screen = check("Leave out snow, cloud and failures", "As the product's flags mark them", lambda _: None)
        self._enable()

    def _enable(self) -> None:
        chosen = self.places.value
        self.size.setEnabled(chosen.sites is not None if isinstance(chosen, Places) else chosen == _SITES_FILE)

    def ask(self) -> None:
        """Shows the form. Giving up at any question does nothing."""
        shown, parent = self._shown, self._parent
        fields = form(
            ("Series", prose(" · ".join(filter(None, [shown.series.label, shown.style.layer])))),
            *([("Filter", prose(shown.style.filter))] if shown.style.filter else []),
            ("Places", self.places),
            ("Dates", row(self.start, self.end)),
            ("Square", self.size),
            ("Split by class", self.classes),
            ("Flags", self.screen),
        )
        if not asking.confirmed(parent, _TITLE, fields):
            return
        # The form's widgets go when the next question is asked.
        places, classes, period = self.places.value, self.classes.value, (self.start.day, self.end.day)
        size, screen = self.size.value(), self.screen.isChecked()
        if places == _SITES_FILE:
            places = (path := asking.file(parent, "Open sites", asking.SITES)) and Places(path)
        elif places == _REGIONS_FILE:
            places = (path := asking.file(parent, "Open polygons", asking.VECTORS)) and Places(regions=path)
        if places and classes == _CLASSES_FILE:
            if not (path := asking.file(parent, "Open a raster of classes")):
                return
            classes = ClassMap(path)
        if places and (output := asking.new_file(parent, "Save the table", shown.series.product, [".csv"])):
            start_extraction(self._bench, places, output, period, size, classes, screen)

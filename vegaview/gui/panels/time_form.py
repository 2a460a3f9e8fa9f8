"""The form of the operations through time."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.analysis.operations import OPERATIONS
from vegaview.grid.regions import Region
from vegaview.gui.widgets.controls import Choice, DayEdit, form, holder, row
from vegaview.gui.widgets.option_form import OptionFields
from vegaview.gui.widgets.source_choice import SourceChoice
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.series.refs import SeriesRef
from vegaview.workbench.workbench import Workbench


class TimeForm(QWidget):
    """A source, its dates, area and filter, and the options of one operation at a time."""

    def __init__(self, bench: Workbench, changed: Callable[[], object]) -> None:
        super().__init__()
        self._bench, self._changed, self._operation = bench, changed, next(iter(OPERATIONS))
        self.source = SourceChoice(bench, changed)
        self.dates = Choice("Which dates to use", self._dates_chosen, {False: "All", True: "From … to …"})
        self.start, self.end = DayEdit("The first day", changed), DayEdit("The last day", changed)
        self._days = holder(row(self.start, self.end))
        self.area = Choice("Where to compute", lambda _: changed())
        self.expression = QLineEdit(placeholderText="none")
        self.expression.setToolTip("Only values that meet it are used. It is written like the Display panel's filter")
        self.expression.textEdited.connect(lambda _: changed())
        self._rows = form(
            ("Series", self.source.series), ("Layer", self.source.layer), ("Dates", self.dates), ("Area", self.area),
            ("Filter", self.expression),
        )  # fmt: skip
        self._rows.insertRow(3, self._days)
        self._rows.setRowVisible(self._days, False)
        self.options = {name: OptionFields(self._rows, each.options, changed) for name, each in OPERATIONS.items()}
        self.setLayout(self._rows)

    def _dates_chosen(self, some: bool) -> None:
        self._show_days(some)
        self._changed()

    def _show_days(self, some: bool) -> None:
        self.dates.show_value(some)
        self._rows.setRowVisible(self._days, some)
        if series := self._bench.find(self.source.series.value):
            self.start.show_day(series.times[0].date())
            self.end.show_day(series.times[-1].date())

    def _offer_areas(self, chosen: Region | None) -> None:
        regions = filter(None, [*self._bench.document.regions, chosen])
        self.area.offer({None: "The whole grid", **{each: each.name for each in regions}}, chosen)

    def offer(self) -> None:
        """Lists the open series and the regions anew."""
        self.source.offer()
        self._offer_areas(self.area.value if self.area.value in self._bench.document.regions else None)

    def show_operation(self, operation: str, advanced: bool) -> None:
        """Shows the rows of one operation."""
        self._operation = operation
        for name, fields in self.options.items():
            fields.show_rows(name == operation, name == operation and advanced)

    def show_source(self, ref: SeriesRef | None, layer: str | None, expression: str) -> None:
        """Turns to a series as the map shows it."""
        if ref != self.source.series.value:
            self._show_days(False)
        self.source.show(ref, layer)
        self.expression.setText(expression)

    def show_recipe(self, ref: ThroughTimeRef) -> None:
        """Fills every field from a recipe."""
        self.show_source(ref.source, ref.layer, ref.expression)
        self._show_days(bool(ref.start or ref.end))
        self.start.show_day(ref.start or self.start.day)
        self.end.show_day(ref.end or self.end.day)
        self._offer_areas(ref.region)
        self.options[ref.operation].show_values(ref.options.given())

    def recipe(self) -> ThroughTimeRef:
        """What the fields describe. Raises VegaviewError."""
        options = OPERATIONS[self._operation].checked(self.options[self._operation].values())
        start, end = (self.start.day, self.end.day) if self.dates.value else (None, None)
        return ThroughTimeRef(
            self.source.series.value,
            self._operation,
            options,
            layer=self.source.layer.value,
            start=start,
            end=end,
            region=self.area.value,
            expression=self.expression.text().strip(),
        )

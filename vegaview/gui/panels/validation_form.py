"""What to validate: candidate, references, sites, period and the protocol's settings."""

from datetime import timedelta
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QListWidget, QListWidgetItem, QSpinBox, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.dialogs.table_dialog import GROUND, ask_table
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import Choice, DayEdit, button, check, column, form, heading, row
from vegaview.io.tables.records import Records
from vegaview.io.tables.table import TableOptions
from vegaview.product.requirements import ACCURACY
from vegaview.product.variables import VARIABLES
from vegaview.series.series import Series
from vegaview.validation.protocol_options import Options
from vegaview.validation.settings_file import Input, Validation

_MARGIN = timedelta(Options.ground_days)  # ground data just outside the candidate's dates still match


class FileChoice(Choice):
    """No file, the one that was chosen, or another."""

    def __init__(self, tip: str, nothing: str, kinds: str = "All files (*)") -> None:
        super().__init__(tip, self._chosen)
        self._nothing, self._kinds = nothing, kinds
        self.path: Path | None = None
        self._chosen("")

    def _chosen(self, choice: str) -> None:
        if choice != "own":
            self.path = asking.file(self, self.toolTip(), self._kinds) if choice else None
        own = {"own": self.path.name} if self.path else {}
        self.offer({"": self._nothing, **own, "ask": "From a file…"}, "own" if own else "")


class ValidationForm(QWidget):
    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, project.state
        self._sources: dict[str, Series | Records] = {}
        self.candidate = Choice("The series or table to validate", lambda _: self._offer_references())
        self.references = QListWidget()
        self.references.setToolTip("Tick any number of products or ground tables")
        self.references.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.references.setMinimumHeight(90)
        self.sites = FileChoice("A site table, such as LANDVAL", "The tables' own, or a sample", asking.TABLES)
        self.classes = FileChoice("A land-cover raster to group the values by", "Built-in (IGBP)")
        self.burnt = FileChoice("A dated raster of burn days, or a mask of burnt pixels", "None")
        self.start, self.end = DayEdit("The first day"), DayEdit("The last day")
        self.requirements = Choice("The requirement levels", lambda _: None)
        self.support_days = QSpinBox(minimum=1, maximum=366, value=Options.support_days, suffix=" days")
        self.ground_days = QSpinBox(maximum=366, value=int(Options.ground_days), prefix="± ", suffix=" days")
        self.finest_km, self.ground_km = (
            QDoubleSpinBox(decimals=1, minimum=0.1, maximum=500, value=km, suffix=" km")
            for km in (Options.finest_km, Options.ground_km)
        )
        self.screen_box = check(
            "Apply each product's quality screen", "Leave out what the flags reject", lambda _: None, True
        )
        adders = row(
            button("Add files…", "Open products or GBOV zips", lambda: project.open(asking.files(self, "Open"))),
            button("Add a table…", "Open ground data, choosing its columns", self.add_table),
        )
        fields = form(
            ("Sites", self.sites), ("From", self.start), ("To", self.end), ("Levels", self.requirements),
            ("Products", row(self.finest_km, self.support_days)), ("Ground", row(self.ground_km, self.ground_days)),
            ("Classes", self.classes), ("Burnt area", self.burnt),
        )  # fmt: skip
        self.setLayout(
            column(
                heading("Candidate"),
                self.candidate,
                heading("References"),
                self.references,
                adders,
                fields,
                self.screen_box,
            )
        )
        self._state.watch(self._refresh, "catalogue")
        self._refresh()

    def add_table(self) -> None:
        if path := asking.file(self, "Open ground data", asking.TABLES):
            ask_table(self, self._project, path, GROUND, lambda options: self._project.open([path], options))

    def _refresh(self) -> None:
        catalogue, before = self._state.catalogue, self.candidate.value
        self._sources = {each.id: each for each in catalogue.everything if each.product in VARIABLES}
        self.candidate.offer({key: each.label for key, each in self._sources.items()}, before or self._state.series_id)
        self._offer_references(keep_period=self.candidate.value == before)

    def _ticked(self) -> list[str]:
        items = map(self.references.item, range(self.references.count()))
        return [item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked]

    def _offer_references(self, keep_period: bool = False) -> None:
        candidate, ticked = self._sources.get(self.candidate.value), self._ticked()
        self.references.clear()
        if candidate is None:
            return
        for key, each in self._sources.items():
            if each.product == candidate.product and each is not candidate:
                item = QListWidgetItem(each.label.partition(" · ")[2], self.references)
                item.setData(Qt.ItemDataRole.UserRole, key)
                item.setCheckState(Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)
        self.requirements.offer({name: name for name, levels in ACCURACY.items() if candidate.product in levels})
        if not keep_period:
            dates = (
                candidate.times
                if isinstance(candidate, Series)
                else [candidate.time.min().item(), candidate.time.max().item()]
            )
            self.start.show_day(dates[0].date() - _MARGIN)
            self.end.show_day(dates[-1].date() + _MARGIN)

    def _input(self, source: Series | Records) -> Input:
        if isinstance(source, Series):
            return Input(self._project.roots_of(source), (source.id,))
        return Input((source.path,), table=self._state.table_options.get(source.path, TableOptions()))

    def validation(self) -> tuple[Validation, list[str]]:
        """With the ids of the candidate and the references."""
        keys = [self.candidate.value, *self._ticked()]
        if keys[0] not in self._sources:
            raise VegaviewError("open FVC, LAI or FAPAR to validate first")
        candidate, *references = (self._input(self._sources[key]) for key in keys)
        options = Options(
            self._sources[keys[0]].product, self.support_days.value(), self.finest_km.value(), self.ground_km.value(),
            float(self.ground_days.value()), screen=self.screen_box.isChecked(), requirements=self.requirements.value,
        )  # fmt: skip
        sites = Input((self.sites.path,)) if self.sites.path else None
        return Validation(
            candidate,
            tuple(references),
            sites,
            options,
            self.start.day,
            self.end.day,
            self.classes.path,
            self.burnt.path,
        ), keys

"""What to validate: candidate, references, sites, period and the protocol's settings."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QListWidget, QListWidgetItem, QSpinBox, QWidget

from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.dialogs.table_dialog import open_ground_table
from vegaview.gui.widgets.controls import Choice, DayEdit, button, check, column, form, heading, row
from vegaview.gui.widgets.fold import Fold
from vegaview.io.tables.records import Records
from vegaview.product.requirements import ACCURACY
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import table_ref
from vegaview.series.refs import SeriesRef, TableRef
from vegaview.series.series import Series
from vegaview.validation.protocol_options import Options
from vegaview.validation.settings_file import Input, Validation
from vegaview.workbench import queries
from vegaview.workbench.workbench import Workbench

Key = SeriesRef | TableRef
_MARGIN = timedelta(Options.ground_days)  # ground data just outside the candidate's dates still match


class FileChoice(Choice):
    """A choice between no file, the one that was chosen, and another."""

    def __init__(self, tip: str, nothing: str, kinds: str = "All files (*)") -> None:
        super().__init__(tip, self._chosen)
        self._nothing, self._kinds = nothing, kinds
        self.path: Path | None = None
        self.forget()

    def forget(self) -> None:
        """Goes back to no file."""
        self._chosen("")

    def _chosen(self, choice: str) -> None:
        if choice != "own":
            self.path = asking.file(self, self.toolTip(), self._kinds) if choice else None
        own = {"own": self.path.name} if self.path else {}
        self.offer({"": self._nothing, **own, "ask": "From a file…"}, "own" if own else "")


class ValidationForm(QWidget):
    """The form beside the validation's results."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._sources: dict[Key, Series | Records] = {}
        self._references: list[Key] = []
        self.candidate = Choice("The series or table to validate", lambda _: self._offer_references())
        self.references = QListWidget()
        self.references.setToolTip("Tick any number of products or ground tables")
        self.references.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.references.setFixedHeight(130)
        self.sites = FileChoice("A table or vector file of sites", "The tables' own, or a sample", asking.SITES)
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
            button("Add files…", "Open products or GBOV zips", lambda: bench.open(asking.files(self, "Open"))),
            button("Add a table…", "Open ground data, choosing its columns", lambda: open_ground_table(self, bench)),
        )
        fields = form(("Sites", self.sites), ("From", self.start), ("To", self.end))
        protocol = form(
            ("Levels", self.requirements), ("Products", row(self.finest_km, self.support_days)),
            ("Ground", row(self.ground_km, self.ground_days)), ("Classes", self.classes), ("Burnt area", self.burnt),
        )  # fmt: skip
        self.protocol = Fold("Matching, levels and classes", protocol, self.screen_box)
        sources = heading("Candidate"), self.candidate, heading("References"), self.references, adders
        self.setLayout(column(*sources, fields, self.protocol, None))
        bench.watch(
            self._refresh,
            lambda: (bench.catalogue, bench.document.derived, bench.document.draft.preview and bench.compared),
        )
        bench.cleared.connect(self._forget_files)
        self._refresh()

    def _forget_files(self) -> None:
        for choice in (self.sites, self.classes, self.burnt):
            choice.forget()

    def _refresh(self) -> None:
        bench, before = self._bench, self.candidate.value
        previews = [layer.series for layer in bench.compared if layer.series.computed]
        found: dict[Key, Series | Records] = {each.ref: each for each in [*bench.listed, *previews]}
        found |= {table_ref(each): each for each in bench.catalogue.tables}
        self._sources = {key: each for key, each in found.items() if each.product in VARIABLES}
        chosen = before if before in self._sources else bench.document.view.first.series
        self.candidate.offer({key: each.label for key, each in self._sources.items()}, chosen)
        self._offer_references(keep_period=self.candidate.value == before)

    def _ticked(self) -> list[Key]:
        states = [self.references.item(at).checkState() for at in range(self.references.count())]
        return [key for key, state in zip(self._references, states, strict=True) if state == Qt.CheckState.Checked]

    def _offer_references(self, keep_period: bool = False) -> None:
        candidate, ticked = self._sources.get(self.candidate.value), self._ticked()
        self.references.clear()
        known, self._references = self._references, []
        if candidate is None:
            return
        for key, each in self._sources.items():
            if each.product == candidate.product and each is not candidate:
                item = QListWidgetItem(each.label.partition(" · ")[2], self.references)
                item.setToolTip(each.label)
                is_new_ground = key not in known and isinstance(each, Records) and each.pixel_km is None
                item.setCheckState(Qt.CheckState.Checked if key in ticked or is_new_ground else Qt.CheckState.Unchecked)
                self._references.append(key)
        self.requirements.offer({name: name for name, levels in ACCURACY.items() if candidate.product in levels})
        if keep_period:
            return
        if isinstance(candidate, Series):
            first, last = candidate.times[0], candidate.times[-1]
        else:
            first, last = candidate.time.min().item(), candidate.time.max().item()
        self.start.show_day(first.date() - _MARGIN)
        self.end.show_day(last.date() + _MARGIN)

    def validation(self) -> tuple[Callable[[], Validation], list[Key]]:
        """The work of making the validation that the form describes; and its candidate and references."""
        keys = [self.candidate.value, *self._ticked()]
        if keys[0] not in self._sources:
            raise VegaviewError("open FVC, LAI or FAPAR to validate first")
        inputs = queries.validation_inputs(self._bench, [self._sources[key] for key in keys])
        options = Options(
            variable=self._sources[keys[0]].product,
            support_days=self.support_days.value(),
            finest_km=self.finest_km.value(),
            ground_km=self.ground_km.value(),
            ground_days=float(self.ground_days.value()),
            screen=self.screen_box.isChecked(),
            requirements=self.requirements.value,
        )
        sites = Input((self.sites.path,)) if self.sites.path else None
        asked = Validation(
            Input(()), (), sites, options, self.start.day, self.end.day, self.classes.path, self.burnt.path
        )

        def named() -> Validation:
            candidate, *references = inputs()
            return replace(asked, candidate=candidate, references=tuple(references))

        return named, keys

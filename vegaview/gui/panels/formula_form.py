"""The form of a formula over named series and layers."""

import contextlib
from collections.abc import Callable
from dataclasses import asdict

from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.analysis.operations import CORRELATION, FLAGS, Option
from vegaview.base.errors import VegaviewError
from vegaview.gui.widgets.controls import Choice, column, form, holder
from vegaview.gui.widgets.option_form import OptionFields
from vegaview.gui.widgets.source_choice import SourceChoice
from vegaview.processing.calc.formula import BUILT_IN, LONGEST_GAP_DAYS, Formula
from vegaview.processing.calc.formula_series import CalcRef, Term
from vegaview.workbench.selection import same_kind
from vegaview.workbench.workbench import Workbench

_HELP = (
    "Each name gets a row below, where you say which series and layer it means.\n"
    "There are + - * / ^, comparisons, and, or, not, and the functions abs, sqrt,\n"
    "exp, log, log10, sin, cos, tanh, min, max, mean, clip and where.\n"
    "a.error and a.snow are the error and a flag of a. Built in are lat, lon, area, year, month and doy."
)
_OPTIONS = (
    Option(
        "within", "Match within", "how far apart two matched dates may be", "number", high=LONGEST_GAP_DAYS,
        unit="days", unset="half a step", advanced=True,
    ),
    Option(
        "resampling", "Finer grids", "how a finer grid reaches that of the result", "choice", "auto",
        (("auto", "Average, unless classes"), ("mean", "Average"), ("nearest", "Nearest pixel")), advanced=True,
    ),
    CORRELATION,
    FLAGS,
)  # fmt: skip


class _NameRow(QWidget):
    """What one name stands for."""

    def __init__(self, bench: Workbench, changed: Callable[[], object]) -> None:
        super().__init__()
        self.source = SourceChoice(bench, changed)
        self.date = Choice("Which of its dates goes with each date of the result", lambda _: changed())
        self._bench = bench
        self.source.series.currentIndexChanged.connect(lambda _: self.offer_dates())
        self.setLayout(column(self.source.series, self.source.layer, self.date))

    def offer_dates(self) -> None:
        series = self._bench.find(self.source.series.value)
        dates = {time: f"Always {time:%Y-%m-%d}" for time in series.times} if series else {}
        self.date.offer({None: "The matching date", **dates})


class FormulaForm(QWidget):
    """A formula, with a row for each name in it."""

    def __init__(self, bench: Workbench, changed: Callable[[], object]) -> None:
        super().__init__()
        self._bench, self._changed = bench, changed
        self.text, self.name = QLineEdit(placeholderText="LAI / FVC"), QLineEdit(placeholderText="calc")
        self.units, self.expression = QLineEdit(placeholderText="none"), QLineEdit(placeholderText="none")
        self.text.setToolTip(_HELP)
        self.name.setToolTip("The name of the result. FVC, LAI or FAPAR make it that product")
        self.units.setToolTip("The units of the result")
        self.expression.setToolTip("A filter, for each input that has what it names")
        self.like = Choice("The input that gives the result its grid and its dates", lambda _: changed())
        self.text.textChanged.connect(lambda _: self._follow_names())
        for edit in (self.text, self.name, self.units, self.expression):
            edit.textEdited.connect(lambda _: changed())
        self.rows: dict[str, _NameRow] = {}
        self._names = form()
        rest = form(("Name", self.name), ("Units", self.units), ("Grid, dates", self.like), ("Filter", self.expression))
        self.options = OptionFields(rest, _OPTIONS, changed)
        self.setLayout(column(form(("Formula", self.text)), holder(self._names), rest))
        self._follow_names()

    def _follow_names(self) -> None:
        """Rows are kept once made, so that a choice outlasts the half-typed formulas on the way to the next."""
        names = []
        with contextlib.suppress(VegaviewError):
            names = [name for name in Formula(self.text.text()).names if name.lower() not in BUILT_IN]
        if self.text.text().strip() and not names:
            return
        for name in names:
            if name.lower() not in self.rows:
                self._add_row(name)
        for key, each in self.rows.items():
            self._names.setRowVisible(each, key in map(str.lower, names))
        self.like.offer({"": "Automatic", **{name: f"Like {name}" for name in names}})

    def _add_row(self, name: str) -> None:
        """A product's name means that product, and any other the series on the map or its layer of that name."""
        bench, series = self._bench, self._bench.chosen
        self.rows[name.lower()] = added = _NameRow(bench, self._changed)
        self._names.addRow(f"{name} is", added)
        product = next((each.product for each in bench.catalogue.series if each.product.lower() == name.lower()), None)
        if series and product:
            series = same_kind(bench.catalogue, series, product)
        added.source.show(series.ref if series else None, guess="" if product else name)
        added.offer_dates()

    def offer(self) -> None:
        """Lists the open series anew."""
        for each in self.rows.values():
            each.source.offer()
            each.offer_dates()

    def show_recipe(self, ref: CalcRef) -> None:
        """Fills every field from a recipe."""
        formula = ref.formula
        texts = formula.text, formula.name, formula.units, ref.expression
        for edit, text in zip((self.text, self.name, self.units, self.expression), texts, strict=True):
            edit.setText(text)
        self.like.show_value(formula.like)
        self.options.show_values(asdict(formula))
        for term in ref.terms:
            if shown := self.rows.get(term.name.lower()):
                shown.source.show(term.series, term.layer)
                shown.offer_dates()
                shown.date.show_value(term.time)

    def recipe(self) -> CalcRef:
        """What the fields describe. Raises VegaviewError."""
        text, name, units = (edit.text().strip() for edit in (self.text, self.name, self.units))
        if not text:
            raise VegaviewError("type a formula, such as LAI / FVC or where(a > 2, a, nan)")
        formula = Formula(text, name or "calc", units, self.like.value, **self.options.values())
        rows = {name: self.rows[name.lower()] for name in formula.names if name.lower() not in BUILT_IN}
        terms = (Term(name, r.source.series.value, r.source.layer.value, r.date.value) for name, r in rows.items())
        return CalcRef(formula, tuple(terms), self.expression.text().strip())

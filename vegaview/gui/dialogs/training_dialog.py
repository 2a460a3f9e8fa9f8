"""Trains endmembers, and shows their samples and ellipses."""

from dataclasses import fields, replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QListWidget, QListWidgetItem, QSpinBox, QWidget

from vegaview.algorithms.vega.mixtures import Purity
from vegaview.base import limits
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.gui.dialogs import asking
from vegaview.gui.dialogs.table_dialog import ask_table
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import Choice, button, column, form, prose, row, scrolling, sentence
from vegaview.io.tables.table import TableOptions
from vegaview.processing import training
from vegaview.processing.request import Request
from vegaview.render.retrieval_charts import training_charts
from vegaview.workbench import edits
from vegaview.workbench.showing import pending_request
from vegaview.workbench.workbench import Workbench

_SOURCES = {
    "cover": "Land cover and purity rules",
    "polygons": "Regions on the map",
    "table": "A table of spectra…",
    "product": "Calibration to an FVC product",
}
_START = "Rasters are read from the Reprocess panel's input."
_RULES = ("Soil: NDVI above", "and below", "SWIR/NIR above", "NIR above", "Vegetation: NDVI above", "NIR above")


class TrainingDialog(QDialog):
    """The window for training. Rasters are those of the Reprocess panel's input, region and dates."""

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent)
        self._bench = bench
        self._table: tuple[Path, TableOptions] | None = None
        self.trained: training.Trained | None = None
        self.setWindowTitle("Train endmembers")
        self.source = Choice("Where the samples come from", self._source_chosen, _SOURCES)
        self.product = Choice("The FVC to reproduce", lambda _: None)
        self.soil, self.vegetation = QListWidget(), QListWidget()
        self.counts = [QSpinBox(maximum=limits.COMPONENTS) for _ in range(2)]
        for box in self.counts:
            box.setSpecialValueText("by BIC")
        self.sigma = QDoubleSpinBox(decimals=3, minimum=0.001, maximum=1, singleStep=0.01, value=training.Fitting.sigma)
        self.seed = QSpinBox(maximum=10**9)
        self._purity = {
            f.name: QDoubleSpinBox(minimum=-1, maximum=3, singleStep=0.01, value=getattr(Purity, f.name))
            for f in fields(Purity)
        }
        self._form = form(
            ("Samples", self.source),
            ("Product", self.product),
            ("Bare soil", self.soil),
            ("Vegetation", self.vegetation),
            *(zip(_RULES, self._purity.values(), strict=True)),
            ("Soil components", self.counts[0]),
            ("Vegetation components", self.counts[1]),
            ("σ", self.sigma),
            ("Seed", self.seed),
        )
        self.train_button = button("Train", "Fit the mixtures in the background", self.start)
        self.save_button = button(
            "Save and use…", "Write the endmember file, and retrieve with it from now on", self.save
        )
        self.save_button.setEnabled(False)
        self.report, self.charts = prose(_START), ChartGrid(2, 280)
        layout = row(
            column(self._form, None, row(self.train_button, self.save_button)),
            scrolling(column(self.report, self.charts, None)),
            margin=10,
        )
        layout.setStretch(0, 2)
        layout.setStretch(1, 4)
        self.setLayout(layout)
        self.resize(1020, 620)
        bench.watch(self._refresh, lambda: (bench.catalogue, bench.document.regions))
        self._refresh()
        self._source_chosen("cover")

    def forget(self) -> None:
        """Drops the table and the result."""
        self._table, self.trained = None, None
        self.report.setText(_START)
        self.charts.show_charts([])
        self.save_button.setEnabled(False)

    def _refresh(self) -> None:
        self.product.offer({each.ref: each.label for each in self._bench.catalogue.series if each.product == "FVC"})
        for listing in (self.soil, self.vegetation):
            ticked = {listing.item(at).text() for at in _ticked(listing)}
            listing.clear()
            for region in self._bench.document.regions:
                QListWidgetItem(region.name, listing).setCheckState(
                    Qt.CheckState.Checked if region.name in ticked else Qt.CheckState.Unchecked
                )

    def _source_chosen(self, source: str) -> None:
        self._form.setRowVisible(self.product, source == "product")
        for listing in (self.soil, self.vegetation):
            self._form.setRowVisible(listing, source == "polygons")
        for box in self._purity.values():
            self._form.setRowVisible(box, source in ("cover", "table"))
        if source == "table" and (path := asking.file(self, "Open a table of spectra", asking.TABLES)):
            ask_table(
                self,
                self._bench,
                path,
                ("red", "nir", "swir", "class"),
                lambda options: setattr(self, "_table", (path, options)),
            )

    def start(self) -> None:
        """Queues the fit that the form describes."""
        source, table, bench, series = self.source.value, self._table, self._bench, None
        soil_counts, vegetation_counts = (
            range(box.value(), box.value() + 1) if box.value() else usual
            for box, usual in zip(
                self.counts, (training.Fitting.soil_counts, training.Fitting.vegetation_counts), strict=True
            )
        )
        purity = Purity(**{name: box.value() for name, box in self._purity.items()})
        fitting = training.Fitting(soil_counts, vegetation_counts, self.sigma.value(), self.seed.value(), purity)
        soil, green = (
            [bench.document.regions[at] for at in _ticked(listing)] for listing in (self.soil, self.vegetation)
        )
        official = bench.catalogue.find(self.product.value)
        try:
            request = Request((), bench.document.draft.settings)
            if source != "table":
                request, series = pending_request(bench.document, bench.catalogue, every_date=True)
        except VegaviewError as error:
            self.report.setText(sentence(str(error)))
            return
        if self in self._bench.other_results and not asking.may_discard(self, [self._bench.other_results[self]]):
            return

        def work(progress: Progress) -> training.Trained:
            if source == "table" and table:
                return training.from_table(*table, request, fitting, progress)
            own = series and series.between(request.start, request.end)
            if source == "table" or not own or not own.frames or (source == "product" and not official):
                raise VegaviewError(
                    "choose a table, or open input files with dates in the period (and FVC to calibrate to)"
                )
            if source == "product" and official:
                return training.from_product(own, official, request, fitting, progress)
            if source == "polygons":
                return training.from_polygons(own, soil, green, request, fitting, progress)
            return training.from_land_cover(own, request, fitting, progress)

        self.report.setText("Training…")
        self._bench.tasks.start(
            "queue", work, self._show, "Training", failed=lambda error: self.report.setText(sentence(str(error)))
        )

    def _show(self, trained: training.Trained) -> None:
        self.trained, self._bench.other_results[self] = trained, "the trained endmembers"
        self.report.setText(". ".join(map(sentence, trained.report())) + ".")
        self.charts.show_charts(training_charts(trained))
        self.save_button.setEnabled(True)

    def save(self) -> None:
        """Writes the endmembers to a file, and retrieves with them from then on."""
        if self.trained and (path := asking.new_file(self, "Save endmembers", "endmembers", [".toml"])):
            members = replace(self.trained.endmembers, origin=path)

            def use(_: None) -> None:
                self._bench.other_results.pop(self, None)
                self._bench.apply(edits.change_settings(lambda settings: replace(settings, endmembers=members)))
                self._bench.told.emit(f"Saved {path}. Retrievals now use these endmembers.")

            self._bench.tasks.start("files", lambda _: members.save(path), use)


def _ticked(listing: QListWidget) -> list[int]:
    return [at for at in range(listing.count()) if listing.item(at).checkState() == Qt.CheckState.Checked]

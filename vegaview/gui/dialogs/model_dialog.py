"""Trains a model on the user's field plots or priors, and shows how it does on cases that it did not see."""

import html
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.learned import model_file
from vegaview.algorithms.learned.learned_parameters import Priors
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.reading.needs import AUTO_SENSOR
from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign
from vegaview.base.progress import Progress
from vegaview.gui.dialogs import asking
from vegaview.gui.dialogs.table_dialog import ask_table
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import QUIET, Choice, RichText, button, column, form, prose, row, scrolling, sentence
from vegaview.io.tables.table import TableOptions, read_table
from vegaview.processing import model_training
from vegaview.processing.model_training import TrainedModel
from vegaview.processing.plot_table import plots_in, with_field_columns
from vegaview.processing.settings import Settings
from vegaview.render.retrieval_charts import model_charts
from vegaview.workbench import edits
from vegaview.workbench.workbench import Workbench

_SOURCES = {"field": "My field plots", "prosail-gp": "Simulations with my priors"}
_HELP = {
    "field": "Choose a table with a row for each plot: its red, NIR and SWIR reflectance, its site, and the LAI, FAPAR "
    "or FVC that was measured. It needs 20 plots or more. The result is stated for sites that the fit did not see.",
    "prosail-gp": "Choose the PROSAIL process in the Reprocess panel, and set its priors there. Training here tests "
    "them on further simulations, and saves them as a model that you can pass on.",
}
_ROLES = ("red", "nir", "swir", "site", "lai", "fapar", "fvc", "weight")
_SCALES = {None: "From 0 to 1", 0.01: "In percent", 0.0001: "× 10,000"}
_KINDS = {None: "As the table says, else true", "true": "True", "effective": "Effective"}


class ModelDialog(QDialog):
    """The window for training the models of `field` and `prosail-gp`."""

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent)
        self._bench = bench
        self._table: tuple[Path, TableOptions] | None = None
        self.trained: TrainedModel | None = None
        self.setWindowTitle("Train a model")
        self.source = Choice("What the model learns from", self._source_chosen, _SOURCES)
        self.table_button = button("Choose…", "A table with a row for each plot", self._choose_table)
        sensors = {AUTO_SENSOR: "By the columns, else Sentinel-2"} | {key: each.title for key, each in SENSORS.items()}
        self.sensor = Choice("The sensor that measured the reflectance", lambda _: None, sensors)
        self.scale = Choice("How the table states reflectance", lambda _: None, _SCALES)
        self.lai_kind = Choice("Effective LAI does not allow for the clumping of leaves", lambda _: None, _KINDS)
        self._form = form(
            ("Learn from", self.source),
            ("Table", self.table_button),
            ("Sensor", self.sensor),
            ("Reflectance", self.scale),
            ("Measured LAI", self.lai_kind),
        )
        self.train_button = button("Train", "Fit and test the model in the background", self.start)
        self.save_button = button("Save and use…", "Write the model file, and retrieve with it from now on", self.save)
        self.help, self.report, self.charts = prose(), RichText(), ChartGrid(2, 300)
        layout = row(
            column(self._form, self.help, None, row(self.train_button, self.save_button)),
            scrolling(column(self.report, self.charts, None)),
            margin=10,
        )
        layout.setSpacing(14)
        layout.setStretch(0, 2)
        layout.setStretch(1, 4)
        self.setLayout(layout)
        self.resize(1020, 540)
        self.forget()
        self._source_chosen("field")

    def forget(self) -> None:
        """Drops the table and the result."""
        self._table, self.trained = None, None
        self.table_button.setText("Choose…")
        self._say("The result will be shown here.")
        self.charts.show_charts([])
        self.save_button.setEnabled(False)

    def _say(self, text: str) -> None:
        self.report.setText(html.escape(sentence(text)))

    def _source_chosen(self, source: str) -> None:
        for widget in (self.table_button, self.scale, self.lai_kind):
            self._form.setRowVisible(widget, source == "field")
        self.help.setText(_HELP[source])

    def _choose_table(self) -> None:
        def chosen(options: TableOptions) -> None:
            assert path
            self._table = path, options
            self.table_button.setText(path.name.replace("&", "&&"))

        if path := asking.file(self, "Open a table of field plots", asking.TABLES):
            ask_table(self, self._bench, path, _ROLES, chosen, suggest=with_field_columns)

    def start(self) -> None:
        """Queues the fit that the form describes."""
        source, table, bench = self.source.value, self._table, self._bench
        bands, lai_kind = BandChoice(scale=self.scale.value), self.lai_kind.value
        if source == "field" and not table:
            self._say("Choose a table of plots first.")
            return
        if self in bench.other_results and not asking.may_discard(self, [bench.other_results[self]]):
            return
        settings = bench.document.draft.settings.with_algorithm(source).with_values({"sensor": self.sensor.value})

        def work(progress: Progress) -> TrainedModel:
            if source == "field" and table:
                return model_training.from_plots(plots_in(read_table(*table), settings, bands, lai_kind), progress)
            return model_training.from_priors(settings, progress)

        self._say("Training…")
        bench.tasks.start("queue", work, self._show, "Training", failed=self._fail)

    def _fail(self, error: VegaviewError) -> None:
        self._say(str(error))

    def _show(self, trained: TrainedModel) -> None:
        self.trained, self._bench.other_results[self] = trained, "the trained model"
        results = "".join(f"<p>{html.escape(line)}.</p>" for line in trained.results())
        notes = " ".join(f"{html.escape(sentence(note))}." for note in trained.notes)
        self.report.setText(f'{results}<p style="color:{QUIET}">{notes}</p>')
        self.charts.show_charts(model_charts(trained))
        self.save_button.setEnabled(True)

    def save(self) -> None:
        """Writes the model to a file, and retrieves with it from then on."""
        if not (self.trained and (path := asking.new_file(self, "Save the model", "model", [".npz"]))):
            return
        model = self.trained.model

        def write(_: Progress) -> None:
            refuse_foreign(path, model_file.FORMAT.encode())
            model_file.save_model(model, path)

        def with_model(settings: Settings) -> Settings:
            usual = {} if model.corrections else Priors().of_training()  # the file now holds the user's own
            return settings.with_algorithm(model.algorithm).with_values({**usual, "model": str(path)})

        def use(_: None) -> None:
            self._bench.other_results.pop(self, None)
            self._bench.apply(edits.change_settings(with_model))
            self._bench.told.emit(f"Saved {path}. Retrievals now use this model.")

        self._bench.tasks.start("files", write, use)

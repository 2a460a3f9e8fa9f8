"""What to retrieve: the input series, its bands where they must be asked for, the region and the dates."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.algorithms.bands import BandChoice, guess_bands
from vegaview.algorithms.brdf import BANDS
from vegaview.base.errors import VegaviewError
from vegaview.gui.dialogs import asking
from vegaview.gui.widgets.controls import Choice, DayEdit, column, form, holder, icon_button, row
from vegaview.io.conventions import names
from vegaview.processing.input_series import COMPOSITES, input_series, is_native, takes_band_choice
from vegaview.series.series import Series
from vegaview.workbench import edits
from vegaview.workbench.answers import band_answers
from vegaview.workbench.document import Draft
from vegaview.workbench.workbench import Workbench

_FORMATS = {None: "LSA SAF HDF5", "hdf5-bz2": "LSA SAF HDF5, bz2", "netcdf": "CF NetCDF", "geotiff": "GeoTIFF"}
_DATES = {"shown": "The date shown", "all": "All dates", "range": "From … to …"}


class InputForm(QWidget):
    """Shows and edits the document's draft. It holds no setting of its own."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._layers: list[str] = []
        self.source = Choice("The BRDF, reflectance or albedo series", lambda ref: bench.apply(edits.choose_input(ref)))
        self.region = Choice(
            "Draw a box or polygon on the map, or add a country in the Region panel",
            lambda region: bench.apply(edits.choose_region(region)),
        )
        self.draw_button = icon_button("box", "Draw a box on the map (B)", lambda: bench.use_tool("box"))
        self.dates = Choice("Which dates to retrieve", lambda _: self._dates_chosen(), _DATES)
        self.start, self.end = DayEdit("The first day", self._dates_chosen), DayEdit("The last day", self._dates_chosen)
        self.cadence = Choice(
            "From daily inputs, 10-day products are made on the 5th, 15th and 25th",
            lambda cadence: self._change(lambda draft: replace(draft, cadence=cadence)),
        )
        self.composites = Choice(
            "Version 3.0's composites; Tools > Make composites makes a file of them",
            lambda path: self._change(lambda draft: replace(draft, composites=path)),
        )
        self.format = Choice("The format of the products", lambda name: self._change(lambda d: replace(d, format=name)))
        self.target = Choice(
            "A long run is best written straight to its folder, where it can be resumed", self._choose_target
        )
        self.bands = {band: Choice(f"The layer that holds {band}", lambda _: self._bands_chosen()) for band in BANDS}
        self.scale, self.offset = QLineEdit(placeholderText="as stored"), QLineEdit(placeholderText="offset")
        for edit in (self.scale, self.offset):
            edit.setToolTip("Reflectance = stored number × scale + offset, such as 0.0001 and −0.1")
            edit.editingFinished.connect(self._bands_chosen)
        self._range, self._packing = holder(row(self.start, self.end)), holder(row(self.scale, self.offset))
        self._form = form(
            ("Input", self.source),
            *zip(("Red", "NIR", "SWIR"), self.bands.values(), strict=True),
            ("Scale", self._packing),
            ("Region", row(self.region, self.draw_button)),
            ("Dates", row(self.dates, self.cadence)),
            ("", self._range),
            ("Composites", self.composites),
        )
        self.output = form(("Format", self.format), ("Folder", self.target))
        """For the panel to place."""
        self.setLayout(column(self._form))
        bench.watch(self._read_layers, lambda: self.series)
        bench.watch(self._show, self._watched)
        self._read_layers()

    @property
    def series(self) -> Series | None:
        """The input."""
        return self._bench.find(self._bench.document.draft.source)

    def _watched(self) -> object:
        document = self._bench.document
        draft = {name: value for name, value in vars(document.draft).items() if name != "settings"}
        return self._bench.catalogue, draft, document.regions, document.region

    def _change(self, change: Callable[[Draft], Draft]) -> None:
        self._bench.apply(edits.change_draft("the run's setting", change))

    def _read_layers(self) -> None:
        series = self.series

        def layers(_: object) -> list[str]:
            assert series
            with series.frames[0].open() as scene:
                return list(scene.layers)

        def offer(found: list[str]) -> None:
            self._layers = found
            self._show()

        self._bench.tasks.cancel("bands")
        offer([])
        if series and takes_band_choice(series):
            self._bench.tasks.start("figures", layers, offer, key="bands")

    def _show(self) -> None:
        catalogue, document, series = self._bench.catalogue, self._bench.document, self.series
        draft = document.draft
        self.source.offer({each.ref: each.label for each in input_series(catalogue)}, draft.source)
        self.region.offer({None: "The whole grid", **{each: each.name for each in document.regions}}, document.region)
        files = [each.paths[0].absolute() for each in catalogue.files if each.product == COMPOSITES]
        self.composites.offer({None: "From the input's dates", **{path: path.name for path in files}}, draft.composites)
        folder = {draft.output: draft.output.name} if draft.output else {}
        self.target.offer({None: "Save later", **folder, "ask": "To a folder…"}, draft.output)
        self.dates.show_value(draft.dates)
        self._form.setRowVisible(self._range, draft.dates == "range")
        self._form.setRowVisible(self.composites, bool(files))
        self._show_bands(draft.bands_for(draft.source), asked=bool(series and takes_band_choice(series)))
        if series:
            self.start.show_day(draft.start or series.times[0].date())
            self.end.show_day(draft.end or series.times[-1].date())
            coarser = {names.TEN_DAY: names.TEN_DAY} if series.cadence == names.DAILY else {}
            self.cadence.offer({None: series.cadence or "as input", **coarser}, draft.cadence)
            self.format.offer(
                _FORMATS if is_native(series) else {None: "CF NetCDF", "geotiff": "GeoTIFF"}, draft.format
            )

    def _show_bands(self, chosen: BandChoice, asked: bool) -> None:
        guesses = guess_bands(self._layers) or [""] * len(BANDS)
        for (band, choice), guess in zip(self.bands.items(), guesses, strict=True):
            choice.offer({None: "Choose…", **{name: name for name in self._layers}}, getattr(chosen, band) or guess)
            self._form.setRowVisible(choice, asked)
        self._form.setRowVisible(self._packing, asked)
        for edit, value in ((self.scale, chosen.scale), (self.offset, chosen.offset)):
            edit.setText("" if value is None else f"{value:.10g}")

    def _dates_chosen(self) -> None:
        dates = self.dates.value
        start, end = (self.start.day, self.end.day) if dates == "range" else (None, None)
        self._change(lambda draft: replace(draft, dates=dates, start=start, end=end))

    def _bands_chosen(self) -> None:
        answers = {band: choice.value or "" for band, choice in self.bands.items()}
        try:
            bands = band_answers(BandChoice(), answers | {"scale": self.scale.text(), "offset": self.offset.text()})
            self._bench.apply(edits.choose_bands(bands))
        except VegaviewError as error:
            self._bench.warned.emit(str(error))
            self._show()

    def _choose_target(self, choice: object) -> None:
        if choice != self._bench.document.draft.output:
            folder = asking.folder(self, "Write the products to") if choice else None
            self._change(lambda draft: replace(draft, output=folder))
        self._show()

"""What to retrieve: the input series, its bands where they must be asked for, the region and the dates."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from vegaview.algorithms.bands import BandChoice, guess_bands
from vegaview.algorithms.brdf import BANDS
from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.gui.dialogs import asking
from vegaview.gui.shell.project import Project
from vegaview.gui.widgets.controls import Choice, DayEdit, column, form, holder, row
from vegaview.io.conventions import names
from vegaview.io.raster_info import BRDF
from vegaview.processing.plan import COMPOSITES, input_series, is_native
from vegaview.processing.request import Request
from vegaview.series.series import Series

_FORMATS = {"": "LSA SAF HDF5", "hdf5-bz2": "LSA SAF HDF5, bz2", "netcdf": "CF NetCDF", "geotiff": "GeoTIFF"}


class InputForm(QWidget):
    changed = Signal()

    def __init__(self, project: Project) -> None:
        super().__init__()
        self._project, self._state = project, (state := project.state)
        self._inputs: dict[str, Series] = {}
        self._described: Series | None = None
        self.output: Path | None = None
        self.source = Choice("The BRDF or reflectance series", lambda _: self._source_changed())
        self.region = Choice(
            "Draw a box or polygon on the map, or add a country in the Region tab", self._choose_region
        )
        self.dates = Choice(
            "Which dates to retrieve",
            lambda _: self._source_changed(),
            {"shown": "The date shown", "all": "All dates", "range": "From … to …"},
        )
        self.start, self.end = DayEdit("The first day", self.changed.emit), DayEdit("The last day", self.changed.emit)
        self.cadence = Choice(
            "From daily inputs, 10-day products are made on the 5th, 15th and 25th", lambda _: self.changed.emit()
        )
        self.composites = Choice(
            "Version 3.0's composites; Tools > Make composites makes a file of them", lambda _: self.changed.emit()
        )
        self.format = Choice("The format of the products", lambda _: self.changed.emit())
        self.target = Choice(
            "A long run is best written straight to its folder, where it can be resumed", self._choose_target
        )
        self.bands = {band: Choice(f"The layer that holds {band}", lambda _: self.changed.emit()) for band in BANDS}
        self.scale = QLineEdit(placeholderText="as stored; or 0.0001")
        self.scale.setToolTip("Reflectance = stored number × scale")
        self.scale.editingFinished.connect(self.changed)
        self._range = holder(row(self.start, self.end))
        self._form = form(
            ("Input", self.source),
            *((name, self.bands[band]) for band, name in zip(BANDS, ("Red", "NIR", "SWIR"), strict=True)),
            ("Scale", self.scale),
            ("Region", self.region),
            ("Dates", row(self.dates, self.cadence)),
            ("", self._range),
            ("Composites", self.composites),
            ("Output", row(self.format, self.target)),
        )
        self.setLayout(column(self._form))
        self._choose_target("")
        state.watch(self._refresh, "catalogue", "series_id")
        state.watch(self._show_regions, "regions", "region")
        self._refresh()
        self._show_regions()

    @property
    def series(self) -> Series | None:
        return self._inputs.get(self.source.value)

    def _refresh(self) -> None:
        """The input follows the map where the map shows one, or a product that was made like one."""
        catalogue, shown = self._state.catalogue, self._state.series
        self._inputs = {each.id: each for each in input_series(catalogue)}
        alike = [
            each
            for each in self._inputs.values()
            if shown and (each.cadence, each.region) == (shown.cadence, shown.region)
        ]
        alike = alike or [
            each
            for each in self._inputs.values()
            if shown and each.cadence == shown.cadence and each.id == self.source.value
        ]
        wanted = shown.id if shown and shown.id in self._inputs else alike[0].id if alike else None
        self.source.offer({key: each.label for key, each in self._inputs.items()}, wanted)
        files = {each.paths[0]: each.paths[0].name for each in catalogue.files if each.product == COMPOSITES}
        self.composites.offer({"": "From the input's dates", **files})
        self._source_changed()

    def _source_changed(self) -> None:
        series = self.series
        for widget in (*self.bands.values(), self.scale):
            self._form.setRowVisible(widget, bool(series and series.product != BRDF))
        self._form.setRowVisible(self._range, self.dates.value == "range")
        self._form.setRowVisible(self.composites, len(self.composites.values) > 1)
        if series and not (
            self._described and (self._described.id, self._described.period) == (series.id, series.period)
        ):
            self._described = series
            self.start.show_day(series.times[0].date())
            self.end.show_day(series.times[-1].date())
            self.cadence.offer(
                {"": series.cadence or "as input"}
                | ({names.TEN_DAY: names.TEN_DAY} if series.cadence == names.DAILY else {})
            )
            self.format.offer(_FORMATS if is_native(series) else {"": "CF NetCDF", "geotiff": "GeoTIFF"})
            if series.product != BRDF:
                self._project.bridge.start("figures", lambda p: _layers(series, p), self._offer_bands, key="bands")
        self.changed.emit()

    def _offer_bands(self, layers: list[str]) -> None:
        for choice, guess in zip(self.bands.values(), guess_bands(layers) or [""] * 3, strict=True):
            choice.offer({"": "Choose…"} | {name: name for name in layers}, guess)
        self.changed.emit()

    def _show_regions(self) -> None:
        regions, region = self._state.regions, self._state.region
        self.region.offer(
            {-1: "The whole grid"} | {at: each.name for at, each in enumerate(regions)},
            regions.index(region) if region in regions else -1,
        )
        self.changed.emit()

    def _choose_region(self, at: int) -> None:
        self._state.update(region=self._state.regions[at] if at >= 0 else None)

    def _choose_target(self, choice: str) -> None:
        if choice != "own":
            self.output = asking.folder(self, "Write the products to") if choice else None
        own = {"own": self.output.name} if self.output else {}
        self.target.offer({"": "Save later", **own, "ask": "To a folder…"}, "own" if own else "")
        self.changed.emit()

    def request(self, every_date: bool = False) -> Request:
        """Raises VegaviewError where the form is not complete."""
        series, frame = self.series, self._state.frame
        if series is None or frame is None:
            raise VegaviewError(
                "open BRDF (K012 and CK), MCD43 or reflectance files first: they are the retrieval's input"
            )
        day = series.on(frame.time).times[0].date()
        periods = {
            "shown": (None, None) if every_date else (day, day),
            "all": (None, None),
            "range": (self.start.day, self.end.day),
        }
        bands = BandChoice()
        if series.product != BRDF:
            try:
                scale = float(self.scale.text().replace(",", ".")) if self.scale.text().strip() else None
            except ValueError:
                scale = -1
            if scale is not None and not 0 < scale <= 1:
                raise VegaviewError("the scale must be a number above 0 and at most 1, such as 0.0001")
            red, nir, swir = (choice.value or None for choice in self.bands.values())
            bands = BandChoice(red, nir, swir, scale)
        start, end = periods[self.dates.value]
        words = (series.label.partition(" · ")[2],) * (len(self._inputs) > 1)
        return Request(
            self._project.roots_of(series), self._state.settings, self._state.region, start, end,
            self.cadence.value or None, words, bands, self.composites.value or None, self.format.value or None,
        )  # fmt: skip


def _layers(series: Series, progress: Progress) -> list[str]:
    with series.frames[0].open() as scene:
        return list(scene.layers)

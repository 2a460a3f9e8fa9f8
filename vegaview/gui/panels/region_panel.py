"""Regions, and their statistics weighted by true pixel area."""

import html
import re
from collections.abc import Callable
from dataclasses import replace

from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart, Mark
from vegaview.grid.coordinates import parse_angle
from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.panel import Panel
from vegaview.gui.widgets.chart_view import ChartGrid
from vegaview.gui.widgets.controls import (
    QUIET,
    Choice,
    RichText,
    button,
    check,
    column,
    html_table,
    icon_button,
    row,
    scrolling,
    sentence,
)
from vegaview.gui.widgets.fold import Fold, folds
from vegaview.io import builtin_maps
from vegaview.series.statistics import Statistics
from vegaview.workbench import edits, queries
from vegaview.workbench.workbench import Workbench


def typed_box(text: str) -> Region:
    """A box from typed west, south, east and north in degrees."""
    parts = re.split(r"[;\s]+|,\s+" if re.search(r"[;\s]", text.strip()) else ",", text.strip())
    angles = [parse_angle(part.rstrip(","), letters) for part, letters in zip(parts, ("EW", "NS") * 2, strict=False)]
    numbers = [angle for angle in angles if angle is not None]
    if len(parts) != 4 or len(numbers) != 4:
        raise VegaviewError(f"'{text[:60]}' is not a box: give west, south, east, north in degrees, as -10 35 5 44")
    return Region.box(*numbers)


class RegionPanel(Panel):
    """The Region panel. It measures the first layer on the map."""

    def __init__(self, bench: Workbench, zoom_to: Callable[[Region], None]) -> None:
        def watched() -> object:
            document = bench.document
            return bench.shown, document.view.time, document.region, document.regions, document.plotted.region

        def plot_mean(on: bool) -> None:
            bench.apply(edits.change_plotted(lambda plotted: replace(plotted, region=on)))

        super().__init__(bench, watched, wait=40)
        self._zoom_to = zoom_to
        self.found: Statistics | None = None
        tip = "The region for statistics, exports and runs"
        self.choice = Choice(tip, lambda region: bench.apply(edits.choose_region(region)))
        self.series = check("Mean through time, in the profile", "The area-weighted mean of every date", plot_mean)
        self.text, self.flags, self.charts = RichText(), RichText(), ChartGrid(1, 180)
        adders = row(
            button("Bounds…", "Type a box in degrees", self.add_bounds),
            button("Country…", "Choose a country", self.add_country),
            button("File…", "Polygons from a shapefile, GeoPackage, KML or GeoJSON", self.add_file),
        )
        zoom = icon_button(
            "fit", "Zoom to the region", lambda: bench.document.region and zoom_to(bench.document.region)
        )
        chosen = row(
            self.choice, zoom, icon_button("close", "Remove the region", lambda: bench.apply(edits.remove_region()))
        )
        self.numbers = RichText()
        self._flag_fold = Fold("Flags, by share of the area", self.flags)
        self._folds = folds(Fold("All statistics", self.numbers), self._flag_fold)
        self._folds.hide()
        parts = chosen, adders, self.text, self.charts, self.series, self._folds
        self.setLayout(column(scrolling(column(*parts, None, margin=8))))

    def _add(self, make: Callable[[], Region]) -> None:
        def added(region: Region) -> None:
            self.bench.apply(edits.add_regions(region))
            self._zoom_to(region)

        self.bench.tasks.start("files", lambda _: make(), added)

    def add_bounds(self) -> None:
        """Asks for a box, and adds it."""
        if text := asking.text(self, "Box", "West, south, east, north in degrees:"):
            self._add(lambda: typed_box(text))

    def add_country(self) -> None:
        """Asks for a country, and adds it."""
        if name := asking.one_of(self, "Country", "Country:", builtin_maps.country_names()):
            self._add(lambda: builtin_maps.country(name))

    def add_file(self) -> None:
        """Asks for a file of polygons, and adds them."""
        if path := asking.file(self, "Open polygons", asking.VECTORS):
            self.bench.open_vectors(path, self._zoom_to)

    def refresh(self) -> None:
        bench, document = self.bench, self.bench.document
        self.choice.offer({None: "No region", **{each: each.name for each in document.regions}}, document.region)
        self.series.setChecked(document.plotted.region)
        if document.region and bench.shown:
            work = queries.statistics(bench, document.region)
            bench.tasks.start("figures", work, self._show, failed=self._say, key="statistics")
        else:
            bench.tasks.cancel("statistics")
            self._say("Draw a box or a polygon on the map, or add a region here.")

    def _say(self, message: object) -> None:
        self.found = None
        self.text.setText(f'<p style="color:{QUIET}">{html.escape(sentence(str(message)))}</p>')
        self._folds.hide()
        self.charts.show_charts([])

    def _show(self, result: tuple[Statistics, str]) -> None:
        self.found, label = found, _ = result
        rows = [
            ("Area", f"{found.area:,.0f} km²" if found.area > 50 else f"{found.area:.3g} km²"),
            ("Pixels", f"{found.pixels:,}"),
        ]
        rows.append(
            ("With a value", f"{found.valid_pixels:,} ({found.valid_area / (found.area or 1):.1%} of the area)")
        )
        answer, notes = f"No pixel here has a value of {label}.", [f"{rows[0][1]}, weighted by area."]
        if found.step > 1:
            notes.append(f"One pixel in {found.step} × {found.step} was read.")
        if found.remark:
            notes.append(f"{sentence(found.remark).rstrip('.')}.")
        if found.histogram:
            names = {0: "Least", 5: "5 %", 50: "Median", 95: "95 %", 100: "Greatest"}
            numbers = {"Mean": found.mean, "Standard deviation": found.std, "Mean error": found.mean_error}
            numbers |= {names[rank]: value for rank, value in found.percentiles.items()}
            rows += [(name, f"{value:.4g}") for name, value in numbers.items() if value == value]
            share = found.valid_area / (found.area or 1)
            answer = f"{sentence(label)} averages {found.mean:.3g} here, over the {share:.0%} of the area with a value."
        self.text.setText(
            f'<div style="font-size:large; font-weight:600">{html.escape(answer)}</div>'
            f'<div style="color:{QUIET}">{html.escape(" ".join(notes))}</div>'
        )
        self.numbers.setText(html_table(rows))
        self._folds.show()
        shares = [(name, f"{share:.1%}") for name, share in found.flag_shares.items()]
        self.flags.setText(html_table(shares, numbers=True))
        self._flag_fold.setVisible(bool(shares))
        bars = found.histogram and Mark("bars", found.histogram[1], 100 * found.histogram[0] / found.valid_area)
        self.charts.show_charts([Chart("", label, "% of the area", [bars])] if bars else [])

"""Regions, and their statistics weighted by true pixel area."""

import html
import re
from collections.abc import Callable

from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart, Mark
from vegaview.base.progress import Progress
from vegaview.grid.coordinates import parse_angle
from vegaview.grid.regions import Region
from vegaview.gui.dialogs import asking
from vegaview.gui.panels.panel import Panel
from vegaview.gui.shell.project import Project
from vegaview.gui.shell.state import SHOWN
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
from vegaview.io import builtin_maps
from vegaview.io.vectors import read_region
from vegaview.series.statistics import Statistics, region_statistics


def typed_box(text: str) -> Region:
    parts = re.split(r"[;\s]+|,\s+" if re.search(r"[;\s]", text.strip()) else ",", text.strip())
    angles = [parse_angle(part.rstrip(","), letters) for part, letters in zip(parts, ("EW", "NS") * 2, strict=False)]
    numbers = [angle for angle in angles if angle is not None]
    if len(parts) != 4 or len(numbers) != 4:
        raise VegaviewError(f"'{text[:60]}' is not a box: give west, south, east, north in degrees, as -10 35 5 44")
    return Region.box(*numbers)


class RegionPanel(Panel):
    def __init__(self, project: Project, zoom_to: Callable[[Region], None]) -> None:
        super().__init__(project, *SHOWN, "region", "regions", "profile_region", wait=40)
        state, self._zoom_to = project.state, zoom_to
        self.found: Statistics | None = None
        self.choice = Choice(
            "The region for statistics, exports and runs",
            lambda at: state.update(region=state.regions[at] if at >= 0 else None),
        )
        self.series = check(
            "Mean through time, in the profile",
            "The area-weighted mean of every date",
            lambda on: state.update(profile_region=on),
        )
        self.text, self.flags, self.charts = RichText(), RichText(), ChartGrid(1, 180)
        adders = row(
            button("Bounds…", "Type a box in degrees", self.add_bounds),
            button("Country…", "Choose a country", self.add_country),
            button("GeoJSON…", "Read polygons from a file", self.add_file),
        )
        zoom = icon_button("fit", "Zoom to the region", lambda: state.region and zoom_to(state.region))
        chosen = row(self.choice, zoom, icon_button("close", "Remove the region", self.remove))
        self.setLayout(
            column(scrolling(column(chosen, adders, self.series, self.text, self.charts, self.flags, None, margin=8)))
        )

    def _add(self, make: Callable[[], Region]) -> None:
        def added(region: Region) -> None:
            self.state.add_region(region)
            self._zoom_to(region)

        self.bridge.start("files", lambda _: make(), added)

    def add_bounds(self) -> None:
        if text := asking.text(self, "Box", "West, south, east, north in degrees:"):
            self._add(lambda: typed_box(text))

    def add_country(self) -> None:
        if name := asking.one_of(self, "Country", "Country:", builtin_maps.country_names()):
            self._add(lambda: builtin_maps.country(name))

    def add_file(self) -> None:
        if path := asking.file(self, "Open polygons", "GeoJSON (*.geojson *.json);;All files (*)"):
            self._add(lambda: read_region(path))

    def remove(self) -> None:
        left = tuple(each for each in self.state.regions if each is not self.state.region)
        self.state.update(regions=left, region=left[-1] if left else None)

    def refresh(self) -> None:
        state, region, sides = self.state, self.state.region, self.state.sides()
        names = {-1: "No region"} | {at: each.name for at, each in enumerate(state.regions)}
        self.choice.offer(names, state.regions.index(region) if region in state.regions else -1)
        self.series.setChecked(state.profile_region)
        if not (region and sides):
            self.bridge.cancel("statistics")
            self._say("Draw a box or a polygon on the map, or add a region here.")
            return
        (frame, style), store = sides[0][0], state.store

        def work(_: Progress) -> tuple[Statistics, str]:
            scene = store.scene(frame)
            return region_statistics(scene, style.layer, region, style.filter), scene.roles(style.layer)["value"].label

        self.bridge.start("figures", work, self._show, failed=self._say, key="statistics")

    def _say(self, message: str) -> None:
        self.found = None
        self.text.setText(f'<p style="color:{QUIET}">{html.escape(sentence(message))}</p>')
        self.flags.clear()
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
        rows += [("Sampled", f"one pixel in {found.step} × {found.step}")] * (found.step > 1)
        if found.histogram:
            names = {0: "Least", 5: "5 %", 50: "Median", 95: "95 %", 100: "Greatest"}
            numbers = {"Mean": found.mean, "Standard deviation": found.std, "Mean error": found.mean_error}
            numbers |= {names[rank]: value for rank, value in found.percentiles.items()}
            rows += [(name, f"{value:.4g}") for name, value in numbers.items() if value == value]
        self.text.setText(f"<p><b>{html.escape(label)}</b>, weighted by area</p>{html_table(rows)}")
        shares = [(name, f"{share:.1%}") for name, share in found.flag_shares.items()]
        self.flags.setText(f"<b>Share of the area</b>{html_table(shares, numbers=True)}" if shares else "")
        bars = found.histogram and Mark("bars", found.histogram[1], 100 * found.histogram[0] / found.valid_area)
        self.charts.show_charts([Chart("", label, "% of the area", [bars])] if bars else [])

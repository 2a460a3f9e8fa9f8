"""Extractions and transects of what the map shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.export.extraction_export import check_target, save_table
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Transect
from vegaview.io.tables.sites import Site
from vegaview.processing.extraction.choices import regions_in, sites_in
from vegaview.processing.extraction.tidy_table import Extraction, TidyTable
from vegaview.processing.extraction.transects import Diagram, diagram_of
from vegaview.processing.extraction.zones import ClassMap, RegionZones, SiteZones, Zones
from vegaview.series.series import Series
from vegaview.workbench.desk import Desk
from vegaview.workbench.queries import on_the_map


@dataclass(frozen=True)
class Places:
    """Where to extract: sites or regions of the document, or those of a file."""

    sites: tuple[Site, ...] | Path | None = None
    regions: tuple[Region, ...] | Path = ()

    def zones(self, size: int) -> tuple[Zones, list[str]]:
        """The zones, and what was inferred in reading them."""
        if self.sites is not None:
            return sites_in(self.sites, size) if isinstance(self.sites, Path) else (SiteZones(self.sites, size), [])
        return regions_in(self.regions) if isinstance(self.regions, Path) else (RegionZones(self.regions), [])


def start_extraction(
    desk: Desk,
    places: Places,
    output: Path,
    period: tuple[date, date],
    size: int = 1,
    classes: ClassMap | None = None,
    screen: bool = False,
) -> None:
    """Queues the table of the layer on the map, through the map's filter."""
    shown = on_the_map(desk)
    inputs = [*desk.document.paths, *(each for each in (places.sites, places.regions) if isinstance(each, Path))]

    def work(progress: Progress) -> str:
        zones, notes = places.zones(size)
        with shown.series.fullest.open() as scene:  # the map keeps a layer's name when the series changes
            layer = shown.style.layer if shown.style.layer in scene.layers else None
        asked = Extraction([shown.series], zones, layer, shown.style.filter, classes, *period, screen)
        check_target(asked, output, inputs, replace=True)
        table = TidyTable(asked, progress.part(0, 0.85))
        rows = counted(save_table(table, output, progress.part(0.85, 1)), "row")
        return "; ".join(
            [f"Saved {output}: {rows} for {counted(len(zones.names), zones.noun)}", *[*notes, *table.notes][:2]]
        )

    desk.tasks.start("queue", work, lambda told: desk.told.emit(f"{told}."), f"Extracting {output.name}")


@dataclass(frozen=True)
class ShownTransect:
    """All that the numbers of the document's transect depend on."""

    transect: Transect
    series: Series
    layer: str | None
    expression: str
    region: Region | None

    def work(self, time: datetime | None = None) -> Callable[[Progress], Diagram]:
        """The work of reading every date, or only the one nearest to a time."""

        def read(progress: Progress) -> Diagram:
            series = self.series.on(time) if time else self.series
            with series.fullest.open() as scene:
                layer = self.layer if self.layer in scene.layers else None
            return diagram_of(self.transect, series, progress, layer, self.expression, self.region)

        return read


def shown_transect(desk: Desk) -> ShownTransect | None:
    """The document's transect through the layer on the map; None where there is none."""
    transect = desk.document.transect
    if not (transect and desk.shown):
        return None
    shown, along_line = desk.shown[0], transect.axis == "distance"
    transect = transect if along_line else replace(transect, line=None, size=1)
    region = None if along_line else desk.document.region
    return ShownTransect(transect, shown.series, shown.style.layer, shown.style.filter, region)

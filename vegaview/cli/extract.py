"""Many sites or polygons through time, as a tidy CSV table with site, date, value, error and n.

A polygon's value is the mean of its valid pixels, each weighted by the true area that the polygon covers of it, and
n is their number. Every series that fits is extracted, and the columns product and series tell them apart.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.export.extraction_export import check_target, save_table
from vegaview.processing.extraction.choices import regions_in, sites_in, sources_of
from vegaview.processing.extraction.tidy_table import CORRELATION, Extraction, TidyTable
from vegaview.processing.extraction.zones import ClassMap, Zones
from vegaview.series.series import Series
from vegaview.workbench.workspace import catalogue_of


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--sites", type=Path, metavar="F", help="a table with latitude and longitude, or a vector file")
    where.add_argument(
        "--regions", "--region", type=Path, metavar="F", help="polygons in a shapefile, GeoPackage, KML or GeoJSON"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    options.add_series(parser)
    options.add_period(parser)
    options.add_selection(parser)
    parser.add_argument(
        "--size", type=int, default=1, choices=range(1, 52), metavar="N", help="the mean of N × N pixels at each site"
    )
    parser.add_argument(
        "--centres", action="store_true", help="take the whole pixels whose centres lie in a polygon, and no others"
    )
    parser.add_argument("--by-class", action="store_true", help="a row for each class of the built-in land cover")
    parser.add_argument(
        "--classes", "--land-cover", type=Path, metavar="F", help="a row for each class of this raster instead"
    )
    options.add_statement(parser)
    options.add_table(parser)


def _zones(arguments: Namespace) -> tuple[Zones, list[str]]:
    if arguments.sites and arguments.centres:
        raise VegaviewError("--centres is for --regions; a site takes the pixel that holds it")
    if arguments.regions and arguments.size > 1:
        raise VegaviewError("--size is for --sites; a region takes the pixels that it covers")
    if arguments.sites:
        return sites_in(arguments.sites, arguments.size, options.table_of(arguments))
    return regions_in(arguments.regions, arguments.centres, options.table_of(arguments))


def run(arguments: Namespace) -> int:
    """Does the command."""
    zones, notes = _zones(arguments)
    with progress_bar() as progress:
        stated, table_options = options.statement_of(arguments), replace(options.table_of(arguments), columns=())
        catalogue = catalogue_of(arguments.paths, progress, stated.for_table(table_options))
        catalogue = catalogue.stating_of(stated, arguments.series, arguments.product)
        options.warn_of_doubles(catalogue)
        sources = sources_of(catalogue, arguments.product, arguments.series, arguments.layer)
        asked = Extraction(
            [each.shifted(arguments.shift) if isinstance(each, Series) else each for each in sources],
            zones,
            arguments.layer,
            arguments.filter,
            ClassMap(arguments.classes) if arguments.by_class or arguments.classes else None,
            arguments.start,
            arguments.end,
            arguments.flags == "screen",
        )
        check_target(asked, arguments.output, [arguments.sites or arguments.regions])
        table = TidyTable(asked, progress.part(0, 0.85))
        rows = save_table(table, arguments.output, progress.part(0.85, 1))
    tell([*notes, *table.notes])
    print(f"wrote {arguments.output}: {counted(rows, 'row')} for {counted(len(zones.names), zones.noun)}")
    if not zones.single_pixels:
        print(CORRELATION)
    return complain([*catalogue.failures(arguments.paths), *progress.left_out])

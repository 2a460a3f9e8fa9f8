"""Groups of options that several subcommands share."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import suggestion
from vegaview.base.times import parse_day
from vegaview.cli.common import tell
from vegaview.grid.projections import LatLon, projection_from
from vegaview.grid.regions import Region, as_polygons
from vegaview.io import builtin_maps
from vegaview.io.tables.headings import ALIASES, ROLES
from vegaview.io.tables.table import TableOptions
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue, scan
from vegaview.series.stated import Stated


def day(text: str) -> date | None:
    """A date that was given to an option."""
    try:
        return parse_day(text)
    except VegaviewError as error:
        raise ArgumentTypeError(str(error)) from None


def assignment(text: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise ArgumentTypeError(f"'{text}' is not of the form NAME=VALUE")
    return name.strip().lower(), value.strip()


def add_paths(parser: ArgumentParser, count: str = "+") -> None:
    """Adds the input paths."""
    parser.add_argument("paths", nargs=count, type=Path, metavar="PATH", help="files or folders")


def add_series(parser: ArgumentParser, product: bool = True) -> None:
    """Adds the options that choose among several series."""
    if product:
        parser.add_argument("--product", help="such as LAI, where the files hold several")
    parser.add_argument(
        "--series",
        action="append",
        default=[],
        metavar="WORD",
        help="a word of the series' label, such as 10-day or Euro",
    )


def add_period(parser: ArgumentParser) -> None:
    """Adds --start and --end."""
    parser.add_argument("--start", type=day, metavar="D", help="the first day, as YYYY-MM-DD")
    parser.add_argument("--end", type=day, metavar="D", help="the last day")


def add_region(parser: ArgumentParser) -> None:
    """Adds the options that give a region."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--bbox", nargs=4, type=float, metavar=("W", "S", "E", "N"), help="a box in degrees")
    group.add_argument("--polygon", metavar="'X,Y X,Y …'", help="a polygon's corners, longitude first")
    group.add_argument("--country", metavar="NAME", help="a country, by its English name")
    group.add_argument(
        "--region", type=Path, metavar="F", help="polygons in a shapefile, GeoPackage, KML or GeoJSON; F#NAME takes one"
    )
    parser.add_argument("--crs", help="the coordinate system of --bbox or --polygon, if not degrees")


def region_of(arguments: Namespace) -> Region | None:
    """The region that those options give, if any."""
    try:
        projection = projection_from(arguments.crs) if arguments.crs else LatLon()
        if arguments.polygon:
            return Region(
                "the polygon", as_polygons([[[pair.split(",") for pair in arguments.polygon.split()]]]), projection
            )
    except (ValueError, IndexError) as error:
        raise VegaviewError(
            "--polygon needs three or more corners as X,Y, and --crs a system that PROJ knows"
        ) from error
    if arguments.bbox:
        return (
            Region.rectangle("the box", projection, *arguments.bbox) if arguments.crs else Region.box(*arguments.bbox)
        )
    if arguments.country:
        return builtin_maps.country(arguments.country)
    if arguments.region:
        from vegaview.io.vectors import read_region, read_vectors

        region = read_region(arguments.region)
        if arguments.region.is_file():
            tell(f"{arguments.region}: {note}" for note in read_vectors(arguments.region).region_notes)
        return region
    return None


def add_selection(parser: ArgumentParser) -> None:
    """Adds the options that say which numbers are extracted: the layer, the filter, the flags and the shift."""
    parser.add_argument("--layer", help="another layer than the product's own")
    parser.add_argument("--filter", default="", metavar="EXPRESSION", help="such as 'not snow and error < 0.1'")
    parser.add_argument(
        "--flags", choices=("screen", "ignore"), help="screen leaves out what is flagged as snow, cloud or failure"
    )
    parser.add_argument(
        "--shift", action="store_true", help="move SEVIRI images before 6 December 2017 by half a pixel"
    )


def add_table(parser: ArgumentParser) -> None:
    """Adds the options that say how to read a table."""
    group = parser.add_argument_group("tables")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        type=assignment,
        metavar="ROLE=HEADING",
        help="such as lai=PAI or site=Plot",
    )
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="for dates such as 03/04/2014")
    group.add_argument("--decimal", choices=("comma", "point"), help="for numbers such as 1,234")
    group.add_argument("--encoding", help="such as cp1250; by default it is detected")
    group.add_argument("--sheet", help="of a workbook")


def table_of(arguments: Namespace) -> TableOptions:
    """How those options say to read a table."""
    decimal = {"comma": ",", "point": "."}.get(arguments.decimal)
    bands = [(band, name) for band in ("red", "nir", "swir") if (name := getattr(arguments, band, None))]
    for role, _ in arguments.column:
        if not re.fullmatch(ROLES, role):
            raise VegaviewError(
                f"--column {role}=…: no column has that role{suggestion(role, [*ALIASES, 'red', 'nir'])}"
            )
    return TableOptions((*arguments.column, *bands), arguments.date_order, decimal, arguments.encoding, arguments.sheet)


def add_statement(parser: ArgumentParser, variable: bool = True, dated: bool = True) -> None:
    """Adds the options that state what a file does not. A command that has a --variable or --date keeps its own."""
    group = parser.add_argument_group("what the files do not state")
    if variable:
        group.add_argument("--variable", type=str.upper, choices=VARIABLES, help="what the layer holds")
    group.add_argument(
        "--scale", type=number, metavar="X", help="value = stored × scale + offset, such as 0.001 or 1/30"
    )
    group.add_argument("--offset", type=number, metavar="X")
    group.add_argument("--fill", type=number, metavar="X", help="a stored number that means missing")
    if dated:
        group.add_argument("--date", type=day, metavar="D", help="the date of a file that has none")


def number(text: str) -> float | None:
    """A number that was given to an option."""
    from vegaview.workbench.answers import typed_number

    try:
        return typed_number("value", text)
    except VegaviewError as error:
        raise ArgumentTypeError(str(error)) from None


def statement_of(arguments: Namespace) -> Stated:
    """What those options state."""
    stated_day = arguments.date if isinstance(arguments.date, date) else None
    layer = getattr(arguments, "layer", None)
    return Stated(arguments.variable, arguments.scale, arguments.offset, arguments.fill, stated_day, layer)


def opened(arguments: Namespace, progress: Progress) -> Catalogue:
    """What the paths hold, read as the options for tables and the statement say."""
    stated, table = statement_of(arguments), table_of(arguments) if "column" in arguments else TableOptions()
    if any(path.suffix.lower() == ".vegaview" for path in arguments.paths):
        from vegaview.workbench.workspace import catalogue_of  # slow to load, since it knows every kind of series

        catalogue = catalogue_of(arguments.paths, progress, stated.for_table(table))
    else:
        catalogue = scan(arguments.paths, progress, stated.for_table(table))
    return catalogue.stating_of(stated, getattr(arguments, "series", ()), getattr(arguments, "product", None))


def warn_of_doubles(catalogue: Catalogue) -> None:
    """Says which of two files for one date was used. That is no error."""
    doubles = list(catalogue.doubles)
    if doubles:
        more = f" (and {len(doubles) - 1:,} more; see vegaview info)" if len(doubles) > 1 else ""
        tell([f"{doubles[0]}{more}"])

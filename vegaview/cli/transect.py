"""A series along a line, or by latitude or longitude, through time: as a CSV table, or as a PNG, PDF or SVG figure.

The figure of several dates is a diagram with time across and the distance or the degrees up. A band's value is the mean
of its valid pixels in the region, each weighted by its true area.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.export.extraction_export import MARK
from vegaview.export.transect_export import check_suffix, save_transect
from vegaview.grid.projections import LatLon, projection_from
from vegaview.grid.transect_line import Line, Transect
from vegaview.processing.extraction.transects import diagram_of
from vegaview.render.colours import COLOUR_MAPS
from vegaview.render.style import Style


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    along = parser.add_mutually_exclusive_group(required=True)
    along.add_argument("--line", metavar="'X,Y X,Y …'", help="its corners, longitude first; or in the system of --crs")
    along.add_argument("--by", choices=("latitude", "longitude"), help="means of bands, over the region or the grid")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    parser.add_argument("--step", type=float, help="km between points, or degrees of a band; by default about a pixel")
    parser.add_argument(
        "--size", type=int, default=1, choices=range(1, 52), metavar="N", help="the mean of N × N pixels at each point"
    )
    options.add_series(parser)
    parser.add_argument("--date", type=options.day, metavar="D", help="only this date")
    options.add_period(parser)
    options.add_region(parser)
    options.add_selection(parser)
    options.add_statement(parser, dated=False)
    group = parser.add_argument_group("figures")
    group.add_argument("--colours", choices=COLOUR_MAPS)
    group.add_argument("--limits", nargs=2, type=float, metavar=("FIRST", "LAST"), help="of the colour bar")
    group.add_argument("--dpi", type=int, choices=range(50, 901), default=300, metavar="N")


def _line(arguments: Namespace) -> Line:
    try:
        corners = tuple((float(x), float(y)) for x, y in (pair.split(",") for pair in arguments.line.split()))
        return Line(corners, projection_from(arguments.crs) if arguments.crs else LatLon())
    except ValueError as error:
        raise VegaviewError("--line needs two or more points as X,Y, and --crs a system that PROJ knows") from error


def run(arguments: Namespace) -> int:
    """Does the command."""
    line, region, output = arguments.line and _line(arguments), options.region_of(arguments), arguments.output
    if line and region:
        raise VegaviewError("a region is for --by; a line says itself where it goes")
    if not line and arguments.size > 1:
        raise VegaviewError("--size is for --line; a band takes all its pixels")
    asked = Transect(arguments.by or "distance", line or None, arguments.size, arguments.step)
    check_suffix(output)
    if output.suffix.lower() == ".csv":
        refuse_foreign(output, MARK)
    day, arguments.date = arguments.date, None  # it chooses a date, and states none
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress)
        series = catalogue.choose(arguments.product, arguments.series).shifted(arguments.shift)
        options.warn_of_doubles(catalogue)
        series = series.between(day or arguments.start, day or arguments.end)
        layer, screen = arguments.layer, arguments.flags == "screen"
        diagram = diagram_of(asked, series, progress.part(0, 0.9), layer, arguments.filter, region, screen)
        style = Style(layer, colour_map=arguments.colours, limits=tuple(arguments.limits or ()) or None)
        save_transect(diagram, output, progress.part(0.9, 1), style, dpi=arguments.dpi)
    tell(f"{series.label}: {note}" for note in diagram.notes)
    print(f"wrote {output}: {series.label} {diagram.where}")
    return complain([*catalogue.failures(arguments.paths), *progress.left_out])

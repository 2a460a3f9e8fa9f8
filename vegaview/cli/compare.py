"""Every algorithm that fits the input, at a pixel or over a region, as CSV.

Products and tables of field data among the PATHs are set beside them. With --vary, one algorithm runs on one date
for a range of values of one parameter. A region gives the mean of a lattice of its pixels.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from datetime import datetime, time
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.base.findings import Chart
from vegaview.base.output import refuse_input, whole_file
from vegaview.cli import method, options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.grid.coordinates import check_place
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import write_rows
from vegaview.processing.parameter_sweep import Sweep, sweep
from vegaview.processing.plan import plans_for
from vegaview.processing.request import Request
from vegaview.processing.side_by_side import SideBySide, side_by_side
from vegaview.processing.spots import Reading, Spot
from vegaview.render import algorithm_charts
from vegaview.series.catalogue import Catalogue
from vegaview.series.series import Series
from vegaview.workbench.workspace import catalogue_of

_READING = ("variable", "time", "value", "error", "pixels", "reason", "simulated")


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("--lat", type=float, metavar="Y", help="degrees north")
    parser.add_argument("--lon", type=float, metavar="X", help="degrees east")
    parser.add_argument(
        "--date", type=options.day, metavar="D", help="for --vary and the figure; by default mid-period"
    )
    parser.add_argument("--algorithm", type=method.algorithm, metavar="NAME", help="the one that --set and --vary mean")
    parser.add_argument("--vary", metavar="KEY", help="a parameter")
    parser.add_argument("--between", nargs=2, type=float, metavar=("LOW", "HIGH"), help="by default its whole range")
    parser.add_argument("--figure", type=Path, metavar="F", help="also draw the result, as PNG, PDF or SVG")
    method.add_method(parser)
    options.add_table(parser)


def _spot(arguments: Namespace, request: Request) -> Spot:
    place = arguments.lon, arguments.lat
    if request.region and place == (None, None):
        return Spot(request.region)
    if request.region or None in place:
        raise VegaviewError("give either --lat and --lon, or a region such as --bbox")
    return Spot(Site("", *check_place(*place)))


def _source(request: Request, catalogue: Catalogue, spot: Spot) -> Series:
    """The first input series that reaches the spot."""
    for plan in plans_for(request, catalogue):
        try:
            spot.sample(plan.first_grid())
            return catalogue.resolve(plan.series.ref)
        except VegaviewError as error:
            problem = error
    raise problem


def _cells(variable: str, each: Reading, simulated: bool) -> list[object]:
    numbers = round(each.value, 6), round(each.error, 6)
    return [variable, times.label(each.time), *numbers, each.pixels, each.reason, simulated]


def _compared(found: SideBySide) -> Iterator[list[object]]:
    for curve in found.curves:
        for variable, readings in curve.readings.items():
            about = [curve.label, curve.kind, curve.lai_kind if variable == "LAI" else ""]
            yield from (about + _cells(variable, each, found.simulated) for each in readings)


def _varied(found: Sweep) -> Iterator[list[object]]:
    for variable, readings in found.readings.items():
        for value, reading in zip(found.values, readings, strict=True):
            yield [value, *_cells(variable, reading, found.simulated)]


def _draw(path: Path, title: str, charts: list[Chart]) -> None:
    from vegaview.render.chart_figures import chart_figure
    from vegaview.render.figures import literal, save

    figure = chart_figure(charts, min(len(charts), 3))
    figure.suptitle(literal(title), fontsize=10)
    with whole_file(path) as stream:
        save(figure, stream, path.suffix.lower()[1:], 150)


def run(arguments: Namespace) -> int:
    """Does the command."""
    request = method.request_of(arguments)
    spot = _spot(arguments, request)
    if arguments.between and not arguments.vary:
        raise VegaviewError("--between goes with --vary")
    if arguments.figure:
        refuse_input(arguments.figure, arguments.paths)
        if arguments.figure.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise VegaviewError(f"{arguments.figure}: a figure's name must end in .png, .pdf or .svg")
    with progress_bar() as progress:
        catalogue = catalogue_of(arguments.paths, progress, options.table_of(arguments))
        source = _source(request, catalogue, spot)
        dates = source.between(request.start, request.end).times
        when = datetime.combine(arguments.date, time()) if arguments.date else dates[len(dates) // 2]
        if arguments.vary:
            varied = sweep(request, source, catalogue, spot, when, arguments.vary, arguments.between, progress)
        else:
            found = side_by_side(request, source, catalogue, spot, when, progress)
    if arguments.vary:
        header, rows = [varied.name, *_READING], _varied(varied)
        title, charts = algorithm_charts.heading_of(varied), algorithm_charts.sweep_charts(varied)
    else:
        tell(f"{name} did not run: {why}" for name, why in found.left_out.items())
        header, rows = ["source", "kind", "lai_kind", *_READING], _compared(found)
        title, charts = algorithm_charts.heading_of(found), algorithm_charts.side_by_side_charts(found, True)
    if arguments.figure:
        _draw(arguments.figure, title, charts)
    write_rows(sys.stdout, header, rows)
    return complain([*catalogue.failures(arguments.paths), *progress.left_out])

"""A series as a figure (.png, .pdf, .svg), as data (.tif, .nc) or as an animation (.gif, .mp4)."""

import contextlib
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.export.exporting import DATA, Export, export
from vegaview.io.raster import Raster
from vegaview.render import colours, style, view
from vegaview.series.refs import FileRef


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")
    options.add_series(parser)
    parser.add_argument(
        "--date", metavar="D", help="one date, as YYYY-MM-DD or YYYY-MM-DDThh:mm; or the date of a file that has none"
    )
    options.add_period(parser)
    options.add_region(parser)
    parser.add_argument("--layer", help="a dataset other than the product's own")
    parser.add_argument(
        "--filter", default="", metavar="EXPRESSION", help="keep only such pixels, as in 'land and error < 0.1'"
    )
    parser.add_argument(
        "--shift", action="store_true", help="move SEVIRI images before 6 December 2017 by half a pixel"
    )
    options.add_statement(parser, dated=False)
    group = parser.add_argument_group("figures and animations")
    group.add_argument("--show", choices=style.MODES, default=style.VALUE)
    group.add_argument("--projection", choices=view.PROJECTIONS, default=view.NATIVE)
    group.add_argument("--colours", choices=colours.COLOUR_MAPS)
    group.add_argument(
        "--limits", nargs=2, type=float, metavar=("FIRST", "LAST"), help="of the colour bar; may be reversed"
    )
    group.add_argument("--uncertainty", choices=style.UNCERTAINTY, default="none")
    group.add_argument("--dpi", type=int, choices=range(50, 901), default=300, metavar="N")
    group.add_argument("--fps", type=int, choices=range(1, 61), default=4, metavar="N")


def _check_data_export(arguments: Namespace) -> None:
    if arguments.projection != view.NATIVE or arguments.show != style.VALUE:
        raise VegaviewError(
            "data keep their own grid, and hold value, error and flag; --projection and --show are for figures"
        )
    if arguments.output.is_file() and arguments.output.stat().st_size:
        with contextlib.suppress(FileError), Raster(arguments.output) as file:
            if file.info.ours:
                return
        raise FileError(
            arguments.output, "exists and was not made by vegaview, so it is left alone; choose another name"
        )


def run(arguments: Namespace) -> int:
    """Does the command."""
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress)
        series = catalogue.choose(arguments.product, arguments.series)
        options.warn_of_doubles(catalogue)
        if arguments.output.suffix.lower() in DATA:
            _check_data_export(arguments)
        if arguments.date:
            moment = times.from_digits(arguments.date)
            if moment and series.times == [times.UNDATED] and isinstance(series.ref, FileRef):
                stated = replace(options.statement_of(arguments), day=moment.date())
                series = catalogue.resolve(replace(series.ref, stated=stated))
            if moment is None or series.on(moment).times[0].date() != moment.date():
                raise VegaviewError(f"{series.label} has no date {arguments.date}; it runs {series.period}")
            series = series.on(moment)
        shown = style.Style(
            arguments.layer, arguments.show, arguments.colours, tuple(arguments.limits or ()) or None,
            expression=arguments.filter, uncertainty=arguments.uncertainty,
        )  # fmt: skip
        series = series.between(arguments.start, arguments.end).shifted(arguments.shift)
        asked = Export(
            series, shown, options.region_of(arguments), arguments.projection, None, arguments.fps, arguments.dpi
        )
        notes = export(asked, arguments.output, progress)
    tell(f"{series.label}: {note}" for note in notes)
    print(f"wrote {arguments.output}")
    return complain([*catalogue.failures(arguments.paths), *progress.left_out])

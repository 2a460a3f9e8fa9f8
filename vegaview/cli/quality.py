"""The manual's quality control over a period: the map of mean error in four classes, and monthly shares by region."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar
from vegaview.export.quality_export import save_quality
from vegaview.processing.derived.period_mean import MeanRef
from vegaview.processing.quality_control import assess
from vegaview.product.variables import VARIABLES


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    options.add_series(parser)
    options.add_period(parser)
    options.add_region(parser)
    parser.add_argument("--filter", default="", metavar="EXPRESSION", help="count only such pixels")
    options.add_statement(parser)


def run(arguments: Namespace) -> int:
    """Does the command."""
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress)
        held = [name for name in VARIABLES if any(series.product == name for series in catalogue.series)]
        chosen = [
            catalogue.choose(name, arguments.series)
            for name in ([arguments.product] if arguments.product or not held else held)
        ]
        problems, written = list[VegaviewError](catalogue.failures(arguments.paths)), []
        for series in chosen:
            ref = MeanRef(series.ref, arguments.start, arguments.end, options.region_of(arguments), arguments.filter)
            written += save_quality(assess(catalogue.resolve(ref), progress), arguments.output)
        problems += progress.left_out
    print(*(f"wrote {path}" for path in written), sep="\n")
    return complain(problems)

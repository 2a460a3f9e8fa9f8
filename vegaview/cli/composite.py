"""Version 3.0's composites of a period, as one NetCDF file, for the window or for retrieve --composites."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from vegaview.cli import method, options
from vegaview.cli.common import complain, progress_bar
from vegaview.processing.composite_file import make_composites
from vegaview.series.catalogue import scan


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.nc")
    method.add_method(parser)


def run(arguments: Namespace) -> int:
    """Does the command."""
    request = method.request_of(arguments)
    with progress_bar() as progress:
        problems = make_composites(request, scan(request.inputs, progress), arguments.output, progress)
    print(f"wrote {arguments.output}")
    return complain(problems)

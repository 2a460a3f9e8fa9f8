"""FVC, LAI and FAPAR from BRDF files, delivered reflectance, any red, NIR and SWIR rasters, albedo or a table.

Sentinel-2 L2A, Landsat, HLS, MOD09, VNP09 and MCD43 are read as delivered, and screened by their quality layers.
For rasters OUT is a folder; outputs that are already complete are kept, so a stopped run resumes.
For a table OUT is that table as CSV, with the results added.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign
from vegaview.base.text import counted
from vegaview.cli import method, options
from vegaview.cli.common import complain, progress_bar
from vegaview.processing.plan import check_unchanged
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import FORMATS, Request, request_of
from vegaview.processing.table_run import TABLE_MARK, is_table_run, retrieve_table
from vegaview.series.catalogue import scan


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser, "*")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT")
    parser.add_argument(
        "--algorithm",
        type=method.algorithm,
        metavar="NAME",
        help="one that vegaview algorithms lists; by default 3.0 where the input spans a season, and else 2.1",
    )
    parser.add_argument("--model", type=Path, metavar="F", help="a model made by vegaview train; as --set model=F")
    parser.add_argument("--composites", type=Path, metavar="F", help="a file made by vegaview composite")
    parser.add_argument("--format", choices=FORMATS, help="by default hdf5 for K012 files, and netcdf for others")
    parser.add_argument(
        "--bz2", dest="format", action="store_const", const="hdf5-bz2", help="the same as --format hdf5-bz2"
    )
    parser.add_argument(
        "--repeat", type=Path, metavar="F", help="run again what made this output; a PATH replaces its inputs"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this dask.distributed scheduler")
    method.add_method(parser)
    options.add_table(parser)


def run(arguments: Namespace) -> int:
    """Does the command."""
    request = method.request_of(arguments)
    if arguments.repeat:
        if request.to_dict() != Request(request.inputs).to_dict():
            raise VegaviewError("--repeat takes every setting from the output; leave out the other options")
        request = request_of(arguments.repeat)
        request = replace(request, inputs=tuple(arguments.paths) or request.inputs)
        if not arguments.paths:
            check_unchanged(arguments.repeat, request, scan(request.inputs))
    if not request.inputs:
        raise VegaviewError("give the input: files, folders or a table")
    if is_table_run(request):
        refuse_foreign(arguments.output, TABLE_MARK)
        with progress_bar() as progress:
            notes = retrieve_table(request, arguments.output, options.table_of(arguments), progress)
        print(*(f"note: {note}" for note in notes), f"wrote {arguments.output}", sep="\n")
        return 0
    with progress_bar() as progress:
        outcome = reprocess(request, arguments.output, progress, scheduler=arguments.scheduler)
    if outcome.written or outcome.kept:
        kept = f"; {len(outcome.kept):,} were already complete" if outcome.kept else ""
        print(
            *(f"note: {note}" for note in outcome.notes),
            f"wrote {counted(len(outcome.written), 'file')} to {arguments.output}{kept}",
            sep="\n",
        )
    return complain(outcome.problems)

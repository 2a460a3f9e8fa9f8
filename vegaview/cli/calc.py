"""A formula over named series and layers, such as 'LAI / FVC' or '(B08 - B04) / (B08 + B04)'.

A name is a product or a layer of the PATHs, or is given with --let. After a dot comes another layer of that series, or
error, or a flag, as in a.error and a.snow. There are + - * / ^, comparisons, and, or, not, and the functions abs, sqrt,
exp, log, log10, sin, cos, tanh, min, max, mean, clip and where. Built in are lat, lon, area, year, month and doy.
The result has the grid and the dates of the first series with several dates. It is said how the others were matched.
"""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar
from vegaview.processing.calc.calc_file import write_formula
from vegaview.processing.calc.formula import Formula
from vegaview.series.catalogue import Catalogue
from vegaview.workbench.typed_formula import formula_series

_NAMED = re.compile(r"\s*([A-Za-z_]\w*)\s*=(?!=)\s*(.+)", re.ASCII)


def _named(text: str) -> tuple[str, str]:
    if not (match := _NAMED.fullmatch(text)):
        raise ArgumentTypeError(f"'{text}' is not of the form NAME=PATH or NAME=WORDS")
    return match[1], match[2]


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("given", nargs="*", metavar="PATH", help="files or folders; NAME=PATH is short for --let")
    parser.add_argument(
        "-e", "--expression", "--formula", metavar="FORMULA", help="it may also stand among the PATHs, in quotes"
    )
    parser.add_argument(
        "--let",
        action="append",
        default=[],
        type=_named,
        metavar="NAME=SERIES",
        help="a name for PATH, PATH#WORDS, or the WORDS of a label; @DATE after it fixes the date",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.nc")
    parser.add_argument("--name", default="calc", help="of the variable that is written (default: calc)")
    parser.add_argument("--units", default="", help="of the result")
    parser.add_argument("--like", default="", metavar="NAME", help="the input that gives the grid and the dates")
    parser.add_argument("--within", type=float, metavar="DAYS", help="how far apart matched dates may be")
    parser.add_argument(
        "--resampling",
        choices=("auto", "nearest", "mean"),
        default="auto",
        help="of a finer grid; auto averages it, unless it holds flags or unscaled whole numbers",
    )
    parser.add_argument(
        "--correlation", type=float, default=0.0, metavar="R", help="between the inputs' errors, from 0 (default) to 1"
    )
    parser.add_argument(
        "--flags",
        choices=("screen", "ignore"),
        default="screen",
        help="whether to leave out what the products' flags mark as snow, cloud or failure (default: screen)",
    )
    parser.add_argument("--filter", default="", metavar="EXPRESSION", help="for each input that has what it names")
    options.add_series(parser)
    options.add_period(parser)
    options.add_region(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers do the computing")
    options.add_statement(parser)


def _sort_out(arguments: Namespace) -> tuple[str, dict[str, str]]:
    """Sets `paths`, and returns the formula and the named inputs. What exists on disk is always a path."""
    others = [text for text in arguments.given if not os.path.exists(text)]
    named = [text for text in others if _NAMED.fullmatch(text)]
    formula = arguments.expression
    if formula is None:
        formula = next((text for text in others if text not in named), None)
    if formula is None:
        raise VegaviewError("give the formula with --expression, such as --expression 'LAI / FVC'")
    arguments.paths = [Path(text) for text in arguments.given if text not in named and text != formula]
    pairs = [*map(_named, named), *arguments.let]
    if len({name.lower() for name, _ in pairs}) < len(pairs):
        raise VegaviewError("one name is given to two series")
    if not arguments.paths and not pairs:
        raise VegaviewError("give some files or folders")
    return formula, dict(pairs)


def run(arguments: Namespace) -> int:
    """Does the command."""
    text, inputs = _sort_out(arguments)
    chosen = {name: getattr(arguments, name) for name in Formula.__dataclass_fields__ if name != "text"}
    formula, region, output = Formula(text, **chosen), options.region_of(arguments), arguments.output
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress).require() if arguments.paths else Catalogue()
        options.warn_of_doubles(catalogue)
        series, failures = formula_series(
            formula, catalogue, inputs, arguments.product, arguments.series, arguments.filter, progress
        )
        series = series.between(arguments.start, arguments.end)
        notes = write_formula(series, output, progress, region, arguments.scheduler)
    print(
        f"wrote {output}: {formula.name} on {counted(len(series.frames), 'date')}",
        *(f"  {note}" for note in notes),
        sep="\n",
    )
    return complain([*catalogue.failures(arguments.paths), *failures, *progress.left_out])

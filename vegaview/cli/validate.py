"""Validates by the CEOS and ESA CCI protocol. Writes report.html, metrics.json, pairs.csv and settings.toml.

The candidate and each reference is a file, a folder, or a table with site, date and the variable.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.base.text import check_keys
from vegaview.cli import options
from vegaview.cli.common import progress_bar
from vegaview.export.validation_export import save_validation
from vegaview.io.tables.long_form import EVERY_COLUMN
from vegaview.io.tables.table import Table, TableOptions, read_table
from vegaview.series.stated import Stated
from vegaview.validation import job
from vegaview.validation.protocol_options import Options
from vegaview.validation.settings_file import Input, Validation, load
from vegaview.workbench.answers import statement
from vegaview.workbench.queries import input_of

_NUMBERS = {
    "support_days": "days over which products are averaged",
    "finest_km": "the finest common grid",
    "ground_km": "the side of the square around a ground site",
    "ground_days": "how far a date may be from a ground measurement",
    "mismatch_sigma": "Σ of the plan's Eq. 2",
    "sample_size": "sites to draw where none are given",
    "replicates": "of the bootstrap",
    "seed": "of the sample and the bootstrap",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("paths", nargs="*", type=Path, metavar="CANDIDATE")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--reference", type=Path, action="append", default=[], metavar="PATH", help="may be given several times"
    )
    parser.add_argument("--sites", type=Path, metavar="F", help="a site table, such as LANDVAL")
    parser.add_argument(
        "--variable",
        type=str.upper,
        choices=("LAI", "FAPAR", "FVC"),
        help="by default LAI, if the candidate has it; or what a candidate that does not say holds",
    )
    parser.add_argument(
        "--settings", type=Path, metavar="F", help="an earlier report's settings.toml; other options override it"
    )
    options.add_series(parser, product=False)
    options.add_period(parser)
    parser.add_argument("--classes", type=Path, metavar="F", help="a land-cover raster to group the values by")
    parser.add_argument(
        "--burnt", type=Path, metavar="F", help="a dated raster of burn days, or a mask of burnt pixels"
    )
    parser.add_argument(
        "--requirements", metavar="SET", help="'LSA SAF', GCOS-200, GCOS-245, or own (levels in --settings)"
    )
    parser.add_argument("--filter", metavar="EXPRESSION", help="a further condition on the candidate's pixels")
    parser.add_argument(
        "--no-screen",
        dest="screen",
        action="store_const",
        const=False,
        help="keep pixels that the products' flags reject",
    )
    parser.add_argument(
        "--tables-as-products",
        action="store_const",
        const=True,
        help="match reference tables by period, not as ground data",
    )
    for name, words in _NUMBERS.items():
        default = getattr(Options, name)
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=type(default), metavar="X", help=f"{words} ({default:g})"
        )
    options.add_statement(parser, variable=False)
    parser.add_argument(
        "--for-references",
        action="append",
        default=[],
        type=options.assignment,
        metavar="KEY=VALUE",
        help="the variable, scale, offset, fill or date of the references, such as scale=0.1",
    )
    options.add_table(parser)


def _is_for(table: Table, role: str, heading: str) -> bool:
    if heading == EVERY_COLUMN:
        return not table.has(role)
    return heading.lower() in map(str.lower, table.header)


def _inputs(paths: list[list[Path]], table: TableOptions) -> list[Input]:
    """A --column goes to each table that has such a heading, or to all where none has."""
    fitting: list[list[tuple[str, str]]] = []
    for own in paths:
        try:
            read = read_table(own[0], replace(table, columns=())) if table.columns else None
        except FileError:
            read = None
        fitting.append([pair for pair in table.columns if read and _is_for(read, *pair)])
    strays = [pair for pair in table.columns if not any(pair in own for own in fitting)]
    return [
        replace(input_of(tuple(own)), table=replace(table, columns=(*pairs, *strays)))
        for own, pairs in zip(paths, fitting, strict=True)
    ]


def _stating(candidate: Input, references: list[Input], arguments: Namespace) -> tuple[Input, list[Input]]:
    """--scale and its like are for the candidate, and --for-references for the others."""

    def stating(given: Input, stated: Stated) -> Input:
        return replace(given, table=stated.for_table(given.table), stated=stated) if stated else given

    own = options.statement_of(arguments)
    if own.variable and (not candidate.paths or job.held_variables(candidate)):
        own = replace(own, variable=None)  # it only chooses among those that the files name
    answers = {"day" if key == "date" else key: value for key, value in arguments.for_references}
    check_keys(answers, ("variable", "scale", "offset", "fill", "day"), "--for-references")
    theirs = statement(answers | {"variable": answers.get("variable", "").upper()})
    return stating(candidate, own), [stating(each, theirs) for each in references]


def run(arguments: Namespace) -> None:
    """Does the command."""
    asked = load(arguments.settings) if arguments.settings else Validation(Input(()))
    named = [arguments.paths, *([path] for path in (*arguments.reference, arguments.sites) if path)]
    given = _inputs([paths for paths in named if paths], options.table_of(arguments))
    candidate = replace(given.pop(0), series=tuple(arguments.series)) if arguments.paths else asked.candidate
    sites = given.pop() if arguments.sites else asked.sites
    candidate, given = _stating(candidate, given, arguments)
    if not arguments.variable and not arguments.settings and candidate.paths:
        arguments.variable = job.default_variable(candidate)
    names = (*_NUMBERS, "variable", "requirements", "filter", "screen", "tables_as_products")
    chosen = replace(
        asked.options, **{name: value for name in names if (value := getattr(arguments, name)) is not None}
    )
    others = {name: getattr(arguments, name) or getattr(asked, name) for name in ("start", "end", "classes", "burnt")}
    with progress_bar() as progress:
        result = job.validate(
            Validation(candidate, tuple(given) or asked.references, sites, chosen, **others), progress.part(0, 0.7)
        )
        report = save_validation(result, arguments.output, progress.part(0.7, 1))
    for section in result.findings.sections:
        title = f"{section.title} against {section.against}" if section.against else section.title
        print(f"{title}: {section.unsupported or section.summary}")
    print(*(f"warning: {warning}" for warning in result.findings.warnings), f"wrote {report}", sep="\n")

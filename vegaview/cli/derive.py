"""Answers through time. OPERATION is one of:

  aggregate    a statistic of each dekad, month or year, or of all dates
  climatology  the mean and the spread of each dekad or month over the years
  anomaly      how far each date lies from the climatology
  trend        the Theil–Sen slope per year with its interval, and the seasonal Mann–Kendall test
  smooth       a Whittaker smoother, weighted by the errors, that also fills gaps
  phenology    the start, peak, end, amplitude and integral of each year's growing seasons
  calc         a formula over series and layers; see vegaview derive calc --help

A table of values at sites gives a table, as .csv or .nc.
"""

from argparse import ArgumentParser, Namespace
from collections import defaultdict
from pathlib import Path
from typing import Any

from vegaview.analysis.operations import OPERATIONS, Option, operation_named
from vegaview.base.errors import VegaviewError
from vegaview.base.text import counted
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.io.tables.records import Records
from vegaview.processing.mixed_settings import mixing_note
from vegaview.processing.through_time.derivation import derivation_of
from vegaview.processing.through_time.derive_request import Asked, chosen_input
from vegaview.processing.through_time.derived_file import write_derived

_FORMS: dict[str, dict[str, Any]] = {
    "number": {"type": float, "metavar": "X"},
    "whole": {"type": int, "metavar": "N"},
    "years": {"type": int, "nargs": 2, "metavar": ("Y1", "Y2")},
}


def _by_name() -> dict[str, dict[Option, list[str]]]:
    """For each option's name, the forms that it has, each with its operations."""
    found: dict[str, dict[Option, list[str]]] = defaultdict(lambda: defaultdict(list))
    for operation in OPERATIONS.values():
        for option in operation.options:
            found[option.name][option].append(operation.name)
    return found


def _help(forms: dict[Option, list[str]]) -> str:
    parts = []
    for option, operations in forms.items():
        users = "all" if len(operations) == len(OPERATIONS) else ", ".join(operations)
        unit = f", in {option.unit}" if option.unit else ""
        parts.append(f"{users}: {option.help}{unit} (default: {option.unset or option.default})")
    return ". ".join(parts)


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    parser.add_argument("operation", metavar="OPERATION")
    options.add_paths(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.nc")
    group = parser.add_argument_group("options of the operations")
    for forms in _by_name().values():
        first, choices = next(iter(forms)), dict(choice for option in forms for choice in option.choices)
        group.add_argument(first.flag, help=_help(forms), **_FORMS.get(first.kind, {"choices": list(choices)}))
    options.add_series(parser)
    parser.add_argument("--layer", help="a layer other than the product's own, such as the start of a phenology")
    parser.add_argument("--filter", default="", metavar="EXPRESSION", help="use only such values, as in 'error < 0.5'")
    options.add_period(parser)
    options.add_region(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers do the computing")
    options.add_statement(parser)
    options.add_table(parser)


def run(arguments: Namespace) -> int:
    """Does the command."""
    operation, output = operation_named(arguments.operation), arguments.output
    chosen = operation.checked({name: getattr(arguments, name) for name in _by_name()})
    limits = arguments.start, arguments.end, options.region_of(arguments), arguments.filter
    asked = Asked(operation.name, chosen, arguments.layer, *limits)
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress)
        source = chosen_input(catalogue, arguments.product, arguments.series)
        options.warn_of_doubles(catalogue)
        if isinstance(source, Records):
            from vegaview.processing.through_time import derived_tables

            if arguments.scheduler:
                raise VegaviewError("a table is computed here, at once; leave out --scheduler")
            derived_tables.check_table_output(output, source)
            table = derived_tables.derive_table(asked, source, progress)
            derived_tables.save_table(table, output)
            notes, doubts = table.notes, list(source.remarks)
            made = f"{', '.join(table.layers)} at {counted(len(set(table.site.tolist())), 'site')}"
        else:
            series = asked.of(source)
            notes = write_derived(series, output, progress, arguments.scheduler)
            shape = derivation_of(series).shape()
            doubts = [*shape.source.notes, *filter(None, [mixing_note(source)])]
            made = f"{', '.join(shape.layers)} in {counted(len(series.frames), 'step')}"
    tell(f"{source.label}: {doubt}" for doubt in doubts)
    print(f"wrote {output}: {made}", *(f"  {note}" for note in notes if note not in doubts), sep="\n")
    return complain([*catalogue.failures(arguments.paths), *progress.left_out])

"""The parser, and the terminal's progress and messages."""

import argparse
import contextlib
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from vegaview.base.progress import Progress

_MOST_WARNINGS = 10


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -1e-3 and -3°58'

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """The progress of a command, which is shown only on a terminal."""
    with _bar() if sys.stderr.isatty() else contextlib.nullcontext(Progress()) as progress, progress.in_charge():
        yield progress


@contextlib.contextmanager
def _bar() -> Iterator[Progress]:
    import rich.console
    import rich.progress

    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        *rich.progress.Progress.get_default_columns()[1:],
    )
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield Progress(lambda share, text: bar.update(task, completed=share, description=text))


def tell(notes: Iterable[str]) -> None:
    """Prints what was inferred, or looks wrong, as warnings on stderr. They leave the exit status as it is."""
    lines = list(dict.fromkeys(notes))
    for line in lines[:_MOST_WARNINGS]:
        print(f"vegaview: warning: {line}", file=sys.stderr)
    if len(lines) > _MOST_WARNINGS:
        print(f"vegaview: warning: and {len(lines) - _MOST_WARNINGS:,} more", file=sys.stderr)


def complain(problems: Iterable[object]) -> int:
    """Prints each problem as one line on stderr, and returns the exit status."""
    lines = list(dict.fromkeys(map(str, problems)))
    for line in lines:
        print(f"vegaview: {line}", file=sys.stderr)
    return int(bool(lines))

"""The parser, and the terminal's progress and messages."""

import argparse
import contextlib
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from vegaview.base.progress import Progress


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -1e-3 and -3°58'

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Shown only on a terminal."""
    if not sys.stderr.isatty():
        yield Progress()
        return
    import rich.console
    import rich.progress

    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        *rich.progress.Progress.get_default_columns()[1:],
    )
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield Progress(lambda share, text: bar.update(task, completed=share, description=text))


def complain(problems: Iterable[object]) -> int:
    """One line each on stderr. Returns the exit status."""
    lines = list(dict.fromkeys(map(str, problems)))
    for line in lines:
        print(f"vegaview: {line}", file=sys.stderr)
    return int(bool(lines))

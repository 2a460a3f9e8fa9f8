"""An extraction as a CSV file, or as a pandas DataFrame."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.output import refuse_foreign, refuse_input, whole_text
from vegaview.base.progress import Progress
from vegaview.io.tables.cells import safe_cell
from vegaview.processing.extraction.tidy_table import CORRELATION, Block, Extraction, TidyTable, date_texts
from vegaview.series.series import Series

if TYPE_CHECKING:
    import pandas

MARK = b",date,value,error,n,"
"""What the first line of each of these tables holds."""


class Rows(Protocol):
    """A table whose rows come a block at a time."""

    @property
    def timed(self) -> bool:
        """Whether any date has a time of day."""

    def blocks(self, progress: Progress) -> Iterator[Block]:
        """The rows."""


def check_target(asked: Extraction, path: Path, inputs: Iterable[Path] = (), replace: bool = False) -> None:
    """Raises FileError unless the table may be written there. With `replace`, any file but an input may go."""
    if path.suffix.lower() not in (".csv", ".txt"):
        raise FileError(path, "must end in .csv")
    own = [path for each in asked.sources for path in (each.paths if isinstance(each, Series) else [each.path])]
    refuse_input(path, [*own, *inputs])
    if not replace:
        refuse_foreign(path, MARK)


def save_table(table: Rows, path: Path, progress: Progress) -> int:
    """Writes the table, whole or not at all. Returns the number of its rows."""
    rows, timed = 0, table.timed
    with whole_text(path) as stream:
        for at, block in enumerate(table.blocks(progress)):
            if not at:
                stream.write(",".join(_columns(block)) + "\n")
            stream.write(_lines(block, timed))
            rows += block.means.n.size
    return rows


def _columns(block: Block) -> list[str]:
    first, *others = block.groups
    return [first, "date", *block.means._fields, *others]


def _cells(row: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(safe_cell, row))
    return line.getvalue().removesuffix("\r\n")


def _texts(numbers: np.ndarray, pattern: str) -> list[str]:
    """Each number is formatted once, since stored counts repeat, and formatting is most of the work."""
    distinct, which = np.unique(numbers.ravel(), return_inverse=True)
    texts = np.array((",".join([pattern] * len(distinct)) % tuple(distinct.tolist())).split(","), object)
    texts[np.isnan(distinct)] = ""
    return texts[which].tolist()


def _lines(block: Block, timed: bool) -> str:
    groups, dates = list(zip(*block.groups.values(), strict=True)), date_texts(block.dates, timed)
    names = np.array([_cells(group[:1]) for group in groups], object).repeat(len(dates)).tolist()
    others = np.array([_cells(group[1:]) + "\n" for group in groups], object).repeat(len(dates)).tolist()
    numbers = [_texts(each, "%d" if each.dtype.kind == "i" else "%.8g") for each in block.means]
    return "".join(map(",".join, zip(names, dates * len(groups), *numbers, others, strict=True)))


def as_frame(table: TidyTable, progress: Progress) -> "pandas.DataFrame":
    """The table in memory. Its `attrs` hold the notes, and what the errors assume."""
    import pandas

    parts = []
    for block in table.blocks(progress):
        groups = pandas.DataFrame(block.groups).astype({"class": "Int64"} if "class" in block.groups else {})
        part = groups.loc[groups.index.repeat(len(block.dates))].reset_index(drop=True)
        part["date"] = np.tile(np.array(date_texts(block.dates, True), "datetime64[s]"), len(groups))
        parts.append(
            part.assign(**{name: each.ravel() for name, each in block.means._asdict().items()})[_columns(block)]
        )
    frame = pandas.concat(parts, ignore_index=True)
    frame.attrs = {"notes": tuple(table.notes), "errors": CORRELATION}
    return frame

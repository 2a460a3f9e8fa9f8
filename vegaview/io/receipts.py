"""A folder's record of what was downloaded into it: from where, and how to credit it."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import write_text
from vegaview.base.text import check_format, read_json
from vegaview.io.companions import CREDIT, RECEIPT
from vegaview.io.conventions import names

FORMAT, VERSION = "vegaview-download", 1
_LEVELS = 4
"""How far below its receipt a file may lie: in folders for year, month and day at most."""


@dataclass
class Receipt:
    """One product and place in a folder, however many runs brought its dates."""

    order: dict[str, Any]
    """What was asked for, without the dates. It holds no password."""
    service: str
    address: str
    credit: str
    start: str
    end: str
    fetched: str
    """The day of the last run."""
    files: list[str] = field(default_factory=list)
    """The patterns of its files; see `pattern_in`."""
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def origin(self) -> str:
        """Where the data came from, in words."""
        return f"{self.order.get('product')} from {self.service} ({self.address}), fetched on {self.fetched}"


def pattern_in(folder: Path, path: Path) -> str:
    """A file's place under a folder, without its dates."""
    levels = Path(os.path.relpath(path, folder)).parts
    return "/".join([*(level for level in levels[:-1] if not level.isdigit()), names.pattern_of(path.name)])


def read_receipts(folder: Path) -> list[Receipt]:
    """What a folder's record lists; nothing if it has none. Raises FileError where it is damaged or too new."""
    path = folder / RECEIPT
    if not path.is_file():
        return []
    document = read_json(path)
    try:
        check_format(document, FORMAT, VERSION)
        receipts = [Receipt(**each) for each in document["downloads"]]
        for each in receipts:
            texts = [each.start, each.end, each.credit, *each.files, *each.gaps, *each.notes]
            if not (isinstance(each.order, dict) and all(isinstance(text, str) for text in texts)):
                raise TypeError
        return receipts
    except VegaviewError as error:
        raise FileError(path, str(error)) from error
    except (KeyError, TypeError) as error:
        raise FileError(path, "is damaged; delete it, and the next download will write a new one") from error


def write_receipts(folder: Path, receipts: list[Receipt]) -> None:
    """Writes the record, and the same for people to read."""
    document = {"format": FORMAT, "version": VERSION, "downloads": [asdict(each) for each in receipts]}
    write_text(folder / RECEIPT, json.dumps(document, indent=1, ensure_ascii=False) + "\n")
    lines = ["Where the data in this folder came from, and how to credit them."]
    for each in receipts:
        lines += ["", each.origin, f"Dates asked for: {each.start} to {each.end}", f"Credit: {each.credit}"]
        lines += [f"Note: {note}" for note in each.notes]
    write_text(folder / CREDIT, "\n".join(lines) + "\n")


def receipt_of(path: Path) -> tuple[Path, Receipt] | None:
    """The folder whose download brought a file, with its receipt; None for any other file."""
    path = Path(os.path.abspath(path))
    for folder in path.parents[:_LEVELS]:
        try:
            receipts = read_receipts(folder)
        except FileError:
            continue
        for receipt in reversed(receipts):
            if pattern_in(folder, path) in receipt.files:
                return folder, receipt
    return None

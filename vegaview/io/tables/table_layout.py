"""Which rows of a table are its header, its units, its totals and remarks, and which are data."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from vegaview.io.tables import cells
from vegaview.io.tables.headings import ALIASES, heading_key, known_headings
from vegaview.io.tables.rows import Row

EARLY_ROWS = 60
"""The header is sought among this many rows."""
_ROWS_UNDER_HEADER = 3
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|#? ?units?:?|%|°.{0,8}|(decimal[ _]?|dec\.? ?)?deg(rees?)?([ _.]?\w{1,7})?|rad(ians?)?|dd|dms"
    r"|(c?m\^?[2²] ?[/ .·*]? ?)+(c?m\^?[-⁻]?[2²])?|m2?_m-?2|[cnµuk]?m|per ?cent(age)?|pct|fraction|ratio|index|0-1(00)?"
    r"|(unit|dimension)less|adimensional|no units?|reflectance|dn|counts?|[x×*] ?10+|utc|ts|smp|avg|text|string|numeric"
    r"|[ymd]{1,4}([-/. ]?[ymd]{1,4}){2}([ t]?hh.*)?|iso[ -]?8601"
)
_TOTAL = re.compile(
    r"(?i)(.{1,40} )?(grand |sub-?)?"
    r"(totals?|totale|sum|mean|average|gesamt(ergebnis)?|summe|mittelwert|moyenne|promedio)( .{1,40})?:?"
    r"|(avg|median|m[eé]dia|std|st\.? ?dev|sd|min|max|minimum|maximum|count|suma|somme|итого|合计|合計|平均)[.:]?"
)


class Layout(NamedTuple):
    """A table's parts. `units` is empty without a row of units, and `dropped` counts other rows by reason."""

    header: list[str]
    units: list[str]
    body: list[Row]
    dropped: dict[str, int]


def find_layout(rows: list[Row], chosen: dict[str, str]) -> Layout:
    """The parts of a table, given the headings that the user has `chosen` for roles.

    The header is the early row with most known headings, or else the first that is as full as the data.
    """
    early = [row for _, row in rows[:EARLY_ROWS]]
    usual = Counter(sum(map(bool, row)) for row in early).most_common(1)[0][0]
    known = [known_headings(row, filter(None, chosen.values())) for row in early]
    at = max(range(len(early)), key=lambda at: (known[at], sum(map(bool, early[at])) >= usual, -at))
    header = early[at]
    is_data = sum(map(cells.looks_numeric, header)) * 2 >= len(header) or any(map(cells.is_date, header))
    if is_data and not known[at]:
        return Layout([f"column{n + 1}" for n in range(max(map(len, early)))], [], rows[at:], {})

    def is_remark(row: list[str]) -> bool:
        if len(row) > 1 and row[1]:
            return False
        is_text = row[0].startswith("#") or (row[0].count(" ") > 1 and not cells.is_date(row[0]))
        return (row[0].startswith("```") or (is_text and len(header) > 2)) and not any(row[1:])

    below = rows[at + 1 :]
    explaining, units = _units([row for _, row in below[: _ROWS_UNDER_HEADER + 20]])
    repeats = [header, *(row for _, row in below[:explaining])]
    below = below[explaining:]
    body = [each for each in below if each[1] not in repeats and not is_remark(each[1])]
    totals = _totals(body, _date_column(header, chosen.get("date")))
    dropped = {"a remark, or the header again": len(below) - len(body), "a total or an average": len(totals)}
    if totals:
        body = [each for at, each in enumerate(body) if at not in totals]
    return Layout(header, units, body, {reason: count for reason, count in dropped.items() if count})


def _is_datum(cell: str) -> bool:
    """Whether a cell is a number, a date or an angle. "1" may as well be a unit."""
    if cell == "1" or _UNIT.fullmatch(cell):
        return False
    return re.match(r"[-+−NSEW]? ?[.,]?\d", cell) is not None or cells.is_date(cell)


def _units(rows: Sequence[list[str]]) -> tuple[int, list[str]]:
    """How many of the first rows explain the columns, and the units among them.

    Such a row has no number or date, and a unit or a dash above a column that has.
    """
    if not rows or any(map(_is_datum, rows[0])):
        return 0, []
    numeric = {at for row in rows for at, cell in enumerate(row) if _is_datum(cell)}
    count = 0
    units: list[str] = []
    for number, row in enumerate(rows[:_ROWS_UNDER_HEADER], 1):
        if any(map(_is_datum, row)):
            break
        above_numbers = [cell for at, cell in enumerate(row) if at in numeric]
        dashes = any(row) and set(row) <= {"", "-", "–", "--", "1"} and set(row) - {"", "1"}
        if any(map(_UNIT.fullmatch, [*above_numbers, *row[:1]] if len(row[0]) > 3 else above_numbers)) or dashes:
            count, units = number, units or [cell.strip("()[] ") for cell in row]
    return (count, units) if numeric else (0, [])


def _date_column(header: list[str], chosen: str | None) -> int | None:
    keys = [heading_key(heading) for heading in header]
    wanted = [heading_key(chosen)] if chosen else ALIASES["date"]
    return next((keys.index(key) for key in wanted if key in keys), None)


def _totals(body: list[Row], date: int | None) -> set[int]:
    """The rows labelled Total, Mean or the like. One with a date is data, since a site may have such a name.

    In a table without dates, they are the last rows, and their label is on no other row.
    """

    def label(row: list[str]) -> int | None:
        """The column of the label, which comes before any other text."""
        at = next((at for at, cell in enumerate(row) if cell and not cells.looks_numeric(cell)), None)
        return at if at is not None and _TOTAL.fullmatch(row[at]) else None

    if date is not None:
        days = [row[date] if date < len(row) else "" for _, row in body]
        doubtful = {day for day in set(days) if not day[:1].isdigit()} | set(days[-5:])
        undated = {day for day in doubtful if not cells.is_date(day)}
        rows = [at for at, day in enumerate(days) if day in undated] if undated else []
        return {at for at in rows if any(map(_TOTAL.fullmatch, body[at][1]))}
    found: set[int] = set()
    for at in range(len(body) - 1, 0, -1):
        row = body[at][1]
        column = label(row)
        if column is None or _may_be_a_name(row[column]):
            break
        if sum(other[column : column + 1] == [row[column]] for _, other in body) > 1 or len(found) == 10:
            return set()
        found.add(at)
    return found


def _may_be_a_name(label: str) -> bool:
    """Whether a label has other words than those of a total, as "Mean Creek" has."""
    fillers = ("grand", "overall", "of", "all", "sites", "plots", "général", "general", "dev")
    return not all(_TOTAL.fullmatch(word) or word in fillers for word in re.findall(r"[^\W\d_]{2,}", label.lower()))

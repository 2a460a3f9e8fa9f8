"""A table's column of LAI, FAPAR or FVC as physical values: its unit, scale, fills and range."""

import re

import numpy as np

from vegaview.base.errors import NeedsAnswer
from vegaview.base.text import counted
from vegaview.io.tables.headings import is_percent
from vegaview.io.tables.table import Table
from vegaview.product.packing import Packing
from vegaview.product.variables import VARIABLES

"""The physical range of each variable runs from 0 to this."""
_MARGIN = 0.1
"""Noise takes a true value out of the range by this share of it at most."""
_USUAL_FILLS = (255, 999)
_PLAIN_UNIT = re.compile(
    r"(?i)|[-–1]|--|0 ?- ?1|(c?m\^?[2²] ?[/ .·*_]? ?)(c?m\^?[-⁻−]?[2²])|(unit|dimension)less|adimensional|no units?"
    r"|none|n/?a|fraction|ratio|index"
)
_FACTOR = re.compile(r"(?i)(?:^|[x×*]) ?(10+)$|^(0\.0*1)\b")


def stated_packing(table: Table, variable: str) -> Packing | None:
    """The user's scale and offset, if they are meant for this variable."""
    options = table.options
    named = [role.upper() for role, heading in options.columns if heading and role.upper() in VARIABLES]
    if (options.scale is None and options.offset is None) or (named and variable not in named):
        return None
    return Packing(options.scale or 1.0, options.offset or 0.0)


def without_fill(table: Table, numbers: np.ndarray) -> np.ndarray:
    """The numbers with NaN for the fill that the user has stated."""
    return numbers if table.options.fill is None else np.where(numbers == table.options.fill, np.nan, numbers)


def scale_question(table: Table, role: str, doubt: str, likely: float) -> NeedsAnswer:
    """The question for a column whose scale cannot be told."""
    advice = f"give its factor with --scale, such as --scale {likely:g}"
    return NeedsAnswer(table.path, f"column {table.heading(role)} {doubt}", {"scale": f"{likely:g}"}, advice)


def physical_values(
    table: Table, variable: str, error_role: str | None, likely_scale: float | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """A variable's values and errors in its own unit, NaN where missing. All that is inferred is noted on the table."""
    role = variable.lower()
    packing = stated_packing(table, variable)
    raw = without_fill(table, table.numbers(role))
    fills = (raw <= -9) | (raw == -1) | (raw >= 9999) | np.isin(raw, _USUAL_FILLS)  # VEGA's codes are among these
    if packing is None:
        packing = Packing()
        _check_unit(table, variable, raw[~fills & ~np.isnan(raw)])
        value = np.where(np.isnan(raw), np.nan, table.fractions(role)) if is_percent(table.unit(role)) else raw
        _check_scale(table, variable, value[~fills], likely_scale)
    else:
        value = packing.decode(raw)
        fills &= (value < 0) | (value > VARIABLES[variable].limit)
        table.note(f"column {table.heading(role)} is read as number × {packing.scale:g} + {packing.offset:g}", role)
    if fills.any():
        examples = ", ".join(f"{each:g}" for each in np.unique(raw[fills])[:3])
        table.note(
            f"column {table.heading(role)}: {counted(int(fills.sum()), 'fill value')} taken as missing ({examples})",
            role,
        )
    value = _within_range(table, variable, np.where(fills, np.nan, value))
    return value, _errors(table, variable, error_role, value, packing) if error_role else None


def _check_unit(table: Table, variable: str, numbers: np.ndarray) -> None:
    role = variable.lower()
    unit = table.unit(role)
    if is_percent(unit):
        with_sign = any(cell.endswith("%") for cell in table.texts(role))
        if variable == "LAI" or (numbers.any() and numbers.max() <= 1 and not with_sign):
            raise scale_question(table, role, "is said to be in percent, which does not fit its numbers", 1)
    elif not _PLAIN_UNIT.fullmatch(unit):
        if factor := _FACTOR.search(unit):
            likely = float(factor[2]) if factor[2] else 1 / int(factor[1])
            raise scale_question(table, role, f"has the unit '{unit}', so it seems to be scaled", likely)
        table.note(
            f"column {table.heading(role)}: '{unit}' is no unit that vegaview knows, so the numbers stand",
            role,
        )


def _check_scale(table: Table, variable: str, values: np.ndarray, likely: float | None) -> None:
    """Ask for a scale where the numbers look like counts: many are too high, or some are and all are whole."""
    highest = VARIABLES[variable].limit
    values = values[values > 0]
    too_high = values > highest * (1 + _MARGIN)
    whole = not np.any(values % 1)
    if too_high.any() and (whole or (too_high.mean() > 0.25 and (too_high.sum() > 1 or too_high.all()))):
        typical_top = np.percentile(values[too_high], 90)
        usual = (0.1, 0.01, 0.001) if variable == "LAI" else (0.01, 0.004, 0.001, 0.0001)
        likely = likely or next((scale for scale in usual if typical_top * scale <= min(highest, 10)), usual[-1])
        doubt = f"reaches {values.max():g}, but {variable} lies between 0 and {highest:g}"
        raise scale_question(table, variable.lower(), doubt, likely)
    if likely and whole and values.size:
        raise scale_question(table, variable.lower(), "has only whole numbers, which may be raw counts", likely)


def _within_range(table: Table, variable: str, value: np.ndarray) -> np.ndarray:
    role, highest = variable.lower(), VARIABLES[variable].limit
    beyond = np.maximum(-value, value - highest)
    far = beyond > highest * _MARGIN
    for which, fate in ((far, "taken as missing"), ((beyond > 1e-9) & ~far, "kept, as noise may explain it")):
        if which.any():
            first = int(which.argmax())
            table.note(
                f"column {table.heading(role)}: {counted(int(which.sum()), 'value')} outside {variable}'s range "
                f"of 0 to {highest:g} {fate} (line {table.lines[first]} has {value[first]:g})",
                role,
            )
    return np.where(far, np.nan, value)


def _errors(table: Table, variable: str, error_role: str, value: np.ndarray, packing: Packing) -> np.ndarray:
    """Errors are in the unit of their values, unless they state percent."""
    role, heading = variable.lower(), table.heading(error_role)
    error = without_fill(table, table.numbers(error_role))
    error[(error < 0) | (error >= 9999)] = np.nan
    with_sign = np.array([cell.endswith("%") for cell in table.texts(error_role)])
    own_percent = is_percent(table.unit(error_role))
    if own_percent or (packing == Packing() and is_percent(table.unit(role)) and not table.unit(error_role)):
        error[~with_sign] /= 100
    else:
        error[~with_sign] *= abs(packing.scale)
    if variable == "LAI" and (own_percent or with_sign.any()):
        table.note(f"column {heading} is taken as a percentage of the value", role)
        return np.where(with_sign | own_percent, error * np.abs(value), error)
    if own_percent:
        table.note(f"column {heading} is taken as percentage points, and is divided by 100", role)
    return error

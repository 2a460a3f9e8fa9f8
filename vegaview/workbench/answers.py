"""What the user typed into a form, as the options that it settles."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vegaview.algorithms.bands import BandChoice
from vegaview.base.errors import VegaviewError
from vegaview.base.times import parse_day
from vegaview.io.tables.table import TableOptions
from vegaview.series.stated import Stated

_NUMBERS = ("scale", "offset", "fill")


def typed_number(name: str, text: str) -> float | None:
    """A number as people type it, such as 0,001 or 1/30; None for no text. Raises VegaviewError."""
    above, slash, below = text.strip().replace(",", ".").replace("−", "-").partition("/")
    try:
        return float(above) / (float(below) if slash else 1) if text.strip() else None
    except (ValueError, ZeroDivisionError):
        raise VegaviewError(f"the {name} must be a number, such as 0.001, not '{text}'") from None


def _values(answers: Mapping[str, str]) -> dict[str, Any]:
    return {
        name: typed_number(name, text) if name in _NUMBERS else text.strip() or None for name, text in answers.items()
    }


def table_answers(options: TableOptions, answers: Mapping[str, str]) -> TableOptions:
    """A table's options with some answers. Columns are given as ROLE=HEADING, parted by semicolons."""
    values = _values(answers)
    if "columns" in values:
        pairs = [each.partition("=") for each in (values["columns"] or "").split(";") if each.strip()]
        values["columns"] = (*options.columns, *((role.strip().lower(), heading.strip()) for role, _, heading in pairs))
    return replace(options, **values)


def band_answers(bands: BandChoice, answers: Mapping[str, str]) -> BandChoice:
    """A choice of bands with some answers."""
    bands = replace(bands, **_values(answers))
    if (bands.scale is not None and not 0 < bands.scale <= 1) or not abs(bands.offset or 0) < 10:
        raise VegaviewError("the scale must be above 0 and at most 1, such as 0.0001, and the offset such as −0.1")
    return bands


def statement(answers: Mapping[str, str]) -> Stated:
    """A statement from the answers for variable, scale, offset, fill, day and layer."""
    values = _values(answers)
    values["day"] = parse_day(values.get("day"))
    return Stated(**values)

"""Charts and tables of algorithms side by side, and of one parameter varied."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.base import times
from vegaview.base.findings import GREY, PALETTE, Chart, Mark
from vegaview.io.tables.sites import Site
from vegaview.processing.parameter_sweep import Sweep
from vegaview.processing.side_by_side import Curve, SideBySide
from vegaview.processing.spots import SAMPLE, Reading
from vegaview.product.variables import VARIABLES, pretty_units

ORDER = ("LAI", "FAPAR", "FVC")
_OTHERS = {"product": ("#6B7075", "#A7ACB1", "#8D6E63"), "field": ("#C2185B", "#7B1FA2")}


def colours_of(curves: Sequence[Curve]) -> list[str]:
    """A colour for each curve: bright ones for algorithms, greys for products, and crimson for field data."""
    palettes = [_OTHERS.get(curve.kind, PALETTE) for curve in curves]
    return [palette[palettes[:at].count(palette) % len(palette)] for at, palette in enumerate(palettes)]


def _name(curve: Curve) -> str:
    return f"version {curve.label}" if curve.kind == "algorithm" and curve.label[0].isdigit() else curve.label


def _axis(variable: str) -> str:
    units = pretty_units(VARIABLES[variable].units)
    return f"{variable} ({units})" if units else variable


def _numbers(readings: Sequence[Reading]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([each.value for each in readings]), np.array([each.error for each in readings])


def _bars(x: np.ndarray, readings: Sequence[Reading], variable: str, colour: str, label: str = "") -> list[Mark]:
    """Points with one error each way, as far as the variable can reach."""
    value, error = _numbers(readings)
    ends = np.column_stack([value - error, value + error, np.full(len(x), np.nan)]).clip(0, VARIABLES[variable].limit)
    has = ~np.isnan(value)
    return [
        Mark("line", np.repeat(x, 3), ends.ravel(), colour=colour, size=7),
        Mark("points", x[has], value[has], label, colour, size=9),
    ]


def _top(marks: Sequence[Mark]) -> float:
    return 1.08 * max([float(np.nanmax(mark.y, initial=0.1)) for mark in marks], default=1)


def heading_of(found: SideBySide | Sweep) -> str:
    """The place and the date in words."""
    place = found.spot.name
    if not isinstance(found.spot.place, Site):
        place = f"Mean of {place}, from at most {SAMPLE} pixels"
    return f"{place}, {times.label(found.time)}{' (simulated data)' if found.simulated else ''}"


def _on_the_date(found: SideBySide, variable: str) -> Chart:
    marks = []
    for at, (curve, colour) in enumerate(zip(found.curves, colours_of(found.curves), strict=True)):
        if reading := curve.near(variable, found.time):
            marks += _bars(np.array([float(at)]), [reading], variable, colour)
    ticks, extent = [str(at + 1) for at in range(len(found.curves))], (-0.6, len(found.curves) - 0.4, 0, _top(marks))
    title = f"{variable} ± error on {times.label(found.time)}"
    return Chart(title, "source", _axis(variable), marks, ticks=ticks, extent=extent)


def _through_time(found: SideBySide, variable: str, with_legend: bool) -> Chart:
    marks = []
    for at, (curve, colour) in enumerate(zip(found.curves, colours_of(found.curves), strict=True), 1):
        readings = [each for each in curve.readings.get(variable, ()) if each.pixels]
        x, label = np.array([times.seconds(each.time) for each in readings], float), f"{at} {_name(curve)}"
        if curve.kind == "field":
            marks += _bars(x, readings, variable, colour, label if with_legend else "")
        else:
            line = Mark("line", x, _numbers(readings)[0], label if with_legend else "", colour, size=7)
            marks.append(replace(line, kind="dashes") if curve.kind == "product" else line)
            marks.append(Mark("points", x, _numbers(readings)[0], colour=colour, size=3))
    dates = [each.time for curve in found.curves for each in curve.readings.get(variable, ())] or [found.time]
    return Chart(
        f"{variable} through time",
        f"{min(dates):%Y-%m-%d} to {max(dates):%Y-%m-%d}",
        _axis(variable),
        marks,
        dates=True,
    )


def side_by_side_charts(found: SideBySide, with_legend: bool = False) -> list[Chart]:
    """Each variable on the date; and through time, where there are several dates. Sources are numbered in order."""
    charts = [_on_the_date(found, variable) for variable in ORDER]
    if found.dates and any(len(readings) > 1 for curve in found.curves for readings in curve.readings.values()):
        return charts + [_through_time(found, variable, with_legend and variable == "LAI") for variable in ORDER]
    if with_legend:
        for at, (curve, colour) in enumerate(zip(found.curves, colours_of(found.curves), strict=True), 1):
            charts[0].marks.append(Mark("points", np.empty(0), np.empty(0), f"{at} {_name(curve)}", colour, size=9))
    return charts


def reading_words(reading: Reading | None, variable: str) -> str:
    """Such as "1.67 ± 0.30", or why there is no value."""
    if reading is None or not reading.pixels:
        return reading.reason if reading else ""
    decimals = 2 if variable == "LAI" else 3
    return f"{reading.value:.{decimals}f}" + ("" if np.isnan(reading.error) else f" ± {reading.error:.{decimals}f}")


def side_by_side_rows(found: SideBySide) -> list[list[str]]:
    """For each curve: its name, its readings on the date in ORDER, the kind of its LAI, and their own date."""
    rows = []
    for curve in found.curves:
        near = {variable: curve.near(variable, found.time) for variable in ORDER}
        when = next((times.label(each.time) for each in near.values() if each), "none near this date")
        kind = curve.lai_kind if "LAI" in curve.readings else ""
        rows.append([_name(curve), *(reading_words(each, name) for name, each in near.items()), kind, when])
    return rows


def sweep_charts(found: Sweep) -> list[Chart]:
    """Each variable with its error against the parameter, and the present setting marked."""
    spec, charts = found.spec, []
    x = np.arange(len(found.values), dtype=float) if spec.choices else np.array(found.values, float)
    label = f"{found.name} ({spec.unit})" if spec.unit else found.name
    for variable in (each for each in ORDER if each in found.readings):
        readings = found.readings[variable]
        value, error = _numbers(readings)
        marks = _bars(x, readings, variable, PALETTE[0])
        if not spec.choices:
            low, high = (each.clip(0, VARIABLES[variable].limit) for each in (value - error, value + error))
            marks = [Mark("band", x, high, low=low), Mark("line", x, value, size=8), Mark("points", x, value, size=4)]
        top, margin = _top(marks), 0.5 if spec.choices else (x[-1] - x[0]) / 40
        if found.present in found.values:
            here = np.full(2, x[found.values.index(found.present)])
            marks.append(Mark("dashes", here, np.array([0, top]), "present value", GREY))
        ticks, extent = list(spec.choices) or None, (x[0] - margin, x[-1] + margin, 0, top)
        charts.append(Chart(f"{variable} ± error", label, _axis(variable), marks, ticks=ticks, extent=extent))
    return charts

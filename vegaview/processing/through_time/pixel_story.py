"""How one pixel of an operation through time came about, in sentences and charts."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from vegaview.analysis.aggregate import Aggregate
from vegaview.analysis.calendar_parts import YEAR_DAYS, days_of, period_of
from vegaview.analysis.climatology import ANOMALY, Anomaly, Climatology, Normal
from vegaview.analysis.cube import Cube
from vegaview.analysis.phenology import SEASONS, Phenology
from vegaview.analysis.procedure import N_VALID
from vegaview.analysis.smooth import FILLED, Smooth
from vegaview.analysis.trend import P_VALUE, SIGNIFICANT, SLOPE, Trend
from vegaview.base import times
from vegaview.base.findings import GREY, PALETTE, Chart, Mark
from vegaview.base.text import counted
from vegaview.grid.window import Window
from vegaview.processing.calc import calc_story
from vegaview.processing.calc.formula_series import CalcFrame
from vegaview.processing.through_time.derivation import StepFrame
from vegaview.processing.through_time.derived_tables import computed
from vegaview.processing.through_time.patches import Patch
from vegaview.product.packing import Packing
from vegaview.product.variables import pretty_units
from vegaview.series.frames import Frame

_BLUE, _ORANGE, _GREEN, _RED = (PALETTE[at] for at in (0, 1, 2, 5))
_DAY = 86400


@dataclass(frozen=True)
class Story:
    """Sentences that begin with the answer, charts of the values behind it, and what the operation assumes."""

    verdicts: tuple[str, ...]
    charts: tuple[Chart, ...] = ()
    notes: tuple[str, ...] = ()


Told = tuple[list[str], list[Chart]]


class _Pixel:
    """One pixel's usable values on all dates of the source, and what the operation makes of them."""

    def __init__(self, frame: StepFrame, row: int, col: int) -> None:
        self.derivation, self.step, self.time = derivation, _, _ = frame.derivation, frame.step, frame.time
        shape, procedure = derivation.shape(), derivation.procedure
        self.quantity, self.layers, self.place = shape.source.quantity, shape.layers, Patch(Window(row, col, 1, 1))
        self.name, self.label = self.quantity.name, self.quantity.layer.label
        self.seconds = days_of(procedure.dates) * _DAY
        self.group = procedure.groups[derivation.group_of[self.step]]
        self.value, self.error = derivation.inputs(self.place)
        self.results = computed(procedure, self.quantity, self.value[:, None], self.error[:, None])

    def __getitem__(self, layer: str) -> float:
        return float(self.results[layer][self.step, 0]) if layer in self.results else np.nan

    def number(self, value: float) -> str:
        """A number in the source's units."""
        return self.quantity.layer.format(value) if self.quantity.layer.variable else f"{value:.4g}"

    def stated(self, layer: str) -> str:
        """A layer's value with its error and unit."""
        own, error = self.layers[layer], self[f"{layer}_err"]
        form = self.number if own.units == self.quantity.layer.units and not own.look else "{:.3g}".format
        return f"{form(self[layer])}{'' if np.isnan(error) else f' ± {form(error)}'} {pretty_units(own.units)}".strip()

    @cached_property
    def cube(self) -> Cube:
        """The dates of its group."""
        dates = self.group.dates
        error = self.error[dates, None] if self.quantity.has_errors else None
        return Cube(self.value[dates, None], Packing(), error)

    def points(self, dates: np.ndarray, label: str, colour: str, size: float = 5, later: float = 0) -> Mark:
        """The valid values of some dates."""
        dates = dates[~np.isnan(self.value[dates])]
        return Mark("points", self.seconds[dates] + later * _DAY, self.value[dates], label, colour, size=size)

    def too_few(self, valid: float, where: str) -> str:
        """Why there is no result."""
        return f"No result: {counted(int(valid), 'valid date')} {where}, and {self.derivation.procedure.least} needed."


def story_of(frame: Frame, lon: float, lat: float) -> Story | None:
    """The story of a place on one step. It reads files. None for another kind of frame, or a place off its grid."""
    if isinstance(frame, CalcFrame):
        found = calc_story.told(frame, lon, lat)
        return found and Story(found[0], notes=found[1])
    if not isinstance(frame, StepFrame):
        return None
    shape, region = frame.derivation.shape(), frame.derivation.ref.region
    if (at := shape.grid.pixel_at(lon, lat)) is None:
        return None
    if region and not Patch(Window(*at, 1, 1)).within(region, shape.grid).all():
        return Story((f"No result: the pixel lies outside {region.name}.",))
    pixel, procedure = _Pixel(frame, *at), frame.derivation.procedure
    if np.isnan(pixel.value).all():
        return Story((f"No result: {pixel.name} has no usable value here on any date.",), notes=shape.notes)
    with np.errstate(all="ignore"):
        verdicts, charts = _TELLERS[type(procedure)](pixel, procedure)
    return Story(tuple(verdicts), tuple(charts), shape.notes)


def _level(start: float, end: float, value: float, label: str, colour: str = _RED) -> Mark:
    return Mark("line", np.array([start, end]), np.array([value, value]), label, colour, size=8)


def _aggregate(pixel: _Pixel, procedure: Aggregate) -> Told:
    period, own = procedure.steps[pixel.step].period, pixel.group.dates
    assert period
    valid, value = pixel.cube.count[0], pixel[pixel.name]
    of = f"{valid:.0f} valid of {counted(len(own), 'date')} in {times.period_label(period)}"
    others = procedure.chosen[np.abs(procedure.chosen - own.mean()) < 2 * len(own) + 3]
    marks = [pixel.points(np.setdiff1d(others, own), "other periods", GREY, 4), pixel.points(own, "used", _BLUE, 6)]
    if np.isnan(value):
        verdicts = [pixel.too_few(valid, f"in {times.period_label(period)}")]
    else:
        verdicts = [f"The {procedure.words} of {pixel.name} is {pixel.stated(pixel.name)}, from {of}."]
        if not procedure.suffix:
            marks.append(_level(times.seconds(period[0]), times.seconds(period[1]), value, procedure.words))
        if procedure.options.statistic in ("min", "max"):
            when = procedure.dates[own[np.nanargmin(np.abs(pixel.value[own] - value))]]
            verdicts.append(f"It was reached on {times.label(when)}.")
    return verdicts, [Chart("The dates behind it", "", pixel.label, marks, dates=True)]


def _part_words(procedure: Normal, part: int) -> str:
    start, end = period_of(2001, part, procedure.by)
    last = "end of" if end.day == 1 else (end - timedelta(1)).day
    return f"{start:%B}" if procedure.by == "month" else f"{start.day} to {last} {start:%B}"


def _years_chart(pixel: _Pixel, procedure: Normal, part: int, marks: list[Mark]) -> tuple[np.ndarray, Chart]:
    """The baseline's valid values at one time of year, and their chart."""
    dates = np.flatnonzero(procedure.in_baseline & (procedure.parts == part) & ~np.isnan(pixel.value))
    values, years = pixel.value[dates], np.array([procedure.dates[at].year for at in dates], float)
    if values.size:
        ends, mean, spread = np.array(procedure.years) + np.array([-0.5, 0.5]), values.mean(), values.std()
        band = Mark("band", ends, np.full(2, mean + spread), colour=GREY, low=np.full(2, mean - spread))
        usual = Mark("dashes", ends, np.full(2, mean), "mean ± spread", GREY, size=7)
        marks = [band, usual, Mark("points", years, values, "baseline", _BLUE, size=6), *marks]
    return values, Chart(f"{_part_words(procedure, part)} of each year", "year", pixel.label, marks)


def _usual_words(pixel: _Pixel, procedure: Normal, values: np.ndarray) -> str:
    mean, spread, low, high = map(pixel.number, (values.mean(), values.std(), values.min(), values.max()))
    dates = f"{counted(len(values), 'valid date')} of {procedure.baseline_words}"
    return f"The {dates} have the mean {mean} and the spread {spread}, and range from {low} to {high}."


def _climatology(pixel: _Pixel, procedure: Climatology) -> Told:
    values, years = _years_chart(pixel, procedure, pixel.step, [])
    when = _part_words(procedure, pixel.step)
    verdicts = [pixel.too_few(len(values), f"for {when}")]
    if not np.isnan(pixel[pixel.name]):
        verdicts = [
            f"The usual {pixel.name} for {when} is {pixel.stated(pixel.name)}.",
            _usual_words(pixel, procedure, values),
        ]
    middles = [times.centre(step.period) for step in procedure.steps if step.period]
    day = np.array([each.timetuple().tm_yday for each in middles], float)
    mean, spread = (pixel.results[name][:, 0] for name in (pixel.name, f"{pixel.name}_spread"))
    marks = [
        Mark("band", day, mean + spread, colour=GREY, low=mean - spread),
        Mark("line", day, mean, "mean ± spread", _BLUE, size=7),
        Mark("points", day[[pixel.step]], mean[[pixel.step]], when, _RED, size=10),
    ]
    return verdicts, [Chart("The usual year", "day of the year", pixel.label, marks), years]


def _anomaly(pixel: _Pixel, procedure: Anomaly) -> Told:
    date = procedure.chosen[pixel.step]
    value, part, day = pixel.value[date], procedure.parts[date], times.label(pixel.time)
    this = Mark("points", np.array([pixel.time.year], float), np.array([value]), day, _RED, size=11)
    values, chart = _years_chart(pixel, procedure, part, [] if np.isnan(value) else [this])
    if np.isnan(value):
        return [f"No result: {pixel.name} has no usable value on {day}."], [chart]
    if len(values) < procedure.least:
        return [pixel.too_few(len(values), f"for {_part_words(procedure, part)} in the baseline")], [chart]
    if np.isnan(pixel[ANOMALY]):
        cause = "mean" if procedure.kind == "percent" else "spread"
        return [f"No result: the baseline's {cause} is 0.", _usual_words(pixel, procedure, values)], [chart]
    mean, side = values.mean(), "above" if value >= values.mean() else "below"
    title = {"difference": "an anomaly", "percent": "an anomaly", "z": "a z", "vci": "a VCI"}[procedure.kind]
    return [
        f"{pixel.name} is {pixel.number(value)} on {day}, {pixel.number(abs(value - mean))} {side} what is usual for "
        f"{_part_words(procedure, part)}: {title} of {pixel.stated(ANOMALY)}.",
        _usual_words(pixel, procedure, values),
        f"Of those, {(values < value).sum()} lie below it and {(values > value).sum()} above.",
    ], [chart]


def _trend(pixel: _Pixel, procedure: Trend) -> Told:
    slope, low, high, p = (pixel[name] for name in (SLOPE, "slope_low", "slope_high", P_VALUE))
    charts = [Chart("The values", "", pixel.label, [pixel.points(procedure.chosen, "", _BLUE, 4)], dates=True)]
    if np.isnan(slope):
        if pixel[N_VALID] < procedure.least:
            return [pixel.too_few(pixel[N_VALID], "in all")], charts
        return ["No result: it takes three years with values, and three pairs of values at one time of year."], charts
    size = f"{slope:+.3g} {pretty_units(pixel.layers[SLOPE].units)} (95 % interval {low:+.3g} to {high:+.3g})"
    chance = "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
    way = "rises" if slope > 0 else "falls"
    verdicts = [
        f"{pixel.name} {way}: {size}, {chance}." if p < 0.05 and slope else f"No clear trend: {size}, {chance}."
    ]
    if SIGNIFICANT in pixel.layers and (level := pixel.derivation.known_level()) is not None:
        fate = "counts" if p <= level else "does not count"
        verdicts.append(f"At a false discovery rate of {procedure.options.fdr:g} over the map, it {fate} as a trend.")
    table, count = procedure.table(pixel.cube)[:, :, 0], procedure.seasons.per_year
    apart = np.arange(len(table))[:, None] + (np.arange(count) + 0.5) / count - len(table) / 2
    rest = table - slope * apart
    cycle = np.ma.median(np.ma.masked_invalid(rest), axis=0).filled(np.nan)
    level = np.nanmean(cycle)
    first, shown = times.seconds(datetime(procedure.chosen_dates[0].year, 1, 1)), ~np.isnan(table)
    x, ends = (
        first + (apart + len(table) / 2) * YEAR_DAYS * _DAY,
        np.linspace(apart[shown].min(), apart[shown].max(), 41),
    )
    along, fan = first + (ends + len(table) / 2) * YEAR_DAYS * _DAY, level + np.outer([low, high], ends)
    marks = [
        Mark("band", along, fan.max(axis=0), colour=_RED, low=fan.min(axis=0)),
        Mark("points", x[shown], (table - cycle + level)[shown], "values", _BLUE, size=4 if count > 1 else 7),
        Mark("line", along, level + slope * ends, "trend", _RED, size=8),
    ]
    pairs = sum(n * (n - 1) // 2 for n in shown.sum(axis=0))
    verdicts.append(f"It is the median of {pairs:,} slopes between years, from {pixel[N_VALID]:,.0f} valid dates.")
    if count == 1:
        return verdicts, [Chart("The fitted trend", "", pixel.label, marks, dates=True)]
    return verdicts, [Chart("The trend, with the yearly cycle taken out", "", pixel.label, marks, dates=True), *charts]


def _smooth(pixel: _Pixel, procedure: Smooth) -> Told:
    dates, day = procedure.chosen, times.label(pixel.time)
    curve, filled = pixel.results[pixel.name][:, 0], pixel.results[FILLED][:, 0] > 0
    near = np.abs(procedure.days - procedure.days[pixel.step]) <= max(400, 15 * procedure.smoother.step)
    x, value = pixel.seconds[dates], pixel.value[dates[pixel.step]]
    marks = [pixel.points(dates[near], "values", GREY), Mark("line", x[near], curve[near], "curve", _BLUE, size=7)]
    if (error := pixel.results.get(f"{pixel.name}_err")) is not None:
        marks.insert(
            0, Mark("band", x[near], (curve + error[:, 0])[near], colour=_BLUE, low=(curve - error[:, 0])[near])
        )
    if (near & filled).any():
        marks.append(Mark("points", x[near & filled], curve[near & filled], "filled", _ORANGE))
    if pixel.cube.count[0] < procedure.least:
        verdicts = [pixel.too_few(pixel.cube.count[0], "in all")]
    elif np.isnan(curve[pixel.step]):
        verdicts = [f"No result: {day} lies in a gap that is too long to fill."]
    else:
        marks.append(Mark("points", x[[pixel.step]], curve[[pixel.step]], day, _RED, size=10))
        origin = "which fills a gap" if np.isnan(value) else f"where {pixel.number(value)} was measured"
        halved = procedure.smoother.halved_by(procedure.smoother.fit(pixel.cube).stiffness[0])
        verdicts = [
            f"The curve is {pixel.stated(pixel.name)} on {day}, {origin}.",
            f"It halves swings of {halved:.0f} days. Of {counted(len(dates), 'date')}, {filled.sum():,} are filled.",
        ]
    return verdicts, [Chart("The curve through the values", "", pixel.label, marks, dates=True)]


def _phenology(pixel: _Pixel, procedure: Phenology) -> Told:
    year, origin = pixel.time.year, procedure.new_years[pixel.step] - 1
    later = pixel.quantity.centre_days
    days, curve = procedure.days + later, procedure.smoother.fit(pixel.cube).curve[:, 0]
    seasons = [
        (suffix, name) for suffix, name in (("", "The season"), ("_2", "A second season")) if pixel[f"peak{suffix}"] > 0
    ]
    edges = [pixel[name + suffix] for suffix, _ in seasons for name in ("start", "end")]
    near = (days >= origin + min([0, *edges]) - 60) & (days <= origin + max([365, *edges]) + 60)
    valid = days[pixel.cube.valid[:, 0]]
    near_valid = near & (days >= valid[0]) & (days <= valid[-1])
    marks = [pixel.points(procedure.chosen[near], "values", GREY, later=later)]
    if len(valid) > 2:
        marks.append(Mark("line", days[near_valid] * _DAY, curve[near_valid], "curve", _BLUE, size=7))
    verdicts = []
    for suffix, title in seasons:
        start, peak, end = (pixel[name + suffix] for name in ("start", "peak", "end"))
        words = [
            _day_words(origin, pixel[name + suffix], pixel[f"{name}{suffix}_err"], year)
            for name in ("start", "peak", "end")
        ]
        verdicts += [
            f"{title} of {year} starts on {words[0]}, peaks on {words[1]} and ends on {words[2]}.",
            f"It lasts {end - start:.0f} days, with the amplitude {pixel.stated('amplitude' + suffix)} "
            f"and the integral {pixel.stated('integral' + suffix)}.",
        ]
        x = np.concatenate([[origin + start], days[(days > origin + start) & (days < origin + end)], [origin + end]])
        marks.insert(0, Mark("band", x * _DAY, np.interp(x, days, curve), colour=_GREEN, low=np.zeros(len(x))))
        for name, day, colour in (("start", start, _GREEN), ("peak", peak, _RED), ("end", end, _ORANGE)):
            at = np.array([origin + day])
            marks.append(Mark("points", at * _DAY, np.interp(at, days, curve), "" if suffix else name, colour, size=11))
    if not seasons:
        verdicts = [_why_no_season(pixel, procedure, curve[(days > origin) & (days <= origin + 366) & near_valid])]
    return verdicts, [Chart(f"The curve around {year}", "", pixel.label, marks, dates=True)]


def _day_words(origin: float, day: float, error: float, year: int) -> str:
    moment = times.from_seconds(round(origin + day) * _DAY)
    other_year, spread = "" if moment.year == year else f" {moment.year}", "" if np.isnan(error) else f" ± {error:.0f}"
    return f"{moment.day} {moment:%B}{other_year} (day {day:.0f}{spread})"


def _why_no_season(pixel: _Pixel, procedure: Phenology, curve: np.ndarray) -> str:
    year = pixel.time.year
    if pixel[SEASONS] < 0 or not curve.size:
        return f"No result: {pixel.name} has too few valid dates here for {year}."
    least, share = procedure.least_amplitude(pixel.quantity)
    lowest = max(curve.min(), 0) if pixel.quantity.layer.variable else curve.min()
    span = f"the curve stays between {pixel.number(lowest)} and {pixel.number(curve.max())}"
    if np.ptp(curve) < max(least, share * curve.max()):
        return f"No season in {year}: {span}, as on evergreen or bare ground."
    return (
        f"No whole season peaks in {year}: {span}, but its peak lies in another year, does not stand out from the "
        "noise, or is cut off by a gap or by the end of the series."
    )


_TELLERS: dict[type, Callable[..., Told]] = {
    Aggregate: _aggregate, Climatology: _climatology, Anomaly: _anomaly, Trend: _trend, Smooth: _smooth,
    Phenology: _phenology,
}  # fmt: skip

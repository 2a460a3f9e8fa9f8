"""The compiled search for growing seasons in smoothed curves."""

import math

import numba
import numpy as np

SIGNATURES = {
    "seasons": (
        "void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[::1], f8[::1], f8[::1], f8[::1], f4[:, :, :, ::1], i4[:, ::1])",
        False,
    )
}
_step = numba.njit(nogil=True, error_model="numpy")

_NOISE_WIDTHS = 5.5
"""A rise and fall of fewer standard deviations of the curve's noise is chance."""
_LEAST_SWING = 0.5
"""And one of fewer standard deviations of the curve itself, or about a sixth of its usual amplitude, is a ripple."""
_LEAST_DIP, _LEAST_APART, _ALWAYS_APART = 1 / 3, 60, 210
"""Two peaks are two seasons if the curve dips by this share of the lower one, and they lie so many days apart."""
_LONGEST_SEASON = 400
_CLEARLY_LARGER = 1.1
"""Of two seasons in a year the earlier is the main one, unless the later's amplitude is so many times as large."""
_TROUGH, _FIRST_TOP, _TOP, _LAST_TOP = range(4)


@_step
def _bridge(z: np.ndarray, y: np.ndarray, days: np.ndarray, longest: float, tally: np.ndarray) -> tuple[int, int]:
    """Holds the curve z within the range of the values y, and makes it straight across long gaps.

    `tally` gets the number of valid dates before each date, and that of the steps before it that lie in long gaps.
    Returns the first and the last valid date.
    """
    first, last, low, high, valid = len(y), -1, np.float32(np.inf), np.float32(-np.inf), 0
    for t in range(len(y)):
        is_valid = y[t] == y[t]
        if is_valid and last >= 0 and days[t] - days[last] > longest:
            for inner in range(last + 1, t + 1):
                z[inner] = z[last] + (z[t] - z[last]) * (days[inner] - days[last]) / (days[t] - days[last])
                tally[1, inner] = tally[1, inner - 1] + 1
        else:
            tally[1, t] = tally[1, t - 1] if t else 0
        low, high = y[t] if y[t] < low else low, y[t] if y[t] > high else high
        first, last = min(first, t if is_valid else len(y)), t if is_valid else last
        valid += is_valid
        tally[0, t + 1] = valid
    for t in range(len(z)):
        z[t] = min(max(z[t], low), high)
    return first, last


@_step
def _deviation(z: np.ndarray) -> float:
    total = squares = 0.0
    for t in range(len(z)):
        total += z[t] - z[0]
        squares += (z[t] - z[0]) ** 2
    return math.sqrt(max(squares / len(z) - (total / len(z)) ** 2, 0))


@_step
def _swings(z: np.ndarray, first: int, last: int, swing: float, marks: np.ndarray) -> tuple[int, bool, bool]:
    """Marks each peak that has a rise and a fall of more than `swing`, with the trough before it, and the last trough.

    Returns the number of peaks, and whether the first and the last trough are only where the series ends.
    """
    count, extreme, rising, highest, open_start = 0, first, False, z[first], True
    level = z[first]
    for t in range(first + 1, last + 1):
        if (z[t] > level) if rising else (z[t] < level):
            extreme, level = t, z[t]
            if not count and not rising:
                open_start = highest - level <= swing
        elif abs(z[t] - level) > swing:
            if rising:
                marks[_FIRST_TOP, count] = marks[_TOP, count] = marks[_LAST_TOP, count] = extreme
                count += 1
            else:
                marks[_TROUGH, count] = extreme
            extreme, level, rising = t, z[t], not rising
    if not rising:
        marks[_TROUGH, count] = extreme
    return count, open_start, not rising


@_step
def _join(z: np.ndarray, days: np.ndarray, marks: np.ndarray, count: int) -> int:
    """Makes one season of neighbouring peaks that no real trough parts. Returns the number that remain."""
    at = 0
    while at < count - 1:
        early, late = marks[_TOP, at], marks[_TOP, at + 1]
        lower, base = min(z[early], z[late]), min(z[marks[_TROUGH, at]], z[marks[_TROUGH, at + 2]])
        shallow, apart = lower - z[marks[_TROUGH, at + 1]] < _LEAST_DIP * (lower - base), days[late] - days[early]
        if apart >= _ALWAYS_APART or (apart >= _LEAST_APART and not shallow):
            at += 1
            continue
        marks[_TOP, at], marks[_LAST_TOP, at] = early if z[early] >= z[late] else late, marks[_LAST_TOP, at + 1]
        for row in range(4):
            for moved in range(at + 1, count):
                marks[row, moved] = marks[row, moved + 1]
        count, at = count - 1, max(at - 1, 0)
    return count


@_step
def _crossing(z: np.ndarray, days: np.ndarray, inner: int, outer: int, level: float) -> tuple[int, float, float]:
    """Going from `inner` to `outer`: the last date above a level, the day of the crossing, and the curve's rate there.

    The day is NaN where the curve stays above the level.
    """
    way = 1 if outer > inner else -1
    for t in range(inner, outer, way):
        if z[t + way] <= level:
            rate = (z[t + way] - z[t]) / (days[t + way] - days[t])
            return t, days[t] + (level - z[t]) / rate, abs(rate)
    return outer, math.nan, math.nan


@_step
def _peak(
    z: np.ndarray, days: np.ndarray, left: int, top: int, right: int, noise: float, step: float
) -> tuple[float, float]:
    """The day and the height of a peak: a parabola's vertex, or the middle of a top that is flat or noisy."""
    before, after = days[top] - days[top - 1], days[top + 1] - days[top]
    rise, fall = (z[top] - z[top - 1]) / before, (z[top + 1] - z[top]) / after
    bend = (fall - rise) / (before + after)
    shift = -(rise + bend * before) / (2 * bend) if bend < 0 else 0.0
    day, value, height = days[top] + shift, z[top] - bend * shift**2, z[top] - max(z[left], z[right])
    drop, half_width = 0.5, 0.0
    for turn in range(3):  # the width at half height, that near the top, and then the top itself
        level = z[top] - drop * height
        early, late = _crossing(z, days, top, left, level)[1], _crossing(z, days, top, right, level)[1]
        if turn == 0:
            drop, half_width = 0.1, late - early
        elif turn == 1:
            drop = min(max(3 * noise / height, 0.1 if late - early > 0.55 * half_width else 1e-4), 0.2)
        elif late - early > 2.5 * step:
            day = (early + late) / 2
    return day, value


@_step
def _area(z: np.ndarray, days: np.ndarray, first: int, last: int) -> float:
    area = 0.0
    for t in range(first, last):
        area += (z[t] + z[t + 1]) * (days[t + 1] - days[t])
    return area / 2


@_step
def _base(own: float, other: float, is_open: bool, top: float, threshold: float) -> float:
    """Where the series ends before a trough, the other trough stands in for it; unless it all but reaches one."""
    if not is_open or own <= other:
        return own
    share = (own - other) / (top - other)
    return own if threshold <= share <= 0.25 else other


@_step
def _place(found: np.ndarray, numbers: np.ndarray, year: int, p: int, measures: np.ndarray) -> None:
    """Keeps a season as its year's main or second one."""
    rank = min(numbers[year, p], 2)
    numbers[year, p] = rank + 1
    if rank and measures[3] > _CLEARLY_LARGER * found[0, 3, year, p]:
        for at in range(len(measures)):
            found[1, at, year, p] = found[0, at, year, p]
        rank = 0
    elif rank == 2 and measures[3] <= found[1, 3, year, p]:
        return
    for at in range(len(measures)):
        found[min(rank, 1), at, year, p] = measures[at]


def seasons(
    curves: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    noise: np.ndarray,
    days: np.ndarray,
    new_years: np.ndarray,
    rules: np.ndarray,
    found: np.ndarray,
    numbers: np.ndarray,
) -> None:
    """Fills `found`, which is (main or second, measure, year, pixel), and `numbers` of seasons where a year has values.

    The measures are start, peak, end, amplitude and integral; then the errors of start, end and amplitude, the error
    that start and end give the integral, and the number of valid dates. `errors` are the curves', and may be empty.
    """
    threshold, least, least_share, least_valid, longest_gap, step = rules
    dates, pixels = curves.shape
    z, y, m = np.empty(dates, np.float32), np.empty(dates, np.float32), np.zeros(10)
    tally, marks = np.zeros((2, dates + 1), np.int64), np.zeros((4, dates + 2), np.int64)
    first_dates = np.zeros(len(new_years), np.int64)
    for year in range(len(new_years)):
        for t in range(dates):
            first_dates[year] += days[t] < new_years[year]
    for p in range(pixels):
        for t in range(dates):
            z[t], y[t] = curves[t, p], values[t, p]
        first, last = _bridge(z, y, days, longest_gap, tally)
        if tally[0, dates] < max(least_valid, 3):
            continue
        for year in range(len(numbers)):
            numbers[year, p] = 0 if tally[0, first_dates[year + 1]] > tally[0, first_dates[year]] else -1
        swing = max(
            least, _NOISE_WIDTHS * noise[p], _LEAST_SWING * _deviation(z[first : last + 1]), 1e-4 * abs(z[first])
        )
        count, open_start, open_end = _swings(z, first, last, swing, marks)
        count, year = _join(z, days, marks, count), 0
        for at in range(count):
            left, top, right = marks[_TROUGH, at], marks[_TOP, at], marks[_TROUGH, at + 1]
            peak, height = _peak(z, days, left, top, right, noise[p], step)
            before = _base(z[left], z[right], open_start and at == 0, height, threshold)
            after = _base(z[right], z[left], open_end and at == count - 1, height, threshold)
            amplitude, valid = height - (before + after) / 2, tally[0, right + 1] - tally[0, left]
            rise_level, fall_level = before + threshold * (z[top] - before), after + threshold * (z[top] - after)
            lift = threshold * (height - z[top])  # the true peak lies between two dates
            if max(rise_level, fall_level) + lift < z[top]:
                rise_level, fall_level = rise_level + lift, fall_level + lift
            early, late = marks[_FIRST_TOP, at], marks[_LAST_TOP, at]
            early, start, rise = _crossing(z, days, early if z[early] > rise_level else top, left, rise_level)
            late, end, fall = _crossing(z, days, late if z[late] > fall_level else top, right, fall_level)
            if not end - start <= _LONGEST_SEASON or amplitude < least_share * height or valid < least_valid:
                continue
            if tally[1, late + 1] > tally[1, early - 1]:  # a long gap hides part of it
                continue
            peak = min(max(peak, start), end)
            while year < len(numbers) and peak >= new_years[year + 1]:
                year += 1
            if year == len(numbers):
                break
            edges = (days[early] - start) * (z[early] + rise_level) + (end - days[late]) * (z[late] + fall_level)
            origin = new_years[year] - 1
            m[0], m[1], m[2], m[3] = start - origin, peak - origin, end - origin, amplitude
            m[4], m[9] = _area(z, days, early, late) + edges / 2, tally[0, late + 1] - tally[0, early]
            if errors.size:
                at_top, at_left, at_right = errors[top, p] ** 2, errors[left, p] ** 2, errors[right, p] ** 2
                of_top, of_base = threshold**2 * at_top, (1 - threshold) ** 2
                m[5] = math.sqrt(errors[early, p] ** 2 + of_top + of_base * at_left) / rise
                m[6] = math.sqrt(errors[late, p] ** 2 + of_top + of_base * at_right) / fall
                m[7], m[8] = (
                    math.sqrt(at_top + (at_left + at_right) / 4),
                    math.hypot(m[5] * rise_level, m[6] * fall_level),
                )
            numbers[year, p] = max(numbers[year, p], 0)
            _place(found, numbers, year, p, m)

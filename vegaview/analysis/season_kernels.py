"""The compiled search for growing seasons in smoothed curves."""

import math

import numpy as np

from vegaview.analysis.kernel_parts import inlined_step, stage

SIGNATURES = {
    "seasons": (
        "void(f4[:, ::1], f4[:, ::1], b1[:, ::1], f4[:, ::1], f4[::1], f8[::1], f8[::1], f8[::1], "
        "f4[:, :, :, ::1], i4[:, ::1])",
        False,
    )
}

_NOISE_WIDTHS = 5.5
"""A rise and fall of fewer standard deviations of the curve's noise is chance."""
_NOISE_DIP = 0.8
"""The lowest point of a noisy curve lies about so many standard deviations below the true trough."""
_LEAST_SWING = 0.5
"""And one of fewer standard deviations of the curve itself, or about a sixth of its usual amplitude, is a ripple."""
_LEAST_DIP, _LEAST_APART, _ALWAYS_APART = 1 / 3, 60, 210
"""Two peaks are two seasons if the curve dips by this share of the lower one, and they lie so many days apart."""
_LONGEST_SEASON = 400
_STRAIGHT_DAYS = 12
"""Between dates that are closer, the curve is taken as straight."""
_CLEARLY_LARGER = 1.1
"""Of two seasons in a year the earlier is the main one, unless the later's amplitude is so many times as large."""
_TROUGH, _FIRST_TOP, _TOP, _LAST_TOP = range(4)


@stage
def _survey(curves: np.ndarray, zeroed: np.ndarray, valid: np.ndarray, days: np.ndarray) -> tuple:
    """Holds each curve within the range of its values. This goes through many pixels at once.

    Returns each pixel's number of valid dates before each date, its longest gap, and its curve's standard deviation.
    """
    dates, pixels = curves.shape
    tally, none = np.zeros((dates + 1, pixels), np.int32), np.float32(np.inf)
    low, high, latest = np.full(pixels, none), np.full(pixels, -none), np.full(pixels, none)
    gap, total, squares = np.zeros(pixels, np.float32), np.zeros(pixels, np.float32), np.zeros(pixels, np.float32)
    for t in range(dates):
        day, before, after = np.float32(days[t] - days[0]), tally[t], tally[t + 1]
        for p in range(pixels):
            after[p] = before[p] + np.int32(valid[t, p])
        for p in range(pixels):
            value, is_valid, least, most = zeroed[t, p], valid[t, p], low[p], high[p]
            low[p], high[p] = min(least, value if is_valid else least), max(most, value if is_valid else most)
        for p in range(pixels):
            earlier, longest = latest[p], gap[p]
            latest[p] = day if valid[t, p] else earlier
            gap[p] = max(longest, day - earlier if valid[t, p] else longest)
    for t in range(dates):
        for p in range(pixels):
            curves[t, p] = min(max(curves[t, p], low[p]), high[p])
        for p in range(pixels):
            above = (curves[t, p] - low[p]) * np.float32(valid[t, p])
            total[p] += above
            squares[p] += above * above
    for p in range(pixels):
        squares[p] = math.sqrt(max(squares[p] / tally[dates, p] - (total[p] / tally[dates, p]) ** 2, 0))
    return tally, gap, squares


@inlined_step
def _bridge(z: np.ndarray, valid: np.ndarray, p: int, days: np.ndarray, longest: float, hidden: np.ndarray) -> None:
    """Makes the curve straight across long gaps. `hidden` gets the number of steps before each date that lie in one."""
    last, hidden[0] = 0 if valid[0, p] else -1, 0
    for t in range(1, len(z)):
        hidden[t] = hidden[t - 1]
        if valid[t, p] and last >= 0 and days[t] - days[last] > longest:
            for inner in range(last + 1, t + 1):
                z[inner] = z[last] + (z[t] - z[last]) * (days[inner] - days[last]) / (days[t] - days[last])
                hidden[inner] = hidden[inner - 1] + 1
        last = t if valid[t, p] else last


@inlined_step
def _swings(z: np.ndarray, first: int, last: int, swing: float, marks: np.ndarray) -> tuple[int, bool, np.bool_]:
    """Marks each peak that has a rise and a fall of more than `swing`, with the trough before it, and the last trough.

    Returns the number of peaks, and whether the first and the last trough are only where the series ends.
    """
    count, extreme = 0, first
    way, furthest, back = np.float32(-1), -z[first], np.float32(swing)
    for t in range(first + 1, last + 1):
        along = way * z[np.uintp(t)]
        extreme, furthest = t if along > furthest else extreme, max(furthest, along)
        if furthest - along > back:
            if way > 0:
                marks[_FIRST_TOP, count] = marks[_TOP, count] = marks[_LAST_TOP, count] = extreme
                count += 1
            else:
                marks[_TROUGH, count] = extreme
            extreme, furthest, way = t, -along, -way
    if way < 0:
        marks[_TROUGH, count] = extreme
    return count, z[first] - z[marks[_TROUGH, 0]] <= swing, way < 0


@inlined_step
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


@inlined_step
def _on_cubic(straight: float, first_bend: float, second_bend: float) -> float:
    """Moves a crossing from the line between two dates to the cubic through four, whose second differences these are.

    The crossing is a share of the step, and the second differences are in units of the fall over that step.
    """
    share = straight
    for _ in range(2):
        bulge = share * (share - 1) * ((2 - share) * first_bend + (1 + share) * second_bend) / 6
        share = min(max(straight + bulge, 0.0), 1.0)
    return share


@inlined_step
def _crossing(z: np.ndarray, days: np.ndarray, inner: int, outer: int, level: float) -> tuple[int, float, float]:
    """Going from `inner` to `outer`: the last date above a level, the day of the crossing, and the curve's rate there.

    The day is NaN where the curve stays above the level.
    """
    way = 1 if outer > inner else -1
    for t in range(inner, outer, way):
        here, beyond = np.uintp(t), np.uintp(t + way)  # unsigned, which spares the test for an index from the end
        if z[beyond] <= level:
            fall, span = z[here] - z[beyond], days[beyond] - days[here]
            share = (z[here] - level) / fall
            if abs(span) > _STRAIGHT_DAYS and 0 <= t - way < len(z) and 0 <= t + 2 * way < len(z):
                share = _on_cubic(share, (z[t - way] - z[here]) / fall - 1, (z[t + 2 * way] - z[beyond]) / fall + 1)
            return t, days[here] + share * span, fall / abs(span)
    return outer, math.nan, math.nan


@inlined_step
def _peak(
    z: np.ndarray, days: np.ndarray, left: int, top: int, right: int, noise: float, step: float
) -> tuple[float, float]:
    """The day and the height of a peak: a parabola's vertex, or the middle of a top that is flat or noisy."""
    before, after = days[top] - days[top - 1], days[top + 1] - days[top]
    rise, fall = (z[top] - z[top - 1]) / before, (z[top + 1] - z[top]) / after
    bend = (fall - rise) / (before + after)
    shift = -(rise + bend * before) / (2 * bend) if bend < 0 else 0.0
    day, value, height = days[top] + shift, z[top] - bend * shift**2, z[top] - max(z[left], z[right])
    near_top = z[top] - min(max(2.5 * noise, 0.1 * height), 0.2 * height)
    if z[max(top - 2, left)] < near_top and z[min(top + 2, right)] < near_top:
        return day, value
    drop, half_width = 0.5, 0.0
    for turn in range(3):  # the width at half height, that near the top, and then the top itself
        if drop < 0.001:
            break
        level = z[top] - drop * height
        early, late = _crossing(z, days, top, left, level)[1], _crossing(z, days, top, right, level)[1]
        if turn == 0:
            drop, half_width = 0.1, late - early
        elif turn == 1:
            drop = min(max(5 * noise / height, 0.02) if late - early > 0.55 * half_width else 2.5 * noise / height, 0.2)
        elif late - early > 2.5 * step:
            day = (early + late) / 2
    return day, value


@inlined_step
def _area(z: np.ndarray, days: np.ndarray, first: int, last: int) -> float:
    area = 0.0
    for t in range(first, last):
        here, after = np.uintp(t), np.uintp(t + 1)
        area += (z[here] + z[after]) * (days[after] - days[here])
    return area / 2


@inlined_step
def _base(own: float, other: float, is_open: bool, top: float, threshold: float) -> float:
    """Where the series ends before a trough, the other trough stands in for it; unless it all but reaches one."""
    if not is_open or own <= other:
        return own
    share = (own - other) / (top - other)
    return own if threshold <= share <= 0.25 else other


@inlined_step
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
    zeroed: np.ndarray,
    is_valid: np.ndarray,
    variances: np.ndarray,
    noise: np.ndarray,
    days: np.ndarray,
    new_years: np.ndarray,
    rules: np.ndarray,
    found: np.ndarray,
    numbers: np.ndarray,
) -> None:
    """Fills `found`, which is (main or second, measure, year, pixel), and `numbers` of seasons where a year has values.

    The measures are start, peak, end, amplitude and integral. Unless the curves' `variances` are empty, there follow
    the errors of start, end and amplitude, the error that start and end give the integral, and the number of dates.
    """
    threshold, least, least_share, least_valid, longest_gap, step = rules
    dates, pixels = curves.shape
    z, m, hidden, marks = (
        np.empty(dates, np.float32),
        np.zeros(found.shape[1]),
        np.zeros(dates, np.int64),
        np.zeros((4, dates + 2), np.int64),
    )
    tally, gap, deviation = _survey(curves, zeroed, is_valid, days)
    first_dates = np.zeros(len(new_years), np.int64)
    for year in range(len(new_years)):
        for t in range(dates):
            first_dates[year] += days[t] < new_years[year]
    for p in range(pixels):
        if tally[dates, p] < max(least_valid, 3):
            continue
        for year in range(len(numbers)):
            numbers[year, p] = 0 if tally[first_dates[year + 1], p] > tally[first_dates[year], p] else -1
        for t in range(dates):
            z[t] = curves[t, p]
        first, last = np.int64(0), dates - 1
        while not is_valid[first, p]:
            first += 1
        while not is_valid[last, p]:
            last -= 1
        if gap[p] > longest_gap:
            _bridge(z, is_valid, p, days, longest_gap, hidden)
        swing = max(least, _NOISE_WIDTHS * noise[p], _LEAST_SWING * deviation[p], 1e-4 * abs(z[first]))
        count, open_start, open_end = _swings(z, first, last, swing, marks)
        count, year = _join(z, days, marks, count), 0
        for at in range(count):
            left, top, right = marks[_TROUGH, at], marks[_TOP, at], marks[_TROUGH, at + 1]
            peak, height = _peak(z, days, left, top, right, noise[p], step)
            before = _base(z[left], z[right], open_start and at == 0, height, threshold)
            after = _base(z[right], z[left], open_end and at == count - 1, height, threshold)
            before, after = before + _NOISE_DIP * noise[p], after + _NOISE_DIP * noise[p]
            amplitude, valid = height - (before + after) / 2, tally[right + 1, p] - tally[left, p]
            rise_level, fall_level = before + threshold * (z[top] - before), after + threshold * (z[top] - after)
            lift = threshold * (height - z[top])  # the true peak lies between two dates
            if max(rise_level, fall_level) + lift < z[top]:
                rise_level, fall_level = rise_level + lift, fall_level + lift
            early, late = marks[_FIRST_TOP, at], marks[_LAST_TOP, at]
            early, start, rise = _crossing(z, days, early if z[early] > rise_level else top, left, rise_level)
            late, end, fall = _crossing(z, days, late if z[late] > fall_level else top, right, fall_level)
            if not end - start <= _LONGEST_SEASON or amplitude < least_share * height or valid < least_valid:
                continue
            if gap[p] > longest_gap and hidden[late + 1] > hidden[early - 1]:  # a long gap hides part of it
                continue
            peak = min(max(peak, start), end)
            while year < len(numbers) and peak >= new_years[year + 1]:
                year += 1
            if year == len(numbers):
                break
            edges = (days[early] - start) * (z[early] + rise_level) + (end - days[late]) * (z[late] + fall_level)
            origin = new_years[year] - 1
            m[0], m[1], m[2], m[3] = start - origin, peak - origin, end - origin, amplitude
            m[4] = _area(z, days, early, late) + edges / 2
            if variances.size:
                m[9] = tally[late + 1, p] - tally[early, p]
                at_top, at_left, at_right = variances[top, p], variances[left, p], variances[right, p]
                of_top, of_base = threshold**2 * at_top, (1 - threshold) ** 2
                m[5] = math.sqrt(variances[early, p] + of_top + of_base * at_left) / rise
                m[6] = math.sqrt(variances[late, p] + of_top + of_base * at_right) / fall
                m[7], m[8] = (
                    math.sqrt(at_top + (at_left + at_right) / 4),
                    math.sqrt((m[5] * rise_level) ** 2 + (m[6] * fall_level) ** 2),
                )
            numbers[year, p] = max(numbers[year, p], 0)
            _place(found, numbers, year, p, m)

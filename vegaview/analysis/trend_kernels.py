"""The compiled steps of the trend. Tables are (years, seasons, pixels), with NaN for gaps.

Loops over pixels are innermost, where the compiler does eight at once. The slopes of one pixel are ranked without
sorting: each pass counts those below a guess, and a few passes reach any rank.
"""

import math
from typing import Any

import numpy as np

from vegaview.analysis.kernel_parts import small_step, stage

SIGNATURES = {
    "tabulate": ("void(f4[:, ::1], b1[:, ::1], i8[::1], i8[::1], f4[::1], f4[:, :, ::1])", False),
    "trend": ("void(f4[:, :, ::1], b1[::1], b1, f8[::1], f4[:, ::1])", False),
    "student_tail": ("f8(f8, i8)", False),
}
_RUN = 32
"""Loops over slopes run to a multiple of this, since the compiler does what is left over one by one."""
_NO_SLOPE = 0x7FFFFFFF
_NORMAL_975 = 1.959963984540054


@stage
def _zeros(shape: int | tuple[int, int]) -> np.ndarray:
    """Each array is made on its own: of one that is unpacked from a larger, the compiler forgets that it is dense."""
    return np.zeros(shape, np.float32)


def tabulate(
    zeroed: np.ndarray, valid: np.ndarray, year: np.ndarray, season: np.ndarray, offset: np.ndarray, table: np.ndarray
) -> None:
    """The mean of each season of each year, moved to the season's middle along the pixel's mean yearly cycle.

    Without that, dates that drift through the calendar would turn the cycle into a trend.
    """
    _, seasons, pixels = table.shape
    number, level, place = _zeros((seasons, pixels)), _zeros((seasons, pixels)), _zeros((seasons, pixels))
    for t in range(len(year)):
        g, shift = season[t], offset[t]
        for p in range(pixels):
            number[g, p] += np.float32(valid[t, p])
            level[g, p] += zeroed[t, p]
            place[g, p] += np.float32(valid[t, p]) * shift
    for g in range(seasons):
        for p in range(pixels):
            level[g, p] /= number[g, p]
            place[g, p] /= number[g, p]
    gradient = np.zeros((seasons, pixels), np.float32)
    for g in range(seasons if seasons > 2 else 0):
        for p in range(pixels):
            before, after, apart = (g or seasons) - 1, g + 1 if g + 1 < seasons else 0, 2
            if not number[before, p]:
                before, apart = g, apart - 1
            if not number[after, p]:
                after, apart = g, apart - 1
            distance = apart + place[after, p] - place[before, p]
            if distance > 0.5 and number[g, p]:
                gradient[g, p] = (level[after, p] - level[before, p]) / distance
    sums, counts = _zeros(pixels), _zeros(pixels)
    for t in range(len(year)):
        y, g, shift = year[t], season[t], offset[t]
        for p in range(pixels):
            counts[p] += np.float32(valid[t, p])
            sums[p] += zeroed[t, p] - np.float32(valid[t, p]) * shift * gradient[g, p]
        if t + 1 == len(year) or year[t + 1] != y or season[t + 1] != g:
            for p in range(pixels):
                table[y, g, p] = sums[p] / counts[p]
                sums[p] = counts[p] = 0


def student_tail(t: float, freedom: int) -> float:
    """The probability that Student's t exceeds this in size, by the finite series for whole degrees of freedom."""
    angle = math.atan(t / math.sqrt(freedom))
    sine, cosine, odd = math.sin(angle), math.cos(angle), freedom % 2
    term, series = cosine if odd else 1.0, 0.0
    for k in range(1 + odd, freedom, 2):
        series += term
        term *= cosine * cosine * k / (k + 1)
    return max(1 - (2 / math.pi * (angle + sine * series) if odd else sine * series), 0.0)


_student_tail = small_step(student_tail)


@stage
def _kendall(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """S = Σ sign(later − earlier), and 3 × its variance for independent seasons, which allows for ties and gaps.

    In one season that is Σ sign² + Σ a², where a year's a is the number of values below it less those above.
    """
    years, seasons, pixels = table.shape
    score, variance = _zeros(pixels), _zeros(pixels)
    ranks, tallies = np.zeros((years, pixels), np.int32), np.zeros(pixels, np.int32)
    for g in range(seasons):
        for i in range(years):
            for j in range(i + 1, years):
                for p in range(pixels):
                    up, down = np.int32(table[j, g, p] > table[i, g, p]), np.int32(table[j, g, p] < table[i, g, p])
                    tallies[p] += (up << 16) + down  # both counts in one number
                    ranks[j, p] += up - down
            for p in range(pixels):
                up, down = np.int32(tallies[p] >> 16), np.int32(tallies[p] & 0xFFFF)
                score[p] += np.float32(np.int32(up - down))
                variance[p] += np.float32(np.int32(up + down + (ranks[i, p] - up + down) ** 2))
                tallies[p] = ranks[i, p] = 0
    return score, variance


@stage
def _variance_between_years(table: np.ndarray, slope: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """3 × the variance of S with the covariances between seasons, for the values less their trend.

    It is Σ d² + Σ a², where d sums the signs of one pair of years over the seasons, and a sums one year's d.
    A difference within `noise` is rounding, and counts as a tie.
    """
    years, seasons, pixels = table.shape
    variance, signs = _zeros(pixels), _zeros(pixels)
    ranks = np.zeros((years, pixels), np.float32)
    for i in range(years):
        for j in range(i + 1, years):
            apart = np.float32(j - i)
            for g in range(seasons):
                for p in range(pixels):
                    rest = table[j, g, p] - table[i, g, p] - slope[p] * apart
                    signs[p] += np.float32(rest > noise[p]) - np.float32(rest < -noise[p])
            for p in range(pixels):
                variance[p] += signs[p] * signs[p]
                ranks[i, p] -= signs[p]
                ranks[j, p] += signs[p]
                signs[p] = 0
        for p in range(pixels):
            variance[p] += ranks[i, p] * ranks[i, p]
    return variance


@small_step
def _key(value: float) -> np.int32:
    """A whole number that sorts as the float32 does."""
    bits = np.float32(value).view(np.int32)
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@small_step
def _value(key: int) -> np.float32:
    return np.int32(key ^ ((key >> 31) & 0x7FFFFFFF)).view(np.float32)


@small_step
def _slopes(column: np.ndarray, seasons: int, keys: np.ndarray) -> np.int32:
    """Fills in the keys of the slopes of all pairs of one season. Returns how many have both values.

    Both arrays have room for a run more than they need. In the column that is NaN, which gives no slopes.
    """
    at, count, cells = 0, np.int32(0), len(column) - _RUN
    for apart in range(1, cells // seasons):
        later, own, per_year = column[apart * seasons :], keys[at:], np.float32(1 / apart)
        for i in range((len(later) - 1) // _RUN * _RUN):
            slope = (later[i] - column[i]) * per_year
            own[i] = _key(slope) if slope == slope else np.int32(_NO_SLOPE)
            count = np.int32(count + (slope == slope))
        at += len(later) - _RUN
    return count


@small_step
def _split(keys: np.ndarray, guess: int) -> tuple[np.int32, np.int32, np.int32]:
    """How many keys are at most the guess, the largest of those, and the smallest of the others."""
    count, nearest, farthest = np.int32(0), np.uint32(0xFFFFFFFF), np.uint32(0)
    limit, first = np.int32(guess), np.uint32(guess + 1)
    for i in range(len(keys)):
        count = np.int32(count + (keys[i] <= limit))
        beyond = np.uint32(np.uint32(keys[i]) - first)  # it wraps round for the keys below
        nearest, farthest = min(nearest, beyond), max(farthest, beyond)
    return count, np.int32(farthest + first), np.int32(nearest + first)


@small_step
def _ranked(keys: np.ndarray, rank: int, guess: float, spacing: float) -> float:
    """The slope of this rank, from 0. `guess` and the `spacing` of neighbouring slopes only make the search short."""
    low = high = below = upto = -1
    has_low = has_high = False
    for attempt in range(1 << 20):
        trial: Any = np.int64(_key(min(max(guess, -1e38), 1e38)))
        if has_low and has_high and attempt > 6 and attempt % 2:
            trial = (low + high) // 2
        trial = max(trial, low) if has_low else trial
        trial = min(trial, high - 1) if has_high else trial
        count, under, over = _split(keys, trial)
        if count == rank or count == rank + 1:
            return _value(over if count == rank else under)
        if count < rank:
            low, below, has_low = over, count, True
        else:
            high, upto, has_high = under, count, True
        if has_low and has_high:
            if low == high:
                break
            guess = _value(low) + (_value(high) - _value(low)) * (rank - below) / (upto - below - 1)
        else:
            guess = _value(low if has_low else high) + (rank + 0.5 - count) * spacing
            spacing *= 2 + attempt
    return _value(low)


@stage
def _extent(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's number of years with a value, and the rounding error of its largest value."""
    years, seasons, pixels = table.shape
    held, seen, noise = _zeros(pixels), _zeros(pixels), _zeros(pixels)
    for y in range(years):
        for g in range(seasons):
            for p in range(pixels):
                size = abs(table[y, g, p]) * np.float32(5e-7)
                noise[p] = size if size > noise[p] else noise[p]
                seen[p] = np.float32(1) if size == size else seen[p]
        for p in range(pixels):
            held[p] += seen[p]
            seen[p] = 0
    return held, noise


def trend(table: np.ndarray, wanted: np.ndarray, correlated: bool, student_975: np.ndarray, out: np.ndarray) -> None:
    """Fills `out` with the slope, the ends of its 95 % interval and the p-value, for the wanted pixels.

    The interval's ends are the slopes of the ranks (N ∓ C) / 2, where C is 1.96 standard deviations of S (Sen 1968).
    The variance between years needs the slope, and the interval needs that variance, so there are two rounds.
    """
    years, seasons, pixels = table.shape
    score, variance = _kendall(table)
    held, noise = _extent(table)
    column, flat = np.full(years * seasons + _RUN, np.nan, np.float32), table.reshape(years * seasons, pixels)
    keys = np.full((seasons * years * (years - 1) // 2 // _RUN + 2) * _RUN, _NO_SLOPE, np.int32)
    between, slope, spacing = variance, 0.0, 1e-4
    for is_second in range(2):
        if is_second and correlated:
            between = _variance_between_years(table, out[0], noise)
        for p in range(pixels):
            if not wanted[p] or held[p] < 3:
                continue
            for t in range(len(flat)):
                column[t] = flat[t, p]
            pairs: Any = np.int64(_slopes(column, seasons, keys))
            if pairs < 3:
                continue
            if not is_second:
                slope = _ranked(keys, (pairs - 1) // 2, slope, spacing)
                count, _, over = _split(keys, np.int64(_key(slope)))
                out[0, p] = slope if count > pairs // 2 else (slope + _value(over)) / 2
                continue
            excess, deviation = max(abs(score[p]) - 1.0, 0.0), math.sqrt(variance[p] / 3)
            reach, chance = _NORMAL_975 * deviation, math.erfc(excess / deviation / math.sqrt(2)) if excess else 1.0
            if correlated:
                freedom = int(held[p]) - 2
                deviation = math.sqrt(between[p] / 3 * (freedom + 1) / freedom)
                reach = max(reach, student_975[freedom] * deviation)
                chance = max(chance, _student_tail(excess / deviation, freedom) if excess else 1.0)
            first, last = max(round((pairs - reach) / 2) - 1, 0), min(round((pairs + reach) / 2), pairs - 1)
            low = _ranked(keys, first, out[0, p] - spacing * reach / 2, spacing)
            high = _ranked(keys, last, 2.0 * out[0, p] - low, spacing)
            spacing = (high - low) / (last - first) if high > low else spacing
            out[1, p], out[2, p], out[3, p] = low, high, chance

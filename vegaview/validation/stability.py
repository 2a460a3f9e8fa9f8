"""Stability by both methods of the plan's section 4.2.5."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, Tabulation
from vegaview.io.tables.sites import Site
from vegaview.product.requirements import STABILITY_PER_DECADE
from vegaview.validation import bootstrap
from vegaview.validation.metrics import figure, not_enough, spanned
from vegaview.validation.precision import Yearly, steady
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import YEAR, Track, by_biome, years_of

LEAST_YEARS = 5
_FORESTS = ("EBF", "DBF", "NLF", "OF")


def trend(track: Track) -> tuple[float, np.ndarray, np.ndarray]:
    """The slope per decade; and the years with their mean anomaly.

    Each of 36 times of the year gets its own level, and two harmonics take up the season within them. So every
    date is compared only with its like in other years, and neither the seasons nor a part of a year can fake a trend.
    """
    own = track.valid()
    phase = own.time / YEAR % 1
    period = (phase * 36).astype(int)
    angles = 2 * np.pi * phase
    columns = np.array(
        [own.value, own.time / YEAR / 10, np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)]
    )
    counts = np.maximum(np.bincount(period), 1)
    columns -= np.array([(np.bincount(period, each) / counts)[period] for each in columns])
    fitted = np.linalg.lstsq(columns[1:].T, columns[0], rcond=1e-9)[0]
    years, index = np.unique(years_of(own.time), return_inverse=True)
    return float(fitted[0]), years, np.bincount(index, columns[0] - fitted[1:] @ columns[2:]) / np.bincount(index)


def _line(years: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The slope per decade, and the half-width of its 95 % interval."""
    from scipy.special import stdtrit

    t = (years - years.mean()) / 10
    slope = float(t @ values / (t @ t))
    spread = math.sqrt(np.sum((values - values.mean() - slope * t) ** 2) / (len(t) - 2) / (t @ t))
    return slope, float(stdtrit(len(t) - 2, 0.975) * spread)


def _chart(title: str, label: str, years: np.ndarray, values: np.ndarray, slope: float) -> Chart:
    seconds = (years - 1969.5) * YEAR
    line = Mark("line", seconds, values.mean() + slope * (years - years.mean()) / 10, colour=PALETTE[5])
    return Chart(title, "", label, [Mark("points", seconds, values, size=7), line], dates=True)


def _by_year(years: list[np.ndarray], values: list[np.ndarray], reduce: Any) -> tuple[np.ndarray, np.ndarray]:
    year, value = np.concatenate(years), np.concatenate(values)
    return np.unique(year), np.array([reduce(value[year == each]) for each in np.unique(year)])


def stability(tracks: Sequence[Track], years: list[Yearly], sites: Sequence[Site], options: Options) -> Section:
    section = Section("stability", "Stability", metrics={"slope_per_decade": None})
    which = np.array([at for at, own in enumerate(years) if len(own.years) >= LEAST_YEARS], int)
    if not which.size:
        section.unsupported = not_enough(
            max((len(own.years) for own in years), default=0), LEAST_YEARS, "complete years at a site are"
        )
        return section
    trends = [trend(tracks[at]) for at in which]
    slopes, means = (
        np.array([each[0] for each in trends]),
        np.array([np.nanmean(tracks[at].value) for at in which], float),
    )
    forest = np.array([sites[at].biome in _FORESTS for at in which])
    if not forest.any():
        section.notes.append("No site is known to be forest, so all sites stand in for pseudo-invariant ones.")
    rows, groups, series = [], dict[str, Any](), {}
    for name, members in [("pseudo-invariant", forest if forest.any() else ~forest), *by_biome(sites, which)]:
        own = np.arange(len(which))[members]
        whole = {at: np.isin(trends[at][1], years[which[at]].years) for at in own}
        series[name] = _by_year(
            [trends[at][1][whole[at]] for at in own], [trends[at][2][whole[at]] for at in own], np.mean
        )
        slope, mean = float(slopes[own].mean()), float(means[own].mean())
        half = _line(*series[name])[1]
        interval = bootstrap.of_mean(slopes[own], own, options) or [slope - half, slope + half]
        percent = 100 * slope / mean if mean else math.nan
        groups[name] = {
            "sites": len(own),
            "slope_per_decade": slope,
            "percent_per_decade": percent,
            "interval": interval,
            "mean": mean,
        }
        rows.append([name, f"{len(own):,}", spanned(slope, interval, ".4f"), figure(percent, ".2f")])
    overall = groups.pop("pseudo-invariant")
    section.metrics = overall | {"all_sites": groups.pop("all"), "by_biome": groups}
    section.summary = (
        f"Values change by {spanned(overall['slope_per_decade'], overall['interval'])} per decade "
        f"({figure(overall['percent_per_decade'], '.1f')} %) at {overall['sites']:,} "
        f"{'forest ' * bool(forest.any())}site{'s' * (overall['sites'] > 1)}"
    )
    section.tables.append(
        Tabulation("Slope of the values", ["Sites", "N", "Per decade (95 % interval)", "% per decade"], rows)
    )
    section.charts.append(
        _chart(
            "Yearly anomaly at the pseudo-invariant sites",
            options.variable,
            *series["pseudo-invariant"],
            overall["slope_per_decade"],
        )
    )
    section.summary += _precision_trend(section, [years[at] for at in which if steady([sites[at]])[0]], options)
    verdicts = [
        [
            f"{name} {level.name}",
            level.formula,
            "yes" if abs(overall["slope_per_decade"]) <= level.tolerance(overall["mean"]) else "no",
        ]
        for name, by_variable in STABILITY_PER_DECADE.items()
        for level in by_variable.get(options.variable, ())
    ]
    section.metrics["meets"] = {row[0]: row[2] == "yes" for row in verdicts}
    section.tables += [Tabulation("Requirements per decade", ["Level", "Tolerance", "Met"], verdicts)] * bool(verdicts)
    return section


def _precision_trend(section: Section, years: list[Yearly], options: Options) -> str:
    """Each year's precision is the median distance of its percentiles from the sites' long-term averages."""
    if not years:
        section.notes.append("There is no trend of the precision: every site with enough years is CUL or EBF.")
        return "."
    anomalies = [np.abs(own.percentiles - own.percentiles.mean(axis=0)).ravel() for own in years]
    year, precision = _by_year([np.repeat(own.years, 2) for own in years], anomalies, np.median)
    (slope, half), level = _line(year, precision), float(np.mean([own.percentiles.mean() for own in years]))
    percent = 100 * slope / level if level else math.nan
    section.metrics["precision_trend"] = {
        "per_decade": slope,
        "interval": [slope - half, slope + half],
        "percent_per_decade": percent,
    }
    section.charts.append(
        _chart("Yearly precision against the long-term average", options.variable, year, precision, slope)
    )
    change = spanned(slope, [slope - half, slope + half])
    return f"; the yearly precision by {change} ({figure(percent, '.1f')} % of the mean value)."

"""Completeness: how much is missing, where, when, and for how long (the plan's section 4.2.1)."""

import calendar
from collections.abc import Sequence

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, Tabulation, histogram
from vegaview.io.tables.sites import Site
from vegaview.series.cadence import is_regular, usual_step
from vegaview.validation import bootstrap
from vegaview.validation.maps import overview_map, site_map
from vegaview.validation.metrics import figure, not_enough, spanned
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import DAY, Overviews, Track, by_biome, months_of


def gap_lengths(track: Track, step: float) -> np.ndarray:
    """In days: each run of missing dates times the cadence."""
    edges = np.flatnonzero(np.diff(np.isnan(track.value), prepend=False, append=False))
    return (edges[1::2] - edges[::2]) * step / DAY


def completeness(
    tracks: Sequence[Track], sites: Sequence[Site], overviews: Overviews | None, options: Options
) -> Section:
    """The tracks must be on their calendar."""
    section = Section("completeness", "Completeness", metrics={"missing": None})
    which = np.array([at for at, track in enumerate(tracks) if track.time.size], int)
    if not which.size:
        section.unsupported = not_enough(0, 1, "site on land within the candidate is")
        return section
    monthly, gaps, known = np.zeros((len(which), 2, 12)), [], {}
    for row, at in enumerate(which):
        track = tracks[at]
        if id(track.time) not in known:
            known[id(track.time)] = months_of(track.time), usual_step(track.time)
        months, step = known[id(track.time)]
        monthly[row] = np.bincount(months, minlength=12), np.bincount(months, np.isnan(track.value), 12)
        gaps.append(gap_lengths(track, step))
    totals, rows, seasons, groups = monthly.sum(axis=2), [], list[Mark](), {}
    for name, members in by_biome(sites, which):
        expected, missing = totals[members].sum(axis=0)
        lengths = np.concatenate([gaps[row] for row in np.arange(len(which))[members]])
        with np.errstate(invalid="ignore"):
            by_month = monthly[members, 1].sum(axis=0) / monthly[members, 0].sum(axis=0)
        found = groups[name] = {
            "sites": len(totals[members]),
            "expected": int(expected),
            "missing": missing / expected,
            "gaps": len(lengths),
            "median_gap_days": float(np.median(lengths)) if lengths.size else None,
            "longest_gap_days": float(lengths.max()) if lengths.size else None,
            "by_month": by_month.tolist(),
        }
        rows.append(
            [
                name,
                f"{found['sites']:,}",
                f"{expected:,.0f}",
                figure(missing / expected, ".1%"),
                f"{len(lengths):,}",
                figure(found["median_gap_days"], ".0f"),
                figure(found["longest_gap_days"], ".0f"),
            ]
        )
        colour, width = (PALETTE[(len(seasons) - 1) % len(PALETTE)], 4) if seasons else ("#5B656C", 8)
        seasons.append(Mark("line", np.arange(12), 100 * by_month, name, colour, size=width))
    drawn = bootstrap.resampled_sums(totals.T, options)
    interval = None if drawn is None else bootstrap.interval(drawn[1] / drawn[0])
    overall = groups.pop("all")
    section.metrics = overall | {"missing_interval": interval, "by_biome": groups}
    section.summary = (
        f"{spanned(overall['missing'], interval, '.1%')} of {overall['expected']:,} expected values are missing"
    )
    section.summary += f"; the median gap is {overall['median_gap_days']:.0f} days." if overall["gaps"] else "."
    section.notes.append(
        "A value that fails the quality screen counts as missing, and so does a date that a regular series omits."
    )
    if not all(is_regular(tracks[at].time) for at in which[:50]):
        section.summary += " The dates are irregular, so omitted ones cannot be counted: only empty values are."
    header = ["Biome", "Sites", "Expected", "Missing", "Gaps", "Median gap (days)", "Longest (days)"]
    section.tables.append(Tabulation("Missing values", header, rows))
    scale = "heat", 0.0, 100.0, "% missing"
    if overviews and overviews.maps and overviews.land is not None:
        share = np.where(
            overviews.land, 100 * np.mean([np.isnan(each) for each in overviews.maps.values()], axis=0), np.nan
        )
        section.charts.append(
            overview_map(f"Missing share over {len(overviews.maps)} dates", overviews.grid, share, scale)
        )
    section.charts += site_map("Missing share at the sites", sites, which, 100 * totals[:, 1] / totals[:, 0], scale)
    section.charts.append(Chart("Through the seasons", "", "% missing", seasons, ticks=list(calendar.month_abbr[1:])))
    if (lengths := np.concatenate(gaps)).any():
        step = lengths[lengths > 0].min()
        bins = (np.arange(min(lengths.max() / step, 40) + 1) + 0.5) * step
        marks = [histogram(np.minimum(lengths, bins[-1]), bins=bins)]
        section.charts.append(Chart("Length of gaps", "days (the last bar holds all longer ones)", "% of gaps", marks))
    return section

"""Intra-annual and inter-annual precision (the plan's section 4.2.4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vegaview.base.findings import Chart, Section, Tabulation, boxes, histogram
from vegaview.io.tables.sites import Site
from vegaview.product.variables import VARIABLES
from vegaview.validation import bootstrap
from vegaview.validation.context import too_few
from vegaview.validation.metrics import figure, not_enough, spanned
from vegaview.validation.protocol_options import Options
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import Track, by_biome, months_of, years_of

LEAST_TRIPLETS = 3
_CHANGING = ("CUL", "EBF")


def deltas(track: Track) -> np.ndarray:
    """Each middle value's distance from the line through its neighbours. Triplets with a gap give none."""
    t, v = track.time, track.value
    line = v[:-2] + (v[2:] - v[:-2]) * (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    distance = np.abs(v[1:-1] - line).astype(v.dtype)
    return distance[~np.isnan(distance)]


def _flat(per_site: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([np.empty(0, np.float32), *per_site]), np.repeat(
        np.arange(len(per_site), dtype=np.int32), [len(each) for each in per_site]
    )


def _medians(
    section: Section,
    key: str,
    values: np.ndarray,
    site: np.ndarray,
    sites: Sequence[Site],
    least: int,
    options: Options,
) -> None:
    rows, groups = [], {}
    for name, members in by_biome(sites, site):
        own = values[members]
        if len(own) < least:
            rows.append(too_few(name, len(own), 3, least))
            continue
        interval = bootstrap.of_median(own, site[members], options)
        groups[name] = {"n": len(own), key: float(np.median(own)), "interval": interval}
        rows.append([name, f"{len(own):,}", spanned(float(np.median(own)), interval, ".4f")])
    section.metrics = groups.pop("all") | {"by_biome": groups}
    section.tables.append(Tabulation("By biome", ["Biome", "N", "Median (95 % interval)"], rows))


def intra_annual(tracks: Sequence[Track], sites: Sequence[Site], options: Options) -> Section:
    """The tracks must be on their calendar."""
    section = Section("intra_annual", "Intra-annual precision", metrics={"median_delta": None})
    thin = Thinning(sum(len(track.time) for track in tracks), options.seed)
    values, site = _flat([thin(deltas(track)) for track in tracks])
    section.notes += thin.notes
    if len(values) < LEAST_TRIPLETS:
        section.unsupported = not_enough(len(values), LEAST_TRIPLETS, "triplets of consecutive valid dates are")
        return section
    _medians(section, "median_delta", values, site, sites, LEAST_TRIPLETS, options)
    found = section.metrics
    section.summary = (
        f"Median δ is {spanned(found['median_delta'], found['interval'], '.4f')}, from {len(values):,} triplets."
    )
    edges = np.linspace(0, float(np.percentile(values, 98)) or 0.01, 36)
    section.charts.append(
        Chart("Distance from the line through the neighbours", "δ", "% of triplets", [histogram(values, bins=edges)])
    )
    return section


class Yearly(NamedTuple):
    """One site's complete years, with their 5th and 95th percentiles as (years, 2)."""

    years: np.ndarray
    percentiles: np.ndarray


def yearly(track: Track) -> Yearly:
    """A year is complete where it has values in all but one of the months in which the site usually has them.

    It needs three months at least.
    """
    own = track.valid()
    if not own.time.size:
        return Yearly(np.empty(0, int), np.empty((0, 2)))
    years, months = years_of(own.time), months_of(own.time)
    distinct, starts, index = np.unique(years, return_index=True, return_inverse=True)
    seen = np.zeros((len(distinct), 12), bool)
    seen[index, months] = True
    usual = seen.sum(axis=0) * 2 >= len(distinct)
    complete = (seen[:, usual].sum(axis=1) >= usual.sum() - 1) & (seen.sum(axis=1) >= 3)
    (first, last), (begins, ends) = years_of(track.time[[0, -1]]), months_of(track.time[[0, -1]])
    complete &= ~((distinct == first) & (begins > np.argmax(usual))) & ~(
        (distinct == last) & (ends < 11 - np.argmax(usual[::-1]))
    )
    ordered, counts = own.value[np.lexsort((own.value, years))], np.diff(starts, append=len(years))
    ranks = starts[:, None] + (counts[:, None] - 1) * np.array([0.05, 0.95])
    return Yearly(distinct[complete], np.interp(ranks, np.arange(len(ordered)), ordered)[complete])


def steady(sites: Sequence[Site]) -> list[bool]:
    """Crops change from year to year, and evergreen broadleaf forest is too cloudy."""
    return [site.biome not in _CHANGING for site in sites]


def inter_annual(years: list[Yearly], sites: Sequence[Site], options: Options) -> Section:
    section = Section("inter_annual", "Inter-annual precision", metrics={"median_anomaly": None})
    anomalies, levels = [], []
    for own, used in zip(years, steady(sites), strict=True):
        follows = np.flatnonzero((np.diff(own.years) == 1) & used)
        anomalies.append(np.abs(own.percentiles[follows + 1] - own.percentiles[follows]).ravel())
        levels.append(own.percentiles[follows].ravel())
    values, site = _flat(anomalies)
    if not values.size:
        most = max((len(own.years) for own, used in zip(years, steady(sites), strict=True) if used), default=0)
        section.unsupported = not_enough(
            min(most, 1), 2, "consecutive complete years at a site that is not CUL or EBF are"
        )
        return section
    _medians(section, "median_anomaly", values, site, sites, 2, options)
    level = np.concatenate(levels)
    found = section.metrics = section.metrics | {
        "median_anomaly_p05": float(np.median(values[::2])), "median_anomaly_p95": float(np.median(values[1::2])),
    }  # fmt: skip
    section.summary = (
        f"From one year to the next, the 5th and 95th percentiles change by a median of "
        f"{spanned(found['median_anomaly'], found['interval'])} ({figure(found['median_anomaly_p05'])} and "
        f"{figure(found['median_anomaly_p95'])})."
    )
    section.notes.append("Cultivated and evergreen broadleaf sites are left out, and so are incomplete years.")
    width = VARIABLES[options.variable].top / (7 if options.variable == "LAI" else 10)
    bins = np.clip(level // width, 0, 14).astype(int)
    marks = [boxes([values[bins == at] for at in range(bins.max() + 1)], (np.arange(bins.max() + 1) + 0.5) * width)]
    section.charts.append(Chart("Absolute anomalies by bin", options.variable, "change from year to year", marks))
    return section

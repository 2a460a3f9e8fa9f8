"""95 % intervals from resampling sites. A site's samples are alike, so resampling samples would be too sure."""

from collections.abc import Iterator

import numpy as np

from vegaview.validation.protocol_options import Options

Interval = list[float]
"""The low and the high end of a 95 % interval."""
LEAST_SITES = 5
_MEDIAN_SAMPLES = 40_000


def _draws(sites: int, options: Options) -> Iterator[np.ndarray]:
    """How often each site is drawn, replicate by replicate."""
    rng = np.random.default_rng(options.seed)
    return (np.bincount(rng.integers(sites, size=sites), minlength=sites) for _ in range(options.replicates))


def interval(replicates: np.ndarray) -> Interval | None:
    """The 2.5th and 97.5th percentiles of the replicates, or None unless most of them are finite."""
    finite = replicates[np.isfinite(replicates)]
    return np.percentile(finite, [2.5, 97.5]).tolist() if finite.size > len(replicates) / 2 else None


def resampled_sums(per_site: np.ndarray, options: Options) -> np.ndarray | None:
    """Sums over sites drawn with replacement, as (k, replicates), or None with too few sites.

    `per_site` is (k, sites), and its first row counts each site's samples.
    """
    per_site = per_site[:, per_site[0] > 0]
    if per_site.shape[1] < LEAST_SITES:
        return None
    return np.array([per_site @ draw for draw in _draws(per_site.shape[1], options)]).T


def of_mean(values: np.ndarray, site: np.ndarray, options: Options) -> Interval | None:
    """The interval of the values' mean, or None with too few sites. `site` holds each value's site number."""
    totals = resampled_sums(np.array([np.bincount(site), np.bincount(site, values)], float), options)
    return None if totals is None else interval(totals[1] / totals[0])


def of_median(values: np.ndarray, site: np.ndarray, options: Options) -> Interval | None:
    """The interval of the values' median, or None with too few sites. `site` holds each value's site number.

    Of a very large set, a random part stands in, which widens the interval a little.
    """
    if len(values) > _MEDIAN_SAMPLES:
        part = np.random.default_rng(options.seed).integers(len(values), size=_MEDIAN_SAMPLES)
        values, site = values[part], site[part]
    order = np.argsort(values)
    distinct, site = np.unique(site[order], return_inverse=True)
    if len(distinct) < LEAST_SITES:
        return None
    totals = (np.cumsum(draw[site]) for draw in _draws(len(distinct), options))
    return interval(values[order][[np.searchsorted(total, total[-1] / 2) for total in totals]])

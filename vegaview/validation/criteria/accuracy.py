"""Error evaluation: how far the candidate lies from a reference (the plan's section 4.2.4)."""

from dataclasses import dataclass

import numpy as np

from vegaview.validation import bootstrap, metrics
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.evidence import Comparison
from vegaview.validation.matching import Pairs
from vegaview.validation.protocol_options import Options


@dataclass(frozen=True)
class Errors:
    """The statistics of the plan's Table 3 for one group of pairs."""

    n: int
    bias: float
    std: float
    rmsd: float
    r: float
    mar_slope: float
    mar_offset: float
    md: float
    mad: float
    mar_slope_low: float
    mar_slope_high: float
    intervals: dict[str, Interval | None]
    """From resampling the sites, by the names above. It is empty with too few sites."""


def accuracy(comparison: Comparison) -> ByBiome[Errors] | NotEnough:
    """The errors against a reference, overall and by biome."""
    pairs = comparison.pairs
    if len(pairs) < LEAST_PAIRS:
        return NotEnough(len(pairs), LEAST_PAIRS, Counted.MATCHED_PAIRS)

    def measure(group: Group) -> Errors:
        return errors(comparison.pairs_of(group.members), comparison.totals(group.name), comparison.options)

    return per_biome(measure, comparison.sites, pairs.site, LEAST_PAIRS)


def errors(pairs: Pairs, site_totals: np.ndarray, options: Options) -> Errors:
    """The plan's Table 3: MD = median(d) and MAD = median(|d|), in the variable's unit, and `metrics.moments`.

    The moments come from `site_totals`, each site's `metrics.sums`, and so stay exact where the pairs are thinned.
    """
    totals = site_totals.sum(axis=1)
    axis = metrics.major_axis(totals)
    return Errors(
        n=int(totals[0]),
        **{name: float(value) for name, value in metrics.moments(totals).items()},
        md=float(np.median(pairs.d)),
        mad=float(np.median(np.abs(pairs.d))),
        mar_slope_low=axis.low,
        mar_slope_high=axis.high,
        intervals=_intervals(pairs, site_totals, options),
    )


def _intervals(pairs: Pairs, site_totals: np.ndarray, options: Options) -> dict[str, Interval | None]:
    drawn = bootstrap.resampled_sums(site_totals, options)
    if drawn is None:
        return {}
    found = {name: bootstrap.interval(values) for name, values in metrics.moments(drawn).items()}
    found["md"] = bootstrap.of_median(pairs.d, pairs.site, options)
    found["mad"] = bootstrap.of_median(np.abs(pairs.d), pairs.site, options)
    return found

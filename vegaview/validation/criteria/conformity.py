"""Conformity to the requirement levels, by simple and by guarded acceptance (the plan's section 4.2.6)."""

from dataclasses import dataclass

import numpy as np

from vegaview.product.requirements import LSA_SAF, Levels
from vegaview.validation import bootstrap
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import LEAST_PAIRS, ByBiome, Counted, Group, NotEnough, per_biome
from vegaview.validation.evidence import Comparison
from vegaview.validation.matching import Pairs

_ROUNDING = 1e-6  # a difference that equals the tolerance is within it, also in float32


@dataclass(frozen=True)
class Acceptance:
    """The share of pairs that one set of levels accepts, by the level's name."""

    n: int
    simple: dict[str, float]
    n_guarded: int
    """The number of pairs that state an uncertainty."""
    guarded: dict[str, float] | NotEnough


@dataclass(frozen=True)
class Conformity:
    """How well the pairs meet the requirements."""

    groups: ByBiome[Acceptance]
    """For the set of levels that the options choose."""
    sets: dict[str, Acceptance]
    """For every set of levels, over all pairs."""
    intervals: dict[str, Interval | None]
    """Of the simple shares of the LSA SAF levels."""


def within(distance: np.ndarray, reference: np.ndarray, levels: Levels) -> dict[str, np.ndarray]:
    """For each level, where distance ≤ max(absolute, relative × |reference|), all in the variable's unit."""
    return {level.name: distance <= level.tolerance(reference) + _ROUNDING for level in levels}


def shares(distance: np.ndarray, reference: np.ndarray, levels: Levels) -> dict[str, float]:
    """The share of the distances that are `within` each level."""
    return {name: float(met.mean()) for name, met in within(distance, reference, levels).items()}


def acceptance(pairs: Pairs, levels: Levels, k: float) -> Acceptance:
    """Simple acceptance, |d| ≤ tolerance, and guarded acceptance, |d| + k·u ≤ tolerance (the plan's section 4.2.6).

    u = √(ux² + uy²) is in the variable's unit, and k is the coverage factor.
    """
    distance = np.abs(pairs.d)
    simple = shares(distance, pairs.x, levels)
    distance += k * pairs.uncertainty
    stated = ~np.isnan(distance)
    count = int(stated.sum())
    if count < LEAST_PAIRS:
        return Acceptance(len(pairs), simple, count, NotEnough(count, LEAST_PAIRS, Counted.PAIRS_WITH_UNCERTAINTY))
    return Acceptance(len(pairs), simple, count, shares(distance[stated], pairs.x[stated], levels))


def conformity(comparison: Comparison) -> Conformity | NotEnough:
    """The `acceptance` of a comparison's pairs: by biome for the chosen levels, and overall for every set."""
    pairs, options = comparison.pairs, comparison.options
    if len(pairs) < LEAST_PAIRS:
        return NotEnough(len(pairs), LEAST_PAIRS, Counted.MATCHED_PAIRS)

    def measure(group: Group) -> Acceptance:
        return acceptance(comparison.pairs_of(group.members), options.levels, options.coverage_factor)

    official = within(np.abs(pairs.d), pairs.x, options.level_sets[LSA_SAF])
    return Conformity(
        groups=per_biome(measure, comparison.sites, pairs.site, LEAST_PAIRS),
        sets={name: acceptance(pairs, levels, options.coverage_factor) for name, levels in options.level_sets.items()},
        intervals={name: bootstrap.of_mean(met, pairs.site, options) for name, met in official.items()},
    )

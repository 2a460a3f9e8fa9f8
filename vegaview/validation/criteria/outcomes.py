"""The shapes that the criteria's results share: too little data, and a result for each biome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from vegaview.io.tables.sites import Site
from vegaview.validation.tracks import by_biome

LEAST_PAIRS = 5
T = TypeVar("T")


class Counted(Enum):
    """What there can be too few of."""

    COVERED_SITES = auto()
    SITES = auto()
    MATCHED_PAIRS = auto()
    PAIRS_AT_A_SITE = auto()
    PAIRS_WITH_UNCERTAINTY = auto()
    TRIPLETS = auto()
    CONSECUTIVE_YEARS = auto()
    COMPLETE_YEARS = auto()
    CLASSES = auto()
    BURNT_PIXELS = auto()
    SAMPLES_OF_A_BIOME = auto()


@dataclass(frozen=True)
class NotEnough:
    """The result where the data are too few for a figure: how many there are, and how many are needed."""

    have: int
    need: int
    counted: Counted


class Group(NamedTuple):
    """All samples or one biome's: the name, and the index that picks them."""

    name: str
    members: np.ndarray | slice


@dataclass(frozen=True)
class ByBiome(Generic[T]):
    """One kind of result over all samples, and for each biome that has any."""

    overall: T
    biomes: dict[str, T | NotEnough]

    def supported(self) -> dict[str, T]:
        """The results of the biomes that have enough data."""
        return {name: found for name, found in self.biomes.items() if not isinstance(found, NotEnough)}


def per_biome(measure: Callable[[Group], T], sites: Sequence[Site], site: np.ndarray, least: int = 1) -> ByBiome[T]:
    """Measures all samples, and then each biome that has `least` of them. `site` holds each sample's site number."""
    groups = (Group(*each) for each in by_biome(sites, site))
    found = ByBiome(measure(next(groups)), {})
    for group in groups:
        count = len(site[group.members])
        if count < least:
            found.biomes[group.name] = NotEnough(count, least, Counted.SAMPLES_OF_A_BIOME)
        else:
            found.biomes[group.name] = measure(group)
    return found

"""What a study has read and matched, before any criterion is applied."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vegaview.io.tables.sites import Site
from vegaview.validation.matching import Matched, Pairs
from vegaview.validation.protocol_options import Options
from vegaview.validation.sources import Source
from vegaview.validation.tracks import ALL, Overviews, Track


@dataclass(frozen=True)
class Comparison:
    """The candidate matched with one reference, which is what a criterion that needs a reference is given."""

    reference: str
    ground: bool
    matched: Matched
    sites: Sequence[Site]
    options: Options
    overviews: tuple[Overviews, Overviews] | None = None
    """The candidate's and the reference's, on one grid."""

    @property
    def pairs(self) -> Pairs:
        """The pairs in memory: all of them, or a random part of very many."""
        return self.matched.pairs

    def pairs_of(self, members: np.ndarray | slice) -> Pairs:
        """The pairs of one group of `tracks.by_biome`."""
        return self.pairs if isinstance(members, slice) else self.pairs.take(members)

    def totals(self, biome: str) -> np.ndarray:
        """The `metrics.sums` of each site of a biome over every pair, as (7, sites)."""
        return self.matched.totals[:7, [biome in (ALL, site.biome) for site in self.sites]]


@dataclass(frozen=True)
class Reading:
    """One source's values at the sites, and what became of its samples."""

    source: Source
    label: str
    tracks: Sequence[Track]
    read: int
    dropped: Counter[str]
    """How many of the samples that were read are not used, by reason."""
    ground: bool = False
    support: str = ""
    """The area and period over which a reference meets the candidate."""

    @property
    def left(self) -> int:
        """The number of samples that are used."""
        return self.read - self.dropped.total()


@dataclass(frozen=True)
class Fire:
    """A burnt pixel, with the date of its fire."""

    site: Site
    date: datetime


@dataclass(frozen=True)
class Evidence:
    """Everything that the criteria work on. There is a comparison for each reference, in the same order."""

    sites: list[Site]
    how_chosen: str
    candidate: Reading
    """Its tracks are on their calendar, so that an omitted date is a missing value."""
    overviews: Overviews | None
    references: list[Reading]
    comparisons: list[Comparison]
    fires: list[Fire]
    burnt_tracks: Sequence[Track]
    """The candidate's values at each of the fires."""

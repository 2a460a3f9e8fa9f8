"""What the criteria that need a reference are given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.base.findings import Section
from vegaview.io.tables.sites import Site
from vegaview.validation.matching import Matched, Pairs
from vegaview.validation.metrics import LEAST_PAIRS, not_enough
from vegaview.validation.protocol_options import Options
from vegaview.validation.tracks import ALL, Overviews, by_biome


@dataclass(frozen=True)
class Comparison:
    reference: str
    ground: bool
    matched: Matched
    sites: Sequence[Site]
    options: Options
    overviews: tuple[Overviews, Overviews] | None = None
    """The candidate's and the reference's, on one grid."""

    @property
    def pairs(self) -> Pairs:
        return self.matched.pairs

    def totals(self, biome: str) -> np.ndarray:
        """`metrics.sums` of each site of a biome, over every pair."""
        return self.matched.totals[:7, [biome in (ALL, site.biome) for site in self.sites]]

    def section(self, key: str, title: str) -> Section:
        """Already marked as unsupported where there are too few pairs."""
        enough = len(self.pairs) >= LEAST_PAIRS
        why = "" if enough else not_enough(len(self.pairs), LEAST_PAIRS, "matched pairs are")
        return Section(key, title, unsupported=why, against=self.reference, notes=list(self.matched.notes))

    def groups(self) -> Iterator[tuple[str, Pairs]]:
        """All pairs, then each biome's."""
        for name, members in by_biome(self.sites, self.pairs.site):
            yield name, self.pairs if isinstance(members, slice) else self.pairs.take(members)


def too_few(name: str, count: int, columns: int, need: int = LEAST_PAIRS) -> list[str]:
    """A table's row for a group that gets no figures."""
    return [name, f"{count:,}", f"not enough data ({need} needed)", *[""] * (columns - 3)]

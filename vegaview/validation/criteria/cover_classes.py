"""Consistency with a land-cover map: the candidate's values in each class (the plan's section 3.2)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vegaview.validation.criteria.outcomes import LEAST_PAIRS, Counted, NotEnough
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import Track


@dataclass(frozen=True)
class ClassValues:
    """The values in one class, with their mean and percentiles, in the variable's unit."""

    sites: int
    n: int
    mean: float
    p05: float
    median: float
    p95: float
    values: np.ndarray


def values_by_class(
    tracks: Sequence[Track], classes: Sequence[str], thin: Thinning
) -> dict[str, ClassValues] | NotEnough:
    """The values of each class that has enough of them. `classes` names each site's class, or is empty for it."""
    by_site = defaultdict(list)
    for track, name in zip(tracks, classes, strict=True):
        if name and (values := thin(track.valid().value)).size:
            by_site[name].append(values)
    found = {}
    for name in sorted(by_site):
        values = np.concatenate(by_site[name])
        if len(values) >= LEAST_PAIRS:
            low, median, high = np.percentile(values, [5, 50, 95]).tolist()
            mean = float(values.mean(dtype=float))
            found[name] = ClassValues(
                sites=len(by_site[name]), n=len(values), mean=mean, p05=low, median=median, p95=high, values=values
            )
    return found if len(found) >= 2 else NotEnough(len(found), 2, Counted.CLASSES)

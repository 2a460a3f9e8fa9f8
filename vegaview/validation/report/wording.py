"""What the report's sections share: titles, the writing of numbers, and tables and metrics by biome."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vegaview.base.findings import Section, Tabulation
from vegaview.validation.bootstrap import Interval
from vegaview.validation.criteria.outcomes import ByBiome, Counted, NotEnough, T
from vegaview.validation.tracks import ALL

TITLES = {
    "matching": "Data and matching",
    "completeness": "Completeness",
    "spatial": "Spatial consistency",
    "profiles": "Site profiles",
    "temporal": "Temporal consistency",
    "intra_annual": "Intra-annual precision",
    "inter_annual": "Inter-annual precision",
    "stability": "Stability",
    "error": "Error evaluation",
    "compliance": "Compliance matrix",
    "conformity": "Conformity",
    "uncertainty": "Validation of the uncertainties",
    "land_cover": "Values by land-cover class",
    "fire": "Before and after a fire",
}
"""Each section's title by its key, in the report's order."""

_COUNTED = {
    Counted.COVERED_SITES: "site on land within the candidate is",
    Counted.SITES: "sites are",
    Counted.MATCHED_PAIRS: "matched pairs are",
    Counted.PAIRS_AT_A_SITE: "pairs at one site are",
    Counted.PAIRS_WITH_UNCERTAINTY: "pairs with a stated uncertainty are",
    Counted.TRIPLETS: "triplets of consecutive valid dates are",
    Counted.CONSECUTIVE_YEARS: "consecutive complete years at a site that is not CUL or EBF are",
    Counted.COMPLETE_YEARS: "complete years at a site are",
    Counted.CLASSES: "classes with values at placed sites are",
    Counted.BURNT_PIXELS: "burnt pixels with values before and after are",
    Counted.SAMPLES_OF_A_BIOME: "pairs are",
}


def new_section(key: str, **parts: Any) -> Section:
    """A section with the title that belongs to its key."""
    return Section(key, TITLES[key], **parts)


def not_enough(lack: NotEnough) -> str:
    """The sentence that says what is needed, and how much there is."""
    verb = "is" if lack.have == 1 else "are"
    return f"Not enough data: {lack.need} {_COUNTED[lack.counted]} needed, and there {verb} {lack.have}."


def figure(value: float | None, pattern: str = ".3f") -> str:
    """A number with a true minus sign, or a dash where there is none."""
    if value is None or math.isnan(value):
        return "–"
    return format(value, pattern).replace("-", "−").replace("%", " %")


def spanned(value: float, interval: Interval | None, pattern: str = ".3f") -> str:
    """A number with its interval in brackets, if it has one."""
    if not interval:
        return figure(value, pattern)
    return f"{figure(value, pattern)} ({figure(interval[0], pattern)} to {figure(interval[1], pattern)})"


def biome_table(title: str, header: list[str], groups: ByBiome[T], cells: Callable[[T], list[str]]) -> Tabulation:
    """A table with a row for all samples and one for each biome. `cells` gives what follows the row's name."""
    rows = [[ALL, *cells(groups.overall)]]
    for name, found in groups.biomes.items():
        if isinstance(found, NotEnough):
            row = [name, f"{found.have:,}", f"not enough data ({found.need} needed)"]
            rows.append(row + ["" for _ in header[len(row) :]])
        else:
            rows.append([name, *cells(found)])
    return Tabulation(title, header, rows)


def as_metrics(found: Any) -> dict[str, Any]:
    """A result's fields without its arrays. Their names thereby are keys of metrics.json, and must stay."""
    return {name: value for name, value in vars(found).items() if not isinstance(value, np.ndarray)}


def biome_metrics(groups: ByBiome[T], metrics: Callable[[T], dict[str, Any]] = as_metrics) -> dict[str, Any]:
    """The "by_biome" entry of a section's metrics, for the biomes that have enough data."""
    return {"by_biome": {name: metrics(found) for name, found in groups.supported().items()}}

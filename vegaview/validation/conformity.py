"""Conformity to the requirement levels, by simple and by guarded acceptance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vegaview.base.findings import Section, Tabulation
from vegaview.product.requirements import LSA_SAF, Levels
from vegaview.validation import bootstrap
from vegaview.validation.context import Comparison, too_few
from vegaview.validation.matching import Pairs
from vegaview.validation.metrics import LEAST_PAIRS, figure

_ROUNDING = 1e-6  # a difference that equals the tolerance is within it, also in float32


def within(distance: np.ndarray, reference: np.ndarray, levels: Levels) -> dict[str, np.ndarray]:
    return {level.name: distance <= level.tolerance(reference) + _ROUNDING for level in levels}


def shares(distance: np.ndarray, reference: np.ndarray, levels: Levels) -> dict[str, float]:
    return {name: float(met.mean()) for name, met in within(distance, reference, levels).items()}


def _guarded(pairs: Pairs, levels: Levels, k: float) -> dict[str, Any] | None:
    """|d| + k·u ≤ tolerance, among the pairs that state an uncertainty."""
    margin = np.abs(pairs.d) + k * pairs.uncertainty
    rated = ~np.isnan(margin)
    return (
        {"n": int(rated.sum()), **shares(margin[rated], pairs.x[rated], levels)} if rated.sum() >= LEAST_PAIRS else None
    )


def conformity(comparison: Comparison) -> Section:
    section, pairs, options = comparison.section("conformity", "Conformity"), comparison.pairs, comparison.options
    official, chosen = options.level_sets[LSA_SAF], options.levels
    section.metrics = {"n": len(pairs), **dict.fromkeys(level.name for level in official)}
    if section.unsupported:
        return section
    distance = np.abs(pairs.d)
    sets = {
        name: {"simple": shares(distance, pairs.x, levels), "guarded": _guarded(pairs, levels, options.coverage_factor)}
        for name, levels in options.level_sets.items()
    }
    intervals = {
        name: bootstrap.of_mean(met, pairs.site, options) for name, met in within(distance, pairs.x, official).items()
    }
    rows, groups = [], {}
    for name, own in comparison.groups():
        if len(own) < LEAST_PAIRS:
            rows.append(too_few(name, len(own), 2 + 2 * len(chosen)))
            continue
        simple, guarded = shares(np.abs(own.d), own.x, chosen), _guarded(own, chosen, options.coverage_factor)
        groups[name] = {"n": len(own), "simple": simple, "guarded": guarded}
        rows.append(
            [
                name,
                f"{len(own):,}",
                *(figure(each.get(level.name), ".1%") for each in (simple, guarded or {}) for level in chosen),
            ]
        )
    del groups["all"]
    section.metrics |= (sets[LSA_SAF]["simple"] or {}) | {
        "guarded": sets[LSA_SAF]["guarded"],
        "intervals": intervals,
        "sets": sets,
        "by_biome": groups,
    }
    met = shares(distance, pairs.x, chosen)
    section.summary = (
        f"Within the {options.requirements} levels: "
        + ", ".join(f"{n} {figure(s, '.1%')}" for n, s in met.items())
        + "."
    )
    header = ["Biome", "N", *(f"{level.name}{kind}" for kind in ("", ", guarded") for level in chosen)]
    section.tables.append(Tabulation(f"{options.requirements} levels, by simple and guarded acceptance", header, rows))
    if sets[LSA_SAF]["guarded"] is None:
        section.notes.append("Guarded acceptance needs uncertainties, and neither source states enough of them.")
    return section


def compliance_matrix(comparisons: Sequence[Comparison], sections: Sequence[Section]) -> Section:
    """Like the manual's Table 10: a row for each level, a column for each reference."""
    matrix = Section("compliance", "Compliance matrix")
    usable = [
        (each, section.metrics["sets"])
        for each, section in zip(comparisons, sections, strict=True)
        if not section.unsupported
    ]
    if not usable:
        matrix.unsupported = "No reference has enough matched pairs."
        return matrix
    header = [
        "Level",
        "Tolerance",
        *(f"{c.reference} (N {c.matched.spool.count:,}){kind}" for c, _ in usable for kind in ("", ", guarded")),
    ]
    rows = [
        [
            f"{name} {level.name}",
            level.formula,
            *(
                figure((sets[name][kind] or {}).get(level.name), ".1%")
                for _, sets in usable
                for kind in ("simple", "guarded")
            ),
        ]
        for name, levels in comparisons[0].options.level_sets.items()
        for level in levels
    ]
    matrix.summary = f"Share of pairs within each of {len(rows)} levels, for every reference."
    matrix.tables.append(Tabulation("Share of pairs that comply", header, rows))
    return matrix

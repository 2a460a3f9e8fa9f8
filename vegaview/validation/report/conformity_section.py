"""The section on conformity to the requirement levels, and the matrix that sums it up for all references."""

from collections.abc import Sequence
from typing import Any

from vegaview.base.findings import Section, Tabulation
from vegaview.product.requirements import LSA_SAF, Level
from vegaview.validation.criteria.conformity import Acceptance, Conformity
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.evidence import Comparison
from vegaview.validation.report.wording import biome_metrics, biome_table, figure, new_section, not_enough


def conformity_section(found: Conformity | NotEnough, comparison: Comparison) -> Section:
    """Words the conformity of the pairs with one reference."""
    options, levels = comparison.options, comparison.options.levels
    section = new_section("conformity", against=comparison.reference, notes=list(comparison.matched.notes))
    if isinstance(found, NotEnough):
        section.unsupported = not_enough(found)
        section.metrics = {"n": found.have, **dict.fromkeys(level.name for level in options.level_sets[LSA_SAF])}
        return section
    official = found.sets[LSA_SAF]
    section.metrics = {
        "n": official.n,
        **official.simple,
        "guarded": _shares(official)["guarded"],
        "intervals": found.intervals,
        "sets": {name: _shares(own) for name, own in found.sets.items()},
        **biome_metrics(found.groups, lambda own: {"n": own.n} | _shares(own)),
    }
    met = ", ".join(f"{name} {figure(share, '.1%')}" for name, share in found.groups.overall.simple.items())
    section.summary = f"Within the {options.requirements} levels: {met}."

    def cells(own: Acceptance) -> list[str]:
        return [f"{own.n:,}", *(_simple(own, level) for level in levels), *(_guarded(own, level) for level in levels)]

    header = ["Biome", "N", *(level.name for level in levels), *(f"{level.name}, guarded" for level in levels)]
    title = f"{options.requirements} levels, by simple and guarded acceptance"
    section.tables.append(biome_table(title, header, found.groups, cells))
    if isinstance(official.guarded, NotEnough):
        section.notes.append("Guarded acceptance needs uncertainties, and neither source states enough of them.")
    return section


def compliance_matrix(results: Sequence[tuple[Conformity | NotEnough, Comparison]]) -> Section:
    """A row for each level and two columns for each reference, like Table 10 of the VEGA Product User Manual."""
    usable = [(found, comparison) for found, comparison in results if isinstance(found, Conformity)]
    if not usable:
        return new_section("compliance", unsupported="No reference has enough matched pairs.")
    header, rows = ["Level", "Tolerance"], []
    for _, comparison in usable:
        heading = f"{comparison.reference} (N {comparison.matched.spool.count:,})"
        header += [heading, f"{heading}, guarded"]
    for name, levels in comparison.options.level_sets.items():
        for level in levels:
            row = [f"{name} {level.name}", level.formula]
            for found, _ in usable:
                row += [_simple(found.sets[name], level), _guarded(found.sets[name], level)]
            rows.append(row)
    summary = f"Share of pairs within each of {len(rows)} levels, for every reference."
    return new_section("compliance", summary=summary, tables=[Tabulation("Share of pairs that comply", header, rows)])


def _shares(found: Acceptance) -> dict[str, Any]:
    guarded = None if isinstance(found.guarded, NotEnough) else {"n": found.n_guarded, **found.guarded}
    return {"simple": found.simple, "guarded": guarded}


def _simple(found: Acceptance, level: Level) -> str:
    return figure(found.simple[level.name], ".1%")


def _guarded(found: Acceptance, level: Level) -> str:
    share = None if isinstance(found.guarded, NotEnough) else found.guarded[level.name]
    return figure(share, ".1%")

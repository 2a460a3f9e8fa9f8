"""Temporal consistency: how alike two sources' profiles are, site by site (the plan's section 4.2.3)."""

from collections.abc import Sequence

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section, Tabulation, histogram
from vegaview.io.tables.sites import Site
from vegaview.validation import bootstrap, metrics
from vegaview.validation.context import Comparison
from vegaview.validation.metrics import LEAST_PAIRS, figure, spanned
from vegaview.validation.tracks import Track, by_biome

_PROFILES = 8


def temporal(comparison: Comparison) -> Section:
    section, totals = comparison.section("temporal", "Temporal consistency"), comparison.matched.totals
    section.notes.clear()  # every pair counts here
    if section.unsupported:
        return section
    which = np.flatnonzero(totals[0] >= LEAST_PAIRS)
    if not which.size:
        section.unsupported = metrics.not_enough(int(totals[0].max()), LEAST_PAIRS, "pairs at one site are")
        return section
    n = totals[0, which]
    measures = {
        "R": metrics.moments(totals[:7, which])["r"],
        "dE": np.sqrt(totals[6, which]) / n,
        "dM": totals[7, which] / n,
    }
    rows, groups = [], {}
    curves: dict[str, list[Mark]] = {name: [] for name in measures}
    for at, (biome, members) in enumerate(by_biome(comparison.sites, which)):
        known = {name: np.sort(values[members][~np.isnan(values[members])]) for name, values in measures.items()}
        medians = {
            f"median_{name.lower()}": float(np.median(own)) if own.size else np.nan for name, own in known.items()
        }
        groups[biome] = {"sites": len(which[members]), **medians}
        rows.append([biome, f"{len(which[members]):,}", *map(figure, medians.values())])
        for name, own in known.items():
            steps = np.repeat(100 * np.arange(len(own) + 1) / max(len(own), 1), 2)[1:-1]
            colour = PALETTE[(at - 1) % len(PALETTE)] if at else "#5B656C"
            curves[name].append(Mark("line", np.repeat(own, 2), steps, biome, colour, size=4 if at else 8))
    overall, rated = groups.pop("all"), ~np.isnan(measures["R"])
    interval = bootstrap.of_median(measures["R"][rated], which[rated], comparison.options)
    per_site = {
        comparison.sites[site].name: {"n": int(n[at]), **{k.lower(): v[at] for k, v in measures.items()}}
        for at, site in enumerate(which.tolist())
    }
    section.metrics = overall | {"median_r_interval": interval, "by_biome": groups, "by_site": per_site}
    section.summary = (
        f"Medians over {len(which):,} site{'s' * (len(which) > 1)}: R {spanned(overall['median_r'], interval, '.2f')}, "
        f"dE {figure(overall['median_de'])}, dM {figure(overall['median_dm'])}."
    )
    section.tables.append(
        Tabulation(
            f"Sites with at least {LEAST_PAIRS} pairs", ["Biome", "Sites", "Median R", "Median dE", "Median dM"], rows
        )
    )
    for name, values in measures.items() if len(which) > 1 else ():
        section.charts += [
            Chart(f"{name} by site", name, "% of sites", [histogram(values[~np.isnan(values)], bins=20)]),
            Chart(f"{name}, cumulative", name, "% of sites", curves[name]),
        ]
    return section


def profiles(sources: Sequence[tuple[str, bool, Sequence[Track]]], sites: Sequence[Site], variable: str) -> Section:
    """Each source is its label, whether it is ground data, and its tracks; the candidate comes first.

    The sites with most reference data are shown, from as many biomes as there are.
    """
    section = Section("profiles", "Site profiles")
    counts = np.array([[np.count_nonzero(~np.isnan(track.value)) for track in tracks] for *_, tracks in sources])
    order = [at for at in np.lexsort((-counts[1:].sum(axis=0), -(counts > 0).sum(axis=0))).tolist() if counts[0, at]]
    leaders = set(
        {
            sites[at].biome: at
            for at in reversed(order)
            if (counts[:, at] > 0).sum() == (counts[:, order[0]] > 0).sum()
        }.values()
    )
    for site in sorted(order, key=lambda at: at not in leaders)[:_PROFILES]:
        marks = []
        for (label, ground, tracks), colour in zip(
            sources, (PALETTE[0], PALETTE[5], PALETTE[2], *PALETTE[3:]), strict=False
        ):
            track = tracks[site].valid() if ground else tracks[site]
            if not np.isnan(track.value).all():
                links = [(site, time) for time in track.time.tolist()]
                marks.append(
                    Mark("points", track.time, track.value, label[:40], colour, links=links, size=6 if ground else 3)
                )
                marks += [] if ground else [Mark("line", track.time, track.value, colour=colour, size=3)]
        name = sites[site].name[:40] + (f" ({sites[site].biome})" if sites[site].biome else "")
        section.charts.append(Chart(name, "", variable, marks, dates=True))
    section.summary = f"{len(section.charts)} of {len(order):,} sites with data are shown."
    section.unsupported = "" if order else "The candidate has no value at any site."
    return section

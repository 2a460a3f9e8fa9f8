"""The section that shows every source through time at a few sites (the plan's section 4.2.3)."""

from collections.abc import Sequence

import numpy as np

from vegaview.base.findings import PALETTE, Chart, Mark, Section
from vegaview.validation.evidence import Evidence, Reading
from vegaview.validation.report.wording import new_section

_MOST_SITES = 8
_COLOURS = (PALETTE[0], PALETTE[5], PALETTE[2], *PALETTE[3:])


def profiles_section(evidence: Evidence, variable: str) -> Section:
    """Charts the sites with most reference data, from as many biomes as there are."""
    section, readings = new_section("profiles"), [evidence.candidate, *evidence.references]
    ranked = _ranked_sites(readings, [site.biome for site in evidence.sites])
    for at in ranked[:_MOST_SITES]:
        site = evidence.sites[at]
        title = f"{site.name[:40]} ({site.biome})" if site.biome else site.name[:40]
        section.charts.append(Chart(title, "", variable, _marks(readings, at), dates=True))
    section.summary = f"{len(section.charts)} of {len(ranked):,} sites with data are shown."
    if not ranked:
        section.unsupported = "The candidate has no value at any site."
    return section


def _ranked_sites(readings: Sequence[Reading], biomes: Sequence[str]) -> list[int]:
    """The sites where the candidate has values: by their number of sources, and then of reference values.

    Among those with most sources, the best of each biome comes first.
    """
    counts = np.array([[np.count_nonzero(~np.isnan(track.value)) for track in each.tracks] for each in readings])
    sources, reference_values = (counts > 0).sum(axis=0), counts[1:].sum(axis=0)
    order = [at for at in np.lexsort((-reference_values, -sources)).tolist() if counts[0, at]]
    leaders: dict[str, int] = {}
    for at in order:
        if sources[at] == sources[order[0]]:
            leaders.setdefault(biomes[at], at)
    return list(dict.fromkeys([*leaders.values(), *order]))


def _marks(readings: Sequence[Reading], site: int) -> list[Mark]:
    """Large points for ground data, and small ones on a line for products."""
    marks = []
    for reading, colour in zip(readings, _COLOURS, strict=False):
        track = reading.tracks[site].valid() if reading.ground else reading.tracks[site]
        if np.isnan(track.value).all():
            continue
        links, size = [(site, time) for time in track.time.tolist()], 6 if reading.ground else 3
        marks.append(Mark("points", track.time, track.value, reading.source.label[:40], colour, links=links, size=size))
        if not reading.ground:
            marks.append(Mark("line", track.time, track.value, colour=colour, size=3))
    return marks

"""The whole protocol: read, match, apply every criterion, and have the report word each result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.findings import Section
from vegaview.base.progress import Progress
from vegaview.io.tables.sites import Site
from vegaview.product.landcover import UNKNOWN
from vegaview.series.cover_map import LandCover, sample_classes
from vegaview.series.footprints import Support
from vegaview.validation.burnt_area import sample_fires
from vegaview.validation.criteria.accuracy import accuracy
from vegaview.validation.criteria.completeness import completeness
from vegaview.validation.criteria.conformity import conformity
from vegaview.validation.criteria.cover_classes import values_by_class
from vegaview.validation.criteria.fire import fire_response
from vegaview.validation.criteria.precision import complete_years, inter_annual, intra_annual
from vegaview.validation.criteria.spatial import spatial_consistency
from vegaview.validation.criteria.stability import stability
from vegaview.validation.criteria.temporal import temporal_consistency
from vegaview.validation.criteria.uncertainty import uncertainty_check
from vegaview.validation.evidence import Comparison, Evidence, Reading
from vegaview.validation.matching import common_support, is_ground, match
from vegaview.validation.protocol_options import Options
from vegaview.validation.report import contents
from vegaview.validation.report.accuracy_section import accuracy_section
from vegaview.validation.report.completeness_section import completeness_section
from vegaview.validation.report.conformity_section import compliance_matrix, conformity_section
from vegaview.validation.report.cover_sections import classes_section, fire_section
from vegaview.validation.report.matching_section import input_warnings, matching_section
from vegaview.validation.report.precision_sections import inter_annual_section, intra_annual_section
from vegaview.validation.report.profiles_section import profiles_section
from vegaview.validation.report.spatial_section import spatial_section
from vegaview.validation.report.stability_section import stability_section
from vegaview.validation.report.temporal_section import temporal_section
from vegaview.validation.report.uncertainty_section import uncertainty_section
from vegaview.validation.sampling import choose_sites
from vegaview.validation.sources import Source, extract
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import Overviews, on_calendar

_OWN_PIXEL = Support()
_READING = 0.7  # the share of the progress bar that reading takes


@dataclass(frozen=True)
class Study:
    """What to validate, against what, where and how."""

    candidate: Source
    references: Sequence[Source] = ()
    sites: Sequence[Site] = ()
    options: Options = field(default_factory=Options)
    period: tuple[date | None, date | None] = (None, None)
    classes: Path | None = None
    """A raster of land-cover classes, to use in place of the built-in map."""
    burnt: Path | None = None
    """A burnt-area raster."""


@dataclass
class Findings:
    """A study's results: the report's sections in order, and the same numbers as metrics.json holds them."""

    sites: list[Site]
    """The study's sites and then the burnt pixels, as the charts' links number them."""
    sections: list[Section]
    comparisons: list[Comparison]
    metrics: dict[str, Any]
    warnings: list[str]


def run(study: Study, progress: Progress, known: Sequence[str] = ()) -> Findings:
    """Carries out a study. The warnings that are `known` of its inputs join its own."""
    evidence, options = _gather(study, progress), study.options
    progress.report(_READING, "Completeness, precision and stability")
    sections = [
        matching_section(evidence, options.variable),
        profiles_section(evidence, options.variable),
        *_candidate_sections(study, evidence),
        *_reference_sections(evidence.comparisons, progress),
    ]
    warnings = [*input_warnings(evidence, options.variable), *known]
    return Findings(
        sites=evidence.sites + [fire.site for fire in evidence.fires],
        sections=contents.in_order(sections),
        comparisons=evidence.comparisons,
        metrics=contents.all_metrics(evidence, sections, warnings),
        warnings=warnings,
    )


def _gather(study: Study, progress: Progress) -> Evidence:
    """Reads every source once, at all sites, and matches each reference with the candidate."""
    candidate, options = study.candidate, study.options
    sites, how_chosen = choose_sites(candidate, study.references, study.sites, options)
    fires = sample_fires(study.burnt, options.seed) if study.burnt else []
    supports = [common_support(candidate, reference, options) for reference in study.references]
    dates, grid = _map_dates(study), candidate.grid
    overviews = Overviews(grid.cut(grid.whole, grid.whole.step_for(60_000))) if dates and grid else None
    share = _READING / (1 + len(study.references))

    places = sites + [fire.site for fire in fires]
    wanted, part = [_OWN_PIXEL, *(support for support, _ in supports)], progress.part(0, share)
    own = extract(candidate, places, wanted, options, study.period, part, options.filter, overviews, frozenset(dates))
    pixel = own[_OWN_PIXEL]
    burnt_tracks = pixel.tracks[len(sites) :]
    for each in own.values():
        each.tracks = each.tracks[: len(sites)]
    reading = Reading(candidate, candidate.label, on_calendar(pixel.tracks), pixel.read, +pixel.dropped)

    references, comparisons = list[Reading](), []
    for at, (source, (support, words)) in enumerate(zip(study.references, supports, strict=True), 1):
        theirs = Overviews(overviews.grid) if overviews and len(source.series) == 1 else None
        near = frozenset(series.times[series.nearest(time)] for series in source.series[:1] for time in dates)
        part, ground = progress.part(at * share, (at + 1) * share), is_ground(source, options)
        other = extract(source, sites, [support], options, study.period, part, "", theirs, near)[support]
        matched, lost = match(own[support], other, ground, options)
        label = source.label
        if any(each.label == label for each in references):
            label += f" ({at})"
        both = (overviews, theirs) if overviews and theirs else None
        comparisons.append(Comparison(label, ground, matched, sites, options, overviews=both))
        references.append(
            Reading(source, label, other.tracks, other.read, other.dropped + lost, ground=ground, support=words)
        )
    return Evidence(
        sites=sites,
        how_chosen=how_chosen,
        candidate=reading,
        overviews=overviews,
        references=references,
        comparisons=comparisons,
        fires=fires,
        burnt_tracks=burnt_tracks,
    )


def _map_dates(study: Study) -> list[datetime]:
    """The dates of the whole maps. Each costs a whole file's unpacking, so long series give only some."""
    source = study.candidate
    if source.grid is None or len(source.series) > 1 or source.grid.whole.size < 100:
        return []
    dates = source.series[0].between(*study.period).times
    most = 12 if source.grid.whole.size > 20_000_000 else 73
    return dates[:: math.ceil(len(dates) / most) or 1]


def _classes(study: Study, sites: list[Site]) -> tuple[list[str], str]:
    """Each site's land-cover class, empty where it has none, and the name of the map."""
    lon, lat = np.array([(site.lon, site.lat) for site in sites]).T
    if study.classes:
        numbers = sample_classes(study.classes, lon, lat)
        return ["" if np.isnan(n) else f"class {n:g}" for n in numbers], study.classes.name
    builtin = LandCover()
    names = [builtin.legend.get(n, UNKNOWN).name for n in builtin.classes(lon, lat).tolist()]
    return ["" if name == UNKNOWN.name else name for name in names], f"the {builtin.name} map"


def _candidate_sections(study: Study, evidence: Evidence) -> list[Section]:
    """The criteria that need no reference."""
    tracks, sites, options = evidence.candidate.tracks, evidence.sites, study.options
    years = [complete_years(track) for track in tracks]
    samples = sum(len(track.time) for track in tracks)
    thin_deltas, thin_values = Thinning(samples, options.seed), Thinning(samples, options.seed)
    classes, map_name = _classes(study, sites)
    fires = fire_response(evidence.burnt_tracks, evidence.fires, options) if evidence.fires else None
    return [
        completeness_section(completeness(tracks, sites, evidence.overviews, options), sites),
        intra_annual_section(intra_annual(tracks, sites, thin_deltas, options), thin_deltas.notes),
        inter_annual_section(inter_annual(years, sites, options), options.variable),
        stability_section(stability(tracks, years, sites, options), options.variable),
        classes_section(values_by_class(tracks, classes, thin_values), map_name, thin_values.notes, options.variable),
        fire_section(fires, len(sites), options),
    ]


def _reference_sections(comparisons: list[Comparison], progress: Progress) -> list[Section]:
    """The criteria that need a reference, once for each."""
    if not comparisons:
        return contents.without_reference()
    progress.report(0.8, "Comparing")
    sections = [spatial_section(spatial_consistency(each), each) for each in comparisons]
    progress.report(0.84, "Comparing")
    sections += [temporal_section(temporal_consistency(each), each) for each in comparisons]
    progress.report(0.88, "Comparing")
    sections += [accuracy_section(accuracy(each), each) for each in comparisons]
    progress.report(0.92, "Comparing")
    conformities = [(conformity(each), each) for each in comparisons]
    sections += [conformity_section(found, each) for found, each in conformities]
    progress.report(0.96, "Comparing")
    sections += [uncertainty_section(uncertainty_check(each), each) for each in comparisons]
    return [*sections, compliance_matrix(conformities)]

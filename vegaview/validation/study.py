"""The whole protocol: read, match, and apply every criterion."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.findings import Section, Tabulation
from vegaview.base.progress import Progress
from vegaview.io.tables.sites import Site
from vegaview.product.landcover import UNKNOWN
from vegaview.product.variables import VARIABLES
from vegaview.series.cover_map import LandCover, sample_classes
from vegaview.series.footprints import Support
from vegaview.validation import cover, precision, temporal
from vegaview.validation.accuracy import KEYS, accuracy
from vegaview.validation.completeness import completeness
from vegaview.validation.conformity import compliance_matrix, conformity
from vegaview.validation.context import Comparison
from vegaview.validation.matching import common_support, is_ground, match
from vegaview.validation.protocol_options import Options
from vegaview.validation.sampling import choose_sites
from vegaview.validation.sources import Source, extract
from vegaview.validation.spatial import spatial
from vegaview.validation.stability import stability
from vegaview.validation.tracks import Overviews, Track, Tracks, on_calendar
from vegaview.validation.uncertainty import uncertainty

_OWN_PIXEL = Support()
_WITH_REFERENCE = {
    "spatial": "Spatial consistency", "temporal": "Temporal consistency", "error": "Error evaluation",
    "conformity": "Conformity", "uncertainty": "Validation of the uncertainties",
}  # fmt: skip


@dataclass(frozen=True)
class Study:
    candidate: Source
    references: Sequence[Source] = ()
    sites: Sequence[Site] = ()
    options: Options = field(default_factory=Options)
    period: tuple[date | None, date | None] = (None, None)
    classes: Path | None = None
    burnt: Path | None = None


@dataclass
class Findings:
    sites: list[Site]
    sections: list[Section]
    comparisons: list[Comparison]
    metrics: dict[str, Any]
    warnings: list[str]


def _map_dates(source: Source, period: tuple[date | None, date | None]) -> list[datetime]:
    """A whole map costs a whole file's unpacking, so long series give only some dates."""
    if source.grid is None or len(source.series) > 1 or source.grid.whole.size < 100:
        return []
    dates = source.series[0].between(*period).times
    return dates[:: -(-len(dates) // (12 if source.grid.whole.size > 20_000_000 else 73)) or 1]


def _accounts(name: str, tracks: Tracks, lost: Counter[str] | None = None) -> tuple[Tabulation, dict[str, Any]]:
    dropped = {reason: count for reason, count in (tracks.dropped + (lost or Counter())).items() if count}
    left = tracks.read - sum(dropped.values())
    rows = [["read", f"{tracks.read:,}"], *([f"dropped: {why}", f"{n:,}"] for why, n in dropped.items())]
    table = Tabulation(name, ["Step", "Samples"], [*rows, ["used" if lost is None else "matched", f"{left:,}"]])
    return table, {"read": tracks.read, "dropped": dropped, "left": left}


def _classes(study: Study, sites: list[Site]) -> tuple[list[str], str]:
    lon, lat = np.array([(site.lon, site.lat) for site in sites]).T
    if study.classes:
        return [
            "" if np.isnan(n) else f"class {n:g}" for n in sample_classes(study.classes, lon, lat)
        ], study.classes.name
    builtin = LandCover()
    names = [builtin.legend.get(n, UNKNOWN).name for n in builtin.classes(lon, lat).tolist()]
    return ["" if name == UNKNOWN.name else name for name in names], f"the {builtin.name} map"


def _warnings(study: Study, tracks: dict[Source, Sequence[Track]]) -> list[str]:
    found, variable, own = [], study.options.variable, study.candidate
    for source, values in tracks.items():
        kinds = own.lai_kind, source.lai_kind
        if variable == "LAI" and "unstated" not in kinds and kinds[0] != kinds[1]:
            found.append(
                f"The LAI of {own.label} is {kinds[0]}, and that of {source.label} is {kinds[1]}: they differ by "
                "clumping even where both are right."
            )
        top = max((np.fmax.reduce(track.value, initial=0) for track in values), default=0)
        if top > 2 * VARIABLES[variable].top:
            found.append(
                f"{source.label} reaches {top:g}, which is no {variable}: it may be scaled, or hold fill values."
            )
        found += [f"{source.label}: {note}." for note in source.notes]
        found += [f"Left out: {problem}" for problem in source.problems[:5]]
        found += [f"{len(source.problems) - 5} more files of {source.label} could not be read."] * (
            len(source.problems) > 5
        )
    return found


def run(study: Study, progress: Progress) -> Findings:
    candidate, options, period = study.candidate, study.options, study.period
    sites, how = choose_sites(candidate, study.references, study.sites, options)
    fires = cover.burnt_sites(study.burnt, options) if study.burnt else []
    everywhere, count, share = sites + [site for site, _ in fires], len(sites), 0.7 / (1 + len(study.references))
    supports = [common_support(candidate, reference, options) for reference in study.references]
    dates, grid = _map_dates(candidate, period), candidate.grid
    overviews = Overviews(grid.cut(grid.whole, grid.whole.step_for(60_000))) if dates and grid else None
    wanted = [_OWN_PIXEL, *(support for support, _ in supports)]
    own = extract(
        candidate,
        everywhere,
        wanted,
        options,
        period,
        progress.part(0, share),
        options.filter,
        overviews,
        frozenset(dates),
    )
    burnt_tracks = own[_OWN_PIXEL].tracks[count:]
    for each in own.values():
        each.tracks = each.tracks[:count]
    tracks = {candidate: on_calendar(own[_OWN_PIXEL].tracks)}
    table, account = _accounts(f"Candidate: {candidate.label}", own[_OWN_PIXEL])
    covered = sum(bool(track.time.size) for track in tracks[candidate])
    matching = Section(
        "matching",
        "Data and matching",
        f"{count:,} sites ({how}); the candidate covers {covered:,} of them on land.",
        tables=[table],
    )
    if options.variable == "LAI":
        matching.notes.append(
            "Kind of LAI: " + "; ".join(f"{s.label}: {s.lai_kind}" for s in (candidate, *study.references)) + "."
        )
    comparisons, accounts = list[Comparison](), []
    for at, (reference, (support, words)) in enumerate(zip(study.references, supports, strict=True), 1):
        theirs = Overviews(overviews.grid) if overviews and len(reference.series) == 1 else None
        near = frozenset(series.times[series.nearest(time)] for series in reference.series[:1] for time in dates)
        other = extract(
            reference, sites, [support], options, period, progress.part(at * share, (at + 1) * share), "", theirs, near
        )[support]
        matched, lost = match(own[support], other, is_ground(reference, options), options)
        label = reference.label + f" ({at})" * any(each.reference == reference.label for each in comparisons)
        comparisons.append(
            Comparison(
                label,
                is_ground(reference, options),
                matched,
                sites,
                options,
                (overviews, theirs) if overviews and theirs else None,
            )
        )
        table, steps = _accounts(f"Reference: {label}", other, lost)
        matching.tables.append(table)
        matching.notes.append(f"Support against {label}: {words}.")
        accounts.append({"name": label, "lai_kind": reference.lai_kind, "support": words, "samples": steps})
        tracks[reference] = other.tracks
    progress.report(0.7, "Completeness, precision and stability")
    years = [precision.yearly(track) for track in tracks[candidate]]
    alone = [
        completeness(tracks[candidate], sites, overviews, options),
        precision.intra_annual(tracks[candidate], sites, options),
        precision.inter_annual(years, sites, options),
        stability(tracks[candidate], years, sites, options),
        cover.by_class(tracks[candidate], *_classes(study, sites), options),
        cover.fire(burnt_tracks, [day for _, day in fires], count, options),
    ]
    compared: list[list[Section]] = []
    for criterion in (spatial, temporal.temporal, accuracy, conformity, uncertainty):
        progress.report(0.8 + 0.04 * len(compared), "Comparing")
        compared.append([criterion(each) for each in comparisons])
    if not comparisons:
        empty = {
            "error": {"n": 0, **dict.fromkeys(KEYS)},
            "conformity": dict.fromkeys(("optimal", "target", "threshold")),
        }
        compared = [
            [Section(key, title, unsupported="No reference was given.", metrics=empty.get(key, {}))]
            for key, title in _WITH_REFERENCE.items()
        ]
    shown = [
        (source.label, source is not candidate and is_ground(source, options), values)
        for source, values in tracks.items()
    ]
    matrix = [compliance_matrix(comparisons, compared[3])] if comparisons else []
    profiles = temporal.profiles(shown, sites, options.variable)
    sections = [
        matching,
        alone[0],
        *compared[0],
        profiles,
        *compared[1],
        *alone[1:4],
        *compared[2],
        *matrix,
        *compared[3],
        *compared[4],
        *alone[4:],
    ]
    warnings = _warnings(study, tracks)
    metrics = {
        "candidate": {"name": candidate.label, "lai_kind": candidate.lai_kind, "samples": account},
        "sites": count,
        "warnings": warnings,
        **{section.key: _numbers(section) for section in (*alone, *(each[0] for each in compared))},
        "references": [
            account | {each[at].key: _numbers(each[at]) for each in compared} for at, account in enumerate(accounts)
        ],
    }
    return Findings(everywhere, sections, comparisons, metrics, warnings)


def _numbers(section: Section) -> dict[str, Any]:
    return section.metrics | ({"unsupported": section.unsupported} if section.unsupported else {})

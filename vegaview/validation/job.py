"""A validation from files to a finished report."""

import math
import os
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.version import __version__
from vegaview.io.tables.sites import Site, read_site_list, unmatched_note
from vegaview.processing.mixed_settings import mixing_note
from vegaview.series.catalogue import Catalogue, main_views, scan
from vegaview.series.series import MOSAIC, Series, matching
from vegaview.validation import study
from vegaview.validation.settings_file import Input, Validation
from vegaview.validation.sources import Source


def source_of(given: Input, variable: str, progress: Progress) -> Source:
    """What an input holds of a variable. Tiles or site files count as one source, and of two cadences the longer."""
    catalogue = scan(given.paths, progress, given.table).require()
    if given.recipe:
        catalogue = Catalogue([catalogue.resolve(given.recipe)])
    elif given.stated:
        holds_it = any(each.product == variable for each in catalogue.everything)
        catalogue = catalogue.stating_of(given.stated, given.series, variable if holds_it else None)
    groups: dict[tuple[str, str], list[Series]] = defaultdict(list)
    for series in main_views(catalogue.fitting(given.series, variable)):
        groups[series.origin, series.cadence].append(series)
    tables = matching(catalogue.tables, given.series, variable)
    where = ", ".join(map(str, given.paths))
    if not groups and not tables:
        held = ", ".join(sorted({each.product for each in catalogue.everything}))
        wanted = f"{variable} of that series" if given.series else variable
        raise VegaviewError(f"{where}: holds no {wanted}, but {held}; choose with --variable")
    if len({origin for origin, _ in groups} or tables) > 1:
        labels = [members[0].label for members in groups.values()] + [each.label for each in tables]
        raise VegaviewError(
            f"{where}: holds several sources of {variable}; give a narrower path, or --series WORD, "
            f"among {'; '.join(labels[:8])}"
        )
    if not groups:
        return Source(records=tables[0])
    members = max(groups.values(), key=lambda each: (each[0].times[-1] - each[0].times[0], each[0].cadence == "10-day"))
    problems = [error for error in catalogue.skipped if Path(error.path).suffix == members[0].paths[0].suffix]
    return Source([series for series in members if series.region == MOSAIC] or members, problems=problems)


def _told_apart(sources: list[Source]) -> list[Source]:
    """Sources of one name, such as two versions of a product, are named after their folders."""
    labels, named = [source.label for source in sources], []
    for number, source in enumerate(sources, 1):
        if source.series and labels.count(source.label) > 1:
            folders = [each.series[0].paths[0].absolute().parent for each in sources if each.series]
            own = source.series[0].paths[0].absolute().parent.relative_to(os.path.commonpath(folders)).parts
            source = replace(source, series=[replace(each, folder=(*own, str(number))[0]) for each in source.series])
        named.append(source)
    return named


def held_variables(given: Input) -> list[str]:
    """Which of LAI, FAPAR and FVC an input holds, in that order."""
    catalogue = scan(given.paths, None, given.table).require()
    held = {catalogue.resolve(given.recipe).product} if given.recipe else {e.product for e in catalogue.everything}
    return [name for name in ("LAI", "FAPAR", "FVC") if name in held]


def default_variable(given: Input) -> str:
    """The variable to validate when none is named: LAI, unless the candidate holds only another."""
    return (*held_variables(given), "LAI")[0]


@dataclass(frozen=True)
class Result:
    """A finished validation."""

    validation: Validation
    findings: study.Findings
    candidate: str
    simulated: bool

    @property
    def metrics(self) -> dict[str, Any]:
        """The content of metrics.json."""
        head = {
            "format": "vegaview-metrics",
            "version": 1,
            "vegaview": __version__,
            "variable": self.validation.options.variable,
        }
        return _plain(head | {"simulated": self.simulated} | self.findings.metrics)


def _plain(value: Any) -> Any:
    """As JSON takes it: NaN becomes null."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def validate(asked: Validation, progress: Progress) -> Result:
    """Reads the sources, and applies every criterion of the protocol."""
    if not asked.candidate.paths:
        raise VegaviewError("no candidate was given")
    if asked.start and asked.end and asked.start > asked.end:
        raise VegaviewError(f"the period ends ({asked.end}) before it starts ({asked.start})")
    variable, quiet = asked.options.variable, progress.part(0, 0)
    sources = [source_of(asked.candidate, variable, quiet)]
    try:
        sources += [source_of(each, variable, quiet) for each in asked.references]
    except NeedsAnswer as error:
        if name := next((name for name in ("scale", "offset", "fill") if name in error.asked), None):
            raise FileError(error.path, f"{error.cause} (for a reference, --for-references {name}=X)") from error
        raise
    sources = _told_apart(sources)
    if sources[0].series and not any(series.between(asked.start, asked.end).frames for series in sources[0].series):
        raise VegaviewError(f"{sources[0].label} has no date in the period; it runs {sources[0].series[0].period}")
    if sources[0].series:
        sources[0] = replace(
            sources[0], series=[own for s in sources[0].series if (own := s.between(asked.start, asked.end)).frames]
        )
    sites, warnings = list[Site](), list[str]()
    if asked.sites:
        sites, notes = read_site_list(asked.sites.paths[0], asked.sites.table)
        warnings += [f"{asked.sites.paths[0].name}: {note}." for note in notes]
    for source in sources:
        unmatched = unmatched_note(source.records.sites, sites) if source.records and sites else ""
        warnings += [f"{source.label}: {note}." for note in (unmatched, *map(mixing_note, source.series)) if note]
    plan = study.Study(
        sources[0], sources[1:], sites, asked.options, (asked.start, asked.end), asked.classes, asked.burnt
    )
    return Result(
        asked, study.run(plan, progress, warnings), sources[0].label, any(source.simulated for source in sources)
    )

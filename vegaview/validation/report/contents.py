"""The report as a whole: the order of its sections, and the layout of metrics.json."""

from collections.abc import Sequence
from typing import Any

from vegaview.base.findings import Section
from vegaview.validation.evidence import Evidence, Reading
from vegaview.validation.report.accuracy_section import HEADINGS
from vegaview.validation.report.wording import TITLES, new_section

_CANDIDATE_KEYS = ("completeness", "intra_annual", "inter_annual", "stability", "land_cover", "fire")
_REFERENCE_KEYS = ("spatial", "temporal", "error", "conformity", "uncertainty")


def in_order(sections: Sequence[Section]) -> list[Section]:
    """The sections in the report's order. Those of one criterion keep the order of their references."""
    return [section for key in TITLES for section in sections if section.key == key]


def without_reference() -> list[Section]:
    """The sections that stand in for the criteria that need a reference, where none was given."""
    sections = {key: new_section(key, unsupported="No reference was given.") for key in _REFERENCE_KEYS}
    sections["error"].metrics = {"n": 0, **dict.fromkeys(HEADINGS)}
    sections["conformity"].metrics = dict.fromkeys(("optimal", "target", "threshold"))
    return list(sections.values())


def all_metrics(evidence: Evidence, sections: Sequence[Section], warnings: list[str]) -> dict[str, Any]:
    """Every section's numbers. The first reference's are at the top level too."""
    numbers = {key: [_numbers(section) for section in sections if section.key == key] for key in TITLES}
    candidate, references = evidence.candidate, []
    for at, each in enumerate(evidence.references):
        about = {"name": each.label, "lai_kind": each.source.lai_kind, "support": each.support}
        references.append(about | {"samples": _samples(each)} | {key: numbers[key][at] for key in _REFERENCE_KEYS})
    return {
        "candidate": {"name": candidate.label, "lai_kind": candidate.source.lai_kind, "samples": _samples(candidate)},
        "sites": len(evidence.sites),
        "warnings": warnings,
        **{key: numbers[key][0] for key in (*_CANDIDATE_KEYS, *_REFERENCE_KEYS)},
        "references": references,
    }


def _numbers(section: Section) -> dict[str, Any]:
    if section.unsupported:
        return section.metrics | {"unsupported": section.unsupported}
    return section.metrics


def _samples(reading: Reading) -> dict[str, Any]:
    return {"read": reading.read, "dropped": dict(reading.dropped), "left": reading.left}

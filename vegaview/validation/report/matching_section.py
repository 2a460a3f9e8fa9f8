"""The section that accounts for every sample, and the warnings about the sources."""

from vegaview.base.findings import Section, Tabulation
from vegaview.validation.evidence import Evidence, Reading
from vegaview.validation.report.wording import new_section

_MOST_PROBLEMS = 5


def matching_section(evidence: Evidence, variable: str) -> Section:
    """Says which sites were used, and how many samples of each source were read, dropped and kept."""
    section, candidate = new_section("matching"), evidence.candidate
    covered = sum(bool(track.time.size) for track in candidate.tracks)
    section.summary = (
        f"{len(evidence.sites):,} sites ({evidence.how_chosen}); the candidate covers {covered:,} of them on land."
    )
    section.tables.append(_account(f"Candidate: {candidate.label}", candidate, "used"))
    if variable == "LAI":
        kinds = "; ".join(f"{each.source.label}: {each.source.lai_kind}" for each in (candidate, *evidence.references))
        section.notes.append(f"Kind of LAI: {kinds}.")
    for reference in evidence.references:
        section.tables.append(_account(f"Reference: {reference.label}", reference, "matched"))
        section.notes.append(f"Support against {reference.label}: {reference.support}.")
    return section


def _account(title: str, reading: Reading, last_step: str) -> Tabulation:
    dropped = [[f"dropped: {reason}", f"{count:,}"] for reason, count in reading.dropped.items()]
    rows = [["read", f"{reading.read:,}"], *dropped, [last_step, f"{reading.left:,}"]]
    return Tabulation(title, ["Step", "Samples"], rows)


def input_warnings(evidence: Evidence, variable: str) -> list[str]:
    """What a reader must know before trusting the figures: unlike kinds of LAI, impossible values, unread files."""
    found, candidate = [], evidence.candidate.source
    for reading in (evidence.candidate, *evidence.references):
        source = reading.source
        kinds = candidate.lai_kind, source.lai_kind
        if variable == "LAI" and "unstated" not in kinds and kinds[0] != kinds[1]:
            found.append(
                f"The LAI of {candidate.label} is {kinds[0]}, and that of {source.label} is {kinds[1]}: they differ by "
                "clumping even where both are right."
            )
        found += [f"{source.label}: {note}." for note in source.notes]
        found += [f"Left out: {problem}" for problem in source.problems[:_MOST_PROBLEMS]]
        if len(source.problems) > _MOST_PROBLEMS:
            found.append(f"{len(source.problems) - _MOST_PROBLEMS} more files of {source.label} could not be read.")
    return found

"""What a reader wants first of a validation against one reference: a sentence, a few figures and the outliers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vegaview.base.findings import Chart, Section
from vegaview.base.text import counted
from vegaview.validation.matching import Pairs
from vegaview.validation.report.wording import figure
from vegaview.validation.study import Findings

_OUTLIERS = 8


class KeyFigure(NamedTuple):
    """One statistic as text, with its name and what it means."""

    value: str
    name: str
    meaning: str


@dataclass(frozen=True)
class Gist:
    """The first page of one comparison. With too few pairs it has only a sentence."""

    reference: str
    sentence: str
    figures: tuple[KeyFigure, ...] = ()
    scatter: Chart | None = None
    outliers: Pairs | None = None
    """The pairs that differ most, the worst first."""


def gists(findings: Findings) -> list[Gist]:
    """One for each reference."""
    errors, conformities = ([s for s in findings.sections if s.key == key] for key in ("error", "conformity"))
    found = []
    for comparison, error, conformity in zip(findings.comparisons, errors, conformities, strict=False):
        if error.unsupported:
            found.append(Gist(comparison.reference, error.unsupported))
            continue
        pairs, numbers, options = comparison.pairs, error.metrics, comparison.options
        form = ".2f" if options.variable == "LAI" else ".3f"
        sites = counted(int(np.count_nonzero(comparison.matched.totals[0])), "site")
        size, side = figure(abs(numbers["bias"]), form), "above" if numbers["bias"] > 0 else "below"
        sentence = (
            f"{options.variable} lies {size} {side} the reference on average, and typically differs from it by "
            f"{figure(numbers['rmsd'], form)}, over {counted(numbers['n'], 'pair')} at {sites}."
        )
        figures = _figures(error, conformity, form, options.requirements)
        worst = pairs.take(np.argsort(-np.abs(pairs.d), kind="stable")[:_OUTLIERS])
        found.append(Gist(comparison.reference, sentence, figures, replace(error.charts[0], title=""), worst))
    return found


def _figures(error: Section, conformity: Section, form: str, levels: str) -> tuple[KeyFigure, ...]:
    def stated(key: str, pattern: str, name: str, meaning: str) -> KeyFigure:
        if span := error.metrics["intervals"].get(key):
            meaning += f" Its 95 % interval is {figure(span[0], pattern)} to {figure(span[1], pattern)}."
        return KeyFigure(figure(error.metrics[key], pattern), name, meaning)

    figures = [
        stated("bias", f"+{form}", "Bias (B)", "The mean of candidate − reference."),
        stated("rmsd", form, "Typical difference (RMSD)", "The root of the mean squared difference."),
        stated("r", ".2f", "Correlation (R)", "Pearson's: 1 where the pairs lie on a rising line."),
        stated("mar_slope", ".2f", "Slope (major axis)", "Of the line nearest to the pairs; 1 is ideal."),
    ]
    if not conformity.unsupported:
        shares = conformity.metrics["sets"][levels]["simple"]
        level = "target" if "target" in shares else list(shares)[-1]
        figures.append(KeyFigure(figure(shares[level], ".0%"), f"Within the {level} level", conformity.summary))
    return tuple(figures)

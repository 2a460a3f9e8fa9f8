"""The recipe and the frames of a formula over named series."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion
from vegaview.processing.calc.date_matching import Match, matches
from vegaview.processing.calc.formula import BUILT_IN, Formula
from vegaview.processing.calc.formula_scene import CalcScene, Input
from vegaview.series.frames import Frame
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.scene import Scene
from vegaview.series.series import DerivedRef, Series


@dataclass(frozen=True)
class Term:
    """What one name of a formula stands for."""

    name: str
    series: SeriesRef
    layer: str | None = None
    """None for the product's own."""
    time: datetime | None = None
    """Always this date, instead of the one that matches each of the result's."""


@dataclass(frozen=True)
class CalcRef(DerivedRef):
    """A formula, on the grid and the dates of one of its inputs. `expression` filters each input that it fits."""

    formula: Formula
    terms: tuple[Term, ...]
    expression: str = ""

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "CalcRef":
        return replace(self, terms=tuple(replace(each, series=each.series.with_files(change)) for each in self.terms))

    def _used(self) -> list[Term]:
        """The terms in the order in which the formula names them, and then the one that it is to be like."""
        by_name, used = {term.name.lower(): term for term in self.terms}, []
        for name in filter(None, [*self.formula.names, self.formula.like]):
            if name.lower() in by_name:
                used.append(by_name[name.lower()])
            elif name.lower() not in BUILT_IN or name == self.formula.like:
                known = [term.name for term in self.terms]
                raise VegaviewError(f"no series is named '{name}'{suggestion(name, known)}")
        if not used:
            raise VegaviewError("the formula names no series, so it has no grid and no dates")
        return list(dict.fromkeys(used))

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        formula, inputs = self.formula, {term: resolve(term.series) for term in self._used()}
        lead = min(
            inputs,
            key=lambda term: (
                term.name.lower() != formula.like.lower(),
                term.time is not None or len(inputs[term].frames) == 1,
                inputs[term].cyclic,
            ),
        )
        first = inputs[lead].on(lead.time) if lead.time else inputs[lead]
        terms = (lead, *(term for term in inputs if term != lead))
        found = [matches(first.times, inputs[term], term.time, formula.within) for term in terms]
        for term, own in zip(terms, found, strict=True):
            if not any(match.near_enough or match.others for match in own):
                raise VegaviewError(
                    f"{term.name} ({inputs[term].period}) has no date near those of {lead.name} ({first.period}); "
                    "allow more days with --within, or fix one of its dates"
                )
        labels = tuple(inputs[term].label for term in terms)
        frames = (
            CalcFrame(time, terms, tuple(row), labels, self) for time, *row in zip(first.times, *found, strict=True)
        )
        text = " ".join(formula.text.split())
        return replace(
            first,
            ref=self,
            product=formula.name,
            frames=tuple(frames),
            simulated=any(each.simulated for each in inputs.values()),
            title=f"{formula.name} = {text}",
            former=(),
        )


@dataclass(frozen=True)
class CalcFrame(Frame):
    """One date of a formula. The first term gives the grid."""

    time: datetime
    terms: tuple[Term, ...]
    matches: tuple[Match, ...]
    labels: tuple[str, ...]
    ref: CalcRef

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for match in self.matches for frame in match.frames for path in frame.paths))

    def shifted(self) -> "CalcFrame":
        return replace(self, matches=tuple(match.shifted() for match in self.matches))

    def open(self) -> CalcScene:
        with contextlib.ExitStack() as stack:
            scene = self.open_on(lambda frame: stack.enter_context(frame.open()))
            stack.pop_all()
        return scene

    def open_on(self, scene_of: Callable[[Frame], Scene]) -> CalcScene:
        opened: dict[Frame, Scene] = {}

        def once(frame: Frame) -> Scene:
            return opened.get(frame) or opened.setdefault(frame, scene_of(frame))

        inputs = [
            Input(term.name, label, term.layer, match.rule, *match.scene(once))
            for term, match, label in zip(self.terms, self.matches, self.labels, strict=True)
        ]
        return CalcScene(self.signature(), self.ref.formula, self.ref.expression, inputs, list(opened.values()))

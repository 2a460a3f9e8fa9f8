"""What the names of a formula stand for, among the series that are at hand."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.text import listed, suggestion
from vegaview.processing.calc.formula import BUILT_IN, Formula
from vegaview.processing.calc.formula_series import Term
from vegaview.series.series import Series


def terms_for(formula: Formula, candidates: Sequence[Series], given: Sequence[Term] = ()) -> tuple[Term, ...]:
    """A term for every name of a formula. Raises VegaviewError where one means nothing, or several things.

    A name means the `given` term of that name; else the candidate of that product, such as LAI; else that layer of a
    candidate, such as B04 or LAI_err. To find a layer, a file of each candidate is opened.
    """
    by_name, layers = {term.name.lower(): term for term in given}, dict[Series, dict[str, str]]()
    terms = {}
    for name in filter(None, [*formula.names, formula.like]):
        key = name.lower()
        if key in by_name:
            terms[key] = replace(by_name[key], name=name)
            continue
        if key in BUILT_IN:
            continue
        found: list[tuple[Series, str | None]] = [(each, None) for each in candidates if each.product.lower() == key]
        if not found:
            layers = layers or {each: _layers(each) for each in candidates}
            found = _holders(key, layers)
        if not found:
            known = [*(term.name for term in given), *(each.product for each in candidates)]
            known = list(dict.fromkeys([*known, *(layer for own in layers.values() for layer in own.values())]))
            raise VegaviewError(f"nothing is named '{name}'{suggestion(name, known)}; there are {listed(known, 30)}")
        if len(found) > 1:
            labels = listed([f"“{each.label}”" for each, _ in found], 6)
            raise VegaviewError(f"'{name}' may mean {labels}; choose with --series WORD, or with --let {name}=WORDS")
        terms[key] = Term(name, found[0][0].ref, found[0][1])
    return tuple(terms.values())


def _layers(series: Series) -> dict[str, str]:
    """The layers by their names in lower case."""
    with contextlib.suppress(FileError), series.fullest.open() as scene:
        return {name.lower(): name for name in scene.layers}
    return {}


def _holders(key: str, layers: dict[Series, dict[str, str]]) -> list[tuple[Series, str | None]]:
    """The series that have a layer. Those that show the same files count once."""
    by_files = {series.frames[0].paths: series for series in reversed(layers) if key in layers[series]}
    return [(series, layers[series][key]) for series in reversed(by_files.values())]

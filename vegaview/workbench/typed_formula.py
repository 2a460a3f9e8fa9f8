"""The series of a formula whose inputs are given as paths and words, as on the command line and in Python."""

import os
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import listed
from vegaview.base.times import parse_day
from vegaview.processing.calc.formula import Formula
from vegaview.processing.calc.formula_series import CalcRef, Term
from vegaview.processing.calc.naming import terms_for
from vegaview.series.catalogue import Catalogue, foremost
from vegaview.series.series import Series
from vegaview.workbench.workspace import catalogue_of


def formula_series(
    formula: Formula,
    catalogue: Catalogue,
    inputs: Mapping[str, str],
    product: str | None = None,
    words: Sequence[str] = (),
    expression: str = "",
    progress: Progress | None = None,
) -> tuple[Series, list[FileError]]:
    """The series, and the files of the inputs that could not be used. Raises VegaviewError.

    Each of `inputs` is a name with `PATH`, `PATH#WORDS` or the `WORDS` of a series of the catalogue, and then perhaps
    `@DATE`. The name `value` means the catalogue's one series, and other names are its products and layers.
    """
    candidates = foremost(catalogue.fitting(words))
    known, failures, given = {each.ref: each for each in candidates}, [], []
    used = [name.lower() for name in (*formula.names, formula.like)]
    for name, text in inputs.items():
        if name.lower() not in used:
            raise VegaviewError(f"the formula does not use '{name}'; it names {listed(formula.names)}")
        path, own_words, day = _parts(text)
        own = catalogue_of([path], progress).require() if path else catalogue
        failures += own.failures([path]) if path else []
        if not own.series:
            raise VegaviewError(f"{name}={text}: there is no such file or folder with a raster in it")
        series, layer = _chosen(f"{name}={text}", foremost(own.series) if path else candidates, own_words, product)
        known[series.ref] = series
        given.append(Term(name, series.ref, layer, day))
    if "value" in used and all(term.name.lower() != "value" for term in given):
        series = catalogue.choose(product, words)
        known[series.ref] = series
        given.append(Term("value", series.ref))
    terms = terms_for(formula, candidates, given)
    return CalcRef(formula, terms, expression).build(known.__getitem__), failures


def _parts(text: str) -> tuple[Path | None, list[str], datetime | None]:
    """A path may itself hold # and @, so what exists is tried first."""
    day = None
    rest, at, last = text.rpartition("@")
    if at and not os.path.exists(text) and last[:1].isdigit() and (parsed := parse_day(last)):
        text, day = rest, datetime.combine(parsed, time())
    path, _, words = (text, "", "") if os.path.exists(text) or "#" not in text else text.rpartition("#")
    if os.path.exists(path):
        return Path(path), words.replace(",", " ").split(), day
    if "/" in path.strip("/") and not words and Path(path).parent.exists():
        raise FileError(Path(path), "does not exist")
    return None, f"{path} {words}".replace(",", " ").split(), day


def _chosen(typed: str, found: list[Series], words: list[str], product: str | None) -> tuple[Series, str | None]:
    """Each word is a product, a part of a label, or else the name of a layer."""
    layers = []
    for word in words:
        of_product = [each for each in found if each.product.lower() == word.lower()]
        if fitting := of_product or [each for each in found if word.lower() in each.label.lower()]:
            found = fitting
        else:
            layers.append(word)
    if len(layers) > 1:
        raise VegaviewError(f"{typed}: no series has {listed(layers)} in its label")
    if product:
        found = [each for each in found if each.product.lower() == product.lower()] or found
    if layers:
        try:
            (term,) = terms_for(Formula(f"'{layers[0]}'"), found)
        except (VegaviewError, ValueError) as error:
            raise VegaviewError(f"{typed}: {error}") from error
        return next(each for each in found if each.ref == term.series), term.layer
    if len(found) != 1:
        labels = "; ".join(each.label for each in found[:12])
        raise VegaviewError(f"{typed}: several series fit; add words after a #, to choose among {labels}")
    return found[0], None

"""`vegaview.derive("calc", …)`: a formula over paths and Datasets, as a Dataset."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import xarray

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.regions import Region
from vegaview.processing.calc.calc_file import write_formula
from vegaview.processing.calc.formula import Formula
from vegaview.processing.through_time.python_results import MOST_BYTES, as_paths, scratch_file
from vegaview.series.catalogue import Catalogue
from vegaview.workbench.typed_formula import formula_series
from vegaview.workbench.workspace import catalogue_of


@dataclass(frozen=True)
class Wanted:
    """The choices that `vegaview.derive` has for every operation."""

    product: str | None
    words: Sequence[str]
    expression: str
    start: date | None
    end: date | None
    region: Region | None
    scheduler: str | None


def _formula(options: dict[str, Any]) -> Formula:
    text, known = options.pop("expression", None), [each.name for each in fields(Formula)[1:]]
    if not isinstance(text, str):
        raise VegaviewError('calc needs the formula as text, such as expression="LAI / FVC"')
    if unknown := [name for name in options if name not in known]:
        raise VegaviewError(f"calc has no option {unknown[0]}; it has expression, inputs, {', '.join(known)}")
    return Formula(text, **options)


def formula_dataset(
    paths: Sequence[Path], output: Path | None, wanted: Wanted, options: Mapping[str, Any]
) -> xarray.Dataset:
    """The result as its file has it: opened lazily from `output`, or else held in memory."""
    own, progress = dict(options), Progress()
    given = own.pop("inputs", None) or {}
    formula, kinds = _formula(own), str | PathLike | xarray.Dataset | xarray.DataArray
    if not isinstance(given, Mapping) or not all(isinstance(each, kinds) for each in given.values()):
        raise VegaviewError("inputs must map each name to a path, to words, or to a Dataset or DataArray")
    with contextlib.ExitStack() as stack:
        inputs = {name: str(stack.enter_context(as_paths(each))) for name, each in given.items()}
        catalogue = catalogue_of(paths).require() if paths or not inputs else Catalogue()
        series, failures = formula_series(formula, catalogue, inputs, wanted.product, wanted.words, wanted.expression)
        series, target = series.between(wanted.start, wanted.end), output or stack.enter_context(scratch_file())
        write_formula(series, target, progress, wanted.region, wanted.scheduler)
        for problem in (*catalogue.failures(paths), *failures, *progress.left_out):
            warnings.warn(f"left out: {problem}", stacklevel=3)
        result = xarray.open_dataset(target, engine="h5netcdf")
        if output:
            return result
        with result:
            if result.nbytes > MOST_BYTES:
                raise VegaviewError(f"the result takes {result.nbytes / 2**30:.0f} GiB; give an output file for it")
            return result.load()

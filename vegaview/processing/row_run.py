"""Feeds an algorithm the rows of a table, or arrays, and gives the results as columns."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vegaview.algorithms import spectra
from vegaview.algorithms.admission import run_all
from vegaview.algorithms.protocol import OWN_FLAG, Algorithm, Block, Observed, Result
from vegaview.algorithms.reading.named_arrays import NamedArrays
from vegaview.algorithms.reading.row_inputs import Rows
from vegaview.base.progress import Progress, cores, in_threads
from vegaview.processing.settings import Settings

ROWS_AT_ONCE = 2048
"""Pixels whose NumPy temporaries stay in the processor's cache."""
SLOW = 1e-5
"""An algorithm that takes more seconds for a pixel gets smaller blocks, on all cores."""


@dataclass(frozen=True)
class RowSeason:
    """The composites of some rows of a table. It is the protocol's `Season`."""

    composites: np.ndarray

    def spectra(self) -> np.ndarray:
        """The composites as (2, 3, N) reflectance."""
        return self.composites

    def remembered(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """What `compute` gives. Each row is retrieved once, so nothing is kept."""
        return compute()


class Columns(NamedTuple):
    """An algorithm's results, by the names of an output table's columns."""

    columns: dict[str, np.ndarray]
    """Each variable as in `lai`, `lai_err` and `lai_code`; and `flag`."""
    extras: dict[str, np.ndarray]
    """The algorithm's other outputs, and its own flag."""
    notes: list[str]


def run_rows(algorithm: Algorithm, rows: Block, progress: Progress) -> Columns:
    """Retrieves any number of float64 pixels."""
    is_slow, count, classes = algorithm.seconds_per_pixel > SLOW, max(len(rows), 1), rows.classes()
    size = ROWS_AT_ONCE // 8 if is_slow else ROWS_AT_ONCE

    def run(start: int) -> Result:
        at = slice(start, start + size)
        season = rows.season and RowSeason(rows.season.spectra()[..., at])
        clumping = None if rows.clumping is None else rows.clumping[at]
        return run_all(algorithm, Block(rows.observed.take(at), rows.legend, classes[at].copy, season, clumping))

    results = []
    progress.report(0, "Retrieving")
    for result in in_threads(run, range(0, count, size), cores() if is_slow else 1):
        results.append(result)
        progress.report(min(len(results) * size / count, 1), "Retrieving")

    def joined(name: str, endings: tuple[str, ...]) -> dict[str, np.ndarray]:
        parts = zip(*(each.estimates[name] for each in results), strict=True)
        return {name.lower() + ending: np.concatenate(part) for ending, part in zip(endings, parts, strict=False)}

    columns, extras = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for name in algorithm.variables:
        columns |= joined(name, ("", "_err", "_code"))
    columns["flag"] = np.concatenate([each.flag for each in results if each.flag is not None])
    for extra in algorithm.extras:
        extras |= joined(extra.name, ("", "_err") if extra.has_error else ("",))
    if algorithm.own_flags:
        extras[OWN_FLAG] = np.concatenate([each.own_flag for each in results if each.own_flag is not None])
    return Columns(columns, extras, list(dict.fromkeys(note for each in results for note in each.notes)))


def run_arrays(settings: Settings, arrays: NamedArrays, clumping: np.ndarray | None) -> dict[str, np.ndarray]:
    """Retrieves named arrays, and gives the columns in their shape. `lai_kind` and `note` are single texts."""
    needs, algorithm = settings.needs, settings.build()
    observed: Observed
    if needs.reads == "kernels":
        observed, notes = spectra.from_table(arrays, settings.parameters)
    else:
        rows = Rows(arrays, needs, settings.parameters)
        observed = rows.albedo() if needs.reads == "albedo" else rows.reflectance()
        notes = rows.notes
    classes = settings.land_cover.classes(*np.full((2, len(observed)), np.nan))
    found = run_rows(algorithm, Block(observed, settings.land_cover.legend, classes.copy, None, clumping), Progress())
    shaped = {name: each.reshape(arrays.shape) for name, each in (found.columns | found.extras).items()}
    if settings.is_vega:
        return shaped
    kind = {"lai_kind": np.array(algorithm.lai_kind)} if "LAI" in algorithm.variables else {}
    return shaped | kind | {"note": np.array("; ".join([*notes, *found.notes]))}

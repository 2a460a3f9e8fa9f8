"""A user's table as field plots to train on: their reflectance, what was measured, and which belong to one site."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vegaview.algorithms.admission import admit
from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.learned.field_fit import LEAST_PLOTS, Plots
from vegaview.algorithms.learned.learned_model import OUTPUTS
from vegaview.algorithms.optics.sensors import Band
from vegaview.algorithms.protocol import Block
from vegaview.base.errors import FileError
from vegaview.base.text import counted
from vegaview.io.tables.sites import row_sites
from vegaview.io.tables.table import Table, TableOptions
from vegaview.io.tables.table_values import physical_values
from vegaview.processing.settings import Settings
from vegaview.processing.table_run import observed_in

LaiKind = Literal["true", "effective"]
_ZENITH_GROUPS = 10


@dataclass(frozen=True)
class PlotSet:
    """Plots, with what a model must say of them."""

    plots: Plots
    bands: tuple[Band, ...]
    lai_kind: LaiKind
    source: str
    notes: tuple[str, ...] = ()


def with_field_columns(table: Table) -> TableOptions:
    """The table's options, with `field_lai` and its like as the measurements unless the user chose others."""
    chosen, roles = dict(table.options.columns), [name.lower() for name in OUTPUTS]
    found = [(role, f"field_{role}") for role in roles if role not in chosen and f"field_{role}" in table.keys]
    return replace(table.options, columns=(*table.options.columns, *found))


def _measured(table: Table, usable: np.ndarray) -> np.ndarray:
    """FVC, LAI and FAPAR as (3, rows). A variable with too few plots is all NaN."""
    names = [name for name in OUTPUTS if table.has(name.lower())]
    if not names:
        raise FileError(
            table.path,
            f"has no column field_lai, field_fapar or field_fvc (it has {', '.join(table.header[:12])}); "
            "name one, such as with --column lai=HEADING",
        )
    measured, most = np.full((len(OUTPUTS), len(usable)), np.nan), 0
    for name in names:
        values = np.where(usable, physical_values(table, name, None)[0], np.nan)
        count, heading = int(np.isfinite(values).sum()), table.heading(name.lower())
        most = max(most, count)
        if count >= LEAST_PLOTS:
            measured[OUTPUTS.index(name)] = values
            table.note(f"{name} is read from the column {heading}")
        else:
            table.note(f"the column {heading} is not used, as it has only {counted(count, 'usable plot')}")
    if most < LEAST_PLOTS:
        cause = f"has {counted(most, 'plot')} with usable reflectance and a measurement; training needs {LEAST_PLOTS}"
        raise FileError(table.path, cause)
    return measured


def _lai_kind(table: Table, has_lai: np.ndarray, stated: LaiKind | None) -> LaiKind:
    """True and effective LAI differ by up to a factor of two, so one fit never takes both."""
    if not has_lai.any():
        return "effective"  # that of the simulations
    is_retrieved = table.has("lai_code")  # its lai_kind is then the algorithm's, and not the plots'
    if table.has("lai_kind") and not is_retrieved:
        kinds = {text.lower() for text, used in zip(table.texts("lai_kind"), has_lai, strict=True) if used and text}
        if len(kinds | {stated} - {None}) > 1 or kinds - {"true", "effective"}:
            found = " and ".join(sorted({*kinds, stated or min(kinds)}))
            raise FileError(table.path, f"its LAI must be all true or all effective, but is said to be {found}")
        if kinds:
            return "true" if kinds == {"true"} else "effective"
    if not stated:
        table.note("the measured LAI is taken as true LAI, not as effective")
    return stated or "true"


def _by_view_zenith(zenith: np.ndarray) -> np.ndarray:
    """Ten groups of about equal size, each cut from the next at the widest gap nearby."""
    ordered, size = np.sort(zenith), len(zenith) / _ZENITH_GROUPS
    gaps, cuts = np.diff(ordered), []
    for group in range(1, _ZENITH_GROUPS):
        first, last = int((group - 0.4) * size), int((group + 0.4) * size)
        cuts.append(ordered[first + gaps[first : last + 1].argmax()])
    return np.searchsorted(cuts, zenith).astype(str)


def _sites(table: Table, used: np.ndarray) -> np.ndarray:
    """A label for each row that is used, by the best evidence there is of which plots lie together."""
    if table.has("site"):
        names = np.array([site.key for site in row_sites(table)])[used]
        if len(set(names)) < len(names):
            table.note(f"sites are told by the column {table.heading('site')}")
            return names
    if table.has_places:
        table.note("sites are told by coordinates, rounded to 0.01°")
        return np.array([f"{lon:.2f} {lat:.2f}" for lon, lat in zip(*table.places(), strict=True)])[used]
    zenith = table.numbers("vza")[used] if table.has("vza") else np.full(1, np.nan)
    if np.isfinite(zenith).all() and len(set(zenith)) >= _ZENITH_GROUPS:
        table.note("without a column for site, plots of like view zenith stand for one site")
        return _by_view_zenith(zenith)
    table.note("no two plots are said to share a site; if some lie together, the result is too optimistic")
    return np.flatnonzero(used).astype(str) if table.has("site") else np.full(used.sum(), "")


def _weights(table: Table, used: np.ndarray) -> np.ndarray:
    if not table.has("weight"):
        return np.ones(used.sum())
    weight = table.numbers("weight")
    if (wrong := np.flatnonzero(used & ~((weight >= 0.001) & (weight <= 1000)))).size:
        raise table.fail(int(wrong[0]), "the weight must lie between 0.001 and 1000; --column weight= ignores it")
    table.note(f"plots count by the column {table.heading('weight')}")
    return weight[used] / np.median(weight[used])


def plots_in(table: Table, settings: Settings, bands: BandChoice, lai_kind: LaiKind | None = None) -> PlotSet:
    """The rows that `field` would retrieve, and that have a measurement."""
    settings = settings.with_algorithm("field").with_values({"model": None})
    table.options = with_field_columns(table)
    observed, notes = observed_in(table, settings, bands)
    block = Block(observed, {}, lambda: np.zeros(len(observed), np.uint8))
    usable = np.zeros(len(block), bool)
    usable[admit(settings.build(), block)[1]] = True
    measured = _measured(table, usable)
    used = np.isfinite(measured).any(axis=0)
    for rows, reason in ((~usable, "without usable reflectance"), (usable & ~used, "without a measurement")):
        if rows.any():
            table.note(f"{counted(int(rows.sum()), 'row')} {reason} left out")
    kind = _lai_kind(table, np.isfinite(measured[OUTPUTS.index("LAI")]), lai_kind)
    seen = block.reflectance.take(used)
    plots = Plots(seen.value[0], seen.error[0], measured[:, used], _sites(table, used), _weights(table, used))
    return PlotSet(plots, seen.bands, kind, table.path.name, (*table.notes, *notes))

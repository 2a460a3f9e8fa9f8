"""The retrieval on a table of spectra."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from vegaview.algorithms import spectra
from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.observations import Reflectance
from vegaview.algorithms.protocol import Block, Observed
from vegaview.algorithms.reading import sun_and_view, time_window
from vegaview.algorithms.reading.row_inputs import Rows
from vegaview.algorithms.registry import AUTO
from vegaview.algorithms.vega.composites import LEAST_DATES, Composites, too_short
from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.io.formats import is_table
from vegaview.io.tables.sites import row_sites
from vegaview.io.tables.table import Table, TableOptions, read_table, write_csv
from vegaview.processing.request import Request
from vegaview.processing.row_run import RowSeason, run_rows
from vegaview.processing.settings import Settings

TABLE_MARK = b"_code,flag,algorithm"
"""The header of every table that `retrieve_table` wrote holds this."""


def is_table_run(request: Request) -> bool:
    """Whether the input is one table, and not rasters."""
    if len(request.inputs) > 1 and all(map(is_table, request.inputs)):
        raise VegaviewError("tables are retrieved one at a time")
    return len(request.inputs) == 1 and is_table(request.inputs[0])


def _composites(table: Table, brdf: Brdf, cover: np.ndarray, settings: Settings) -> tuple[np.ndarray, list[str]]:
    """Each row's composites, from the rows of its site; and why it has none."""
    count = len(brdf)
    composites, why = np.full((2, 3, count), np.nan), ["version 3.0 needs columns for site and date"] * count
    if not table.has("date") or not (table.has("site") or table.has_places):
        return composites, why
    dates, rows = table.dates(), defaultdict(list)
    for at, site in enumerate(row_sites(table)):
        if site.name and (when := dates[at]):
            rows[site.key].append((when, at))
    for members in rows.values():
        usable = [(when, at) for when, at in sorted(members) if not np.isnan(cover[at])]
        short = too_short([when for when, _ in usable], settings.vega)
        if not short or (settings.algorithm != AUTO and len(usable) >= LEAST_DATES):
            short, own = "", Composites(1)
            order = np.array([at for _, at in usable])
            for at in order[[np.rint(cover[order] * 1e4).argmin(), np.rint(cover[order] * 1e4).argmax()]]:
                own.add(np.zeros(1, int), brdf.k[0][:, [at]], cover[[at]])
            composites[..., [at for _, at in members]] = own.spectra(np.zeros(1, int))
        for _, at in members:
            why[at] = short
    return composites, why


def _sun_zeniths(table: Table) -> np.ndarray | None:
    """For each row, by its latitude and date; None where the table has no such columns."""
    if not (table.has("date") and table.has_places):
        return None
    days = [when.timetuple().tm_yday if when else np.nan for when in table.dates()]
    return sun_and_view.sun_zenith(table.places()[1], days)


def _in_windows(table: Table, rows: Reflectance, window: float) -> Reflectance:
    """Rows are of one place where both their site and their coordinates agree."""
    if not table.has("date") or not (table.has("site") or table.has_places):
        return rows
    places = [(site.key, f"{site.lon:.5f} {site.lat:.5f}") if site.name else None for site in row_sites(table)]
    days = np.array([times.seconds(when) / 86400 if when else np.nan for when in table.dates()])
    return time_window.pooled(rows, places, days, window)


def observed_in(table: Table, settings: Settings, bands: BandChoice) -> tuple[Observed, list[str]]:
    """The rows of a table as the algorithm reads them, with notes on what had to be assumed."""
    needs = settings.needs
    if needs.reads == "kernels":
        return spectra.from_table(table, settings.parameters, bands.scale, bands.offset)
    rows = Rows(table, needs, settings.parameters, bands.scale, bands.offset)
    if needs.reads == "albedo":
        return rows.albedo(), rows.notes
    found = rows.reflectance(lambda: _sun_zeniths(table))
    if needs.window_days and not found.from_kernels:
        found = _in_windows(table, found, needs.window_days)
        if len(found.value) > 1:
            return found, [*rows.notes, time_window.note_window(needs.window_days)]
    return found, rows.notes


def retrieve_table(request: Request, output: Path, options: TableOptions | None, progress: Progress) -> list[str]:
    """Writes the request's table with the results added, and returns the notes that it carries."""
    (path,), settings, region = request.inputs, request.settings, request.region
    bands, period = request.bands, (request.start, request.end)
    if request.composites:
        raise VegaviewError("a table's composites come from its own rows, by site and date; leave out --composites")
    refuse_input(output, [path])
    if output.suffix.lower() in (".xlsx", ".xls", ".gz"):
        raise FileError(output, "would hold CSV; give it a name that ends in .csv")
    table = read_table(path, options)
    if table.has("date") and all(re.fullmatch(r"(\d\d?:[\d:.]+)?", cell) for cell in table.texts("date")):
        table.options = replace(table.options, columns=(*table.options.columns, ("date", "")))  # times of day only
    observed, notes = observed_in(table, settings, bands)
    lon, lat = table.places()
    classes, algorithm = settings.land_cover.classes(lon, lat), settings.build()
    block = Block(observed, settings.land_cover.legend, lambda: classes)
    found, why = (
        run_rows(algorithm, block, progress.part(0, 0.5 if algorithm.uses_composites else 1)),
        [""] * len(block),
    )
    version = np.full(len(block), "2.1" if algorithm.uses_composites else settings.algorithm, object)
    if algorithm.uses_composites:
        composites, why = _composites(table, block.brdf, found.columns["fvc"], settings)
        if (known := ~np.isnan(composites[0, 0])).any():
            version[known] = "3.0" if settings.algorithm == AUTO else settings.algorithm
            found = run_rows(algorithm, replace(block, season=RowSeason(composites)), progress.part(0.5, 1))
    notes += found.notes
    unplaced = int(np.isnan(lon).sum()) if table.has_places else 0
    if unplaced and settings.is_vega:
        table.note(f"{counted(unplaced, 'row')} without coordinates got the clumping of unknown land cover")
    rows, keep = table.plain_rows(), np.ones(len(block), bool)
    if (date_column := table.find("date")) is not None or any(period):
        for at, (row, when) in enumerate(zip(rows, table.dates(), strict=True)):
            row[date_column or 0] = times.label(when) if when else ""
            keep[at] = times.within(when, *period) if when else not any(period)
    if region:
        if unplaced:
            table.note(f"{counted(unplaced, 'row')} without coordinates left out of the region")
        keep &= region.contains(*region.projection.from_lonlat(lon, lat))
    if not keep.any():
        raise FileError(path, "has no row in the period and region asked for")
    added = {name: np.round(column, 6).tolist() for name, column in found.columns.items()}
    added["algorithm"] = version.tolist()
    if "LAI" in algorithm.variables and not settings.is_vega:
        added["lai_kind"] = [algorithm.lai_kind] * len(block)
    added |= {name: np.round(column, 6).tolist() for name, column in found.extras.items()}
    reasons = [f"version 2.1 ran: {each}" if each else "" for each in why]
    added["note"] = ["; ".join(filter(None, [reason, *notes])) for reason in reasons]
    header = [f"{name}_input" if name.lower() in added else name for name in table.header]
    lines = ([*rows[at], *(column[at] for column in added.values())] for at in np.flatnonzero(keep).tolist())
    write_csv(output, [*header, *added], lines)
    distinct = [reason for reason in dict.fromkeys(reasons) if reason]
    if len(distinct) > 1:
        distinct = ["version 2.1 ran at sites with too short a season; see the notes"]
    return [*table.notes, *notes, *distinct]

"""The retrieval on a table of spectra."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from vegaview.algorithms import spectra
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.protocol import Block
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
from vegaview.processing.runner import RowSeason, run_rows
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
    brdf, notes = spectra.from_table(table, settings.parameters, bands.scale, bands.offset)
    lon, lat = table.places()
    classes, algorithm = settings.land_cover.classes(lon, lat), settings.build()
    block = Block(brdf, settings.land_cover.legend, lambda: classes)
    columns, why = run_rows(algorithm, block, progress.part(0, 0.5)), [""] * len(brdf)
    version = np.full(len(brdf), "2.1" if algorithm.uses_composites else settings.algorithm, object)
    if algorithm.uses_composites:
        composites, why = _composites(table, brdf, columns["fvc"], settings)
        if (known := ~np.isnan(composites[0, 0])).any():
            version[known] = "3.0" if settings.algorithm == AUTO else settings.algorithm
            columns = run_rows(algorithm, replace(block, season=RowSeason(composites)), progress.part(0.5, 1))
    if unplaced := int(np.isnan(lon).sum()) if table.has_places else 0:
        table.note(f"{counted(unplaced, 'row')} without coordinates got the clumping of unknown land cover")
    rows, keep = table.plain_rows(), np.ones(len(brdf), bool)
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
    added = [*columns, "algorithm", "note"]
    header = [f"{name}_input" if name.lower() in added else name for name in table.header]
    values = [np.round(column, 6).tolist() for column in columns.values()]
    reasons = [f"version 2.1 ran: {each}" if each else "" for each in why]
    lines = (
        [*rows[at], *(column[at] for column in values), version[at], "; ".join(filter(None, [reasons[at], *notes]))]
        for at in np.flatnonzero(keep).tolist()
    )
    write_csv(output, [*header, *added], lines)
    distinct = [reason for reason in dict.fromkeys(reasons) if reason]
    if len(distinct) > 1:
        distinct = ["version 2.1 ran at sites with too short a season; see the notes"]
    return [*table.notes, *notes, *distinct]

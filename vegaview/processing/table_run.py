"""The retrieval on a table of spectra."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from vegaview.algorithms import spectra
from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.vega import fvc, reference
from vegaview.algorithms.vega.composites import LEAST_DATES, Composites, too_short
from vegaview.algorithms.vega.lai import clumping_table
from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.base.output import refuse_input
from vegaview.base.progress import Progress
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import row_sites
from vegaview.io.tables.table import Table, TableOptions, read_table, write_csv
from vegaview.processing.settings import Settings
from vegaview.product.variables import VARIABLES


def retrieve_rows(
    brdf: Brdf, clumping: np.ndarray, settings: Settings, composites: np.ndarray | None, progress: Progress
) -> dict[str, np.ndarray]:
    """The output's columns."""
    models = fvc.prepare(settings.endmembers, settings.parameters.nodes)
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    for start in range(0, max(len(brdf), 1), reference.BLOCK):
        progress.report(start / max(len(brdf), 1), "Retrieving")
        at = slice(start, start + reference.BLOCK)
        own = None if composites is None else composites[..., at]
        result = reference.retrieve(brdf.take(at), clumping[at], models, settings.parameters, own)
        for name in VARIABLES:
            for suffix, column in zip(("", "_err", "_code"), result.product(name), strict=True):
                parts[name.lower() + suffix].append(column)
        parts["flag"].append(result.flag)
    return {name: np.concatenate(blocks) for name, blocks in parts.items()}


def _composites(table: Table, brdf: Brdf, cover: np.ndarray, settings: Settings) -> tuple[np.ndarray, list[str]]:
    """Each row's composites, from the rows of its site; and why it has none."""
    count = len(brdf)
    composites, why = np.full((2, 3, count), np.nan), ["version 3.0 needs columns for site and date"] * count
    if not table.has("date") or not (table.has("site") or table.has("lat", "lon")):
        return composites, why
    dates, rows = table.dates(), defaultdict(list)
    for at, site in enumerate(row_sites(table)):
        if site.name and (when := dates[at]):
            rows[site.key].append((when, at))
    for members in rows.values():
        usable = [(when, at) for when, at in sorted(members) if not np.isnan(cover[at])]
        short = too_short([when for when, _ in usable], settings.parameters)
        if not short or (settings.algorithm == "3.0" and len(usable) >= LEAST_DATES):
            short, own = "", Composites(1)
            order = np.array([at for _, at in usable])
            for at in order[[np.rint(cover[order] * 1e4).argmin(), np.rint(cover[order] * 1e4).argmax()]]:
                own.add(np.zeros(1, int), brdf.k[0][:, [at]], cover[[at]])
            composites[..., [at for _, at in members]] = own.spectra(np.zeros(1, int))
        for _, at in members:
            why[at] = short
    return composites, why


def retrieve_table(
    path: Path,
    output: Path,
    settings: Settings,
    options: TableOptions | None = None,
    bands: BandChoice | None = None,
    period: tuple[date | None, date | None] = (None, None),
    region: Region | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Writes the table with the results added, and returns the notes that it carries."""
    progress, bands, p = progress or Progress(), bands or BandChoice(), settings.parameters
    refuse_input(output, [path])
    if output.suffix.lower() in (".xlsx", ".xls", ".gz"):
        raise FileError(output, "would hold CSV; give it a name that ends in .csv")
    table = read_table(path, options)
    if table.has("date") and all(re.fullmatch(r"(\d\d?:[\d:.]+)?", cell) for cell in table.texts("date")):
        table.options = replace(table.options, columns=(*table.options.columns, ("date", "")))  # times of day only
    brdf, notes = spectra.from_table(table, p, bands.scale, bands.offset)
    lon, lat = table.places()
    clumping = clumping_table(settings.land_cover.legend, p)[settings.land_cover.classes(lon, lat)]
    columns, why = retrieve_rows(brdf, clumping, settings, None, progress.part(0, 0.5)), [""] * len(brdf)
    version = np.full(len(brdf), "2.1")
    if settings.algorithm != "2.1":
        composites, why = _composites(table, brdf, columns["fvc"], settings)
        version[~np.isnan(composites[0, 0])] = "3.0"
        if (version == "3.0").any():
            columns = retrieve_rows(brdf, clumping, settings, composites, progress.part(0.5, 1))
    rows, keep = table.plain_rows(), np.ones(len(brdf), bool)
    if (date_column := table.find("date")) is not None or any(period):
        for at, (row, when) in enumerate(zip(rows, table.dates(), strict=True)):
            row[date_column or 0] = times.label(when) if when else ""
            keep[at] = times.within(when, *period) if when else not any(period)
    if region:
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
    return notes + (
        distinct if len(distinct) < 2 else ["version 2.1 ran at sites with too short a season; see the notes"]
    )

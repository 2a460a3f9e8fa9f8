"""The operations through time on a table of values at sites, with the result as CSV or NetCDF."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vegaview.analysis.cube import Cube
from vegaview.analysis.procedure import Procedure, Quantity, Results
from vegaview.analysis.procedures import planned
from vegaview.analysis.trend import P_VALUE, SIGNIFICANT, discovery_level, significant
from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_foreign, refuse_input, whole_file, whole_text
from vegaview.base.progress import Progress
from vegaview.base.text import listed
from vegaview.io import stamp
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import write_rows
from vegaview.processing.through_time.derivation import usage_notes
from vegaview.processing.through_time.derive_request import Asked
from vegaview.processing.through_time.derived_file import check_output, fields_of
from vegaview.processing.through_time.sieve import passing
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.series.footprints import average
from vegaview.series.site_profiles import central_pixels

if TYPE_CHECKING:
    import xarray

FORMAT, VERSION = "vegaview-derived", 1


@dataclass
class DerivedTable:
    """A row for each site and step, in that order. `site` indexes `sites`; `columns` has an array for each layer."""

    sites: tuple[Site, ...]
    site: np.ndarray
    time: np.ndarray
    layers: dict[str, Layer]
    columns: dict[str, np.ndarray]
    notes: list[str]
    recipe: dict
    simulated: bool


def derive_table(asked: Asked, records: Records, progress: Progress) -> DerivedTable:
    """Applies an operation to each site's own dates. Of a square of pixels, the middle one is used."""
    if asked.layer not in (None, records.pixels.layer.name):
        raise VegaviewError(f"{records.label} is a table, which has no layers; choose its variable with --product")
    quantity = Quantity(records.pixels.layer, "error" in records.pixels.raw, (records.period_days or 0) / 2)
    done: list[tuple[list[int], Procedure, Results]] = []
    refusals, alike = dict[str, VegaviewError](), _by_dates(asked, records)
    for number, (dates, members) in enumerate(alike.items()):
        progress.report(number / len(alike), f"{asked.operation.capitalize()} of {records.label}")
        try:
            procedure = planned(asked.operation, asked.options, dates, asked.start, asked.end)
        except VegaviewError as error:
            refusals |= {records.sites[site].name: error for site in members}
            continue
        value, error_of = (np.array(each, np.float32).T.copy() for each in zip(*members.values(), strict=True))
        done.append((list(members), procedure, computed(procedure, quantity, value, error_of)))
    if not done:
        raise VegaviewError(f"no {asked.operation} of {records.label}: {next(iter(refusals.values()))}")
    usual = max(done, key=lambda each: len(each[0]))[1]
    notes = [
        *usual.notes(quantity),
        *usage_notes(records.pixels.layers, usual.options.flags == "screen", asked.expression),
    ]
    if refusals:
        notes.append(f"sites whose dates do not suffice are left out: {listed(list(refusals))}")
    if len(done) > 1:
        notes.append("the sites have different dates, and each is computed on its own")
    layers = {layer.name: layer for layer in usual.layers(quantity)}
    site = np.concatenate([np.repeat(own, len(procedure.steps)) for own, procedure, _ in done])
    steps = [np.tile(np.array([step.time for step in each.steps], "datetime64[s]"), len(own)) for own, each, _ in done]
    order = np.argsort(site, kind="stable")
    columns = {name: np.concatenate([each[name].T.ravel() for _, _, each in done])[order] for name in done[0][2]}
    if SIGNIFICANT in layers:
        columns[SIGNIFICANT] = significant(columns[P_VALUE], discovery_level(columns[P_VALUE], usual.options.fdr or 0))
    recipe = _recipe(asked, records, usual)
    time = np.concatenate(steps)[order]
    return DerivedTable(
        records.sites, site[order], time, layers, columns, [*notes, *records.remarks], recipe, records.simulated
    )


def _recipe(asked: Asked, records: Records, procedure: Procedure) -> dict:
    recipe = {"format": FORMAT, "version": VERSION, "table": str(records.path.absolute()), "product": records.product}
    limits = {
        "start": asked.start,
        "end": asked.end,
        "filter": asked.expression,
        "region": asked.region and asked.region.name,
    }
    recipe |= {"operation": asked.operation, "options": procedure.options.given()}
    return recipe | {name: str(value) for name, value in limits.items() if value}


def _by_dates(asked: Asked, records: Records) -> dict[tuple[datetime, ...], dict[int, np.ndarray]]:
    """Each site's values and errors, with the sites that have the same dates together. Rows of one date are averaged.

    Where the sites have one calendar, as those of a product do, a date that a site lacks is a gap.
    """
    pixels, owner, _ = central_pixels(records, np.arange(len(records.site)), 1)
    keep = passing(pixels, asked.expression, asked.options.flags != "ignore")
    pairs, pair = np.unique(
        np.stack([records.site, records.time.astype("M8[s]").astype(int)]), axis=1, return_inverse=True
    )
    value, error, _ = average(pixels, pixels.valid if keep is None else keep, pair.ravel()[owner], pairs.shape[1])
    inside = np.full(len(records.sites), True)
    if region := asked.region:
        lon, lat = np.array([(site.lon, site.lat) for site in records.sites]).T
        if not (inside := region.contains(*region.projection.from_lonlat(lon, lat))).any():
            raise VegaviewError(f"{region.name} holds no site of {records.label}")
    alike: dict = defaultdict(dict)
    every = np.unique(pairs[1])
    shares_calendar = len(every) <= 1.5 * np.median(np.bincount(pairs[0]))
    for site in np.flatnonzero(inside).tolist():
        own = slice(*np.searchsorted(pairs[0], [site, site + 1]))
        if own.stop > own.start:
            seconds = every if shares_calendar else pairs[1, own]
            numbers = np.full((2, len(seconds)), np.nan)
            numbers[:, np.searchsorted(seconds, pairs[1, own])] = value[own], error[own]
            alike[tuple(seconds.astype("M8[s]").tolist())][site] = numbers
    return alike


def computed(procedure: Procedure, quantity: Quantity, value: np.ndarray, error: np.ndarray) -> Results:
    """Every layer but `significant` as (steps, sites), from physical values and errors as (dates, sites)."""
    layers = [layer for layer in procedure.layers(quantity) if layer.name != SIGNIFICANT]
    out = {layer.name: np.empty((len(procedure.steps), value.shape[1]), layer.dtype) for layer in layers}
    with np.errstate(all="ignore"):
        for group in procedure.groups:
            own = error[group.dates] if quantity.has_errors and procedure.uses_errors else None
            results = procedure.compute(group, Cube(value[group.dates], Packing(), own), quantity)
            for name, array in out.items():
                array[group.steps] = results[name]
    return out


def table_dataset(table: DerivedTable) -> "xarray.Dataset":
    """The result over `time` and `site`, as CF's time series at stations."""
    import xarray

    (used, site), (moments, step) = (np.unique(each, return_inverse=True) for each in (table.site, table.time))
    variables = {}
    for name, field in fields_of(table.layers).items():
        data = np.full((len(moments), len(used)), np.nan if field.fill is not None else 0)
        data[step, site] = np.where(table.columns[name] == field.fill, np.nan, table.columns[name])
        variables[field.name] = ("time", "site"), data.astype(field.dtype if field.fill is None else "f4"), field.attrs
    sites = [table.sites[at] for at in used]
    coords = {
        "time": moments.astype("datetime64[ns]"),
        "site": ("site", [each.name for each in sites], {"cf_role": "timeseries_id"}),
        "lon": ("site", [each.lon for each in sites], {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": ("site", [each.lat for each in sites], {"standard_name": "latitude", "units": "degrees_north"}),
    }
    marks = stamp.make({"recipe": table.recipe}, table.simulated, table.notes)
    return xarray.Dataset(variables, coords, {"Conventions": "CF-1.10", "featureType": "timeSeries", **marks})


def check_table_output(output: Path, records: Records) -> None:
    """Raises FileError unless this is the name of a CSV or NetCDF file that may be written."""
    if output.suffix.lower() == ".csv":
        refuse_input(output, [records.path])
        refuse_foreign(output, FORMAT.encode())
    elif output.suffix.lower() == ".nc":
        check_output(output, [records.path])
    else:
        raise FileError(output, "must end in .csv or .nc")


def save_table(table: DerivedTable, output: Path) -> None:
    """Writes CSV or NetCDF, by the file's name. The CSV file's first row holds the recipe and the notes."""
    if output.suffix.lower() == ".nc":
        clock = {"time": {"units": "seconds since 1970-01-01", "dtype": "i8"}}
        with whole_file(output) as stream:
            stream.write(table_dataset(table).to_netcdf(engine="h5netcdf", encoding=clock))
        return
    sites = [table.sites[at] for at in table.site]
    columns: dict[str, list] = {
        "site": [each.name for each in sites],
        "date": [times.label(each) for each in table.time.tolist()],
        "lat": [each.lat for each in sites],
        "lon": [each.lon for each in sites],
    }
    for name, layer in table.layers.items():
        values = layer.packing.decode(table.columns[name]).tolist()
        columns[name] = ["" if np.isnan(each) else f"{each:.7g}" for each in values]
    if table.simulated:
        columns["simulated"] = [True] * len(sites)
    columns["recipe"] = [
        json.dumps(table.recipe | {"notes": table.notes}, ensure_ascii=False),
        *[""] * (len(sites) - 1),
    ]
    with whole_text(output) as text:
        write_rows(text, list(columns), zip(*columns.values(), strict=True))

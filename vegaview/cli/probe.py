"""One pixel through time, in date order. Columns and lines count from 1 at the north-west corner."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.grid.coordinates import check_place, format_place, parse_angle
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import write_rows
from vegaview.processing.mixed_settings import mixing_note
from vegaview.series.catalogue import Catalogue
from vegaview.series.footprints import Support
from vegaview.series.scene import Scene
from vegaview.series.series import MOSAIC, Series
from vegaview.series.site_profiles import Point, SiteReader, nearest_site, table_profile
from vegaview.series.visiting import visit

KEYS = (
    "product",
    "time",
    "lat",
    "lon",
    "col",
    "line",
    "value",
    "error",
    "error_code",
    "flag",
    "reason",
    "series",
    "simulated",
    "period",
    "notes",
)


_JOIN = " | "


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("--lat", metavar="Y", help="degrees north")
    parser.add_argument("--lon", metavar="X", help="degrees east")
    parser.add_argument("--col", type=int, metavar="C")
    parser.add_argument("--line", type=int, metavar="L")
    parser.add_argument("--json", action="store_true", help="a JSON list instead of CSV")
    parser.add_argument("--layer", help="another layer than the product's own, such as C1/K1")
    parser.add_argument(
        "--size", type=int, default=1, choices=range(1, 52), metavar="N", help="the mean of N × N pixels"
    )
    parser.add_argument("--filter", default="", metavar="EXPRESSION", help="such as 'not snow and error < 0.1'")
    parser.add_argument(
        "--shift", action="store_true", help="move SEVIRI images before 6 December 2017 by half a pixel"
    )
    options.add_series(parser)
    options.add_period(parser)
    options.add_statement(parser)
    options.add_table(parser)


def _place(arguments: Namespace) -> Site | None:
    given = [getattr(arguments, name) is not None for name in ("lat", "lon", "col", "line")]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise VegaviewError("give either --lat and --lon, or --col and --line")
    if not given[0]:
        return None
    lon, lat = parse_angle(arguments.lon, "EW"), parse_angle(arguments.lat, "NS")
    if lon is None or lat is None:
        raise VegaviewError(f"--lat {arguments.lat} --lon {arguments.lon} is not a place in degrees")
    return Site("", *check_place(lon, lat))


def _row(product: str, point: Point, label: str, simulated: bool) -> dict[str, Any]:
    def number(value: float, pattern: str) -> float | None:
        return None if math.isnan(value) else float(format(value, pattern))

    time = None if point.time == times.UNDATED else point.time.isoformat()
    place = number(point.lat, ".6f"), number(point.lon, ".6f"), point.col, point.line
    values = number(point.value, ".8g"), number(point.error, ".8g"), point.code, point.flag, point.reason or None
    about = label, simulated, point.period and times.period_label(point.period), _JOIN.join(point.notes) or None
    return dict(zip(KEYS, (product, time, *place, *values, *about), strict=True))


def _probe(series: Series, place: Site | None, arguments: Namespace) -> Iterator[list[dict[str, Any]] | FileError]:
    reader = SiteReader([place], Support(arguments.size)) if place else None

    def read(scene: Scene) -> list[dict[str, Any]]:
        path, grid, own = scene.name, scene.grid, reader
        if own is None:
            if not (1 <= arguments.col <= grid.width and 1 <= arguments.line <= grid.height):
                raise _Outside(
                    path, f"has no column {arguments.col}, line {arguments.line}: it is {grid.width} × {grid.height}"
                )
            lon, lat = map(float, grid.centre(arguments.line - 1, arguments.col - 1))
            if math.isnan(lon):
                raise _Outside(path, f"column {arguments.col}, line {arguments.line} is off the disk")
            own = SiteReader([Site("", lon, lat)], Support(arguments.size))
        if arguments.layer and arguments.layer not in scene.layers:
            raise _Outside(path, f"has no layer '{arguments.layer}'; it has {', '.join(scene.layers)}")
        channels = [name for name in scene.layers if name.endswith("/K0") or name.startswith("Nadir_Reflectance")]
        rows = []
        for layer in [arguments.layer] if arguments.layer else channels or [""]:
            (point,) = own.points(scene, layer, arguments.filter)
            if point.col is None:
                raise _Outside(path, f"{format_place(own.sites[0].lon, own.sites[0].lat)} is {point.reason}")
            rows.append(_row(layer or series.product, point, series.label, scene.simulated))
        return rows

    return (result for _, result in visit(series.shifted(arguments.shift).frames, read))


class _Outside(FileError):
    """An error only where no other file has the pixel."""


def _chosen(catalogue: Catalogue, arguments: Namespace) -> list[Series]:
    found = catalogue.fitting(arguments.series, arguments.product)
    found = [series for series in found if series.region != MOSAIC] or found
    if arguments.layer:  # where a file's layers are series of their own, each of those would give it again
        found = [series for series in found if series.source.endswith(f" {arguments.layer}")] or found
    return [series.between(arguments.start, arguments.end) for series in found]


def run(arguments: Namespace) -> int:
    """Does the command."""
    place, rows, outside, mixed = _place(arguments), [], list[FileError](), list[str]()
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress).require()
        options.warn_of_doubles(catalogue)
        problems = catalogue.failures(arguments.paths)
        for series in _chosen(catalogue, arguments):
            mixed += [f"{series.label}: {note}" for note in [mixing_note(series)] if note]
            for done, result in enumerate(_probe(series, place, arguments)):
                progress.report(done / len(series.frames), series.label)
                if isinstance(result, FileError):
                    (outside if isinstance(result, _Outside) else problems).append(result)
                else:
                    rows += result
    for records in catalogue.tables:
        if place and (site := nearest_site(records.sites, place, 1.5)) is not None:
            points = [
                p
                for p in table_profile(records, site, arguments.size, arguments.filter)
                if times.within(p.time, arguments.start, arguments.end)
            ]
            rows += [_row(records.product, point, records.label, records.simulated) for point in points]
    if not rows:
        return complain(problems + outside[:1] or ["no file fits the place, product and period asked for"])
    rows.sort(key=lambda row: (row["time"] or "", row["product"]))
    tell([*mixed, *(f"{row['series']}: {note}" for row in rows if row["notes"] for note in row["notes"].split(_JOIN))])
    if arguments.json:
        print(json.dumps(rows, indent=1))
    else:
        write_rows(sys.stdout, KEYS, ([row[key] for key in KEYS] for row in rows))
    return complain([*problems, *progress.left_out])

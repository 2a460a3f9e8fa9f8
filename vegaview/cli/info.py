"""What the files hold: their series, dates, grids and layers, and which files were skipped and why."""

from argparse import ArgumentParser, Namespace

from vegaview.base.errors import FileError
from vegaview.base.text import counted
from vegaview.base.times import period_label
from vegaview.cli import options
from vegaview.cli.common import complain, progress_bar
from vegaview.io.receipts import receipt_of
from vegaview.io.tables.records import Records
from vegaview.processing.mixed_settings import mixing_note
from vegaview.product.layers import Layer
from vegaview.product.plausibility import range_note
from vegaview.series.series import MOSAIC, Series


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("--attributes", action="store_true", help="also list the attributes of each series' first file")
    options.add_statement(parser)
    options.add_table(parser)


def _layer(layer: Layer) -> str:
    about = "flag" if layer.scheme else f"× {layer.packing.scale:.6g} {layer.units}".strip()
    return f"{layer.name} ({layer.dtype}, {about})"


def _heading(source: Series | Records) -> str:
    return f"{source.label}  [SIMULATED]" if source.simulated else source.label


def _series(series: Series, attributes: bool) -> None:
    print(_heading(series))
    print(f"  dates    {len(series.frames):,}: {series.period}")
    print(f"  files    {len(series.paths):,}, the first {series.paths[0]}")
    if found := receipt_of(series.paths[0]):
        print(f"  origin   {found[1].origin}\n  credit   {found[1].credit}")
    if series.region == MOSAIC:
        return
    with series.frames[0].open() as scene:
        for info in (file.info for file in scene.files[:1]):
            print(
                f"  format   {info.format}, version {info.version}"
                if info.version.strip("-")
                else f"  format   {info.format}"
            )
        print(f"  grid     {scene.grid.describe()}")
        print(f"  layers   {', '.join(map(_layer, scene.layers.values()))}")
        if scene.period:
            print(f"  period   {period_label(scene.period)}, for the first date")
        whole = scene.grid.whole
        remark = (
            range_note(scene.pixels(None, whole, whole.step_for(10_000))) if whole.size <= scene.quick_pixels else ""
        )
        for note in filter(None, [remark, *scene.notes, mixing_note(series)]):
            print(f"  note     {note}")
        for name, value in scene.files[0].metadata()["Attributes"].items() if attributes and scene.files else ():
            print(f"    {name} = {value}")


def _table(records: Records) -> None:
    print(_heading(records))
    print(f"  table    {records.path}: {counted(len(records.time), 'row')} at {counted(len(records.sites), 'site')}")
    print(f"  dates    {str(records.time.min())[:10]} to {str(records.time.max())[:10]}")
    for note in records.notes:
        print(f"  note     {note}")
    for reason, count in records.dropped.items():
        print(f"  skipped  {counted(count, 'row')}: {reason}")


def run(arguments: Namespace) -> int:
    """Does the command."""
    with progress_bar() as progress:
        catalogue = options.opened(arguments, progress)
    problems = catalogue.failures(arguments.paths) if catalogue.series or catalogue.tables else catalogue.skipped
    for series in catalogue.series:
        try:
            _series(series, arguments.attributes)
        except FileError as error:
            problems.append(error)
    for records in catalogue.tables:
        _table(records)
    for stray in catalogue.skipped:
        if stray not in problems:
            print(f"skipped {stray}")
    return complain(problems)

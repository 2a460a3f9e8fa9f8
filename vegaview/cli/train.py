"""Soil and vegetation endmembers, by EM with component counts by BIC.

The samples come from a table of spectra (by its column `class`, else by purity rules); or from BRDF files, by
--soil and --vegetation polygons, by --calibrate to an official FVC product, or else by land cover and purity rules.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import fields, replace
from pathlib import Path

from vegaview.algorithms.vega.endmembers import FORMAT
from vegaview.algorithms.vega.mixtures import Purity
from vegaview.base import limits
from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign, refuse_input, whole_file
from vegaview.base.progress import Progress
from vegaview.cli import method, options
from vegaview.cli.common import complain, progress_bar
from vegaview.io.formats import is_table
from vegaview.io.vectors import read_region
from vegaview.processing import training
from vegaview.processing.plan import only_series
from vegaview.render.retrieval_charts import training_charts
from vegaview.series.catalogue import scan


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.toml")
    parser.add_argument("--soil", type=Path, metavar="F", help="GeoJSON polygons of bare soil")
    parser.add_argument("--vegetation", type=Path, metavar="F", help="GeoJSON polygons of closed vegetation")
    parser.add_argument("--calibrate", type=Path, action="append", metavar="PATH", help="the official FVC to reproduce")
    parser.add_argument("--composites", type=Path, metavar="F", help="calibrate version 3.0, with these composites")
    for name in ("soil", "vegetation"):
        counts = range(1, limits.COMPONENTS + 1)
        parser.add_argument(
            f"--{name}-components", type=int, choices=counts, metavar="N", help="instead of the count that BIC prefers"
        )
    parser.add_argument(
        "--sigma", type=float, default=training.Fitting.sigma, help="the noise of the likelihood (%(default)s)"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the samples and the ellipses")
    group = parser.add_argument_group("purity rules")
    for rule in fields(Purity):
        group.add_argument(
            f"--{rule.name.replace('_', '-')}", type=float, default=rule.default, metavar="X", help="(%(default)s)"
        )
    method.add_method(parser)
    options.add_table(parser)


def _train(arguments: Namespace, progress: Progress) -> training.Trained:
    request = method.request_of(arguments)
    purity = Purity(**{rule.name: getattr(arguments, rule.name) for rule in fields(Purity)})
    fitting = training.Fitting(sigma=arguments.sigma, seed=arguments.seed % 2**32, purity=purity)
    if count := arguments.soil_components:
        fitting = replace(fitting, soil_counts=range(count, count + 1))
    if count := arguments.vegetation_components:
        fitting = replace(fitting, vegetation_counts=range(count, count + 1))
    refuse_input(arguments.output, request.inputs)
    refuse_foreign(arguments.output, FORMAT.encode())
    if len(request.inputs) == 1 and is_table(request.inputs[0]):
        return training.from_table(request.inputs[0], options.table_of(arguments), request, fitting, progress)
    series = only_series(request, scan(request.inputs))
    refuse_input(arguments.output, series.paths)
    if arguments.calibrate:
        official = scan(arguments.calibrate).require()
        try:
            product = official.choose("FVC")
        except VegaviewError:
            product = official.choose("FVC", [series.cadence, series.region])
        return training.from_product(series, product, request, fitting, progress)
    if arguments.soil or arguments.vegetation:
        soil, green = ([read_region(path)] if path else [] for path in (arguments.soil, arguments.vegetation))
        return training.from_polygons(series, soil, green, request, fitting, progress)
    return training.from_land_cover(series, request, fitting, progress)


def run(arguments: Namespace) -> int:
    """Does the command."""
    with progress_bar() as progress:
        trained = _train(arguments, progress)
    trained.endmembers.save(arguments.output)
    if arguments.plot:
        from vegaview.render import chart_figures, figures

        kind = arguments.plot.suffix.lower()[1:]
        with whole_file(arguments.plot) as stream:
            figures.save(
                chart_figures.chart_figure(training_charts(trained), 2),
                stream,
                kind if kind in ("pdf", "svg") else "png",
                150,
            )
    print(*trained.report(), f"wrote {arguments.output}", sep="\n")
    return complain(progress.left_out)

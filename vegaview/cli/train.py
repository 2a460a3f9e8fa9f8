"""Soil and vegetation endmembers, or with --algorithm a learned model.

--algorithm field fits a table of your own plots (red, nir, swir, and field_lai, field_fapar or field_fvc), and reports
the result on sites left out. --algorithm prosail-gp takes no input, and fits simulations with the priors of --set.

Endmembers are fitted by EM, with component counts by BIC. The samples come from a table of spectra (by its column
`class`, else by purity rules); or from BRDF files, by --soil and --vegetation polygons, by --calibrate to an official
FVC product, or else by land cover and purity rules.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import fields, replace
from pathlib import Path

from vegaview.algorithms.learned import model_file
from vegaview.algorithms.vega.endmembers import FORMAT
from vegaview.algorithms.vega.mixtures import Purity
from vegaview.base import limits
from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign, refuse_input, whole_file
from vegaview.base.progress import Progress
from vegaview.cli import method, options
from vegaview.cli.common import complain, progress_bar, tell
from vegaview.io.formats import is_table
from vegaview.io.tables.table import read_table
from vegaview.io.vectors import read_region
from vegaview.processing import model_training, training
from vegaview.processing.plan import only_series
from vegaview.processing.plot_table import plots_in
from vegaview.render.retrieval_charts import model_charts, training_charts
from vegaview.series.catalogue import scan

_FOR_ENDMEMBERS = (
    "soil", "vegetation", "calibrate", "composites", "soil_components", "vegetation_components", "endmembers",
    "land_cover", "clumping",
)  # fmt: skip


def add_arguments(parser: ArgumentParser) -> None:
    """Adds the command's options."""
    options.add_paths(parser, "*")
    parser.set_defaults(usage_error=parser.error)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="endmembers as .toml, or a model as .npz"
    )
    parser.add_argument("--algorithm", choices=("field", "prosail-gp"), help="train a model; .npz alone means field")
    parser.add_argument("--lai-kind", choices=("true", "effective"), help="of the plots; true unless the table says")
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
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the samples and the fit")
    group = parser.add_argument_group("purity rules")
    for rule in fields(Purity):
        group.add_argument(
            f"--{rule.name.replace('_', '-')}", type=float, default=rule.default, metavar="X", help="(%(default)s)"
        )
    method.add_method(parser)
    options.add_table(parser)


def _train_model(arguments: Namespace, progress: Progress) -> model_training.TrainedModel:
    for name in _FOR_ENDMEMBERS:
        if getattr(arguments, name, None):
            raise VegaviewError(f"--{name.replace('_', '-')} is for endmembers, not for a model; leave it out")
    request = method.request_of(arguments)
    if request.region or request.start or request.end:
        raise VegaviewError("a model is trained on all rows of its table; leave out the region and the period")
    refuse_input(arguments.output, request.inputs)
    refuse_foreign(arguments.output, model_file.FORMAT.encode())
    if arguments.algorithm == "prosail-gp":
        if request.inputs or arguments.lai_kind:
            raise VegaviewError("prosail-gp is trained on simulations alone; for plots, give --algorithm field")
        settings = request.settings.with_values({"seed": arguments.seed}) if arguments.seed else request.settings
        return model_training.from_priors(settings, progress)
    if len(request.inputs) != 1 or (request.inputs[0].exists() and not is_table(request.inputs[0])):
        raise VegaviewError("field is trained on one table of plots, with their reflectance and what was measured")
    table = read_table(request.inputs[0], options.table_of(arguments))
    return model_training.from_plots(plots_in(table, request.settings, request.bands, arguments.lai_kind), progress)


def _train_endmembers(arguments: Namespace, progress: Progress) -> training.Trained:
    if not arguments.paths:
        arguments.usage_error("the following arguments are required: PATH")
    if arguments.lai_kind:
        raise VegaviewError("--lai-kind is for plots; give --algorithm field")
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
        header = read_table(request.inputs[0], options.table_of(arguments)).header
        if arguments.output.suffix.lower() != ".toml" and any(name.lower().startswith("field_") for name in header):
            tell(["endmembers are fitted, which ignore what was measured; to learn from it, give --algorithm field"])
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
    if arguments.output.suffix.lower() == ".npz":
        arguments.algorithm = arguments.algorithm or "field"
    with progress_bar() as progress:
        if arguments.algorithm:
            fitted = _train_model(arguments, progress)
            model_file.save_model(fitted.model, arguments.output)
            lines, charts = fitted.report(), model_charts(fitted)
        else:
            trained = _train_endmembers(arguments, progress)
            trained.endmembers.save(arguments.output)
            lines, charts = trained.report(), training_charts(trained)
    if arguments.plot:
        from vegaview.render import chart_figures, figures

        kind = arguments.plot.suffix.lower()[1:]
        with whole_file(arguments.plot) as stream:
            figures.save(
                chart_figures.chart_figure(charts, 2),
                stream,
                kind if kind in ("pdf", "svg") else "png",
                150,
            )
    print(*lines, f"wrote {arguments.output}", sep="\n")
    return complain(progress.left_out)

"""The options that say what to retrieve and how, shared by retrieve, composite and train."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from pathlib import Path

from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.registry import AUTO, OURS, installed
from vegaview.algorithms.vega import endmembers
from vegaview.base.errors import VegaviewError
from vegaview.cli import options
from vegaview.io.conventions import names
from vegaview.processing import settings
from vegaview.processing.request import Request
from vegaview.series.cover_map import LandCover


def algorithm(name: str) -> str:
    """The name that was given to --algorithm, once it is known to be one."""
    if name not in (AUTO, *OURS) and name not in installed():
        raise ArgumentTypeError(f"invalid choice: '{name}' (choose from {', '.join(installed())})")
    return name


def add_method(parser: ArgumentParser) -> None:
    """Adds the options for the input, its period and region, and the method."""
    options.add_region(parser)
    options.add_period(parser)
    options.add_series(parser, product=False)
    parser.add_argument("--cadence", choices=(names.DAILY, names.TEN_DAY), help="by default, that of each input")
    group = parser.add_argument_group("method")
    group.add_argument("--params", type=Path, metavar="F", help="a parameter file; the other options override it")
    group.add_argument("--endmembers", type=Path, metavar="F", help="a file made by vegaview train")
    group.add_argument("--clumping", type=float, metavar="X", help="one clumping index instead of the land cover's")
    group.add_argument("--land-cover", type=Path, metavar="F", help="a GLC2000 raster instead of the built-in map")
    group.add_argument(
        "--set", action="append", default=[], type=options.assignment, metavar="KEY=VALUE", help="any one parameter"
    )
    group = parser.add_argument_group("reflectance that does not describe itself")
    for band in ("red", "nir", "swir"):
        group.add_argument(f"--{band}", metavar="LAYER", help=f"the layer, band number or file that holds {band}")
    group.add_argument("--scale", type=float, metavar="X", help="reflectance = stored × scale + offset")
    group.add_argument("--offset", type=float, metavar="X")


def value_for(chosen: settings.Settings, key: str, text: str) -> float | str:
    """What --set gives a parameter: a number, or else the word of a choice or a file's path."""
    spec = chosen.specs.get(key)
    try:
        return float(text) if spec and spec.is_number else text
    except ValueError:
        raise VegaviewError(f"--set {key}={text}: the value must be a number") from None


def request_of(arguments: Namespace) -> Request:
    """The request that those options make."""
    chosen = settings.load(arguments.params) if arguments.params else settings.Settings()
    chosen = chosen.with_algorithm(getattr(arguments, "algorithm", None) or chosen.algorithm)
    if getattr(arguments, "model", None) and chosen.algorithm == AUTO:
        from vegaview.algorithms.learned.model_file import load_model

        chosen = chosen.with_algorithm(load_model(arguments.model).algorithm)
    values = {key: value_for(chosen, key, text) for key, text in arguments.set}
    if getattr(arguments, "model", None):
        if "model" not in chosen.specs:
            raise VegaviewError(f"--model is for an algorithm that can be trained, which {chosen.algorithm} is not")
        values["model"] = str(arguments.model)
    if arguments.clumping is not None:
        values["clumping"] = arguments.clumping
    if arguments.scale is not None and not 0 < arguments.scale <= 1:
        raise VegaviewError(
            "--scale multiplies the stored numbers, so it must be above 0 and at most 1, such as "
            f"0.0001; not {arguments.scale:g}"
        )
    chosen = replace(
        chosen.with_values(values),
        endmembers=endmembers.load(arguments.endmembers) if arguments.endmembers else chosen.endmembers,
        land_cover=LandCover(arguments.land_cover) if arguments.land_cover else chosen.land_cover,
    )
    return Request(
        tuple(arguments.paths),
        chosen,
        options.region_of(arguments),
        arguments.start,
        arguments.end,
        arguments.cadence,
        tuple(arguments.series),
        BandChoice(arguments.red, arguments.nir, arguments.swir, arguments.scale, arguments.offset),
        getattr(arguments, "composites", None),
        getattr(arguments, "format", None),
    )

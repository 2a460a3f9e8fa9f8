"""The public Python interface. Everything else in the package is internal and may change."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vegaview.algorithms import brdf
from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.protocol import Block
from vegaview.algorithms.registry import AUTO
from vegaview.algorithms.specs import ParameterSet, specs_of
from vegaview.algorithms.vega.endmembers import load as load_endmembers
from vegaview.algorithms.vega.lai import clumping_of
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign
from vegaview.base.progress import Progress
from vegaview.base.times import parse_day
from vegaview.grid.regions import Region
from vegaview.processing.mixed_settings import mixing_note
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import Request
from vegaview.processing.runner import run_rows
from vegaview.processing.settings import Settings
from vegaview.processing.settings import load as load_settings
from vegaview.processing.table_run import TABLE_MARK, is_table_run, retrieve_table
from vegaview.product import flags
from vegaview.product.landcover import UNKNOWN
from vegaview.series.stated import Stated
from vegaview.workbench.workspace import catalogue_of

if TYPE_CHECKING:
    import xarray

    from vegaview.remote.downloading import Download

AnyPath = str | PathLike[str]
Paths = AnyPath | Iterable[AnyPath]
Day = str | date | None


def _paths(given: Paths) -> tuple[Path, ...]:
    return (Path(given),) if isinstance(given, str | PathLike) else tuple(map(Path, given))


def _settings(
    parameters: Parameters | AnyPath | None, endmembers: AnyPath | None, algorithm: str | None = None
) -> Settings:
    if isinstance(parameters, str | PathLike):
        chosen = load_settings(Path(parameters))
    elif isinstance(parameters, ParameterSet | None):
        chosen = Settings(parameters or Parameters(), algorithm or AUTO)
    else:
        raise VegaviewError("parameters must be a vegaview.Parameters, or the path of a parameter file")
    members = load_endmembers(Path(endmembers)) if endmembers else chosen.endmembers
    return replace(chosen, endmembers=members, algorithm=algorithm or chosen.algorithm)


def open_series(
    paths: Paths,
    product: str | None = None,
    *,
    series: Sequence[str] = (),
    variable: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    fill: float | None = None,
    date: Day = None,
) -> "xarray.Dataset":
    """Files or folders as one lazy Dataset over time, in physical units with NaN for missing values.

    Where they hold several series, `product` and the words of `series` (such as "10-day") choose one. A workspace
    gives the series that it shows, such as a difference. The other arguments state what the files do not:
    value = stored × scale + offset, except where the stored number is `fill`. The attribute `notes` says what was
    inferred.
    """
    from vegaview.series.dataset import as_dataset

    words = [series] if isinstance(series, str) else series
    stated = Stated(variable and variable.upper(), scale, offset, fill, parse_day(date))
    chosen = catalogue_of(_paths(paths)).stating_of(stated, words, product).choose(product, words)
    if note := mixing_note(chosen):
        warnings.warn(f"{chosen.label}: {note}", stacklevel=2)
    return as_dataset(chosen)


def download(
    source: str,
    product: str,
    start: str | date,
    end: str | date,
    output: AnyPath,
    *,
    bbox: tuple[float, float, float, float] | None = None,
    lat: float | None = None,
    lon: float | None = None,
    sites: AnyPath | None = None,
    km: float = 1.0,
    format: str | None = None,
    max_cloud: float = 50.0,
    bands: Sequence[str] = (),
    url: str | None = None,
    timeout: float | None = None,
    dry_run: bool = False,
) -> "Download":
    """As `vegaview download`: fetches what the folder `output` lacks of a product, for a box, some sites, or whole.

    The result has the new `files`, those `kept`, the `size` in bytes, the `gaps`, `notes`, `problems` and the `credit`.
    With `dry_run` it says what would be fetched. A failure that leaves nothing is raised.
    """
    from vegaview.remote import downloading
    from vegaview.remote.orders import Order, sites_given

    first, last = parse_day(start), parse_day(end)
    if first is None or last is None:
        raise VegaviewError("give both a start and an end")
    if bbox is not None and len(bbox) != 4:
        raise VegaviewError("bbox must be west, south, east and north in degrees")
    box = None if bbox is None else (float(bbox[0]), float(bbox[1]), float(bbox[2]), float(bbox[3]))
    places, notes = sites_given(lat, lon, Path(sites) if sites else None)
    chosen = (bands,) if isinstance(bands, str) else tuple(bands)
    order = Order(source, product, first, last, box, places, km, format, max_cloud, chosen, url, timeout)
    done = (downloading.plan if dry_run else downloading.download)(order, Path(output), Progress())
    if done.problems and not (done.files or done.kept):
        raise done.problems[0]
    return replace(done, notes=(*notes, *done.notes))


@dataclass(frozen=True)
class Run:
    """What `retrieve` did. A bad date is one of the `problems`, and does not stop the others."""

    files: tuple[Path, ...]
    notes: tuple[str, ...]
    problems: tuple[VegaviewError, ...]


def retrieve(
    paths: Paths,
    output: AnyPath,
    *,
    bbox: tuple[float, float, float, float] | None = None,
    start: Day = None,
    end: Day = None,
    algorithm: str | None = None,
    parameters: Parameters | AnyPath | None = None,
    endmembers: AnyPath | None = None,
    scale: float | None = None,
    format: str | None = None,
) -> Run:
    """As `vegaview retrieve`: rasters to a folder of products, or a table to a CSV file."""
    settings, region = _settings(parameters, endmembers, algorithm), None if bbox is None else Region.box(*bbox)
    request = Request(
        _paths(paths), settings, region, parse_day(start), parse_day(end), bands=BandChoice(scale=scale), format=format
    )
    if is_table_run(request):
        refuse_foreign(Path(output), TABLE_MARK)
        return Run((Path(output),), tuple(retrieve_table(request, Path(output), None, Progress())), ())
    outcome = reprocess(request, Path(output))
    if outcome.problems and not outcome.written + outcome.kept:
        raise outcome.problems[0]
    return Run(tuple(sorted(outcome.written + outcome.kept)), tuple(outcome.notes), tuple(outcome.problems))


def retrieve_arrays(
    k0: ArrayLike,
    k1: ArrayLike = 0.0,
    k2: ArrayLike = 0.0,
    *,
    errors: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    clumping: ArrayLike | None = None,
    parameters: Parameters | AnyPath | None = None,
    endmembers: AnyPath | None = None,
) -> dict[str, np.ndarray]:
    """Version 2.1 on Roujean kernels, or on reflectance as k0. The last axis is red, NIR, SWIR; NaN is missing.

    Returns `fvc`, `lai` and `fapar`, each with `_err` and `_code`, and `flag`, in the shape of the other axes.
    """
    settings, shape = _settings(parameters, endmembers), np.shape(k0)
    p = settings.vega
    if shape[-1:] != (3,):
        raise VegaviewError(f"the last axis of k0 must be red, NIR and SWIR, but its shape is {shape}")

    def by_band(given: ArrayLike) -> np.ndarray:
        return np.broadcast_to(np.ma.filled(np.ma.asarray(given, float), np.nan), shape).reshape(-1, 3).T

    try:
        k = np.array([by_band(each) for each in (k0, k1, k2)])
        error = np.array([by_band(each) for each in (brdf.assumed_errors(p).ravel() if errors is None else errors)])
        omega = np.broadcast_to(
            np.asarray(clumping_of(UNKNOWN, p) if clumping is None else clumping, float), shape[:-1]
        )
    except ValueError as problem:
        raise VegaviewError(
            f"k1, k2, errors and clumping must be numbers that broadcast to k0's shape {shape}"
        ) from problem
    spec = specs_of(Parameters)["clumping"]
    if not ((omega >= spec.low) & (omega <= spec.high)).all():
        raise VegaviewError(f"clumping must be from {spec.low:g} to {spec.high:g}")
    if (error < 0).any() or (np.abs(k[0][np.isfinite(k[0])]) > brdf.BRIGHTEST).any():
        raise VegaviewError(
            "k0 must be reflectance, from 0 to 1, and errors must not be negative; give fill values as NaN"
        )
    observed = np.full(k.shape[-1], flags.LAND | flags.OBSERVED, np.uint8)
    pixels = brdf.Brdf(np.where(np.isfinite(k), k, np.nan), error, observed)
    block = Block(pixels, {}, np.zeros_like(observed).copy, clumping=omega.ravel())
    return {name: each.reshape(shape[:-1]) for name, each in run_rows(settings.build(), block, Progress()).items()}


def validate(
    candidate: Paths,
    references: Paths = (),
    *,
    output: AnyPath | None = None,
    sites: AnyPath | None = None,
    variable: str | None = None,
    start: Day = None,
    end: Day = None,
    settings: AnyPath | None = None,
) -> dict[str, Any]:
    """As `vegaview validate`. Returns what metrics.json holds, and writes the report if `output` names a folder.

    Each of `references` is one reference. `settings` is a settings.toml, for its options and requirement levels.
    """
    from vegaview.export.validation_export import save_validation
    from vegaview.validation import job as job
    from vegaview.validation.settings_file import Input, Validation, load
    from vegaview.workbench.queries import input_of

    given = input_of(_paths(candidate))
    base = load(Path(settings)) if settings else Validation(given)
    name = variable.upper() if variable else base.options.variable if settings else job.default_variable(given)
    asked = replace(
        base,
        candidate=given,
        references=tuple(input_of((path,)) for path in _paths(references)) or base.references,
        sites=Input((Path(sites),)) if sites else base.sites,
        options=replace(base.options, variable=name),
        start=parse_day(start) or base.start,
        end=parse_day(end) or base.end,
    )
    result = job.validate(asked, Progress())
    if output:
        save_validation(result, Path(output), Progress())
    return result.metrics

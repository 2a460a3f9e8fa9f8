"""The public Python interface. Everything else but `vegaview.plugin` is internal and may change."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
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
from vegaview.algorithms.reading.named_arrays import NamedArrays
from vegaview.algorithms.registry import AUTO
from vegaview.algorithms.specs import ParameterSet, specs_of
from vegaview.algorithms.vega.endmembers import load as load_endmembers
from vegaview.algorithms.vega.lai import clumping_of
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.analysis.operations import operation_named
from vegaview.base.errors import VegaviewError
from vegaview.base.output import refuse_foreign
from vegaview.base.progress import Progress
from vegaview.base.times import parse_day
from vegaview.grid.regions import Region
from vegaview.processing.mixed_settings import mixing_note
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import Request
from vegaview.processing.row_run import run_arrays, run_rows
from vegaview.processing.settings import Settings
from vegaview.processing.settings import load as load_settings
from vegaview.processing.table_run import TABLE_MARK, is_table_run, retrieve_table
from vegaview.product import flags
from vegaview.product.landcover import UNKNOWN
from vegaview.series.stated import Stated
from vegaview.workbench.workspace import catalogue_of

if TYPE_CHECKING:
    import pandas
    import xarray

    from vegaview.remote.downloading import Download

AnyPath = str | PathLike[str]
Paths = AnyPath | Iterable[AnyPath]
Day = str | date | None
AnyParameters = ParameterSet | Mapping[str, Any] | AnyPath | None


def _paths(given: Paths) -> tuple[Path, ...]:
    return (Path(given),) if isinstance(given, str | PathLike) else tuple(map(Path, given))


def _settings(parameters: AnyParameters, endmembers: AnyPath | None, algorithm: str | None = None) -> Settings:
    if isinstance(parameters, str | PathLike):
        chosen = load_settings(Path(parameters))
    elif isinstance(parameters, ParameterSet | None):
        chosen = Settings(parameters or Parameters(), algorithm or AUTO)
    elif isinstance(parameters, Mapping):
        chosen = Settings(algorithm=algorithm or AUTO).with_values(parameters)
    else:
        raise VegaviewError(
            "parameters must be a vegaview.Parameters, a dict of values by name, or the path of a parameter file"
        )
    members = load_endmembers(Path(endmembers)) if endmembers else chosen.endmembers
    return replace(chosen, endmembers=members, algorithm=algorithm or chosen.algorithm)


def _area(bbox: Sequence[float] | None, region: AnyPath | None, country: str | None) -> Region | None:
    from vegaview.io import builtin_maps
    from vegaview.io.vectors import read_region

    if sum(each is not None for each in (bbox, region, country)) > 1:
        raise VegaviewError("give only one of bbox, region and country")
    if region is not None:
        if not isinstance(region, str | PathLike):
            raise VegaviewError("region must be the path of a shapefile, GeoPackage, KML or GeoJSON")
        return read_region(Path(region))
    if country is not None:
        return builtin_maps.country(country)
    return None if bbox is None else Region.box(*bbox)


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


def derive(
    operation: str,
    paths: "Paths | xarray.Dataset" = (),
    output: AnyPath | None = None,
    *,
    product: str | None = None,
    series: Sequence[str] = (),
    layer: str | None = None,
    bbox: tuple[float, float, float, float] | None = None,
    region: AnyPath | None = None,
    country: str | None = None,
    start: Day = None,
    end: Day = None,
    filter: str = "",
    scheduler: str | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """As `vegaview derive`, whose options are keywords here: `derive("anomaly", folder, kind="z", by="month")`.

    `paths` may also be a Dataset, such as an earlier result. Without `output` the result is held in memory; with it,
    the result is written there and opened lazily. A table of sites gives a Dataset over `time` and `site`.

    "calc" takes the formula as `expression`, and as `inputs` a mapping from names to paths, words or Datasets:
    `derive("calc", expression="b - a", inputs={"a": first, "b": second})`.
    """
    from vegaview.processing.through_time.derive_request import Asked, chosen_input
    from vegaview.processing.through_time.python_results import as_paths, derived_dataset

    area = _area(bbox, region, country)
    if operation == "calc":
        from vegaview.workbench.python_formula import Wanted, formula_dataset

        if layer:
            raise VegaviewError("calc takes no layer; name it in the formula")
        words = [series] if isinstance(series, str) else series
        wanted = Wanted(product, words, filter, parse_day(start), parse_day(end), area, scheduler)
        with as_paths(paths) as given:
            return formula_dataset(_paths(given), Path(output) if output else None, wanted, options)
    checked = operation_named(operation).checked(options)
    asked = Asked(operation, checked, layer, parse_day(start), parse_day(end), area, filter)
    with as_paths(paths) as given:
        catalogue = catalogue_of(_paths(given))
        source = chosen_input(catalogue, product, [series] if isinstance(series, str) else series)
        progress = Progress()
        result = derived_dataset(asked, source, Path(output) if output else None, scheduler, progress)
        for problem in (*catalogue.failures(_paths(given)), *progress.left_out):
            warnings.warn(f"left out: {problem}", stacklevel=2)
    return result


def extract(
    paths: "Paths | xarray.Dataset",
    product: str | None = None,
    *,
    sites: Any = None,
    regions: Any = None,
    output: AnyPath | None = None,
    series: Sequence[str] = (),
    start: Day = None,
    end: Day = None,
    layer: str | None = None,
    filter: str = "",
    flags: str = "ignore",
    size: int = 1,
    centres: bool = False,
    classes: AnyPath | bool = False,
) -> "pandas.DataFrame":
    """As `vegaview extract`: a tidy table with site, date, value, error and n. `output` also writes it as CSV.

    `sites` is a file, a DataFrame, or a mapping from names to (longitude, latitude). `regions` is a file, a
    GeoDataFrame, or a mapping from names to shapely polygons in degrees. `classes` gives a row for each class of a
    raster, or with True of the built-in land cover. The table's `attrs["notes"]` say what was inferred.
    `paths` may also be a Dataset, such as a result of `derive`.
    """
    from vegaview.export.extraction_export import as_frame, check_target, save_table
    from vegaview.processing.extraction.choices import sources_of
    from vegaview.processing.extraction.python_places import zones_of
    from vegaview.processing.extraction.tidy_table import Extraction, TidyTable
    from vegaview.processing.extraction.zones import ClassMap
    from vegaview.processing.through_time.python_results import as_paths

    if flags not in ("screen", "ignore"):
        raise VegaviewError(f"flags must be screen or ignore, not {flags!r}")
    zones, notes = zones_of(sites, regions, size, centres)
    with as_paths(paths) as files:
        given, progress = _paths(files), Progress()
        catalogue = catalogue_of(given)
        sources = sources_of(catalogue, product, [series] if isinstance(series, str) else series, layer)
        class_map = ClassMap(None if classes is True else Path(classes)) if classes else None
        asked = Extraction(
            sources, zones, layer, filter, class_map, parse_day(start), parse_day(end), flags == "screen"
        )
        if output:
            check_target(
                asked, Path(output), [Path(each) for each in (sites, regions) if isinstance(each, str | PathLike)]
            )
        table = TidyTable(asked, progress)
        table.notes[:0] = notes
        for problem in (*catalogue.failures(given), *progress.left_out):
            warnings.warn(f"left out: {problem}", stacklevel=2)
        if output:
            save_table(table, Path(output), progress)
        return as_frame(table, progress)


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
    parameters: AnyParameters = None,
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
    k0: ArrayLike | Mapping[str, ArrayLike],
    k1: ArrayLike = 0.0,
    k2: ArrayLike = 0.0,
    *,
    errors: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    clumping: ArrayLike | None = None,
    parameters: AnyParameters = None,
    endmembers: AnyPath | None = None,
    algorithm: str | None = None,
) -> dict[str, np.ndarray]:
    """An algorithm, by default version 2.1, on arrays in which NaN is missing.

    `k0` is reflectance or Roujean's k0, with red, NIR and SWIR along its last axis. Or it holds arrays under the
    names of a table's columns, such as {"B4": …, "B8A": …, "B11": …, "sza": 40}, as a DataFrame or Dataset does.
    Returns the columns of an output table in the shape of the pixels: `fvc`, `lai` and `fapar`, each with `_err` and
    `_code`, `flag`, and what else the algorithm gives. Other algorithms than the manual's add `lai_kind` and `note`.
    """
    settings = _settings(parameters, endmembers, algorithm)
    is_plain = not (np.any(k1) or np.any(k2))
    if hasattr(k0, "keys"):
        if not is_plain or errors is not None:
            raise VegaviewError("with arrays by name, give k1, k2 and errors by name too, such as k1_red and red_err")
        named = NamedArrays({name: k0[name] for name in k0.keys()})  # type: ignore[index]  # noqa: SIM118
        return run_arrays(settings, named, _clumping(clumping, settings, named.shape))
    shape, p = np.shape(k0), settings.parameters
    if shape[-1:] != (3,):
        raise VegaviewError(f"the last axis of k0 must be red, NIR and SWIR, but its shape is {shape}")

    def by_band(given: Any) -> np.ndarray:
        return np.broadcast_to(np.ma.filled(np.ma.asarray(given, float), np.nan), shape).reshape(-1, 3).T

    try:
        k = np.array([by_band(each) for each in (k0, k1, k2)])
        error = np.array([by_band(each) for each in (brdf.assumed_errors(p).ravel() if errors is None else errors)])
    except ValueError as problem:
        raise VegaviewError(f"k1, k2 and errors must be numbers that broadcast to k0's shape {shape}") from problem
    omega = _clumping(clumping, settings, shape[:-1])
    if (error < 0).any() or (np.abs(k[0][np.isfinite(k[0])]) > brdf.BRIGHTEST).any():
        raise VegaviewError(
            "k0 must be reflectance, from 0 to 1, and errors must not be negative; give fill values as NaN"
        )
    if not settings.is_vega:
        stems = [""] if is_plain and settings.kind.reads == "reflectance" else ["k0_", "k1_", "k2_"]
        columns = {stem + band: (n, b) for n, stem in enumerate(stems) for b, band in enumerate(brdf.BANDS)}
        arrays = {name: k[at] for name, at in columns.items()}
        arrays |= {} if errors is None else {f"{name}_err": error[at] for name, at in columns.items()}
        return run_arrays(settings, NamedArrays({name: a.reshape(shape[:-1]) for name, a in arrays.items()}), omega)
    observed = np.full(k.shape[-1], flags.LAND | flags.OBSERVED, np.uint8)
    pixels = brdf.Brdf(np.where(np.isfinite(k), k, np.nan), error, observed)
    found = run_rows(settings.build(), Block(pixels, {}, np.zeros_like(observed).copy, clumping=omega), Progress())
    return {name: each.reshape(shape[:-1]) for name, each in found.columns.items()}


def _clumping(given: ArrayLike | None, settings: Settings, shape: tuple[int, ...]) -> np.ndarray | None:
    """Each pixel's clumping index, flat; None for an algorithm that takes none."""
    if not settings.is_vega:
        if given is not None:
            raise VegaviewError(f"clumping is for versions 2.1 and 3.0, not for {settings.algorithm}")
        return None
    try:
        omega = np.broadcast_to(
            np.asarray(clumping_of(UNKNOWN, settings.vega) if given is None else given, float), shape
        )
    except ValueError as problem:
        raise VegaviewError(f"clumping must be numbers that broadcast to the pixels' shape {shape}") from problem
    spec = specs_of(Parameters)["clumping"]
    if not ((omega >= spec.low) & (omega <= spec.high)).all():
        raise VegaviewError(f"clumping must be from {spec.low:g} to {spec.high:g}")
    return omega.ravel()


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

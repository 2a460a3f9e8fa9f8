"""Recipes, and the values that hold them, as plain data for JSON and back."""

import math
import os
from datetime import date, datetime
from pathlib import Path
from typing import Any

import cattrs

from vegaview.base.errors import VegaviewError
from vegaview.base.text import check_keys
from vegaview.grid.regions import Region
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.series.refs import FileRef, SeriesRef

_LIGHT_KINDS: dict[str, type[SeriesRef]] = {"files": FileRef, "through time": ThroughTimeRef}
"""Kinds of recipe, by the name under which files hold them. `converter` adds those that are slow to import."""


def _path_entry(path: Path, folder: Path | None) -> str | dict[str, str]:
    try:
        relative = folder and Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        relative = None
    return {"path": os.path.abspath(path), "relative": relative} if relative else os.path.abspath(path)


def located(entry: str | dict[str, str], folder: Path | None) -> Path:
    """A stored path: where it lies relative to `folder` if something is there, and else where it was."""
    if isinstance(entry, str):
        return Path(entry)
    moved = Path(os.path.abspath((folder or Path()) / (entry["relative"] or entry["path"])))
    return moved if moved.exists() or not Path(entry["path"]).exists() else Path(entry["path"])


def _typed(value: Any, kind: type) -> Any:
    """cattrs would take "no" for true, and a list for a string."""
    if not isinstance(value, (int, float) if kind is float else kind):
        raise ValueError(f"{value!r} is not of the type {kind.__name__}")
    return kind(value)


def converter(folder: Path | None = None) -> cattrs.Converter:
    """With a folder, paths are kept both as they stand and relative to it, so that either may move."""
    from vegaview.processing import settings
    from vegaview.processing.calc.formula_series import CalcRef
    from vegaview.processing.derived.difference import DifferenceRef
    from vegaview.processing.derived.live_retrieval import RetrievalRef
    from vegaview.processing.derived.period_mean import MeanRef
    from vegaview.processing.input_series import BandsRef

    def write_settings(chosen: settings.Settings) -> dict[str, Any]:
        paths = {"land_cover": chosen.land_cover.path, "endmembers_file": chosen.endmembers.origin}
        saved = chosen.to_dict()
        saved["parameters"] |= {name: _path_entry(path, folder) for name, path in chosen.files.items()}
        return saved | {key: _path_entry(path, folder) for key, path in paths.items() if path}

    def read_settings(saved: dict[str, Any]) -> settings.Settings:
        saved = dict(saved)
        origin = saved.pop("endmembers_file", None)
        if "land_cover" in saved:
            saved["land_cover"] = str(located(saved["land_cover"], folder))
        if isinstance(values := saved.get("parameters"), dict):
            files = {name: str(located(each, folder)) for name, each in values.items() if isinstance(each, dict)}
            saved["parameters"] = values | files
        return settings.from_dict(saved, endmembers_file=origin and located(origin, folder))

    heavy: dict[str, type[SeriesRef]] = {
        "bands": BandsRef,
        "calc": CalcRef,
        "difference": DifferenceRef,
        "mean": MeanRef,
        "retrieval": RetrievalRef,
    }
    made = _converter_of(_LIGHT_KINDS | heavy, folder)
    made.register_unstructure_hook(settings.Settings, write_settings)
    made.register_structure_hook(settings.Settings, lambda saved, _: read_settings(saved))
    return made


def _converter_of(kinds: dict[str, type[SeriesRef]], folder: Path | None) -> cattrs.Converter:
    made = cattrs.Converter(forbid_extra_keys=True, omit_if_default=True)
    names = {kind: name for name, kind in kinds.items()}

    def hooks(kind: Any, write: Any, read: Any) -> None:
        made.register_unstructure_hook(kind, write)
        made.register_structure_hook(kind, lambda saved, _: read(saved))

    def write_ref(ref: SeriesRef) -> dict[str, Any]:
        return {"kind": names[type(ref)]} | made.unstructure(ref, type(ref))

    def read_ref(saved: dict[str, Any], _: type) -> SeriesRef:
        check_keys({saved["kind"]: None}, kinds, "kind")
        return made.structure({key: each for key, each in saved.items() if key != "kind"}, kinds[saved["kind"]])

    for plain in (bool, int, str):
        made.register_structure_hook(plain, _typed)
    hooks(float, lambda x: None if math.isnan(x) else x, lambda x: math.nan if x is None else _typed(x, float))
    hooks(Path, lambda path: _path_entry(path, folder), lambda saved: located(saved, folder))
    hooks(date, date.isoformat, date.fromisoformat)
    hooks(datetime, datetime.isoformat, lambda text: datetime.fromisoformat(text).replace(tzinfo=None))
    hooks(Region, Region.to_dict, Region.from_dict)
    made.register_unstructure_hook_func(lambda kind: kind is SeriesRef, write_ref)  # but not for its subclasses
    made.register_structure_hook_func(lambda kind: kind is SeriesRef, read_ref)
    return made


def structured(made: cattrs.Converter, saved: Any, kind: Any) -> Any:
    """A value from its plain data. Raises VegaviewError, naming the first entry at fault."""

    def words(error: BaseException, expected: type | None) -> str:
        return (
            str(error) if isinstance(error, ValueError | VegaviewError) else cattrs.v.format_exception(error, expected)
        )

    try:
        return made.structure(saved, kind)
    except (cattrs.BaseValidationError, LookupError, TypeError, ValueError, AttributeError) as error:
        fault, _, place = cattrs.transform_error(error, "", words)[0].rpartition(" @ ")
        raise VegaviewError(f"the entry '{place.lstrip('.')}' is missing or malformed ({fault})") from error


def recipe_of(ref: SeriesRef) -> dict[str, Any]:
    """A recipe as plain data."""
    origin = ref
    while isinstance(origin, ThroughTimeRef):
        origin = origin.source
    made = _converter_of(_LIGHT_KINDS, None) if isinstance(origin, FileRef) else converter()
    return made.unstructure(ref, SeriesRef)


def from_recipe(saved: Any) -> SeriesRef:
    """A recipe from its plain data. Raises VegaviewError."""
    return structured(converter(), saved, SeriesRef)

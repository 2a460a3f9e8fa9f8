"""The workspace file: a document as JSON."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vegaview.algorithms.registry import AUTO, algorithm_named
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_input, write_text
from vegaview.base.progress import Progress
from vegaview.base.text import check_format, read_json
from vegaview.grid.projections import LatLon, Projection, projection_from
from vegaview.io.conventions import names
from vegaview.io.tables.table import TableOptions
from vegaview.processing.request import FORMATS
from vegaview.render import colours, style, view
from vegaview.render.view import EqualEarth
from vegaview.series.catalogue import Catalogue, scan
from vegaview.workbench import showing
from vegaview.workbench.document import Document
from vegaview.workbench.map_views import MOST_VIEWS
from vegaview.workbench.opening import scan_document

FORMAT, VERSION, SUFFIX = "vegaview-workspace", 2, ".vegaview"


def is_workspace(path: Path) -> bool:
    """Whether a path is named like a workspace."""
    return path.suffix.lower() == SUFFIX


def _projection_name(projection: Projection) -> str | float:
    """A latitude-longitude map is named by its western edge."""
    if isinstance(projection, LatLon):
        return projection.west
    return projection.name if isinstance(projection, EqualEarth) else projection.definition


def _projection_named(name: str | float, _: type) -> Projection:
    if name == EqualEarth.name:
        return EqualEarth()
    return projection_from(name) if isinstance(name, str) else LatLon(float(name))


def _converter(folder: Path) -> Any:
    from vegaview.processing.derived.recipes import converter

    made = converter(folder)
    made.register_unstructure_hook(Projection, _projection_name)
    made.register_structure_hook(Projection, _projection_named)
    return made


def save(document: Document, path: Path) -> None:
    """Writes a workspace. Each path is kept both as it stands and relative to the workspace, so either may move."""
    refuse_input(path, document.paths)
    saved = {"format": FORMAT, "version": VERSION, "document": _converter(path.parent).unstructure(document)}
    write_text(path, json.dumps(saved, indent=1, ensure_ascii=False) + "\n")


def load(path: Path) -> tuple[Document, list[str]]:
    """Reads a workspace of any released version; with a sentence for each series that it names and that is gone."""
    from vegaview.processing.derived.recipes import structured
    from vegaview.workbench.workspace_1 import migrated

    saved, made = read_json(path), _converter(path.parent)
    try:
        check_format(saved, FORMAT, VERSION)
        if saved["version"] == 1:
            document, problems = migrated(saved, path.parent, made)
        else:
            problems = _without_lost_plugin(saved["document"].get("draft", {}))
            document = structured(made, saved["document"], Document)
        _check(document)
    except FileError:
        raise
    except VegaviewError as error:
        raise FileError(path, str(error)) from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise FileError(path, f"is a damaged workspace: an entry is missing or malformed ({error})") from error
    return document, [f"{path}: {problem}" for problem in problems]


def _without_lost_plugin(draft: dict[str, Any]) -> list[str]:
    """Takes a plug-in that is gone or broken out of a saved draft, so that the rest opens; and says so."""
    try:
        algorithm_named(str(draft.get("settings", {}).get("algorithm", AUTO)))
    except VegaviewError as error:
        del draft["settings"]
        draft["preview"] = False
        return [f"its method is replaced by the default, since {error}"]
    return []


def _one_of(value: object, allowed: Sequence[object] | Mapping[Any, object]) -> None:
    if value not in allowed:
        raise ValueError(f"{value!r} is none of {', '.join(map(str, allowed))}")


def _check(document: Document) -> None:
    """Raises ValueError for what has the right type, but no meaning."""
    shown, camera = document.view, document.view.camera
    _one_of(shown.projection, view.PROJECTIONS)
    for scale in shown.scales.values():
        _one_of(scale.colour_map, (None, *colours.COLOUR_MAPS))
    if len(document.views) > MOST_VIEWS or not 0 <= document.columns <= MOST_VIEWS:
        raise ValueError(f"there can be at most {MOST_VIEWS} maps")
    for each in document.views:
        if not all(layer.series for layer in (*each.above, *each.below)) or (
            each.above + each.below and not each.layers
        ):
            raise ValueError("a layer has no series")
    layers = [layer for each in document.views for layer in (*each.above, each.first, *each.below, each.second)]
    if not all(0 <= each.opacity <= 1 for each in layers) or not all(0 <= e.opacity <= 1 for e in document.overlays):
        raise ValueError("an opacity must be from 0 to 1")
    for layer in layers:
        _one_of(layer.style.mode, style.MODES)
        _one_of(layer.style.uncertainty, style.UNCERTAINTY)
        if not all(re.fullmatch("#[0-9a-fA-F]{6}", colour) for _, colour in layer.style.overlays):
            raise ValueError("a colour must be written as #rrggbb")
    if camera and not (camera.scale > 0 and math.isfinite(camera.x + camera.y + camera.scale)):
        raise ValueError("the camera has no place")
    if not 1 <= document.plotted.size <= 51:
        raise ValueError("the profile's size must be from 1 to 51")
    _one_of(document.draft.format, (None, *FORMATS))
    _one_of(document.draft.cadence, (None, names.DAILY, names.TEN_DAY))
    if document.region and document.region not in document.regions:
        raise ValueError("the chosen region is none of the regions")


def catalogue_of(
    paths: Sequence[Path], progress: Progress | None = None, table: TableOptions | None = None
) -> Catalogue:
    """What some paths hold. A workspace holds the series that it shows, such as a difference."""
    if not any(map(is_workspace, paths)):
        return scan(paths, progress, table)
    if len(paths) > 1:
        raise VegaviewError("a workspace must be the only path")
    document, problems = load(paths[0])
    catalogue = scan_document(document, progress)
    for layer in (document.view.first, document.view.second)[: 1 if document.view.comparison == "off" else 2]:
        if layer.series:
            catalogue.resolve(layer.series)
    layers = showing.shown_layers(document, showing.compared_layers(document, catalogue))
    if problems or not layers:
        raise VegaviewError(problems[0] if problems else f"{paths[0]}: shows no series")
    series = {layer.series: showing.resolved(layer, document, catalogue).series for layer in layers}
    return Catalogue(list(series.values()), opened=tuple(paths))

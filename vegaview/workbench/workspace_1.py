"""Reads version 1 of the workspace file, which named series by their ids among the files that were open."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import cattrs

from vegaview.processing import settings
from vegaview.processing.derived.recipes import structured
from vegaview.render.style import ERROR
from vegaview.series.catalogue import Catalogue, table_ref
from vegaview.series.refs import SeriesRef
from vegaview.workbench.document import Document, Draft, Plotted
from vegaview.workbench.map_views import MapLayer
from vegaview.workbench.opening import scan_document


def _series(catalogue: Catalogue, saved_id: str) -> SeriesRef | None:
    """The series with this id; or else the only one that differs in its folder alone, which was renamed."""
    if found := catalogue.get(saved_id):
        return found.ref
    kind = saved_id.rpartition("|")[0]
    names = [(each.ref, name.id) for each in catalogue.series for name in each.namings]
    alike = {ref for ref, name in names if name.rpartition("|")[0] == kind}
    return alike.pop() if len(alike) == 1 else None


def _scale_key(key: str) -> str:
    """A difference had the key of A, with a word added."""
    if not key.endswith(" difference"):
        return key
    title, _, mode = key.removesuffix(" difference").rpartition(":")
    return f"{title} error difference:value" if mode == ERROR else f"{title} difference:value"


def migrated(saved: dict[str, Any], folder: Path, made: cattrs.Converter) -> tuple[Document, list[str]]:
    """The document, and a sentence for each series on the map that its files don't hold. It lists those files."""
    regions, other = saved["regions"], saved["other"]
    plain = {
        "files": [{"path": {key: e[key] for key in ("path", "relative")}, "table": e["table"]} for e in saved["files"]],
        "view": {
            "first": {"style": saved["style"]},
            "scales": {_scale_key(key): scale for key, scale in saved["scales"].items()},
            **{key: saved[key] for key in ("comparison", "time", "projection", "camera", "shift")},
        },
        "region": None if saved["region"] is None else regions[saved["region"]],
        **{key: saved[key] for key in ("picked", "pins", "sites", "regions")},
    }
    document: Document = structured(made, plain, Document)
    catalogue, view = scan_document(document), document.view
    first, second = (_series(catalogue, name) if name else None for name in (saved["series"], other["series"]))
    lost = [saved["series"]] if saved["series"] and not first else []
    if other["series"] and not second and view.comparison != "off":
        lost.append(other["series"])
    style = replace(view.first.style, layer=other["layer"], mode=other["mode"])
    view = replace(
        view,
        first=replace(view.first, series=first),
        second=MapLayer(second, style, structured(made, other["time"], datetime | None)),
        comparison="off" if lost else view.comparison,
    )
    plotted = Plotted(
        min(max(int(saved["profile_size"]), 1), 51),
        tuple(filter(None, (_series(catalogue, name) for name in saved["profile_series"]))),
        tuple(table_ref(each) for each in catalogue.tables if each.id in saved["profile_series"]),
    )
    draft = Draft(settings=settings.from_dict(saved["settings"], folder))
    labels = [" · ".join(filter(None, name.split("|"))) for name in lost]
    problems = [f"showed {label}, which its files do not hold (a run that was never saved?)" for label in labels]
    return replace(document, view=view, plotted=plotted, draft=draft), problems

"""Tells whether a series of our own outputs was retrieved with more than one set of settings."""

import contextlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from vegaview.base.errors import FileError
from vegaview.product.families import OURS
from vegaview.series.series import Series

_EVERY_FILE = 64
"""Up to this many files, each is looked at."""
_SAMPLES = 8


def _worth_opening(paths: list[Path]) -> list[Path]:
    """A run writes its files one after another, so other settings begin at a pause in the times of writing."""
    if len(paths) <= _EVERY_FILE:
        return paths
    written = np.array([path.stat().st_mtime_ns for path in paths])
    order = np.argsort(written, kind="stable")
    pauses = np.argsort(np.diff(written[order]))[-_SAMPLES:]
    spread = np.linspace(0, len(paths) - 1, _SAMPLES).astype(int)
    return [paths[at] for at in np.unique(order[np.concatenate([pauses, pauses + 1, spread])])]


def _settings(provenance: dict[str, Any]) -> dict[str, str]:
    request = provenance["request"]
    members = request["settings"]["endmembers"] | {"provenance": None}
    composites = request["composites"] and Path(request["composites"]).name
    named = {"the algorithm": provenance["algorithm"], "the endmembers": members, "the composites": composites}
    named |= {"the land cover": provenance["land_cover"], **request["bands"], **request["settings"]["parameters"]}
    return {name: json.dumps(value, sort_keys=True) for name, value in named.items()}


def mixing_note(series: Series) -> str:
    """A sentence that names the settings in which a series' files differ; empty where they agree, or are not ours."""
    if series.computed or series.source != OURS:
        return ""
    from vegaview.processing.request import provenance_of  # it loads the algorithms

    found: dict[Path, dict[str, str]] = {}
    with contextlib.suppress(OSError):
        for path in _worth_opening(series.paths):
            with contextlib.suppress(FileError, LookupError, TypeError):  # it is reported when its pixels are read
                found[path] = _settings(provenance_of(path))
    for path, own in found.items():
        first, usual = next(iter(found.items()))
        if names := [name for name in usual | own if usual.get(name) != own.get(name)]:
            return f"it mixes outputs of different settings: {first.name} and {path.name} differ in {', '.join(names)}"
    return ""

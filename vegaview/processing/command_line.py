"""The command line that repeats a request."""

import os
import shlex
import subprocess
from dataclasses import asdict
from pathlib import Path

from vegaview.algorithms.vega import endmembers
from vegaview.grid.projections import LatLon
from vegaview.grid.regions import Region
from vegaview.processing.request import Request


def _region(region: Region) -> list[str]:
    if region.origin:
        return [f"--{region.origin[0]}", region.origin[1]]
    in_degrees = isinstance(region.projection, LatLon)
    crs = [] if in_degrees and not region.is_box else ["--crs", region.projection.definition]
    west, south, east, north = region.bounds
    if region.is_box:
        plain = in_degrees and -180 <= west < east <= 360 and -90 <= south < north <= 90
        return ["--bbox", *(f"{each:.12g}" for each in region.bounds), *([] if plain else crs)]
    return [f"--polygon={' '.join(f'{x:.12g},{y:.12g}' for x, y in region.polygons[0][0])}", *crs]


def command_words(request: Request, output: Path | str) -> list[str]:
    """The words of the `vegaview retrieve` command that does what a request asks."""
    settings, members = request.settings, request.settings.endmembers
    words = ["vegaview", "retrieve", *map(str, request.inputs), "-o", str(output)]
    words += [word for each in request.series for word in ("--series", each)]
    words += _region(request.region) if request.region else []
    own_members = members != endmembers.default()
    optional = {
        "start": request.start, "end": request.end, "cadence": request.cadence,
        "algorithm": settings.algorithm.removeprefix("auto") or None, "composites": request.composites,
        "land-cover": settings.land_cover.path, "format": request.format, **asdict(request.bands),
        "endmembers": members.origin if own_members else None,
        "params": "SAVED-PARAMETERS.toml" if own_members and not members.origin else None,
    }  # fmt: skip
    words += [word for name, value in optional.items() if value is not None for word in (f"--{name}", str(value))]
    for name, spec in settings.specs.items():
        if (value := getattr(settings.parameters, name)) != spec.default:
            words += ["--set", f"{name}={value}"]
    return words


def command_line(request: Request, output: Path | str) -> str:
    """That command, quoted for this system's shell."""
    words = command_words(request, output)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

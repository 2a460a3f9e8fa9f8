"""How to retrieve: parameters, version, endmembers and land cover; and the TOML file that holds them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from vegaview.algorithms.vega import endmembers, parameters
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.parameters import SPECS, Parameters
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import write_text
from vegaview.base.text import check_format, check_keys, read_toml
from vegaview.series.cover_map import LandCover

FORMAT, VERSION = "vegaview-parameters", 1
ALGORITHMS = ("auto", "2.1", "3.0")


@dataclass(frozen=True)
class Settings:
    parameters: Parameters = field(default_factory=Parameters)
    algorithm: str = "auto"
    endmembers: Endmembers = field(default_factory=endmembers.default)
    land_cover: LandCover = field(default_factory=LandCover)

    def __post_init__(self) -> None:
        if self.algorithm not in ALGORITHMS:
            raise VegaviewError(f'key \'algorithm\' must be "auto", "2.1" or "3.0", not {self.algorithm!r}')

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        """Endmembers other than the default are written in, so that the file stands alone; with `whole`, any."""
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "algorithm": self.algorithm}
        if self.land_cover.path:
            document["land_cover"] = os.path.abspath(self.land_cover.path)
        document["parameters"] = parameters.to_dict(self.parameters)
        if whole or self.endmembers.key != endmembers.default().key:
            document["endmembers"] = self.endmembers.to_dict()
        return document

    def save(self, path: Path) -> None:
        lines, inside = [], False
        for line in tomli_w.dumps(self.to_dict()).splitlines():
            inside = line == "[parameters]" or (inside and not line.startswith("["))
            spec = SPECS.get(line.partition(" ")[0]) if inside else None
            about = f"{spec.label}; {spec.low:g} to {spec.high:g} {spec.unit}".strip() if spec else ""
            lines.append(f"{line:<32}# {about}" if spec else line)
        write_text(path, "\n".join(lines) + "\n")


def from_dict(document: Any, folder: Path = Path()) -> Settings:
    """Paths count from `folder`."""
    check_format(document, FORMAT, VERSION)
    check_keys(document, ("format", "version", "algorithm", "land_cover", "parameters", "endmembers"))
    members, cover = document.get("endmembers"), document.get("land_cover")
    if not isinstance(cover, str | None):
        raise VegaviewError("key 'land_cover' must be the path of a GLC2000 raster")
    if members is None:
        members = endmembers.default()
    else:
        members = endmembers.load(folder / members) if isinstance(members, str) else endmembers.from_dict(members)
    values = parameters.from_dict(document.get("parameters", {}))
    return Settings(
        values, str(document.get("algorithm", "auto")), members, LandCover(folder / cover if cover else None)
    )


def load(path: Path) -> Settings:
    document = read_toml(path)
    try:
        return from_dict(document, path.parent)
    except FileError:
        raise
    except VegaviewError as error:
        raise FileError(path, str(error)) from error

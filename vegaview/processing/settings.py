"""How to retrieve: parameters, version, endmembers and land cover; and the TOML file that holds them."""

import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from vegaview.algorithms.admission import blaming
from vegaview.algorithms.protocol import Algorithm
from vegaview.algorithms.reading.needs import KERNELS, Needs, needs_of
from vegaview.algorithms.registry import AUTO, algorithm_named
from vegaview.algorithms.specs import ParameterSet, Spec, specs_of
from vegaview.algorithms.vega import endmembers
from vegaview.algorithms.vega.endmembers import Endmembers
from vegaview.algorithms.vega.parameters import Parameters
from vegaview.base.errors import FileError, VegaviewError, os_cause
from vegaview.base.output import write_text
from vegaview.base.text import check_format, check_keys, read_toml
from vegaview.series.cover_map import LandCover

FORMAT, VERSION = "vegaview-parameters", 1


@dataclass(frozen=True)
class Settings:
    """How to retrieve. `parameters` are brought into the algorithm's own set, keeping the values that it shares."""

    parameters: ParameterSet = field(default_factory=Parameters)
    algorithm: str = AUTO
    endmembers: Endmembers = field(default_factory=endmembers.default)
    land_cover: LandCover = field(default_factory=LandCover)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", self.kind.parameter_set.like(self.parameters))

    @property
    def kind(self) -> type[Algorithm]:
        """The class of the algorithm."""
        return algorithm_named(self.algorithm)

    @property
    def specs(self) -> dict[str, Spec]:
        """The algorithm's parameters, by name."""
        return specs_of(self.kind.parameter_set)

    @property
    def vega(self) -> Parameters:
        """The parameters as VEGA's, for the steps that are VEGA's whatever the algorithm, such as training."""
        return Parameters.like(self.parameters)

    @property
    def name(self) -> str:
        """What the algorithm is called within a sentence, such as "version 2.1" or "two-stream"."""
        return self.kind.title.lower() if self.algorithm in (AUTO, "2.1", "3.0") else self.algorithm

    @property
    def is_vega(self) -> bool:
        """Whether the algorithm is the manual's, which alone uses the endmembers and the clumping of the land cover."""
        return issubclass(self.kind.parameter_set, Parameters)

    @property
    def files(self) -> dict[str, Path]:
        """The files that parameters name, such as a trained model, by the parameter's name."""
        given = {name: getattr(self.parameters, name) for name, spec in self.specs.items() if spec.is_file}
        return {name: Path(path) for name, path in given.items() if path}

    def file_digests(self) -> dict[str, int]:
        """A checksum of the content of each of those files. Raises FileError."""
        digests = {}
        for name, path in self.files.items():
            try:
                digests[name] = zlib.crc32(path.read_bytes())
            except OSError as error:
                raise FileError(path, os_cause(error)) from error
        return digests

    @property
    def needs(self) -> Needs:
        """What the algorithm asks of its input."""
        with blaming(self.kind):
            return KERNELS if self.kind.reads == "kernels" else needs_of(self.build())

    def with_algorithm(self, name: str) -> "Settings":
        """The same settings for another algorithm. A file that was chosen for this one is not passed on."""
        source = self.with_values(dict.fromkeys(self.files)) if name != self.algorithm and self.files else self
        return replace(source, algorithm=name)

    def with_values(self, values: Mapping[str, float | str | None]) -> "Settings":
        """The same settings with some parameters changed, by name."""
        return replace(self, parameters=self.parameters.from_dict(self.parameters.to_dict() | dict(values)))

    def build(self) -> Algorithm:
        """The algorithm, ready to run."""
        with blaming(self.kind):
            return self.kind(self.parameters, self.endmembers)

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        """The content of a parameter file. It leaves out the default endmembers, unless it is to be `whole`."""
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "algorithm": self.algorithm}
        if self.land_cover.path:
            document["land_cover"] = os.path.abspath(self.land_cover.path)
        document["parameters"] = self.parameters.to_dict()
        if whole or self.endmembers != endmembers.default():
            document["endmembers"] = self.endmembers.to_dict()
        return document

    def save(self, path: Path) -> None:
        """Writes a parameter file, with each parameter's meaning and range as a comment."""
        lines, inside = [], False
        for line in tomli_w.dumps(self.to_dict()).splitlines():
            inside = line == "[parameters]" or (inside and not line.startswith("["))
            spec = self.specs.get(line.partition(" ")[0]) if inside else None
            about = f"{spec.label}; {spec.allowed}" if spec else ""
            lines.append(f"{line:<31} # {about}" if spec else line)
        write_text(path, "\n".join(lines) + "\n")


def from_dict(document: Any, folder: Path = Path(), endmembers_file: Path | None = None) -> Settings:
    """Settings from the content of a parameter file, whose paths count from `folder`."""
    check_format(document, FORMAT, VERSION)
    check_keys(document, ("format", "version", "algorithm", "land_cover", "parameters", "endmembers"))
    members, cover = document.get("endmembers"), document.get("land_cover")
    if not isinstance(cover, str | None):
        raise VegaviewError("key 'land_cover' must be the path of a GLC2000 raster")
    if isinstance(members, str):
        members = endmembers.load(folder / members)
    else:
        members = endmembers.default() if members is None else endmembers.from_dict(members, endmembers_file)
    algorithm = str(document.get("algorithm", AUTO))
    kind, given = algorithm_named(algorithm).parameter_set, document.get("parameters", {})
    for name in (name for name, spec in specs_of(kind).items() if spec.is_file and isinstance(given, dict)):
        if isinstance(given.get(name), str) and given[name]:
            given = given | {name: folder / os.path.expanduser(given[name])}
    values = kind.from_dict(given)
    return Settings(values, algorithm, members, LandCover(folder / cover if cover else None))


def load(path: Path) -> Settings:
    """Reads a parameter file."""
    document = read_toml(path)
    try:
        return from_dict(document, path.parent)
    except FileError:
        raise
    except VegaviewError as error:
        raise FileError(path, str(error)) from error

"""Soil and vegetation as Gaussian mixtures over k0 (red, NIR, SWIR), and their file."""

import functools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from vegaview.base import limits
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.folders import bundled
from vegaview.base.output import write_text
from vegaview.base.text import check_format, check_keys, read_toml

FORMAT, VERSION = "vegaview-endmembers", 1
_HEADER = """# Gaussian mixtures over k0 in the order red, NIR, SWIR (reflectance).
# sigma is the noise that is added to every model's covariance.
"""


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture over k0 (red, NIR, SWIR), in reflectance."""

    weights: np.ndarray
    """(n,)"""
    means: np.ndarray
    """(n, 3)"""
    covariances: np.ndarray
    """(n, 3, 3)"""

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False)
class Endmembers:
    """The soil and the vegetation mixture. Two sets with the same numbers are equal.

    Model K = s · len(vegetation) + v pairs soil component s with vegetation component v.
    """

    soil: Mixture
    vegetation: Mixture
    sigma: float
    provenance: dict[str, Any] = field(default_factory=dict)
    origin: Path | None = None
    """The file that they were read from."""

    def __post_init__(self) -> None:
        if not 0.001 <= self.sigma <= 1:
            raise VegaviewError(f"key 'sigma' is {self.sigma:g}, out of its range 0.001 to 1")
        for name, mixture in (("soil", self.soil), ("vegetation", self.vegetation)):
            if not 1 <= len(mixture) <= limits.COMPONENTS:
                raise VegaviewError(f"key '{name}' must have 1 to {limits.COMPONENTS} components")
            for at, covariance in enumerate(mixture.covariances):
                key = f"key '{name}[{at + 1}]"
                if not mixture.weights[at] > 0:
                    raise VegaviewError(f"{key}.weight' must be above 0")
                if not np.all((mixture.means[at] > -0.2) & (mixture.means[at] <= 1.5)):
                    raise VegaviewError(f"{key}.mean' is out of range: it must be reflectance, from 0 to 1")
                if not np.allclose(covariance, covariance.T, rtol=1e-4, atol=1e-9):
                    raise VegaviewError(f"{key}.covariance' is not symmetric")
                if not 0 < np.linalg.eigvalsh(covariance)[0] <= np.linalg.eigvalsh(covariance)[-1] < 10:
                    raise VegaviewError(f"{key}.covariance' is not positive definite, or not in reflectance")
        contrast = (self.vegetation.means[None] - self.soil.means[:, None]).std(axis=2)
        for s, v in np.argwhere(contrast < 1e-3)[:1] + 1:
            raise VegaviewError(
                f"keys 'soil[{s}].mean' and 'vegetation[{v}].mean' have one shape and cannot be unmixed"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Endmembers) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def name(self) -> str:
        """What their file calls them."""
        return str(self.provenance.get("name", "unnamed"))

    @functools.cached_property
    def key(self) -> str:
        """Their numbers as one string."""
        return json.dumps(self.to_dict() | {"provenance": {}})

    def to_dict(self) -> dict[str, Any]:
        """The content of their file."""

        def components(mixture: Mixture) -> list[dict[str, Any]]:
            parts = zip(mixture.weights.tolist(), mixture.means.tolist(), mixture.covariances.tolist(), strict=True)
            return [{"weight": weight, "mean": mean, "covariance": covariance} for weight, mean, covariance in parts]

        head = {"format": FORMAT, "version": VERSION, "sigma": self.sigma, "provenance": self.provenance}
        return head | {"soil": components(self.soil), "vegetation": components(self.vegetation)}

    def save(self, path: Path) -> None:
        """Writes them as TOML."""
        rows = re.sub(
            r"\[\s+([-\d.e]+),\s+([-\d.e]+),\s+([-\d.e]+),\s+\]", r"[\1, \2, \3]", tomli_w.dumps(self.to_dict())
        )
        write_text(path, _HEADER + rows)


def _numbers(section: Mapping[str, Any], key: str, where: str, shape: tuple[int, ...]) -> np.ndarray:
    try:
        values = np.array(section[key])
    except (KeyError, ValueError):
        values = np.array("")
    if values.dtype.kind not in "if" or values.shape != shape or not np.isfinite(values).all():
        wanted = {(): "a number", (3,): "three numbers", (3, 3): "three rows of three numbers"}[shape]
        raise VegaviewError(f"key '{where}{key}' {'must be' if key in section else 'is missing; it is'} {wanted}")
    return values.astype(float)


def from_dict(document: Any, origin: Path | None = None) -> Endmembers:
    """Endmembers from the content of their file. Raises VegaviewError, naming the key at fault."""
    check_format(document, FORMAT, VERSION)
    check_keys(document, ("format", "version", "sigma", "provenance", "soil", "vegetation"))
    shapes: dict[str, tuple[int, ...]] = {"weight": (), "mean": (3,), "covariance": (3, 3)}
    mixtures = []
    for name in ("soil", "vegetation"):
        components = document.get(name)
        if not isinstance(components, list) or not components:
            raise VegaviewError(f"key '{name}' must list at least one component, as [[{name}]]")
        for at, component in enumerate(components, 1):
            check_keys(component, shapes, f"{name}[{at}]")
        columns = [
            np.array([_numbers(each, key, f"{name}[{at}].", shape) for at, each in enumerate(components, 1)])
            for key, shape in shapes.items()
        ]
        mixtures.append(Mixture(*columns))
    if not isinstance(provenance := document.get("provenance", {}), dict):
        raise VegaviewError("key 'provenance' must be a table")
    sigma = float(_numbers(document, "sigma", "", ()))
    return Endmembers(mixtures[0], mixtures[1], sigma, json.loads(json.dumps(provenance, default=str)), origin)


def load(path: Path) -> Endmembers:
    """Reads an endmember file."""
    document = read_toml(path)
    try:
        return from_dict(document, path)
    except VegaviewError as error:
        raise FileError(path, str(error)) from error


@functools.cache
def default() -> Endmembers:
    """The built-in endmembers."""
    return load(bundled("resources/endmembers.toml"))

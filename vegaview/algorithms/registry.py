"""Finds algorithms by name, through the entry point `vegaview.algorithms`."""

import functools
import pkgutil

from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.protocol import Algorithm
from vegaview.base.errors import VegaviewError
from vegaview.product.variables import VARIABLES

GROUP = "vegaview.algorithms"
AUTO = "auto"
"""Version 3.0 where the input spans a season, and 2.1 elsewhere."""
OURS = {
    "2.1": "vegaview.algorithms.vega.versions:Version21",
    "3.0": "vegaview.algorithms.vega.versions:Version30",
    "prosail-gp": "vegaview.algorithms.learned.learned_algorithms:ProsailProcess",
    "prosail-inversion": "vegaview.algorithms.inversion.prosail_inversion:ProsailInversion",
    "two-stream": "vegaview.algorithms.two_stream.tip:TwoStream",
    "field": "vegaview.algorithms.learned.learned_algorithms:Field",
}
"""Our entries in pyproject.toml again. They are found without a search of all installed packages, which is slow."""


@functools.cache
def installed() -> dict[str, str]:
    """The name and the "module:class" of every algorithm, ours first."""
    from importlib.metadata import entry_points

    return OURS | {each.name: each.value for each in entry_points(group=GROUP) if each.name not in (AUTO, *OURS)}


@functools.cache
def algorithm_named(name: str) -> type[Algorithm]:
    """The class of an algorithm. Raises VegaviewError if there is none, or if its package is broken."""
    target = OURS.get("3.0" if name == AUTO else name) or installed().get(name)
    if target is None:
        raise VegaviewError(f"key 'algorithm' must be one of {', '.join([AUTO, *installed()])}, not {name!r}")
    try:
        found = pkgutil.resolve_name(target)
    except Exception as error:  # another's code, which can fail in any way
        raise VegaviewError(f"the algorithm '{name}' cannot be loaded from {target}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Algorithm)):
        raise VegaviewError(f"the algorithm '{name}' cannot be used: {target} is not a subclass of Algorithm")
    known = set(BANDS)
    if found.reads == "reflectance":
        known |= {band.name for sensor in SENSORS.values() for band in sensor.bands}
    if unknown := [*sorted(set(found.bands) - known), *sorted(set(found.variables) - set(VARIABLES))]:
        raise VegaviewError(f"the algorithm '{name}' cannot be used: vegaview does not know {', '.join(unknown)}")
    return found

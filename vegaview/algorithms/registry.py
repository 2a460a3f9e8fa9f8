"""Finds algorithms by name, through the entry point `vegaview.algorithms`."""

import contextlib
import functools
import pkgutil

from vegaview.algorithms.declarations import fault_of
from vegaview.algorithms.protocol import Algorithm
from vegaview.base.errors import VegaviewError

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
    from importlib.metadata import distributions

    found: dict[str, str] = {}
    for package in distributions():
        with contextlib.suppress(TypeError, ValueError, OSError):  # one package's damaged metadata hides no other's
            found = {each.name: each.value for each in package.entry_points.select(group=GROUP)} | found
    return OURS | {name: found[name] for name in sorted(found) if name not in (AUTO, *OURS)}


@functools.cache
def algorithm_named(name: str) -> type[Algorithm]:
    """The class of an algorithm. Raises VegaviewError if there is none, or if its package is broken."""
    target = OURS.get("3.0" if name == AUTO else name) or installed().get(name)
    if target is None:
        raise VegaviewError(f"key 'algorithm' must be one of {', '.join([AUTO, *installed()])}, not {name!r}")
    try:
        found = pkgutil.resolve_name(target)
        fault = fault_of(found)
    except (Exception, SystemExit) as error:  # another's code, which can fail in any way
        cause = f"{type(error).__name__}: {error}"
        raise VegaviewError(f"the algorithm '{name}' cannot be loaded from {target}: {cause}") from error
    if fault:
        raise VegaviewError(f"the algorithm '{name}' of {target} cannot be used: {fault}")
    return found

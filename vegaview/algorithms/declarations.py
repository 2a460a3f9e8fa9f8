"""What an algorithm's class says of itself: checked, and put into words."""

import inspect
import re

from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.optics.sensors import SENSORS
from vegaview.algorithms.protocol import OWN_FLAG, Algorithm
from vegaview.algorithms.specs import ParameterSet
from vegaview.product.variables import VARIABLES, variable_named

_RESERVED = ("value", "error", "flag", "code", "sky", "note", "algorithm", "lai_kind", "time", "crs", OWN_FLAG)


def fault_of(kind: object) -> str:
    """Why something cannot serve as an algorithm; empty if it can. Checking another's class can raise anything."""
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        return "it is not a subclass of Algorithm"
    if lacking := [name for name in ("title", "revision") if not isinstance(getattr(kind, name, None), str)]:
        return f"it has no text as its {' and '.join(lacking)}"
    if inspect.isabstract(kind):
        return f"it has no method {', '.join(sorted(kind.__abstractmethods__))}"
    known = set(BANDS)
    if kind.reads == "reflectance":
        known |= {band.name for sensor in SENSORS.values() for band in sensor.bands}
    if unknown := [*sorted(set(kind.bands) - known), *sorted(set(kind.variables) - set(VARIABLES))]:
        return f"vegaview does not know {', '.join(unknown)}"
    names = [*(extra.name for extra in kind.extras), *(name for name, _ in kind.own_flags)]
    unfit = [name for name in names if not _is_free(name)]
    rules = {
        "it gives none of FVC, LAI and FAPAR": not kind.variables,
        "its parameter_set is not a subclass of ParameterSet": not isinstance(kind.parameter_set(), ParameterSet),
        "its seconds_per_pixel is not above 0": not kind.seconds_per_pixel > 0,
        "its lai_kind is neither 'true' nor 'effective'": kind.lai_kind not in ("true", "effective"),
        "only an algorithm that reads kernels can use composites": kind.uses_composites and kind.reads != "kernels",
        "it has more than eight flags of its own": len(kind.own_flags) > 8,
        "its own codes must be from -99 to -80": any(not -99 <= code <= -80 for code, _ in kind.codes),
        f"{', '.join(unfit)} is taken, or is not a name of small letters, digits and underscores": unfit,
    }
    return next((words for words, is_broken in rules.items() if is_broken), "")


def _is_free(name: str) -> bool:
    is_taken = name in _RESERVED or variable_named(name) or name.endswith(("_err", "_code"))
    return bool(re.fullmatch(r"[a-z][a-z0-9_]*", name)) and not is_taken


def summary_of(kind: type[Algorithm]) -> str:
    """The first paragraph of its docstring."""
    return " ".join((kind.__doc__ or "").partition("\n\n")[0].split())


def inputs_of(kind: type[Algorithm]) -> str:
    """What it reads, in words."""
    if kind.reads == "albedo":
        return "visible and near-infrared white-sky albedo, or BRDF kernels"
    bands = ", ".join(name.upper() if name in ("nir", "swir") else name for name in kind.bands) or "any two bands"
    more = " and any other bands" if getattr(kind, "more_bands", False) else ""
    return f"reflectance or BRDF kernels in {bands}{more if kind.bands else ' or more'}"


def outputs_of(kind: type[Algorithm]) -> str:
    """Its variables, in words."""
    return ", ".join(f"{kind.lai_kind} LAI" if name == "LAI" else name for name in kind.variables)

"""How a run was made, as plain text, so that two runs can be told apart even where their plug-in is gone."""

from dataclasses import dataclass
from pathlib import Path

from vegaview.algorithms.vega import endmembers
from vegaview.grid.projections import LatLon
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.render.view import bounds_of

_BUILT_IN, _AUTOMATIC = "built-in", "automatic"


@dataclass(frozen=True)
class Setting:
    """One setting that is not at its default."""

    name: str
    value: str
    default: str


@dataclass(frozen=True)
class RunMethod:
    """The algorithm of a run, what was changed from its defaults, and where it ran."""

    algorithm: str
    changed: tuple[Setting, ...] = ()
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north in degrees; None for the whole grid."""

    def meets(self, other: "RunMethod") -> bool:
        """Whether the two runs may share some ground."""
        a, b = self.bounds, other.bounds
        return not (a and b) or (a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3])

    def changes_since(self, before: "RunMethod") -> list[tuple[str, str, str]]:
        """The name, the earlier value and the present one of every setting that differs."""
        old, new = ({each.name: each for each in method.changed} for method in (before, self))
        same_algorithm = before.algorithm == self.algorithm
        changes = [] if same_algorithm else [("algorithm", before.algorithm, self.algorithm)]
        for name, each in new.items():
            earlier = old[name].value if name in old else each.default
            if earlier != each.value:
                changes.append((name, earlier, each.value))
        if same_algorithm or all(method.algorithm.startswith("version") for method in (before, self)):
            changes += [(name, each.value, each.default) for name, each in old.items() if name not in new]
        return changes


def _text(value: object, nothing: str) -> str:
    if value is None:
        return nothing
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def changed_parameters(settings: Settings) -> list[Setting]:
    """The parameters that are not at their defaults."""
    found = []
    for name, spec in settings.specs.items():
        value = getattr(settings.parameters, name)
        if value != spec.default and spec.is_file:
            found.append(Setting(name, Path(value).name, _BUILT_IN))
        elif value != spec.default:
            found.append(Setting(name, _text(value, "not set"), _text(spec.default, "not set")))
    return found


def changed_settings(settings: Settings) -> list[Setting]:
    """Those parameters, and the endmembers and the land cover where they are not the built-in ones."""
    found, members, cover = changed_parameters(settings), settings.endmembers, settings.land_cover.path
    if settings.is_vega and members != endmembers.default():
        found.append(Setting("endmembers", members.origin.name if members.origin else members.name, _BUILT_IN))
    if settings.is_vega and cover:
        found.append(Setting("land cover", cover.name, _BUILT_IN))
    return found


def method_of(request: Request, settings: Settings) -> RunMethod:
    """Of a request. `settings` are its own, with the version chosen where that was left open."""
    changed = changed_settings(settings)
    changed += [Setting(name, _text(value, ""), _AUTOMATIC) for name, value in vars(request.bands).items() if value]
    if request.composites:
        changed.append(Setting("composites", request.composites.name, _AUTOMATIC))
    bounds = bounds_of(request.region, LatLon()) if request.region else None
    if bounds:
        bounds = float(bounds[0]), float(bounds[1]), float(bounds[2]), float(bounds[3])
    return RunMethod(settings.name, tuple(changed), bounds)

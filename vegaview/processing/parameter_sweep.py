"""One parameter of an algorithm varied, and what that does at one spot and date."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.algorithms.specs import Spec
from vegaview.base.errors import NeedsAnswer, VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import suggestion
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.processing.side_by_side import retrieved
from vegaview.processing.spots import Reading, Spot
from vegaview.series.catalogue import Catalogue
from vegaview.series.series import Series

STEPS = 11


@dataclass(frozen=True)
class Sweep:
    """Each variable's reading at each value of a parameter."""

    spot: Spot
    time: datetime
    simulated: bool
    settings: Settings
    name: str
    values: list[float | str]
    readings: dict[str, list[Reading]]

    @property
    def spec(self) -> Spec:
        """What the parameter is."""
        return self.settings.specs[self.name]

    @property
    def present(self) -> float | str | None:
        """The parameter's value in the settings."""
        return getattr(self.settings.parameters, self.name)


def variable_parameters(settings: Settings) -> dict[str, Spec]:
    """The parameters that can be varied: all but files."""
    return {name: spec for name, spec in settings.specs.items() if not spec.is_file}


def values_of(settings: Settings, name: str, span: tuple[float, float] | None) -> list[float | str]:
    """All choices; or even steps over a span, by default the whole range, with the present value among them."""
    specs = variable_parameters(settings)
    if name not in specs:
        raise VegaviewError(f"{settings.name} has no parameter '{name}' to vary{suggestion(name, list(specs))}")
    spec, present = specs[name], getattr(settings.parameters, name)
    if spec.choices:
        return list(spec.choices)
    low, high = span or (spec.low, spec.high)
    if not spec.low <= low < high <= spec.high:
        raise VegaviewError(f"'{name}' can be varied from a lower to a higher number within {spec.allowed}")
    steps = np.linspace(low, high, STEPS).round(0 if isinstance(spec.default, int) else 10).clip(spec.low, spec.high)
    return sorted({*steps.tolist(), *([present] if present is not None and low <= present <= high else [])})


def sweep(
    request: Request,
    source: Series,
    catalogue: Catalogue,
    spot: Spot,
    time: datetime,
    name: str,
    span: tuple[float, float] | None,
    progress: Progress,
) -> Sweep:
    """Retrieves one date for each value. A value that the algorithm refuses gives a reading with that reason."""
    settings, frame = request.settings, source.between(request.start, request.end).frame_at(time)
    values, problems = values_of(settings, name, span), []
    readings: dict[str, list[Reading]] = {variable: [] for variable in settings.kind.variables}
    for done, value in enumerate(values):
        progress.report(done / len(values), f"{name} = {value}")
        try:
            series = retrieved(replace(request, settings=settings.with_values({name: value})), source, catalogue)
            with series.frame_at(frame.time).open() as scene:
                own = spot.read(scene, list(readings))
        except NeedsAnswer:
            raise
        except VegaviewError as error:
            problems.append(error)
            own = dict.fromkeys(readings, Reading(frame.time, reason=str(error)))
        for variable, reading in own.items():
            readings[variable].append(reading)
    if len(problems) == len(values):
        raise problems[0]
    return Sweep(spot, frame.time, source.simulated, settings, name, values, readings)

"""Algorithms that keep what they are given, so that tests can look at it."""

from dataclasses import dataclass

import numpy as np

from vegaview import plugin
from vegaview.algorithms import registry

SEEN = []


@dataclass(frozen=True, kw_only=True)
class Window(plugin.ReflectanceParameters):
    days: float = plugin.parameter(0.0, 0, 60, "Spy", "Window")
    model: str | None = plugin.file_parameter("Spy", "Model")


class Spy(plugin.ReflectanceAlgorithm):
    title, revision, parameter_set, variables = "Spy", "1", Window, ("LAI",)
    bands, more_bands, geometries = (), True, ((30.0, 0.0, 0.0), (45.0, 60.0, 0.0))
    window_days = property(lambda self: self.parameters.days)

    def run(self, block):
        SEEN.append(seen := block.reflectance)
        return plugin.Result({"LAI": plugin.Estimate.of(np.isfinite(seen.value[:, 0]).sum(axis=0) * 1.0)})


class AlbedoSpy(plugin.AlbedoAlgorithm):
    title, revision, variables = "Albedo spy", "1", ("FAPAR",)

    def run(self, block):
        SEEN.append(block.albedo)
        return plugin.Result({"FAPAR": plugin.Estimate.of(block.albedo.value[1])})


def enlist(monkeypatch, **targets):
    """Adds them, and any others, to the installed algorithms."""
    found = {"spy": "spy:Spy", "albedo-spy": "spy:AlbedoSpy"} | targets
    for name, target in found.items():
        monkeypatch.setitem(registry.installed(), name, target)
    SEEN.clear()
    return SEEN

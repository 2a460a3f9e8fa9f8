"""A scene as an algorithm's input: what it observes, and which pixels to leave out."""

import copy
from collections.abc import Sequence

import numpy as np

from vegaview.algorithms.band_choice import BandChoice, MissingChannel
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.observations import Reflectance
from vegaview.algorithms.protocol import Check, Observed
from vegaview.algorithms.quality_layers import IsWater
from vegaview.algorithms.reading import time_window
from vegaview.algorithms.reading.albedo_layers import AlbedoLayers, albedo_names
from vegaview.algorithms.reading.band_layers import BandLayers, NadirLayers
from vegaview.algorithms.reading.kernel_layers import K012, KernelKind, PlainKernels, is_k012, is_mcd43a1, is_mcd43a4
from vegaview.algorithms.reading.layer_reading import Kind, Screened
from vegaview.algorithms.reading.needs import KERNELS, Needs
from vegaview.algorithms.reading.weight_layers import K012Weights, ModisWeights
from vegaview.algorithms.specs import ParameterSet
from vegaview.base.errors import FileError
from vegaview.grid.window import Window
from vegaview.product import deliveries
from vegaview.series.scene import ArrayScene, Scene

__all__ = ["REVISION", "BandChoice", "Input", "MissingChannel", "guess_bands"]

REVISION = 2
"""Change it when any input but K012 is read or screened otherwise: finished runs of those are then computed again."""


def guess_bands(names: list[str]) -> list[str] | None:
    """The red, NIR and SWIR layer among some names, where the names tell."""
    return deliveries.bands_among(names, deliveries.delivery_with(tuple(names)))


def _kind_of(scene: Scene, choice: BandChoice, needs: Needs) -> Kind:
    if is_k012(scene):
        return K012(scene, choice) if needs.reads == "kernels" else K012Weights(scene, choice, needs)
    if needs.reads == "albedo":
        if albedo_names(scene):
            return AlbedoLayers(scene, choice)
        if not is_mcd43a1(scene):
            raise FileError(scene.name, "holds neither white-sky albedo nor BRDF kernels, which this algorithm needs")
    elif albedo_names(scene) and not (is_mcd43a1(scene) or is_mcd43a4(scene) or choice.red):
        raise FileError(scene.name, "holds albedo and no reflectance; the algorithm two-stream reads albedo")
    if needs.reads == "kernels":
        return PlainKernels(scene, choice)
    if is_mcd43a1(scene):
        return ModisWeights(scene, choice, needs)
    return NadirLayers(scene, choice, needs) if is_mcd43a4(scene) else BandLayers(scene, choice, needs)


class Input:
    """A scene as an algorithm sees it. Raises NeedsAnswer where its bands, scale or offset cannot be told."""

    def __init__(self, scene: Scene, choice: BandChoice, needs: Needs = KERNELS) -> None:
        self.scene, self._needs, self._kind = scene, needs, _kind_of(scene, choice, needs)
        self._others: Sequence[Input] = ()

    def among(self, others: Sequence["Input"]) -> "Input":
        """The same input with the other dates of its time window, which are on its grid."""
        joined = copy.copy(self)
        joined._others = others
        return joined

    @property
    def layers(self) -> list[str]:
        """The names of the layers that it reads."""
        return self._kind.layers

    def notes(self, p: ParameterSet) -> list[str]:
        """What had to be assumed or converted."""
        window = [time_window.note_window(self._needs.window_days)] if self._others else []
        return self._kind.notes(p) + window

    def cut(self, window: Window, step: int = 1) -> "Input":
        """The same input for every step-th pixel of a window, read into memory."""
        scene, held = self.scene, copy.copy(self)
        fields = [(scene.layers[name], scene.read(name, window, step)) for name in self.layers]
        held.scene = ArrayScene(scene.grid.cut(window, step), scene.time, fields, scene.simulated)
        return held

    def flags(self, window: Window, is_water: IsWater) -> np.ndarray:
        """The BRDF flag. Other inputs than K012 get one from their data, their quality layers and the land cover."""
        return self.screened(window, is_water)[0]

    def screened(self, window: Window, is_water: IsWater) -> Screened:
        """The BRDF flag; and flat, where there are quality layers, the code of each pixel that they screen, else 0."""
        return self._kind.screened(self.scene, window, is_water)

    def checks(self, pixel: Window, is_water: IsWater) -> list[Check]:
        """What each quality layer says of one pixel."""
        return self._kind.checks(self.scene, pixel, is_water)

    def read(
        self, window: Window, groups: list[np.ndarray], flag: np.ndarray, p: ParameterSet, k0_only: bool = False
    ) -> list[Brdf]:
        """Each group of pixels (flat uint32 positions in the window) as a Brdf. SWIR's k1 and k2 are not needed."""
        assert isinstance(self._kind, KernelKind)
        return self._kind.read(self.scene, window, groups, flag, p, k0_only)

    def observe(self, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet, is_water: IsWater) -> Observed:
        """The pixels at some flat uint32 positions in a window, as the algorithm reads them."""
        own = self._kind.observe(self.scene, window, at, flag.ravel().take(at), p)
        if not (self._others and isinstance(own, Reflectance)):
            return own
        others = [each.observe(window, at, each.flags(window, is_water), p, is_water) for each in self._others]
        days = [(each.scene.time - self.scene.time).total_seconds() / 86400 for each in self._others]
        return time_window.joined(own, [each for each in others if isinstance(each, Reflectance)], days)

"""What the readers of every kind of raster input share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.band_choice import BandChoice, MissingChannel, applied, chosen_packings
from vegaview.algorithms.compiled import COUNTS, kernels
from vegaview.algorithms.protocol import Check, Observed
from vegaview.algorithms.quality_layers import IsWater, QualityLayers, mark
from vegaview.algorithms.specs import ParameterSet
from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.grid.window import Window
from vegaview.product import flags
from vegaview.product.packing import Packing
from vegaview.product.variables import MISSING, SNOW
from vegaview.series.scene import Scene

Screened = tuple[np.ndarray, np.ndarray | None]
"""The BRDF flag; and flat, where there are quality layers, the code of each pixel that they screen, else 0."""


class Kind(ABC):
    """How one kind of input is read. Its methods serve `bands.Input`, which may hold a cut of the first scene."""

    layers: list[str]

    def notes(self, p: ParameterSet) -> list[str]:
        """What had to be assumed or converted."""
        return []

    def checks(self, scene: Scene, pixel: Window, is_water: IsWater) -> list[Check]:
        """What each quality layer says of one pixel."""
        return []

    @abstractmethod
    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> Screened:
        """The flag of a window, and the codes of its quality layers."""

    @abstractmethod
    def observe(self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet) -> Observed:
        """The pixels at some flat uint32 positions in a window, whose flags these are."""


class Unflagged(Kind):
    """An input without a BRDF flag, which gets one from its data, its quality layers and the land cover."""

    _packings: dict[str, Packing]
    _leading: list[str]
    """A pixel was observed if it has a value in any of these layers."""
    _quality: QualityLayers
    _keeps_snow = False

    def checks(self, scene: Scene, pixel: Window, is_water: IsWater) -> list[Check]:
        found = self._quality.checks(scene, pixel, is_water)
        return [each._replace(code=0) if self._keeps_snow and each.code == SNOW else each for each in found]

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> Screened:
        raw = [scene.read(name, window).ravel() for name in self._leading]
        seen = np.any([self._packings[name].valid(data) for name, data in zip(self._leading, raw, strict=True)], axis=0)
        alike = np.all([raw[0] == other for other in raw[1:]], axis=0)
        seen &= ~(alike & ((raw[0] <= 0) | (raw[0] >= 32767)))  # an undeclared fill
        flag = np.where(seen, np.uint8(flags.LAND | flags.OBSERVED), np.uint8(flags.LAND | flags.FAILURE))
        codes = self._quality.codes(scene, window, is_water) if self._quality.found else None
        if codes is not None:
            seen = np.where(codes == 0, seen, codes != MISSING)
            mark(flag, codes)
            if self._keeps_snow:
                codes[codes == SNOW] = 0
        empty = np.flatnonzero(~seen)
        flag[empty[is_water(empty)]] = flags.OCEAN
        return flag.reshape(window.shape()), codes


def up_to_brightest(packings: dict[str, Packing]) -> dict[str, Packing]:
    """The packings, with what is too bright to be reflectance as missing."""
    return {
        name: replace(each, high=min(each.high or np.inf, (brdf.BRIGHTEST - each.offset) / each.scale))
        for name, each in packings.items()
    }


def mcd43_packings(
    scene: Scene, names: Sequence[str], leading: Sequence[str], choice: BandChoice, usual_scale: float
) -> dict[str, Packing]:
    """How layers of MCD43 are read. Raises NeedsAnswer unless the `leading` ones come to reflectance."""
    stated = {}
    for name in names:
        layer = scene.layers[name]
        is_bare = not layer.packing.declared and layer.dtype.kind != "f"
        stated[name] = replace(layer.packing, scale=usual_scale, fills=(32767,)) if is_bare else layer.packing
    if choice.scale or any(packing.scale == 1 for packing in stated.values()):
        chosen_packings(scene, leading, choice, None)
    return up_to_brightest({name: applied(choice, packing) for name, packing in stated.items()})


def values_of(
    scene: Scene, window: Window, at: np.ndarray, names: Sequence[str], packings: dict[str, Packing]
) -> np.ndarray:
    """Some layers at some flat positions, as float32 (layers, N). One without a packing here is read by its own."""
    out = np.empty((len(names), len(at)), np.float32)
    for name, row in zip(names, out, strict=True):
        gather(scene.read(name, window).ravel(), at, packings.get(name) or scene.layers[name].packing, row)
    return out


def refuse_bands(scene: Scene, choice: BandChoice) -> None:
    """Raises FileError where the user chose bands of a product that names its own."""
    if choice.red or choice.nir or choice.swir:
        raise FileError(scene.name, "names its own bands; leave out --red, --nir and --swir")


def refuse_absent(scene: Scene, absent: list[str]) -> None:
    """Raises MissingChannel, naming what is absent, if anything is."""
    if absent:
        lacking = ", ".join(sorted(set(absent)))
        cause = f"a channel is missing: {times.label(scene.time)} has no {lacking} on this grid"
        raise MissingChannel(scene.name, cause)


def gather(raw: np.ndarray, at: np.ndarray, packing: Packing, out: np.ndarray) -> None:
    """Writes the physical values of the flat positions `at` into `out`."""
    simple = len(packing.fills) == 1 and packing.low is None and packing.high is None and not packing.offset
    if (
        simple
        and raw.dtype == np.int16
        and raw.flags.writeable
        and raw.size > 1024
        and isinstance(packing.fills[0], int)
    ):
        kernels(COUNTS).unpack(raw, at, packing.scale, packing.fills[0], out)
    else:
        out[:] = packing.decode(raw[at])

"""A scene as the retrieval's input: Roujean kernels, their errors, and which pixels to leave out."""

import copy
import re
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.band_choice import BandChoice, MissingChannel, applied, chosen_bands, chosen_packings
from vegaview.algorithms.brdf import BANDS, Brdf
from vegaview.algorithms.compiled import COUNTS, kernels
from vegaview.algorithms.protocol import Check
from vegaview.algorithms.quality_layers import IsWater, QualityLayers, mark
from vegaview.algorithms.specs import ParameterSet
from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.grid.window import Window
from vegaview.product import deliveries, flags, masks
from vegaview.product.packing import Packing
from vegaview.product.variables import MISSING
from vegaview.series.scene import ArrayScene, Scene

__all__ = ["REVISION", "BandChoice", "Input", "MissingChannel", "guess_bands"]

REVISION = 2
"""Change it when any input but K012 is read or screened otherwise: finished runs of those are then computed again."""
_MODIS_BANDS = (1, 2, 6)
_K012_FLAGS = ("C1/Q-Flag", "C2/Q-Flag", "C3/Q-Flag")
_K012_NEEDED = [(kernel, band) for kernel in range(3) for band in range(3) if kernel == 0 or band != brdf.SWIR]


def guess_bands(names: list[str]) -> list[str] | None:
    """The red, NIR and SWIR layer among some names, where the names tell."""
    return deliveries.bands_among(names, deliveries.delivery_with(tuple(names)))


class Input:
    """A scene as the retrieval sees it. Raises NeedsAnswer where its bands, scale or offset cannot be told."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        self.scene = scene
        is_k012 = any(re.fullmatch(r"C[123]/(K0|C00)", name) for name in scene.layers)
        self._kind = _K012(scene, choice) if is_k012 else _Reflectance(scene, choice)

    @property
    def layers(self) -> list[str]:
        """The names of the layers that it reads."""
        return self._kind.layers

    def notes(self, p: ParameterSet) -> list[str]:
        """What had to be assumed or converted."""
        return self._kind.notes(p)

    def cut(self, window: Window, step: int = 1) -> "Input":
        """The same input for every step-th pixel of a window, read into memory."""
        scene, held = self.scene, copy.copy(self)
        fields = [(scene.layers[name], scene.read(name, window, step)) for name in self.layers]
        held.scene = ArrayScene(scene.grid.cut(window, step), scene.time, fields, scene.simulated)
        return held

    def flags(self, window: Window, is_water: IsWater) -> np.ndarray:
        """The BRDF flag. Other inputs than K012 get one from their data, their quality layers and the land cover."""
        return self.screened(window, is_water)[0]

    def screened(self, window: Window, is_water: IsWater) -> tuple[np.ndarray, np.ndarray | None]:
        """The BRDF flag; and flat, where there are quality layers, the code of each pixel that they screen, else 0."""
        return self._kind.screened(self.scene, window, is_water)

    def checks(self, pixel: Window, is_water: IsWater) -> list[Check]:
        """What each quality layer says of one pixel."""
        return self._kind.checks(self.scene, pixel, is_water)

    def read(
        self, window: Window, groups: list[np.ndarray], flag: np.ndarray, p: ParameterSet, k0_only: bool = False
    ) -> list[Brdf]:
        """Each group of pixels (flat uint32 positions in the window) as a Brdf. SWIR's k1 and k2 are not needed."""
        blocks = [np.empty((2, 3, 3, len(at)), np.float32) for at in groups]
        found = [Brdf(both[0], both[1], flag.ravel().take(at)) for both, at in zip(blocks, groups, strict=True)]
        self._kind.fill(self.scene, window, list(zip(groups, found, strict=True)), p, k0_only)
        return found


_Groups = list[tuple[np.ndarray, Brdf]]
"""Groups of pixels: their flat positions in a window, and the Brdf that is to hold them."""


class _Kind(ABC):
    """How one kind of input is read. Its methods are those of Input, which may hold a cut of the first scene."""

    layers: list[str]

    def notes(self, p: ParameterSet) -> list[str]:
        return []

    def checks(self, scene: Scene, pixel: Window, is_water: IsWater) -> list[Check]:
        return []

    @abstractmethod
    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> tuple[np.ndarray, np.ndarray | None]: ...

    @abstractmethod
    def fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None: ...


class _K012(_Kind):
    """LSA SAF's own input: the kernels, errors and flags of three channels."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        _refuse_bands(scene, choice)
        if choice.scale or choice.offset:
            raise FileError(scene.name, "states its own scale; leave out --scale and --offset")
        self._names = {(k, b): (f"C{b + 1}/K{k}", f"C{b + 1}/C{k}{k}") for k, b in _K012_NEEDED}
        values, errors = zip(*self._names.values(), strict=True)
        self.layers = [*values, *errors, *_K012_FLAGS]
        absent = {name: self._file_of(name) for name in self.layers if name not in scene.layers}
        for file in scene.files:
            if lost := [name for name, part in absent.items() if part == file.info.part]:
                raise FileError(file.path, f"lacks the dataset {lost[0][3:]}")
        _refuse_absent(scene, [f"AL-{part}" for part in absent.values()])

    @staticmethod
    def _file_of(layer: str) -> str:
        channel, _, dataset = layer.partition("/")
        return f"{channel}-CK" if dataset.startswith("C") else f"{channel}-K012"

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> tuple[np.ndarray, None]:
        return brdf.merge_flags([scene.read(name, window).astype(np.uint8, copy=False) for name in _K012_FLAGS]), None

    def fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None:
        unread = np.s_[1:] if k0_only else np.s_[1:, brdf.SWIR]
        for _, each in groups:
            each.k[unread] = each.error[unread] = 0
        for where, (value, error) in self._names.items():
            if where[0] == 0 or not k0_only:
                values, errors = scene.read(value, window).ravel(), scene.read(error, window).ravel()
                for at, each in groups:
                    _gather(values, at, scene.layers[value].packing, each.k[where])
                    _gather(errors, at, scene.layers[error].packing, each.error[where])
        for _, each in groups:
            np.abs(each.error, out=each.error)  # CK files store sign(C)·√|C|


class _Reflectance(_Kind):
    """MCD43, a delivery of reflectance, or any three bands: an input without errors and without a BRDF flag."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        self._has_kernels = any(name.startswith("BRDF_Albedo_Parameters") for name in scene.layers)
        if self._has_kernels or any(name.startswith("Nadir_Reflectance_Band") for name in scene.layers):
            self._take_mcd43(scene, choice)
        else:
            self._take_bands(scene, choice)
        for name, packing in self._packings.items():
            brightest = (brdf.BRIGHTEST - packing.offset) / packing.scale
            self._packings[name] = replace(packing, high=min(packing.high or np.inf, brightest))
        self.layers = [*self._names.values(), *self._quality.found]

    def _take_mcd43(self, scene: Scene, choice: BandChoice) -> None:
        _refuse_bands(scene, choice)
        stems = [f"Nadir_Reflectance_Band{n}" for n in _MODIS_BANDS]
        self._names = {(0, band): name for band, name in enumerate(stems)}
        if self._has_kernels:
            stems, terms = [f"BRDF_Albedo_Parameters_Band{n}" for n in _MODIS_BANDS], ("iso", "vol", "geo")
            self._names = {(k, b): f"{stems[b]}/{terms[k]}" for k in range(3) for b in range(3)}
        _refuse_absent(scene, [name.partition("/")[0] for name in self._names.values() if name not in scene.layers])
        stated = {}
        for name in self._names.values():
            layer, usual = scene.layers[name], 1e-3 if self._has_kernels else 1e-4
            is_bare = not layer.packing.declared and layer.dtype.kind != "f"
            stated[name] = replace(layer.packing, scale=usual, fills=(32767,)) if is_bare else layer.packing
        isotropic = [self._names[0, band] for band in range(3)]
        if choice.scale or any(packing.scale == 1 for packing in stated.values()):
            chosen_packings(scene, isotropic, choice, None)  # asks, unless they come to reflectance
        self._packings = {name: applied(choice, packing) for name, packing in stated.items()}
        self._quality, self._is_modis = QualityLayers(scene, masks.MCD43), True
        self._notes = self._quality.notes(is_known_product=True)

    def _take_bands(self, scene: Scene, choice: BandChoice) -> None:
        delivery = deliveries.delivery_of(scene.layers)
        if delivery and delivery.top_of_atmosphere and not choice.scale:
            cause = f"is {delivery.title}, which is top-of-atmosphere; the retrieval needs surface reflectance"
            raise FileError(scene.name, f"{cause}, so get Level 2 (or give --scale to use it all the same)")
        bands = chosen_bands(scene, choice, delivery)
        self._names = {(0, band): name for band, name in enumerate(bands)}
        self._packings, self._notes = chosen_packings(scene, bands, choice, delivery)
        self._quality = QualityLayers(scene, delivery.masks if delivery else masks.UNMISTAKABLE)
        self._is_modis = bool(delivery and delivery.modis_bands)
        if choice.scale or choice.offset is not None:
            red = self._packings[bands[0]]
            self._notes.append(f"as chosen, the retrieval uses scale {red.scale:g} and offset {red.offset:g}")
        self._notes += [f"red, NIR and SWIR are {', '.join(bands)}", *self._quality.notes(delivery is not None)]

    def notes(self, p: ParameterSet) -> list[str]:
        notes = [brdf.note_assumed(p), brdf.NOTE_MODIS_KERNELS if self._has_kernels else brdf.NOTE_REFLECTANCE]
        if self._is_modis:
            notes.append(brdf.NOTE_MODIS_BANDS)
        return notes + self._notes

    def checks(self, scene: Scene, pixel: Window, is_water: IsWater) -> list[Check]:
        return self._quality.checks(scene, pixel, is_water)

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> tuple[np.ndarray, np.ndarray | None]:
        names = [self._names[0, band] for band in range(len(BANDS))]
        raw = [scene.read(name, window).ravel() for name in names]
        seen = np.any([self._packings[name].valid(data) for name, data in zip(names, raw, strict=True)], axis=0)
        seen &= ~((raw[0] == raw[1]) & (raw[1] == raw[2]) & ((raw[0] <= 0) | (raw[0] >= 32767)))  # an undeclared fill
        flag = np.where(seen, np.uint8(flags.LAND | flags.OBSERVED), np.uint8(flags.LAND | flags.FAILURE))
        codes = self._quality.codes(scene, window, is_water) if self._quality.found else None
        if codes is not None:
            seen = np.where(codes == 0, seen, codes != MISSING)
            mark(flag, codes)
        empty = np.flatnonzero(~seen)
        flag[empty[is_water(empty)]] = flags.OCEAN
        return flag.reshape(window.shape()), codes

    def fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None:
        unread = np.s_[1:] if k0_only else np.s_[1:, brdf.SWIR]
        for _, each in groups:
            each.error[:] = brdf.assumed_errors(p)
            each.k[1:] = each.error[unread] = 0
        for where, name in self._names.items():
            raw = scene.read(name, window).ravel()
            for at, each in groups:
                _gather(raw, at, self._packings[name], each.k[where])
        for _, each in groups:
            if self._has_kernels:
                each.k = brdf.from_modis_kernels(each.k)
            if self._is_modis:
                each.k = brdf.to_seviri(each.k)


def _refuse_bands(scene: Scene, choice: BandChoice) -> None:
    if choice.red or choice.nir or choice.swir:
        raise FileError(scene.name, "names its own bands; leave out --red, --nir and --swir")


def _refuse_absent(scene: Scene, absent: list[str]) -> None:
    if absent:
        lacking = ", ".join(sorted(set(absent)))
        cause = f"a channel is missing: {times.label(scene.time)} has no {lacking} on this grid"
        raise MissingChannel(scene.name, cause)


def _gather(raw: np.ndarray, at: np.ndarray, packing: Packing, out: np.ndarray) -> None:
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

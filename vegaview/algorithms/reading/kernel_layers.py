"""Rasters as Roujean's kernels in SEVIRI's three bands, which is what versions 2.1 and 3.0 read."""

import re
from abc import abstractmethod

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.band_choice import BandChoice, chosen_bands, chosen_packings, refuse_top_of_atmosphere
from vegaview.algorithms.brdf import Brdf
from vegaview.algorithms.quality_layers import IsWater, QualityLayers
from vegaview.algorithms.reading.layer_reading import (
    Kind,
    Unflagged,
    gather,
    mcd43_packings,
    refuse_absent,
    refuse_bands,
    up_to_brightest,
)
from vegaview.algorithms.specs import ParameterSet
from vegaview.base.errors import FileError
from vegaview.grid.window import Window
from vegaview.product import deliveries, masks
from vegaview.series.scene import Scene

MODIS_TRIPLE = (1, 2, 6)
MODIS_TERMS = ("iso", "vol", "geo")
K012_FLAGS = ("C1/Q-Flag", "C2/Q-Flag", "C3/Q-Flag")
_K012_NEEDED = [(kernel, band) for kernel in range(3) for band in range(3) if kernel == 0 or band != brdf.SWIR]
_Groups = list[tuple[np.ndarray, Brdf]]
"""Groups of pixels: their flat positions in a window, and the Brdf that is to hold them."""


def is_k012(scene: Scene) -> bool:
    """Whether a scene is made of LSA SAF's K012 and CK files."""
    return any(re.fullmatch(r"C[123]/(K0|C00)", name) for name in scene.layers)


def is_mcd43a1(scene: Scene) -> bool:
    """Whether a scene holds MODIS's kernel weights."""
    return any(name.startswith("BRDF_Albedo_Parameters") for name in scene.layers)


def is_mcd43a4(scene: Scene) -> bool:
    """Whether a scene holds MODIS's nadir reflectance."""
    return any(name.startswith("Nadir_Reflectance_Band") for name in scene.layers)


def _empty(flag: np.ndarray) -> Brdf:
    k, error = np.empty((2, 3, 3, len(flag)), np.float32)
    return Brdf(k, error, flag)


class KernelKind(Kind):
    """An input that is read as a Brdf. SWIR's k1 and k2 are not needed."""

    def read(
        self, scene: Scene, window: Window, groups: list[np.ndarray], flag: np.ndarray, p: ParameterSet, k0_only: bool
    ) -> list[Brdf]:
        """Each group of pixels as a Brdf, with each layer read once. `flag` is that of the whole window."""
        found = [_empty(flag.ravel().take(at)) for at in groups]
        self._fill(scene, window, list(zip(groups, found, strict=True)), p, k0_only)
        return found

    def observe(self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet) -> Brdf:
        found = _empty(flag)
        self._fill(scene, window, [(at, found)], p, False)
        return found

    @abstractmethod
    def _fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None: ...


class K012(KernelKind):
    """LSA SAF's own input: the kernels, errors and flags of three channels."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        refuse_bands(scene, choice)
        if choice.scale or choice.offset:
            raise FileError(scene.name, "states its own scale; leave out --scale and --offset")
        self._names = {(k, b): (f"C{b + 1}/K{k}", f"C{b + 1}/C{k}{k}") for k, b in _K012_NEEDED}
        values, errors = zip(*self._names.values(), strict=True)
        self.layers = [*values, *errors, *K012_FLAGS]
        absent = {name: self._file_of(name) for name in self.layers if name not in scene.layers}
        for file in scene.files:
            if lost := [name for name, part in absent.items() if part == file.info.part]:
                raise FileError(file.path, f"lacks the dataset {lost[0][3:]}")
        refuse_absent(scene, [f"AL-{part}" for part in absent.values()])

    @staticmethod
    def _file_of(layer: str) -> str:
        channel, _, dataset = layer.partition("/")
        return f"{channel}-CK" if dataset.startswith("C") else f"{channel}-K012"

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> tuple[np.ndarray, None]:
        return brdf.merge_flags([scene.read(name, window).astype(np.uint8, copy=False) for name in K012_FLAGS]), None

    def _fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None:
        unread = np.s_[1:] if k0_only else np.s_[1:, brdf.SWIR]
        for _, each in groups:
            each.k[unread] = each.error[unread] = 0
        for where, (value, error) in self._names.items():
            if where[0] == 0 or not k0_only:
                values, errors = scene.read(value, window).ravel(), scene.read(error, window).ravel()
                for at, each in groups:
                    gather(values, at, scene.layers[value].packing, each.k[where])
                    gather(errors, at, scene.layers[error].packing, each.error[where])
        for _, each in groups:
            np.abs(each.error, out=each.error)  # CK files store sign(C)·√|C|


class PlainKernels(KernelKind, Unflagged):
    """MCD43, a delivery of reflectance, or any three bands: an input without errors and without a BRDF flag."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        self._has_kernels = is_mcd43a1(scene)
        if self._has_kernels or is_mcd43a4(scene):
            self._take_mcd43(scene, choice)
        else:
            self._take_bands(scene, choice)
        self.layers = [*self._names.values(), *self._quality.found]

    def _take_mcd43(self, scene: Scene, choice: BandChoice) -> None:
        refuse_bands(scene, choice)
        stems = [f"Nadir_Reflectance_Band{n}" for n in MODIS_TRIPLE]
        self._names = {(0, band): name for band, name in enumerate(stems)}
        if self._has_kernels:
            stems = [f"BRDF_Albedo_Parameters_Band{n}" for n in MODIS_TRIPLE]
            self._names = {(k, b): f"{stems[b]}/{MODIS_TERMS[k]}" for k in range(3) for b in range(3)}
        refuse_absent(scene, [name.partition("/")[0] for name in self._names.values() if name not in scene.layers])
        self._leading, usual = [self._names[0, band] for band in range(3)], 1e-3 if self._has_kernels else 1e-4
        self._packings = mcd43_packings(scene, list(self._names.values()), self._leading, choice, usual)
        self._quality, self._is_modis = QualityLayers(scene, masks.MCD43), True
        self._notes = self._quality.notes(is_known_product=True)

    def _take_bands(self, scene: Scene, choice: BandChoice) -> None:
        delivery = deliveries.delivery_of(scene.layers)
        refuse_top_of_atmosphere(scene, choice, delivery)
        self._leading = bands = chosen_bands(scene, choice, delivery)
        self._names = {(0, band): name for band, name in enumerate(bands)}
        packings, self._notes = chosen_packings(scene, bands, choice, delivery)
        self._packings = up_to_brightest(packings)
        self._quality = QualityLayers(scene, delivery.masks if delivery else masks.UNMISTAKABLE)
        self._is_modis = bool(delivery and delivery.sensor == "modis")
        if choice.scale or choice.offset is not None:
            red = self._packings[bands[0]]
            self._notes.append(f"as chosen, the retrieval uses scale {red.scale:g} and offset {red.offset:g}")
        self._notes += [f"red, NIR and SWIR are {', '.join(bands)}", *self._quality.notes(delivery is not None)]

    def notes(self, p: ParameterSet) -> list[str]:
        notes = [brdf.note_assumed(p), brdf.NOTE_MODIS_KERNELS if self._has_kernels else brdf.NOTE_REFLECTANCE]
        if self._is_modis:
            notes.append(brdf.NOTE_MODIS_BANDS)
        return notes + self._notes

    def _fill(self, scene: Scene, window: Window, groups: _Groups, p: ParameterSet, k0_only: bool) -> None:
        unread = np.s_[1:] if k0_only else np.s_[1:, brdf.SWIR]
        for _, each in groups:
            each.error[:] = brdf.assumed_errors(p)
            each.k[1:] = each.error[unread] = 0
        for where, name in self._names.items():
            raw = scene.read(name, window).ravel()
            for at, each in groups:
                gather(raw, at, self._packings[name], each.k[where])
        for _, each in groups:
            if self._has_kernels:
                each.k = brdf.from_modis_kernels(each.k)
            if self._is_modis:
                each.k = brdf.to_seviri(each.k)

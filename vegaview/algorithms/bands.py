"""Which layers of a scene are the retrieval's input, and how to read them as Roujean kernels."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.brdf import BANDS, Brdf
from vegaview.algorithms.compiled import COUNTS, kernels
from vegaview.algorithms.specs import ParameterSet
from vegaview.base import times
from vegaview.base.errors import FileError, VegaviewError
from vegaview.grid.window import Window
from vegaview.product import flags
from vegaview.product.packing import Packing
from vegaview.series.scene import ArrayScene, Scene

_MODIS_BANDS = (1, 2, 6)
_USUAL_NAMES = (("red", "nir|nir08", "swir|swir_?1|swir16"), ("b0?4", "b0?8|b8a", "b11"))
_NEEDED = [(kernel, band) for kernel in range(3) for band in range(3) if kernel == 0 or band != brdf.SWIR]


@dataclass(frozen=True)
class BandChoice:
    """For rasters that do not say which layers are red, NIR and SWIR, or how they are scaled."""

    red: str | None = None
    nir: str | None = None
    swir: str | None = None
    scale: float | None = None
    offset: float | None = None


class NeedsChoice(VegaviewError):
    """The user must name the bands or the scale."""


class MissingChannel(FileError):
    """A date lacks one of its input files."""


def guess_bands(names: list[str]) -> list[str] | None:
    for patterns in _USUAL_NAMES:
        found = [[n for n in sorted(names) if re.search(rf"(?i)(?<![a-z0-9])({p})(?![a-z0-9])", n)] for p in patterns]
        if all(found) and len(found[0]) == len(found[2]) == 1:
            return [each[0] for each in found]
    return None


class Input:
    """A scene as the retrieval sees it. `values` and `errors` name a layer for each (kernel, band) that it has."""

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        self.scene = scene
        self.errors: dict[tuple[int, int], str] = {}
        self._packings: dict[str, Packing] = {}
        names = list(scene.layers)
        self.native = any(re.fullmatch(r"C[123]/(K0|C00)", name) for name in names)
        self._modis_kernels = any(name.startswith("BRDF_Albedo_Parameters") for name in names)
        self._modis = self._modis_kernels or any(name.startswith("Nadir_Reflectance_Band") for name in names)
        if (self.native or self._modis) and any((choice.red, choice.nir, choice.swir)):
            raise self._fail("names its own bands; leave out --red, --nir and --swir")
        if self.native and (choice.scale or choice.offset):
            raise self._fail("states its own scale; leave out --scale and --offset")
        if self.native:
            self.values = {(k, b): f"C{b + 1}/K{k}" for k, b in _NEEDED}
            self.errors = {(k, b): f"C{b + 1}/C{k}{k}" for k, b in _NEEDED}
        elif self._modis_kernels:
            terms = list(enumerate(("iso", "vol", "geo")))
            self.values = {
                (k, b): f"BRDF_Albedo_Parameters_Band{n}/{t}" for k, t in terms for b, n in enumerate(_MODIS_BANDS)
            }
        elif self._modis:
            self.values = {(0, b): f"Nadir_Reflectance_Band{n}" for b, n in enumerate(_MODIS_BANDS)}
        else:
            self.values = {(0, b): name for b, name in enumerate(self._chosen(choice, names))}
        self._check()
        for name in (*self.values.values(), *self.errors.values()):
            self._packings[name] = self._packing(name, choice)

    def notes(self, p: ParameterSet) -> list[str]:
        """What had to be assumed or converted."""
        notes = [] if self.native else [brdf.note_assumed(p)]
        if self._modis_kernels:
            notes.append(brdf.NOTE_MODIS_KERNELS)
        if self._modis:
            notes.append(brdf.NOTE_MODIS_BANDS)
        if len(self.values) == len(BANDS):
            notes.append(brdf.NOTE_REFLECTANCE)
        return notes

    def cut(self, window: Window, step: int = 1) -> "Input":
        """The same input for every step-th pixel of a window, read into memory."""
        scene, held = self.scene, copy.copy(self)
        fields = [(scene.layers[name], scene.read(name, window, step)) for name in self.layers]
        held.scene = ArrayScene(scene.grid.cut(window, step), scene.time, fields, scene.simulated)
        return held

    def _fail(self, cause: str) -> FileError:
        return FileError(self.scene.name, cause)

    def _chosen(self, choice: BandChoice, names: list[str]) -> list[str]:
        guessed = guess_bands(names) or [""] * 3
        chosen = []
        for band, guess in zip(BANDS, guessed, strict=True):
            wanted = getattr(choice, band) or guess
            by_file = [
                n for file in self.scene.files if file.path.name == wanted.rpartition("/")[2] for n in file.info.layers
            ]
            fits = (
                [n for n in names if n in (wanted, f"band{wanted}")]
                or by_file
                or [n for n in names if wanted.lower() in n.lower()]
            )
            if len(fits) != 1 or not wanted:
                cause = (
                    f"no single layer fits '{wanted}'"
                    if wanted
                    else "it does not say which layers are red, NIR and SWIR"
                )
                raise NeedsChoice(
                    f"{self._fail(cause)}; choose with --red, --nir and --swir among {', '.join(names[:20])}"
                )
            chosen.append(fits[0])
        return chosen

    def _check(self) -> None:
        absent = [name for name in self.layers if name not in self.scene.layers]
        for file in self.scene.files if self.native else ():
            if lost := [
                name for name in absent if f"{name[:2]}-{'CK' if name[3] == 'C' else 'K012'}" == file.info.part
            ]:
                raise FileError(file.path, f"lacks the dataset {lost[0][3:]}")
        if self.native:
            absent = [f"AL-{name[:2]}-{'CK' if name[3] == 'C' else 'K012'}" for name in absent]
        if absent:
            lacking = ", ".join(sorted({name.partition("/")[0] for name in absent}))
            cause = f"a channel is missing: {times.label(self.scene.time)} has no {lacking} on this grid"
            raise MissingChannel(self._fail(cause).path, cause)

    def _packing(self, name: str, choice: BandChoice) -> Packing:
        layer = self.scene.layers[name]
        packing = layer.packing
        if self.native:
            return packing
        if self._modis and not packing.declared and layer.dtype.kind != "f":
            packing = replace(packing, scale=1e-3 if self._modis_kernels else 1e-4, fills=(32767,), declared=True)
        offset = packing.offset if choice.offset is None else choice.offset
        given = replace(packing, scale=choice.scale or packing.scale, offset=offset)
        if choice.scale or not packing.declared:
            whole = self.scene.grid.whole
            seen = given.decode(self.scene.read(name, whole, whole.step_for(10_000)))
            unscaled = layer.dtype.kind != "f" and not choice.scale
            if unscaled or (seen > 1.2).sum() > (np.abs(seen) <= 1.2).sum():
                how = f"times {choice.scale:g}" if choice.scale else "is stored without a scale, and"
                cause = f"{name} {how} is not reflectance from 0 to 1"
                raise NeedsChoice(f"{self._fail(cause)}; give the factor with --scale, such as --scale 0.0001")
        return replace(given, high=min(given.high or np.inf, (brdf.BRIGHTEST - offset) / given.scale))

    def flags(self, window: Window, is_water: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The BRDF flag. Inputs without one are land, except where they have no data and the land cover is water."""
        if self.native:
            channels = [self.scene.read(f"C{n}/Q-Flag", window).astype(np.uint8, copy=False) for n in (1, 2, 3)]
            return brdf.merge_flags(channels)
        names = [self.values[0, band] for band in range(3)]
        raw = [self.scene.read(name, window) for name in names]
        seen = np.any([self._packings[name].valid(data) for name, data in zip(names, raw, strict=True)], axis=0)
        seen &= ~((raw[0] == raw[1]) & (raw[1] == raw[2]) & ((raw[0] <= 0) | (raw[0] >= 32767)))  # an undeclared fill
        flag = np.where(seen, np.uint8(flags.LAND | flags.OBSERVED), np.uint8(flags.LAND | flags.FAILURE))
        empty = np.flatnonzero(~seen)
        flag.ravel()[empty[is_water(empty)]] = flags.OCEAN
        return flag

    @property
    def layers(self) -> list[str]:
        return [*self.values.values(), *self.errors.values(), *(f"C{n}/Q-Flag" for n in (1, 2, 3) if self.native)]

    def read(
        self, window: Window, groups: list[np.ndarray], flag: np.ndarray, p: ParameterSet, k0_only: bool = False
    ) -> list[Brdf]:
        """Each group of pixels (flat uint32 positions in the window) as a Brdf. SWIR's k1 and k2 are not needed."""
        blocks = [np.empty((2, 3, 3, len(at)), np.float32) for at in groups]
        found = [Brdf(both[0], both[1], flag.ravel().take(at)) for both, at in zip(blocks, groups, strict=True)]
        for each in found:
            each.k[1:, brdf.SWIR if self.native and not k0_only else slice(None)] = 0
            if not self.native:
                each.error[:] = brdf.assumed_errors(p)
            each.error[1:, slice(None) if k0_only else brdf.SWIR] = 0
        for names, part in ((self.values, "k"), (self.errors, "error")):
            for where, name in names.items():
                if k0_only and self.native and where[0]:
                    continue
                raw = self.scene.read(name, window).ravel()
                for at, each in zip(groups, found, strict=True):
                    _gather(raw, at, self._packings[name], getattr(each, part)[where])
        for each in found if self.native else ():
            np.abs(each.error, out=each.error)  # CK files store sign(C)·√|C|
        for each in found if self._modis else ():
            each.k = brdf.to_seviri(brdf.from_modis_kernels(each.k) if self._modis_kernels else each.k)
        return found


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

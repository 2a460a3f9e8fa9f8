"""Rasters of broadband albedo: MCD43A3, LSA SAF's albedo, or any with layers named bhr_vis and bhr_nir."""

from dataclasses import replace

import numpy as np

from vegaview.algorithms.band_choice import BandChoice, chosen_packings
from vegaview.algorithms.observations import Albedo, AlbedoParameters
from vegaview.algorithms.quality_layers import IsWater, QualityLayers
from vegaview.algorithms.reading import conversions
from vegaview.algorithms.reading.layer_reading import Screened, Unflagged, mcd43_packings, refuse_bands, values_of
from vegaview.algorithms.reading.weight_layers import BROAD, backup_inversions
from vegaview.algorithms.specs import ParameterSet
from vegaview.grid.window import Window
from vegaview.io.conventions import roles
from vegaview.product import masks
from vegaview.product.deliveries import layers_like
from vegaview.series.scene import Scene

_WHITE_SKY = ("(?:WSA|BHR).vis|AL.VI.BH|AL.BH.VI", "(?:WSA|BHR).nir|AL.NI.BH|AL.BH.NI")
_BLACK_SKY = ("AL.VI.DH", "AL.NI.DH")
_SHORTWAVE = ("AL.BB.BH", "AL.BB.DH")
_SNOW = replace(masks.MCD43_SNOW, pattern="Snow_BRDF_Albedo|snow")


def _named(scene: Scene, patterns: tuple[str, str]) -> list[str]:
    values = [name for name in scene.layers if not (roles.is_error(name) or roles.is_flag(name))]
    found = [name for pattern in patterns for name in layers_like(pattern, values)[:1]]
    return found if len(found) == len(patterns) else []


def albedo_names(scene: Scene) -> list[str]:
    """The layers of visible and near-infrared albedo; empty where a scene has none."""
    return _named(scene, _WHITE_SKY) or _named(scene, _BLACK_SKY)


class AlbedoLayers(Unflagged):
    """LSA SAF's albedo from SEVIRI has the two broad bands under a black sky only, and so needs a conversion."""

    _keeps_snow = True

    def __init__(self, scene: Scene, choice: BandChoice) -> None:
        refuse_bands(scene, choice)
        self._leading, self._is_black = albedo_names(scene), not _named(scene, _WHITE_SKY)
        self._shortwave = _named(scene, _SHORTWAVE) if self._is_black else []
        names = self._leading + self._shortwave
        if layers_like("Albedo_WSA", names):
            self._packings = mcd43_packings(scene, names, names, choice, 1e-3)
        else:
            self._packings = chosen_packings(scene, names, choice, None)[0]
        self._quality = QualityLayers(scene, [_SNOW, *map(masks.mandatory_quality, BROAD)])
        is_lsasaf = bool(layers_like("AL.VI", names))
        self._flag = layers_like("Q.Flag|quality_flag", scene.layers)[:1] if is_lsasaf else []
        self._knows_snow = bool(self._flag) or _SNOW in self._quality.found.values()
        self.layers = [*names, *self._flag, *self._quality.found]

    def notes(self, p: ParameterSet) -> list[str]:
        notes = [f"visible and near-infrared albedo are {' and '.join(self._leading)}"]
        if self._is_black:
            how = f"scaled by {' over '.join(self._shortwave)}" if self._shortwave else "taken as they are"
            notes.append(f"these are black-sky albedos, and are {how} to stand for white-sky ones")
        notes.append(conversions.note_albedo_errors(AlbedoParameters.like(p)))
        return notes if self._knows_snow else [*notes, conversions.NOTE_SNOW]

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> Screened:
        if self._flag:
            return np.nan_to_num(scene.read(self._flag[0], window)).astype(np.uint8), None
        return super().screened(scene, window, is_water)

    def observe(self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet) -> Albedo:
        value = values_of(scene, window, at, self._leading, self._packings)
        if self._shortwave:
            white, black = values_of(scene, window, at, self._shortwave, self._packings)
            value *= white / np.where(black > 0, black, np.nan)
        flag = flag if self._knows_snow else conversions.with_likely_snow(value, flag)
        is_backup = backup_inversions(scene, window, at, self._quality)
        return conversions.albedo_of(value, flag, AlbedoParameters.like(p), is_backup)

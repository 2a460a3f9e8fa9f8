"""Rasters of BRDF kernels, as reflectance at an algorithm's geometries or as albedo."""

import numpy as np

from vegaview.algorithms import brdf
from vegaview.algorithms.band_choice import BandChoice
from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.observations import OVERHEAD, Albedo, AlbedoParameters, Reflectance
from vegaview.algorithms.optics.sensors import SENSORS, Band
from vegaview.algorithms.quality_layers import IsWater, QualityLayers
from vegaview.algorithms.reading import conversions
from vegaview.algorithms.reading.conversions import Weights
from vegaview.algorithms.reading.kernel_layers import K012, K012_FLAGS, MODIS_TERMS, MODIS_TRIPLE
from vegaview.algorithms.reading.layer_reading import (
    Kind,
    Screened,
    Unflagged,
    mcd43_packings,
    refuse_absent,
    refuse_bands,
    values_of,
)
from vegaview.algorithms.reading.needs import Needs, note_bands
from vegaview.algorithms.specs import ParameterSet
from vegaview.grid.window import Window
from vegaview.product import masks
from vegaview.series.scene import Scene

BROAD = ("vis", "nir")


class K012Weights(Kind):
    """LSA SAF's K012 and CK files. Only the layers that the algorithm's geometries need are read."""

    def __init__(self, scene: Scene, choice: BandChoice, needs: Needs) -> None:
        self._needs, self._native, triple = needs, K012(scene, choice), SENSORS["seviri"].triple
        self._bands = needs.chosen(scene.name, needs.sensor_for(scene.name, "seviri"), triple, triple)
        kernels = range(1 if needs.reads == "reflectance" and needs.geometries == (OVERHEAD,) else 3)
        self._values = [f"{band}/K{k}" for k in kernels for band in triple]
        self._errors = [f"{band}/C{k}{k}" for k in kernels for band in triple] if needs.reads == "reflectance" else []
        self.layers = [*self._values, *self._errors, *K012_FLAGS]
        refuse_absent(scene, [name for name in self.layers if name not in scene.layers])

    def notes(self, p: ParameterSet) -> list[str]:
        if self._needs.reads == "albedo":
            return [conversions.NOTE_BROADBAND, conversions.note_albedo_errors(AlbedoParameters.like(p))]
        return [conversions.note_geometries(self._needs.geometries)]

    def screened(self, scene: Scene, window: Window, is_water: IsWater) -> Screened:
        return self._native.screened(scene, window, is_water)

    def observe(
        self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet
    ) -> Reflectance | Albedo:
        k = values_of(scene, window, at, self._values, {}).reshape(-1, 3, len(at))
        if self._needs.reads == "albedo":
            return conversions.albedo_of(Weights(k, k, False).broadband("seviri"), flag, AlbedoParameters.like(p))
        error = values_of(scene, window, at, self._errors, {}).reshape(k.shape)
        np.abs(error, out=error)  # CK files store sign(C)·√|C|
        return Weights(k, error, False).reflectance(self._needs.geometries, "seviri", self._bands, flag)


def backup_inversions(scene: Scene, window: Window, at: np.ndarray, quality: QualityLayers) -> np.ndarray | None:
    """Where MODIS had too few observations for a full inversion; None where no layer says."""
    names = [name for name, mask in quality.found.items() if mask.title != masks.MCD43_SNOW.title]
    return np.any([scene.read(name, window).ravel()[at] == 1 for name in names], axis=0) if names else None


class ModisWeights(Unflagged):
    """MCD43A1, in any of its seven bands. Albedo comes from its broad bands where it has them."""

    def __init__(self, scene: Scene, choice: BandChoice, needs: Needs) -> None:
        refuse_bands(scene, choice)
        self._needs, self._keeps_snow, modis = needs, needs.snow, SENSORS[needs.sensor_for(scene.name, "modis")]

        def layers(band: str) -> list[str]:
            return [f"BRDF_Albedo_Parameters_{band.replace('B', 'Band')}/{term}" for term in MODIS_TERMS]

        held = [name for name in (*(b.name for b in modis.bands), *BROAD) if set(layers(name)) <= set(scene.layers)]
        self._is_broad = needs.reads == "albedo" and set(BROAD) <= set(held)
        self._bands: tuple[Band, ...] = ()
        if not self._is_broad:
            wanted = needs._replace(bands=BANDS) if needs.reads == "albedo" else needs
            self._bands = wanted.chosen(scene.name, "modis", modis.triple, held)
        names = [band.name for band in self._bands] or BROAD
        self._names = [layers(band)[kernel] for kernel in range(3) for band in names]
        self._leading = self._names[: min(len(names), 3)]
        self._packings = mcd43_packings(scene, self._names, self._leading, choice, 1e-3)
        graded = BROAD if self._is_broad else [n for n in MODIS_TRIPLE if f"B{n}" in names]
        self._quality = QualityLayers(scene, [masks.MCD43_SNOW, *map(masks.mandatory_quality, graded)])
        self.layers = [*self._names, *self._quality.found]

    @property
    def _knows_snow(self) -> bool:
        return masks.MCD43_SNOW in self._quality.found.values()

    def notes(self, p: ParameterSet) -> list[str]:
        if self._needs.reads == "reflectance":
            geometries = conversions.note_geometries(self._needs.geometries)
            notes = [note_bands("modis", self._bands, False), geometries, brdf.note_assumed(p)]
            return notes + self._quality.notes(is_known_product=True)
        origin = "the albedo is integrated from the broadband BRDF" if self._is_broad else conversions.NOTE_BROADBAND
        notes = [origin, conversions.note_albedo_errors(AlbedoParameters.like(p))]
        return notes if self._knows_snow else [*notes, conversions.NOTE_SNOW]

    def observe(
        self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet
    ) -> Reflectance | Albedo:
        k = values_of(scene, window, at, self._names, self._packings).reshape(3, -1, len(at))
        weights = Weights(k, np.broadcast_to(brdf.assumed_errors(p).astype(np.float32), k.shape), True)
        if self._needs.reads == "reflectance":
            return weights.reflectance(self._needs.geometries, "modis", self._bands, flag)
        value = weights.white_sky() if self._is_broad else weights.broadband("modis")
        flag = flag if self._knows_snow else conversions.with_likely_snow(value, flag)
        is_backup = backup_inversions(scene, window, at, self._quality)
        return conversions.albedo_of(value, flag, AlbedoParameters.like(p), is_backup)

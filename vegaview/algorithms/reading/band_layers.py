"""Rasters of reflectance, with all the bands and angles that they have."""

import numpy as np

from vegaview.algorithms.band_choice import (
    BandChoice,
    chosen_bands,
    chosen_packings,
    red_and_nir,
    refuse_top_of_atmosphere,
)
from vegaview.algorithms.observations import Reflectance, ReflectanceParameters
from vegaview.algorithms.optics.sensors import SENSORS, Band
from vegaview.algorithms.quality_layers import QualityLayers
from vegaview.algorithms.reading.angle_layers import SceneAngles
from vegaview.algorithms.reading.kernel_layers import MODIS_TRIPLE
from vegaview.algorithms.reading.layer_reading import (
    Unflagged,
    mcd43_packings,
    refuse_bands,
    up_to_brightest,
    values_of,
)
from vegaview.algorithms.reading.needs import AUTO_SENSOR, USUAL_SENSOR, Needs, note_assumed_error, note_bands
from vegaview.algorithms.reading.sun_and_view import OVERPASS, usual
from vegaview.algorithms.specs import ParameterSet
from vegaview.grid.window import Window
from vegaview.io.conventions import roles
from vegaview.product import deliveries, masks
from vegaview.product.deliveries import Delivery, layers_like
from vegaview.series.scene import Scene


class _Bands(Unflagged):
    """A layer for each of some bands of one sensor. A layer such as B04_err gives a band's errors."""

    _sensor: str
    _triple: tuple[str, ...]
    _bands: tuple[Band, ...]
    _names: list[str]
    _angles: SceneAngles | None
    _notes: list[str]

    def _complete(self, scene: Scene, needs: Needs, solar_hour: float | None) -> None:
        self._angles = SceneAngles(scene, solar_hour) if needs.angles else None
        self._keeps_snow, self._leading = needs.snow, self._names[:3]
        self._errors = {at: f"{name}_err" for at, name in enumerate(self._names) if f"{name}_err" in scene.layers}
        angles = self._angles.layers if self._angles else []
        self.layers = [*self._names, *self._errors.values(), *angles, *self._quality.found]

    def notes(self, p: ParameterSet) -> list[str]:
        errors = [note_assumed_error(p)] if len(self._errors) < len(self._names) else []
        angles = self._angles.notes(ReflectanceParameters.like(p)) if self._angles else []
        return [*self._notes, *angles, *errors]

    def observe(self, scene: Scene, window: Window, at: np.ndarray, flag: np.ndarray, p: ParameterSet) -> Reflectance:
        value = values_of(scene, window, at, self._names, self._packings)
        error = np.full_like(value, p.assumed_k0_error)
        for band, name in self._errors.items():
            given = np.abs(values_of(scene, window, at, [name], {})[0])
            if not scene.layers[name].packing.declared:  # then it is in the counts of its band
                given *= self._packings[self._names[band]].scale
            np.copyto(error[band], given, where=~np.isnan(given))
        angles = usual(len(at), np.float32)
        if self._angles:
            angles = self._angles.read(scene, window, at, ReflectanceParameters.like(p))
        days = np.broadcast_to(np.float32(0), (1, len(at)))
        return Reflectance(
            self._sensor, self._bands, value[None], error[None], angles[None], days, flag, triple=self._triple
        )


class NadirLayers(_Bands):
    """MCD43A4, whose reflectance is that of a view straight down at local noon."""

    def __init__(self, scene: Scene, choice: BandChoice, needs: Needs) -> None:
        refuse_bands(scene, choice)
        self._sensor, modis = needs.sensor_for(scene.name, "modis"), SENSORS["modis"]
        layers = {band.name: f"Nadir_Reflectance_Band{band.name[1]}" for band in modis.bands}
        held = [band for band, name in layers.items() if name in scene.layers]
        self._triple, self._bands = modis.triple, needs.chosen(scene.name, "modis", modis.triple, held)
        self._names = [layers[band.name] for band in self._bands]
        self._packings = mcd43_packings(scene, self._names, self._names[:3], choice, 1e-4)
        graded = [n for n in MODIS_TRIPLE if f"B{n}" in held]
        self._quality = QualityLayers(scene, [masks.MCD43_SNOW, *map(masks.mandatory_quality, graded)])
        self._notes = [note_bands("modis", self._bands, False), *self._quality.notes(is_known_product=True)]
        self._complete(scene, needs, 12)


class BandLayers(_Bands):
    """A delivery of reflectance, or any rasters of red, NIR and SWIR with the other bands that their names show."""

    def __init__(self, scene: Scene, choice: BandChoice, needs: Needs) -> None:
        delivery = deliveries.delivery_of(scene.layers)
        refuse_top_of_atmosphere(scene, choice, delivery)
        pair = None if "swir" in needs.bands else red_and_nir(scene, choice, delivery)
        leading = pair or chosen_bands(scene, choice, delivery)
        stated = _sensor_of(scene, leading, needs, delivery)
        self._sensor = stated or USUAL_SENSOR
        layers = _sensor_layers(scene, stated, delivery) if stated else {}
        if "B8A" in layers and leading[1] == layers.get("B8") and not choice.nir:
            leading[1] = layers["B8A"]  # it is narrower, and free of water vapour
        own, triple = {name: band for band, name in layers.items()}, SENSORS[self._sensor].triple
        self._triple = (
            *(own.get(name, band) for name, band in zip(leading, triple, strict=False)),
            *triple[len(leading) :],
        )
        layers |= dict(zip(self._triple, leading, strict=False))
        self._bands = needs.chosen(scene.name, self._sensor, self._triple, layers)
        self._names = [layers[band.name] for band in self._bands]
        packings, notes = chosen_packings(scene, self._names, choice, delivery)
        self._packings = up_to_brightest(packings)
        self._quality = QualityLayers(scene, delivery.masks if delivery else masks.UNMISTAKABLE)
        has_clock = bool(delivery and not scene.period and (scene.time.hour or scene.time.minute))
        self._notes = [note_bands(self._sensor, self._bands, stated is None), *notes]
        if stated is None:
            self._notes.append(f"red, NIR and SWIR are {', '.join(leading)}")
        self._notes += self._quality.notes(delivery is not None)
        self._complete(scene, needs, None if has_clock else OVERPASS)


def _sensor_of(scene: Scene, leading: list[str], needs: Needs, delivery: Delivery | None) -> str | None:
    """That of the delivery, of the user, or of the layers' names; None where nothing tells."""
    if delivery:
        return needs.sensor_for(scene.name, delivery.sensor)
    if needs.sensor != AUTO_SENSOR:
        return needs.sensor
    return "sentinel-2" if layers_like("B0?4", leading[:1]) and layers_like("B0?8|B8A", leading[1:2]) else None


def _sensor_layers(scene: Scene, sensor: str, delivery: Delivery | None) -> dict[str, str]:
    """The layer of each of a sensor's bands that the scene has, by the band's name."""
    names = [name for name, layer in scene.layers.items() if not (layer.scheme or roles.is_error(name))]
    names = layers_like(delivery.bands, names) if delivery else names
    patterns = {band.name: band.name.replace("B", "B0?") for band in SENSORS[sensor].bands}
    return {band: name for band, pattern in patterns.items() for name in layers_like(pattern, names)[:1]}

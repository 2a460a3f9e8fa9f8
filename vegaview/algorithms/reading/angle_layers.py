"""The angles of a scene's pixels: from its layers, or else from its date and their places."""

from dataclasses import replace

import numpy as np

from vegaview.algorithms.observations import ReflectanceParameters
from vegaview.algorithms.reading import sun_and_view
from vegaview.algorithms.reading.layer_reading import values_of
from vegaview.base import times
from vegaview.grid.window import Window
from vegaview.product.deliveries import layers_like
from vegaview.series.scene import Scene

_PATTERNS = {
    "sza": "SZA|szen|Solar.?Zenith|sunZenithAngles|sun_zenith",
    "vza": "VZA|vzen|Sensor.?Zenith|viewZenithMean|view_zenith",
    "raa": "RAA|raz|Relative.?Azimuth",
    "saa": "SAA|Solar.?Azimuth|sunAzimuthAngles|sun_azimuth",
    "vaa": "VAA|Sensor.?Azimuth|viewAzimuthMean|view_azimuth",
}
_SAMPLE = 2500


class SceneAngles:
    """`hour` is the local solar time at which the sun is assumed; None takes the scene's own time as UTC."""

    def __init__(self, scene: Scene, hour: float | None) -> None:
        self._names = {role: name for role, like in _PATTERNS.items() for name in layers_like(like, scene.layers)[:1]}
        if "raa" in self._names or not {"saa", "vaa"} <= set(self._names):
            self._names = {role: name for role, name in self._names.items() if role not in ("saa", "vaa")}
        self.layers, self._hour, self._time = list(self._names.values()), hour, scene.centre
        self._packings = {name: scene.layers[name].packing for name in self.layers}
        bare = [name for name in self.layers if self._packings[name].scale == 1]
        if bare and self._holds_hundredths(scene, bare[0]):
            self._packings |= {name: replace(self._packings[name], scale=0.01) for name in bare}

    def _holds_hundredths(self, scene: Scene, name: str) -> bool:
        """MODIS, VIIRS and HLS store hundredths of a degree, and copies of them often lose the scale."""
        whole = scene.grid.whole
        values = self._packings[name].decode(scene.read(name, whole, whole.step_for(_SAMPLE)))
        return bool((np.abs(values) > 360).sum() > (np.abs(values) <= 360).sum() / 2)

    def notes(self, p: ReflectanceParameters) -> list[str]:
        """Which layers give the angles, and which angles are assumed."""
        names = self._names
        missing = "sza" not in names, "vza" not in names, "raa" not in names and "saa" not in names
        when = f"at {self._time:%H:%M} UTC"
        if self._hour is not None:
            when = f"at {int(self._hour)}:{60 * (self._hour % 1):02.0f} solar time"
        assumed = sun_and_view.note_angles(missing, p, None if self._time == times.UNDATED else when)
        return [f"the angles are {', '.join(self.layers)}", *assumed] if self.layers else assumed

    def _sun(self, scene: Scene, window: Window, at: np.ndarray) -> np.ndarray | float:
        if self._time == times.UNDATED:
            return np.nan
        lon, lat = scene.grid.centres_of(window, *np.divmod(at, window.width))
        hours = self._time.hour + self._time.minute / 60 + lon / 15 if self._hour is None else self._hour
        return sun_and_view.sun_zenith(lat, self._time.timetuple().tm_yday, hours)

    def read(self, scene: Scene, window: Window, at: np.ndarray, p: ReflectanceParameters) -> np.ndarray:
        """Sun zenith, view zenith and relative azimuth as float32 (3, N), in degrees."""
        given = dict(zip(self._names, values_of(scene, window, at, self.layers, self._packings), strict=True))
        if "saa" in given:
            given["raa"] = given["vaa"] - given["saa"]
        angles = np.array([given.get(role, np.full(len(at), np.nan, np.float32)) for role in ("sza", "vza", "raa")])
        angles[:2][np.abs(angles[:2]) > 90] = np.nan  # an undeclared fill
        is_needed = p.assumed_sza is None and np.isnan(angles[0]).any()
        return sun_and_view.completed(angles, self._sun(scene, window, at) if is_needed else np.nan, p)

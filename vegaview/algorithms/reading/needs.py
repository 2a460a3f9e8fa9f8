"""What an algorithm asks of its input, as plain data."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from vegaview.algorithms.brdf import BANDS
from vegaview.algorithms.observations import OVERHEAD, Geometry, ReflectanceParameters
from vegaview.algorithms.optics.sensors import SENSORS, Band
from vegaview.algorithms.protocol import AlbedoAlgorithm, Algorithm, ReflectanceAlgorithm
from vegaview.algorithms.specs import ParameterSet
from vegaview.base.errors import FileError

AUTO_SENSOR = "auto"
USUAL_SENSOR = "sentinel-2"
"""The sensor of bands that are only called red, NIR and SWIR."""


class Needs(NamedTuple):
    """All that decides which layers or columns are read, and how. The defaults are those of versions 2.1 and 3.0."""

    reads: str = "kernels"
    bands: tuple[str, ...] = BANDS
    more_bands: bool = False
    snow: bool = False
    """Whether pixels with snow are retrieved."""
    geometries: tuple[Geometry, ...] = (OVERHEAD,)
    sensor: str = AUTO_SENSOR
    window_days: float = 0
    angles: bool = True

    def chosen(self, where: object, sensor: str, triple: Sequence[str], held: Collection[str]) -> tuple[Band, ...]:
        """Which of the bands that an input holds are read, in their order. Raises FileError where it lacks some.

        `triple` and `held` are the sensor's names of red, NIR and SWIR, and of the bands that are there.
        """
        known, roles = SENSORS[sensor], dict(zip(BANDS, triple, strict=True))
        if lacking := [name for name in self.bands if roles.get(name, name) not in held]:
            raise FileError(str(where), f"lacks the band {', '.join(lacking)}, which this algorithm needs")
        wanted = [band.name for band in known.bands if self.more_bands or band.name in self.bands]
        names = [name for name in dict.fromkeys([*triple, *wanted]) if name in held]
        if not self.bands and len(names) < 2:
            raise FileError(str(where), "has fewer than the two bands that this algorithm needs")
        return tuple(map(known.band, names))

    def sensor_for(self, where: object, stated: str) -> str:
        """The sensor of an input that states its own. Raises FileError where the user has named another."""
        if self.sensor not in (AUTO_SENSOR, stated):
            raise FileError(str(where), f"holds bands of {stated}, but the parameter 'sensor' says {self.sensor}")
        return stated


KERNELS = Needs()


def needs_of(algorithm: Algorithm) -> Needs:
    """What an algorithm needs with its present parameters."""
    if isinstance(algorithm, AlbedoAlgorithm):
        return Needs("albedo", (), snow=True)
    if not isinstance(algorithm, ReflectanceAlgorithm):
        return KERNELS
    p = ReflectanceParameters.like(algorithm.parameters)
    return Needs(
        "reflectance",
        algorithm.bands,
        algorithm.more_bands and p.use_bands == "all",
        algorithm.handles_snow,
        tuple(algorithm.geometries),
        p.sensor,
        algorithm.window_days,
        algorithm.uses_angles,
    )


def note_assumed_error(p: ParameterSet) -> str:
    """The note that says which error of reflectance is assumed."""
    return f"errors that the input lacks are assumed: {p.assumed_k0_error:g} in each band"


def note_bands(sensor: str, bands: Sequence[Band], is_assumed: bool) -> str:
    """The note that says which bands are used."""
    names = f"{SENSORS[sensor].title}'s {', '.join(band.name for band in bands)}"
    return f"the bands are taken as {names}; the parameter 'sensor' names another" if is_assumed else f"it uses {names}"

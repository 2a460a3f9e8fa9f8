"""The solar bands of the sensors that vegaview knows, each by its centre and width."""

from typing import NamedTuple

from vegaview.base.errors import VegaviewError


class Band(NamedTuple):
    """A band whose response is taken as flat over its width. Centre and width are in nanometres."""

    name: str
    centre: float
    width: float


class Sensor(NamedTuple):
    """A sensor's bands from 400 to 2500 nm, in the order of their names."""

    title: str
    bands: tuple[Band, ...]
    triple: tuple[str, str, str]
    """The names of the bands that serve as red, NIR and SWIR."""

    def band(self, name: str) -> Band:
        """The band of this name, in any case; "red", "nir" and "swir" mean those of the triple."""
        wanted = dict(zip(("red", "nir", "swir"), self.triple, strict=True)).get(name.lower(), name)
        for band in self.bands:
            if band.name.lower() == wanted.lower():
                return band
        raise VegaviewError(f"{self.title} has no band '{name}', only {', '.join(each.name for each in self.bands)}")

    @property
    def red_nir_swir(self) -> tuple[Band, ...]:
        """The bands of the triple."""
        return tuple(self.band(name) for name in self.triple)


def _sensor(title: str, triple: tuple[str, str, str], **bands: tuple[float, float]) -> Sensor:
    return Sensor(title, tuple(Band(name, *span) for name, span in bands.items()), triple)


# SEVIRI (MSG-2), AVHRR (Metop-B), MODIS and Sentinel-2A have the mean and the variance of their measured responses.
# VIIRS and Landsat have their nominal limits.
SENSORS = {
    "seviri": _sensor("SEVIRI", ("C1", "C2", "C3"), C1=(640.3, 80.7), C2=(808.2, 63.1), C3=(1638.2, 132.6)),
    "avhrr": _sensor("AVHRR", ("ch1", "ch2", "ch3a"), ch1=(634.0, 93.0), ch2=(854.6, 267.3), ch3a=(1607.9, 57.2)),
    "modis": _sensor(
        "MODIS", ("B1", "B2", "B6"),
        B1=(646.3, 50.6), B2=(856.5, 44.9), B3=(465.7, 20.6), B4=(553.7, 21.0), B5=(1242.3, 32.1), B6=(1629.4, 36.6),
        B7=(2114.2, 69.3),
    ),
    "viirs": _sensor(
        "VIIRS", ("I1", "I2", "I3"),
        I1=(640, 80), I2=(865, 39), I3=(1610, 60), M1=(412, 20), M2=(445, 18), M3=(488, 20), M4=(555, 20),
        M5=(672, 20), M7=(865, 39), M8=(1240, 20), M10=(1610, 60), M11=(2250, 50),
    ),
    "sentinel-2": _sensor(
        "Sentinel-2", ("B4", "B8A", "B11"),
        B2=(492.4, 66.1), B3=(559.8, 35.8), B4=(664.6, 31.9), B5=(704.1, 14.6), B6=(740.5, 14.1), B7=(782.8, 20.5),
        B8=(832.8, 115.2), B8A=(864.7, 21.7), B11=(1613.7, 91.0), B12=(2202.4, 176.6),
    ),
    "landsat-oli": _sensor(
        "Landsat 8 and 9", ("B4", "B5", "B6"),
        B1=(443, 16), B2=(482, 60), B3=(561, 57), B4=(655, 37), B5=(865, 28), B6=(1609, 85), B7=(2201, 187),
    ),
    "landsat-tm": _sensor(
        "Landsat 4 to 7", ("B3", "B4", "B5"),
        B1=(485, 70), B2=(560, 80), B3=(660, 60), B4=(835, 130), B5=(1650, 200), B7=(2215, 270),
    ),
}  # fmt: skip


def sensor_named(name: str) -> Sensor:
    """The sensor of a key of SENSORS, in any case."""
    if name.lower() not in SENSORS:
        raise VegaviewError(f"the sensor must be one of {', '.join(SENSORS)}, not {name!r}")
    return SENSORS[name.lower()]

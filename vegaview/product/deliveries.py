"""Surface reflectance as its producers deliver it. A new delivery is a new row of DELIVERIES."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from vegaview.product import masks
from vegaview.product.layers import Layer
from vegaview.product.masks import Mask

Triple = tuple[str, str, str]
"""The words in the names of the red, NIR and SWIR layers."""


@dataclass(frozen=True)
class Delivery:
    """One product of reflectance. Its patterns are regular expressions, and match whole words of a name in any case."""

    title: str
    source: str
    """Empty for MODIS and VIIRS, whose files name their product and collection."""
    name: str
    """Found in the names of its files or folders."""
    bands: str
    """Its layers of reflectance."""
    triples: tuple[Triple, ...]
    """The bands to retrieve from, in order of preference."""
    masks: tuple[Mask, ...]
    scale: float | None = 1e-4
    offset: float = 0.0
    fills: tuple[int, ...] = ()
    others: str = "(?!)"
    """The rest of its layers."""
    signs: tuple[str, ...] = ()
    """Layers that, all together, show a file to be of this product whatever its name."""
    aliases: tuple[tuple[str, str], ...] = ()
    """What archives and converters call its layers, each with the template of the producer's own name."""
    has_baselines: bool = False
    """Its offset depends on Sentinel-2's processing baseline."""
    sensor: str = "sentinel-2"
    """Whose bands it has: a key of `algorithms.optics.sensors.SENSORS`."""
    top_of_atmosphere: bool = False

    @property
    def layers(self) -> str:
        """The pattern of all its layers."""
        return "|".join((*(mask.pattern for mask in self.masks), self.others, self.bands))


BASELINE_OFFSET = -0.1
"""Sentinel-2's counts hold 1000 more from processing baseline 04.00 on."""
BASELINE_DATE = datetime(2022, 1, 25)
"""When that baseline came into use. Earlier dates have it too, if they were reprocessed."""

_MGRS = r"\d\d[C-X][A-Z]{2}"
_SENTINEL_BANDS = ("B0?4", "B0?8", "B11"), ("B0?4", "B8A", "B11")
SENTINEL_2 = Delivery(
    "Sentinel-2 L2A", "ESA",
    rf"MSIL2A|T{_MGRS}_\d{{8}}T\d{{6}}|\d{{8}}T\d{{6}}_T{_MGRS}|S2[A-D]_T?{_MGRS}_\d{{8}}\w*_L2A",
    r"B(?:0?[1-9]|1[012]|8A)", _SENTINEL_BANDS, (masks.SCL, masks.QA60), fills=(0, 65535),
    others="AOT|WVP|TCI", signs=("SCL", "B0?4", "B11"), has_baselines=True,
    aliases=(("red", "B04"), ("nir", "B08"), ("nir08", "B8A"), ("swir16", "B11"), ("swir22", "B12"), ("blue", "B02"),
             ("green", "B03"), ("coastal", "B01"), ("nir09", "B09"), (r"rededge1", "B05"), (r"rededge2", "B06"),
             (r"rededge3", "B07"), ("visual", "TCI")),
)  # fmt: skip
LANDSAT_OLI = Delivery(
    "Landsat 8-9 C2 L2", "USGS", r"L[CO]0[89]_(?:L2S[PR]|CU|AK|HI|\d{6})|L0[89]\.002", r"SR_B[1-7]",
    (("SR_B4", "SR_B5", "SR_B6"),), (masks.QA_PIXEL, masks.saturation(4, 5, 6)), 2.75e-5, -0.2, (0, 65535),
    others=r"ST_[A-Z]+\d*|SR_QA_AEROSOL|SR_ATMOS_OPACITY|SR_CLOUD_QA|QA_LINEAGE", signs=("SR_B6",),
    sensor="landsat-oli",
)  # fmt: skip
_HLS_S30 = Delivery(
    "HLS S30", "NASA", r"HLS[._]?S30", SENTINEL_2.bands, _SENTINEL_BANDS[::-1], (masks.FMASK,), fills=(-9999,),
    others="[SV][AZ]A", signs=("Fmask", "B8A"),
)  # fmt: skip
_VNP09 = Delivery(
    "VNP09", "", r"V(?:NP|J\d)09\w*", r"(?:SurfReflect_)?(?:I[123]|M\d\d?)",
    (("I1", "I2", "I3"), ("M5", "M7", "M10")), (masks.STATE, masks.VNP09_QC), fills=(-28672,),
    others=r"(?:SurfReflect_)?QF[3-7]|(?:Solar|Sensor|Relative)(?:Zenith|Azimuth)|SurfReflect_Day_Of_Year",
    signs=(r"SurfReflect_State",), sensor="viirs",
)  # fmt: skip

DELIVERIES = (
    _HLS_S30,
    replace(
        _HLS_S30, title="HLS L30", name=r"HLS[._]?L30", bands=r"B0?[1-79]", triples=(("B0?4", "B0?5", "B0?6"),),
        others="[SV][AZ]A|B1[01]", signs=(), sensor="landsat-oli",
    ),
    replace(SENTINEL_2, title="Sentinel-2 L1C", name=r"MSIL1C|S2\w*_L1C", masks=(), signs=(), top_of_atmosphere=True),
    SENTINEL_2,
    LANDSAT_OLI,
    replace(
        LANDSAT_OLI, title="Landsat 4-7 C2 L2", name=r"L[TE]0[457]_(?:L2S[PR]|CU|AK|HI|\d{6})|L0[457]\.002",
        triples=(("SR_B3", "SR_B4", "SR_B5"),), masks=(masks.QA_PIXEL, masks.saturation(3, 4, 5)),
        signs=("SR_B5", "ST_B6|SR_ATMOS_OPACITY|SR_CLOUD_QA"), sensor="landsat-tm",
    ),
    Delivery(
        "Landsat 8-9 L1", "USGS", r"L[CO]0[89]_L1(?:TP|GT|GS)", r"B[1-79]", (("B4", "B5", "B6"),), (masks.QA_PIXEL,),
        scale=None, fills=(0,), others="B8|B1[01]|[SV][AZ]A|QA_RADSAT", top_of_atmosphere=True, sensor="landsat-oli",
    ),
    Delivery(
        "MOD09", "", r"M[OY]D09\w*", r"sur_refl_b0[1-7]", (("sur_refl_b01", "sur_refl_b02", "sur_refl_b06"),),
        (masks.STATE, masks.MOD09_QC), fills=(-28672,), signs=("sur_refl_b01", "sur_refl_b06"),
        sensor="modis",
        others=r"sur_refl_(?:[sv]zen|raz|day_of_year|qc_250m)|(?:Solar|Sensor)(?:Zenith|Azimuth)",
        aliases=(
            (r"(?:\d+m )?Surface.reflectance.(?:for.)?band.(\d).*|.*\d{13}_B0(\d)", r"sur_refl_b0\1\2"),
            (r"Surface.reflectance.500m.state.flags", "sur_refl_state_500m"),
            (r"1km Reflectance Data State QA.*", "state_1km"),
        ),
    ),
    replace(_VNP09, title="VNP09GA", name=r"V(?:NP|J\d)09GA", masks=(masks.QF1, masks.QF2), signs=("SurfReflect_QF1",)),
    _VNP09,
)  # fmt: skip
_BY_TITLE = {each.title: each for each in DELIVERIES}
_TILES = re.compile(rf"(?<![A-Za-z0-9])T?({_MGRS})(?![A-Za-z0-9])|L[A-Z]0\d_\w{{2,4}}_(\d{{6}})_")
USUAL_NAMES = (("red", "nir|nir08", "swir|swir_?1|swir16"), *_SENTINEL_BANDS)


@functools.lru_cache(maxsize=256)
def words(pattern: str) -> re.Pattern[str]:
    """A pattern that matches only whole words, which anything but letters and digits may part."""
    return re.compile(rf"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", re.IGNORECASE)


def layers_like(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that hold a pattern's words."""
    return sorted(filter(words(pattern).search, names))


def bands_among(names: Sequence[str], delivery: Delivery | None = None) -> list[str] | None:
    """The red, NIR and SWIR layer, by a delivery's names or else the usual ones; None where that cannot be told."""
    for triple in delivery.triples if delivery else USUAL_NAMES:
        red, nir, swir = (layers_like(pattern, names) for pattern in triple)
        if len(red) == len(swir) == 1 and nir:
            return [red[0], nir[0], swir[0]]
    return None


@functools.lru_cache(maxsize=64)
def delivery_named(text: str) -> Delivery | None:
    """The delivery whose product is named in a text."""
    return next((each for each in DELIVERIES if words(each.name).search(text)), None)


@functools.lru_cache(maxsize=64)
def delivery_with(names: tuple[str, ...]) -> Delivery | None:
    """The delivery that alone has such layers."""
    signed = (each for each in DELIVERIES if each.signs)
    return next((each for each in signed if all(layers_like(sign, names) for sign in each.signs)), None)


def delivery_of(layers: Mapping[str, Layer]) -> Delivery | None:
    """The delivery of a scene: the one that its files were found to belong to, or else the one with such layers."""
    title = next((layer.delivery for layer in layers.values() if layer.delivery), "")
    return _BY_TITLE.get(title) or delivery_with(tuple(layers))


def tile_in(text: str) -> str:
    """The tile of Sentinel-2 and HLS, such as "T30SYJ", or Landsat's path and row, such as "199032"; else ""."""
    match = _TILES.search(text)
    if match is None:
        return ""
    return f"T{match[1]}" if match[1] else match[2]

"""The cloud, snow, water and quality layers that come with reflectance, and which of their classes screen a pixel.

The bits of MOD09's layers are those that a real MOD09A1 file lists. The others are as the Earth Engine catalogue gives
them.
"""

import re
from dataclasses import dataclass
from functools import cached_property

from vegaview.product.flags import Flag, FlagScheme
from vegaview.product.variables import CLOUD, CLOUD_SHADOW, INLAND_WATER, MISSING, POOR_INPUT, SNOW

KEPT = 0
"""Stands for the code of a class that is retrieved."""
SEA = 1
"""Stands for the code of ocean, which is MISSING with the flag's surface set to ocean."""
SEA_IF_WATER = 2
"""As SEA, but only where the land cover is water too. It is for a class of all zeros, which is also a common fill."""


@dataclass(frozen=True)
class Mask:
    """One kind of quality layer."""

    title: str
    pattern: str
    """The words of its name."""
    bits: int
    fill: int | None
    """The number that it holds where it says nothing."""
    classes: tuple[tuple[Flag, int], ...]
    """Each class with the code that it gives. A pixel gets the first code that applies."""
    expected: bool = True
    """Whether its absence is worth a note."""

    @cached_property
    def scheme(self) -> FlagScheme:
        """Its classes as the flags of a layer."""
        return FlagScheme(tuple(flag for flag, _ in self.classes))


def _bits(first: int, width: int, value: int, label: str, code: int) -> tuple[Flag, int]:
    return Flag(re.sub(r"\W+", "_", label), label, ((1 << width) - 1) << first, value << first), code


def _bit(bit: int, label: str, code: int) -> tuple[Flag, int]:
    return _bits(bit, 1, 1, label, code)


def _byte(value: int, label: str, code: int) -> tuple[Flag, int]:
    return _bits(0, 8, value, label, code)


SCL = Mask(
    "SCL", r"SCL", 8, 0,
    (
        _byte(0, "no data", MISSING), _byte(1, "saturated or defective", POOR_INPUT), _byte(2, "dark area", KEPT),
        _byte(3, "cloud shadow", CLOUD_SHADOW), _byte(4, "vegetation", KEPT), _byte(5, "not vegetated", KEPT),
        _byte(6, "water", INLAND_WATER), _byte(7, "unclassified", KEPT), _byte(8, "cloud of medium probability", CLOUD),
        _byte(9, "cloud of high probability", CLOUD), _byte(10, "thin cirrus", CLOUD), _byte(11, "snow", SNOW),
    ),
)  # fmt: skip
QA60 = Mask("QA60", r"QA60", 16, None, (_bit(10, "opaque cloud", CLOUD), _bit(11, "cirrus", CLOUD)), expected=False)
QA_PIXEL = Mask(
    "QA_PIXEL", r"QA_PIXEL", 16, 1,
    (
        _bit(0, "fill", MISSING), _bit(3, "cloud", CLOUD), _bit(2, "cirrus", CLOUD),
        _bit(4, "cloud shadow", CLOUD_SHADOW), _bit(1, "dilated cloud", CLOUD), _bit(5, "snow", SNOW),
        _bit(7, "water", INLAND_WATER), _bit(6, "clear", KEPT),
    ),
)  # fmt: skip
FMASK = Mask(
    "Fmask", r"Fmask", 8, 255,
    (
        _byte(255, "fill", MISSING), _bit(1, "cloud", CLOUD), _bit(0, "cirrus", CLOUD),
        _bit(3, "cloud shadow", CLOUD_SHADOW), _bit(2, "adjacent to cloud or shadow", CLOUD), _bit(4, "snow", SNOW),
        _bit(5, "water", INLAND_WATER), _bits(6, 2, 3, "high aerosol", KEPT),
    ),
)  # fmt: skip
STATE = Mask(
    "state", r"sur_refl_state_\d+m|state_1km|StateQA|SurfReflect_State(?:_500m)?", 16, 65535,
    (
        _bits(0, 16, 65535, "fill", MISSING), _bits(3, 3, 0, "shallow ocean", SEA_IF_WATER),
        _bits(3, 3, 6, "moderate ocean", SEA), _bits(3, 3, 7, "deep ocean", SEA),
        _bits(3, 3, 3, "shallow inland water", INLAND_WATER), _bits(3, 3, 5, "deep inland water", INLAND_WATER),
        _bits(0, 2, 1, "cloudy", CLOUD), _bits(0, 2, 2, "mixed cloud", CLOUD), _bit(10, "internal cloud flag", CLOUD),
        _bits(8, 2, 3, "high cirrus", CLOUD), _bit(2, "cloud shadow", CLOUD_SHADOW), _bit(12, "snow", SNOW),
        _bit(15, "internal snow flag", SNOW), _bits(0, 2, 0, "clear", KEPT), _bits(3, 3, 1, "land", KEPT),
        _bits(3, 3, 2, "shoreline", KEPT), _bits(3, 3, 4, "ephemeral water", KEPT),
        _bit(13, "adjacent to cloud", KEPT), _bits(6, 2, 3, "high aerosol", KEPT),
    ),
)  # fmt: skip
_MODLAND = (
    _bits(0, 2, 2, "not produced because of cloud", CLOUD),
    _bits(0, 2, 3, "not produced", POOR_INPUT),
    _bits(0, 2, 0, "ideal quality", KEPT),
    _bits(0, 2, 1, "less than ideal quality", KEPT),
)
_BAND_FAULTS = {11: "lacks input", 13: "out of bounds", 14: "faulty", 15: "not processed"}
MOD09_QC = Mask(
    "QC", r"(?:sur_refl_)?QC_500m", 32, None,
    _MODLAND + tuple(
        _bits(4 * band - 2, 4, value, f"band {band} {fault}", POOR_INPUT)
        for band in (1, 2, 6) for value, fault in _BAND_FAULTS.items()
    ),
    expected=False,
)  # fmt: skip
VNP09_QC = Mask("QC", r"SurfReflect_QC(?:_500m)?", 32, None, _MODLAND, expected=False)
QF1 = Mask(
    "QF1", r"(?:SurfReflect_)?QF1", 8, None,
    (
        _bits(2, 2, 3, "cloudy", CLOUD), _bits(2, 2, 2, "probably cloudy", CLOUD), _bit(4, "night", POOR_INPUT),
        _bits(2, 2, 1, "probably clear", KEPT), _bits(2, 2, 0, "clear", KEPT),
    ),
)  # fmt: skip
QF2 = Mask(
    "QF2", r"(?:SurfReflect_)?QF2", 8, None,
    (
        _bits(0, 3, 3, "sea", SEA), _bits(0, 3, 2, "inland water", INLAND_WATER), _bit(6, "thin cirrus", CLOUD),
        _bit(7, "emissive thin cirrus", CLOUD), _bit(3, "cloud shadow", CLOUD_SHADOW), _bit(5, "snow", SNOW),
        _bit(4, "heavy aerosol", KEPT),
    ),
)  # fmt: skip
MCD43_SNOW = Mask(
    "Snow_BRDF_Albedo", r"Snow_BRDF_Albedo", 8, 255, (_byte(1, "snow", SNOW), _byte(0, "free of snow", KEPT))
)


def saturation(*bands: int) -> Mask:
    """Landsat's QA_RADSAT, in which bit n − 1 says that band n is saturated, for the bands that are used."""
    classes = tuple(_bit(band - 1, f"band {band} saturated", POOR_INPUT) for band in bands)
    return Mask("QA_RADSAT", r"QA_RADSAT", 16, None, classes, expected=False)


def mandatory_quality(band: int | str) -> Mask:
    """MCD43's quality of one band, or of "vis" or "nir". Magnitude inversions are most of it in cloudy lands."""
    name = f"BRDF_Albedo_Band_Mandatory_Quality_{band if isinstance(band, str) else f'Band{band}'}"
    classes = _byte(255, "fill", MISSING), _byte(0, "full inversion", KEPT), _byte(1, "magnitude inversion", KEPT)
    return Mask(name, name, 8, 255, classes)


MCD43 = (MCD43_SNOW, *map(mandatory_quality, (1, 2, 6)))
UNMISTAKABLE = (SCL, QA60, QA_PIXEL, STATE)
"""Those whose name means the same beside any bands. Fmask's numbers differ from one producer to the next."""

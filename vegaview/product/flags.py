"""Quality flags in words. A new product's flag is a new table here."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

SURFACE, OCEAN, LAND, SPACE, WATER = 3, 0, 1, 2, 3
OBSERVED, WATER_TRACES, SNOW_TRACES, SNOW, UNREALISTIC, FAILURE = 4, 8, 16, 32, 64, 128


@dataclass(frozen=True)
class Flag:
    """One condition of a quality flag. It holds where raw & mask == value; `key` is its name in expressions."""

    key: str
    label: str
    mask: int
    value: int

    def test(self, raw: np.ndarray) -> np.ndarray:
        """Where the condition holds."""
        unsigned = raw.view(f"u{raw.itemsize}") if raw.dtype.kind in "iu" else np.nan_to_num(raw).astype(np.uint64)
        top = int(np.iinfo(unsigned.dtype).max)
        return unsigned & (self.mask & top) == self.value

    @property
    def bits(self) -> str:
        """The bits that it looks at, such as "bits 3–4"."""
        low, high = (self.mask & -self.mask).bit_length() - 1, self.mask.bit_length() - 1
        return f"bit {low}" if low == high else f"bits {low}–{high}"


@dataclass(frozen=True)
class FlagScheme:
    """The conditions that a product's quality flag can state."""

    flags: tuple[Flag, ...]
    screen: str = ""
    """An expression for the pixels that validation keeps by default."""

    def words(self, raw: int) -> list[str]:
        """The labels of the conditions that hold for one raw flag."""
        return [flag.label for flag in self.flags if raw & flag.mask == flag.value]

    def get(self, key: str) -> Flag | None:
        """The condition of this key, if there is one."""
        return next((flag for flag in self.flags if flag.key == key), None)


def _bit(bit: int, key: str, label: str = "") -> Flag:
    return Flag(key, label or key.replace("_", " "), 1 << bit, 1 << bit)


def _field(first: int, width: int, *keys: str) -> list[Flag]:
    mask = ((1 << width) - 1) << first
    return [Flag(key, key.replace("_", " "), mask, value << first) for value, key in enumerate(keys) if key]


_SURFACES = _field(0, 2, "ocean", "land", "space", "inland_water")
_ALGORITHMS = ("main_algorithm", "saturated", "backup_geometry", "backup_other", "not_produced")

VEGA = FlagScheme(
    (
        *_SURFACES,
        _bit(2, "observed"),
        _bit(3, "water_traces", "traces of water"),
        _bit(4, "snow_traces", "traces of snow"),
        _bit(5, "snow"),
        _bit(6, "unrealistic", "unrealistic input"),
        _bit(7, "failure"),
    ),
    "flag & 0xB0 == 0",  # no failure, snow or traces of snow
)
BRDF = FlagScheme(
    (
        *_SURFACES,
        _bit(2, "observed", "MSG observations"),
        _bit(3, "eps", "EPS observations"),
        _bit(4, "a_priori", "a priori information"),
        _bit(5, "snow"),
        _bit(6, "mixed_snow"),
        _bit(7, "failure"),
    )
)
MODIS = FlagScheme(
    (
        *_field(0, 1, "good_quality", "other_quality"),
        *_field(1, 1, "Terra", "Aqua"),
        _bit(2, "dead_detector"),
        *_field(3, 2, "clear", "cloudy", "mixed_cloud", "cloud_undefined"),
        *_field(5, 3, *_ALGORITHMS),
    ),
    "(main_algorithm or saturated) and not cloudy",
)
VIIRS = FlagScheme(
    (
        *_field(0, 3, *_ALGORITHMS),
        _bit(3, "dead_detector"),
        *_field(
            4, 4, "water", "grasses", "shrubs", "broadleaf_crops", "savanna", "evergreen_broadleaf",
            "deciduous_broadleaf", "evergreen_needleleaf", "deciduous_needleleaf", "non_vegetated", "urban",
        ),
    ),
    "main_algorithm or saturated",
)  # fmt: skip
VIIRS_SKY = FlagScheme(
    (
        *_field(0, 2, "clear", "probably_clear", "probably_cloudy", "cloudy"),
        _bit(2, "cloud_shadow"),
        _bit(3, "thin_cirrus"),
        *_field(4, 2, "", "low_aerosol", "average_aerosol", "high_aerosol"),
        _bit(6, "snow", "snow or ice"),
    ),
    "not (cloudy or probably_cloudy or cloud_shadow)",
)
"""FparExtra_QC of VNP15A2H, with its bits as the Earth Engine catalogue lists them."""
MCD43 = FlagScheme(tuple(_field(0, 8, "full_inversion", "magnitude_inversion")))
CGLS = FlagScheme(
    (
        _bit(0, "sea"),
        _bit(2, "filled"),
        _bit(5, "no_observations"),
        _bit(6, "invalid_lai", "invalid LAI"),
        _bit(7, "invalid_fapar", "invalid FAPAR"),
        _bit(8, "invalid_fcover", "invalid FCOVER"),
        _bit(12, "climatology"),
        _bit(13, "gap_filled"),
    ),
    "not sea and not climatology and not gap_filled",
)
C3S = FlagScheme((_bit(0, "rejected_0"), _bit(6, "rejected_6"), _bit(7, "rejected_7")), "flag & 0xC1 == 0")
CCI = FlagScheme((_bit(0, "not_processed"), _bit(8, "untrusted"), _bit(9, "low_quality")), "flag & 0x301 == 0")


@functools.lru_cache(maxsize=16)
def plain_bits(dtype: np.dtype) -> FlagScheme:
    """A scheme that only numbers the bits, for a flag of unknown meaning."""
    return FlagScheme(tuple(_bit(bit, f"bit{bit}", f"bit {bit}") for bit in range(min(dtype.itemsize * 8, 32))))


def from_cf(meanings: str, masks: Sequence[int], values: Sequence[int], bits: int) -> FlagScheme | None:
    """A scheme from CF's flag_meanings with flag_masks, flag_values or both; None where they do not fit together."""
    return _from_cf(meanings, tuple(masks), tuple(values), bits)


@functools.lru_cache(maxsize=64)
def _from_cf(meanings: str, masks: Sequence[int], values: Sequence[int], bits: int) -> FlagScheme | None:
    names = meanings.replace(",", " ").split()
    top = (1 << bits) - 1
    masks, values = list(masks) or [top] * len(values), list(values) or list(masks)
    if not names or not len(names) == len(masks) == len(values):
        return None
    return FlagScheme(
        tuple(
            Flag(re.sub(r"\W|^(?=\d)", "_", name), name.replace("_", " "), int(mask) & top, int(value) & top)
            for name, mask, value in zip(names, masks, values, strict=True)
            if int(mask) & top
        )
    )

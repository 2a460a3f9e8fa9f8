"""A layer's packing, codes and flag scheme, from its attributes and what its family leaves unsaid."""

import math
import re
from dataclasses import replace

import numpy as np

from vegaview.base.errors import Unreadable
from vegaview.io import stamp
from vegaview.io.containers.container import Array, number, numbers, text
from vegaview.io.conventions import units
from vegaview.io.conventions.roles import is_error, is_flag
from vegaview.io.raster_info import SCALE_IS_A_TAG
from vegaview.product import flags
from vegaview.product.families import Family
from vegaview.product.layers import Layer
from vegaview.product.looks import look_from
from vegaview.product.packing import Packing
from vegaview.product.plausibility import extremes_note, physical_range, unscaled_note
from vegaview.product.variables import VARIABLES, variable_named

_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_OTHER_FILLS = ("FillValue", "fill_value", "Fill_Value", "fillvalue", "nodata", "NoData", "NODATA", "nodatavals")
_OTHER_SCALES = ("Scale_Factor", "ScaleFactor", "SCALE_FACTOR", "scale", "Scale", "SCALE", "Slope", "slope")
_OTHER_OFFSETS = ("add_offset", "Add_Offset", "AddOffset", "ADD_OFFSET", "offset", "Offset", "OFFSET", "Intercept")
_GREATEST_FLOAT = float(np.finfo(np.float32).max)
_INDEX = re.compile(r"(NDVI|EVI2?)$")
_BELOW_ONE = re.compile(r"(?i)ndvi|(?<![a-z])evi|refl")
"""Quantities whose counts no scale above 1 can be meant to multiply."""


class LayerReader:
    """Works out one layer, which holds `variable` or its error. `notes` then says what was inferred."""

    def __init__(self, name: str, array: Array, family: Family, variable: str | None) -> None:
        self._name, self._array, self._attrs, self._family, self._variable = name, array, array.attrs, family, variable
        self._dtype = array.dtype.newbyteorder("=")
        if self._dtype.kind == "i" and text(self._attrs, "_Unsigned").lower() == "true":
            self._dtype = np.dtype(f"u{self._dtype.itemsize}")
        self._units = text(self._attrs, "units") or text(self._attrs, "stated_units")
        self.notes: list[str] = []

    def layer(self, default_units: str = "") -> Layer:
        """The layer. `default_units` are those of its values, for an error that states none of its own."""
        stated = self._raw("_FillValue", "_Fillvalue") + self._raw("missing_value", "flag_fill")
        fills = tuple(dict.fromkeys(stated))
        return self._flag(fills) or self._quantity(fills, self._units or default_units)

    def _raw(self, *keys: str) -> list[float]:
        found = numbers(self._attrs, *keys)
        if self._dtype.kind == self._array.dtype.kind:
            return found
        return [each % (1 << 8 * self._dtype.itemsize) for each in found]

    def _flag(self, fills: tuple[float, ...]) -> Layer | None:
        """The layer, if it holds flags or the codes of missing values."""
        name, dtype, family = self._name, self._dtype, self._family
        prefix = "stated_flag" if "stated_flag_meanings" in self._attrs else "flag"  # ours keep what CF cannot hold
        meanings = text(self._attrs, f"{prefix}_meanings")
        keys = f"{prefix}_masks", f"{prefix}_values"
        masks, values = (list(map(int, self._raw(key))) if meanings else [] for key in keys)
        own = flags.from_cf(meanings, masks, values, 8 * dtype.itemsize) if meanings else None
        if name.endswith("_code") and own:
            words = [each.replace("_", " ") for each in meanings.split()]
            return Layer(name, dtype, Packing(fills=fills), codes=tuple(zip(values, words, strict=True)))
        if not (is_flag(name) or (own and number(self._attrs, "scale_factor") is None and not variable_named(name))):
            return None
        known = family.sky_scheme if "extra" in name.lower() else family.scheme
        scheme = own if own and (family.own_masks_first or not known) else known or flags.plain_bits(dtype)
        screen = text(self._attrs, "default_screen")
        if not screen and known and (scheme is known or "&" in known.screen):
            screen = known.screen
        return Layer(name, dtype, Packing(fills=fills), scheme=replace(scheme, screen=screen))

    def _quantity(self, fills: tuple[float, ...], unit: str) -> Layer:
        name, variable, family = self._name, self._variable, self._family
        fills += tuple(self._raw("MISSING_VALUE", "MISS_VALUE"))
        fills = fills or tuple(self._raw(*_OTHER_FILLS))
        if not fills and self._array.dims and self._dtype.str[1:] in _DEFAULT_FILLS:
            fills = (_DEFAULT_FILLS[self._dtype.str[1:]],)
        packing = self._scaled(fills)
        codes = self._classes() if variable or packing.scale != 1 else ()
        fills = (*packing.fills, *(code for code, _ in codes), *self._meant_fills(packing))
        packing = replace(packing, fills=tuple(dict.fromkeys(fills)))
        codes = tuple(each for each in codes if abs(each[0]) < 32767)  # exports keep codes as int16
        share = self._share(unit, packing) if variable else 1
        packing = self._with_valid_range(packing, share)
        if share != 1:
            packing = replace(packing, scale=packing.scale * share, offset=packing.offset * share, declared=True)
        if variable or is_error(name):
            packing, in_usual_counts = self._within_family_range(packing)
            if in_usual_counts:
                codes = (family.error_codes if is_error(name) else family.value_codes) or codes
        unit = VARIABLES[variable].units if variable else self._units
        layer = Layer(name, self._dtype, packing, unit, None if is_error(name) else variable, codes=codes)
        if look := look_from(text(self._attrs, stamp.LOOK)):
            layer = replace(layer, look=look, description=text(self._attrs, "long_name"))
        if remark := unscaled_note(layer) or self._stated_extremes(layer):
            self.notes.append(remark)
        return layer

    def _classes(self) -> tuple[tuple[int, str], ...]:
        """The numbers among a quantity's own that stand for classes such as water. Zero stays a value."""
        values, meanings = self._raw("flag_values"), text(self._attrs, "flag_meanings").split()
        if len(values) != len(meanings) or "flag_masks" in self._attrs:
            return ()
        pairs = zip(values, meanings, strict=True)
        found = ((value, meaning.replace("_", " ")) for value, meaning in pairs if value)
        return tuple((value, meaning) for value, meaning in found if isinstance(value, int))

    def _meant_fills(self, packing: Packing) -> list[float]:
        """Fills as they are stored, where they were written unpacked, or as a rounded end of float32's range."""
        if self._dtype.kind == "f":
            return [math.copysign(_GREATEST_FLOAT, fill) for fill in packing.fills if 3e38 < abs(fill) < 3.5e38]
        return [self._count(fill, packing) for fill in packing.fills if packing.scale != 1 and 0 < fill % 1 < 1]

    def _scaled(self, fills: tuple[float, ...]) -> Packing:
        """The scale and offset: the file's, read as its producer means them, or else the product's usual ones."""
        name, family, is_float = self._name, self._family, self._dtype.kind == "f"
        scale, offset = number(self._attrs, "scale_factor"), number(self._attrs, "add_offset") or 0
        if scale is not None and not (math.isfinite(scale) and scale):
            raise Unreadable(f"its scale of {name} is {scale}")
        maybe_stale = SCALE_IS_A_TAG in self._attrs
        if scale in (None, 1) and (divisor := number(self._attrs, "SCALING_FACTOR")):  # LSA SAF's attributes
            scale, offset, maybe_stale = 1 / divisor, number(self._attrs, "OFFSET") or 0, True
        if scale is None and self._variable and not is_float and 0 < (number(self._attrs, *_OTHER_SCALES) or 0) < 1:
            scale, offset = number(self._attrs, *_OTHER_SCALES), number(self._attrs, *_OTHER_OFFSETS) or 0
            self.notes.append(f"{name} states a scale of {scale:g} under another name than CF's scale_factor")
        divides = scale in (10, 100, 1000, 10000) and (family.divides or self._variable or _BELOW_ONE.search(name))
        may_be_applied = is_float and (maybe_stale or divides) and scale != 1
        if may_be_applied and np.any((sample := sample_of(self._array, fills)) % 1) and not self._are_means(sample):
            self.notes.append(f"{name} holds fractions and no counts, so the scale that it states is not applied again")
            return Packing(fills=fills)
        if scale and divides:
            self.notes.append(f"{name} states a scale_factor of {scale:g}, which is taken as a divisor, as in MODIS")
            scale, offset = 1 / scale, -offset / scale
        if scale is None and family.divides and not is_float and _INDEX.search(name):
            self.notes.append(f"{name} states no scale, so the usual 1/10000 of MODIS's indices is used")
            return Packing(1e-4, 0, (*fills, -3000))
        usual = family.scales.get(self._variable or "")
        if scale in (None, 1) and usual and (not is_float or self._holds_counts(fills)):
            self.notes.append(f"{name} states no scale, so {family.source}'s usual 1/{1 / usual:.0f} is used")
            scale = usual
        return Packing(scale or 1, offset, fills, declared=scale is not None)

    def _share(self, unit: str, packing: Packing) -> float:
        """The factor from the stated units of a variable to ours: 0.01 from per cent."""
        found, known = units.measure(unit), VARIABLES[self._variable or ""]
        if not unit or found == (1, units.NUMBER) or variable_named(unit):
            return 1
        if found is None or found.base != units.NUMBER:
            self.notes.append(
                f"{self._name} has the units '{unit}', which are not those of {known.name}, and are not applied"
            )
            return 1
        if self._family.scales:  # MODIS says "percent" of what is a fraction once scaled
            return 1
        top = 255 if self._dtype.itemsize == 1 else max(numbers(self._attrs, "valid_range", "valid_max"), default=0)
        if (top > 100 or self._dtype.itemsize == 1) and top * packing.scale + packing.offset < 2.6 * known.limit:
            self.notes.append(f"{self._name} says '{unit}', but its scale already makes it a fraction")
            return 1
        self.notes.append(f"{self._name} is in '{unit}', and is multiplied by {found.size:g}")
        return found.size

    def _with_valid_range(self, packing: Packing, share: float) -> Packing:
        span = sorted(self._raw("valid_range"))
        low, high = span if len(span) == 2 else (next(iter(self._raw(key)), None) for key in ("valid_min", "valid_max"))
        is_packed = (packing.scale, packing.offset) != (1, 0)
        if low is None and high is None:
            return packing
        if is_packed and self._is_physical(low, high, packing, share):
            self.notes.append(f"the valid range of {self._name} is taken to be in physical units, not in stored counts")
            low, high = (None if each is None else self._count(each, packing) for each in (low, high))
            if packing.scale < 0:
                low, high = high, low
        return replace(packing, low=low, high=high)

    def _is_physical(self, low: float | None, high: float | None, packing: Packing, share: float) -> bool:
        """CF wants the valid range in stored counts, but many files give it in the units of the unpacked values."""
        ends = [each for each in (low, high) if each is not None]
        if self._dtype.kind != "f" and any(each % 1 for each in ends):
            return True
        if self._variable and high is not None:
            known = VARIABLES[self._variable]
            usual_top = known.error_top if is_error(self._name) else known.top
            span_as_counts = (high - (low or 0)) * abs(packing.scale) * share
            return span_as_counts < usual_top / 4 and high * share <= 10 * known.limit
        if self._dtype.kind == "f":
            return False
        stated = [self._attrs.get(key) for key in ("valid_range", "valid_min", "valid_max")]
        typed_as_values = any(
            isinstance(each[0] if isinstance(each, list) else each, float) for each in stated if each is not None
        )
        reach = 2 * 256**self._dtype.itemsize
        storable = all(abs(self._count(each, packing)) < reach for each in ends)
        return storable and (typed_as_values or (high is not None and low is not None and high - low <= 2))

    def _count(self, value: float, packing: Packing) -> float:
        count = (value - packing.offset) / packing.scale
        return count if self._dtype.kind == "f" else round(count)

    def _within_family_range(self, packing: Packing) -> tuple[Packing, bool]:
        """The packing with the product's own limits, and whether the numbers are still the product's counts."""
        family, low, high = self._family, packing.low, packing.high
        usual, top = family.scales.get(self._variable or ""), family.tops.get(self._variable or "")
        if family.never_negative and packing.scale > 0:
            floor = self._count(0, packing)
            low = floor if low is None else max(low, floor)
        if usual and top and packing.scale > 0:
            ceiling = self._count(top * usual * (1 + 1e-6), packing)
            high = ceiling if high is None else min(high, ceiling)
        in_usual_counts = not top or not usual or math.isclose(packing.scale, usual, rel_tol=1e-3)
        if (low, high) != (packing.low, packing.high):
            packing = replace(packing, low=low, high=high)
        return packing, in_usual_counts

    def _stated_extremes(self, layer: Layer) -> str:
        """A remark where the extremes that the file has recorded lie outside the physical range."""
        if (physical := physical_range(layer)) is None:
            return ""
        stored = numbers(self._attrs, "STATISTICS_MINIMUM") + numbers(self._attrs, "STATISTICS_MAXIMUM")
        if not stored and layer.packing.scale == 1:
            stored = numbers(self._attrs, "actual_range")
        if not stored and layer.variable and (layer.packing.high or 0) * layer.packing.scale > 2 * physical[1]:
            sample = sample_of(self._array, layer.packing.fills)  # the valid range may be left over from counts
            stored = [sample.min(), sample.max()] if sample.size else []
        if not stored:
            return ""
        values = layer.packing.decode(np.array(stored))
        return extremes_note(layer, values[0], values[-1])

    def _holds_counts(self, fills: tuple[float, ...]) -> bool:
        """Whether a float layer still holds a product's stored counts, as after a warp, or means of them."""
        sample = sample_of(self._array, fills)
        if self._are_means(sample):
            return True
        if self._family.tops:
            sample = sample[np.abs(sample) < 248]
        return bool(np.any(sample > 0) and not np.any(sample % 1))

    def _are_means(self, sample: np.ndarray) -> bool:
        """Whether numbers are too great to be a product's scaled values, even where its classes were scaled too."""
        variable, family = self._variable or "", self._family
        if variable not in family.tops:
            return False
        usual, top = family.scales[variable], family.tops[variable]
        data = sample[(sample > 0) & (sample <= top)]
        data = data[(data < 247.5 * usual) | (data > 255.5 * usual)]
        return bool(data.size and (np.mean(data > 255.5 * usual) > 0.1 or np.median(data) > top * usual))


def sample_of(array: Array, fills: tuple[float, ...]) -> np.ndarray:
    """Up to 64 numbers along each axis of a map, from up to 8 dates, without the missing ones."""
    *outer, _, _ = shape = array.shape
    counts = [8] * len(outer) + [64, 64]
    index = tuple(slice(0, size, -(-size // count) or 1) for size, count in zip(shape, counts, strict=True))
    sample = array.read(index)
    return sample[Packing(fills=fills).valid(sample) & (np.abs(sample) < 1e9)]

"""A layer's meaning, and a set of pixels seen through it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vegaview.product.flags import FlagScheme
from vegaview.product.looks import Look
from vegaview.product.packing import Packing
from vegaview.product.variables import UNPROCESSED, VARIABLES, pretty_units, quality_class


@dataclass(frozen=True)
class Layer:
    """One named 2-D field. `error`, `flag` and `code` name the layers that go with it, where the scene has them."""

    name: str
    dtype: np.dtype
    packing: Packing = field(default_factory=Packing)
    units: str = ""
    variable: str | None = None
    """FVC, LAI or FAPAR, on the layer that holds one."""
    error: str | None = None
    flag: str | None = None
    code: str | None = None
    scheme: FlagScheme | None = None
    """Set on flag layers."""
    codes: tuple[tuple[int, str], ...] = ()
    """Raw numbers that say why a value is missing."""
    sky: str | None = None
    """The name of a second flag layer, for products that keep cloud and snow apart from their quality."""
    delivery: str = ""
    """The title of the delivery of reflectance that it belongs to, as `product.deliveries` lists them."""
    look: Look | None = None
    """Set on a derived layer that holds another quantity than the product that it was made from."""
    description: str = ""
    """What a derived layer holds, such as "Yearly maximum of LAI"."""

    @property
    def title(self) -> str:
        """The layer's name for users: its variable, where it has one."""
        return self.variable or self.name

    @property
    def label(self) -> str:
        """The title with its units, for an axis or a colour bar."""
        units = pretty_units(self.units)
        return f"{self.title} ({units})" if units else self.title

    def format(self, value: float) -> str:
        """A value as text, with as many decimals as mean something."""
        decimals = self.packing.decimals
        if self.variable:
            decimals = 2 if self.variable == "LAI" else 3
        return f"{value:.6g}" if decimals is None else f"{value:.{decimals}f}"


@dataclass
class Pixels:
    """Raw numbers of a layer and its companions, all of one shape, under the roles value, error, flag, code, sky."""

    layers: dict[str, Layer]
    raw: dict[str, np.ndarray]
    inside: np.ndarray | None = None
    """False where the file has no such pixel."""

    @property
    def layer(self) -> Layer:
        """The layer of the values."""
        return self.layers["value"]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of every array here."""
        return self.raw["value"].shape

    @property
    def scheme(self) -> FlagScheme | None:
        """The meaning of the flag, where there is one."""
        return self.layers["flag"].scheme if "flag" in self.layers else None

    @cached_property
    def valid(self) -> np.ndarray:
        """Where there is a value."""
        valid = self.layer.packing.valid(self.raw["value"])
        return valid if self.inside is None else valid & self.inside

    @cached_property
    def value(self) -> np.ndarray:
        """The physical values, with NaN for missing ones."""
        value = self.layer.packing.decode(self.raw["value"])
        return value if self.inside is None else np.where(self.inside, value, np.nan)

    @cached_property
    def error(self) -> np.ndarray:
        """The uncertainties in the value's units, with NaN where there is none."""
        if "error" not in self.raw:
            return np.full(self.shape, np.nan)
        return np.where(self.valid, self.layers["error"].packing.decode(self.raw["error"]), np.nan)

    @cached_property
    def has_flag(self) -> np.ndarray:
        """Where there is a quality flag."""
        if "flag" not in self.raw:
            return np.zeros(self.shape, bool)
        known = self.layers["flag"].packing.valid(self.raw["flag"])
        return known if self.inside is None else known & self.inside

    @cached_property
    def sky(self) -> "Pixels | None":
        """The same pixels with the second flag in the place of the first, where there is one."""
        if "sky" not in self.raw:
            return None
        layers = {"value": self.layer, "flag": self.layers["sky"]}
        return Pixels(layers, {"value": self.raw["value"], "flag": self.raw["sky"]}, self.inside)

    def flagged(self, key: str) -> np.ndarray:
        """Where the flag of this key is set; nowhere, if the scheme has no such flag."""
        flag = self.scheme.get(key) if self.scheme else None
        if flag is None and self.sky:
            return self.sky.flagged(key)
        return flag.test(self.raw["flag"]) & self.has_flag if flag else np.zeros(self.shape, bool)

    @cached_property
    def _coded(self) -> str | None:
        return next((role for role in ("code", "value", "error") if role in self.raw and self.layers[role].codes), None)

    @property
    def code_words(self) -> dict[int, str]:
        """The meaning of each number in `code`."""
        return dict(self.layers[self._coded].codes) if self._coded else {}

    @cached_property
    def code(self) -> np.ndarray:
        """Why the value is missing; 0 where it is there, or the file does not say."""
        if self._coded is None:
            return np.zeros(self.shape, np.int16)
        raw = self.raw[self._coded]
        known = raw < 0 if max(self.code_words) < 0 else np.isin(raw, list(self.code_words))
        known &= ~self.valid & (raw > -1000)
        return np.where(known if self.inside is None else known & self.inside, raw, 0).astype(np.int16)

    @cached_property
    def quality(self) -> np.ndarray:
        """Each pixel's quality class, as `quality_class` numbers them."""
        if self.layer.variable not in VARIABLES:
            return np.full(self.shape, UNPROCESSED, np.uint8)
        return quality_class(self.layer.variable, self.error)

    def reason(self, at: int | tuple[int, ...]) -> str:
        """Why one pixel is missing, in words; empty where it is not."""
        if self.valid[at]:
            return ""
        if self.inside is not None and not self.inside[at]:
            return "outside the grid"
        code = int(self.code[at])
        if code == -10 or not code:
            for key, words in (("ocean", "ocean"), ("space", "space"), ("failure", "no usable input")):
                if self.flagged(key)[at]:
                    return words
        return self.code_words.get(code, f"code {code}" if code else "no data")

    def flag_words(self, at: int | tuple[int, ...]) -> list[str]:
        """The labels of the flags that are set in one pixel."""
        words = self.scheme.words(int(self.raw["flag"][at])) if self.scheme and self.has_flag[at] else []
        return words + self.sky.flag_words(at) if self.sky else words

    def summary(self, at: int | tuple[int, ...]) -> str:
        """Such as "LAI 1.67 ± 0.30" or "LAI missing: snow"."""
        layer = self.layer
        if not self.valid[at]:
            return f"{layer.title} missing: {self.reason(at)}"
        return f"{layer.title} {self.amount(at)}"

    def amount(self, at: int | tuple[int, ...]) -> str:
        """Such as "1.67 ± 0.30 m²/m²". Where the layer has no decimals of its own, the error keeps two digits."""
        layer, value, error = self.layer, self.value[at], self.error[at]
        numbers = layer.format(value) if np.isnan(error) else f"{layer.format(value)} ± {layer.format(error)}"
        if 0 < error < np.inf and not layer.variable and layer.packing.decimals is None:
            decimals = max(1 - int(np.floor(np.log10(error))), 0)
            numbers = f"{value:.{decimals}f} ± {error:.{decimals}f}" if decimals < 9 else numbers
        return f"{numbers} {pretty_units(layer.units)}".strip()

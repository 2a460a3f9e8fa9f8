"""The parameters of the learned retrievals: a model file, and the priors from which PROSAIL's cases are drawn."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from vegaview.algorithms.observations import ReflectanceParameters
from vegaview.algorithms.specs import REFLECTANCE, file_parameter, parameter
from vegaview.base.errors import VegaviewError

PARTS = {"min": "Least", "max": "Greatest", "mean": "Centre", "sd": "Spread"}
"""The four numbers of a truncated normal distribution, by the endings of their keys."""


class Quantity(NamedTuple):
    """Something that differs from case to case, and the range that a prior may give it."""

    title: str
    unit: str
    low: float
    high: float


QUANTITIES = {
    "lai": Quantity("LAI", "m²/m²", 0, 10),
    "leaf_angle": Quantity("leaf angle", "degrees", 0, 90),
    "hot_spot": Quantity("hot spot", "", 0, 1),
    "cover": Quantity("vegetated share", "", 0, 1),
    "layers": Quantity("leaf structure N", "", 1, 4),
    "chlorophyll": Quantity("chlorophyll", "µg/cm²", 0, 150),
    "brown": Quantity("brown pigment", "", 0, 3),
    "dry_matter": Quantity("dry matter", "g/cm²", 0, 0.05),
    "soil": Quantity("soil brightness", "", 0, 3),
    "sun": Quantity("sun zenith", "degrees", 0, 85),
}


def _prior(name: str, part: str, default: float) -> Any:
    title, unit, low, high = QUANTITIES[name]
    return parameter(float(default), 0 if part == "sd" else low, high, f"Prior of {title}", PARTS[part], unit)


@dataclass(frozen=True, kw_only=True)
class FieldParameters(ReflectanceParameters):
    """The parameters of `field`."""

    model: str | None = file_parameter("Model", "Your own trained model")


@dataclass(frozen=True, kw_only=True)
class Priors(ReflectanceParameters):
    """The parameters of `prosail-gp`. A change to any but those for reading the input trains the process anew."""

    lai_min: float = _prior("lai", "min", 0)
    lai_max: float = _prior("lai", "max", 8)
    lai_mean: float = _prior("lai", "mean", 1.5)
    lai_sd: float = _prior("lai", "sd", 2.5)
    leaf_angle_min: float = _prior("leaf_angle", "min", 30)
    leaf_angle_max: float = _prior("leaf_angle", "max", 80)
    leaf_angle_mean: float = _prior("leaf_angle", "mean", 57)
    leaf_angle_sd: float = _prior("leaf_angle", "sd", 15)
    hot_spot_min: float = _prior("hot_spot", "min", 0.01)
    hot_spot_max: float = _prior("hot_spot", "max", 0.5)
    hot_spot_mean: float = _prior("hot_spot", "mean", 0.1)
    hot_spot_sd: float = _prior("hot_spot", "sd", 0.15)
    cover_min: float = _prior("cover", "min", 0.3)
    cover_max: float = _prior("cover", "max", 1)
    cover_mean: float = _prior("cover", "mean", 0.99)
    cover_sd: float = _prior("cover", "sd", 0.2)
    layers_min: float = _prior("layers", "min", 1.2)
    layers_max: float = _prior("layers", "max", 2.2)
    layers_mean: float = _prior("layers", "mean", 1.5)
    layers_sd: float = _prior("layers", "sd", 0.3)
    chlorophyll_min: float = _prior("chlorophyll", "min", 20)
    chlorophyll_max: float = _prior("chlorophyll", "max", 90)
    chlorophyll_mean: float = _prior("chlorophyll", "mean", 45)
    chlorophyll_sd: float = _prior("chlorophyll", "sd", 30)
    brown_min: float = _prior("brown", "min", 0)
    brown_max: float = _prior("brown", "max", 1.5)
    brown_mean: float = _prior("brown", "mean", 0)
    brown_sd: float = _prior("brown", "sd", 0.3)
    dry_matter_min: float = _prior("dry_matter", "min", 0.002)
    dry_matter_max: float = _prior("dry_matter", "max", 0.02)
    dry_matter_mean: float = _prior("dry_matter", "mean", 0.005)
    dry_matter_sd: float = _prior("dry_matter", "sd", 0.005)
    soil_min: float = _prior("soil", "min", 0.3)
    soil_max: float = _prior("soil", "max", 1.3)
    soil_mean: float = _prior("soil", "mean", 0.8)
    soil_sd: float = _prior("soil", "sd", 0.3)
    sun_min: float = _prior("sun", "min", 15)
    sun_max: float = _prior("sun", "max", 65)
    sun_mean: float = _prior("sun", "mean", 35)
    sun_sd: float = _prior("sun", "sd", 12)

    water_min: float = parameter(0.6, 0, 0.95, "Other priors", "Least share of water in a fresh leaf")
    water_max: float = parameter(0.85, 0, 0.95, "Other priors", "Greatest share of water in a fresh leaf")
    litter_max: float = parameter(0.7, 0, 1, "Other priors", "Greatest share of litter on the ground")
    moisture_max: float = parameter(0.7, 0, 1, "Other priors", "Greatest share of wet ground")
    view_max: float = parameter(11.0, 0, 85, "Other priors", "Greatest view zenith", "degrees")
    bare_share: float = parameter(0.05, 0, 0.9, "Other priors", "Share of bare cases")
    bare_brightness: float = parameter(2.4, 0.3, 3, "Other priors", "Greatest soil brightness of a bare case")

    cases: int = parameter(2950, 200, 20000, "Simulations", "Cases", "count")
    noise: float = parameter(0.008, 0.001, 0.1, "Simulations", "Noise in each band", REFLECTANCE)
    relative_noise: float = parameter(0.04, 0, 0.3, "Simulations", "Noise as a share of the reflectance")
    seed: int = parameter(0, 0, 10**9, "Simulations", "Seed")

    model: str | None = file_parameter("Model", "A model with priors of its own")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in (*QUANTITIES, "water"):
            low, high = getattr(self, f"{name}_min"), getattr(self, f"{name}_max")
            if low > high:
                raise VegaviewError(f"key '{name}_min' is {low:g}, which is above '{name}_max', {high:g}")
        if self.model and (changed := self.changed()):
            raise VegaviewError(f"a model file has its own priors; leave out either 'model' or '{next(iter(changed))}'")

    def of_training(self) -> dict[str, float]:
        """The values on which a trained process depends, by name."""
        others = {"model", *(each.name for each in fields(ReflectanceParameters))}
        return {name: value for name, value in self.to_dict().items() if name not in others}

    def changed(self) -> dict[str, float]:
        """Those of them that differ from the defaults."""
        usual = Priors().of_training()
        return {name: value for name, value in self.of_training().items() if value != usual[name]}

"""Reflectance in false colour: SWIR as red, NIR as green and red as blue, so that plants are green."""

import functools

import numpy as np

from vegaview.product import deliveries
from vegaview.product.layers import Layer, Pixels
from vegaview.product.packing import Packing
from vegaview.series.scene import Scene

BANDS = ("red", "nir", "swir")
"""The roles under which the three bands are read."""
_KNOWN = (
    ("C1/K0", "C2/K0", "C3/K0"),
    tuple(f"Nadir_Reflectance_Band{n}" for n in (1, 2, 6)),
    tuple(f"BRDF_Albedo_Parameters_Band{n}/iso" for n in (1, 2, 6)),
)
_BRIGHTEST, _GAMMA = 0.5, 0.8
_UNDECLARED_FILL = 32767
_TYPICAL = {
    "plants": (0.04, 0.38, 0.16),
    "bare soil": (0.24, 0.30, 0.42),
    "snow, ice": (0.5, 0.5, 0.08),
    "cloud": (0.5, 0.5, 0.47),
    "dark water": (0.03, 0.02, 0.01),
}
"""Red, NIR and SWIR reflectance of the covers that the legend names."""


def bands_of(scene: Scene) -> dict[str, Layer]:
    """A scene's red, NIR and SWIR layer by their roles; empty where its names do not tell them."""
    names = next((known for known in _KNOWN if all(name in scene.layers for name in known)), None)
    if names is None and not scene.layers[scene.main].variable:
        names = tuple(deliveries.bands_among(list(scene.layers), deliveries.delivery_of(scene.layers)) or ())
    return {role: scene.layers[name] for role, name in zip(BANDS, names or (), strict=False)}


def usual_limits(scene: Scene, nir: Layer) -> tuple[float, float]:
    """The numbers that stand for reflectances of 0 and 0.5. Without a declared scale, their size must tell."""
    if nir.packing.scale != 1:
        return 0.0, _BRIGHTEST
    whole = scene.grid.whole
    seen = nir.packing.decode(scene.read(nir.name, whole, 1 << (whole.step_for(10_000) - 1).bit_length()))
    seen = seen[(seen > 0) & (seen < _UNDECLARED_FILL)]
    usual = float(np.median(seen)) if seen.size else 0
    if usual > 9000:  # Landsat's counts
        return 7273.0, 25455.0
    return 0.0, next(_BRIGHTEST * one for one in (1, 100, 10_000) if usual <= 1.5 * one)


def _levels(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    """0 for no value, and else 1 to 255."""
    share = np.clip((values - limits[0]) / ((limits[1] - limits[0]) or 1), 0, 1)
    return np.where(values < _UNDECLARED_FILL, 1 + 254 * np.nan_to_num(share) ** _GAMMA, 0).astype(np.uint8)


@functools.lru_cache(maxsize=6)
def _table(packing: Packing, dtype: np.dtype, limits: tuple[float, float]) -> np.ndarray:
    return _levels(packing.decode(np.arange(1 << 16, dtype=np.uint16).view(dtype)), limits)


def _channel(raw: np.ndarray, layer: Layer, limits: tuple[float, float]) -> np.ndarray:
    if raw.dtype.kind in "iu" and raw.itemsize == 2:
        return _table(layer.packing, raw.dtype, limits).take(raw.view(np.uint16), mode="wrap")
    return _levels(layer.packing.decode(raw), limits)


def false_colour(pixels: Pixels, limits: tuple[float, float]) -> np.ndarray:
    """Packed colours; 0 where a band has no value, or where all three are stored as 0."""
    red, nir, swir = (_channel(pixels.raw[role], pixels.layers[role], limits) for role in BANDS)
    image = np.stack([swir, nir, red, np.full_like(red, 255)], axis=-1).view(np.uint32)[..., 0]
    measured = (pixels.raw["red"] != 0) | (pixels.raw["nir"] != 0) | (pixels.raw["swir"] != 0)
    return image * (measured & (np.minimum(np.minimum(red, nir), swir) > 0))


def typical_colours() -> list[tuple[str, str]]:
    """The colours of some common covers, with their names."""
    levels = {name: _levels(np.array(bands[::-1]), (0, _BRIGHTEST)) for name, bands in _TYPICAL.items()}
    return [(f"#{each.tobytes().hex()}", name) for name, each in levels.items()]


def band_values(scene: Scene, row: int, col: int) -> str:
    """One pixel's three bands in words, such as "red 0.04, NIR 0.31, SWIR 0.17"; empty where one is missing."""
    at, layers = (np.array([row]), np.array([col])), bands_of(scene)
    values = [float(layers[role].packing.decode(scene.sample(layers[role].name, *at))[0]) for role in BANDS]
    if np.isnan(values).any():
        return ""
    return ", ".join(f"{name} {value:.4g}" for name, value in zip(("red", "NIR", "SWIR"), values, strict=True))

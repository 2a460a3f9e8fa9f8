"""Colour maps, and colours packed as the four bytes R, G, B, A of one uint32."""

import functools

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.findings import PALETTE
from vegaview.product import variables

STEPS = 1024
# Lightness, chroma and hue in Oklab at evenly spaced stops. Lightness runs linearly, which makes them uniform.
_OWN = {
    "vegetation": [
        (0.95, 0.045, 85),
        (0.815, 0.115, 105),
        (0.68, 0.15, 132),
        (0.545, 0.135, 150),
        (0.41, 0.09, 163),
        (0.275, 0.05, 180),
    ],
    "heat": [
        (0.97, 0.05, 100),
        (0.83, 0.14, 80),
        (0.69, 0.18, 45),
        (0.55, 0.20, 10),
        (0.41, 0.17, 335),
        (0.27, 0.11, 295),
    ],
    "night": [
        (0.25, 0.09, 290),
        (0.39, 0.13, 270),
        (0.53, 0.10, 225),
        (0.67, 0.12, 175),
        (0.81, 0.17, 135),
        (0.95, 0.16, 103),
    ],
    "difference": [(0.42, 0.10, 55), (0.695, 0.13, 70), (0.97, 0.0, 70), (0.695, 0.10, 215), (0.42, 0.11, 250)],
    "greening": [(0.40, 0.09, 55), (0.685, 0.11, 72), (0.97, 0.0, 110), (0.685, 0.11, 170), (0.40, 0.075, 175)],
    "grey": [(0.12, 0, 0), (0.99, 0, 0)],
}
COLOUR_MAPS = (*_OWN, "viridis", "cividis", "magma", "inferno", "plasma")

SEA, NO_DATA, COAST, HIGHLIGHT = "#B9CFDF", "#A4A8AC", "#23292E", "#E6308A"
QUALITY = ("#009E73", "#56B4E9", "#E69F00", "#B03A00")
PROCESSED = "#E9E7DD"
CODES = {
    variables.MISSING: "#5F656B", variables.LARGE_K0_ERROR: "#E69F00", variables.INLAND_WATER: "#0072B2",
    variables.SNOW: "#7F6BC4", variables.SNOW_TRACES: "#CC79A7", variables.UNREALISTIC: "#D55E00",
    variables.LARGE_BRDF_ERROR: "#F0E442", variables.ABOVE_ONE: "#009E73", variables.CLOUD: "#56B4E9",
    variables.CLOUD_SHADOW: "#2B3A67", variables.POOR_INPUT: "#8C564B",
}  # fmt: skip
_OVERLAYS = (
    "#0072B2",
    "#8C8C1E",
    "#44484C",
    "#56B4E9",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#7F6BC4",
    "#D55E00",
    "#111111",
)


def code_colour(code: int) -> str:
    """The colour of an error code."""
    return CODES.get(code, PALETTE[code % len(PALETTE)])


def reason_colour(reason: str) -> str:
    """The colour of a reason for a gap, in the words of Pixels.reason."""
    codes = {words: code for code, words in variables.RETRIEVAL_CODES + variables.MODIS_CLASSES}
    fixed = {"ocean": SEA, "no usable input": CODES[variables.MISSING], "unreadable file": "#E6308A"}
    return code_colour(codes[reason]) if reason in codes else fixed.get(reason, NO_DATA)


def flag_colour(position: int) -> str:
    """The first colour of a flag's overlay, by its position in the scheme."""
    return _OVERLAYS[position % len(_OVERLAYS)]


def packed(colour: str) -> np.uint32:
    """A colour written as #rrggbb, packed."""
    return np.frombuffer(bytes.fromhex(colour[1:]) + b"\xff", np.uint32)[0]


def mixed(under: np.ndarray | np.uint32, top: np.ndarray | np.uint32, weight: np.ndarray | int) -> np.ndarray:
    """Packed colours with others laid over them, by a weight from 0 to 256; two channels at a time."""
    weight = np.asarray(weight, np.uint32)
    rest, mask = np.uint32(256) - weight, np.uint32(0x00FF00FF)
    even = (((under & mask) * rest + (top & mask) * weight) >> 8) & mask
    return even | ((((under >> 8) & mask) * rest + ((top >> 8) & mask) * weight) & ~mask)


def blend(under: np.ndarray | np.uint32, colour: str, alpha: np.ndarray | float) -> np.ndarray:
    """Packed colours with `colour` laid over them, by a share from 0 to 1."""
    return mixed(under, packed(colour), np.asarray(np.multiply(alpha, 256), np.uint32))


@functools.cache
def colour_map(name: str) -> np.ndarray:
    """A colour map as (STEPS, 4) uint8."""
    if name not in COLOUR_MAPS:
        raise VegaviewError(f"no colour map is named '{name}'; there are {', '.join(COLOUR_MAPS)}")
    if name in _OWN:
        light, chroma, hue = np.array(_OWN[name]).T
        stops = np.column_stack([light, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))])
    else:
        import matplotlib

        stops = matplotlib.colormaps[name](np.arange(256))[:, :3]
    smooth = np.column_stack([np.interp(np.linspace(0, 1, STEPS), np.linspace(0, 1, len(stops)), c) for c in stops.T])
    rgb = _from_oklab(smooth) if name in _OWN else smooth
    return np.column_stack([np.rint(255 * rgb), np.full(STEPS, 255)]).astype(np.uint8)


def _from_oklab(lab: np.ndarray) -> np.ndarray:
    """To sRGB, with the matrices published by Björn Ottosson."""
    to_cones = [[1, 0.3963377774, 0.2158037573], [1, -0.1055613458, -0.0638541728], [1, -0.0894841775, -1.2914855480]]
    to_rgb = [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.7076147010],
    ]
    linear = np.clip((lab @ np.transpose(to_cones)) ** 3 @ np.transpose(to_rgb), 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def colourise(values: np.ndarray, name: str, limits: tuple[float, float]) -> np.ndarray:
    """Packed colours, and 0 for NaN. The first limit gets the map's first colour, also where it is the greater."""
    low, high = limits
    position = np.clip((values - low) * (STEPS / ((high - low) or 1e-12)), 0, STEPS - 1)
    table = np.append(colour_map(name).view(np.uint32), np.uint32(0))
    return table.take(np.where(np.isnan(position), STEPS, position).astype(np.intp))

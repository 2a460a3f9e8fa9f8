"""The symbols of the products and the retrievals, in plain words."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class Term(NamedTuple):
    """What to call a symbol, and what it means. One that everybody uses as a word has no `plain` name."""

    plain: str
    meaning: str


_KERNELS = (
    Term("reflectance", "k0: the reflectance with the sun and the sensor straight overhead."),
    Term("shadow term", "k1: the weight of the geometric kernel, which stands for the shadows of crowns."),
    Term("leaf-scattering term", "k2: the weight of the volumetric kernel, which stands for scattering among leaves."),
)
_ROPT = "Ropt is the reflectance with the sun at 45° and the view at 60°, where it tells most of FAPAR."
_TERMS = {
    **{f"k{n}": term for n, term in enumerate(_KERNELS)},
    **{f"Err(k{n})": Term(f"{term.plain} error", term.meaning) for n, term in enumerate(_KERNELS)},
    "Σ k0": Term("summed reflectance", "The sum of the overhead reflectance in red, NIR and SWIR."),
    "Ropt": Term("best-angle reflectance", _ROPT),
    "Err(Ropt)": Term("best-angle reflectance error", _ROPT),
    "RDVI": Term("vegetation index", "(NIR − red) / √(NIR + red), of the best-angle reflectance."),
    "χ²": Term("misfit", "The sum of the squared differences between model and observation, each over its error."),
    "a0": Term("densest cover", "a0: the cover that an endless canopy would have."),
    "a1": Term("extinction", "a1: how fast the cover grows with LAI, from leaf angles, backscatter and clumping."),
    "sza/vza/raa": Term("the angles", "Sun zenith, view zenith and the azimuth between them, in degrees."),
    "devegetated": Term("", "The pixel on its least vegetated date of the period."),
    "BRDF": Term("", "The model of how reflectance changes with the angles of the sun and the sensor."),
    "NIR": Term("", "Near infrared, about 0.8 µm. Leaves reflect much of it."),
    "SWIR": Term("", "Short-wave infrared, about 1.6 µm. Snow and water reflect little of it."),
    "LAI": Term("", "Leaf area index: the area of leaves over each square metre of ground."),
    "FVC": Term("", "Fraction of vegetation cover: the share of the ground that is green, seen from above."),
    "FAPAR": Term("", "The fraction of photosynthetically active radiation that the canopy absorbs."),
}
_CHANNELS = {"1": "red", "2": "near-infrared", "3": "short-wave infrared"}
_LAYER = r"C([123])/(?:K([012])|C([012])([012]))"
_SYMBOL = re.compile(
    rf"(?<![\w/(])(?:{_LAYER}|{'|'.join(map(re.escape, sorted(_TERMS, key=len, reverse=True)))})(?!\w)"
)


def _term(found: re.Match[str]) -> Term:
    channel, kernel, row, column = found.groups()
    if not channel:
        return _TERMS[found[0]]
    band, origin = _CHANNELS[channel], f"Channel {channel} of LSA SAF's BRDF files."
    own = _KERNELS[int(kernel or row)]
    if kernel:
        return Term(f"{band} {own.plain}", f"{origin} {own.meaning}")
    if row == column:
        return Term(f"variance of the {band} {own.plain}", f"{origin} The square of the error of k{row}.")
    other = _KERNELS[int(column)].plain
    return Term(f"covariance of the {band} {own.plain} and {other}", f"{origin} Between k{row} and k{column}.")


def in_plain_words(text: str) -> Iterator[tuple[str, str]]:
    """A text in pieces, each with its meaning or none. A symbol follows its plain name, in brackets."""
    done = 0
    for found in _SYMBOL.finditer(text):
        term = _term(found)
        yield text[done : found.start()], ""
        words = f"{term.plain} ({found[0]})" if term.plain else found[0]
        yield words if found.start() else words[0].upper() + words[1:], term.meaning
        done = found.end()
    yield text[done:], ""

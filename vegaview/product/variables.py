"""The three vegetation variables, their error codes and their quality classes."""

import functools
import re
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Variable:
    """A vegetation variable. `top` and `error_top` end the usual range of its values and errors."""

    name: str
    title: str
    units: str
    factor: int
    """Stored counts per unit in VEGA files."""
    top: float
    error_top: float
    class_step: float
    """The width of a quality class, in units of error (the manual's section 3.5)."""
    standard_name: str
    limit: float = 1.0
    """The greatest value that is physically possible. For LAI it is a generous bound on the densest canopies."""


VARIABLES = {
    each.name: each
    for each in (
        Variable("FVC", "Fraction of vegetation cover", "1", 10000, 1.0, 0.2, 0.05, "vegetation_area_fraction"),
        Variable("LAI", "Leaf area index", "m2 m-2", 1000, 7.0, 1.5, 0.5, "leaf_area_index", 15.0),
        Variable(
            "FAPAR", "Fraction of absorbed PAR", "1", 10000, 1.0, 0.2, 0.05,
            "fraction_of_surface_downwelling_photosynthetic_radiative_flux_absorbed_by_vegetation",
        ),
    )
}  # fmt: skip
_ALIASES = {"fvc": "FVC", "fcover": "FVC", "lai": "LAI", "fapar": "FAPAR", "fpar": "FAPAR"}


def variable_named(name: str) -> str | None:
    """FVC, LAI or FAPAR for names such as Lai_500m, fAPAR, FCOVER, ETLAI or MTFVC-R."""
    stem = name.lower().removesuffix("_500m").removesuffix("_1km").partition("-")[0]
    return _ALIASES.get(stem) or (_ALIASES.get(stem[2:]) if stem[:2] in ("mt", "et", "md") else None)


def variable_of_standard_name(standard_name: str) -> str | None:
    """FVC, LAI or FAPAR for their standard names in CF."""
    return next((each.name for each in VARIABLES.values() if each.standard_name == standard_name), None)


_LIKENESSES = (
    ("LAI", r"\b([tegx]?lai(e|eff|hv|lv|[34]g|\d+m?)?|leaf ?area ?index)\b"),
    ("FAPAR", r"\b(fa?par([34]g|\d+m?)?|fraction (of )?(absorbed )?(par|photosynthetic\w* (active )?radiation))\b"),
    ("FAPAR", r"\bfraction of surface downwelling photosynthetic\b"),
    ("FVC", r"\b(fvc|f ?cov(er)?\d*|gvf|veg ?frac?|vegetation (area |cover )?fraction)\b"),
    ("FVC", r"\bfraction(al| of) (green )?vegetation cover\b"),
)
_OTHER_QUANTITIES = re.compile(
    r"\b(anom\w*|trend|slope|diff\w*|change|bias|ratio|z ?score|corr\w*|sd|stde?v?|sigma|var|variance|deviation|"
    r"err\w*|uncertaint\w*|rmse|unc|n|n?obs\w*|num\w*|count|days?|doy|date|time|age|length|flags?|quality|q[acf]|"
    r"mask|class|increment|tendency|specific|stem|weights?)\b"
)


@functools.lru_cache(maxsize=1024)
def variable_described(name: str, long_name: str) -> str | None:
    """FVC, LAI or FAPAR for a layer that only resembles one, such as lai_hv, TLAI or "Total leaf area index".

    A quantity that is derived from it or describes it, such as an anomaly or a count, is none of them.
    """
    texts = [
        re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", each)).lower() for each in (name, long_name)
    ]
    texts = [re.sub(r"\b\d+ ?days?\b", "", each) for each in texts]
    if any(map(_OTHER_QUANTITIES.search, texts)):
        return None
    return next((variable for text in texts for variable, pattern in _LIKENESSES if re.search(pattern, text)), None)


MISSING, LARGE_K0_ERROR, INLAND_WATER, SNOW, SNOW_TRACES = -10, -15, -20, -30, -31
UNREALISTIC, LARGE_BRDF_ERROR, ABOVE_ONE = -40, -50, -60
CLOUD, CLOUD_SHADOW, POOR_INPUT = -70, -71, -72

VEGA_CODES = (
    (MISSING, "ocean, space or no input"),
    (LARGE_K0_ERROR, "large k0 errors"),
    (INLAND_WATER, "inland water"),
    (SNOW, "snow"),
    (SNOW_TRACES, "traces of snow"),
    (UNREALISTIC, "unrealistic input"),
    (LARGE_BRDF_ERROR, "large BRDF errors"),
    (ABOVE_ONE, "FAPAR above 1"),
)
RETRIEVAL_CODES = (*VEGA_CODES, (CLOUD, "cloud"), (CLOUD_SHADOW, "cloud shadow"), (POOR_INPUT, "poor input quality"))
"""The codes of our own retrievals: VEGA's, and those that come from the quality layers of other inputs than K012."""
MODIS_CLASSES = (
    (248, "no standard deviation"),
    (249, "unclassified"),
    (250, "urban"),
    (251, "wetland"),
    (252, "snow or ice"),
    (253, "barren"),
    (254, "water"),
    (255, "fill"),
)

QUALITY_CLASSES = ("optimal", "medium", "low", "unusable")
UNPROCESSED = len(QUALITY_CLASSES)


def quality_class(variable: str, error: np.ndarray) -> np.ndarray:
    """An index into QUALITY_CLASSES, or UNPROCESSED where there is no error."""
    edges = np.round(VARIABLES[variable].class_step * np.arange(1, 4), 6)
    classes = sum((error >= edge).view(np.uint8) for edge in edges)
    return np.where(np.isnan(error), np.uint8(UNPROCESSED), classes)


def quality_labels(variable: str) -> list[str]:
    """The name of each quality class, with its span of errors."""
    step = VARIABLES[variable].class_step
    spans = [f"< {step:g}", f"{step:g}–{2 * step:g}", f"{2 * step:g}–{3 * step:g}", f"≥ {3 * step:g}"]
    return [f"{name} (error {span})" for name, span in zip(QUALITY_CLASSES, spans, strict=True)]


def pretty_units(units: str) -> str:
    """Units as they are shown, which for a pure number is not at all."""
    known = {"m2 m-2": "m²/m²", "m^2/m^2": "m²/m²", "m2/m2": "m²/m²", "degrees celsium": "°C", "degrees celsius": "°C"}
    known |= dict.fromkeys(("celsius", "degc", "degree_celsius", "degrees_c"), "°C")
    nothing = ("1", "-", "n/a", "none", "adimensional", "dimensionless", "no units", "unitless")
    for unit, alone, joined in (("year-1", "per year", "per year"), ("day", "day", "× days")):
        if units == unit or units.endswith(f" {unit}"):
            return f"{rest} {joined}" if (rest := pretty_units(units.removesuffix(unit).strip())) else alone
    return "" if units.lower() in nothing else known.get(units.lower(), units)

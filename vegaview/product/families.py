"""What each producer's files leave unsaid. A new product in a known container is a new row here."""

import functools
import re
from dataclasses import dataclass, field, replace

from vegaview.product import flags
from vegaview.product.flags import FlagScheme
from vegaview.product.variables import MODIS_CLASSES, VARIABLES, VEGA_CODES


@dataclass(frozen=True)
class Family:
    """The products of one producer that share scales, flags and codes."""

    source: str
    pattern: str
    """Sought in the file's name, its identifying attributes and its layers' names."""
    lai_kind: str = "unstated"
    scheme: FlagScheme | None = None
    own_masks_first: bool = False
    scales: dict[str, float] = field(default_factory=dict)
    """By variable, for files that have lost theirs."""
    tops: dict[str, int] = field(default_factory=dict)
    """By variable, the greatest count that is a value."""
    never_negative: bool = False
    divides: bool = False
    """A scale_factor above 1 is a divisor."""
    sky_scheme: FlagScheme | None = None
    """The meaning of a second flag, for cloud and snow."""
    value_codes: tuple[tuple[int, str], ...] = ()
    error_codes: tuple[tuple[int, str], ...] = ()
    date_in_name: bool = False
    """The time axis holds the start of a composite, and the name its nominal date."""


_VEGA_SCALES = {name: 1 / variable.factor for name, variable in VARIABLES.items()}
OURS = "vegaview"
EPS_KIND = "without canopy clumping"

_VEGA = Family(
    "LSA SAF MSG", r"LSASAF|LSA.SAF", "true", flags.VEGA, scales=_VEGA_SCALES, never_negative=True,
    error_codes=VEGA_CODES, date_in_name=True,
)  # fmt: skip
_MODIS = Family(
    "MODIS", r"M[OYC]D15A[23]|(Lai|Fpar)(StdDev)?_(500m|1km)|FparLai_QC", "true", flags.MODIS,
    scales={"LAI": 0.1, "FAPAR": 0.01}, tops={"LAI": 100, "FAPAR": 100}, never_negative=True, value_codes=MODIS_CLASSES,
)  # fmt: skip
_CGLS = Family(
    "CGLS 1 km", r"c_gls_(LAI|FAPAR|FCOVER)", "true", scales={"LAI": 1 / 30, "FAPAR": 1 / 250, "FVC": 1 / 250},
    tops={"LAI": 210, "FAPAR": 235, "FVC": 250}, never_negative=True, date_in_name=True,
)  # fmt: skip

FAMILIES = (
    replace(_VEGA, source="LSA SAF EPS", pattern=r"LSASAF_M0\d|AVHR_ET", lai_kind=EPS_KIND, own_masks_first=True),
    _VEGA,
    replace(
        _MODIS, source="VIIRS", pattern=r"V(NP|J\d)15A2H|VIIRS_Grid_LAIFPAR", scheme=flags.VIIRS,
        sky_scheme=flags.VIIRS_SKY,
    ),
    _MODIS,
    Family("MODIS MCD43", r"MCD43A[14]|Nadir_Reflectance_Band|BRDF_Albedo_Parameters", scheme=flags.MCD43),
    replace(_CGLS, pattern=r"c_gls_(LAI|FAPAR|FCOVER)[-_].*_V1\.", own_masks_first=True),
    replace(_CGLS, source="CGLS 300 m", pattern=r"c_gls_(LAI|FAPAR|FCOVER)300", own_masks_first=True),
    replace(_CGLS, scheme=flags.CGLS),
    Family("C3S", r"c3s_(LAI|FAPAR)|retrieval_flag", "effective", flags.C3S, own_masks_first=True, date_in_name=True),
    Family("ESA CCI", r"ESACCI.VEGETATION|invcode", "effective", flags.CCI, own_masks_first=True),
)  # fmt: skip
_PATTERNS = [(re.compile(family.pattern, re.IGNORECASE), family) for family in FAMILIES]
OUR_FAMILY = Family(OURS, "", "true", own_masks_first=True)
GENERIC = Family("", "", own_masks_first=True)


def family_of(*clues: str) -> Family:
    """The family of the first clue that fits any. Give the file's content before its name."""
    return next(filter(None, map(_fitting, clues)), GENERIC)


@functools.lru_cache(maxsize=64)
def _fitting(clue: str) -> Family | None:
    return next((family for pattern, family in _PATTERNS if pattern.search(clue)), None)

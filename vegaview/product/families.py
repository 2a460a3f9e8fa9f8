"""What each producer's files leave unsaid. A new product in a known container is a new row here."""

import re
from dataclasses import dataclass, field

from vegaview.product import flags
from vegaview.product.flags import FlagScheme
from vegaview.product.variables import MODIS_CLASSES, VEGA_CODES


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
    raw_range: tuple[float | None, float | None] = (None, None)
    value_codes: tuple[tuple[int, str], ...] = ()
    error_codes: tuple[tuple[int, str], ...] = ()
    date_in_name: bool = False
    """The time axis holds the start of a composite, and the name its nominal date."""


_MODIS_SCALES = {"LAI": 0.1, "FAPAR": 0.01}
_CGLS_SCALES = {"LAI": 1 / 30, "FAPAR": 1 / 250, "FVC": 1 / 250}
OURS = "vegaview"
EPS_KIND = "without canopy clumping"

FAMILIES = (
    Family(
        "LSA SAF EPS", r"LSASAF_M0\d|AVHR_ET", EPS_KIND, flags.VEGA, own_masks_first=True, raw_range=(0, None),
        error_codes=VEGA_CODES, date_in_name=True,
    ),
    Family(
        "LSA SAF MSG", r"LSASAF|LSA.SAF", "true", flags.VEGA, raw_range=(0, None), error_codes=VEGA_CODES,
        date_in_name=True,
    ),
    Family(
        "VIIRS", r"V(NP|J\d)15A2H|VIIRS_Grid_LAIFPAR", "true", flags.VIIRS, scales=_MODIS_SCALES, raw_range=(0, 100),
        value_codes=MODIS_CLASSES,
    ),
    Family(
        "MODIS", r"M[OYC]D15A[23]|(Lai|Fpar)(StdDev)?_(500m|1km)|FparLai_QC", "true", flags.MODIS,
        scales=_MODIS_SCALES, raw_range=(0, 100), value_codes=MODIS_CLASSES,
    ),
    Family("MODIS MCD43", r"MCD43A[14]|Nadir_Reflectance_Band|BRDF_Albedo_Parameters", scheme=flags.MCD43),
    Family(
        "CGLS 1 km", r"c_gls_(LAI|FAPAR|FCOVER)[-_].*_V1\.", "true", own_masks_first=True, scales=_CGLS_SCALES,
        raw_range=(0, 254), date_in_name=True,
    ),
    Family(
        "CGLS 300 m", r"c_gls_(LAI|FAPAR|FCOVER)300", "true", own_masks_first=True, scales=_CGLS_SCALES,
        raw_range=(0, 254), date_in_name=True,
    ),
    Family(
        "CGLS 1 km", r"c_gls_(LAI|FAPAR|FCOVER)", "true", flags.CGLS, scales=_CGLS_SCALES, raw_range=(0, 254),
        date_in_name=True,
    ),
    Family("C3S", r"c3s_(LAI|FAPAR)|retrieval_flag", "effective", flags.C3S, own_masks_first=True, date_in_name=True),
    Family("ESA CCI", r"ESACCI.VEGETATION|invcode", "effective", flags.CCI, own_masks_first=True),
)  # fmt: skip
OUR_FAMILY = Family(OURS, "", "true", own_masks_first=True)
GENERIC = Family("", "", own_masks_first=True)


def family_of(*clues: str) -> Family:
    """The family of the first clue that fits any. Give the file's content before its name."""
    for clue in clues:
        for family in FAMILIES:
            if re.search(family.pattern, clue, re.IGNORECASE):
                return family
    return GENERIC

"""Land-cover legends: each class's name, clumping group and validation biome."""

from typing import NamedTuple

BIOMES = {
    "EBF": "evergreen broadleaf forest",
    "DBF": "deciduous broadleaf forest",
    "NLF": "needleleaf forest",
    "OF": "other forest",
    "CUL": "cultivated",
    "HER": "herbaceous",
    "SHR": "shrubland",
    "SBA": "sparse and bare",
}


class Cover(NamedTuple):
    """A land-cover class, with its clumping group and validation biome."""

    name: str
    group: str = "unknown"
    biome: str = ""


UNKNOWN = Cover("unknown")
IGBP = {
    0: Cover("water"),
    1: Cover("evergreen needleleaf forest", "evergreen", "NLF"),
    2: Cover("evergreen broadleaf forest", "evergreen", "EBF"),
    3: Cover("deciduous needleleaf forest", "deciduous", "NLF"),
    4: Cover("deciduous broadleaf forest", "deciduous", "DBF"),
    5: Cover("mixed forest", "mixed", "OF"),
    6: Cover("closed shrubland", "shrub", "SHR"),
    7: Cover("open shrubland", "shrub", "SHR"),
    8: Cover("woody savanna", "deciduous", "OF"),
    9: Cover("savanna", "herbaceous", "HER"),
    10: Cover("grassland", "herbaceous", "HER"),
    11: Cover("permanent wetland", "herbaceous", "HER"),
    12: Cover("cropland", "cultivated", "CUL"),
    13: Cover("urban"),
    14: Cover("cropland and natural mosaic", "cultivated", "CUL"),
    15: Cover("snow and ice"),
    16: Cover("barren", "herbaceous", "SBA"),
}
GLC2000 = {
    1: Cover("broadleaved evergreen trees", "evergreen", "EBF"),
    2: Cover("broadleaved deciduous trees, closed", "deciduous", "DBF"),
    3: Cover("broadleaved deciduous trees, open", "deciduous", "DBF"),
    4: Cover("needleleaved evergreen trees", "evergreen", "NLF"),
    5: Cover("needleleaved deciduous trees", "deciduous", "NLF"),
    6: Cover("mixed trees", "mixed", "OF"),
    7: Cover("trees flooded by fresh water", "evergreen", "OF"),
    8: Cover("trees flooded by saline water", "evergreen", "OF"),
    9: Cover("mosaic of trees and other vegetation", "mixed", "OF"),
    10: Cover("burnt trees", "unknown", "OF"),
    11: Cover("evergreen shrubs", "shrub", "SHR"),
    12: Cover("deciduous shrubs", "shrub", "SHR"),
    13: Cover("herbaceous", "herbaceous", "HER"),
    14: Cover("sparse herbs or shrubs", "herbaceous", "SBA"),
    15: Cover("flooded shrubs or herbs", "herbaceous", "HER"),
    16: Cover("cultivated", "cultivated", "CUL"),
    17: Cover("mosaic of crops and trees", "cultivated", "CUL"),
    18: Cover("mosaic of crops and shrubs or grass", "cultivated", "CUL"),
    19: Cover("bare", "herbaceous", "SBA"),
    20: Cover("water"),
    21: Cover("snow and ice"),
    22: Cover("artificial"),
}

_IGBP_ABBREVIATIONS = {
    "ENF": 1, "DNF": 3, "MF": 5, "CSH": 6, "OSH": 7, "WSA": 8, "SAV": 9, "GRA": 10, "WET": 11, "CRO": 12, "CVM": 14,
    "BSV": 16,
}  # fmt: skip


def biome_named(text: str) -> str:
    """A biome's code from that code, its name, or an IGBP name or abbreviation; other text stands as its own class."""
    plain = text.strip().lower().removesuffix("s")
    if text.upper() in _IGBP_ABBREVIATIONS:
        return IGBP[_IGBP_ABBREVIATIONS[text.upper()]].biome
    names = {code.lower(): code for code in BIOMES} | {name: code for code, name in BIOMES.items()}
    for cover in IGBP.values():
        names |= dict.fromkeys((cover.name, cover.name.removesuffix(" forest")), cover.biome)
    return names.get(plain, text.strip())

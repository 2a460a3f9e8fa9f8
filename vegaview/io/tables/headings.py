"""The headings that tables give to each role."""

import re
from collections.abc import Iterable

ALIASES = {
    "site": ("site", "site_name", "sitename", "name", "site_id", "station", "id", "#"),
    "date": ("date", "datetime", "time", "date_time", "timestamp", "time_is"),
    "lat": ("lat", "latitude", "lat_is", "lat_cen"),
    "lon": ("lon", "longitude", "long", "lng", "lon_is", "lon_cen"),
    "biome": ("biome", "igbp_class", "igbp", "land_cover"),
    "lai": ("lai", "true_lai", "pai"),
    "fapar": ("fapar", "fpar", "fipar"),
    "fvc": ("fvc", "fcover"),
    "swir": ("swir", "swir1", "swir16"),
}
ROLES = r"site|date|lat|lon|biome|class|lai_kind|(lai|fapar|fvc|(k[012]_)?(red|nir|swir)|b[126]_(iso|vol|geo))(_err)?"
_KNOWN = {*(alias for names in ALIASES.values() for alias in names), "red", "nir", "k0_red", "b1_iso", "hdfname"}


def heading_key(heading: str) -> str:
    """A heading without its case, its spacing and a unit in brackets."""
    heading = heading.strip()
    return re.sub(r"[\s\-]+", "_", re.sub(r"\s*[(\[].*[)\]]$", "", heading).lstrip("# ").lower()) or heading


def known_headings(row: Iterable[str], chosen: Iterable[str] = ()) -> int:
    """How many cells of a row are headings that we know, or that the user has `chosen`."""
    return len(set(map(heading_key, row)) & (_KNOWN | set(map(heading_key, chosen))))

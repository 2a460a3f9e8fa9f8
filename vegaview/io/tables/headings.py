"""The headings that tables give to each role, and the units that they state."""

import re
from collections.abc import Iterable


def _also_in_percent(*names: str) -> tuple[str, ...]:
    return (*names, *(name + ending for name in names for ending in ("%", "_%", "_pct", "_percent")))


ALIASES = {
    "site": ("site", "site_name", "sitename", "name", "site_id", "station", "id", "#"),
    "date": ("date", "datetime", "time", "date_time", "timestamp", "time_is", "calendar_date", "system:time_start"),
    "lat": ("lat", "latitude", "lat_is", "lat_cen", "lat_dd", "lat_dms", "decimallatitude", "lat_deg", "lat_degrees"),
    "lon": (
        "lon", "longitude", "long", "lng", "lon_is", "lon_cen", "lon_dd", "long_dd", "lon_dms", "decimallongitude",
        "lon_deg", "long_deg", "lon_degrees",
    ),
    "biome": ("biome", "igbp_class", "igbp", "land_cover"),
    "lai": ("lai", "true_lai", "pai", "lai_500m", "lai_1km", "leaf_area_index"),
    "fapar": (*_also_in_percent("fapar", "fpar", "fipar"), "fpar_500m", "fpar_1km"),
    "fvc": _also_in_percent("fvc", "fcover"),
    "swir": ("swir", "swir1", "swir16"),
    "sza": ("sza", "sun_zenith", "solar_zenith", "solarzenith", "sun_zenith_angle", "solar_zenith_angle"),
    "vza": ("vza", "view_zenith", "sensor_zenith", "sensorzenith", "view_zenith_angle"),
    "raa": ("raa", "relative_azimuth", "relativeazimuth", "relative_azimuth_angle"),
    "bhr_vis": ("bhr_vis", "wsa_vis", "albedo_wsa_vis"),
    "bhr_nir": ("bhr_nir", "wsa_nir", "albedo_wsa_nir"),
    "snow": ("snow", "snow_qa", "snow_brdf_albedo"),
}  # fmt: skip
ROLES = (
    r"site|date|lat|lon|biome|class|weight|lai_kind|[sv][az]a|raa|snow|albedo_qa|"
    r"(lai|fapar|fvc|(k[012]_)?(red|nir|swir)|b[1-7]_(iso|vol|geo)|b\d\d?|b8a|bhr_(vis|nir))(_err)?"
)
GEOMETRY = (".geo", "geometry", "wkt", "geom", "the_geom")
"""Headings of a column that holds each row's place as GeoJSON or WKT."""
_KNOWN = {
    *(alias for names in ALIASES.values() for alias in names),
    *("red", "nir", "k0_red", "b1_iso", "b8a", "b11", "hdfname", "system:index", ".geo"),
}
_BRACKETED = re.compile(r"\s*[(\[](.*)[)\]]$")
_PERCENT = re.compile(r"(?i)%|(?<![a-z])(pct|per ?cent(age)?)(?![a-z])")


def heading_key(heading: str) -> str:
    """A heading without its case, its spacing and a unit in brackets."""
    heading = heading.strip()
    return re.sub(r"[\s\-]+", "_", _BRACKETED.sub("", heading[:200]).lstrip("# ").lower()) or heading


def heading_unit(heading: str) -> str:
    """The unit that a heading states, as in "LAI (m2/m2)" or "fvc_pct"; empty if it states none."""
    if bracketed := _BRACKETED.search(heading.strip()[:200]):
        return bracketed[1].strip()
    return "%" if is_percent(heading) else ""


def is_percent(unit: str) -> bool:
    """Whether a unit is percent, in any spelling."""
    return _PERCENT.search(unit) is not None


def known_headings(row: Iterable[str], chosen: Iterable[str] = ()) -> int:
    """How many cells of a row are headings that we know, or that the user has `chosen`."""
    return len(set(map(heading_key, row)) & (_KNOWN | set(map(heading_key, chosen))))

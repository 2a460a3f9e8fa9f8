"""Named places, from a site table, a vector file or typed."""

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from vegaview.base.errors import FileError
from vegaview.base.text import counted, listed
from vegaview.io.name_matching import name_key
from vegaview.io.tables import cells
from vegaview.io.tables.headings import ALIASES, heading_key
from vegaview.io.tables.table import Table, TableOptions, read_table
from vegaview.product.landcover import biome_named

SAME_SITE_KM = 10
"""Places of one name that lie further apart are different sites."""
_NAMING = re.compile(r"(site|plot|point|tower|station|location|place|field)?_?(id|code|name|label)?(?<=\w)|nom(bre|e)?")
"""Headings that may name the rows of a list of sites, where it has none of the usual ones."""


@dataclass(frozen=True)
class Site:
    """A named place in degrees. Its coordinates are NaN where only the name is known."""

    name: str
    lon: float = math.nan
    lat: float = math.nan
    biome: str = ""

    @property
    def placed(self) -> bool:
        """Whether the site has coordinates."""
        return not (math.isnan(self.lon) or math.isnan(self.lat))

    def km_from(self, other: "Site") -> float:
        """The distance to a nearby site in km, on a flat Earth; NaN unless both are placed."""
        east = ((self.lon - other.lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return 111.2 * math.hypot(east, self.lat - other.lat)

    @property
    def key(self) -> str:
        """The name as it is compared: without case, accents, spacing and punctuation."""
        return name_key(self.name)


class SiteList(NamedTuple):
    """The sites of a file, and what was inferred or skipped in reading them."""

    sites: list[Site]
    notes: tuple[str, ...]


def row_sites(table: Table) -> list[Site]:
    """A site for every row. Rows without a name are named after their place."""
    lon, lat = ([None if math.isnan(each) else each for each in axis.tolist()] for axis in table.places())
    blank = [""] * len(lon)
    names = table.texts("site") if table.has("site") else blank
    biomes = table.texts("biome") if table.has("biome") else blank
    codes = {text: biome_named(unicodedata.normalize("NFKC", text).rstrip(".")) for text in set(biomes)}

    @functools.cache
    def site(name: str, x: float | None, y: float | None, biome: str) -> Site:
        name = "" if name.startswith(("#", "Err:")) and cells.is_error(name) else name
        if x is None or y is None:
            return Site(name, biome=codes[biome])
        return Site(name or f"{y:.4f} {x:.4f}", x, y, codes[biome])

    return list(map(site, names, lon, lat, biomes))


def read_sites(path: Path, options: TableOptions | None = None) -> list[Site]:
    """The sites of `read_site_list`, without its notes."""
    return read_site_list(path, options).sites


def read_site_list(path: Path, options: TableOptions | None = None) -> SiteList:
    """The sites of a table, or the points and polygons of a vector file. Repeated names are numbered."""
    from vegaview.io.vectors import is_vector  # here, so that a start without site files is quicker

    read = _from_vectors if is_vector(path) else _from_table
    found, notes = read(path, options or TableOptions())
    if not found:
        raise FileError(path, "holds no site")
    seen: Counter[str] = Counter()
    sites, repeated = [], []
    for site in found:  # LANDVAL repeats some names
        seen[site.key] += 1
        if seen[site.key] > 1:
            site = replace(site, name=f"{site.name} ({seen[site.key]})")
            repeated.append(site.name)
        sites.append(site)
    if repeated:
        notes += (f"{counted(len(repeated), 'repeated name')} numbered: {listed(repeated)}",)
    return SiteList(sites, notes)


def _from_table(path: Path, options: TableOptions) -> SiteList:
    table = read_table(path, options)
    if table.header == ["column1", "column2", "column3"] and not options.columns:
        table.options = replace(options, columns=(("lon", "column1"), ("lat", "column2"), ("site", "column3")))
        table.note("there is no header, so the columns are taken as longitude, latitude and name, as in LPJ-GUESS")
    elif not table.has("site") and (name := next((h for h in table.header if _NAMING.fullmatch(heading_key(h))), "")):
        table.options = replace(options, columns=(*options.columns, ("site", name)))
        table.note(f"the sites are named by the column '{name}'")
    if not table.has_places and not table.has("site", "biome"):
        table.require("lat")
        table.require("lon")
    rows = row_sites(table)
    sites = [site for site in rows if site.name and (site.placed or site.biome)]
    if len(sites) < len(rows):
        names = [site.name for site in rows if site.name and not (site.placed or site.biome)]
        table.dropped[f"no coordinates ({listed(names)})" if names else "no coordinates"] = len(rows) - len(sites)
    if table.has_places and (unplaced := [site.name for site in sites if not site.placed]):
        table.note(
            f"{counted(len(unplaced), 'site')} without coordinates can be matched by name only: {listed(unplaced)}"
        )
    return SiteList(sites, table.notes)


def _from_vectors(path: Path, options: TableOptions) -> SiteList:
    from vegaview.io.vectors import read_vectors

    chosen = dict(options.columns)
    file = read_vectors(path, chosen.get("site"), options.encoding)
    places, notes = file.places()
    fields = [chosen["biome"].lower()] if "biome" in chosen else ALIASES["biome"]
    sites = []
    for feature, lon, lat in places:
        biome = next((feature.fields[field] for field in fields if field in feature.fields), "")
        sites.append(Site(feature.name, lon, lat, biome_named(biome)))
    return SiteList(sites, notes)


def unmatched_note(found: Iterable[Site], known: Sequence[Site], within_km: float = 1.5) -> str:
    """A note that names the `found` sites which match no `known` one by name or by place; empty if all do."""
    by_key = {site.key: site for site in known}

    def matches(site: Site) -> bool:
        if site.key in by_key and not site.km_from(by_key[site.key]) > SAME_SITE_KM:
            return True
        return site.placed and any(site.km_from(other) <= within_km for other in known)

    names = [site.name for site in found if not matches(site)]
    return f"{counted(len(names), 'site')} not in the list of sites, by name or place: {listed(names)}" if names else ""

"""Named places, from a site table or typed."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.io.tables.table import Table, TableOptions, read_table
from vegaview.product.landcover import biome_named

SAME_SITE_KM = 10
"""Places of one name that lie further apart are different sites."""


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
        """The name as it is compared: without case and spacing."""
        return "".join(self.name.casefold().split())


def row_sites(table: Table) -> list[Site]:
    """A site for every row. Rows without a name are named after their place."""
    lon, lat = (each.tolist() for each in table.places())
    blank = [""] * len(lon)
    names = table.texts("site") if table.has("site") else blank
    biomes = table.texts("biome") if table.has("biome") else blank
    codes = {text: biome_named(text) for text in set(biomes)}
    return [
        Site(name or ("" if math.isnan(x) else f"{y:.4f} {x:.4f}"), x, y, codes[biome])
        for name, x, y, biome in zip(names, lon, lat, biomes, strict=True)
    ]


def read_sites(path: Path, options: TableOptions | None = None) -> list[Site]:
    """The sites of a site table. Repeated names are numbered."""
    table = read_table(path, options)
    if table.header == ["column1", "column2", "column3"] and not table.options.columns:  # an LPJ-GUESS grid list
        table.options = TableOptions((("lon", "column1"), ("lat", "column2"), ("site", "column3")))
    if not table.has("site", "biome"):  # without biomes to give, a site table needs places
        table.texts("lat")
        table.texts("lon")
    unique = [site for site in row_sites(table) if site.name and (site.placed or site.biome)]
    if not unique:
        raise FileError(path, "holds no site")
    seen: Counter[str] = Counter()
    sites = []
    for site in unique:  # LANDVAL repeats some names
        seen[site.key] += 1
        name = site.name if seen[site.key] == 1 else f"{site.name} ({seen[site.key]})"
        sites.append(Site(name, site.lon, site.lat, site.biome))
    return sites

"""Finds countries, towns and the user's sites by name, without the network."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from vegaview.grid.regions import Region
from vegaview.io import builtin_maps
from vegaview.io.tables.sites import Site

_PLAIN_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th", "ħ": "h", "ə": "a"}
_SEPARATORS = bytes.maketrans(b"-_/", b"   ")
_WHOLE, _START, _WORD = range(3)
"""How a name matches: wholly, by its start, or by the start of a later word. The first is the best."""
_OTHER_COUNTRY_NAMES = {
    "Antigua and Barb.": "Antigua and Barbuda",
    "Bosnia and Herz.": "Bosnia and Herzegovina",
    "Central African Rep.": "Central African Republic",
    "Congo": "Republic of the Congo",
    "Czechia": "Czech Republic",
    "Côte d'Ivoire": "Ivory Coast",
    "Cabo Verde": "Cape Verde",
    "Dem. Rep. Congo": "Democratic Republic of the Congo|DR Congo|DRC",
    "Dominican Rep.": "Dominican Republic",
    "Eq. Guinea": "Equatorial Guinea",
    "eSwatini": "Swaziland",
    "Macedonia": "North Macedonia",
    "Myanmar": "Burma",
    "S. Sudan": "South Sudan",
    "Timor-Leste": "East Timor",
    "Turkey": "Türkiye",
    "United Arab Emirates": "UAE",
    "United Kingdom": "UK|Great Britain",
    "United States of America": "USA",
    "W. Sahara": "Western Sahara",
}
"""Natural Earth shortens some names, and others have changed or have a usual short form."""


@dataclass(frozen=True)
class Found:
    """A place whose name matches."""

    kind: Literal["site", "country", "town"]
    site: Site
    """Its name and place. A country's place is deep inside it."""
    detail: str
    """What tells it from others of the name, such as "town in Portugal, 518,000 people"."""

    def region(self) -> Region | None:
        """The outline of a country; None for any other place."""
        return builtin_maps.country(self.site.name) if self.kind == "country" else None


def folded(text: str) -> str:
    """Latin text as it is compared: in small letters, without accents and punctuation."""
    text = text.casefold()
    for letter, plain in _PLAIN_LETTERS.items():
        text = text.replace(letter, plain)
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore")
    return letters.translate(_SEPARATORS, b".'`()").decode().strip(" ")


@functools.cache
def _town_index() -> tuple[str, str]:
    """A line for each town, in which every name stands between bars: of their own names, and of their other ones."""
    own = folded("\n".join(builtin_maps.towns().names))
    first, second = ("|" + names.replace("\n", "|\n|") + "|" for names in (own, builtin_maps.other_town_names()))
    return first, second


def _pattern(wanted: str, how: int) -> str:
    return {_WHOLE: f"|{wanted}|", _START: f"|{wanted}", _WORD: f" {wanted}"}[how]


def _lines_with(index: str, pattern: str) -> Iterator[int]:
    line, before = 0, 0
    for match in re.finditer(re.escape(pattern), index):
        line, before = line + index.count("\n", before, match.start()), match.start()
        yield line


def _sites(text: str, sites: Sequence[Site]) -> Iterator[tuple[int, Found]]:
    wanted = Site(text).key
    for site in sites:
        if wanted in site.key:
            how = _WHOLE if site.key == wanted else _START if site.key.startswith(wanted) else _WORD
            yield how, Found("site", site, f"site, {site.biome}" if site.biome else "site")


def _countries(wanted: str) -> Iterator[tuple[int, Found]]:
    for name, lon, lat, _ in builtin_maps.towns().countries:
        names = folded(f"|{name.replace(' Is.', ' Islands')}|{name}|{_OTHER_COUNTRY_NAMES.get(name, '')}|")
        for how in (_WHOLE, _START, _WORD):
            if _pattern(wanted, how) in names:
                yield min(how, _START), Found("country", Site(name, lon, lat), "country")
                break


def _towns(wanted: str, state: str, most: int) -> Iterator[tuple[int, Found]]:
    """A name in another language counts only when it is whole, since their starts match nearly anything."""
    towns, (own, others) = builtin_maps.towns(), _town_index()
    states = {at for at, name in enumerate(towns.states) if not state or f" {state}" in f" {folded(name)}"}
    for how in (_WHOLE, _START, _WORD):
        matches = set[int]()
        for index in (own, others) if how == _WHOLE else (own,):
            lines = (at for at in _lines_with(index, _pattern(wanted, how)) if towns.state[at] in states)
            matches.update(itertools.islice(lines, most))
        for at in sorted(matches):
            detail = f"town in {towns.states[towns.state[at]]}"
            if towns.thousands[at]:
                detail += f", {int(towns.thousands[at]) * 1000:,} people"
            yield how, Found("town", Site(towns.names[at], float(towns.lon[at]), float(towns.lat[at])), detail)


def search(text: str, sites: Sequence[Site] = (), most: int = 10) -> list[Found]:
    """The places whose names match, the best first. Case and accents do not count.

    Whole names come before beginnings; then sites before countries before towns, and large before small. After a
    comma may follow a town's country, as in "Valencia, Venezuela".
    """
    name, _, state = text.partition(",")
    wanted = " ".join(folded(name).replace("|", " ").split())
    found = list(_sites(text, sites)) if text.strip() else []
    if wanted:
        found += [] if state.strip() else _countries(wanted)
        found += _towns(wanted, folded(state), most)
    found.sort(key=lambda each: each[0])
    return list(dict.fromkeys(place for _, place in found))[:most]

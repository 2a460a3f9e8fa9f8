"""Coordinates as people type and read them."""

import re
from typing import NamedTuple

from vegaview.base.errors import VegaviewError

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<d>{_NUMBER})\s*°?"
    rf"(?:(?:(?<=[°\s])|:)\s*(?P<m>{_NUMBER})\s*'?(?:(?:(?<=['\s])|:)\s*(?P<s>{_NUMBER})\s*\"?)?)?"
    r"\s*(?P<after>[NSEW])?"
)
_SIGNS = str.maketrans(dict(zip("−–º˚⁰′’‘´`″”“\u00a0", "--°°°'''''\"\"\" ", strict=True)))
_SPELLINGS = (
    (r"(?i)(?<![a-z])([nsew])(?:orth|outh|ast|est)\b", r"\1"),
    (r"(?i)(?<=\d) ?(?:deg(?:rees?)?\.?|d|\*|o(?= ?\d))", "°"),
    (r"(?<=\d) ?(?:sec(?:onds?)?\.?|s(?= ?[NSEW]))", '"'),
    (r"(m ?[\d.,]+) ?s", r'\1"'),  # only after "m", since "s" alone is south
    (r"(?i)(?<=\d) ?(?:min(?:utes?)?\.?|m)", "'"),
    (r"(?<![\d.])(\d+)-(\d\d?)-(\d\d?)(?!\d)", r"\1:\2:\3"),
    (r"(?<![\d.,])(\d{2,3})(\d\d)(\d\d)(?=(?:[.,]\d+)? ?[NSEW])", r"\1:\2:\3"),  # 451536N
    (r"(\d)([°'\"])([.,]\d+)(?![\d°'\"])", r"\1\3\2"),  # the sign above the decimal point, as in 36".5
)
_HELP = "write latitude then longitude, as 40.36, -3.98 or 40.36N 3.98W or 40°21'36\"N 3°58'48\"W"


class _Angle(NamedTuple):
    degrees: float
    letter: str
    """The hemisphere's, or empty if none is given."""


def _tidy(text: str) -> str:
    """The text in capitals, with one sign each for degrees, minutes and seconds, and a letter for a hemisphere."""
    text = " ".join(text.translate(_SIGNS).replace("''", '"').split())
    for spelling, sign in _SPELLINGS:
        text = re.sub(spelling, sign, text)
    return text.upper()


def _angle(text: str) -> _Angle | None:
    match = _ANGLE.fullmatch(text.strip())
    if not match:
        return None
    letter = match["before"] or match["after"] or ""
    parts = [part for part in match.group("d", "m", "s") if part]
    contradictory = (match["before"] and match["after"]) or (letter and match["sign"] == "-")
    if contradictory or any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    negative = match["sign"] == "-" or letter in ("S", "W")
    return _Angle(-degrees if negative else degrees, letter)


def parse_angle(text: str, hemispheres: str) -> float | None:
    """One latitude (hemispheres "NS") or longitude ("EW"); None where the text is not one."""
    if re.fullmatch(r"-?[0-9]+[.,][0-9]+", text):
        return float(text.replace(",", "."))
    found = _angle(_tidy(text).replace(",", ".")) if len(text) < 100 else None
    return found.degrees if found and found.letter in hemispheres else None


def parse_place(text: str) -> tuple[float, float]:
    """Longitude and latitude from a typed pair, in which latitude comes first unless letters say otherwise."""
    tidy = _tidy(text[:200]).strip("()[] ")
    if "." not in tidy and len(re.findall(r"\d,\d", tidy)) == 2 and re.search(r"[ ;NSEW]", tidy):
        tidy = re.sub(r"(?<=\d),(?=\d)", ".", tidy)
    readings: dict[tuple[float, float], int] = {}  # each possible place, and how unlike its two halves are
    for first, second in _halves(tidy):
        a, b = _angle(first), _angle(second)
        if not (a and b):
            continue
        longitude_first = a.letter in ("E", "W") or b.letter in ("N", "S")
        lat, lon = (b, a) if longitude_first else (a, b)
        if lat.letter in "NS" and lon.letter in "EW":
            unlike = abs(len(re.findall(_NUMBER, first)) - len(re.findall(_NUMBER, second)))
            if bool(a.letter) != bool(b.letter):
                unlike += 10
            place = lon.degrees, lat.degrees
            readings[place] = min(unlike, readings.get(place, unlike))
    best = [place for place, unlike in readings.items() if unlike == min(readings.values())]
    if len(best) != 1:
        raise VegaviewError(f"'{text[:60]}' is not a place: {_HELP}")
    return check_place(*best[0])


def _halves(pair: str) -> list[list[str]]:
    """Every way to cut a pair in two: at its separator, or else at a space or beside a hemisphere's letter."""
    if re.search("[,;/]", pair):
        return [re.split("[,;/]", pair, maxsplit=1)]
    cuts = {found.end() for found in re.finditer("[ NSEW]", pair)}
    cuts |= {found.start() for found in re.finditer("[NSEW]", pair)}
    return [[pair[:cut], pair[cut:]] for cut in cuts]


def check_place(lon: float, lat: float) -> tuple[float, float]:
    """The place with its longitude from -180 to 180. Coordinates that lie on no globe are refused."""
    if not -90 <= lat <= 90:
        raise VegaviewError(f"latitude {lat:g} is not between -90 and 90")
    if not -180 <= lon <= 360:
        raise VegaviewError(f"longitude {lon:g} is not between -180 and 360")
    return (lon - 360 if lon > 180 else lon), lat


def format_place(lon: float, lat: float, digits: int = 3) -> str:
    """A place as people read it, such as 40.360°N 3.980°W."""
    return f"{abs(lat):.{digits}f}°{'S' if lat < 0 else 'N'} {abs(lon):.{digits}f}°{'W' if lon < 0 else 'E'}"

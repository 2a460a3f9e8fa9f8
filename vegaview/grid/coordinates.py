"""Coordinates as people type and read them."""

import re

from vegaview.base.errors import VegaviewError

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<d>{_NUMBER})\s*°?"
    rf"(?:(?:(?<=[°\s])|:)\s*(?P<m>{_NUMBER})\s*'?(?:(?:(?<=['\s])|:)\s*(?P<s>{_NUMBER})\s*\"?)?)?"
    r"\s*(?P<after>[NSEW])?"
)
_SIGNS = str.maketrans(dict(zip("−–º˚′’´″”\u00a0", "--°°'''\"\" ", strict=True)))
_HELP = "write latitude then longitude, as 40.36, -3.98 or 40.36N 3.98W or 40°21'36\"N 3°58'48\"W"


def _tidy(text: str) -> str:
    return " ".join(text.translate(_SIGNS).replace("''", '"').upper().split())


def _angle(text: str) -> tuple[float, str] | None:
    """Degrees, and the hemisphere's letter if one is given."""
    match = _ANGLE.fullmatch(text.strip())
    if not match:
        return None
    letter = match["before"] or match["after"] or ""
    parts = [part for part in match.group("d", "m", "s") if part]
    contradictory = (match["before"] and match["after"]) or (letter and match["sign"] == "-")
    if contradictory or any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return None
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    return (-degrees if match["sign"] == "-" or letter in ("S", "W") else degrees), letter


def parse_angle(text: str, hemispheres: str) -> float | None:
    """One latitude (hemispheres "NS") or longitude ("EW"); None where the text is not one."""
    found = _angle(_tidy(text).replace(",", ".")) if len(text) < 100 else None
    return found[0] if found and found[1] in hemispheres else None


def parse_place(text: str) -> tuple[float, float]:
    """Longitude and latitude from a typed pair, in which latitude comes first unless letters say otherwise."""
    tidy = _tidy(text[:200]).strip("()[] ")
    if "." not in tidy and len(re.findall(r"\d,\d", tidy)) == 2 and re.search(r"[ ;NSEW]", tidy):
        tidy = re.sub(r"(?<=\d),(?=\d)", ".", tidy)
    if re.search("[,;/]", tidy):
        splits = [re.split("[,;/]", tidy, maxsplit=1)]
    else:
        cuts = {found.end() for found in re.finditer("[ NSEW]", tidy)} | {
            f.start() for f in re.finditer("[NSEW]", tidy)
        }
        splits = [[tidy[:cut], tidy[cut:]] for cut in cuts]
    readings: dict[tuple[float, float], int] = {}
    for first, second in splits:
        a, b = _angle(first), _angle(second)
        if a and b:
            lat, lon = (b, a) if a[1] in ("E", "W") or b[1] in ("N", "S") else (a, b)
            if lat[1] in "NS" and lon[1] in "EW":
                uneven = abs(len(re.findall(_NUMBER, first)) - len(re.findall(_NUMBER, second)))
                uneven += 10 * (bool(a[1]) != bool(b[1]))
                readings[lon[0], lat[0]] = min(uneven, readings.get((lon[0], lat[0]), uneven))
    best = [place for place, uneven in readings.items() if uneven == min(readings.values())]
    if len(best) != 1:
        raise VegaviewError(f"'{text[:60]}' is not a place: {_HELP}")
    return check_place(*best[0])


def check_place(lon: float, lat: float) -> tuple[float, float]:
    if not -90 <= lat <= 90:
        raise VegaviewError(f"latitude {lat:g} is not between -90 and 90")
    if not -180 <= lon <= 360:
        raise VegaviewError(f"longitude {lon:g} is not between -180 and 360")
    return (lon - 360 if lon > 180 else lon), lat


def format_place(lon: float, lat: float, digits: int = 3) -> str:
    return f"{abs(lat):.{digits}f}°{'S' if lat < 0 else 'N'} {abs(lon):.{digits}f}°{'W' if lon < 0 else 'E'}"

"""Units in any of UDUNITS' spellings. The usual ones are known here, so that the library is seldom loaded."""

import functools
import math
import re
from typing import NamedTuple

METRE, RADIAN, SECOND, NUMBER = "m", "rad", "s", "1"


class Measure(NamedTuple):
    """A unit as so many metres, radians or seconds, or as a pure number."""

    size: float
    base: str


DEGREE = Measure(math.pi / 180, RADIAN)
PERCENT = Measure(0.01, NUMBER)
_USUAL = (
    (r"m|met(er|re)s?", Measure(1, METRE)),
    (r"km|kilomet(er|re)s?", Measure(1000, METRE)),
    (r"us[ _-]?(survey[ _]?)?f(oo|ee)?t|foot_us", Measure(1200 / 3937, METRE)),
    (r"(decimal[ _]?)?(deg(rees?)?|°)[ _]?(n|e|north|east)?", DEGREE),
    (r"degrees?[ _]?(s|w|south|west)", Measure(-DEGREE.size, RADIAN)),
    (r"rad(ians?)?", Measure(1, RADIAN)),
    (r"s|sec(ond)?s?", Measure(1, SECOND)),
    (r"min(ute)?s?", Measure(60, SECOND)),
    (r"h|hrs?|hours?", Measure(3600, SECOND)),
    (r"d|days?", Measure(86400, SECOND)),
    (r"(%|per ?cent(age)?|pct)([ _](cover|area))?", PERCENT),
    (r"1|-+|~|n/?a|none|(a?dimension|unit)(less|al)|no[ _]?units?|fraction|\(?0 ?- ?1\)?", Measure(1, NUMBER)),
    (r"m(\^|\*\*)?[2²]([ _]?(leaf|plant)s?)?[ .*]*(/|per)? ?m(\^|\*\*)?-?[2²]([ _]?ground)?", Measure(1, NUMBER)),
)


@functools.lru_cache(maxsize=256)
def measure(units: str) -> Measure | None:
    """What a unit measures; None where it is unknown, or is no length, angle, time or pure number."""
    for pattern, known in _USUAL:
        if re.fullmatch(pattern, units.strip(), re.IGNORECASE):
            return known
    if not units.strip() or len(units) > 80:
        return None
    import cf_units

    try:
        with cf_units.suppress_errors():
            definition = cf_units.Unit(units).definition
    except ValueError:
        return None
    match = re.fullmatch(r"(?:([-+.\de]+) )?(m|rad|s|1)", definition)
    return Measure(float(match[1] or 1), match[2]) if match else None

"""What kind of number a derived layer holds, which decides the colours that suit it."""

from dataclasses import dataclass

DIVERGING, DAY, PROBABILITY, COUNT, AMOUNT = "diverging", "day", "probability", "count", "amount"
KINDS = (DIVERGING, DAY, PROBABILITY, COUNT, AMOUNT)


@dataclass(frozen=True)
class Look:
    """How to colour a layer.

    DIVERGING lies about `centre`, with more vegetation above it. DAY counts from 1 on 1 January, and may lie outside
    the year. PROBABILITY matters near 0. COUNT is a whole number from 0, and AMOUNT is any number from 0.
    """

    kind: str
    centre: float = 0.0
    limits: tuple[float, float] | None = None
    """None where they are best taken from the values in view."""

    def text(self) -> str:
        """As a file holds it: the kind, the centre, and any limits."""
        return " ".join([self.kind, *(f"{each:g}" for each in (self.centre, *(self.limits or ())))])


def look_from(text: str) -> Look | None:
    """The look that a file holds; None where the text is none."""
    kind, *rest = text.split() or [""]
    try:
        centre, *limits = map(float, rest)
    except ValueError:
        return None
    return Look(kind, centre, (limits[0], limits[1]) if len(limits) == 2 else None) if kind in KINDS else None

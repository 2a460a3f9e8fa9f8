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

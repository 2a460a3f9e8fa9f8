"""The size and the title of a figure."""

from dataclasses import dataclass

POINTS_PER_MM = 72 / 25.4


@dataclass(frozen=True)
class Page:
    """The size and the title of a figure."""

    title: str = ""
    width_mm: float = 177.8
    height_mm: float | None = None
    """None gives the maps the shape of what they show."""
    dpi: int = 300
    columns: int | None = None
    """None puts up to three maps in a row, and four in a square."""

    def columns_for(self, count: int) -> int:
        """How many of so many maps stand in a row."""
        return min(self.columns or (2 if count == 4 else 3), count)

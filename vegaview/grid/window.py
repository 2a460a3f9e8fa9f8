"""Rectangles of pixels."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Window:
    """A rectangle of pixels. Rows and columns count from 0 at the north-west corner."""

    row: int
    col: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The rows and the columns, for indexing an array."""
        return slice(self.row, self.row + self.height), slice(self.col, self.col + self.width)

    def shape(self, step: int = 1) -> tuple[int, int]:
        """The height and width of the window when every `step`-th pixel is taken."""
        return -(-self.height // step), -(-self.width // step)

    @property
    def size(self) -> int:
        """The number of pixels."""
        return self.height * self.width

    def moved(self, rows: int, cols: int) -> "Window":
        """The window moved down by `rows` and right by `cols`."""
        return Window(self.row + rows, self.col + cols, self.height, self.width)

    def inside(self, outer: "Window") -> "Window":
        """The same pixels, counted from the corner of `outer`."""
        return self.moved(-outer.row, -outer.col)

    def overlap(self, other: "Window") -> "Window | None":
        """The pixels that both windows hold, or None where they do not meet."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Window(row, col, height, width) if height > 0 and width > 0 else None

    def sampled_in(self, place: "Window", step: int) -> "tuple[Window, Window] | None":
        """The part of this window, read at a stride, that lies in `place`.

        It is given twice: as pixels of the grid, and as a part of the strided result. None means that no sampled pixel
        lies there.
        """
        shared = self.overlap(place)
        if shared is None:
            return None
        down, across = (self.row - shared.row) % step, (self.col - shared.col) % step
        source = Window(shared.row + down, shared.col + across, shared.height - down, shared.width - across)
        target = Window((source.row - self.row) // step, (source.col - self.col) // step, *source.shape(step))
        return (source, target) if source.height > 0 and source.width > 0 else None

    def strips(self, pixels: int = 1 << 19) -> Iterator["Window"]:
        """Full-width tiles of about this many pixels. Their height is a power of two, as chunks' mostly is."""
        rows = 1 << (max(pixels // self.width, 1).bit_length() - 1)
        for row in range(self.row, self.row + self.height, rows):
            yield Window(row, self.col, min(rows, self.row + self.height - row), self.width)

    def tiles(self, height: int, width: int) -> list["Window"]:
        """Its parts of this size, row by row. Those at the lower and the right edge may be smaller."""
        return [
            Window(self.row + row, self.col + col, min(height, self.height - row), min(width, self.width - col))
            for row in range(0, self.height, height)
            for col in range(0, self.width, width)
        ]

    def step_for(self, pixels: int) -> int:
        """The least stride that leaves at most this many pixels."""
        step = max(int((self.size / pixels) ** 0.5), 1)
        while self.shape(step)[0] * self.shape(step)[1] > pixels:
            step += 1
        return step

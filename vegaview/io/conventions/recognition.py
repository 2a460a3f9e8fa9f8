"""Which convention describes a container."""

from pathlib import Path
from typing import Protocol

from vegaview.base.errors import FileError
from vegaview.io.containers.container import Container
from vegaview.io.conventions import cf, eos, lsasaf
from vegaview.io.conventions.restated import remembering
from vegaview.io.raster_info import JPEG_2000, Info


class Convention(Protocol):
    """A way in which files say what they hold. Each is a module."""

    def recognise(self, container: Container, path: Path) -> bool:
        """Whether the file follows this convention."""

    def describe(self, container: Container, path: Path) -> list[Info]:
        """The views of the file, the main one first. Raises Unreadable where that cannot be told."""


CONVENTIONS: tuple[Convention, ...] = (eos, cf)
"""Those after LSA SAF's, which is tried first and reads too few attributes to gain by remembering them."""


def describe(container: Container, path: Path) -> list[Info]:
    """The views of a file, the main one first, by the first convention that recognises it."""
    if container.format in ("GeoTIFF", JPEG_2000):
        from vegaview.io.conventions import geotiff

        assert isinstance(container, geotiff.GeoTiff)
        return geotiff.describe(container, path)
    if lsasaf.recognise(container, path):
        return lsasaf.describe(container, path)
    container = remembering(container)
    for convention in CONVENTIONS:
        if convention.recognise(container, path):
            return convention.describe(container, path)
    raise FileError(path, f"is {container.format}, but holds no map: {cf.why_unplaced(container)}")

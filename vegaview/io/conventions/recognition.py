"""Which convention describes a container."""

from pathlib import Path
from typing import Protocol

from vegaview.base.errors import FileError
from vegaview.io.containers.container import Container
from vegaview.io.conventions import cf, eos, lsasaf
from vegaview.io.raster_info import Info


class Convention(Protocol):
    """A way in which files say what they hold. Each is a module."""

    def recognise(self, container: Container, path: Path) -> bool:
        """Whether the file follows this convention."""

    def describe(self, container: Container, path: Path) -> Info:
        """What the file holds. Raises Unreadable where that cannot be told."""


CONVENTIONS: tuple[Convention, ...] = (lsasaf, eos, cf)


def describe(container: Container, path: Path) -> Info:
    """What a file holds, by the first convention that recognises it."""
    if container.format == "GeoTIFF":
        from vegaview.io.conventions import geotiff

        assert isinstance(container, geotiff.GeoTiff)
        return geotiff.describe(container, path)
    for convention in CONVENTIONS:
        if convention.recognise(container, path):
            return convention.describe(container, path)
    raise FileError(
        path, f"is {container.format}, but holds no map: it has no grid attributes and no latitude and longitude"
    )

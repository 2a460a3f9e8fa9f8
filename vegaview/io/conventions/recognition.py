"""Which convention describes a container."""

from pathlib import Path
from typing import Protocol

from vegaview.base.errors import FileError
from vegaview.io.containers.container import Container
from vegaview.io.conventions import cf, eos, lsasaf
from vegaview.io.raster_info import Info


class Convention(Protocol):
    def recognise(self, container: Container, path: Path) -> bool: ...

    def describe(self, container: Container, path: Path) -> Info: ...


CONVENTIONS: tuple[Convention, ...] = (lsasaf, eos, cf)


def describe(container: Container, path: Path) -> Info:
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

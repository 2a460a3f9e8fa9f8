"""What the one cursor reads in every map."""

from collections.abc import Sequence
from dataclasses import dataclass

from vegaview.grid.coordinates import format_place
from vegaview.render.compose import Rendered
from vegaview.render.false_colour import band_values
from vegaview.render.style import COLOUR, Style
from vegaview.series.scene import Scene


@dataclass(frozen=True)
class Reading:
    """The words for one place."""

    status: tuple[str, str, str, str]
    """Place, pixel, value and flags, in the active map."""
    values: tuple[tuple[str, ...], ...] = ()
    """For each map, the value of its active layer, or of A and B."""


def _read(scene: Scene, style: Style, lon: float, lat: float) -> tuple[str, str, str]:
    from vegaview.workbench.inspection import readout  # slow to load, and not needed at the start

    pixel, value, flags = readout(scene, style.layer, lon, lat)
    if style.mode == COLOUR and (found := scene.grid.pixel_at(lon, lat)):
        value = band_values(scene, *found) or value
    return pixel, value, flags


def reading_at(maps: Sequence[Rendered | None], active: int, lon: float, lat: float) -> Reading:
    """Reads the pictures that are on screen, so that the words fit them also while the next are being drawn."""
    found = [
        [_read(scene, picture.style, lon, lat) for scene, picture in zip(each.scenes, each.pictures, strict=True)]
        if each
        else []
        for each in maps
    ]
    values = tuple(tuple(value or pixel for pixel, value, _ in sides) for sides in found)
    pixel, value, flags = next(iter(found[active]), ("", "", ""))
    if len(values[active]) == 2:
        value = "A: {}   B: {}".format(*values[active])
    return Reading((format_place(lon, lat), pixel, value, flags), values)

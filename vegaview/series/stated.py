"""What the user states about a series where its files say nothing, or are wrong."""

import math
from dataclasses import dataclass, replace
from datetime import date

from vegaview.base.errors import FileError, VegaviewError
from vegaview.io.tables.table import TableOptions
from vegaview.product.plausibility import unscaled_note
from vegaview.product.variables import VARIABLES
from vegaview.series.scene import Scene


@dataclass(frozen=True)
class Stated:
    """Each field that is not None replaces what the files say. The physical value is stored × scale + offset."""

    variable: str | None = None
    """FVC, LAI or FAPAR."""
    scale: float | None = None
    offset: float | None = None
    fill: float | None = None
    """A stored number that means "missing", besides those that the files declare."""
    day: date | None = None
    """The date of a series that has only one."""
    layer: str | None = None
    """The layer that the statement is about, if not the product's own."""

    def __post_init__(self) -> None:
        if self.variable not in (None, *VARIABLES):
            raise VegaviewError(f"the variable must be one of {', '.join(VARIABLES)}, not '{self.variable}'")
        if self.scale == 0 or not all(math.isfinite(each or 0) for each in (self.scale, self.offset, self.fill)):
            raise VegaviewError("the scale, the offset and the fill must be numbers, and the scale not 0")

    def __bool__(self) -> bool:
        return replace(self, layer=None) != Stated()

    @property
    def note(self) -> str:
        """The statement in words."""
        numbers = {"scale": self.scale, "offset": self.offset, "fill": self.fill}
        parts = [f"variable {self.variable}"] if self.variable else []
        parts += [f"{name} {value:.10g}" for name, value in numbers.items() if value is not None]
        if self.day:
            parts.append(f"date {self.day}")
        return f"stated by the user, not by the file: {', '.join(parts)}"

    def for_table(self, options: TableOptions) -> TableOptions:
        """A table's options with the stated scale, offset and fill."""
        return replace(options, scale=self.scale, offset=self.offset, fill=self.fill)

    def apply(self, scene: Scene, name: str) -> None:
        """Makes the statement hold for a layer of a scene. An error layer that is scaled like it follows."""
        if name not in scene.layers:
            raise FileError(scene.name, f"has no layer '{name}'; it has {', '.join(scene.layers)}")
        old, layers = scene.layers[name], dict(scene.layers)
        packing = old.packing
        if self.scale is not None or self.offset is not None:
            offset = packing.offset if self.offset is None else self.offset
            packing = replace(packing, scale=self.scale or packing.scale, offset=offset, declared=True)
        fills = () if self.fill is None else (self.fill,)
        units = VARIABLES[self.variable].units if self.variable else old.units
        packing = replace(packing, fills=(*packing.fills, *fills))
        layers[name] = replace(old, packing=packing, variable=self.variable or old.variable, units=units)
        error = layers.get(old.error or "")
        if error and error.packing.scale == old.packing.scale:
            own = replace(error.packing, scale=abs(packing.scale), fills=(*error.packing.fills, *fills))
            layers[error.name] = replace(error, packing=replace(own, declared=packing.declared), units=units)
        notes = [note for note in scene.notes if note != unscaled_note(old)]
        scene.notes = tuple(dict.fromkeys(filter(None, [self.note, unscaled_note(layers[name]), *notes])))
        scene.layers = layers
        if self.variable or self.layer:
            scene.main = name
        if self.day:
            scene.period = None

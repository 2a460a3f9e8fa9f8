"""How the files of a scene store a layer, so that a reader can unpack each stored block once."""

from typing import NamedTuple

from vegaview.series.scene import Scene


class Chunking(NamedTuple):
    """The size of a stored block in dates, rows and columns."""

    dates: int
    rows: int
    cols: int
    rows_before: int = 0
    """How many rows the first block would have beyond the northern edge. Files stored south-up begin with a part."""
    cols_before: int = 0


def chunking_of(scene: Scene, layer: str) -> Chunking | None:
    """The blocks of a layer; None where it has none, or does not lie in one file on the scene's own grid."""
    holders = [file for file in scene.files if layer in file.info.layers]
    if len(holders) != 1 or holders[0].info.grid.whole != scene.grid.whole:
        return None
    binding, chunks = holders[0].info.bindings[layer], holders[0].chunks(layer)
    if not chunks:
        return None
    size = dict(zip(binding.axes, chunks, strict=True))
    rows_before = -scene.grid.height % size["y"] if binding.flip_y else 0
    cols_before = -scene.grid.width % size["x"] if binding.flip_x else 0
    return Chunking(size.get("t", 1), size["y"], size["x"], rows_before, cols_before)

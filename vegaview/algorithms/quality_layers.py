"""The cloud, snow, water and quality layers of a scene at work: which pixels they keep from the retrieval, and why."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vegaview.algorithms.protocol import Check
from vegaview.grid.window import Window
from vegaview.product import flags
from vegaview.product.deliveries import layers_like
from vegaview.product.flags import Flag
from vegaview.product.masks import KEPT, SEA, SEA_IF_WATER, Mask
from vegaview.product.variables import INLAND_WATER, MISSING, RETRIEVAL_CODES, SNOW
from vegaview.series.scene import Scene

IsWater = Callable[[np.ndarray], np.ndarray]
"""Says for some flat positions in a window whether the land cover is water."""
_FLAGS = {SEA: flags.OCEAN, INLAND_WATER: flags.WATER, SNOW: flags.LAND | flags.OBSERVED | flags.SNOW}


class QualityLayers:
    """Those of some kinds of quality layer that a scene has. `found` gives each one's kind by its name."""

    def __init__(self, scene: Scene, kinds: Sequence[Mask]) -> None:
        self.found = {name: mask for mask in kinds for name in layers_like(mask.pattern, scene.layers)[:1]}
        self._absent = [mask.title for mask in kinds if mask.expected and mask not in self.found.values()]

    def notes(self, is_known_product: bool) -> list[str]:
        """Which layers screen the retrieval, and which are missing."""
        notes = [f"pixels are screened by {', '.join(self.found)}"] if self.found else []
        if is_known_product and self._absent:
            notes.append(f"the quality layer {' and '.join(self._absent)} is missing, so what it marks is not screened")
        elif not self.found:
            notes.append("it has no quality layer that vegaview knows, so clouds are not screened")
        return notes

    def _classes(
        self, scene: Scene, name: str, window: Window, is_water: IsWater
    ) -> Iterator[tuple[Flag, int, np.ndarray]]:
        """Each class of a layer that screens, with its code and the pixels that are in it."""
        mask, numbers = self.found[name], self._numbers(scene, name, window)
        for flag, code in mask.classes:
            if code == SEA_IF_WATER:
                holds = flag.test(numbers)
                holds[holds] = is_water(np.flatnonzero(holds))
                yield flag, SEA, holds
            elif code != KEPT:
                yield flag, code, flag.test(numbers)

    def _numbers(self, scene: Scene, name: str, window: Window) -> np.ndarray:
        """A layer's bits, flat. Converters often declare 0 a fill, though in most of these layers it means clear."""
        mask, raw = self.found[name], scene.read(name, window).ravel()
        known = scene.layers[name].packing.valid(raw) | (raw == 0)
        numbers = np.where(known, raw, 0).astype(np.int64).astype(f"u{mask.bits // 8}")
        numbers[~known] = mask.fill or 0
        return numbers

    def codes(self, scene: Scene, window: Window, is_water: IsWater) -> np.ndarray:
        """The first code that applies to each pixel, flat; 0 for those that pass, and `masks.SEA` for ocean."""
        codes = np.zeros(window.size, np.int16)
        for name in self.found:
            for _, code, holds in self._classes(scene, name, window, is_water):
                codes[holds & (codes == 0)] = code
        return codes

    def checks(self, scene: Scene, pixel: Window, is_water: IsWater) -> list[Check]:
        """What each layer says of one pixel."""
        checks = []
        for name, mask in self.found.items():
            number = int(self._numbers(scene, name, pixel)[0])
            met = [(flag.label, code) for flag, code, holds in self._classes(scene, name, pixel, is_water) if holds[0]]
            if not met:
                classes = ", ".join(mask.scheme.words(number)) or "no class that is screened"
                checks.append(Check("Quality layer", f"{name} is {number}: {classes}", False, 0))
                continue
            label, code = met[0]
            title = {**dict(RETRIEVAL_CODES), SEA: "ocean", MISSING: "no input"}[code].capitalize()
            checks.append(Check(title, f"{name} is {number}: {label}", True, MISSING if code == SEA else code))
        return checks


def mark(flag: np.ndarray, codes: np.ndarray) -> None:
    """Writes the quality layers' codes into a flat BRDF flag, and makes ocean's code MISSING.

    The flag has no bit for cloud, so what is neither water nor snow counts as a failure.
    """
    flag[codes != 0] = flags.LAND | flags.FAILURE
    for code, bits in _FLAGS.items():
        flag[codes == code] = bits
    codes[codes == SEA] = MISSING

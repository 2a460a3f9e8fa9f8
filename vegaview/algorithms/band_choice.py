"""Which layers are red, NIR and SWIR and how they are scaled: as the user chose, as the files say, or else asked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vegaview.algorithms.brdf import BANDS
from vegaview.base import times
from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.io.conventions import names as file_names
from vegaview.product import deliveries
from vegaview.product.deliveries import BASELINE_DATE, BASELINE_OFFSET, LANDSAT_OLI, SENTINEL_2, Delivery, layers_like
from vegaview.product.packing import Packing
from vegaview.series.scene import Scene

_SAMPLE = 10_000


@dataclass(frozen=True)
class BandChoice:
    """For rasters that do not say which layers are red, NIR and SWIR, or how they are scaled."""

    red: str | None = None
    nir: str | None = None
    swir: str | None = None
    scale: float | None = None
    offset: float | None = None


class MissingChannel(FileError):
    """A date lacks one of its input files."""


def refuse_top_of_atmosphere(scene: Scene, choice: BandChoice, delivery: Delivery | None) -> None:
    """Raises FileError for a delivery without atmospheric correction, unless the user insists by giving a scale."""
    if delivery and delivery.top_of_atmosphere and not choice.scale:
        cause = f"is {delivery.title}, which is top-of-atmosphere; the retrieval needs surface reflectance"
        raise FileError(scene.name, f"{cause}, so get Level 2 (or give --scale to use it all the same)")


def red_and_nir(scene: Scene, choice: BandChoice, delivery: Delivery | None) -> list[str] | None:
    """The red and the NIR layer of a scene without SWIR, where the user or their names tell; else None."""
    for triple in delivery.triples if delivery else deliveries.USUAL_NAMES:
        found = [
            _layer_for(scene, word) if word else next(iter(layers_like(pattern, scene.layers)), "")
            for word, pattern in zip((choice.red, choice.nir), triple, strict=False)
        ]
        if all(found) and not choice.swir and not layers_like(triple[2], scene.layers):
            return found
    return None


def chosen_bands(scene: Scene, choice: BandChoice, delivery: Delivery | None) -> list[str]:
    """The names of the red, NIR and SWIR layer. Raises NeedsAnswer where they cannot be told."""
    names, wanted = list(scene.layers), [choice.red, choice.nir, choice.swir]
    guessed = deliveries.bands_among(names, delivery)
    if delivery and not guessed:
        guessed = [next(iter(layers_like(pattern, names)), "") for pattern in delivery.triples[0]]
        lacking = [band for band, word, guess in zip(BANDS, wanted, guessed, strict=True) if not (word or guess)]
        if lacking:
            cause = f"{delivery.title} of {times.label(scene.time)} has no {' or '.join(lacking)} band"
            raise MissingChannel(scene.name, f"a channel is missing: {cause}, only {', '.join(names[:20])}")
    guesses = guessed or ["", "", ""]
    chosen = [_layer_for(scene, word) if word else guess for word, guess in zip(wanted, guesses, strict=True)]
    if all(chosen):
        return chosen
    unfit = next((word for word, name in zip(wanted, chosen, strict=True) if word and not name), None)
    cause = f"no single layer fits '{unfit}'" if unfit else "it does not say which layers are red, NIR and SWIR"
    likely = [name or guess for name, guess in zip(chosen, guessed or _likely_bands(scene), strict=True)]
    asked = dict(zip(BANDS, likely, strict=True))
    if all(likely) and not choice.scale:
        asked |= _Counts(scene, likely, {}).likely_packing(choice)
    advice = "choose with --red, --nir and --swir"
    if all(likely):
        advice += f", such as {_options(asked)}"
    raise NeedsAnswer(scene.name, f"{cause} (it has {', '.join(names[:20])})", asked, advice)


def _layer_for(scene: Scene, word: str) -> str:
    """The one layer that a word means: by its name, its number, its file's name, or a part of either; else ""."""
    names, files = list(scene.layers), [(file.path.name, file.info.layers) for file in scene.files]
    single = [(f"{name} {file_names.layer_in(name)}".lower(), *layers) for name, layers in files if len(layers) == 1]
    fits = (
        {name for name in names if name in (word, f"band{word}")}
        or {layer for name, layers in files if name == word.rpartition("/")[2] for layer in layers}
        or {name for name in names if word.lower() in name.lower()}
        or {layer for name, layer in single if word.lower() in name}
    )
    return fits.pop() if len(fits) == 1 else ""


def _likely_bands(scene: Scene) -> list[str]:
    """Landsat's names without their sensor are most likely those of Landsat 4 to 7; three layers, in their order."""
    values = [name for name, layer in scene.layers.items() if not layer.scheme]
    known = (deliveries.bands_among(values, each) for each in deliveries.DELIVERIES)
    return next(filter(None, known), values if len(values) == len(BANDS) else ["", "", ""])


def _options(asked: dict[str, str]) -> str:
    return " ".join(f"--{name} '{value}'" if " " in value else f"--{name} {value}" for name, value in asked.items())


def chosen_packings(
    scene: Scene, bands: Sequence[str], choice: BandChoice, delivery: Delivery | None
) -> tuple[dict[str, Packing], list[str]]:
    """How some bands, red and NIR first, are read, and notes on it. Raises NeedsAnswer where it cannot be told."""
    triple = list(bands[:3])
    is_sentinel = delivery.has_baselines if delivery else deliveries.bands_among(triple, SENTINEL_2) == triple
    packings = {}
    for name in bands:
        packing = scene.layers[name].packing
        if is_sentinel and not packing.declared:
            packing = replace(packing, fills=(*packing.fills, 0), offset_known=False)
        packings[name] = packing
    counts = _Counts(scene, bands, packings)
    given = {name: applied(choice, packing) for name, packing in packings.items()}
    for name in bands:
        if (choice.scale or not packings[name].declared) and not counts.is_reflectance(name, given[name], choice):
            how = f"times {choice.scale:g}" if choice.scale else "is stored without a scale, and"
            asked = counts.likely_packing(choice)
            advice = f"give the factor with --scale, such as {_options(asked)}"
            raise NeedsAnswer(scene.name, f"{name} {how} is not reflectance from 0 to 1", asked, advice)
    red = given[bands[0]]
    if not is_sentinel or not np.isclose(red.scale, 1e-4):
        return given, []
    if choice.offset is None and not (red.offset_known or red.offset):
        return given, _without_offset(scene, counts, choice)
    if red.offset <= BASELINE_OFFSET and counts.prove_no_offset():
        return given, [f"the offset {red.offset:g} makes red negative over land, so these counts may not hold one"]
    return given, []


def applied(choice: BandChoice, packing: Packing) -> Packing:
    """A packing with the scale and the offset that the user gave in place of its own."""
    offset = packing.offset if choice.offset is None else choice.offset
    return replace(packing, scale=choice.scale or packing.scale, offset=offset)


def _without_offset(scene: Scene, counts: "_Counts", choice: BandChoice) -> list[str]:
    """The note on Sentinel-2 counts whose offset nothing states. Raises NeedsAnswer where they may well hold one."""
    if counts.prove_no_offset():
        return ["its red counts over land lie well below 1000, which proves that they hold no offset"]
    if not counts.may_hold_offset() or (choice.scale and scene.time == times.UNDATED):
        return [f"its counts are taken to hold no offset; for baseline 04.00 or later give --offset {BASELINE_OFFSET}"]
    cause = (
        "Sentinel-2's counts hold an offset of 1000 since 25 January 2022, unless the provider took it out, and "
        f"nothing here says which (the offset is {BASELINE_OFFSET} for counts as ESA delivers them, and otherwise 0)"
    )
    advice = f"give --offset {BASELINE_OFFSET} or --offset 0"
    raise NeedsAnswer(scene.name, cause, {"offset": f"{BASELINE_OFFSET}"}, advice)


class _Counts:
    """A sample of the stored numbers of the red, NIR and SWIR layer, read when it is first needed."""

    def __init__(self, scene: Scene, bands: Sequence[str], packings: dict[str, Packing]) -> None:
        self._scene, self._bands = scene, bands
        self._packings = {name: scene.layers[name].packing for name in bands} | packings
        self._samples: dict[str, np.ndarray] = {}

    def _of(self, name: str) -> np.ndarray:
        """With NaN for the missing ones."""
        if name not in self._samples:
            whole = self._scene.grid.whole
            raw = self._scene.read(name, whole, whole.step_for(_SAMPLE))
            self._samples[name] = np.where(self._packings[name].valid(raw), raw, np.nan)
        return self._samples[name]

    def is_reflectance(self, name: str, packing: Packing, choice: BandChoice) -> bool:
        """Whether most of a layer comes to at most 1.2. Whole numbers without any scale never do."""
        if self._scene.layers[name].dtype.kind != "f" and not choice.scale:
            return False
        seen = self._of(name) * packing.scale + packing.offset
        return bool((seen > 1.2).sum() <= (np.abs(seen) <= 1.2).sum())

    def prove_no_offset(self) -> bool:
        """Whether Sentinel-2's offset would make red less than −0.02 in a fiftieth of the land, which cannot be."""
        red, nir = self._of(self._bands[0]), self._of(self._bands[1])
        land = (nir >= 2000) & (red > 0)
        return bool((land & (red < 800)).sum() > land.sum() / 50)

    def may_hold_offset(self) -> bool:
        """Whether there are any counts, and their date does not rule out that they are of a baseline with an offset."""
        red, time = self._of(self._bands[0]), self._scene.time
        return (time >= BASELINE_DATE or time == times.UNDATED) and bool(((red > 0) & (red < 32767)).any())

    def likely_packing(self, choice: BandChoice) -> dict[str, str]:
        """The scale, and any offset, that these bands most likely need; empty where they need none."""
        layers = [self._scene.layers[name] for name in self._bands]
        if not choice.scale and all(layer.packing.declared for layer in layers):
            return {}
        seen = np.concatenate([self._of(name).ravel() for name in self._bands])
        seen = seen[(seen > 0) & (seen != 32767)]
        low, high = np.percentile(seen, (2, 95)) if seen.size else (0, 10_000)
        offset = {} if choice.offset is None else {"offset": f"{choice.offset:g}"}
        if high <= 1.2 and layers[0].dtype.kind == "f":
            return {"scale": "1"} if choice.scale else {}
        if layers_like(LANDSAT_OLI.bands, self._bands) or (low > 7000 and high > 12_000):
            return {"scale": "0.0000275", "offset": "-0.2"} | offset
        if deliveries.bands_among(self._bands[:3], SENTINEL_2):
            holds_offset = self._scene.time >= BASELINE_DATE and not self.prove_no_offset()
            return ({"scale": "0.0001", "offset": "-0.1"} if holds_offset else {"scale": "0.0001"}) | offset
        if high <= 100:
            return {"scale": "0.01"} | offset
        if layers[0].dtype.itemsize == 1:
            return {"scale": "0.00392"} | offset
        return {"scale": "0.001" if high <= 1000 else "0.0001"} | offset

"""A file as a part of a delivery of reflectance: its product, its tile, its scaled bands and its quality layers."""

import os
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.io.containers.container import Array, Container, text
from vegaview.io.conventions import baselines, names
from vegaview.io.conventions.attributes import sample_of
from vegaview.io.raster_info import BRDF, JPEG_2000, Info, Standing
from vegaview.product import deliveries, masks
from vegaview.product.deliveries import BASELINE_DATE, SENTINEL_2, Delivery, layers_like, words
from vegaview.product.layers import Layer
from vegaview.product.packing import Packing
from vegaview.product.periods import NASA_PRODUCT
from vegaview.product.variables import VARIABLES

_SHORT_NAME = re.compile(r"(?i)(B\d[\dA]|SCL|AOT|WVP|TCI)(_\d\dm)?")
_INNER_FOLDER = re.compile(r"R\d\dm|IMG_DATA|GRANULE|L(1C|2A)_T\w+")
_PRODUCT_TAGS = ("PRODUCT_URI", "PRODUCT_ID", "s2:product_uri", "LANDSAT_PRODUCT_ID", "title")


def with_delivery(container: Container, path: Path, views: list[Info]) -> list[Info]:
    """A file's views, led by its view as a delivery where it is a part of one.

    The view that this replaces stays, unlisted, for the names that the first release gave it.
    """
    first = views[0]
    if first.ours or first.source.startswith("LSA SAF") or {BRDF, *VARIABLES}.intersection(first.products):
        return views
    if "MCD43" in f"{first.source} {path.name}" or layers_like(masks.MCD43_SNOW.pattern, first.layers):
        return views + _snow_of_mcd43(first)
    file = _File(container, path, views)
    delivery = file.delivery()
    if delivery is None:
        return views
    parts = [file.part(delivery, view) for view in views]
    lead = min(range(len(views)), key=lambda at: _preference(delivery, parts[at]))
    if not layers_like(delivery.layers, parts[lead].layers):
        return views
    further = tuple(part for part in parts if part is not parts[lead])
    others = [
        replace(view, standing=Standing.FORMER if at == lead else Standing.FURTHER)
        for at, view in enumerate(views)
        if at != lead or view.format != JPEG_2000
    ]
    return [replace(parts[lead], further_grids=further), *others]


def _preference(delivery: Delivery, part: Info) -> tuple[int, bool]:
    """Of a file's grids, the one with the preferred red band leads."""
    reds = [bool(layers_like(red, part.layers)) for red, _, _ in delivery.triples]
    return [*reds, True].index(True), not layers_like(delivery.bands, part.layers)


def _snow_of_mcd43(view: Info) -> list[Info]:
    """MCD43A2's snow layer, as a companion of the MCD43A1 or MCD43A4 of its date and tile."""
    found = layers_like(masks.MCD43_SNOW.pattern, view.layers)
    if not found:
        return []
    name = masks.MCD43_SNOW.title
    layers = {name: Layer(name, view.layers[found[0]].dtype, Packing(fills=(255,)), scheme=masks.MCD43_SNOW.scheme)}
    bindings = {name: view.bindings[found[0]]}
    return [replace(view, layers=layers, bindings=bindings, products={}, part=name, accompanies=BRDF, notes=())]


class _File:
    """The clues that one file gives to its delivery."""

    def __init__(self, container: Container, path: Path, views: list[Info]) -> None:
        self._container, self._path, self._views = container, path, views
        self._layers = tuple(name for view in views for name in view.layers)
        self._tags = baselines.telling_tags(container.attrs)
        self._own_names = f"{path.name} {views[0].source} {text(container.attrs, *_PRODUCT_TAGS)}"
        folders = (folder.name for folder in Path(os.path.abspath(path)).parents)
        self._folder = next((name for name in folders if not _INNER_FOLDER.fullmatch(name)), "")
        self._metadata = baselines.Metadata()

    def delivery(self) -> Delivery | None:
        """The delivery that the file's name, its folder's, its tags or its layers show it to belong to."""
        found = deliveries.delivery_named(self._own_names) or deliveries.delivery_with(self._layers)
        if found is None or found.has_baselines:
            found = self._by_folder(found) or found
        if found is None and (self._tags or _SHORT_NAME.fullmatch(self._path.stem)) and self._is_among_sentinel_bands():
            found = SENTINEL_2
        if found and found.has_baselines:
            self._metadata = baselines.metadata_of(self._path, names.date_in(self._path.name))
            return deliveries.delivery_named(self._metadata.level) or found
        return found

    def _by_folder(self, own: Delivery | None) -> Delivery | None:
        """Only the folder of one scene counts, which has a date. That of an archive may hold other products too."""
        found = deliveries.delivery_named(self._folder) if names.date_in(self._folder) else None
        return found if found and (own is None or found.has_baselines) else None

    def _is_among_sentinel_bands(self) -> bool:
        """Whether it has Sentinel-2's tags or metadata, or lies with files such as B04.tif, B08.tif and B11.tif."""
        if self._tags or baselines.metadata_of(self._path, None).name:
            return True
        stems = [os.path.splitext(name)[0] for name in os.listdir(self._path.absolute().parent)]
        bands = [stem for stem in stems if _SHORT_NAME.fullmatch(stem)]
        return not layers_like("Fmask", stems) and all(layers_like(each, bands) for each in ("B04", "B08|B8A", "B11"))

    def part(self, delivery: Delivery, view: Info) -> Info:
        """One of the file's grids in the delivery's terms."""
        renamed = self._renamed(delivery, view)
        if not renamed:
            return replace(view, layers={})
        layers, notes = {}, list(view.notes)
        for old, name in renamed.items():
            array = self._container.arrays[view.bindings[old].array]
            layers[name] = self._layer(delivery, replace(view.layers[old], name=name), array, notes)
        short_name = None if delivery.source else NASA_PRODUCT.search(view.source)
        product = short_name[0] if short_name else delivery.title
        reds = [name for red, _, _ in delivery.triples for name in layers_like(red, layers)]
        main = (reds or layers_like(delivery.bands, layers) or list(layers))[0]
        dates = view.times
        if dates == (times.UNDATED,):
            dates = (names.date_in(self._folder) or names.date_in(self._own_names) or self._start() or times.UNDATED,)
        tile = deliveries.tile_in(f"{self._own_names} {self._folder}") if delivery.source else ""
        return replace(
            view,
            source=delivery.source or view.source,
            region=tile or view.region,
            times=dates,
            layers=layers,
            bindings={name: view.bindings[old] for old, name in renamed.items()},
            products={product: main},
            part=f"{main} {view.grid.dy:.3g}",
            notes=tuple(dict.fromkeys(notes + self._remarks(delivery))),
            standing=Standing.MAIN,
            former_region=view.region,
            former_products=(),
        )

    def _start(self) -> datetime | None:
        start = re.search(r"<PRODUCT_START_TIME>([^<]*)", self._metadata.text)
        return times.from_digits(start[1]) if start else None

    def _remarks(self, delivery: Delivery) -> list[str]:
        if delivery.top_of_atmosphere:
            return [f"{delivery.title} is top-of-atmosphere reflectance, without atmospheric correction"]
        named_like_l1c = re.fullmatch(r"T\w{5}_\d{8}T\d{6}_B\w\w", self._path.stem)
        if named_like_l1c and not self._metadata.name and "L2A" not in self._folder.upper():
            return ["its name has no resolution, like those of L1C, which is top-of-atmosphere; it is taken as L2A"]
        return []

    def _renamed(self, delivery: Delivery, view: Info) -> dict[str, str]:
        """The new name of each layer. A file's only layer gets the producer's name, the same on all dates."""
        stem = self._path.stem
        if len(view.layers) > 1:
            is_picture = words("TCI|visual").search(stem) and all(map(names.is_placeholder, view.layers))
            return {name: f"TCI/{at}" if is_picture else name for at, name in enumerate(view.layers, 1)}
        (old,) = view.layers
        described = text(self._container.arrays[view.bindings[old].array].attrs, "long_name")
        is_own_name = old != names.layer_in(self._path.name)
        if is_own_name and layers_like(delivery.layers, [old]):
            return {old: old}
        found = set(words(delivery.layers).findall(stem))
        if len(found) > 1:  # such as an index of two bands
            return {}
        if found:
            name = found.pop()
            return {old: name.upper() if len(name) <= 3 else name}
        for pattern, template in delivery.aliases:
            for clue in (stem, described):
                if match := re.fullmatch(pattern, clue, re.IGNORECASE):
                    return {old: match.expand(template)}
        return {old: old}

    def _layer(self, delivery: Delivery, layer: Layer, array: Array, notes: list[str]) -> Layer:
        """A quality layer with its classes, or a band with its scale and its quality layer."""
        layer = replace(layer, delivery=delivery.title)
        for mask in delivery.masks:
            if words(mask.pattern).search(layer.name):
                fills = [fill for fill in (*layer.packing.fills, mask.fill) if fill is not None and fill != 0]
                return replace(layer, packing=Packing(fills=tuple(fills)), units="", flag=None, scheme=mask.scheme)
        band = words(delivery.bands).search(layer.name)
        if band is None or layer.scheme:
            return layer
        packing = replace(layer.packing, fills=tuple(dict.fromkeys((*delivery.fills, *layer.packing.fills))))
        is_stated = packing.scale != 1
        if delivery.scale is None or not (is_stated or _holds_counts(layer, array, packing)):
            return replace(layer, packing=packing)
        if delivery.has_baselines:
            packing = self._by_baseline(band[0], packing, array, notes)
        elif not is_stated:
            packing = replace(packing, scale=delivery.scale, offset=delivery.offset, declared=True)
            notes.append(f"its bands state no scale, so that of {delivery.title} is used: {_rule(packing)}")
        elif not packing.offset and delivery.offset and np.isclose(packing.scale, delivery.scale):
            packing = replace(packing, offset=delivery.offset)
            notes.append(f"its bands state no offset, so that of {delivery.title} is used: {_rule(packing)}")
        return replace(layer, packing=packing, units=layer.units or "reflectance")

    def _by_baseline(self, band: str, packing: Packing, array: Array, notes: list[str]) -> Packing:
        """Sentinel-2's scale and offset, where the band does not state both itself."""
        if packing.scale != 1 and packing.offset:
            return packing
        tags = self._tags | baselines.telling_tags(array.attrs)
        found = baselines.calibration(band, self._metadata, tags, f"{self._own_names} {self._folder}")
        scale = found.scale if packing.scale == 1 else packing.scale
        if found.offset is not None:
            packing = replace(packing, scale=scale, offset=found.offset, declared=True)
            notes.append(f"its counts are read by {found.origin}: {_rule(packing)}")
            return packing
        packing = replace(packing, scale=scale, declared=True, offset_known=False)
        note = f"nothing states its processing baseline, so its bands are displayed as {_rule(packing)}"
        last = self._views[0].times[-1]
        if last >= BASELINE_DATE or last == times.UNDATED:
            note += ", which is 0.1 too high if they hold the offset of baseline 04.00"
        notes.append(note)
        return packing


def _holds_counts(layer: Layer, array: Array, packing: Packing) -> bool:
    """Floats may hold either counts or reflectance."""
    if layer.dtype.kind != "f":
        return True
    sample = sample_of(array, packing.fills)
    return bool(sample.size and np.median(np.abs(sample)) > 2)


def _rule(packing: Packing) -> str:
    rule = f"count × {np.format_float_positional(packing.scale, 9)}"
    return f"{rule} {'−' if packing.offset < 0 else '+'} {abs(packing.offset):g}" if packing.offset else rule

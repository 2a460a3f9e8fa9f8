"""All that the files say about one pixel."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from vegaview.algorithms.vega.lai import clumping_of
from vegaview.base.errors import FileError
from vegaview.base.findings import PALETTE, Chart, Mark
from vegaview.base.progress import Progress
from vegaview.base.times import UNDATED, period_label
from vegaview.grid.coordinates import format_place
from vegaview.grid.window import Window
from vegaview.io import stamp
from vegaview.io.receipts import receipt_of
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import Site
from vegaview.processing.derived.live_retrieval import RetrievalFrame
from vegaview.processing.request import Request, request_of
from vegaview.processing.settings import Settings
from vegaview.processing.through_time.derivation import StepFrame
from vegaview.product.layers import Layer, Pixels
from vegaview.product.plausibility import range_note
from vegaview.product.variables import QUALITY_CLASSES, UNPROCESSED, VARIABLES
from vegaview.render.false_colour import band_values, bands_of
from vegaview.render.style import COLOUR
from vegaview.series.frames import Frame
from vegaview.series.scene import Scene
from vegaview.series.site_profiles import TABLE_KM, nearest_site
from vegaview.workbench.desk import Desk
from vegaview.workbench.showing import ShownLayer

_AROUND = 7


def _pixel(scene: Scene, layer: str | None, lon: float, lat: float) -> tuple[Pixels, tuple[int, int], str] | None:
    """With its row and column, and where it is in words."""
    found = scene.grid.pixel_at(lon, lat)
    if found is None:
        return None
    part, row, col = scene.origin(*found)
    pixels = scene.pixels_at(layer, np.array(found[:1]), np.array(found[1:]))
    return pixels, found, f"{part} col {col + 1}, line {row + 1}".strip()


def readout(scene: Scene, layer: str | None, lon: float, lat: float) -> tuple[str, str, str]:
    """A pixel for the status bar: column and line, value ± error, and the flags in words."""
    found = _pixel(scene, layer, lon, lat)
    if found is None:
        return scene.grid.why_outside(lon, lat).capitalize(), "", ""
    return found[2], found[0].summary(0), ", ".join(found[0].flag_words(0))


@dataclass(frozen=True)
class Inspection:
    """What the files say of one pixel."""

    values: list[str]
    """The shown layer first, then the products that came with it."""
    facts: list[tuple[str, str]]
    stored: list[tuple[str, str, str]]
    """Layer, raw number and physical value."""
    flags: list[tuple[str, str, bool]]
    notes: tuple[str, ...] = ()
    request: Request | None = None
    """What made the file, where that was vegaview."""
    pixel: Pixels | None = None
    """Of the shown layer; None off its grid."""
    bands: str = ""
    """For false colour, the three bands in words."""
    surroundings: Chart | None = None
    simulated: bool = False
    effective: bool = False
    """The layer is LAI that takes the leaves as randomly placed."""


def _beside(desk: Desk, layer: ShownLayer, frame: Frame) -> list[tuple[str, Frame, str | None]]:
    """What else to read at the place: A and B of a comparison, or the products that came with the shown one."""
    if len(desk.compared) == 2:
        sides = zip("AB", desk.compared, strict=True)
        return [(f"{name}: ", each.frame(frame.time), each.style.layer) for name, each in sides if each != layer]
    shown, shift = layer.series, desk.document.view.shift
    kind = shown.origin, shown.cadence, shown.region
    return [
        ("", each.on(frame.time).shifted(shift).frames[0], None)
        for each in desk.catalogue.series
        if not shown.computed and each.product in VARIABLES and each.product != shown.product
        and (each.origin, each.cadence, each.region) == kind and each.frame_at(frame.time).time == frame.time
    ]  # fmt: skip


def inspection(desk: Desk, site: Site) -> Callable[[Progress], Inspection]:
    """The work of reading all that the shown series says of a site."""
    layer, settings = desk.shown[0], desk.document.draft.settings
    frame = layer.frame(desk.document.view.time)
    others = _beside(desk, layer, frame)
    in_colour = bool(desk.rendered and desk.rendered.pictures[0].style.mode == COLOUR)

    def work(_: Progress) -> Inspection:
        with frame.open() as scene:
            found = _inspect(scene, layer.style.layer, site, settings, own_files=not layer.series.computed)
            if at := scene.grid.pixel_at(site.lon, site.lat):
                bands = band_values(scene, *at) if in_colour and bands_of(scene) else ""
                around = (
                    None if isinstance(frame, RetrievalFrame | StepFrame) else _around(scene, layer.style.layer, *at)
                )
                found = replace(found, bands=bands, surroundings=around)
        for prefix, other, name in others:
            try:
                with other.open() as scene:
                    pixel = _pixel(scene, name, site.lon, site.lat)
                if pixel:
                    found.values.append(prefix + pixel[0].summary(0))
            except FileError as error:
                found.values.append(f"{prefix}{error}")
        return found

    return work


def _around(scene: Scene, layer: str | None, row: int, col: int) -> Chart | None:
    """The pixel among its neighbours; None where none of them has a value."""
    window = Window(row - _AROUND, col - _AROUND, 2 * _AROUND + 1, 2 * _AROUND + 1).overlap(scene.grid.whole)
    assert window
    pixels = scene.pixels(layer, window)
    values = np.where(np.isfinite(pixels.value), pixels.value, np.nan)
    if np.isnan(values).all():
        return None
    rows, cols = window.slices
    extent = cols.start - col - 0.5, cols.stop - col - 0.5, row - rows.stop + 0.5, row - rows.start + 0.5
    x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) / 2
    marks = [Mark("image", np.array(extent), values), Mark("line", x, y, "this pixel", PALETTE[5], size=10)]
    low, high, own = float(np.nanmin(values)), float(np.nanmax(values)), pixels.layer
    scale = "vegetation" if own.variable else "viridis", low, high if high > low else low + 1, own.label
    valid, middle = np.count_nonzero(~np.isnan(values)), own.format(np.nanmedian(values))
    caption = f"{valid} of these {values.size} have a value; the median is {middle}."
    return Chart("The pixels around it", "", "", marks, square=True, scale=scale, extent=extent, caption=caption)


def _stored(scene: Scene, layers: Iterable[Layer], row: int, col: int) -> list[tuple[str, str, str]]:
    rows = []
    for layer in layers:
        raw = scene.sample(layer.name, np.array([row]), np.array([col]))
        value = layer.packing.decode(raw)[0]
        meaning = dict(layer.codes).get(raw[0].item(), "missing") if np.isnan(value) else f"{value:.6g}"
        rows.append((layer.name, f"{raw[0].item():.7g}", "" if layer.scheme else meaning))
    return rows


def _flags(pixels: Pixels) -> list[tuple[str, str, bool]]:
    """Every single bit, and the value that each wider field has."""
    rows = []
    for flag in pixels.scheme.flags if pixels.scheme and pixels.has_flag[0] else ():
        on = bool(pixels.flagged(flag.key)[0])
        if on or (flag.mask == flag.value and flag.mask.bit_count() == 1):
            rows.append((flag.bits, flag.label, on))
    return rows


def _inspect(scene: Scene, layer: str | None, site: Site, settings: Settings, own_files: bool) -> Inspection:
    found = _pixel(scene, layer, site.lon, site.lat)
    if found is None:
        why = scene.grid.why_outside(site.lon, site.lat).capitalize()
        return Inspection([why], [], [], [])
    pixels, (row, col), where = found
    part = scene.origin(row, col)[0]
    files = [file for file in scene.files if pixels.layer.name in file.info.layers and part in ("", file.info.region)]
    info, made = files[0].info if files and own_files else None, None
    facts = [("Pixel", where)]
    if scene.period:
        facts.append(("Period", period_label(scene.period)))
    if pixels.quality[0] != UNPROCESSED:
        facts.append(("Quality class", QUALITY_CLASSES[pixels.quality[0]]))
    lon, lat = map(float, scene.grid.centre(row, col))
    if not np.isnan(lon):
        facts.insert(1, ("Its centre", format_place(lon, lat)))
    try:
        made = request_of(info.path) if info and stamp.FINGERPRINT in info.stamp else None
        settings = made.settings if made else settings
        cover = settings.land_cover.at(lon, lat)
        facts.append(("Land cover", cover.name))
        if settings.is_vega:
            facts.append(("Clumping", f"{clumping_of(cover, settings.vega):g}"))
    except FileError as error:
        facts.append(("Not known", str(error)))
    if pixels.layer.variable == "LAI" and scene.lai_kind != "unstated":
        facts.append(("Kind of LAI", scene.lai_kind))
    if info:
        facts += [
            ("Source", info.source),
            ("Version", info.version.strip("-") or "not stated"),
            ("File", info.path.name),
        ]
    if info and (download := receipt_of(info.path)):
        facts += [("Origin", download[1].origin), ("Credit", download[1].credit)]
    stored = _stored(scene, scene.layers.values() if len(scene.layers) <= 40 else pixels.layers.values(), row, col)
    notes = tuple(filter(None, [range_note(pixels), *scene.notes]))
    inspected = Inspection([pixels.summary(0)], facts, stored, _flags(pixels), notes, made, pixels)
    effective = pixels.layer.variable == "LAI" and scene.lai_kind == "effective"
    return replace(inspected, simulated=scene.simulated, effective=effective)


def table_records(records: Records, site: Site, time: datetime | None) -> list[tuple[str, str]]:
    """Date and words of the site's records nearest to a time; none if the table lacks the site."""
    at = nearest_site(records.sites, site, TABLE_KM)
    rows = np.flatnonzero(records.site == (-1 if at is None else at))
    nearest = rows[np.argsort(np.abs(records.time[rows] - np.datetime64(time or UNDATED, "s")), kind="stable")[:5]]
    found = []
    for row in nearest[np.argsort(records.time[nearest])].tolist():
        middle = row, records.pixels.shape[1] // 2
        words = [records.pixels.summary(middle), *records.pixels.flag_words(middle)]
        found.append((str(records.time[row])[:10], ", ".join(words)))
    return found

"""Which of the open series the retrieval can take, and how a command line names one."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.io.conventions import names
from vegaview.io.raster_info import BRDF, JPEG_2000, REFLECTANCE, Standing
from vegaview.product.variables import VARIABLES
from vegaview.series.assembling import joined_frames, standing_of
from vegaview.series.catalogue import Catalogue
from vegaview.series.file_frames import FileFrame, Part
from vegaview.series.frames import Frame
from vegaview.series.refs import FileRef, SeriesRef
from vegaview.series.series import DerivedRef, Series

COMPOSITES = "Composites"
_PLAIN_SOURCES = ("GeoTIFF", JPEG_2000, "NetCDF", "HDF5", "ENVI", "Zarr")
_ALBEDO = re.compile(
    r"43A3|(?<![A-Za-z])(ALBEDO(v2)?|ETAL|MDAL|MTAL|AL.(BB|VI|NI).[BD]H|(?i:(bhr|wsa).(vis|nir)))(?![A-Za-z])"
)
_CHANNELS = {f"C{channel}-{kind}" for channel in (1, 2, 3) for kind in ("K012", "CK")}


@dataclass(frozen=True)
class BandsRef(DerivedRef):
    """Plain rasters of one place joined by date, in case they are red, NIR and SWIR."""

    members: tuple[FileRef, ...]

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "BandsRef":
        return BandsRef(tuple(map(change, self.members)))

    def build(self, resolve: Callable[[SeriesRef], Series]) -> Series:
        members = list(map(resolve, self.members))
        former = tuple((REFLECTANCE, *kind[1:]) for kind in members[0].former)
        return replace(
            members[0], ref=self, product=REFLECTANCE, frames=joined_frames(REFLECTANCE, members), former=former
        )


def input_series(catalogue: Catalogue) -> list[Series]:
    """The BRDF and albedo series, the deliveries of reflectance, and other rasters joined by place and date."""
    delivered = {entry.path: entry for entry in catalogue.entries if entry.view.former_region}
    known, plain = [], defaultdict(list)
    has_albedo = any(map(holds_albedo, catalogue.files))
    for series in catalogue.files:
        entry = delivered.get(series.frames[0].paths[0])
        if series.product == BRDF:
            known.append(series)
        elif entry and entry.product == series.product and standing_of(series) == Standing.MAIN:
            views = {delivered[path].view for path in series.paths}
            former = {(REFLECTANCE, view.former_source, "", view.former_region) for view in views}
            known.append(replace(series, former=tuple(sorted(former))))
        elif holds_albedo(series) and series.source.startswith("LSA SAF"):
            known.append(series)
        elif not entry and isinstance(series.ref, FileRef):
            is_modis_albedo = has_albedo and re.search("43A[23]", series.source)  # a file for each layer, and snow
            if is_modis_albedo or _is_plain(series):
                plain[series.region, series.folder, bool(is_modis_albedo)].append(series.ref)
    return known + [catalogue.resolve(BandsRef(tuple(members))) for members in plain.values()]


def holds_albedo(series: Series) -> bool:
    """Whether its names show it to be broadband albedo, and not reflectance or kernels. It reads no file."""
    words = [f"{ref.product} {ref.source}" for ref in series.ref.files]
    if series.source.startswith("LSA SAF"):  # a NetCDF file without units is named after itself
        words.append(series.product)
    return any(map(_ALBEDO.search, words))


def _is_plain(series: Series) -> bool:
    sources = {name.source for name in series.namings}
    return series.product not in (COMPOSITES, *VARIABLES) and not sources.isdisjoint(_PLAIN_SOURCES)


def takes_band_choice(series: Series) -> bool:
    """Whether the user may choose an input's bands, scale and offset. K012, MCD43 and albedo state their own."""
    return series.product != BRDF and not holds_albedo(series)


def _parts(frame: Frame) -> tuple[Part, ...]:
    return frame.parts if isinstance(frame, FileFrame) else ()


def is_native(series: Series) -> bool:
    """Whether it is made of LSA SAF's own K012 and CK files."""
    return any(part.name in _CHANNELS for part in _parts(series.frames[0]))


def missing_channels(series: Series, frame: Frame, catalogue: Catalogue) -> FileError | None:
    """Names what a date lacks, and the stray file of another date or region that was probably meant."""
    absent = sorted(_CHANNELS - {part.name for part in _parts(frame)}) if is_native(series) else []
    if not absent:
        return None
    for error in catalogue.skipped:  # it is there, but bad
        name = names.official(Path(error.path).name)
        same_date = name and (name.time, name.region) == (frame.time, series.region)
        if name and same_date and "-".join(names.brdf_part(name.token) or ()) in absent:
            return error
    cause = f"a channel is missing: {series.region} has no AL-{', AL-'.join(absent)} for {times.label(frame.time)}"
    for other in (each for each in catalogue.files if each.product == BRDF):
        for stray in (each for each in other.frames if len(each.paths) < len(_CHANNELS)):
            for part in (part for part in _parts(stray) if part.name in absent):
                how = "date" if stray.time != frame.time else "grid"
                return FileError(frame.paths[0], f"{cause}; {part.path.name} is for another {how}")
    return FileError(frame.paths[0], cause)


def narrowed(
    catalogue: Catalogue, series: Series, listing: Callable[[Catalogue], list[Series]]
) -> tuple[Catalogue, tuple[str, ...]]:
    """The least catalogue in which `listing` finds a series of files, and the words that then choose it.

    Its opened paths and these words name the series to a command, whatever else is open. It may look at files.
    """
    own = catalogue.within(series.ref.paths)
    listed = listing(own)
    same = [each for each in listed if each.ref == series.ref]
    if not same:  # its folders hold more of the same kind
        own = catalogue.within(series.paths)
        listed = listing(own)
        same = [each for each in listed if (each.product, each.region) == (series.product, series.region)]
    return own, (same[0].label,) if len(listed) > 1 else ()

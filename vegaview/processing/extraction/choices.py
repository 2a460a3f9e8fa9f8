"""From what a user gives to what is extracted: the series of a catalogue, and the zones of a file."""

from collections.abc import Sequence
from pathlib import Path

from vegaview.base.errors import FileError, VegaviewError
from vegaview.io.raster_info import BRDF
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import read_site_list
from vegaview.io.tables.table import TableOptions
from vegaview.processing.extraction.zones import RegionZones, SiteZones
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue, foremost
from vegaview.series.series import Series, matching


def sources_of(
    catalogue: Catalogue, product: str | None = None, words: Sequence[str] = (), layer: str | None = None
) -> list[Series | Records]:
    """Every series that fits. A mosaic stands for its parts, and the products are preferred to a retrieval's inputs.

    A table counts if it was named itself, or if no raster fits: a folder often holds its list of sites too.
    """
    found = catalogue.require().fitting(words, product)
    if layer:  # where a file's layers are series of their own, each of those would give it again
        found = [each for each in found if each.source.endswith(f" {layer}")] or found
    elif any(each.product in VARIABLES for each in found):
        found = [each for each in found if each.product != BRDF]
    found = foremost(found)
    tables = [each for each in matching(catalogue.tables, words, product) if each.path in catalogue.opened or not found]
    if not found and not tables:
        labels = "; ".join(each.label for each in catalogue.everything[:12])
        raise VegaviewError(f"no series fits: choose with --product or --series WORD among {labels}")
    return [*found, *tables]


def sites_in(path: Path, size: int = 1, options: TableOptions | None = None) -> tuple[SiteZones, list[str]]:
    """The sites of a table or a vector file, and what was inferred in reading it."""
    sites, notes = read_site_list(path, options)
    return SiteZones(sites, size), [f"{path}: {note}" for note in notes]


def regions_in(path: Path, centres: bool = False, options: TableOptions | None = None) -> tuple[RegionZones, list[str]]:
    """A region for each polygon feature of a vector file, and what was inferred. FILE#NAME gives only that one."""
    from vegaview.io.vectors import is_vector, read_region, read_vectors

    if not path.exists() and "#" in str(path):
        return RegionZones([read_region(path)], centres), []
    if path.is_file() and not is_vector(path):
        raise FileError(path, "is not a shapefile, GeoPackage, KML or GeoJSON; a table of places is a list of sites")
    options = options or TableOptions()
    file = read_vectors(path, dict(options.columns).get("site"), options.encoding)
    return RegionZones(file.regions(), centres), [f"{path}: {note}" for note in file.region_notes]

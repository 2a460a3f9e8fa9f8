"""What a user asks a service for, as plain data. It never holds a password."""

import math
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from vegaview.base.errors import FileError, VegaviewError
from vegaview.grid.coordinates import check_place
from vegaview.io.tables.sites import Site, read_site_list
from vegaview.remote.areas import Area, Box, areas_of_box, areas_of_sites
from vegaview.remote.providers import Offer, Provider, provider_named

FORMATS = ("hdf5", "netcdf")
USUAL_KM = 1.0
USUAL_CLOUD = 50.0


@dataclass(frozen=True)
class Order:
    """A product of one service, between two days that both count, for a box, some sites, or as whole files."""

    source: str
    product: str
    start: date
    end: date
    bbox: Box | None = None
    sites: tuple[Site, ...] = ()
    km: float = USUAL_KM
    """How far a cut reaches from a site, on each side."""
    format: str | None = None
    max_cloud: float = USUAL_CLOUD
    """The cloudiest Sentinel-2 scene to take, in per cent of its tile."""
    bands: tuple[str, ...] = ()
    """Empty for the product's usual layers."""
    url: str | None = None
    """The root of a mirror."""
    timeout: float | None = None

    def __post_init__(self) -> None:
        if not self.url:
            object.__setattr__(self, "url", self.provider.mirror)

    @property
    def provider(self) -> Provider:
        """The service that it is for."""
        return provider_named(self.source)

    @property
    def offer(self) -> Offer:
        """The product that it is for."""
        return self.provider.offer(self.product)

    @property
    def root(self) -> str:
        """The address of the service, or of its mirror."""
        return (self.url or self.provider.root).rstrip("/")

    @property
    def areas(self) -> list[Area]:
        """The parts to cut out; none for whole files."""
        return areas_of_box(self.bbox) if self.bbox else areas_of_sites(self.sites, self.km)

    def check(self) -> None:
        """Raises VegaviewError unless the order makes sense. It uses no network."""
        provider, _ = self.provider, self.offer
        check_address(self.root)
        if self.start > self.end:
            raise VegaviewError(f"the start, {self.start}, is after the end, {self.end}")
        if self.bbox and self.sites:
            raise VegaviewError("give a box or sites, but not both")
        if not 0 <= self.km <= 100:
            raise VegaviewError("the distance around a site must be from 0 to 100 km")
        if not 0 <= self.max_cloud <= 100:
            raise VegaviewError("the cloud limit must be from 0 to 100 per cent")
        if self.timeout is not None and not 0 < self.timeout < math.inf:
            raise VegaviewError("the timeout must be a positive number of seconds")
        if not self.areas and not provider.whole_files:
            raise VegaviewError(f"{provider.name} needs a place: a box, a latitude and longitude, or a file of sites")
        if self.format and not provider.whole_files:
            raise VegaviewError(f"only lsasaf offers a choice of format, and {provider.name} does not")
        if self.format not in (None, *FORMATS):
            raise VegaviewError(f"the format must be hdf5 or netcdf, not '{self.format}'")
        if self.format == "hdf5" and self.areas:
            raise VegaviewError(
                "LSA SAF cuts a box or a site only from NetCDF: choose the format netcdf, or give no place"
            )
        if self.bands and provider.whole_files:
            raise VegaviewError("lsasaf gives all layers of a product, so no bands can be chosen")

    def to_dict(self) -> dict[str, Any]:
        """What is asked for, without the dates, as a folder's receipt keeps it."""
        return {
            "source": self.provider.name,
            "product": self.product,
            "bbox": list(self.bbox) if self.bbox else None,
            "sites": [[site.name, site.lon, site.lat] for site in self.sites],
            "km": self.km,
            "format": self.format,
            "max_cloud": self.max_cloud,
            "bands": list(self.bands),
            "url": self.url,
        }

    @staticmethod
    def from_dict(saved: dict[str, Any], start: date, end: date) -> "Order":
        """The order that `to_dict` saved, for some dates. Raises VegaviewError where it is damaged."""
        try:
            west, south, east, north = map(float, saved["bbox"] or (0, 0, 0, 0))
            return Order(
                str(saved["source"]),
                str(saved["product"]),
                start,
                end,
                (west, south, east, north) if saved["bbox"] else None,
                tuple(Site(str(name), float(lon), float(lat)) for name, lon, lat in saved["sites"]),
                float(saved["km"]),
                saved["format"],
                float(saved["max_cloud"]),
                tuple(map(str, saved["bands"])),
                saved["url"] and str(saved["url"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise VegaviewError("the folder's record of its download is damaged") from error


def sites_given(lat: float | None, lon: float | None, file: Path | None) -> tuple[tuple[Site, ...], tuple[str, ...]]:
    """The one site of a latitude and longitude, or those of a file, with what was noted in reading it."""
    if (lat is None) != (lon is None) or (file and lat is not None):
        raise VegaviewError("give either both a latitude and a longitude, or a file of sites")
    if lat is not None and lon is not None:
        return (Site("", *check_place(float(lon), float(lat))),), ()
    if file is None:
        return (), ()
    sites, notes = read_site_list(file)
    if not (placed := tuple(site for site in sites if site.placed)):
        raise FileError(file, "holds no site with a latitude and longitude")
    return placed, tuple(f"{file}: {note}" for note in notes)


def check_address(root: str) -> None:
    """Raises VegaviewError unless this is the root of a server. The message never repeats it: it may hold a secret."""
    try:
        parts = urlsplit(root)
        is_address = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_address = False
    if not is_address or not root.isprintable() or " " in root:
        raise VegaviewError("the mirror's address must be like https://host/path")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise VegaviewError(
            "the mirror's address must hold no login, ? or #; put a password in the keyring, .netrc or the environment"
        )

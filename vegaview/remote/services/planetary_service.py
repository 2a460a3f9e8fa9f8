"""Microsoft's Planetary Computer: MODIS and Sentinel-2, whose files need a token that anyone may ask for."""

import functools
import re
import threading
import time
from datetime import date, datetime, timedelta
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.grid.projections import MEAN_RADIUS, Sinusoidal
from vegaview.remote.areas import Area
from vegaview.remote.net.cogs import Band
from vegaview.remote.net.failures import Refused
from vegaview.remote.services.sentinel_service import sentinel_bands, sentinel_credit, sentinel_granule
from vegaview.remote.services.service import Listing, nasa_credit, nasa_dates
from vegaview.remote.services.stac_service import Granule, Item, StacService

_EARLY = 60
"""A token is renewed this many seconds before it ends."""
_ID = re.compile(r"(M[OYC]D\d\dA\dH?)\.A(\d{4})(\d{3})\.(h\d\dv\d\d)\.(\d{3})(?:\.(\d{13}))?")
_ACCOUNTS = {"modis-061-cogs": "modiseuwest", "sentinel2-l2": "sentinel2l2a01"}
_LAI_BANDS = {
    "FparLai_QC": (1.0, 255), "FparExtra_QC": (1.0, 255), "LaiStdDev_500m": (0.1, 255), "FparStdDev_500m": (0.01, 255),
    "Lai_500m": (0.1, 255), "Fpar_500m": (0.01, 255),
}  # fmt: skip
_NADIR_BANDS = {f"BRDF_Albedo_Band_Mandatory_Quality_Band{at}": (1.0, 255) for at in range(1, 8)}
_NADIR_BANDS |= {f"Nadir_Reflectance_Band{at}": (1e-4, 32767) for at in range(1, 8)}


class PlanetaryComputer(StacService):
    """MODIS items are told apart and dated by their ids: one collection mixes three products, and dates may be null."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._tokens: dict[tuple[str, str], tuple[str, float]] = {}
        self._used, self._lock = threading.local(), threading.Lock()
        self._is_sentinel = self.product.startswith("sentinel")
        self._is_mixed = self.product.startswith("modis")
        self._modis = "MCD15A2H" if self._is_mixed else self.product

    @property
    def credit(self) -> str:
        if self._is_sentinel:
            return sentinel_credit(self.order)
        products = ("MOD15A2H", "MYD15A2H", "MCD15A2H") if self._is_mixed else (self.product,)
        return " ".join(nasa_credit(each, self.order.provider.title) for each in products)

    @property
    def collections(self) -> list[str]:
        return [self.product if self._is_sentinel else f"modis-{self._modis[3:]}-061"]

    def usual_days(self) -> list[date]:
        return [] if self._is_sentinel else nasa_dates(self._modis, self.days())

    def listing(self) -> Listing:
        if self._is_sentinel:  # a wrong band is told before any request
            sentinel_bands(self.order)
        else:
            self._modis_bands()
        return super().listing()

    def _modis_bands(self) -> dict[str, tuple[float, int]]:
        """The scale and fill of each band that is wanted. A band's quality layers come with it."""
        every = _NADIR_BANDS if self.product == "MCD43A4" else _LAI_BANDS
        wanted = set(self.order.bands or every)
        if unknown := sorted(wanted - set(every)):
            raise VegaviewError(f"{self.product} has no band '{unknown[0]}'; it has {', '.join(every)}")
        wanted |= {"FparLai_QC", *(f"BRDF_Albedo_Band_Mandatory_Quality_Band{name[-1]}" for name in wanted)}
        return {name: packing for name, packing in every.items() if name in wanted}

    def granule(self, item: Item, area: Area) -> Granule | None:
        if self._is_sentinel:
            return sentinel_granule(item, area, self.order)
        named = _ID.match(item["id"])
        if named is None:
            raise ValueError("no MODIS id")
        product, year, day, tile, collection, stamp = named.groups("")
        if product != self.product and not self._is_mixed:
            return None
        # A site's cut that is not named after its tile is listed by its place, and so beside the other sites' cuts.
        place = "" if area.site and _tiles_of(area) == {tile} else f".{tile}"
        stem, assets = f"{product}.A{year}{day}{place}.{collection}", item["assets"]
        bands = {
            f"{stem}_{name}.tif": Band(assets[name]["href"], name, scale, 0, fill, {"granule": named[0]})
            for name, (scale, fill) in self._modis_bands().items()
            if name in assets
        }
        if not bands:
            raise ValueError("no bands")
        size = 250_000 if product == "MCD43A4" else 100_000
        return Granule(date(int(year), 1, 1) + timedelta(int(day) - 1), stem, (stamp,), bands, size, 0.463, tile)

    def signed(self, url: str, is_stale: bool) -> tuple[str, str | None]:
        store = storage_of(url)
        if store is None:
            return url, None
        with self._lock:
            token, end = self._tokens.get(store, ("", 0))
            was_refused = is_stale and token == getattr(self._used, "token", None)  # else another thread renewed it
            if was_refused or time.time() > end - _EARLY:
                token, end = self._tokens[store] = self._new_token(store)
        self._used.token = token
        return (f"{url}{'&' if '?' in url else '?'}{token}" if token else url), None

    def _new_token(self, store: tuple[str, str]) -> tuple[str, float]:
        """By account and container, since the token of a MODIS collection does not open its GeoTIFFs."""
        base, is_usual, _ = self.root.partition("/api/stac/")
        base = base if is_usual else "://".join(urlsplit(self.root)[:2])
        url = f"{base}/api/sas/v1/token/{'/'.join(map(functools.partial(quote, safe=''), store))}"
        try:
            token, end = self.client.json(url, _read_token)
        except Refused as refusal:
            if refusal.status == 404 and self.is_mirror:  # its files may need none
                return "", float("inf")
            raise
        self.client.keep_secret(token, *re.findall(r"sig=([^&]+)", token))
        return token, end


def _tiles_of(area: Area) -> set[str]:
    """MODIS's tiles are 10° of a great circle on each side, and are counted from the north-west."""
    x, y = (np.degrees(axis.ravel() / MEAN_RADIUS) for axis in Sinusoidal().from_lonlat(*area.outline()))
    return {f"h{h:02.0f}v{v:02.0f}" for h, v in set(zip((x + 180) // 10, (90 - y) // 10, strict=True))}


def _read_token(reply: dict[str, Any]) -> tuple[str, float]:
    expiry = datetime.fromisoformat(reply["msft:expiry"])
    end = expiry.timestamp() if expiry.tzinfo else (expiry - datetime(1970, 1, 1)).total_seconds()
    return reply["token"].lstrip("?"), end


def storage_of(url: str) -> tuple[str, str] | None:
    """The storage account and container of a file. A mirror has the account in the path, or leaves it out."""
    parts = urlsplit(url)
    levels = [parts.hostname or "", *parts.path.strip("/").split("/")[:-1]]
    for at, level in enumerate(levels[:-1]):
        if level.endswith(".blob.core.windows.net"):
            return level.partition(".")[0], levels[at + 1]
    if known := next((level for level in levels if level in _ACCOUNTS), None):
        return _ACCOUNTS[known], known
    return (levels[1], levels[2]) if len(levels) > 2 else None

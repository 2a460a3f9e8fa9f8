"""Sentinel-2 L2A from a STAC catalogue, and Earth Search, which has only that.

Reflectance = count × 0.0001 + offset. The offset is −0.1 from processing baseline 04.00 on, unless the catalogue has
already taken it off the counts. Each cut states its own scale and offset, so no reader has to guess.
"""

import re
from datetime import datetime

import shapely
import shapely.geometry

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.product.deliveries import BASELINE_DATE, BASELINE_OFFSET, SENTINEL_2, tile_in
from vegaview.remote.areas import Area
from vegaview.remote.net.cogs import Band
from vegaview.remote.orders import Order
from vegaview.remote.services.service import Listing
from vegaview.remote.services.stac_service import Granule, Item, StacService

USUAL_BANDS = ("B04", "B08", "B8A", "B11")
_METRES = {"B01": 60, "B02": 10, "B03": 10, "B04": 10, "B05": 20, "B06": 20, "B07": 20, "B08": 10, "B8A": 20}
_METRES |= {"B09": 60, "B11": 20, "B12": 20, "SCL": 20}
_COMMON_NAMES = {band: name for name, band in SENTINEL_2.aliases} | {"SCL": "scl"}


def sentinel_credit(order: Order) -> str:
    """How to credit cuts of Sentinel-2."""
    return f"Contains modified Copernicus Sentinel data, from {order.provider.title}."


def sentinel_bands(order: Order) -> list[str]:
    """The bands of an order, after the scene classification, which always comes with them."""
    by_name = {name.lower(): band for band in _METRES for name in (band, _COMMON_NAMES[band])}
    for name in order.bands:
        if name.lower() not in by_name:
            raise VegaviewError(f"Sentinel-2 L2A has no band '{name}'; it has {', '.join(_METRES)}")
    return list(dict.fromkeys(["SCL", *(by_name[name.lower()] for name in order.bands or USUAL_BANDS)]))


def sentinel_granule(item: Item, area: Area, order: Order, is_harmonised: bool = False) -> Granule:
    """One scene. `is_harmonised` says that its counts no longer hold the offset, whatever the item states."""
    about, assets = item["properties"], item["assets"]
    moment = times.from_digits(about.get("datetime") or about["start_datetime"])
    if moment is None:
        raise ValueError("no date")
    clues = f"{item['id']} {about.get('s2:product_uri', '')} {about.get('s2:mgrs_tile', '')} {about.get('grid:code')}"
    tile, baseline = tile_in(clues) or "MSIL2A", _baseline(item, clues, moment)
    wanted, bands = sentinel_bands(order), {}
    for band in wanted:
        if not (asset := assets.get(band) or assets.get(_COMMON_NAMES[band])):
            continue
        stated = (asset.get("raster:bands") or [{}])[0]
        usual = BASELINE_OFFSET if baseline >= 4 else 0
        scale = float(stated.get("scale") or 1e-4)
        offset = 0.0 if is_harmonised else float(stated.get("offset", usual))
        tags = {
            "PRODUCT_URI": str(about.get("s2:product_uri") or item["id"]),
            "BOA_ADD_OFFSET": f"{offset / scale:.0f}",
        }
        if band == "SCL":
            scale, offset = 1, 0
        name = f"{tile}_{moment:%Y%m%dT%H%M%S}_{band}_{_METRES[band]}m.tif"
        bands[name] = Band(asset["href"], band, scale, offset, 0, tags, max(_METRES[each] for each in wanted))
    if not bands:
        raise ValueError("no bands")
    cloud = float(about.get("eo:cloud_cover") or 0)
    excuse = f"it has more cloud than the limit of {order.max_cloud:g} %" if cloud > order.max_cloud else ""
    covers = _covers(item, area)
    rank = not excuse, covers, baseline, str(about.get("s2:generation_time")), item["id"]
    key = f"{tile} {moment:%Y%m%d%H}"
    return Granule(moment.date(), key, rank, bands, 800_000, 0.025, tile, covers, excuse)


def _baseline(item: Item, clues: str, moment: datetime) -> float:
    """The processing baseline: as stated, else from the product's name, else the least that its date allows."""
    if stated := item["properties"].get("s2:processing_baseline"):
        return float(stated)
    named = re.search(r"_N(0\d)\.?(\d\d)_", " ".join([clues, *(each["href"] for each in item["assets"].values())]))
    if named:
        return float(f"{named[1]}.{named[2]}")
    return 4 if moment >= BASELINE_DATE else 0


def _covers(item: Item, area: Area) -> bool:
    try:
        return bool(shapely.geometry.shape(item["geometry"]).contains(shapely.box(*area.box)))
    except (shapely.errors.ShapelyError, KeyError, AttributeError, TypeError, ValueError):
        return False


class EarthSearch(StacService):
    """Element 84's catalogue, whose files need no signing."""

    @property
    def credit(self) -> str:
        return sentinel_credit(self.order)

    @property
    def collections(self) -> list[str]:
        return [self.product]

    @property
    def _is_harmonised(self) -> bool:
        """The older collection states an offset of −0.1, but its users found that already subtracted."""
        return self.product == "sentinel-2-l2a"

    def granule(self, item: Item, area: Area) -> Granule:
        return sentinel_granule(item, area, self.order, self._is_harmonised)

    def listing(self) -> Listing:
        sentinel_bands(self.order)
        listing = super().listing()
        if self._is_harmonised:
            listing.notes.append(
                "the counts of sentinel-2-l2a are taken to have their offset already subtracted, as its users report, "
                "though the catalogue states one; sentinel-2-c1-l2a leaves no such doubt"
            )
        elif not (listing.pieces or listing.kept):
            listing.notes.append("sentinel-2-c1-l2a lacks some years, which sentinel-2-l2a may have")
        return listing

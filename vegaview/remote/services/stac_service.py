"""What the STAC services share: the paged search of their catalogues, and cutting each scene's files to an area."""

import contextlib
import functools
import json
import os
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

from vegaview.base import limits
from vegaview.io.tables.sites import Site
from vegaview.remote.areas import Area
from vegaview.remote.net.cogs import Band, cut_cog
from vegaview.remote.net.failures import NotOffered, Refused, ServiceError
from vegaview.remote.net.transfers import UNFINISHED, writing
from vegaview.remote.orders import Order
from vegaview.remote.services.service import Gap, Listing, Piece, Service

Item = dict[str, Any]
"""One scene in a catalogue, as its JSON."""

_PAGE_ITEMS = 100
_TILE_SIDE = 512


@dataclass(frozen=True)
class Granule:
    """The files of one date and tile, each under the name that its cut gets."""

    day: date
    key: str
    """Granules with the same key are editions of each other."""
    rank: tuple[Any, ...]
    """The edition of the highest rank is taken."""
    bands: dict[str, Band]
    """In the order in which they appear in the folder: quality first, so that no value is ever there without it."""
    tile_bytes: int
    """About how large one tile of a file is."""
    pixel_km: float
    tile: str = ""
    covers: bool = False
    """Its footprint holds all of the area, so that overlapping tiles of its day add nothing."""
    excuse: str = ""
    """Why it is not to be fetched, such as its clouds."""
    outdates: list[str] = field(default_factory=list)
    """The names of the cuts of earlier editions, which it replaces."""


class StacService(Service):
    """A catalogue of cloud-optimised GeoTIFFs. A subclass says which collection to search, and reads its items."""

    @property
    @abstractmethod
    def collections(self) -> list[str]:
        """The collections that hold the product. The first that has anything for an area is used."""

    @abstractmethod
    def granule(self, item: Item, area: Area) -> Granule | None:
        """What an item offers; None if it is of another product."""

    def usual_days(self) -> list[date]:
        """The days on which there should be data, where they are regular."""
        return []

    def signed(self, url: str, is_stale: bool) -> tuple[str, str | None]:
        """The address at which to ask for a file, and the Authorization to send."""
        return url, None

    @property
    def searched_from(self) -> date:
        """The first day to search, for a catalogue that dates its items earlier than their names do."""
        return self.order.start

    def listing(self) -> Listing:
        listing, areas = Listing(), self.order.areas
        for done, (area, found) in enumerate(self.each(self._granules, areas)):
            self.progress.report(done / len(areas), f"Searching {self.product}")
            if isinstance(found, ServiceError):
                listing.problems.append(found)
                continue
            granules, problems = found
            listing.problems += problems
            chosen = _without_overlaps([each for each in granules if not each.excuse])
            excuses = {each.day: each.excuse for each in granules if each.excuse}
            for day in sorted({*self.usual_days(), *excuses} - {each.day for each in chosen}):
                listing.gaps.append(Gap(day, excuses[day], area.name) if day in excuses else Gap(day, area=area.name))
            tiles = Counter(each.day for each in chosen)
            for granule in chosen:
                self._list(listing, granule, area, is_alone=tiles[granule.day] == 1)
        return listing

    def _granules(self, area: Area) -> tuple[list[Granule], list[ServiceError]]:
        period = f"{self.searched_from}T00:00:00Z/{self.order.end}T23:59:59Z"
        best: dict[str, Granule] = {}
        problems = []
        for item in self._items({"bbox": list(area.box), "datetime": period, "limit": _PAGE_ITEMS}):
            try:
                granule = self.granule(item, area)
            except (KeyError, TypeError, ValueError, AttributeError, IndexError):
                problems.append(ServiceError(f"the catalogue's entry {str(item.get('id'))[:80]!a} cannot be used"))
                continue
            if granule and self.order.start <= granule.day <= self.order.end:
                best[granule.key] = max(best.get(granule.key, granule), granule, key=lambda each: each.rank)
        return sorted(best.values(), key=lambda each: (each.day, each.key)), problems

    def _items(self, asked: dict[str, Any]) -> Iterator[Item]:
        *earlier, last = self.collections
        for collection in earlier:
            items = self._search(asked | {"collections": [collection]})
            try:
                first = next(items, None)
            except Refused as refusal:
                if refusal.status not in (400, 404):
                    raise
                continue
            if first:
                yield first
                yield from items
                return
        yield from self._search(asked | {"collections": [last]})

    def _search(self, asked: dict[str, Any]) -> Iterator[Item]:
        """Every item, page by page. The link to the next page gives its own method and body."""
        url, seen = f"{self.root}/search", set[tuple[str, str]]()
        body: dict[str, Any] | None = asked
        while (page := (url, json.dumps(body, sort_keys=True))) not in seen and len(seen) < limits.SEARCH_PAGES:
            seen.add(page)
            items, link = self.client.json(url, _read_page, json=body)
            yield from items
            if link is None:
                return
            url = urljoin(url, link["href"])
            if urlsplit(url)[:2] != urlsplit(self.root)[:2]:  # a mirror may repeat the links of what it mirrors
                url = f"{self.root}/search?{urlsplit(url).query}".rstrip("?")
            if str(link.get("method", "GET")).upper() != "POST":
                body = None
            else:
                body = (asked if link.get("merge") or "body" not in link else {}) | link.get("body", {})
        raise ServiceError(f"the search at {self.root} does not end: its pages repeat, or are too many")

    def _list(self, listing: Listing, granule: Granule, area: Area, is_alone: bool) -> None:
        targets = {self.folder / area.name / name: band for name, band in granule.bands.items()}
        listing.kept += [path for path in targets if path.exists()]
        wanted = {path: band for path, band in targets.items() if not path.exists()}
        if wanted:
            tiles = (area.square_km**0.5 / granule.pixel_km / _TILE_SIDE + 1) ** 2
            size = round(len(wanted) * tiles * granule.tile_bytes)
            fetch = functools.partial(self._fetch, granule, area, wanted, is_alone)
            listing.pieces.append(Piece(granule.day, tuple(wanted), size, fetch))

    def _fetch(self, granule: Granule, area: Area, wanted: dict[Path, Band], is_alone: bool) -> list[Gap]:
        """The cuts wait in a hidden folder until the date has all of them. A later run finds them there."""
        staged = {path: self.folder / UNFINISHED / f"{area.name}-{path.name}" for path in wanted}
        for path, band in wanted.items():
            try:
                if not (staged[path].exists() or cut_cog(self.client, band, self.signed, area, staged[path])):
                    return [Gap(granule.day, "its files do not reach the place", area.name)] if is_alone else []
            except Refused as refusal:
                if refusal.status == 404:
                    return [Gap(granule.day, f"it is listed, but the server lacks its {band.name}", area.name)]
                if refusal.status == 401 and self.order.provider.account:
                    raise self.login_failure() from None
                raise
        for path, cut in staged.items():
            with writing(path):
                path.parent.mkdir(exist_ok=True)
                os.replace(cut, path)
        for name in granule.outdates:
            with contextlib.suppress(OSError):
                (self.folder / area.name / name).unlink()
        return []

    def sample(self) -> Order:
        """The first scene that the catalogue gives for the order's place, or else for any place."""
        area = self.order.areas[0]
        for asked in ({"bbox": list(area.box)}, {}):
            for _, item in zip(range(20), self._items(asked | {"limit": 10}), strict=False):
                with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError, IndexError):
                    if granule := self.granule(item, area):
                        order = replace(self.order, start=granule.day, end=granule.day, max_cloud=100)
                        west, south, east, north = item.get("bbox") or area.box
                        middle = Site("", (west + east) / 2, (south + north) / 2)
                        return order if asked else replace(order, bbox=None, sites=(middle,))
        raise NotOffered(f"{self.root} has no scene of {self.product}")


def _read_page(reply: dict[str, Any]) -> tuple[list[Item], dict[str, Any] | None]:
    link = next((each for each in reply.get("links") or () if each.get("rel") == "next"), None)
    if link and not (isinstance(link["href"], str) and isinstance(link.get("body", {}), dict)):
        raise ValueError("no link")
    return [dict(item) for item in reply["features"]], link


def _without_overlaps(granules: list[Granule]) -> list[Granule]:
    """On a day on which a tile covers the whole area, only that one. The tile that does so most often is preferred."""
    covering = [each.tile for each in granules if each.covers]
    ranked = sorted(set(covering), key=lambda tile: (-covering.count(tile), tile), reverse=True)
    best = {each.day: tile for tile in ranked for each in granules if each.covers and each.tile == tile}
    return [each for each in granules if best.get(each.day, each.tile) == each.tile]

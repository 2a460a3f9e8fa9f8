"""The LSA SAF data service: folders of whole files by day, and boxes cut from its NetCDF files through OPeNDAP."""

import base64
import contextlib
import functools
import html
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from urllib.parse import unquote, urlsplit

from vegaview.io.conventions import names
from vegaview.remote.areas import Area
from vegaview.remote.net.failures import LoginFailed, NotOffered, Refused, ServiceError
from vegaview.remote.net.logins import is_private_channel
from vegaview.remote.net.replies import host_of
from vegaview.remote.net.transfers import fetch_file, is_whole, peek_file
from vegaview.remote.orders import Order
from vegaview.remote.services.lsasaf_cuts import Cutter, cut_size
from vegaview.remote.services.service import Gap, Listing, Piece, Service

THREDDS = "https://thredds.lsasvcs.ipma.pt"
_FILE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{1,150}_\d{12,14}(\.(nc4?|h5|bz2))*")
"""What a data file may be called. No such name can lead out of a folder."""
_LINK = re.compile(r"""(?is)<a\s[^>]*?href\s*=\s*["']([^"']*)["']""")
_SIZE = re.compile(r"""(?i)fb-s["'][^>]*>\s*(\d+(?:\.\d+)?)\s*([KMG]?)i?B""")


class LsaSaf(Service):
    """Names are always taken from the listings, since the satellite in them varies and dates have gaps."""

    @property
    def credit(self) -> str:
        return (
            "Data provided by the EUMETSAT Satellite Application Facility on Land Surface Analysis "
            "(LSA SAF; Trigo et al., 2011, doi:10.1080/01431161003743199)."
        )

    @property
    def _path(self) -> str:
        satellite, _, product = self.product.rpartition("/")
        is_netcdf = self.order.format == "netcdf" or self.order.areas
        satellite = satellite or ("EPS" if product.startswith("E") else "MSG")
        return f"{satellite}/{product}/{'NETCDF' if is_netcdf else 'HDF5'}"

    def listing(self) -> Listing:
        listing, path, areas = Listing(), self._path, self.order.areas
        days, unknown = self._days_to_list(listing)
        files: dict[date, dict[str, int]] = {}
        for done, (day, found) in enumerate(self.each(lambda day: self._folder(f"{path}/{day:%Y/%m/%d}"), days)):
            self.progress.report(done / len(days), f"Listing {self.product}")
            if isinstance(found, ServiceError):
                listing.problems.append(found)
                unknown.add(day)
            elif own := _data_files(found or {}):
                files[day] = own
        if not (files or unknown or self._lists_upper_folders):
            raise NotOffered(
                f"{self.root}/PRODUCTS/{path} does not exist (HTTP 404); check the product, format and address"
            )
        listing.gaps += [Gap(day) for day in self._usual_days() if day not in files and day not in unknown]
        for day, own in sorted(files.items()):
            for name, size in own.items():
                remote = f"{path}/{day:%Y/%m/%d}/{name}"
                if areas:
                    self._list_cuts(listing, day, remote, areas)
                else:
                    self._list_file(listing, day, remote, size)
        return listing

    def _usual_days(self) -> list[date]:
        is_daily = self.product.rpartition("/")[2].startswith("MD")
        return [day for day in self.days() if is_daily or day.day in (5, 15, 25)]

    def _days_to_list(self, listing: Listing) -> tuple[list[date], set[date]]:
        """The days that have a folder, by the listing of each month, and those whose month could not be listed."""
        days, path, wanted = [], self._path, self.days()
        unknown: set[date] = set()
        months = sorted({day.replace(day=1) for day in wanted})
        for month, found in list(self.each(lambda month: self._folder(f"{path}/{month:%Y/%m}"), months)):
            own = [day for day in wanted if day.replace(day=1) == month]
            if isinstance(found, ServiceError):
                listing.problems.append(found)
                unknown.update(own)
            elif found is not None:
                days += [day for day in own if f"{day:%d}" in found]
            elif not self._lists_upper_folders:
                days += own
        return sorted(days), unknown

    @functools.cached_property
    def _lists_upper_folders(self) -> bool:
        """A mirror may list only the folders of days."""
        return self._folder(self._path) is not None

    def _folder(self, path: str) -> dict[str, int] | None:
        """The names in a folder with their rounded sizes; None where there is no such folder."""
        url = f"{self.root}/PRODUCTS/{path}/"
        try:
            try:
                return self.client.read(url, read_listing)
            except Refused as refusal:
                if refusal.status != 401:
                    raise
            with self._logged_in() as authorization:  # a mirror may guard its listings too
                return self.client.read(url, read_listing, authorization=authorization)
        except Refused as refusal:
            if refusal.status == 404:
                return None
            raise

    @contextlib.contextmanager
    def _logged_in(self) -> Iterator[str | None]:
        """The Authorization for a request, whose 401 is put into words."""
        authorization = None
        if self.login and is_private_channel(self.root):
            secret = base64.b64encode(f"{self.login.user}:{self.login.password}".encode()).decode()
            self.client.keep_secret(secret)
            authorization = f"Basic {secret}"
        try:
            yield authorization
        except Refused as refusal:
            if refusal.status != 401:
                raise
            if not is_private_channel(self.root):
                raise LoginFailed(f"{host_of(self.root)} needs a password, which is sent only over HTTPS") from None
            raise self.login_failure() from None

    @functools.cached_property
    def _present(self) -> dict[str, Path]:
        """The files anywhere under the folder, by their official names."""
        found: dict[str, Path] = {}
        for parent, folders, files in os.walk(self.folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            found |= {_plain_name(name): Path(parent, name) for name in files if "LSASAF" in name}
        return found

    @functools.cached_property
    def _is_tree(self) -> bool:
        """Whether the folder is an archive that keeps its files under year, month and day."""
        places = (path.parent.relative_to(self.folder).as_posix() for path in self._present.values())
        return any(re.fullmatch(r"\d{4}/\d\d/\d\d", place) for place in places)

    def _list_file(self, listing: Listing, day: date, remote: str, size: int) -> None:
        name = remote.rpartition("/")[2]
        present = self._present.get(_plain_name(name))
        if present and is_whole(present):
            listing.kept.append(present)
            return
        target = (present.parent if present else self.folder / (f"{day:%Y/%m/%d}" if self._is_tree else "")) / name

        def fetch() -> list[Gap]:
            with self._gaps(day, "it is listed, but the server does not have it") as gaps, self._logged_in() as key:
                fetch_file(self.client, f"{self.root}/PRODUCTS/{remote}", key, target, self.folder, size)
            return gaps

        listing.pieces.append(Piece(day, (target,), size, fetch))

    @functools.cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.client, self._path.partition("/")[0])

    def _list_cuts(self, listing: Listing, day: date, remote: str, areas: list[Area]) -> None:
        name, cutter = remote.rpartition("/")[2], self._cutter
        official = names.official(name)
        assert official
        moment = official.time or datetime(day.year, day.month, day.day)
        stem = f"NETCDF4_LSASAF_{official.platform}_{official.token}"
        targets = {area: self.folder / area.name / f"{stem}_{area.name}_{moment:%Y%m%d%H%M}.nc" for area in areas}
        listing.kept += [path for path in targets.values() if path.exists()]
        wanted = {area: path for area, path in targets.items() if not path.exists()}
        url = f"{self.root if self.is_mirror else THREDDS}/thredds/dodsC/{remote}"

        def fetch() -> list[Gap]:
            with self._gaps(day, "the OPeNDAP server does not have it") as gaps, self._logged_in() as key:
                outside = cutter.cut(url, key, moment, wanted)
                gaps += [Gap(day, "the place is outside the product's grid", area.name) for area in outside]
            return gaps

        if wanted:
            size = sum(cut_size(area, self._path.partition("/")[0]) for area in wanted)
            listing.pieces.append(Piece(day, tuple(wanted.values()), size, fetch))

    @contextlib.contextmanager
    def _gaps(self, day: date, reason: str) -> Iterator[list[Gap]]:
        """A list for gaps, to which a 404 adds this day."""
        gaps: list[Gap] = []
        try:
            yield gaps
        except Refused as refusal:
            if refusal.status != 404:
                raise
            gaps.append(Gap(day, reason))

    def sample(self) -> Order:
        path, levels = self._path, list[str]()
        for _ in ("year", "month", "day"):
            folders = [name for name in self._folder("/".join([path, *levels])) or () if name.isdigit()]
            if not folders:
                raise NotOffered(f"{self.root}/PRODUCTS/{'/'.join([path, *levels])} lists no dates")
            levels.append(max(folders))
        try:
            day = date(*map(int, levels))
        except ValueError:
            raise ServiceError(f"{self.root}/PRODUCTS/{path} has folders that are no dates") from None
        return replace(self.order, start=day, end=day)

    def try_file(self) -> str:
        """Fetches the first bytes of one whole file of the order, which tests the login. Returns its name."""
        path = f"{self._path}/{self.order.start:%Y/%m/%d}"
        name = next(iter(_data_files(self._folder(path) or {})), None)
        if name is None:
            raise ServiceError(f"{self.root}/PRODUCTS/{path} lists no data file")
        with self._logged_in() as authorization:
            peek_file(self.client, f"{self.root}/PRODUCTS/{path}/{name}", authorization)
        return name


def read_listing(page: bytes) -> dict[str, int]:
    """The last part of each link in a listing, with the size in its row or else 0. Raises ValueError for other pages.

    An error page that comes with the status 200 must not pass for an empty folder.
    """
    text = page.decode("utf-8", "replace")
    found = {}
    for row in re.split(r"(?i)<tr[\s>]", text):
        size = _SIZE.search(row)
        for link in _LINK.findall(row):
            name = unquote(urlsplit(html.unescape(link)).path.rstrip("/").rpartition("/")[2])
            found[name] = round(float(size[1]) * 1000 ** " KMG".index(size[2].upper() or " ")) if size else 0
    has_entries = any(name.isdigit() or "LSASAF" in name for name in found)
    if not (has_entries or re.search(r"(?i)fb-n|h5ai|index of|directory listing", text)):
        raise ValueError("no listing")
    return found


def _data_files(listed: dict[str, int]) -> dict[str, int]:
    """Of a file that is offered both packed and plain, one is enough."""
    usable = sorted(name for name in listed if _FILE_NAME.fullmatch(name) and names.official(name))
    return {name: listed[name] for name in {_plain_name(name): name for name in usable}.values()}


def _plain_name(name: str) -> str:
    return re.sub(r"^S-LSA_-|(\.h5)?(\.bz2)?$", "", name)

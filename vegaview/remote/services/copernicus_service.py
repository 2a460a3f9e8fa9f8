"""The Copernicus Land Monitoring Service's 300 m LAI, FAPAR and FCOVER, from the Copernicus Data Space."""

import json
import re
import threading
import time
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlsplit

from vegaview.base.errors import VegaviewError
from vegaview.remote.areas import Area
from vegaview.remote.net.cogs import Band
from vegaview.remote.net.failures import Halt, Refused
from vegaview.remote.net.logins import is_private_channel
from vegaview.remote.services.service import Listing
from vegaview.remote.services.stac_service import Granule, Item, StacService

IDENTITY = "https://identity.dataspace.copernicus.eu"
TOKEN_PATH = "/auth/realms/CDSE/protocol/openid-connect/token"
_DOMAIN = ".dataspace.copernicus.eu"
_NAME = re.compile(r"c_gls_[A-Z]+300(?:-[A-Z]+)?(?:-RT(\d))?_(\d{8})\d{4}_([A-Za-z]+_[A-Za-z0-9-]+_V\d+(?:\.\d+)*)")
_SCALES = {"LAI": 1 / 30, "FAPAR": 1 / 250, "FCOVER": 1 / 250}
_EXTRAS = ("NOBS", "LBEFORE", "LAFTER")


class Copernicus(StacService):
    """A dekad is issued several times, from RT0 in near real time to RT6. The highest is taken.

    Its name has the dekad's last day, and its item the first. The cuts end in their RT, where the readers do not take
    it for another product, so that all dates make one series.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._token, self._end, self._is_refused = "", 0.0, False
        self._used, self._lock = threading.local(), threading.Lock()

    @property
    def credit(self) -> str:
        return "Generated using European Union's Copernicus Land Monitoring Service information."

    @property
    def collections(self) -> list[str]:
        if self.order.product.lower().startswith("clms_"):
            return [self.order.product.lower()]
        return [f"clms_{self.product.lower()}_global_300m_10daily_{version}_cog" for version in ("v2", "v1")]

    @property
    def searched_from(self) -> date:
        return max(self.order.start, date(1990, 1, 1)) - timedelta(10)

    def usual_days(self) -> list[date]:
        return [day for day in self.days() if (day + timedelta(1)).day in (1, 11, 21)]

    def listing(self) -> Listing:
        every = (self.product, "RMSE", "QFLAG", *_EXTRAS)
        if unknown := [name for name in self.order.bands if name.upper() not in every]:
            raise VegaviewError(f"{self.product} has no band '{unknown[0]}'; it has {', '.join(every)}")
        return super().listing()

    def granule(self, item: Item, area: Area) -> Granule:
        assets = {key.upper().rpartition("_")[2]: asset for key, asset in item["assets"].items()}
        named = _NAME.search(f"{item['id']} {assets[self.product]['href']}")
        if named is None:
            raise ValueError("no name of Copernicus")
        stage, day, edition = int(named[1] or 6), named[2], named[3]
        extras = [name for name in _EXTRAS if name in map(str.upper, self.order.bands)]
        layers = [name for name in ("QFLAG", "RMSE", *extras, self.product) if name in assets]

        def cut_name(layer: str, stage: int) -> str:
            return f"c_gls_{self.product}300-{layer}_{day}0000_{edition}_RT{stage}.tiff"

        bands = {}
        for layer in layers:
            asset = assets[layer]
            url = asset.get("alternate", {}).get("https", {}).get("href") or asset["href"]
            is_value = layer in (self.product, "RMSE")
            bands[cut_name(layer, stage)] = (
                Band(url, layer, _SCALES[self.product], 0, 255) if is_value else Band(url, layer)
            )
        earlier = [cut_name(layer, each) for layer in {*layers, *_EXTRAS} for each in range(stage)]
        return Granule(date.fromisoformat(day), day, (stage, edition), bands, 120_000, 0.3, outdates=earlier)

    def signed(self, url: str, is_stale: bool) -> tuple[str, str | None]:
        """The token goes only to the Data Space's own hosts, or to the mirror's, whatever the catalogue names."""
        host = urlsplit(url).hostname or ""
        is_own = host == urlsplit(self.root).hostname if self.is_mirror else host.endswith(_DOMAIN)
        with self._lock:
            if not (is_own and is_private_channel(url) and self.login):
                return url, None
            if time.monotonic() > self._end or (is_stale and self._token == getattr(self._used, "token", None)):
                self._token, seconds = self._new_token()
                self._end = time.monotonic() + seconds - min(60, seconds / 2)
            self._used.token = self._token
            return url, f"Bearer {self._token}"

    def _new_token(self) -> tuple[str, float]:
        assert self.login
        if self._is_refused:  # by another thread, whose try is enough
            raise self.login_failure()
        base = "://".join(urlsplit(self.root)[:2]) if self.is_mirror else IDENTITY
        form = {"client_id": "cdse-public", "grant_type": "password"}
        form |= {"username": self.login.user, "password": self.login.password}
        try:
            token, seconds = self.client.read(base + TOKEN_PATH, _read_token, secret_form=form)
        except Refused as refusal:
            if refusal.status in (400, 401, 403):
                self._is_refused = True
                raise self.login_failure() from None
            raise Halt(f"no login is possible: {refusal}") from None
        self.client.keep_secret(token)
        return token, seconds


def _read_token(body: bytes) -> tuple[str, float]:
    reply = json.loads(body)
    if not re.fullmatch(r"[!-~]+", reply["access_token"]):
        raise ValueError("no token")
    return reply["access_token"], float(reply.get("expires_in") or 600)

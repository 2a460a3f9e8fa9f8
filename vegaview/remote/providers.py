"""The data services and their products, as plain facts. A new service is a new row and a `Service` class."""

import os
from dataclasses import dataclass
from datetime import date

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion


@dataclass(frozen=True)
class Offer:
    """One product of a service, under the provider's name."""

    name: str
    title: str
    since: date
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Account:
    """Where a service's login is looked for, and how to get one."""

    prefixes: tuple[str, ...]
    """The environment variables are PREFIX_USER and PREFIX_PASSWORD."""
    hosts: tuple[str, ...]
    """The names under which .netrc or the keyring may hold it."""
    sign_up: str


@dataclass(frozen=True)
class Provider:
    """One data service."""

    name: str
    title: str
    root: str
    service: str
    """The module in `services` and the class that speak to it."""
    offers: tuple[Offer, ...]
    connections: int
    timeout: float = 30
    """How many seconds a server may stay silent."""
    account: Account | None = None
    whole_files: bool = False
    """It can be asked without a place."""
    takes_any_name: bool = False
    """It has more products than those listed, and says itself whether a name is one."""

    @property
    def mirror(self) -> str | None:
        """The mirror that the environment names, in a variable such as VEGAVIEW_EARTH_SEARCH_URL."""
        return os.environ.get(f"VEGAVIEW_{self.name.upper().replace('-', '_')}_URL") or None

    def offer(self, name: str) -> Offer:
        """The product of this name, in any case. Raises VegaviewError where there is none."""
        for offer in self.offers:
            if name.lower() in (each.lower() for each in (offer.name, *offer.aliases)):
                return offer
        if self.takes_any_name and name.replace("_", "").isalnum() and name.isascii():
            return Offer(name, name, date(1980, 1, 1))
        names = [offer.name for offer in self.offers]
        raise VegaviewError(
            f"{self.name} has no product '{name}'{suggestion(name.upper(), names)}; it has {', '.join(names)}"
        )


def _lsasaf_offers() -> tuple[Offer, ...]:
    quantities = (("LAI", "LAI"), ("FVC", "FVC"), ("FAPAR", "FAPAR"), ("ALv2", "Albedo"))
    msg, iodc, eps = [], [], []
    for code, title in quantities:
        for start, cadence in (("MD", "daily"), ("MT", "10-day")):
            name = start + code
            msg.append(Offer(name, f"{title}, {cadence}, MSG", date(2004, 1, 1), (f"MSG/{name}",)))
            about = f"{title}, {cadence}, MSG over the Indian Ocean"
            iodc.append(Offer(f"MSG-IODC/{name}", about, date(2017, 1, 1), (f"IODC/{name}",)))
        name = "ET" + code.removesuffix("v2")
        eps.append(Offer(name, f"{title}, 10-day, EPS, global", date(2015, 1, 1), (f"EPS/{name}",)))
    return (*msg, *eps, *iodc)


_MCD15A3H = Offer("MCD15A3H", "MODIS LAI and FPAR, 4-day, 500 m", date(2002, 7, 4), ("modis-15A3H-061",))
_MODIS = (
    _MCD15A3H,
    Offer("MCD15A2H", "MODIS LAI and FPAR, 8-day, 500 m", date(2002, 7, 4)),
    Offer("MOD15A2H", "MODIS Terra LAI and FPAR, 8-day, 500 m", date(2000, 2, 18)),
    Offer("MYD15A2H", "MODIS Aqua LAI and FPAR, 8-day, 500 m", date(2002, 7, 4)),
)
_VIIRS = Offer("VNP15A2H", "VIIRS LAI and FPAR, 8-day, 500 m", date(2012, 1, 17))
_NADIR = Offer("MCD43A4", "MODIS nadir reflectance, daily, 500 m", date(2000, 2, 24), ("modis-43A4-061",))
_EIGHT_DAY = Offer("modis-15A2H-061", "MODIS LAI and FPAR, all three 8-day products", date(2000, 2, 18))
_SENTINEL = Offer("sentinel-2-l2a", "Sentinel-2 L2A reflectance, 10 and 20 m", date(2015, 7, 4))
_SENTINEL_C1 = Offer("sentinel-2-c1-l2a", "Sentinel-2 L2A reflectance, Collection 1", date(2015, 7, 4))
_COPERNICUS = tuple(
    Offer(
        name,
        f"{name}, 10-day, 300 m",
        date(2014, 1, 10),
        (f"{name}300", *(f"clms_{name}_global_300m_10daily_{version}_cog" for version in ("v1", "v2"))),
    )
    for name in ("LAI", "FAPAR", "FCOVER")
)

_LSASAF_HOSTS = ("datalsasaf.lsasvcs.ipma.pt", "thredds.lsasvcs.ipma.pt")
_CDSE_HOSTS = ("identity.dataspace.copernicus.eu", "dataspace.copernicus.eu")
_ROWS = (
    Provider(
        "lsasaf", "LSA SAF data service", "https://datalsasaf.lsasvcs.ipma.pt", "lsasaf_service.LsaSaf",
        _lsasaf_offers(), 8, whole_files=True,
        account=Account(("LSASAF",), _LSASAF_HOSTS, "https://mokey.lsasvcs.ipma.pt/auth/signup"),
    ),
    Provider(
        "ornl", "ORNL DAAC subsets", "https://modis.ornl.gov/rst/api/v1", "ornl_service.Ornl",
        (*_MODIS, _VIIRS), 4, timeout=90, takes_any_name=True,
    ),
    Provider(
        "planetary-computer", "Microsoft Planetary Computer", "https://planetarycomputer.microsoft.com/api/stac/v1",
        "planetary_service.PlanetaryComputer", (*_MODIS, _EIGHT_DAY, _NADIR, _SENTINEL), 6,
    ),
    Provider(
        "earth-search", "Earth Search", "https://earth-search.aws.element84.com/v1", "sentinel_service.EarthSearch",
        (_SENTINEL_C1, _SENTINEL), 6,
    ),
    Provider(
        "copernicus", "Copernicus Data Space", "https://stac.dataspace.copernicus.eu/v1",
        "copernicus_service.Copernicus", _COPERNICUS, 4,
        account=Account(("COPERNICUS", "CDSE"), _CDSE_HOSTS, "https://dataspace.copernicus.eu"),
    ),
)  # fmt: skip
PROVIDERS = {each.name: each for each in _ROWS}


def provider_named(name: str) -> Provider:
    """The service of this name. Raises VegaviewError where there is none."""
    if name.lower() not in PROVIDERS:
        raise VegaviewError(f"there is no source '{name}'{suggestion(name, PROVIDERS)}; use {', '.join(PROVIDERS)}")
    return PROVIDERS[name.lower()]

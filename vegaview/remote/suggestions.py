"""Orders that the user need not fill in: ready examples, other products at a pixel, and an archive's newer dates."""

import os
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import platformdirs

from vegaview.base import times
from vegaview.base.errors import VegaviewError
from vegaview.grid.seviri import DISK
from vegaview.io.conventions import names
from vegaview.io.receipts import receipt_of
from vegaview.io.tables.sites import Site
from vegaview.remote.orders import Order
from vegaview.series.series import Series

BARRAX, HARVARD = Site("Barrax", -2.1, 39.06), Site("Harvard Forest", -72.1715, 42.5378)
KNOWN_SITES = (
    BARRAX,
    HARVARD,
    Site("Dahra", -15.432, 15.403),
    Site("Hainich", 10.452, 51.079),
    Site("Hyytiälä", 24.295, 61.847),
    Site("Skukuza", 31.497, -25.020),
    Site("Tumbarumba", 148.152, -35.657),
)
"""Much studied places, which can be named before any file of sites is loaded."""
_LOOK_BACK = timedelta(90)
"""Dates arrive late, and Copernicus improves a dekad for two months."""


def examples() -> dict[str, Order]:
    """Small orders that need no account, by their titles."""
    return {
        "A forest's year": Order("ornl", "MCD15A2H", date(2021, 1, 1), date(2021, 12, 31), sites=(HARVARD,), km=10),
        "The Nile delta's crops": Order(
            "planetary-computer", "MOD15A2H", date(2021, 3, 1), date(2021, 8, 31), bbox=(30, 30.1, 32.2, 31.6)
        ),
        "Irrigated fields up close": Order(
            "earth-search",
            "sentinel-2-c1-l2a",
            date(2023, 6, 1),
            date(2023, 7, 15),
            sites=(BARRAX,),
            km=3,
            max_cloud=10,
        ),
    }


def usual_folder(order: Order) -> Path:
    """Where a download goes unless the user chooses. VEGAVIEW_DATA overrides the folder among the documents."""
    home = Path(os.environ.get("VEGAVIEW_DATA") or Path(platformdirs.user_documents_dir(), "vegaview-data"))
    return home / re.sub(r"[^\w-]", "-", f"{order.source}-{order.product}")


def today() -> date:
    """The present day in UTC."""
    return datetime.now(UTC).date()


def comparisons(series: Series, site: Site, moment: datetime) -> list[Order]:
    """The other products of a series' variable at a site, for up to a year of its dates around a moment.

    MODIS and VIIRS have no FVC, so for that they give their LAI.
    """
    if moment == times.UNDATED:
        raise VegaviewError("the map has no date, so choose the dates in File > Get data")
    year = timedelta(366)
    margin = timedelta(
        16 if series.times[-1] - series.times[0] < year / 2 else 0
    )  # so that composites reach a few days
    first, last = series.times[0].date() - margin, series.times[-1].date() + margin
    start = max(first, min(moment.date() - year / 2, last - year))
    variable = series.product if series.product in ("LAI", "FAPAR", "FVC") else "LAI"
    is_on_disk = abs(site.lon) < 60 and abs(site.lat) < 60
    products = {
        "MCD15A3H": ("ornl", "MCD15A3H"),
        "VNP15A2H": ("ornl", "VNP15A2H"),
        "LSA SAF MSG" if is_on_disk else "LSA SAF EPS": ("lsasaf", f"{'MT' if is_on_disk else 'ET'}{variable}"),
        "CGLS 300 m": ("copernicus", variable.replace("FVC", "FCOVER")),
    }
    end = min(last, start + year)
    orders = [Order(*each, start, end, sites=(site,)) for name, each in products.items() if name not in series.source]
    if not (orders := [order for order in orders if order.offer.since <= end and start <= today()]):
        raise VegaviewError(f"no service has another product from {start} to {end}")
    return orders


def newer_dates(series: Series) -> tuple[Order, Path]:
    """The order that brings a series up to date, and its folder. It reads the folder's receipt, but no network."""
    path, last = series.frames[-1].paths[0], series.times[-1].date()
    start = min(max(series.times[0].date(), last - _LOOK_BACK), today())
    if found := receipt_of(path):
        order = Order.from_dict(found[1].order, start, today())
        order.check()
        return order, found[0]
    name = names.official(path.name)
    is_whole = name and name.region in (DISK, "IODC-Disk", "GLOBE") and series.source.startswith("LSA SAF")
    if not (name and is_whole and series.product in ("LAI", "FVC", "FAPAR")) or series.simulated or series.computed:
        raise VegaviewError(
            f"{series.label} was not downloaded by vegaview and is no archive of whole LSA SAF vegetation files, "
            "so its service is not known; use File > Get data"
        )
    kind = "ET" if "EPS" in series.source else "MT" if series.cadence == names.TEN_DAY else "MD"
    product = f"{'MSG-IODC/' if 'IODC' in series.source else ''}{kind}{series.product}"
    home = next(each for each in series.ref.paths if Path(os.path.abspath(path)).is_relative_to(each))
    order = Order("lsasaf", product, start, today(), format="netcdf" if name.netcdf else "hdf5")
    return order, home if home.is_dir() else home.parent

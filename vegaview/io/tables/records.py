"""Values at sites and dates, as tables hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.io.tables.sites import SAME_SITE_KM, Site
from vegaview.product.layers import Layer, Pixels
from vegaview.product.variables import VARIABLES


@dataclass(frozen=True, eq=False)
class Records:
    """One variable's values at sites and dates.

    Row i of `pixels` holds the square of pixels (often just one) of sites[site[i]] at time[i].
    """

    path: Path
    source: str
    sites: tuple[Site, ...]
    site: np.ndarray
    time: np.ndarray
    pixels: Pixels
    pixel_km: float | None = None
    """None for measurements at a point."""
    lai_kind: str = "unstated"
    dropped: dict[str, int] = field(default_factory=dict)
    simulated: bool = False

    @property
    def product(self) -> str:
        """The variable's name, such as LAI."""
        return self.pixels.layer.title

    @property
    def label(self) -> str:
        """The variable and its source, as the user sees them."""
        return f"{self.product} · {self.source}"

    @property
    def id(self) -> str:
        """The key by which a workspace remembers these records."""
        return f"{self.product}|table|{self.path.name}"


def index_sites(per_row: Sequence[Site]) -> tuple[tuple[Site, ...], np.ndarray]:
    """The distinct sites by name, each as its first row with a place gives it, and every row's index into them."""
    namesakes: dict[str, list[int]] = {}
    sites: list[Site] = []
    index = np.empty(len(per_row), np.intp)
    for row, site in enumerate(per_row):
        known = namesakes.setdefault(site.key, [])
        at = index[row] = next((n for n in known if not site.km_from(sites[n]) > SAME_SITE_KM), len(sites))
        if at == len(sites):
            sites.append(replace(site, name=f"{site.name} ({len(known) + 1})") if known else site)
            known.append(at)
        elif site.placed and not sites[at].placed:
            sites[at] = site
    return tuple(sites), index


def as_times(dates: Sequence[datetime | None]) -> np.ndarray:
    """Dates as an array in seconds, with NaT for None."""
    return np.array(dates, "datetime64[s]")


def point_pixels(variable: str, value: np.ndarray, error: np.ndarray | None) -> Pixels:
    """Physical values and their errors, as rows of one pixel each."""
    layer = Layer(variable, np.dtype(float), units=VARIABLES[variable].units, variable=variable)
    pixels = Pixels({"value": layer}, {"value": value[:, None]})
    if error is not None:
        pixels.layers["error"], pixels.raw["error"] = Layer(f"{variable}_err", np.dtype(float)), error[:, None]
    return pixels

"""ORNL DAAC's subsets of MODIS and VIIRS land products around a point. Each date becomes one NetCDF file."""

import contextlib
import functools
import math
import re
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np

from vegaview.base.errors import VegaviewError
from vegaview.base.text import suggestion
from vegaview.grid.grid import Grid, checked_grid
from vegaview.grid.projections import Sinusoidal
from vegaview.io.writers.fields import Field
from vegaview.io.writers.netcdf_writer import NetCdfWriter
from vegaview.remote.areas import Area
from vegaview.remote.net.failures import Halt, NotOffered, Refused, ServiceError
from vegaview.remote.net.replies import shown
from vegaview.remote.orders import Order
from vegaview.remote.services.service import Gap, Listing, Piece, Service, nasa_credit, nasa_dates

MOST_DATES = 10
MOST_KM = 100
_PIXEL = 463.312716528
"""In metres. The service counts a kilometre as two such pixels."""
_VALUES_AT_ONCE = 1_000_000
_NO_DATA = re.compile(r"(?i)\bno\b.*\bdata\b")

Subset = tuple[Grid, dict[date, dict[str, np.ndarray]]]


class Ornl(Service):
    """It needs no account. A request holds at most ten dates, and may take half a minute."""

    @property
    def credit(self) -> str:
        return nasa_credit(self.product, "ORNL DAAC's Terrestrial Ecology Subsetting & Visualization Services")

    @functools.cached_property
    def _bands(self) -> dict[str, dict[str, Any]]:
        """What the service says of each band that is wanted: its scale, fill and valid range."""
        url = f"{self.root}/{self.product}/bands"
        try:
            every = self.client.json(url, lambda reply: {str(each["band"]): each for each in reply["bands"]})
        except Refused as refusal:
            if refusal.status not in (400, 404):
                raise
            raise NotOffered(f"the service has no product '{self.product}': {refusal}") from None
        for name in self.order.bands:
            if name not in every:
                raise Halt(f"{self.product} has no band '{name}'{suggestion(name, every)}; it has {', '.join(every)}")
        return {name: every[name] for name in self.order.bands or every}

    def listing(self) -> Listing:
        listing, areas, usual = Listing(), self.order.areas, nasa_dates(self.product, self.days())
        reaches = {area: self._reach(area) for area in areas}
        bands = len(self._bands)
        for done, (area, found) in enumerate(self.each(self._dates, areas)):
            self.progress.report(done / len(areas), f"Listing {self.product}")
            if isinstance(found, ServiceError):
                listing.problems.append(found)
                continue
            days = [day for day in found if self.order.start <= day <= self.order.end]
            listing.gaps += [Gap(day, area=area.name) for day in sorted(set(usual) - set(days))]
            values = bands * math.prod(4 * km + 1 for km in reaches[area])
            runs: list[list[date]] = [[]]
            for day in days:
                is_kept = self._target(area, day).exists()
                if is_kept or len(runs[-1]) >= min(max(_VALUES_AT_ONCE // values, 1), MOST_DATES):
                    runs.append([])
                if is_kept:
                    listing.kept.append(self._target(area, day))
                else:
                    runs[-1].append(day)
            for run in filter(None, runs):
                files, size = tuple(self._target(area, day) for day in run), len(run) * (3 * values + 150 * bands)
                listing.pieces.append(Piece(run[0], files, size, functools.partial(self._fetch, area, run)))
        return listing

    def _reach(self, area: Area) -> tuple[int, int]:
        """The whole kilometres above and beside the centre that cover an area. The sinusoidal grid shears a box."""
        if area.site:
            return math.ceil(self.order.km), math.ceil(self.order.km)
        (x, y), (middle_x, middle_y) = Sinusoidal().from_lonlat(*area.outline()), Sinusoidal().from_lonlat(*area.centre)
        above, beside = (math.ceil(np.abs(each).max() / (2 * _PIXEL)) for each in (y - middle_y, x - middle_x))
        if max(above, beside) > MOST_KM:
            raise VegaviewError(
                f"ornl reaches at most {MOST_KM} km from the centre of a box, and this one needs {max(above, beside)}; "
                "choose a smaller box, or the source planetary-computer"
            )
        return above, beside

    def _target(self, area: Area, day: date) -> Path:
        chosen = "".join(f".{name}" for name in sorted(self.order.bands))
        return self.folder / area.name / f"{self.product}.A{day:%Y%j}{re.sub(r'[^A-Za-z0-9_.]', '_', chosen)[:150]}.nc"

    def _address(self, what: str, area: Area, **more: object) -> str:
        lon, lat = area.centre
        asked = {"latitude": f"{lat:.6f}", "longitude": f"{lon:.6f}", **more}
        return f"{self.root}/{self.product}/{what}?{urlencode(asked)}"

    def _dates(self, area: Area) -> list[date]:
        try:
            return self.client.json(self._address("dates", area), lambda reply: sorted(set(map(_day, reply["dates"]))))
        except Refused as refusal:
            if _is_no_data(refusal):
                return []
            raise

    def _fetch(self, area: Area, days: list[date]) -> list[Gap]:
        """One request gives all bands. Any that it leaves out is asked for by name."""
        grid: Grid | None = None
        layers: dict[date, dict[str, np.ndarray]] = defaultdict(dict)
        asked: list[str | None] = [*self.order.bands] if self.order.bands else [None, *self._bands]
        for band in asked:
            if band is not None and any(band in own for own in layers.values()):
                continue
            subset = self._subset(area, days, band)
            if subset is None and grid is None:
                break
            if subset and grid and not grid.matches(subset[0]):
                raise ServiceError(f"the bands of {self.product} lie on different grids; ask for one at a time")
            grid = subset[0] if subset else grid
            for day, own in subset[1].items() if subset else ():
                layers[day] |= own
        served = {band for own in layers.values() for band in own}
        whole = [day for day in days if served and set(layers[day]) == served]
        for day in whole:
            assert grid
            self._write(self._target(area, day), grid, day, layers[day], shown(self._address("subset", area)))
        lacking = [Gap(day, "some of its layers are missing", area.name) for day in days if layers[day]]
        absent = [Gap(day, area=area.name) for day in days if not layers[day]]
        return [gap for gap in lacking if gap.day not in whole] + absent

    def _subset(self, area: Area, days: list[date], band: str | None) -> Subset | None:
        above, beside = self._reach(area)
        asked = {"startDate": f"A{days[0]:%Y%j}", "endDate": f"A{days[-1]:%Y%j}", "kmAboveBelow": above}
        url = self._address("subset", area, **({"band": band} if band else {}), **asked, kmLeftRight=beside)
        try:
            return self.client.json(url, self._parsed)
        except Refused as refusal:
            if _is_no_data(refusal):
                return None
            raise

    def _parsed(self, reply: dict[str, Any]) -> Subset:
        """The corner is the outer south-west one, and the numbers run row by row from the north-west."""
        shape, size = (int(reply["nrows"]), int(reply["ncols"])), float(reply["cellsize"])
        top = float(reply["yllcorner"]) + shape[0] * size
        grid = checked_grid(Sinusoidal(), float(reply["xllcorner"]), top, size, size, shape)
        layers: dict[date, dict[str, np.ndarray]] = defaultdict(dict)
        for each in reply["subset"]:
            band = each.get("band") or reply["band"]
            if band in self._bands:
                layers[_day(each)][band] = np.array(each["data"], float).reshape(shape)
        return grid, layers

    def _write(self, path: Path, grid: Grid, day: date, layers: dict[str, np.ndarray], url: str) -> None:
        fields = {name: _field(name, self._bands[name], data) for name, data in sorted(layers.items())}
        writer = NetCdfWriter(path, grid, fields, [datetime(day.year, day.month, day.day)])
        try:
            writer.write(grid.whole, {name: data.astype(fields[name].dtype) for name, data in layers.items()})
            writer.finish({"title": f"{self.product} subset", "references": self.credit, "downloaded_from": url})
        finally:
            writer.discard()

    def sample(self) -> Order:
        days = self._dates(self.order.areas[0]) if self._bands else []
        if not days:
            raise ServiceError(f"{self.root} lists no date of {self.product} for the place that was tried")
        return replace(self.order, start=days[-1], end=days[-1])


def _is_no_data(refusal: Refused) -> bool:
    """The service has no status of its own for this."""
    return refusal.status in (400, 404) and _NO_DATA.search(refusal.said) is not None


def _day(entry: dict[str, Any]) -> date:
    if found := re.fullmatch(r"A(\d{4})(\d{3})", entry.get("modis_date", "")):
        return date(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1)
    return date.fromisoformat(entry["calendar_date"])


def _number(stated: object) -> float | None:
    """The service gives numbers as text, and "Not Available" for none."""
    with contextlib.suppress(ValueError):
        return number if math.isfinite(number := float(str(stated))) else None
    return None


def _field(name: str, about: dict[str, Any], data: np.ndarray) -> Field:
    """A band in the smallest type that holds its range, its fill and its numbers."""
    fill, scale = _number(about.get("fill_value")), _number(about.get("scale_factor"))
    ends = [each for each in map(_number, str(about.get("valid_range")).split(" to ")) if each is not None]
    numbers = np.append(data, ends + ([] if fill is None else [fill]))
    kinds = (np.iinfo(kind) for kind in ("u1", "i2", "u2", "i4", "u4") if not np.any(numbers % 1))
    dtype = next((k.dtype for k in kinds if k.min <= numbers.min() and numbers.max() <= k.max), np.dtype(float))
    attrs: dict[str, Any] = {"long_name": str(about.get("description") or name)}
    if scale:
        attrs |= {"scale_factor": scale, "add_offset": _number(about.get("add_offset")) or 0.0}
        # MODIS says "percent" of FPAR, which is a fraction once scaled.
        attrs["units"] = "1" if name.startswith("Fpar") else str(about.get("units") or "")
        if len(ends) == 2:
            attrs["valid_range"] = np.array(ends, dtype)
    return Field(name, dtype, fill, attrs)

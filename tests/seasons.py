"""Calendars and yearly cycles with known answers, and files that hold them."""

from datetime import datetime, timedelta

import numpy as np
from builders import netcdf

from vegaview.analysis.operations import Options
from vegaview.analysis.procedure import Quantity
from vegaview.analysis.procedures import planned
from vegaview.processing.through_time.derived_tables import computed
from vegaview.product.layers import Layer

LAI = Layer("LAI", np.dtype("f4"), units="m2 m-2", variable="LAI")


def calendar(kind, first=2003, last=2008):
    years = range(first, last + 1)
    if kind in ("dekads", "months"):
        days = (5, 15, 25) if kind == "dekads" else (15,)
        return [datetime(year, month, day) for year in years for month in range(1, 13) for day in days]
    if kind == "modis":
        return [datetime(year, 1, 1) + timedelta(8 * at) for year in years for at in range(46)]
    if kind == "years":
        return [datetime(year, 1, 1) for year in years]
    start = datetime(first, 1, 1)  # every so many days, which drift through the calendar
    return [start + timedelta(day) for day in range(0, (datetime(last + 1, 1, 1) - start).days, kind)]


def day_of_year(dates):
    return np.array([each.timetuple().tm_yday for each in dates], float)


def bell(dates, peak, width, height=4.0):
    """It reaches the share s of its height at peak ± width × √(−2 ln s)."""
    days = np.array([each.toordinal() for each in dates])
    peaks = [datetime(year, 1, 1).toordinal() + peak - 1 for year in range(dates[0].year - 1, dates[-1].year + 2)]
    return sum(height * np.exp(-0.5 * ((days - each) / width) ** 2) for each in peaks)


def derived(operation, dates, value, error=None, layer=LAI, **options):
    """Each layer as (steps, pixels), from values as (dates,) or (dates, pixels)."""
    value = np.asarray(value, "f4").reshape(len(dates), -1)
    errors = np.broadcast_to(np.asarray(0 if error is None else error, "f4").T, value.T.shape).T.copy()
    return computed(planned(operation, Options(**options), dates), Quantity(layer, error is not None), value, errors)


def cube_file(path, dates, value, error=None, south_up=False, **storage):
    """LAI in counts of 0.001 on pixels of 0.1°, with its north-west corner at 0°E, 50°N."""
    _, height, width = value.shape
    order = slice(None, None, -1 if south_up else 1)
    attrs = {"_FillValue": np.int16(-10), "scale_factor": 0.001, "units": "m2 m-2"}
    layers = {"LAI": value} if error is None else {"LAI": value, "LAI_err": np.broadcast_to(error, value.shape)}
    stored = {
        name: (np.where(np.isnan(own), -10, np.round(own * 1000)).astype("i2")[:, order], attrs)
        for name, own in layers.items()
    }
    days = [(each - datetime(2020, 1, 1)).days for each in dates]
    lat, lon = 49.95 - 0.1 * np.arange(height), 0.05 + 0.1 * np.arange(width)
    return netcdf(path, stored, lat[order], lon, days, zlib=True, **storage)


def landscape(dates, shape=(9, 11), seed=0):
    """A cycle with a trend, noise and gaps, and one pixel without any value."""
    rng = np.random.default_rng(seed)
    years = np.array([(each - dates[0]).days / 365.25 for each in dates])[:, None, None]
    value = 1 + bell(dates, 190, 45, 3)[:, None, None] + rng.uniform(0, 0.1, shape) * years
    value = np.round(value + rng.normal(0, 0.1, value.shape), 3)
    value[rng.random(value.shape) < 0.15] = np.nan
    value[:, 0, 0] = np.nan
    return value

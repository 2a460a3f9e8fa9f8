"""The fires in a burnt-area raster."""

from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.io.raster import Raster
from vegaview.io.tables.sites import Site
from vegaview.validation.evidence import Fire

_MOST_FIRES = 400


def sample_fires(path: Path, seed: int) -> list[Fire]:
    """A sample of burnt pixels. The raster holds the day of the year of the fire, or is a mask for its own date."""
    with Raster(path) as file:
        info = file.info
        layer, date = info.layers[next(iter(info.products.values()), None) or next(iter(info.layers))], info.times[0]
        if date == times.UNDATED:
            raise FileError(
                path, "has no date, which a burnt-area raster needs; put one in its name, as in burnt_20210801.tif"
            )
        step = info.grid.whole.step_for(20_000_000)
        raw = file.read(layer.name, info.grid.whole, 0, step)
    rows, cols = np.nonzero(layer.packing.valid(raw) & (raw >= 1) & (raw <= 366))
    is_mask = not rows.size or raw[rows, cols].max() == 1
    chosen = np.random.default_rng(seed).permutation(len(rows))[:_MOST_FIRES]
    lon, lat = info.grid.centre(rows[chosen] * step, cols[chosen] * step)
    fires: list[Fire] = []
    for x, y, day in zip(lon.tolist(), lat.tolist(), raw[rows[chosen], cols[chosen]], strict=True):
        own_date = None if is_mask else times.from_day_of_year(date.year, int(day))
        fires.append(Fire(Site(f"fire {len(fires) + 1}", x, y), own_date or date))
    return fires

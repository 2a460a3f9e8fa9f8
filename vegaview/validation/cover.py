"""Consistency with other maps: values by land-cover class, and before against after a fire."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from vegaview.base import times
from vegaview.base.errors import FileError
from vegaview.base.findings import GREY, Chart, Mark, Section, Tabulation, boxes
from vegaview.io.raster import Raster
from vegaview.io.tables.sites import Site
from vegaview.validation import bootstrap
from vegaview.validation.metrics import LEAST_PAIRS, figure, not_enough, spanned
from vegaview.validation.protocol_options import Options
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import DAY, Track

_BURNT_SITES = 400


def by_class(tracks: Sequence[Track], classes: Sequence[str], source: str, options: Options) -> Section:
    """`classes` names each site's class, or is empty for it."""
    section = Section("land_cover", "Values by land-cover class", notes=[f"Classes are from {source}."])
    members: dict[str, list[np.ndarray]] = {}
    thin = Thinning(sum(len(track.time) for track in tracks), options.seed)
    section.notes += thin.notes
    for track, name in zip(tracks, classes, strict=True):
        if name and (own := thin(track.valid().value)).size:
            members.setdefault(name, []).append(own)
    values = {name: own for name in sorted(members) if len(own := np.concatenate(members[name])) >= LEAST_PAIRS}
    if len(values) < 2:
        section.unsupported = not_enough(len(values), 2, "classes with values at placed sites are")
        return section
    rows = []
    for name, own in values.items():
        low, median, high = np.percentile(own, [5, 50, 95]).tolist()
        found = {
            "sites": len(members[name]),
            "n": len(own),
            "mean": float(own.mean(dtype=float)),
            "p05": low,
            "median": median,
            "p95": high,
        }
        section.metrics[name] = found
        rows.append([name, f"{found['sites']:,}", f"{len(own):,}", *map(figure, (found["mean"], low, median, high))])
    order = sorted(values, key=lambda name: section.metrics[name]["median"])
    ends = [f"{figure(section.metrics[name]['median'], '.2f')} in {name}" for name in (order[0], order[-1])]
    section.summary = f"Over {len(values)} classes, the median runs from {ends[0]} to {ends[1]}."
    section.tables.append(Tabulation("By class", ["Class", "Sites", "N", "Mean", "5 %", "Median", "95 %"], rows))
    marks = [boxes([values[name] for name in order[:24]])]
    section.charts.append(
        Chart("Values by class", "", options.variable, marks, ticks=[name[:22] for name in order[:24]])
    )
    return section


def burnt_sites(path: Path, options: Options) -> list[tuple[Site, datetime]]:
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
    chosen = np.random.default_rng(options.seed).permutation(len(rows))[:_BURNT_SITES]
    lon, lat = info.grid.centre(rows[chosen] * step, cols[chosen] * step)
    days = [
        date if is_mask else times.from_day_of_year(date.year, int(day)) or date
        for day in raw[rows[chosen], cols[chosen]]
    ]
    return [
        (Site(f"fire {n + 1}", x, y), day)
        for n, (x, y, day) in enumerate(zip(lon.tolist(), lat.tolist(), days, strict=True))
    ]


def fire(tracks: Sequence[Track], dates: Sequence[datetime], first_site: int, options: Options) -> Section:
    section, found = Section("fire", "Before and after a fire"), []
    for at, (track, date) in enumerate(zip(tracks, dates, strict=True)):
        own = track.valid()
        days = (own.time - times.seconds(date)) / DAY
        before, after = (own.value[(side * days > 0) & (side * days <= options.fire_days)] for side in (-1, 1))
        if before.size and after.size:
            found.append((first_site + at, times.seconds(date), before.mean(), after.mean()))
    if len(found) < LEAST_PAIRS:
        section.unsupported = (
            not_enough(len(found), LEAST_PAIRS, "burnt pixels with values before and after are")
            if dates
            else "No burnt-area raster with fires was given."
        )
        return section
    site, time, before, after = np.array(found).T
    change, interval = after - before, bootstrap.of_mean(after - before, np.arange(len(found)), options)
    section.metrics = {
        "n": len(found), "before": before.mean(), "after": after.mean(), "change": change.mean(), "interval": interval,
        "decreased": np.mean(change < 0),
    }  # fmt: skip
    section.summary = (
        f"At {len(found)} burnt pixels the mean of {options.fire_days} days goes from "
        f"{before.mean():.3f} to {after.mean():.3f}, "
        f"a change of {spanned(change.mean(), interval)}; it falls at {figure(np.mean(change < 0), '.0%')} of them."
    )
    span, links = (
        np.array([0, max(before.max(), after.max())]),
        list(zip(site.astype(int).tolist(), time.tolist(), strict=True)),
    )
    marks = [Mark("line", span, span, colour=GREY), Mark("points", before, after, links=links)]
    section.charts.append(
        Chart("Burnt pixels", f"{options.variable} before", f"{options.variable} after", marks, square=True)
    )
    return section

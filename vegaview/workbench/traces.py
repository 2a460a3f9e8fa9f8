"""The profiles of some sites and a region, filled point by point while the files are read."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from vegaview.base.errors import FileError, VegaviewError
from vegaview.grid.regions import Region
from vegaview.io.tables.records import Records
from vegaview.io.tables.sites import Site
from vegaview.render.profile_charts import Trace
from vegaview.series.scene import Scene
from vegaview.series.series import Series
from vegaview.series.site_profiles import FILTERED, TABLE_KM, UNREADABLE, Point, nearest_site, profile, table_profile
from vegaview.series.statistics import region_statistics
from vegaview.series.visiting import visit


@dataclass(frozen=True)
class Profiles:
    """Which profiles are asked for."""

    sources: tuple[tuple[Series | Records, str | None], ...]
    """Each with the layer to read."""
    sites: tuple[Site, ...]
    region: Region | None
    size: int
    expression: str

    def fill(self, traces: list[Trace], problems: list[VegaviewError]) -> Iterator[float]:
        """Adds to `traces` and `problems` as the files are read, and yields the share done after every date."""
        for at, (source, layer) in enumerate(self.sources):
            try:
                if isinstance(source, Records):
                    traces += self._from_table(source)
                    continue
                for share in self._from_series(source, layer, traces, problems):
                    yield (at + share) / len(self.sources)
            except VegaviewError as error:
                problems.append(error)

    def _from_table(self, records: Records) -> Iterator[Trace]:
        for site in self.sites:
            if (at := nearest_site(records.sites, site, TABLE_KM)) is not None:
                points = table_profile(records, at, self.size, self.expression if records.pixel_km else "")
                sparse = records.pixel_km is None and len(points) < 20 * (
                    (points[-1].time - points[0].time).days / 365 + 0.1
                )
                yield Trace(site.name, records.label, points, sparse or "GBOV" in records.source, records.simulated)

    def _from_series(
        self, series: Series, layer: str | None, traces: list[Trace], problems: list[VegaviewError]
    ) -> Iterator[float]:
        sites: Sequence[Site] = [site for site in self.sites if site.placed]
        own = [Trace(site.name, series.label, simulated=series.simulated) for site in sites]
        traces += own
        with closing(profile(series.frames if sites else (), sites, layer, self.size, self.expression)) as dates:
            for done, (points, problem) in enumerate(dates, 1):
                for trace, point in zip(own, points, strict=True):
                    trace.points.append(point)
                problems += [problem] if problem else []
                yield done / len(series.frames) / (2 if self.region else 1)
        if region := self.region:

            def mean(scene: Scene) -> Point:
                found = region_statistics(scene, layer, region, self.expression, whole=False)
                reason = ""
                if math.isnan(found.mean):
                    reason = FILTERED if self.expression else "no data"
                point = Point(scene.time, found.mean, found.mean_error, reason, pixels=found.valid_pixels)
                return point._replace(period=scene.period, notes=tuple(filter(None, [found.remark, *scene.notes])))

            traces.append(trace := Trace(f"mean of {region.name}", series.label, simulated=series.simulated))
            with closing(visit(series.frames, mean, threads=1)) as results:
                for frame, result in results:
                    if isinstance(result, FileError):
                        problems.append(result)
                        result = Point(frame.time, reason=UNREADABLE)
                    trace.points.append(result)
                    share = len(trace.points) / len(series.frames)
                    yield (1 + share) / 2 if sites else share

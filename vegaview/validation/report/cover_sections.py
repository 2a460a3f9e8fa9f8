"""The sections on consistency with other maps: land cover and burnt area."""

import numpy as np

from vegaview.base.findings import GREY, Chart, Mark, Section, Tabulation, boxes
from vegaview.validation.criteria.cover_classes import ClassValues
from vegaview.validation.criteria.fire import FireResponse
from vegaview.validation.criteria.outcomes import NotEnough
from vegaview.validation.protocol_options import Options
from vegaview.validation.report.wording import as_metrics, figure, new_section, not_enough, spanned

_MOST_BOXES = 24


def classes_section(
    found: dict[str, ClassValues] | NotEnough, map_name: str, thinning_notes: list[str], variable: str
) -> Section:
    """Words the values by land-cover class."""
    section = new_section("land_cover", notes=[f"Classes are from {map_name}.", *thinning_notes])
    if isinstance(found, NotEnough):
        section.unsupported = not_enough(found)
        return section
    section.metrics = {name: as_metrics(own) for name, own in found.items()}
    order = sorted(found, key=lambda name: found[name].median)
    lowest, highest = (f"{figure(found[name].median, '.2f')} in {name}" for name in (order[0], order[-1]))
    section.summary = f"Over {len(found)} classes, the median runs from {lowest} to {highest}."
    rows = [
        [name, f"{own.sites:,}", f"{own.n:,}", *map(figure, (own.mean, own.p05, own.median, own.p95))]
        for name, own in found.items()
    ]
    section.tables.append(Tabulation("By class", ["Class", "Sites", "N", "Mean", "5 %", "Median", "95 %"], rows))
    shown = order[:_MOST_BOXES]
    marks = [boxes([found[name].values for name in shown])]
    section.charts.append(Chart("Values by class", "", variable, marks, ticks=[name[:22] for name in shown]))
    return section


def fire_section(found: FireResponse | NotEnough | None, first_site: int, options: Options) -> Section:
    """Words the response to fires, which is None without any. The first fire is site `first_site` of the findings."""
    if found is None:
        return new_section("fire", unsupported="No burnt-area raster with fires was given.")
    if isinstance(found, NotEnough):
        return new_section("fire", unsupported=not_enough(found))
    summary = (
        f"At {found.n} burnt pixels the mean of {options.fire_days} days goes from {found.before:.3f} to "
        f"{found.after:.3f}, a change of {spanned(found.change, found.interval)}; "
        f"it falls at {figure(found.decreased, '.0%')} of them."
    )
    span = np.array([0, max(found.each_before.max(), found.each_after.max())])
    links = list(zip((first_site + found.fire_numbers).tolist(), found.fire_times.tolist(), strict=True))
    marks = [Mark("line", span, span, colour=GREY), Mark("points", found.each_before, found.each_after, links=links)]
    chart = Chart("Burnt pixels", f"{options.variable} before", f"{options.variable} after", marks, square=True)
    return new_section("fire", summary=summary, metrics=as_metrics(found), charts=[chart])

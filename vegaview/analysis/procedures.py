"""The procedure of each operation."""

from collections.abc import Sequence
from datetime import date, datetime

from vegaview.analysis.aggregate import Aggregate
from vegaview.analysis.climatology import Anomaly, Climatology
from vegaview.analysis.operations import Options, operation_named
from vegaview.analysis.phenology import Phenology
from vegaview.analysis.procedure import Procedure
from vegaview.analysis.smooth import Smooth
from vegaview.analysis.trend import Trend

_PROCEDURES: dict[str, type[Procedure]] = {
    kind.__name__.lower(): kind for kind in (Aggregate, Climatology, Anomaly, Trend, Smooth, Phenology)
}


def planned(
    operation: str, options: Options, dates: Sequence[datetime], start: date | None = None, end: date | None = None
) -> Procedure:
    """An operation's procedure for some dates. Raises VegaviewError for wrong options, or dates that do not suffice."""
    checked = operation_named(operation).checked(options.given())
    return _PROCEDURES[operation](checked, dates, start, end)

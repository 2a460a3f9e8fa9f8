"""What the command line and Python ask to be derived, from a series or from a table of sites."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from vegaview.analysis.operations import Options
from vegaview.base.errors import VegaviewError
from vegaview.grid.regions import Region
from vegaview.io.tables.records import Records
from vegaview.processing.through_time.derivation import ThroughTimeRef
from vegaview.series.catalogue import Catalogue
from vegaview.series.series import Series, matching


class Asked(NamedTuple):
    """A ThroughTimeRef without its source."""

    operation: str
    options: Options
    layer: str | None = None
    start: date | None = None
    end: date | None = None
    region: Region | None = None
    expression: str = ""

    def of(self, source: Series) -> Series:
        """The derived series. Raises VegaviewError."""
        return ThroughTimeRef(source.ref, *self).build(lambda _: source)


def chosen_input(catalogue: Catalogue, product: str | None, words: Sequence[str]) -> Series | Records:
    """The one series that a product and some words choose; or, where no raster fits, the one table."""
    if catalogue.require().fitting(words, product) or not catalogue.tables:
        return catalogue.choose(product, words)
    found = matching(catalogue.tables, words, product)
    if len(found) != 1:
        labels = "; ".join(each.label for each in (found or catalogue.everything)[:12])
        cause = "several tables fit" if found else "no series fits"
        raise VegaviewError(f"{cause}: choose with --product or --series WORD among {labels}")
    return found[0]

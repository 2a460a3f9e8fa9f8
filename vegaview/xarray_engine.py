"""The engine behind `xarray.open_dataset(path, engine="vegaview")`.

xarray imports it in every program that opens any file, so it imports the rest of vegaview only when it is used.
"""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from vegaview.base.errors import VegaviewError

_FIXED = "vegaview always gives physical values and decoded dates, so {} cannot be turned off"


class VegaviewEngine(BackendEntrypoint):
    """Opens whatever vegaview does: a file, a folder, a list of them, or a workspace."""

    description = "Vegetation products as vegaview reads them: files or whole folders, in physical units"

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Only for what no other engine reads: workspaces, and packed LSA SAF files."""
        name = Path(filename_or_obj).name if isinstance(filename_or_obj, str | os.PathLike) else ""
        return name.endswith(".vegaview") or ("LSASAF" in name and name.endswith(".bz2"))

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = True,
        decode_times: bool = True,
        product: str | None = None,
        series: Sequence[str] = (),
        variable: str | None = None,
        scale: float | None = None,
        offset: float | None = None,
        fill: float | None = None,
        date: Any = None,
    ) -> xarray.Dataset:
        """As `vegaview.open_series`; but where FVC, LAI and FAPAR share their grid and dates, it gives them all."""
        from vegaview.base.times import parse_day
        from vegaview.processing.mixed_settings import mixing_note
        from vegaview.product.variables import VARIABLES
        from vegaview.series.catalogue import foremost
        from vegaview.series.dataset import as_dataset, joined_dataset
        from vegaview.series.stated import Stated
        from vegaview.workbench.workspace import catalogue_of

        if not (mask_and_scale and decode_times):
            raise VegaviewError(_FIXED.format("decode_times" if mask_and_scale else "mask_and_scale"))
        given = filename_or_obj if isinstance(filename_or_obj, list | tuple) else [filename_or_obj]
        if not all(isinstance(each, str | os.PathLike) for each in given):
            raise VegaviewError("the vegaview engine opens paths, and no streams or bytes")
        paths, words = [Path(each).expanduser() for each in given], [series] if isinstance(series, str) else series
        stated = Stated(variable and variable.upper(), scale, offset, fill, parse_day(date))
        catalogue = catalogue_of(paths).stating_of(stated, words, product)
        chosen = [each for each in foremost(catalogue.fitting(words, product)) if each.product in VARIABLES]
        dataset = joined_dataset(chosen) if len({each.product for each in chosen}) == len(chosen) > 1 else None
        if dataset is None:
            chosen = chosen if len(chosen) == 1 else [catalogue.choose(product, words)]
            dataset = as_dataset(chosen[0])
        notes = [f"{each.label}: {note}" for each in chosen if (note := mixing_note(each))]
        for note in (*notes, *(f"left out: {problem}" for problem in catalogue.failures(paths))):
            warnings.warn(note, stacklevel=2)
        return dataset.drop_vars(drop_variables or (), errors="ignore")

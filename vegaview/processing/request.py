"""What a reprocessing run is asked to do, in a form that outputs carry so that it can be repeated."""

import json
import os
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from vegaview.algorithms.bands import BandChoice
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.times import parse_day
from vegaview.grid.regions import Region
from vegaview.io import stamp
from vegaview.io.raster import Raster
from vegaview.processing import settings
from vegaview.processing.settings import Settings

FORMATS = ("hdf5", "hdf5-bz2", "hdf5-gzip", "netcdf", "geotiff")


@dataclass(frozen=True)
class Request:
    """What a reprocessing run is asked to do."""

    inputs: tuple[Path, ...]
    settings: Settings = field(default_factory=Settings)
    region: Region | None = None
    start: date | None = None
    end: date | None = None
    cadence: str | None = None
    series: tuple[str, ...] = ()
    """Words that an input series' label must have."""
    bands: BandChoice = field(default_factory=BandChoice)
    composites: Path | None = None
    format: str | None = None
    """One of FORMATS. By default hdf5 for K012 files and netcdf for others."""

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise VegaviewError(f"the format must be one of {', '.join(FORMATS)}, not '{self.format}'")
        if self.start and self.end and self.start > self.end:
            raise VegaviewError(f"the period ends ({self.end}) before it starts ({self.start})")

    def to_dict(self) -> dict[str, Any]:
        """The request as provenance holds it."""
        return {
            "inputs": [os.path.abspath(path) for path in self.inputs],
            "settings": self.settings.to_dict(whole=True),
            "region": self.region and self.region.to_dict(),
            "start": self.start and self.start.isoformat(),
            "end": self.end and self.end.isoformat(),
            "cadence": self.cadence,
            "series": list(self.series),
            "bands": asdict(self.bands),
            "composites": self.composites and os.path.abspath(self.composites),
            "format": self.format,
        }


def provenance_of(path: Path) -> dict[str, Any]:
    """What an output of ours records of how it was made."""
    with Raster(path) as file:
        text = file.attribute(stamp.PROVENANCE)
    try:
        found = json.loads(text or "")
    except (ValueError, TypeError, RecursionError):
        found = None
    if not isinstance(found, dict) or "request" not in found:
        raise FileError(path, "was not retrieved by vegaview, so it does not say how to repeat it")
    return found


def request_of(path: Path) -> Request:
    """The request that made this output."""
    saved = provenance_of(path)["request"]
    try:
        return Request(
            tuple(map(Path, saved["inputs"])),
            settings.from_dict(saved["settings"]),
            saved["region"] and Region.from_dict(saved["region"]),
            parse_day(saved["start"]),
            parse_day(saved["end"]),
            saved["cadence"],
            tuple(saved["series"]),
            BandChoice(**saved["bands"]),
            saved["composites"] and Path(saved["composites"]),
            saved["format"],
        )
    except (LookupError, TypeError, ValueError, AttributeError, VegaviewError) as error:
        raise FileError(path, f"has damaged provenance ({error})") from error

"""The workspace file: open files, view, pins, regions and retrieval settings."""

import json
import math
import os
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.output import refuse_input, write_text
from vegaview.base.text import check_format, read_json
from vegaview.grid.projections import LatLon, Projection, projection_from
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import TableOptions
from vegaview.processing import settings
from vegaview.processing.settings import Settings
from vegaview.render import colours, style, view
from vegaview.render.compose import COMPARISONS, Scale
from vegaview.render.style import Style
from vegaview.render.view import Camera, EqualEarth

FORMAT, VERSION, SUFFIX = "vegaview-workspace", 1, ".vegaview"


@dataclass(frozen=True)
class Other:
    """Side B of a comparison. Without a time it follows A's."""

    series: str | None = None
    time: datetime | None = None
    layer: str | None = None
    mode: str = style.VALUE


@dataclass
class Workspace:
    """All that the window remembers of a piece of work."""

    paths: tuple[Path, ...] = ()
    table_options: dict[Path, TableOptions] = field(default_factory=dict)
    series_id: str | None = None
    time: datetime | None = None
    style: Style = field(default_factory=Style)
    scales: dict[str, Scale] = field(default_factory=dict)
    projection: str = view.NATIVE
    camera: Camera | None = None
    shift: bool = False
    comparison: str = "off"
    other: Other = field(default_factory=Other)
    picked: Site | None = None
    pins: tuple[Site, ...] = ()
    sites: tuple[Site, ...] = ()
    profile_size: int = 1
    profile_series: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    region: Region | None = None
    settings: Settings = field(default_factory=Settings)


def _site(site: Site) -> dict[str, Any]:
    return asdict(site) if site.placed else {"name": site.name, "biome": site.biome}


def _relative(path: Path, folder: Path) -> str | None:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        return None


def save(work: Workspace, path: Path) -> None:
    """Each path is kept both as it stands and relative to the workspace, so that either may move."""
    refuse_input(path, work.paths)
    camera = work.camera and asdict(work.camera) | {"projection": _projection_name(work.camera.projection)}
    files = [
        {
            "path": os.path.abspath(each),
            "relative": _relative(each, path.parent),
            "table": asdict(work.table_options.get(each, TableOptions())),
        }
        for each in work.paths
    ]
    method = work.settings.to_dict()
    if (cover := work.settings.land_cover.path) and not (relative := _relative(cover, path.parent) or "..").startswith(
        ".."
    ):
        method["land_cover"] = relative
    document = {
        "format": FORMAT, "version": VERSION, "files": files, "series": work.series_id, "time": work.time,
        "style": asdict(work.style), "scales": {key: scale._asdict() for key, scale in work.scales.items()},
        "projection": work.projection, "camera": camera, "shift": work.shift, "comparison": work.comparison,
        "other": asdict(work.other), "picked": work.picked and _site(work.picked), "pins": list(map(_site, work.pins)),
        "sites": list(map(_site, work.sites)), "profile_size": work.profile_size, "profile_series": work.profile_series,
        "regions": [region.to_dict() for region in work.regions],
        "region": work.regions.index(work.region) if work.region in work.regions else None, "settings": method,
    }  # fmt: skip
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False, default=datetime.isoformat) + "\n")


def _projection_name(projection: Projection) -> str | float:
    """A latitude-longitude map is named by its western edge."""
    return (
        projection.west
        if isinstance(projection, LatLon)
        else projection.name
        if isinstance(projection, EqualEarth)
        else projection.definition
    )


def _camera(saved: dict[str, Any]) -> Camera:
    name, (x, y, scale) = saved["projection"], (float(saved[key]) for key in ("x", "y", "scale"))
    if not (scale > 0 and math.isfinite(x + y + scale)):
        raise ValueError("camera")
    projection = (
        EqualEarth()
        if name == EqualEarth.name
        else projection_from(name)
        if isinstance(name, str)
        else LatLon(float(name))
    )
    return Camera(projection, x, y, scale)


def _one_of(value: Any, allowed: Any) -> Any:
    if value not in allowed:
        raise ValueError(f"{value!r} is none of {', '.join(map(str, allowed))}")
    return value


def _limits(saved: Any) -> tuple[float, float] | None:
    return (float(saved[0]), float(saved[1])) if saved else None


def _read_site(saved: dict[str, Any]) -> Site:
    return Site(
        str(saved["name"]),
        float(saved.get("lon", math.nan)),
        float(saved.get("lat", math.nan)),
        str(saved.get("biome", "")),
    )


def _style(saved: dict[str, Any]) -> Style:
    switches = {key: bool(saved[key]) for key in ("highlight", "coast", "borders", "graticule")}
    overlays = tuple((str(key), f"#{int(colour[1:], 16) % 2**24:06x}") for key, colour in saved["overlays"])
    layer, mode = saved["layer"] and str(saved["layer"]), _one_of(saved["mode"], style.MODES)
    doubt = _one_of(saved["uncertainty"], style.UNCERTAINTY)
    return Style(layer, mode, None, None, overlays, str(saved["expression"]), uncertainty=doubt, **switches)


def load(path: Path) -> Workspace:
    saved = read_json(path)

    def place(entry: dict[str, Any]) -> Path:
        moved = Path(os.path.normpath(path.parent / (entry["relative"] or entry["path"])))
        return moved if moved.exists() or not Path(entry["path"]).exists() else Path(entry["path"])

    def moment(text: str | None) -> datetime | None:
        return datetime.fromisoformat(text).replace(tzinfo=None) if text else None

    try:
        check_format(saved, FORMAT, VERSION)
        tables = {
            place(each): each["table"] | {"columns": tuple(map(tuple, each["table"]["columns"]))}
            for each in saved["files"]
        }
        regions, other, maps = (
            tuple(map(Region.from_dict, saved["regions"])),
            saved["other"],
            (None, *colours.COLOUR_MAPS),
        )
        return Workspace(
            tuple(tables),
            {where: TableOptions(**options) for where, options in tables.items()},
            saved["series"] and str(saved["series"]),
            moment(saved["time"]),
            _style(saved["style"]),
            {
                key: Scale(_one_of(each["colour_map"], maps), _limits(each["limits"]))
                for key, each in saved["scales"].items()
            },
            _one_of(saved["projection"], view.PROJECTIONS),
            saved["camera"] and _camera(saved["camera"]),
            bool(saved["shift"]),
            _one_of(saved["comparison"], COMPARISONS),
            Other(other["series"], moment(other["time"]), other["layer"], _one_of(other["mode"], style.MODES)),
            saved["picked"] and _read_site(saved["picked"]),
            tuple(map(_read_site, saved["pins"])),
            tuple(map(_read_site, saved["sites"])),
            min(max(int(saved["profile_size"]), 1), 51),
            tuple(map(str, saved["profile_series"])),
            regions,
            None if saved["region"] is None else regions[saved["region"]],
            settings.from_dict(saved["settings"], path.parent),
        )
    except VegaviewError as error:
        raise FileError(path, str(error)) from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise FileError(path, f"is a damaged workspace: an entry is missing or malformed ({error})") from error

"""What a GeoTIFF's tags and name say about its grid, its bands and their dates."""

import re
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

from vegaview.base import times
from vegaview.base.errors import Unreadable
from vegaview.grid.grid import checked_grid
from vegaview.grid.projections import LatLon, projection_from
from vegaview.io.containers.container import Array, Attrs, number, text
from vegaview.io.containers.tiff import GeoTiff
from vegaview.io.conventions import cf_time, gdal_tags, lsasaf, meaning, names, roles
from vegaview.io.conventions.modis_grid import on_modis_sphere
from vegaview.io.conventions.restated import Restated, RestatedArray
from vegaview.io.raster_info import SCALE_IS_A_TAG, UNNAMED, Binding, Info
from vegaview.product.variables import variable_named

_MODIS_LAYER = re.compile(
    r"(?:Lai|Fpar)(?:StdDev)?_(?:500m|1km)|Fpar(?:Lai|Extra)_QC|"
    r"(?:Nadir_Reflectance|BRDF_Albedo_Parameters|BRDF_Albedo_Band_Mandatory_Quality)_Band\d|"
    r"BRDF_Albedo_Parameters_(?:vis|nir)|"
    r"(?:Lai|Fpar)StdDev|(?<=_)(?:Lai|Fpar)(?=_(?:doy|\d))"
)
_VIIRS_LAYER = re.compile(r"V(?:NP|J\d)15A2H.*?[-_. ](Lai|Fpar)(?=[-_. ])")
_MODIS_LONG_NAMES = (
    ("pass-through QC", "FparExtra_QC"), ("QC for FPAR and LAI", "FparLai_QC"),
    ("Standard Deviation LAI", "LaiStdDev_500m"), ("Standard Deviation FPAR", "FparStdDev_500m"),
    ("Leaf Area Index LAI", "Lai_500m"), (" FPAR (", "Fpar_500m"),
)  # fmt: skip
_DATE_TAGS = ("time", "TIME", "date", "DATE", "datetime", "acquisition_date", "ACQUISITION_DATE", "time_coverage_start")
_STORAGE = ("scale_factor", "add_offset", "_FillValue")


def describe(container: GeoTiff, path: Path) -> list[Info]:
    """What a GeoTIFF holds. Bands that each have a date become the dates of one layer."""
    tags, fields = gdal_tags.of_file(container.attrs), gdal_tags.by_field(container.attrs)
    found, flip_y, flip_x = _placed(container, path, tags)
    dates, date_notes = _band_dates(container, fields)
    is_stack = len(set(dates.values())) > 1
    arrays: dict[str, Array] = {}
    members: dict[str, list[str]] = defaultdict(list)
    for key, band in container.arrays.items():
        description = text(band.attrs, "long_name")
        if dates and (is_stack or len(dates) > 1):
            description = names.without_date(description)
        count = 1 if is_stack else len(container.arrays)
        attrs = _with_shared_tags(band.attrs, tags) if is_stack else band.attrs
        own_name = _band_name(description, path, key, count)
        name, attrs = _origin(own_name, attrs, fields, count)
        if name != own_name and len(container.arrays) == 1:
            found.former_products = (own_name,)
        arrays[key] = RestatedArray(band, attrs)
        members[name].append(key)
    every = sorted(set(dates.values()))
    if is_stack and all(_is_series(keys, dates, every, arrays) for keys in members.values()):
        for name, keys in members.items():
            ordered = tuple(sorted(keys, key=dates.__getitem__))
            found.bindings[name] = Binding(ordered[0], ("y", "x"), flip_y, flip_x, by_date=ordered)
        found.dates = cf_time.Dates(tuple(every), notes=date_notes)
        found.former_products = (UNNAMED, text(container.arrays["1"].attrs, "long_name"))
    else:
        if is_stack:
            found.notes.append("its bands have dates, but differ in scale or do not all recur, so each is a layer")
            members = defaultdict(list)
            for key, band in container.arrays.items():
                members[_band_name(text(band.attrs, "long_name"), path, key, len(arrays))].append(key)
        elif dates:
            found.dates = cf_time.Dates(tuple(every), notes=date_notes)
        layers = {key: name if key == keys[0] else f"{name} {key}" for name, keys in members.items() for key in keys}
        found.bindings = {layers[key]: Binding(key, ("y", "x"), flip_y, flip_x) for key in arrays}
    return meaning.describe(Restated(container.format, tags, arrays), path, [found])


def _placed(container: GeoTiff, path: Path, tags: Attrs) -> tuple[meaning.Map, bool, bool]:
    """A map without layers yet, and whether the file's rows and columns run backwards."""
    file, place = container.file, container.file.transform
    left, top = place.c + min(place.a, 0) * file.width, place.f + max(place.e, 0) * file.height
    right, bottom = left + abs(place.a) * file.width, top - abs(place.e) * file.height
    may_be_degrees = -182 < left < right < 362 and -92 < bottom < top < 92 and "COFF" not in tags
    if place.is_identity or not (file.crs or may_be_degrees):
        if "COFF" not in tags or (number(tags, "NL"), number(tags, "NC")) != file.shape:
            if not place.is_identity:
                raise Unreadable("its georeferencing names no coordinate system; assign one with gdal_edit -a_srs")
            raise Unreadable(f"it is a {container.format.removeprefix('Geo')} picture without georeferencing")
        grid, _, notes = lsasaf.place(tags, path, file.shape)
        return (
            meaning.Map(grid, notes=[*notes, "it has no georeferencing, and is placed by LSA SAF's tags"]),
            False,
            False,
        )
    if max(abs(place.b), abs(place.d)) > 1e-9 * abs(place.a):
        raise Unreadable("its grid is rotated; warp it to north-up first")
    projection = projection_from(file.crs.to_wkt()) if file.crs else LatLon()
    grid, moved = on_modis_sphere(checked_grid(projection, left, top, abs(place.a), abs(place.e), file.shape))
    notes = list(moved) if file.crs else ["it names no coordinate system, so its coordinates are taken as degrees"]
    return meaning.Map(grid, notes=notes), place.e > 0, place.a < 0


def _band_dates(container: GeoTiff, fields: dict[str, dict[str, Any]]) -> tuple[dict[str, datetime], tuple[str, ...]]:
    """The date of every band, from a NetCDF's time axis, a tag or its description; empty unless all have one."""
    bands = container.arrays
    for axis, attrs in fields.items():
        counts = [number(band.attrs, f"NETCDF_DIM_{axis}") for band in bands.values()]
        if cf_time.counts_time(text(attrs, "units")) and None not in counts:
            decoded, notes = cf_time.decode(axis, counts, attrs)
            return dict(zip(bands, decoded, strict=True)), notes
    dates = {}
    for key, band in bands.items():
        own = band.attrs if len(bands) > 1 else container.file.tags(1)  # a file's own "date" may be when it was made
        tagged = times.from_digits(text(own, *_DATE_TAGS))
        date = tagged or names.date_in_band(text(band.attrs, "long_name"))
        if date is None or (len(bands) == 1 and names.date_in(Path(container.file.name).name)):
            return {}, ()
        dates[key] = date
    return dates, ()


def _with_shared_tags(attrs: Attrs, tags: Attrs) -> Attrs:
    """A band of a stack of dates takes from the file's tags what it does not state itself, as a single band does."""
    shared = {name: tags[name] for name in (*_STORAGE, "units", "valid_range") if name in tags}
    if "scale_factor" in shared and "scale_factor" not in attrs:
        shared[SCALE_IS_A_TAG] = 1
    return {**shared, **attrs}


def _is_series(keys: list[str], dates: dict[str, datetime], every: list[datetime], arrays: dict[str, Array]) -> bool:
    """Whether these bands have each date once, and are stored alike."""
    storage = {tuple(str(arrays[key].attrs.get(name)) for name in _STORAGE) for key in keys}
    return sorted(dates[key] for key in keys) == every and len(storage) == 1


def _origin(name: str, attrs: Attrs, fields: dict[str, dict[str, Any]], count: int) -> tuple[str, Attrs]:
    """A band's name and attributes, completed from the dataset that gdal_translate made it of."""
    own = gdal_tags.by_field(attrs) if "NETCDF_VARNAME" not in attrs else {}
    fields = own or fields
    candidates = gdal_tags.packed_fields(fields)
    origin = text(attrs, "NETCDF_VARNAME") or next((each for each in candidates if each.lower() == name.lower()), "")
    if not origin and len(candidates) == 1 and (own or count == 1):
        origin = candidates[0]
    elif not origin and count == 1:  # the tags of all the file's datasets were copied
        role = roles.is_flag(name), roles.is_error(name)
        alike = [each for each in candidates if (roles.is_flag(each), roles.is_error(each)) == role]
        origin = alike[0] if len(alike) == 1 else ""
    if not origin:
        return name, attrs
    is_described = "long_name" in attrs and "NETCDF_VARNAME" not in attrs
    attrs = {**fields.get(origin, {}), **attrs}
    if roles.is_flag(name) or roles.is_error(name) or names.is_placeholder(origin):
        return name, attrs
    if roles.is_flag(origin) or roles.is_error(origin):
        return origin, attrs
    keeps_name = variable_named(name) or (is_described and not variable_named(origin))
    return name if keeps_name else origin, attrs


def _band_name(description: str, path: Path, band: str, count: int) -> str:
    """A band seldom has a usable name of its own; the file's then stands in."""
    modis = _MODIS_LAYER.search(description) or (_MODIS_LAYER.search(path.name) if count in (1, 3) else None)
    if count == 1 and "c_gls_" in path.name:
        role = re.search(r"[-_](RMSE|ERR|QFLAG|NOBS|NMOD|LBEFORE|LAFTER|LENGTH_[A-Z]+)(?=[-_.])", path.name)
        return role[1].replace("ERR", "RMSE") if role else names.layer_in(path.name)
    if (
        count == 1
        and modis
        and (kernel := re.search(r"Parameters_(?:Band\d|vis|nir)_(iso|vol|geo|[012])[_.]", path.name))
    ):
        return f"{modis[0]}/{meaning.MODIS_KERNELS[int(kernel[1])] if kernel[1].isdigit() else kernel[1]}"
    if description in ("Lai", "Fpar"):
        return description
    if modis:
        kernels = count == 3 and "Parameters" in modis[0]
        return f"{modis[0]}/{meaning.MODIS_KERNELS[int(band) - 1]}" if kernels else modis[0]
    if re.match(r"M[OYC]D15A", description):
        return next((name for words, name in _MODIS_LONG_NAMES if words in description), description)
    if description and len(description) <= 32 and not (count == 1 and _VIIRS_LAYER.search(path.name)):
        return description
    return names.layer_in(path.name) if count == 1 else f"band{band}"

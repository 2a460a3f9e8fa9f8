"""The attributes of our NetCDF files, in the form that the CF conventions, CDO and GDAL each need."""

import math
import re
from datetime import UTC, datetime
from typing import Any

import numpy as np

from vegaview.base.version import __version__
from vegaview.grid import proj
from vegaview.grid.grid import Grid
from vegaview.grid.projections import LatLon, Sinusoidal
from vegaview.io import stamp
from vegaview.io.writers.fields import Field
from vegaview.product.variables import pretty_units

_UDUNITS = {"": "1", "m²/m²": "m2 m-2", "°C": "degC", "%": "%", "K": "K", "days": "days"}
_UDUNITS |= {"day": "day", "m²/m² × days": "m2 m-2 day", "per year": "year-1", "m²/m² per year": "m2 m-2 year-1"}
"""The usual units, by the form in which we show them. Others are put to the UDUNITS library."""
_NAMED_PARTS = ("geographic_crs_name", "horizontal_datum_name", "prime_meridian_name", "reference_ellipsoid_name")

_RESET_HEIGHT = "+step +proj=set +v_3=0 +v_4=0 +step +proj=unitconvert +z_in=1e200 +z_out=1e-200"
"""Two steps of a PROJ pipeline that, run backwards, turn an infinite height into NaN and then into 0."""


def axis_attributes(grid: Grid) -> dict[str, dict[str, str]]:
    """The CF attributes of the grid's two axes, by the dimension's name, y first."""
    if isinstance(grid.projection, LatLon):
        return {
            "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
            "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
        }
    units = proj.length_units(grid.projection.unit_metres)
    return {
        axis: {
            "standard_name": f"projection_{axis}_coordinate",
            "long_name": f"{axis} of the pixel's centre",
            "units": units,
            "axis": axis.upper(),
        }
        for axis in "yx"
    }


def crs_attributes(grid: Grid) -> dict[str, Any]:
    """The attributes of the grid mapping variable: CF's, with GDAL's GeoTransform and CDO's proj_params."""
    definition = grid.projection.definition
    attrs = proj.cf_attributes(definition)
    if "grid_mapping_name" not in attrs:
        attrs |= _on_a_sphere(proj.proj_string(definition))
    for name in (*_NAMED_PARTS, "projected_crs_name"):  # CF takes these only from its own lists; the WKT has them
        attrs.pop(name, None)
    if not isinstance(grid.projection, LatLon):
        attrs["proj_params"] = _for_cdo(grid)
    if attrs.get("grid_mapping_name") == "polar_stereographic" and "standard_parallel" in attrs:
        attrs.setdefault("latitude_of_projection_origin", math.copysign(90, attrs["standard_parallel"]))
    place = " ".join(repr(float(each)) for each in (grid.left, grid.dx, 0, grid.top, 0, -grid.dy))
    return attrs | {"long_name": "coordinate system", "spatial_ref": attrs["crs_wkt"], "GeoTransform": place}


def _on_a_sphere(parameters: str) -> dict[str, Any]:
    """CF's mapping for web Mercator and the first EASE grid, whose spherical methods pyproj does not translate."""
    stated = dict(word[1:].partition("=")[::2] for word in parameters.split())
    names = {"merc": "mercator", "cea": "lambert_cylindrical_equal_area"}
    radius = stated.get("R") or stated.get("b")
    if stated.get("proj") not in names or not radius or stated.get("a", radius) != radius:
        return {}
    origin = "longitude_of_projection_origin" if stated["proj"] == "merc" else "longitude_of_central_meridian"
    keys = {origin: "lon_0", "standard_parallel": "lat_ts", "false_easting": "x_0", "false_northing": "y_0"}
    numbers = {name: float(stated.get(key, 0)) for name, key in keys.items()}
    return {"grid_mapping_name": names[stated["proj"]], "earth_radius": float(radius), **numbers}


def _for_cdo(grid: Grid) -> str:
    """The PROJ string by which CDO places the pixels, since it ignores most of CF's grid mappings.

    CDO 2.1 passes each pixel's height on to the next. A pixel in space makes that infinite, and a datum shift or
    another unit makes it grow, after which later pixels are misplaced. Such grids get a pipeline that resets it.
    """
    centre = float(grid.x(grid.width / 2)), float(grid.y(grid.height / 2))
    parameters = proj.with_datum_shift(grid.projection.definition, *centre)
    outline, _ = grid.lonlat(np.linspace(0, grid.height, 9)[:, None], np.linspace(0, grid.width, 9))
    reaches_space = np.isnan(outline).any() and not isinstance(grid.projection, Sinusoidal)
    if parameters and (reaches_space or "+towgs84" in parameters or grid.projection.unit_metres != 1):
        return f"+proj=pipeline +step {parameters} {_RESET_HEIGHT}"
    return parameters


def file_attributes(first: Field, marks: dict[str, str]) -> dict[str, str]:
    """The title and history that CF asks of a file, whose first field and stamp these are."""
    title = marks.get(stamp.PRODUCT) or str(first.attrs.get("long_name", _spaced(first.name)))
    if stamp.SIMULATED in marks:
        title += " (simulated)"
    return {"title": title, "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by vegaview {__version__}"}


def field_attributes(field: Field) -> dict[str, Any]:
    """A field's attributes as CF allows them. What CF cannot hold is kept under a name that starts with "stated_"."""
    attrs = {"long_name": _spaced(field.name), **field.attrs, "grid_mapping": "crs"}
    if stated := attrs.pop("units", ""):
        units = _as_udunits(stated)
        if units:
            attrs["units"] = units
        if units != stated:
            attrs["stated_units"] = stated
    for name in ("scale_factor", "add_offset"):
        if name in attrs and field.dtype.kind == "f":  # only whole numbers may be unpacked into another type
            attrs[name] = field.dtype.type(attrs[name])
    if "flag_masks" in attrs and "flag_values" in attrs:
        attrs |= _without_repeated_values(attrs)
    return attrs


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _as_udunits(units: str) -> str:
    """The units as UDUNITS spells them; empty if it does not know them."""
    if usual := _UDUNITS.get(pretty_units(units)):
        return usual
    import cf_units

    try:
        with cf_units.suppress_errors():
            return units if cf_units.Unit(units).is_udunits() else ""
    except ValueError:
        return ""


def _without_repeated_values(attrs: dict[str, Any]) -> dict[str, Any]:
    """CF allows each flag value once, but MODIS's flag has four states whose value is 0, each under its own mask.

    The first of them stays. The default screen tests the others by their bits, so that it keeps the same pixels.
    """
    masks, values, meanings = attrs["flag_masks"], attrs["flag_values"], attrs["flag_meanings"].split()
    kept = np.sort(np.unique(values, return_index=True)[1])
    if len(kept) == len(values):
        return {}
    changed = {f"stated_{name}": attrs[name] for name in ("flag_masks", "flag_values", "flag_meanings")}
    changed |= {"flag_masks": masks[kept], "flag_values": values[kept]}
    changed["flag_meanings"] = " ".join(meanings[at] for at in kept)
    if screen := attrs.get("default_screen"):
        unsigned = f"u{masks.itemsize}"
        for at in set(range(len(values))) - set(kept.tolist()):
            test = f"(flag & {masks.view(unsigned)[at]} == {values.view(unsigned)[at]})"
            screen = re.sub(rf"\b{re.escape(meanings[at])}\b", test, screen)
        changed["default_screen"] = screen
    return changed

"""The attributes of an HDF or NetCDF file, recovered from the tags into which gdal_translate flattens them.

GDAL writes "LAI#units" and "NC_GLOBAL#title" for NetCDF, and "LAI_SCALING_FACTOR" for HDF5, with any groups in front.
"""

import functools
import re
from typing import Any

from vegaview.io.containers.container import Attrs

_OF_A_FIELD = re.compile(
    r"(.+?)[_#](SCALING_FACTOR|MISS(?:ING)?_VALUE|(?<!CAL_)OFFSET|scale_factor|add_offset|_FillValue|missing_value|"
    r"valid_(?:range|min|max)|units|long_name|standard_name|calendar|flag_(?:masks|values|meanings))"
)
_PACKING = {"SCALING_FACTOR", "MISS_VALUE", "MISSING_VALUE", "scale_factor", "_FillValue"}


def of_file(tags: Attrs) -> dict[str, Any]:
    """The file's own attributes."""
    return {**tags, **{name.removeprefix("NC_GLOBAL#"): tags[name] for name in tags if "#" in name}}


def by_field(tags: Attrs) -> dict[str, dict[str, Any]]:
    """The attributes of each dataset that left any, by the dataset's name."""
    fields: dict[str, dict[str, Any]] = {}
    for tag, field, attribute in _taken_apart(tuple(tags)):
        fields.setdefault(field, {})[attribute] = tags[tag]
    return fields


@functools.lru_cache(maxsize=32)
def _taken_apart(tags: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """The tags that are a dataset's attributes, each with the names of both."""
    matches = filter(None, map(_OF_A_FIELD.fullmatch, tags))
    return [(match[0], re.split("Data[_ ]Fields[_/]|/", match[1])[-1], match[2]) for match in matches]


def packed_fields(fields: dict[str, dict[str, Any]]) -> list[str]:
    """The datasets that may be a band's origin: those with a scale or a fill that are not coordinates."""
    axes = ("x", "y", "lat", "lon", "latitude", "longitude", "time", "NC_GLOBAL")
    return [name for name, attrs in fields.items() if name not in axes and _PACKING & set(attrs)]

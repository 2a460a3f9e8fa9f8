"""GeoJSON and KML. Both can link to other files and to the network, so they are read here and never given to GDAL."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vegaview.base.errors import FileError
from vegaview.base.text import counted, decode, parse_json
from vegaview.io.vectors.features import DEGREES, Feature, as_fields, check_limits

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

TEXT_BYTES = 64 << 20
"""The limit for a GeoJSON or KML file."""
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


def _text(path: Path, data: bytes, encoding: str | None) -> str:
    if len(data) > TEXT_BYTES:
        raise FileError(path, f"is larger than the limit of {TEXT_BYTES >> 20} MiB for GeoJSON and KML")
    return decode(data, path, encoding)


def read_geojson(path: Path, data: bytes, encoding: str | None) -> list[Feature]:
    """The features of a GeoJSON document, in the coordinate system that it names, or else in degrees."""
    document = parse_json(_text(path, data, encoding), path)
    try:
        return list(_geojson_features(path, document, DEGREES))
    except _MALFORMED as error:
        raise FileError(path, "is not GeoJSON with points or polygons, each position two numbers") from error


def _geojson_features(path: Path, node: Any, crs: str) -> Iterator[Feature]:
    crs = _named_crs(path, node) or crs
    if "features" in node:
        check_limits(path, len(node["features"]))
        for each in node["features"]:
            yield from _geojson_features(path, each, crs)
    elif "geometry" in node:
        fields = as_fields([("id", node.get("id")), *(node.get("properties") or {}).items()])
        yield Feature(fields, _named_crs(path, node["geometry"] or {}) or crs).add(node["geometry"])
    else:
        yield Feature({}, crs).add(node)


def _named_crs(path: Path, node: Any) -> str | None:
    if not node.get("crs"):
        return None
    stated = node["crs"].get("properties", {})
    if "name" not in stated and "code" not in stated:
        raise FileError(path, "gives its coordinate system as a link, which is not followed; export it as EPSG:4326")
    return str(stated["name"]) if "name" in stated else f"EPSG:{stated['code']}"


def read_kml(path: Path, data: bytes, encoding: str | None) -> tuple[list[Feature], list[str]]:
    """The placemarks of a KML document, which are always in degrees; and notes."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", data)
    root = _parse_xml(path, _text(path, data, declared[1].decode() if declared else encoding))
    placemarks = list(root.iter("Placemark"))
    check_limits(path, len(placemarks))
    try:
        features = [_placemark(each) for each in placemarks]
    except _MALFORMED as error:
        raise FileError(path, "has coordinates that are not written as longitude,latitude") from error
    links = len(list(root.iter("NetworkLink")))
    if links and not features:
        raise FileError(path, "holds only links to other files, which are not followed; save the places themselves")
    return features, [f"{counted(links, 'link')} to other files not followed"] if links else []


def _parse_xml(path: Path, text: str) -> "Element":
    """The tree without prefixes, since some programs use them without declaring them."""
    from xml.etree.ElementTree import TreeBuilder
    from xml.parsers import expat

    def refuse_entities(*_: object) -> None:
        raise FileError(path, "declares XML entities, which KML has no need of")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise FileError(path, f"is not valid KML: {error}") from error
    return builder.close()


def _placemark(element: "Element") -> Feature:
    fields = [(each.get("name", ""), each.text) for each in element.iter("SimpleData")]
    fields += [(each.get("name", ""), each.findtext("value")) for each in element.iter("Data")]
    feature = Feature(as_fields(fields) | as_fields([("name", element.findtext("name"))]))
    for point in element.iter("Point"):
        feature.add({"type": "MultiPoint", "coordinates": _coordinates(point)})
    for polygon in element.iter("Polygon"):
        rings = [*polygon.findall("outerBoundaryIs/LinearRing"), *polygon.findall("innerBoundaryIs/LinearRing")]
        feature.add({"type": "Polygon", "coordinates": [_coordinates(ring) for ring in rings]})
    return feature


def _coordinates(element: "Element") -> list[list[str]]:
    text = ",".join(part.strip() for part in (element.findtext("coordinates") or "").split(","))
    return [position.split(",") for position in text.split()]

"""Reading buildings and streets from GeoJSON and from OpenStreetMap's `.osm.pbf`."""

import re
from collections.abc import Iterator
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

from sagemu.city.features import MAX_CORNERS, Collector, Features
from sagemu.city.tags import Tags
from sagemu.core.errors import InputError
from sagemu.files.faults import BadRecord, Faults
from sagemu.files.markup import is_json, json_objects
from sagemu.files.text import clean_name, read_text

MAX_MAP_BYTES = 2**30
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"
_CREDIT = re.compile(r'"(?:copyright|attribution)"\s*:\s*"([^"\\]*)"')
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*+)"=>"((?:[^"\\]|\\.)*+)",? ?')


def from_extra(module: str, needed_for: str) -> Any:
    """A module of the `city` extra."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{needed_for} needs the package {module.split('.')[0]}. Install it with: pip install 'sagemu[city]'"
        ) from None


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None
    if not start:
        raise InputError(f"{path} is empty. Download or export it again.")
    return start


def read_map(path: Path) -> tuple[Features, Faults]:
    """The faults are for the caller to report."""
    faults = Faults(str(path))
    is_pbf = b"OSMHeader" in first_bytes(path) or path.suffix.lower() == ".pbf"
    return _read_pbf(path) if is_pbf else _read_geojson(path, faults), faults


def _read_geojson(path: Path, faults: Faults) -> Features:
    text, collector = read_text(path, MAX_MAP_BYTES).replace("\x1e", ""), Collector(str(path))
    if not is_json(text):
        raise InputError(f"{path} is neither GeoJSON nor .osm.pbf. Convert it, as `ogr2ogr -t_srs EPSG:4326` does.")
    for line, feature in json_objects(text, faults, "features", most_values=10 * MAX_CORNERS):
        try:
            _add(collector, feature.get("geometry", feature), _tags(feature), f"line {line}")
        except BadRecord as fault:
            faults.add(line, fault)
    credit = _CREDIT.search(text[:2000].partition('"features"')[0])
    cause = f" ({faults.messages[0]})" if faults.messages else ""
    return collector.features(clean_name(credit[1]) if credit else "", cause)


def _tags(feature: dict[str, Any]) -> Tags:
    tags = {"id": feature.get("id")}
    properties = feature.get("properties")
    if isinstance(properties, dict):
        tags |= properties | (properties["tags"] if isinstance(properties.get("tags"), dict) else {})
    if isinstance(other_tags := tags.get("other_tags"), str):
        tags |= dict(_hstore(other_tags))
    return {key.strip().lower(): value for key, value in tags.items() if value is not None and value != ""}


def _hstore(text: str) -> Iterator[tuple[str, str]]:
    """The tags that GDAL gives no property of their own, from "height"=>"12","roof:shape"=>"flat"."""
    at = 0
    while pair := _HSTORE_PAIR.match(text, at):
        yield pair[1], pair[2]
        at = pair.end()


def _add(collector: Collector, geometry: Any, tags: Tags, place: str) -> None:
    if not isinstance(geometry, dict):
        raise BadRecord("the feature has no geometry")
    kind = str(geometry.get("type")).lower()
    parts = geometry.get("geometries" if kind == "geometrycollection" else "coordinates")
    if not isinstance(parts, list):
        raise BadRecord("the feature has no coordinates")
    parts = [parts] if kind in ("polygon", "linestring") else parts
    if kind == "geometrycollection":
        for part in parts:
            _add(collector, part, tags, place)
    elif kind in ("polygon", "multipolygon"):
        if not all(isinstance(part, list) for part in parts):
            raise BadRecord("a polygon is not a list of outlines")
        collector.add_area(parts, tags, place)
    elif kind in ("linestring", "multilinestring"):
        for part in parts:
            collector.add_line(part, tags)
    elif kind not in ("point", "multipoint"):
        raise BadRecord("the geometry is of no type that GeoJSON has")


def _read_pbf(path: Path) -> Features:
    collector = Collector(str(path))
    for kind, points, tags in osm_features(path):
        if kind == "area":
            collector.add_area(points, tags, tags["@id"])
        else:
            collector.add_line(points, tags)
    return collector.features(OSM_CREDIT)


def osm_features(path: Path) -> Iterator[tuple[str, list[Any], Tags]]:
    """Each "area" of a building with its polygons, and each "line" of a road with its points."""
    osmium = from_extra("osmium", f"Reading {path}")
    keys = ("building", "building:part")
    try:
        reader = osmium.FileProcessor(osmium.io.File(str(path), "pbf")).with_areas(osmium.filter.KeyFilter(*keys))
        reader = reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.AREA))
        for found in reader.with_filter(osmium.filter.KeyFilter("highway", *keys)):
            if found.is_area() and any(key in found.tags for key in keys):
                rings = [[outer, *found.inner_rings(outer)] for outer in found.outer_rings()]
                polygons = [[[(node.lon, node.lat) for node in ring] for ring in polygon] for polygon in rings]
                if polygons:
                    identifier = f"{'way' if found.from_way() else 'relation'}/{found.orig_id()}"
                    yield "area", polygons, {"@id": identifier, **dict(found.tags)}
            elif found.is_way() and "highway" in found.tags:
                # An extract lacks the nodes of a road that lie beyond its edge.
                for known, nodes in groupby(found.nodes, lambda node: node.location.valid()):
                    if known and len(points := [(node.lon, node.lat) for node in nodes]) > 1:
                        yield "line", points, dict(found.tags)
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as .osm.pbf ({error}). Download it again.") from None

"""What the tags of OpenStreetMap and the properties of Overture say of a building or a street."""

import math
import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

from sagemu.files.faults import BadRecord, quoted
from sagemu.files.numbers import is_blank, parse_number
from sagemu.files.text import clean_name

Tags = Mapping[str, Any]
"""With keys in lower case, and no empty values."""

HIGHEST_M, _MOST_STOREYS, _FOOT_M = 1000.0, 250, 0.3048
_METRES = ("height", "building:height", "height_m", "render_height", "est_height")
_STOREYS = ("building:levels", "building_levels", "num_floors", "levels")
_RAISED = ("min_height", "building:min_level", "min_floor")
_OTHER_AREAS = frozenset(
    ("landuse", "leisure", "natural", "highway", "boundary", "place", "water", "waterway", "barrier", "indoor")
)
_ROADS = frozenset(
    ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street")
)
_WITH_UNIT = re.compile(r"(.*?) ?(m|meters?|metres?|ft|feet|foot|['′])(?: ?([\d.]+) ?(?:\"|″|''|in))?\.?")


class Area(Enum):
    BUILDING = auto()
    PART = auto()
    """Of a building. It counts only if it has a height of its own."""
    UNTAGGED = auto()
    """A building, unless the file marks its buildings as such."""
    OPEN = auto()
    """A canopy, or a building that is on stilts or underground."""
    OTHER = auto()


def kind_of_area(tags: Tags) -> Area:
    has_height = any(key in tags for key in (*_METRES, *_STOREYS))
    if _says_yes(tags.get("is_underground")) or tags.get("location") == "underground":
        return Area.OPEN
    if not _says_yes(tags.get("building")):
        if _says_yes(tags.get("building:part")) or "building_id" in tags:
            return Area.PART if has_height else Area.OTHER
        if "building" in tags or not _OTHER_AREAS.isdisjoint(tags):
            return Area.OTHER
    # A basement gives a level under 0.
    raised = any(re.match(r"[^-1-9]*[1-9]", str(tags[key])) for key in _RAISED if key in tags)
    if raised or tags.get("building", tags.get("class")) in ("roof", "carport"):
        return Area.OPEN
    return Area.BUILDING if has_height or "building" in tags else Area.UNTAGGED


def is_street(tags: Tags) -> bool:
    """Whether cars drive along a line, under the open sky."""
    kind = str(tags.get("highway", tags.get("class"))).removesuffix("_link")
    return kind in _ROADS and not _says_yes(tags.get("tunnel")) and not _says_yes(tags.get("covered"))


def _says_yes(value: Any) -> bool:
    return not is_blank(value) and str(value).lower() not in ("no", "false", "0")


def height_m(tags: Tags) -> float:
    """NaN if the tags give none; exports write 0 or −1 for that too."""
    for key in (*_METRES, "height_ft"):
        if key in tags and not is_blank(tags[key]):
            found_m = max(_metres(part, key) for part in str(tags[key])[:100].split(";"))
            if found_m > HIGHEST_M:
                raise BadRecord(f"the height is {quoted(tags[key])}, over {HIGHEST_M:,.0f} m")
            if found_m > 0:
                return found_m
    return math.nan


def _metres(text: str, key: str) -> float:
    text = text.strip().lower()
    if parts := not text[-1:].isdigit() and _WITH_UNIT.fullmatch(text):
        number = parse_number(parts[1], "the height") + parse_number(parts[3] or 0, "the height") / 12
        return number if parts[2][0] == "m" else number * _FOOT_M
    return parse_number(text, "the height") * (_FOOT_M if key == "height_ft" else 1)


def storeys(tags: Tags) -> float:
    """Those above the ground, with any in the roof; NaN if the tags give none."""
    for key in _STOREYS:
        if key in tags and not is_blank(tags[key]):
            count = sum(
                max(parse_number(part, "the number of storeys") for part in str(value)[:100].split(";"))
                for value in (tags[key], tags.get("roof:levels", 0))
            )
            if count > _MOST_STOREYS:
                raise BadRecord(f"the number of storeys is {quoted(tags[key])}, over {_MOST_STOREYS}")
            if count > 0:
                return count
    return math.nan


def name(tags: Tags) -> str:
    """Its name, or else its address, or else its identifier; or ""."""
    names = tags.get("names")
    found = tags.get("name") or (names.get("primary") if isinstance(names, dict) else tags.get("names.primary"))
    if not found and "addr:street" in tags:
        found = f"{tags['addr:street']} {tags.get('addr:housenumber', '')}"
    return clean_name(found or next((tags[key] for key in ("@id", "osm_id", "id") if key in tags), ""))

"""Lists of sites: OpenCelliD, plain tables and GeoJSON, told apart by content."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sagemu.core.errors import InputError, suggestion, warn
from sagemu.files.faults import BadRecord, Faults, quoted
from sagemu.files.heights import HeightAbove, HeightScale, HeightUnit, height_columns
from sagemu.files.markup import is_json, json_objects
from sagemu.files.numbers import decimal_mark, is_blank, parse_number, parse_position, plain_integer
from sagemu.files.tables import LATITUDE, LONGITUDE, column_name, find_column, has_lat_lon, open_table
from sagemu.files.text import clean_name, read_text

_OPENCELLID_HEADER = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
_OPENCELLID_ROW = re.compile(r"(GSM|UMTS|LTE|NR|CDMA|NBIOT),\d+,\d+,\d+,\d+,")
_CELL_IDENTITY = ("mcc", "net|mnc", "area|lac|tac", "cell|cellid|cid")
_NAME = (r"(site|mast|station|tower|node)?name", r"site|mast|station|label|title", r"(site|mast|station|tower)?id|ref")
_AZIMUTH = r"(azimuth|bearing|facing)(deg|degrees)?"
_GEOJSON_HEIGHT = "altitude_m"

Rows = Iterator[tuple[int, list[str]]]


class ListedSite(NamedTuple):
    """One site. What the file does not give is "" or NaN."""

    name: str
    lat_deg: float
    lon_deg: float
    height_m: float
    facing_deg: float


def read_sites(
    path: Path,
    where: Mapping[str, Sequence[object]] | None = None,
    height_unit: HeightUnit | None = None,
    height_above: HeightAbove | None = None,
) -> list[ListedSite]:
    """The sites of a file whose columns have the values of `where`. Faulty and repeated rows are reported.

    Heights above the sea are read only if `height_above` is given, since they are often those of the ground.
    """
    text, faults = read_text(path), Faults(str(path))
    header, rows, decimal = _features(text, faults) if is_json(text) else _table(text, faults)
    columns = [column_name(cell) for cell in header]
    wanted = [(_column(key, header, faults), _matcher(values)) for key, values in (where or {}).items()]
    lat, lon, azimuth = (find_column(columns, pattern) for pattern in (LATITUDE, LONGITUDE, _AZIMUTH))
    assert lat is not None and lon is not None
    cell = [at for pattern in _CELL_IDENTITY if (at := find_column(columns, pattern)) is not None]
    name = find_column(columns, *(_NAME[:1] if len(cell) > 2 else _NAME))
    cell = [] if find_column(columns, _CELL_IDENTITY[-1]) is None else cell
    height = next(iter(height_columns(columns, height_above)), None)
    unused_at = height.at if height and height.above == "sea" and not height_above else None
    scale = height and HeightScale(faults.source, header[height.at], height.unit, height_unit, decimal)
    sites, seen, unused, filtered = [], dict[int, int](), False, False
    for line, row in rows:
        if not all(matches(row[at]) for at, matches in wanted):
            filtered = True
            continue
        try:
            place = parse_position(row[lat], row[lon])
            height_m = scale.metres(row[height.at]) if height and scale and unused_at is None else math.nan
            facing = "" if azimuth is None else row[azimuth].removesuffix("°")
            facing_deg = math.nan if is_blank(facing) else parse_number(facing, "the azimuth") % 360
            if height_m < 0 and height_above != "sea":
                raise BadRecord(f"the height is {height_m:g} m, under the ground")
            if (key := hash(tuple(row))) in seen:
                raise BadRecord(f"it repeats line {seen[key]}")
        except BadRecord as fault:
            faults.add(line, fault)
            continue
        seen[key] = line
        unused = unused or (unused_at is not None and bool(re.search("[1-9]", row[unused_at])))
        own_name = row[name] if name is not None else "-".join(plain_integer(row[at]) for at in cell if row[at])
        sites.append(ListedSite(clean_name(own_name), *place, height_m, facing_deg))
    if not sites:
        fix = "Check the values of `where`." if filtered else "Give GeoJSON points, or a table with lat and lon."
        raise faults.refusal("holds no usable site", fix)
    if unused:
        warn(
            f"The altitudes in {path} are not used, since they may be those of the ground. "
            'If they are the antennas\', add height_above = "sea" or "ground" beside its path.'
        )
    faults.report()
    return sites


def _matcher(values: Sequence[object]) -> Callable[[str], bool]:
    def folded(value: object) -> str:
        text = plain_integer(str(value).strip().casefold())
        return (text.lstrip("0") or "0") if text.isdecimal() else text

    allowed = set(map(folded, values))
    return lambda cell: folded(cell) in allowed


def _column(key: str, header: list[str], faults: Faults) -> int:
    for at, cell in enumerate(header):
        if column_name(cell) == column_name(key):
            return at
    raise InputError(f"{faults.source} has no column '{key}' for `where`. {suggestion(key, filter(None, header))}")


def _table(text: str, faults: Faults) -> tuple[list[str], Rows, str]:
    """The header, the rows and the decimal mark."""
    sheet = open_table(text, faults, has_lat_lon, _OPENCELLID_HEADER if _OPENCELLID_ROW.match(text) else "")
    if sheet is None:
        raise faults.refusal("is no list of sites", "Give GeoJSON points, or a table with the columns lat and lon.")
    lat, lon = sheet.find(LATITUDE) or 0, sheet.find(LONGITUDE) or 0
    return sheet.header, sheet.rows(max(lat, lon) + 1), decimal_mark(sheet.sample(lat))


def _features(text: str, faults: Faults) -> tuple[list[str], Rows, str]:
    """GeoJSON (RFC 7946) as a table: a row for each point, with its feature's properties."""
    points: list[tuple[int, dict[str, str]]] = []
    if (system := re.search(r'"crs"\s*:\s*\{[^}]{0,200}"name"\s*:\s*"([^"]*)"', text)) and not re.search(
        "CRS84|4326|4258|4269|4979", system[1]
    ):
        raise InputError(f"{faults.source} is in {quoted(system[1])}. Export it in longitude and latitude (EPSG:4326).")
    for line, item in json_objects(text, faults, "features"):
        try:
            points += [(line, point) for point in _points(_lower(item))]
        except BadRecord as fault:
            faults.add(line, fault)
    keys = dict.fromkeys(key for _, point in points for key in point if key != _GEOJSON_HEIGHT)
    header = [*dict.fromkeys(["lon", "lat", *list(keys)[:500]]), _GEOJSON_HEIGHT]
    return header, ((line, [point.get(key, "") for key in header]) for line, point in points), "."


def _lower(value: Any) -> dict[str, Any]:
    return {key.strip().lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _points(feature: dict[str, Any]) -> list[dict[str, str]]:
    geometry = _lower(feature.get("geometry", feature))
    kind, coordinates = str(geometry.get("type", "")).strip().lower(), geometry.get("coordinates")
    properties = {"id": feature.get("id"), **_lower(feature.get("properties", {} if kind else feature))}
    cells = {key: str(value).strip() for key, value in properties.items() if value is not None}
    if not kind and "geometry" not in feature and has_lat_lon(columns := [column_name(key) for key in cells]):
        lon, lat = (list(cells.values())[find_column(columns, pattern) or 0] for pattern in (LONGITUDE, LATITUDE))
        return [cells | {"lon": lon, "lat": lat}]
    if kind not in ("point", "multipoint"):
        raise BadRecord(f"a feature is {quoted(geometry['type']) if kind else 'without a geometry'}, not a point")
    places = [coordinates] if kind == "point" else coordinates
    if not isinstance(places, list) or not all(isinstance(place, list) and len(place) > 1 for place in places):
        raise BadRecord(f"{quoted(coordinates)} is not a longitude and a latitude")
    return [cells | dict(zip(("lon", "lat", _GEOJSON_HEIGHT), map(str, place), strict=False)) for place in places]

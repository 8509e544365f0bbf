"""Lists of sites: OpenCelliD, tables and workbooks, GeoJSON, Overpass JSON, KML and GPX, told apart by content."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sagemu.core.errors import InputError, listed, warn
from sagemu.files.coordinates import Coordinates, no_positions, open_positions
from sagemu.files.faults import BadRecord, Faults, quoted
from sagemu.files.features import json_features, pin_records, point_records
from sagemu.files.formats import refuse_known
from sagemu.files.heights import HeightAbove, HeightScale, HeightUnit, chosen_height, height_cells
from sagemu.files.markup import is_json, is_xml, parse_xml
from sagemu.files.numbers import NUMERIC, is_blank, parse_number, parse_position, plain_integer
from sagemu.files.site_equipment import Equipment
from sagemu.files.tables import Sheet, listed_table
from sagemu.files.text import clean_name, read_text
from sagemu.files.totals import Totals

_OPENCELLID_HEADER = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
_OPENCELLID_ROW = re.compile(r"(GSM|UMTS|LTE|NR|CDMA|NBIOT),\d+,\d+,\d+,\d+,")
_CELL_IDENTITY = ("mcc", "net|mnc", "area|lac|tac", "cell|cellid|cid")
_NAME = (r"(site|mast|station|tower|node)?name", r"site|mast|station|label|title", r"(site|mast|station|tower)?id|ref")
_AZIMUTH = r"(antenna|sector|cell)?(azimuth|bearing|facing)(in)?(deg|degrees)?"
_NO_AZIMUTH = r"omni\w*([ -]\w+)?|nd|non-? ?directional|all|rundstrahl\w*"
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_NETWORK = (
    r"net|mnc|plmn|operator(name)?|provider|licensee",
    r"radio|rat|tech|technology",
    r"band|(dl)?(e|u|nr)?arfcn|freq(uency)?([mg]hz)?",
)
"""Columns in which cells that do not share a band differ."""
_NOT_HEIGHTS = _OPENCELLID_HEADER.lower().replace(",", "|") + "|id|pci|"
_NOT_AZIMUTHS = r"(?!.*(azim|bearing|direction|heading|orient|richtung|^dir|^az|az$)).*"
_FORMATS = "GeoJSON, Overpass JSON, KML or a workbook"


class ListedSite(NamedTuple):
    """One site. What the file does not give is "" or NaN."""

    name: str
    lat_deg: float
    lon_deg: float
    height_m: float
    facing_deg: float
    network: tuple[tuple[str, str], ...] = ()
    """Its operator, technology and band, each as a column's name and its value."""
    equipment: tuple[tuple[str, float | str], ...] = ()
    """Its own `tx_power_dbm`, `tilt_deg` and `pattern`, each as the key and its value."""
    cell_ids: tuple[str, ...] = ()


def read_sites(
    path: Path,
    where: Mapping[str, Sequence[object]] | None = None,
    height_unit: HeightUnit | None = None,
    height_above: HeightAbove | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> list[ListedSite]:
    """The sites of a file whose columns have the values of `where`. Faulty and repeated rows are reported.

    Heights above the sea are read only if `height_above` is given, since they are often those of the ground.
    """
    faults = Faults(str(path))
    table = _table(read_text(path, sheet=sheet), faults, columns)
    coordinates = Coordinates(table)
    needed = max(table.used) + 1
    wanted = {table.called(key, "where"): _matcher(values) for key, values in (where or {}).items()}
    azimuth, name_of = table.find(_AZIMUTH, role="azimuth"), _names(table)
    network = [at for pattern in _NETWORK if (at := table.find(pattern)) is not None]
    equipment = Equipment(table)
    height = chosen_height(table, height_above, _NOT_HEIGHTS)
    height_of = height_cells(table, height)
    of_ground = bool(height and height.above == "sea" and not height_above)
    scale = height and HeightScale(
        faults.source, table.header[height.at], height.unit, height_unit, coordinates.decimal
    )
    sites, seen, unused, totals = [], dict[int, int](), False, Totals()
    present = {at: dict[str, None]() for at in wanted}
    for line, row in table.rows(needed):
        for at, values in present.items():
            values[row[at]] = None
        if not all(matches(row[at]) for at, matches in wanted.items()):
            continue
        try:
            place = parse_position(*coordinates.cells(row))
            totals.check(row, *place)
            height_m = scale.metres(height_of(row)) if scale and not of_ground else math.nan
            facing_deg = math.nan if azimuth is None else _azimuth_deg(row[azimuth])
            own = equipment.of(row), equipment.identities(row)
            if height_m < 0 and height_above != "sea":
                raise BadRecord(f"the height is {height_m:g} m, under the ground")
            if (key := hash(tuple(row))) in seen:
                raise BadRecord(f"it repeats line {seen[key]}")
        except BadRecord as fault:
            faults.add(line, fault)
            continue
        seen[key] = line
        unused = unused or (of_ground and bool(re.search("[1-9]", height_of(row))))
        own_network = tuple((table.header[at], _folded(row[at]).upper()) for at in network if not is_blank(row[at]))
        sites.append(ListedSite(clean_name(name_of(row)), *place, height_m, facing_deg, own_network, *own))
    if not sites and any(present.values()) and not faults.messages:
        held = "; ".join(f"{quoted(table.header[at])} holds {_values(values)}" for at, values in present.items())
        raise InputError(f"No row of {path} has the values of `where`. In the file, {held}.")
    if not sites:
        raise faults.refusal("holds no usable site", "Give each site a latitude and a longitude, in degrees.")
    if unused and height:
        warn(
            f"The altitudes in {path} ({quoted(table.header[height.at])}) are not used, since they may be those of the "
            'ground. If they are the antennas\', add height_above = "sea" or "ground" beside its path.'
        )
    if height is None and (height_unit or height_above):
        warn(f"{path} gives no heights, so height_unit and height_above have no effect.")
    if azimuth is None and "azimuth" not in table.named and (names := table.left_over(NUMERIC, _NOT_AZIMUTHS)):
        warn(f'{path} gives no known azimuths. Not used: {names}. Name one with columns = {{ azimuth = "NAME" }}.')
    faults.report()
    return sites


def _table(text: str, faults: Faults, named: Mapping[str, str] | None) -> Sheet:
    if is_json(text):
        records = point_records(list(json_features(text, faults)), faults, "lat" in (named or {}))
    elif is_xml(text):
        records = pin_records(parse_xml(text, faults), faults)
    elif table := open_positions(text, faults, named, _OPENCELLID_HEADER if _OPENCELLID_ROW.match(text) else ""):
        return table
    else:
        raise no_positions(text, faults, "a list of sites", _FORMATS)
    if not records:
        refuse_known(text, faults.source, "a list of sites")
        raise faults.refusal("holds no usable site", "Give points, or a table with the columns lat and lon.")
    return listed_table(records, faults, named)


def _names(table: Sheet) -> Callable[[list[str]], str]:
    """For a row, the site's name: from a column, or else from the numbers of its cell."""
    cell = [at for pattern in _CELL_IDENTITY if (at := table.find(pattern)) is not None]
    name = table.find(*(_NAME[:1] if len(cell) > 2 else _NAME), role="name")
    if name is not None:
        return lambda row: row[name]
    cell = [] if table.find(_CELL_IDENTITY[-1]) is None else cell
    return lambda row: "-".join(plain_integer(row[at]) for at in cell if row[at])


def _azimuth_deg(cell: str) -> float:
    """NaN for a site that faces no one way."""
    if is_blank(cell) or re.fullmatch(_NO_AZIMUTH, cell.lower()):
        return math.nan
    if cell.upper() in _COMPASS.split():
        return 22.5 * _COMPASS.split().index(cell.upper())
    return parse_number(re.sub(r"(?i) ?(°|º|deg|degrees) ?T?$", "", cell), "the azimuth") % 360


def _folded(value: object) -> str:
    text = plain_integer(str(value).strip().casefold())
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _matcher(values: Sequence[object]) -> Callable[[str], bool]:
    allowed = set(map(_folded, values))
    return lambda cell: _folded(cell) in allowed


def _values(cells: Mapping[str, None]) -> str:
    return listed(map(quoted, sorted(cells, key=lambda cell: (len(cell) if cell.isdecimal() else 99, cell))), 20)

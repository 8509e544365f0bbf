"""Tracks in tables: Flightradar24, OpenSky (its own columns, or those of the traffic library), Airdata, and plain."""

import re
from collections import Counter

from sagemu.files.faults import Faults
from sagemu.files.fixes import Fix, Hints, Log
from sagemu.files.heights import HeightUnit, height_columns
from sagemu.files.numbers import as_number, decimal_mark, is_blank
from sagemu.files.tables import LATITUDE, LONGITUDE, Sheet, find_column, has_lat_lon, open_table

_POSITION = r"position|latlon|latlng|latlong"
_ZONE = r"(utc|gmt|z|iso|iso8601)?"
_INSTANT = (
    rf"(utc|gps|unix|iso)?(timestamp|datetime){_ZONE}",
    r"utc(time)?|timeposition|epoch(time)?|unix(time)?|when",
)
_CLOCK, _DATE = rf"(gps)?time{_ZONE}", rf"(utc|gps)?date{_ZONE}"
_COUNT = r"(?:t|time|timestamp|elapsed|elapsedtime|flytime|flighttime|offset|)(?:in)?"
_COUNTS_NS = {
    _COUNT + "(s|secs?|seconds?)": 10**9,
    _COUNT + "(ms|msec|millis|milliseconds?)": 10**6,
    _COUNT + "(us|usec|microseconds?)": 10**3,
    _COUNT + "(min|minutes?)": 60 * 10**9,
}
_VEHICLE = (r"flightid", r"icao(24)?|hex", r"callsign", r"(aircraft|flight|vehicle|drone|uav|node)(id|name)?|trackid")
_MAYBE_VEHICLE = ("id", "name")


def table_logs(text: str, faults: Faults, hints: Hints) -> list[Log] | None:
    """A log for each vehicle in a table, or None if the text has no table of positions."""
    sheet = open_table(
        text, faults, lambda columns: has_lat_lon(columns) or find_column(columns, _POSITION) is not None
    )
    if sheet is None:
        return None
    lat, lon = sheet.find(LATITUDE), sheet.find(LONGITUDE)
    position = sheet.find(_POSITION) if lat is None or lon is None else None
    time, date, first_time, time_unit_ns = _time_columns(sheet)
    heights = height_columns(sheet.columns, hints.height_above)
    vehicle, callsign = sheet.find(*_VEHICLE, *_MAYBE_VEHICLE), sheet.find("callsign")
    used = [lat, lon, position, time, date, first_time, vehicle, callsign, sheet.find("onground")]
    used += [column.at for column in heights]
    # A cell after the last one used shows that the row was not cut inside it.
    needed = max(at for at in used if at is not None) + 2
    rows = [(line, ["" if at is None else row[at] for at in used]) for line, row in sheet.rows(needed)]
    filled = [rank for rank in range(len(heights)) if any(re.search(r"^\W*\d", row[9 + rank]) for _, row in rows)]
    height_at = 9 + (filled or [0])[0] if heights else None
    zero_is_ground = _is_flightradar24(sheet)
    owners = _owners([row[6] for _, row in rows], vehicle is not None and sheet.columns[vehicle] in _MAYBE_VEHICLE)
    logs: dict[str, Log] = {}
    callsigns: dict[str, Counter[str]] = {}
    for (line, row), owner in zip(rows, owners[:1] * len(rows) if zero_is_ground else owners, strict=True):
        if owner is None:
            faults.add(line, "it does not say which of the file's vehicles it is of")
            continue
        if owner not in logs:
            logs[owner], callsigns[owner] = Log(owner, time_unit_ns=time_unit_ns), Counter()
        place = row[:2] if position is None else _split(row[2])
        height = "" if height_at is None else row[height_at]
        on_ground = row[8].lower() in ("true", "1", "yes") or (zero_is_ground and as_number(height) == 0)
        logs[owner].fixes.append(Fix(line, f"{row[4]} {row[3]}".strip(), place[0], place[1], height, on_ground))
        if row[5] and not logs[owner].switched_on and as_number(row[3]) is not None:
            logs[owner].switched_on = row[3], logs[owner].fixes[-1]._replace(time=row[5])
        callsigns[owner][row[7]] += not is_blank(row[7])
    decimal = decimal_mark([fix.lat for log in logs.values() for fix in log.fixes[:1000]])
    if position is not None and sheet.delimiter == ";":
        decimal = ","  # A spreadsheet leaves a position as text, so it says nothing of the numbers.
    for owner, log in logs.items():
        log.date_column = any(at is not None and "date" in sheet.columns[at] for at in (time, first_time))
        log.name, log.decimal = next(iter(dict((+callsigns[owner]).most_common(1))), owner), decimal
        if height_at is not None:
            column = heights[height_at - 9]
            sheet.find(sheet.columns[column.at])
            log.height_label, log.height_above = sheet.header[column.at], column.above
            log.height_unit = column.unit or (None if hints.height_unit else _usual_unit(sheet))
    return list(logs.values())


def _split(position: str) -> list[str]:
    parts = re.split(r"[;,] +|;| +", position) if position.count(",") != 1 else position.split(",")
    return parts if len(parts) == 2 else [position, position + ","]


def _time_columns(sheet: Sheet) -> tuple[int | None, int | None, int | None, int | None]:
    """The columns of the time, of a separate date and of the instant that a count starts from; and a count's unit."""
    instant, clock, date = sheet.find(*_INSTANT), sheet.find(_CLOCK), sheet.find(_DATE)
    for pattern, unit_ns in _COUNTS_NS.items():
        count = sheet.find(pattern)
        # A bare unit beside a full time is one of its parts, not a count.
        if count is not None and (re.match("t|e|f|o", sheet.columns[count]) or (instant, clock, date) == (None,) * 3):
            return count, None, clock if instant is None and date is None else instant, unit_ns
    if instant is not None and (date is None or sheet.columns[instant] != "utctime"):
        return instant, None, None, None
    clock = instant if clock is None else clock
    return (sheet.find(_DATE, "t"), None, None, None) if clock is None else (clock, date, None, None)


def _owners(cells: list[str], maybe: bool) -> list[str | None]:
    """Each row's vehicle. A column such as `id` tells vehicles apart only if its values repeat."""
    known = {cell for cell in cells if not is_blank(cell)}
    if maybe and (2 * len(known) > len(cells) or any(map(is_blank, cells))):
        return [""] * len(cells)
    if len(known) <= 1:
        return [next(iter(known), "")] * len(cells)
    return [cell if cell in known else None for cell in cells]


def _is_flightradar24(sheet: Sheet) -> bool:
    return {"callsign", "position", "altitude", "direction"} <= set(sheet.columns)


def _usual_unit(sheet: Sheet) -> HeightUnit | None:
    """The unit of a service that does not name it, known by the other columns that the service writes."""
    columns = set(sheet.columns)
    if _is_flightradar24(sheet) or {"icao24", "groundspeed", "verticalrate"} <= columns:
        return "ft"
    return "m" if {"icao24", "velocity"} <= columns and "altitude" not in columns else None

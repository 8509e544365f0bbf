"""Orbit mean-elements messages (CCSDS 502.0) in JSON, CSV, XML and KVN."""

import math
import re
from collections.abc import Iterator
from typing import Any

from sgp4.api import WGS72, Satrec

from sagemu.core.errors import InputError
from sagemu.earth.time import DAY_NS, instant_ns
from sagemu.files.markup import parse_json, parse_xml
from sagemu.files.tables import column_name, parse_number, parse_table
from sagemu.orbits.element_set import ElementSet

Record = tuple[str, dict[str, Any] | str]
"""Where a record is, and its fields by lower-case name, or else what is wrong with it."""

_SGP4_EPOCH_TO_1970_DAYS = 7_306
_REQUIRED_METADATA = {
    "mean_element_theory": ("SGP4", "SGP/SGP4", "SDP4"),
    "time_system": ("UTC",),
    "ref_frame": ("TEME",),
    "center_name": ("EARTH",),
    "ephemeris_type": ("0", "2", "3", "0.0"),
}


def parse_omm(text: str, source: str) -> tuple[list[ElementSet], list[str]] | None:
    """The sets in a text and the faults of the other records, or None if the text is no OMM."""
    records = _records(text, source)
    if records is None:
        return None
    sets, faults = [], []
    for where, fields in records:
        try:
            if isinstance(fields, str):
                raise InputError(fields)
            sets.append(_element_set({key: value for key, value in fields.items() if value not in ("", None)}, where))
        except InputError as fault:
            faults.append(f"{where}: {str(fault).rstrip('.')}")
    return sets, faults


def _records(text: str, source: str) -> Iterator[Record] | None:
    if re.match(r'\s*(\[\s*[\[{\]]|\{\s*["}])', text):
        return _json_records(parse_json(text, source))
    if re.match(r"\s*<(?!html|!doctype html)", text, re.IGNORECASE):
        return _xml_records(text, source)
    if re.search(r"^\s*MEAN_ANOMALY\s*=", text[:20_000], re.MULTILINE | re.IGNORECASE):
        return _kvn_records(text)
    if table := parse_table(text, source, lambda columns: "epoch" in columns and "mean_anomaly" in columns):
        return (
            _csv_record(table.columns, number, row) for number, row in table.rows if row[0].lower() != table.columns[0]
        )
    return None


def _csv_record(columns: list[str], number: int, row: list[str]) -> Record:
    if len(row) < len([column for column in columns if column]) or any(row[len(columns) :]):
        return f"line {number}", f"'{','.join(row)[:40]}' has {len(row)} cells, where the header has {len(columns)}"
    return f"line {number}", dict(zip(columns, row, strict=False))


def _json_records(document: Any) -> Iterator[Record]:
    for number, item in enumerate(document if isinstance(document, list) else [document], 1):
        is_object = isinstance(item, dict)
        yield f"record {number}", {column_name(k): v for k, v in item.items()} if is_object else "not a JSON object"


def _xml_records(text: str, source: str) -> Iterator[Record]:
    segments = [element for element in parse_xml(text, source).iter() if element.tag.lower() == "segment"]
    for number, segment in enumerate(segments, 1):
        yield f"record {number}", {field.tag.lower(): (field.text or "").strip() for field in segment.iter()}


def _kvn_records(text: str) -> Iterator[Record]:
    fields: dict[str, Any] = {}
    where = ""
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not key or key.upper().startswith(("COMMENT", "#")):
            continue
        if not equals:
            yield f"line {number}", f"'{key[:60]}' is not a KEY = value line"
            continue
        key = key.lower()
        if key in fields or (fields and key == "ccsds_omm_vers"):
            yield where, fields
            fields = {}
        where = where if fields else f"line {number}"
        fields[key] = value if key == "object_name" else value.partition("[")[0].strip()
    if fields:
        yield where, fields


def _element_set(fields: dict[str, Any], where: str) -> ElementSet:
    for key, allowed in _REQUIRED_METADATA.items():
        if str(fields.get(key, allowed[0])).strip().upper() not in allowed:
            raise InputError(f"{key.upper()} is {fields[key]}, not {allowed[0]}, so these elements are not for SGP4")

    def number(key: str, default: float | None = None) -> float:
        if key not in fields and default is None:
            raise InputError(f"{key.upper()} is missing")
        return parse_number(fields.get(key, default), key.upper())

    if "epoch" not in fields:
        raise InputError("EPOCH is missing")
    day, into_day_ns = divmod(instant_ns(str(fields["epoch"])), DAY_NS)
    rad_per_min = 2 * math.pi / 1440
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        0,
        day + _SGP4_EPOCH_TO_1970_DAYS + into_day_ns / DAY_NS,
        number("bstar"),
        number("mean_motion_dot", 0) * rad_per_min / 1440,
        number("mean_motion_ddot", 0) * rad_per_min / 1440**2,
        number("eccentricity"),
        math.radians(number("arg_of_pericenter")),
        math.radians(number("inclination")),
        math.radians(number("mean_anomaly")),
        number("mean_motion") * rad_per_min,
        math.radians(number("ra_of_asc_node")),
    )
    norad_id = int(number("norad_cat_id")) if "norad_cat_id" in fields else None
    if norad_id is not None and not 0 <= norad_id < 10**12:
        raise InputError(f"NORAD_CAT_ID is {norad_id:g}, not a catalogue number")
    name = str(fields.get("object_name", norad_id or fields.get("object_id", where))).strip()
    return ElementSet(name, norad_id, record, where)

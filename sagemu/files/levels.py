"""Tracks that carry a received level, and perhaps the cell that it belongs to."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from sagemu.core.arrays import Bools, Floats
from sagemu.core.errors import InputError, listed, report_skipped, suggestion
from sagemu.files.faults import BadRecord, quoted
from sagemu.files.fixes import Hints
from sagemu.files.numbers import is_blank, parse_number, plain_integer
from sagemu.files.tables import column_name, find_column
from sagemu.files.tracks import Recording, read_tracks

Quantity = Literal["power", "RSRP", "RSSI"]
_DBM, _OF = r"(in)?(dbm)?", r"(serving|cell|pcell|lte|nr|ss|4g|5g)*"
_LEVELS = (
    rf"(rx|received)(power|level|lev){_DBM}",
    rf"{_OF}rsrp{_DBM}",
    rf"{_OF}rssi{_DBM}",
    r"(level|power|signal|signalstrength|signallevel)(in)?dbm",
)
_CELL = rf"peer|mast|sector|cellname|{_OF}(cell|pci|physicalcellid|physcellid|cellid|cid|ci|eci|nci)"
_NEIGHBOURS = r"neighbou?rs|neighbou?rcells"
_WEAKEST_DBM = -200
"""This and less, and 0 and more, are what loggers write for no signal."""


@dataclass(frozen=True)
class LevelLog:
    """One flight. Its lists have an entry for each fix of the track."""

    track: Recording
    quantity: Quantity
    level_dbm: Floats
    """NaN where the receiver gave none."""
    cells: list[list[str]]
    """Each column that may name the level's cell."""
    neighbours: list[dict[str, float]]
    """The levels of other cells."""
    chosen: Bools
    """By `where`."""


@lru_cache(4096)
def cell_label(value: str) -> str:
    """One spelling for 173, 0173 and 173.0, and for any letter case."""
    text = "" if is_blank(value) else plain_integer(value.strip().casefold())
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def read_levels(
    path: Path, hints: Hints, column: str | None = None, where: Mapping[str, Sequence[object]] | None = None
) -> list[LevelLog]:
    """The flights of a file. `column` names that of the levels, and `where` the values that chosen rows have."""
    faults: list[str] = []
    logs = [
        _log(track, path, column, where or {}, faults) for track in read_tracks(path, replace(hints, readings=True))
    ]
    report_skipped(str(path), faults)
    return logs


def _log(
    track: Recording, path: Path, column: str | None, where: Mapping[str, Sequence[object]], faults: list[str]
) -> LevelLog:
    header, readings = list(track.readings), list(track.readings.values())
    names = [column_name(each) for each in header]

    def named(name: str) -> int:
        if column_name(name) not in names:
            raise InputError(f"{path} has no column '{name}'. {suggestion(name, header)}")
        return names.index(column_name(name))

    candidates = [at for pattern in _LEVELS if (at := find_column(names, pattern)) is not None]
    filled = [at for at in candidates if not all(map(is_blank, readings[at]))]
    if (level := named(column) if column else next(iter(filled + candidates), None)) is None:
        found = f"Its columns are {listed((name[:60] for name in header), 30)}. " if header else ""
        raise InputError(
            f"{path} has no received level. {found}Give each fix an rx_power_dbm, rsrp_dbm or rssi_dbm, "
            "or name its column with --level."
        )
    lines, listing = track.line.tolist(), find_column(names, _NEIGHBOURS)
    level_dbm = np.array([_level_dbm(*each, faults) for each in zip(readings[level], lines, strict=True)])
    heard = [""] * len(lines) if listing is None else readings[listing]
    chosen = np.ones(len(lines), bool)
    for name, values in where.items():
        allowed = {cell_label(str(value)) for value in values}
        chosen &= [cell_label(cell) in allowed for cell in readings[named(name)]]
    return LevelLog(
        track,
        "RSRP" if "rsrp" in names[level] else "RSSI" if "rssi" in names[level] else "power",
        level_dbm,
        [list(map(cell_label, readings[at])) for at, name in enumerate(names) if re.fullmatch(_CELL, name)],
        [_neighbours(*each, faults) for each in zip(heard, lines, strict=True)],
        chosen,
    )


def _level_dbm(cell: str, line: int, faults: list[str]) -> float:
    try:
        return _parsed_dbm(cell)
    except BadRecord as fault:
        faults.append(f"line {line}: {fault}")
        return math.nan


@lru_cache(4096)
def _parsed_dbm(cell: str) -> float:
    text = cell.strip().lower().removesuffix("dbm")
    level_dbm = math.nan if is_blank(text) or text in ("-inf", "-infinity") else parse_number(text, "the level")
    return level_dbm if _WEAKEST_DBM < level_dbm < 0 else math.nan


def _neighbours(cell: str, line: int, faults: list[str]) -> dict[str, float]:
    """From "173:-90 420:-92". Of a cell that is listed twice, as on a second carrier, the first level counts."""
    found: dict[str, float] = {}
    for entry in [] if is_blank(cell) else re.split(r"(?:[\s;|]|,(?=[^\s,;|]*:|\s))+", cell.strip()):
        name, _, level = entry.rpartition(":")
        if name:
            found.setdefault(cell_label(name), _level_dbm(level, line, faults))
        elif entry:
            faults.append(f"line {line}: the neighbours {quoted(cell)} are not written as CELL:LEVEL")
            break
    return found

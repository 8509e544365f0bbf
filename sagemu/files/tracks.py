"""Reading track files of any format, told apart by content."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError, warn
from sagemu.files.dates import AmbiguousDate, parse_time_ns, shown_order
from sagemu.files.faults import BadRecord, Faults, quoted
from sagemu.files.fixes import Hints, Log
from sagemu.files.heights import HeightAbove, HeightScale
from sagemu.files.markup import is_xml, parse_xml
from sagemu.files.numbers import is_blank, parse_number, parse_position
from sagemu.files.text import clean_name, read_text
from sagemu.files.track_markup import gpx_logs, kml_logs
from sagemu.files.track_tables import table_logs

_DAY_NS = 86_400 * SECOND_NS
_UNIX_YEARS_S = (1e8, 7.2e9)
"""From 1973 to 2198. Within them, the size of a Unix time shows its unit."""
_NO_FIX_DEG_PER_S = 0.03
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)? ?([AaPp][Mm]|Z)?")


@dataclass(frozen=True)
class Recording:
    """One vehicle's fixes, in order of time."""

    name: str
    line: Ints
    time_ns: Ints | None
    """UTC since 1970 if `dated`, or else counted from any moment."""
    dated: bool
    lat_deg: Floats
    lon_deg: Floats
    height_m: Floats
    """NaN where the file gives none."""
    on_ground: Bools
    height_above: HeightAbove


def read_tracks(path: Path, hints: Hints) -> list[Recording]:
    """The vehicles of a file. Faulty and repeated fixes are reported and left out."""
    text, faults = read_text(path), Faults(str(path))
    if is_xml(text):
        document = parse_xml(text, faults)
        logs = kml_logs(document, faults) or gpx_logs(document)
    else:
        logs = table_logs(text, faults, hints) or []
    order = hints.date_order or shown_order(
        cell for log in logs for fix in log.fixes for cell in (fix.time, log.first_time)
    )
    hints = Hints(hints.height_unit, hints.height_above, order, hints.timed)
    recordings = [recording for log in logs if (recording := _recording(log, hints, faults))]
    if not recordings:
        raise faults.refusal(
            "holds no usable track", "Give GPX, KML, or a table with the columns time, lat, lon and altitude_m."
        )
    faults.report()
    return recordings


def _recording(log: Log, hints: Hints, faults: Faults) -> Recording | None:
    timed = hints.timed and any(not is_blank(fix.time) for fix in log.fixes)
    scale = HeightScale(faults.source, log.height_label, log.height_unit, hints.height_unit, log.decimal)
    read_time, dated = _clock(log, hints, faults) if timed else (lambda cell: 0, False)
    fixes, times_ns, places = [], [], []
    for fix in log.fixes:
        try:
            lat_deg, lon_deg = parse_position(fix.lat, fix.lon)
            time_ns, height_m = read_time(fix.time), np.nan if fix.on_ground else scale.metres(fix.height)
        except AmbiguousDate:
            raise _open_order(faults.source, fix.line, fix.time) from None
        except BadRecord as fault:
            faults.add(fix.line, fault)
            continue
        fixes.append((fix.line, fix.on_ground))
        times_ns.append(time_ns)
        places.append((lat_deg, lon_deg, height_m))
    if not fixes:
        return None
    (line, on_ground), times, place = np.array(fixes).T, np.array(times_ns, np.int64), np.array(places)
    if timed and not dated and any(_TIME_OF_DAY.fullmatch(fix.time) for fix in log.fixes[:10]):
        times += _DAY_NS * np.cumsum(np.diff(times, prepend=times[0]) < -_DAY_NS // 2)
    kept = _in_order(line, times, place, faults) if timed else np.arange(len(line))
    above = hints.height_above or log.height_above
    if above is None:
        if np.nan_to_num(place[:, 2]).any():
            warn(f'{faults.source} is clamped to the ground. To use its heights, add height_above = "sea" or "ground".')
        place[:, 2] = np.nan
    lat, lon, height = place[kept].T
    name, grounded = clean_name(log.name), on_ground[kept] > 0
    return Recording(
        name, line[kept], times[kept] if timed else None, dated, lat, lon, height, grounded, above or "sea"
    )


def _open_order(source: str, line: int, cell: str) -> InputError:
    return InputError(
        f"{source}, line {line}: {quoted(cell)} could have its day or its month first. "
        'Add date_order = "day_first" or "month_first" beside the path.'
    )


def _clock(log: Log, hints: Hints, faults: Faults) -> tuple[Callable[[str], int], bool]:
    """What turns a log's times into nanoseconds, and whether those are dates. Most of its cells decide."""
    cells = [fix.time for fix in log.fixes if not is_blank(fix.time)]
    sample = cells[:: len(cells) // 100 + 1]
    if 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in sample) > len(sample):
        return lambda cell: parse_time_ns(f"1970-01-01 {cell}"), False
    counts = [parse_number(cell, "", log.decimal) for cell in sample if _is_number(cell)]
    if 2 * len(counts) <= len(sample):
        return lambda cell: _written_time_ns(cell, hints), True
    usual = sorted(counts)[len(counts) // 2]
    units_ns = [log.time_unit_ns] if log.time_unit_ns else [10**9, 10**6, 10**3, 1]
    unix_ns = [unit for unit in units_ns if _UNIX_YEARS_S[0] <= usual * unit / SECOND_NS <= _UNIX_YEARS_S[1]]
    unit_ns, origin_ns = (unix_ns or units_ns)[0], 0
    if not unix_ns and log.first_time and _is_number(log.fixes[0].time):
        try:
            instant = Log("", [log.fixes[0]._replace(time=log.first_time)], decimal=log.decimal)
            read_first, dated = _clock(instant, hints, faults)
            first_count = parse_number(log.fixes[0].time, "the time", log.decimal)
            origin_ns = read_first(log.first_time) - _count_ns(first_count, unit_ns, False) if dated else 0
        except AmbiguousDate:
            raise _open_order(faults.source, log.fixes[0].line, log.first_time) from None
        except BadRecord as fault:
            warn(f"{faults.source}, line {log.fixes[0].line}: the track is read as undated, since {fault}")
    elif not unix_ns and not log.time_unit_ns:
        if min(counts) > 30_000 and max(counts) < min(min(counts) + 2, 70_000) and any(count % 1 for count in counts):
            raise InputError(
                f"{faults.source}: times such as {usual:.5f} could be seconds, or days as a spreadsheet counts them. "
                "Format them as dates, or name the column time_s."
            )
        warn(f"The times of {faults.source} have no unit, and were read as seconds. Name them time_s or time_ms.")

    def read(cell: str) -> int:
        return origin_ns + _count_ns(parse_number(cell, "the time", log.decimal), unit_ns, bool(unix_ns))

    return read, bool(unix_ns or origin_ns)


def _written_time_ns(cell: str, hints: Hints) -> int:
    if is_blank(cell):
        raise BadRecord("the time is missing")
    return parse_time_ns(cell, hints.date_order)


def _is_number(cell: str) -> bool:
    try:
        parse_number(cell, "", ".")
    except BadRecord:
        return False
    return True


def _count_ns(count: float, unit_ns: int, unix: bool) -> int:
    least_s, most_s = _UNIX_YEARS_S if unix else (-1e9, 1e9)
    if not least_s <= count * unit_ns / SECOND_NS <= most_s:
        raise BadRecord(f"the time {count:g} is far from the others")
    return int(count) * unit_ns + round((count - int(count)) * unit_ns / 1000) * 1000


def _in_order(line: Ints, time_ns: Ints, place: Floats, faults: Faults) -> Ints:
    """The fixes to keep, by time: without repeats, and without the 0,0 that a receiver gives before it has a fix."""
    order = np.argsort(time_ns, kind="stable")
    null = ~place[order, :2].any(axis=1)
    if 0 < null.sum() < len(order):
        real, nulls = order[~null], order[null]
        near = real[np.minimum(np.searchsorted(time_ns[real], time_ns[nulls]), len(real) - 1)]
        reach_deg = 0.5 + _NO_FIX_DEG_PER_S * np.abs(time_ns[near] - time_ns[nulls]) / SECOND_NS
        lost = nulls[np.hypot(place[near, 0], (place[near, 1] + 180) % 360 - 180) > reach_deg]
        for at in lost:
            faults.add(int(line[at]), "the position is 0,0, which stands for no fix")
        order = order[~np.isin(order, lost)]
    fresh = np.append(True, np.diff(time_ns[order]) > 0)
    for at, first in zip(order[~fresh], order[fresh][np.cumsum(fresh)[~fresh] - 1], strict=True):
        faults.add(int(line[at]), f"its time repeats that of line {line[first]}")
    return np.asarray(order[fresh])

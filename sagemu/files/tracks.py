"""Reading track files of any format, told apart by content."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import warn
from sagemu.files.dates import shown_order
from sagemu.files.faults import BadRecord, Faults
from sagemu.files.fixes import Hints, Log
from sagemu.files.heights import HeightAbove, HeightScale
from sagemu.files.markup import is_xml, parse_xml
from sagemu.files.numbers import is_blank, parse_position
from sagemu.files.text import clean_name, read_text
from sagemu.files.track_markup import gpx_logs, kml_logs
from sagemu.files.track_tables import table_logs
from sagemu.files.track_times import DAY_NS, Clock, clock_of

_NO_FIX_DEG_PER_S = 0.03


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
    dated = [fix for log in logs for fix in (log.switched_on[1:] if log.switched_on else log.fixes)]
    hints = replace(hints, date_order=hints.date_order or shown_order(fix.time for fix in dated))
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
    clock = clock_of(log, hints.date_order, faults.source) if timed else Clock(lambda fix: 0, False)
    fixes, times_ns, places = [], [], []
    for fix in log.fixes:
        try:
            lat_deg, lon_deg = parse_position(fix.lat, fix.lon)
            time_ns, height_m = clock.time_ns(fix), np.nan if fix.on_ground else scale.metres(fix.height)
        except BadRecord as fault:
            faults.add(fix.line, fault)
            continue
        fixes.append((fix.line, fix.on_ground))
        times_ns.append(time_ns)
        places.append((lat_deg, lon_deg, height_m))
    if not fixes:
        return None
    (line, on_ground), times, place = np.array(fixes).T, np.array(times_ns, np.int64), np.array(places)
    if clock.daily:
        times += DAY_NS * np.cumsum(np.diff(times, prepend=times[0]) < -DAY_NS // 2)
    kept = _in_order(line, times, place, faults) if timed else np.arange(len(line))
    above = hints.height_above or log.height_above
    if above is None:
        if np.nan_to_num(place[:, 2]).any():
            warn(f'{faults.source} is clamped to the ground. To use its heights, add height_above = "sea" or "ground".')
        place[:, 2] = np.nan
    lat, lon, height = place[kept].T
    name, grounded = clean_name(log.name), on_ground[kept] > 0
    return Recording(
        name, line[kept], times[kept] if timed else None, clock.dated, lat, lon, height, grounded, above or "sea"
    )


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

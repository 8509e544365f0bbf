"""Reading element files of any format, told apart by content."""

import math
from collections.abc import Iterable
from pathlib import Path

from sagemu.core.errors import InputError, report_skipped
from sagemu.core.shipped import locate
from sagemu.files.text import read_text
from sagemu.orbits.element_set import ElementSet
from sagemu.orbits.omm import parse_omm
from sagemu.orbits.tle import parse_tle


def read_elements(files: Iterable[str | Path]) -> list[ElementSet]:
    """The element sets in some files or shipped names. Faulty and repeated records are reported and left out."""
    seen: dict[tuple[object, int], str] = {}
    sets = []
    for file in files:
        path = locate(file, "tle")
        found, faults = parse_elements(read_text(path), str(path))
        for each in found:
            identity = (each.norad_id or each.name, round(each.epoch_s * 100))
            if identity in seen:
                faults.append(f"{each.where}: {each.name} repeats the set at {seen[identity]}")
            else:
                seen[identity] = f"{each.where} of {path.name}"
                sets.append(each)
        report_skipped(str(path), faults)
    return sets


def parse_elements(text: str, source: str) -> tuple[list[ElementSet], list[str]]:
    """The usable sets in a text, and the faults of the rest. A text with no usable set is refused."""
    found, faults = parse_omm(text, source) or parse_tle(text)
    sets = []
    for each in found:
        record = each.record
        if record.no_kozai > 1e-5 and 0 <= record.ecco < 1 and 0 <= record.inclo <= math.pi and not record.error:
            sets.append(each)
        else:
            faults.append(f"{each.where}: the elements of {each.name} describe no orbit that SGP4 can follow")
    if not sets:
        why = f" ({faults[0]})" if faults else ""
        raise InputError(
            f"{source} holds no usable element set{why}. Give a TLE file, or OMM as JSON, CSV, XML or KVN."
        )
    return sets, faults

"""Two-line element sets, with or without name lines."""

import re

from sgp4.api import WGS72, Satrec

from sagemu.core.errors import InputError
from sagemu.orbits.element_set import ElementSet

_NUMBER = r"(?:[A-HJ-NP-Z]\d{4}|(?=[ \d]{5}\D) *\d+)"
_EXPONENTIAL = r"[ +-][ \d]{5}[ +-]\d"
_ANGLE = r"[ \d]{2}\d\.\d{4}"
_LINE_1 = re.compile(rf"1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d[ \d]{{2}}\d\.\d{{8}} [ +0-]\.\d{{8}} {_EXPONENTIAL} "
                     rf"{_EXPONENTIAL} [ \d] [ \d]{{4}}", re.ASCII)  # fmt: skip
_LINE_2 = re.compile(
    rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} [ \d]\d\.\d{{8}}[ \d]{{5}}", re.ASCII
)
_ELEMENT_LINE = re.compile(r"[12] +[A-Z]?\d+[A-Z]?(?: .*\.|$)|1 \w{5}[UCS] |2 \w\d{4} ")
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"
_CHECKSUM_VALUE = bytes(int(chr(code)) if 48 <= code <= 57 else code == 45 for code in range(256))


def parse_tle(text: str) -> tuple[list[ElementSet], list[str]]:
    """The sets in a text, and a fault for every line that is part of none."""
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), 1) if (line := raw.strip())]
    lines = [entry for entry in lines if entry[1][0] != "#"]
    kinds = "".join(line[0] if _ELEMENT_LINE.match(line) else "n" for _, line in lines)
    named = 2 * kinds.count("n1") >= kinds.count("1")
    sets, faults = [], []
    for part in re.finditer("n?12|n?[12]|n", kinds):
        record = lines[part.start() : part.end()]
        name = ""
        if part[0][0] == "n":
            (number, name), record = record[0], record[1:]
            if not record or (not named and not _could_be_name(name)):
                faults.append(f"line {number}: '{name[:60]}' is not part of an element set")
                name = ""
        if len(record) == 1:
            faults.append(f"line {record[0][0]}: an element set is cut short, with only its line {record[0][1][0]}")
        elif record:
            try:
                sets.append(_element_set(name.removeprefix("0 ").strip(), *record))
            except InputError as fault:
                faults.append(str(fault))
    return sets, faults


def _could_be_name(line: str) -> bool:
    """In a file without names, text before a set is more likely a server's message than a name."""
    return len(line) <= 26 and not re.search(r"[<>:]|error|invalid|no gp data", line, re.IGNORECASE)


def _element_set(name: str, first: tuple[int, str], second: tuple[int, str]) -> ElementSet:
    for (number, line), layout in ((first, _LINE_1), (second, _LINE_2)):
        if len(line) < 68:
            raise InputError(f"line {number}: cut short, at {len(line)} of 69 characters")
        if not layout.match(line):
            raise InputError(f"line {number}: its fields are not in the columns of a TLE")
        if len(line) > 68 and line[68] != str(total := sum(line[:68].encode().translate(_CHECKSUM_VALUE)) % 10):
            raise InputError(f"line {number}: bad checksum ({line[68]}, but the line sums to {total})")
    (number, line_1), line_2 = first, second[1]
    digits = line_1[2:7].replace(" ", "0")
    if digits != line_2[2:7].replace(" ", "0"):
        raise InputError(f"line {number}: the two lines are of different satellites")
    if line_1[62] not in " 023":
        raise InputError(f"line {number}: ephemeris type {line_1[62]} is not for SGP4")
    norad_id = _ALPHA_5.index(digits[0]) * 10_000 + int(digits[1:])
    record = Satrec.twoline2rv(line_1[:69], line_2[:69], WGS72)
    return ElementSet(name or str(norad_id), norad_id, record, f"line {number}")

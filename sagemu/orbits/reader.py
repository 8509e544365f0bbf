"""Reading element files of any format, told apart by content."""

from collections.abc import Iterable
from pathlib import Path

from sagemu.core.shipped import locate
from sagemu.files.faults import Faults
from sagemu.files.text import read_text
from sagemu.orbits.element_set import ElementSet
from sagemu.orbits.omm import parse_omm
from sagemu.orbits.tle import parse_tle

_SAME_EPOCH_S = 0.002
"""A TLE gives its epoch to 0.864 ms, so its twin in OMM may differ by about that."""


def read_elements(files: Iterable[str | Path]) -> list[ElementSet]:
    """The element sets in some files or shipped names. Faulty and repeated records are reported and left out."""
    sets: list[ElementSet] = []
    paths: list[Path] = []
    for file in files:
        path = locate(file, "tle")
        faults = Faults(str(path))
        found = parse_elements(read_text(path), faults)
        sets += found
        paths += [path] * len(found)
        if repeats := _repeats(sets):
            for at, first in repeats.items():
                where = f"line {sets[first].line}" + (f" of {paths[first]}" if first < len(sets) - len(found) else "")
                faults.add(sets[at].line, f"{sets[at].name} repeats the set at {where}")
            kept = [at for at in range(len(sets)) if at not in repeats]
            sets, paths = [sets[at] for at in kept], [paths[at] for at in kept]
        faults.report()
    return sets


def parse_elements(text: str, faults: Faults) -> list[ElementSet]:
    """The usable sets in a text. A text with none is refused."""
    sets = parse_omm(text, faults)
    sets = parse_tle(text, faults) if sets is None else sets
    if not sets:
        raise faults.refusal("holds no usable element set", "Give a TLE file, or OMM as JSON, CSV, XML or KVN.")
    return sets


def _repeats(sets: list[ElementSet]) -> dict[int, int]:
    """For each set with the satellite and epoch of an earlier one, the index of that one."""
    satellites = [each.norad_id or each.name for each in sets]
    if len(set(satellites)) == len(sets):
        return {}
    seen: dict[tuple[object, int], int] = {}
    repeats = {}
    for at, (satellite, each) in enumerate(zip(satellites, sets, strict=True)):
        tick = round(each.epoch_s / _SAME_EPOCH_S)
        earlier = [seen[key] for near in (tick - 1, tick, tick + 1) if (key := (satellite, near)) in seen]
        if earlier:
            repeats[at] = earlier[0]
        else:
            seen[satellite, tick] = at
    return repeats

"""The MSI/Planet format of antenna patterns: a peak gain, and the losses under it around two cuts."""

import re

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError, warn
from sagemu.files.faults import BadRecord, Faults, quoted
from sagemu.files.numbers import parse_number

DIPOLE_DBI = 2.15
_LONGEST_GAIN_LINE = 200
_CUT = re.compile(r"^[ \t\"]*(horizontal|vertical)[ \t\",;]*+(\d*)[ \t\",;]*$", re.IGNORECASE | re.MULTILINE)
_GAIN = re.compile(r"gain(?:[ _(]*(db[id]))?[ \t\"):=,;]+([-+]?[\d.,]*\d)[ \t\",;]*(db[id]?)?[ \t\",;]*", re.I)


def is_msi(text: str) -> bool:
    return bool(_CUT.search(text))


def read_cuts(text: str, faults: Faults) -> tuple[dict[str, Floats], float | None]:
    """Each cut's rows of an angle and a loss, and the peak gain."""
    cuts: dict[str, list[tuple[float, float]]] = {}
    stated, rows, peak_dbi = dict[str, int](), None, None
    for number, line in enumerate((line.strip(' \t",;') for line in text.split("\n")), 1):
        if heading := _CUT.fullmatch(line):
            if (name := heading[1].lower()) in cuts:
                raise InputError(f"{faults.source}, line {number}: a second {name} cut. Keep one pattern in a file.")
            rows, stated[name] = cuts.setdefault(name, []), int(heading[2][:9] or 0)
        elif line.lower().startswith("gain"):
            peak_dbi = _gain_dbi(line, f"{faults.source}, line {number}")
        elif rows is not None and line and not line.startswith("#"):
            try:
                rows.append(_row(line))
            except BadRecord as fault:
                faults.add(number, fault)
    for name in ("horizontal", "vertical"):
        count = len(cuts.get(name, []))
        if not count or count < 0.95 * stated[name]:
            what = f"has {count} of the {stated[name]} rows of its {name} cut" if count else f"has no {name} cut"
            raise faults.refusal(what, "Get the whole file again.")
        if count < stated[name]:
            warn(
                f"{faults.source} has {count} of the {stated[name]} rows of its {name} cut; the rest are interpolated."
            )
    arrays = {name: np.array(rows) for name, rows in cuts.items()}
    for cut in arrays.values():
        if -cut[:, 1].min() > cut[:, 1].max():  # gains under the peak, in place of losses
            cut[:, 1] *= -1
    return arrays, peak_dbi


def _gain_dbi(line: str, where: str) -> float:
    """A gain without a unit is over a dipole."""
    found = _GAIN.fullmatch(line) if len(line) <= _LONGEST_GAIN_LINE else None
    if not found or not re.fullmatch(r"[-+]?\d{0,2}([.,]\d+)?", found[2]):
        raise InputError(f"{where}: cannot read {quoted(line)}. Write it as GAIN 17.5 dBi.")
    return parse_number(found[2], "the gain") + (0 if (found[1] or found[3] or "").lower() == "dbi" else DIPOLE_DBI)


def _row(line: str) -> tuple[float, float]:
    cells = re.split(r'[\s;"]+', line)
    cells = [cell.strip(",") for cell in (cells if len(cells) > 1 else line.split(",")) if cell.strip(",")]
    if len(cells) != 2:
        raise BadRecord(f"{quoted(line)} is not an angle and a loss")
    return bounded_number(cells[0], "the angle", 360), bounded_number(cells[1], "the loss", 400)


def bounded_number(cell: str, what: str, most: float, decimal: str = "") -> float:
    if abs(number := parse_number(cell.removesuffix("°"), what, decimal)) > most:
        raise BadRecord(f"{what} is {number:g}, but must be from -{most} to {most}")
    return number

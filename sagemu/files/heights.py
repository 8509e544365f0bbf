"""Heights in users' files: which column holds them, in what unit, and above what."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from sagemu.core.errors import InputError, warn
from sagemu.files.faults import BadRecord, quoted
from sagemu.files.numbers import is_blank, parse_number

HeightUnit = Literal["m", "ft"]
HeightAbove = Literal["ground", "sea"]

_METRES = {"m": 1.0, "ft": 0.3048}
_UNIT = r"m|meters?|metres?|ft|feet|foot"
_DATUM = r"(?:above)?(?:agl|ground|groundlevel|takeoff|home|rel|relative|a?msl|asl|sea|sealevel|hae|wgs84)"
_COLUMN = re.compile(
    rf"(?P<kind>gps|gnss|geo|geom|geometric|baro|barometric|pressure|antenna|mast|tower|structure|osd|rel|relative|)"
    rf"(?P<noun>altitude|alt|elevation|elev|ele|height|h|z|up|(?=agl|a?msl))"
    rf"(?P<datum>{_DATUM}|)(?:in)?(?P<unit>{_UNIT}|)(?P<late_datum>{_DATUM}|)"
)


@dataclass(frozen=True)
class HeightColumn:
    """What a column's name says of its heights."""

    at: int
    unit: HeightUnit | None
    above: HeightAbove
    barometric: bool


def height_columns(columns: list[str], above: HeightAbove | None) -> list[HeightColumn]:
    """The columns of heights, best first: those above what is asked for or else the ground, and geometric ones.

    Unless its name says otherwise, a height is above the ground, and an altitude or elevation above the sea.
    """
    found = []
    for at, name in enumerate(columns):
        if parts := _COLUMN.fullmatch(name):
            datum = parts["datum"] or parts["late_datum"]
            on_ground = re.search("agl|ground|takeoff|home|rel", datum or parts["kind"])
            by_noun = not datum and parts["noun"] in ("height", "h", "up") and parts["kind"] not in ("gps", "gnss")
            barometric = parts["kind"].startswith(("baro", "pressure")) or (
                not parts["kind"] and "geoaltitude" in columns
            )
            found.append(
                HeightColumn(at, _unit(parts["unit"]), "ground" if on_ground or by_noun else "sea", barometric)
            )
    return sorted(found, key=lambda column: (column.above != (above or "ground"), column.barometric, not column.unit))


def _unit(word: str) -> HeightUnit | None:
    return None if not word else "m" if word[0] in "mM" else "ft"


@dataclass(frozen=True)
class HeightScale:
    """Turns a file's heights into metres."""

    source: str
    label: str
    stated: HeightUnit | None
    """By the file."""
    given: HeightUnit | None
    """By the key `height_unit`."""
    decimal: str = "."

    def __post_init__(self) -> None:
        if self.stated and self.given and self.stated != self.given:
            warn(f'{self.source} gives its heights in {self.stated}, so height_unit = "{self.given}" is not used.')

    def metres(self, cell: object) -> float:
        """NaN for an empty cell."""
        if is_blank(cell):
            return math.nan
        text, unit = str(cell).strip(), self.stated or self.given
        if text[-1].isalpha() and (suffix := re.search(rf"(?<=[\d ])({_UNIT})$", text[-8:], re.IGNORECASE)):
            text, unit = text.removesuffix(suffix[1]), _unit(suffix[1])
        if not self.decimal and re.fullmatch(r"-?[1-9]\d{0,2},\d{3} ?", text):
            raise BadRecord(f"the comma of the height {quoted(cell)} could mark thousands or decimals")
        number = parse_number(text, "the height", self.decimal)
        if unit is None:
            raise InputError(
                f"{self.source} does not say whether {quoted(self.label)} is in metres or feet. "
                'Add height_unit = "m" or "ft" beside its path.'
            )
        if not -1e4 <= number * _METRES[unit] <= 1e6:
            raise BadRecord(f"the height is {quoted(cell)}, but must be from -10 to 1,000 km")
        return number * _METRES[unit]

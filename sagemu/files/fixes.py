"""The fixes of a track file as they are written, and what each format says about them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sagemu.files.dates import DateOrder
from sagemu.files.heights import HeightAbove, HeightUnit


@dataclass(frozen=True)
class Hints:
    """The user's keys, for what a file leaves open."""

    height_unit: HeightUnit | None = None
    height_above: HeightAbove | None = None
    date_order: DateOrder | None = None
    timed: bool = True
    """False leaves the file's times unread."""


class Fix(NamedTuple):
    """One record, as text."""

    line: int
    time: str
    lat: str
    lon: str
    height: str
    on_ground: bool = False


@dataclass
class Log:
    """The fixes of one vehicle."""

    name: str
    fixes: list[Fix] = field(default_factory=list)
    height_label: str = "height"
    height_unit: HeightUnit | None = "m"
    height_above: HeightAbove | None = "sea"
    """None if the file says that its heights are not to be used."""
    decimal: str = "."
    time_unit_ns: int | None = None
    """Of times that are counts, if the file states it."""
    switched_on: tuple[str, Fix] | None = None
    """For times that count from switching on: a count, and its fix with the date and time in its place."""
    date_column: bool = False
    """Whether the column of the times is named as one of dates."""

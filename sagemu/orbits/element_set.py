"""One set of mean elements."""

from dataclasses import dataclass
from typing import Any

from sagemu.earth.time import UNIX_EPOCH_JD


@dataclass(slots=True)
class ElementSet:
    """An SGP4 record with what it cannot hold: a name, and a catalogue number of any length."""

    name: str
    norad_id: int | None
    record: Any
    where: str
    """Its place in the file, such as "line 7"."""

    @property
    def epoch_s(self) -> float:
        """Seconds of UTC since 1970."""
        return float((self.record.jdsatepoch - UNIX_EPOCH_JD) + self.record.jdsatepochF) * 86_400

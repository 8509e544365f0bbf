"""The row of totals or means under a spreadsheet's list of places."""

import re

from sagemu.files.faults import BadRecord

_SUM = re.compile(r"\W*(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|ergebnis)\W*", re.IGNORECASE)
_MEAN = re.compile(r"\W*(average|avg|mean|mittelwert|moyenne|media|promedio)\W*", re.IGNORECASE)
_ROUNDING_DEG = 0.01


class Totals:
    """Neither a label nor the arithmetic alone is proof: a mast may be called Total, or stand in the middle."""

    def __init__(self) -> None:
        self._count, self._lat_deg, self._lon_deg = 0, 0.0, 0.0

    def check(self, row: list[str], lat_deg: float, lon_deg: float) -> None:
        """Raises `BadRecord` for such a row, and adds up any other."""
        for label, what, divisor in ((_SUM, "sum", 1), (_MEAN, "mean", self._count)) if self._count > 1 else ():
            off_deg = max(abs(lat_deg - self._lat_deg / divisor), abs(lon_deg - self._lon_deg / divisor))
            if off_deg <= _ROUNDING_DEG and any(map(label.fullmatch, row)):
                raise BadRecord(f"its position is the {what} of the rows above")
        self._count, self._lat_deg, self._lon_deg = self._count + 1, self._lat_deg + lat_deg, self._lon_deg + lon_deg

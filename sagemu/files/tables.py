"""Delimited tables as spreadsheets and services write them."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from sagemu.core.errors import InputError
from sagemu.files.faults import Faults, quoted
from sagemu.files.text import check_limit

MAX_CELLS = 60_000_000
LATITUDE = r"(gps|site|osd)?lat(itude)?(deg|degrees|dd|wgs84)?"
LONGITUDE = r"(gps|site|osd)?(lon|lng|long|longitude)(deg|degrees|dd|wgs84)?"
_HEADER_WITHIN_LINES = 50


def column_name(cell: object) -> str:
    """A name with only its letters and digits, in lower case: "Altitude (ft)" and "altitude_ft" are one."""
    return re.sub(r"[\W_]+", "", str(cell).lower())


def find_column(columns: list[str], *patterns: str) -> int | None:
    """The first column that matches the first pattern that any matches."""
    return next((at for pattern in patterns for at, name in enumerate(columns) if re.fullmatch(pattern, name)), None)


def has_lat_lon(columns: list[str]) -> bool:
    return find_column(columns, LATITUDE) is not None and find_column(columns, LONGITUDE) is not None


@dataclass(frozen=True)
class Sheet:
    """A table whose header has been found."""

    header: list[str]
    """As written."""
    columns: list[str]
    """By `column_name`."""
    lines: list[str]
    above: int
    """The number of lines above the first row."""
    delimiter: str
    faults: Faults

    def find(self, *patterns: str) -> int | None:
        at = find_column(self.columns, *patterns)
        if at is not None and self.columns.count(self.columns[at]) > 1:
            raise InputError(f"{self.faults.source} has two columns named {quoted(self.header[at])}. Keep one.")
        return at

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, as wide as the header. Blank rows, comments and repeated headers are passed over.

        A row may leave out empty cells at its end, but not any of the first `needed`.
        """
        width = max(at + 1 for at, name in enumerate(self.columns) if name)
        lines = (line + "\n" for line in islice(self.lines, self.above, None))
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        end = self.above
        try:
            for cells in reader:
                line, end, row = end + 1, self.above + reader.line_num, [cell.strip() for cell in cells]
                if end > line and sum(text.count('"') for text in self.lines[line - 1 : end]) % 2:
                    raise self._open_quote(line)
                if not any(row) or (row[0].startswith("#") and len(row) < needed) or self._is_header(row):
                    continue
                # Only a line end shows that the last row was written out whole.
                if len(row) < (width if end == len(self.lines) else min(needed, width)) or any(
                    row[len(self.columns) :]
                ):
                    count = f"{len(row)} cell{'s' * (len(row) > 1)}"
                    self.faults.add(line, f"{quoted(self.lines[line - 1])} has {count}, where the header has {width}")
                else:
                    yield line, row + [""] * (len(self.columns) - len(row))
        except csv.Error:
            raise self._open_quote(end + 1) from None

    def sample(self, at: int) -> list[str]:
        """A column's cells in the first rows."""
        quiet = replace(self, faults=Faults(self.faults.source))
        return [row[at] for _, row in islice(quiet.rows(at + 1), 1000)]

    def _is_header(self, row: list[str]) -> bool:
        return row[0].lower() == self.header[0].lower() and list(map(column_name, row)) == self.columns

    def _open_quote(self, line: int) -> InputError:
        return InputError(f"{self.faults.source}, line {line}: a cell has no end. Look for a quote that is not closed.")


def open_table(text: str, faults: Faults, is_header: Callable[[list[str]], bool], header: str = "") -> Sheet | None:
    """The table under the first line whose column names satisfy `is_header`, or None if there is no such line.

    `header` stands in for the header line of a file that has none.
    """
    top = [header] if header else text[:1_000_000].split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES]
    for delimiters in (",;\t|", " "):
        for number, line in enumerate(top, 0 if header else 1):
            for delimiter in delimiters:
                cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
                if len(cells) > 1 and is_header(columns := [column_name(cell) for cell in cells]):
                    check_limit(text.count(delimiter), MAX_CELLS, "cells", faults.source)
                    return Sheet([cell.strip() for cell in cells], columns, text.split("\n"), number, delimiter, faults)
    return None

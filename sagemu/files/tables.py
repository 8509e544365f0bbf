"""Delimited tables as spreadsheets and services write them."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from sagemu.core.errors import InputError

_HEADER_WITHIN_LINES = 30


@dataclass(frozen=True)
class Rows:
    """A table's column names (see `column_name`), and its non-blank rows with their line numbers."""

    columns: list[str]
    rows: list[tuple[int, list[str]]]


def column_name(cell: str) -> str:
    """A header cell in lower case, with underscores for spaces."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def parse_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Rows | None:
    """The table under the first line whose column names satisfy `is_header`, or None if there is no such line."""
    lines = text.split("\n", _HEADER_WITHIN_LINES)
    try:
        for above, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
            for delimiter in ",;\t|":
                header = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
                if is_header(columns := [column_name(cell) for cell in header]):
                    body = io.StringIO("\n".join(lines[above + 1 :]))
                    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
                    rows = [(above + 1 + reader.line_num, [cell.strip() for cell in row]) for row in reader]
                    return Rows(columns, [(number, row) for number, row in rows if any(row)])
    except csv.Error as error:
        raise InputError(
            f"{source} is not a readable table ({error}). Look for a quote that is never closed."
        ) from None
    return None


def parse_number(cell: object, what: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        number = float(str(cell).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} is '{str(cell)[:40]}', not a number")
    return number

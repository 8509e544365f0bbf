"""CSV (RFC 4180) in UTF-8, with a header and an empty cell for what is unknown."""

import re
from collections.abc import Iterable, Sequence
from typing import IO

import pyarrow as pa

from sagemu.files.spreadsheet import inert
from sagemu.results.export.lines import as_text, write_lines
from sagemu.results.export.selection import Selection


def write(selection: Selection, file: IO[bytes]) -> int:
    return write_csv(selection.source.schema(selection.table).names, selection.rows(selection.table), file)


def write_csv(columns: Sequence[str], batches: Iterable[pa.Table], file: IO[bytes]) -> int:
    file.write(",".join(columns).encode() + b"\n")
    count = 0
    for rows in filter(len, batches):
        write_lines([part for name in columns for part in (",", as_text(rows[name], _cell, "", ""))][1:], file)
        count += len(rows)
    return count


def _cell(name: str) -> str:
    """Names with a semicolon or a tab are quoted too, for spreadsheets that split on those."""
    text = inert(name)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text

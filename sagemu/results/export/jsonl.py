"""JSON Lines: an object for each row, with null for what is unknown."""

import json
from typing import IO

from sagemu.results.export.lines import as_text, write_lines
from sagemu.results.export.selection import Selection


def write(selection: Selection, file: IO[bytes]) -> int:
    count = 0
    for rows in selection.rows(selection.table):
        parts = [
            part
            for index, name in enumerate(rows.column_names)
            for part in (f'{"," if index else "{"}"{name}":', as_text(rows[name], json.dumps, '"', "null"))
        ]
        write_lines([*parts, "}"], file)
        count += len(rows)
    return count

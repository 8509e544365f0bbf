"""Columns as text, made without a Python step for each row."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def as_text(column: pa.ChunkedArray, quoted: Callable[[str], str], time_quote: str, null: str) -> pa.Array:
    """Times in ISO 8601, floats always with a point or an exponent, and each distinct name put through `quoted`."""
    values = column.combine_chunks()
    if pa.types.is_timestamp(values.type):
        text = pc.utf8_replace_slice(values.view(pa.timestamp("ns")).cast(pa.string()), 10, 11, "T")
        text = pc.binary_join_element_wise(time_quote, text, "Z" + time_quote, "")
    elif pa.types.is_string(values.type):
        coded = values.dictionary_encode()
        text = pa.array([quoted(name) for name in coded.dictionary.to_pylist()], pa.string()).take(coded.indices)
    else:
        text = values.cast(pa.string())
        if pa.types.is_floating(values.type):
            whole = pc.and_not(pc.equal(pc.floor(values), values), pc.match_substring(text, "e"))
            text = pc.binary_join_element_wise(text, pc.if_else(whole, ".0", ""), "")
    return text.fill_null(null)


def write_lines(parts: Sequence[pa.Array | str], file: IO[bytes]) -> None:
    """A line for each row, of columns and fixed text in turn."""
    lines = pc.binary_join_element_wise(*parts, "\n", "")
    _, offsets, data = lines.buffers()
    file.write(data[: int(np.frombuffer(offsets, np.int32)[len(lines)])])


def write_json_items(items: Iterable[dict[str, Any]], file: IO[bytes]) -> int:
    """The inside of a JSON array, an item on each line. No text in it can close a `<script>` that embeds it."""
    count = 0
    for count, item in enumerate(items, 1):
        text = json.dumps(item, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        file.write(b",\n" * (count > 1) + text.encode())
    return count


def remark(name: str) -> str:
    """A name for a comment: quoted, on one line, in ASCII, and short enough for a reader with a fixed line buffer."""
    text = json.dumps(name)
    return text if len(text) <= 100 else text[:97] + "..."

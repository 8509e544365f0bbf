"""Tables streamed to Parquet, in row groups of bounded size."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sagemu.core.arrays import Floats, Ints

TIME = pa.timestamp("ns", "UTC")
NAME = pa.dictionary(pa.int32(), pa.string())
_ROWS_IN_GROUP = 2**18


def _valid(known: np.ndarray) -> pa.Buffer | None:
    return None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))


def plain(values: np.ndarray, kind: pa.DataType | None = None, valid: pa.Buffer | None = None) -> pa.Array:
    """A column that shares the array's memory."""
    kind = kind or pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(np.ascontiguousarray(values))])


def measured(values: Floats) -> pa.Array:
    """A column in which NaN and infinities are null."""
    return plain(values, valid=_valid(np.isfinite(values)))


def flags(values: np.ndarray) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))])


class Vocabulary:
    """Names by number, for columns of text."""

    def __init__(self, names: Sequence[str]) -> None:
        data = [name.encode(errors="replace") for name in names]
        offsets = np.cumsum([0, *map(len, data)], dtype=np.int32)
        self._names = pa.Array.from_buffers(
            pa.string(), len(data), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(data))]
        )

    def column(self, numbers: Ints, least: int = 0) -> pa.Array:
        """Numbers under `least` are null. Only the names from the lowest number used to the highest are stored."""
        known = numbers >= least
        high = int(numbers.max(initial=least))
        low = int(numbers.min(initial=high, where=known)) if len(self._names) > 2000 else 0
        indices = plain(np.maximum(numbers, low, dtype=np.int32) - np.int32(low), valid=_valid(known))
        return pa.DictionaryArray.from_arrays(indices, self._names[low : high + 1], safe=False)


class Stream:
    """Batches of columns, gathered into row groups. Text is stored as plain strings, coded by a dictionary."""

    def __init__(self, path: Path, schema: pa.Schema) -> None:
        self.schema, self.rows_in_group = schema, _ROWS_IN_GROUP
        self._writer = pq.ParquetWriter(
            path.absolute(),  # pyarrow takes a relative path with a colon for a URI
            schema,
            use_dictionary=[field.name for field in schema if field.type == NAME],
            column_encoding={"time": "DELTA_BINARY_PACKED"},
            compression={field.name: "snappy" if field.name == "t_s" else "none" for field in schema},
            write_statistics=["time", "t_s"],
            write_batch_size=2**14,
            store_schema=False,
        )

    def write(self, columns: dict[str, pa.Array]) -> None:
        self._writer.write_table(
            pa.Table.from_arrays([columns[name] for name in self.schema.names], schema=self.schema)
        )

    def close(self) -> None:
        self._writer.close()

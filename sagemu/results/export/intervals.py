"""CSV with a row for each stay with a peer, and then one for each outage."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from sagemu.core.arrays import Floats
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError, warn
from sagemu.earth.geodesy import up_at
from sagemu.results.export.csv import write_csv
from sagemu.results.export.places import places_at
from sagemu.results.export.selection import Selection
from sagemu.results.export.spells import beam_column, missing_for, outages, stays, terminals
from sagemu.results.parquet import TIME

_PLACE = ("lat_deg", "lon_deg", "height_m")
COLUMNS = (
    *("kind", "node", "link", "peer", "cause", "start", "end", "start_s", "end_s", "duration_s"),
    *("clipped_start", "clipped_end"),
    *(f"{end}_{name}" for end in ("start", "end") for name in _PLACE),
)


def write(selection: Selection, file: IO[bytes]) -> int:
    return write_csv([*COLUMNS, *beam_column(selection)], batches(selection), file)


def batches(selection: Selection) -> Iterator[pa.Table]:
    no_stays, no_outages = (missing_for(kind, selection) for kind in ("stays", "outages"))
    if no_stays and no_outages:
        raise InputError(no_outages)
    if missing := no_stays or no_outages:
        warn(missing)
    placed = _can_be_placed(selection)
    for spells in () if no_stays else stays(selection):
        yield _rows("stay", spells, selection, placed)
    for spells in () if no_outages else outages(selection, selection.links, terminals(selection)):
        yield _rows("outage", selection.of_nodes(spells), selection, placed)


def _can_be_placed(selection: Selection) -> bool:
    """Places need the run's input files and placements, which times do not."""
    try:
        return bool(selection.source.deployment)
    except InputError as error:
        warn(f"The intervals have no positions. {error}")
        return False


def _places(nodes: pa.ChunkedArray, t_s: Floats, selection: Selection) -> list[Floats]:
    """As `_PLACE`. The height is above the ground, as in the samples."""
    source, coded = selection.source, nodes.combine_chunks().dictionary_encode()
    numbers = np.array([source.numbers[name] for name in coded.dictionary.to_pylist()], np.int64)
    lon_deg, lat_deg, height_m = places_at(selection, numbers[coded.indices.to_numpy()], t_s).T
    return [lat_deg, lon_deg, (height_m - source.deployment.map.ground_m(up_at(lat_deg, lon_deg))).round(2)]


def _rows(kind: str, spells: pa.Table, selection: Selection, placed: bool) -> pa.Table:
    ends_ns = {end: spells[f"{end}_ns"].to_numpy() for end in ("start", "end")}
    columns = {name: spells[name] for name in spells.column_names} | {"kind": pa.repeat(kind, len(spells))}
    for end, t_ns in ends_ns.items():
        columns |= {end: pa.array(t_ns + selection.source.origin_ns, TIME), f"{end}_s": t_ns / SECOND_NS}
        unknown = [pa.nulls(len(spells), pa.float64())] * len(_PLACE)
        places = _places(spells["node"], t_ns / SECOND_NS, selection) if placed else unknown
        columns |= {f"{end}_{name}": values for name, values in zip(_PLACE, places, strict=True)}
    return pa.table(columns | {"duration_s": (ends_ns["end"] - ends_ns["start"]) / SECOND_NS})

"""GeoJSON (RFC 7946): a point for each standing node, a line for each route or ground track, and points for events."""

import json
import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sagemu.core.arrays import Floats
from sagemu.core.duration import SECOND_NS
from sagemu.earth.time import iso
from sagemu.results.export.lines import as_text, write_json_items
from sagemu.results.export.places import Track, places_at, tracks
from sagemu.results.export.selection import Selection, among
from sagemu.results.folder import EVENTS

Feature = dict[str, Any]
_USUAL_EVENTS = ("handover_complete", "handover_failure", "radio_link_failure", "node_down")


def write(selection: Selection, file: IO[bytes]) -> int:
    file.write(b'{"type":"FeatureCollection","features":[\n')
    count = write_json_items(chain((_node(selection, track) for track in tracks(selection)), _events(selection)), file)
    file.write(b"\n]}\n")
    return count


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> Feature:
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def _node(selection: Selection, track: Track) -> Feature:
    properties = {"node": track.name, "group": track.group.name, "kind": track.group.table.kind}
    if not np.ptp(track.places, axis=0).any():
        return _feature("Point", track.places[0].tolist(), {"feature": "node"} | properties)
    start, end = (iso(selection.source.origin_ns + round(t_s * SECOND_NS), "auto") for t_s in track.t_s[[0, -1]])
    properties = {"feature": "route"} | properties | {"start": start, "end": end}
    lines = _cut_at_antimeridian(track.places)
    return _feature("MultiLineString", lines, properties) if lines[1:] else _feature("LineString", lines[0], properties)


def _cut_at_antimeridian(places: Floats) -> list[list[list[float]]]:
    parts = [part.tolist() for part in np.split(places, np.flatnonzero(np.abs(np.diff(places[:, 0])) > 180) + 1)]
    for west, east in pairwise(parts):
        before, after = np.array(west[-1]), np.array(east[0])
        edge_deg = math.copysign(180, before[0])
        span_deg = after[0] + 2 * edge_deg - before[0]
        _, lat_deg, height_m = (before + (after - before) * (edge_deg - before[0]) / (span_deg or 1)).round(7).tolist()
        west.append([edge_deg, lat_deg, height_m])
        east.insert(0, [-edge_deg, lat_deg, height_m])
    return parts


def _events(selection: Selection) -> Iterator[Feature]:
    """Each where its node was. By default: handovers, failures, and the start of each outage of a service."""
    source = selection.source
    for rows in selection.rows(EVENTS):
        if not selection.events:
            lost = pc.and_(among(rows["event"], ["link_down"]), among(rows["link"], selection.links or source.services))
            rows = rows.filter(pc.or_(lost, among(rows["event"], _USUAL_EVENTS)))
        numbers = np.array([source.numbers[name] for name in rows["node"].to_pylist()], np.int64)
        places = places_at(selection, numbers, rows["t_s"].to_numpy())
        columns = [_values(rows[name]) for name in rows.column_names]
        for place, *values in zip(places.tolist(), *columns, strict=True):
            feature = _feature("Point", place, {"feature": "event"} | dict(zip(rows.column_names, values, strict=True)))
            yield feature | {"geometry": None} if math.isnan(place[0]) else feature


def _values(column: pa.ChunkedArray) -> list[Any]:
    """By way of text, which keeps single-precision numbers short."""
    values: list[Any] = json.loads("[" + ",".join(as_text(column, json.dumps, '"', "null").to_pylist()) + "]")
    return values

"""CZML for Cesium: moving nodes, a line from each terminal to its peer, and a ring around a terminal in outage."""

from collections import defaultdict
from collections.abc import Iterator
from html import escape
from itertools import chain, count
from typing import IO, Any

import numpy as np

from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import warn
from sagemu.earth.time import iso
from sagemu.results.export.lines import write_json_items
from sagemu.results.export.places import Track, tracks
from sagemu.results.export.selection import Selection
from sagemu.results.export.spells import missing_for, outages, stays

Packet = dict[str, Any]
_COLOURS = {
    "ground": [0, 158, 115, 255],
    "aircraft": [230, 159, 0, 255],
    "base_station": [0, 114, 178, 255],
    "satellite": [86, 180, 233, 255],
}
_LINE, _OUTAGE = [240, 228, 66, 255], [213, 94, 0, 255]


def write(selection: Selection, file: IO[bytes]) -> int:
    shown: list[str] = []

    def nodes() -> Iterator[Packet]:
        for track in tracks(selection):
            shown.append(track.name)
            yield _node(selection, track)

    window = _interval(selection, selection.start_ns, selection.end_ns)
    clock = {"interval": window, "currentTime": window.partition("/")[0], "multiplier": 10, "range": "LOOP_STOP"}
    document = {"id": "document", "name": selection.source.run.folder.resolve().name, "version": "1.0", "clock": clock}
    file.write(b"[\n")
    written = write_json_items(chain([document], nodes(), _lines(selection), _rings(selection, shown)), file)
    file.write(b"\n]\n")
    return written - 1


def _interval(selection: Selection, *ends_ns: int) -> str:
    return "/".join(iso(selection.source.origin_ns + t_ns, "microseconds") for t_ns in ends_ns)


def _position_of(selection: Selection, name: str) -> str:
    """Ids are made of numbers, so that no name can be read as part of a reference."""
    return f"node-{selection.source.numbers[name]}#position"


def _node(selection: Selection, track: Track) -> Packet:
    kind = track.group.table.kind
    fade_m = 1e7 if kind == "satellite" else 2e4
    packet: Packet = {
        "id": f"node-{track.number}",
        "name": track.name,
        "description": escape(f"{track.name}: {kind.replace('_', ' ')}, of the group {track.group.name}"),
        "point": {"pixelSize": 8, "color": {"rgba": _COLOURS[kind]}},
        "label": {
            "text": track.name,
            "font": "13px sans-serif",
            "horizontalOrigin": "LEFT",
            "pixelOffset": {"cartesian2": [10, 0]},
            "translucencyByDistance": {"nearFarScalar": [fade_m, 1, 3 * fade_m, 0]},
        },
    }
    if not len(track.t_s):
        return packet | {"position": {"cartographicDegrees": track.places[0].tolist()}}
    orbits = track.group.table.in_orbit
    position = {
        "epoch": iso(selection.source.origin_ns, "auto"),
        "interpolationAlgorithm": "LAGRANGE" if orbits else "LINEAR",
        "interpolationDegree": 5 if orbits else 1,
        "cartographicDegrees": np.column_stack([track.t_s.round(9), track.places]).ravel().tolist(),
    }
    trail = {
        "leadTime": 0,
        "trailTime": 120,
        "width": 1,
        "material": {"solidColor": {"color": {"rgba": _COLOURS[kind]}}},
    }
    availability = _interval(selection, *(round(t_s * SECOND_NS) for t_s in track.t_s[[0, -1]]))
    return packet | {"availability": availability, "position": position, "path": trail}


def _lines(selection: Selection) -> Iterator[Packet]:
    if missing_for("stays", selection):
        return
    for index, stay in enumerate(stay for spells in stays(selection) for stay in spells.to_pylist()):
        name = f"{stay['node']} with {stay['peer']} on {stay['link']}"
        yield {
            "id": f"stay-{index}",
            "name": name,
            "description": escape(name + (f", ended by {stay['cause']}" if stay["cause"] else "")),
            "availability": _interval(selection, stay["start_ns"], stay["end_ns"]),
            "polyline": {
                "positions": {"references": [_position_of(selection, stay[end]) for end in ("node", "peer")]},
                "arcType": "NONE",
                "width": 2,
                "material": {"solidColor": {"color": {"rgba": _LINE}}},
            },
        }


def _rings(selection: Selection, shown: list[str]) -> Iterator[Packet]:
    if missing := missing_for("outages", selection):
        warn(missing)
    if missing or not shown:
        return
    numbers = count()
    for spells in outages(selection, selection.links or selection.source.services, shown):
        times = defaultdict(list)
        for outage in spells.to_pylist():
            interval = _interval(selection, outage["start_ns"], outage["end_ns"])
            times[outage["node"], outage["link"], outage["cause"]].append(interval)
        for (node, link, cause), intervals in times.items():
            name = f"{node} is down on {link}: {cause}"
            yield {
                "id": f"outage-{next(numbers)}",
                "name": name,
                "description": escape(name),
                "availability": intervals,
                "position": {"reference": _position_of(selection, node)},
                "point": {
                    "pixelSize": 14,
                    "color": {"rgba": [0, 0, 0, 0]},
                    "outlineColor": {"rgba": _OUTAGE},
                    "outlineWidth": 3,
                },
            }

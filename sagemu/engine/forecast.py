"""When each satellite will set for each terminal, as the terminal can tell from the orbits and its own route."""

import math

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.core.duration import SECOND_NS
from sagemu.engine.clock import Block
from sagemu.engine.frames import Frame
from sagemu.radio.geometry import Geometry

_POINTS = 16
_DOUBLINGS = 9
"""With a tick of 30 s the search looks a little over four hours ahead. What is up for longer counts as staying."""
_PAIRS_AT_ONCE = 2**15


class Forecast:
    """Setting times, found when first asked for in a tick. They depend on the tick alone, never on the block."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[int, Floats]] = {}

    def sets_at_s(self, block: Block, frame: Frame) -> Floats:
        """[row, column]; minus infinity for a satellite that is not up in this tick."""
        wiring, tick_ns = frame.wiring, block.clock.tick_ns
        if not wiring.peers.table.in_orbit or not frame.rx_power_dbm.size:
            return np.full(frame.rx_power_dbm.shape[1:], np.inf)
        tick = block.start_ns // tick_ns
        if wiring.name not in self._found or self._found[wiring.name][0] != tick:
            height = max(1, _PAIRS_AT_ONCE // len(frame.scene.peers))
            parts = [
                _search(frame, slice(first, min(first + height, wiring.observed)), tick, tick_ns / SECOND_NS)
                for first in range(0, wiring.observed, height)
            ]
            self._found[wiring.name] = tick, np.concatenate(parts)
        return self._found[wiring.name][1]


def _search(frame: Frame, rows: slice, tick: int, tick_s: float) -> Floats:
    """Follow the elevations through the tick, then through spans that double, so that a near setting is precise."""
    scene, mask = frame.scene, math.sin(math.radians(max(frame.wiring.link.min_elevation_deg or 0, 0)))
    sets_at_s = np.full((rows.stop - rows.start, len(scene.peers)), -np.inf)
    columns = np.arange(len(scene.peers))
    for doubling in range(_DOUBLINGS):
        t_s = tick_s * (tick + 2**doubling - 1 + np.linspace(0, 2**doubling, _POINTS))
        peers = scene.peers.at(t_s).take(columns)
        sine = Geometry(scene.terminals.at(t_s).take(rows), peers, scene.map).sin_elevation
        above = np.where(peers.present[:, None, :], sine - mask, -1)
        found_s = sets_at_s[:, columns]
        if not doubling:
            found_s[(above >= 0).any(axis=0)] = np.inf
        sinks = (above[:-1] >= 0) & (above[1:] < 0) & (found_s == np.inf)
        row, column = np.nonzero(sinks.any(axis=0))
        point = sinks.argmax(axis=0)[row, column]
        before, after = above[point, row, column], above[point + 1, row, column]
        found_s[row, column] = t_s[point] + (t_s[1] - t_s[0]) * before / (before - after)
        sets_at_s[:, columns] = found_s
        if not len(columns := columns[(found_s == np.inf).any(axis=0)]):
            break
    return sets_at_s

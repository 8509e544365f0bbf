"""The outcome of a block: its lanes, and the events at which they change."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Ints
from sagemu.core.errors import InputError
from sagemu.engine.clock import Block
from sagemu.engine.events import EVENT, NOBODY, Events, concatenated, in_time_order
from sagemu.engine.frames import Frame
from sagemu.engine.lanes import AnyLane, ChoiceLane, Lane, LinkLane, SeriesLane
from sagemu.engine.serving import Serving
from sagemu.engine.world import World
from sagemu.scenario.service import Ratio, Series


@dataclass(frozen=True)
class Outcome:
    block: Block
    links: dict[str, LinkLane]
    lanes: dict[str, Lane]
    """Of links, handovers and paths."""
    events: Events
    """In time order. At one instant: outages, passes, procedures, changes of peer, then each lane's edges."""


class Observer(Protocol):
    """Takes each block's outcome, in order, perhaps on another thread."""

    def observe(self, outcome: Outcome) -> None: ...


class Recorder:
    """Evaluates the slots of blocks whose peers are settled. Nothing that it finds acts back on the run."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._terminals = {lane: world.terminals(lane).astype(np.int32) for lane in world.scenario.lanes}
        self._was_down: dict[str, Ints] = {
            lane: np.full(len(nodes), 2, np.uint8) for lane, nodes in self._terminals.items()
        }
        self._peers = {name: np.full(wiring.observed, NOBODY) for name, wiring in world.links.items()}
        self._onward_rows = {
            (hop, onward): self._rows_of_peers(name, hop, onward)
            for name, path in world.scenario.paths.items()
            if isinstance(path, Series)
            for hop, onward in zip(path.links, path.links[1:], strict=False)
        }

    def _rows_of_peers(self, path: str, hop: str, onward: str) -> Ints:
        wiring, rows = self._world.links[hop], np.full(len(self._world.keys), NOBODY)
        rows[self._terminals[onward]] = np.arange(len(self._terminals[onward]))
        rows = rows[wiring.peers.first : wiring.peers.first + len(wiring.peers)]
        if ((rows if wiring.own_peer is None else rows[wiring.own_peer[: wiring.observed]]) < 0).any():
            raise InputError(f"paths.{path}: '{wiring.peers.name}' relays for observed terminals. Observe it too.")
        return rows

    def outcome(
        self, block: Block, frames: dict[str, Frame], legs: dict[str, list[Serving]], noted: list[Events]
    ) -> Outcome:
        links: dict[str, LinkLane] = {}
        lanes: dict[str, Lane] = {}
        for name, records in legs.items():
            services = []
            for record in records:
                parts, service = record.lanes()
                links |= {part.frame.wiring.name: part for part in parts}
                services.append(service)
                noted.append(record.events())
            lanes[name] = services[0] if len(services) == 1 else AnyLane(services)
        for name, frame in frames.items():
            if name not in links:
                links[name] = LinkLane(frame, block)
                noted.append(self._attachments(links[name]))
        lanes |= links
        for name in self._world.scenario.paths:
            lanes[name] = self._path(name, block, links, lanes)
        edges = [self._edges(block, index, name, lanes[name]) for index, name in enumerate(self._terminals)]
        return Outcome(block, {name: links[name] for name in frames}, lanes, in_time_order([*noted, *edges]))

    def _path(self, name: str, block: Block, links: dict[str, LinkLane], lanes: dict[str, Lane]) -> Lane:
        path = self._world.scenario.paths[name]
        parts = [lanes[part] for part in path.links]
        if isinstance(path, Series):
            lane = parts[-1]
            for hop, onward in reversed(list(zip(path.links, path.links[1:], strict=False))):
                lane = SeriesLane(links[hop], lane, self._onward_rows[hop, onward])
            return lane
        if isinstance(path, Ratio):
            draws = 0 if path.chosen == "once" else block.first_slot + np.arange(block.slot_count)[:, None]
            drawn = keyed.uniform(self._world.choice_keys(name, self._terminals[name]), draws)
            return ChoiceLane(parts, (drawn >= path.ratio).astype(np.int8))
        return AnyLane(parts)

    def _attachments(self, lane: LinkLane) -> Events:
        """An `attach` whenever a link that no handover governs gets another peer."""
        wiring, block = lane.frame.wiring, lane.block
        peers = np.append(lane.frame.scene.peers.node, NOBODY)[lane.frame.best]
        before, self._peers[wiring.name] = np.concatenate([self._peers[wiring.name][None], peers[:-1]]), peers[-1]
        steps, rows = np.nonzero((peers != before) & (peers != NOBODY))
        if not len(rows):
            return concatenated([])
        signal = lane.frame.signal(steps, rows, lane.frame.best[steps, rows], np.zeros(len(rows), np.uint8))
        previous = np.where(before[steps, rows] == NOBODY, NOBODY, wiring.lane), before[steps, rows]
        t_ns = block.start_ns + steps * block.clock.step_ns
        return Events.of(signal, t_ns, EVENT["attach"], wiring.nodes[rows], wiring.lane, previous)

    def _edges(self, block: Block, index: int, name: str, lane: Lane) -> Events:
        down = (lane.down > 0).view(np.uint8)
        changed = np.empty(down.shape, bool)
        np.not_equal(down[0], self._was_down[name], out=changed[0])
        np.not_equal(down[1:], down[:-1], out=changed[1:])
        self._was_down[name] = down[-1].copy()
        if not len(at := np.flatnonzero(changed)):
            return concatenated([])
        slots = at // down.shape[1]
        rows, t_ns = at - slots * down.shape[1], block.start_ns + slots * block.clock.slot_ns
        return Events.of(
            lane.signal(slots, rows), t_ns, EVENT["link_up"] + down.take(at), self._terminals[name].take(rows), index
        )

"""How some terminals were served through a run, in a fixed number of bins."""

from dataclasses import dataclass

import numpy as np

from sagemu.core.arrays import Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError, suggestion
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.events import EVENT, Cause
from sagemu.engine.recorder import Outcome

_BINS, _NODES_BY_DEFAULT, _MOST_NODES = 600, 5, 20
_MARKED = [EVENT["handover_complete"], EVENT["handover_failure"], EVENT["radio_link_failure"]]


@dataclass(frozen=True)
class Timeline:
    nodes: list[str]
    start_ns: int
    """In UTC."""
    edges_s: Floats
    slots: Ints
    """[node, bin, state]: down, up on a terrestrial link, on a satellite link, and on both."""
    marks: Ints
    """[node, bin, (handovers, failures)]"""


class Timekeeper:
    """An observer that fills a timeline for some terminals of a handover: by default, the first few."""

    def __init__(self, deployment: Deployment, name: str, nodes: list[str]) -> None:
        terminals, clock = deployment.terminals(name), deployment.clock
        rows = {deployment.names[node]: row for row, node in enumerate(terminals.tolist())}
        nodes = list(dict.fromkeys(nodes)) or list(rows)[:_NODES_BY_DEFAULT]
        if unknown := [node for node in nodes if node not in rows]:
            raise InputError(f"'{unknown[0]}' is no observed terminal of '{name}'. {suggestion(unknown[0], rows)}")
        if len(nodes) > _MOST_NODES:
            raise InputError(f"A figure holds the timelines of {_MOST_NODES} terminals at most. Name fewer.")
        self._links = [deployment.links[link] for link in deployment.scenario.handover[name].links]
        self._rows = np.array([rows[node] for node in nodes], np.int64)
        self._place = np.full(len(deployment.keys), -1)
        self._place[terminals[self._rows]] = np.arange(len(nodes))
        self._bin_ns = -(-clock.duration_ns // (_BINS * clock.slot_ns)) * clock.slot_ns
        edges_s = np.append(np.arange(0, clock.duration_ns, self._bin_ns), clock.duration_ns) / SECOND_NS
        counts = (np.zeros((len(nodes), len(edges_s) - 1, kinds), np.int64) for kinds in (4, 2))
        self.timeline = Timeline(nodes, clock.start_ns, edges_s, *counts)

    def observe(self, outcome: Outcome) -> None:
        block, events = outcome.block, outcome.events
        state = np.zeros((block.slot_count, len(self._rows)), np.int64)
        for wiring in self._links:
            connection = outcome.links[wiring.name]
            assert connection.chosen is not None
            serves = (connection.chosen[:, self._rows] >= 0) & (connection.down[:, self._rows] == 0)
            state |= serves * (2 if wiring.peers.table.kind == "satellite" else 1)
        bins = (block.start_ns + np.arange(block.slot_count) * block.clock.slot_ns) // self._bin_ns
        np.add.at(self.timeline.slots, (np.arange(len(self._rows)), bins[:, None], state), 1)
        ours = np.isin(events.event, _MARKED) & np.isin(events.link, [wiring.connection for wiring in self._links])
        events = events.take(ours & (self._place[events.node] >= 0) & (events.cause != Cause.CONGESTION))
        failed = (events.event != _MARKED[0]).astype(int)
        np.add.at(self.timeline.marks, (self._place[events.node], events.t_ns // self._bin_ns, failed), 1)

"""Metrics of each handover, tallied from its events as they stream by."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sagemu.core.duration import SECOND_NS
from sagemu.engine.events import EVENT
from sagemu.engine.recorder import Outcome
from sagemu.engine.world import World

PING_PONG_NS = SECOND_NS
"""A return to the peer before, after a stay shorter than this, is a ping-pong (TR 36.839)."""
_KINDS = ("tn_to_tn", "tn_to_ntn", "ntn_to_tn", "ntn_to_ntn")
_ATTACH, _COMPLETE = EVENT["attach"], EVENT["handover_complete"]
_FAILURES = {EVENT["handover_failure"]: "handover_failures", EVENT["radio_link_failure"]: "radio_link_failures"}


@dataclass
class _Stay:
    since_ns: int
    link: int
    came_from: tuple[int, int] | None
    """The link and peer before, if a handover began the stay."""


@dataclass
class _Tally:
    counts: Counter[str] = field(default_factory=Counter)
    stays: dict[tuple[int, int], _Stay] = field(default_factory=dict)
    """By leg and terminal."""


class Mobility:
    """A stay runs from one completed handover to the next; none is counted across a failure (TR 36.839)."""

    def __init__(self, world: World) -> None:
        self._world, self._tallies = world, {name: _Tally() for name in world.scenario.handover}
        self._legs = {
            world.links[link].lane: (self._tallies[name], leg)
            for name, table in world.scenario.handover.items()
            for leg, links in enumerate(table.policy.legs(table.links))
            for link in links
        }
        self._network = {w.lane: "ntn" if w.peers.table.kind == "satellite" else "tn" for w in world.links.values()}
        self._counted = np.isin(np.arange(len(EVENT)), [_ATTACH, _COMPLETE, *_FAILURES])
        self._reached_ns = 0

    def observe(self, outcome: Outcome) -> None:
        self._reached_ns = outcome.block.end_ns
        if not self._legs:
            return
        events = outcome.events.take(np.flatnonzero(self._counted.take(outcome.events.event)))
        columns = (
            events.t_ns,
            events.event,
            events.node,
            events.link,
            events.peer,
            events.previous_link,
            events.previous_peer,
        )
        for t_ns, event, node, link, peer, *before in zip(*(column.tolist() for column in columns), strict=True):
            if link not in self._legs:
                continue
            tally, leg = self._legs[link]
            if stay := tally.stays.pop((leg, node), None):
                tally.counts[self._network[stay.link]] += t_ns - stay.since_ns
            if event in _FAILURES:
                tally.counts[_FAILURES[event]] += 1
                continue
            tally.stays[leg, node] = _Stay(t_ns, link, (before[0], before[1]) if event == _COMPLETE else None)
            if event == _COMPLETE:
                tally.counts[f"{self._network[before[0]]}_to_{self._network[link]}"] += 1
                if stay and stay.came_from:
                    tally.counts.update(stays=1, stay_ns=t_ns - stay.since_ns)
                    tally.counts["ping_pongs"] += stay.came_from == (link, peer) and t_ns - stay.since_ns < PING_PONG_NS

    def metrics(self) -> dict[str, dict[str, Any]]:
        """By handover, up to the time reached."""
        return {name: self._of_handover(name, tally) for name, tally in self._tallies.items()}

    def _of_handover(self, name: str, tally: _Tally) -> dict[str, Any]:
        counts, total_ns = tally.counts.copy(), len(self._world.terminals(name)) * self._reached_ns
        for stay in tally.stays.values():
            counts[self._network[stay.link]] += self._reached_ns - stay.since_ns
        return {
            "handovers": sum(counts[kind] for kind in _KINDS),
            "by_kind": {kind: counts[kind] for kind in _KINDS},
            **{key: counts[key] for key in (*_FAILURES.values(), "ping_pongs")},
            "mean_stay_s": counts["stay_ns"] / counts["stays"] / SECOND_NS if counts["stays"] else None,
            "time_share": {network: counts[network] / total_ns if total_ns else None for network in ("tn", "ntn")},
        }

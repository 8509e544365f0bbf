"""Reading one terminal's service from a run: rate and delay from its table, outages and peers from the log."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import warn
from sagemu.live.timeline import State, Timeline
from sagemu.results.export.selection import Request, Selection
from sagemu.results.export.spells import missing_for, outages, stays
from sagemu.results.export.trace import Trace
from sagemu.results.run import Run

Changes = list[tuple[int, str | None]]
"""Names in order, each with the time on the live clock from which it holds."""
_NEVER_NS = 2**63


class Service(NamedTuple):
    node: str
    link: str
    start_s: float
    """The time in the run at which the live clock starts."""
    timeline: Timeline

    @property
    def name(self) -> str:
        return f"{self.node} on {self.link}"


def read_service(run: Run, request: Request, loop: bool) -> Service:
    selection = Selection(run, request)
    trace = Trace(selection)
    own = Selection(run, replace(request, nodes=[trace.node], links=[trace.connection]))
    states = list(_states(trace, _outages(own), _peers(own)))
    service = Service(trace.node, trace.connection, selection.start_ns / SECOND_NS, Timeline(states, loop))
    if all(state.outage for state in states):
        warn(f"{service.name} is down all this time, so nothing will pass.")
    elif any(math.isinf(state.rate_mbps) and not state.outage for state in states):
        warn(
            f"{service.name} has no rate, for lack of bandwidth_mhz or of noise, so only delay and outages apply. "
            "Give one with --rate-mbps."
        )
    trace.warn_of_bare_delay()
    traffic = (own.source.tables["links"][link].get("traffic", {}).get("model") for link in own.radio_links)
    if request.rate_mbps is None and set(traffic) - {None, "full_buffer"}:
        warn(
            f"{service.name} carried only what its traffic model offered, and that is the rate here too. For the "
            'capacity, run again with traffic = "full_buffer", or give --rate-mbps.'
        )
    return service


def _states(trace: Trace, causes: Changes, peers: Changes) -> Iterator[State]:
    """The trace's stretches, cut also where the log changes the peer. Where it has none, that of the period stands."""
    for stretch in trace.stretches():
        carriage, now_ns = stretch.carriage, stretch.start_ns
        outage = None if stretch.up else _at(causes, now_ns)[0]
        while now_ns < stretch.end_ns:
            peer, until_ns = _at(peers, now_ns)
            now_ns = min(until_ns, stretch.end_ns)
            yield State(now_ns / SECOND_NS, carriage.rate_mbps, carriage.delay_ms, peer or carriage.peer, outage)


def _at(changes: Changes, t_ns: int) -> tuple[str | None, int]:
    """The name that holds at a time, and when the next one comes."""
    index = bisect_right(changes, t_ns, key=lambda change: change[0])
    return changes[index - 1][1] if index else None, changes[index][0] if index < len(changes) else _NEVER_NS


def _outages(selection: Selection) -> Changes:
    spells = outages(selection, selection.links, selection.nodes)
    return [(each["start_ns"] - selection.start_ns, each["cause"]) for part in spells for each in part.to_pylist()]


def _peers(selection: Selection) -> Changes:
    """A terminal with several links at once has several."""
    if missing_for("stays", selection):
        return []
    edges = sorted(
        (stay[edge] - selection.start_ns, edge == "start_ns", stay["link"], stay["peer"])
        for part in stays(selection)
        for stay in part.to_pylist()
        for edge in ("start_ns", "end_ns")
    )
    held: dict[str, str] = {}
    changes: Changes = []
    for t_ns, begins, link, peer in edges:
        if begins:
            held[link] = peer
        else:
            del held[link]
        changes.append((t_ns, " and ".join(sorted(set(held.values()))) or None))
    return changes

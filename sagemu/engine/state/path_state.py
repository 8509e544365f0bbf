"""The states of handovers and paths, made from those of their parts."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.engine.events import NOBODY, Signal
from sagemu.engine.state.link_state import At, ConnectionState, LinkState, Route, rounded_mbps
from sagemu.engine.state.stays import Stays
from sagemu.engine.state.unserved import Unserved


def _throughputs_mbps(parts: Sequence[ConnectionState], in_use: Callable[[int], Bools | bool]) -> list[Floats]:
    """Of each part: NaN where one without a bandwidth is up and in use. Empty if none has a bandwidth."""
    known = [part.throughput_mbps for part in parts]
    if all(mbps is None for mbps in known):
        return []
    return [
        np.where((part.down == 0) & in_use(index), np.float32(np.nan), np.float32(0)) if mbps is None else mbps
        for index, (part, mbps) in enumerate(zip(parts, known, strict=True))
    ]


def _all_changes(parts: Sequence[ConnectionState]) -> tuple[Ints, Ints]:
    t_ns, rows = zip(*(part.changes_within_slots() for part in parts), strict=True)
    return np.concatenate(t_ns), np.concatenate(rows)


class ChoiceState(ConnectionState):
    """In each slot, the part that each row has picked; a row that has picked none (−1) is down.

    A handover gives `stays` and `unserved`, and `picked` is then by stay; otherwise it broadcasts to [slot, row].
    """

    def __init__(
        self,
        parts: Sequence[ConnectionState],
        picked: Ints,
        stays: Stays | None = None,
        unserved: Unserved | None = None,
    ) -> None:
        self.parts, self.block, shape = parts, parts[0].block, parts[0].down.shape
        self._stays, self._picked_by_stay, self._unserved = stays, picked, unserved
        self.picked = np.broadcast_to(stays.spread(picked)[:, : shape[1]] if stays else picked, shape)
        self.down = (self.picked == NOBODY).view(np.uint8)
        for index, part in enumerate(parts):
            self.down += part.down * (self.picked == index)

    def with_parts(self, parts: Sequence[ConnectionState]) -> "ChoiceState":
        """The same choices among others."""
        return ChoiceState(parts, self._picked_by_stay, self._stays, self._unserved)

    @cached_property
    def throughput_mbps(self) -> Floats | None:
        if not (parts_mbps := _throughputs_mbps(self.parts, lambda index: self.picked == index)):
            return None
        if not self._stays:  # under a handover, a link that is not in use carries nothing anyway
            parts_mbps = [np.where(self.picked == index, mbps, 0) for index, mbps in enumerate(parts_mbps)]
        return sum(parts_mbps[1:], parts_mbps[0])

    def changes_within_slots(self) -> tuple[Ints, Ints]:
        return self._stays.changes_within_slots(self.down.shape[1]) if self._stays else _all_changes(self.parts)

    def _picked_at(self, at: At) -> Ints:
        return self._picked_by_stay[self._stays.at(*at)] if self._stays else self.picked[at.slots, at.rows]

    def _by_part(self, picked: Ints) -> Iterator[tuple[ConnectionState, Ints]]:
        for index, part in enumerate(self.parts):
            if len(which := np.flatnonzero(picked == index)):
                yield part, which

    def down_at(self, at: At) -> Ints:
        down = np.ones(len(at.rows), np.uint8)
        for part, which in self._by_part(self._picked_at(at)):
            down[which] = part.down_at(at.take(which))
        return down

    def signal(self, at: At) -> Signal:
        signal, picked = Signal.unknown(len(at.rows)), self._picked_at(at)
        for part, which in self._by_part(picked):
            signal.put(which, part.signal(at.take(which)))
        if self._stays and self._unserved and len(which := np.flatnonzero(picked == NOBODY)):
            at = at.take(which)
            cause = _nearest_to_working(self.parts, at).cause
            signal.cause[which] = self._unserved.cause(at, self._stays.at(*at), cause)
        return signal

    def route(self, at: At) -> Route:
        route = Route.unknown(len(at.rows))
        for part, which in self._by_part(self._picked_at(at)):
            route.put(which, part.route(at.take(which)))
        return route


class AnyState(ConnectionState):
    """Up when any part is. It has the throughput of the fastest part, and the route of the nearest that is up."""

    def __init__(self, parts: Sequence[ConnectionState]) -> None:
        self.parts, self.block, self.down = parts, parts[0].block, np.minimum.reduce([part.down for part in parts])

    @cached_property
    def throughput_mbps(self) -> Floats | None:
        return np.maximum.reduce(parts_mbps) if (parts_mbps := _throughputs_mbps(self.parts, lambda _: True)) else None

    def changes_within_slots(self) -> tuple[Ints, Ints]:
        return _all_changes(self.parts)

    def down_at(self, at: At) -> Ints:
        return np.asarray(np.minimum.reduce([part.down_at(at) for part in self.parts]))

    def signal(self, at: At) -> Signal:
        return _nearest_to_working(self.parts, at)

    def route(self, at: At) -> Route:
        routes = [part.route(at) for part in self.parts]
        delays_ms = [np.nan_to_num(route.delay_ms, nan=2e9) for route in routes]
        best = np.argmin([ms + 1e9 * (part.down_at(at) > 0) for ms, part in zip(delays_ms, self.parts, strict=True)], 0)
        return Route(*(np.array(columns)[best, np.arange(len(best))] for columns in zip(*routes, strict=True)))


class SeriesState(ConnectionState):
    """A link, and then the state of whichever peer serves on it.

    A relay's terminals share what it gets equally. A hop without a bandwidth is taken not to limit the throughput.
    """

    def __init__(self, hop: LinkState, onward: ConnectionState, row_of_node: Callable[[Ints], Ints]) -> None:
        """`row_of_node` gives the rows of the hop's peers in the onward state."""
        self._hop, self._onward, self.block = hop, onward, hop.block
        self._row_of_cell = row_of_node(hop.budget.cells.node)
        carried, self.down = At(*np.nonzero(hop.down == 0)), hop.down.copy()
        self.down[carried[:2]] = onward.down[self._onward_at(carried)[:2]]

    def _onward_at(self, at: At) -> At:
        return At(at.slots, self._row_of_cell[self._hop.cells(at)], at.t_ns)

    @cached_property
    def throughput_mbps(self) -> Floats | None:
        if not (parts_mbps := _throughputs_mbps([self._hop, self._onward], lambda _: True)):
            return None
        carried = At(*np.nonzero((self._hop.down == 0) | (parts_mbps[0] > 0)))  # a break may end within its slot
        own_mbps, relayed = parts_mbps[0][carried[:2]], self._onward_at(carried)
        relay = relayed.slots * self._onward.down.shape[1] + np.maximum(relayed.rows, 0)
        sharing = np.maximum(np.bincount(relay, own_mbps != 0)[relay], 1)
        got_mbps = np.zeros_like(parts_mbps[0])
        got_mbps[carried[:2]] = np.fmin(own_mbps, rounded_mbps(parts_mbps[1].take(relay) / sharing))
        return got_mbps

    def changes_within_slots(self) -> tuple[Ints, Ints]:
        """The hop's own, and each relay's for the terminals that it serves."""
        parts, width = [self._hop.changes_within_slots()], self.down.shape[1]
        for t_ns, relay in zip(*(each.tolist() for each in self._onward.changes_within_slots()), strict=True):
            slot = (t_ns - self.block.start_ns) // self.block.clock.slot_ns
            cells = self._hop.cells(At(np.full(width, slot), np.arange(width), np.full(width, t_ns)))
            rows = np.flatnonzero(np.append(self._row_of_cell, NOBODY)[cells] == relay)
            parts.append((np.full(len(rows), t_ns), rows))
        return np.concatenate([t_ns for t_ns, _ in parts]), np.concatenate([rows for _, rows in parts])

    def down_at(self, at: At) -> Ints:
        down = self._hop.down_at(at)
        carried = np.flatnonzero(down == 0)
        down[carried] = self._onward.down_at(self._onward_at(at.take(carried)))
        return down

    def signal(self, at: At) -> Signal:
        signal = self._hop.signal(at)
        later = np.flatnonzero((signal.cause == 0) & (self.down_at(at) > 0))
        signal.put(later, self._onward.signal(self._onward_at(at.take(later))))
        return signal

    def route(self, at: At) -> Route:
        route = self._hop.route(at)
        seen = np.flatnonzero(route.peer >= 0)
        seen = seen[self._row_of_cell[self._hop.cells(at.take(seen))] >= 0]
        onward = self._onward.route(self._onward_at(at.take(seen)))
        route.gateway[seen] = np.where(onward.gateway >= 0, onward.gateway, onward.peer)
        route.delay_ms[seen] += onward.delay_ms
        return route


def _nearest_to_working(parts: Sequence[ConnectionState], at: At) -> Signal:
    signal = parts[0].signal(at)
    for part in parts[1:]:
        other = part.signal(at)
        better: Bools = (signal.cause > 0) & ((other.cause == 0) | (other.cause > signal.cause))
        signal.put(better, other, better)
    return signal

"""The slot-by-slot state of a link through one block, for each observed terminal. `path_state.py` combines these."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import LIGHT_MPS, Bools, Floats, Ints
from sagemu.engine.clock import Block
from sagemu.engine.events import NOBODY, Cause, Signal
from sagemu.engine.handover.admission import Status
from sagemu.engine.slot.scheduler import LOAD_UNIT
from sagemu.engine.slot.slot_kernel import STEPS_IN_MBPS
from sagemu.engine.slot.slots import Slots
from sagemu.engine.state.stays import Stays

NO_CHANGES = np.empty(0, np.int64), np.empty(0, np.int64)


class At(NamedTuple):
    """Some rows, each as a slot starts, or at a time within it."""

    slots: Ints
    rows: Ints
    t_ns: Ints | None = None

    def take(self, which: Ints | Bools) -> "At":
        return At(self.slots[which], self.rows[which], None if self.t_ns is None else self.t_ns[which])


class Route(NamedTuple):
    """Where some terminals' data goes. Nodes are −1 and delays NaN where there is none."""

    peer: Ints
    gateway: Ints
    delay_ms: Floats

    @classmethod
    def unknown(cls, count: int) -> "Route":
        return cls(np.full(count, NOBODY, np.int32), np.full(count, NOBODY, np.int32), np.full(count, np.nan))

    def put(self, where: Ints, other: "Route") -> None:
        for own, others in zip(self, other, strict=True):
            own[where] = others


class Flips(NamedTuple):
    """The times within slots at which a state goes up or down, row by row and in time order."""

    at: At
    down: Ints
    """The cause after each, or 0."""
    rest_ns: Ints
    """Of its slot."""


class ConnectionState(ABC):
    """Of a link, a handover or a path."""

    block: Block
    down: Ints
    """As each slot starts, [slot, row]; 0 when up."""

    @property
    @abstractmethod
    def throughput_mbps(self) -> Floats | None:
        """What each terminal got, [slot, row]; NaN on a link without a bandwidth, or None if all are such."""

    @abstractmethod
    def down_at(self, at: At) -> Ints: ...

    @abstractmethod
    def signal(self, at: At) -> Signal:
        """The signal and the cause, from the link that explains each."""

    @abstractmethod
    def route(self, at: At) -> Route: ...

    @abstractmethod
    def changes_within_slots(self) -> tuple[Ints, Ints]:
        """The times and rows at which a break begins or ends between the starts of two slots."""

    @cached_property
    def flips(self) -> Flips:
        t_ns, rows = self.changes_within_slots()
        if not len(rows):
            return Flips(At(rows, rows, t_ns), np.empty(0, np.uint8), t_ns)
        order = np.lexsort((t_ns, rows))
        t_ns, rows = t_ns[order], rows[order]
        slots, into_ns = np.divmod(t_ns - self.block.start_ns, self.block.clock.slot_ns)
        down = self.down_at(at := At(slots, rows, t_ns))
        same_slot = np.append(False, (rows[1:] == rows[:-1]) & (slots[1:] == slots[:-1]))
        flips = (down > 0) != (np.where(same_slot, np.roll(down, 1), self.down[slots, rows]) > 0)
        return Flips(at.take(flips), down[flips], self.block.clock.slot_ns - into_ns[flips])


class Governed(NamedTuple):
    """What a handover does to one of its links."""

    stays: Stays
    imposed: Ints
    """The cause of each stay's break, or 0."""
    partly_served: tuple[Ints, Ints, Floats]
    """Slots, rows, and the share of each that is outside a break."""


class LinkState(ConnectionState):
    """Where a handover is not using a link, the link is judged on the cell that would serve without one."""

    def __init__(self, slots: Slots, governed: Governed | None = None) -> None:
        self.slots, self.budget, self.block, self._governed = slots, slots.budget, slots.block, governed
        self._observed = observed = self.budget.wiring.observed
        self.verdicts, self.queues = slots.run(self.budget.best[:, :observed] if governed else None)
        self.sinr = self.verdicts.sinr
        self.down = self._unbroken = self.verdicts.cause
        if governed and governed.imposed.any():
            imposed = governed.stays.spread(governed.imposed)[:, :observed]
            self.down = self.down * (imposed == 0) + imposed
        self._refused = slots.assignment.status[:, :observed] == Status.REFUSED
        if self._refused.any():
            in_use = True if self.chosen is None else self.chosen >= 0
            refused = self._refused[np.minimum(self._steps_of_slots, len(self._refused) - 1)] & in_use
            self.down = np.where(refused & (self.down != Cause.HANDOVER), np.uint8(Cause.CONGESTION), self.down)

    @property
    def _steps_of_slots(self) -> Ints:
        return np.arange(self.block.slot_count) // self.block.clock.slots_in_step

    @property
    def offered_down(self) -> Ints:
        """The cause on the best cell, with no handover and no admission, [slot, row]."""
        return self.verdicts.rival_cause if self._governed else self._unbroken

    @cached_property
    def chosen(self) -> Ints | None:
        """A handover's cell as each slot starts, or −1, [slot, row]."""
        if not self._governed:
            return None
        chosen = self._governed.stays.spread(self.slots.assignment.cell)[:, : self._observed]
        return np.broadcast_to(chosen, self.down.shape)

    @cached_property
    def throughput_mbps(self) -> Floats | None:
        if not self.budget.wiring.link.bandwidth_mhz:
            return None
        got_mbps = self.verdicts.throughput_mbps
        if self._governed:
            slots, rows, share = self._governed.partly_served
            got_mbps[slots, rows] = rounded_mbps(got_mbps[slots, rows] * share)
        return got_mbps

    def cell_load(self, slots: Ints, cells: Ints) -> Floats:
        """The share of some scheduled cells' carriers that is in use, as a mean over each slot's step."""
        steps = slots // self.block.clock.slots_in_step
        whole = self.block.slots_by_step[steps] * self.budget.paths.carriers * LOAD_UNIT
        return np.asarray(self.verdicts.busy[steps, cells] / whole)

    def in_use(self, at: At) -> Bools:
        return self._chosen_at(at) >= 0 if self._governed else np.ones(len(at.rows), bool)

    def _chosen_at(self, at: At) -> Ints:
        assert self._governed
        return self.slots.assignment.cell.take(self._governed.stays.at(*at))

    def cells(self, at: At) -> Ints:
        """On which the link is judged."""
        best = self.budget.best
        cells = best[0].take(at.rows) if len(best) == 1 else best.take(self.steps(at.slots) * best.shape[1] + at.rows)
        return np.where((chosen := self._chosen_at(at)) >= 0, chosen, cells) if self._governed else cells

    def steps(self, slots: Ints) -> Ints:
        """The budget's step for each slot."""
        return slots // self.block.clock.slots_in_step if len(self.budget.best) > 1 else np.zeros(len(slots), np.int64)

    def changes_within_slots(self) -> tuple[Ints, Ints]:
        return self._governed.stays.changes_within_slots(self._observed) if self._governed else NO_CHANGES

    def down_at(self, at: At) -> Ints:
        place = at.slots * self._observed + at.rows
        if at.t_ns is None or not self._governed:
            return self.down.take(place)
        steps = np.minimum(at.slots // self.block.clock.slots_in_step, len(self._refused) - 1)
        imposed, refused = self._governed.imposed[self._governed.stays.at(*at)], self._refused[steps, at.rows]
        own = np.where(refused & self.in_use(at), np.uint8(Cause.CONGESTION), self._unbroken.take(place))
        return np.where(imposed > 0, imposed, own)

    def signal(self, at: At) -> Signal:
        budget, rows, place = self.budget, at.rows, at.slots * self._observed + at.rows
        steps, cells, cause = self.steps(at.slots), self.cells(at), self.down_at(at)
        if self._governed or self.down is not self._unbroken:  # what would be down for good is not down for a break
            own = self._unbroken.take(place)
            np.copyto(cause, own, where=(own > 0) & (own < Cause.RADIO_LINK_FAILURE) & (cause != Cause.OUT_OF_VIEW))
        if len(lost := np.flatnonzero(cause == Cause.OUT_OF_VIEW)):
            cause[lost] = budget.absence[steps[lost], rows[lost]]
            held = lost[(cells[lost] >= 0) & (cause[lost] != Cause.NODE_DOWN)]
            cause[held] = np.where(budget.cell_alive[cells[held]], Cause.OUT_OF_VIEW, Cause.PEER_DOWN)
        return budget.signal(steps, rows, cells, cause, self.sinr.take(place))

    def route(self, at: At) -> Route:
        signal = self.budget.signal(self.steps(at.slots), at.rows, self.cells(at), np.zeros(len(at.rows), np.uint8))
        delay_ms = signal.range_km.astype(float) * (1e6 / LIGHT_MPS) + self.budget.wiring.link.extra_delay_ms
        return Route(signal.peer, np.full(len(delay_ms), NOBODY, np.int32), delay_ms)


def rounded_mbps(mbps: Floats) -> Floats:
    """As the slot kernel rounds it."""
    return np.asarray(np.rint(mbps * STEPS_IN_MBPS) / STEPS_IN_MBPS, np.float32)

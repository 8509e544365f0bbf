"""The run's time grid, and the order of what happens at one instant.

A slot holds one draw of fading. A step holds positions and path loss for some slots. A block is the steps that are
evaluated together, and a tick the blocks for which one set of satellites is awake. Only the block may vary without
changing the result.
"""

import bisect
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import simpy
from simpy.events import EventPriority

from sagemu.core.arrays import Floats, Ints
from sagemu.core.duration import SECOND_NS

Process = Generator[simpy.Event, Any, None]
_TICK_NS = 30 * SECOND_NS
_LEAST_STEPS_IN_TICK = 8


class Turn(IntEnum):
    """Who goes first at one instant. Handovers that share a turn go in the scenario's order."""

    CLOSE = 1000
    OUTAGE = 2000
    WAKE = 3000
    MOVE = 4000
    OPEN = 5000
    RECORD = 6000
    PROCEDURE = 7000
    MEASURE = 8000


class Alarm(simpy.Event):
    """An event at a given time and turn."""

    def __init__(self, env: simpy.Environment, at_ns: int, turn: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(turn), at_ns - env.now)


@dataclass(frozen=True)
class Clock:
    start_ns: int
    """In UTC. All other times count from it."""
    duration_ns: int
    slot_ns: int
    step_ns: int

    @property
    def slots_in_step(self) -> int:
        return self.step_ns // self.slot_ns

    @property
    def tick_ns(self) -> int:
        return self.step_ns * max(_TICK_NS // self.step_ns, _LEAST_STEPS_IN_TICK)

    def next_step_ns(self, t_ns: int) -> int:
        """The first start of a step at or after a time."""
        return -(-t_ns // self.step_ns) * self.step_ns


@dataclass(frozen=True)
class Block:
    """Whole steps from `start_ns`; only the run's last may be cut short."""

    clock: Clock
    start_ns: int
    end_ns: int

    @cached_property
    def steps(self) -> Ints:
        return np.arange(self.start_ns // self.clock.step_ns, -(-self.end_ns // self.clock.step_ns))

    @cached_property
    def t_s(self) -> Floats:
        return self.steps * self.clock.step_ns / SECOND_NS

    @property
    def first_slot(self) -> int:
        return self.start_ns // self.clock.slot_ns

    @property
    def slot_count(self) -> int:
        return int(self.slot_from(self.end_ns))

    @property
    def cut_ns(self) -> int:
        """How much of the last slot lies beyond the run's end."""
        return -self.end_ns % self.clock.slot_ns

    def lengths_ns(self, slots: Ints) -> Ints:
        return np.asarray(self.clock.slot_ns - self.cut_ns * (slots == self.slot_count - 1))

    @cached_property
    def slots_by_step(self) -> Floats:
        """How many slots each step has. The run's last may have fewer than the others, and a part of one."""
        edges_ns = np.append(self.steps * self.clock.step_ns, self.end_ns)
        return np.diff(edges_ns) / self.clock.slot_ns

    def slot_from(self, t_ns: Any) -> Any:
        """The first of the block's slots that starts at or after a time."""
        return -((self.start_ns - t_ns) // self.clock.slot_ns)


@dataclass(frozen=True)
class Timetable:
    """The blocks of a run."""

    clock: Clock
    block_ns: int
    end_ns: int
    breaks_ns: list[int]
    """Sorted times at which nodes fail or return."""
    has_ticks: bool
    renewals: Sequence[Callable[[int], int | None]] = ()
    """Each gives the next time at which a link's lists of cells are renewed, if ever."""

    def __iter__(self) -> Iterator[Block]:
        start_ns = 0
        while start_ns < self.end_ns:
            limit_ns = min([self.end_ns, *self.breaks_ns[bisect.bisect(self.breaks_ns, start_ns) :][:1]])
            if self.has_ticks:
                limit_ns = min(limit_ns, (start_ns // self.clock.tick_ns + 1) * self.clock.tick_ns)
            limit_ns = min([limit_ns, *filter(None, (renewal(start_ns) for renewal in self.renewals))])
            block = Block(self.clock, start_ns, min(limit_ns, start_ns + self.block_ns))
            yield block
            start_ns = block.end_ns

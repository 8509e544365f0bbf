"""Radio link monitoring and the other timers of a handover, for all terminals at once.

Every measurement gives one indication (TS 38.133, clause 8.1): out of sync if the serving cell's level, averaged over
one window, is under Qout, and in sync if, averaged over another, it is over Qin. N310 of the first in a row start T310,
N311 of the second stop it, and if it runs out the link fails. Levels are averaged as powers (TR 36.839), over as
much of a window as the terminal has spent in the cell.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.jit import inlined, kernel, single_exp2
from sagemu.scenario.service import Handover


class Due(IntEnum):
    """What a measurement calls for."""

    ATTACH = 1
    HANDOVER = 2
    FAILURE = 3


_ATTACH, _HANDOVER, _FAILURE = (int(due) for due in Due)


class Counts(NamedTuple):
    """A handover's settings, in measurements."""

    to_trigger: int
    t310: int
    n310: int
    n311: int
    out_window: int
    in_window: int

    @classmethod
    def of(cls, table: Handover, period_ns: int) -> "Counts":
        windows = (max(1, -(-window.ns // period_ns)) for window in (table.q_out_window, table.q_in_window))
        to_trigger, t310 = table.policy.time_to_trigger.ns // period_ns + 1, -(-table.t310.ns // period_ns) + 1
        return cls(to_trigger, t310, table.n310, table.n311, *windows)


class Timers(NamedTuple):
    """Each terminal's state, counted in measurements."""

    column: Ints
    """Of the serving cell; −1 for none, and −2 for one that is no longer a candidate."""
    peer_alive: Bools
    busy: Bools
    """Whether a procedure is under way."""
    measured_for: Ints
    """In this cell."""
    recent_db: Floats
    """The serving cell's last levels, [row, measurement modulo the longer window]."""
    indications: Ints
    """How many in a row were out of sync or, while T310 runs, in sync."""
    t310_for: Ints
    """How long T310 has run, its first measurement included."""
    avoid_until_ns: Ints
    """[row, link]"""
    held_for: Ints
    """How long each candidate has met the rule without a break, [row, column]."""

    @classmethod
    def idle(cls, rows: int, links: int, counts: Counts) -> "Timers":
        return cls(
            column=np.full(rows, -1),
            peer_alive=np.ones(rows, bool),
            busy=np.zeros(rows, bool),
            measured_for=np.zeros(rows, np.int64),
            recent_db=np.zeros((rows, max(counts.out_window, counts.in_window)), np.float32),
            indications=np.zeros(rows, np.int64),
            t310_for=np.zeros(rows, np.int64),
            avoid_until_ns=np.zeros((rows, links), np.int64),
            held_for=np.zeros((rows, 0), np.int32),
        )

    def restart(self, row: int, column: int, peer_alive: bool) -> None:
        """In a new cell, or in none."""
        self.column[row], self.peer_alive[row], self.busy[row] = column, peer_alive, False
        self.measured_for[row] = self.indications[row] = self.t310_for[row] = self.held_for[row] = 0

    def reaches(self, row: int, window: int, present_db: float, level_db: float) -> bool:
        """Whether the mean over a window reaches a level, with the present moment as its last measurement."""
        seen, recent_db = self.measured_for.item(row), self.recent_db[row].tolist()
        if min(present_db, *recent_db) >= level_db:
            return True
        levels_db = [
            present_db,
            *(recent_db[(seen - back) % len(recent_db)] for back in range(1, min(window, seen + 1))),
        ]
        return bool(sum(10 ** (min(each_db - level_db, 300) / 10) for each_db in levels_db) >= len(levels_db))


class Thresholds(NamedTuple):
    """By column."""

    out_db: Floats
    in_db: Floats
    """Qout and Qin, as margins."""
    target_db: Floats
    """What the target of a handover must reach."""
    link: Ints


@inlined
def _mean_over(timers: Timers, row: int, window: int, level_db: float) -> float:
    """The mean of a row's last measurements over a level, as a plain ratio."""
    count, place, total = (
        min(window, timers.measured_for[row]),
        timers.measured_for[row] % timers.recent_db.shape[1],
        0.0,
    )
    for _ in range(count):
        place = (place or timers.recent_db.shape[1]) - 1
        total += single_exp2(np.float32(timers.recent_db[row, place] - level_db) * np.float32(math.log2(10) / 10))
    return float(total / count)


@inlined
def _link_fails(timers: Timers, counts: Counts, row: int, level_db: float, out_db: float, in_db: float) -> bool:
    timers.recent_db[row, timers.measured_for[row] % timers.recent_db.shape[1]] = level_db
    timers.measured_for[row] += 1
    out_of_sync = _mean_over(timers, row, counts.out_window, out_db) < 1
    if not (out_of_sync or timers.t310_for[row] or timers.indications[row]):
        return False
    in_sync = _mean_over(timers, row, counts.in_window, in_db) > 1
    if timers.t310_for[row]:
        timers.indications[row] = (
            timers.indications[row] + 1 if in_sync else 0 if out_of_sync else timers.indications[row]
        )
        timers.t310_for[row] += 1
        if timers.indications[row] >= counts.n311:
            timers.t310_for[row] = timers.indications[row] = 0
    else:
        timers.indications[row] = (
            timers.indications[row] + 1 if out_of_sync else 0 if in_sync else timers.indications[row]
        )
        if timers.indications[row] >= counts.n310:
            timers.t310_for[row], timers.indications[row] = 1, 0
    return bool(timers.t310_for[row] >= counts.t310)


@kernel
def scan(
    timers: Timers,
    counts: Counts,
    thresholds: Thresholds,
    t_ns: Ints,
    margin_db: Floats,
    entering: Bools,
    rank: Floats,
    due: Ints,
) -> tuple[int, int]:
    """Run the timers up to and including the first instant that calls for anything.

    Returns that instant (or the last) and the number of rows (row, `Due`, column) written to `due`. A terminal knows
    at once that a peer has gone out of view, but that one has failed only by T310. It takes a link that it avoids
    only for want of another, and then only if it has no cell or T310 is running.
    """
    held_for, (out_db, in_db, target_db, link), to_trigger = timers.held_for, thresholds, counts.to_trigger
    for instant in range(len(margin_db)):
        found = 0
        for row in range(len(timers.column)):
            if timers.busy[row]:
                continue
            column, ready = timers.column[row], 0
            if column != -1:
                level_db = margin_db[instant, row, column] if column >= 0 else -np.inf
                gone = column < 0 or (level_db == -np.inf and timers.peer_alive[row])
                if gone or _link_fails(timers, counts, row, level_db, out_db[column], in_db[column]):
                    due[found, 0], due[found, 1], due[found, 2] = row, _FAILURE, column
                    found += 1
                    continue
                for other in range(len(in_db)):
                    meets = entering[instant, row, other] & (margin_db[instant, row, other] >= target_db[other])
                    held_for[row, other] = count = (held_for[row, other] + 1) * (meets & (other != column))
                    ready |= count >= to_trigger
                if not ready:
                    continue
            target, target_avoided = -1, True
            for other in range(len(in_db)):
                if held_for[row, other] >= to_trigger if ready else margin_db[instant, row, other] >= in_db[other]:
                    avoided = t_ns[instant] < timers.avoid_until_ns[row, link[other]]
                    if avoided and ready and not timers.t310_for[row] and link[other] != link[column]:
                        continue
                    better = target < 0 or rank[instant, row, other] > rank[instant, row, target]
                    if (better and avoided == target_avoided) or (target_avoided and not avoided):
                        target, target_avoided = other, avoided
            if target >= 0:
                due[found, 0], due[found, 1], due[found, 2] = row, _HANDOVER if ready else _ATTACH, target
                found += 1
        if found:
            return instant, found
    return len(margin_db) - 1, 0

"""One terminal's service between two decisions, slot by slot.

The recorder judges a block's slots once the block has closed, and an agent cannot wait that long for its reward. So the
same kernel runs here too, a few slots at a time. Draws are keyed, so both find the same.
"""

from dataclasses import dataclass

import numpy as np

from sagemu.core.arrays import Ints
from sagemu.core.duration import SECOND_NS
from sagemu.engine.events import EVENT, NOBODY, Cause
from sagemu.engine.handover.admission import Status, needs_admission
from sagemu.engine.slot.scheduler import Queues
from sagemu.engine.slot.slots import Assignment, Slots, Work
from sagemu.engine.state.serving import Serving

_START, _FAILURE, _LINK_FAILURE = (EVENT[name] for name in ("handover_start", "handover_failure", "radio_link_failure"))


@dataclass
class Tally:
    served_ns: int = 0
    delivered_mbit: float = 0.0
    handover_starts: int = 0
    handover_failures: int = 0
    radio_link_failures: int = 0


class BlockService:
    """Follows a block's record as it is written. A stay is numbered by its cell's place and whether it is connected."""

    def __init__(self, record: Serving, row: int, before: "BlockService | None") -> None:
        self.record, self._row, self._block = record, row, record.block
        budgets, rows = record.candidates.budgets, len(record.cells)
        self._has_admission = any(needs_admission(budget.wiring.link) for budget in budgets)
        self._status = np.tile(record.status, (len(self._block.steps) if self._has_admission else 1, 1))
        self._stays: list[Ints] = []
        self._works: list[Work] = []
        for link, budget in enumerate(budgets):
            cells = record.candidates.cells(link, record.cells)
            lost = (budget.cells.columns(np.arange(rows), cells) < 0) | (record.breaks == Cause.RADIO_LINK_FAILURE)
            first = np.where(lost, 0, 2 * (cells + 1) + (record.breaks == 0)).astype(np.int32)
            self._stays.append(stays := np.tile(first, (self._block.slot_count, 1)))
            cell_of_stay = np.repeat(np.arange(NOBODY, len(budget.cells), dtype=np.int32), 2)
            connected = np.tile([False, True], len(budget.cells) + 1)
            queues = before._works[link].queues if before else Queues.empty(rows)
            assignment = Assignment(stays, cell_of_stay, connected, self._status)
            self._works.append(Slots(budget, self._block, assignment, queues).begin())
        self._link = next((link for link, stays in enumerate(self._stays) if stays[0, row] % 2), NOBODY)
        """The one on which the terminal is connected."""
        self._reached_ns = self._block.start_ns
        self._changes = self._statuses = self._notes = 0

    def add_until(self, t_ns: int, tally: Tally) -> None:
        """Count from where the last call ended."""
        spells = self._follow_changes(t_ns)
        for at_ns, status in self.record.statuses[self._statuses :]:
            self._status[(at_ns - self._block.start_ns) // self._block.clock.step_ns :] = status
        self._statuses = len(self.record.statuses)
        for work in self._works:
            work.advance(self._block.slot_from(t_ns))
        for link, start_ns, end_ns in spells:
            if link != NOBODY and end_ns > start_ns:
                self._add_spell(link, start_ns - self._block.start_ns, end_ns - self._block.start_ns, tally)
        for note in self.record.notes[self._notes :]:
            if note.row == self._row:
                tally.handover_starts += note.event == _START
                tally.handover_failures += note.event == _FAILURE and note.cause != Cause.CONGESTION.value
                tally.radio_link_failures += note.event == _LINK_FAILURE
        self._notes, self._reached_ns = len(self.record.notes), t_ns

    def _follow_changes(self, t_ns: int) -> list[tuple[int, int, int]]:
        """Give slots to the new stays. Returns the terminal's spells: a link or −1, a start and an end."""
        block, exact, spells, since_ns = self._block, self.record.table.breaks == "exact", [], self._reached_ns
        for at_ns, row, code, broken_by, first_slot in self.record.changes[self._changes :]:
            link, cell, column = self.record.candidates.find(row, code) if code >= 0 else (NOBODY,) * 3
            held = column >= 0 and broken_by != Cause.RADIO_LINK_FAILURE
            for each, stays in enumerate(self._stays):
                stays[first_slot:, row] = 2 * (cell + 1) + (not broken_by) if held and each == link else 0
            if row == self._row:
                end_ns = at_ns if exact else min(block.start_ns + first_slot * block.clock.slot_ns, t_ns)
                spells.append((self._link, since_ns, end_ns))
                self._link, since_ns = link if held and not broken_by else NOBODY, end_ns
        self._changes = len(self.record.changes)
        return [*spells, (self._link, since_ns, t_ns)]

    def _add_spell(self, link: int, start_ns: int, end_ns: int, tally: Tally) -> None:
        """Times count from the block's start."""
        clock, verdicts = self._block.clock, self._works[link].verdicts
        first, last = start_ns // clock.slot_ns, -(-end_ns // clock.slot_ns)
        within_ns = np.full(last - first, clock.slot_ns)
        within_ns[0] -= start_ns - first * clock.slot_ns
        within_ns[-1] -= last * clock.slot_ns - end_ns
        if len(verdicts.throughput_mbps):
            tally.delivered_mbit += float(within_ns @ verdicts.throughput_mbps[first:last, self._row]) / SECOND_NS
        up = verdicts.cause[first:last, self._row] == 0
        if self._has_admission:
            up &= self._status[np.arange(first, last) // clock.slots_in_step, self._row] != Status.REFUSED
        tally.served_ns += int(within_ns @ up)

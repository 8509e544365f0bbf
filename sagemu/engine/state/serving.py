"""What one leg of a handover did in one block, and the states and events that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Ints
from sagemu.engine.budget.cells import MOST_BEAMS
from sagemu.engine.clock import Block
from sagemu.engine.events import NOBODY, Cause, Events, Signal, concatenated
from sagemu.engine.handover.candidates import CODES_IN_LINK, Candidates
from sagemu.engine.slot.scheduler import Queues
from sagemu.engine.slot.slots import Assignment, Slots
from sagemu.engine.state.link_state import Governed, LinkState
from sagemu.engine.state.path_state import ChoiceState
from sagemu.engine.state.stays import Stays
from sagemu.engine.state.unserved import Unserved
from sagemu.scenario.service import Handover


class Change(NamedTuple):
    """Cells are given by their codes, as in `Candidates`."""

    t_ns: int
    row: int
    cell: int
    broken_by: int
    first_slot: int
    """The first of the block's slots that is run with it."""


class Note(NamedTuple):
    """An event of a procedure."""

    t_ns: int
    event: int
    row: int
    cell: int
    previous: int
    cause: int
    heard: int
    """The cell whose signal the event reports."""


def _columns(records: Sequence[Change | Note], kind: type[Change | Note]) -> Ints:
    return np.fromiter(chain.from_iterable(records), np.int64).reshape(-1, len(kind._fields)).T.copy()


@dataclass
class Serving:
    """Each terminal's cell, break and status as the block opened, and every change since."""

    block: Block
    candidates: Candidates
    table: Handover
    cells: Ints
    breaks: Ints
    status: Ints
    never_attached: Bools
    changes: list[Change] = field(default_factory=list)
    statuses: list[tuple[int, Ints]] = field(default_factory=list)
    """Of all rows, from some times on."""
    notes: list[Note] = field(default_factory=list)
    noted_sinr_db: list[float] = field(default_factory=list)
    """For each note, the mean SINR that the terminal measured; NaN where the budget gives it."""
    failure_classes: list[int] = field(default_factory=list)
    sessions: Ints = field(init=False)
    """The sessions begun and refused, [link, 2]."""

    def __post_init__(self) -> None:
        self.sessions = np.zeros((len(self.candidates.budgets), 2), np.int64)
        self._slot_after_change: dict[int, int] = {}

    def change(self, t_ns: int, row: int, cell: int, broken_by: int) -> None:
        """It reaches the slots from the next on. A slot in which an earlier break ends is run as after the break."""
        first_slot = next_slot = self.block.slot_from(t_ns)
        if self.table.breaks == "exact" and cell >= 0 and not broken_by:
            own_slot = (t_ns - self.block.start_ns) // self.block.clock.slot_ns
            first_slot = max(own_slot, self._slot_after_change.get(row, 0))
        self._slot_after_change[row] = next_slot
        self.changes.append(Change(t_ns, row, cell, broken_by, first_slot))

    def states(self, queues: dict[str, Queues]) -> tuple[list[LinkState], ChoiceState]:
        """The state of each link, and of the service over them."""
        budgets, rows = self.candidates.budgets, len(self.cells)
        t_ns, changed_rows, cells, broken_by, first_slots = _columns(self.changes, Change)
        stays = Stays(self.block, rows, t_ns, changed_rows, self.table.breaks == "exact")
        codes, breaks = np.concatenate([self.cells, cells]), np.concatenate([self.breaks, broken_by.astype(np.uint8)])
        row_of_stay, failed = np.concatenate([np.arange(rows), changed_rows]), breaks == Cause.RADIO_LINK_FAILURE
        link_of_stay, status = codes // CODES_IN_LINK, self._status_by_step()
        served = stays.from_slots(first_slots)
        partly = stays.shares_of_slots((breaks == 0) & (codes >= 0), budgets[0].wiring.observed)
        links = []
        for link, budget in enumerate(budgets):
            cell, on_link = self.candidates.cells(link, codes), link_of_stay == link
            gone = budget.cells.columns(row_of_stay, cell) < 0
            imposed = np.where(on_link, np.where(gone & (breaks == 0), Cause.OUT_OF_VIEW, breaks), 0).astype(np.uint8)
            chosen = np.where(failed | gone, NOBODY, cell).astype(np.int32)
            assignment = Assignment(served, chosen, (chosen >= 0) & (breaks == 0), status)
            slots = Slots(budget, self.block, assignment, queues[budget.wiring.name])
            links.append(LinkState(slots, Governed(stays, imposed, partly)))
        picked = np.where(failed, NOBODY, link_of_stay).astype(np.int8)
        never_attached = np.concatenate([self.never_attached, np.zeros(len(cells), bool)])
        return links, ChoiceState(links, picked, stays, Unserved(self.table, links, never_attached))

    def _status_by_step(self) -> Ints:
        if not self.statuses:
            return self.status[None]
        times_ns, statuses = zip(*self.statuses, strict=True)
        latest = np.searchsorted(times_ns, self.block.steps * self.block.clock.step_ns, "right")
        return np.array([self.status, *statuses])[latest]

    def events(self) -> Events:
        if not self.notes:
            return concatenated([])
        budgets, sinr_db = self.candidates.budgets, np.array(self.noted_sinr_db, np.float32)
        t_ns, event, rows, cell, previous, cause, heard = _columns(self.notes, Note)
        signal, steps = Signal.unknown(len(rows)), (t_ns - self.block.start_ns) // self.block.clock.step_ns
        for link, budget in enumerate(budgets):
            at = np.flatnonzero(heard // CODES_IN_LINK == link)
            cells = self.candidates.cells(link, heard[at])
            signal.put(at, budget.signal(steps[at], rows[at], cells, cause[at].astype(np.uint8)))
        np.copyto(signal.sinr_db, sinr_db, where=np.isfinite(sinr_db))
        connection, signal.peer[:], signal.beam[:] = self._named(cell)
        return Events.of(signal, t_ns, event, budgets[0].wiring.nodes[rows], connection, self._named(previous))

    def _named(self, codes: Ints) -> tuple[Ints, Ints, Ints]:
        """The link, node and beam of some cells, as the log has them."""
        wirings, (link, number) = [each.wiring for each in self.candidates.budgets], np.divmod(codes, CODES_IN_LINK)
        has_beams = np.array([*(bool(wiring.link.beams) for wiring in wirings), False])[link]
        connection = np.array([*(wiring.connection for wiring in wirings), NOBODY])[link]
        node = np.where(codes < 0, NOBODY, number // MOST_BEAMS)
        return connection, node, np.where(has_beams, number % MOST_BEAMS, NOBODY)

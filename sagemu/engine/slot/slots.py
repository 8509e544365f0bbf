"""A link's slots through one block: setting up the slot kernel, and reading its results."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Bools, Ints, Keys
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.clock import Block
from sagemu.engine.events import NOBODY, Cause
from sagemu.engine.slot.air import Listeners, Members, Transmissions
from sagemu.engine.slot.interference import Batch, Receivers
from sagemu.engine.slot.scheduler import Grants, Queues, Rule, Settings
from sagemu.engine.slot.slot_kernel import Plan, Progress, Rules, Verdicts, run_slots
from sagemu.radio.access.scheduling import Scheduler, Waiting
from sagemu.radio.propagation.fading import Law

_F = np.float32
_NO_RIVALS = np.empty((0, 0), np.int32)


class Assignment(NamedTuple):
    """Which cell serves each row, as in `slot_kernel.Plan`."""

    stay: Ints
    cell: Ints
    connected: Bools
    status: Ints

    @classmethod
    def to_best(cls, status: Ints) -> "Assignment":
        """Of a link that no handover governs."""
        return cls(np.zeros((1, status.shape[1]), np.int32), np.full(1, NOBODY, np.int32), np.ones(1, bool), status)


class Heard(NamedTuple):
    """One pair in one slot."""

    cause: int
    gain: float
    interference_mw: float
    """All but the noise."""
    sinr: float


def link_keys(budget: Budget) -> tuple[Keys, Keys]:
    """The keys of a link's terminals and of its peers."""
    ends = (2, 1) if budget.wiring.downlink else (1, 2)  # 1 transmits
    nodes = budget.scene.terminals, budget.scene.peers
    terminals, peers = (keyed.subkeys(each.key ^ budget.wiring.key, end) for each, end in zip(nodes, ends, strict=True))
    return terminals, peers


@dataclass(frozen=True)
class Slots:
    """Everything that decides a link's slots in one block. They can be run again, to ask what another cell offered."""

    budget: Budget
    block: Block
    assignment: Assignment
    queues: Queues
    """As the block begins."""

    def run(self, rival: Ints | None = None) -> tuple[Verdicts, Queues]:
        """The verdicts, and the queues as the block ends. `rival` holds a cell for each observed row, [step or 1, row].

        A row with no cell in view gets `OUT_OF_VIEW`, and one that is weak before fading `WEAK_SIGNAL`, whatever lies
        behind that.
        """
        work = Work(self, _NO_RIVALS if rival is None else np.ascontiguousarray(rival, np.int32))
        if self.block.cut_ns and self.budget.wiring.link.scheduled:
            return self._with_last_slot_cut(work), work.queues
        work.advance(self.block.slot_count)
        return work.verdicts, work.queues

    def _with_last_slot_cut(self, work: "Work") -> Verdicts:
        """The last slot adds to the cells' loads only for the share of it that lies within the run."""
        verdicts, beyond_end = work.verdicts, self.block.cut_ns / self.block.clock.slot_ns
        work.advance(self.block.slot_count - 1)
        before = np.array([verdicts.busy, verdicts.terminals])
        work.advance(self.block.slot_count)
        after = np.array([verdicts.busy, verdicts.terminals])
        busy, terminals = after - (after - before) * beyond_end
        return verdicts._replace(busy=busy, terminals=terminals)

    def begin(self) -> "Work":
        """For running a few slots at a time. The assignment of later slots may still change, in place."""
        return Work(self, _NO_RIVALS)

    def heard(self, slot: int, row: int, cell: int) -> Heard:
        """What a cell gave an observed row in a slot, or would have given."""
        work = Work(self, np.full((1, self.budget.wiring.observed), cell, np.int32))
        work.advance(slot + 1)
        listeners, count = work.listeners, work.progress.counts[1]
        at = np.flatnonzero((listeners.row[:count] == row) & (listeners.cell[:count] == cell))[0]
        others_mw = listeners.floor_mw[at] - work.rules.noise_mw + listeners.interference_mw[at]
        return Heard(int(listeners.cause[at]), float(listeners.gain[at]), float(others_mw), float(listeners.sinr[at]))


class Work:
    """The kernel's arguments."""

    def __init__(self, slots: Slots, rival: Ints) -> None:
        budget, block, self.queues = slots.budget, slots.block, slots.queues.copy()
        wiring, link, paths, cells = budget.wiring, budget.wiring.link, budget.paths, budget.cells
        self._budget, self._law = budget, link.fading.law() if link.fading else Law()
        self._settings, self._done = Settings(), 0
        if link.scheduled:
            self._settings = Settings.of(link.scheduled, link.traffic.offered_mbps, block.clock.slot_ns / SECOND_NS)
        self.rules = rules = _rules(budget, block, self._settings)
        row_keys, peer_keys = link_keys(budget)
        peer_keys = peer_keys[cells.peer]
        cell_keys = np.where(cells.beam > 0, keyed.subkeys(peer_keys, cells.beam), peer_keys)
        self._air, chance = self._senders(*((cell_keys, peer_keys) if wiring.downlink else (row_keys, row_keys)))
        stay, cell, connected, status = slots.assignment
        steady_mw = np.empty((0, 0, 0), _F) if budget.steady_mw is None else budget.steady_mw
        self._plan = Plan(
            *(stay, cell, connected, budget.best, status, rival, steady_mw, budget.far_mw),
            *(chance, row_keys, peer_keys, cell_keys),
        )
        self.listeners = Listeners.room_for(rules.judged + rival.shape[1])
        self._members, self._grants = Members.room_for(wiring.served, len(cells)), Grants.room_for(wiring.served)
        carriers = paths.carriers if rules.interferes and not wiring.downlink else 0
        sizes = int(cells.colour.max(initial=0)) + 1, len(self.listeners.row), len(chance)
        self._receivers, self._batch = Receivers.room_for(peer_keys, carriers, *sizes), Batch.room_for(cells.width)
        self.progress = Progress(
            stay=np.zeros(wiring.served, np.int32),
            rival=np.zeros(rival.shape[1], np.int32),
            counts=np.array([-1, 0]),
            foreseen_sinr=np.zeros(rules.judged, _F),
            got_mbps=np.zeros(rules.judged),
        )
        shape, nothing = (block.slot_count, wiring.observed), (0, wiring.observed)
        busy, terminals = np.zeros((2, len(block.steps) if link.scheduled else 0, len(cells)), np.int64)
        self.verdicts = Verdicts(
            np.empty(shape, np.uint8),
            np.empty(shape, _F),
            np.empty(shape if len(rival) else nothing, np.uint8),
            np.empty(shape if rules.bandwidth_mhz else nothing, _F),
            busy,
            terminals,
        )

    def _senders(self, keys: Keys, fading_keys: Keys) -> tuple[Transmissions, Keys]:
        """With each one's chance of sending under random access."""
        budget, access = self._budget, self._budget.wiring.link.access
        air, chance = Transmissions.silent(keys, fading_keys), budget.activity.astype(float)
        if not budget.wiring.downlink and not self._law.doppler_hz:
            air = air._replace(fading_bits=air.bits)  # a terminal has one key for both
        if access and access.draws_carriers:
            air.power[:] = access.mitigation
        elif access:
            air.power[:], chance = chance * access.mitigation / access.carriers, chance > 0
        return air, np.rint(chance * 2.0**32).astype(np.uint64)

    def advance(self, slot_count: int) -> None:
        """Run on, until so many of the block's slots are done."""
        link, done, self._done = self._budget.wiring.link, self._done, slot_count
        if slot_count == done:
            return
        if not self._budget.cells.width:
            self.verdicts.cause[:] = self.verdicts.rival_cause[:] = Cause.OUT_OF_VIEW
            self.verdicts.sinr[:] = self.verdicts.throughput_mbps[:] = 0
            self.queues = Queues.empty(len(self.queues.mean_mbps))  # with no cell awake, all is forgotten
        elif link.scheduled and self._settings.rule == Rule.GIVEN:
            for slot in range(done, slot_count):
                self._run(max(2 * slot - 1, 2 * done), 2 * slot + 1)
                self._ask(link.scheduled.scheduler, self.rules.first_slot + slot)
            self._run(2 * slot_count - 1, 2 * slot_count)
        else:
            self._run(2 * done, 2 * slot_count)

    def _run(self, first_half: int, last_half: int) -> None:
        budget = self._budget
        run_slots(
            *(self.rules, self._law, budget.wiring.curve, self._settings, budget.paths, budget.pointing, self._plan),
            *(self.queues, self._members, self._grants, self._air, self.listeners, self._receivers, self._batch),
            *(self.progress, self.verdicts, first_half, last_half),
        )

    def _ask(self, scheduler: Scheduler, slot: int) -> None:
        queues, slot_s, endless = self.queues, self.rules.slot_s, self._settings.offered_mbps == np.inf
        backlog_mbit = np.full(len(queues.mean_mbps), np.inf) if endless else queues.backlog_mbit.copy()
        rates = self._grants.rate_mbps.astype(float), queues.mean_mbps.copy()
        priority = scheduler.priority(Waiting(slot * slot_s, *rates, (slot - queues.last_turn) * slot_s, backlog_mbit))
        try:
            self._grants.priority[:] = priority
            if np.isnan(self._grants.priority).any():
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"The scheduler {type(scheduler).__name__} must return a number for each of the {len(backlog_mbit)} "
                "terminals, and no NaN. Check its `priority`."
            ) from None


def _rules(budget: Budget, block: Block, settings: Settings) -> Rules:
    wiring, link, access = budget.wiring, budget.wiring.link, budget.wiring.link.access
    reports = bool(link.scheduled) and settings.needs_reports
    return Rules(
        first_slot=block.first_slot,
        slots_in_step=block.clock.slots_in_step,
        slot_s=block.clock.slot_ns / SECOND_NS,
        interferes=bool(access and not access.steady),
        has_reports=reports,
        judged=wiring.served if reports else wiring.observed,
        noise_mw=float(link.noise_mw),
        least_sinr=link.least_sinr,
        least_power_mw=link.least_power_mw,
        bandwidth_mhz=float(link.bandwidth_mhz or 0),
        airtime=float(access.activity if access else 1),
        shared=wiring.downlink or not access,
    )

"""Handover: one process measures for all terminals and asks the policy. `procedures.py` carries out what is due."""

import math

import numpy as np
import simpy

from sagemu.core.arrays import Array, Bools, Floats, Ints, filled_out
from sagemu.core.errors import InputError
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.clock import Alarm, Block, Process, Turn
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.handover.candidates import Candidates
from sagemu.engine.handover.gateways import preferring_gateways
from sagemu.engine.handover.link_monitor import Counts, scan
from sagemu.engine.handover.measurements import Seen
from sagemu.engine.handover.procedures import Procedures
from sagemu.engine.handover.steering import Steering
from sagemu.engine.sky.forecast import Forecast
from sagemu.engine.state.serving import Serving
from sagemu.scenario.feeders import feeders_after

_PAIRS_AT_FIRST = 4096


class HandoverLeg:
    """Keeps each terminal on one cell of some links. Most policies have one leg; `dual` has two."""

    def __init__(self, env: simpy.Environment, deployment: Deployment, name: str, links: list[str], order: int) -> None:
        self._env, self._deployment, self._turn = env, deployment, Turn.MEASURE + order
        self.name, self.links, self.table = name, links, deployment.scenario.handover[name]
        assert self.table.measure_every
        self._period_ns = self.table.measure_every.ns
        self._counts = Counts.of(self.table, self._period_ns)
        self.procedures = Procedures(env, deployment, name, links, order, self._counts)
        self.candidates: Candidates | None = None
        self._due = np.empty((len(self.procedures.serving), 3), np.int64)
        self._forecast, self._feeders = Forecast(), feeders_after(deployment.scenario, name)
        self.steering = Steering(env, deployment, name, self.procedures, self._turn) if self.table.agent else None

    def watch(self, block: Block, of_links: dict[str, Budget]) -> tuple[Serving, Process]:
        """Open a block at once. Returns its record, and the process that fills it by measuring through the block."""
        budgets, feeders = ([of_links[link] for link in links] for links in (self.links, self._feeders))
        before, self.candidates = self.candidates, Candidates(budgets, self.candidates)
        steps = np.flatnonzero(block.steps * block.clock.step_ns % self._period_ns == 0)
        record = self.procedures.open(block, self.candidates, before)
        self.procedures.meter.open(block, self.candidates, before, steps)
        if self.steering:
            self.steering.record = record
        return record, self._measure(block, budgets, feeders, steps)

    def _measure(self, block: Block, budgets: list[Budget], feeders: list[Budget], steps: Ints) -> Process:
        """Judge as many measurements at once as can be: up to the next step of a procedure, or one that starts one.

        Until then nobody changes cell, so the load stays as it is; unless traffic changes it at every measurement.
        """
        procedures, meter, prefers_gateway = self.procedures, self.procedures.meter, self.table.prefer_gateway
        times_ns = block.start_ns + steps * block.clock.step_ns
        most = 1 if procedures.admission or meter.feeds_back else len(steps)
        least = max(1, _PAIRS_AT_FIRST // max(1, math.prod(meter.shown_db.shape)))
        first, span = 0, least
        while first < len(steps):
            yield Alarm(self._env, times_ns.item(first), self._turn)
            quiet_until = int(times_ns.searchsorted(procedures.next_step_ns(block.end_ns)))
            if self.steering:
                quiet_until = min(quiet_until, self.steering.next_stop(times_ns, first))
            readings = meter.read(slice(first, min(first + span, first + most, quiet_until)))
            part, timers = slice(first, first + len(readings.true_db)), procedures.timers
            shown = steps[part], self._period_ns, readings.shown_db, readings.true_db, timers.column
            seen = Seen(self._deployment, block, budgets, feeders, prefers_gateway, meter, self._forecast, *shown)
            entering, rank = self._judged(seen)
            if self.steering:
                entering = entering & self.steering.follows_policy
            instant, found = scan(
                timers, self._counts, procedures.thresholds, times_ns[part], readings.true_db, entering, rank, self._due
            )
            meter.take(readings, instant)
            first, span = first + instant + 1, least if found else 2 * span
            if found and instant:
                yield Alarm(self._env, times_ns.item(first - 1), self._turn)
            dues = self._due[:found].tolist()
            if self.steering:
                dues = yield from self.steering.with_choices(seen, instant, times_ns.item(first - 1), dues)
            for row, due, column in dues:
                procedures.begin(row, due, column)
            procedures.admit()

    def _judged(self, seen: Seen) -> tuple[Bools, Floats]:
        policy, shape = self.table.policy, seen.margin_db.shape
        if not seen.margin_db.size:
            return np.zeros(shape, bool), np.zeros(shape, np.float32)
        with np.errstate(invalid="ignore"):
            entering, rank = policy.entering(seen), policy.rank(seen)
        try:
            entering, rank = _whole(entering, shape, np.bool_), _whole(rank, shape, np.float32)
        except (TypeError, ValueError):
            raise InputError(
                f"The policy {type(policy).__name__} must return arrays that broadcast to [instant, terminal, "
                f"candidate], here {list(shape)}. Check its `entering` and `rank`."
            ) from None
        return preferring_gateways(seen, entering, rank) if self.table.prefer_gateway else (entering, rank)


def _whole(answer: Array | None, shape: tuple[int, ...], kind: type) -> Array:
    if answer is None:
        raise TypeError
    return filled_out(answer, shape, kind)

"""The SimPy processes of a run: outages, skies, flights, schedulers and the recorder."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import simpy

from sagemu.core.arrays import Ints
from sagemu.engine.budget.budgeter import Budgeter
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.clock import Alarm, Block, Process, Timetable, Turn
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.deploy.groups import Placed, Satellites
from sagemu.engine.deploy.limits import check_counts, expected_pairs
from sagemu.engine.events import EVENT, NOBODY, Events, Signal
from sagemu.engine.handover.leg import HandoverLeg
from sagemu.engine.recorder import Observer, Recorder
from sagemu.engine.sky.visibility import Sky
from sagemu.engine.state.serving import Serving
from sagemu.engine.threads import Threads
from sagemu.motion.poses import Poses

_PAIRS_IN_BLOCK = 3_500_000
_PAIRS_FOR_POSE = 4  # in memory
_LINK_SLOTS_IN_BLOCK = 2**20
_MOST_STEPS_IN_BLOCK = 4096
_STEPS_WITH_LISTS, _PAIRS_WITH_LISTS = 5, 70_000_000
"""Lists of cells come with small tiles, and each tile takes a millisecond of Python's time in each block."""


def _steps_in_block(deployment: Deployment, pairs: dict[str, float], counts: dict[str, int]) -> int:
    """Enough that Python's share of the time is small, and few enough that a block's arrays are."""
    scenario, clock = deployment.scenario, deployment.clock
    measured = {link for table in scenario.handover.values() for link in table.links}
    measured |= {name for name, link in scenario.links.items() if link.scheduled}
    moving = sum(count for name, count in pairs.items() if deployment.links[name].changes or name in measured)
    moving += sum(_PAIRS_FOR_POSE * counts[name] for name, group in deployment.groups.items() if group.moves)
    slots = sum(len(deployment.terminals(connection)) for connection in scenario.connections) * clock.slots_in_step
    slots += sum(each.served - each.observed for each in deployment.links.values()) * clock.slots_in_step
    most = min(_MOST_STEPS_IN_BLOCK, clock.duration_ns // clock.step_ns + 1)
    steps = min(_PAIRS_IN_BLOCK / (moving + 1), _LINK_SLOTS_IN_BLOCK / (slots + 1))
    if any(wiring.approximates for wiring in deployment.links.values()):
        steps = max(steps, min(_STEPS_WITH_LISTS, _PAIRS_WITH_LISTS / (moving + slots + 1)))
    return int(min(steps, most))


class Emulation:
    """One run of a deployment. Its result is the same for any `threads` and `block_slots`.

    `until_ns` ends it early, at the next step; `keep_terms` keeps every term of the budgets in `budgets`; without
    `passes` it leaves out `pass_rise` and `pass_set`.
    """

    def __init__(
        self,
        deployment: Deployment,
        observers: Sequence[Observer],
        *,
        threads: int = 1,
        block_slots: int | None = None,
        until_ns: int | None = None,
        keep_terms: bool = False,
        passes: bool = True,
    ) -> None:
        self._deployment, self._observers, self._threads, self._passes = deployment, observers, threads, passes
        self._env, scenario, clock = simpy.Environment(0), deployment.scenario, deployment.clock
        self._skies = [Sky(deployment, group) for group in deployment.groups.values() if isinstance(group, Satellites)]
        counts = {name: len(group) for name, group in deployment.groups.items()}
        awake = {sky.group.name: sky.usually_awake() for sky in self._skies}
        check_counts(scenario, counts, awake)
        pairs = {name: expected_pairs(scenario, counts, name, awake) for name in deployment.links}
        steps = max(
            1, block_slots // clock.slots_in_step if block_slots else _steps_in_block(deployment, pairs, counts | awake)
        )
        self._budgeters = {
            name: Budgeter(deployment, wiring, pairs[name] * (steps if wiring.changes else 1), keep_terms)
            for name, wiring in deployment.links.items()
        }
        legs = [(name, leg) for name, table in scenario.handover.items() for leg in table.policy.legs(table.links)]
        self.legs = [HandoverLeg(self._env, deployment, name, leg, order) for order, (name, leg) in enumerate(legs)]
        self.budgets: dict[str, Budget] = {}
        """Of the block that is open."""
        self._failures: dict[int, list[tuple[Ints, int]]] = {}
        for outage, nodes in zip(scenario.outages, deployment.outage_nodes, strict=True):
            self._failures.setdefault(clock.next_step_ns(outage.start.ns), []).append((nodes, 1))
            if outage.duration:
                self._failures.setdefault(clock.next_step_ns(outage.start.ns + outage.duration.ns), []).append(
                    (nodes, -1)
                )
        end_ns = clock.duration_ns if until_ns is None else min(clock.duration_ns, clock.next_step_ns(until_ns))
        renewals = [budgeter.tiling.renewed_until_ns for budgeter in self._budgeters.values()]
        self._timetable = Timetable(
            clock, steps * clock.step_ns, end_ns, sorted(self._failures), bool(self._skies), renewals
        )
        self._recorder, self._alive = Recorder(deployment), np.ones(len(deployment.keys), bool)
        self._poses: dict[str, Poses] = {}
        self._noted: list[Events] = []
        self._filling: list[tuple[str, list[Callable[[], None]]]] = []
        self._stopping = False

    def stop(self) -> None:
        """End the run cleanly at the end of the open block. Safe to call from a signal handler."""
        self._stopping = True

    def run(self) -> int:
        """Run to the end, or until stopped. Returns the time reached, in nanoseconds."""
        conducting = self.begin()
        try:
            self._env.run(conducting)
            self._pool.catch_up()
        finally:
            self._pool.dismiss()
        return int(self._env.now)

    def begin(self) -> simpy.Process:
        """Start the processes, and return the one that ends the run. With one thread, a caller can step them itself."""
        env, self._pool = self._env, Threads(self._threads)
        np.empty(31 * 2**20, np.uint8)  # once it has freed this much, glibc reuses a block's memory for the next
        env.process(self._fail_and_return())
        for sky in self._skies:
            env.process(self._raise_and_set(sky))
        for group in self._deployment.groups.values():
            if isinstance(group, Placed):
                env.process(self._fly(group))
        for name in self._budgeters:
            env.process(self._schedule(name))
        return env.process(self._conduct())

    def _fail_and_return(self) -> Process:
        failures = np.zeros(len(self._alive), np.int32)
        for t_ns, changes in sorted(self._failures.items()):
            yield Alarm(self._env, t_ns, Turn.OUTAGE)
            for nodes, change in changes:
                failures[nodes] += change
            changed, self._alive = np.flatnonzero(self._alive != (failures == 0)), failures == 0
            event = np.where(self._alive[changed], EVENT["node_up"], EVENT["node_down"])
            self._noted.append(Events.of(Signal.unknown(len(changed)), t_ns, event, changed, NOBODY))

    def _raise_and_set(self, sky: Sky) -> Process:
        for block in self._timetable:
            yield Alarm(self._env, block.start_ns, Turn.WAKE)
            if block.start_ns % block.clock.tick_ns == 0:
                sky.wake(block.start_ns)
            self._poses[sky.group.name] = sky.poses(block.t_s)
            if self._passes:
                self._noted.append(sky.rises_and_sets(block))

    def _fly(self, group: Placed) -> Process:
        for block in self._timetable:
            yield Alarm(self._env, block.start_ns, Turn.MOVE)
            self._poses[group.name] = group.poses(block.t_s)
            if not group.moves:
                return

    def _schedule(self, name: str) -> Process:
        """Start a link's budget for each block. One that never changes is kept until a node fails or returns."""
        budgeter, changes = self._budgeters[name], self._deployment.links[name].changes
        leg = next((leg for leg in self.legs if name in leg.links), None)
        for block in self._timetable:
            yield Alarm(self._env, block.start_ns, Turn.OPEN)
            if changes or block.start_ns == 0 or block.start_ns in self._failures:
                demand = leg.procedures.meter.demand(leg.links.index(name)) if leg else None
                self.budgets[name], jobs = budgeter.start(block, self._poses, self._alive, demand)
                self._filling.append((name, jobs))

    def _conduct(self) -> Process:
        """Fill each block's budgets, hand them to the handovers, and have the block before recorded meanwhile."""
        closed: Callable[[], None] | None = None
        for block in self._timetable:
            yield Alarm(self._env, block.start_ns, Turn.RECORD)
            filling, self._filling = self._filling, []
            self._pool.share([job for _, jobs in filling for job in jobs])
            for name, _ in filling:
                self._budgeters[name].finish(self.budgets[name])
            if closed:
                self._pool.behind(closed)
            legs: dict[str, list[Serving]] = {}
            for leg in self.legs:
                record, measuring = leg.watch(block, self.budgets)
                self._env.process(measuring)
                legs.setdefault(leg.name, []).append(record)
            closed, self._noted = partial(self._record, block, dict(self.budgets), legs, self._noted), []
            yield Alarm(self._env, block.end_ns, Turn.CLOSE)
            if self._stopping:
                break
        if closed:
            self._pool.behind(closed)

    def _record(
        self, block: Block, budgets: dict[str, Budget], legs: dict[str, list[Serving]], noted: list[Events]
    ) -> None:
        outcome = self._recorder.outcome(block, budgets, legs, noted)
        for observer in self._observers:
            observer.observe(outcome)

"""The procedures of one leg: attaching, handing over and recovering. A terminal has a process only during one."""

import heapq
import math

import numpy as np
import simpy

from sagemu.core.arrays import Bools, Ints
from sagemu.engine.clock import Alarm, Block, Process, Turn
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.events import EVENT, NOBODY, Cause
from sagemu.engine.handover.admission import Admission, Status, needs_admission, usual_status
from sagemu.engine.handover.candidates import CODES_IN_LINK, GONE, Candidates
from sagemu.engine.handover.failures import FailureClasses
from sagemu.engine.handover.link_monitor import Counts, Due, Thresholds, Timers
from sagemu.engine.handover.meter import Meter, Sighting
from sagemu.engine.state.serving import Note, Serving

_SIGNAL_CAUSES = (Cause.WEAK_SIGNAL, Cause.INTERFERENCE)


class Procedures:
    """Cells are given by their codes, as in `Candidates`."""

    def __init__(
        self, env: simpy.Environment, deployment: Deployment, name: str, links: list[str], order: int, counts: Counts
    ) -> None:
        self._env, self._turn, self._table = env, Turn.PROCEDURE + order, deployment.scenario.handover[name]
        wirings, table = [deployment.links[link] for link in links], self._table
        rows, self._observed = wirings[0].served, wirings[0].observed
        assert table.measure_every
        self._period_ns, self._counts = table.measure_every.ns, counts
        self.serving: Ints = np.full(rows, NOBODY, np.int64)
        """Each terminal's cell; during a break, the cell that the break is about."""
        self.breaks: Ints = np.zeros(rows, np.uint8)
        self.timers = Timers.idle(rows, len(links), counts)
        self.admission: Admission | None = None
        if any(needs_admission(wiring.link) for wiring in wirings):
            self.admission = Admission(wirings, deployment.keys[wirings[0].nodes], self._period_ns)
        self._status = self.admission.status if self.admission else usual_status(wirings[0])[0]
        self._has_data: Bools = np.zeros(rows, bool)
        self._never_attached: Bools = np.ones(rows, bool)
        self.meter = Meter(deployment, name, links, self.serving, self._has_data)
        self._limits_db = [table.monitoring_margins_db(wiring.link) for wiring in wirings]
        self._steps_ns: list[int] = []
        self._classes = FailureClasses()
        self._strikes: dict[tuple[int, int], list[int]] = {}

    def open(self, block: Block, candidates: Candidates, before: Candidates | None) -> Serving:
        self._candidates, timers = candidates, self.timers
        if candidates.changed:
            held_for = np.zeros((len(self.serving), candidates.firsts[-1]), np.int32)
            self.timers = timers = timers._replace(
                held_for=candidates.carried_over(timers.held_for, before, 0) if before else held_for
            )
            timers.column[:] = candidates.columns(self.serving)
            out_db, in_db = np.array(self._limits_db, np.float32)[candidates.link_of_column].T.copy()
            target_db = out_db if self._table.target_reaches == "q_out" else in_db
            self.thresholds = Thresholds(out_db, in_db, target_db, candidates.link_of_column)
        alive = np.concatenate([*(budget.cell_alive for budget in candidates.budgets), [True]])
        timers.peer_alive[:] = True if alive.all() else alive[candidates.codes.searchsorted(self.serving)]
        at_opening = self.serving.copy(), self.breaks.copy(), self._status.copy(), self._never_attached.copy()
        self._record = Serving(block, candidates, self._table, *at_opening)
        return self._record

    def next_step_ns(self, latest_ns: int) -> int:
        """When the next step of any procedure falls."""
        while self._steps_ns and self._steps_ns[0] <= self._env.now:
            heapq.heappop(self._steps_ns)
        return self._steps_ns[0] if self._steps_ns else latest_ns

    def begin(self, row: int, due: int, column: int) -> None:
        if due == Due.ATTACH:
            self._attach(row, self._candidates.code(row, column))
            return
        self.timers.busy[row], source = True, self.serving.item(row)
        if due == Due.FAILURE:
            self._note("radio_link_failure", row, source, cause=(cause := self._trouble(row, source)))
            self._env.process(self._recover(row, source, cause))
        else:
            self._env.process(self._hand_over(row, source, self._candidates.code(row, column)))

    def admit(self) -> None:
        """Start and end sessions, and give out places, at a measurement."""
        if not self.admission:
            return
        codes, now_ns = self._candidates.codes, int(self._env.now)
        places = codes.searchsorted(self.serving)
        reached = (np.append(codes, GONE)[places] == self.serving) & (self.breaks != Cause.RADIO_LINK_FAILURE)
        serving = np.where(reached, places, NOBODY)[None]
        status = self.admission.advance(
            np.array([now_ns]), serving, codes, codes // CODES_IN_LINK, self._record.sessions
        )
        self._record.statuses.append((now_ns, status[0]))
        self._has_data[:] = reached & (status[0] == Status.ADMITTED)
        self.meter.forget_load()

    def _attach(self, row: int, cell: int) -> None:
        self._note("attach", row, cell)
        self._serve(row, cell)
        if (kind := self._classes.attached(row, cell, int(self._env.now))) is not None and row < self._observed:
            self._record.failure_classes.append(kind)

    def _hand_over(self, row: int, source: int, target: int) -> Process:
        table = self._table
        if rest_ns := table.policy.time_to_trigger.ns % self._period_ns:
            yield self._after(rest_ns)
        self._note("handover_start", row, target, source)
        if not table.policy.conditional:
            yield self._after(table.preparation.ns + self._round_trip_ns(row, source))
            if not self._gets_command(row, source):
                self._note("handover_failure", row, target, source, cause := self._trouble(row, source), source)
                yield from self._recover(row, source, cause)
                return
        if self.admission and not self.admission.moves(row, target, target // CODES_IN_LINK):
            self._note("handover_failure", row, target, source, Cause.CONGESTION)
            self.timers.busy[row], self.timers.held_for[row] = False, 0
            return
        self._serve(row, target, Cause.HANDOVER)
        yield self._after(table.interruption.ns + self._round_trip_ns(row, target))
        self._classes.handed_over(row, source, int(self._env.now))
        if self._sighting(row, target).margin_db >= self._limits_db[target // CODES_IN_LINK][0]:
            self._note("handover_complete", row, target, source)
            self._serve(row, target)
        else:
            self._note("handover_failure", row, target, source, cause := self._trouble(row, target))
            yield from self._recover(row, target, cause)

    def _recover(self, row: int, lost: int, cause: Cause) -> Process:
        now_ns = int(self._env.now)
        self._classes.failed(row, lost, now_ns - max(self.timers.t310_for.item(row) - 1, 0) * self._period_ns, now_ns)
        if cause in _SIGNAL_CAUSES:
            self._strike(row, lost // CODES_IN_LINK, now_ns)
        self._serve(row, lost, Cause.RADIO_LINK_FAILURE)
        yield self._after(self._table.reattach.ns)
        self._serve(row, NOBODY)

    def _strike(self, row: int, link: int, now_ns: int) -> None:
        """Count a failure against a link, and avoid the link after too many."""
        table = self._table
        if table.avoid_after_failures and len(self._limits_db) > 1:
            recent_ns = [t_ns for t_ns in self._strikes.get((row, link), []) if t_ns > now_ns - table.avoid_for.ns]
            self._strikes[row, link] = [*recent_ns[-table.avoid_after_failures :], now_ns]
            if len(recent_ns) + 1 >= table.avoid_after_failures:
                self.timers.avoid_until_ns[row, link] = now_ns + table.avoid_for.ns

    def _after(self, delay_ns: int) -> Alarm:
        at_ns = int(self._env.now) + delay_ns
        heapq.heappush(self._steps_ns, at_ns)
        return Alarm(self._env, at_ns, self._turn)

    def _serve(self, row: int, code: int, broken_by: int = 0) -> None:
        self.serving[row], self.breaks[row], self._never_attached[row] = code, broken_by, False
        self._record.change(int(self._env.now), row, code, broken_by)
        self._has_data[row] = broken_by != Cause.RADIO_LINK_FAILURE and self._status.item(row) == Status.ADMITTED
        self.meter.forget_load()
        if broken_by:
            return
        link, cell, column = self._candidates.find(row, code)
        if column < 0:
            self.timers.restart(row, NOBODY, True)
        else:
            alive = self._candidates.budgets[link].cell_alive.item(cell)
            self.timers.restart(row, self._candidates.firsts[link] + column, alive)

    def _note(
        self, event: str, row: int, code: int, previous: int = NOBODY, cause: int = 0, heard: int | None = None
    ) -> None:
        if row < self._observed:
            heard = code if heard is None else heard
            sinr_db = self._sighting(row, heard).sinr_db
            self._record.notes.append(Note(int(self._env.now), EVENT[event], row, code, previous, cause, heard))
            self._record.noted_sinr_db.append(sinr_db)

    def _sighting(self, row: int, code: int) -> Sighting:
        link, _, column = self._candidates.find(row, code)
        return self.meter.sighting(row, link, column, int(self._env.now))

    def _round_trip_ns(self, row: int, code: int) -> int:
        link, _, column = self._candidates.find(row, code)
        return self.meter.round_trip_ns(row, link, column, int(self._env.now))

    def _gets_command(self, row: int, source: int) -> bool:
        """A command is lost if T310 runs as it arrives (TR 36.839), which is judged as at one more measurement."""
        (out_db, in_db), present_db = self._limits_db[source // CODES_IN_LINK], self._sighting(row, source).margin_db
        running = self.timers.t310_for.item(row) > 0
        window, level_db = (self._counts.in_window, in_db) if running else (self._counts.out_window, out_db)
        return present_db > -math.inf and self.timers.reaches(row, window, present_db, level_db)

    def _trouble(self, row: int, code: int) -> Cause:
        """Why a cell cannot be reached."""
        link, cell, _ = self._candidates.find(row, code)
        budget, sighting = self._candidates.budgets[link], self._sighting(row, code)
        if not budget.terminal_alive[row]:
            return Cause.NODE_DOWN
        if cell >= 0 and not budget.cell_alive[cell]:
            return Cause.PEER_DOWN
        if sighting.margin_db == -math.inf:
            return Cause.OUT_OF_VIEW
        disturbed = self._table.sees_load and sighting.margin_db < sighting.clear_margin_db - 0.01
        return (
            Cause.INTERFERENCE
            if disturbed and sighting.clear_margin_db > self._limits_db[link][1]
            else Cause.WEAK_SIGNAL
        )

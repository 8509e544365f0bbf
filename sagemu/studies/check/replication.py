"""Replicating trials until their claims are decided."""

import math
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sagemu.scenario.schema import Scenario
from sagemu.studies.check.claims import Reading, Trial
from sagemu.studies.check.estimates import Estimate
from sagemu.studies.executor import Executor
from sagemu.studies.intervals import replication_seed

RISK = 0.01
"""The chance that a faultless emulator is found to disagree in any row of one check."""

_LEAST, _LEAST_OVER_LAYOUTS, _MOST_GROWTH, _JOB_S = 8, 32, 4, 1.0
_MOST_WITH_NOTHING_TO_COUNT, _INCIDENTAL_SHARE = 128, 0.1
Readings = list[Mapping[str, Reading]]


@dataclass(frozen=True)
class Effort:
    """How replications are run, and for how long."""

    budget_s: float = 300.0
    """The processor time after which no more are added."""
    executor: Executor = field(default_factory=lambda: Executor(workers=1))
    progress: Callable[[float], None] = lambda share: None


@dataclass
class _Series:
    trial: Trial
    readings: Readings = field(default_factory=list)
    costs_s: list[float] = field(default_factory=list)

    @property
    def cost_s(self) -> float:
        """Of a usual replication, and not of the first in a process, which loads or compiles the kernels."""
        return max(statistics.median(self.costs_s), 1e-6) if self.costs_s else 0.0

    def estimates(self) -> list[Estimate]:
        return [
            Estimate(claim, [found.get(claim.metric, Reading(0, 0)) for found in self.readings])
            for claim in self.trial.claims
        ]

    def wanted(self, risk: float, budget_s: float) -> int:
        """The count to reach next."""
        count = len(self.readings)
        if count < _LEAST:
            return _LEAST
        if count < _LEAST_OVER_LAYOUTS and any(claim.theory is not None for claim in self.trial.claims):
            return _LEAST_OVER_LAYOUTS
        affordable = _INCIDENTAL_SHARE * budget_s / self.cost_s
        hopeful = [each for each in self.estimates() if each.measured or count < _MOST_WITH_NOTHING_TO_COUNT]
        needs = [(each.needed(risk), each.claim.incidental or each.claim.reason) for each in hopeful]
        needed = max((need for need, spare in needs if not spare or need <= affordable), default=0)
        return count if needed <= count else math.ceil(min(1.05 * needed + 2, _MOST_GROWTH * count))


def _run(job: tuple[Scenario, Callable[[Scenario], Mapping[str, Reading]], range]) -> tuple[Readings, float]:
    (scenario, measure, numbers), started_s = job, time.thread_time()
    readings = [measure(scenario.model_copy(update={"seed": replication_seed(scenario.seed, n)})) for n in numbers]
    return readings, time.thread_time() - started_s


def replicate(trials: Sequence[Trial], risk: float, effort: Effort) -> list[list[Estimate]]:
    """The estimates of each trial's claims. Replication n has the same seed in every trial.

    How many are run follows from the intervals' widths, not from where they lie (Stein 1945), so looking more than once
    adds no risk; only a gap that stands at a thousandth of the risk ends a trial early.
    """
    every, done = [_Series(trial) for trial in trials], 0.0
    while True:
        lacking = [each.wanted(risk, effort.budget_s) - len(each.readings) for each in every]
        spent_s = sum(sum(each.costs_s) for each in every)
        each_s = [each.cost_s for each in every]
        planned_s = sum(count * cost_s for count, cost_s in zip(lacking, each_s, strict=True))
        share = min(1.0, max(effort.budget_s - spent_s, 0) / planned_s) if planned_s else 1.0
        jobs: list[tuple[_Series, range]] = []
        for each, count, cost_s in zip(every, lacking, each_s, strict=True):
            numbers = range(len(each.readings), len(each.readings) + int(count * share))
            size = max(1, min(int(_JOB_S / cost_s), len(numbers) // 4)) if cost_s else 1
            jobs += [(each, numbers[first : first + size]) for first in range(0, len(numbers), size)]
        if not jobs:
            return [each.estimates() for each in every]
        items = [(each.trial.scenario, each.trial.measure, numbers) for each, numbers in jobs]
        reach = done + (1 - done) * 0.4  # how many rounds will follow is not known
        results = effort.executor.map(_run, items, partial(_tell, effort, done, reach))
        for (each, _), (readings, job_s) in zip(jobs, results, strict=True):
            each.readings += readings
            each.costs_s += [job_s / len(readings)] * len(readings)
        done = reach


def _tell(effort: Effort, before: float, after: float, share: float) -> None:
    effort.progress(before + share * (after - before))

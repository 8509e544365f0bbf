"""The mean delay from end to end of each series path."""

from typing import Any

import numpy as np

from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.recorder import Outcome
from sagemu.engine.state.link_state import At
from sagemu.scenario.service import Series

_NS_IN_MS = 10**6
ONLY_PROPAGATION = "propagation alone. For processing, framing and backhaul, give a link its extra_delay_ms."
"""The end of a sentence about a delay to which no link adds anything."""


class Delay:
    """Taken as each sample period starts, of the terminals that are up. Whole nanoseconds keep the sums exact."""

    def __init__(self, deployment: Deployment) -> None:
        self._period = deployment.sample_ns // deployment.clock.slot_ns
        paths = [name for name, path in deployment.scenario.paths.items() if isinstance(path, Series)]
        self._sum_ns, self._count = dict.fromkeys(paths, 0), dict.fromkeys(paths, 0)

    def observe(self, outcome: Outcome) -> None:
        firsts = np.arange(-outcome.block.first_slot % self._period, outcome.block.slot_count, self._period)
        for name in self._count:
            state = outcome.connections[name]
            periods, rows = np.nonzero(state.down[firsts] == 0)
            if len(rows):
                delay_ms = state.route(At(firsts[periods], rows)).delay_ms
                self._sum_ns[name] += int(np.rint(delay_ms * _NS_IN_MS).astype(np.int64).sum())
                self._count[name] += len(rows)

    def add_to(self, connections: dict[str, Any]) -> None:
        for name, count in self._count.items():
            connections[name]["mean_delay_ms"] = self._sum_ns[name] / count / _NS_IN_MS if count else None

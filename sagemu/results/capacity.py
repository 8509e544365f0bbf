"""Throughput, the load of cells, and what each link offers whatever the policy: tallied block by block."""

from collections import defaultdict
from typing import Any

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.engine.budget.cells import MOST_BEAMS
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.recorder import Outcome
from sagemu.engine.slot.scheduler import LOAD_UNIT
from sagemu.engine.state.link_state import LinkState
from sagemu.radio.access.traffic import Sessions


class Capacity:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._summed_mbps: dict[str, Floats] = {}
        self._offered_down_ns = dict.fromkeys(deployment.links, 0)
        self._reached_ns = 0
        self._cells: dict[str, dict[int, Floats]] = {
            name: defaultdict(lambda: np.zeros(3)) for name, wiring in deployment.links.items() if wiring.link.scheduled
        }
        """By link and cell, for each cell that served anyone, and summed over the steps in which it did: the slots, the
        carriers in use, and the terminals."""
        self._sessions = {name: np.zeros(2, np.int64) for name in self._cells}

    def observe(self, outcome: Outcome) -> None:
        """Sums over whole slots are exact. A part of a slot comes last, so that they round alike for any blocks."""
        block, cut_ns, self._reached_ns = outcome.block, outcome.block.cut_ns, outcome.block.end_ns
        for name, state in outcome.connections.items():
            if (mbps := state.throughput_mbps) is not None:
                beyond_end = mbps[-1].astype(np.float64) * (cut_ns / block.clock.slot_ns)
                summed = self._summed_mbps.get(name, 0) + mbps.sum(axis=0, dtype=np.float64)
                self._summed_mbps[name] = summed - beyond_end
        for name, link in outcome.links.items():
            down_ns = int(np.count_nonzero(link.offered_down)) * block.clock.slot_ns
            self._offered_down_ns[name] += down_ns - int(np.count_nonzero(link.offered_down[-1])) * cut_ns
            if name in self._cells:
                self._sessions[name] += outcome.sessions[name]
                for steps in (slice(-1), slice(-1, None)) if cut_ns else (slice(None),):
                    self._add_load(self._cells[name], link, steps)

    @property
    def _slots(self) -> float:
        return self._reached_ns / self._deployment.clock.slot_ns

    def _add_load(self, sums: dict[int, Floats], link: LinkState, steps: slice) -> None:
        slots = link.block.slots_by_step[steps]
        busy, terminals = link.verdicts.busy[steps], link.verdicts.terminals[steps]
        serves = terminals > 0
        totals = np.column_stack([slots @ serves, (busy * serves).sum(axis=0), terminals.sum(axis=0)])
        for cell in np.flatnonzero(totals[:, 0]).tolist():
            sums[link.budget.cells.number.item(cell)] += totals[cell]

    def add_to(self, links: dict[str, dict[str, Any]]) -> None:
        """Put the figures of each connection and terminal beside its availability."""
        for name, metrics in links.items():
            by_node = (self._summed_mbps[name] / self._slots).tolist() if name in self._summed_mbps else []
            metrics["throughput_mbps"] = _known(sum(by_node) / len(by_node)) if by_node else None
            for index, node in enumerate(metrics["nodes"].values()):
                node["throughput_mbps"] = _known(by_node[index]) if by_node else None
            if name in self._offered_down_ns:
                total_ns = metrics["terminals"] * self._reached_ns
                metrics["offered_availability"] = (
                    (total_ns - self._offered_down_ns[name]) / total_ns if total_ns else None
                )

    def load(self) -> dict[str, dict[str, Any]]:
        """By scheduled link."""
        return {name: self._load_of(name) for name in self._cells}

    def _load_of(self, name: str) -> dict[str, Any]:
        link, cells = self._deployment.links[name].link, {}
        assert link.scheduled
        in_order = sorted(self._cells[name].items())
        for number, sums in in_order:
            (node, beam), (slots, busy, terminals) = divmod(number, MOST_BEAMS), sums.tolist()
            idle = link.scheduled.background_load * (self._slots - slots)
            cells[self._deployment.names[node] + (f" beam {beam}" if link.beams else "")] = {
                "load": (busy / (LOAD_UNIT * link.scheduled.carriers) + idle) / self._slots,
                "terminals": terminals / self._slots,
                "serving_share": slots / self._slots,
            }
        slots, busy, _ = sum((sums for _, sums in in_order), np.zeros(3)).tolist()
        begun, refused = self._sessions[name].tolist() if isinstance(link.traffic, Sessions) else (None, None)
        return {
            "load_while_serving": busy / (LOAD_UNIT * link.scheduled.carriers * slots) if slots else None,
            "sessions": begun,
            "refused_sessions": refused,
            "cells": cells,
        }


def _known(mbps: float) -> float | None:
    return None if np.isnan(mbps) else mbps

"""A table with a row for each sample period, connection and observed terminal, in that order."""

from abc import ABC, abstractmethod
from itertools import pairwise
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa

from sagemu.core.arrays import Array, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.recorder import Outcome
from sagemu.engine.state.link_state import At, ConnectionState
from sagemu.results.parquet import TIME, Stream, Vocabulary, plain

Columns = dict[str, Array]
State = TypeVar("State", bound=ConnectionState)


class PeriodTable(ABC, Generic[State]):
    """Each row is a snapshot of its period's first slot, with `up_fraction` and `throughput_mbps` over all of it.

    Columns are held as [period, row] until they are written.
    """

    def __init__(self, deployment: Deployment, path: Path, schema: pa.Schema) -> None:
        self._deployment, self._stream = deployment, Stream(path, schema)
        self._period = deployment.sample_ns // deployment.clock.slot_ns
        self._nodes, self._links = Vocabulary(deployment.names), Vocabulary(deployment.scenario.connections)
        self._waiting: list[Columns] = []
        self._rows = 0

    @abstractmethod
    def _states(self, outcome: Outcome) -> dict[str, State]: ...

    @abstractmethod
    def _snapshot(self, state: State, firsts: Ints, at: At) -> Columns:
        """The table's own columns, flat, for every row in each of the slots `firsts`."""

    @abstractmethod
    def _encoded(self, values: Columns) -> dict[str, pa.Array]:
        """All columns but the times, `node` and `link`."""

    def observe(self, outcome: Outcome) -> None:
        block, states = outcome.block, self._states(outcome)
        firsts = np.arange(-block.first_slot % self._period, block.slot_count, self._period)
        edges = np.unique([0, *firsts, block.slot_count])
        sums = _side_by_side([_sums(state, edges) for state in states.values()])
        if len(firsts) < len(edges) - 1:
            for name, values in sums.items():
                self._waiting[-1][name][-1] += values[0]
        if len(firsts):
            self._begin_periods(states, firsts, sums)
        if block.cut_ns and self._deployment.scenario.last_slot == "exact":
            for name, values in _side_by_side([_beyond_end(state) for state in states.values()]).items():
                self._waiting[-1][name][-1] -= values[0]

    def _begin_periods(self, states: dict[str, State], firsts: Ints, sums: Columns) -> None:
        if self._rows >= self._stream.rows_in_group // 4 or len(self._waiting) >= 1000:
            self._flush()
        columns = _side_by_side([self._rows_of(name, state, firsts) for name, state in states.items()])
        self._waiting.append(columns | {name: values[-len(firsts) :] for name, values in sums.items()})
        self._rows += columns["node"].size

    def _rows_of(self, name: str, state: State, firsts: Ints) -> Columns:
        block, nodes = state.block, self._deployment.terminals(name)
        at = At(np.repeat(firsts, len(nodes)), np.tile(np.arange(len(nodes)), len(firsts)))
        link = np.full(len(at.rows), self._deployment.scenario.connections.index(name))
        values = {"t_ns": block.start_ns + at.slots * block.clock.slot_ns, "node": nodes[at.rows], "link": link}
        values |= self._snapshot(state, firsts, at)
        return {key: column.reshape(len(firsts), len(nodes)) for key, column in values.items()}

    def _flush(self) -> None:
        values = {name: np.concatenate([part[name] for part in self._waiting]).ravel() for name in self._waiting[0]}
        self._waiting, self._rows, clock = [], 0, self._deployment.clock
        values["up_fraction"] = values["up_ns"] / values["length_ns"]
        values["throughput_mbps"] = values["summed_mbps"] / (values["length_ns"] / clock.slot_ns)
        columns = {
            "time": plain(values["t_ns"] + clock.start_ns, TIME),
            "t_s": plain(values["t_ns"] / SECOND_NS),
            "node": self._nodes.column(values["node"]),
            "link": self._links.column(values["link"]),
        }
        self._stream.write(columns | self._encoded(values))

    def close(self) -> None:
        if self._rows:
            self._flush()
        self._stream.close()


def _side_by_side(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}


def _sums(state: ConnectionState, edges: Ints) -> Columns:
    """Over the slots from each edge to the next."""
    up_ns = _summed((state.down == 0).view(np.uint8), edges, np.int32).astype(np.int64) * state.block.clock.slot_ns
    (slots, rows, _), down, rest_ns = state.flips
    np.add.at(up_ns, (edges.searchsorted(slots, "right") - 1, rows), np.where(down > 0, -rest_ns, rest_ns))
    mbps = state.throughput_mbps
    return {
        "up_ns": up_ns,
        "summed_mbps": np.full(up_ns.shape, np.nan) if mbps is None else _summed(mbps, edges, np.float64),
        "length_ns": np.broadcast_to(np.diff(edges)[:, None] * state.block.clock.slot_ns, up_ns.shape),
    }


def _beyond_end(state: ConnectionState) -> Columns:
    """What the last slot has added to those sums for its time after the run's end."""
    block, mbps, up = state.block, state.throughput_mbps, state.down[-1:] == 0
    slots, rows, _ = state.flips.at
    np.logical_xor.at(up[0], rows[slots == block.slot_count - 1], True)
    share = block.cut_ns / block.clock.slot_ns
    return {
        "up_ns": up * block.cut_ns,
        "summed_mbps": np.zeros(up.shape) if mbps is None else mbps[-1:].astype(np.float64) * share,
        "length_ns": np.full(up.shape, block.cut_ns),
    }


def _summed(values: Array, edges: Ints, kind: type) -> Array:
    if len(edges) > 16 and values.shape[1] < 64:
        return np.asarray(np.add.reduceat(values, edges[:-1], axis=0, dtype=kind))
    return np.array([values[first:last].sum(axis=0, dtype=kind) for first, last in pairwise(edges)])

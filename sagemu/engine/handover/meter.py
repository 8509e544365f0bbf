"""Measuring every candidate of a leg: the mean SINR under the present load, and what a policy is shown of it.

Levels are margins: the received power over the least at which the link would be up. Link monitoring reads the true
margin. A policy reads that, or the margin against noise alone, after cell offsets, error and the layer-3 filter.
"""

import math
from typing import NamedTuple

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import LIGHT_MPS, Array, Bools, Floats, Ints, decibels
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError, listed
from sagemu.core.jit import kernel
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.clock import Block
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.handover.candidates import CODES_IN_LINK, Candidates
from sagemu.engine.handover.load import Demand, Load, load_of
from sagemu.engine.handover.mean_sinr import margins, mean_interference_mw

_F = np.float32
_PAIRS_AHEAD = 2**19  # more would not stay in the processor's cache
_FILTER_PERIOD_NS = 200 * 10**6


class Readings(NamedTuple):
    """[instant, row, column]"""

    true_db: Floats
    shown_db: Floats
    interference_mw: list[Floats | None]
    """By link, with that link's columns; None where the budget holds it all."""


class Sighting(NamedTuple):
    """A cell as one terminal finds it now, with the interference of its last measurement."""

    margin_db: float
    clear_margin_db: float
    """Against noise alone."""
    sinr_db: float
    """NaN where the budget gives it."""


_UNSEEN = Sighting(-math.inf, -math.inf, math.nan)


class Meter:
    """`serving` and `has_data` are the leg's own arrays, by row. It calls `forget_load` whenever it changes them."""

    def __init__(self, deployment: Deployment, name: str, links: list[str], serving: Ints, has_data: Bools) -> None:
        self._table = table = deployment.scenario.handover[name]
        self._serving, self._has_data, self._wirings = serving, has_data, [deployment.links[link] for link in links]
        assert table.measure_every
        self._weight = 1 - (1 - 2 ** (-table.policy.filter_k / 4)) ** (table.measure_every.ns / _FILTER_PERIOD_NS)
        radios = [wiring.link for wiring in self._wirings]
        self._hears = [bool(table.sees_load and link.access and not link.access.steady) for link in radios]
        self._limits = [(link.noise_mw, link.least_sinr, max(link.least_power_mw, 1e-30)) for link in radios]
        self._clear_needs_dbm = [10 * math.log10(max(ratio * noise, least)) for noise, ratio, least in self._limits]
        self._follows_serving = any(
            hears and wiring.link.follows_serving_cells(wiring.downlink)
            for hears, wiring in zip(self._hears, self._wirings, strict=True)
        )
        self._wanted: list[Floats | None] = [None] * len(links)
        self.feeds_back = table.sees_load and any(link.scheduled and link.traffic.offered_mbps for link in radios)
        """Whether each measurement changes the load of the next: a terminal's need for carriers follows its SINR."""
        self._offsets_db = _offsets_by_node(deployment, name)
        self._error_key = keyed.key_of(deployment.scenario.seed, "measurement", name)
        self._loads: dict[int, Load] = {}
        self.shown_db: Floats = np.empty((len(serving), 0), _F)
        self.interference_mw: list[Floats | None] = [None] * len(links)
        """These two are of the last measurement, [row, column]."""

    def open(self, block: Block, candidates: Candidates, before: Candidates | None, steps: Ints) -> None:
        """`steps` are those of the block at which measurements fall."""
        self._block, self._candidates, self._steps = block, candidates, steps
        if before is None:
            self.shown_db = np.full((len(self._serving), candidates.firsts[-1]), -np.inf, _F)
        else:
            self.shown_db = candidates.carried_over(self.shown_db, before, -np.inf)
            self.interference_mw = [
                None if last_mw is None else budget.cells.carried_over(last_mw, old.cells, 0)
                for last_mw, budget, old in zip(self.interference_mw, candidates.budgets, before.budgets, strict=True)
            ]
        if candidates.changed:
            self.forget_load()
        self._ahead = slice(0, 0)

    def forget_load(self) -> None:
        self._loads = {}

    def load(self, link: int) -> Load:
        if link not in self._loads:
            cells = self._candidates.cells(link, self._serving)
            self._loads[link] = load_of(self._candidates.budgets[link], cells, self._has_data, self._wanted[link])
        return self._loads[link]

    def demand(self, link: int) -> Demand:
        return Demand(self._serving - link * CODES_IN_LINK, self._has_data, self._wanted[link])

    def read(self, part: slice) -> Readings:
        """The first of some of the block's measurements, from the next that is due, if the load stays as it is.

        There may be fewer than asked for. Where handovers do not change the load, it measures ahead.
        """
        if self._follows_serving:
            return self._measured(self._steps[part])
        if part.start >= self._ahead.stop:
            self._ahead = slice(part.start, part.start + max(1, _PAIRS_AHEAD // max(1, self.shown_db.size)))
            self._read_ahead = self._measured(self._steps[self._ahead])
        true_db, shown_db, interference_mw = self._read_ahead
        own = slice(part.start - self._ahead.start, part.stop - self._ahead.start)
        return Readings(true_db[own], shown_db[own], [None if each is None else each[own] for each in interference_mw])

    def take(self, readings: Readings, instant: int) -> None:
        """Make one of the readings the last measurement."""
        self.shown_db = readings.shown_db[instant]
        self.interference_mw = [None if each is None else each[instant] for each in readings.interference_mw]
        if self.feeds_back:
            self._wanted = [self._carriers_wanted(link, readings.true_db[instant]) for link in range(len(self._wanted))]
            self.forget_load()

    def _carriers_wanted(self, link: int, true_db: Floats) -> Floats | None:
        wiring, budget = self._wirings[link], self._candidates.budgets[link]
        if not (wiring.link.scheduled and (offered_mbps := wiring.link.traffic.offered_mbps) and budget.cells.width):
            return None
        rows = np.arange(len(true_db))
        columns = budget.cells.columns(rows, self._candidates.cells(link, self._serving))
        margin_db = true_db[rows, self._candidates.firsts[link] + np.maximum(columns, 0)]
        rate_mbps = wiring.rate_mbps(margin_db)
        return np.where(columns >= 0, offered_mbps / np.maximum(rate_mbps, 1e-9), np.inf)

    def _measured(self, steps: Ints) -> Readings:
        candidates = self._candidates
        true_db = np.empty((len(steps), len(self._serving), candidates.firsts[-1]), _F)
        heard: list[Floats | None] = []
        for link, budget in enumerate(candidates.budgets):
            own_steps = budget.steps_at(steps)
            if self._hears[link]:
                cells = candidates.cells(link, self._serving)
                heard.append(others_mw := mean_interference_mw(budget, own_steps, self.load(link), cells))
                margins(
                    budget.rx_power_dbm, own_steps, others_mw, *self._limits[link], candidates.firsts[link], true_db
                )
            else:
                heard.append(None)
                true_db[:, :, candidates.columns_of(link)] = budget.margin_db(as_index(own_steps))
        return Readings(true_db, self._shown(true_db, steps), heard)

    def _shown(self, true_db: Floats, steps: Ints) -> Floats:
        table, budgets, shown_db = self._table, self._candidates.budgets, true_db
        if table.policy.trigger_quantity == "rsrp":
            shown_db = np.concatenate([_clear_margin_db(budget, steps) for budget in budgets], axis=2)
        if self._offsets_db is not None:
            shown_db = shown_db + self._by_column([self._offsets_db[each.cells.node] for each in budgets])
        if table.measurement_error_db:
            error = keyed.normal(self.pair_keys(self._error_key), self._block.steps[steps, None, None])
            shown_db = shown_db + (table.measurement_error_db * error).astype(_F)
        if table.policy.filter_k:
            unfiltered_db, shown_db = shown_db, np.empty_like(shown_db)
            _filter(unfiltered_db, self.shown_db, self._weight, shown_db)
        return shown_db

    def _by_column(self, by_cell: list[Array]) -> Array:
        rows, budgets = len(self._serving), self._candidates.budgets
        parts = [budget.cells.by_column(values, rows) for budget, values in zip(budgets, by_cell, strict=True)]
        return np.concatenate([np.broadcast_to(part, (rows, part.shape[1])) for part in parts], axis=1)

    def pair_keys(self, key: np.uint64) -> Array:
        """A random key for each row and column."""
        budgets = self._candidates.budgets
        cells = [
            keyed.subkeys(each.scene.peers.key[each.cells.peer] ^ each.wiring.key, each.cells.beam) for each in budgets
        ]
        return np.asarray(
            keyed.scramble(budgets[0].scene.terminals.key[: len(self._serving), None] ^ key) ^ self._by_column(cells)
        )

    def sighting(self, row: int, link: int, column: int, t_ns: int) -> Sighting:
        """`column` is among the link's own."""
        if column < 0:
            return _UNSEEN
        budget, (noise_mw, least_sinr, least_mw) = self._candidates.budgets[link], self._limits[link]
        at = self._step(budget, t_ns), row, column
        rx_power_dbm = budget.rx_power_dbm.item(at)
        clear_db = rx_power_dbm - self._clear_needs_dbm[link]
        if (last_mw := self.interference_mw[link]) is None:
            return Sighting(float(budget.rx_power_dbm[at] - budget.needed_dbm[at]), clear_db, math.nan)
        floor_mw = max(noise_mw + last_mw.item(row, column), 1e-30)
        margin_db = rx_power_dbm - 10 * math.log10(max(least_sinr * floor_mw, least_mw))
        return Sighting(margin_db, clear_db, rx_power_dbm - 10 * math.log10(floor_mw))

    def round_trip_ns(self, row: int, link: int, column: int, t_ns: int) -> int:
        budget = self._candidates.budgets[link]
        range_m = 0 if column < 0 else budget.terms.range_m(self._step(budget, t_ns), row, column)
        return round(2 * range_m / LIGHT_MPS * SECOND_NS)

    def _step(self, budget: Budget, t_ns: int) -> int:
        return min((t_ns - self._block.start_ns) // self._block.clock.step_ns, len(budget.best) - 1)


def as_index(steps: Ints) -> Ints | slice:
    """Evenly spaced steps as a slice, which copies nothing."""
    if len(steps) > 1 and steps[0] == steps[1]:
        return slice(steps[0], steps[0] + 1)
    return slice(steps[0], steps[-1] + 1, steps[1] - steps[0] if len(steps) > 1 else 1) if len(steps) else slice(0)


def _clear_margin_db(budget: Budget, steps: Ints) -> Floats:
    link, own_steps = budget.wiring.link, budget.steps_at(steps)
    needed_dbm = _F(decibels(link.needed_against_noise_mw))
    if budget.power_share is None:
        return np.asarray(budget.rx_power_dbm[own_steps] - needed_dbm)
    return np.asarray(decibels(budget.power_mw[own_steps]) - needed_dbm)


def _offsets_by_node(deployment: Deployment, name: str) -> Floats | None:
    if not (given := deployment.scenario.handover[name].policy.cell_offsets_db):
        return None
    offsets_db, key = np.zeros(len(deployment.keys), _F), f"handover.{name}.policy.cell_offsets_db"
    groups = sorted({deployment.links[link].peers.name for link in deployment.scenario.handover[name].links})
    for peers, offset_db in given.items():
        if not np.isin(nodes := deployment.named([peers], key), deployment.named(groups, key)).all():
            raise InputError(f"{key}: '{peers}' is no peer of this handover. Name {listed(groups)}, or some of those.")
        offsets_db[nodes] += offset_db
    return offsets_db


@kernel
def _filter(measured_db: Floats, before_db: Floats, weight: float, result_db: Floats) -> None:
    """F = (1 − a) F + a M in dB, starting anew whenever a candidate comes into view (TS 38.331, 5.5.3.2)."""
    for instant in range(len(measured_db)):
        olds = (result_db[instant - 1] if instant else before_db).reshape(-1)
        news, results = measured_db[instant].reshape(-1), result_db[instant].reshape(-1)
        for pair in range(len(news)):
            old, new = olds[pair], news[pair]
            results[pair] = old + np.float32(weight) * (new - old) if old > -np.inf else new

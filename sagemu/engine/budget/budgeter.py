"""Working out a link's budgets, block by block, in tiles of rows that can go to different threads."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sagemu.core.arrays import Array, Bools, Floats, Ints, decibels, filled_out, linear
from sagemu.core.jit import in_place_kernel, kernel, single_exp2
from sagemu.engine.budget.beam_pointing import of_beams
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.budget.cells import Cells
from sagemu.engine.budget.terms import Terms
from sagemu.engine.budget.tiling import ListedTiling, Tile, WholeTiling
from sagemu.engine.clock import Block
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.deploy.wiring import Wiring
from sagemu.engine.events import NOBODY, Cause
from sagemu.engine.handover.load import Demand
from sagemu.motion.poses import Poses, joined
from sagemu.radio.budget import Levels, Scene

_F = np.float32
_ALL = np.ones((1, 1, 1), bool)


class Budgeter:
    def __init__(self, deployment: Deployment, wiring: Wiring, pairs_in_block: float, keep_terms: bool) -> None:
        self._deployment, self._wiring, self._keep_terms = deployment, wiring, keep_terms
        self._in_order = np.array_equal(wiring.order, np.arange(sum(len(group) for group in wiring.groups)))
        self.tiling = ListedTiling(deployment, wiring) if wiring.has_lists else WholeTiling(wiring, pairs_in_block)

    def start(
        self, block: Block, poses: dict[str, Poses], alive: Bools, demand: Demand | None = None
    ) -> tuple[Budget, list[Callable[[], None]]]:
        """An empty budget, and the jobs that fill it. `finish` follows them. `demand` comes from a handover."""
        scene = self.tiling.open(block, self._scene(block, poses, alive), alive, demand)
        budget = self._empty(scene, self.tiling.cells, alive)
        self.tiling.aim(budget)
        return budget, [partial(self._fill, budget, *each) for each in enumerate(self.tiling.tiles)]

    def _scene(self, block: Block, poses: dict[str, Poses], alive: Bools) -> Scene:
        wiring, via, deployment = self._wiring, self._wiring.link.via, self._deployment
        terminals = joined([poses[group.name] for group in wiring.groups])
        carriers = poses[via.nodes] if via else None
        steps = slice(None) if wiring.changes else slice(1)
        return Scene(
            terminals if self._in_order else terminals.take(wiring.order),
            poses[wiring.peers.name],
            wiring.downlink,
            deployment.map,
            block.steps[steps],
            block.t_s[steps],
            None if carriers is None else replace(carriers, present=carriers.present & alive[carriers.node]),
            deployment.surroundings,
        )

    def _empty(self, scene: Scene, cells: Cells, alive: Bools) -> Budget:
        wiring, link = self._wiring, self._wiring.link
        shape, activity = (len(scene.steps), wiring.served, cells.width), link.access.activity if link.access else 0.0
        background_mw = link.scheduled.uplink_background_mw(link.noise_mw) if link.scheduled else 0.0
        made = np.empty if cells.whole else np.zeros  # a short list leaves its last columns unfilled
        return Budget(
            *(wiring, scene, cells, alive[wiring.nodes], alive[cells.node]),
            activity=np.full(len(cells), activity) if wiring.downlink else activity * wiring.usage * ~wiring.probes,
            power_mw=made((shape[0], len(wiring.nodes), shape[2]), _F),
            rx_power_dbm=np.empty(shape, _F) if cells.whole else np.full(shape, -np.inf, _F),
            terms=Terms(shape, len(self.tiling.tiles), self._keep_terms),
            best=np.full(shape[:2], NOBODY, np.int32),
            absence=np.full(shape[:2], Cause.OUT_OF_VIEW, np.uint8),
            far_mw=np.full(cells.at.shape, 0.0 if wiring.downlink else background_mw),
            power_share=made(shape, _F) if link.scheduled and link.scheduled.power_control else None,
        )

    def _fill(self, budget: Budget, index: int, tile: Tile) -> None:
        wiring, link, rows, columns = self._wiring, self._wiring.link, tile.rows, slice(tile.width)
        if not tile.width:
            return
        levels, seen = self._levels(budget, tile)
        own = None if wiring.own_peer is None else wiring.own_peer[rows, None] == np.arange(tile.width)
        if own is not None and link.access and not link.access.neighbours:
            seen = seen & own
        cell_alive, terminal_alive = budget.cell_alive[tile.cells], budget.terminal_alive[rows]
        all_alive = cell_alive.all() and terminal_alive.all()
        rx_power_dbm = _heard(budget, tile, levels, seen if all_alive else seen & cell_alive & terminal_alive[:, None])
        if not tile.served:
            return
        budget.terms.keep(index, rows, tile.width, levels)
        best = self._best_columns(rx_power_dbm, levels, own)
        budget.best[:, rows] = best if budget.cells.whole else np.append(tile.cells, NOBODY)[best]
        if not all_alive:
            lost = seen & ~cell_alive & (levels.rx_power_dbm > -np.inf) & (True if own is None else own)
            budget.absence[:, rows] = np.where(lost.any(axis=2), Cause.PEER_DOWN, Cause.OUT_OF_VIEW)
        if link.scheduled and link.scheduled.power_control and budget.power_share is not None:
            share = link.scheduled.power_control.share(link.tx_power_dbm, rx_power_dbm)
            budget.power_share[:, rows, columns] = share
            budget.rx_power_dbm[:, rows, columns] = rx_power_dbm + decibels(share)

    def _levels(self, budget: Budget, tile: Tile) -> tuple[Levels, Bools]:
        """For the tile's columns, with whether each pair is in view."""
        peers = budget.scene.peers if budget.cells.whole else tile.standing or budget.scene.peers.take(tile.peers)
        scene = replace(budget.scene, terminals=budget.scene.terminals.take(tile.rows), peers=peers)
        levels, present = tile.channel.levels(scene), peers.present
        if budget.beams and budget.beam_axes is not None:
            peer = np.searchsorted(tile.peers, budget.cells.peer[tile.cells])
            gain_db = budget.beams.gain_db(scene.terminals, peers, peer, budget.beam_axes[:, tile.cells])
            if budget.peak_mw is not None and tile.served:
                budget.peak_mw[:, tile.rows, : tile.width] = linear(levels.rx_power_dbm).take(peer, axis=2)
            levels, present = of_beams(levels, peer, gain_db), present[:, peer]
        in_view = _ALL if levels.in_view.all() else levels.by_column(levels.in_view)
        return levels, in_view if present.all() else in_view & present[:, None, :]

    def _best_columns(self, rx_power_dbm: Floats, levels: Levels, own: Bools | None) -> Array:
        association = self._wiring.link.association
        score: Array = rx_power_dbm if own is None else np.where(own, rx_power_dbm, _F(-np.inf))
        if association in ("nearest", "highest"):
            merit = -levels.range_m if association == "nearest" else levels.sin_elevation
            score = np.where(score > -np.inf, levels.by_column(merit), -np.inf)
        best = score.argmax(axis=2)
        highest = score.take(best.ravel() + np.arange(0, score.size, score.shape[2])).reshape(best.shape)
        return np.where(highest > -np.inf, best, NOBODY)

    def finish(self, budget: Budget) -> None:
        """Add what depends on all rows."""
        wiring, access = self._wiring, self._wiring.link.access
        budget.absence[:, ~budget.terminal_alive[: wiring.served]] = Cause.NODE_DOWN
        if budget.scene.carriers and not budget.scene.carriers.present.any():
            budget.absence[budget.absence == Cause.OUT_OF_VIEW] = Cause.PEER_DOWN
        self.tiling.add_far(budget)
        if access and access.steady and budget.rx_power_dbm.size:
            activity = budget.activity if wiring.downlink else budget.activity[:, None]
            sent_mw = budget.power_mw * activity / access.carriers
            others_mw = sent_mw.sum(axis=2 if wiring.downlink else 1, keepdims=True) - sent_mw[:, : wiring.served]
            others_mw *= access.counts_nodes
            scene = replace(budget.scene, terminals=budget.scene.terminals.take(slice(wiring.served)))
            budget.steady_mw = (access.mitigation * (others_mw + access.background_mw(wiring.link, scene))).astype(_F)


def _heard(budget: Budget, tile: Tile, levels: Levels, heard: Bools) -> Floats:
    """Put a tile's powers into the budget, and return them in dBm."""
    rows = np.arange(tile.rows.start, tile.rows.stop) if isinstance(tile.rows, slice) else tile.rows
    shape = (len(budget.power_mw), len(rows), tile.width)
    rx_power_dbm = filled_out(levels.rx_power_dbm, shape, _F)
    if heard is not _ALL:
        given, rx_power_dbm = (rx_power_dbm.ravel(), filled_out(heard, shape, bool).ravel()), np.empty(shape, _F)
        _silence(*given, rx_power_dbm.ravel())
    _put_powers(rx_power_dbm, rows, budget.power_mw, budget.rx_power_dbm)
    return rx_power_dbm


@in_place_kernel
def _silence(level_dbm: Floats, heard: Bools, found_dbm: Floats) -> None:
    for pair in range(len(heard)):
        level = level_dbm[pair]
        found_dbm[pair] = level if heard[pair] else _F(-np.inf)


@kernel
def _put_powers(level_dbm: Floats, rows: Ints, power_mw: Floats, rx_power_dbm: Floats) -> None:
    """Into some rows of a budget. Those that are not served lie past the end of `rx_power_dbm`."""
    steps, count, width = level_dbm.shape
    in_one_piece = width == power_mw.shape[2] and rows[-1] - rows[0] == count - 1
    pieces, length = (1, count * width) if in_one_piece else (count, width)
    for step in range(steps):
        levels = level_dbm[step].reshape(-1)
        powers, kept = power_mw[step].reshape(-1), rx_power_dbm[step].reshape(-1)
        for piece in range(pieces):
            source, first = np.uint64(piece * width), np.uint64(rows[piece] * power_mw.shape[2])
            for at in range(np.uint64(length)):
                powers[first + at] = single_exp2(levels[source + at] * _F(math.log2(10) / 10))
            for at in range(np.uint64(length if first < len(kept) else 0)):
                kept[first + at] = levels[source + at]

"""A link's tiles from block to block: which rows each has, which cells, and the channel that remembers their states."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.engine.budget.beam_pointing import BeamPointing
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.budget.cells import Cells
from sagemu.engine.budget.shortlist import Shortlister
from sagemu.engine.clock import Block
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.deploy.groups import Satellites
from sagemu.engine.deploy.wiring import Wiring
from sagemu.engine.handover.admission import Status, usual_status
from sagemu.engine.handover.load import Demand, load_of
from sagemu.engine.sky.lighting import Lighting
from sagemu.motion.poses import Poses
from sagemu.radio.budget import Channel, Direct, Scene

_PAIRS_IN_TILE = 2**19  # smaller ones are no faster, and have threads wait more often for the interpreter
_BEAM_LIST_NS, _MAST_LIST_NS, _FIRST_LIST_NS = 3 * SECOND_NS, 10 * SECOND_NS, SECOND_NS // 5


class Tile(NamedTuple):
    rows: slice | Ints
    served: bool
    cells: Ints
    """Of its columns."""
    peers: Ints
    """Those that the cells belong to."""
    channel: Channel
    standing: Poses | None = None
    """The poses of its peers, if those never move."""

    @property
    def width(self) -> int:
        return len(self.cells)


class WholeTiling:
    """Every terminal has a budget to every peer that is awake. Tiles only share out the work."""

    def __init__(self, wiring: Wiring, pairs_in_block: float) -> None:
        link, rows, nothing = wiring.link, len(wiring.nodes), np.empty(0, np.int64)
        height = -(-rows // max(1, round(pairs_in_block / _PAIRS_IN_TILE))) or 1
        self.cells = Cells.of_peers(nothing, rows)
        self.tiles = [
            Tile(
                *(slice(first, min(first + height, last)), last == wiring.served, nothing, nothing),
                channel=link.via.channel(link, wiring.key) if link.via else Direct(link, wiring.key),
            )
            for start, last in ((0, wiring.served), (wiring.served, rows))
            for first in range(start, last, height)
        ]

    def renewed_until_ns(self, t_ns: int) -> int | None:
        return None

    def open(self, block: Block, scene: Scene, alive: Bools, demand: Demand | None) -> Scene:
        if not np.array_equal(scene.peers.node, self.cells.node):
            self.cells = Cells.of_peers(scene.peers.node, len(scene.terminals))
            self.tiles = [tile._replace(cells=self.cells.peer, peers=self.cells.peer) for tile in self.tiles]
        return scene

    def aim(self, budget: Budget) -> None:
        """There are no beams."""

    def add_far(self, budget: Budget) -> None:
        """Nothing is left out."""


class ListedTiling:
    """Each tile has its own list of cells. The lists are renewed at fixed times, at ticks, and when a node fails."""

    def __init__(self, deployment: Deployment, wiring: Wiring) -> None:
        link, peers, self._wiring, self._clock = wiring.link, wiring.peers, wiring, deployment.clock
        self._beams = BeamPointing(wiring, deployment.map) if link.beams else None
        self._shortlister = Shortlister(wiring, self._beams, keeps_all=not wiring.approximates)
        self._lighting: Lighting | None = None
        if link.beams and self._beams and not self._beams.moving and isinstance(peers, Satellites):
            rim = np.arange(link.beams.count - max(6 * link.beams.rings, 1), link.beams.count, max(link.beams.rings, 1))
            mask_deg = max(link.min_elevation_deg or 0, 0)
            self._lighting = Lighting(
                peers, deployment.map, self._beams.spots_m(rim, rim), mask_deg, link.beams.overlap.s
            )
        self._every_ns = self._clock.next_step_ns(_BEAM_LIST_NS if link.beams else _MAST_LIST_NS)
        self._until_ns, self._alive = 0, np.empty(0, bool)
        self.tiles: list[Tile] = []
        self.cells: Cells = Cells.of_peers(np.empty(0, np.int64), len(wiring.nodes))

    def renewed_until_ns(self, t_ns: int) -> int | None:
        """When the lists made at a time are next renewed. The first last briefly, since nobody is attached yet."""
        if not self._wiring.changes:
            return None
        if t_ns < (first_ns := self._clock.next_step_ns(_FIRST_LIST_NS)):
            return first_ns
        tick_ns = self._clock.tick_ns
        return min(t_ns // self._every_ns * self._every_ns + self._every_ns, t_ns // tick_ns * tick_ns + tick_ns)

    def open(self, block: Block, scene: Scene, alive: Bools, demand: Demand | None) -> Scene:
        """Renew the lists if they are due. Returns the scene with only the lit peers present."""
        self._demand, self._far_is_due = demand, block.start_ns >= self._until_ns or alive is not self._alive
        if self._far_is_due:
            self._alive, self._until_ns = alive, self.renewed_until_ns(block.start_ns) or block.start_ns + 1
            self._renew(scene, block.start_ns / SECOND_NS, min(self._until_ns, self._clock.duration_ns) / SECOND_NS)
        if not self._lighting:
            return scene
        lit = (scene.t_s[:, None] >= self._lit_s[0]) & (scene.t_s[:, None] < self._lit_s[1])
        return replace(scene, peers=replace(scene.peers, present=scene.peers.present & lit))

    def _renew(self, scene: Scene, start_s: float, end_s: float) -> None:
        working = np.ones(len(scene.peers), bool)
        if self._lighting:
            self._lit_s = self._lighting.between(scene.peers.node, start_s, end_s)
            working = self._lit_s[0] < end_s
        t_s = np.linspace(start_s, end_s, 3 if self._beams else 2) if self._wiring.changes else np.array([start_s])
        serving = self._demand.cells if self._demand else None
        before = self.cells if self.tiles else None
        self._shortlist = self._shortlister.listed(scene, working, self._alive[scene.peers.node], t_s, serving)
        self.cells, old_tiles, self.tiles = self._shortlist.cells, self.tiles, []
        for rows, listed in zip(self._shortlist.rows, self.cells.at, strict=True):
            cells, channel = listed[listed >= 0], Direct(self._wiring.link, self._wiring.key)
            peers = np.unique(self.cells.peer[cells])
            poses = scene.peers.take(peers)
            if before:
                channel.inherit(poses.sites[0].node, len(rows), _sources(old_tiles, before.tile[rows], rows))
            standing = None if self._wiring.peers.moves else poses
            self.tiles.append(Tile(rows, bool(rows[0] < self._wiring.served), cells, peers, channel, standing))

    def aim(self, budget: Budget) -> None:
        """Give a budget its beams."""
        if self._beams:
            scene, budget.beams = budget.scene, self._beams
            budget.beam_axes = self._beams.axes(scene.peers, scene.t_s, self.cells.peer, self.cells.beam)
            if self._shortlist.far_gain is not None:
                budget.peak_mw = np.zeros(budget.rx_power_dbm.shape, np.float32)
            budget.dark_at_s = self._lit_s[1] if self._lighting else None

    def add_far(self, budget: Budget) -> None:
        """The unlisted cells' interference, under the load at the last renewal: a handover's, or on the best cells."""
        if self._far_is_due:
            if (demand := self._demand) and self._wiring.changes and budget.scene.steps[0]:
                load = load_of(budget, self.cells.places(demand.cells), demand.has_data, demand.wanted)
            else:
                load = load_of(budget, budget.best[0], usual_status(self._wiring)[0] == Status.ADMITTED)
            self._far_mw = self._shortlist.far_interference_mw(budget, load)
            self._far_share = self._shortlist.far_share(budget, load)
        budget.far_mw += self._far_mw
        if self._far_share is not None and budget.peak_mw is not None:
            budget.steady_mw = (
                budget.peak_mw * self._far_share.astype(np.float32)[self.cells.tile[: self._wiring.served]]
            )


def _sources(tiles: list[Tile], tile_of_row: Ints, rows: Ints) -> list[tuple[Channel, Ints, Ints]]:
    """The earlier tiles of some rows: each one's channel, the rows' places there, and their places among `rows`."""
    sources: list[tuple[Channel, Ints, Ints]] = []
    for index in np.unique(tile_of_row).tolist():
        here, earlier = np.flatnonzero(tile_of_row == index), tiles[index]
        sources.append((earlier.channel, np.searchsorted(np.asarray(earlier.rows), rows[here]), here))
    return sources

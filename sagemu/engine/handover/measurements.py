"""What a policy is shown of its terminals' candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Array, Bools, Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.earth.geodesy import MEAN_RADIUS_M, dot, lat_lon_deg, local_axes
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.clock import Block
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.handover.gateways import Offers
from sagemu.engine.handover.load import carriers_on_offer
from sagemu.engine.handover.meter import Meter, as_index
from sagemu.engine.sky.forecast import Forecast
from sagemu.motion.poses import Poses


@dataclass(frozen=True)
class Seen:
    """The `Measurements` that a policy is given. Candidates are the columns of the budgets, side by side.

    Each quantity is worked out only if the policy asks for it.
    """

    deployment: Deployment
    block: Block
    budgets: list[Budget]
    feeders: list[Budget]
    """Of the links on which paths carry the handover on to gateways."""
    ends_with_gateway: bool
    """Whether `remaining_s` stops where a satellite loses its last gateway."""
    meter: Meter
    forecast: Forecast
    steps: Ints
    """The block's steps at which the measurements fall."""
    measure_every_ns: int
    margin_db: Floats
    true_margin_db: Floats
    serving_column: Ints

    @property
    def _t_ns(self) -> Ints:
        return (self.block.start_ns + self.steps * self.block.clock.step_ns)[:, None, None]

    @property
    def t_s(self) -> Floats:
        return self._t_ns / SECOND_NS

    @property
    def utc_ns(self) -> Ints:
        return self._t_ns + self.block.clock.start_ns

    @cached_property
    def link(self) -> Array:
        return self._by_link([budget.wiring.name for budget in self.budgets])

    @cached_property
    def is_satellite(self) -> Bools:
        return self._by_link([budget.wiring.peers.table.kind == "satellite" for budget in self.budgets])

    @cached_property
    def name(self) -> Array:
        return self._by_cell(lambda budget: self.deployment.name_array[budget.cells.node])

    @cached_property
    def peer(self) -> Ints:
        return self._by_cell(lambda budget: budget.cells.node)

    @cached_property
    def beam(self) -> Ints:
        if not any(budget.beams for budget in self.budgets):
            return np.full((1, 1, 1), -1)
        return self._by_cell(lambda budget: budget.logged_beams)

    @cached_property
    def cell_remaining_s(self) -> Floats:
        parts, rows = [], len(self.serving_column)
        for budget in self.budgets:
            scene, cells = budget.scene, budget.cells
            if not (budget.beams and budget.beams.moving and cells.width):
                parts.append(np.full((1, 1, cells.width), np.inf))
                continue
            columns = cells.by_column(cells.peer, rows), cells.by_column(cells.beam, rows)
            parts.append(
                budget.beams.stays_s(scene.terminals.take(slice(rows)), scene.peers, self.t_s.ravel(), *columns)
            )
        return np.asarray(np.minimum(self._side_by_side(parts), self.remaining_s))

    @cached_property
    def elevation_deg(self) -> Floats:
        return np.asarray(np.degrees(np.arcsin(self._by_pair(lambda budget: budget.sin_elevation))))

    @cached_property
    def azimuth_deg(self) -> Floats:
        sight_m = self._places_m(self._positions_m) - self._terminals.position_m[:, :, None]
        axes = local_axes(self._terminals.up)[:, :, None]
        return np.asarray(np.degrees(np.arctan2(dot(sight_m, axes[..., 0, :]), dot(sight_m, axes[..., 1, :]))) % 360)

    @cached_property
    def range_km(self) -> Floats:
        return self._by_pair(lambda budget: budget.range_m) / 1000

    @cached_property
    def ground_distance_km(self) -> Floats:
        near_m, far_m = _under_m(self._terminals)[:, :, None], self._places_m(self._centres_m)
        chord_m = np.sqrt(sum((near_m[..., axis] - far_m[..., axis]) ** 2 for axis in range(3)))
        return np.asarray(np.arcsin(np.minimum(chord_m / (2 * MEAN_RADIUS_M), 1)) * (2 * MEAN_RADIUS_M / 1000))

    @cached_property
    def remaining_s(self) -> Floats:
        t_s = self.t_s.ravel()
        sets_at_s = self._side_by_side([self.forecast.next_setting_s(self.block, each, t_s) for each in self.budgets])
        if self.ends_with_gateway:
            sets_at_s = np.where(self.has_gateway, np.minimum(sets_at_s, self._fed_until_s), sets_at_s)
        return np.asarray(np.maximum(sets_at_s - self.t_s, 0))

    @cached_property
    def has_gateway(self) -> Bools:
        return self._fed_until_s > -np.inf

    @cached_property
    def _fed_until_s(self) -> Floats:
        def of_cells(budget: Budget) -> Floats:
            until_s = np.full((1, len(budget.cells)), np.inf)
            for feeder in (each for each in self.feeders if each.wiring.peers is budget.wiring.peers):
                offers = Offers(feeder, budget.scene.peers.node, self.steps)
                until_s = np.minimum(until_s, offers.fed_until_s(self.block, self.forecast)[:, budget.cells.peer])
            return until_s

        return self._by_cell(of_cells)

    @property
    def is_serving(self) -> Bools:
        return np.asarray(self.serving_column[None, :, None] == np.arange(self.margin_db.shape[2]))

    @cached_property
    def load(self) -> Floats:
        return self._by_cell(lambda budget: self.meter.load(self._place(budget)).busy)

    @cached_property
    def terminals(self) -> Ints:
        return self._by_cell(lambda budget: self.meter.load(self._place(budget)).terminals)

    @cached_property
    def throughput_mbps(self) -> Floats:
        parts, first = [], 0
        for link, budget in enumerate(self.budgets):
            rate_mbps = budget.wiring.rate_mbps(self.true_margin_db[..., first : (first := first + budget.cells.width)])
            parts.append(rate_mbps * carriers_on_offer(budget, self.meter.load(link)))
        return self._side_by_side(parts)

    @property
    def east_m(self) -> Floats:
        return self._east_north_m[..., :1]

    @property
    def north_m(self) -> Floats:
        return self._east_north_m[..., 1:]

    @property
    def lat_deg(self) -> Floats:
        return lat_lon_deg(self._terminals.up)[0][..., None]

    @property
    def height_m(self) -> Floats:
        return self._terminals.height_m[..., None]

    def draw(self, counters: Ints | int) -> Floats:
        return keyed.uniform(
            self.meter.pair_keys(keyed.key_of(self.deployment.scenario.seed, "policy"))[None], counters
        )

    def serving(self, values: Array) -> Array:
        if np.shape(values) != self.margin_db.shape:
            values = np.broadcast_to(values, self.margin_db.shape)
        return values.reshape(len(values), -1).take(self._serving_place, axis=1)[..., None]

    @cached_property
    def _serving_place(self) -> Ints:
        rows, width = self.margin_db.shape[1:]
        return np.arange(0, rows * width, width) + np.maximum(self.serving_column, 0)

    @cached_property
    def _terminals(self) -> Poses:
        return self.budgets[0].scene.terminals.take(slice(len(self.serving_column))).steps(self.steps)

    @cached_property
    def _east_north_m(self) -> Floats:
        return self.budgets[0].scene.map.east_north_m(self._terminals.up)

    def _place(self, budget: Budget) -> int:
        return next(link for link, each in enumerate(self.budgets) if each is budget)

    def _positions_m(self, budget: Budget) -> Floats:
        return budget.scene.peers.steps(self.steps).position_m[:, budget.cells.peer]

    def _centres_m(self, budget: Budget) -> Floats:
        peers, cells = budget.scene.peers.steps(self.steps), budget.cells
        if budget.beams:
            return budget.beams.centres_m(peers, self.t_s.ravel(), cells.peer, cells.beam)
        return _under_m(peers)[:, cells.peer]

    def _places_m(self, of_cells: Callable[[Budget], Floats]) -> Floats:
        """[instant or 1, row or 1, column, 3], from an array [instant or 1, cell, 3] of each budget."""
        rows = len(self.serving_column)
        parts = [each.cells.by_column(np.moveaxis(of_cells(each), -1, 0), rows) for each in self.budgets]
        return np.stack([self._side_by_side([part[axis] for part in parts]) for axis in range(3)], axis=-1)

    def _by_link(self, values: list[str] | list[bool]) -> Array:
        return np.repeat(values, [budget.cells.width for budget in self.budgets])[None, None]

    def _by_cell(self, values: Callable[[Budget], Array]) -> Array:
        """From an array [cell] or [instant, cell] of each budget."""
        rows = len(self.serving_column)
        return self._side_by_side([each.cells.by_column(np.atleast_2d(values(each)), rows) for each in self.budgets])

    def _by_pair(self, values: Callable[[Budget], Array]) -> Array:
        return self._side_by_side([values(each)[as_index(each.steps_at(self.steps))] for each in self.budgets])

    @staticmethod
    def _side_by_side(parts: list[Array]) -> Array:
        shape = np.broadcast_shapes(*(part.shape[:2] for part in parts))
        return np.concatenate([np.broadcast_to(part, (*shape, part.shape[2])) for part in parts], axis=2)


def _under_m(poses: Poses) -> Floats:
    return poses.position_m - poses.up * poses.height_m[..., None]

"""The geometry of every pair of a terminal and a peer, as single-precision arrays [step, terminal, peer].

Each quantity is worked out when it is first asked for. An axis on which it does not vary may have length 1.
"""

import math
from functools import cached_property

import numpy as np

from sagemu.city.city import City
from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.jit import kernel, single_log
from sagemu.earth.geodesy import MEAN_RADIUS_M, LocalMap, length
from sagemu.earth.geostationary import off_arc_deg
from sagemu.motion.poses import Poses

NEAREST_M = 0.1
"""Ranges are held at or above this, so that two nodes in one place have a finite loss."""
_OVER_ALL_GROUND_M = 10_000.0
_DEGREES = np.float32(180 / math.pi)


class Geometry:
    """Terminals against their peers."""

    def __init__(self, terminals: Poses, peers: Poses, local_map: LocalMap, city: City | None = None) -> None:
        self.terminals, self.peers, self.map, self.city = terminals, peers, local_map, city
        self.shape = (max(len(terminals.up), len(peers.up)), len(terminals), len(peers))
        self.direction: Floats = np.empty((3, *self.shape), np.float32)
        """The Earth-fixed unit vector from terminal to peer, [3, step, terminal, peer]."""
        self.range_m: Floats = np.empty(self.shape, np.float32)
        self.sin_elevation: Floats = np.empty(self.shape, np.float32)
        """Of the peer above the terminal's horizon."""
        self.log10_range_m: Floats = np.empty(self.shape, np.float32)
        peers_m = np.ascontiguousarray(peers.position_m.transpose(0, 2, 1))
        found = (self.direction.reshape(3, self.shape[0], math.prod(self.shape[1:])), self.range_m, self.sin_elevation)
        _measure(
            np.ascontiguousarray(terminals.position_m),
            np.ascontiguousarray(terminals.up),
            peers_m,
            *found,
            self.log10_range_m,
        )

    @property
    def paths(self) -> tuple["Geometry", Ints]:
        """The geometry in which peers that stand in one place have one column, and each peer's column there."""
        return self, np.arange(len(self.peers))

    @cached_property
    def elevation_deg(self) -> Floats:
        return np.asarray(np.arcsin(self.sin_elevation) * _DEGREES)

    @cached_property
    def sin_elevation_at_lower_end(self) -> Floats:
        """Of the higher end above the lower one's horizon, which is the greater of the two ends' elevations."""
        if self.peers.height_m.min(initial=np.inf) > self.terminals.height_m.max(initial=0) + _OVER_ALL_GROUND_M:
            return self.sin_elevation
        return np.asarray(np.maximum(self.sin_elevation, Look(self, True, 0).along(self.peers.up)))

    @cached_property
    def off_arc_deg(self) -> Floats:
        """The angle at the terminal between the peer and the geostationary arc."""
        return off_arc_deg(np.moveaxis(self.terminals.position_m, -1, 0).astype(np.float32)[..., None], self.direction)

    @cached_property
    def terminal_height_m(self) -> Floats:
        return self.terminals.height_m.astype(np.float32)[:, :, None]

    @cached_property
    def peer_height_m(self) -> Floats:
        return self.peers.height_m.astype(np.float32)[:, None, :]

    @cached_property
    def level_distance_m(self) -> Floats:
        """The range projected on the terminal's horizontal plane: the 2D distance of the flat-Earth models."""
        level_m: Floats = 1 - self.sin_elevation
        level_m *= 1 + self.sin_elevation
        return np.asarray(np.multiply(np.sqrt(level_m, out=level_m), self.range_m, out=level_m))

    @cached_property
    def over_horizon(self) -> Bools:
        """Whether the straight line between the two stays above the ground; with terrain, above its lowest level."""
        terminal_m, peer_m = self._over_lowest_m(self.terminals)[:, :, None], self._over_lowest_m(self.peers)[:, None]
        terminal_reach_m = np.sqrt(terminal_m * (terminal_m + 2 * MEAN_RADIUS_M))
        peer_reach_m = np.sqrt(peer_m * (peer_m + 2 * MEAN_RADIUS_M))
        if self.range_m.size and self.range_m.max() <= terminal_reach_m.min() + peer_reach_m.min():
            return np.ones(self.shape, bool)
        return np.asarray((self.sin_elevation >= 0) | (self.range_m <= terminal_reach_m + peer_reach_m))

    def _over_lowest_m(self, poses: Poses) -> Floats:
        relief_m = self.map.ground_m(poses.up) - self.map.terrain.lowest_m if self.map.terrain else 0
        return np.maximum(poses.height_m + relief_m, 0).astype(np.float32)


class SectorGeometry(Geometry):
    """Terminals against sectors, from the geometry of their masts. `site` is each sector's column there."""

    def __init__(self, masts: Geometry, sectors: Poses, site: Ints) -> None:
        self.terminals, self.peers, self.map, self.city = masts.terminals, sectors, masts.map, masts.city
        self.shape, self._masts, self._site = (*masts.shape[:2], len(sectors)), masts, site

    @property
    def paths(self) -> tuple[Geometry, Ints]:
        return self._masts, self._site

    def __getattr__(self, name: str) -> Floats:
        if name not in ("direction", "range_m", "sin_elevation", "log10_range_m"):
            raise AttributeError(name)
        setattr(self, name, values := getattr(self._masts, name).take(self._site, axis=-1))
        return np.asarray(values)


class Look:
    """The other end of each pair, as one end's antenna sees it."""

    def __init__(self, geometry: Geometry, from_peer: bool, frequency_ghz: float) -> None:
        self.geometry, self.from_peer, self.frequency_ghz = geometry, from_peer, frequency_ghz
        self.own, self.other = (geometry.peers, geometry.terminals)[:: 1 if from_peer else -1]

    def per_pair(self, values: Floats) -> Floats:
        """Values [step, own node] on the axes of the pairs."""
        return values.astype(np.float32)[:, None, :] if self.from_peer else values.astype(np.float32)[:, :, None]

    def along(self, axis: Floats) -> Floats:
        """The cosine between the other end and unit vectors [step, own node, 3]."""
        axis = -axis if self.from_peer else axis
        x, y, z = (self.geometry.direction[index] * self.per_pair(axis[..., index]) for index in range(3))
        return np.asarray(x + y + z)

    def off_axis_rad(self, axis: Floats) -> Floats:
        """The angle between the other end and vectors [step, own node, 3], precise for narrow beams too."""
        axis = axis / length(axis)[..., None] * (-1 if self.from_peer else 1)
        x, y, z = (self.geometry.direction[index] - self.per_pair(axis[..., index]) for index in range(3))
        return np.asarray(2 * np.arcsin(np.minimum(np.sqrt(x * x + y * y + z * z) / 2, 1)))

    @cached_property
    def elevation_deg(self) -> Floats:
        if not self.from_peer:
            return self.geometry.elevation_deg
        return np.asarray(np.arcsin(np.clip(self.along(self.own.up), -1, 1)) * _DEGREES)


@kernel
def _measure(
    terminals_m: Floats, ups: Floats, peers_m: Floats, direction: Floats, range_m: Floats, sine: Floats, log10: Floats
) -> None:
    """`direction` is [3, step, pair]. Loops along all pairs of a step vectorise best."""
    steps, rows, count = range_m.shape
    for step in range(steps):
        own, other = min(step, len(terminals_m) - 1), min(step, len(peers_m) - 1)
        xs, ys, zs = direction[0, step], direction[1, step], direction[2, step]
        ranges_m, sines, logs = range_m[step].reshape(-1), sine[step].reshape(-1), log10[step].reshape(-1)
        for row in range(rows):
            px, py, pz = terminals_m[own, row, 0], terminals_m[own, row, 1], terminals_m[own, row, 2]
            ux, uy, uz = np.float32(ups[own, row, 0]), np.float32(ups[own, row, 1]), np.float32(ups[own, row, 2])
            for peer in range(count):
                pair = np.uint64(row * count + peer)
                x = np.float32(peers_m[other, 0, peer] - px)
                y = np.float32(peers_m[other, 1, peer] - py)
                z = np.float32(peers_m[other, 2, peer] - pz)
                xs[pair], ys[pair], zs[pair], sines[pair] = x, y, z, x * ux + y * uy + z * uz
        for at in range(rows * count):
            x, y, z = xs[at], ys[at], zs[at]
            ranges_m[at] = apart_m = max(np.sqrt(x * x + y * y + z * z), np.float32(NEAREST_M))
            inverse = np.float32(1) / apart_m
            xs[at], ys[at], zs[at] = x * inverse, y * inverse, z * inverse
            sines[at] = max(min(sines[at] * inverse, np.float32(1)), np.float32(-1))
            logs[at] = single_log(apart_m) * np.float32(1 / math.log(10))

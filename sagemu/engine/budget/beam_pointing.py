"""Where a link's beams point, and the gain that each has towards each terminal."""

import math
from dataclasses import replace

import numpy as np

from sagemu.core.arrays import Floats, Ints, decibels
from sagemu.core.jit import kernel
from sagemu.earth.geodesy import LocalMap, dot, length, local_axes
from sagemu.engine.budget.pointing import PATTERN_POINTS, tabled_pattern
from sagemu.engine.deploy.groups import Placed
from sagemu.engine.deploy.wiring import Wiring
from sagemu.motion.poses import Poses
from sagemu.radio.budget import Levels

_F = np.float32
_AHEAD_S = 0.1
_HEXAGON_NORMALS = [(math.cos(turn * math.pi / 3), math.sin(turn * math.pi / 3)) for turn in range(3)]


class BeamPointing:
    """Cells are given by their peer's place in some poses, and their beam."""

    def __init__(self, wiring: Wiring, local_map: LocalMap) -> None:
        link, antenna = wiring.link, wiring.link.beam_antenna(wiring.downlink)
        assert link.beams and antenna
        self._wiring, self._beams, self._map, self._grid = wiring, link.beams, local_map, link.beams.grid
        self.moving = link.beams.cells == "earth_moving"
        self._beamwidth_deg = antenna.beamwidth_deg(link.frequency_ghz)
        self._pattern_db = decibels(tabled_pattern(antenna, link.frequency_ghz))

    @property
    def fixed_spacing_m(self) -> float:
        """Between the centres of earth-fixed cells."""
        if self._beams.spacing_km:
            return 1000 * self._beams.spacing_km
        table = self._wiring.peers.table
        height_m = table.usual_height_m or 1000 * getattr(table.shell, "altitude_km", 0)
        return float(height_m * self._beams.spacing_sine(self._beamwidth_deg, height_m))

    def spots_m(self, nodes: Ints, beam: Ints) -> Floats:
        """The centres of earth-fixed cells, [cell, 3]: around the site, or around a platform's own place."""
        peers, east_north_m = self._wiring.peers, self._grid[beam] * self.fixed_spacing_m
        if isinstance(peers, Placed):
            east_north_m = east_north_m + peers.layout.east_north_m[nodes - peers.first]
        return self._map.position_m(np.column_stack([east_north_m, np.zeros(len(beam))]))

    def axes(self, peers: Poses, t_s: Floats, peer: Ints, beam: Ints) -> Floats:
        """Unit vectors, [step or 1, cell, 3]."""
        if not self.moving:
            sight_m = self.spots_m(peers.node[peer], beam) - peers.position_m[:, peer]
            return np.asarray(sight_m / length(sight_m)[..., None])
        ahead, left, down = (axis[:, peer] for axis in self._frames(peers, t_s))
        spacing = self._beams.spacing_sine(self._beamwidth_deg, peers.height_m)[:, peer, None]
        u, v = spacing * self._grid[beam, :1], spacing * self._grid[beam, 1:]
        return np.asarray(u * ahead + v * left + np.sqrt(np.maximum(1 - u * u - v * v, 0)) * down)

    def _frames(self, peers: Poses, t_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Along a satellite's track over the ground, to its left, and down. For a platform, east and north."""
        ahead, up = local_axes(peers.up)[..., 0, :], peers.up
        if self._wiring.peers.table.in_orbit:
            velocity_mps = peers.velocity_mps(t_s)
            level_mps = velocity_mps - dot(velocity_mps, up)[..., None] * up
            speed_mps = length(level_mps)[..., None]
            ahead = np.where(speed_mps > 100, level_mps / np.maximum(speed_mps, 100), ahead)
        return ahead, np.cross(up, ahead), -up

    def centres_m(self, peers: Poses, t_s: Floats, peer: Ints, beam: Ints) -> Floats:
        """Where the axes meet the ground, [step or 1, cell, 3]."""
        if not self.moving:
            return self.spots_m(peers.node[peer], beam)[None]
        axes, from_m, height_m = self.axes(peers, t_s, peer, beam), peers.position_m[:, peer], peers.height_m[:, peer]
        radius_m = length(from_m) - height_m
        down_m = -(radius_m + height_m) * dot(axes, peers.up[:, peer])
        range_m = down_m - np.sqrt(np.maximum(down_m**2 - height_m * (height_m + 2 * radius_m), 0))
        return np.asarray(from_m + range_m[..., None] * axes)

    def gain_db(self, terminals: Poses, peers: Poses, peer: Ints, axes: Floats) -> Floats:
        """Against the peak, [step or 1, terminal, cell]."""
        near_m, far_m = (np.array(each, float, order="C") for each in (terminals.position_m, peers.position_m))
        found_db = np.empty((max(len(axes), len(near_m), len(far_m)), len(terminals), len(peer)), _F)
        by_axis = np.array(axes.transpose(0, 2, 1), _F, order="C")
        _gains(near_m, far_m, peer.astype(np.uint32), by_axis, self._pattern_db, found_db)
        return found_db

    def stays_s(self, terminals: Poses, peers: Poses, t_s: Floats, peer: Ints, beam: Ints) -> Floats:
        """Until each terminal leaves an earth-moving cell's hexagon; 0 if it will not be in it, [instant, row, column].

        `peer` and `beam` are [row or 1, column]. The terminal's path through the UV plane is taken as straight.
        """
        now, later = (self._in_uv(terminals.at(at_s), peers.at(at_s), at_s, peer) for at_s in (t_s, t_s + _AHEAD_S))
        offset, rate = now - self._grid[beam], (later - now) / _AHEAD_S
        enters_s, leaves_s = np.zeros(now.shape[:-1]), np.full(now.shape[:-1], np.inf)
        for cos, sin in _HEXAGON_NORMALS:
            along, speed = (cos * each[..., 0] + sin * each[..., 1] for each in (offset, rate))
            along, speed = np.where(speed < 0, -along, along), np.maximum(np.abs(speed), 1e-12)
            enters_s, leaves_s = (
                np.maximum(enters_s, (-0.5 - along) / speed),
                np.minimum(leaves_s, (0.5 - along) / speed),
            )
        return np.where((leaves_s > enters_s) & (enters_s < 1e6), leaves_s, 0)

    def _in_uv(self, terminals: Poses, peers: Poses, t_s: Floats, peer: Ints) -> Floats:
        """In units of the spacing, [instant, row, column, 2]."""
        sight_m = terminals.position_m[:, :, None] - peers.position_m[:, None]
        scale_m = length(sight_m) * self._beams.spacing_sine(self._beamwidth_deg, peers.height_m)[:, None]
        uv = np.stack([dot(sight_m, axis[:, None]) / scale_m for axis in self._frames(peers, t_s)[:2]], axis=-1)
        return np.asarray(uv[:, np.arange(uv.shape[1])[:, None], peer])


def of_beams(levels: Levels, peer: Ints, gain_db: Floats) -> Levels:
    """The levels of some beams, from those of their peers at the peak gain."""
    of_peers = replace(levels, path=peer)
    return replace(
        levels,
        rx_power_dbm=of_peers.by_column(levels.rx_power_dbm) + gain_db,
        gains_db={name: of_peers.by_column(db) for name, db in levels.gains_db.items()}
        | {"off the beam's axis": gain_db},
        path=peer if levels.path is None else levels.path[peer],
    )


@kernel
def _gains(
    terminals_m: Floats, peers_m: Floats, peer: Ints, axes: Floats, pattern_db: Floats, found_db: Floats
) -> None:
    """`axes` are [step, 3, cell]. The pattern is tabled by √sin(θ/2), and sin(θ/2) is half the chord to the axis."""
    sight, place = np.empty((3, peers_m.shape[1]), _F), np.empty(len(peer), np.uint32)
    towards = np.empty((3, len(peer)), _F)
    for step in range(len(found_db)):
        near_m, far_m = terminals_m[min(step, len(terminals_m) - 1)], peers_m[min(step, len(peers_m) - 1)]
        axis = axes[min(step, len(axes) - 1)]
        for row in range(len(near_m)):
            for own in range(len(far_m)):
                x, y, z = near_m[row, 0] - far_m[own, 0], near_m[row, 1] - far_m[own, 1], near_m[row, 2] - far_m[own, 2]
                inverse = 1 / max(math.sqrt(x * x + y * y + z * z), 1e-3)
                sight[0, own], sight[1, own], sight[2, own] = x * inverse, y * inverse, z * inverse
            for part in range(3):
                for cell in range(len(peer)):
                    towards[part, cell] = sight[part, peer[cell]] - axis[part, cell]
            for cell in range(len(peer)):
                chord2 = towards[0, cell] ** 2 + towards[1, cell] ** 2 + towards[2, cell] ** 2
                root = np.sqrt(min(np.sqrt(chord2) * _F(0.5), _F(1)))
                place[cell] = np.int32(root * _F(PATTERN_POINTS) + _F(0.5))
            for cell in range(len(peer)):
                found_db[step, row, cell] = pattern_db[place[cell]]

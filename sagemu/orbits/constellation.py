"""What the pass search and the engine need from any set of satellites."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.earth.rotation import EARTH_RATE_RAD_PER_S, sidereal_angle_rad, turned


@dataclass(frozen=True)
class Spans:
    """Stretches of time in which one orbit describes one satellite, sorted by satellite and time."""

    satellite: Ints
    orbit: Ints
    start_s: Floats
    end_s: Floats

    def __getitem__(self, rows: Ints | Bools | slice) -> "Spans":
        return Spans(self.satellite[rows], self.orbit[rows], self.start_s[rows], self.end_s[rows])

    def __len__(self) -> int:
        return len(self.satellite)


class States(NamedTuple):
    """Positions and velocities [n, k, 3], and whether each is valid [n, k]."""

    position_m: Floats
    velocity_mps: Floats
    valid: Bools


class Constellation(ABC):
    """Named satellites. Times are seconds after an origin, which is given in nanoseconds of UTC."""

    names: list[str]
    norad_ids: list[int | None]
    default_start_ns: int
    earth_turns: bool = True

    @abstractmethod
    def spans(self, origin_ns: int, start_s: float, end_s: float) -> Spans:
        """Which orbit holds when, within a window. A satellite that is gone has no span."""

    @abstractmethod
    def inertial(self, orbits: Ints, origin_ns: int, t_s: Floats) -> States:
        """States in TEME of n orbits, at times [n, k]. Quickest when equal orbits are adjacent."""

    def warn_if_stale(self, start_ns: int, end_ns: int) -> None:  # noqa: B027
        """Warn if the orbits are not to be trusted in a window."""

    def earth_angle_rad(self, origin_ns: int, t_s: Floats) -> Floats:
        return sidereal_angle_rad(origin_ns, t_s) if self.earth_turns else np.zeros_like(t_s)

    def earth_fixed(self, orbits: Ints, origin_ns: int, t_s: Floats) -> States:
        """As `inertial`, in Earth-fixed axes. Times [k] are shared by all orbits."""
        angle_rad = self.earth_angle_rad(origin_ns, t_s)
        states = self.inertial(orbits, origin_ns, np.broadcast_to(t_s, (len(orbits), t_s.shape[-1])))
        position_m, velocity_mps = turned(states.position_m, angle_rad), turned(states.velocity_mps, angle_rad)
        if self.earth_turns:
            velocity_mps[..., 0] += EARTH_RATE_RAD_PER_S * position_m[..., 1]
            velocity_mps[..., 1] -= EARTH_RATE_RAD_PER_S * position_m[..., 0]
        return States(position_m, velocity_mps, states.valid)

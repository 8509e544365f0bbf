"""Where some nodes are at some instants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sagemu.core.arrays import Array, Bools, Floats, Ints, Keys
from sagemu.earth.geodesy import LocalMap, local_axes
from sagemu.motion.equipment import Equipment

_HALF_SPAN_S = 0.005


@dataclass(frozen=True)
class Poses:
    """N nodes at K instants. K is 1 for nodes that never move."""

    position_m: Floats
    """Earth-fixed, [K, N, 3]."""
    up: Floats
    """The unit vertical, [K, N, 3]."""
    height_m: Floats
    """Above the ground, [K, N]."""
    present: Bools
    """False for a satellite that has decayed, [K, N]."""
    node: Ints
    """Each node's number in the whole scenario, [N]."""
    key: Keys
    """Each node's random key, [N]."""
    site_key: Keys
    """As `key`, but shared by the sectors of one mast."""
    facing_deg: Floats
    """A sector's azimuth, clockwise from north, or NaN, [N]."""
    centre_m: Floats
    """The centre of the node's cluster on the ground, or else its own place, [N, 3]."""
    at: Callable[[Floats], "Poses"]
    """The same nodes at other times, in seconds from the start."""
    t_s: Floats | None = None
    """The instants, [K]; None for nodes that never move."""
    cells: Equipment | None = None
    """What the nodes have of their own as peers, by node number."""
    flies: Bools | bool = False
    """Whether each is an aircraft that moves, and so may take off or land; [N], or one value for all."""
    site: Ints | None = None
    """For the sectors of masts that stand still, the node number of each one's first sector, [N]."""

    def __len__(self) -> int:
        return len(self.node)

    def take(self, rows: Ints | slice) -> "Poses":
        """Some of the nodes."""
        in_time = (self.position_m, self.up, self.height_m, self.present)
        parts: list[Array] = [each[:, rows] if isinstance(rows, slice) else each.take(rows, 1) for each in in_time]
        parts += [values[rows] for values in (self.node, self.key, self.site_key, self.facing_deg, self.centre_m)]
        flies = self.flies if isinstance(self.flies, bool) else self.flies[rows]
        site = None if self.site is None else self.site[rows]
        return Poses(*parts, lambda t_s: self.at(t_s).take(rows), self.t_s, self.cells, flies, site)  # type: ignore[call-arg, arg-type]

    @cached_property
    def sites(self) -> tuple["Poses", Ints | None]:
        """One node for each mast, and the place among those of each of these; or these, and None, without sectors."""
        if self.site is None:
            return self, None
        numbers, first, place = np.unique(self.site, return_index=True, return_inverse=True)
        return replace(self.take(first), node=numbers, site=None), place

    @cached_property
    def facing_axes(self) -> Floats:
        """Unit vectors ahead, to the right and up, [K, N, 3, 3]. A node that is no sector faces north."""
        east, north, up = np.moveaxis(local_axes(self.up), 2, 0)
        facing_rad = np.radians(np.nan_to_num(self.facing_deg))[:, None]
        cos, sin = np.cos(facing_rad), np.sin(facing_rad)
        return np.stack([north * cos + east * sin, east * cos - north * sin, up], axis=2)

    def steps(self, steps: Ints | slice) -> "Poses":
        """Some of the instants."""
        if len(self.position_m) == 1:
            return self
        position_m, up, height_m = self.position_m[steps], self.up[steps], self.height_m[steps]
        t_s = None if self.t_s is None else self.t_s[steps]
        return replace(self, position_m=position_m, up=up, height_m=height_m, present=self.present[steps], t_s=t_s)

    def velocity_mps(self, t_s: Floats) -> Floats:
        """Earth-fixed velocities [len(t_s), N, 3], by differences that stay within the run."""
        before_s = np.maximum(t_s - _HALF_SPAN_S, 0)
        position_m = self.at(np.concatenate([before_s, before_s + 2 * _HALF_SPAN_S])).position_m
        if len(position_m) == 1:
            return np.zeros((len(t_s), len(self), 3))
        return (position_m[len(t_s) :] - position_m[: len(t_s)]) / (2 * _HALF_SPAN_S)


def joined(parts: Sequence[Poses]) -> Poses:
    """Several groups side by side."""
    if len(parts) == 1:
        return parts[0]
    count = max(len(part.position_m) for part in parts)

    def in_time(name: str) -> Array:
        arrays = [getattr(part, name) for part in parts]
        return np.concatenate([np.broadcast_to(array, (count, *array.shape[1:])) for array in arrays], axis=1)

    values = {name: in_time(name) for name in ("position_m", "up", "height_m", "present")}
    for name in ("node", "key", "site_key", "facing_deg", "centre_m"):
        values[name] = np.concatenate([getattr(part, name) for part in parts])
    values["flies"] = np.concatenate([np.broadcast_to(part.flies, len(part)) for part in parts])
    instants_s = next((part.t_s for part in parts if part.t_s is not None), None)
    return Poses(**values, at=lambda t_s: joined([part.at(t_s) for part in parts]), t_s=instants_s, cells=None)


def standing(local_map: LocalMap, places_m: Floats) -> Poses:
    """Nodes of no group, that stand at places [N, 3] of the map."""
    up, height_m, count = local_map.up(places_m[None]), places_m[None, :, 2], len(places_m)
    position_m, keys = local_map.earth.position_m(up, height_m + local_map.ground_m(up)), np.zeros(count, np.uint64)
    rest = (np.ones((1, count), bool), np.arange(count), keys, keys, np.full(count, np.nan), position_m[0])
    poses = Poses(position_m, up, height_m, *rest, at=lambda t_s: poses)
    return poses

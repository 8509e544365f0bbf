"""The nodes of a scenario, placed and named."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Bools, Floats, Ints, Keys
from sagemu.core.errors import InputError
from sagemu.earth.geodesy import LocalMap
from sagemu.motion.equipment import Equipment
from sagemu.motion.placement import Layout
from sagemu.motion.poses import Poses
from sagemu.motion.trajectory import Members
from sagemu.orbits.catalogue import Catalogue
from sagemu.orbits.constellation import Constellation, Spans
from sagemu.orbits.walker import CircularOrbits
from sagemu.scenario.nodes import Nodes

_FIRST_SECTOR_DEG = 30.0


@dataclass
class Group:
    """Nodes with consecutive numbers, from `first`."""

    name: str
    table: Nodes
    first: int
    names: list[str]
    seed: int
    map: LocalMap
    start_ns: int

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def keys(self) -> Keys:
        return keyed.subkeys(keyed.key_of(self.seed, "node", self.name), np.arange(len(self)))

    @property
    def moves(self) -> bool:
        return self.table.in_orbit or bool(self.table.motion)


@dataclass
class Placed(Group):
    """Nodes on the map, whether they stand or move."""

    layout: Layout
    """With a row for each sector."""
    centre_east_north_m: Floats
    cells: Equipment | None = None

    @cached_property
    def observed(self) -> Bools:
        within_m = self.table.observed_within_m
        near = np.hypot(*self.centre_east_north_m.T) <= (np.inf if within_m is None else within_m)
        return np.asarray(near & self.table.observed)

    @cached_property
    def _site_keys(self) -> Keys:
        return np.repeat(self.keys[:: self.table.sectors or 1], self.table.sectors or 1)

    @cached_property
    def _home(self) -> tuple[Floats, Floats, Floats, list[Members]]:
        given_m = np.full(len(self), np.nan) if self.layout.height_m is None else self.layout.height_m
        height_m = np.where(np.isnan(given_m), self.table.usual_height_m, given_m)
        places_m = np.column_stack([self.layout.east_north_m, height_m])[None]
        centre_m = self.map.position_m(np.column_stack([self.centre_east_north_m, np.zeros(len(self))]))
        facing_deg = np.full(len(self), np.nan) if self.layout.facing_deg is None else self.layout.facing_deg
        members = [
            Members(keyed.subkeys(self._site_keys, index + 1), self.map, self.start_ns)
            for index in range(len(self.table.motion or []))
        ]
        return places_m, centre_m, facing_deg, members

    def east_north_up_m(self, t_s: Floats) -> Floats:
        """Places on the map, [K or 1, N, 3]."""
        places_m, _, _, members = self._home
        for motion, who in zip(self.table.motion or [], members, strict=True):
            places_m = np.asarray(motion.moved(t_s, places_m, who), float)
            if places_m.shape != (len(t_s), len(self), 3) or not np.isfinite(places_m).all():
                raise InputError(f"nodes.{self.name}: the motion '{motion.model}' must give finite places [K, N, 3].")
        return places_m

    def poses(self, t_s: Floats) -> Poses:
        return self._poses(t_s) if self.moves else self._standing

    @cached_property
    def _standing(self) -> Poses:
        return self._poses(np.zeros(1))

    def _poses(self, t_s: Floats) -> Poses:
        places_m, (_, centre_m, facing_deg, _) = self.east_north_up_m(t_s), self._home
        up, height_m = self.map.up(places_m), np.ascontiguousarray(places_m[..., 2])
        position_m = self.map.earth.position_m(up, height_m + self.map.ground_m(up))
        nodes, present = self.first + np.arange(len(self)), np.ones(height_m.shape, bool)
        fixed = nodes, self.keys, self._site_keys, facing_deg, centre_m
        instants_s, flies = (t_s, self.table.kind == "aircraft") if self.moves else (None, False)
        sectors = self.table.sectors or 1
        site = np.repeat(nodes[::sectors], sectors) if sectors > 1 and not self.moves else None
        return Poses(position_m, up, height_m, present, *fixed, self.poses, instants_s, self.cells, flies, site)


@dataclass
class Satellites(Group):
    """Nodes in orbit."""

    sky: Constellation
    spans: Spans
    end_s: float

    @cached_property
    def lifetimes_s(self) -> tuple[Floats, Floats]:
        """From when and until when each satellite is there."""
        since_s, until_s = np.full(len(self), np.inf), np.full(len(self), -np.inf)
        np.minimum.at(since_s, self.spans.satellite, np.where(self.spans.start_s > 0, self.spans.start_s, -np.inf))
        np.maximum.at(until_s, self.spans.satellite, np.where(self.spans.end_s < self.end_s, self.spans.end_s, np.inf))
        return since_s, until_s

    def during(self, start_s: float, end_s: float) -> Spans:
        """For each satellite that is there in a window, the first span that holds."""
        spans = self.spans[(self.spans.start_s < end_s) & (self.spans.end_s > start_s)]
        return spans[np.diff(spans.satellite, prepend=-1) != 0]

    def poses(self, which: Spans, t_s: Floats, position_m: Floats | None = None) -> Poses:
        """Of some satellites; `position_m`, if given, stands in for propagating them."""
        if position_m is None:
            position_m = self.sky.earth_fixed(which.orbit, self.start_ns, t_s).position_m.transpose(1, 0, 2)
        since_s, until_s = (limit_s[which.satellite] for limit_s in self.lifetimes_s)
        known = np.isfinite(position_m.sum(axis=-1))
        position_m = np.where(known[..., None], position_m, 1e6)
        present = known & (t_s[:, None] >= since_s) & (t_s[:, None] < until_s)
        up, height_m = self.map.earth.up_and_height_m(position_m)
        nodes, keys, unknown = self.first + which.satellite, self.keys[which.satellite], np.full(len(which), np.nan)
        return Poses(
            *(position_m, up, height_m - self.map.site.height_m, present, nodes, keys, keys, unknown),
            centre_m=np.full((len(which), 3), np.nan),
            at=lambda other_s: self.poses(which, other_s),
            t_s=t_s,
        )


def open_sky(name: str, table: Nodes, seed: int, local_map: LocalMap, earth_turns: bool) -> Constellation:
    sky: Constellation
    if table.elements:
        sky = Catalogue.read(table.elements, table.name_contains, table.name_excludes)
    elif shell := table.shell:
        sky = CircularOrbits.walker(name, shell, local_map.earth)
    else:
        key = keyed.key_of(seed, "orbits", name)
        sky = CircularOrbits.isotropic(name, table.random_orbits or 0, table.altitude_km or 0, local_map.earth, key)
    sky.earth_turns = earth_turns
    return sky


def distinct(names: list[str], tags: list[object]) -> list[str]:
    """Names, with a tag in brackets after each that is not unique."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({tag})" for name, tag in zip(names, tags, strict=True)]


def with_sectors(group: str, layout: Layout, sectors: int | None) -> Layout:
    """A layout with its members named, and a row for each sector."""
    count = len(layout.east_north_m)
    names = distinct(layout.names, list(range(count))) if layout.names else [f"{group}-{i}" for i in range(count)]
    if not sectors:
        return replace(layout, names=names)
    site: Ints = np.repeat(np.arange(count), sectors)
    first_deg = np.full(count, _FIRST_SECTOR_DEG) if layout.facing_deg is None else layout.facing_deg
    return Layout(
        layout.east_north_m[site],
        [name + letter for name in names for letter in "abcdefghijkl"[:sectors]],
        None if layout.height_m is None else layout.height_m[site],
        np.nan_to_num(first_deg, nan=_FIRST_SECTOR_DEG)[site] + np.tile(np.arange(sectors) * 360 / sectors, count),
        None if layout.parent is None else layout.parent[site],
        None if layout.equipment is None else [layout.equipment[row] for row in site],
    )

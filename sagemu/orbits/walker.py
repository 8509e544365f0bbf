"""Designed constellations on circular two-body orbits: Walker shells, and orbits drawn at random."""

import re
from dataclasses import dataclass

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Floats, Ints
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError, suggestion
from sagemu.earth.geodesy import GRAVITY_M3_PER_S2, Earth
from sagemu.earth.time import instant_ns
from sagemu.orbits.constellation import Constellation, Spans, States

DESIGN_EPOCH_NS = instant_ns("2025-01-01T00:00:00Z")
"""When the first satellite of a shell crosses the equator northward, at right ascension 0."""

MAX_SATELLITES = 200_000


@dataclass(frozen=True)
class Shell:
    """Walker's i:T/P/F, with the planes' nodes spread over 360° (delta) or 180° (star)."""

    notation: str
    altitude_km: float
    pattern: str = "delta"


# Filed designs as Hypatia, StarPerf, LEOCraft and DSNS record them. Those disagree on the phasing F, or give none:
# Starlink's 17 and Iridium's 2 follow one source each, and the 1 of the others is an assumption.
PRESETS = {
    "starlink-550": Shell("53:1584/72/17", 550),
    "starlink-540": Shell("53.2:1584/72/1", 540),
    "starlink-570": Shell("70:720/36/1", 570),
    "kuiper-630": Shell("51.9:1156/34/1", 630),
    "kuiper-610": Shell("42:1296/36/1", 610),
    "kuiper-590": Shell("33:784/28/1", 590),
    "oneweb-1200": Shell("87.9:588/12/1", 1200, "star"),
    "iridium-780": Shell("86.4:66/6/2", 780, "star"),
    "telesat-1015": Shell("98.98:351/27/1", 1015),
    "telesat-1325": Shell("50.88:1320/40/1", 1325),
}


def parse_walker(notation: str) -> tuple[float, int, int, int]:
    """Inclination in degrees, satellites, planes and phasing."""
    parts = re.fullmatch(r"\s*(\d+(?:\.\d*)?)°?\s*:\s*(\d{1,9})\s*/\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", notation)
    if not parts:
        raise InputError(
            f"'{notation}' is neither INCLINATION:SATELLITES/PLANES/PHASING, such as \"53:1584/72/17\", nor a preset. "
            + suggestion(notation, PRESETS)
        )
    inclination_deg, total, planes, phasing = float(parts[1]), int(parts[2]), int(parts[3]), int(parts[4])
    if inclination_deg > 180:
        raise InputError(f"'{notation}': the inclination must be from 0 to 180 degrees.")
    if not 0 < total <= MAX_SATELLITES:
        raise InputError(f"'{notation}': a shell has from 1 to {MAX_SATELLITES:,} satellites.")
    if planes == 0 or total % planes:
        raise InputError(f"'{notation}': {total} satellites do not fill {planes} planes evenly. Change either number.")
    if phasing >= planes:
        raise InputError(f"'{notation}': the phasing must be from 0 to {planes - 1}, one less than the planes.")
    return inclination_deg, total, planes, phasing


class CircularOrbits(Constellation):
    """Satellites at one altitude over the equator, without J2 or drag."""

    def __init__(
        self, name: str, radius_m: float, inclination_rad: Floats, node_rad: Floats, phase_rad: Floats
    ) -> None:
        self.names = [f"{name}-{index}" for index in range(len(node_rad))]
        self.norad_ids = [None] * len(node_rad)
        self.default_start_ns = DESIGN_EPOCH_NS
        self.radius_m = radius_m
        self.rate_rad_per_s = float(np.sqrt(GRAVITY_M3_PER_S2 / radius_m**3))
        self._phase_rad = phase_rad
        cos, sin, tilt = np.cos(node_rad), np.sin(node_rad), np.cos(inclination_rad)
        self._to_node = np.stack([cos, sin, np.zeros_like(cos)], axis=-1)
        self._ahead = np.stack([-sin * tilt, cos * tilt, np.sin(inclination_rad)], axis=-1)

    @classmethod
    def walker(cls, name: str, shell: Shell, earth: Earth) -> "CircularOrbits":
        """Numbered plane by plane. Each plane leads the one before by 360° F/T."""
        inclination_deg, total, planes, phasing = parse_walker(shell.notation)
        plane, place = np.divmod(np.arange(total), total // planes)
        node_rad = (np.pi if shell.pattern == "star" else 2 * np.pi) * plane / planes
        phase_rad = 2 * np.pi * (place * planes + plane * phasing) / total
        inclination_rad = np.full(total, np.radians(inclination_deg))
        return cls(name, earth.radius_m + shell.altitude_km * 1000, inclination_rad, node_rad, phase_rad)

    @classmethod
    def isotropic(cls, name: str, count: int, altitude_km: float, earth: Earth, key: np.uint64) -> "CircularOrbits":
        """Uniform on the sphere at all times, which takes a uniform cosine of the inclination."""
        tilt, node, phase = keyed.uniform(keyed.subkeys(key, np.arange(3))[:, None], np.arange(count))
        radius_m = earth.radius_m + altitude_km * 1000
        return cls(name, radius_m, np.arccos(2 * tilt - 1), 2 * np.pi * node, 2 * np.pi * phase)

    def spans(self, origin_ns: int, start_s: float, end_s: float) -> Spans:
        each = np.arange(len(self.names))
        return Spans(each, each, np.full(len(each), float(start_s)), np.full(len(each), float(end_s)))

    def inertial(self, orbits: Ints, origin_ns: int, t_s: Floats) -> States:
        at_origin_rad = self.rate_rad_per_s * ((origin_ns - DESIGN_EPOCH_NS) / SECOND_NS) % (2 * np.pi)
        angle_rad = (self._phase_rad[orbits, None] + at_origin_rad + self.rate_rad_per_s * t_s)[..., None]
        cos, sin = self.radius_m * np.cos(angle_rad), self.radius_m * np.sin(angle_rad)
        to_node, ahead = self._to_node[orbits, None], self._ahead[orbits, None]
        velocity_mps = self.rate_rad_per_s * (cos * ahead - sin * to_node)
        return States(cos * to_node + sin * ahead, velocity_mps, np.ones(t_s.shape, bool))

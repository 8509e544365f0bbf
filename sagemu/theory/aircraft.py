"""Asad Ullah et al. (2026): a low aircraft over a city, between a down-tilted mast and a direct-to-device satellite.

Numbers in brackets are the paper's equations.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from sagemu.core.models import Decibels, Share, Table

EARTH_M = 6_371_000.0
_TALLEST = 10.0  # in units of γ: the chance of a taller building is 2e-22
_SEARCH_POINTS, _SKY_POINTS = 1200, 1000

Attenuation = Annotated[float, Field(ge=0, le=250)]
Frequency = Annotated[float, Field(ge=0.001, le=3000)]
Height = Annotated[float, Field(ge=0, le=50_000)]
Elevation = Annotated[float, Field(ge=0, le=90)]


class Settings(Table):
    """The defaults are the paper's Table V and text."""

    height_m: Height = 100.0
    """The aircraft's height above the ground; the paper has 1 to 300."""
    tower_km: Annotated[float, Field(ge=0.001, le=1000)] = 1.0
    """The distance to the mast along the ground; the paper has 0.5, 1 and 2."""
    elevation_deg: Elevation = 30.0
    """The satellite's elevation; the paper has 10, 30 and 90."""
    earth_factor: Annotated[float, Field(ge=0.1, le=1000)] = 4 / 3
    """The Earth's radius as a multiple of 6371 km. The paper's ranges imply 4/3; true geometry is 1."""
    ray: Literal["paper", "straight"] = "paper"
    """The ray to the satellite climbs by altitude over ground range, as in (4), or at its true elevation."""
    form: Literal["expected", "drawn"] = "expected"
    """Shadowing is a fixed margin, as in (8) and (9); or it and the line of sight are random, and losses are means."""
    satellites: Annotated[int, Field(ge=1, le=10**7)] | None = None
    """A number of satellites at random over the globe, for `constellation_availability`; its Earth factor is 1."""
    min_elevation_deg: Elevation = 10.0
    """The least elevation at which one of those serves."""
    built_share: Share = 0.3
    """α, the share of the land that is built on."""
    buildings_per_km2: Annotated[float, Field(gt=0, le=1e5)] = 500.0
    """β."""
    building_scale_m: Annotated[float, Field(ge=0.01, le=1000)] = 15.0
    """γ, the most likely height of a building."""
    clutter_db: Attenuation = 34.3
    """The clutter loss at the ground."""
    clear_sigma_db: Attenuation = 4.0
    """Shadowing with a line of sight."""
    blocked_sigma_db: Attenuation = 6.0
    """Shadowing without."""
    tx_power_dbm: Decibels = 23.0
    """The aircraft's transmit power."""
    tx_gain_dbi: Decibels = 0.0
    """The gain of its antenna."""
    tower_height_m: Height = 25.0
    """The mast's height."""
    tn_frequency_ghz: Frequency = 3.6
    """The mast's carrier."""
    tn_gain_dbi: Decibels = 8.0
    """The mast's peak gain."""
    tilt_deg: Annotated[float, Field(ge=-90, le=90)] = 6.0
    """How far its beam points under the horizon."""
    beamwidth_deg: Annotated[float, Field(ge=0.01, le=360)] = 10.0
    """Its vertical width at half power."""
    side_lobe_db: Attenuation = 20.0
    """The most that its pattern falls under the peak."""
    tn_sensitivity_dbm: Decibels = -100.0
    """The least power that the mast needs."""
    altitude_km: Annotated[float, Field(ge=80, le=400_000)] = 300.0
    """The satellite's altitude."""
    ntn_frequency_ghz: Frequency = 2.0
    """The satellite's carrier."""
    ntn_gain_dbi: Decibels = 38.0
    """The satellite's gain."""
    ntn_sensitivity_dbm: Decibels = -102.4
    """The least power that the satellite needs."""


class Budget(NamedTuple):
    """One of the two links. In the expected form its availability is 0 or 1."""

    range_m: float
    los: float
    path_loss_db: float
    rssi_dbm: float
    availability: float


def line_of_sight(s: Settings, ground_m: float, from_m: float, to_m: float) -> float:
    """The chance that a straight ray between two heights clears every building, (1) to (6)."""
    buildings = math.floor(ground_m / 1000 * math.sqrt(s.built_share * s.buildings_per_km2) + 1e-9)
    if not buildings:
        return 1.0
    low_m, stride_m = min(from_m, to_m), abs(to_m - from_m) / buildings
    among_roofs = buildings if not stride_m else min(buildings, _TALLEST * s.building_scale_m / stride_m + 1)
    heights = (low_m + stride_m * (np.arange(int(among_roofs)) + 0.5)) / s.building_scale_m
    return float(np.prod(-np.expm1(-(heights**2) / 2)))


def _budget(s: Settings, range_m: float, los: float, frequency_ghz: float, gain_db: float, least_dbm: float) -> Budget:
    """(7) to (10), and (12)."""
    free_db = 32.45 + 20 * math.log10(frequency_ghz * range_m)
    clutter_db = s.clutter_db * math.exp(-s.height_m / (1.25 * s.building_scale_m))
    states = (los, free_db, s.clear_sigma_db), (1 - los, free_db + clutter_db, s.blocked_sigma_db)
    sent_dbm = s.tx_power_dbm + s.tx_gain_dbi + gain_db
    if s.form == "expected":
        loss_db = sum(chance * (state_db + sigma_db) for chance, state_db, sigma_db in states)
        return Budget(range_m, los, loss_db, sent_dbm - loss_db, float(sent_dbm - loss_db >= least_dbm))
    loss_db = sum(chance * state_db for chance, state_db, _ in states)
    served = sum(chance * _within(sent_dbm - state_db - least_dbm, sigma_db) for chance, state_db, sigma_db in states)
    return Budget(range_m, los, loss_db, sent_dbm - loss_db, served)


def _within(margin_db: float, sigma_db: float) -> float:
    """The chance that Gaussian shadowing stays within a margin."""
    return math.erfc(-margin_db / sigma_db / math.sqrt(2)) / 2 if sigma_db else float(margin_db >= 0)


def tower_elevation_deg(s: Settings) -> float:
    """Of the aircraft, above the mast's horizon."""
    earth_m = s.earth_factor * EARTH_M
    angle, aircraft_m = 1000 * s.tower_km / earth_m, earth_m + s.height_m
    rise_m = aircraft_m * math.cos(angle) - earth_m - s.tower_height_m
    return math.degrees(math.atan2(rise_m, aircraft_m * math.sin(angle)))


def vertical_gain_db(s: Settings, elevation_deg: float) -> float:
    """(11), whose angle counts downward."""
    return -min(12 * ((-elevation_deg - s.tilt_deg) / s.beamwidth_deg) ** 2, s.side_lobe_db)


def terrestrial(s: Settings) -> Budget:
    ground_m = 1000 * s.tower_km
    range_m = math.hypot(ground_m, s.height_m - s.tower_height_m)
    los = line_of_sight(s, ground_m, s.height_m, s.tower_height_m)
    gain_db = s.tn_gain_dbi + vertical_gain_db(s, tower_elevation_deg(s))
    return _budget(s, range_m, los, s.tn_frequency_ghz, gain_db, s.tn_sensitivity_dbm)


def _central_angle(s: Settings, elevation_deg: float) -> float:
    earth_m, elevation = s.earth_factor * EARTH_M, math.radians(elevation_deg)
    return math.acos((earth_m + s.height_m) / (earth_m + 1000 * s.altitude_km) * math.cos(elevation)) - elevation


def satellite(s: Settings, central_angle: float | None = None) -> Budget:
    """At `elevation_deg`, or else at an angle from the aircraft as the Earth's centre sees it."""
    angle = max(_central_angle(s, s.elevation_deg), 0) if central_angle is None else central_angle
    earth_m, altitude_m = s.earth_factor * EARTH_M, 1000 * s.altitude_km
    level_m = (earth_m + altitude_m) * math.sin(angle)
    rise_m = (earth_m + altitude_m) * math.cos(angle) - earth_m - s.height_m
    ground_m, top_m = (earth_m * angle, altitude_m) if s.ray == "paper" else (level_m, s.height_m + rise_m)
    los = line_of_sight(s, ground_m, s.height_m, top_m)
    return _budget(s, math.hypot(level_m, rise_m), los, s.ntn_frequency_ghz, s.ntn_gain_dbi, s.ntn_sensitivity_dbm)


def serving_share(s: Settings) -> float:
    """The chance that one satellite, anywhere over the globe, serves: the mean of its availability over the sphere."""
    s = s.model_copy(update={"earth_factor": 1})  # a larger Earth would thin the constellation out
    edges = np.linspace(0, max(_central_angle(s, s.min_elevation_deg), 0), _SKY_POINTS + 1)
    served = [satellite(s, angle).availability for angle in (edges[1:] + edges[:-1]) / 2]
    return float(-np.diff(np.cos(edges)) @ served / 2)


def crossings(margin_db: Callable[[float], float], low_m: float, high_m: float) -> list[float]:
    """The heights at which a margin changes its sign, from the lowest up."""
    found = []
    points = [(height_m, margin_db(height_m) >= 0) for height_m in np.linspace(low_m, high_m, _SEARCH_POINTS).tolist()]
    for (under_m, served), (over_m, served_over) in pairwise(points):
        if served != served_over:
            for _ in range(30):
                middle_m = (under_m + over_m) / 2
                under_m, over_m = (middle_m, over_m) if (margin_db(middle_m) >= 0) == served else (under_m, middle_m)
            found.append(over_m)
    return found


def results(settings: Settings) -> dict[str, float | int | bool | None]:
    tn, ntn = terrestrial(settings), satellite(settings)
    found: dict[str, float | int | bool | None] = {
        "tn_los": tn.los,
        "tn_path_loss_db": tn.path_loss_db,
        "tn_rssi_dbm": tn.rssi_dbm,
        "ntn_range_km": ntn.range_m / 1000,
        "ntn_los": ntn.los,
        "ntn_path_loss_db": ntn.path_loss_db,
        "ntn_rssi_dbm": ntn.rssi_dbm,
    }
    if settings.form == "drawn":
        found |= {"tn_availability": tn.availability, "ntn_availability": ntn.availability}
    if settings.satellites:
        found["constellation_availability"] = 1 - (1 - serving_share(settings)) ** settings.satellites
    return found

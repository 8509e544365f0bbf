"""Uplink coverage of a hybrid satellite and terrestrial network (Al Homssi and Al-Hourani 2021).

A frame succeeds if the nearest satellite or the nearest base station receives it. Numbers in brackets are the paper's
equations. Each function broadcasts its array arguments, and takes the rest of the model from `settings`.
"""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sagemu.core.arrays import LIGHT_MPS, Floats, decibels, linear
from sagemu.core.errors import warn
from sagemu.core.models import Decibels, NonNegative, Share, Table
from sagemu.earth.geodesy import MEAN_RADIUS_M

Deviation = Annotated[float, Field(ge=0.01, le=40)]
MOST_SATELLITES, MOST_STATIONS_PER_KM2 = 1e7, 1e6
_EDGES = np.linspace(0, 1, 2001) ** 2
_AREAS_KM2 = np.geomspace(1e-20, 1e14, 1201)


class Settings(Table):
    """The defaults are those of the paper's Table I, but for the three amounts, which it varies."""

    satellites: Annotated[float, Field(ge=0, le=MOST_SATELLITES)] = 1000.0
    """N_s, spread evenly at random over their sphere."""
    stations_per_km2: Annotated[float, Field(ge=0, le=MOST_STATIONS_PER_KM2)] = 0.1
    """λ_b, the density of base stations."""
    devices_per_km2: NonNegative = 0.1
    """λ_d, the density of devices."""
    altitude_km: Annotated[float, Field(ge=80, le=400_000)] = 500.0
    """h."""
    frequency_ghz: Annotated[float, Field(ge=0.001, le=3000)] = 2.0
    """f."""
    tx_power_dbm: Decibels = 23.0
    """P, a device's EIRP."""
    duty_cycle: Share = 0.01
    """D, the share of the devices that send at once."""
    sinr_threshold_db: Decibels = -20.0
    """γ_o."""
    beamwidth_deg: Annotated[float, Field(gt=0, le=360)] = 360.0
    """ψ, of a satellite's beam, which points down."""
    air_loss_db: Decibels = 0.0
    """The absorption on the way to a satellite."""
    beta: Annotated[float, Field(ge=0, le=1000)] = 2.3
    """β: the chance of a line of sight at the elevation θ is exp(−β cot θ)."""
    clear_mean_db: Decibels = 0.0
    """μ_LoS, the mean excess loss with a line of sight."""
    clear_sigma_db: Deviation = 2.8
    """σ_LoS, its deviation."""
    blocked_mean_db: Decibels = 12.0
    """μ_NLoS, the mean excess loss without."""
    blocked_sigma_db: Deviation = 9.0
    """σ_NLoS, its deviation."""
    satellite_noise_dbm: Decibels = -130.0
    """W_s."""
    satellite_mitigation: Share = 0.01
    """κ_s, the share of the interference that a satellite is left with."""
    exponent: Annotated[float, Field(gt=2, le=10)] = 3.68
    """a, the path-loss exponent on the ground."""
    ground_gain_db: Decibels = 0.0
    """b, the constant of the loss on the ground. The paper gives no value: 0 dB is an assumption."""
    station_noise_dbm: Decibels = -117.0
    """W_b."""
    station_mitigation: Share = 0.01
    """κ_b, the share of the interference that a base station is left with."""
    target: Annotated[float, Field(gt=0, lt=1)] | None = None
    """A hybrid coverage, for which to find the satellites or the station density needed."""


def results(settings: Settings) -> dict[str, float | int | bool | None]:
    """Coverage, and for a `target` the amount of each network that meets it while the other stays as given."""
    satellites, stations, devices = settings.satellites, settings.stations_per_km2, settings.devices_per_km2
    found: dict[str, float | int | bool | None] = {
        "satellite": float(satellite_coverage(satellites, devices, settings)),
        "terrestrial": float(terrestrial_coverage(stations, devices, settings)),
        "hybrid": float(hybrid_coverage(satellites, stations, devices, settings)),
    }
    if settings.target is None:
        return found
    count = float(satellites_needed(settings.target, stations, devices, settings))
    density = float(stations_needed(settings.target, satellites, devices, settings))
    if math.isnan(count):
        warn("No number of satellites reaches the target where satellites_needed is empty. Add base stations.")
    if math.isnan(density):
        warn("No density of stations reaches the target where stations_per_km2_needed is empty. Lower the target.")
    return found | {
        "satellites_needed": None if math.isnan(count) else math.ceil(count),
        "stations_per_km2_needed": None if math.isnan(density) else density,
    }


def footprint_rad(settings: Settings) -> float:
    """φ_m, the angle at the Earth's centre from a satellite to the edge of what it hears (10)."""
    ratio, half_rad = _radius_ratio(settings), math.radians(settings.beamwidth_deg) / 2
    return math.asin(math.sin(half_rad) / ratio) - half_rad if half_rad < math.asin(ratio) else math.acos(ratio)


def mean_interference_mw(devices_per_km2: ArrayLike, settings: Settings) -> Floats:
    """At a satellite, after mitigation, by Campbell's theorem (12, 13)."""
    share_inside, power_mw, clear = _rings(settings)
    clear_gain, blocked_gain = (
        linear(-mean_db) * math.exp((sigma_db * math.log(10) / 10) ** 2 / 2) for mean_db, sigma_db in _states(settings)
    )
    areas_km2 = 4 * math.pi * (MEAN_RADIUS_M / 1000) ** 2 * np.diff(share_inside)
    each_mw = float((areas_km2 * power_mw * (clear * clear_gain + (1 - clear) * blocked_gain)).sum())
    return np.asarray(np.multiply(devices_per_km2, settings.duty_cycle * settings.satellite_mitigation * each_mw))


def satellite_coverage(
    satellites: ArrayLike, devices_per_km2: ArrayLike, settings: Settings, *, poisson: bool = True
) -> Floats:
    """The chance that the nearest satellite receives a frame (17, 18).

    The paper takes the number of satellites as Poisson; `poisson=False` takes it as fixed, which matters for few.
    """
    share_inside, count = _rings(settings)[0], np.asarray(satellites, float)[..., None]
    none_inside = np.exp(count * (-share_inside if poisson else np.log1p(-share_inside)))
    return np.asarray((-np.diff(none_inside) * _reception(devices_per_km2, settings)).sum(axis=-1))


def terrestrial_coverage(
    stations_per_km2: ArrayLike, devices_per_km2: ArrayLike, settings: Settings, *, beyond_m: float = 0.0
) -> Floats:
    """The chance that the nearest base station receives a frame (15, 19), and is more than `beyond_m` away."""
    stations, devices = (np.asarray(each, float)[..., None] for each in (stations_per_km2, devices_per_km2))
    threshold, power = linear(settings.sinr_threshold_db), 2 / settings.exponent
    crowding = settings.duty_cycle * devices * (settings.station_mitigation * threshold) ** power / np.sinc(power)
    snr_at_1m = _power_at_1m_mw(settings) * linear(settings.ground_gain_db - settings.station_noise_dbm)
    range_m = 1000 * np.sqrt(_AREAS_KM2 / math.pi)
    exponent = (stations + crowding) * _AREAS_KM2 + threshold * range_m**settings.exponent / snr_at_1m
    density = stations * _AREAS_KM2 * np.exp(-exponent) * (range_m > beyond_m)
    return np.asarray(np.minimum(density.sum(axis=-1) * math.log(_AREAS_KM2[1] / _AREAS_KM2[0]), 1))


def hybrid_coverage(
    satellites: ArrayLike, stations_per_km2: ArrayLike, devices_per_km2: ArrayLike, settings: Settings
) -> Floats:
    """The chance that either network receives a frame (16)."""
    missed = 1 - satellite_coverage(satellites, devices_per_km2, settings)
    return np.asarray(1 - missed * (1 - terrestrial_coverage(stations_per_km2, devices_per_km2, settings)))


def satellites_needed(
    target: ArrayLike, stations_per_km2: ArrayLike, devices_per_km2: ArrayLike, settings: Settings
) -> Floats:
    """The fewest satellites that bring the hybrid coverage to a target (20); NaN if no number does."""
    share_inside, reception = _rings(settings)[0], _reception(devices_per_km2, settings)
    return _least(
        lambda count: (-np.diff(np.exp(-count[..., None] * share_inside)) * reception).sum(axis=-1),
        target,
        terrestrial_coverage(stations_per_km2, devices_per_km2, settings),
        MOST_SATELLITES,
    )


def stations_needed(target: ArrayLike, satellites: ArrayLike, devices_per_km2: ArrayLike, settings: Settings) -> Floats:
    """The least density of base stations, per km², that brings it to a target (21); NaN if none does."""
    return _least(
        lambda density: terrestrial_coverage(density, devices_per_km2, settings),
        target,
        satellite_coverage(satellites, devices_per_km2, settings),
        MOST_STATIONS_PER_KM2,
    )


def _least(coverage: Callable[[Floats], Floats], wanted: ArrayLike, other: Floats, most: float) -> Floats:
    """Brackets the first crossing on a coarse grid, as coverage need not rise for ever, and then halves the bracket."""
    target, other = np.broadcast_arrays(wanted, other)

    def meets(amount: Floats) -> Floats:
        return np.asarray((1 - coverage(amount)) * (1 - other) <= 1 - target)

    high = np.full(target.shape, np.nan)
    for amount in most / 2.0 ** np.arange(60):
        high = np.where(meets(np.full(target.shape, amount)), amount, high)
    low = high / 2
    for _ in range(36):
        met = meets(middle := (low + high) / 2)
        low, high = np.where(met, low, middle), np.where(met, middle, high)
    return np.where(other >= target, 0.0, high)


def _radius_ratio(settings: Settings) -> float:
    return MEAN_RADIUS_M / (MEAN_RADIUS_M + 1000 * settings.altitude_km)


def _power_at_1m_mw(settings: Settings) -> float:
    return float(linear(settings.tx_power_dbm) * (LIGHT_MPS / (4e9 * math.pi * settings.frequency_ghz)) ** 2)


def _states(settings: Settings) -> list[tuple[float, float]]:
    return [(settings.clear_mean_db, settings.clear_sigma_db), (settings.blocked_mean_db, settings.blocked_sigma_db)]


def _rings(settings: Settings) -> tuple[Floats, Floats, Floats]:
    """The footprint in rings: the sphere's share inside each edge, and each ring's power (6) and line of sight (8)."""
    edges_rad, ratio = footprint_rad(settings) * _EDGES, _radius_ratio(settings)
    angle_rad = (edges_rad[1:] + edges_rad[:-1]) / 2
    square_m2 = (MEAN_RADIUS_M / ratio) ** 2 * (1 + ratio**2 - 2 * ratio * np.cos(angle_rad))
    clear = np.exp(-settings.beta * np.sin(angle_rad) / (np.cos(angle_rad) - ratio))
    return np.sin(edges_rad / 2) ** 2, _power_at_1m_mw(settings) * linear(-settings.air_loss_db) / square_m2, clear


def _reception(devices_per_km2: ArrayLike, settings: Settings) -> Floats:
    """The chance that a satellite receives a frame from each ring, along a last axis."""
    _, power_mw, clear = _rings(settings)
    floor_mw = mean_interference_mw(devices_per_km2, settings)[..., None] + linear(settings.satellite_noise_dbm)
    margin_db, erfc = decibels(power_mw / floor_mw) - settings.sinr_threshold_db, np.vectorize(math.erfc, [float])
    if_clear, if_blocked = (erfc((mean - margin_db) / (sigma * math.sqrt(2))) / 2 for mean, sigma in _states(settings))
    return np.asarray(clear * if_clear + (1 - clear) * if_blocked)

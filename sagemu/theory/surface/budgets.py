"""Budgets, bounds and best places. Numbers in brackets are equations of Alfattani et al. (2021)."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sagemu.core.arrays import BOLTZMANN_J_PER_K, Floats, decibels, linear
from sagemu.core.errors import warn
from sagemu.theory.surface.channels import hop, in_view, log_distance_db
from sagemu.theory.surface.settings import Settings

_TIE_DB = 1e-6


class Budget(NamedTuple):
    received_dbm: Any
    """The published mean."""
    bound_dbm: Any
    """The same with a perfect plate or mirror for the reflectors."""
    sigma_db: Any = 0.0
    gas_db: Any = 0.0
    scintillation_db: Any = 0.0


def most_reflectors(settings: Settings, cell_wavelengths: float) -> int:
    """(50)."""
    return math.floor(settings.room_m2 / (cell_wavelengths * settings.wavelength_m) ** 2 * (1 + 1e-12))


def perfect_gain(specular: bool, area_m2: float, wavelength_m: float, near_m: Any, far_m: Any) -> Any:
    """What physics allows in place of N.

    A perfect plate gives P_t G_t G_r (A / 4π d_t d_r)², face on. A mirror gives free space over d_t + d_r, if it is
    large enough that the plate would give more.
    """
    if specular:
        return np.minimum(1, area_m2 * (near_m + far_m) / (wavelength_m * near_m * far_m))
    return 4 * math.pi * area_m2 / wavelength_m**2


def budget(settings: Settings, offset_m: Any, reflectors: Any) -> Budget:
    """(8) and (22) for specular reflection; (14), (20), (28), (39) and (49) for scattering."""
    levels_m = np.abs(offset_m), np.abs(2 * settings.radius_m - offset_m)
    near, far = hop(settings, levels_m[0], True), hop(settings, levels_m[1], False)
    near_m, far_m = (np.hypot(level_m, settings.height_m) for level_m in levels_m)
    specular, area_m2 = settings.paradigm == "specular", reflectors * (settings.cell * settings.wavelength_m) ** 2
    loss_db = log_distance_db(settings, near_m + far_m) if specular else near.loss_db + far.loss_db
    direct = specular and settings.platform == "facade"
    gains = reflectors, perfect_gain(specular, area_m2, settings.wavelength_m, near_m, far_m)
    received_dbm, bound_dbm = (settings.sent_dbm - loss_db + 2 * decibels(1.0 * direct + gain) for gain in gains)
    further_db = near.gas_db + far.gas_db, near.scintillation_db + far.scintillation_db
    return Budget(received_dbm, bound_dbm, np.hypot(near.sigma_db, far.sigma_db), *further_db)


def closed_form_offset_m(settings: Settings) -> float:
    """(23), and the root of (29) nearer the transmitter."""
    radius_m, height_m = settings.radius_m, settings.height_m
    if settings.paradigm == "specular" or radius_m <= height_m:
        return radius_m
    return height_m**2 / (radius_m + math.sqrt(radius_m**2 - height_m**2))


def best_offset_m(settings: Settings) -> float | None:
    """In closed form for the log-distance channel. For the others, by search of the places in view; None if none is.

    Of two places that are equally good, it is the one nearer the transmitter.
    """
    if settings.channel == "log_distance":
        return closed_form_offset_m(settings)

    def power_dbm(offset_m: Any) -> Floats:
        return np.where(in_view(settings, offset_m), budget(settings, offset_m, 1).received_dbm, -np.inf)

    best_m = peak(power_dbm, 0, settings.radius_m)
    if settings.platform in ("facade", "uav"):  # their two ends differ in height, so the halves are no mirror images
        other_m = peak(power_dbm, settings.radius_m, 2 * settings.radius_m)
        best_m = other_m if power_dbm(other_m) > power_dbm(best_m) + _TIE_DB else best_m
    return best_m if np.isfinite(power_dbm(best_m)) else None


def peak(curve: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Where a curve is highest, on ever finer grids."""
    for finer in range(3):
        places = np.linspace(low, high, 201 if finer else 20_001)
        best = int(np.argmax(curve(places)))
        low, high = places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)]
    return float(places[best])


def rate_mbps(settings: Settings, received_dbm: Any) -> Any:
    """(54) and (55)."""
    noise_mw = BOLTZMANN_J_PER_K * 290 * settings.bandwidth_mhz * 1e9 * linear(settings.noise_figure_db)
    return settings.bandwidth_mhz * np.log1p(linear(received_dbm) / noise_mw) / math.log(2)


def outage(mean_dbm: Any, sigma_db: Any, needed_dbm: Any) -> Floats:
    """(59), for a power that is Gaussian in dBm over the whole real line."""
    erfc = np.vectorize(math.erfc, otypes=[float])
    return np.asarray(erfc((mean_dbm - needed_dbm) / (np.maximum(sigma_db, 1e-30) * math.sqrt(2))) / 2)


def results(settings: Settings) -> dict[str, float | int | bool | None]:
    """Everything that the paper gives for one surface, with the physical bound beside it."""
    most, best_m = most_reflectors(settings, settings.cell), best_offset_m(settings)
    given_m = None if settings.offset_km is None else 1000 * settings.offset_km
    chosen_m = closed_form_offset_m(settings) if best_m is None else best_m
    offset_m = given_m if given_m is not None else settings.radius_m if settings.platform == "facade" else chosen_m
    count = int(settings.reflectors or most)
    found = budget(settings, offset_m, count)
    # (2), for the longer hop. Specular reflection is judged with its own reflectors and at its own best place.
    mirror_cell = settings.cell if settings.paradigm == "specular" else 10.0
    farther_m = settings.radius_m + (0 if given_m is None else abs(given_m - settings.radius_m))
    least = math.hypot(farther_m, settings.height_m) / (2 * mirror_cell**2 * settings.wavelength_m)
    over_db = float(found.received_dbm - found.bound_dbm) if np.isfinite(found.received_dbm) else None
    _warn(settings, count, most, least, over_db)
    if not in_view(settings, offset_m):
        flat = "" if over_db is None else " The published budget takes the Earth as flat, and does not hold here."
        warn(
            f"The platform is under the horizon of one end.{flat} "
            "Lower radius_km, raise altitude_km, or set offset_km nearer the middle."
        )
    return {
        "min_reflectors": least,
        "max_reflectors": most,
        "specular_feasible": most_reflectors(settings, mirror_cell) >= least,
        "best_offset_m": best_m,
        "closed_form_offset_m": closed_form_offset_m(settings),
        "offset_m": offset_m,
        "received_dbm": float(found.received_dbm),
        "bound_dbm": float(found.bound_dbm),
        "over_bound_db": over_db,
        "rate_mbps": float(rate_mbps(settings, found.received_dbm)),
        "bound_rate_mbps": float(rate_mbps(settings, found.bound_dbm)),
        "outage": float(outage(found.received_dbm, found.sigma_db, settings.sensitivity_dbm)),
        "bound_outage": float(outage(found.bound_dbm, found.sigma_db, settings.sensitivity_dbm)),
        "sigma_db": float(found.sigma_db),
        "gas_loss_db": None if over_db is None else float(found.gas_db),
        "scintillation_loss_db": None if over_db is None else float(found.scintillation_db),
    }


def _warn(settings: Settings, count: int, most: int, least: float, over_db: float | None) -> None:
    specular = settings.paradigm == "specular"
    if over_db is not None and over_db > 1e-9:
        warn(
            f"The published budget passes the physical bound, that of a perfect {'mirror' if specular else 'plate'} "
            "of the same area. See bound_dbm."
        )
    if count > most:
        warn("More reflectors are given than fit on the platform. See max_reflectors, and area_m2 for a larger one.")
    if not count:
        warn("Not one reflector fits on the platform. Raise frequency_ghz or area_m2, or lower cell_wavelengths.")
    elif specular and count < least:
        warn("There are too few reflectors for specular reflection, so its budget does not hold. See min_reflectors.")
    if settings.channel == "3gpp" and (settings.platform, settings.environment) in _AS_URBAN:
        warn(f"The paper has no {settings.environment} channel for a {settings.platform}; the urban one is used.")
    if settings.channel == "log_distance" and "environment" in settings.model_fields_set:
        warn("The log_distance channel is the same in every environment. Set channel=3gpp to tell them apart.")


_AS_URBAN = (("facade", "dense_urban"), ("facade", "rural"), ("uav", "dense_urban"))

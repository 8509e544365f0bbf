"""Theorems 1 to 3 and both corollaries of Liu et al. (2024), for a user at a cluster's centre under the satellite."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from sagemu.core.arrays import BOLTZMANN_J_PER_K, LIGHT_MPS, Floats, linear
from sagemu.core.errors import InputError
from sagemu.core.settings import validated
from sagemu.earth.geodesy import MEAN_RADIUS_M
from sagemu.theory.uplink.hop import NODES_IN_FIELD, Hop, footprint_rad
from sagemu.theory.uplink.settings import Settings

Cases = dict[str, Any]
"""Every key of `Settings`; those that are numbers, as flat arrays of one length."""

_TERMS_AT_ONCE = 2**19
_FIRST_RATIOS = np.unique([np.linspace(0, 1, 21), np.geomspace(1e-5, 0.1, 21), 1 - np.geomspace(1e-5, 0.1, 21)])
_ZOOMS = 16


def g2a(**keys: Any) -> Any:
    """The chance that a user reaches its relay (Theorem 1)."""
    return _over_cases(_g2a, keys)


def a2s(**keys: Any) -> Any:
    """The chance that a relay reaches the satellite (Theorem 2)."""
    return _over_cases(_a2s, keys)


def gas(**keys: Any) -> Any:
    """The chance that a user reaches the satellite through its relay (Corollary 1)."""
    return _over_cases(lambda cases: _g2a(cases) * _a2s(cases), keys)


def g2s(**keys: Any) -> Any:
    """The chance that a user reaches the satellite directly (Theorem 3)."""
    return _over_cases(_g2s, keys)


def overall(**keys: Any) -> Any:
    """α gas + (1 − α) g2s, with the users' activity parted likewise and α the `relay_ratio` (Corollary 2)."""
    return _over_cases(_overall, keys)


def best_relay_ratio(**keys: Any) -> Any:
    """The `relay_ratio` at which `overall` is highest. It is not where the two paths' curves cross."""
    return _over_cases(_best_ratio, keys)


def results(settings: Settings) -> dict[str, float]:
    """What `sagemu theory uplink` prints. The first four are for users that all take that path."""
    cases = _cases(settings, {}, ())
    up, on, best = _g2a(cases), _a2s(cases), _remembered_best(settings.model_copy(update={"relay_ratio": 0.0}))
    found = {"g2a": up, "a2s": on, "gas": up * on, "g2s": _g2s(cases), "overall": _overall(cases)}
    found |= {"best_relay_ratio": best, "best_overall": _overall(cases | {"relay_ratio": best})}
    return {name: float(values[0]) for name, values in found.items()}


@lru_cache(maxsize=64)
def _remembered_best(settings: Settings) -> Floats:
    return _best_ratio(_cases(settings, {}, ()))


def _over_cases(function: Callable[[Cases], Floats], keys: dict[str, Any]) -> Any:
    arrays = {key: np.asarray(value) for key, value in keys.items() if np.ndim(value)}
    for key, values in arrays.items():
        if values.dtype.kind not in "iuf":
            raise InputError(f"{key}: only numbers can come as an array. Make a call for each value.")
    try:
        shape = np.broadcast_shapes(*(values.shape for values in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {values.shape}" for key, values in arrays.items())
        raise InputError(f"The arrays do not broadcast together: {shapes}. Give each an axis of its own.") from None
    if 0 in shape:
        return np.empty(shape)
    for extreme in (np.min, np.max):
        settings = validated(Settings, keys | {key: extreme(values) for key, values in arrays.items()})
    return _in_batches(function, _cases(settings, arrays, shape)).reshape(shape)[()]


def _cases(settings: Settings, arrays: dict[str, Any], shape: tuple[int, ...]) -> Cases:
    return {
        key: value if value is None or isinstance(value, bool | str) else np.broadcast_to(value, shape).ravel()
        for key, value in (dict(settings) | arrays).items()
    }


def _taken(cases: Cases, rows: Any) -> Cases:
    return {key: value[rows] if isinstance(value, np.ndarray) else value for key, value in cases.items()}


def _in_batches(function: Callable[[Cases], Floats], cases: Cases) -> Floats:
    terms = NODES_IN_FIELD * max(_shape(cases, link).max() for link in ("g2a", "a2s", "g2s"))
    size = max(1, _TERMS_AT_ONCE // terms)
    return np.concatenate([function(_taken(cases, slice(at, at + size))) for at in range(0, len(cases["m"]), size)])


def _shape(cases: Cases, link: str) -> Any:
    return cases["m"] if cases[f"m_{link}"] is None else cases[f"m_{link}"]


def _hop(cases: Cases, link: str) -> Hop:
    zero = np.zeros(len(cases["m"]))
    low_m = cases["relay_height_m"] if link == "a2s" else zero
    height_m = (cases["relay_height_m"] if link == "g2a" else 1000.0 * cases["altitude_km"]) - low_m
    dish_m = cases["relay_dish_m" if link == "g2a" else "satellite_dish_m"]
    # The dish's gain (1) over the free-space loss (2): the wavelength cancels.
    gain = (
        cases["efficiency"] * (dish_m / (4 * height_m)) ** 2 / (1 if link == "g2a" else linear(cases["extra_loss_db"]))
    )
    noise_w = BOLTZMANN_J_PER_K * cases["noise_temperature_k"] * cases[f"{link}_bandwidth_mhz"] * 1e6
    load = cases["relay_activity" if link == "a2s" else "user_activity"] / cases[f"{link}_carriers"]
    chance, share = (load, zero + 1) if cases["access"] == "collision" else (zero + 1, load)
    return Hop(
        m=_shape(cases, link),
        threshold=linear(cases[f"{link}_threshold_db"]),
        snr=cases[f"{link}_power_w"] * gain / noise_w,
        chance=chance,
        share=share,
        beamwidth_deg=cases["illumination"] * LIGHT_MPS / (cases[f"{link}_frequency_ghz"] * 1e9 * dish_m),
        sphere_m=MEAN_RADIUS_M + low_m,
        height_m=height_m,
        offset_m=zero if link == "g2s" else cases["orbit_radius_m"] * (1 + low_m / MEAN_RADIUS_M),
    )


def _cluster_radius_m(cases: Cases) -> Any:
    if cases["cluster_radius_m"] is not None:
        return cases["cluster_radius_m"]
    return MEAN_RADIUS_M * footprint_rad(_hop(cases, "g2a").beamwidth_deg, MEAN_RADIUS_M, cases["relay_height_m"])


def _g2a(cases: Cases) -> Floats:
    return _hop(cases, "g2a").within_cluster(cases["users_per_km2"], _cluster_radius_m(cases))


def _a2s(cases: Cases) -> Floats:
    return _hop(cases, "a2s").among_scattered(cases["clusters_per_km2"])


def _g2s(cases: Cases) -> Floats:
    field = cases["clusters_per_km2"], cases["users_per_km2"], _cluster_radius_m(cases)
    return _hop(cases, "g2s").among_clusters(*field, whole=cases["footprint"] == "centres", own=cases["own_cluster"])


def _overall(cases: Cases) -> Floats:
    ratio, activity = cases["relay_ratio"], cases["user_activity"]
    relayed = _g2a(cases | {"user_activity": ratio * activity}) * _a2s(cases)
    return np.asarray(ratio * relayed + (1 - ratio) * _g2s(cases | {"user_activity": (1 - ratio) * activity}))


def _best_ratio(cases: Cases) -> Floats:
    """A crowded network has a narrow peak near each end, so every peak of a first scan is climbed."""
    count, scanned = len(cases["m"]), len(_FIRST_RATIOS)

    def at(rows: Any, ratios: Floats) -> Floats:
        return _in_batches(_overall, _taken(cases, rows) | {"relay_ratio": ratios})

    scan = at(np.repeat(np.arange(count), scanned), np.tile(_FIRST_RATIOS, count)).reshape(count, scanned)
    walled = np.pad(scan, ((0, 0), (1, 1)), constant_values=-1)
    promising = scan >= 0.9 * scan.max(axis=1, keepdims=True)
    rows, peaks = np.nonzero((scan > walled[:, :-2]) & (scan >= walled[:, 2:]) & promising)
    low, best, high = (_FIRST_RATIOS[np.clip(peaks + side, 0, scanned - 1)] for side in (-1, 0, 1))
    top = scan[rows, peaks]
    for _ in range(_ZOOMS):
        left = best - low > high - best
        tried = best + 0.382 * (np.where(left, low, high) - best)
        better = (value := at(rows, tried)) > top
        edge = np.where(better, best, tried)
        low, high = np.where(left != better, edge, low), np.where(left == better, edge, high)
        best, top = np.where(better, tried, best), np.maximum(value, top)
    order = np.lexsort((-top, rows))
    return np.asarray(best[order][np.diff(rows[order], prepend=-1) > 0])

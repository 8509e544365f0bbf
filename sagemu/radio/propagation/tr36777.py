"""The channel between a mast and a terminal: 3GPP TR 36.777 Annex B in the air, and TR 38.901 clause 7.4 under it.

Nearly every loss in the two reports is the larger of straight lines in lg d. Their coefficients depend on the heights
alone, so they are worked out for each terminal, and only the lines themselves for each pair.
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from sagemu.core.arrays import Bools, Floats
from sagemu.core.errors import warn
from sagemu.core.jit import kernel
from sagemu.radio.geometry import Geometry
from sagemu.radio.propagation.path_loss import Level, Loss, TwoState, any_in_view

_F = np.float32
_LIGHT_M_GHZ = 0.3  # the speed of light, as the reports round it
_HIGHEST_M, _NEAREST_M, _EVERYWHERE_M = 300.0, 10.0, 1e12
_BUILDING_M, _STREET_M = 5.0, 20.0  # TR 38.901's rural building height and street width


class _Scope(NamedTuple):
    """What the reports state of an environment."""

    lowest_m: float
    aerial_above_m: float
    mast_m: tuple[float, float]
    ground_reach_m: float
    aerial_reach_m: float
    highest_ghz: float
    decorrelation_m: tuple[float, float, float]


# The urban masts are 25 m and 10 m high in the reports; a fifth more or less passes without a warning.
_SCOPES = {
    "urban_macro": _Scope(1.5, 22.5, (20, 30), 5000, 4000, 100, (50, 37, 50)),
    "urban_micro": _Scope(1.5, 22.5, (8, 12), 5000, 4000, 100, (50, 10, 13)),
    "rural": _Scope(1.0, 10.0, (10, 150), 10_000, 10_000, 30, (60, 37, 120)),
}


class _Terms(NamedTuple):
    """The clear loss is max(near, far), and the blocked one max(clear, blocked), each as `_db` + `_slope` lg d.

    The chance of a line of sight at a level distance r is s + (1 − s) exp(−r / `decay_m`), s = min(`sure_m` / r, 1).
    """

    near_db: Level
    near_slope: Level
    far_db: Level
    far_slope: Level
    blocked_db: Level
    blocked_slope: Level
    sure_m: Level
    decay_m: Level
    clear_sigma_db: Level
    blocked_sigma_db: Level


class Tr36777(TwoState):
    """3GPP's channel between a mast and a terminal up to 300 m high: TR 36.777, and TR 38.901 near the ground."""

    model: str = "tr36777"
    environment: Literal["urban_macro", "urban_micro", "rural"]
    """The reports' UMa, UMi (street canyon) or RMa."""

    def standard_decorrelation_m(self) -> tuple[float, float, float]:
        return _SCOPES[self.environment].decorrelation_m

    def loss(self, geometry: Geometry, frequency_ghz: float) -> Loss:
        scope, mast_m = _SCOPES[self.environment], geometry.peer_height_m
        height_m = np.clip(geometry.terminal_height_m, scope.lowest_m, _HIGHEST_M)
        mast_m = np.maximum(mast_m[:1, :, :1] if (mast_m == mast_m[:1, :, :1]).all() else mast_m, 1.5)
        aerial = height_m > scope.aerial_above_m
        if self.environment == "rural":
            return _rural(geometry, height_m, mast_m, aerial, frequency_ghz)
        macro = self.environment == "urban_macro"
        choices = []
        if aerial.any():
            in_air = _macro_aerial if macro else _micro_aerial
            choices.append(in_air(np.maximum(height_m, scope.aerial_above_m), frequency_ghz))
        if not aerial.all() or not choices:
            choices.append((_macro_ground if macro else _micro_ground)(height_m, mast_m, frequency_ghz))
        terms = _Terms(*(_either(aerial, *values) for values in zip(*choices, strict=True)))
        over_roofs = np.where(aerial, 0, np.maximum(height_m - 13, 0) / 10) if macro else 0
        return _evaluated(geometry, terms, over_roofs)

    def check_range(self, geometry: Geometry, frequency_ghz: float, in_view: Bools) -> None:
        scope, name = _SCOPES[self.environment], f"The path-loss model tr36777 ({self.environment})"
        height_m, mast_m = geometry.terminal_height_m, geometry.peer_height_m
        aerial = height_m > scope.aerial_above_m

        if not 0.5 <= frequency_ghz <= scope.highest_ghz:
            warn(f"{name} holds from 0.5 to {scope.highest_ghz:g} GHz; it is extrapolated to {frequency_ghz:g} GHz.")
        stays_low = (height_m < scope.lowest_m) & ~np.reshape(geometry.terminals.flies, (-1, 1))  # not a take-off
        if any_in_view(in_view, stays_low | (height_m > _HIGHEST_M)):
            warn(f"{name} holds for terminals {scope.lowest_m:g} to 300 m high; others get the nearest such height.")
        if any_in_view(in_view, (mast_m < scope.mast_m[0]) | (mast_m > scope.mast_m[1])):
            warn(f"{name} is meant for masts {scope.mast_m[0]:g} to {scope.mast_m[1]:g} m high; some are not.")
        reach_m = np.where(aerial, _F(scope.aerial_reach_m), _F(scope.ground_reach_m))
        level_m = geometry.level_distance_m
        if level_m.max(initial=0) > scope.aerial_reach_m and any_in_view(in_view, level_m > reach_m):
            warn(
                f"{name} holds up to {scope.ground_reach_m / 1000:g} km from a mast near the ground, and "
                f"{scope.aerial_reach_m / 1000:g} km in the air; it is extrapolated to masts in view beyond that."
            )
        if level_m.min(initial=np.inf) < _NEAREST_M and any_in_view(in_view, (level_m < _NEAREST_M) & ~aerial):
            warn(f"{name} holds from 10 m from a mast; it is extrapolated to terminals that are nearer.")


def _either(aerial: Bools, in_air: Level, on_ground: Level | None = None) -> Floats:
    first = np.asarray(in_air, _F)
    return first if on_ground is None else np.where(aerial, first, np.asarray(on_ground, _F))


def _free_space_at_1m_db(frequency_ghz: float) -> float:
    return 20 * math.log10(4 * math.pi * frequency_ghz / _LIGHT_M_GHZ)


def _evaluated(geometry: Geometry, terms: _Terms, over_roofs: Level = 0) -> Loss:
    """`over_roofs` is (h − 13 m) / 10 m for terminals whose height raises their chance in an urban macro cell."""
    far_db = np.asarray(terms.far_db, _F)
    far_db = np.array(np.broadcast_to(far_db, (*geometry.shape[:2], far_db.shape[-1] if far_db.ndim else 1)), order="C")
    by_terminal = np.empty((8, *geometry.shape[:2], 1), _F)
    rows = (*terms[:2], *terms[3:8], 1.25e-6 * over_roofs * np.sqrt(over_roofs))
    for row, values in zip(by_terminal, rows, strict=True):
        row[:] = values
    found = np.empty((3, *geometry.shape), _F)
    _lines(by_terminal, far_db, geometry.log10_range_m, geometry.level_distance_m, found)
    return Loss(
        found[0], found[1], found[2], np.asarray(terms.clear_sigma_db, _F), np.asarray(terms.blocked_sigma_db, _F)
    )


@kernel
def _decayed(x: Any) -> Any:
    """exp(−x) for x ≥ 0, within 2e-6, in a form that loops can vectorise."""
    y = min(x, _F(32)) * _F(1 / 8)
    root = _F(1) / (_F(1) + y * (_F(1) + y * (_F(1 / 2) + y * (_F(1 / 6) + y * (_F(1 / 24) + y * _F(1 / 110))))))
    root *= root
    root *= root
    return root * root


@kernel
def _lines(by_terminal: Floats, far_db: Floats, log_range: Floats, level_m: Floats, found: Floats) -> None:
    """Fill in the clear loss, the blocked loss and the chance of a line of sight."""
    count, alike = found.shape[3], far_db.shape[2] == 1
    for step in range(found.shape[1]):
        for row in range(found.shape[2]):
            near_db, near_slope, far_slope, blocked_db, blocked_slope, sure_m, decay_m, rise = by_terminal[
                :, step, row, 0
            ]
            first_db, rate = far_db[step, row, 0], _F(1) / decay_m
            for peer in range(count):
                x = log_range[step, row, peer]
                far = (first_db if alike else far_db[step, row, peer]) + far_slope * x
                clear = max(near_db + near_slope * x, far)
                found[0, step, row, peer] = clear
                found[1, step, row, peer] = max(blocked_db + blocked_slope * x, clear)
            for peer in range(count):
                r = level_m[step, row, peer]
                sure = sure_m / max(r, sure_m)
                found[2, step, row, peer] = sure + (_F(1) - sure) * _decayed(r * rate)
            for peer in range(count if rise > 0 else 0):
                r = level_m[step, row, peer]
                factor = _F(1) + rise * r * r * r * _decayed(r * _F(1 / 150)) if r < 4800 else _F(1)
                found[2, step, row, peer] = min(found[2, step, row, peer] * factor, _F(1))


def _breakpoint_term(height_m: Floats, mast_m: Floats, frequency_ghz: float) -> Floats:
    """lg(d'² + Δh²), for the breakpoint d' over an environment 1 m high."""
    breakpoint_m = 4 * frequency_ghz / _LIGHT_M_GHZ * (mast_m - 1) * (height_m - 1)
    return np.asarray(np.log10(np.square(breakpoint_m) + np.square(mast_m - height_m)))


def _macro_ground(height_m: Floats, mast_m: Floats, frequency_ghz: float) -> _Terms:
    band_db = 20 * math.log10(frequency_ghz)
    far_db = 28 + band_db - 9 * _breakpoint_term(height_m, mast_m, frequency_ghz)
    return _Terms(28 + band_db, 22, far_db, 40, 13.54 + band_db - 0.6 * (height_m - 1.5), 39.08, 18, 63, 4, 6)


def _micro_ground(height_m: Floats, mast_m: Floats, frequency_ghz: float) -> _Terms:
    near_db = 32.4 + 20 * math.log10(frequency_ghz)
    far_db = near_db - 9.5 * _breakpoint_term(height_m, mast_m, frequency_ghz)
    blocked_db = 22.4 + 21.3 * math.log10(frequency_ghz) - 0.3 * (height_m - 1.5)
    return _Terms(near_db, 21, far_db, 40, blocked_db, 35.3, 18, 36, 4, 7.82)


def _macro_aerial(height_m: Floats, frequency_ghz: float) -> _Terms:
    log_height = np.log10(height_m)
    clear = 28 + 20 * math.log10(frequency_ghz), 22, -np.inf, 0
    blocked = _free_space_at_1m_db(frequency_ghz) - 17.5, 46 - 7 * log_height
    sure_m = np.where(height_m > 100, _EVERYWHERE_M, np.maximum(460 * log_height - 700, 18))
    return _Terms(*clear, *blocked, sure_m, 4300 * log_height - 3800, 4.64 * np.exp(-0.0066 * height_m), 6)


def _micro_aerial(height_m: Floats, frequency_ghz: float) -> _Terms:
    log_height, band_db = np.log10(height_m), 20 * math.log10(frequency_ghz)
    clear = _free_space_at_1m_db(frequency_ghz), 20, 30.9 + band_db, 22.25 - 0.5 * log_height
    sight_m = np.maximum(294.05 * log_height - 432.94, 18), 233.98 * log_height - 0.95
    sigma_db = np.maximum(5 * np.exp(-0.01 * height_m), 2)
    return _Terms(*clear, 32.4 + band_db, 43.2 - 7.6 * log_height, *sight_m, sigma_db, 8)


def _rural_aerial(height_m: Floats, frequency_ghz: float) -> _Terms:
    log_height, at_1m_db = np.log10(height_m), _free_space_at_1m_db(frequency_ghz)
    clear = at_1m_db, np.maximum(23.9 - 1.8 * log_height, 20), -np.inf, 0
    sure_m = np.where(height_m > 40, _EVERYWHERE_M, np.maximum(1350.8 * log_height - 1602, 18))
    decay_m = np.maximum(15021 * log_height - 16053, 1000)
    return _Terms(*clear, at_1m_db - 12, 35 - 5.3 * log_height, sure_m, decay_m, 4.2 * np.exp(-0.0046 * height_m), 6)


def _rural(geometry: Geometry, height_m: Floats, mast_m: Floats, aerial: Bools, frequency_ghz: float) -> Loss:
    if not aerial.any():
        return _rural_ground(geometry, height_m, mast_m, frequency_ghz)
    air = _evaluated(geometry, _rural_aerial(height_m, frequency_ghz))
    if aerial.all():
        return air
    ground = _rural_ground(geometry, height_m, mast_m, frequency_ghz)
    assert air.blocked_db is not None
    return Loss(
        _either(aerial, air.clear_db, ground.clear_db),
        _either(aerial, air.blocked_db, ground.blocked_db),
        _either(aerial, air.clear_probability, ground.clear_probability),
        _either(aerial, air.clear_sigma_db, ground.clear_sigma_db),
        _either(aerial, air.blocked_sigma_db, ground.blocked_sigma_db),
    )


def _rural_ground(geometry: Geometry, height_m: Floats, mast_m: Floats, frequency_ghz: float) -> Loss:
    """The one case that is not made of straight lines."""
    roofs, log_range, level_m = _BUILDING_M**1.72, geometry.log10_range_m, geometry.level_distance_m

    def near_db(range_m: Floats, log_range: Floats) -> Floats:
        fixed_db = _free_space_at_1m_db(frequency_ghz) - 0.044 * roofs
        return np.asarray(fixed_db + (20 + 0.03 * roofs) * log_range + 0.002 * math.log10(_BUILDING_M) * range_m)

    breakpoint_m = 2 * math.pi * frequency_ghz / _LIGHT_M_GHZ * mast_m * height_m
    log_breakpoint, log_mast, far = np.log10(breakpoint_m), np.log10(mast_m), level_m > breakpoint_m
    far_db = near_db(breakpoint_m, log_breakpoint) - 40 * log_breakpoint + 40 * log_range
    clear_db = np.where(far, far_db, near_db(geometry.range_m, log_range))
    slope = 43.42 - 3.1 * log_mast
    blocked_db = (
        (161.04 - 7.1 * math.log10(_STREET_M) + 7.5 * math.log10(_BUILDING_M) + 20 * math.log10(frequency_ghz))
        - (24.37 - 3.7 * np.square(_BUILDING_M / mast_m)) * log_mast
        - (3.2 * np.square(np.log10(11.75 * height_m)) - 4.97)
        - 3 * slope
    ) + slope * log_range
    probability = np.exp(np.minimum(10 - level_m, 0) / 1000)
    return Loss(clear_db, np.maximum(blocked_db, clear_db), probability, np.where(far, _F(6), _F(4)), 8.0)

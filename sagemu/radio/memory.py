"""Line of sight and shadowing that persist.

Each pair holds two standard Gaussian states, stepped as s' = r s + √(1 − r²) z with
r = exp(−terminal's travel / distance − peer's turn across the sky / angle). The first decides the line of sight by
Φ(s) < p, so the long-run share is exactly p; the second scales the shadowing. Sectors of one mast share both.
"""

import math
from typing import Any

import numpy as np

from sagemu.core import keyed
from sagemu.core.arrays import Array, Bools, Floats, Ints, Keys
from sagemu.core.jit import cos_turns, high_uniform, kernel, log, low_uniform, scramble
from sagemu.core.keyed import GOLDEN
from sagemu.earth.geodesy import length
from sagemu.radio.geometry import Geometry
from sagemu.radio.path_loss import Decorrelation, Level

_F = np.float32


def carried_over(state: Array, before: Ints, now: Ints, fresh: float) -> Array:
    """A state whose last axis follows the sorted peers `before`, rearranged for those `now`."""
    if np.array_equal(before, now):
        return state
    result = np.full((*state.shape[:-1], len(now)), fresh, state.dtype)
    _, old, new = np.intersect1d(before, now, assume_unique=True, return_indices=True)
    result[..., new] = state[..., old]
    return result


class Memory:
    """The random states of some terminals' pairs. It must be given every step, in order."""

    def __init__(self, key: np.uint64, decorrelation: Decorrelation) -> None:
        self._key, self._redraws = key, decorrelation.sight_m == 0
        distances_m = (decorrelation.sight_m, decorrelation.clear_shadow_m, decorrelation.blocked_shadow_m)
        self._rates = np.array(
            [1 / max(value, 1e-9) for value in (*distances_m, math.radians(decorrelation.sky_deg))], _F
        )
        self._peers: Ints = np.empty(0, np.int64)
        self._state: Floats | None = None
        self._terminals_m: Floats | None = None
        self._peers_m: Floats = np.empty((3, 0))

    def draw(self, geometry: Geometry, steps: Ints, clear_probability: Level) -> tuple[Bools, Floats]:
        """Whether each pair has a line of sight, and its shadowing in standard deviations."""
        terminals, peers = geometry.terminals, geometry.peers
        shape = (len(steps), *geometry.shape[1:])
        if self._state is None or self._terminals_m is None:
            self._state, self._terminals_m = np.empty((2, len(terminals), 0), _F), terminals.position_m[:1]
        self._state = carried_over(self._state, self._peers, peers.node, np.nan)
        terminals_m = np.broadcast_to(terminals.position_m, (*shape[:2], 3))
        travel_m = length(np.diff(terminals_m, axis=0, prepend=self._terminals_m)).astype(_F) + _F(self._redraws)
        peers_m = np.broadcast_to(peers.position_m, (shape[0], shape[2], 3)).transpose(0, 2, 1)
        before_m = carried_over(self._peers_m, self._peers, peers.node, 0.0)
        shift_m = np.ascontiguousarray(np.diff(peers_m, axis=0, prepend=before_m[None]), _F)
        self._terminals_m, self._peers_m, self._peers = terminals_m[-1:], peers_m[-1], peers.node
        probability = np.asarray(clear_probability, _F)
        if probability.shape != geometry.shape:
            probability = np.array(np.broadcast_to(probability, geometry.shape), order="C")
        clear, shadow = np.empty(shape, bool), np.empty(shape, _F)
        keys = keyed.subkeys(keyed.scramble(terminals.site_key ^ self._key), steps[:, None])
        pairs = (geometry.direction, geometry.range_m, np.ascontiguousarray(probability))
        _advance(self._state, keys, np.array(peers.site_key), travel_m, shift_m, *pairs, self._rates, clear, shadow)
        return clear, shadow


@kernel
def _kept(distance: Any) -> Any:
    """exp(−distance), to single precision where it matters, in a form that loops can vectorise."""
    x = min(distance, _F(20)) * _F(-1 / 16)
    y = x * (_F(1) + x * (_F(1 / 2) + x * (_F(1 / 6) + x * (_F(1 / 24) + x * (_F(1 / 120) + x * _F(1 / 720))))))
    for _ in range(4):
        y *= _F(2) + y
    return _F(1) + y


@kernel
def _normal_share(x: Any) -> Any:
    """Φ(x) to 2e-6 (Abramowitz and Stegun 1964, 26.2.19)."""
    a = min(abs(x), _F(8))
    tail = _F(0.0032776263) + a * (_F(0.0000380036) + a * (_F(0.0000488906) + a * _F(0.000005383)))
    base = _F(1) + a * (_F(0.049867347) + a * (_F(0.0211410061) + a * tail))
    for _ in range(4):
        base *= base
    return _F(0.5) / base if x < 0 else _F(1) - _F(0.5) / base


@kernel
def _advance(
    state: Floats,
    keys: Keys,
    peer_keys: Keys,
    travel_m: Floats,
    shift_m: Floats,
    direction: Floats,
    range_m: Floats,
    probability: Floats,
    rates: Floats,
    clear: Bools,
    shadow: Floats,
) -> None:
    count = len(peer_keys)
    first, second, sky = np.empty(count, _F), np.empty(count, _F), np.empty(count, _F)
    per_sight, per_clear, per_blocked, per_rad = rates[0], rates[1], rates[2], rates[3]
    for step in range(clear.shape[0]):
        at = min(step, len(range_m) - 1)
        for row in range(clear.shape[1]):
            key, moved_m = keys[step, row], travel_m[step, row]
            for peer in range(count):
                bits = scramble((key ^ peer_keys[peer]) + GOLDEN)
                radius, turns = np.sqrt(_F(-2 * log(high_uniform(bits)))), low_uniform(bits)
                first[peer] = radius * _F(cos_turns(turns))
                second[peer] = radius * _F(cos_turns(abs(turns - 0.25)))
            for peer in range(count):
                x, y, z = shift_m[step, 0, peer], shift_m[step, 1, peer], shift_m[step, 2, peer]
                along = (
                    x * direction[0, at, row, peer] + y * direction[1, at, row, peer] + z * direction[2, at, row, peer]
                )
                across_m = np.sqrt(max(x * x + y * y + z * z - along * along, _F(0)))
                sky[peer] = per_rad * across_m / range_m[at, row, peer]
            for peer in range(count):
                old, kept = state[0, row, peer], _kept(moved_m * per_sight + sky[peer])
                sight = kept * old + np.sqrt(_F(1) - kept * kept) * first[peer] if old == old else first[peer]
                state[0, row, peer] = sight
                first[peer] = _normal_share(sight)
            for peer in range(count):
                clear[step, row, peer] = (first[peer] < probability[at, row, peer]) | (probability[at, row, peer] >= 1)
            for peer in range(count):
                rate = per_clear if clear[step, row, peer] else per_blocked
                old, kept = state[1, row, peer], _kept(moved_m * rate + sky[peer])
                new = kept * old + np.sqrt(_F(1) - kept * kept) * second[peer] if old == old else second[peer]
                state[1, row, peer] = shadow[step, row, peer] = new

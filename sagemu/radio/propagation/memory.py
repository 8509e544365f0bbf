"""Line of sight and shadowing that persist.

In each step a pair keeps the share r = exp(−terminal's travel / distance − peer's turn across the sky / angle) of
its two states. Shadowing is standard Gaussian, stepped as s' = r s + √(1 − r²) z. The line of sight is u < p for a
uniform u that is redrawn with the chance 1 − r: its long-run share is exactly p, its correlation is r, and how often
it changes does not depend on the step. Sectors of one mast share both.
"""

import math
from typing import Any

import numpy as np

from sagemu.core.arrays import Array, Bools, Floats, Ints, Keys, filled_out
from sagemu.core.jit import inlined, kernel, scramble, single_log
from sagemu.core.keyed import GOLDEN
from sagemu.radio.geometry import Geometry
from sagemu.radio.propagation.path_loss import Decorrelation, Level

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

    def inherit(self, peers: Ints, rows: int, sources: list[tuple["Memory", Ints, Ints]]) -> None:
        """Take over the states of terminals that other memories held: each with their rows there and here."""
        if not (sources := [source for source in sources if source[0]._state is not None]):
            return
        self._peers, self._state = peers, np.full((2, rows, len(peers)), np.nan, _F)
        self._terminals_m, self._peers_m = np.full((1, rows, 3), np.nan), np.full((3, len(peers)), np.nan)
        for source, there, here in sources:
            assert source._state is not None and source._terminals_m is not None
            self._state[:, here] = carried_over(source._state[:, there], source._peers, peers, np.nan)
            self._terminals_m[:, here] = source._terminals_m[:, there]
            known_m = carried_over(source._peers_m, source._peers, peers, np.nan)
            self._peers_m = np.where(np.isnan(known_m), self._peers_m, known_m)

    def draw(self, geometry: Geometry, steps: Ints, clear_probability: Level) -> tuple[Bools, Floats]:
        """Whether each pair has a line of sight, and its shadowing in standard deviations."""
        terminals, peers = geometry.terminals, geometry.peers
        shape = (len(steps), *geometry.shape[1:])
        if self._state is None or self._terminals_m is None:
            self._state, self._terminals_m = np.empty((2, len(terminals), 0), _F), np.array(terminals.position_m[:1])
        self._state = carried_over(self._state, self._peers, peers.node, np.nan)
        moves_m = self._terminals_m[0], filled_out(terminals.position_m, terminals.position_m.shape, float)
        self._terminals_m, sky_rad = moves_m[1][-1:], self._sky_turn_rad(geometry)
        self._peers = peers.node
        clear, shadow = np.empty(shape, bool), np.empty(shape, _F)
        arrays: list[Array] = [self._state, sky_rad, filled_out(clear_probability, geometry.shape, _F), clear, shadow]
        state, *flat = (each.reshape(len(each), shape[1] * shape[2]) for each in arrays)
        keys = terminals.site_key ^ self._key, np.array(peers.site_key), np.array(steps, np.uint64)
        _advance(state, *keys, *moves_m, _F(self._redraws), self._rates, *flat)
        return clear, shadow

    def _sky_turn_rad(self, geometry: Geometry) -> Floats:
        """The angle by which each peer's own movement has turned it since the step before; no steps if none moved."""
        peers_m = geometry.peers.position_m.transpose(2, 0, 1)
        if geometry.peers.t_s is None and peers_m.shape[1] == 1:
            self._peers_m = peers_m[:, 0]
            return np.empty((0, *geometry.shape[1:]), _F)
        before_m = carried_over(self._peers_m, self._peers, geometry.peers.node, np.nan)
        before_m = np.where(np.isnan(before_m), peers_m[:, 0], before_m)
        shift_m, self._peers_m = np.diff(peers_m, axis=1, prepend=before_m[:, None]), peers_m[:, -1]
        if not shift_m.any():
            return np.empty((0, *geometry.shape[1:]), _F)
        shift_m, turn_rad = np.ascontiguousarray(shift_m, _F), np.empty(geometry.shape, _F)
        _across(shift_m, geometry.direction, geometry.range_m, turn_rad)
        return turn_rad


@kernel
def _across(shift_m: Floats, direction: Floats, range_m: Floats, turn_rad: Floats) -> None:
    for step in range(turn_rad.shape[0]):
        for row in range(turn_rad.shape[1]):
            for peer in range(turn_rad.shape[2]):
                x, y, z = shift_m[0, step, peer], shift_m[1, step, peer], shift_m[2, step, peer]
                along_m = x * direction[0, step, row, peer] + y * direction[1, step, row, peer]
                along_m += z * direction[2, step, row, peer]
                across_m = np.sqrt(abs(x * x + y * y + z * z - along_m * along_m))
                turn_rad[step, row, peer] = across_m / range_m[step, row, peer]


@inlined
def _draw_halves(keys: Keys, offset: Any, high: Ints, low: Ints) -> None:
    """A loop of its own, so that those over its 32-bit results vectorise at full width."""
    for index in range(len(keys)):
        drawn = scramble(keys[index] + offset)
        high[index], low[index] = drawn >> np.uint64(32), drawn


@inlined
def _normal(high: Any, low: Any) -> Any:
    """A standard normal draw from twice 32 random bits, in single precision (Box and Muller 1958)."""
    uniform = (_F(np.int32(high >> np.uint32(1))) + _F(0.5)) * _F(2.0**-31)
    x = _F(np.int32(low)) * _F(math.pi / 2**32)
    w = x * x
    sin = x * (_F(1) + w * (_F(-1 / 6) + w * (_F(1 / 120) + w * (_F(-1 / 5040) + w * _F(1 / 362880)))))
    return np.sqrt(max(_F(-2) * single_log(uniform), _F(0))) * sin


@inlined
def _lost(distance: Any) -> Any:
    """1 − exp(−distance), precise for small distances too."""
    x = min(distance, _F(20)) * _F(1 / 16)
    lost = x * (_F(1) - x * (_F(1 / 2) - x * (_F(1 / 6) - x * (_F(1 / 24) - x * (_F(1 / 120) - x * _F(1 / 720))))))
    lost *= _F(2) - lost  # each line doubles the distance
    lost *= _F(2) - lost
    lost *= _F(2) - lost
    return lost * (_F(2) - lost)


@kernel
def _advance(
    state: Floats,
    row_keys: Keys,
    peer_keys: Keys,
    steps: Keys,
    before_m: Floats,
    terminals_m: Floats,
    least_m: Any,
    rates: Floats,
    sky_rad: Floats,
    probability: Floats,
    clear: Bools,
    shadow: Floats,
) -> None:
    """Arrays of pairs are flat, [step, pair], since long loops vectorise best. A NaN state starts anew.

    The terminals were at `before_m` in the step before the first. `least_m` is added to each step's travel.
    """
    count, pairs = len(peer_keys), clear.shape[1]
    bits, moved_m, sky = np.empty(pairs, np.uint64), np.empty(pairs, _F), np.zeros(pairs, _F)
    fresh, sights, shadows = np.empty(pairs, _F), state[0], state[1]
    high, low = np.empty(pairs, np.uint32), np.empty(pairs, np.uint32)
    per_sight, per_clear, per_blocked, per_rad = rates[0], rates[1], rates[2], rates[3]
    for step in range(len(clear)):
        chance, is_clear, shade = probability[min(step, len(probability) - 1)], clear[step], shadow[step]
        turn_rad = sky_rad[step] if len(sky_rad) else sky
        now_m = terminals_m[min(step, len(terminals_m) - 1)]
        last_m = terminals_m[min(step - 1, len(terminals_m) - 1)] if step else before_m
        for row in range(len(row_keys)):
            x, y, z = now_m[row, 0] - last_m[row, 0], now_m[row, 1] - last_m[row, 1], now_m[row, 2] - last_m[row, 2]
            moved, start = _F(np.sqrt(x * x + y * y + z * z)) + least_m, np.uint64(row * count)
            key = scramble(scramble(row_keys[row]) + steps[step] * GOLDEN)
            for peer in range(count):
                bits[start + np.uint64(peer)], moved_m[start + np.uint64(peer)] = key ^ peer_keys[peer], moved
        _draw_halves(bits, GOLDEN, high, low)
        for pair in range(pairs):
            lost = _lost(moved_m[pair] * per_sight + turn_rad[pair] * per_rad)
            old, new = sights[pair], _F(np.int32(low[pair] & np.uint32(0xFFFFFF))) * _F(2.0**-24)
            stays = (_F(np.int32(high[pair] >> np.uint32(1))) * _F(2.0**-31) >= lost) & (old >= 0)
            sights[pair] = old if stays else new
        _draw_halves(bits, GOLDEN + GOLDEN, high, low)
        for pair in range(pairs):
            fresh[pair] = _normal(high[pair], low[pair])
        for pair in range(pairs):
            rate = per_clear if sights[pair] < chance[pair] else per_blocked
            old, lost = shadows[pair], _lost(moved_m[pair] * rate + turn_rad[pair] * per_rad)
            new = old - lost * old + np.sqrt(lost * (_F(2) - lost)) * fresh[pair]
            shade[pair] = shadows[pair] = new if old == old else fresh[pair]
        for pair in range(pairs):
            is_clear[pair] = sights[pair] < chance[pair]

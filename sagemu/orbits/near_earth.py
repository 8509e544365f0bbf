"""SGP4 for low, nearly circular orbits, arranged so that the processor works on several times at once.

The equations are those of Hoots and Roehrich (1980) as corrected by Vallado et al. (2006), in Earth radii and minutes.
The `sgp4` package stays the reference: it takes every other orbit, and every state that is not plainly sound here.
"""

import math
from operator import attrgetter
from typing import Any

import numpy as np

from sagemu.core.arrays import Bools, Floats, Ints
from sagemu.core.jit import inlined, inner, kernel

_RADIUS_M, _J2, _J3_OVER_J2 = 6_378_135.0, 0.001082616, -0.00000253881 / 0.001082616
_KE = 60 / math.sqrt(_RADIUS_M**3 / 3.986008e14)
_MOST_ECCENTRICITY = 0.03
_CHUNK = 64
_READ = attrgetter("a", "ecco", "inclo", "mo", "argpo", "nodeo", "bstar", "mdot", "argpdot", "nodedot")


def orbit_constants(records: list[Any]) -> tuple[Floats, Bools]:
    """A row of constants for each `Satrec`, and whether this module can follow it."""
    a, e, tilt, mean, perigee, node, bstar, *rates = np.array([_READ(record) for record in records]).T
    with np.errstate(all="ignore"):
        n, cos, sin, beta2 = _KE / a**1.5, np.cos(tilt), np.sin(tilt), 1 - e * e
        s, three_cos2_less_1 = 1 + 78e3 / _RADIUS_M, 3 * cos * cos - 1
        xi = 1 / (a - s)
        eta, density = a * e * xi, (42e3 / _RADIUS_M * xi) ** 4
        eta2, e_eta = eta * eta, e * eta
        psi2 = np.abs(1 - eta2)
        drag, oblate = bstar * density / psi2**3.5, _J2 * xi / psi2
        c1 = a * (1 + 1.5 * eta2 + e_eta * (4 + eta2)) + 0.375 * oblate * three_cos2_less_1 * (
            8 + 3 * eta2 * (8 + eta2)
        )
        c1 *= drag * n
        c4 = 0.75 * sin * sin * (2 * eta2 - e_eta * (1 + eta2)) * np.cos(2 * perigee)
        c4 -= 3 * three_cos2_less_1 * (1 - 2 * e_eta + eta2 * (1.5 - 0.5 * e_eta))
        c4 = 2 * n * drag * a * beta2 * (eta * (2 + 0.5 * eta2) + e * (0.5 + 2 * eta2) - oblate / a * c4)
        c5 = 2 * drag * a * beta2 * (1 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
        by_time = np.where(e > 1e-4, -2 * bstar * density * xi * _J3_OVER_J2 * n * sin / e * np.cos(perigee), 0)
        by_anomaly = np.where(e > 1e-4, -2 / 3 * density * bstar / e_eta, 0)
        d2 = 4 * a * xi * c1**2
        d3, d4 = (17 * a + s) * d2 * xi * c1 / 3, (221 * a + 31 * s) * a * d2 * (xi * c1) ** 2 / 6
        lag = 1.5 * c1, d2 + 2 * c1**2, 0.25 * (3 * d3 + c1 * (12 * d2 + 10 * c1**2))
        last_lag = 0.2 * (3 * d4 + 12 * c1 * d3 + 6 * d2**2 + 15 * c1**2 * (2 * d2 + c1**2))
        columns = [
            *(a, e, cos, sin, mean, perigee, node, *rates, -5.25 * _J2 * n * cos * c1 / (a * a * beta2)),
            *(c1, d2, d3, d4, *(n * term for term in (*lag, last_lag)), c4, c5, np.sin(mean)),
            *(by_time, by_anomaly, eta, (1 + eta * np.cos(mean)) ** 3),
            -0.25 * _J3_OVER_J2 * sin * (3 + 5 * cos) / (1 + cos),
        ]
        fits = (e < _MOST_ECCENTRICITY) & (a * (1 - e) > 1 + 221e3 / _RADIUS_M) & (n > 2 * np.pi / 224) & (cos > -0.999)
    return np.column_stack(columns), fits


@inlined
def _sin_cos_near_zero(x: float) -> tuple[float, float]:
    """To 1e-13, for angles under 0.06."""
    w = x * x
    return x * (1 + w * (-1 / 6 + w * (1 / 120 - w * (1 / 5040)))), 1 + w * (-1 / 2 + w * (1 / 24 - w * (1 / 720)))


@inlined
def _sin_cos(angle: float) -> tuple[float, float]:
    """To 1e-12: a series for an eighth of the angle, doubled three times."""
    x = (angle - 2 * math.pi * np.rint(angle * (0.5 / math.pi))) * 0.125
    w = x * x
    sin = x * (1 + w * (-1 / 6 + w * (1 / 120 + w * (-1 / 5040 + w * (1 / 362880 - w * (1 / 39916800))))))
    cos = 1 + w * (-1 / 2 + w * (1 / 24 + w * (-1 / 720 + w * (1 / 40320 - w * (1 / 3628800)))))
    sin, cos = 2 * sin * cos, 1 - 2 * sin * sin
    sin, cos = 2 * sin * cos, 1 - 2 * sin * sin
    return 2 * sin * cos, 1 - 2 * sin * sin


@inlined
def _turned(sin: float, cos: float, small: float) -> tuple[float, float]:
    by_sin, by_cos = _sin_cos_near_zero(small)
    return sin * by_cos + cos * by_sin, cos * by_cos - sin * by_sin


@inner
def _fill(k: Floats, count: int, work: Floats) -> None:
    """`work` is seven rows of `_CHUNK`. The first brings the ages and returns soundness; the rest, the states."""
    a0, e0, cos_i, sin_i, mean0, perigee0, node0 = k[0], k[1], k[2], k[3], k[4], k[5], k[6]
    mean_rate, perigee_rate, node_rate, node_bend, c1, d2, d3, d4 = k[7], k[8], k[9], k[10], k[11], k[12], k[13], k[14]
    lag2, lag3, lag4, lag5, c4, c5, sin_mean0 = k[15], k[16], k[17], k[18], k[19], k[20], k[21]
    by_time, by_anomaly, eta, cube0, long_period = k[22], k[23], k[24], k[25], k[26]
    cos2, sin2 = cos_i * cos_i, sin_i * sin_i
    for at in range(count):
        t = work[at]
        mean = mean0 + mean_rate * t
        base = 1 + eta * _sin_cos(mean)[1]
        shift = by_time * t + by_anomaly * (base * base * base - cube0)
        perigee, shrink = perigee0 + perigee_rate * t - shift, 1 - t * (c1 + t * (d2 + t * (d3 + t * d4)))
        raw_e = e0 - c4 * t - c5 * (_sin_cos(mean + shift)[0] - sin_mean0)
        a, e = a0 * shrink * shrink, max(raw_e, 1e-6)
        sin_w, cos_w = _sin_cos(perigee)
        over_p = 1 / (a * (1 - e * e))
        ax, ay = e * cos_w, e * sin_w - 0.5 * _J3_OVER_J2 * sin_i * over_p
        lag = t * t * (lag2 + t * (lag3 + t * (lag4 + t * lag5)))
        sin_l, cos_l = _sin_cos(mean + shift + lag + perigee + over_p * long_period * ax)
        # Kepler's equation, by two steps of Newton's method.
        lead = (ax * sin_l - ay * cos_l) / (1 - ax * cos_l - ay * sin_l)
        sin_e, cos_e = _turned(sin_l, cos_l, lead)
        sin_e, cos_e = _turned(sin_e, cos_e, (ax * sin_e - ay * cos_e - lead) / (1 - ax * cos_e - ay * sin_e))
        e_cos, e_sin, beta = ax * cos_e + ay * sin_e, ax * sin_e - ay * cos_e, np.sqrt(1 - ax * ax - ay * ay)
        a_over_r, bent, over_root_a = 1 / (1 - e_cos), e_sin / (1 + beta), 1 / np.sqrt(a)
        sin_u, cos_u = a_over_r * (sin_e - ay - ax * bent), a_over_r * (cos_e - ax + ay * bent)
        sin_2u, cos_2u, over_p = 2 * sin_u * cos_u, 1 - 2 * sin_u * sin_u, 1 / (a * beta * beta)
        first, second = 0.5 * _J2 * over_p, 0.5 * _J2 * over_p * over_p
        r = a * (1 - e_cos) * (1 - 1.5 * second * beta * (3 * cos2 - 1)) + 0.5 * first * sin2 * cos_2u
        wobble = first * over_root_a * over_root_a
        climb = over_root_a * (e_sin * a_over_r - wobble * sin2 * sin_2u) * (_RADIUS_M * _KE / 60)
        speed = over_root_a * (beta * a_over_r + wobble * (sin2 * cos_2u + 4.5 * cos2 - 1.5)) * (_RADIUS_M * _KE / 60)
        sin_u, cos_u = _turned(sin_u, cos_u, -0.25 * second * (7 * cos2 - 1) * sin_2u)
        sin_t, cos_t = _turned(sin_i, cos_i, 1.5 * second * cos_i * sin_i * cos_2u)
        sin_n, cos_n = _sin_cos(node0 + t * (node_rate + t * node_bend) + 1.5 * second * cos_i * sin_2u)
        ux, uy, uz = cos_n * cos_u - sin_n * cos_t * sin_u, sin_n * cos_u + cos_n * cos_t * sin_u, sin_t * sin_u
        vx, vy, vz = -cos_n * sin_u - sin_n * cos_t * cos_u, cos_n * cos_t * cos_u - sin_n * sin_u, sin_t * cos_u
        work[at] = 1.0 if (raw_e > -0.001) & (raw_e < _MOST_ECCENTRICITY) & (r > 1) & (shrink > 0.9) else 0.0
        r *= _RADIUS_M
        work[at + _CHUNK], work[at + 2 * _CHUNK], work[at + 3 * _CHUNK] = r * ux, r * uy, r * uz
        work[at + 4 * _CHUNK] = climb * ux + speed * vx
        work[at + 5 * _CHUNK] = climb * uy + speed * vy
        work[at + 6 * _CHUNK] = climb * uz + speed * vz


@kernel
def propagate(
    constants: Floats, orbits: Ints, age_min: Floats, position_m: Floats, velocity_mps: Floats, sound: Bools
) -> None:
    """Fill flat arrays of states, given as many consecutive ages for each entry of `orbits`."""
    each, work, row = len(age_min) // len(orbits), np.zeros(7 * _CHUNK), 0
    while row < len(orbits):
        orbit, begun = orbits[row], row
        while row < len(orbits) and orbits[row] == orbit:
            row += 1
        for first in range(begun * each, row * each, _CHUNK):
            count = min(_CHUNK, row * each - first)
            for at in range(count):
                work[at] = age_min[first + at]
            _fill(constants[orbit], (count + 7) // 8 * 8, work)
            for at in range(count):
                sound[first + at] = work[at] > 0
                for axis in range(3):
                    position_m[first + at, axis] = work[(1 + axis) * _CHUNK + at]
                    velocity_mps[first + at, axis] = work[(4 + axis) * _CHUNK + at]

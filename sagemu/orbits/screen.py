"""The first stage of the pass search: ruling out half-hours in which a low satellite cannot be seen.

A state every three hours fixes each satellite's plane and phase. Between two states, circular motion is run forward
from one and backward from the other, and blended, which cancels precession and an error in the rate to first order.
An orbit that this fits badly is not screened at all. The margins are held to a dense scan in the tests, not proved.
"""

import math

import numpy as np

from sagemu.core.arrays import Bools, Floats
from sagemu.core.jit import kernel
from sagemu.earth.geodesy import GRAVITY_M3_PER_S2, dot, length
from sagemu.earth.rotation import EARTH_RATE_RAD_PER_S
from sagemu.orbits.constellation import Constellation, Spans

ARC_S = 1800.0
_ARCS_PER_STATE = 6
_LOWEST_GROUND_M = 6_355_000.0


def possible_arcs(
    sky: Constellation, spans: Spans, origin_ns: int, first: int, count: int, sites_m: Floats, mask_deg: float
) -> Bools:
    """[span, arc]: whether any site might see the satellite in arcs `first` to `first + count`."""
    gap_s = ARC_S * _ARCS_PER_STATE
    t_s = first * ARC_S + gap_s * np.arange(-(-count // _ARCS_PER_STATE) + 1)
    position_m, velocity_mps, valid = sky.inertial(spans.orbit, origin_ns, np.broadcast_to(t_s, (len(spans), len(t_s))))
    with np.errstate(invalid="ignore", divide="ignore"):
        radius_m, momentum = length(position_m), np.cross(position_m, velocity_mps)
        axis_m = 1 / (2 / radius_m - dot(velocity_mps, velocity_mps) / GRAVITY_M3_PER_S2)
        eccentricity = np.sqrt(np.abs(1 - dot(momentum, momentum) / (GRAVITY_M3_PER_S2 * axis_m))).max(axis=1)
        rate = np.sqrt(GRAVITY_M3_PER_S2 / axis_m**3)
        outward = position_m / radius_m[..., None]
        ahead = np.cross(momentum / length(momentum)[..., None], outward)
        swept = (rate[:, :-1] * gap_s)[..., None]
        misfit = length(outward[:, :-1] * np.cos(swept) + ahead[:, :-1] * np.sin(swept) - outward[:, 1:]).max(axis=1)
        mask_rad = math.radians(mask_deg - 0.2)  # the vertical is up to 0.2° from the direction of the Earth's centre
        apogee_m = axis_m.max(axis=1) * (1 + eccentricity) + 25_000
        reach_rad = np.arccos(_LOWEST_GROUND_M * math.cos(mask_rad) / apogee_m) - mask_rad
        fits = valid.all(axis=1) & (eccentricity < 0.02) & (misfit < 0.12) & (reach_rad < 0.8) & (apogee_m < 8.6e6)
    along_slack_rad = misfit + 4 * eccentricity + 0.01
    across_rad = 1.02 * reach_rad + 0.1 * along_slack_rad + 0.004
    middle_rad = sky.earth_angle_rad(origin_ns, (first + 0.5 + np.arange(count)) * ARC_S)
    site_up = sites_m / length(sites_m)[:, None]
    longitude_rad = np.arctan2(site_up[:, 1], site_up[:, 0]) + middle_rad[:, None]
    level = np.hypot(site_up[:, 0], site_up[:, 1])
    sites = np.stack(
        np.broadcast_arrays(level * np.cos(longitude_rad), level * np.sin(longitude_rad), site_up[:, 2]), -1
    )
    possible = np.repeat(~fits[:, None], count, axis=1)
    earth_rate = EARTH_RATE_RAD_PER_S * sky.earth_turns
    _mark(
        outward, ahead, rate, fits, 1.05 * reach_rad + along_slack_rad, np.sin(across_rad), sites, earth_rate, possible
    )
    return possible


@kernel
def _mark(
    outward: Floats,
    ahead: Floats,
    rate: Floats,
    fits: Bools,
    along_rad: Floats,
    sin_across: Floats,
    sites: Floats,
    earth_rate: float,
    possible: Bools,
) -> None:
    p, q = np.empty(3), np.empty(3)
    for span in range(len(fits)):
        if not fits[span]:
            continue
        for arc in range(possible.shape[1]):
            state = arc // _ARCS_PER_STATE
            share = (arc - state * _ARCS_PER_STATE + 0.5) / _ARCS_PER_STATE
            speed = rate[span, state]
            forward, backward = speed * ARC_S * _ARCS_PER_STATE * share, speed * ARC_S * _ARCS_PER_STATE * (share - 1)
            c0, s0 = (1 - share) * math.cos(forward), (1 - share) * math.sin(forward)
            c1, s1 = share * math.cos(backward), share * math.sin(backward)
            for i in range(3):
                r0, a0 = outward[span, state, i], ahead[span, state, i]
                r1, a1 = outward[span, state + 1, i], ahead[span, state + 1, i]
                p[i] = c0 * r0 + s0 * a0 + c1 * r1 + s1 * a1
                q[i] = c0 * a0 - s0 * r0 + c1 * a1 - s1 * r1
            nx, ny, nz = p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]
            for site in range(sites.shape[1]):
                x, y, z = sites[arc, site, 0], sites[arc, site, 1], sites[arc, site, 2]
                across, across_rate = nx * x + ny * y + nz * z, earth_rate * (ny * x - nx * y)
                if abs(across) > sin_across[span] + 0.15:
                    continue
                along = math.atan2(q[0] * x + q[1] * y + q[2] * z, p[0] * x + p[1] * y + p[2] * z)
                if abs(along) > (speed + 1.5 * earth_rate) * ARC_S / 2 + along_rad[span]:
                    continue
                wait_s = along / (speed - earth_rate * nz)
                across += wait_s * (across_rate - 0.5 * wait_s * earth_rate**2 * (nx * x + ny * y))
                if abs(across) <= sin_across[span]:
                    possible[span, arc] = True
                    break

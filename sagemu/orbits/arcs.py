"""The second stage of the pass search: Earth-fixed polynomials through SGP4, and the passes on them.

An arc interpolates ten Chebyshev-Lobatto points, which holds a low orbit to centimetres over half an hour. One that
fits worse, as at the perigee of an eccentric orbit, is halved until it does.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from sagemu.core.arrays import Floats, Ints
from sagemu.core.jit import inlined, inner, kernel
from sagemu.orbits.constellation import Constellation, Spans

_TERMS = 10
_NODES = -np.cos(np.linspace(0, np.pi, _TERMS))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))[-2:]
_LAST_TERMS_M = np.array([30.0, 2.0])
_SHORTEST_S = 2.0
_PROBES = 7

PIECE = ("rise_s", "set_s", "peak_s", "sin_peak", "rise_azimuth_rad", "set_azimuth_rad", "arc", "site")
"""The columns of a piece: the part of a pass that lies on one arc."""


def fitted_arcs(sky: Constellation, arcs: Spans, origin_ns: int) -> Iterator[tuple[Spans, Floats]]:
    """Arcs with their coefficients [arc, axis, power] in x from −1 to 1."""
    while len(arcs):
        t_s = arcs.start_s[:, None] + (arcs.end_s - arcs.start_s)[:, None] * ((_NODES + 1) / 2)
        states = sky.inertial(arcs.orbit, origin_ns, t_s)
        _, first, same = np.unique(arcs.start_s + 1j * arcs.end_s, return_index=True, return_inverse=True)
        angle_rad = sky.earth_angle_rad(origin_ns, t_s[first])
        powers, misfit = np.empty((len(arcs), 3, _TERMS)), np.empty(len(arcs))
        _fit(states.position_m, np.cos(angle_rad), np.sin(angle_rad), same, powers, misfit)
        valid, short = states.valid.all(axis=1), arcs.end_s - arcs.start_s < _SHORTEST_S
        done = valid & ((misfit < 1) | short)
        yield (arcs, powers) if done.all() else (arcs[done], powers[done])
        halves = arcs[np.repeat(np.flatnonzero(~done & ~short & states.valid.any(axis=1)), 2)]
        middle_s = (halves.start_s[::2] + halves.end_s[::2]) / 2
        halves.end_s[::2], halves.start_s[1::2] = middle_s, middle_s
        arcs = halves


@kernel
def _fit(inertial_m: Floats, cos: Floats, sin: Floats, same: Ints, powers: Floats, misfit: Floats) -> None:
    fixed_m = np.empty((3, _TERMS))
    for arc in range(len(same)):
        for node in range(_TERMS):
            c, s, x, y = cos[same[arc], node], sin[same[arc], node], inertial_m[arc, node, 0], inertial_m[arc, node, 1]
            fixed_m[0, node], fixed_m[1, node], fixed_m[2, node] = (
                c * x + s * y,
                c * y - s * x,
                inertial_m[arc, node, 2],
            )
        worst = 0.0
        for axis in range(3):
            for power in range(_TERMS):
                total = 0.0
                for node in range(_TERMS):
                    total += _TO_POWERS[power, node] * fixed_m[axis, node]
                powers[arc, axis, power] = total
            for term in range(2):
                total = 0.0
                for node in range(_TERMS):
                    total += _TO_LAST_TERMS[term, node] * fixed_m[axis, node]
                worst = max(worst, abs(total) / _LAST_TERMS_M[term])
        misfit[arc] = worst


def pieces_on(arcs: Spans, powers: Floats, window_s: tuple[float, float], sites: Floats, mask_deg: float) -> Floats:
    """Rows of `PIECE` within a window. `sites` is [site, (position, east, north, up), 3]."""
    parts, arc = [np.empty((0, len(PIECE)))], 0
    while arc < len(arcs):
        room = np.empty((len(arcs) + 2 * _PROBES * len(sites), len(PIECE)))
        arc, found = _search(arc, arcs.start_s, arcs.end_s, powers, *window_s, sites, math.radians(mask_deg), room)
        parts.append(room[:found])
    return np.concatenate(parts)


@inlined
def _axis(powers: Floats, arc: int, axis: int, x: float) -> tuple[float, float]:
    """A polynomial of ten terms and its derivative, by Estrin's scheme, whose steps wait little for each other."""
    c, x2 = powers[np.uint64(arc), axis], x * x
    x4 = x2 * x2
    value = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2 + ((c[4] + c[5] * x) + (c[6] + c[7] * x) * x2) * x4
    slope = (c[1] + 2 * c[2] * x) + (3 * c[3] + 4 * c[4] * x) * x2
    slope += ((5 * c[5] + 6 * c[6] * x) + (7 * c[7] + 8 * c[8] * x) * x2) * x4
    return value + (c[8] + c[9] * x) * (x4 * x4), slope + 9 * c[9] * (x4 * x4)


@inlined
def _state(powers: Floats, arc: int, x: float) -> tuple[float, float, float, float, float, float]:
    """Position and its derivative by x."""
    (px, vx), (py, vy), (pz, vz) = _axis(powers, arc, 0, x), _axis(powers, arc, 1, x), _axis(powers, arc, 2, x)
    return px, py, pz, vx, vy, vz


@inlined
def _sight(powers: Floats, arc: int, x: float, sites: Floats, site: int) -> tuple[float, float]:
    """The sine of the elevation, and its slope times range³, which is near linear about a peak."""
    px, py, pz, vx, vy, vz = _state(powers, arc, x)
    dx, dy, dz = px - sites[site, 0, 0], py - sites[site, 0, 1], pz - sites[site, 0, 2]
    ux, uy, uz = sites[site, 3, 0], sites[site, 3, 1], sites[site, 3, 2]
    range2, height = dx * dx + dy * dy + dz * dz, dx * ux + dy * uy + dz * uz
    climb = (vx * ux + vy * uy + vz * uz) * range2 - height * (dx * vx + dy * vy + dz * vz)
    return height / math.sqrt(range2), climb


@inner
def _azimuth(powers: Floats, arc: int, x: float, sites: Floats, site: int) -> float:
    px, py, pz, _, _, _ = _state(powers, arc, x)
    dx, dy, dz = px - sites[site, 0, 0], py - sites[site, 0, 1], pz - sites[site, 0, 2]
    east = dx * sites[site, 1, 0] + dy * sites[site, 1, 1] + dz * sites[site, 1, 2]
    return math.atan2(east, dx * sites[site, 2, 0] + dy * sites[site, 2, 1] + dz * sites[site, 2, 2])


@inner
def _turning_point(
    powers: Floats, arc: int, a: float, b: float, fa: float, fb: float, sites: Floats, site: int
) -> float:
    """Where the climb changes sign between a and b, by the Illinois method."""
    for _ in range(40):
        x = b - fb * (b - a) / (fb - fa)
        if abs(x - b) < 3e-7:
            return x
        f = _sight(powers, arc, x, sites, site)[1]
        if (f > 0) == (fb > 0):
            fa *= 1 - f / fb if abs(f) < abs(fb) else 0.5
        else:
            a, fa = b, fb
        b, fb = x, f
    return b


@inner
def _crossing(
    powers: Floats, arc: int, low: float, high: float, x: float, sites: Floats, site: int, goal: float
) -> float:
    """Where the sine of the elevation meets the goal: Newton's method from x, kept between a low and a high end."""
    for _ in range(60):
        px, py, pz, vx, vy, vz = _state(powers, arc, x)
        dx, dy, dz = px - sites[site, 0, 0], py - sites[site, 0, 1], pz - sites[site, 0, 2]
        ux, uy, uz = sites[site, 3, 0], sites[site, 3, 1], sites[site, 3, 2]
        range_m = math.sqrt(dx * dx + dy * dy + dz * dz)
        short_m = goal * range_m - (dx * ux + dy * uy + dz * uz)  # straighter in time than the sine is
        low, high = (x, high) if short_m > 0 else (low, x)
        step = short_m * range_m / ((vx * ux + vy * uy + vz * uz) * range_m - goal * (dx * vx + dy * vy + dz * vz))
        if not min(low, high) <= x + step <= max(low, high):
            step = (low + high) / 2 - x
        x += step
        if abs(step) < 1e-6:
            break
    return x


@kernel
def _search(
    first: int,
    start_s: Floats,
    end_s: Floats,
    powers: Floats,
    from_s: float,
    to_s: float,
    sites: Floats,
    mask_rad: float,
    pieces: Floats,
) -> tuple[int, int]:
    """Fill `pieces` from arc `first` on, while there is room. Returns the next arc and the count of pieces."""
    found, goal, count = 0, math.sin(mask_rad), len(sites)
    probes, near, nearest = np.empty((_PROBES, 4)), np.empty(count, np.int64), np.empty(count)
    ups = np.empty((3, count))
    for site in range(count):
        for axis in range(3):
            ups[axis, site] = sites[site, 3, axis]
    for arc in range(first, len(start_s)):
        if found + _PROBES * count > len(pieces):
            return arc, found
        half_s, since_s, until_s = (end_s[arc] - start_s[arc]) / 2, max(start_s[arc], from_s), min(end_s[arc], to_s)
        middle_s, highest_m, stride = start_s[arc] + half_s, 0.0, 0.0
        if since_s >= until_s:
            continue
        for probe in range(_PROBES):
            x = (since_s + (until_s - since_s) * probe / (_PROBES - 1) - middle_s) / half_s
            px, py, pz, vx, vy, vz = _state(powers, arc, x)
            radius_m = math.sqrt(px * px + py * py + pz * pz)
            probes[probe, 0], probes[probe, 1], probes[probe, 2] = px / radius_m, py / radius_m, pz / radius_m
            probes[probe, 3] = x
            highest_m = max(highest_m, radius_m)
            stride = max(stride, math.sqrt(vx * vx + vy * vy + vz * vz) / radius_m)
        # A site sees the satellite only if some probe is within the footprint plus half a stride, with slack.
        lowered = mask_rad - 0.004
        reach = math.acos(min(1.0, 6.34e6 * math.cos(lowered) / highest_m)) - lowered + 0.004
        least = math.cos(min(math.pi, reach + 0.55 * stride * (probes[1, 3] - probes[0, 3])))
        for site in range(count):
            nearest[site] = -1.0
        for probe in range(_PROBES):
            px, py, pz = probes[probe, 0], probes[probe, 1], probes[probe, 2]
            for site in range(count):
                nearest[site] = max(nearest[site], px * ups[0, site] + py * ups[1, site] + pz * ups[2, site])
        candidates = 0
        for site in range(count):
            near[candidates] = site
            candidates += nearest[site] >= least
        for candidate in range(candidates):
            site, begun = near[candidate], found
            found = _follow(powers, arc, probes, least, sites, site, goal, pieces, found)
            for row in range(begun, found):
                rise, fall = pieces[row, 0], pieces[row, 1]
                pieces[row, 4] = _azimuth(powers, arc, rise, sites, site)
                pieces[row, 5] = _azimuth(powers, arc, fall, sites, site)
                pieces[row, 0] = since_s if rise == probes[0, 3] else middle_s + half_s * rise
                pieces[row, 1] = until_s if fall == probes[-1, 3] else middle_s + half_s * fall
                pieces[row, 2] = middle_s + half_s * pieces[row, 2]
                pieces[row, 6], pieces[row, 7] = arc, site
    return len(start_s), found


@inner
def _follow(
    powers: Floats,
    arc: int,
    probes: Floats,
    least: float,
    sites: Floats,
    site: int,
    goal: float,
    pieces: Floats,
    row: int,
) -> int:
    """Walk one arc for one site, in stretches on which the elevation is monotonic. Writes x in place of times."""
    a = sine_a = climb_a = 0.0
    known = was_near = in_view = False
    for probe in range(_PROBES):
        cosine = probes[probe, 0] * sites[site, 3, 0] + probes[probe, 1] * sites[site, 3, 1]
        is_near = cosine + probes[probe, 2] * sites[site, 3, 2] >= least
        skip, was_near = probe == 0 or not (is_near or was_near), is_near
        if skip:
            known = False
            continue
        if not known:
            a, known = probes[probe - 1, 3], True
            sine_a, climb_a = _sight(powers, arc, a, sites, site)
            in_view = sine_a >= goal
            if in_view:
                pieces[row, 0], pieces[row, 2], pieces[row, 3] = a, a, sine_a
        end = probes[probe, 3]
        sine_end, climb_end = _sight(powers, arc, end, sites, site)
        turns = (climb_a > 0) != (climb_end > 0) and (climb_a > 0 or max(sine_a, sine_end) >= goal)
        for stretch in range(0 if turns else 1, 2):
            b, sine_b = end, sine_end
            if stretch == 0:
                b = _turning_point(powers, arc, a, end, climb_a, climb_end, sites, site)
                sine_b = _sight(powers, arc, b, sites, site)[0]
            if (sine_b >= goal) != in_view:
                low, high = (b, a) if in_view else (a, b)
                guess = a + (b - a) * (goal - sine_a) / (sine_b - sine_a)
                x = _crossing(powers, arc, low, high, guess, sites, site, goal)
                if in_view:
                    pieces[row, 1] = x
                    row += 1
                else:
                    pieces[row, 0], pieces[row, 3] = x, -2.0
                in_view = not in_view
            if in_view and sine_b > pieces[row, 3]:
                pieces[row, 2], pieces[row, 3] = b, sine_b
            a, sine_a = b, sine_b
        climb_a = climb_end
    if in_view:
        pieces[row, 1] = probes[-1, 3]
        row += 1
    return row

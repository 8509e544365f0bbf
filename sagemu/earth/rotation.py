"""The Earth's rotation: from SGP4's TEME frame to Earth-fixed axes. Polar motion is left out, as in Skyfield."""

from functools import cache
from typing import Any

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.core.duration import SECOND_NS
from sagemu.earth.time import DAY_NS

EARTH_RATE_RAD_PER_S = 7.292115855e-5
_J2000_DAY = 10_957.5


@cache
def _timescale() -> Any:
    from skyfield.api import load

    return load.timescale(builtin=True)


@cache
def _angle_in_day(day: int) -> tuple[float, float]:
    """Greenwich mean sidereal angle (IAU 1982, on UT1) at the start of a UTC day, and its rate through that day."""
    seconds = np.array([0.0, 86_399.0])
    ut1_s = seconds + _timescale().utc(1970, 1, 1 + day, 0, 0, seconds).dut1
    centuries = (day - _J2000_DAY + ut1_s / 86_400) / 36_525
    sidereal_s = 24_110.54841 + centuries * (8_640_184.812866 + centuries * (0.093104 - 6.2e-6 * centuries)) + ut1_s
    angle_rad = sidereal_s * (2 * np.pi / 86_400)
    return angle_rad[0] % (2 * np.pi), (angle_rad[1] - angle_rad[0]) / seconds[1]


def sidereal_angle_rad(origin_ns: int, t_s: Floats) -> Floats:
    """The Earth's rotation angle at `t_s` seconds after an instant."""
    origin_day, into_day_ns = divmod(origin_ns, DAY_NS)
    since_s = t_s + into_day_ns / SECOND_NS
    days = np.floor(since_s / 86_400).astype(np.int64)
    first, last = (int(days.min()), int(days.max())) if days.size else (0, 0)
    start_rad, rate = np.array([_angle_in_day(origin_day + day) for day in range(first, last + 1)]).T
    return np.asarray(start_rad[days - first] + rate[days - first] * (since_s - days * 86_400.0))


def turned(vectors: Floats, angle_rad: Floats) -> Floats:
    """Vectors [..., 3] in axes that have turned eastward about z by an angle."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    result = np.empty_like(vectors)
    result[..., 0] = cos * vectors[..., 0] + sin * vectors[..., 1]
    result[..., 1] = cos * vectors[..., 1] - sin * vectors[..., 0]
    result[..., 2] = vectors[..., 2]
    return result

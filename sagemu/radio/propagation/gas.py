"""Loss to atmospheric gases from 1 to 1,000 GHz (ITU-R P.676), in the mean annual global atmosphere."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError

HIGHEST_GHZ = 1000.0
_BENT_EARTH_M = 8.5e6  # 4/3 of the Earth's radius, which allows for refraction


@cache
def _logged_table() -> Floats:
    return np.log(np.loadtxt(Path(__file__).with_name("gas.tsv"), encoding="utf-8").T)


@cache
def _gases(frequency_ghz: float, dry: bool) -> list[tuple[float, float]]:
    """For dry air and then water vapour: the loss at the zenith in dB, and the height in which it thins by 1/e."""
    if frequency_ghz > HIGHEST_GHZ:
        raise InputError(
            f"frequency_ghz: gas loss is known up to {HIGHEST_GHZ:,.0f} GHz, not at {frequency_ghz:g}. Lower it."
        )
    frequencies, *columns = _logged_table()
    values = [math.exp(np.interp(math.log(frequency_ghz), frequencies, column)) for column in columns]
    return [(values[gas], 1000 * values[gas] / values[gas + 2]) for gas in range(1 if dry else 2)]


def zenith_loss_db(frequency_ghz: float, dry: bool = False) -> float:
    """Straight up from sea level; `dry` leaves out water vapour. Under 1 GHz it is held at its value there, 0.03 dB."""
    return sum(zenith_db for zenith_db, _ in _gases(frequency_ghz, dry))


def slant_loss_db(
    frequency_ghz: float, sin_elevation: Any, low_m: Any = 0.0, high_m: Any = math.inf, dry: bool = False
) -> Floats:
    """Along a path that climbs from one height to another. Arrays broadcast, and single precision stays single.

    It is the zenith loss over sin(elevation), for the share of each gas that lies between the heights. The Earth's
    curve keeps it finite at the horizon, where a layer of depth h gives √(πR / 2h) times its zenith loss.
    """
    squared, parts_db = np.square(np.broadcast_arrays(sin_elevation, low_m, high_m)[0]), []
    for zenith_db, scale_m in _gases(frequency_ghz, dry):
        share = abs(math.e ** (-abs(low_m) / scale_m) - math.e ** (-abs(high_m) / scale_m))
        if np.ndim(share) and share.size and (share == share.flat[0]).all():  # one number is added much faster
            share = share[(slice(1),) * share.ndim]
        bend = (share * scale_m + 1e-3) * (2 / (math.pi * _BENT_EARTH_M))
        root = np.asarray(squared + bend)
        parts_db.append(np.divide(zenith_db * share, np.sqrt(root, out=root), out=root))
    return np.asarray(sum(parts_db[1:], parts_db[0]))

"""When SGP4 first fails for a set.

Long after a decay SGP4 reports no error again, with absurd positions, so the time between the epoch and the window is
searched too. The stretch of errors ends at over twice the age at which it begins (SGP4's drag term is a polynomial of
degree 4 or less in the age), so a ladder of ages in the ratio 1.3 cannot step over it.
"""

from typing import Any

import numpy as np

from sagemu.core.arrays import Floats

_LADDER = 1.3 ** np.arange(-40.0, 1.0)
_ONE_REVOLUTION = np.linspace(-1, 0, 48)


def first_error_s(records: list[Any], from_age_s: Floats, to_age_s: Floats, direction: int) -> Floats:
    """For each record the last good age up to `to_age_s`, or infinity; ages count forward (1) or backward (−1).

    An age below `from_age_s` is not refined.
    """
    result = np.full(len(records), np.inf)
    if not (to_age_s > 0).any():
        return result
    bstar, motion, perigee = np.array([(r.bstar, r.no_kozai, r.altp) for r in records]).T
    perigee_km = np.maximum(perigee * 6378.135, 100)
    # About the share of its semi-major axis that SGP4's power-law atmosphere takes from the orbit by that age.
    shrinkage = np.abs(bstar) * motion * to_age_s / 60 * (42 / (perigee_km - 78)) ** 4
    deep_space = motion < 2 * np.pi / 225
    for index in np.flatnonzero((to_age_s > 0) & ((shrinkage > 1e-4) | (perigee_km < 200) | deep_space)):
        result[index] = _search(records[index], from_age_s[index], to_age_s[index], direction)
    return result


def _search(record: Any, from_age_s: float, to_age_s: float, direction: int) -> float:
    revolution_s = _ONE_REVOLUTION * (120 * np.pi / record.no_kozai)

    def earliest_error_s(ages_s: Floats) -> float:
        fraction = record.jdsatepochF + direction * np.maximum(ages_s, 0) / 86_400
        errors = record.sgp4_array(np.full(len(ages_s), record.jdsatepoch), fraction)[0]
        return float(ages_s[errors != 0].min(initial=np.inf))

    # Errors first come once a revolution, at perigee: look at whole revolutions.
    bad_s = earliest_error_s(np.concatenate([to_age_s * _LADDER, to_age_s + revolution_s]))
    good_s = 0.0
    while np.isfinite(bad_s) and bad_s > from_age_s and bad_s - good_s > 0.5:
        middle_s = (good_s + bad_s) / 2
        found_s = earliest_error_s(middle_s + revolution_s)
        good_s, bad_s = (good_s, found_s) if np.isfinite(found_s) else (middle_s, bad_s)
    return good_s if np.isfinite(bad_s) else np.inf

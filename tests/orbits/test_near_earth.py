"""The vectorised SGP4 against the `sgp4` package."""

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec, SatrecArray

from sagemu.orbits.catalogue import Catalogue
from sagemu.orbits.element_set import ElementSet
from sagemu.orbits.near_earth import orbit_constants
from sagemu.orbits.reader import read_elements

ORIGIN_NS, ORIGIN_JD = 20_433 * 86_400 * 10**9, 2_461_020.5


def random_sets():
    random, sets = np.random.default_rng(3), []
    for number in range(1, 3000):
        record, (perigee, anomaly, node) = Satrec(), random.uniform(0, 2 * np.pi, 3)
        drag, eccentricity = random.normal() * 10 ** random.uniform(-6, -2), 10 ** random.uniform(-7, -1)
        motion = random.uniform(6, 16.3) * 2 * np.pi / 1440
        record.sgp4init(
            WGS72,
            "i",
            number,
            27_739.3,
            drag,
            0,
            0,
            eccentricity,
            perigee,
            random.uniform(0, np.pi),
            anomaly,
            motion,
            node,
        )
        sets.append(ElementSet(str(number), number, record, ""))
    return sets


@pytest.mark.parametrize("make", [lambda: read_elements(["starlink", "oneweb"]), random_sets])
def test_states_and_errors_equal_the_reference_for_a_month_either_way(make):
    sets, t_s = make(), np.linspace(-30, 30, 23) * 86_400 + 1234.5
    records = [each.record for each in sets]
    states = Catalogue(sets).inertial(np.arange(len(sets)), ORIGIN_NS, np.tile(t_s, (len(sets), 1)))
    errors, km, km_per_s = SatrecArray(records).sgp4(np.full(len(t_s), ORIGIN_JD), t_s / 86_400)
    assert orbit_constants(records)[1].mean() > 0.7
    assert np.array_equal(states.valid, errors == 0)
    sane = states.valid & (np.linalg.norm(km, axis=-1) < 20_000)
    assert np.abs(states.position_m - 1000 * km)[sane].max() < 0.01
    assert np.abs(states.velocity_mps - 1000 * km_per_s)[sane].max() < 1e-5

"""The closed forms of Al Homssi and Al-Hourani (2021)."""

import numpy as np
import pytest
from support import assert_share

from sagemu.core.errors import SagemuWarning
from sagemu.theory import hybrid
from sagemu.theory.hybrid import Settings

PAPER = Settings()


def test_reference_values_from_a_separate_implementation():
    satellites, stations, devices = [100, 1000, 5000], [0.01, 0.1, 0.3], [0.01, 0.1, 1]
    assert hybrid.satellite_coverage(satellites, devices, PAPER) == pytest.approx([0.38655, 0.42875, 0.15482], abs=1e-5)
    assert hybrid.terrestrial_coverage(stations, devices, PAPER) == pytest.approx([0.10454, 0.6139, 0.88733], abs=1e-5)
    both = hybrid.hybrid_coverage(np.array(satellites)[:, None], stations, devices, PAPER)
    assert np.diag(both) == pytest.approx([0.45068, 0.77944, 0.90477], abs=1e-5)


def test_without_noise_the_ground_has_the_classical_closed_form():
    settings = Settings(exponent=4, station_noise_dbm=-250, station_mitigation=1, sinr_threshold_db=0, duty_cycle=1)
    assert hybrid.terrestrial_coverage(2, 3, settings) == pytest.approx(2 / (2 + 3 * np.pi / 2))


def test_a_fixed_count_under_a_narrow_beam_matches_brute_force():
    settings, random, trials = Settings(beamwidth_deg=120, satellite_noise_dbm=-122), np.random.default_rng(1), 200_000
    cosine = random.uniform(-1, 1, (trials, 20)).max(axis=1)
    up_km, out_km = 6871 * cosine - 6371, 6871 * np.sqrt(1 - cosine**2)
    range_km = np.hypot(up_km, out_km)
    in_beam = (up_km > 0) & ((6871 - 6371 * cosine) / range_km > np.cos(np.radians(60)))
    clear = random.random(trials) < np.exp(-2.3 * out_km / np.maximum(up_km, 1e-9))
    excess_db = np.where(clear, random.normal(0, 2.8, trials), random.normal(12, 9, trials))
    received = in_beam & (23 - 98.468 - 20 * np.log10(range_km) - excess_db + 122 > -20)
    assert_share(received.mean(), hybrid.satellite_coverage(20, 0, settings, poisson=False), trials)


def test_operating_curves_meet_their_targets():
    targets, stations = np.array([[0.7], [0.8]]), np.array([0.02, 0.06])
    satellites = hybrid.satellites_needed(targets, stations, 0.02, PAPER)
    assert hybrid.hybrid_coverage(satellites, stations, 0.02, PAPER) == pytest.approx(np.tile(targets, 2))
    assert hybrid.stations_needed(targets, satellites, 0.02, PAPER) == pytest.approx(np.tile(stations, (2, 1)))
    fewest = hybrid.results(Settings(target=0.8))["satellites_needed"]
    assert list(hybrid.hybrid_coverage([fewest - 1, fewest], 0.1, 0.1, PAPER) >= 0.8) == [False, True]


def test_targets_that_are_met_already_or_out_of_reach():
    assert hybrid.results(Settings(target=0.4))["satellites_needed"] == 0
    with pytest.warns(SagemuWarning, match="No number of satellites"):
        assert hybrid.results(Settings(target=0.9, devices_per_km2=10))["satellites_needed"] is None
    assert hybrid.results(Settings(satellites=0, stations_per_km2=0))["hybrid"] == 0

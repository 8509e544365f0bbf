"""The closed forms, against a separate implementation's values, a direct Monte Carlo and special cases."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import LIGHT_MPS, assert_share

from sagemu import InputError
from sagemu.theory import uplink

EARTH_M = 6_371_000


@pytest.mark.parametrize(
    ("users", "clusters", "relay_activity", "access", "g2a", "a2s", "g2s_centres", "g2s_users"),
    [
        (5, 0.1, 0.9, "averaged", 0.939418, 1.000000, 0.999975, 0.99999),
        (5, 0.1, 0.9, "collision", 0.832523, 0.999962, 0.999306, 0.99955),
        (10, 1, 0.9, "averaged", 0.620704, 0.999968, 0.865228, 0.8841),
        (10, 1, 0.9, "collision", 0.635481, 0.998802, 0.836382, 0.8471),
        (50, 0.1, 0.1, "averaged", 0.000022, 1.000000, 0.925429, 0.9618),
        (50, 0.1, 0.1, "collision", 0.020820, 0.999997, 0.913296, 0.9435),
    ],
)
def test_reference_values(users, clusters, relay_activity, access, g2a, a2s, g2s_centres, g2s_users):
    keys = {"users_per_km2": users, "clusters_per_km2": clusters, "relay_activity": relay_activity, "access": access}
    assert (uplink.g2a(**keys), uplink.a2s(**keys)) == pytest.approx((g2a, a2s), abs=5e-7)
    assert uplink.gas(**keys) == pytest.approx(g2a * a2s, abs=1e-6)
    # The reference adds a user's angle to its cluster's, as the paper does. The true angle moves the sixth decimal.
    assert uplink.g2s(**keys) == pytest.approx(g2s_centres, abs=3e-6)
    assert uplink.g2s(**keys, footprint="users") == pytest.approx(g2s_users, abs=5e-5)


def scatter(random, centres, radius_m, per_km2):
    """Unit vectors of a Poisson number of points in a cap about each centre, and which centre each belongs to."""
    depth = 1 - np.cos(radius_m / EARTH_M)
    owner = np.repeat(
        np.arange(len(centres)), random.poisson(per_km2 * 2e-6 * np.pi * EARTH_M**2 * depth, len(centres))
    )
    across = np.cross(centres[owner], random.normal(size=(len(owner), 3)))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    angle = np.arccos(1 - depth * random.random((len(owner), 1)))
    return centres[owner] * np.cos(angle) + across * np.sin(angle), owner


def monte_carlo(link, keys, reach_m, trials):
    """Draws layouts, carriers and fading in three dimensions, and tests each transmitter against the cone."""
    at, random, zenith = uplink.Settings(**keys), np.random.default_rng(1), np.array([0.0, 0, 1])
    sites, turn = np.tile(zenith, (trials, 1)), at.orbit_radius_m / EARTH_M
    displaced = np.array([np.sin(turn), 0, np.cos(turn)])
    receiver_m = (
        displaced * (EARTH_M + at.relay_height_m) if link == "g2a" else zenith * (EARTH_M + 1e3 * at.altitude_km)
    )
    sphere_m = EARTH_M + at.relay_height_m * (link == "a2s")
    centres, trial = scatter(random, sites, reach_m, 0 if link == "g2a" else at.clusters_per_km2)
    if link == "g2a" or at.own_cluster:
        centres, trial = np.r_[centres, sites], np.r_[trial, :trials]
    rivals = centres
    if link != "a2s":
        rivals, owner = scatter(random, centres, at.cluster_radius_m, at.users_per_km2)
        centres, trial = centres[owner], trial[owner]
    wavelength_m = LIGHT_MPS / 1e9 / getattr(at, f"{link}_frequency_ghz")
    dish_m = at.relay_dish_m if link == "g2a" else at.satellite_dish_m
    tested = centres if link == "g2s" and at.footprint == "centres" else rivals
    sight_m = receiver_m - tested * sphere_m
    cosine = sight_m @ receiver_m / np.linalg.norm(sight_m, axis=1) / np.linalg.norm(receiver_m)
    heard = (cosine >= np.cos(np.radians(min(35 * wavelength_m / dish_m, 90)))) & (rivals @ receiver_m >= sphere_m)

    def received_w(places):
        loss = (4 * np.pi * np.linalg.norm(receiver_m - places * sphere_m, axis=1) / wavelength_m) ** 2
        loss *= 1 if link == "g2a" else 10 ** (at.extra_loss_db / 10)
        gain = 0.8 * (np.pi * dish_m / wavelength_m) ** 2
        return getattr(at, f"{link}_power_w") * gain / loss * random.gamma(at.m, 1 / at.m, len(places))

    activity, carriers = at.relay_activity if link == "a2s" else at.user_activity, getattr(at, f"{link}_carriers")
    collides = (random.random(len(trial)) < activity) & (random.integers(carriers, size=len(trial)) == 0)
    weight = heard * (collides if at.access == "collision" else activity / carriers)
    against_w = np.bincount(trial, weight * received_w(rivals), trials)
    against_w += 1.380649e-23 * 150 * getattr(at, f"{link}_bandwidth_mhz") * 1e6
    wanted_w = received_w(np.tile(displaced, (trials, 1)) if link == "a2s" else sites)
    return np.mean(wanted_w >= 10 ** (getattr(at, f"{link}_threshold_db") / 10) * against_w)


FEW = {"users_per_km2": 1, "clusters_per_km2": 0.3, "cluster_radius_m": 1619, "user_activity": 1, "g2s_carriers": 1}
WIDE = {"users_per_km2": 3e-6, "clusters_per_km2": 3e-7, "cluster_radius_m": 500e3, "g2s_frequency_ghz": 0.02}


@pytest.mark.parametrize(
    ("link", "keys", "reach_m"),
    [
        ("g2a", FEW | {"m": 3, "cluster_radius_m": 900}, 0),
        ("g2a", FEW | {"access": "collision", "orbit_radius_m": 700, "g2a_power_w": 3e-5, "user_activity": 0.4}, 0),
        ("a2s", {"clusters_per_km2": 1, "relay_activity": 0.9, "a2s_threshold_db": 3, "m": 2}, 2000),
        ("a2s", {"clusters_per_km2": 1, "access": "collision", "extra_loss_db": 0, "a2s_threshold_db": 11}, 2000),
        ("g2s", FEW, 1500),
        ("g2s", FEW | {"footprint": "users", "m": 1}, 3100),
        ("g2s", FEW | {"footprint": "users", "own_cluster": True, "access": "collision", "g2s_carriers": 2}, 3100),
        ("g2s", FEW | {"own_cluster": True, "access": "collision", "g2s_carriers": 3, "m": 12}, 1500),
        ("g2s", FEW | WIDE | {"footprint": "users", "g2s_threshold_db": -3}, 3200e3),
        ("g2s", FEW | WIDE | {"g2s_frequency_ghz": 0.05, "g2s_threshold_db": -3, "own_cluster": True}, 1200e3),
    ],
)
def test_a_direct_monte_carlo_agrees(link, keys, reach_m):
    theory = getattr(uplink, link)(**keys)
    assert 0.1 < theory < 0.9
    assert_share(monte_carlo(link, keys, reach_m, 15_000), theory, 15_000)


@pytest.mark.parametrize("m", [1, 7, 1000])
def test_noise_alone_gives_the_gamma_tail(m):
    snr = 2 * 0.8 * (4 / (4 * 600e3)) ** 2 / (1.380649e-23 * 150 * 100e6)
    keys = {"m": m, "extra_loss_db": 0, "g2s_threshold_db": 13.3, "clusters_per_km2": 0}
    assert uplink.g2s(**keys) == pytest.approx(stats.gamma.sf(10**1.33 / snr, m, scale=1 / m), abs=1e-9)


def test_rayleigh_under_a_beam_that_reaches_the_horizon():
    near_m2, far_m2, reach_m2 = 1e6, 1e3 * (1e3 + 2 * EARTH_M), 0.02 * 1e6
    area_m2 = integrate.quad(lambda d2: reach_m2 / (reach_m2 + d2), near_m2, far_m2, limit=200)[0]
    expected = np.exp(-1e-6 * np.pi * EARTH_M / (EARTH_M + 1e3) * area_m2)
    keys = {"m": 1, "users_per_km2": 1, "g2a_frequency_ghz": 0.1, "g2a_power_w": 1e9}
    assert uplink.g2a(**keys) == pytest.approx(expected, abs=1e-8)


def test_the_papers_extra_gain_hides_the_noise_at_geo():
    found = uplink.a2s(altitude_km=35_786, clusters_per_km2=0.001, extra_loss_db=[-90, 0])
    assert found == pytest.approx([1, 0], abs=5e-4)


def test_the_best_ratio_is_not_where_the_curves_cross():
    keys = {"clusters_per_km2": 1}
    assert uplink.gas(**keys, user_activity=0.033) == pytest.approx(uplink.g2s(**keys, user_activity=0.067), abs=0.01)
    assert uplink.overall(**keys, relay_ratio=0.33) == pytest.approx(0.212, abs=0.002)
    found = uplink.results(uplink.Settings(**keys))
    assert (found["best_relay_ratio"], found["best_overall"]) == pytest.approx((0.20, 0.241), abs=0.003)


@pytest.mark.parametrize("keys", [{"footprint": "users"}, {"users_per_km2": 5000}, {"g2a_power_w": 1e-9}])
def test_no_ratio_beats_the_best(keys):
    keys = keys | {"clusters_per_km2": 1}
    tried = np.concatenate([np.linspace(0, 1, 101), np.linspace(0, 0.01, 51), np.linspace(0.99, 1, 51)])
    best = uplink.overall(**keys, relay_ratio=uplink.best_relay_ratio(**keys))
    assert best >= uplink.overall(**keys, relay_ratio=tried).max() * (1 - 1e-7)


@pytest.mark.parametrize("function", [uplink.g2a, uplink.a2s, uplink.g2s, uplink.best_relay_ratio])
def test_arrays_give_what_single_calls_do(function):
    keys = {"users_per_km2": 10, "clusters_per_km2": 2}
    together = function(**keys, m=np.array([[1], [6]]), altitude_km=[500, 2000])
    apart = [[function(**keys, m=m, altitude_km=km) for km in (500, 2000)] for m in (1, 6)]
    assert together == pytest.approx(np.array(apart), abs=1e-9)


def test_each_link_can_have_its_own_shape():
    assert uplink.gas(m_g2a=2, m_a2s=1, clusters_per_km2=9) == uplink.g2a(m=2) * uplink.a2s(m=1, clusters_per_km2=9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"m": [1, 2.5]}, "m: should be a valid integer"),
        ({"user_activity": [0.5, 2]}, "user_activity: should be less"),
        ({"user_activity": [0.5, np.nan]}, "user_activity"),
        ({"access": ["averaged", "collision"]}, "only numbers"),
        ({"m": [1, 2], "altitude_km": [500, 600, 700]}, "do not broadcast"),
        ({"altitude": 500}, "Did you mean 'altitude_km'"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        uplink.g2s(**keys)

import numpy as np
import pytest
from scipy import stats

from sagemu.core import keyed
from sagemu.motion.drift import Drift
from sagemu.motion.trajectory import Members

COUNT = 4000


def offsets_m(t_s, count=COUNT, **keys):
    """[time, member, east and north]"""
    members = Members(keyed.subkeys(keyed.key_of("drift"), np.arange(count)), None, 0)
    moved_m = Drift(**keys).moved(np.array(t_s, float), np.zeros((1, count, 3)), members)
    assert not moved_m[..., 2].any()
    return moved_m[..., :2]


def assert_gaussian(values, mean, deviation):
    assert stats.kstest(values.ravel(), "norm", (mean, deviation)).pvalue > 1e-4
    assert values.std() == pytest.approx(deviation, rel=4.5 / np.sqrt(2 * values.size))


def test_wind_alone_carries_a_free_platform_in_a_straight_line():
    assert offsets_m([0, 100], 1, wind_east_north_mps=[3, -1])[:, 0].tolist() == [[0, 0], [300, -100]]


@pytest.mark.parametrize("radius", [{}, {"station_radius_m": 1e9}])
def test_gusts_have_the_stated_speed_and_fade_with_time(radius):
    t_s = np.random.default_rng(1).uniform(0, 1e4, 40)
    places_m = offsets_m(
        np.concatenate([t_s, t_s + 0.01, t_s + 1, t_s + 1.01, t_s + 60, t_s + 60.01]), 500, gust_mps=2, **radius
    )
    now, soon, later = np.diff(places_m.reshape(3, 2, -1), axis=1)[:, 0] / 0.01
    assert now.std() == pytest.approx(2, rel=0.03)
    assert np.corrcoef(now, soon)[0, 1] > 0.97
    assert abs(np.corrcoef(now, later)[0, 1]) < 0.025


@pytest.mark.parametrize("t_s", [2000, 3e6])
def test_free_drift_spreads_like_a_random_walk(t_s):
    start_m, middle_m, end_m = offsets_m([0, t_s, 2 * t_s], gust_mps=2, wind_east_north_mps=[1, 1])
    assert not start_m.any()
    for leg_m in (middle_m, end_m - middle_m):
        assert_gaussian(leg_m, t_s, np.sqrt(2**2 * 10 * t_s / 0.55))
    assert abs(np.corrcoef(middle_m.ravel(), (end_m - middle_m).ravel())[0, 1]) < 0.05
    assert abs(np.corrcoef(*middle_m.T)[0, 1]) < 0.07


def test_a_kept_station_is_a_gaussian_pulled_within_the_radius():
    kept_m = offsets_m([0, 12, 1e6 + 3], gust_mps=3, wind_east_north_mps=[2, 0], station_radius_m=50)
    far_m = np.linalg.norm(kept_m, axis=-1, keepdims=True)
    assert far_m.max() < 50
    pushed_m = kept_m / far_m * 50 * np.arctanh(far_m / 50) - [20, 0]
    for instant_m in pushed_m:
        assert_gaussian(instant_m, 0, 30)
    assert np.corrcoef(pushed_m[0].ravel(), pushed_m[1].ravel())[0, 1] == pytest.approx(
        np.exp(-0.5 * 1.2**2), abs=0.035
    )


@pytest.mark.parametrize("radius", [{}, {"station_radius_m": 1e4}])
def test_a_path_has_no_jumps_and_does_not_depend_on_the_times_asked_for(radius):
    t_s = np.arange(0, 40, 0.002)
    path_m = offsets_m(t_s, 3, gust_mps=5, **radius)
    assert np.abs(np.diff(path_m, 2, axis=0)).max() / 0.002**2 < 10
    assert np.array_equal(offsets_m(t_s[[9000, 7]], 3, gust_mps=5, **radius), path_m[[9000, 7]])

"""The exact success probability given the layout, and its column in the samples."""

import numpy as np
import pytest
from scipy import stats
from support import assert_share, cell, free_space_db

import sagemu
from sagemu.results import success
from sagemu.theory.given_layout import gain_exceeds, success_among_rivals

LEVELS = np.concatenate([np.geomspace(1e-9, 30, 300), np.linspace(0.8, 1.2, 300)])


@pytest.mark.parametrize("m", [0.5, 0.7, 1, 2.5, 30, 1000])
def test_nakagami_alone_is_the_gamma_law(m):
    assert gain_exceeds(LEVELS, m) == pytest.approx(stats.gamma.sf(LEVELS, m, scale=1 / m), abs=2e-6)


@pytest.mark.parametrize("k", [1e-6, 1, 16, 300, 1e6])
def test_rician_alone_is_the_noncentral_chi_squared_law(k):
    expected = stats.ncx2.sf(2 * (k + 1) * LEVELS, 2, 2 * k)
    assert gain_exceeds(LEVELS, 1, k / (k + 1)) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("m", [1, 2, 5, 40])
@pytest.mark.parametrize("downlink", [False, True])
def test_the_series_matches_brute_force(m, downlink):
    random, trials = np.random.default_rng(m), 200_000
    power_mw, chance, share = (
        np.array([1, 0.9, 0.5, 0.2, 0], np.float32),
        np.array([1, 0.3, 0.6, 1, 1]),
        np.full(5, 0.7),
    )
    faded_mw = power_mw * random.gamma(m, 1 / m, (trials, 5))
    against_mw = (faded_mw * share * (random.random((trials, 5)) < chance))[:, 1:].sum(axis=1) + 0.2
    frame_mw, first = power_mw.reshape((1, 1, 5) if downlink else (1, 5, 1)), np.zeros((1, 1), np.int64)
    exact = success_among_rivals(frame_mw, downlink, chance, share, first[0], first, m, 1.2, 0.2, np.inf)[0, 0]
    assert 0.2 < exact < 0.8
    assert_share(np.mean(faded_mw[:, 0] >= 1.2 * against_mw), exact, trials)


def test_the_column_is_the_textbook_product_for_rayleigh_collisions():
    access = {"model": "collision", "carriers": 2, "activity": 0.5}
    samples = sagemu.run(cell([(500, 0), (0, 800)], duration="3s", fading="rayleigh", access=access)).samples
    snr = 10 ** ((100 - free_space_db([500, 800])) / 10)
    expected = np.exp(-1 / snr) * (0.75 + 0.25 / (1 + snr[::-1] / snr))
    assert samples.success_probability.to_numpy() == pytest.approx(np.tile(expected, 3), abs=1e-4)


def test_the_column_is_null_without_a_formula():
    scenario = cell([(500, 0), (0, 800)], duration="1s", fading={"model": "rician", "k_db": 6}, access="collision")
    assert sagemu.run(scenario).samples.success_probability.isna().all()


def test_past_the_bound_only_the_first_terminals_have_it_whatever_the_block(monkeypatch):
    monkeypatch.setattr(success, "TERMS_IN_SAMPLE", 25)
    scenario = cell([(100 * i, 300) for i in range(10)], duration="3s", fading="rayleigh", access="collision")
    scenario["nodes"]["users"]["motion"] = {"model": "orbit", "radius_m": 50, "speed_mps": 10}
    whole, cut = (sagemu.run(scenario, block_slots=slots).samples.success_probability for slots in (None, 7))
    assert whole.equals(cut)
    assert whole.notna().tolist() == 3 * ([True] * 3 + [False] * 7)

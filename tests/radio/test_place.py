"""Shadowing that belongs to a place: its spread, and its correlation between places, terminals and masts."""

import numpy as np
import pytest
from scipy import stats
from support import cell

import sagemu
from sagemu.engine.deploy.deployment import Deployment
from sagemu.radio.budget import Direct, Scene

SIGMA_DB, REACH_M, SPOTS = 6.0, 40.0, 1500


def shadowing_db(places_m, share, masts=2, seed=1, heights_m=10, **link):
    """Of still terminals, [terminal, mast]."""
    link = link or {"shadowing": {"sigma_db": SIGMA_DB, "decorrelation_m": REACH_M, "place_share": share}}
    tables = cell(places_m, [(-9000, 100 * mast) for mast in range(masts)], **link) | {"seed": seed}
    tables["nodes"]["users"]["height_m"] = heights_m
    deployment = Deployment(sagemu.load(tables))
    users, peers = (deployment.groups[name].poses(np.zeros(1)) for name in ("users", "masts"))
    scene = Scene(users, peers, False, deployment.map, np.zeros(1, np.int64), np.zeros(1))
    wiring = deployment.links["up"]
    return Direct(wiring.link, wiring.key).levels(scene).unshared().losses_db["shadowing"][0]


def spots_m():
    return np.random.default_rng(1).uniform(0, 8000, (SPOTS, 2))


@pytest.mark.parametrize("share", [0.3, 1.0])
def test_the_spread_is_kept_and_the_share_repeats_for_another_terminal(share):
    first, second = np.split(shadowing_db(np.tile(spots_m(), (2, 1)), share, masts=8), 2)
    assert first.std() == pytest.approx(SIGMA_DB, rel=0.03)
    assert abs(first.mean()) < 0.25
    assert stats.kstest(first.ravel() / SIGMA_DB, "norm").statistic < 0.02
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] == pytest.approx(share, abs=0.03)
    assert abs(np.corrcoef(first.T)[np.triu_indices(8, 1)].mean()) < 0.04


@pytest.mark.parametrize(("east_m", "north_m", "up_m"), [(10, 0, 0), (0, 40, 0), (0, 0, 40), (60, 60, 30)])
def test_the_correlation_falls_exponentially_in_every_direction(east_m, north_m, up_m):
    spots, products = spots_m()[:300], []
    for seed in range(10):
        here = shadowing_db(spots, 1.0, 4, seed)
        products.append(np.mean(here * shadowing_db(spots + np.array([east_m, north_m]), 1.0, 4, seed, 10 + up_m)))
    expected = np.exp(-np.linalg.norm([east_m, north_m, up_m]) / REACH_M)
    assert np.mean(products) / SIGMA_DB**2 == pytest.approx(expected, abs=0.07)


@pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")
def test_a_standard_model_s_own_shadowing_can_belong_to_the_place():
    model = {"model": "tr36777", "environment": "rural", "place_share": 1.0}
    first, second = np.split(shadowing_db(np.tile(spots_m()[:50], (2, 1)), None, heights_m=100, path_loss=model), 2)
    assert first.std() > 1 and np.array_equal(first, second)


def test_a_terminal_that_comes_back_meets_the_same_level_whatever_the_blocks():
    tables = cell(duration="40s", shadowing={"sigma_db": 6, "place_share": 1.0}) | {"slot": "1s", "step": "1s"}
    route = [[500, 0, 10], [900, 0, 10], [500, 0, 10]]
    tables["nodes"]["users"] = {
        "kind": "aircraft",
        "motion": {"model": "waypoints", "east_north_up_m": route, "speed_mps": 20},
    }
    level_dbm, in_small_blocks = (
        sagemu.run(tables, block_slots=slots).samples.rx_power_dbm.to_numpy() for slots in (40, 3)
    )
    assert np.array_equal(level_dbm, in_small_blocks)
    assert level_dbm[1:20] == pytest.approx(level_dbm[:20:-1], abs=0.02)
    assert np.diff(level_dbm).std() > 2


def test_a_share_without_a_distance_is_refused():
    with pytest.raises(sagemu.InputError, match="place_share: needs a decorrelation_m"):
        sagemu.load(cell(shadowing={"sigma_db": 6, "decorrelation_m": 0, "place_share": 0.5}))

"""The clairvoyant bound, against exhaustive search and against every policy."""

import itertools
from functools import partial

import numpy as np
import pytest
from handover_support import SHIPPED, corridor, metrics_of, with_fixed_satellite
from support import cell, free_space_db

import sagemu
from sagemu.studies.compare.bound import Clairvoyant

BOUND = partial(Clairvoyant, name="roam")
PEERS, SLOTS = ("masts-0", "masts-1", "sky-0"), 8


def tiny(**handover):
    """Users with three fading peers, each up about half the time. The satellite's round trip is 10.7 ms."""
    radio = {"fading": {"model": "rayleigh"}, "access": {"model": "collision", "carriers": 4, "activity": 0.005}}
    users = [(0, north_m) for north_m in range(300)]
    scenario = cell(users, [(-1000, 0), (1000, 0)], f"{SLOTS}0ms", tx_power_dbm=free_space_db(1000) - 97, **radio)
    scenario["handover"] = {"roam": {"links": ["up"], **handover}}
    return with_fixed_satellite(scenario, 1600, free_space_db(1.6e6) - 97)


class Slots:
    def __init__(self, deployment):
        self.up = []

    def observe(self, outcome):
        self.up.extend(np.logical_or.reduce([connection.down == 0 for connection in outcome.links.values()]))


@pytest.fixture(scope="module")
def up():
    """[peer, slot, user], from a run without a handover for each peer, with the others switched off."""
    alone = [tiny() | {"handover": {}, "outages": [{"nodes": list(set(PEERS) - {peer})}]} for peer in PEERS]
    return np.array([metrics_of(scenario, Slots)[1].up for scenario in alone])


@pytest.mark.parametrize(
    ("handover", "lost"),
    [
        ({"interruption": "0s"}, (0, 0, 1)),
        ({"interruption": "10ms"}, (1, 1, 2)),
        ({"interruption": "29.5ms"}, (2, 2, 4)),
        ({"interruption": "40ms", "reattach": "25ms"}, (2, 2, 2)),
    ],
)
@pytest.mark.parametrize("block_slots", [3, None])
def test_the_bound_is_the_best_of_all_plans(up, handover, lost, block_slots):
    plans = np.array(list(itertools.product(range(4), repeat=SLOTS)))  # 3 stands for no peer
    for early, late in itertools.combinations(range(SLOTS), 2):
        changes = (plans[:, early] != plans[:, late]) & (plans[:, early] < 3)
        plans = plans[~(changes & (late - early - 1 < np.array([*lost, 0])[plans[:, late]]))]
    best = np.concatenate([up, 0 * up[:1]])[plans, np.arange(SLOTS)].sum(axis=1).max(axis=0)
    assert (best > up.sum(axis=1).max(axis=0)).any()
    assert (best < up.any(axis=0).sum(axis=0)).any()
    _, bound = metrics_of(tiny(**handover), BOUND, block_slots=block_slots)
    assert list(bound.availability()) == list(best / SLOTS)


def shares(metrics):
    return np.array([node["availability"] for node in metrics["links"]["roam"]["nodes"].values()])


@pytest.mark.parametrize(
    "procedure",
    [
        {},
        pytest.param(
            {"interruption": "300ms", "reattach": "80ms", "t310": "0s", "q_out_db": -6}, marks=pytest.mark.slow
        ),
    ],
)
@pytest.mark.slow
def test_no_policy_with_one_link_beats_the_bound(procedure):
    changes = {"nodes.sky": {"kind": "satellite", "walker": "53:1584/72/17", "altitude_km": 550}}
    changes |= {f"handover.roam.{key}": value for key, value in procedure.items()}
    scenario = sagemu.load(
        "london",
        changes | {"duration": "40s", "slot": "20ms", "links.tn.tx_power_dbm": 5, "links.ntn.tx_power_dbm": 14},
    )
    most = metrics_of(scenario, BOUND)[1].availability()
    assert list(metrics_of(scenario, BOUND, block_slots=77)[1].availability()) == list(most)
    assert most.max() < 1
    eager = {"model": "a3", "offset_db": 0, "time_to_trigger": "0s"}
    for policy in [eager, *(name for name in SHIPPED if name != "dual")]:
        assert (shares(metrics_of(sagemu.load(scenario, {"handover.roam.policy": policy}))) <= most + 1e-12).all()


def test_the_bound_allows_for_a_failure_being_quicker_than_a_handover():
    scenario = corridor(duration="10s", handover={"interruption": "3s", "t310": "0s", "q_out_window": "0s"})
    scenario["outages"] = [{"nodes": "masts-1", "duration": "4s"}, {"nodes": "masts-0", "start": "4s"}]
    metrics, bound = metrics_of(scenario, BOUND)
    assert shares(metrics) == pytest.approx(0.98) == bound.availability()


def test_the_bound_allows_for_a_break_that_falls_between_the_starts_of_slots():
    scenario = corridor(handover={"measure_every": "100ms", "breaks": "whole_slots"})
    scenario |= {"slot": "100ms", "duration": "89.95s"}
    scenario["outages"] = [{"nodes": "masts-1", "duration": "4s"}, {"nodes": "masts-0", "start": "80s"}]
    scenario["handover"]["roam"]["policy"]["time_to_trigger"] = "0s"
    metrics, bound = metrics_of(scenario, BOUND)
    assert (metrics["handover"]["roam"]["handovers"], shares(metrics), bound.availability()) == (1, 1, 1)

"""Policies among masts and a satellite that stands still, against times worked out from free-space loss."""

import numpy as np
import pytest
from handover_support import corridor, procedure, with_fixed_satellite
from support import edges, free_space_db

import sagemu


def measured_at_s(east_m):
    """The first measurement after the user has passed a place."""
    return np.ceil((east_m - 100) / 20 / 0.04) * 0.04


def reach_m(margin_db, tx_power_dbm=0):
    """The distance at which a mast has a margin."""
    return 10 ** ((tx_power_dbm + 100 - margin_db - free_space_db(1)) / 20)


def starts(run):
    return procedure(run).query("event == 'handover_start'")


@pytest.mark.parametrize(
    ("under_db", "over_db", "hysteresis_db", "east_m"),
    [(-1, 0, 0, reach_m(-1)), (0, 0, 1, reach_m(-1)), (3, 4, 0, 2000 - reach_m(4)), (3, 3, 1, 2000 - reach_m(4))],
)
def test_a5_waits_for_the_later_of_its_two_conditions(under_db, over_db, hysteresis_db, east_m):
    levels = {"serving_under_db": under_db, "candidate_over_db": over_db, "hysteresis_db": hysteresis_db}
    run = sagemu.run(corridor({"model": "a5", **levels}, tx_power_dbm=0))
    assert list(starts(run).t_s) == pytest.approx([measured_at_s(east_m) + 0.256])


def test_terrestrial_first_keeps_a_weaker_mast_and_returns_to_the_next():
    run = sagemu.run(with_fixed_satellite(corridor({"model": "terrestrial_first"}, tx_power_dbm=0)))
    assert list(starts(run).peer) == ["sky-0", "masts-1"]
    expected_s = [measured_at_s(reach_m(3)) + 0.256, measured_at_s(2000 - reach_m(5)) + 0.256]
    assert list(starts(run).t_s) == pytest.approx(expected_s)
    metrics = run.summary["handover"]["roam"]
    assert metrics["by_kind"] == {"tn_to_tn": 0, "tn_to_ntn": 1, "ntn_to_tn": 1, "ntn_to_ntn": 0}
    assert metrics["time_share"]["ntn"] == pytest.approx(np.diff(expected_s)[0] / 90, abs=1e-4)


@pytest.mark.parametrize(("beyond_m", "within_m", "east_m"), [(1301, 800, 1311), (1101, 601, 1409)])
def test_d1_goes_by_distance_and_needs_no_command(beyond_m, within_m, east_m):
    rule = {"model": "d1", "serving_beyond_m": beyond_m, "candidate_within_m": within_m, "hysteresis_m": 10}
    run = sagemu.run(corridor(rule))
    _, start, complete = procedure(run).itertuples()
    assert start.t_s == pytest.approx(measured_at_s(east_m) + 0.256)
    assert complete.t_s - start.t_s == pytest.approx(0.04, abs=1e-5)


def test_a_conditional_handover_leaves_a_dead_mast_that_could_send_no_command():
    outage = {"outages": [{"nodes": "masts-0", "start": "4s"}]}
    for model, expected in (("d1", "handover_complete"), ("terrestrial_first", "handover_failure")):
        assert procedure(sagemu.run(corridor({"model": model}, duration="6s") | outage)).event.iloc[3] == expected


@pytest.mark.parametrize("model", ["highest_elevation", "longest_pass", "t1", "d2"])
def test_a_rule_for_satellites_goes_by_signal_among_masts(model):
    ratio = 10 ** (2 / 20)
    assert list(starts(sagemu.run(corridor({"model": model}))).t_s) == pytest.approx(
        [measured_at_s(2000 * ratio / (1 + ratio)) + 0.256]
    )


@pytest.mark.parametrize(("prefer", "peer"), [("ntn", "sky-0"), ("tn", "masts-0")])
def test_prefer_names_the_network(prefer, peer):
    scenario = with_fixed_satellite(corridor({"model": "longest_pass", "prefer": prefer}, duration="2s"))
    assert list(procedure(sagemu.run(scenario)).peer) == [peer]


def test_two_links_hide_each_others_handovers_and_failures():
    scenario = with_fixed_satellite(corridor({"model": "dual"}))
    scenario["outages"] = [{"nodes": "masts", "start": "70s", "duration": "10s"}, {"nodes": "sky", "start": "77s"}]
    run = sagemu.run(scenario)
    assert list(edges(run, "up").cause.dropna()) == ["handover", "peer_down"]
    assert list(edges(run, "roam").t_s) == [0, 77, 80]
    metrics = run.summary["handover"]["roam"]
    assert (metrics["handovers"], metrics["interruption_s"]) == (1, 0)
    fails_after_s = 0.16 + 1  # Qout's window empties, then T310 runs.
    shares = {"tn": (70 + fails_after_s + 10) / 90, "ntn": (77 + fails_after_s) / 90}
    assert metrics["time_share"] == pytest.approx(shares)


@pytest.mark.parametrize("policy", [{"model": "dual"}, {"model": "dual", "first_links": "down"}])
def test_two_links_at_once_need_two_links(policy):
    with pytest.raises(sagemu.InputError, match=r"handover\.roam\.policy: 'dual' keeps a peer on each of"):
        sagemu.load(corridor(policy))


def test_a_policy_of_ones_own_sees_the_terminals_place_and_the_links():
    class Fence(sagemu.Policy):
        def entering(self, seen):
            return (seen.link == "ntn") & (seen.east_m > 701) & (abs(seen.north_m) < 0.01) & (seen.height_m == 10)

    run = sagemu.run(with_fixed_satellite(corridor(Fence())))
    assert list(starts(run).t_s) == pytest.approx([measured_at_s(701)])


def test_a_faulty_policy_is_named():
    class Empty(sagemu.Policy):
        pass

    class Misshapen(sagemu.Policy):
        def entering(self, seen):
            return np.ones(7, bool)

    class Mute(sagemu.Policy):
        def entering(self, seen):
            pass

    for policy in (Empty(), Misshapen(), Mute()):
        with pytest.raises(sagemu.InputError, match=type(policy).__name__):
            sagemu.run(corridor(policy, duration="1s"))

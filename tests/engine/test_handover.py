"""Handover against times worked out from the geometry."""

import numpy as np
import pytest
from handover_support import corridor, procedure, with_fixed_satellite
from support import LIGHT_MPS, edges, free_space_db

import sagemu


def first_measurement_s(lead_db):
    """When the far mast is first measured to lead by some decibels."""
    ratio = 10 ** (lead_db / 20)
    return np.ceil((2000 * ratio / (1 + ratio) - 100) / 20 / 0.04) * 0.04


@pytest.mark.parametrize(("hysteresis_db", "trigger_ms"), [(0, 320), (2, 320), (0, 100), (0, 0)])
def test_one_handover_at_the_time_that_geometry_and_trigger_give(hysteresis_db, trigger_ms):
    run = sagemu.run(corridor({"hysteresis_db": hysteresis_db, "time_to_trigger": f"{trigger_ms}ms"}))
    _, start, complete = procedure(run).itertuples()
    assert (start.event, start.previous_peer, start.peer) == ("handover_start", "masts-0", "masts-1")
    assert start.t_s == pytest.approx(first_measurement_s(3 + hysteresis_db) + trigger_ms / 1000, abs=1e-9)
    assert complete.event == "handover_complete"
    assert complete.t_s - start.t_s == pytest.approx(0.09 + 2 * 2000 / LIGHT_MPS, abs=1e-7)
    for connection in ("up", "roam"):
        log = edges(run, connection)
        assert list(log.event) == ["link_up", "link_down", "link_up"]
        assert log.cause.iloc[1] == "handover"
        assert list(log.t_s[1:]) == pytest.approx([start.t_s + 0.05, complete.t_s], abs=2e-5)
    after = run.samples[run.samples.t_s > complete.t_s]
    assert set(after.peer) == {"masts-1"}
    assert after.serving.all()
    assert (after.up_fraction == 1).all()


def test_the_filter_delays_the_handover_by_its_time_constant():
    weight = 1 - (1 - 2 ** (-8 / 4)) ** (40 / 200)
    start = procedure(sagemu.run(corridor({"filter_k": 8}))).iloc[1]
    assert start.t_s == pytest.approx(first_measurement_s(3) + 0.32 + 0.04 * (1 - weight) / weight, abs=0.04)


def test_the_radio_link_fails_t310_after_the_signal_falls_under_q_out_and_then_reattaches():
    run = sagemu.run(corridor({"offset_db": 99}, tx_power_dbm=free_space_db(1501) - 108))  # Qout at 70.05 s
    _, failure, attach = procedure(run).itertuples()
    assert (failure.event, failure.peer, failure.cause) == ("radio_link_failure", "masts-0", "weak_signal")
    assert failure.t_s == pytest.approx(70.16 + 1)  # five measurements have their mean 80 ms back
    assert (attach.event, attach.peer, attach.t_s) == ("attach", "masts-1", pytest.approx(failure.t_s + 0.2))
    assert edges(run, "roam").iloc[-1][["event", "t_s"]].tolist() == ["link_up", attach.t_s]


@pytest.mark.parametrize(("mast", "delay_s", "next_peer"), [("masts-0", 0.02, "masts-1"), ("masts-1", 0.07, "masts-0")])
def test_a_handover_fails_if_either_peer_is_lost_during_it(mast, delay_s, next_peer):
    scenario = corridor()
    scenario["outages"] = [{"nodes": mast, "start": f"{first_measurement_s(3) + 0.32 + delay_s:.2f}s"}]
    run = sagemu.run(scenario)
    events = procedure(run)
    assert list(events.event) == ["attach", "handover_start", "node_down", "handover_failure", "attach"]
    assert (events.cause.iloc[3], events.peer.iloc[4]) == ("peer_down", next_peer)
    assert run.summary["handover"]["roam"]["handover_failures"] == 1


@pytest.mark.parametrize(("failing", "cause"), [("users", "node_down"), ("masts", "peer_down")])
@pytest.mark.parametrize("start", ["4s", "4.01s"])
def test_the_wait_after_a_failure_is_not_blamed_for_what_caused_it(failing, cause, start):
    scenario = corridor(duration="20s", handover={"t310": "0s"})
    run = sagemu.run(scenario | {"outages": [{"nodes": failing, "start": start, "duration": "10s"}]})
    assert list(run.summary["links"]["roam"]["causes"]) == list(run.summary["links"]["up"]["causes"]) == [cause]


def test_a_link_without_any_floor_has_no_margin_to_compare():
    with pytest.raises(sagemu.InputError, match=r"links\.up\.noise_dbm: missing"):
        sagemu.load(corridor(access="collision"), {"links.up.noise_dbm": None})


def test_without_a_handover_the_strongest_peer_serves_at_once():
    scenario = corridor()
    del scenario["handover"]
    run = sagemu.run(scenario)
    assert list(procedure(run).peer) == ["masts-0", "masts-1"]
    assert procedure(run).t_s.iloc[1] == pytest.approx(45, abs=0.011)
    assert run.summary["links"]["up"]["availability"] == 1


def test_margins_decide_between_links_and_not_powers():
    scenario = corridor(masts=[(0, 0)])
    scenario["nodes"]["far"] = {
        **scenario["nodes"]["masts"],
        "placement": {"model": "points", "east_north_m": [[2000, 0]]},
    }
    scenario["links"]["other"] = {**scenario["links"]["up"], "to": "far", "tx_power_dbm": 3, "noise_dbm": -120}
    scenario["handover"]["roam"]["links"].append("other")
    start = procedure(sagemu.run(scenario)).iloc[1]
    assert (start.previous_link, start.link) == ("up", "other")
    assert start.t_s == pytest.approx(first_measurement_s(3) + 0.32)


@pytest.mark.parametrize(
    ("duration", "events"), [("2s", ["radio_link_failure", "node_up", "attach"]), ("0.6s", ["node_up"])]
)
def test_a_terminal_learns_only_by_t310_that_its_mast_has_failed(duration, events):
    scenario = corridor(masts=[(0, 0)], duration="10s") | {
        "outages": [{"nodes": "masts", "start": "4s", "duration": duration}]
    }
    run = sagemu.run(scenario)
    log = procedure(run)[2:]
    assert list(log.event) == events
    assert list(log.t_s[log.event == "radio_link_failure"]) == [5.16] * (len(events) > 1)  # Qout's window, and T310
    worst = run.summary["links"]["roam"]["longest_outage"]
    assert (worst["t_s"], worst["duration_s"], worst["cause"]) == (4, float(duration[:-1]), "peer_down")


@pytest.mark.parametrize(("q_out_db", "outcome"), [(-8, "handover_failure"), (-12, "handover_complete")])
def test_a_command_is_lost_while_t310_runs_even_over_q_out(q_out_db, outcome):
    class AtTenSeconds(sagemu.Policy):
        def entering(self, seen):
            return seen.t_s >= 10

    scenario = corridor(AtTenSeconds(), [(0, 0)], "11s", {"t310": "60s", "q_out_db": q_out_db, "q_in_db": 0})
    scenario["links"]["up"]["tx_power_dbm"] = free_space_db(100) - 99.9
    scenario["nodes"]["users"]["motion"]["east_north_m"] = [[100, 0], [280, 0], [160, 0]]
    scenario["nodes"]["users"]["motion"]["speed_mps"] = 30  # an SNR of −8.8 dB after 6 s, and −4 dB from 10 s
    assert procedure(sagemu.run(with_fixed_satellite(scenario, tx_power_dbm=54.08))).event.iloc[2] == outcome


def test_signalling_takes_the_round_trip_of_each_link():
    scenario = with_fixed_satellite(corridor(masts=[(0, 0)]), altitude_km=35_786, tx_power_dbm=125)
    run = sagemu.run(scenario)
    _, start, complete = procedure(run).itertuples()
    round_trips_s = 2 * (35_786_000 - 10 + 100 + 20 * start.t_s) / LIGHT_MPS
    assert complete.t_s - start.t_s == pytest.approx(0.09 + round_trips_s, abs=1e-6)
    assert run.summary["handover"]["roam"]["interruption_s"] == pytest.approx(0.04 + round_trips_s, abs=0.01)

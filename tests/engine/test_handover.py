"""Handover against times worked out from the geometry."""

import numpy as np
import pytest
from support import LIGHT_MPS, cell, edges, free_space_db

import sagemu


def corridor(policy=None, masts=((0, 0), (2000, 0)), duration="90s", handover=None, **link):
    """A user who passes from 100 m to 1900 m at 20 m/s, at the height of the masts."""
    scenario = cell([(0, 0)], masts, duration, **{"tx_power_dbm": 23, **link})
    scenario["nodes"]["users"]["motion"] = {
        "model": "waypoints",
        "speed_mps": 20,
        "east_north_m": [[100, 0], [1900, 0]],
    }
    policy = {"model": "a3", "offset_db": 3, "time_to_trigger": "320ms", **(policy or {})}
    scenario["handover"] = {"roam": {"links": ["up"], "measure_every": "40ms", "policy": policy, **(handover or {})}}
    return scenario


def first_measurement_s(lead_db):
    """When the far mast is first measured to lead by some decibels."""
    ratio = 10 ** (lead_db / 20)
    return np.ceil((2000 * ratio / (1 + ratio) - 100) / 20 / 0.04) * 0.04


def procedure(run):
    return run.events[~run.events.event.isin(["link_up", "link_down"])]


@pytest.mark.parametrize(("hysteresis_db", "trigger_ms"), [(0, 320), (2, 320), (0, 100), (0, 0)])
def test_one_handover_at_the_time_that_geometry_and_trigger_give(hysteresis_db, trigger_ms):
    run = sagemu.run(corridor({"hysteresis_db": hysteresis_db, "time_to_trigger": f"{trigger_ms}ms"}))
    _, start, complete = procedure(run).itertuples()
    assert (start.event, start.previous_peer, start.peer) == ("handover_start", "masts-0", "masts-1")
    assert start.t_s == pytest.approx(first_measurement_s(3 + hysteresis_db) + trigger_ms / 1000, abs=1e-9)
    assert complete.event == "handover_complete"
    assert complete.t_s - start.t_s == pytest.approx(0.09 + 2 * 2000 / LIGHT_MPS, abs=1e-7)
    for lane in ("up", "roam"):
        log = edges(run, lane)
        assert list(log.event) == ["link_up", "link_down", "link_up"]
        assert log.cause.iloc[1] == "handover"
        assert list(log.t_s[1:]) == pytest.approx([start.t_s + 0.06, start.t_s + 0.1])
    after = run.samples[run.samples.t_s > complete.t_s]
    assert set(after.peer) == {"masts-1"}
    assert after.serving.all()
    assert (after.up_fraction == 1).all()


def test_the_filter_delays_the_handover_by_its_time_constant():
    weight = 1 - (1 - 2 ** (-8 / 4)) ** (40 / 200)
    start = procedure(sagemu.run(corridor({"filter_k": 8}))).iloc[1]
    assert start.t_s == pytest.approx(first_measurement_s(3) + 0.32 + 0.04 * (1 - weight) / weight, abs=0.04)


def test_the_radio_link_fails_t310_after_the_signal_falls_under_q_out_and_then_reattaches():
    run = sagemu.run(corridor({"offset_db": 99}, tx_power_dbm=free_space_db(1501) - 108))
    _, failure, attach = procedure(run).itertuples()
    assert (failure.event, failure.peer, failure.cause) == ("radio_link_failure", "masts-0", "weak_signal")
    assert failure.t_s == pytest.approx(70.08 + 1)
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

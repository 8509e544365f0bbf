"""`sagemu explain` against the run that it explains, and against budgets worked out by hand."""

import csv
import io
import json

import numpy as np
import pytest
from handover_support import corridor, printed, procedure
from support import cell, free_space_db

import sagemu
from sagemu.studies.explain.moment import explained


@pytest.fixture(scope="module")
def london():
    sky = {"kind": "satellite", "walker": "53:1584/72/17", "altitude_km": 550}
    changes = {
        "nodes.sky": sky,
        "duration": "4s",
        "step": "40ms",
        "sample_every": "10ms",
        "links.tn.access.carriers": 2,
    }
    return sagemu.run(sagemu.load("london", changes))


def test_the_terms_add_up_to_the_samples_of_the_run(london):
    samples, interfered = london.samples.dropna(subset="peer"), 0
    down = samples[samples.up_fraction == 0].sample(4, random_state=1)
    for t_s, node in [*zip(down.t_s, down.node, strict=True), (0, "cars-0"), (1.23, "courier-0"), (3.99, "survey-1")]:
        moment = explained(london, node, f"{t_s + 0.004:.3f}")
        for row in samples[np.isclose(samples.t_s, t_s) & (samples.node == node)].itertuples():
            peer = moment["links"][row.link]["peers"][0]
            assert (peer["peer"], peer["serving"]) == (row.peer, row.serving)
            assert (moment["links"][row.link]["state"] == "up") == (row.up_fraction == 1)
            gains_db, losses_db = sum(peer["gains_db"].values()), sum(peer["losses_db"].values())
            assert (gains_db - losses_db, losses_db) == pytest.approx((row.rx_power_dbm, row.path_loss_db), abs=1e-3)
            floor_mw = sum(10 ** (peer[key] / 10) for key in ("noise_dbm", "interference_dbm") if peer[key])
            sinr_db = peer["rx_power_dbm"] + peer["fading_db"] - 10 * np.log10(floor_mw)
            assert (sinr_db, peer["sinr_db"]) == pytest.approx((row.sinr_db, row.sinr_db), abs=1e-3)
            assert (peer["verdict"] == "up") == (sinr_db >= -3)
            interfered += peer["interference_dbm"] is not None
    assert interfered


def test_interference_and_fading_are_told_apart():
    access = {"model": "collision", "carriers": 1, "activity": 1}
    (peer,) = explained(sagemu.run(cell([(500, 0), (0, 400)], access=access)), "users-0", "2")["links"]["up"]["peers"]
    expected = {"rx_power_dbm": -free_space_db(500), "interference_dbm": -free_space_db(400), "fading_db": 0}
    assert {key: peer[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert (peer["verdict"], peer["noise_dbm"]) == ("interference", pytest.approx(-100))


def test_the_rule_is_followed_through_a_handover_and_a_failure():
    run = sagemu.run(corridor({"filter_k": 4}) | {"outages": [{"nodes": "masts", "start": "60s"}]})
    start_s = procedure(run).t_s.iloc[1]

    def leg(t_s):
        moment = explained(run, "users-0", f"{t_s:.3f}")
        return moment["handover"]["roam"], moment["handover"]["roam"]["legs"][0], moment["links"]["up"]["peers"]

    _, state, (serving, other) = leg(start_s - 0.1)
    assert (state["phase"], serving["rule_met_for_s"], other["rule_met_for_s"]) == ("connected", None, 0.2)
    assert 3 < other["measured_margin_db"] - serving["measured_margin_db"] < other["margin_db"] - serving["margin_db"]
    expected = [
        (start_s + 0.02, "preparing", "up", None),
        (start_s + 0.07, "interrupted", "handover", None),
        (start_s + 0.1, "connected", "up", None),
        (60.1, "connected", "peer_down", None),  # Qout's window of five measurements is empty at 60.16 s.
        (60.5, "connected", "peer_down", 0.32),
        (61.26, "recovering", "peer_down", None),
        (61.46, "searching", "peer_down", None),
    ]
    for t_s, *wanted in expected:
        handover, state, _ = leg(t_s)
        assert [state["phase"], handover["state"], state["t310_running_s"]] == wanted


def test_with_nothing_in_view_the_nearest_peer_is_shown():
    run = sagemu.run(cell(masts=[(9e5, 0), (3e5, 0)]))
    (peer,) = explained(run, "users-0", "0")["links"]["up"]["peers"]
    assert (peer["peer"], peer["verdict"], peer["rx_power_dbm"]) == ("masts-1", "out_of_view", None)


@pytest.mark.parametrize(
    "at", ["1.5", "1500ms", "+1.5s", "2025-12-11T04:00:01.5Z", "2025-12-11T05:00:01.509+01:00", "4:00:01.5"]
)
def test_ways_to_give_the_time(london, at):
    assert explained(london, "cars-0", at)["t_s"] == 1.5


@pytest.mark.parametrize(
    ("node", "at", "message"),
    [
        ("cars", "1", "is a group. Did you mean 'cars-"),
        ("masts-0", "1", "not an observed terminal"),
        ("curier-0", "1", "Did you mean 'courier-0'"),
        ("cars-0", "4", "just under 4 s"),
        ("cars-0", "-1", "outside the run"),
        ("cars-0", "2025-12-11T03:59:59Z", "outside the run"),
        ("cars-0", "noon", "not a time"),
        ("cars-0", "25:00", "not a time"),
    ],
)
def test_a_bad_node_or_time_is_refused(london, node, at, message):
    with pytest.raises(sagemu.InputError, match=message):
        explained(london, node, at)


def test_the_command_prints_the_same_in_each_format(london):
    common = ("explain", london.folder, "--node", "cars-0", "--at", "2s", "--candidates", 1)
    table, as_json, as_csv = (printed(*common, "--format", form) for form in ("table", "json", "csv"))
    peers = json.loads(as_json)["links"]["tn"]["peers"]
    assert len(peers) == 2
    line = next(line for line in table.splitlines() if "- shadowing" in line)
    assert line.split()[-2:] == [f"{peer['losses_db']['shadowing']:.2f}" for peer in peers]
    row = ["tn", peers[1]["peer"], "losses_db.shadowing", str(peers[1]["losses_db"]["shadowing"])]
    assert row in list(csv.reader(io.StringIO(as_csv)))

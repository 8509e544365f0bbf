"""Decisions under load: link monitoring, the classes of failure, and the policies that read the SINR."""

import numpy as np
import pytest
from handover_support import corridor, metrics_of, procedure
from load_support import DOWN, Slots, among_masts, full_neighbour, scheduled, shannon_mbps, snr

import sagemu

NEVER = {"model": "a3", "offset_db": 100}


def failure_in(sinr_db, table):
    """The measurement at which TS 38.133 ends a stay with these levels, if any. There is one each 40 ms."""
    out_window, in_window, t310 = (round(table[key] / 40) for key in ("q_out_window", "q_in_window", "t310"))
    outs, ins, started = 0, 0, None
    for now in range(len(sinr_db)):
        sinr = 10 ** (sinr_db[: now + 1] / 10)
        out_of_sync, in_sync = sinr[-out_window:].mean() < 10**-0.8, sinr[-in_window:].mean() > 10**-0.6
        outs = outs + 1 if out_of_sync else 0 if in_sync else outs
        ins = ins + 1 if in_sync else 0 if out_of_sync else ins
        if started is None and outs >= table["n310"]:
            started, ins = now, 0
        elif started is not None and ins >= table["n311"]:
            started, outs = None, 0
        if started is not None and now - started >= t310:
            return now
    return None


@pytest.mark.parametrize("policy", [NEVER, {"model": "a3", "time_to_trigger": "1280ms"}], ids=["stays", "a3"])
@pytest.mark.parametrize(
    "table",
    [
        {"q_out_window": 200, "q_in_window": 120, "n310": 1, "n311": 1, "t310": 1000},
        {"q_out_window": 400, "q_in_window": 200, "n310": 6, "n311": 4, "t310": 600},
        {"q_out_window": 40, "q_in_window": 40, "n310": 3, "n311": 2, "t310": 0},
    ],
)
def test_every_radio_link_failure_follows_from_the_sinr_series_alone(table, policy):
    link = {"shadowing": {"sigma_db": 7, "decorrelation_m": 20}, "tx_power_dbm": 20, "access": {"model": "averaged"}}
    scenario = scheduled([(east, 0) for east in range(-200, 200, 50)], duration="30s", **link, **DOWN)
    scenario["nodes"]["masts"]["placement"] = {"model": "hexagonal", "spacing_m": 400}
    scenario["nodes"]["users"]["motion"] = {"model": "orbit", "radius_m": 300, "speed_mps": 20}
    keys = {key: value if key.startswith("n") else f"{value}ms" for key, value in table.items()}
    run = sagemu.run(
        scenario | {"sample_every": "40ms", "handover": {"roam": {"links": ["up"], "policy": policy, **keys}}}
    )
    logged, rebuilt = [], []
    for node, events in procedure(run).groupby("node", observed=True):
        sinr_db = run.samples.sinr_db[run.samples.node == node].to_numpy().copy()
        at_ms = [*(events.t_s * 1000).round(6), 29_999]
        for event, heard_db, at in zip(events.event, events.sinr_db, at_ms, strict=False):
            if event == "radio_link_failure":  # the sample of that instant has moved on to the best cell
                sinr_db[int(at // 40)] = heard_db
        for event, since_ms, until_ms in zip(events.event, at_ms, at_ms[1:], strict=False):
            first, last = int(since_ms // 40) + 1, int(until_ms // 40)
            if event == "radio_link_failure":
                logged.append((node, since_ms))
            elif event in ("attach", "handover_complete"):
                failure = failure_in(sinr_db[first : last + 1], table)
                rebuilt += [] if failure is None else [(node, 40 * (first + failure))]
    assert logged == rebuilt and len(logged) > 10
    assert set(run.events.cause[run.events.event == "radio_link_failure"]) == {"interference"}


def roam(scenario):
    return metrics_of(scenario)["handover"]["roam"]


def classes(scenario):
    return {kind: count for kind, count in roam(scenario)["failure_classes"].items() if count}


def first_start_m(scenario):
    """Where the user of `corridor` is when its first handover starts."""
    return 100 + 20 * procedure(sagemu.run(scenario)).query("event == 'handover_start'").t_s.iloc[0]


def test_a_handover_that_comes_too_late_fails_unless_it_is_conditional():
    def late(model):
        return corridor({"model": model, "offset_db": 16.5, "time_to_trigger": "0s"}, access="averaged", **DOWN)

    assert classes(late("a3")) == {"too_late": 1} and roam(late("a3"))["handover_failures"] == 1
    conditional = roam(late("conditional_a3"))
    assert (conditional["handovers"], sum(conditional["failure_classes"].values())) == (1, 0)


@pytest.mark.parametrize(("window", "failures"), [("40ms", 1), ("400ms", 1), ("2s", 0)])
def test_a_command_is_lost_by_the_mean_over_the_window_of_qout(window, failures):
    """It arrives at -8.2 dB, and the SINR falls by 0.43 dB a second: only the mean of two seconds is over Qout."""
    policy = {"offset_db": 8.2, "time_to_trigger": "0s", "filter_k": 0, "trigger_quantity": "rsrp"}
    scenario = corridor(policy, handover={"q_out_window": window}, access="averaged", tx_power_dbm=60, **DOWN)
    metrics = roam(scenario)
    assert (metrics["handover_failures"], metrics["handovers"]) == (failures, 1 - failures)


def test_a_failure_just_after_a_handover_is_classed_by_the_cell_taken_next():
    def failing(start, third=(5000, 0), nodes="masts-1"):
        scenario = corridor(masts=[(0, 0), (2000, 0), third], duration="60s")
        return scenario | {"outages": [{"nodes": nodes, "start": start, "duration": "3s"}]}

    assert classes(failing("54.5s")) == {"too_early": 1}  # the handover starts at 53.9 s
    assert classes(failing("54.5s", third=(1200, 1000))) == {"wrong_cell": 1}
    assert classes(failing("56s")) == {"too_late": 1}
    assert classes(failing("56s", nodes="masts")) == {"coverage_hole": 1}


def test_a_blackout_is_a_coverage_hole_whichever_cell_comes_back_first():
    outages = [
        {"nodes": "masts", "start": "54.5s", "duration": "8s"},
        {"nodes": "masts-1", "start": "60s", "duration": "9s"},
    ]
    assert classes(corridor(duration="65s") | {"outages": outages}) == {"coverage_hole": 1}


def test_a4_leaves_once_the_serving_cell_is_under_the_level_and_another_is_over():
    level_db = 23 + 10 * np.log10(snr(1300))
    policy = {"model": "a4", "candidate_over_db": level_db, "time_to_trigger": "0s", "filter_k": 0}
    assert first_start_m(corridor(policy)) == pytest.approx(1300, abs=1)
    assert first_start_m(corridor(policy | {"hysteresis_db": 1})) == pytest.approx(1300 * 10**0.05, abs=1)


@pytest.mark.parametrize(
    ("keys", "link", "gap_db"),
    [
        ({"cell_offsets_db": {"masts-1": 5}}, {}, -2),
        ({"cell_offsets_db": {"masts": 4, "masts-0": 2}}, {}, 5),
        ({}, {"access": "averaged", "tx_power_dbm": 60, **DOWN}, 1.5),  # the SINRs part twice as fast as the powers
        ({"trigger_quantity": "rsrp"}, {"access": "averaged", "tx_power_dbm": 60, **DOWN}, 3),
    ],
)
def test_a3_starts_where_its_quantity_and_offsets_put_it(keys, link, gap_db):
    scenario = corridor({"time_to_trigger": "0s", "filter_k": 0, **keys}, **link)
    assert first_start_m(scenario) == pytest.approx(2000 / (1 + 10 ** (-gap_db / 20)), abs=1)


def test_a_policy_that_does_not_see_the_load_starts_where_the_powers_put_it():
    policy, link = {"time_to_trigger": "0s", "filter_k": 0}, {"access": "averaged", "tx_power_dbm": 60, **DOWN}
    scenario = corridor(policy, handover={"sees_load": False}, **link)
    assert first_start_m(scenario) == pytest.approx(2000 / (1 + 10 ** (-3 / 20)), abs=1)


@pytest.mark.parametrize(("level", "over_q_out_db"), [("q_out", 0), ("q_in", 2)])
def test_a_favoured_target_is_taken_once_it_reaches_its_level(level, over_q_out_db):
    policy = {"time_to_trigger": "0s", "filter_k": 0, "cell_offsets_db": {"masts-1": 30}}
    scenario = corridor(policy, handover={"target_reaches": level}, tx_power_dbm=-8 - 10 * np.log10(snr(1500)))
    assert first_start_m(scenario) == pytest.approx(2000 - 1500 / 10 ** (over_q_out_db / 20), abs=1)


def test_measurement_error_has_its_deviation_and_reaches_only_the_policy():
    shown = []

    class Spy(sagemu.Policy):
        model: str = "spy_on_error"

        def entering(self, seen):
            shown.extend(seen.margin_db[:, 0])
            return False

    scenario = scheduled(masts=[(0, 0), (5000, 0)], duration="200s")
    scenario["handover"] = {"roam": {"links": ["up"], "policy": Spy(filter_k=0), "measurement_error_db": 3}}
    assert Slots(scenario).summary["links"]["roam"]["availability"] == 1
    error_db = np.unique(shown, axis=0) - 8 - 10 * np.log10(snr([300, 4700]))
    assert error_db.mean(axis=0) == pytest.approx([0, 0], abs=0.2)
    assert np.cov(error_db.T) == pytest.approx(9 * np.eye(2), abs=0.8)


def test_a_policy_that_weighs_load_evens_out_a_crowd_and_settles():
    def crowd(policy):
        scenario = scheduled(
            [(480, north) for north in range(12)], [(0, 0), (1000, 0)], "40s", {"mitigation": 0}, **DOWN
        )
        return Slots(scenario | {"handover": {"roam": {"links": ["up"], "policy": policy}}})

    by_signal, by_load = crowd("a3"), crowd("load_aware")
    assert by_signal.mbps[-1200:].sum(axis=1).mean() == pytest.approx(shannon_mbps(480), rel=0.01)
    assert by_load.mbps[-1200:].sum(axis=1).mean() == pytest.approx(shannon_mbps([480, 520]).sum(), rel=0.01)
    assert 5 <= by_load.summary["handover"]["roam"]["handovers"] <= 12 and not by_load.down[-1200:].any()
    assert by_load.mbps[-1200:].mean(axis=0).min() > 1.6 * by_signal.mbps.mean()


def test_a_terminal_that_keeps_failing_under_interference_reaches_the_other_network():
    stubborn, wise = (procedure(sagemu.run(among_masts(**keys))) for keys in ({"avoid_after_failures": 0}, {}))
    assert set(stubborn.link) == {"up"} and (stubborn.event == "radio_link_failure").sum() > 5
    assert list(zip(wise.event, wise.link, strict=True)) == [
        *[("attach", "up"), ("radio_link_failure", "up")] * 2,
        ("attach", "ntn"),
    ]


def test_failures_further_apart_than_avoid_for_do_not_add_up():
    failures = procedure(sagemu.run(among_masts(avoid_after_failures=0))).query("event == 'radio_link_failure'")
    closest_ms = round(1000 * failures.t_s.diff().min())
    links = [set(procedure(sagemu.run(among_masts(avoid_for=f"{closest_ms + ms}ms"))).link) for ms in (-10, 10)]
    assert links == [{"up"}, {"up", "ntn"}]


def test_a_full_cell_refuses_a_handover_and_the_terminal_stays_in_service():
    run = sagemu.run(full_neighbour())
    refusals, metrics = run.events[run.events.event == "handover_failure"], run.summary["handover"]["roam"]
    assert set(refusals.cause) == {"congestion"} and metrics["refused_handovers"] == len(refusals) > 1
    assert metrics["handovers"] == metrics["handover_failures"] == 0 and metrics["time_share"]["tn"] == 1
    assert run.summary["links"]["roam"]["availability"] == 1 and set(run.service.peer) == {"masts-0"}


def test_a_place_that_is_given_up_lets_the_handover_through():
    metrics = roam(full_neighbour() | {"outages": [{"nodes": "holder", "start": "56s"}]})
    assert metrics["handovers"] == 1 and metrics["refused_handovers"] > 1

"""What holds of the log of any scenario, tried on small random ones."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import availability_from_log, edges

import sagemu
from sagemu.policies.policy import Policy
from sagemu.scenario.file import scenario_text

QUICK = {"deadline": None, "derandomize": True, "database": None, "suppress_health_check": list(HealthCheck)}
pytestmark = pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")
one_of = st.sampled_from
POLICIES = [name for name, policy in Policy.family.items() if policy.__module__.startswith("sagemu.")]
MOTIONS = [
    {"model": "orbit", "radius_m": 900, "speed_mps": 150},
    {"model": "drift", "wind_east_north_mps": [60, 0], "gust_mps": 20},
    {"model": "waypoints", "speed_mps": 200, "east_north_m": [[0, 0], [9000, 0]], "at_end": "return", "spread": True},
]


@st.composite
def scenarios(draw):
    def maybe(**choices):
        return {key: value for key, values in choices.items() if (value := draw(one_of([None, *values]))) is not None}

    def link(peers, **fixed):
        ends = dict(zip(("from", "to"), draw(st.permutations(["users", peers])), strict=True))
        fading = ["rayleigh", {"model": "nakagami", "m": 1.5}, {"model": "rician", "k_db": 6, "doppler_hz": 3}]
        access = [{"model": model, "carriers": 2, "activity": 0.3} for model in ("collision", "averaged", "mean")]
        radio = {"frequency_ghz": 2, "noise_dbm": -100, "sinr_threshold_db": draw(st.integers(-5, 12)), **fixed}
        return ends | radio | maybe(fading=fading, access=access, sensitivity_dbm=[-95], path_loss=["urban"])

    def scattered(most):
        return {"model": "poisson", "radius_m": 2000, "count": draw(st.integers(1, most))}

    shell = draw(one_of(["53:1584/72/17", "53:400/20/1", "53:1/1/0"]))
    nodes = {
        "users": {"kind": draw(one_of(["ground", "aircraft"])), "placement": scattered(4), **maybe(motion=MOTIONS)},
        "masts": {"kind": "base_station", "placement": scattered(3), **maybe(sectors=[3])},
        "sky": {"kind": "satellite", "walker": shell, "altitude_km": 550},
    }
    links = {"tn": link("masts", tx_power_dbm=15), "ntn": link("sky", tx_power_dbm=65, min_elevation_deg=30)}
    times = maybe(preparation=["0s", "2s"], interruption=["0s", "700ms"], reattach=["0s"], t310=["0s"])
    handover = {"links": ["tn", "ntn"], "policy": draw(one_of(POLICIES)), **times}
    outage = {"nodes": draw(one_of(["masts", "sky", "users-0"])), "start": "11.03s", **maybe(duration=["10ms", "20s"])}
    return {
        **{
            "site": "45,7",
            "duration": draw(one_of(["65s", "100.07s"])),
            "slot": "100ms",
            "nodes": nodes,
            "links": links,
        },
        "seed": draw(st.integers(0, 1000)),
        "paths": {"either": {"model": "any", "links": ["tn", "ntn"]}},
        **maybe(handover=3 * [{"roam": handover}], outages=[[outage]], step=["500ms"], earth=["sphere"]),
    }


def assert_one_peer_at_a_time(events):
    """Each procedure starts from the peer that the one before left the terminal with."""
    for _, rows in events[events.event.str.contains("attach|handover|failure")].groupby("node"):
        serving = target = None
        for row in rows.itertuples():
            peer, previous = (row.link, row.peer), (row.previous_link, row.previous_peer)
            if row.event == "attach":
                assert serving is None
            elif row.event == "handover_start":
                assert (previous, target) == (serving, None) and peer != serving
            else:
                assert peer == (serving if row.event == "radio_link_failure" else target)
            target = peer if row.event == "handover_start" else None
            serving = serving if target else None if "failure" in row.event else peer


def assert_the_log_agrees_with_the_summary(run):
    events = run.events
    assert events.t_s.is_monotonic_increasing and events.t_s.max() < run.summary["duration_s"]
    assert (events.cause.notna() == events.event.str.contains("link_down|failure")).all()
    for connection, metrics in run.summary["links"].items():
        for _, rows in edges(run, connection).groupby("node"):
            assert rows.t_s.iloc[0] == 0 and rows.t_s.is_unique
            assert (rows.event.to_numpy()[1:] != rows.event.to_numpy()[:-1]).all()
        from_log = availability_from_log(run, connection)
        assert from_log == pytest.approx({name: node["availability"] for name, node in metrics["nodes"].items()})
        assert metrics["outages"] == (edges(run, connection).event == "link_down").sum()
    for link, rows in pd.concat([run.samples, run.service]).groupby("link"):
        metrics = run.summary["links"][link]
        lengths_s = np.minimum(run.summary["duration_s"] - rows.t_s, run.scenario.sample_every.s)
        assert np.average(rows.up_fraction, weights=lengths_s) == pytest.approx(metrics["availability"], abs=1e-6)
        if metrics["throughput_mbps"] is not None:
            assert np.average(rows.throughput_mbps, weights=lengths_s) == pytest.approx(metrics["throughput_mbps"])


def assert_blocks_and_threads_change_nothing(run, block_slots):
    again = sagemu.run(run.scenario, threads=2, block_slots=block_slots)
    for table in ("events", "samples", "service"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(run, table), check_exact=True)
    for part in ("links", "handover", "load"):
        assert again.summary[part] == run.summary[part]


@settings(max_examples=40, **QUICK)
@given(scenarios(), st.integers(20, 200))
@pytest.mark.slow
def test_the_log_keeps_its_promises(scenario, block_slots):
    run = sagemu.run(scenario, threads=1)
    events, samples = run.events, run.samples
    assert_the_log_agrees_with_the_summary(run)
    in_use = pd.concat(
        [samples[samples.peer.notna()], events[events.event.isin(["link_up", "attach", "handover_complete"])]]
    )
    assert np.isfinite(in_use.rx_power_dbm).all()
    assert (in_use[in_use.peer.str.startswith("sky")].elevation_deg > 30 - 1e-4).all()
    if (roam := run.scenario.handover.get("roam")) and len(roam.policy.legs(roam.links)) == 1:
        assert samples.groupby(["t_s", "node"]).serving.sum().max() <= 1
        assert_one_peer_at_a_time(events)
    assert_blocks_and_threads_change_nothing(run, block_slots)


@settings(max_examples=60, **QUICK)
@given(scenarios())
def test_a_scenario_survives_being_written_and_read(scenario):
    loaded = sagemu.load(scenario)
    assert sagemu.load(tomllib.loads(scenario_text(loaded))) == loaded

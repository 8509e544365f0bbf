"""Rates against the standards' own figures, the service table, and settings that cannot work."""

import re

import numpy as np
import pytest
from load_support import DOWN, SESSIONS, Slots, scheduled, shannon_mbps, snr, with_group
from support import LIGHT_MPS, points

import sagemu

CQI = [0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152]
CQI += [5.5547]
DVB_S2 = {-2.35: 0.490243, 1.0: 0.988858, 4.03: 1.487473, 6.62: 1.980636, 10.21: 2.966728, 16.05: 4.453027}


def rates_at(sinr_db, rate, **link):
    """Of one carrier of 1 MHz, through the engine."""
    users = [(0, 300 * np.sqrt(snr(300)) / 10 ** (each / 20)) for each in sinr_db]
    scenario = scheduled(users, duration="10ms", access={"carriers": len(users)}, rate=rate, **link)
    return Slots(sagemu.load(scenario, {"links.up.sinr_threshold_db": -30})).mbps[0]


def test_attenuated_shannon_has_the_factors_floor_and_caps_of_tr_38_921():
    sinr_db = [-10.1, -9.9, 10, 25, 35]
    bits = np.log2(1 + 10 ** (np.array([[-np.inf, -9.9, 10, 22, 22], [-np.inf, -9.9, 10, 25, 30]]) / 10))
    np.testing.assert_allclose(rates_at(sinr_db, "attenuated"), 0.4 * bits[0], 1e-3)
    np.testing.assert_allclose(rates_at(sinr_db, "attenuated", **DOWN), 0.6 * bits[1], 1e-3)


def test_attenuated_shannon_carries_nothing_under_a_floor_of_ones_own():
    rates = rates_at([2.9, 3.1], {"model": "attenuated", "floor_db": 3})
    np.testing.assert_allclose(rates, [0, 0.4 * np.log2(1 + 10**0.31)], 1e-3)


def test_cqi_takes_the_fifteen_efficiencies_of_ts_38_214_and_stays_under_shannon():
    sinr_db = np.arange(-8.05, 25, 0.5)
    rates = rates_at(sinr_db, "cqi")
    np.testing.assert_allclose(np.unique(rates), [0, *CQI], atol=1e-4)
    assert (np.diff(rates) >= 0).all() and (rates < np.log2(1 + 10 ** (sinr_db / 10))).all()
    np.testing.assert_allclose(rates_at(sinr_db, {"model": "cqi", "overhead": 0.2}), 0.8 * rates, atol=1e-5)


@pytest.mark.parametrize(("roll_off", "margin_db"), [(0, 0), (0.35, 1)])
def test_dvb_s2_reaches_each_efficiency_of_table_13_at_its_threshold(roll_off, margin_db):
    rate = {"model": "dvb_s2", "roll_off": roll_off, "margin_db": margin_db}
    sinr_db, bits = np.array(list(DVB_S2)) + margin_db - 10 * np.log10(1 + roll_off), np.array(list(DVB_S2.values()))
    np.testing.assert_allclose(rates_at(sinr_db + 0.02, rate) * (1 + roll_off), bits, 0.01)
    assert (rates_at(sinr_db - 0.02, rate) * (1 + roll_off) < 0.99 * bits).all()


def test_a_requirement_on_throughput_is_judged_for_each_terminal():
    scenario = scheduled([(100, 0), (500, 0)], duration="1s", **DOWN)
    far_mbps = shannon_mbps(500) / 2
    scenario["requirements"] = [{"link": "up", "min_throughput_mbps": far_mbps * each} for each in (0.99, 1.01)]
    verdicts = [(each["met"], each["failing_nodes"]) for each in Slots(scenario).summary["requirements"]]
    assert verdicts == [(True, []), (False, ["users-1"])]


def test_the_service_table_of_two_hops_has_their_delays_and_the_narrower_rate():
    scenario = scheduled([(300, 0), (-200, 0)], duration="4s", extra_delay_ms=2) | {"sample_every": "1s"}
    scenario["nodes"]["masts"]["kind"] = "aircraft"
    scenario["nodes"]["gate"] = {"kind": "base_station", "placement": points((0, 2000)), "height_m": 10}
    backhaul = {"from": "masts", "to": "gate", "tx_power_dbm": 14, "extra_delay_ms": 5}
    scenario["links"]["backhaul"] = scenario["links"]["up"] | backhaul
    scenario["paths"] = {"net": {"model": "series", "links": ["up", "backhaul"]}}
    scenario["outages"] = [{"nodes": "gate", "start": "2.25s", "duration": "0.5s"}]
    run = sagemu.run(scenario)
    assert list(run.service.columns) == [
        *("time", "t_s", "node", "link", "peer", "gateway", "up_fraction", "delay_ms", "throughput_mbps")
    ]
    assert set(zip(run.service.link, run.service.peer, run.service.gateway, strict=True)) == {
        ("net", "masts-0", "gate-0")
    }
    for node, range_m in (("users-0", 300), ("users-1", 200)):
        rows = run.service[run.service.node == node]
        assert list(rows.up_fraction) == [1, 1, 0.5, 1]
        np.testing.assert_allclose(rows.delay_ms, 7 + (range_m + 2000) / LIGHT_MPS * 1000, 1e-5)
        assert rows.throughput_mbps.mean() == pytest.approx(
            run.summary["links"]["net"]["nodes"][node]["throughput_mbps"]
        )
        assert (rows.throughput_mbps <= 1.001 * rows.up_fraction * shannon_mbps(range_m) / 2).all()
    feeder_mbps = np.log2(1 + 10**1.4 * snr(2000))
    assert 0.5 * feeder_mbps < run.service.groupby("t_s").throughput_mbps.sum().max() <= 1.001 * feeder_mbps


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("links.up.access.carriers", 0, None),
        ("links.up.access.scheduler", "fairest", None),
        ("links.up.access.scheduler", {"model": "proportional_fair", "window": "0s"}, "scheduler.window"),
        ("links.up.access.background_load", 1.2, None),
        ("links.up.access.background_load", 0.5, None),
        ("links.up.access.max_terminals", 0, None),
        ("links.up.access.activity", 0.5, None),
        ("links.up.access.power_control", {"target_dbm": -90}, None),
        ("links.up.access", "collision", "links.up.traffic"),
        ("links.up.bandwidth_mhz", None, None),
        ("links.up.traffic", "constant", "traffic.rate_mbps"),
        ("links.up.traffic", {"model": "constant", "rate_mbps": 0}, "traffic.rate_mbps"),
        ("links.up.traffic.mean_length", "0s", None),
        ("links.up.rate", {"model": "attenuated", "alpha": 2}, "rate.alpha"),
        ("links.up.rate", {"model": "attenuated", "cap_db": -12}, "rate.cap_db"),
        ("links.up.extra_delay_ms", -1, None),
        ("nodes.masts.probe", True, None),
        ("nodes.crowd.probe", True, None),
        ("handover.roam.n310", 0, None),
        ("handover.roam.q_in_db", -9, None),
        ("handover.roam.q_out_window", "1min", None),
        ("handover.roam.policy.cell_offsets_db", {"mast": 2}, None),
        ("handover.roam.policy.cell_offsets_db", {"users": 2}, None),
        ("requirements", [{"link": "up", "min_throughput_mbps": 0}], "min_throughput_mbps"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_its_key(key, value, named):
    scenario = with_group(scheduled(traffic=SESSIONS, **DOWN), "crowd", [(0, 100)], observed=False)
    scenario["handover"] = {"roam": {"links": ["up"], "policy": {"model": "a3"}}}
    with pytest.raises(sagemu.InputError, match=re.escape(named or key)):
        sagemu.run(sagemu.load(scenario, {key: value}))

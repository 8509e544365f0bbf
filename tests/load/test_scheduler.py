"""Sharing a cell: the schedulers, traffic, admission, and terminals that only load a cell or only listen."""

from typing import ClassVar

import numpy as np
import pytest
from load_support import BOTH_WAYS, DOWN, SESSIONS, Slots, scheduled, shannon_mbps, snr, with_group
from support import assert_share

import sagemu
from sagemu.engine.events import Cause
from sagemu.theory.load import engset_blocking

RANGES_M = np.array([100, 200, 300, 400, 500])
ROW = [(int(east_m), 0) for east_m in RANGES_M]
TWO_CELLS = {"users": [(100, 0), (250, 90), (-200, 0), (800, 50), (1200, 0)], "masts": [(0, 0), (1000, 0)]}


class Turns(sagemu.Scheduler):
    model: str = "own_turns"
    shares_evenly: ClassVar[bool] = True

    def priority(self, waiting):
        return waiting.waited_s


class Fair(sagemu.Scheduler):
    model: str = "own_fair"

    def priority(self, waiting):
        return waiting.rate_mbps / waiting.mean_throughput_mbps


class Broken(sagemu.Scheduler):
    model: str = "own_broken"

    def priority(self, waiting):
        return waiting.rate_mbps * np.nan


@pytest.mark.parametrize(**BOTH_WAYS)
@pytest.mark.parametrize("carriers", [2, 13])
def test_round_robin_gives_whole_carriers_evenly_and_nobody_collides(ends, carriers):
    slots = Slots(scheduled(ROW, access={"carriers": carriers}, **ends))
    np.testing.assert_allclose(slots.sinr, np.broadcast_to(snr(RANGES_M), slots.sinr.shape), 1e-3)
    got, used = slots.mbps / shannon_mbps(RANGES_M), carriers if ends else min(carriers, 5)
    np.testing.assert_allclose(got, got.round(), atol=2e-3)
    assert (got.round().sum(axis=1) == used).all() and np.ptp(got.round().cumsum(axis=0), axis=1).max() <= 1
    assert slots.summary["load"]["up"]["cells"] == {
        "masts-0": {"load": pytest.approx(used / carriers), "terminals": 5, "serving_share": 1}
    }


@pytest.mark.parametrize(**BOTH_WAYS)
@pytest.mark.parametrize("traffic", ["full_buffer", {"model": "constant", "rate_mbps": 2.5}, SESSIONS])
@pytest.mark.parametrize(("own", "shipped"), [(Turns(), "round_robin"), (Fair(), "proportional_fair")])
def test_a_class_with_the_same_rule_gives_the_same_slots(own, shipped, traffic, ends):
    access, link = {"carriers": 2, "max_terminals": 3}, {"fading": "rayleigh", "traffic": traffic, **ends}
    first, second = (
        Slots(scheduled(**TWO_CELLS, duration="1s", access=access | {"scheduler": each}, **link))
        for each in (own, shipped)
    )
    np.testing.assert_array_equal(first.mbps, second.mbps)
    assert first.summary == second.summary and first.mbps.any()


def test_a_scheduler_that_returns_no_numbers_is_named():
    with pytest.raises(sagemu.InputError, match="Broken must return a number for each of the 5 terminals"):
        Slots(scheduled(ROW, access={"scheduler": Broken()}))


def test_proportional_fairness_follows_its_definition():
    slots = Slots(scheduled(ROW, access={"scheduler": "proportional_fair"}, fading="rayleigh", **DOWN))
    rates, means = np.log2(1 + slots.sinr) * (slots.down == 0), np.full(5, 1e-9)
    for rate, got in zip(rates, slots.mbps, strict=True):
        np.testing.assert_allclose(got, rate * (np.arange(5) == (rate / means).argmax()), atol=1e-4)
        means = np.maximum(means + 0.01 * (got - means), 1e-9)


@pytest.mark.parametrize(**BOTH_WAYS)
@pytest.mark.parametrize("scheduler", ["round_robin", "proportional_fair"])
def test_constant_traffic_gets_its_rate_and_takes_the_carriers_that_needs(ends, scheduler):
    traffic = {"model": "constant", "rate_mbps": 1.5}
    slots = Slots(scheduled(ROW, access={"carriers": 10, "scheduler": scheduler}, traffic=traffic, **ends))
    np.testing.assert_allclose(slots.mbps, 1.5, 1e-4)
    load = slots.summary["load"]["up"]["load_while_serving"]
    assert load == pytest.approx((1.5 / shannon_mbps(RANGES_M)).sum() / 10, abs=1e-3)


def test_under_too_much_traffic_those_that_need_least_are_served_and_the_rest_share():
    traffic, rates = {"model": "constant", "rate_mbps": 3}, shannon_mbps([20, 500, 600])
    slots = Slots(scheduled([(20, 0), (500, 0), (600, 0)], duration="100s", traffic=traffic, **DOWN))
    mbps = slots.mbps.mean(axis=0)
    assert mbps[0] == pytest.approx(3, rel=0.01)
    assert mbps[1] / rates[1] == pytest.approx(mbps[2] / rates[2], rel=0.01) and mbps[1] >= 0.99 * rates[1] / 3


def test_a_backlog_of_a_second_is_delivered_after_an_outage():
    scenario = scheduled(access={"carriers": 10}, traffic={"model": "constant", "rate_mbps": 1}, **DOWN)
    scenario["nodes"]["users"]["motion"] = {
        "model": "waypoints",
        "speed_mps": 1000,
        "east_north_m": [[0, 0], [4500, 0], [0, 0]],
    }
    slots = Slots(scenario)
    down_s = np.count_nonzero(slots.down) / 100
    assert 2 < down_s < 4 and slots.mbps.sum() / 100 == pytest.approx(10 - down_s + 1, abs=0.03)


def test_background_load_raises_an_uplinks_noise_by_its_share_of_the_rise():
    access = {"carriers": 10, "background_load": 0.5, "background_rise_db": 10}
    slots = Slots(scheduled([(300, 0)], [(0, 0)], "1s", access))
    np.testing.assert_allclose(slots.sinr, snr(300) / (1 + 0.5 * 9), 1e-3)


def test_an_idle_cell_is_silent_but_for_its_background_load():
    quiet, busy = (
        Slots(scheduled([(300, 0)], [(0, 0), (800, 0)], "50s", {"carriers": 10, "background_load": load}, **DOWN))
        for load in (0, 0.3)
    )
    np.testing.assert_allclose(quiet.sinr, snr(300), 1e-3)
    hit = busy.sinr[:, 0] < 0.9 * snr(300)
    assert_share(hit.mean(), 0.3, 5000)
    np.testing.assert_allclose(busy.sinr[hit], snr(300) / (1 + snr(500)), 1e-3)
    np.testing.assert_allclose(busy.mbps, 7 * np.log2(1 + busy.sinr), 1e-3)


def test_a_lightly_loaded_cell_interferes_in_proportion():
    traffic = {"model": "constant", "rate_mbps": 10}
    slots = Slots(
        scheduled([(300, 0), (900, 0)], [(0, 0), (800, 0)], "100s", {"carriers": 10}, traffic=traffic, **DOWN)
    )
    load = slots.summary["load"]["up"]["cells"]["masts-1"]["load"]
    assert 0.1 < load < 0.3 and (snr(300) / slots.sinr[:, 0] - 1).mean() == pytest.approx(load * snr(500), rel=0.08)


@pytest.mark.parametrize("governed", [False, True])
def test_sessions_never_overfill_a_cell_and_are_refused_as_engset_says(governed):
    traffic = SESSIONS | {"mean_length": "2s", "mean_pause": "4s"}
    scenario = scheduled(ROW, duration="60s" if governed else "2000s", access={"carriers": 2}, traffic=traffic)
    slots = Slots(scenario | ({"handover": {"roam": {"links": ["up"]}}} if governed else {}))
    served, refused, load = (slots.mbps > 0).sum(axis=1), slots.down == Cause.CONGESTION, slots.summary["load"]["up"]
    assert served.max() == 2 and not slots.mbps[refused].any() and ((slots.down == 0) | refused).all()
    assert (served[1:][(refused[1:] > refused[:-1]).any(axis=1)] == 2).all()
    assert_share(load["refused_sessions"] / load["sessions"], engset_blocking(5, 2, 0.5), load["sessions"] / 2)
    assert set(slots.summary["links"]["up"]["causes"]) == {"congestion"}
    assert slots.summary["links"]["up"]["offered_availability"] == 1


def test_a_session_has_its_length_and_its_rate():
    traffic = SESSIONS | {"mean_pause": "3s", "rate_mbps": 0.5}
    slots = Slots(scheduled(ROW, duration="1000s", access={"carriers": 5}, traffic=traffic))
    assert not slots.down.any() and set(slots.mbps.round(4).flat) == {0, 0.5}
    assert slots.summary["load"]["up"]["sessions"] == pytest.approx(1250, abs=4.5 * np.sqrt(1250 * 10 / 16))
    assert (slots.mbps > 0).mean() == pytest.approx(0.25, abs=4.5 * np.sqrt(2 * 0.25 * 0.75 * 0.75 / 5000))


def moving_crowd(observed, ends, access, traffic="full_buffer", **link):
    scenario = scheduled(**TWO_CELLS, access=access, traffic=traffic, fading="rayleigh", **ends, **link)
    route = {"model": "waypoints", "speed_mps": 100, "east_north_m": [[0, 0], [900, 0]]}
    with_group(scenario, "crowd", [(50, 60), (150, -70), (300, 30)], observed=observed, motion=route)
    return scenario | {"handover": {"roam": {"links": ["up"], "measurement_error_db": 2}}}


@pytest.mark.parametrize(**BOTH_WAYS)
@pytest.mark.parametrize(
    ("access", "link"),
    [
        ({"carriers": 2}, {}),
        ({"carriers": 2, "scheduler": "proportional_fair"}, {"traffic": {"model": "constant", "rate_mbps": 1}}),
        ({"carriers": 2}, {"traffic": SESSIONS}),
        ({"model": "collision", "carriers": 8}, {"tx_antenna": {"model": "aperture", "diameter_m": 0.15}}),
    ],
)
def test_observing_a_group_changes_nothing_for_the_others(ends, access, link):
    seen, unseen = (Slots(moving_crowd(observed, ends, access, **link)) for observed in (True, False))
    assert seen.summary["handover"]["roam"]["handovers"] > unseen.summary["handover"]["roam"]["handovers"]
    for name in ("down", "sinr", "mbps"):
        np.testing.assert_allclose(getattr(seen, name)[:, :5], getattr(unseen, name), 1e-5)
    assert seen.summary["load"] == unseen.summary["load"]


@pytest.mark.parametrize(**BOTH_WAYS)
@pytest.mark.parametrize("access", [{"carriers": 2, "max_terminals": 3}, {"model": "collision"}])
def test_a_probe_changes_nothing_for_the_others(ends, access):
    def scenario():
        return scheduled(**TWO_CELLS, access=access, fading="rayleigh", **ends)

    alone, probed = Slots(scenario()), Slots(with_group(scenario(), "probes", [(400, 0), (900, 0)], probe=True))
    np.testing.assert_allclose(probed.mbps[:, :5], alone.mbps, 1e-5)
    assert probed.summary["load"] == alone.summary["load"] and probed.mbps[:, 5:].any(axis=0).all()


@pytest.mark.parametrize(**BOTH_WAYS)
def test_a_probe_gets_what_a_newcomer_does(ends):
    probe, newcomer = (
        Slots(with_group(scheduled(ROW, access={"carriers": 3}, **ends), "new", [(0, 250)], probe=probe)).mbps[:, 5]
        for probe in (True, False)
    )
    assert [probe.mean(), newcomer.mean()] == pytest.approx([shannon_mbps(250) / 2] * 2, rel=3e-3)

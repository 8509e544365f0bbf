"""The cause of a terminal that has no cell. Each link here is up from −8 dB, and a terminal attaches from −6 dB."""

import pytest
from load_support import DOWN, snr
from support import cell, edges

import sagemu
from sagemu.core.arrays import decibels

pytestmark = pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")


def searching(masts=((0, 0),), snr_db=-7, **link):
    power = {"tx_power_dbm": float(snr_db - decibels(snr(500))), "sinr_threshold_db": -8}
    return cell(masts=masts, duration="3s", **DOWN, **power, **link) | {"handover": {"roam": {"links": ["up"]}}}


def causes(run):
    return edges(run, "roam").dropna(subset="cause").cause.tolist()


def test_a_terminal_that_never_hears_q_in_has_a_weak_signal():
    run = sagemu.run(searching(), block_slots=50)
    assert run.summary["links"]["up"]["availability"] == 1 and causes(run) == ["weak_signal"]
    assert sagemu.explain(run, at=2.5).attrs["handover"]["roam"]["state"] == "weak_signal"


def test_or_interference_if_that_is_what_keeps_it_under_q_in():
    """Six masts at one distance leave an SINR of −7 dB."""
    ring = [(500 + east, north) for east, north in ((500, 0), (-500, 0), (0, 500), (0, -500), (300, 400), (-300, 400))]
    run = sagemu.run(searching(ring, 40, access={"model": "averaged", "activity": 1}))
    assert run.summary["links"]["up"]["availability"] == 1 and causes(run) == ["interference"]


def test_format_1_keeps_its_cause():
    scenario = searching() | {"format": 1}
    scenario["handover"]["roam"] |= {"q_from": "noise"}
    assert causes(sagemu.run(scenario)) == ["radio_link_failure"]


def test_a_terminal_that_has_lost_its_cell_is_still_down_for_that_failure():
    scenario = searching([(490, 0), (0, 0)]) | {"outages": {"nodes": "masts-0", "start": "500ms"}}
    run = sagemu.run(scenario, block_slots=50)
    assert sagemu.explain(run, at=2.9).attrs["handover"]["roam"]["state"] == "radio_link_failure"

"""Keyed randomness: a result depends on the scenario and its seed, and on nothing else."""

import pandas as pd
import pytest
from support import edges

import sagemu

SHORT = {"duration": "70s", "outages": [{"nodes": ["masts-0", "cars-1"], "start": "20.005s", "duration": "7s"}]}


@pytest.fixture(scope="module")
def london():
    return sagemu.run(sagemu.load("london", SHORT), threads=1)


@pytest.mark.parametrize("options", [{"block_slots": 37, "threads": 1}, {"block_slots": 450, "threads": 3}])
def test_block_size_and_threads_change_nothing(london, options):
    other = sagemu.run(london.scenario, **options)
    pd.testing.assert_frame_equal(other.events, london.events, check_exact=True)
    pd.testing.assert_frame_equal(other.samples, london.samples, check_exact=True)
    assert other.summary == london.summary
    assert london.summary["handover"]["roam"]["handovers"] > 10


def test_another_seed_gives_another_log(london):
    other = sagemu.run(sagemu.load(london.scenario, {"seed": 2}))
    assert len(set(edges(other, "tn").t_s) & set(edges(london, "tn").t_s)) < len(edges(london, "tn")) / 2


def test_choosing_the_events_to_log_changes_no_metric(london):
    other = sagemu.run(sagemu.load(london.scenario, {"log": ["handover_complete"]}))
    assert other.summary == london.summary
    expected = london.events[london.events.event == "handover_complete"].reset_index(drop=True)
    pd.testing.assert_frame_equal(other.events, expected)

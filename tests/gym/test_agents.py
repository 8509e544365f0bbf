"""Agents, with or without state, among the policies of `compare`."""

import threading

import pandas as pd
import pytest
from gym_support import Patient, play, square

import sagemu
from sagemu.gym import HandoverEnv


def means(table):
    return table.pivot(index="metric", columns="policy", values="mean")


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a3_with_its_own_timers_equals_the_shipped_one(workers):
    """It can only if every terminal of every replication has its own state."""
    scenario = square({"handover.roam.policy": {"model": "a3", "offset_db": 0, "time_to_trigger": "160ms"}})
    env = HandoverEnv(scenario, decide_every="40ms", features="margin_db", scaled=False)
    entrants = {"a3": "scenario", "own": env.agent(Patient(5)), "hasty": env.agent(Patient(1))}
    table = means(sagemu.compare(scenario, entrants, replications=2, workers=workers))
    pd.testing.assert_series_equal(table["own"], table["a3"], check_names=False)
    assert table.hasty.handovers > table.a3.handovers > 10
    assert table.clairvoyant.availability > max(table.own.availability, table.hasty.availability)


def test_an_agent_does_in_compare_what_it_did_in_the_environment():
    env = HandoverEnv(square(), node="users-3", features="margin_db", decide_every="200ms")
    everyone = play(env, Patient(2), seed=env.scenario.seed)[2][-1]["all_terminals"]
    table = means(sagemu.compare(env.scenario, env.agent(Patient(2), nodes="users-3"), replications=1, workers=1))
    assert table.Patient.to_dict() == pytest.approx(everyone, nan_ok=True)
    assert table.Patient.availability != table.scenario.availability


def test_another_policy_takes_the_place_of_a_saved_episodes_script():
    env = HandoverEnv(square())
    everyone = play(env, lambda *_: 1, seed=env.scenario.seed)[2][-1]["all_terminals"]
    table = means(sagemu.compare(env.save().scenario, "a3", replications=1, workers=1))
    assert table.scenario.availability == everyone["availability"]
    assert table.a3.availability == sagemu.run(square()).summary["links"]["roam"]["availability"]


def test_the_run_of_an_agent_opens_without_it():
    env = HandoverEnv(square())
    run = sagemu.run(env.scenario, settings={"handover.roam.agent": env.agent(lambda *_: 0)})
    assert sagemu.open_run(run.folder).scenario.handover["roam"].agent.decide_every == "1s"
    assert "handover_start" not in set(sagemu.export(run.folder, "csv").event)
    with pytest.raises(sagemu.InputError, match="save"):
        sagemu.explain(run.folder, "users-0", at=1)


def test_faulty_agents_are_refused():
    env, lock = HandoverEnv(square()), threading.Lock()
    with pytest.raises(sagemu.InputError, match="an instance"):
        env.agent(Patient)
    with pytest.raises(sagemu.InputError, match="cannot be copied"):
        env.agent(lambda *_: lock.locked())
    for agent, message in (
        (env.agent(lambda *_: 9), "not an action"),
        (env.agent(Patient(1), "masts"), "cannot steer"),
    ):
        with pytest.raises(sagemu.InputError, match=message):
            sagemu.compare(env.scenario, agent, replications=1, workers=1)

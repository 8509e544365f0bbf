"""Scenarios and ways to play that the tests of the environment share."""

import numpy as np
from support import points

import sagemu


def square(settings=None):
    """Five users who circle among four masts, with shadowing, fading and a scheduler."""
    scenario = {
        "site": "0,0",
        "duration": "12s",
        "slot": "10ms",
        "nodes": {
            "masts": {"kind": "base_station", "placement": points((-250, -250), (250, -250), (-250, 250), (250, 250))},
            "users": {
                "kind": "ground",
                "placement": {"model": "poisson", "count": 5, "radius_m": 200},
                "motion": {"model": "orbit", "radius_m": 150, "speed_mps": 60},
            },
        },
        "links": {
            "tn": {
                "from": "masts",
                "to": "users",
                "frequency_ghz": 2,
                "tx_power_dbm": 20,
                "shadowing": {"sigma_db": 6},
                "fading": {"model": "nakagami", "m": 3},
                "access": {"model": "scheduled", "carriers": 10, "background_load": 0.5},
                "bandwidth_mhz": 0.18,
                "noise_figure_db": 7,
                "sinr_threshold_db": -6,
            }
        },
        "handover": {"roam": {"links": ["tn"], "policy": "a3"}},
    }
    return sagemu.load(scenario, settings)


def play(env, act, seed):
    """An episode: its observations, its rewards and the info of each step."""
    observation, info = env.reset(seed=seed)
    observations, rewards, infos, ended = [observation], [], [], False
    while not ended:
        observation, reward, terminated, ended, info = env.step(act(observation, info))
        assert not terminated and observation in env.observation_space
        observations.append(observation), rewards.append(reward), infos.append(info)
    return np.array(observations), np.array(rewards), infos


def at_random(seed=0):
    rng = np.random.default_rng(seed)
    return lambda observation, info: rng.choice(np.flatnonzero(info["action_mask"]))


class Patient:
    """A3 without an offset, written from outside: it counts for how many decisions each cell has been the better."""

    def __init__(self, decisions):
        self.decisions, self.better_for = decisions, {}

    def __call__(self, observation, info):
        margins_db, cells = observation[:, 0], info["cells"].tolist()
        better = [row for row in range(1, len(cells)) if info["action_mask"][row] and margins_db[row] > margins_db[0]]
        self.better_for = {cells[row]: self.better_for.get(cells[row], 0) + 1 for row in better}
        ready = [row for row in better if self.better_for[cells[row]] >= self.decisions]
        return ready[0] if ready else 0

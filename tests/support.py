"""What many tests share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
LIGHT_MPS = 299_792_458


def real_data(name):
    """A path among the real files that are kept outside the repository. Skips the test if they are missing."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("needs real data files, which are not part of the repository")
    return path


def sagemu_command(*arguments, cwd=None, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "sagemu", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False, **options)


def points(*places):
    return {"model": "points", "east_north_m": [list(place) for place in places]}


def cell(users=((500, 0),), masts=((0, 0),), duration="10s", **link):
    """A scenario of ground users and masts, all 10 m up, with a link `up` at 2 GHz."""
    radio = {"frequency_ghz": 2, "tx_power_dbm": 0, "noise_dbm": -100, "sinr_threshold_db": 0}
    return {
        "site": "0,0",
        "duration": duration,
        "nodes": {
            "users": {"kind": "ground", "placement": points(*users), "height_m": 10},
            "masts": {"kind": "base_station", "placement": points(*masts), "height_m": 10},
        },
        "links": {"up": {"from": "users", "to": "masts", **radio, **link}},
    }


def free_space_db(range_m, frequency_ghz=2):
    return 20 * np.log10(4 * np.pi * np.asarray(range_m) * frequency_ghz * 1e9 / LIGHT_MPS)


def edges(run, link, node=None):
    events = run.events
    events = events[events.event.isin(["link_up", "link_down"]) & (events.link == link)]
    return events if node is None else events[events.node == node]


def availability_from_log(run, link):
    """By node, from the event log alone."""
    end_s, shares = run.summary["simulated_s"], {}
    for node, rows in edges(run, link).groupby("node"):
        lengths_s = np.diff([*rows.t_s, end_s])
        shares[node] = lengths_s[(rows.event == "link_up").to_numpy()].sum() / end_s
    return shares


def assert_share(observed, expected, trials):
    """A share of independent trials is within 4.5 standard errors of its expectation."""
    assert observed == pytest.approx(expected, abs=4.5 * np.sqrt(expected * (1 - expected) / trials) + 1e-12)

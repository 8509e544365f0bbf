"""Handovers and failures beside HandoverLab, on its own tracks: 200 vehicles at 60 km/h among 19 masts 500 m apart.

Each tool draws its own line of sight and shadowing from TR 38.901's urban macro cell, so the two are peers and neither
is an oracle. sagemu then runs again on HandoverLab's received powers, which leaves only the procedures to differ.
Nothing fades, and both run in memory on one thread.
"""

import math
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import sagemu
from benchmarks.timing import cpu_time, report
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.emulation import Emulation
from sagemu.results.summary import Metrics

TERMINALS, DURATION_S, STEP_S, SPACING_M = 200, 120, 0.01, 500
GAIN_DBI, STEP_AS_HEIGHT_M = 8.0, 0.001
AREA_M = np.array([2000.0, 1750.0])
MASTS_M = [
    [SPACING_M * (a + b / 2), SPACING_M * b * math.sqrt(3) / 2]
    for a in range(-2, 3)
    for b in range(-2, 3)
    if abs(a + b) <= 2
]


class Case(NamedTuple):
    loaded: bool
    time_to_trigger_ms: int
    averages: bool = True
    """False takes link monitoring's averaging out of both tools, since each does it in its own way."""


CASES = {
    "no interference, 160 ms": Case(False, 160),
    "full load, 160 ms": Case(True, 160),
    "full load, 480 ms": Case(True, 480),
}


def _their_world(case: Case, our_procedure: bool = True, duration_s: float = DURATION_S) -> Any:
    """With `our_procedure`, each rule that it has a key for is set as in sagemu. The tracks and powers are the same."""
    import handoverlab as lab

    sites = tuple(map(tuple, (MASTS_M + AREA_M / 2).tolist()))
    radio = {
        "carrier_ghz": 2.0,
        "bandwidth_mhz": 10.0,
        "tx_power_dbm": 46.0,
        "bs_gain_db": GAIN_DBI,
        "bs_height_m": 25.0,
    }
    radio |= {"pathloss": "uma", "shadow_nlos_db": 6.0, "shadow_decorr_m": 37.0, "map_res_m": 4.0}
    radio |= {"isolation": 1.0 if case.loaded else 1e-12, "time_var_db": 0.0, "l1_error_db": 0.0}
    protocol = {"l3_k": 0}
    if our_procedure:
        protocol |= {"reest_s": 0.2, "rlm_holdoff_s": 0.0, "cmd_during_t310": "lost", "t304_s": None}
    if not case.averages:
        protocol |= {"qout_window_s": STEP_S / 10, "qin_window_s": STEP_S / 10}
    scenario = lab.Scenario(
        layout=lab.LayoutConfig(kind="open_area", area_m=tuple(AREA_M.tolist()), sites=sites),
        radio=lab.RadioConfig(**radio),
        protocol=lab.ProtocolConfig(**protocol),
        traffic=lab.TrafficConfig(hotspot_load=(1.0, 1.0), normal_load=(1.0, 1.0)),
        mobility=lab.MobilityConfig(users=TERMINALS, profile="v60"),
        run=lab.RunConfig(duration_s=duration_s, warmup_s=0.0, backend="numba"),
    )
    return lab.build_world(scenario, 1)


def _theirs(world: Any, case: Case) -> tuple[float, float, float]:
    import handoverlab as lab

    (result,) = lab.run_world(world, [{"rule": "a3", "off_db": 3.0, "ttt_s": case.time_to_trigger_ms / 1000}])
    handovers, ping_pongs, failures = (result.metrics[f"{key}_pm"] for key in ("handovers", "pingpong", "failures"))
    return handovers, ping_pongs / handovers, failures


def _their_losses(world: Any) -> sagemu.PathLoss:
    """A path loss is not told the time, so this one reads the step from the height that `_their_tracks` gives."""
    from handoverlab.channel.source import RadioSource

    losses_db = np.concatenate(
        [46 + GAIN_DBI - each.rsrp.astype(np.float32) for each in RadioSource(world, 1000).chunks()]
    )

    class Losses(sagemu.PathLoss):
        model: str = "handoverlab_losses"

        def loss(self, geometry, frequency_ghz):
            steps = np.rint((geometry.terminals.height_m - 1.5) / STEP_AS_HEIGHT_M).astype(int)
            return losses_db[steps[..., None], geometry.terminals.node[:, None] - len(MASTS_M), geometry.peers.node]

    return Losses()


def _their_tracks(world: Any, rise_m: float) -> sagemu.Motion:
    heights_m = np.broadcast_to(1.5 + rise_m * np.arange(len(world.x))[:, None], world.x.shape)
    tracks_m = np.stack([world.x - AREA_M[0] / 2, world.y - AREA_M[1] / 2, heights_m], axis=-1)

    class Tracks(sagemu.Motion):
        model: str = "handoverlab_tracks"

        def moved(self, t_s, places_m, members):
            return tracks_m[np.minimum(np.rint(t_s / STEP_S).astype(int), len(tracks_m) - 1)]

    return Tracks()


def _ours(
    world: Any, case: Case, duration_s: float, losses: Any = None, model: str = "a3"
) -> tuple[float, float, float]:
    tracks = _their_tracks(world, STEP_AS_HEIGHT_M if losses else 0)
    cars = {"placement": {"model": "poisson", "count": TERMINALS, "radius_m": 1}, "motion": tracks}
    link = {"from": "masts", "to": "cars", "frequency_ghz": 2, "tx_power_dbm": 46, "bandwidth_mhz": 10}
    link |= {"noise_figure_db": 7, "sinr_threshold_db": -8, "access": "collision" if case.loaded else None}
    link |= {"tx_antenna": {"model": "constant", "gain_dbi": GAIN_DBI}}
    link |= {"path_loss": losses or {"model": "tr36777", "environment": "urban_macro"}}
    policy = {"model": model, "offset_db": 3, "time_to_trigger": f"{case.time_to_trigger_ms}ms"}
    policy |= {"trigger_quantity": "rsrp", "filter_k": 0}
    windows = {} if case.averages else {"q_out_window": "0s", "q_in_window": "0s"}
    scenario = {
        "site": "0,0",
        "duration": f"{duration_s}s",
        "step": f"{STEP_S}s",
        "nodes": {
            "masts": {"kind": "base_station", "placement": {"model": "points", "east_north_m": MASTS_M}},
            "cars": {"kind": "ground", **cars},
        },
        "links": {"tn": link},
        "handover": {"roam": {"links": ["tn"], "measure_every": "40ms", "policy": policy, **windows}},
    }
    metrics = Metrics(deployment := Deployment(sagemu.load(scenario)))
    Emulation(deployment, [metrics], passes=False).run()
    found, minutes = metrics.result()["handover"]["roam"], TERMINALS * duration_s / 60
    failures = found["handover_failures"] + found["radio_link_failures"]
    return found["handovers"] / minutes, found["ping_pong_rate"], failures / minutes


def _tell(what: str, rates: tuple[float, float, float], cpu_s: float | None = None) -> None:
    handovers, ping_pongs, failures = rates
    cost = f"; {cpu_s / (TERMINALS * DURATION_S) * 1e6:.0f} µs of CPU a terminal-second" if cpu_s else ""
    print(
        f"  {what}: {handovers:.1f} handovers and {failures:.2f} failures a terminal-minute, "
        f"{ping_pongs:.1%} ping-pongs{cost}",
        flush=True,
    )


def beside_handoverlab() -> None:
    warnings.simplefilter("ignore", sagemu.SagemuWarning)
    for name, case in CASES.items():
        world = _their_world(case)
        _ours(world, case, 1)  # these two load the kernels
        _theirs(_their_world(case, duration_s=1), case)
        our_s, ours = cpu_time(partial(_ours, world, case, DURATION_S))
        _tell(f"{name}, sagemu", ours, our_s)
        their_s, theirs = cpu_time(partial(_theirs, world, case))
        _tell(f"{name}, HandoverLab", theirs, their_s)
        _tell(f"{name}, sagemu on its powers", _ours(world, case, DURATION_S, losses := _their_losses(world)))
        if case.loaded:
            _tell(f"{name}, the same, conditional", _ours(world, case, DURATION_S, losses, "conditional_a3"))
            _tell(f"{name}, HandoverLab with its own procedure", _theirs(_their_world(case, False), case))
            plain = case._replace(averages=False)
            _tell(f"{name}, no averaging, sagemu on its powers", _ours(world, plain, DURATION_S, losses))
            _tell(f"{name}, no averaging, HandoverLab", _theirs(_their_world(plain), plain))
        report(f"{name}, HandoverLab's time over ours", their_s / our_s, at_least=5)

"""The engine against plain SimPy, and against itself as the work grows."""

from collections.abc import Generator, Iterable
from functools import cache
from typing import Any

import numpy as np
import simpy

from benchmarks.timing import Measured, cpu_time, measured_run, report, require

TERMINALS, CARRIERS, ACTIVITY, M, NOISE_DBM, THRESHOLD_DB = 1000, 50, 0.1, 5, -100, -10.5
_REPEATS = 3
_random = np.random.default_rng(1)
_RANGE_M, _BEARING_RAD = _random.uniform(400, 1000, TERMINALS), _random.uniform(0, 2 * np.pi, TERMINALS)
_PLACES_M = np.column_stack([_RANGE_M * np.sin(_BEARING_RAD), _RANGE_M * np.cos(_BEARING_RAD)])
FIXED = {
    "site": "0,0",
    "slot": "1ms",
    "nodes": {
        "users": {
            "kind": "ground",
            "height_m": 25,
            "placement": {"model": "points", "east_north_m": _PLACES_M.tolist()},
        },
        "mast": {"kind": "base_station"},
    },
    "links": {
        "up": {
            **{"from": "users", "to": "mast", "frequency_ghz": 2, "tx_power_dbm": 10, "noise_dbm": NOISE_DBM},
            "fading": {"model": "nakagami", "m": M},
            "access": {"model": "collision", "carriers": CARRIERS, "activity": ACTIVITY},
            "sinr_threshold_db": THRESHOLD_DB,
        }
    },
}


def plain_simpy(slots: int) -> tuple[float, int]:
    """The same cell with a process and scalar NumPy draws for each terminal: availability, and the events logged."""
    env, random = simpy.Environment(), np.random.default_rng(2)
    noise_mw, threshold = 10 ** (NOISE_DBM / 10), 10 ** (THRESHOLD_DB / 10)
    totals_mw, log, ups = [[0.0] * CARRIERS for _ in range(slots)], [], [0]

    def terminal(number: int, mean_mw: float) -> Generator[simpy.Event, Any, None]:
        was_up = None
        for slot in range(slots):
            carrier, active = random.integers(CARRIERS), random.random() < ACTIVITY
            power_mw = mean_mw * random.gamma(M, 1 / M)
            totals_mw[slot][carrier] += power_mw * active
            yield env.timeout(1)  # every terminal has sent by the end of the slot
            sinr = power_mw / (noise_mw + totals_mw[slot][carrier] - power_mw * active)
            ups[0] += (up := sinr >= threshold)
            if up != was_up:
                cause = None if up else "interference" if power_mw >= threshold * noise_mw else "fading"
                log.append((slot, number, up, cause, sinr))
            was_up = up

    for number, range_m in enumerate(_RANGE_M.tolist()):
        env.process(terminal(number, 10 * (299_792_458 / (4 * np.pi * range_m * 2e9)) ** 2))
    env.run()
    return ups[0] / (slots * TERMINALS), len(log)


def _middle(runs: Iterable[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.wall_s)[_REPEATS // 2]


@cache
def _fixed() -> Measured:
    return _middle(measured_run(FIXED, {"duration": "200s"}) for _ in range(_REPEATS))


@cache
def _fleets() -> list[Measured]:
    """A minute, ten, and ten on two threads. They take turns, as a shared machine's speed drifts."""
    rounds = [(_fleet("1min"), _fleet("10min"), _fleet("10min", threads=2)) for _ in range(_REPEATS)]
    return [_middle(runs) for runs in zip(*rounds, strict=True)]


def _fleet(duration: str, threads: int = 1) -> Measured:
    run = measured_run("city-fleet", {"duration": duration}, threads)
    print(
        f"  city-fleet, {duration}, threads {threads}: {run.cpu_s:.1f} s CPU, "
        f"{run.wall_s:.1f} s wall, {run.peak_mb:.0f} MB, {run.events:,} events",
        flush=True,
    )
    return run


def fixed_terminals() -> None:
    ours, slots = _fixed(), 2000
    theirs_s, (availability, events) = cpu_time(lambda: plain_simpy(slots), 3)
    theirs_ns, event_share = theirs_s / (slots * TERMINALS) * 1e9, ours.events / ours.link_slots
    print(f"  sagemu: {ours.ns_per_link_slot:.1f} ns a link-slot, {event_share:.1%} events; SimPy: {theirs_ns:.0f} ns")
    # Terminals that share a carrier fail together, which makes a slot's thousand worth a few hundred independent ones.
    agrees = (
        abs(availability - ours.availability["up"]) < 0.002 and abs(events / (slots * TERMINALS) - event_share) < 0.004
    )
    require(agrees, f"availability {ours.availability['up']:.4f} against {availability:.4f}, and the rate of events")
    report("times faster than plain SimPy", theirs_ns / ours.ns_per_link_slot, at_least=200)


def city_fleet() -> None:
    _, one, two = _fleets()
    ratio = one.ns_per_link_slot / _fixed().ns_per_link_slot
    report(f"cost of a link-slot ({one.ns_per_link_slot:.0f} ns) over that of fixed terminals", ratio, at_most=3)
    report("peak memory, MB", max(one.peak_mb, two.peak_mb), at_most=1000)
    require(one.log_digest == two.log_digest, "the log of two threads is the same, byte for byte")
    report("times faster on two threads", one.wall_s / two.wall_s, at_least=1.6)


def scaling() -> None:
    base, longer, _ = _fleets()
    report("time for ten times the duration", longer.cpu_s / base.cpu_s, at_most=11)
    report("memory for ten times the duration", longer.peak_mb / base.peak_mb, at_most=1.2)


def _second_s(settings: dict[str, Any], short_s: int, long_s: int, threads: int = 1) -> tuple[float, Measured]:
    """The time that a simulated second of `city-fleet` adds: CPU time, or with several threads wall time."""
    short, long = (
        measured_run("city-fleet", settings | {"duration": f"{each}s"}, threads) for each in (short_s, long_s)
    )
    added_s = long.cpu_s - short.cpu_s if threads == 1 else long.wall_s - short.wall_s
    return added_s / (long_s - short_s), long


def _grown(times: int, rings: int) -> dict[str, Any]:
    """At the same density, with the satellite link's carriers raised in step."""
    fleet = {"count": 1000 * times, "radius_m": round(2300 * times**0.5)}
    settings = {f"nodes.fleet.placement.{key}": value for key, value in fleet.items()}
    return settings | {"nodes.masts.placement.rings": rings, "links.ntn.access.carriers": 100 * times}


def scheduler() -> None:
    """At the load of the collisions, where a terminal sends for a hundredth of the time, and at full load."""
    collisions_s, _ = _second_s({}, 10, 130)
    sessions = {"model": "sessions", "mean_length": "1s", "mean_pause": "99s"}
    for load, traffic in (("the same load", sessions), ("full buffers", "full_buffer")):
        scheduled = {f"links.{link}.access": {"model": "scheduled", "carriers": 100} for link in ("tn", "ntn")}
        scheduled_s, run = _second_s(scheduled | {f"links.{link}.traffic": traffic for link in ("tn", "ntn")}, 10, 130)
        what = f"cost of city-fleet with the scheduler and {load} ({run.events:,} events) over that with collisions"
        report(what, scheduled_s / collisions_s, at_most=1.5)


def growth() -> None:
    """Each pair of runs differs by whole periods of the lists of cells."""
    (one_s, _), (ten_s, _) = _second_s({}, 10, 130), _second_s(_grown(10, 7), 1, 21)
    report(f"cost of ten times the city ({one_s:.3f} and {ten_s:.2f} s a second)", ten_s / one_s, at_most=12)
    hundred_s, run = _second_s(_grown(100, 24), 1, 11)
    report(f"cost of ten times that again ({hundred_s:.1f} s a second)", hundred_s / ten_s, at_most=13)
    report("peak memory, GB", run.peak_mb / 1000, at_most=6)


def real_time() -> None:
    wall_s, run = _second_s(_grown(100, 24), 1, 11, threads=2)
    print(f"  100,000 terminals on two threads: {wall_s:.1f} s for a simulated second")
    report("peak memory, GB", run.peak_mb / 1000, at_most=6)

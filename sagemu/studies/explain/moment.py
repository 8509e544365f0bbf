"""The state of one terminal's links, handovers and paths at one time."""

import re
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from sagemu.core.arrays import decibels
from sagemu.core.duration import SECOND_NS, Duration
from sagemu.core.errors import InputError, listed, suggestion, warn
from sagemu.core.version import __version__
from sagemu.earth.time import DAY_NS, instant_ns, iso
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.emulation import Emulation
from sagemu.engine.events import CAUSES, EVENT, Cause
from sagemu.engine.handover.leg import HandoverLeg
from sagemu.engine.recorder import Outcome
from sagemu.engine.sky.forecast import Forecast
from sagemu.engine.state.link_state import At
from sagemu.results.routes import redeployed
from sagemu.results.run import Run
from sagemu.scenario.schema import EVENTS
from sagemu.studies.explain.budgets import finite, peer_budget, shown_columns
from sagemu.studies.explain.gateways import end_to_end

_PROCEDURE = ("attach", "handover_start", "handover_complete", "handover_failure", "radio_link_failure")
_RECENT = 3


def explained(
    run: Run, node: str | None, at: str, rivals: int = 3, progress: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """The slot that holds a time, for a terminal: each link's budgets, and the state of each handover and path."""
    if (version := run.summary["versions"]["sagemu"]) != __version__:
        warn(f"sagemu {version} made this run and {__version__} repeats it. The two may differ.")
    deployment = redeployed(run, run.scenario)
    node = _only_terminal(run) if node is None else node
    rows = _rows(deployment, node)
    t_ns = _time_ns(at, deployment.clock.start_ns, round(run.summary["simulated_s"] * SECOND_NS))
    t_ns -= t_ns % deployment.clock.slot_ns
    witness = _Witness(deployment, deployment.names.index(node), t_ns, progress)
    emulation = Emulation(deployment, [witness], until_ns=t_ns + 1, keep_terms=True, passes=False)
    emulation.run()
    outcome, slot = witness.outcome, int(witness.outcome.block.slot_from(t_ns))
    states: dict[str, dict[str, Any]] = {}
    for name, row in rows.items():
        cause = outcome.connections[name].signal(At(np.array([slot]), np.array([row]))).cause.item()
        states[name] = {"state": CAUSES[cause] if outcome.connections[name].down[slot, row] else "up"}
    watching, forecast = {link: monitor for monitor in emulation.legs for link in monitor.links}, Forecast()
    for monitor in (monitor for monitor in emulation.legs if monitor.name in rows):
        leg = _leg(monitor, rows[monitor.name], witness.recent[monitor.links[0]], t_ns, states)
        states[monitor.name].setdefault("policy", monitor.table.policy.model_dump(exclude_none=True))
        if monitor.table.agent and monitor.steering and node in monitor.steering.terminals:
            states[monitor.name]["agent"] = monitor.table.agent.model
        states[monitor.name].setdefault("legs", []).append(leg)
    for name, connection in ((name, connection) for name, connection in outcome.links.items() if name in rows):
        row, timers = rows[name], {}
        if name in watching:
            connected = any(
                name in leg["links"] and leg["phase"] == "connected" for leg in states[watching[name].name]["legs"]
            )
            timers = _timers(watching[name], name, row, connected)
        favoured = [column for column, timer in timers.items() if timer["rule_met_for_s"] is not None]
        states[name]["peers"] = [
            peer_budget(connection, slot, row, column, deployment.names, forecast) | timers.get(column, {})
            for column in shown_columns(connection, slot, row, rivals, favoured)
        ]
    scenario = deployment.scenario
    for name in scenario.paths.keys() & rows:
        states[name] |= end_to_end(deployment, outcome, name, slot, rows[name], rivals)
    tables: dict[str, Any] = {"links": scenario.links, "handover": scenario.handover, "paths": scenario.paths}
    return {"node": node, "t_s": t_ns / SECOND_NS, "time": iso(deployment.clock.start_ns + t_ns, "milliseconds")} | {
        key: {name: states[name] for name in table if name in states} for key, table in tables.items()
    }


class _Witness:
    """Keeps the last outcome, and a terminal's last few procedure events on each leg."""

    outcome: Outcome

    def __init__(self, deployment: Deployment, node: int, t_ns: int, progress: Callable[[float], None] | None) -> None:
        self._deployment, self._node, self._t_ns, self._progress = deployment, node, t_ns, progress
        self.recent: dict[str, deque[dict[str, Any]]] = {}
        """By link. The links of a leg share one."""
        for table in deployment.scenario.handover.values():
            for leg in table.policy.legs(table.links):
                shared: deque[dict[str, Any]] = deque(maxlen=_RECENT)
                self.recent |= dict.fromkeys(leg, shared)

    def observe(self, outcome: Outcome) -> None:
        self.outcome, events, deployment = outcome, outcome.events, self._deployment
        events = events.take((events.node == self._node) & (events.t_ns <= self._t_ns))
        for at in np.flatnonzero(np.isin(events.event, [EVENT[name] for name in _PROCEDURE])):
            if (link := deployment.scenario.connections[events.link[at]]) in self.recent:
                event = {"t_s": int(events.t_ns[at]) / SECOND_NS, "event": EVENTS[events.event[at]], "link": link}
                left = events.previous_peer[at]
                event |= {
                    "peer": deployment.names[events.peer[at]],
                    "previous_peer": deployment.names[left] if left >= 0 else None,
                }
                if events.beam[at] >= 0:
                    event["beam"] = int(events.beam[at])
                self.recent[link].append(event | {"cause": CAUSES[why] if (why := events.cause[at]) else None})
        if self._progress:
            self._progress(min(outcome.block.end_ns / (self._t_ns + 1), 1))


def _leg(
    monitor: HandoverLeg, row: int, recent: deque[dict[str, Any]], t_ns: int, states: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    last: dict[str, Any] = recent[-1] if recent else {"event": None}
    table = monitor.table
    assert table.measure_every
    if last["event"] in ("attach", "handover_complete") or last.get("cause") == CAUSES[Cause.CONGESTION]:
        phase = "connected"
    elif last["event"] == "handover_start":
        phase = "interrupted" if states[last["link"]]["state"] == CAUSES[Cause.HANDOVER] else "preparing"
    else:
        waits = last["event"] and t_ns < round(last["t_s"] * SECOND_NS) + table.reattach.ns
        phase = "recovering" if waits else "searching"
    bad_for = int(monitor.procedures.timers.t310_for[row]) if phase == "connected" else 0
    return {
        "links": monitor.links,
        "phase": phase,
        "peer": last.get("previous_peer" if last.get("cause") == CAUSES[Cause.CONGESTION] else "peer"),
        "avoids": [
            link
            for link, until_ns in zip(monitor.links, monitor.procedures.timers.avoid_until_ns[row], strict=True)
            if t_ns < until_ns
        ],
        "measured_at_s": (t_ns - t_ns % table.measure_every.ns) / SECOND_NS,
        "t310_running_s": (bad_for - 1) * table.measure_every.ns / SECOND_NS if bad_for else None,
        "recent_events": list(recent),
    }


def _timers(monitor: HandoverLeg, link: str, row: int, running: bool) -> dict[int, dict[str, float | None]]:
    """By the link's column, the last measurement: the mean SINR, what the rule saw, and how long it had been met."""
    assert monitor.table.measure_every and monitor.candidates
    every_ns, place, meter = monitor.table.measure_every.ns, monitor.links.index(link), monitor.procedures.meter
    own, budget = monitor.candidates.columns_of(place), monitor.candidates.budgets[place]
    pairs = zip(meter.shown_db[row, own], monitor.procedures.timers.held_for[row, own].tolist(), strict=True)
    mean_mw, noise_mw = meter.interference_mw[place], budget.wiring.link.noise_mw
    return {
        column: {
            "mean_sinr_db": None
            if mean_mw is None
            else finite(budget.rx_power_dbm[-1, row, column] - decibels(noise_mw + mean_mw[row, column])),
            "measured_margin_db": finite(margin_db),
            "rule_met_for_s": (held_for - 1) * every_ns / SECOND_NS if running and held_for else None,
        }
        for column, (margin_db, held_for) in enumerate(pairs)
    }


def _only_terminal(run: Run) -> str:
    names: list[str] = list(dict.fromkeys(name for each in run.summary["links"].values() for name in each["nodes"]))
    if len(names) != 1:
        choice = f"Choose with --node from: {listed(names)}." if names else "Observe one, and run again."
        raise InputError(f"This run has {len(names):,} observed terminals. {choice}")
    return names[0]


def _rows(deployment: Deployment, node: str) -> dict[str, int]:
    """The terminal's row in each connection that has it."""
    connections = {
        connection: [deployment.names[each] for each in deployment.terminals(connection)]
        for connection in deployment.scenario.connections
    }
    if rows := {connection: names.index(node) for connection, names in connections.items() if node in names}:
        return rows
    known = dict.fromkeys(name for names in connections.values() for name in names)
    fault = (
        "is not an observed terminal"
        if node in deployment.names
        else "is a group"
        if node in deployment.groups
        else "is not in this run"
    )
    raise InputError(f"--node: '{node}' {fault}. {suggestion(node, known)}")


def _time_ns(text: str, start_ns: int, reached_ns: int) -> int:
    """From seconds, a duration, a time of day or a full time of UTC."""
    text = text.strip()
    try:
        if re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?\s*Z?", text):
            t_ns = (instant_ns(f"2000-01-01T{text if text[1] != ':' else '0' + text}") - start_ns) % DAY_NS
        elif re.match(r"\d{4}-", text):
            t_ns = instant_ns(text) - start_ns
        else:
            length = text.lstrip("+-")
            t_ns = Duration(f"{length}s" if re.fullmatch(r"[\d.]+", length) else length).ns
            t_ns *= -1 if text.startswith("-") else 1
    except InputError:
        forms = f"as seconds (90.5), a duration (2min) or UTC ({iso(start_ns)})"
        raise InputError(f"--at: '{text}' is not a time. Give it {forms}.") from None
    if not 0 <= t_ns < reached_ns:
        raise InputError(
            f"--at: {text} is outside the run. Give a time from 0 to just under {reached_ns / SECOND_NS:g} s, "
            f"that is from {iso(start_ns, 'auto')} to {iso(start_ns + reached_ns, 'auto')}."
        )
    return t_ns

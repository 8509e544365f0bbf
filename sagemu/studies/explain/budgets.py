"""The budget of one terminal's link in one slot, term by term, for the peer in use and its rivals."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from sagemu.core.arrays import decibels
from sagemu.earth.geodesy import local_axes
from sagemu.engine.budget.budgets import Budget
from sagemu.engine.events import CAUSES, Cause
from sagemu.engine.sky.forecast import Forecast
from sagemu.engine.state.link_state import At, LinkState

_LEAST_INTERFERENCE = 1e-5
"""As a share of the noise. Less is lost in the rounding of the sum from which it is found."""


def finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def shown_columns(link: LinkState, slot: int, row: int, rivals: int, favoured: list[int]) -> list[int]:
    """The cell on which the link is judged, then the strongest others, `favoured` first; or else the nearest."""
    budget, at = link.budget, At(np.array([slot]), np.array([row]))
    step, used = link.steps(at.slots).item(), budget.cells.columns(at.rows, link.cells(at)).item()
    power_dbm, listed = budget.rx_power_dbm[step, row], budget.cells.at[budget.cells.tile[row]] >= 0
    others = [column for column in np.argsort(-power_dbm, kind="stable").tolist() if power_dbm[column] > -np.inf]
    others.sort(key=lambda column: column not in favoured)
    columns = [*([used] if used >= 0 else []), *[column for column in others if column != used][:rivals]]
    return columns or np.argsort(budget.range_m[step, row][listed], kind="stable")[:1].tolist()


def peer_budget(
    link: LinkState, slot: int, row: int, column: int, names: list[str], forecast: Forecast
) -> dict[str, Any]:
    """What one cell gave the terminal in the slot, or would have given. Gains less losses make `rx_power_dbm`."""
    budget, block, radio, when = link.budget, link.block, link.budget.wiring.link, At(np.array([slot]), np.array([row]))
    at, cell = (link.steps(when.slots).item(), row, column), budget.cells.at.item(budget.cells.tile[row], column)
    cause, gain, others_mw, sinr = link.slots.heard(slot, row, cell)
    heard, serving = cause != Cause.OUT_OF_VIEW, bool(link.in_use(when).item() and link.cells(when).item() == cell)
    t_s = (block.start_ns + slot * block.clock.slot_ns) / 1e9
    settings_s = forecast.next_setting_s(block, budget, np.array([t_s]))[0]
    sets_at_s = np.broadcast_to(settings_s, budget.range_m.shape[1:])[row, column]
    carrier, mbps = int(budget.terms.whole(lambda levels: levels.carrier, -1)[at]), link.throughput_mbps
    return {
        "peer": names[budget.cells.node[cell]],
        "beam": int(budget.logged_beams[cell]) if radio.beams else None,
        "via": names[budget.scene.carriers.node[carrier]] if budget.scene.carriers and carrier >= 0 else None,
        "serving": serving,
        "range_km": finite(budget.range_m[at] / 1000),
        "elevation_deg": finite(math.degrees(math.asin(budget.sin_elevation[at]))),
        "remaining_s": finite(max(sets_at_s - t_s, 0)) if heard else None,
        **_sight(budget, at, cell, heard),
        "gains_db": {name: finite(values[at]) for name, values in budget.gains_db.items()},
        "losses_db": {name: finite(values[at]) for name, values in budget.losses_db.items()},
        "rx_power_dbm": finite(budget.rx_power_dbm[at]),
        "needed_dbm": finite(budget.needed_dbm[at]),
        "margin_db": finite(budget.margin_db(at)),
        "fading_db": finite(decibels(gain)) if heard else None,
        "noise_dbm": finite(decibels(radio.noise_mw)),
        "interference_dbm": finite(decibels(others_mw))
        if heard and others_mw > _LEAST_INTERFERENCE * radio.noise_mw
        else None,
        "sinr_db": finite(decibels(sinr)) if heard else None,
        "verdict": _verdict(budget, at[0], row, cell, cause),
        "throughput_mbps": finite(mbps[slot, row]) if serving and mbps is not None else None,
        **_load(link, slot, cell),
    }


def _sight(budget: Budget, at: tuple[int, int, int], cell: int, heard: bool) -> dict[str, Any]:
    """The line of sight, on a link that has one; and in a city, the building or ridge that cuts the direct path."""
    clear, scene, (step, row, _) = budget.line_of_sight, budget.scene, at
    found: dict[str, Any] = {"line_of_sight": bool(clear[at]) if heard and clear is not None else None}
    if not (city := scene.surroundings.city):
        return found
    ends = (scene.terminals, row), (scene.peers, budget.cells.peer[cell])
    own_m, peer_m = (poses.steps(slice(step, step + 1)).position_m[0, node] for poses, node in ends)
    if budget.wiring.peers.table.kind == "satellite":
        east, north, _ = local_axes(city.map.earth.up_and_height_m(own_m)[0]) @ (peer_m - own_m)
        found["skyline_deg"] = city.skyline_deg(own_m, np.degrees([math.atan2(east, north)])).item()
    obstacle = city.obstacle(own_m, peer_m) if heard else None
    return found | {"obstacle": obstacle and asdict(obstacle)}


def _load(link: LinkState, slot: int, cell: int) -> dict[str, float | None]:
    """Of a scheduled cell, as means over the slot's step."""
    if not link.budget.wiring.link.scheduled:
        return {"cell_load": None, "cell_terminals": None}
    step = slot // link.block.clock.slots_in_step
    return {
        "cell_load": link.cell_load(np.array([slot]), np.array([cell])).item(),
        "cell_terminals": link.verdicts.terminals.item(step, cell) / link.block.slots_by_step.item(step),
    }


def _verdict(budget: Budget, step: int, row: int, cell: int, cause: int) -> str:
    if not budget.terminal_alive[row]:
        return CAUSES[Cause.NODE_DOWN]
    if not budget.cell_alive[cell]:
        return CAUSES[Cause.PEER_DOWN]
    steps, rows, cells = (np.array([index]) for index in (step, row, cell))
    return CAUSES[budget.signal(steps, rows, cells, np.array([cause])).cause.item()] if cause else "up"

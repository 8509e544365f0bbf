"""The samples, `samples.parquet`: each link as it is in the first slot of a period, and its means over the period."""

from operator import attrgetter
from pathlib import Path

import numpy as np
import pyarrow as pa

from sagemu.core.arrays import LIGHT_MPS, Floats, Ints
from sagemu.earth.geodesy import dot, lat_lon_deg, length, local_axes
from sagemu.engine.budget.budgets import LINE_OF_SIGHT
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.recorder import Outcome
from sagemu.engine.state.link_state import At, LinkState
from sagemu.motion.poses import Poses
from sagemu.results.parquet import NAME, TIME, counted, flags, measured, plain
from sagemu.results.periods import Columns, PeriodTable
from sagemu.results.success import SampledSuccess

_PLACE = ("lat_deg", "lon_deg")
_LEVELS = (
    *("height_m", "east_m", "north_m", "range_km", "elevation_deg", "azimuth_deg", "path_loss_db", "rx_power_dbm"),
    *("sinr_db", "up_fraction", "delay_ms", "doppler_hz", "rate_mbps", "success_probability"),
    *("throughput_mbps", "cell_load"),
)
SCHEMA = pa.schema(
    [("time", TIME), ("t_s", pa.float64()), ("node", NAME), ("link", NAME), ("peer", NAME), ("serving", pa.bool_())]
    + [(name, pa.float64()) for name in _PLACE]
    + [(name, pa.float32()) for name in _LEVELS]
    + [("line_of_sight", pa.bool_()), ("beam", pa.int16())]
)


class Samples(PeriodTable[LinkState]):
    def __init__(self, deployment: Deployment, path: Path) -> None:
        super().__init__(deployment, path, SCHEMA)
        self._success = {name: SampledSuccess(deployment.scenario, name) for name in deployment.links}

    def _states(self, outcome: Outcome) -> dict[str, LinkState]:
        return outcome.links

    def _snapshot(self, state: LinkState, firsts: Ints, at: At) -> Columns:
        wiring, signal, terminals = state.budget.wiring, state.signal(at), state.budget.scene.terminals
        place = np.minimum(state.steps(at.slots), len(terminals.up) - 1), at.rows
        up, seen = terminals.up[place], np.flatnonzero(signal.peer >= 0)
        east_m, north_m = self._deployment.map.east_north_m(up).T
        values: Columns = {
            "serving": (signal.peer >= 0) & state.in_use(at),
            **dict(zip(_PLACE, lat_lon_deg(up), strict=True)),
            **{"height_m": terminals.height_m[place], "east_m": east_m, "north_m": north_m},
            **{name: getattr(signal, name) for name in ("peer", "beam", "range_km", "elevation_deg", "rx_power_dbm")},
            **{"sinr_db": signal.sinr_db, "delay_ms": signal.range_km * (1e6 / LIGHT_MPS)},
            "rate_mbps": (wiring.link.bandwidth_mhz or np.nan) * np.log2(1 + state.sinr[at.slots, at.rows]),
            "success_probability": self._success[wiring.name].at(state, firsts),
        }
        of_pairs = _of_pairs(state, firsts, at.take(seen), up[seen]) if len(seen) else {}
        for name in ("path_loss_db", "azimuth_deg", "doppler_hz", "cell_load", "line_of_sight"):
            values[name] = np.full(len(at.rows), np.nan, np.float32)
            values[name][seen] = of_pairs.get(name, np.nan)
        return values

    def _encoded(self, values: Columns) -> dict[str, pa.Array]:
        values["rate_mbps"] = values["rate_mbps"] * values["up_fraction"]
        return {
            "peer": self._nodes.column(values["peer"]),
            "serving": flags(values["serving"]),
            "line_of_sight": flags(values["line_of_sight"] > 0, np.isfinite(values["line_of_sight"])),
            "beam": counted(values["beam"]),
            **{name: plain(values[name]) for name in _PLACE},
            **{name: measured(values[name].astype(np.float32)) for name in _LEVELS},
        }


def _of_pairs(state: LinkState, firsts: Ints, at: At, up: Floats) -> Columns:
    """The columns that only a terminal with a peer in view has."""
    budget, block, link = state.budget, state.block, state.budget.wiring.link
    steps, cells, periods = state.steps(at.slots), state.cells(at), firsts.searchsorted(at.slots)
    terms = map(attrgetter, ("path_loss_db", "carrier", "line_of_sight"))
    path_loss_db, carrier, clear = budget.terms.of_pairs(steps, at.rows, budget.cells.columns(at.rows, cells), *terms)
    t_s, terminals = block.t_s[firsts // block.clock.slots_in_step], budget.scene.terminals
    near_m, near_mps = _states(terminals.take(slice(budget.wiring.observed)), at.rows, steps, periods, t_s)
    far_m, far_mps = _states(budget.scene.peers, budget.cells.peer[cells], steps, periods, t_s)
    turn_m, turn_mps = far_m, far_mps
    closing_mps: Floats = np.zeros(len(cells))
    if budget.scene.carriers is not None:
        by, turn_m, turn_mps = np.flatnonzero(carrier >= 0), far_m.copy(), far_mps.copy()
        turn_m[by], turn_mps[by] = _states(budget.scene.carriers, carrier[by].astype(int), steps[by], periods[by], t_s)
        closing_mps = _closing_mps(far_m - turn_m, far_mps - turn_mps)
    axes, sight_m = local_axes(up), turn_m - near_m
    closing_mps = closing_mps + _closing_mps(sight_m, turn_mps - near_mps)
    values = {
        "path_loss_db": path_loss_db,
        "azimuth_deg": np.degrees(np.arctan2(dot(sight_m, axes[:, 0]), dot(sight_m, axes[:, 1]))) % 360,
        "doppler_hz": closing_mps * (link.frequency_ghz * 1e9 / LIGHT_MPS),
    }
    if link.scheduled:
        values["cell_load"] = state.cell_load(at.slots, cells)
    return values | ({"line_of_sight": clear} if budget.terms.has(LINE_OF_SIGHT) else {})


def _states(poses: Poses, columns: Ints, steps: Ints, periods: Ints, t_s: Floats) -> tuple[Floats, Floats]:
    """Positions and velocities of some nodes, each at a step that is the start of a period."""
    return poses.position_m[np.minimum(steps, len(poses.up) - 1), columns], poses.velocity_mps(t_s)[periods, columns]


def _closing_mps(apart_m: Floats, parting_mps: Floats) -> Floats:
    return -dot(apart_m, parting_mps) / np.maximum(length(apart_m), 1e-9)

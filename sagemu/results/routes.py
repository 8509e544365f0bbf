"""Where a user's own motions took their nodes, so that maps of the run need not have the classes."""

import math
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
from pydantic import ConfigDict

from sagemu.core.advice import LOAD_THE_CLASS
from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError, SagemuWarning, listed, warn
from sagemu.core.models import StandIn
from sagemu.engine.deploy.deployment import Deployment
from sagemu.engine.deploy.groups import Placed
from sagemu.motion.trajectory import Members, Motion
from sagemu.results.folder import ROUTES, SAMPLES
from sagemu.results.parquet import NAME, Stream, Vocabulary, plain
from sagemu.results.run import Run, open_table
from sagemu.scenario.schema import Scenario

_UNRECORDED = "The run does not hold where your own motion took"
_PLACE = ("east_m", "north_m", "height_m")
_SCHEMA = pa.schema([("t_s", pa.float64()), ("node", NAME), *((name, pa.float64()) for name in _PLACE)])
_LEAST_STEPS, _MOST_ROWS, _ROWS_AT_ONCE = 1200, 2_000_000, 250_000


def write_routes(deployment: Deployment, folder: Path) -> None:
    """A place each second or oftener, as far as `_MOST_ROWS` allow. Nothing is written if all motions are sagemu's."""
    groups = [
        group
        for group in deployment.groups.values()
        if isinstance(group, Placed) and len(group) and not all(map(_is_shipped, group.table.motion or []))
    ]
    if not groups:
        return
    end_s = deployment.scenario.duration.s
    steps = max(min(max(_LEAST_STEPS, math.ceil(end_s)), _MOST_ROWS // sum(map(len, groups))), 1)
    t_s, names = np.linspace(0, end_s, steps + 1), Vocabulary(deployment.names)
    stream = Stream(folder / ROUTES, _SCHEMA)
    try:
        for group in groups:
            for part_s in np.array_split(t_s, min(len(t_s), 1 + len(t_s) * len(group) // _ROWS_AT_ONCE)):
                places_m = group.east_north_up_m(part_s).reshape(-1, 3)
                nodes = np.tile(group.first + np.arange(len(group)), len(part_s))
                columns = {"t_s": plain(np.repeat(part_s, len(group))), "node": names.column(nodes)}
                stream.write(columns | {name: plain(places_m[:, axis]) for axis, name in enumerate(_PLACE)})
    finally:
        stream.close()


def _is_shipped(motion: Motion) -> bool:
    return type(motion).__module__.partition(".")[0] == "sagemu"


class _Recorded(Motion):
    """Straight lines between recorded places. A member that has none stays where it would otherwise be."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    times_s: np.ndarray
    places_m: np.ndarray
    """[time, member, 3], or NaN."""

    def moved(self, t_s: Floats, places_m: Floats, members: Members) -> Floats:
        position = np.interp(t_s, self.times_s, np.arange(len(self.times_s)))
        before = position.astype(int)
        after, share = np.minimum(before + 1, len(self.times_s) - 1), (position - before)[:, None, None]
        recorded_m = (1 - share) * self.places_m[before] + share * self.places_m[after]
        return np.where(np.isnan(recorded_m), places_m, recorded_m)


def redeployed(run: Run, scenario: Scenario) -> Deployment:
    """The deployment of a run's scenario, built again without the warnings that its summary holds already."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SagemuWarning)
        warnings.filterwarnings("default", _UNRECORDED, SagemuWarning)
        return _with_recorded_motions(run, scenario)


def _with_recorded_motions(run: Run, scenario: Scenario) -> Deployment:
    """Recorded places stand in for each motion whose class is missing."""
    for name, table in scenario.nodes.items():
        if isinstance(table.placement, StandIn):
            raise InputError(f"'{name}' was placed by a model of your own. To place it again, {LOAD_THE_CLASS}.")
    known = {
        name: [motion for motion in table.motion if not isinstance(motion, StandIn)]
        for name, table in scenario.nodes.items()
        if table.motion and any(isinstance(motion, StandIn) for motion in table.motion)
    }
    deployment = Deployment(_with_motions(scenario, known))
    if not known:
        return deployment
    recorded = {name: [*motions, _recorded(run, deployment, name)] for name, motions in known.items()}
    return Deployment(_with_motions(scenario, recorded))


def _with_motions(scenario: Scenario, motions: dict[str, list[Motion]]) -> Scenario:
    moved = {name: scenario.nodes[name].model_copy(update={"motion": each or None}) for name, each in motions.items()}
    return scenario.model_copy(update={"nodes": scenario.nodes | moved})


def _recorded(run: Run, deployment: Deployment, name: str) -> _Recorded:
    """A run from before routes were written has the places of its observed terminals, in its samples."""
    import pyarrow.compute as pc

    group = deployment.groups[name]
    names = deployment.names[group.first : group.first + len(group)]
    wanted = pa.array(names, pa.string())
    with open_table(run, ROUTES if (run.folder / ROUTES).exists() else SAMPLES) as file:
        batches = file.iter_batches(columns=_SCHEMA.names)
        own = [batch.filter(pc.is_in(batch["node"].cast(pa.string()), wanted)) for batch in batches]
    rows = pa.Table.from_batches(own) if own else _SCHEMA.empty_table()
    times_s = np.union1d([0.0], rows["t_s"].to_numpy())
    at = (
        np.searchsorted(times_s, rows["t_s"].to_numpy()),
        pc.index_in(rows["node"].cast(pa.string()), wanted).to_numpy(),
    )
    places_m = np.full((len(times_s), len(names), 3), np.nan)
    places_m[at] = np.column_stack([rows[axis].to_numpy() for axis in _PLACE])
    if unknown := [names[member] for member in np.flatnonzero(np.isnan(places_m[0, :, 0]))]:
        warn(f"{_UNRECORDED} {listed(unknown)}, so maps leave that motion out. To have it, {LOAD_THE_CLASS}.")
    return _Recorded.model_construct(times_s=times_s, places_m=places_m)

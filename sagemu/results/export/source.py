"""What exports need to know of a run. None of it needs the radio models or policies, which may be a user's own."""

import tomllib
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sagemu.core.duration import SECOND_NS, Duration
from sagemu.core.errors import InputError, SagemuWarning
from sagemu.core.models import standing_in
from sagemu.earth.time import instant_ns
from sagemu.engine.deploy.deployment import Deployment
from sagemu.results.folder import SAMPLES, SCENARIO
from sagemu.results.routes import redeployed
from sagemu.results.run import Run, open_table
from sagemu.scenario.file import load_scenario

ROWS_IN_BATCH = 2**16


class Source:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.origin_ns = instant_ns(run.summary["start"])
        self.end_ns: int = round(run.summary["simulated_s"] * SECOND_NS)
        self.terminals: dict[str, list[str]] = {
            name: list(each["nodes"]) for name, each in run.summary["links"].items()
        }
        """The observed terminals of each link, handover and path."""

    @cached_property
    def tables(self) -> dict[str, Any]:
        """The scenario as it is written."""
        path = self.run.folder / SCENARIO
        try:
            return {"handover": {}, "paths": {}} | tomllib.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or damaged. Put it back, or make the run again.") from None

    @cached_property
    def sample_ns(self) -> int:
        return Duration(self.tables["sample_every"]).ns

    @cached_property
    def rate_column(self) -> str:
        """The samples' column of what a link carried. Those of format 1 have only Shannon's bound."""
        return "throughput_mbps" if "throughput_mbps" in self.schema(SAMPLES).names else "rate_mbps"

    def parts(self, connection: str) -> list[str]:
        """What a handover or a path is made of."""
        return list((self.tables["handover"] | self.tables["paths"]).get(connection, {}).get("links", []))

    def links_under(self, connection: str) -> list[str]:
        return [link for part in self.parts(connection) for link in self.links_under(part)] or [connection]

    @cached_property
    def services(self) -> list[str]:
        """The links, handovers and paths that are part of no other."""
        inner = {part for connection in self.terminals for part in self.parts(connection)}
        return [connection for connection in self.terminals if connection not in inner]

    def unlogged(self, *events: str) -> list[str]:
        return [event for event in events if event not in self.tables.get("log", events)]

    @cached_property
    def deployment(self) -> Deployment:
        """The run's nodes, placed and moving as they did, with bare links."""
        kept = ("from", "to", "frequency_ghz", "min_elevation_deg")
        links = {
            name: {key: link[key] for key in kept if key in link} | {"tx_power_dbm": 0, "sensitivity_dbm": 0}
            for name, link in self.tables["links"].items()
        }
        bare = {"links": links, "handover": {}, "paths": {}, "requirements": []}
        with standing_in(), warnings.catch_warnings(action="ignore", category=SagemuWarning):
            scenario = load_scenario(self.run.folder / SCENARIO, bare)
        return redeployed(self.run, scenario)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.deployment.names)}

    def schema(self, name: str) -> pa.Schema:
        with open_table(self.run, name) as table:
            return table.schema_arrow

    def batches(self, name: str, start_ns: int, end_ns: int, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """The rows of a table in a window. Row groups outside it are not read."""
        first, last = (self.origin_ns + t_ns for t_ns in (start_ns, end_ns))
        with open_table(self.run, name) as table:
            for group in range(table.num_row_groups):
                times = table.metadata.row_group(group).column(0).statistics
                if times and times.has_min_max and (times.max_raw < first or times.min_raw >= last):
                    continue
                for batch in table.iter_batches(ROWS_IN_BATCH, [group], columns, use_threads=False):
                    time = batch["time"].cast(pa.int64())
                    inside = pc.and_(pc.greater_equal(time, first), pc.less(time, last))
                    yield pa.Table.from_batches([batch.filter(inside)])

    def t_ns(self, rows: pa.Table) -> Any:
        """The times of some rows, from the start of the run."""
        return rows["time"].cast(pa.int64()).to_numpy() - self.origin_ns

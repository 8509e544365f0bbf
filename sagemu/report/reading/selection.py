"""Which terminals a page or a figure shows, and how much it may hold."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sagemu.core.arrays import Ints
from sagemu.core.duration import SECOND_NS
from sagemu.core.errors import InputError
from sagemu.core.models import StandIn
from sagemu.engine.deploy.deployment import Deployment
from sagemu.results.folder import EVENTS, SCENARIO
from sagemu.results.routes import redeployed
from sagemu.results.run import Run, open_table


@dataclass(frozen=True)
class Limits:
    """The most of each thing. Together they keep a page under 15 MB."""

    terminals: int = 4000
    outages: int = 40_000
    outage_bins: int = 1_200_000
    events: int = 240_000
    """Besides those of outages."""
    detailed_log: int = 2_000_000
    """The longest log from which the levels at each event are read too."""
    flickers: int = 4_000_000
    """The most outages that are read from the log, if the samples can stand in for them."""
    samples: int = 480_000
    positions: int = 240_000
    bystanders: int = 5000
    """Of each group: nodes that are drawn though they are in no event."""
    orbit_pieces: int = 24_000
    corners: int = 120_000
    """Of buildings, and again of streets."""

    def halved(self) -> "Limits":
        return Limits(*(max(getattr(self, field.name) // 2, 1) for field in fields(self)))


def deployment_of(run: Run) -> Deployment:
    """The run's deployment, built again."""
    deployment = redeployed(run, run.scenario)
    counts = {name: group["count"] for name, group in run.summary["nodes"].items()}
    if counts != {
        name: len(group) for name, group in deployment.groups.items()
    } or deployment.scenario.connections != list(run.summary["links"]):
        raise InputError(f"{run.folder / SCENARIO} or its inputs changed after the run. Run it again.")
    return deployment


class Selection:
    """Some observed terminals of a run. A row is one terminal on one lane; rows go lane by lane."""

    def __init__(self, run: Run, deployment: Deployment, limits: Limits, chosen: Ints | None = None) -> None:
        self.run, self.deployment, self.limits, self.lanes = run, deployment, limits, deployment.scenario.connections
        self.end_s: float = run.summary["simulated_s"]
        self.end_ns = round(self.end_s * SECOND_NS)
        self.numbers = {name: number for number, name in enumerate(deployment.names)}
        self.thinned: list[str] = []
        """A sentence on each thing that was left out."""
        self.observed = np.unique(np.concatenate([deployment.terminals(lane) for lane in self.lanes]))
        self.terminals = self._worst(limits.terminals) if chosen is None else np.unique(chosen)
        self.nodes = [nodes[np.isin(nodes, self.terminals)] for nodes in map(deployment.terminals, self.lanes)]
        """Of each lane."""
        self.firsts = np.cumsum([0, *map(len, self.nodes)])
        self.row = np.full((len(self.lanes), len(deployment.names)), -1, np.int32)
        """[lane, node], or −1."""
        for lane, nodes in enumerate(self.nodes):
            self.row[lane, nodes] = self.firsts[lane] + np.arange(len(nodes))

    def logs(self, *events: str) -> bool:
        """Whether the log holds all of these events."""
        return self.deployment.scenario.log is None or set(events) <= set(self.deployment.scenario.log)

    @cached_property
    def only_flickers(self) -> bool:
        """Whether there are very many outages, all of links and all shorter than a sample.

        The samples hold their share of time exactly, and are far quicker to read than the log.
        """
        lanes = self.run.summary["links"].values()
        longest_s = max((lane["longest_outage"]["duration_s"] for lane in lanes if lane["longest_outage"]), default=0)
        return (
            sum(lane["outages"] for lane in lanes) > self.limits.flickers
            and len(self.lanes) == len(self.deployment.links)
            and longest_s < self.deployment.sample_ns / SECOND_NS
        )

    @cached_property
    def legs(self) -> list[int]:
        """For each link, the first of the links among which a terminal keeps one peer."""
        leg = {
            link: self.lanes.index(links[0])
            for table in self.deployment.scenario.handover.values()
            for links in (
                self._logged_legs(table.links) if isinstance(table.policy, StandIn) else table.policy.legs(table.links)
            )
            for link in links
        }
        return [leg.get(name, wiring.connection) for name, wiring in self.deployment.links.items()]

    def _logged_legs(self, links: list[str]) -> list[list[str]]:
        """Without the policy's class: the links between which some terminal was handed share a leg."""
        leg = {link: link for link in links}
        with open_table(self.run, EVENTS) as log:
            for batch in log.iter_batches(columns=["link", "previous_link"]):
                for target, source in set(zip(*batch.drop_null().to_pydict().values(), strict=True)):
                    if target in leg and source in leg:
                        kept, merged = leg[target], leg[source]
                        leg = {link: kept if each == merged else each for link, each in leg.items()}
        return [[link for link in links if leg[link] == each] for each in dict.fromkeys(leg.values())]

    @property
    def main_lane(self) -> int:
        """The service as users meet it: the last path or handover, or else the first link, that has terminals."""
        links = len(self.deployment.links)
        order = [*range(len(self.lanes) - 1, links - 1, -1), *range(links)]
        return next((lane for lane in order if len(self.nodes[lane])), 0)

    def _worst(self, most: int) -> Ints:
        if len(self.observed) <= most:
            return self.observed
        availability = np.zeros(len(self.deployment.names))
        lanes = np.zeros(len(self.deployment.names))
        for metrics in self.run.summary["links"].values():
            nodes = [self.numbers[name] for name in metrics["nodes"]]
            availability[nodes] += [node["availability"] for node in metrics["nodes"].values()]
            lanes[nodes] += 1
        self.thinned.append(
            f"Of {len(self.observed):,} terminals, the {most:,} with the lowest availability are replayed. "
            "The metrics count all."
        )
        order = np.argsort(availability[self.observed] / lanes[self.observed], kind="stable")
        return np.sort(self.observed[order[:most]])

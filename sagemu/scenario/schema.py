"""A whole scenario, and the checks that span its tables."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from sagemu.city.settings import CityFiles
from sagemu.core.duration import Duration
from sagemu.core.errors import suggestion
from sagemu.core.models import ONE_OR_MANY, AnyOf, BadKey, Period, Table
from sagemu.core.version import FORMAT
from sagemu.earth.places import find_site
from sagemu.earth.time import as_datetime, instant_ns
from sagemu.radio.propagation.rain import Rain
from sagemu.scenario.feeders import check_preference, check_series
from sagemu.scenario.links import Link
from sagemu.scenario.load_checks import check_load
from sagemu.scenario.migration import migrated
from sagemu.scenario.nodes import KINDS, Nodes
from sagemu.scenario.service import Handover, Outage, Path, Ratio, Requirement, Series

EVENTS = (
    *("link_up", "link_down", "attach", "handover_start", "handover_complete", "handover_failure"),
    *("radio_link_failure", "pass_rise", "pass_set", "node_down", "node_up"),
)


def _site_text(given: Any) -> Any:
    site = find_site(given)
    return given if isinstance(given, str) else site.name


class Ends(NamedTuple):
    """The groups at a link's two ends."""

    terminals: list[str]
    peers: str
    downlink: bool


class Scenario(Table):
    """Everything that decides a run's result."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = FORMAT
    """The version of the file format."""
    description: str | None = None
    """One line on what the scenario shows."""
    site: Annotated[str, BeforeValidator(_site_text)]
    """The origin of east and north: "LAT,LON[,HEIGHT_M]" or a city. Without terrain, the ground is at its height."""
    earth: Literal["wgs84", "sphere"] = "wgs84"
    """The Earth's shape; the sphere has a radius of 6371 km."""
    earth_rotation: bool = True
    """False stops the Earth under Walker shells and random orbits."""
    start: Annotated[datetime, BeforeValidator(lambda given: as_datetime(instant_ns(given)))] | None = None
    """UTC unless a zone is given. Default: the elements' median epoch, or else a track's start, or else 2025-01-01."""
    duration: Period
    """How long the run lasts."""
    slot: Period = Duration("10ms")
    """The time for which fading and carriers are drawn."""
    step: Period | None = None
    """The time for which positions and path loss are held. Default: about 10 ms; 100 ms for over 50 terminals."""
    sample_every: Period | None = None
    """The period of the samples. Default: 1 s, or the next whole number of steps."""
    last_slot: Literal["exact", "whole"] = "exact"
    """Whether a slot that the run's end cuts short counts in the last sample period at its true length, or whole."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The seed of all random draws."""
    exact: bool = False
    """True gives every terminal a budget to every cell, however large the network. By default far ones are a mean."""
    log: Annotated[list[str], ONE_OR_MANY] | None = None
    """The events to write. Default: all. The metrics do not depend on it."""
    city: CityFiles | None = None
    """A map of buildings and terrain."""
    nodes: Annotated[dict[str, Nodes], Field(min_length=1)]
    """Groups of nodes, by name."""
    links: Annotated[dict[str, Link], Field(min_length=1, max_length=100)]
    """Links, by name."""
    paths: dict[str, Annotated[Path, AnyOf]] = Field(default={}, max_length=100)
    """Paths, by name."""
    handover: dict[str, Handover] = Field(default={})
    """Handovers, by name."""
    outages: Annotated[list[Outage], ONE_OR_MANY] = Field(default=[])
    """Scheduled failures."""
    rain: Annotated[list[Rain], ONE_OR_MANY] = Field(default=[], max_length=1000)
    """Spells of rain."""
    requirements: Annotated[list[Requirement], ONE_OR_MANY] = Field(default=[])
    """Levels of service to check."""

    @property
    def connections(self) -> list[str]:
        """Everything that goes up and down: links, then handovers, then paths."""
        return [*self.links, *self.handover, *self.paths]

    lanes = connections

    def ends(self, name: str) -> Ends:
        link = self.links[name]
        sending, receiving = (KINDS.index(self.nodes[end[0]].kind) for end in (link.transmitters, link.receivers))
        if receiving < sending:
            return Ends(link.receivers, link.transmitters[0], True)
        return Ends(link.transmitters, link.receivers[0], False)

    def first_links(self, connection: str) -> list[str]:
        """The links on which a connection's own terminals sit."""
        if connection in self.links:
            return [connection]
        table = self.handover.get(connection) or self.paths[connection]
        parts = table.links[:1] if isinstance(table, Series) else table.links
        return list(dict.fromkeys(link for part in parts for link in self.first_links(part)))

    @property
    def services(self) -> list[str]:
        """The connections that are part of no other."""
        tables: list[Handover | Path] = [*self.handover.values(), *self.paths.values()]
        return [name for name in self.connections if not any(name in table.links for table in tables)]

    def all_links(self, connection: str) -> list[str]:
        """Every link in a connection, as often as it is used."""
        if connection in self.links:
            return [connection]
        table = self.handover.get(connection) or self.paths[connection]
        return [link for part in table.links for link in self.all_links(part)]

    def has_extra_delay(self, connection: str) -> bool:
        """Whether a connection's delay is more than the signal's flight."""
        return any(self.links[link].extra_delay_ms for link in self.all_links(connection))

    def handover_of(self, link: str) -> str | None:
        return next((name for name, table in self.handover.items() if link in table.links), None)

    def serves_unobserved(self, link: str) -> bool:
        """Whether unobserved terminals have serving cells on a link, since they change what the observed ones get."""
        links = self.handover[name].links if (name := self.handover_of(link)) else [link]
        return any(self.links[each].follows_serving_cells(self.ends(each).downlink) for each in links)

    def changes_in_time(self, link: str) -> bool:
        """Whether a link's budget varies even while no node moves."""
        return self.links[link].changes_in_time() or any(rain.changes_in_time() for rain in self.rain)

    def terminal_groups(self, connection: str) -> list[str]:
        return self.ends(self.first_links(connection)[0]).terminals

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        for name in self.links:
            self._check_link(name)
        self._check_handovers()
        for index, name in enumerate(self.paths):
            self._check_path(name, [*self.links, *self.handover, *list(self.paths)[:index]])
        for name in self.handover:
            check_preference(self, name)
        for index, requirement in enumerate(self.requirements):
            _known(f"requirements.{index}.link", [requirement.link], self.connections, "link, path or handover")
        _known("log", self.log or [], EVENTS, "event")
        self._check_times()
        check_load(self)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _migrated(cls, given: Any, handler: Any) -> Any:
        return migrated(handler(given))

    def _check_names(self) -> None:
        for table in ("nodes", "links", "handover", "paths"):
            for name in getattr(self, table):
                if not re.fullmatch(r"[^.\x00-\x1f]{1,100}", name):
                    raise BadKey(f"{table}.{name}", "a name takes 1 to 100 characters, and no full stop. Rename it.")
                if table != "nodes" and self.connections.count(name) > 1:
                    raise BadKey(f"{table}.{name}", "links, paths and handovers need different names. Rename one.")
        for name, group in self.nodes.items():
            if group.placement and (parent := group.placement.parent_group):
                placed = [other for other, nodes in self.nodes.items() if not nodes.in_orbit and other != name]
                _known(f"nodes.{name}.placement.around", [parent], placed, "placed group")
                if ((grand := self.nodes[parent].placement) and grand.parent_group) or self.nodes[parent].sectors:
                    raise BadKey(f"nodes.{name}.placement.around", f"'{parent}' has clusters or sectors. Name another.")
            if group.height_above == "roof" and not (self.city and self.city.buildings):
                raise BadKey(f"nodes.{name}.height_above", "needs the buildings of a [city]. Add one, or remove this.")
            if group.elements and not self.earth_rotation:
                raise BadKey("earth_rotation", f"must be true with the real elements of '{name}'. Remove this key.")

    def _check_link(self, name: str) -> None:
        link, key = self.links[name], f"links.{name}"
        _known(f"{key}.from", link.transmitters, self.nodes, "group")
        _known(f"{key}.to", link.receivers, self.nodes, "group")
        _known(f"{key}.via.nodes", [link.via.nodes] if link.via else [], self.nodes, "group")
        terminals, peers, downlink = self.ends(name)
        link.check_presets(key, downlink)
        if link.via and link.via.nodes in (*terminals, peers):
            raise BadKey(f"{key}.via.nodes", f"'{link.via.nodes}' is an end of this link. Name a third group.")
        if link.via and self.nodes[link.via.nodes].in_orbit and self.nodes[peers].in_orbit:
            raise BadKey(f"{key}.via.nodes", "no hop runs between satellites. Name another group.")
        if len(link.transmitters if downlink else link.receivers) > 1:
            raise BadKey(f"{key}.{'from' if downlink else 'to'}", "peers are one group. Give each group its own link.")
        if peers in terminals or any(self.nodes[group].in_orbit for group in terminals):
            raise BadKey(f"{key}.to", "a link joins two groups, and none runs between satellites. Name another group.")
        if not link.horizon and self.nodes[peers].kind == "satellite":
            raise BadKey(f"{key}.horizon", "the Earth always hides satellites. Remove this key.")
        high = [peers, link.via.nodes] if link.via else [peers]
        if link.gso_exclusion_deg and not any(self.nodes[group].kind == "satellite" for group in high):
            raise BadKey(f"{key}.gso_exclusion_deg", "is for links to satellites. Remove this key.")
        for group in terminals if link.association == "own" else []:
            if not (placement := self.nodes[group].placement) or placement.parent_group != peers:
                raise BadKey(
                    f"{key}.association", f"\"own\" needs '{group}' to be placed in clusters around '{peers}'."
                )

    def _check_handovers(self) -> None:
        governed: dict[str, str] = {}
        for name, handover in self.handover.items():
            key = f"handover.{name}.links"
            _known(key, handover.links, self.links, "link")
            self._same_terminals(key, handover.links)
            for link in handover.links:
                if governed.setdefault(link, name) != name:
                    raise BadKey(key, f"'{governed[link]}' governs '{link}' already. Use `sagemu compare` for that.")
                radio = self.links[link]
                if not (radio.noise_mw or radio.least_power_mw or (radio.access and radio.access.steady)):
                    raise BadKey(f"links.{link}.noise_dbm", f"missing: '{name}' needs a margin to compare. Add it.")
                if radio.association != "strongest":
                    raise BadKey(
                        f"links.{link}.association", f"the handover '{name}' chooses the peer. Remove this key."
                    )

    def _check_path(self, name: str, earlier: list[str]) -> None:
        path, key = self.paths[name], f"paths.{name}.links"
        _known(key, path.links, earlier, "link, handover or earlier path")
        if isinstance(path, Ratio) and set(self.first_links(path.links[0])) & set(self.first_links(path.links[1])):
            raise BadKey(key, "both parts start on the same link. Give each its own.")
        if not isinstance(path, Series):
            return self._same_terminals(key, path.links)
        return check_series(self, name)

    def _same_terminals(self, key: str, connections: list[str]) -> None:
        for connection in connections:
            if self.terminal_groups(connection) != self.terminal_groups(connections[0]):
                raise BadKey(
                    key,
                    f"'{connection}' and '{connections[0]}' have different terminals. List the same groups in both.",
                )

    def _check_times(self) -> None:
        if self.step and self.step.ns % self.slot.ns:
            raise BadKey("step", f"must be a whole number of slots ({self.slot}). Change either.")
        if self.sample_every and self.sample_every.ns % self.slot.ns:
            raise BadKey("sample_every", f"must be a whole number of slots ({self.slot}). Change either.")
        unit, length = ("steps", self.step) if self.step else ("slots", self.slot)
        for name, handover in self.handover.items():
            if handover.measure_every and handover.measure_every.ns % length.ns:
                raise BadKey(
                    f"handover.{name}.measure_every", f"must be a whole number of {unit} ({length}). Change either."
                )


def _known(key: str, names: list[str], known: Iterable[str], what: str) -> None:
    known = list(known)
    for name in names:
        if name not in known:
            raise BadKey(key, f"there is no {what} '{name}'. {suggestion(name, known)}")
        if names.count(name) > 1:
            raise BadKey(key, f"'{name}' is listed twice. Keep one.")

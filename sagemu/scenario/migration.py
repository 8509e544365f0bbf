"""Opening a scenario of format 1: filling in the ordinary keys that keep its results.

This is the only place that knows what format 1 did. Each step gives the keys that one kind of table needs, and says
how format 2 would answer differently. A key that the file sets itself is left alone.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import BaseModel

from sagemu.core.duration import Duration
from sagemu.core.errors import warn
from sagemu.core.models import BadKey
from sagemu.core.version import FORMAT
from sagemu.earth.places import find_site
from sagemu.files.site_equipment import ROLES, may_hold
from sagemu.motion.sites import SiteFile
from sagemu.radio.antennas.antenna import Pointed
from sagemu.radio.propagation.tr38811 import Tr38811

if TYPE_CHECKING:
    from sagemu.scenario.schema import Scenario


class Kept(NamedTuple):
    """Values that format 1 implied."""

    place: tuple[str, ...]
    """The keys that lead from the scenario to a table."""
    keys: dict[str, Any]
    difference: str | None = None
    """What format 2 would do instead, if that could change a result of this scenario."""


def _mask_at_terminal(scenario: "Scenario") -> Iterator[Kept]:
    for name, link in scenario.links.items():
        if link.min_elevation_deg is not None:
            ends = scenario.ends(name)
            peers, terminals = scenario.nodes[ends.peers], [scenario.nodes[group] for group in ends.terminals]
            may_look_down = peers.kind != "satellite" and any(
                each.usual_height_m > peers.usual_height_m or (each.kind == "aircraft" and each.motion)
                for each in terminals
            )
            difference = "min_elevation_deg applies at the lower end of a link, not at the terminal"
            yield Kept(("links", name), {"mask_at": "terminal"}, difference if may_look_down else None)


def _scintillation_everywhere(scenario: "Scenario") -> Iterator[Kept]:
    for name, link in scenario.links.items():
        ends = scenario.ends(name)
        at_site = not any(scenario.nodes[group].motion or scenario.nodes[group].placement for group in ends.terminals)
        groups = [ends.peers, link.via.nodes] if link.via else [ends.peers]
        in_space = any(scenario.nodes[group].kind == "satellite" for group in groups)
        models = {("path_loss",): link.path_loss, ("via", "direct"): getattr(link.via, "direct", None)}
        for place, model in models.items():
            if isinstance(model, Tr38811):
                in_belt = at_site and abs(find_site(scenario.site).lat_deg) <= model.scintillation_within_deg
                differs = in_space and model.has_ionospheric_margin(link.frequency_ghz) and not in_belt
                difference = "ionospheric scintillation applies only within 20° of the equator" if differs else None
                yield Kept(("links", name, *place), {"scintillation_within_deg": 90.0}, difference)


def _decisions_on_snr(scenario: "Scenario") -> Iterator[Kept]:
    at_once = Duration("0s")
    monitoring = {"q_from": "threshold", "q_out_window": at_once, "q_in_window": at_once, "avoid_after_failures": 0}
    monitoring |= {"target_reaches": "q_in"}
    for name, table in scenario.handover.items():
        disturbed = any((access := scenario.links[link].access) and not access.steady for link in table.links)
        difference = "handover decides on SINR, with interference" if disturbed else None
        yield Kept(("handover", name), {"sees_load": False}, difference)
        yield Kept(("handover", name), monitoring, "link monitoring averages its measurements")
        yield Kept(("handover", name), {"breaks": "whole_slots"}, "breaks count at their true length")
        yield Kept(("handover", name), {"unattached_cause": "radio_link_failure"})


def _peak_gain_everywhere(scenario: "Scenario") -> Iterator[Kept]:
    for name, link in scenario.links.items():
        tracking = link.tracking_antennas(scenario.ends(name).downlink)
        for end in ("tx_antenna", "rx_antenna"):
            if isinstance(antenna := getattr(link, end), Pointed):
                difference = "an antenna that tracks has its off-axis gain towards interferers"
                yield Kept(("links", name, end), {"off_axis": False}, difference if antenna in tracking else None)


def _cells_alike(scenario: "Scenario") -> Iterator[Kept]:
    for name, nodes in scenario.nodes.items():
        if isinstance(nodes.placement, SiteFile):
            differs = may_hold(nodes.placement.path, "power|tilt|pattern|antenna.?file|msi")
            difference = "a site list's columns of power, tilt and pattern are used" if differs else None
            yield Kept(("nodes", name, "placement"), {"columns": dict.fromkeys(ROLES, "")}, difference)


def _every_pair(scenario: "Scenario") -> Iterator[Kept]:
    yield Kept((), {"exact": True})


def _last_slot_whole(scenario: "Scenario") -> Iterator[Kept]:
    is_cut = scenario.duration.ns % scenario.slot.ns
    yield Kept((), {"last_slot": "whole"}, "the last slot counts at its true length" if is_cut else None)


_STEPS: list[Callable[["Scenario"], Iterator[Kept]]] = [
    _every_pair,
    _last_slot_whole,
    _mask_at_terminal,
    _cells_alike,
    _scintillation_everywhere,
    _decisions_on_snr,
    _peak_gain_everywhere,
]


def _refused_since_format_1(scenario: "Scenario") -> dict[str, str]:
    """By key, the faults with which format 1 ran all the same."""
    faults = {f"links.{name}.bandwidth_mhz": link.bandwidth_fault for name, link in scenario.links.items()}
    return {key: fault for key, fault in faults.items() if fault}


def format_to_write(scenario: "Scenario") -> int:
    """With its implied keys written out, a scenario is of today's format, unless that would refuse it."""
    return 1 if _refused_since_format_1(scenario) else FORMAT


def migrated(scenario: "Scenario") -> "Scenario":
    for key, fault in _refused_since_format_1(scenario).items():
        if scenario.format != 1:
            raise BadKey(key, fault)
        warn(f"{key}: {fault}")
    return _from_format_1(scenario) if scenario.format == 1 else scenario


def _from_format_1(scenario: "Scenario") -> "Scenario":
    differences: dict[str, None] = {}
    for place, keys, difference in [kept for step in _STEPS for kept in step(scenario)]:
        if (filled := _filled(scenario, place, keys)) is not scenario and difference:
            differences[difference] = None
        scenario = filled
    if differences:
        warn(
            f"This scenario has format = 1, and keeps that format's results. With format = 2, {'; '.join(differences)}."
        )
    return scenario


def _filled(table: Any, place: tuple[str, ...], keys: dict[str, Any]) -> Any:
    """A copy with the keys set at a place, or the table itself if it sets them all already."""
    if not place:
        missing = {key: value for key, value in keys.items() if key not in table.model_fields_set}
        return table.model_copy(update=missing) if missing else table
    inner = getattr(table, place[0]) if isinstance(table, BaseModel) else table[place[0]]
    if (filled := _filled(inner, place[1:], keys)) is inner:
        return table
    return table.model_copy(update={place[0]: filled}) if isinstance(table, BaseModel) else table | {place[0]: filled}

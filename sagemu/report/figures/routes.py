"""The map of routes, with the holes in their service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sagemu.core.arrays import Floats, Ints
from sagemu.core.duration import SECOND_NS, spoken
from sagemu.core.errors import InputError
from sagemu.engine.deploy.groups import Placed
from sagemu.engine.events import CAUSES
from sagemu.report.figures.backdrop import Backdrop, Edges
from sagemu.report.figures.choice import chosen_selection
from sagemu.report.figures.style import GREY, INK, cause_colour, drawing, link_colours, literal
from sagemu.report.reading.history import History, history_of
from sagemu.report.reading.selection import Selection
from sagemu.results.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TERMINALS_BY_DEFAULT, _MOST_NAMED = 12, 12
_STEPS, _PLACES_AT_ONCE, _LEAST_SIDE_M = 2000, 500_000, 600
_NAME_LOOK: dict[str, Any] = {"fontsize": 7, "zorder": 6, "bbox": {"color": "white", "alpha": 0.7, "pad": 0.5}}
_DOT_SIZES = {0.01: 5, 1: 28, 100: 110}
"""By an outage's length in seconds, the area of its dot in square points."""


@dataclass(frozen=True)
class _Route:
    node: int
    t_s: Floats
    east_north_m: Floats

    def at(self, t_s: Any) -> Floats:
        return np.stack([np.interp(t_s, self.t_s, axis_m) for axis_m in self.east_north_m.T], axis=-1)

    def between(self, start_s: float, end_s: float) -> Floats:
        inside = slice(*self.t_s.searchsorted([start_s, end_s]))
        return np.concatenate([self.at([start_s]), self.east_north_m[inside], self.at([end_s])])


def routes(run: Run, nodes: str | Sequence[str] | None = None, link: str | None = None) -> "Figure":
    """Routes in the colour of the link that served, with each outage marked where it was, in the colour of its cause.

    By default: the last path or handover, or else the first link, and its 12 terminals of lowest availability.
    """
    selection, lane = chosen_selection(run, nodes, link, _TERMINALS_BY_DEFAULT)
    if not selection.logs("link_up", "link_down"):
        raise InputError("The run did not log link_up and link_down, so it has no outages. Run it without `log`.")
    history, name, deployment = history_of(selection), selection.lanes[lane], selection.deployment
    links, shown = deployment.scenario.first_links(name), _routes(selection, selection.nodes[lane])
    rows = history.digest.outages[:, 0] - selection.firsts[lane]
    outages = np.column_stack([rows, history.digest.outages[:, 1:]])[(rows >= 0) & (rows < len(shown))]
    west, south, east, north = edges_m = _edges_m(shown, _serving_masts_m(history, shown, links))
    backdrop, metrics = Backdrop(deployment, links, edges_m), run.summary["links"][name]
    height_in = 4.7 * min((north - south) / (east - west), 1.4) + 1.3
    with drawing(7.6, height_in) as figure:
        figure.set_layout_engine("none")  # it would cut the labels off axes of a fixed shape
        axes = figure.add_axes((0.11, 0.9 / height_in, 0.62, 1 - 1.3 / height_in))
        backdrop.frame(axes)
        backdrop.draw_ground(axes)
        backdrop.draw_masts(axes)
        _draw_service(axes, history, shown, [selection.lanes.index(each) for each in links])
        if len(outages):
            _draw_outages(axes, shown, outages)
        for route in shown if len(shown) <= _MOST_NAMED else []:
            label = literal(deployment.names[route.node])
            axes.annotate(label, route.at(0).tolist(), (5, 4), textcoords="offset points", **_NAME_LOOK)
        among = f" ({len(shown)} of {metrics['terminals']:,} terminals)" * (len(shown) < metrics["terminals"])
        axes.set_title(f"Outages of {literal(name)} over {spoken(selection.end_s)}{among}")
        figure.legend(loc="center left", bbox_to_anchor=(0.735, 0.55), fontsize=8)
        notes = ["A dot is where an outage began, and is larger for a longer one."] * bool(len(outages))
        notes += ["The briefest outages are too many to mark or count."] * (history.bins is not None)
        note = " ".join([*(notes or ["There was no outage."]), backdrop.credit])
        figure.supxlabel(note, x=0.01, ha="left", fontsize=7, color=GREY, wrap=True)
    return figure


def _routes(selection: Selection, nodes: Ints) -> list[_Route]:
    found: dict[int, _Route] = {}
    for group in selection.deployment.groups.values():
        own = nodes[(nodes >= group.first) & (nodes < group.first + len(group))]
        if isinstance(group, Placed) and len(own):
            t_s = np.linspace(0, selection.end_s, _STEPS + 1 if group.moves else 1)
            parts = np.array_split(t_s, min(len(t_s), 1 + len(t_s) * len(group) // _PLACES_AT_ONCE))
            places_m = np.concatenate([group.east_north_up_m(part)[:, own - group.first, :2] for part in parts])
            found |= {node: _Route(node, t_s, places_m[:, index]) for index, node in enumerate(own.tolist())}
    return [found[node] for node in nodes.tolist()]


def _serving_masts_m(history: History, shown: list[_Route], links: Sequence[str]) -> Floats:
    served = history.stays.peer[np.isin(history.stays.node, [route.node for route in shown])]
    places_m: list[Floats] = [np.empty((0, 2))]
    for peers in (history.selection.deployment.links[link].peers for link in links):
        if isinstance(peers, Placed) and not peers.moves and peers.table.kind != "satellite":
            places_m.append(peers.layout.east_north_m[np.isin(peers.first + np.arange(len(peers)), served)])
    return np.concatenate(places_m)


def _edges_m(shown: list[_Route], masts_m: Floats) -> Edges:
    """Around the routes, and those of the masts that are near enough not to dwarf them."""
    places_m = np.concatenate([route.east_north_m for route in shown])
    low_m, high_m = places_m.min(axis=0), places_m.max(axis=0)
    reach_m = max((high_m - low_m).max(), _LEAST_SIDE_M) / 2
    near = ((masts_m > low_m - reach_m) & (masts_m < high_m + reach_m)).all(axis=1)
    places_m = np.concatenate([places_m, masts_m[near]])
    low_m, high_m = places_m.min(axis=0), places_m.max(axis=0)
    longest_m = (high_m - low_m).max()
    half_m = np.maximum(high_m - low_m + 0.25 * longest_m, max(_LEAST_SIDE_M, 0.75 * longest_m)) / 2
    (west, south), (east, north) = (low_m + high_m) / 2 - half_m, (low_m + high_m) / 2 + half_m
    return west, south, east, north


def _draw_service(axes: "Axes", history: History, shown: list[_Route], links: list[int]) -> None:
    from matplotlib.collections import LineCollection

    selection, stays = history.selection, history.stays
    leg_of, colours = np.array(selection.legs), link_colours(len(selection.deployment.links))
    stretches: dict[int, list[Floats]] = {link: [] for link in links}
    for route in shown:
        axes.plot(*route.east_north_m.T, color=GREY, linewidth=0.6, marker="s", markersize=3, markevery=[0], zorder=1)
        for leg in np.unique(leg_of[links]):
            own = np.flatnonzero((stays.node == route.node) & (leg_of[stays.link] == leg))
            served_by, start_s = np.where(stays.peer[own] >= 0, stays.link[own], -1), stays.start_ns[own] / SECOND_NS
            changes = np.flatnonzero(np.diff(served_by, prepend=-2))
            times_s = np.append(start_s[changes], selection.end_s)
            for index, link in enumerate(served_by[changes].tolist()):
                if link in stretches:
                    stretches[link].append(route.between(*times_s[index : index + 2]))
    for link, lines in stretches.items():
        label = f"on {literal(selection.lanes[link])}"
        axes.add_collection(LineCollection(lines, colors=colours[link], linewidths=1.8, label=label, zorder=2), False)


def _draw_outages(axes: "Axes", shown: list[_Route], outages: Ints) -> None:
    """`outages` is [outage, (route, start, end, cause)]. The cause with the most time down comes first, and on top."""
    from matplotlib.collections import LineCollection

    route, cause, (start_s, end_s) = outages[:, 0], outages[:, 3], outages[:, 1:3].T / SECOND_NS
    length_s, begins_m = end_s - start_s, np.empty((len(outages), 2))
    for index, each in enumerate(shown):
        begins_m[route == index] = each.at(start_s[route == index])
    sizes = np.interp(np.log(np.maximum(length_s, 1e-9)), np.log(list(_DOT_SIZES)), list(_DOT_SIZES.values()))
    down_s = np.bincount(cause, length_s)
    for rank, code in enumerate(sorted(np.unique(cause).tolist(), key=lambda code: -down_s[code])):
        own, colour, zorder = np.flatnonzero(cause == code), cause_colour(CAUSES[code]), 4 - rank / 20
        lasting = own[length_s[own] > end_s.max() / _STEPS]
        lines = [shown[route[each]].between(start_s[each], end_s[each]) for each in lasting]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=3.2, zorder=zorder), False)
        axes.scatter(begins_m[own, 0], begins_m[own, 1], sizes[own], colour, linewidths=0, zorder=zorder)
        label = f"{CAUSES[code].replace('_', ' ')}\n{len(own):,}, for {spoken(down_s[code])} in all"
        axes.plot([], [], "o", color=colour, label=label)
    worst = int(length_s.argmax())
    label = f"the longest\n{spoken(length_s[worst])}, at {start_s[worst]:.6g} s"
    axes.plot(*begins_m[worst], "o", markersize=14, fillstyle="none", color=INK, label=label, zorder=6)

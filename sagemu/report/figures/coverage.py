"""Coverage maps: a panel for each quantity and height."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sagemu.core.arrays import Floats
from sagemu.core.duration import spoken
from sagemu.report.figures.backdrop import BUILDING, Backdrop
from sagemu.report.figures.style import GREY, OUTAGE, cause_colour, drawing, link_colours, literal
from sagemu.studies.coverage.study import Coverage

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AVAILABILITIES = (0.5, 0.9, 0.99, 0.999)
_GAPS_S = (0.01, 0.1, 1, 10, 60, 600, 3600)
_GOOD = "#f3f7ee"
_PANEL_IN, _MOST_NAMED_PEERS = 3.3, 12
_LEAST_SPAN_DB, _LEAST_SPAN_SHARE = 3, 0.2


@dataclass(frozen=True)
class Layer:
    """A value for each row of the table. With `classes`, each a label and a colour, it is a number among them."""

    title: str
    values: Floats
    classes: Sequence[tuple[str, Any]] = ()
    least_span: float = 0
    """Of the colour scale, so that differences too small to matter do not fill it."""


def main_layers(coverage: Coverage) -> list[Layer]:
    """Availability, the longest gap, the SINR, and the best network; of a single link, the best mast."""
    table = coverage.table
    has_sinr = table["sinr_db"].null_count < len(table)
    level = ("Mean SINR (dB)", "sinr_db") if has_sinr else ("Received power (dBm)", "rx_power_dbm")
    best = _best_link(coverage) if len(coverage.links) > 1 else _best_peer(table)
    layers = [_availability("Availability", table["availability"]), _gaps(coverage), _level(table, *level), best]
    return [layer for layer in layers if layer]


def further_layers(coverage: Coverage) -> list[Layer]:
    table = coverage.table
    causes = pc.unique(table["gap_cause"].drop_null()).to_pylist()
    looks = {cause: (cause.replace("_", " "), cause_colour(cause)) for cause in sorted(causes)}
    layers = [
        _by_name("Cause of the longest gap", table["gap_cause"], looks, ("no gap", _GOOD)) if causes else None,
        _level(table, "Throughput (Mbit/s)", "throughput_mbps"),
    ]
    for link in coverage.links if len(coverage.links) > 1 else []:
        layers.append(_availability(f"{literal(link)} alone", table[f"offered_availability.{link}"]))
    return [layer for layer in layers if layer]


def coverage_figure(coverage: Coverage, layers: Sequence[Layer], title: str = "") -> "Figure":
    """A row for each height, and a column for each layer with its key under it."""
    grid = coverage.grid
    backdrop, (west, south, east, north) = Backdrop(coverage.deployment, coverage.links, grid.edges_m), grid.edges_m
    row_in = float(np.clip((_PANEL_IN - 0.3) * (north - south) / (east - west), 1.2, 4.5)) + 0.3
    with drawing(max(_PANEL_IN * len(layers) + 0.4, 5), row_in * len(grid.heights_m) + 1.6) as figure:
        ratios = [*[row_in] * len(grid.heights_m), 0.7]
        panels = figure.subplots(len(ratios), len(layers), squeeze=False, height_ratios=ratios)
        for column, layer in enumerate(layers):
            for level, axes in enumerate(panels[:-1, column]):
                image = _paint(axes, coverage, layer, level)
                backdrop.frame(axes)
                backdrop.draw_outlines(axes)
                backdrop.draw_masts(axes)
                axes.set_title(f"{layer.title} at {grid.heights_m[level]:g} m")
                axes.set(xlabel=axes.get_xlabel() * (level == len(grid.heights_m) - 1))
                axes.set(ylabel=axes.get_ylabel() * (column == 0))
                axes.tick_params(labelleft=column == 0, labelbottom=level == len(grid.heights_m) - 1)
            _draw_key(panels[-1, column], layer, image)
        if title:
            figure.suptitle(literal(title), x=0.01, ha="left", fontweight="bold", fontsize=11)
        indoors = len(coverage.table) < len(grid.east_north_m) * len(grid.heights_m)
        notes = ["Triangles are masts."] * bool(len(backdrop.masts_m)) + ["Grey is inside a building."] * indoors
        figure.supxlabel(" ".join([*notes, backdrop.credit]), x=0.99, ha="right", fontsize=7, color=GREY)
    return figure


def _paint(axes: "Axes", coverage: Coverage, layer: Layer, level: int) -> Any:
    """A point without a value is white, and one without a row grey."""
    from matplotlib.colors import ListedColormap

    grid, points, first = coverage.grid, coverage.points[level], sum(map(len, coverage.points[:level]))
    values, indoors = np.full((2, len(grid.east_north_m)), np.nan, np.float32)
    values[points], indoors[:] = layer.values[first : first + len(points)], 1
    indoors[points] = np.nan
    west, south, east, north = grid.edges_m
    look: dict[str, Any] = {"origin": "lower", "extent": (west, east, south, north), "interpolation": "nearest"}
    if len(points) < len(values):
        axes.imshow(indoors.reshape(len(grid.north_m), -1), ListedColormap([BUILDING]), **look)
    if layer.classes:
        colours = ListedColormap([colour for _, colour in layer.classes])
        look |= {"cmap": colours, "vmin": -0.5, "vmax": len(layer.classes) - 0.5}
    else:
        low, high = np.nanpercentile(layer.values, [1, 99])
        spare = max(layer.least_span - (high - low), 0) / 2
        look |= {"cmap": "viridis", "vmin": low - spare, "vmax": high + spare}
    return axes.imshow(values.reshape(len(grid.north_m), -1), **look)


def _draw_key(axes: "Axes", layer: Layer, image: Any) -> None:
    from matplotlib.patches import Patch

    axes.set_axis_off()
    if not layer.classes:
        axes.figure.colorbar(image, axes.inset_axes((0.08, 0.72, 0.84, 0.2)), orientation="horizontal", extend="both")
        return
    keys = [
        Patch(facecolor=colour, edgecolor=GREY, linewidth=0.3, label=text) for text, colour in layer.classes if text
    ]
    look: dict[str, Any] = {"fontsize": 7.5, "columnspacing": 1, "handlelength": 1.2, "borderaxespad": 0}
    axes.legend(handles=keys, loc="upper center", ncols=2 + (len(keys) > 8), **look).set_in_layout(False)


def _shades(count: int) -> list[Any]:
    """From bad to good, darkest first."""
    from matplotlib import colormaps

    return [*colormaps["YlOrRd"](np.linspace(1, 0.2, count - 1)), _GOOD]


def _availability(title: str, column: pa.ChunkedArray) -> Layer:
    shares = [f"{100 * share:g}" for share in _AVAILABILITIES]
    between = [f"{low} to {high}%" for low, high in pairwise(shares)]
    labels = [f"under {shares[0]}%", *between, f"{shares[-1]}% or more"]
    classes = list(zip(labels, _shades(len(labels)), strict=True))
    return Layer(title, np.searchsorted(_AVAILABILITIES, column.to_numpy(), "right").astype(float), classes)


def _gaps(coverage: Coverage) -> Layer:
    scenario = coverage.deployment.scenario
    edges_s = [gap_s for gap_s in _GAPS_S if scenario.slot.s < gap_s < scenario.duration.s] or [scenario.slot.s]
    labels = [f"over {spoken(edges_s[-1])}", *(f"up to {spoken(gap_s)}" for gap_s in reversed(edges_s)), "no gap"]
    rank = np.searchsorted([0, *edges_s], coverage.table["longest_gap_s"].to_numpy())
    return Layer("Longest gap", len(labels) - 1.0 - rank, list(zip(labels, _shades(len(labels)), strict=True)))


def _level(table: pa.Table, title: str, column: str) -> Layer | None:
    if table[column].null_count == len(table):
        return None
    values = table[column].to_numpy()
    least_span = _LEAST_SPAN_DB if column.endswith(("_db", "_dbm")) else _LEAST_SPAN_SHARE * np.nanmax(values) or 1
    return Layer(title, values, least_span=least_span)


def _by_name(title: str, column: pa.ChunkedArray, looks: dict[str, tuple[str, Any]], none: tuple[str, Any]) -> Layer:
    codes = pc.index_in(column, pa.array(list(looks), pa.string())).fill_null(len(looks))
    return Layer(title, codes.to_numpy().astype(float), [*looks.values(), none])


def _best_link(coverage: Coverage) -> Layer:
    colours = dict(zip(coverage.deployment.links, link_colours(len(coverage.deployment.links)), strict=True))
    looks = {link: (literal(link), colours[link]) for link in coverage.links}
    return _by_name("Best network", coverage.table["best_link"], looks, ("none", OUTAGE))


def _best_peer(table: pa.Table) -> Layer | None:
    from matplotlib import colormaps

    if len(peers := sorted(pc.unique(table["best_peer"].drop_null()).to_pylist())) < 2:
        return None
    colours = [colormaps["tab20"](index) for index in (0, 2, 4, 8, 10, 12, 16, 18, 1, 3, 5, 9, 11, 13, 17, 19)]
    looks = {
        peer: (literal(peer[:16]) * (len(peers) < _MOST_NAMED_PEERS), colours[index % len(colours)])
        for index, peer in enumerate(peers)
    }
    return _by_name("Best cell", table["best_peer"], looks, ("none", OUTAGE))

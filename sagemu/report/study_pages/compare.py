"""A comparison of policies, for a person: its tables, its stacked timelines and its page."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sagemu.core.duration import spoken
from sagemu.report.figures.style import BLUE, GREEN, INK, ORANGE, RED, drawing, literal
from sagemu.report.figures.time_axis import label_times
from sagemu.report.study_pages.page import write_study_page
from sagemu.results.readout import figures, percent
from sagemu.studies.compare.entrants import BOUND
from sagemu.studies.compare.timeline import Timeline
from sagemu.studies.compare.trials import Comparison, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Table = tuple[str, list[str], list[list[str]]]
_HEADINGS = {
    "availability": "Availability",
    "throughput_mbps": "Mbit/s",
    "longest_outage_s": "Longest gap",
    "handovers": "Handovers",
    "ping_pongs": "Ping-pongs",
    "handover_failures": "Failed",
    "radio_link_failures": "Link failures",
    "ntn_share": "On NTN",
    "requirements_met": "Req. met",
}
_FAILURES = {
    "too_late": "Too late",
    "too_early": "Too early",
    "wrong_cell": "Wrong cell",
    "coverage_hole": "Coverage hole",
    "refused_handovers": "Refused by a full cell",
}
_CHANGES = {
    "beam_changes": "Of beam",
    "satellite_changes": "Of satellite",
    "peak_handovers_per_s": "Most in one second",
}
_DIFFERENCES = {
    "availability": "Availability, points",
    "throughput_mbps": "Mbit/s",
    "longest_outage_s": "Longest gap, s",
    "handovers": "Handovers",
    "interruption_s": "Interruption, s",
}
_STATES = (("Terrestrial", 1, BLUE), ("Satellite", 2, ORANGE), ("Both", 3, GREEN), ("No service", 0, INK))
_HEIGHT = 0.62


def bound_note(comparison: Comparison) -> str:
    note = f"{BOUND}: the most that one link at a time could give, knowing all fading ahead, at the same interruption."
    if not comparison.moves_interference:
        return note
    return (
        f"{note}\nHere a policy changes the interference, so it bounds what one terminal could get if no cell refused "
        f"it and all others kept to {comparison.records[0]['policy']}. A policy that moves everyone can pass it."
    )


def tables(comparison: Comparison) -> list[Table]:
    """The means, the failures by class if there were any, and the paired differences."""
    rows: dict[str, dict[str, Record]] = {}
    for record in comparison.records:
        rows.setdefault(record["policy"], {})[record["metric"]] = record
    (baseline, first), count = next(iter(rows.items())), comparison.replications
    shown = [metric for metric in _HEADINGS if metric in first]
    means = [[label, *(_mean(row.get(metric)) for metric in shown)] for label, row in rows.items()]
    differing = {metric: heading for metric, heading in _DIFFERENCES.items() if metric in first}
    gaps = [[label, *(_difference(row.get(metric)) for metric in differing)] for label, row in rows.items()]
    classes = {metric: heading for metric, heading in _FAILURES.items() if metric in first}
    failures = [[label, *(_mean(row[metric]) for metric in classes)] for label, row in rows.items() if label != BOUND]
    changes = [[label, *(_mean(row.get(key)) for key in _CHANGES)] for label, row in rows.items() if label != BOUND]
    any_failed = any(record["mean"] for record in comparison.records if record["metric"] in classes)
    return [
        (
            f"Means over {count} replications" if count > 1 else "One run",
            ["Policy", *map(_HEADINGS.__getitem__, shown)],
            means,
        ),
        *([("Handovers between cells", ["Policy", *_CHANGES.values()], changes)] if "beam_changes" in first else []),
        *([("Failures by class", ["Policy", *classes.values()], failures)] if any_failed else []),
        (
            f"Differences from {baseline} on the same worlds" + (", with 95% intervals" if count > 1 else ""),
            ["Policy", *differing.values()],
            gaps[1:],
        ),
    ]


def _mean(record: Record | None) -> str:
    if record is None or (mean := record["mean"]) is None:
        return "-"
    if record["metric"] == "requirements_met":
        return f"{round(mean * record['replications'])} of {record['replications']}"
    if record["metric"] == "availability":
        return percent(mean)
    if record["metric"] == "throughput_mbps":
        return figures(mean)
    return (
        f"{mean:.0%}"
        if record["metric"] == "ntn_share"
        else spoken(mean)
        if record["metric"].endswith("_s") and record["metric"] not in _CHANGES
        else f"{mean:,.1f}"
    )


def _difference(record: Record | None) -> str:
    if record is None or record["difference"] is None:
        return "-"
    scale, places = {"availability": (100, 3), "handovers": (1, 1)}.get(record["metric"], (1, 2))
    if record["metric"] == "throughput_mbps":  # to four figures of the throughput itself
        places = sum(abs(record["mean"]) < most for most in (100, 10, 1, 0.1)) + 1
    text = f"{scale * record['difference']:+z,.{places}f}"
    if record["difference_high"] is None:
        return text
    half = max(record["difference_high"] - record["difference"], record["difference"] - record["difference_low"])
    return f"{text} ± {scale * half:,.{places}f}"


def timelines_figure(comparison: Comparison) -> "Figure":
    """A panel for each terminal, and in it a band for each policy."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    timelines = comparison.timelines
    first = next(iter(timelines.values()))
    with drawing(10, 0.8 + len(first.nodes) * (0.35 + 0.27 * len(timelines))) as figure:
        panels = figure.subplots(len(first.nodes), sharex=True, squeeze=False)[:, 0]
        for index, (axes, node) in enumerate(zip(panels, first.nodes, strict=True)):
            for place, timeline in enumerate(timelines.values()):
                _band(axes, timeline, index, -place)
            axes.set_yticks(_HEIGHT / 2 - np.arange(len(timelines)), [literal(label) for label in timelines])
            axes.set(title=literal(node), ylim=(0.85 - len(timelines), 1))
            axes.tick_params(axis="y", length=0)
            axes.spines["left"].set_visible(False)
            axes.grid(False)
        label_times(panels[-1], first.start_ns, first.edges_s[-1])
        used = sum(timeline.slots.sum(axis=(0, 1)) for timeline in timelines.values())
        patches = [Patch(color=colour, label=name) for name, state, colour in _STATES if np.asarray(used)[state]]
        marks = [
            Line2D([], [], linestyle="", marker=marker, color=colour, label=name)
            for name, marker, colour in (("Handover", "|", INK), ("Failure", "x", RED))
        ]
        figure.legend(handles=[*patches, *marks], loc="outside upper right", ncols=6)
    return figure


def _band(axes: "Axes", timeline: Timeline, node: int, foot: float) -> None:
    """Each bin is shared out, from the bottom, among the states of its slots."""
    slots, edges_s = timeline.slots[node], timeline.edges_s
    heights, lower = _HEIGHT * slots / slots.sum(axis=1, keepdims=True), np.full(len(slots), float(foot))
    for _, state, colour in _STATES:
        upper = lower + heights[:, state]
        axes.stairs(upper, edges_s, baseline=lower, fill=True, color=colour, linewidth=0, antialiased=False)
        lower = upper
    middles_s, top = (edges_s[:-1] + edges_s[1:]) / 2, foot + _HEIGHT
    axes.vlines(middles_s[timeline.marks[node, :, 0] > 0], top + 0.04, top + 0.24, color=INK, linewidth=0.5)
    failed_s = middles_s[timeline.marks[node, :, 1] > 0]
    axes.plot(failed_s, np.full(len(failed_s), top + 0.14), "x", color=RED, markersize=4)


def write_compare_page(path: str | Path, name: str, comparison: Comparison, warnings: list[str]) -> None:
    notes = [
        "Within a replication every policy meets the same positions, shadowing, fading and traffic.",
        bound_note(comparison),
    ]
    caption = "The first replication. The height of each colour is its share of the time."
    write_study_page(
        path,
        f"{name}: policies for the handover {comparison.handover}",
        notes=notes,
        warnings=warnings,
        tables=tables(comparison),
        figures=[(caption, timelines_figure(comparison))],
    )

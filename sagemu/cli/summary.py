"""A run's summary, for a person."""

from typing import Any

from sagemu.cli.console import print_table, printable
from sagemu.core.duration import spoken
from sagemu.core.errors import listed
from sagemu.earth.geodesy import Site
from sagemu.earth.places import describe_site
from sagemu.results.delay import ONLY_PROPAGATION
from sagemu.results.folder import EVENTS, REPORT, SAMPLES, SERVICE, SUMMARY
from sagemu.results.readout import CONNECTION_HEADER, connection_row, figures, place_lines, requirement_line
from sagemu.results.run import Run


def print_summary(name: str, run: Run) -> None:
    summary = run.summary
    where = describe_site(Site(**summary["site"]))
    lines = [f"{name}: {spoken(summary['simulated_s'])} at {where} from {summary['start']}, seed {summary['seed']}"]
    lines.append("Nodes: " + listed(f"{group} {each['count']:,}" for group, each in summary["nodes"].items()))
    print(printable("\n".join(lines)) + "\n")
    rows = [connection_row(connection, metrics) for connection, metrics in summary["links"].items()]
    print_table(CONNECTION_HEADER, rows, right=(1, 2, 3))
    lines = place_lines(summary)
    lines += [_handover_line(handover, metrics) for handover, metrics in summary["handover"].items()]
    lines += [
        _delay_line(path, delay_ms, run.scenario.has_extra_delay(path))
        for path, metrics in summary["links"].items()
        if (delay_ms := metrics.get("mean_delay_ms"))
    ]
    lines += [_load_line(link, load) for link, load in summary["load"].items() if load["cells"]]
    lines += [requirement_line(requirement) for requirement in summary["requirements"]]
    lines.append(f"Files in {run.folder}: {REPORT}, {EVENTS}, {SAMPLES}, {SERVICE}, {SUMMARY}")
    print(printable("\n" + "\n".join(lines)))


def _delay_line(path: str, delay_ms: float, has_extra: bool) -> str:
    line = f"Delay of {path}: {figures(delay_ms)} ms one way on average, so a round trip of {figures(2 * delay_ms)} ms."
    return line if has_extra else f"{line}\n  That is {ONLY_PROPAGATION}"


def _handover_line(name: str, metrics: dict[str, Any]) -> str:
    kinds = ", ".join(f"{count:,} {kind.upper().replace('_TO_', ' to ')}" for kind, count in metrics["by_kind"].items())
    shares, stay_s, break_s = metrics["time_share"], metrics["mean_stay_s"], metrics["mean_interruption_s"]
    stays = f"{metrics['stays']:,} stay{'s' * (metrics['stays'] != 1)}"
    times = [
        f"Time on TN: {shares['tn'] or 0:.0%}, on NTN: {shares['ntn'] or 0:.0%}.",
        *([] if stay_s is None else [f"Mean stay: {spoken(stay_s)} ({stays} between handovers)."]),
        *([] if break_s is None else [f"Interruption: {spoken(break_s)} a handover."]),
    ]
    classes = ", ".join(
        f"{count:,} {kind.replace('_', ' ')}" for kind, count in metrics["failure_classes"].items() if count
    )
    lines = [
        f"Handovers of {name}: {metrics['handovers']:,} ({kinds})",
        f"Ping-pongs: {metrics['ping_pongs']:,}. Failed handovers: {metrics['handover_failures']:,}. "
        f"Radio link failures: {metrics['radio_link_failures']:,}.",
    ]
    if classes:
        lines.append(f"Failures by class: {classes}.")
    if metrics["beam_changes"]:
        lines.append(f"Changes of beam: {metrics['beam_changes']:,}, of satellite: {metrics['satellite_changes']:,}.")
    if metrics["refused_handovers"]:
        lines.append(f"Refused by a full cell: {metrics['refused_handovers']:,}.")
    return "\n  ".join([*lines, " ".join(times)])


def _load_line(name: str, load: dict[str, Any]) -> str:
    busiest, cell = max(load["cells"].items(), key=lambda item: (item[1]["load"], item[1]["terminals"]))
    line = (
        f"Load on {name}: {load['load_while_serving']:.1%} of a cell's carriers while it serves. The busiest cell, "
        f"{busiest}, averaged {cell['load']:.1%} and {figures(cell['terminals'])} terminals over the run."
    )
    return line + (
        f" Sessions: {load['sessions']:,}, refused: {load['refused_sessions']:,}." if load["sessions"] else ""
    )

"""A run's summary, for a person."""

from typing import Any

from sagemu.cli.console import print_table, printable
from sagemu.core.duration import spoken
from sagemu.core.errors import listed
from sagemu.earth.geodesy import Site
from sagemu.earth.places import describe_site
from sagemu.results.folder import EVENTS, REPORT, SAMPLES, SUMMARY
from sagemu.results.run import Run


def print_summary(name: str, run: Run) -> None:
    summary = run.summary
    where = describe_site(Site(**summary["site"]))
    lines = [f"{name}: {spoken(summary['simulated_s'])} at {where} from {summary['start']}, seed {summary['seed']}"]
    lines.append("Nodes: " + listed(f"{group} {each['count']:,}" for group, each in summary["nodes"].items()))
    print(printable("\n".join(lines)) + "\n")
    rows = [_row(lane, metrics) for lane, metrics in summary["links"].items()]
    print_table(("Link", "Availability", "Outages", "Longest outage"), rows, right=(1, 2))
    lines = [_handover_line(handover, metrics) for handover, metrics in summary["handover"].items()]
    lines += [_requirement_line(requirement) for requirement in summary["requirements"]]
    lines.append(f"Files in {run.folder}: {REPORT}, {EVENTS}, {SAMPLES}, {SUMMARY}")
    print(printable("\n" + "\n".join(lines)))


def _percent(share: float | None) -> str:
    """Never 100% for a link that was ever down."""
    return "no terminal" if share is None else f"{share if share == 1 else min(share, 0.9999):.2%}"


def _row(name: str, lane: dict[str, Any]) -> list[str]:
    worst = lane["longest_outage"]
    longest = (
        f"{spoken(worst['duration_s'])}, {worst['cause']} ({worst['node']} at {worst['t_s']:g} s)" if worst else "none"
    )
    label = name if lane["kind"] == "link" else f"{name} (combined)"
    return [label, _percent(lane["availability"]), f"{lane['outages']:,}", longest]


def _handover_line(name: str, metrics: dict[str, Any]) -> str:
    kinds = ", ".join(f"{count:,} {kind.upper().replace('_TO_', ' to ')}" for kind, count in metrics["by_kind"].items())
    shares = metrics["time_share"]
    return (
        f"Handovers of {name}: {metrics['handovers']:,} ({kinds})\n"
        f"  Ping-pongs: {metrics['ping_pongs']:,}. Failed handovers: {metrics['handover_failures']:,}. "
        f"Radio link failures: {metrics['radio_link_failures']:,}. "
        f"Time on TN: {shares['tn'] or 0:.0%}, on NTN: {shares['ntn'] or 0:.0%}."
    )


def _requirement_line(requirement: dict[str, Any]) -> str:
    gap_s, least = requirement["max_gap_s"], requirement["min_availability"]
    asked = [
        *([] if gap_s is None else [f"no gap over {spoken(gap_s)}"]),
        *([] if least is None else [f"{100 * least:g}% available"]),
    ]
    verdict = "met" if requirement["met"] else f"NOT met by {listed(requirement['failing_nodes'], 4)}"
    return f"Requirement on {requirement['link']}, {' and '.join(asked)}: {verdict}"

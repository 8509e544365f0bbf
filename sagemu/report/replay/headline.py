"""The parts of the replay page that come from the summary and need no script."""

from html import escape
from typing import Any

from sagemu.core.duration import spoken
from sagemu.core.errors import listed
from sagemu.report.markup import table
from sagemu.results.readout import CONNECTION_HEADER, asked, connection_row, figures, percent, place

Summary = dict[str, Any]
_MOST_OTHER_LANES = 3


def tiles(summary: Summary, main: str, has_extra_delay: bool) -> str:
    """The headline metrics: first those of the main lane."""
    lane = summary["links"][main]
    parts = [_tile(f"Availability of {main}", percent(lane["availability"]), _counted(lane["terminals"], "terminal"))]
    if (mbps := lane.get("throughput_mbps")) is not None:
        parts.append(_tile(f"Throughput of {main}", f"{figures(mbps)} Mbit/s", "the mean of a terminal"))
    if worst := lane["longest_outage"]:
        detail = f"{worst['cause'].replace('_', ' ')}, {worst['node']}"
        detail += f" at {where}" if (where := place(worst)) else ""
        target = f' data-t="{worst["t_s"]}" data-node="{escape(worst["node"])}"'
        parts.append(_tile("Longest outage", spoken(worst["duration_s"]), detail, target=target))
    if delay_ms := lane.get("mean_delay_ms"):
        detail = "twice the mean delay from end to end" if has_extra_delay else "propagation alone: no extra_delay_ms"
        parts.append(_tile("Round trip", f"{figures(2 * delay_ms)} ms", detail))
    if lane["outages"] and len(summary["links"]) < _MOST_OTHER_LANES:
        parts.append(_tile("Outages", f"{lane['outages']:,}", f"{spoken(lane['mean_outage_s'])} on average"))
    for name, other in [each for each in summary["links"].items() if each[0] != main][:_MOST_OTHER_LANES]:
        parts.append(
            _tile(f"Availability of {name}", percent(other["availability"]), _counted(other["outages"], "outage"))
        )
    for name, handover in summary["handover"].items():
        detail = f"{handover['handover_failures']:,} failed, {_counted(handover['ping_pongs'], 'ping-pong')}"
        parts.append(_tile(f"Handovers of {name}", f"{handover['handovers']:,}", detail))
    for requirement in summary["requirements"]:
        label = f"{asked(requirement).capitalize()} on {requirement['link']}"
        if requirement["met"]:
            parts.append(_tile(label, "Met", "by every terminal", "good"))
        else:
            parts.append(_tile(label, "Not met", f"by {listed(requirement['failing_nodes'], 2)}", "bad"))
    return "".join(parts)


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _tile(label: str, value: str, detail: str, tone: str = "", target: str = "") -> str:
    tag = "button" if target else "div"
    return (
        f'<{tag} class="tile {tone}"{target}><span>{escape(label)}</span><strong>{escape(value)}</strong>'
        f"<span>{escape(detail)}</span></{tag}>"
    )


def metric_tables(summary: Summary) -> str:
    lanes = [[*connection_row(name, lane), _causes(lane)] for name, lane in summary["links"].items()]
    parts = [table([*CONNECTION_HEADER, "Time down, by cause"], lanes)]
    if handovers := summary["handover"]:
        kinds = list(next(iter(handovers.values()))["by_kind"])
        counts = {
            "Ping-pongs": "ping_pongs",
            "Failed": "handover_failures",
            "Radio link failures": "radio_link_failures",
        }
        header = ["Handover", *(kind.upper().replace("_TO_", " to ") for kind in kinds), *counts, "Time on NTN"]
        rows = [
            [
                name,
                *(f"{count:,}" for count in (*each["by_kind"].values(), *(each[key] for key in counts.values()))),
                f"{each['time_share']['ntn'] or 0:.0%}",
            ]
            for name, each in handovers.items()
        ]
        parts.append(table(header, rows))
    return "".join([*parts, _failure_table(summary), _load_table(summary)])


def _failure_table(summary: Summary) -> str:
    """A summary of format 1 has no classes."""
    counts = {
        name: {**each.get("failure_classes", {}), "refused by a full cell": each.get("refused_handovers", 0)}
        for name, each in summary["handover"].items()
    }
    rows = [[name, *(f"{count:,}" for count in each.values())] for name, each in counts.items() if any(each.values())]
    kinds = [kind.replace("_", " ").capitalize() for kind in next(iter(counts.values()), {})]
    return table(["Failures of", *kinds], rows) if rows else ""


def _load_table(summary: Summary) -> str:
    loads, rows = {name: load for name, load in summary.get("load", {}).items() if load["cells"]}, []
    sessions = {"sessions": "Sessions", "refused_sessions": "Refused"}
    sessions = sessions if any(load["sessions"] for load in loads.values()) else {}
    for name, load in loads.items():
        busiest, cell = max(load["cells"].items(), key=lambda item: (item[1]["load"], item[1]["terminals"]))
        rows.append([name, f"{len(load['cells']):,}", f"{load['load_while_serving']:.1%}", busiest])
        rows[-1] += [f"{cell['load']:.1%}", figures(cell["terminals"])]
        rows[-1] += ["-" if load[key] is None else f"{load[key]:,}" for key in sessions]
    header = ["Load on", "Cells used", "Carriers in use while serving", "Busiest cell"]
    header += ["Its load over the run", "Its terminals"]
    return table([*header, *sessions.values()], rows) if rows else ""


def _causes(lane: Summary) -> str:
    causes = sorted(lane["causes"].items(), key=lambda cause: -cause[1]["down_s"])
    total_s = sum(each["down_s"] for _, each in causes)
    return ", ".join(f"{name} {100 * each['down_s'] / total_s:.3g}%" for name, each in causes) or "none"

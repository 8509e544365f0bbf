"""`sagemu explain`."""

import csv
import json
import sys
from typing import Annotated, Any

import typer

from sagemu.cli.console import Format, FormatOption, RunArgument, print_table, printable, progress_bar

Peer = dict[str, Any]
_GEOMETRY = {
    "via": "by way of",
    "beam": "beam",
    "range_km": "range, km",
    "elevation_deg": "elevation, deg",
    "skyline_deg": "skyline under it, deg",
    "remaining_s": "sets in, s",
    "line_of_sight": "line of sight",
}
_OUTCOME = {
    "rx_power_dbm": "= received, dBm",
    "needed_dbm": "needed, dBm",
    "margin_db": "margin, dB",
    "fading_db": "fading in this slot, dB",
    "noise_dbm": "noise, dBm",
    "interference_dbm": "interference in this slot, dBm",
    "sinr_db": "SINR in this slot, dB",
    "verdict": "verdict",
    "throughput_mbps": "throughput in this slot, Mbit/s",
    "cell_load": "share of the cell's carriers in use",
    "cell_terminals": "its terminals with data",
    "mean_sinr_db": "mean SINR under this load, dB",
    "measured_margin_db": "margin that the rule saw, dB",
    "rule_met_for_s": "has met the rule for, s",
}
_PHASES = {
    "connected": "connected to {peer}",
    "preparing": "preparing a handover to {peer}",
    "interrupted": "in the break of a handover to {peer}",
    "recovering": "waiting to reattach after a failure",
    "searching": "without a peer: none reaches q_in_db",
}


def command(
    run: RunArgument,
    at: Annotated[str, typer.Option(metavar="TIME", help="Seconds from the start, a duration, or a time of UTC.")],
    node: Annotated[str | None, typer.Option(help="The terminal, if the run has several.")] = None,
    candidates: Annotated[int, typer.Option(min=0, max=100, help="How many other peers to show on each link.")] = 3,
    form: FormatOption = Format.table,
) -> None:
    """Show why a terminal had service at one time, or had none: each link budget, and the handover rule."""
    from sagemu.api.explaining import flat, moment_of

    with progress_bar(f"Running again up to {at}") as progress:
        moment = moment_of(run, node, at, candidates, progress)
    if form is Format.json:
        print(json.dumps(moment, indent=1, allow_nan=False))
    elif form is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(("link", "peer", "quantity", "value"))
        budgets = [(name, link["peers"]) for name, link in moment["links"].items()]
        budgets += [(path["feeder"], path["gateways"]) for path in moment["paths"].values() if "feeder" in path]
        for name, peers in budgets:
            for peer in peers:
                writer.writerows((name, peer["peer"], *item) for item in flat(peer).items() if item[0] != "peer")
    else:
        _print(moment)


def _print(moment: dict[str, Any]) -> None:
    print(printable(f"{moment['node']} at {moment['t_s']:.10g} s ({moment['time']})"))
    for name, handover in moment["handover"].items():
        keys = ", ".join(f"{key} = {value}" for key, value in handover["policy"].items() if key != "model")
        lines = [f"\nHandover {name}: {_state(handover)}", f"  Policy {handover['policy']['model']}: {keys}"]
        if "agent" in handover:
            lines.append(f"  An agent ({handover['agent']}) starts this terminal's handovers in place of that rule.")
        print(printable("\n".join([*lines, *(line for leg in handover["legs"] for line in _leg_lines(leg))])))
    for name, path in moment["paths"].items():
        print(printable(f"\nPath {name}: {_state(path)}"))
        if path.get("satellite"):
            _print_feeder(path)
    for name, link in moment["links"].items():
        peers = link["peers"]
        idle = "" if any(peer["serving"] for peer in peers) or link["state"] != "up" else ", but not in use"
        print(printable(f"\nLink {name}: {_state(link)}{idle}"))
        if peers:
            _print_budgets(peers)


def _print_feeder(path: dict[str, Any]) -> None:
    line = f"  {path['satellite']} has no gateway in view on {path['feeder']}."
    if path["gateway"]:
        rate = "" if path["throughput_mbps"] is None else f", {path['throughput_mbps']:.1f} Mbit/s"
        line = f"  Through {path['satellite']} to {path['gateway']} on {path['feeder']}: "
        line += f"{path['delay_ms']:.1f} ms one way{rate}."
    print(printable(line))
    if path["gateways"]:
        _print_budgets(path["gateways"])


def _print_budgets(peers: list[Peer]) -> None:
    header = ["", *(peer["peer"] + (" (serving)" if peer["serving"] else "") for peer in peers)]
    print_table(header, _budget_rows(peers), right=range(1, len(header)))
    for peer in filter(lambda peer: peer.get("obstacle"), peers):
        print(printable(f"  {peer['peer']}: {_in_the_way(peer['obstacle'])}."))


def _in_the_way(obstacle: dict[str, Any]) -> str:
    height, away = f"{obstacle['height_m']:,.0f} m", f"{obstacle['distance_m']:,.0f} m away"
    if obstacle["kind"] == "ridge":
        place = f"{obstacle['lat_deg']:.5f},{obstacle['lon_deg']:.5f}"
        return f"behind a ridge at {place}, {height} above the sea and {away}"
    if obstacle["inside"]:
        end = "the peer" if obstacle["distance_m"] else "the terminal"
        return f"{end} is inside the building '{obstacle['name']}', {height} high"
    return f"behind the building '{obstacle['name']}', {height} high and {away}"


def _state(connection: dict[str, Any]) -> str:
    return "up" if connection["state"] == "up" else f"down ({connection['state']})"


def _leg_lines(leg: dict[str, Any]) -> list[str]:
    events = leg["recent_events"]
    phase = _PHASES[leg["phase"]].format(peer=leg["peer"])
    timer = "" if leg["t310_running_s"] is None else f"; T310 has run for {leg['t310_running_s']:g} s"
    avoids = f" It avoids {', '.join(leg['avoids'])}, where it has kept failing." if leg["avoids"] else ""
    return [
        f"  On {', '.join(leg['links'])}: {phase}{timer}. Last measured at {leg['measured_at_s']:.10g} s.{avoids}",
        *map(_event_line, events),
    ]


def _event_line(event: dict[str, Any]) -> str:
    cell = event["peer"] + (f" beam {event['beam']}" if "beam" in event else "")
    return f"    {event['t_s']:.3f} s  {event['event']}  {cell}{'  ' + event['cause'] if event['cause'] else ''}"


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:z.2f}" if isinstance(value, float) else "-" if value is None else str(value)


def _budget_rows(peers: list[Peer]) -> list[list[str]]:
    """A row for each quantity that any of the peers has."""
    rows = [(label, [peer.get(key) for peer in peers]) for key, label in _GEOMETRY.items()]
    for key, sign in (("gains_db", "+"), ("losses_db", "-")):
        for term in peers[0][key]:
            unit = "dBm" if term == "transmit power" else "dB"
            rows.append((f"{sign} {term}, {unit}", [peer[key][term] for peer in peers]))
    rows += [(label, [peer.get(key) for peer in peers]) for key, label in _OUTCOME.items()]
    return [[f"  {label}", *map(_cell, values)] for label, values in rows if any(value is not None for value in values)]

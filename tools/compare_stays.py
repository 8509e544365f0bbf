"""Put the times of stay of the `schedule` policy beside those of real dishes: python tools/compare_stays.py FILE...

Each FILE is a CSV with a row for each change of satellite: Timestamp, Connected_Satellite and Elevation.
"""

import argparse
from pathlib import Path

import pandas as pd

import sagemu

PERIOD_S = 15
HEADER = ("Source", "Stays", "Gaps", "15 s", "30 s", "45 s", "60 s or more", "Mean, s", "Median elevation, deg")


def measured(path: Path) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """The times between changes, and the new satellite's elevation at each."""
    table = pd.read_csv(path, usecols=["Timestamp", "Connected_Satellite", "Elevation"])
    table = table[table.Connected_Satellite != table.Connected_Satellite.shift()]
    return pd.to_datetime(table.Timestamp, utc=True).diff().dt.total_seconds().dropna(), table.Elevation


def emulated(site: str, elements: str, duration: str) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """The same for a dish with a clear sky above 25°, and signal to spare."""
    link = {"from": "sky", "to": "dish", "frequency_ghz": 12, "tx_power_dbm": 70, "sensitivity_dbm": -200}
    scenario = {
        **{"site": site, "duration": duration, "slot": "1s", "log": ["handover_start"]},
        "nodes": {"dish": {"kind": "ground"}, "sky": {"kind": "satellite", "elements": elements}},
        "links": {"ku": link | {"min_elevation_deg": 25}},
        "handover": {"roam": {"links": ["ku"], "policy": "schedule"}},
    }
    events = sagemu.run(scenario, threads=1).events
    return events.t_s.diff().dropna(), events.elevation_deg


def row(source: str, stays_s: "pd.Series[float]", elevations_deg: "pd.Series[float]", gap_s: float) -> list[str]:
    kept_s = stays_s[stays_s <= gap_s]
    periods = (kept_s / PERIOD_S).round().clip(1, 4)
    shares = [f"{(periods == count).mean():.0%}" for count in range(1, 5)]
    counts = [str(len(kept_s)), str(len(stays_s) - len(kept_s))]
    return [source, *counts, *shares, f"{kept_s.mean():.1f}", f"{elevations_deg.median():.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Times of stay of real dishes and of the schedule policy.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--site", action="append", help="where to emulate a dish. Default: 30°, 40° and 50° north")
    parser.add_argument("--elements", default="starlink", help="an element file, or a shipped name")
    parser.add_argument("--duration", default="2h")
    parser.add_argument("--gap-s", type=float, default=120, help="a longer stay is taken for a gap in the record")
    given = parser.parse_args()
    try:
        found = [(path.name, measured(path)) for path in given.files]
        sites = given.site or ["30,0", "40,0", "50,0"]
        found += [(f"schedule at {site}", emulated(site, given.elements, given.duration)) for site in sites]
    except (OSError, ValueError) as error:
        parser.error(str(error))
    for cells in (HEADER, ["---"] * len(HEADER), *(row(source, *data, given.gap_s) for source, data in found)):
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()

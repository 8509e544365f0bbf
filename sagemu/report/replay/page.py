"""`report.html`: a run as one page that replays it, offline."""

import json
from html import escape
from pathlib import Path

import numpy as np

from sagemu.core.advice import LOAD_THE_CLASS
from sagemu.core.duration import spoken
from sagemu.core.models import has_stand_ins
from sagemu.earth.geodesy import length, up_at
from sagemu.engine.deploy.deployment import Deployment
from sagemu.report.markup import asset, filled, gallery, paragraphs, warning_paragraphs, write_page
from sagemu.report.reading.history import history_of
from sagemu.report.reading.selection import Limits, Selection, deployment_of
from sagemu.report.replay.headline import metric_tables, tiles
from sagemu.report.replay.payload import Json, payload_of
from sagemu.results.folder import REPORT
from sagemu.results.run import Run
from sagemu.studies.check import stationary_values

_LIBRARIES = ("uPlot.iife", "d3-array", "d3-geo", "d3-delaunay", "topojson-client")
_SCRIPTS = (
    *("common", "unpack", "clock", "replay", "city", "geometry", "surface", "transport"),
    *("arc", "rain", "beams", "map", "globe", "sky", "timeline", "charts", "events", "main"),
)
_STYLES = ("vendor/uPlot.min.css", "replay.css")
_MOST_DATA_BYTES = 13_000_000
_IN_CITY_M, _NEAR_CITY_M = 8_000, 60_000


def write_report(
    run: Run, deployment: Deployment | None = None, path: Path | None = None, limits: Limits | None = None
) -> None:
    """Write the page, by default into the run's folder. Given the run's `deployment`, it need not be built again."""
    deployment, limits = deployment or deployment_of(run), limits or Limits()
    theory = stationary_values(deployment.scenario)
    while True:
        selection = Selection(run, deployment, limits)
        payload = payload_of(history_of(selection), theory)
        data = json.dumps(payload, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        if len(data) <= _MOST_DATA_BYTES or limits == limits.halved():
            break
        limits = limits.halved()
    summary, title = run.summary, _place(deployment, payload)
    warnings = list(summary["warnings"])
    if summary["simulated_s"] < summary["duration_s"]:
        stopped = f"{spoken(summary['simulated_s'])} of {spoken(summary['duration_s'])}"
        warnings.insert(0, f"This run is incomplete: it stopped after {stopped}.")
    start = summary["start"].replace("T", " ").replace("Z", " UTC")
    nodes = ", ".join(f"{name} {group['count']:,}" for name, group in summary["nodes"].items())
    main = selection.lanes[selection.main_lane]
    body = filled(
        "replay.html",
        title=escape(title),
        description=paragraphs(filter(None, [deployment.scenario.description])),
        facts=escape(f"{spoken(selection.end_s)} from {start} · seed {summary['seed']} · {nodes}"),
        tiles=tiles(summary, main, deployment.scenario.has_extra_delay(main)),
        warnings=_warnings(warnings),
        thinned=paragraphs(selection.thinned),
        tables=metric_tables(summary),
        figures=_surfaces(run, deployment),
        version=escape(summary["versions"]["sagemu"]),
        licences=escape(asset("vendor/LICENSES.txt")),
        data=data,
        coarse_land=asset("vendor/land-110m.json"),
        fine_land=asset("vendor/land-50m.json"),
        libraries="\n".join(asset(f"vendor/{name}.min.js") for name in _LIBRARIES),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
    )
    write_page(path or run.folder / REPORT, title, body, _STYLES)


def _place(deployment: Deployment, payload: Json) -> str:
    """The site in words: its city, or the largest city near it, and its coordinates."""
    site = deployment.map.site
    lon_deg = (site.lon_deg + 180) % 360 - 180
    where = f"{abs(site.lat_deg):.2f}°{'NS'[site.lat_deg < 0]} {abs(lon_deg):.2f}°{'EW'[lon_deg < 0]}"
    if site.name[0].isalpha():
        return f"{site.name.rsplit(',', 1)[0]}, {where}"
    names, lons_deg, lats_deg = zip(*payload["cities"], strict=True)
    apart_m = length(up_at(lats_deg, lons_deg) - site.up) * deployment.map.earth.radius_m
    for reach_m, word in ((_IN_CITY_M, ""), (_NEAR_CITY_M, "Near ")):
        if len(near := np.flatnonzero(apart_m < reach_m)):
            return f"{word}{names[near[0]]}, {where}"
    return where


def _warnings(warnings: list[str], most: int = 3) -> str:
    rest = warning_paragraphs(warnings[most:])
    more = f"<details><summary>{len(warnings) - most} more warnings</summary>{rest}</details>" if rest else ""
    return warning_paragraphs(warnings[:most]) + more


def _surfaces(run: Run, deployment: Deployment) -> str:
    if not any(link.via for link in deployment.scenario.links.values()):
        return ""
    from sagemu.report.figures.surface import surface_figures

    left_out = [
        f"The figures of {name} need the class of your own model. To have them, {LOAD_THE_CLASS}."
        for name, link in deployment.scenario.links.items()
        if link.via and has_stand_ins(link)
    ]
    return gallery(surface_figures(run, deployment)) + paragraphs(left_out)

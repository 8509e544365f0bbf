"""The places of outages, on a route whose hole is known in closed form."""

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from support import cell, free_space_db

import sagemu
from sagemu.results.readout import place_lines

REACH_M = 10 ** ((100 - free_space_db(1)) / 20)
"""Of a mast, 1,193 m. The user drives from one mast to another, 4 km east."""


@pytest.fixture(scope="module")
def drive():
    scenario = cell(masts=[(0, 0), (4000, 0)], duration="39s")
    motion = {"model": "waypoints", "speed_mps": 100, "east_north_m": [[0, 0], [4000, 0]]}
    scenario["nodes"]["users"] = {"kind": "ground", "height_m": 10, "motion": motion}
    outages = [{"nodes": ["users"], "start": "35s", "duration": "1s"}]
    return sagemu.run(scenario | {"site": "50,8,300", "outages": outages}, threads=1)


def metres_from_east(east_m, lat_deg, lon_deg):
    there = Geodesic.WGS84.Direct(50, 8, 90, east_m)
    return Geodesic.WGS84.Inverse(there["lat2"], there["lon2"], lat_deg, lon_deg)["s12"]


def test_the_summary_says_where_the_longest_outage_began(drive):
    worst = drive.summary["links"]["up"]["longest_outage"]
    assert metres_from_east(REACH_M, worst["lat_deg"], worst["lon_deg"]) < 1.1  # the user moves 1 m in a step
    assert worst["height_m"] == 10
    assert "(1.19 km east of the site), 10 m up" in place_lines(drive.summary)[0]


def test_intervals_carry_the_places_of_both_ends(drive):
    hole, failure = sagemu.export(drive, "intervals").query("kind == 'outage'").itertuples()
    assert metres_from_east(REACH_M, hole.start_lat_deg, hole.start_lon_deg) < 1.1
    assert metres_from_east(4000 - REACH_M, hole.end_lat_deg, hole.end_lon_deg) < 1.1
    assert metres_from_east(3500, failure.start_lat_deg, failure.start_lon_deg) < 0.3
    assert (hole.start_height_m, hole.end_height_m) == (10, 10)


def test_the_map_marks_each_hole_with_its_cause(drive):
    (axes,) = sagemu.plot.map(drive).axes
    labels = [text.get_text().split("\n")[0] for text in axes.figure.legends[0].get_texts()]
    assert labels == ["mast", "on up", "weak signal", "node down", "the longest"]
    thick = [each for each in axes.collections if hasattr(each, "get_segments") and each.get_linewidth()[0] > 3]
    spans_m = np.array([segment[[0, -1], 0] for each in thick for segment in each.get_segments()])
    assert spans_m == pytest.approx(np.array([[REACH_M, 4000 - REACH_M], [3500, 3600]]), abs=1.1)


def test_the_map_holds_a_serving_mast_beside_the_route_but_not_an_idle_one():
    scenario = cell([(0, 0)], [(-900, 0), (0, 450), (460, -200)], "1s")
    motion = {"model": "waypoints", "speed_mps": 1000, "east_north_m": [[0, 0], [-1000, 0]]}
    scenario["nodes"]["users"] = {"kind": "ground", "height_m": 10, "motion": motion}
    (axes,) = sagemu.plot.map(sagemu.run(scenario, threads=1)).axes
    assert axes.get_ylim()[1] > 450 and axes.get_xlim()[1] < 460

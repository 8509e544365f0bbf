import json
import warnings

import numpy as np
import pandas as pd
import pytest
from czml3 import Packet
from geojson_pydantic import FeatureCollection
from scipy.interpolate import CubicSpline
from skyfield.api import wgs84
from support import cell

import sagemu


def place_m(packet, t_s):
    """Where a packet puts its node, Earth-fixed, by Skyfield's ellipsoid."""
    values = np.array(packet["position"]["cartographicDegrees"])
    rows = values.reshape(-1, 4) if len(values) > 3 else np.array([[0, *values], [1, *values]])
    return CubicSpline(rows[:, 0], wgs84.latlon(rows[:, 2], rows[:, 1], rows[:, 3]).itrs_xyz.m.T)(t_s)


def test_czml_is_valid_and_its_lines_are_as_long_as_the_runs_ranges(roaming, exported):
    packets = json.loads(exported(roaming, "czml").read_text())
    for packet in packets:
        Packet.model_validate(packet)
    by_id = {packet["id"]: packet for packet in packets}
    assert len(by_id) == len(packets) and packets[0]["id"] == "document"
    samples, start, checked = roaming.samples, roaming.samples.time[0], 0
    for line in (packet for packet in packets if "polyline" in packet):
        node, peer = (by_id[each.removesuffix("#position")] for each in line["polyline"]["positions"]["references"])
        first_s, last_s = ((pd.Timestamp(end) - start).total_seconds() for end in line["availability"].split("/"))
        rows = samples[(samples.node == node["name"]) & (samples.peer == peer["name"])]
        rows = rows[(rows.t_s >= first_s) & (rows.t_s < last_s)].dropna(subset="range_km")
        length_m = np.linalg.norm(place_m(node, rows.t_s) - place_m(peer, rows.t_s), axis=-1)
        assert length_m == pytest.approx(rows.range_km * 1000, abs=1)
        checked += len(rows)
    assert checked > 0.9 * len(samples)
    rings = sum(len(packet["availability"]) for packet in packets if packet["id"].startswith("outage"))
    assert rings == sum(roaming.summary["links"][connection]["outages"] for connection in ("roam", "space"))


def test_geojson_is_valid_cut_at_the_antimeridian_and_puts_events_on_the_route(roaming, exported):
    features = FeatureCollection.model_validate_json(exported(roaming, "geojson").read_text()).features
    nodes = {each.properties["node"]: each.geometry for each in features if each.properties["feature"] != "event"}
    assert nodes["masts-0"].coordinates == (179.99, 10, 10)
    west, east = nodes["users-0"].coordinates
    assert (west[-1][0], east[0][0]) == (180, -180) and west[-1][1] == east[0][1]
    samples = roaming.samples[(roaming.samples.node == "users-0") & (roaming.samples.link == "up")]
    route = np.array([*west[:-1], *east[1:-1]])
    assert route[:, :2] == pytest.approx(samples[["lon_deg", "lat_deg"]].to_numpy(), abs=1e-7)
    events = [each for each in features if each.properties.get("event") and each.properties["node"] == "users-0"]
    assert {each.properties["event"] for each in events} == {"link_down", "handover_complete", "radio_link_failure"}
    for event in (each for each in events if each.properties["t_s"] <= 39):
        expected_deg = np.interp(event.properties["t_s"], samples.t_s, samples.lon_deg % 360)
        assert event.geometry.coordinates[0] % 360 == pytest.approx(expected_deg, abs=1e-6)


def test_a_chosen_node_comes_with_its_peers_only(roaming, exported):
    packets = json.loads(exported(roaming, "czml", nodes=["users-0"], links=["roam"], end="5s").read_text())
    assert {packet["name"] for packet in packets if "label" in packet} == {"users-0", "masts-0"}


def test_a_run_with_a_users_own_model_exports_without_it(run_of, exported):
    class Flat(sagemu.PathLoss):
        model: str = "flat_in_export"

        def loss(self, geometry, frequency_ghz):
            return 80.0

    run = run_of(cell(path_loss=Flat()))
    del sagemu.PathLoss.family["flat_in_export"]
    assert len(json.loads(exported(sagemu.open_run(run.folder), "geojson").read_text())["features"]) == 2


@pytest.mark.parametrize("to", ["czml", "geojson", "intervals"])
def test_an_export_does_not_repeat_the_warnings_of_its_run(tmp_path, to):
    (tmp_path / "walk.csv").write_text("time_s,lat,lon,height_m\n0,0,0.004,10\n1,0,0.0041,10\n")
    scenario = cell(duration="5s")
    scenario["nodes"]["users"] = {"kind": "ground", "motion": {"model": "track", "path": str(tmp_path / "walk.csv")}}
    with pytest.warns(sagemu.SagemuWarning, match="beyond its track"):
        run = sagemu.run(scenario, threads=1)
    with warnings.catch_warnings(action="error", category=sagemu.SagemuWarning):
        assert sagemu.export(run, to, tmp_path / "out").stat().st_size

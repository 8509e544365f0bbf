"""Coverage maps, held against runs of real terminals, closed forms and geometry."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from city_support import LAT, LON, box, building, write_map
from support import assert_share, cell, free_space_db, points, sagemu_command

import sagemu
from sagemu.api.mapping import coverage_of
from sagemu.report.figures.coverage import coverage_figure, main_layers
from sagemu.studies.coverage.study import Request
from sagemu.studies.executor import Executor


def roaming(users):
    """Two masts that fail in turn, and a platform that is too weak far from under it."""
    scenario = cell(users, [(-600, 0), (600, 0)], "6s", bandwidth_mhz=1)
    scenario["nodes"]["platform"] = {"kind": "aircraft", "height_m": 1000, "placement": points((0, 1500))}
    scenario["links"]["sky"] = scenario["links"]["up"] | {"to": "platform", "tx_power_dbm": 4}
    scenario["handover"] = {"roam": {"links": ["up", "sky"]}}
    scenario["outages"] = [
        {"nodes": ["masts-0"], "start": "2s", "duration": "1s"},
        {"nodes": ["masts-1"], "start": "5s"},
    ]
    return scenario | {"requirements": [{"link": "roam", "max_gap": "1s"}]}


def test_a_grid_point_is_a_terminal_standing_there():
    grid = {"area_m": (-1500, -1500, 1500, 1500), "spacing_m": 750, "workers": 1}
    table = sagemu.coverage(roaming([(0, 0)]), heights_m=[10, 300], **grid)
    assert len(table) == 50 and table.attrs["link"] == "roam"
    assert {"up", "sky"} == set(table.best_link.dropna()) and table.availability.min() == 0
    assert table.meets_requirements.nunique() == 2
    for height_m, rows in table.groupby("height_m"):
        standing = roaming(rows[["east_m", "north_m"]].to_numpy().tolist())
        with pytest.warns(sagemu.SagemuWarning, match="no access"):
            run = sagemu.run(standing, settings={"nodes.users.height_m": height_m}, threads=1)
        samples, gaps = run.samples, sagemu.export(run, "intervals", links="roam").query("kind == 'outage'")
        for (name, node), row in zip(run.summary["links"]["roam"]["nodes"].items(), rows.itertuples(), strict=True):
            assert (row.availability, row.longest_gap_s) == (node["availability"], node["longest_outage_s"])
            assert row.meets_requirements == (name not in run.summary["requirements"][0]["failing_nodes"])
            own = samples[samples.node == name]
            assert (row.lat_deg, row.lon_deg) == pytest.approx((own.lat_deg.iloc[0], own.lon_deg.iloc[0]), abs=1e-7)
            if row.longest_gap_s:
                assert row.gap_cause == gaps[gaps.node == name].nlargest(1, "duration_s").cause.item()
            if row.availability:
                used = own[own.serving & (own.up_fraction > 0)]
                assert row.best_link in set(used.link.mode())
            if row.best_link == "sky":
                assert row.sinr_db == pytest.approx(own[own.link == "sky"].sinr_db.mean(), abs=2e-3)


def test_rayleigh_fading_gives_the_closed_form_over_several_batches():
    scenario = cell(duration="1s", fading={"model": "rayleigh"})
    table = sagemu.coverage(scenario, area_m=(100, 0, 1500, 0), spacing_m=100, replications=80, workers=1)
    snr_db = 100 - free_space_db(table.east_m)
    for row, mean_db in zip(table.itertuples(), snr_db, strict=True):
        assert_share(row.availability, np.exp(-(10 ** (-mean_db / 10))), 8000)
    assert table.rx_power_dbm.to_numpy() == pytest.approx(snr_db - 100, abs=0.01)
    # The logarithm of an exponential variable has a mean of −2.507 dB and a deviation of 5.57 dB.
    assert table.sinr_db.to_numpy() == pytest.approx(snr_db - 2.507, abs=4.5 * 5.57 / np.sqrt(8000))
    assert set(table.best_peer) == {"masts-0"}


def downlink(users):
    access = {"model": "scheduled", "carriers": 6}
    scenario = cell(users, [(0, 0), (1000, 0)], "1s", access=access, bandwidth_mhz=1, tx_power_dbm=20)
    scenario["links"]["up"] |= {"from": "masts", "to": "users"}
    return scenario


@pytest.mark.parametrize("far_cell_is_busy", [False, True])
def test_probes_meet_the_load_and_add_none(far_cell_is_busy):
    scenario = downlink([(50, 50), (60, 60), *[(990, 50)] * far_cell_is_busy])
    table = sagemu.coverage(scenario, area_m=(100, 0, 900, 0), spacing_m=100, workers=1).set_index("east_m")
    near = table.loc[:400]
    signal, other = (10 ** ((120 - free_space_db(range_m)) / 10) for range_m in (near.index, 1000 - near.index))
    sinr = signal / (1 + other * far_cell_is_busy)
    assert near.sinr_db.to_numpy() == pytest.approx(10 * np.log10(sinr), abs=0.01)
    assert near.throughput_mbps.to_numpy() == pytest.approx(6 / 3 * np.log2(1 + sinr), rel=0.01)
    assert set(near.best_peer) == {"masts-0"} and set(table.loc[600:].best_peer) == {"masts-1"}


@pytest.fixture
def town(tmp_path):
    """A block, 20 m high, north of a mast."""
    corners = [building(box(x, y, x + 2, y + 2), height=1) for x, y in ((-195, -195), (193, 193))]
    path = write_map(tmp_path / "map.geojson", building(box(-45, 45, 45, 95), height=20, name="<b>$x"), *corners)
    scenario = cell([(0, -100)], duration="1s", tx_power_dbm=-5)
    return scenario | {"site": f"{LAT},{LON}", "city": {"buildings": path}}


def test_a_building_is_left_out_and_casts_a_shadow(town, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sagemu.SagemuWarning)
        table = sagemu.coverage(town, tmp_path / "out", heights_m=(2, 60), area_m=(-150, -150, 150, 150), spacing_m=10)
    low, high = (table[table.height_m == height_m].set_index(["east_m", "north_m"]) for height_m in (2, 60))
    assert len(high) == 31**2
    assert set(high.index) - set(low.index) == {(x, y) for x in range(-40, 41, 10) for y in range(50, 91, 10)}
    behind = low.query("north_m >= 100 and abs(east_m) <= 40")
    assert (behind.availability == 0).all() and set(behind.gap_cause) == {"blocked"} and behind.best_link.isna().all()
    assert (low.query("north_m < 40").availability == 1).all() and (high.availability == 1).all()

    written = pd.read_csv(tmp_path / "out" / "coverage.csv")
    pd.testing.assert_frame_equal(written, table, check_dtype=False)
    features = json.loads((tmp_path / "out" / "coverage.geojson").read_text())["features"]
    assert [each["properties"]["availability"] for each in features] == table.availability.tolist()
    for feature in features[::97]:
        square, row = shapely.geometry.shape(feature["geometry"]), feature["properties"]
        assert square.exterior.is_ccw
        assert square.centroid.coords[0] == pytest.approx((row["lon_deg"], row["lat_deg"]), abs=2e-7)
        assert square.area * 111_200**2 * np.cos(np.radians(LAT)) == pytest.approx(100, rel=0.01)
    assert "45 points are inside buildings" in (tmp_path / "out" / "coverage.html").read_text()
    assert (tmp_path / "out" / "coverage.png").read_bytes().startswith(b"\x89PNG")


def test_a_grid_beyond_the_city_gets_one_warning(town):
    with pytest.warns(sagemu.SagemuWarning) as caught:
        sagemu.coverage(town, area_m=(-2000, -2000, 2000, 2000), spacing_m=100, workers=1)
    assert len(caught) == 1 and "outside the scenario's [city]" in str(caught[0].message)
    with pytest.raises(sagemu.InputError, match="Every point of the grid is inside a building"):
        sagemu.coverage(town, heights_m=2, area_m=(-20, 60, 20, 80))


def test_probes_reach_gateways_and_are_none_themselves():
    scenario = cell([(0, 0)], [(5000, 0)], "1s", to="platform", tx_power_dbm=50)
    scenario["nodes"]["platform"] = {"kind": "satellite", "altitude_km": 100}
    scenario["links"]["feeder"] = scenario["links"]["up"] | {"from": "masts"}
    scenario["paths"] = {"internet": {"model": "series", "links": ["up", "feeder"]}}
    scenario["outages"] = [{"nodes": ["masts"], "start": "750ms"}]
    table = sagemu.coverage(scenario, spacing_m=100)
    assert set(table.availability) == {0.75} and set(table.gap_cause) == {"no_gateway"}
    assert set(sagemu.coverage(scenario, link="feeder", spacing_m=500).availability) == {1}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"link": "upp"}, "Did you mean 'up'"),
        ({"heights_m": -1}, "above the ground"),
        ({"heights_m": [float("nan")]}, "above the ground"),
        ({"heights_m": "high"}, "plain numbers"),
        ({"spacing_m": 0}, "The spacing is 0 m"),
        ({"spacing_m": 0.1}, "over the limit of 1,000,000"),
        ({"area_m": (5, 0, -5, 1)}, "no rectangle"),
        ({"area_m": (1, 2, 3)}, "no rectangle"),
        ({"area_m": (1, 1, 2, 2), "spacing_m": 10}, "Narrow the spacing"),
        ({"replications": 0}, "from 1 to 100"),
    ],
)
def test_bad_requests_are_refused(arguments, words):
    with pytest.raises(sagemu.InputError, match=words):
        sagemu.coverage(cell(), **arguments)


def test_files_of_others_are_kept(tmp_path):
    (tmp_path / "coverage.csv").write_text("mine")
    with pytest.raises(sagemu.InputError, match="force=True"):
        sagemu.coverage(cell(), tmp_path)
    assert (tmp_path / "coverage.csv").read_text() == "mine"


@pytest.mark.slow
def test_the_command_gives_the_same_map_on_any_workers(tmp_path):
    tables = []
    for workers in (1, 2):
        options = ["--set", "duration=2s", "--height", 30, "--area-m", "-2000,-2000,2000,2000", "--spacing-m", 150]
        done = sagemu_command("coverage", "london", *options, "--workers", workers, "-o", tmp_path)
        assert done.returncode == 0 and "27 by 27 points" in done.stdout and "Warning" not in done.stderr
        tables.append((tmp_path / "coverage.csv").read_bytes())
    assert tables[0] == tables[1]


@pytest.mark.parametrize("name", ["coverage/coverage.csv", "coverage.py"])
def test_a_folder_or_script_named_coverage_does_not_stop_the_compiler(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("")
    subprocess.run([sys.executable, "-c", "import sagemu.core.jit"], cwd=tmp_path, check=True)


def test_a_hundredth_of_a_decibel_does_not_fill_the_colour_scale():
    far = cell(masts=[(0, 1000)], duration="100ms")
    result = coverage_of(far, None, Request(None, [10], [-1, -1, 1, 1], 1, 1), None, False, Executor(1, None))
    (sinr,) = (layer for layer in main_layers(result) if "SINR" in layer.title)
    low_db, high_db = coverage_figure(result, [sinr]).axes[0].images[0].get_clim()
    assert 0.01 < np.ptp(sinr.values) < 0.03 and high_db - low_db == pytest.approx(3)
    assert low_db < sinr.values.min() and sinr.values.max() < high_db

"""Logs of levels, the command, and what both refuse."""

import json

import numpy as np
import pytest
import tomli_w
from calibrate_support import MAP, ROUTES, network, spiral, write_log
from support import free_space_db
from typer.testing import CliRunner

import sagemu
from sagemu.cli import app
from sagemu.earth.geodesy import lat_lon_deg

pytestmark = pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")
ROUTE = ROUTES[2][::4]
LEVEL_DBM = (33 - free_space_db(np.linalg.norm(ROUTE - [0, 0, 40], axis=1))).round(3)
"""7 dB under the scenario's."""


def plain(**link):
    return network(masts={}, tx_antenna="constant", **link)


def bias_db(scenario, log, **options):
    return sagemu.calibrate(scenario, log, fit="none", **options).scores.bias_db[1]


@pytest.mark.parametrize(("width_mhz", "subcarriers"), [(20, 1200), (1.4, 72), (0.18, 12), (100, 3228), (None, 1)])
def test_rsrp_is_the_power_of_one_resource_element(tmp_path, width_mhz, subcarriers):
    log = write_log(tmp_path / "log.csv", ROUTE, **{"RSRP (dBm)": LEVEL_DBM - 10 * np.log10(subcarriers)})
    assert bias_db(plain(bandwidth_mhz=width_mhz), log) == pytest.approx(7, abs=0.01)
    assert bias_db(plain(), log, subcarriers=subcarriers) == pytest.approx(7, abs=0.01)


def test_gpx_kml_and_geojson_carry_levels(tmp_path):
    rows = [
        (*each, f"2025-01-01T00:{at // 60:02}:{at % 60:02}Z")
        for at, each in enumerate(zip(*lat_lon_deg(MAP.up(ROUTE)), LEVEL_DBM, strict=True))
    ]
    gpx = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>45</ele><time>{time}</time>'
        f"<extensions><radio><rssi>{level}</rssi></radio></extensions></trkpt>"
        for lat, lon, level, time in rows
    )
    kml = "".join(f"<when>{time}</when><coord>{lon} {lat} 45</coord>" for lat, lon, _, time in rows)
    kml += f'<SimpleArrayData name="RSSI">{"".join(f"<value>{level}</value>" for level in LEVEL_DBM)}</SimpleArrayData>'
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [lon, lat, 45]}, "properties": {"rssi": level}}
        for lat, lon, level, _ in rows
    ]
    for text in (
        f"<gpx><trk><trkseg>{gpx}</trkseg></trk></gpx>",
        f"<kml><Placemark><Track><altitudeMode>absolute</altitudeMode>{kml}</Track></Placemark></kml>",
        json.dumps({"type": "FeatureCollection", "features": features}),
    ):
        (tmp_path / "log").write_text(text)
        assert bias_db(plain(), tmp_path / "log") == pytest.approx(7, abs=0.01)


def test_cells_are_matched_by_pci_and_neighbours_count(tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon,pci\nfar,47.1,8,173\nnear,47,8,173\nother,47,8.1,9\n")
    scenario = network(masts={"placement": {"model": "file", "path": tmp_path / "sites.csv"}}, tx_antenna="constant")
    serving = np.arange(100) < 30
    log = write_log(
        tmp_path / "log.csv",
        ROUTE,
        pci=np.where(serving, "173.0", "409"),
        rx_power_dbm=np.where(serving, LEVEL_DBM, -60),
        neighbours=[f"22:-80 173:{level}" for level in LEVEL_DBM],
        cruise=(np.arange(100) < 90).astype(int),
    )
    with pytest.raises(sagemu.InputError, match=r"no mast of 'masts' matches the cell 409\."):
        sagemu.calibrate(scenario, log)
    start = (*lat_lon_deg(MAP.up(ROUTE[0])), 1)
    result = sagemu.calibrate(scenario, log, fit="none", cells="known", where={"cruise": 1}, leave_out=[start])
    assert list(result.points.line) == list(range(3, 92)) and set(result.points.cell) == {"near"}
    assert result.scores.rmse_db[1] == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize(
    ("route", "columns", "options", "message"),
    [
        (ROUTE, {"snr_db": LEVEL_DBM}, {}, "has no received level. Its columns are .*snr_db"),
        (ROUTE + np.array([40_000, 0, 0]), {"rssi": LEVEL_DBM}, {}, "far from the masts: it stays 39 km"),
        (ROUTE[:20], {"rssi": LEVEL_DBM[:20]}, {}, "Too few points: the logs give 20 levels"),
        (ROUTE, {"rssi": -LEVEL_DBM}, {}, "left out: 100 missing.*in dBm"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"cells": 7}, "'7' matches no mast"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"fit": "exponnent"}, "Did you mean 'exponent'"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"fit": "tilt_deg"}, "whose tx_antenna is 'constant'"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"fit": "offset,tx_power_dbm"}, "no flight can tell"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"link": "up"}, "There is no link 'up'"),
        (ROUTE, {"rssi": LEVEL_DBM}, {"leave_out": [(47, 8)]}, "not a latitude, a longitude and a radius"),
    ],
    ids=range(10),
)
def test_refusals_name_the_cause(tmp_path, route, columns, options, message):
    with pytest.raises(sagemu.InputError, match=message):
        sagemu.calibrate(plain(), write_log(tmp_path / "log.csv", route, **columns), **options)


def test_one_flight_twice_is_refused(tmp_path):
    with pytest.raises(sagemu.InputError, match="is the same flight as"):
        sagemu.calibrate(plain(), [write_log(tmp_path / name, ROUTE, rssi=LEVEL_DBM) for name in "ab"])


def test_the_command_writes_a_scenario_that_runs_and_a_page_and_spares_other_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "given.toml").write_text(given := tomli_w.dumps(plain()))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "fitted-masts-0.csv").write_text("mine")
    write_log(tmp_path / "<b>$x$.csv", ROUTE, rx_power_dbm=LEVEL_DBM)

    def command(*arguments):
        return CliRunner().invoke(app, ["calibrate", "given.toml", "<b>$x$.csv", *arguments], catch_exceptions=False)

    result = json.loads(command("--fit", "pattern", "-o", "out/fitted.toml", "--format", "json").stdout)
    assert [each["model"] for each in result["scores"]] == ["constant", "before", "after"]
    assert result["keys"][0]["value"] == pytest.approx(7, abs=0.01)
    page = (tmp_path / "out" / "fitted.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page and "<b>$x$" not in page and page.count("<img") == 2
    assert (tmp_path / "out" / "fitted-masts-0.csv").read_text() == "mine"
    assert sagemu.run((tmp_path / "out").rename(tmp_path / "moved") / "fitted.toml").summary["complete"]
    for path, message in (("./given.toml", "add --force"), ("<b>$x$.csv", "one of the files that are read")):
        with pytest.raises(sagemu.InputError, match=message):
            command("-o", path)
    assert (tmp_path / "given.toml").read_text() == given
    assert "links.down.extra_loss_db" in command("--fit", "offset", "-o", "given.toml", "--force").stdout
    assert sagemu.load("given.toml").links["down"].extra_loss_db == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize("exponent", [1.2, 2.4])
def test_the_fit_says_where_it_was_tested_and_when_it_outdoes_free_space(tmp_path, monkeypatch, exponent):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "given.toml").write_text(tomli_w.dumps(plain()))
    route = spiral(40, near_m=100, far_m=700)  # level with the mast
    write_log(tmp_path / "log.csv", route, rx_power_dbm=-20 - 10 * exponent * np.log10(np.hypot(*route.T[:2])))
    arguments = ["calibrate", "given.toml", "log.csv", "--fit", "offset,exponent", "--floor-dbm", "-200"]
    printed = CliRunner().invoke(app, [*arguments, "-o", "fitted.txt"], catch_exceptions=False).stdout
    tested = "100 to 700 m from the mast, and 40 m above the ground"
    assert tested in printed and tested in (tmp_path / "fitted.txt").read_text()
    assert ("costs only 12 dB, not 20" in printed) == ("of free space" in printed) == (exponent < 2)

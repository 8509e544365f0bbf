"""Antenna patterns, logs of levels and cells' equipment, written in any form, are read back."""

import json

import numpy as np
import pytest
from files.made import as_csv, written
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sagemu.files.fixes import Hints
from sagemu.files.levels import read_levels
from sagemu.files.patterns import read_pattern
from sagemu.files.sites import read_sites

pytestmark = pytest.mark.filterwarnings("error::sagemu.SagemuWarning")
quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
randoms = st.integers(0, 2**32).map(np.random.default_rng)
delimiters = st.sampled_from(",;\t")


def as_table(rows, delimiter, random):
    """With its columns in any order, and decimal commas between semicolons."""
    order, mark = random.permutation(list(rows[0])).tolist(), "," if delimiter == ";" else "."
    spelled = [{key: f"{row[key]}".replace(".", mark) if key != "time" else row[key] for key in order} for row in rows]
    return as_csv(spelled, delimiter)


@quick
@given(
    st.sampled_from([5, 30, 45]), st.booleans(), st.booleans(), st.sampled_from(["{} {}", "{}\t{}", "{};{}"]), randoms
)
def test_both_cuts_of_an_msi_file(tmp_path_factory, step_deg, in_dbi, signed, row, random):
    angle_deg = np.arange(0, 360, step_deg) - 180 * signed
    across_db, around_db = random.uniform(0, 40, (2, len(angle_deg))).round(2) * (angle_deg != 0)
    peak_dbi, cuts = round(random.uniform(-5, 25), 2), [("HORIZONTAL", across_db), ("VERTICAL", around_db)]
    lines = ["NAME any", f"GAIN {peak_dbi} dBi" if in_dbi else f"GAIN {peak_dbi - 2.15:.2f}"]
    for name, loss_db in cuts[:: random.choice([1, -1])]:
        lines += [f"{name} {len(angle_deg)}", *map(row.format, angle_deg, loss_db)]
    pattern = read_pattern(written(tmp_path_factory.getbasetemp(), "\n".join(lines)))
    ahead = np.cos(np.radians(angle_deg)) > -1e-9
    down_deg = (angle_deg[ahead] + 180) % 360 - 180
    assert_allclose(pattern.towards(angle_deg[ahead], 0 * down_deg), peak_dbi - across_db[ahead], atol=1e-4)
    assert_allclose(pattern.towards(0 * down_deg, -down_deg), peak_dbi - around_db[ahead], atol=1e-4)


@quick
@given(st.sampled_from([45, 60, 90]), st.booleans(), st.booleans(), delimiters, randoms)
def test_each_direction_of_a_table_in_any_order(tmp_path_factory, step_deg, signed, from_zenith, delimiter, random):
    grid = np.meshgrid(np.arange(0, 360, step_deg) - 180 * signed, np.arange(-90, 91, step_deg))
    azimuth_deg, elevation_deg = random.permutation(np.reshape(grid, (2, -1)), axis=1)
    gain_dbi = random.uniform(-40, 40, len(azimuth_deg)).round(3)
    rows = [
        {"Azimuth (deg)": azimuth, "gain_dbi": gain} | ({"theta": 90 - up} if from_zenith else {"el": up})
        for azimuth, up, gain in zip(azimuth_deg, elevation_deg, gain_dbi, strict=True)
    ]
    pattern = read_pattern(written(tmp_path_factory.getbasetemp(), as_table(rows, delimiter, random)))
    assert_allclose(pattern.towards(azimuth_deg, elevation_deg), gain_dbi, atol=1e-4)


def as_gpx(rows):
    point = (
        '<trkpt lat="{lat}" lon="{lon}"><ele>9</ele><time>{time}</time><extensions><rsrp>{rsrp}</rsrp><pci>{pci}</pci>'
    )
    points = (f"{point}<neighbours>{{neighbours}}</neighbours></extensions></trkpt>".format(**row) for row in rows)
    return f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"


def as_points(rows):
    features = [
        {"geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]}, "properties": row} for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


levels, cells = st.integers(-1400, -400).map(lambda tenths: tenths / 10), st.integers(0, 503)


@quick
@given(
    st.lists(
        st.tuples(levels | st.just(""), cells, st.dictionaries(cells, levels, max_size=3)), min_size=2, max_size=6
    ),
    st.sampled_from([*",;\t", as_gpx, as_points]),
    st.booleans(),
    randoms,
)
def test_a_level_stays_with_its_place_and_its_cell(tmp_path_factory, heard, form, newest_first, random):
    rows = [
        {"time": f"2025-01-01T00:00:0{at}Z", "lat": 48 + (at + 1) / 1024, "lon": 11.5, "rsrp": level, "pci": cell}
        | {"height_m": 9, "neighbours": " ".join(f"{name}:{dbm}" for name, dbm in others.items())}
        for at, (level, cell, others) in enumerate(heard)
    ][:: -1 if newest_first else 1]
    text = form(rows) if callable(form) else as_table(rows, form, random)
    (log,) = read_levels(written(tmp_path_factory.getbasetemp(), text), Hints())
    order = np.argsort(log.track.lat_deg)
    assert log.quantity == "RSRP"
    assert_allclose(log.level_dbm[order], [level or np.nan for level, _, _ in heard])
    assert [int(log.cells[0][at]) for at in order] == [cell for _, cell, _ in heard]
    assert [{int(name): dbm for name, dbm in log.neighbours[at].items()} for at in order] == [each[2] for each in heard]


@quick
@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(-20, 20), st.integers(0, 24)), min_size=1, max_size=4),
    delimiters,
    randoms,
)
def test_each_cell_keeps_its_power_and_tilt(tmp_path_factory, cells, delimiter, random):
    rows = [
        {
            "lat": 48.5,
            "lon": at + 0.5,
            "Power (W)": 10 ** (dbm / 10 - 3),
            "mech_tilt": down / 2,
            "elec_tilt": steered / 2,
        }
        for at, (dbm, down, steered) in enumerate(cells)
    ]
    sites = read_sites(written(tmp_path_factory.getbasetemp(), as_table(rows, delimiter, random)))
    expected = [{"tx_power_dbm": dbm, "tilt_deg": (down + steered) / 2} for dbm, down, steered in cells]
    assert [dict(site.equipment) for site in sites] == list(map(pytest.approx, expected))

"""What is written by other code, in any form and saved in any way, is read back."""

import gzip
from datetime import UTC, datetime, timedelta

import pytest
from files.made import OMM_FORMATS, as_csv, geojson, gpx, kml, omm, table, written
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sgp4 import exporter
from sgp4 import omm as reference
from sgp4.api import Satrec

from sagemu.files.dates import parse_time_ns
from sagemu.files.fixes import Hints
from sagemu.files.sites import read_sites
from sagemu.files.tracks import read_tracks
from sagemu.orbits.reader import read_elements

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
names = st.text("abcXYZäñ塔019 ,;'\"<&[#-", max_size=12).map(lambda text: f"S{text}t")
moments = st.datetimes(datetime(1980, 1, 1), datetime(2056, 1, 1))
savings = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n", "\r"]), st.booleans()
)
positions = st.tuples(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 20_000))


def decimals(low, high, places):
    return st.integers(round(low * 10**places), round(high * 10**places)).map(lambda count: count / 10**places)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("round_trips")

    def saved(text, saving):
        data = text.replace("\n", saving[1]).encode(saving[0])
        return written(folder, gzip.compress(data) if saving[2] else data)

    return saved


@quick
@given(
    st.fixed_dictionaries(
        {
            "OBJECT_NAME": names,
            "NORAD_CAT_ID": st.integers(1, 339_999),
            "EPOCH": moments.map(lambda moment: moment.isoformat(timespec="microseconds")),
            "MEAN_MOTION": decimals(1, 14, 8),
            "ECCENTRICITY": decimals(0, 0.05, 7),
            "INCLINATION": decimals(0, 179, 4),
            "RA_OF_ASC_NODE": decimals(0, 359.9999, 4),
            "MEAN_ANOMALY": decimals(0, 359.9999, 4),
            "BSTAR": decimals(-0.001, 0.001, 8),
        }
    ),
    st.sampled_from([*OMM_FORMATS, None]),
    savings,
)
def test_elements(save, fields, form, saving):
    extra = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "2025-001A", "EPHEMERIS_TYPE": 0, "MEAN_MOTION_DDOT": 0}
    fields = omm(**fields, **extra, ELEMENT_SET_NO=1, REV_AT_EPOCH=1)
    reference.initialize(expected := Satrec(), fields)
    if form is None:
        lines = exporter.export_tle(expected)
        expected = Satrec.twoline2rv(*lines)
    (found,) = read_elements([save(form([fields]) if form else "\n".join([fields["OBJECT_NAME"], *lines]), saving)])
    assert (found.name, found.norad_id) == (fields["OBJECT_NAME"], fields["NORAD_CAT_ID"])
    assert_allclose(*(each.sgp4(expected.jdsatepoch, 1.0)[1] for each in (found.record, expected)), atol=1e-4)


@quick
@given(
    moments,
    st.lists(positions.filter(lambda place: any(place[:2])), min_size=1, max_size=6),
    st.sampled_from([gpx, kml, table]),
    savings,
)
def test_tracks(save, start, route, form, saving):
    times = [start + timedelta(seconds=7.5 * step) for step in range(len(route))]
    fixes = [(time.isoformat(), *place) for time, place in zip(times, route, strict=True)]
    (found,) = read_tracks(save(form(fixes), saving), Hints())
    assert found.time_ns.astype("datetime64[ns]").astype("datetime64[us]").tolist() == times
    assert list(zip(found.lat_deg, found.lon_deg, found.height_m, strict=True)) == route


@quick
@given(st.dictionaries(names, positions, min_size=1, max_size=5), st.sampled_from([*",;\t", "geojson"]), savings)
def test_sites(save, sites, form, saving):
    def cell(number):
        return str(number).replace(".", ",") if form == ";" else number

    rows = [{"lon": cell(o), "height_m": cell(h), "name": name, "lat": cell(a)} for name, (a, o, h) in sites.items()]
    features = [(lat, lon, {"name": name, "height_m": height}) for name, (lat, lon, height) in sites.items()]
    found = read_sites(save(geojson(features) if form == "geojson" else as_csv(rows, form), saving))
    assert {site.name: site[1:4] for site in found} == sites


@quick
@given(moments, st.sampled_from(["%d/%m/%Y %H:%M:%S.%f", "%d.%m.%y %H:%M:%S,%f", "%Y-%jT%H:%M:%S.%fZ"]))
def test_times(moment, spelling):
    since = moment.replace(tzinfo=UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    assert parse_time_ns(moment.strftime(spelling), "day_first") == since // timedelta(microseconds=1) * 1000

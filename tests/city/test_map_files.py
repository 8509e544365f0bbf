"""Reading buildings and terrain."""

import gzip
import json
import sys

import numpy as np
import osmium
import pytest
import rasterio
import rasterio.warp
from city_support import LAT, LON, box, building, earth_fixed, lon_lat, opened, street, write_grid, write_map

from sagemu import InputError, SagemuWarning
from sagemu.city import features, terrain_grids

pytestmark = pytest.mark.filterwarnings("error::sagemu.SagemuWarning")
SQUARE = box(0, 0, 10, 10)


def buildings_of(tmp_path, *found, **keys):
    return opened(buildings=write_map(tmp_path / "map.geojson", *found), **keys).buildings


@pytest.mark.parametrize(
    ("tags", "height_m"),
    [
        ({"height": 12.5}, 12.5),
        ({"height": "12,5 m"}, 12.5),
        ({"HEIGHT": "12m"}, 12),
        ({"height": "100 ft"}, 30.48),
        ({"height": "10'6\""}, 3.2004),
        ({"height": "12;15"}, 15),
        ({"height": "20", "building:levels": "2"}, 20),
        ({"building:levels": "4", "roof:levels": "1"}, 15),
        ({"height": None, "num_floors": 3, "is_underground": False, "names": {"primary": "A"}}, 9),
        ({"tags": {"building": "yes", "height": "8"}}, 8),
        ({"height": -1}, 7),
        ({}, 7),
    ],
)
def test_heights_as_exports_write_them(tmp_path, tags, height_m):
    assert buildings_of(tmp_path, building(SQUARE, **tags), default_height_m=7).height_m == pytest.approx([height_m])


def test_storeys_have_the_height_that_is_given_for_them(tmp_path):
    found = building(SQUARE, num_floors=4), building(SQUARE, num_floors=4, height=9)
    assert buildings_of(tmp_path, *found, storey_m=3.5).height_m == pytest.approx([14, 9])


def test_missing_and_unreadable_heights_are_counted(tmp_path):
    found = [building(SQUARE, building="yes", **tags) for tags in ({}, {"height": "tall"}, {"height": 30})]
    for _ in range(2):  # the second time, the city is not read again
        with pytest.warns(SagemuWarning) as told:
            path = tmp_path / "map.geojson"
            city = opened(buildings=str(path) if path.exists() else write_map(path, *found))
        assert city.buildings.height_m.tolist() == [10, 10, 30]
        assert "line 3: the height is 'tall'" in str(told[0].message)
        assert "2 of its 3 buildings give no height or storeys, and are taken as 10 m" in str(told[1].message)


def test_only_buildings_that_stand_on_the_ground_count(tmp_path):
    others = [
        {"leisure": "park"},
        {"building": "no"},
        {"building": "roof"},
        {"height": 9, "min_height": 5},
        {"shop": "x"},
    ]
    found = [building(SQUARE, building="yes", height=9, name="Kept"), *(building(SQUARE, **tags) for tags in others)]
    with pytest.warns(SagemuWarning, match="2 of its buildings are canopies|1 of its polygons have no `building`"):
        assert buildings_of(tmp_path, *found, street((0, 0), (9, 9))).features.names == ["Kept"]


def test_a_multipolygon_has_its_parts_and_its_courtyard(tmp_path):
    parts = [building(box(0, 0, 30, 30), box(10, 10, 20, 20)), building(box(50, 0, 60, 10))]
    geometry = {"type": "MultiPolygon", "coordinates": [part["geometry"]["coordinates"] for part in parts]}
    found = buildings_of(tmp_path, {"type": "Feature", "properties": {"height": 9}, "geometry": geometry})
    places_m = np.array([earth_fixed(*lon_lat(*place), 1) for place in ((5, 15), (15, 15), (40, 5), (55, 5))])
    assert found.under_roof(places_m)[0].tolist() == [0, -1, -1, 0]


def test_features_one_to_a_line_and_packed(tmp_path):
    lines = "".join(f"\x1e{json.dumps(building(SQUARE, height=height))}\n" for height in (5, 6))
    (tmp_path / "map.geojsonseq.gz").write_bytes(gzip.compress(lines.encode()))
    assert opened(buildings=str(tmp_path / "map.geojsonseq.gz")).buildings.height_m.tolist() == [5, 6]


@pytest.mark.parametrize(
    "coordinates", [[[[11, 48], [11, 48]]], [[["a", 48]] * 4], [[[11]] * 4], [[[11, float("nan")]] * 4], [], [5], 5]
)
def test_a_faulty_footprint_is_skipped_by_its_line(tmp_path, coordinates):
    faulty = {"properties": {"height": 5}, "geometry": {"type": "Polygon", "coordinates": coordinates}}
    with pytest.warns(SagemuWarning, match="line 2: .*skipped"):
        assert buildings_of(tmp_path, faulty, building(SQUARE, height=9)).height_m.tolist() == [9]


def test_a_map_in_metres_or_far_away_or_too_large_is_refused(tmp_path, monkeypatch):
    projected = {"geometry": {"type": "Polygon", "coordinates": [box(385000, 6672000, 385010, 6672010)]}}
    with pytest.raises(InputError, match=r"no buildings \(line 2: .* not longitude and latitude.*EPSG:4326"):
        buildings_of(tmp_path, projected)
    for keys in (
        {"buildings": write_map(tmp_path / "map.geojson", building(SQUARE, height=9))},
        {"terrain": write_grid(tmp_path / "hill.asc", np.ones((2, 2)))},
    ):
        with pytest.raises(InputError, match=r'far from the scenario\'s site: 111 km.*site = "48.0000,11.0000"'):
            opened(49, LON, **keys)
    monkeypatch.setattr(features, "MAX_BUILDINGS", 2)
    with pytest.raises(InputError, match="over 2 buildings, the limit"):
        buildings_of(tmp_path, *[building(SQUARE, height=9)] * 3)
    monkeypatch.setattr(terrain_grids, "MAX_POINTS", 8)
    with pytest.raises(InputError, match="over 8 points of terrain, the limit"):
        opened(terrain=write_grid(tmp_path / "hill.asc", np.ones((3, 3))))


def test_a_stray_building_far_away_is_left_out(tmp_path):
    with pytest.warns(SagemuWarning, match="1 of its buildings, such as 'Stray', reach over 100 km"):
        found = buildings_of(
            tmp_path, building(box(9e5, 0, 9.1e5, 9), height=5, name="Stray"), building(SQUARE, height=9)
        )
    assert found.under_roof(earth_fixed(*lon_lat(5, 5), 1)[None])[1] == pytest.approx([8], abs=0.01)


def write_pbf(path):
    """A block with a courtyard, a house, and a street of which the last node is missing."""
    made, rings = osmium.osm.mutable, (box(0, 0, 30, 30), box(10, 10, 20, 20), box(50, 0, 60, 10))
    with osmium.SimpleWriter(str(path)) as writer:
        for number, place in enumerate((place for ring in rings for place in ring), 1):
            writer.add_node(made.Node(id=number, location=lon_lat(*place)))
        writer.add_way(made.Way(id=1, nodes=[1, 2, 3, 4, 1]))
        writer.add_way(made.Way(id=2, nodes=[5, 6, 7, 8, 5]))
        writer.add_way(made.Way(id=3, nodes=[9, 10, 11, 12, 9], tags={"building": "house", "building:levels": "2"}))
        writer.add_way(made.Way(id=4, nodes=[2, 9, 99], tags={"highway": "residential"}))
        tags = {"type": "multipolygon", "building": "yes", "height": "21 m", "name": "Block"}
        writer.add_relation(made.Relation(id=1, members=[("w", 1, "outer"), ("w", 2, "inner")], tags=tags))
    return str(path)


def test_pbf(tmp_path):
    found = opened(buildings=write_pbf(tmp_path / "map.osm.pbf")).buildings
    assert dict(zip(found.features.names, found.height_m, strict=True)) == {"Block": 21, "way/3": 6}
    places_m = np.array([earth_fixed(*lon_lat(*place), 1) for place in ((5, 15), (15, 15), (55, 5))])
    assert found.under_roof(places_m)[1] == pytest.approx([20, -np.inf, 5], abs=0.01)
    assert len(found.features.streets.starts) == 1
    (tmp_path / "cut.osm.pbf").write_bytes((tmp_path / "map.osm.pbf").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"cannot be read as \.osm\.pbf"):
        opened(buildings=str(tmp_path / "cut.osm.pbf"))


def slope_m(lon, lat):
    """A plane, which every grid holds exactly, and which shows a shift of half a cell."""
    return 2000 + 2400 * (np.asarray(lon) - LON) + 1200 * (np.asarray(lat) - LAT)


def assert_is_the_slope(city, within_m=0.01):
    lon, lat = LON + np.array([0, 0.003, -0.004]), LAT + np.array([0, 0.002, -0.001])
    assert city.map.terrain.at(lat, lon) == pytest.approx(slope_m(lon, lat), abs=within_m)
    assert city.map.site.height_m == pytest.approx(2000, abs=within_m)


def sloping_raster(crs, cell):
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [LON], [LAT])
    transform = rasterio.Affine(cell, 0, x - 15 * cell, 0, -cell, y + 10 * cell)
    columns, rows = np.meshgrid(np.arange(30) + 0.5, np.arange(20) + 0.5)
    places = rasterio.warp.transform(
        crs, "EPSG:4326", transform.c + cell * columns.ravel(), transform.f - cell * rows.ravel()
    )
    return slope_m(*places).reshape(20, 30), transform


def write_geotiff(path, crs, cell):
    height_m, transform = sloping_raster(crs, cell)
    with rasterio.open(path, "w", "GTiff", 30, 20, 1, crs, transform, "float32", compress="deflate") as file:
        file.write(height_m, 1)
    return str(path)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 0.001), ("EPSG:32632", 50)])
def test_geotiff(tmp_path, crs, cell):
    assert_is_the_slope(opened(terrain=write_geotiff(tmp_path / "hill.tif", crs, cell)), 0.1)


def test_ascii_grids(tmp_path):
    assert_is_the_slope(opened(terrain=write_grid(tmp_path / "hill.asc", sloping_raster("EPSG:4326", 0.001)[0])))
    height_m, corner = sloping_raster("EPSG:32632", 50)
    header = f"NCOLS 30\nNROWS 20\nXLLCENTER {corner.c + 25}\nYLLCENTER {corner.f - 975}\nCELLSIZE 50"
    np.savetxt(tmp_path / "utm.asc", height_m, header=header, comments="")
    with pytest.raises(InputError, match=r"not in degrees.*terrain_crs"):
        opened(terrain=str(tmp_path / "utm.asc"))
    with pytest.raises(InputError, match="Check terrain_crs"):
        opened(terrain=str(tmp_path / "utm.asc"), terrain_crs="EPSG:1")
    assert_is_the_slope(opened(terrain=str(tmp_path / "utm.asc"), terrain_crs="EPSG:32632"), 0.1)


def test_srtm_tiles_are_joined(tmp_path):
    paths = []
    for south, west in ((47, 10), (47, 11), (48, 10), (48, 11)):
        lon, lat = np.meshgrid(np.linspace(west, west + 1, 121), np.linspace(south + 1, south, 121))
        paths.append(tmp_path / f"N{south}E0{west}.hgt.gz")
        paths[-1].write_bytes(gzip.compress(slope_m(lon, lat).round().clip(0).astype(">i2").tobytes()))
    assert_is_the_slope(opened(terrain=paths))
    with pytest.raises(InputError, match="only its name says where"):
        opened(terrain=paths[0].rename(tmp_path / "hill.hgt"))


def test_gaps_are_counted_and_filled(tmp_path):
    height_m = sloping_raster("EPSG:4326", 0.001)[0]
    height_m[8:12, 13:16] = -9999
    with pytest.warns(SagemuWarning, match="has gaps: no height at 12 of its 600 points") as told:
        assert_is_the_slope(opened(terrain=write_grid(tmp_path / "hill.asc", height_m)))
    assert len(told) == 1


def test_a_grid_that_is_cut_short_is_refused(tmp_path):
    write_grid(path := tmp_path / "hill.asc", np.ones((3, 3)))
    path.write_text(path.read_text()[:-6])
    with pytest.raises(InputError, match="holds 8 heights, but its header says 3 rows of 3"):
        opened(terrain=path)


def test_heavy_readers_name_their_extra(tmp_path, monkeypatch):
    files = {
        "buildings": write_pbf(tmp_path / "map.osm.pbf"),
        "terrain": write_geotiff(tmp_path / "a.tif", "EPSG:4326", 1),
    }
    for module in ("osmium", "rasterio"):
        monkeypatch.setitem(sys.modules, module, None)
    for key, path in files.items():
        with pytest.raises(InputError, match=r"pip install 'sagemu\[city\]'"):
            opened(**{key: path})

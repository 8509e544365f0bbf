"""Maps that other code has written, in any form and anywhere on Earth, are read back."""

import json

import numpy as np
import osmium
import pytest
import rasterio
import rasterio.warp
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sagemu.city.map_files import read_map
from sagemu.city.terrain_files import read_terrain

quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)
degrees = st.tuples(st.integers(-179, 178), st.integers(-80, 80))
seeds = st.integers(0, 2**32)
buildings = st.lists(
    st.tuples(
        st.text("abcäñ塔19,'\"\\=>", min_size=1, max_size=8), st.integers(3, 9), st.booleans(), st.integers(1, 999)
    ),
    min_size=1,
    max_size=4,
    unique_by=lambda building: building[0],
)
"""Each has a name, a number of corners, perhaps a courtyard, and a height in half metres."""


def footprint(lon, lat, corners, has_courtyard):
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    outer, inner = (np.round([lon, lat] + size * np.c_[np.cos(turns), np.sin(turns)], 7) for size in (4e-4, 1e-4))
    return shapely.Polygon(outer, [inner] * has_courtyard)


def as_feature(shape, properties):
    return {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}


def collection(path, found):
    features = [as_feature(shape, tags) for shape, tags in found]
    path.write_text(json.dumps({"features": features, "type": "FeatureCollection"}, indent=1), "utf-16")


def overture_lines(path, found):
    rows = [
        as_feature(
            shapely.MultiPolygon([shape.reverse()]), {"names": {"primary": tags["name"]}, "height": tags["height"]}
        )
        for shape, tags in found
    ]
    path.write_text("\n".join(json.dumps(row, ensure_ascii=False) for row in rows), "utf-8")


def ogr2ogr(path, found):
    """GDAL keeps a few tags as properties, and the rest in one, as PostgreSQL writes an hstore."""
    rest = '"note"=>"say \\"height\\"=>\\"1\\"","height"=>"{}"'
    tagged = [(shape, tags | {"height": None, "other_tags": rest.format(tags["height"])}) for shape, tags in found]
    collection(path, tagged)


def pbf(path, found):
    made, ways, relations, count = osmium.osm.mutable, [], [], 0
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf"), overwrite=True) as writer:
        for shape, tags in found:
            members = []
            for ring in (shape.exterior, *shape.interiors):
                nodes = list(range(count + 1, (count := count + len(ring.coords) - 1) + 1))
                for number, place in zip(nodes, ring.coords, strict=False):
                    writer.add_node(made.Node(id=number, location=place))
                ways.append(made.Way(id=len(ways) + 1, nodes=nodes + nodes[:1], tags={} if shape.interiors else tags))
                members.append(("w", len(ways), "inner" if members else "outer"))
            if shape.interiors:
                relations.append(made.Relation(id=len(ways), members=members, tags=tags | {"type": "multipolygon"}))
        for each in (*ways, *relations):
            (writer.add_way if isinstance(each, made.Way) else writer.add_relation)(each)


@pytest.mark.parametrize("write", [collection, overture_lines, ogr2ogr, pbf])
@settings(quick, max_examples=10)
@given(degrees, buildings, st.sampled_from([("{}", 1), ("{} m", 1), ("{}ft", 0.3048), ("{}'", 0.3048)]))
def test_buildings(tmp_path_factory, write, corner, given_buildings, unit):
    shapes = [footprint(corner[0] + at / 1000, corner[1], *each[1:3]) for at, each in enumerate(given_buildings)]
    tags = [{"building": "yes", "name": name, "height": unit[0].format(n / 2)} for name, _, _, n in given_buildings]
    write(path := tmp_path_factory.getbasetemp() / "map", list(zip(shapes, tags, strict=True)))
    found, faults = read_map(path)
    assert not faults.messages and not found.remarks and len(found.names) == len(shapes)
    for shape, (name, _, _, half_metres) in zip(shapes, given_buildings, strict=True):
        at = found.names.index(name)
        outer, *inner = (found.rings.lon_lat_deg[found.rings.line == n] for n in np.flatnonzero(found.building == at))
        assert shapely.Polygon(outer, inner).normalize().equals_exact(shape.normalize(), 1e-9)
        assert found.height_m[at] == pytest.approx(half_metres / 2 * unit[1])


def write_raster(path, driver, height_m, transform, crs="EPSG:4326"):
    rows, columns = height_m.shape
    with rasterio.open(path, "w", driver, columns, rows, 1, crs, transform, height_m.dtype, -32768) as file:
        file.write(height_m, 1)
    return path


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
@quick
@given(degrees, st.tuples(st.integers(2, 9), st.integers(2, 9)), st.sampled_from([1 / 3600, 0.001, 0.1]), seeds)
def test_each_height_of_a_grid_is_found_in_the_middle_of_its_cell(tmp_path_factory, driver, corner, shape, cell, seed):
    height_m = np.random.default_rng(seed).uniform(-400, 8800, shape).astype("int16" if seed % 2 else "float32")
    transform = rasterio.Affine(cell, 0, corner[0], 0, -cell * (1 + seed % 3), corner[1])
    path = write_raster(tmp_path_factory.getbasetemp() / "grid", driver, height_m, transform)
    terrain, remarks = read_terrain([path], None)
    lon, lat = rasterio.transform.xy(transform, *np.indices(shape).reshape(2, -1))
    assert not remarks
    assert_allclose(terrain.at(lat, lon), height_m.ravel(), atol=0.01)


@quick
@given(degrees, st.permutations([(0, 0), (0, 1), (1, 0), (1, 1)]), seeds)
@example((179, -17), [(0, 1), (0, 0), (1, 0), (1, 1)], 1)  # Fiji lies on both sides of 180°
def test_srtm_tiles_join_into_the_ground_that_they_were_cut_from(tmp_path_factory, corner, order, seed):
    height_m, paths = np.random.default_rng(seed).integers(-400, 8800, (9, 9)), []
    for north, east in order:
        lon, lat = (corner[0] + east + 180) % 360 - 180, corner[1] + north
        paths.append(tmp_path_factory.getbasetemp() / f"{'NS'[lat < 0]}{abs(lat):02}{'EW'[lon < 0]}{abs(lon):03}.hgt")
        height_m[4 * north : 4 * north + 5, 4 * east : 4 * east + 5][::-1].astype(">i2").tofile(paths[-1])
    terrain, remarks = read_terrain(paths, None)
    rows, columns = np.indices((9, 9)) / 4
    assert not remarks and terrain.height_m.shape == (9, 9)
    assert_allclose(terrain.at(corner[1] + rows, corner[0] + columns), height_m, atol=0.01)


@pytest.mark.parametrize(
    ("crs", "cell", "lon", "lat"),
    [
        ("EPSG:27700", 50, -3, 54),
        ("EPSG:3857", 80, -70, -33),
        ("EPSG:32760", 50, 180, -16.8),
        ("EPSG:4301", 0.0005, 139.7, 35.6),  # the Tokyo datum lies 450 m off
        ("EPSG:4807", 0.0005, 3, 46),  # in grads, from the meridian of Paris
    ],
)
@settings(quick, max_examples=3)
@given(st.floats(-20_000, 20_000), st.floats(-20_000, 20_000))
@example(15_000, 9_000)
def test_a_slope_is_the_same_in_any_coordinate_system(tmp_path_factory, crs, cell, lon, lat, east_rise, north_rise):
    def slope_m(lon_deg, lat_deg):
        return (
            2000
            + east_rise * ((np.asarray(lon_deg) - lon + 180) % 360 - 180)
            + north_rise * (np.asarray(lat_deg) - lat)
        )

    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [lon], [lat])
    transform = rasterio.Affine(cell, 0, x - 15 * cell, 0, -cell, y + 10 * cell)
    places = rasterio.warp.transform(
        crs, "EPSG:4326", *rasterio.transform.xy(transform, *np.indices((20, 30)).reshape(2, -1))
    )
    path = write_raster(
        tmp_path_factory.getbasetemp() / "slope", "GTiff", slope_m(*places).reshape(20, 30), transform, crs
    )
    terrain, remarks = read_terrain([path], None)
    lon_deg, lat_deg = lon + np.array([0, 0.003, -0.003]), lat + np.array([0, 0.002, -0.001])
    assert not remarks
    assert_allclose(terrain.at(lat_deg, lon_deg), slope_m(lon_deg, lat_deg), atol=0.5)

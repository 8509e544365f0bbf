"""Map files that are damaged, or easy to misread."""

import numpy as np
import pytest
import rasterio
from city.test_map_round_trips import write_raster
from city_support import box, building, write_map

from sagemu import InputError
from sagemu.city.map_files import read_map
from sagemu.city.terrain_files import read_terrain

LEVEL = np.full((3, 4), 300, "int16")


@pytest.mark.parametrize(
    ("tags", "stands"),
    [
        ({"building:min_level": "-2"}, True),
        ({"min_height": -3.5}, True),
        ({"min_height": "0.0 m"}, True),
        ({"is_underground": "nan"}, True),
        ({"min_height": "0.5 m"}, False),
        ({"min_floor": 1}, False),
    ],
)
def test_a_basement_does_not_put_a_building_on_stilts(tmp_path, tags, stands):
    found = [building(box(0, 0, 9, 9), height=9, **each) for each in ({}, tags)]
    write_map(path := tmp_path / "map.geojson", *found)
    assert len(read_map(path)[0].names) == 1 + stands


@pytest.mark.parametrize(
    "transform",
    [
        (0.001, 0, np.nan, 0, -0.001, 48),
        (1e-314, 0, 11, 0, -0.001, 48),
        (0.001, 0, 11, 0, -1e-128, 48),
        (50, 0, 6e5, 0, -50, 5e6),
    ],
)
def test_a_geotiff_that_lies_nowhere_is_refused(tmp_path, transform):
    with pytest.raises(InputError, match=r"hill\.tif does not lie on the Earth"):
        read_terrain([write_raster(tmp_path / "hill.tif", "GTiff", LEVEL, rasterio.Affine(*transform))], None)


def test_a_geotiff_with_damaged_text_is_refused(tmp_path):
    path = write_raster(tmp_path / "hill.tif", "GTiff", LEVEL, rasterio.Affine(1, 0, 11, 0, -1, 48), 'LOCAL_CS["yard"]')
    path.write_bytes(path.read_bytes().replace(b"yard", b"y\xbfrd"))
    with pytest.raises(InputError, match="cannot be read as GeoTIFF"):
        read_terrain([path], None)


def test_a_strip_of_endless_rows_is_refused(tmp_path):
    (tmp_path / "strip.asc").write_text("ncols 2\nnrows 30000000\nxllcorner 11\nyllcorner 48\ncellsize 1e-7\n")
    with pytest.raises(InputError, match="over 100,000 rows or columns"):
        read_terrain([tmp_path / "strip.asc"], None)


@pytest.mark.parametrize(("crs", "height_m", "doubted"), [("EPSG:2263", 300, True), ("EPSG:2263+6360", 91.44, False)])
def test_heights_without_a_unit_on_a_map_in_feet_are_doubted(tmp_path, crs, height_m, doubted):
    path = write_raster(tmp_path / "hill.tif", "GTiff", LEVEL, rasterio.Affine(90, 0, 1e6, 0, -90, 2e5), crs)
    terrain, remarks = read_terrain([path], None)
    assert terrain.height_m == pytest.approx(height_m, abs=0.01)
    assert ["taken as metres" in remark for remark in remarks] == [True] * doubted

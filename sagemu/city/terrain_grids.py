"""Rasters of heights made into one grid of longitude and latitude: reprojected, joined, and with their gaps filled."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sagemu.city.map_files import from_extra
from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError
from sagemu.earth.terrain import Terrain
from sagemu.files.faults import quoted
from sagemu.files.text import check_limit

MAX_POINTS, _MOST_ROWS = 64_000_000, 100_000
_FINEST_DEG, _SAME_PLACE_DEG = 1e-9, 1e-5


def check_size(rows: int, columns: int, source: object) -> None:
    check_limit(rows * columns, MAX_POINTS, "points of terrain", str(source))
    check_limit(max(rows, columns), _MOST_ROWS, "rows or columns", str(source))
    if min(rows, columns) < 2:
        raise InputError(f"{source} has {rows} rows and {columns} columns. Terrain takes at least 2 of each.")


def on_earth(terrain: Terrain, path: Path) -> Terrain:
    """The terrain, if its place is a possible one. The middles of its outer cells may lie just past a pole."""
    in_range = -91 <= terrain.south_deg < terrain.north_deg <= 91 and -360 <= terrain.west_deg < terrain.east_deg <= 540
    if not (in_range and min(terrain.row_deg, terrain.column_deg) >= _FINEST_DEG):
        raise InputError(
            f"{path} does not lie on the Earth: it begins at {terrain.south_deg:g},{terrain.west_deg:g}, with cells of "
            f"{terrain.row_deg:g}° by {terrain.column_deg:g}°. Export it again, or name its system with terrain_crs."
        )
    return terrain


def in_degrees(height_m: Floats, transform: tuple[float, ...], system: Any, path: Path) -> Terrain:
    """A raster with its rows from the north, resampled at its own resolution unless it is in WGS 84 already."""
    needed_for = f"Reprojecting {path}"
    rasterio, warp = from_extra("rasterio", needed_for), from_extra("rasterio.warp", needed_for)
    try:
        with rasterio.Env():
            system, grid = rasterio.crs.CRS.from_user_input(system), rasterio.Affine(*transform)
            if not (grid.b == grid.d == 0 and grid.a > 0 > grid.e and _is_wgs84(warp, height_m, grid, system)):
                height_m, grid = _resampled(warp, height_m, grid, system)
    except InputError:
        raise
    except Exception as error:  # GDAL's errors share no public base class
        raise InputError(f"{path} cannot be placed in {quoted(system)} ({error}). Check terrain_crs.") from None
    south_deg = grid.f + grid.e * (len(height_m) - 0.5)
    return Terrain(np.ascontiguousarray(height_m[::-1]), south_deg, grid.c + grid.a / 2, -grid.e, grid.a)


def _is_wgs84(warp: Any, height_m: Floats, grid: Any, system: Any) -> bool:
    """To about a metre. Other systems of longitude and latitude lie hundreds of metres off, or count in grads."""
    if not system.is_geographic or system == "EPSG:4326":
        return bool(system.is_geographic)
    x, y = grid.c + grid.a * len(height_m[0]) / 2, grid.f + grid.e * len(height_m) / 2
    (lon_deg,), (lat_deg,) = warp.transform(system, "EPSG:4326", [x], [y])
    return bool(max(abs((lon_deg - x + 180) % 360 - 180), abs(lat_deg - y)) < _SAME_PLACE_DEG)


def _resampled(warp: Any, height_m: Floats, grid: Any, system: Any) -> tuple[Floats, Any]:
    """The raster comes out askew. The corners that it leaves are filled here, as they are no gaps of the file's."""
    rows, columns = height_m.shape
    corners = np.reshape(grid, (3, 3)) @ [[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]]
    lon_deg, lat_deg = warp.transform(system, "EPSG:4326", *corners[:2])
    lon_deg = lon_deg if system.is_geographic else np.unwrap(lon_deg, period=360)
    target = type(grid)(np.ptp(lon_deg) / columns, 0, min(lon_deg), 0, -np.ptp(lat_deg) / rows, max(lat_deg))
    places = {"src_transform": grid, "src_crs": system, "dst_transform": target, "dst_crs": "EPSG:4326"}
    found_m, covered = np.full((rows, columns), np.nan, np.float32), np.zeros((rows, columns), np.uint8)
    warp.reproject(height_m, found_m, src_nodata=np.nan, resampling=warp.Resampling.bilinear, **places)
    warp.reproject(np.ones_like(covered), covered, **places)
    return np.where(covered, found_m, filled(found_m)), target


def joined(tiles: list[Terrain], source: str) -> Terrain:
    """On the grid of the finest tile."""
    if len(tiles) == 1:
        return tiles[0]
    tiles = [_beside(tile, tiles[0]) for tile in tiles]
    row_deg, column_deg = min(tile.row_deg for tile in tiles), min(tile.column_deg for tile in tiles)
    south_deg, west_deg = min(tile.south_deg for tile in tiles), min(tile.west_deg for tile in tiles)
    rows = round((max(tile.north_deg for tile in tiles) - south_deg) / row_deg) + 1
    columns = round((max(tile.east_deg for tile in tiles) - west_deg) / column_deg) + 1
    check_size(rows, columns, source)
    height_m, lon_deg = np.full((rows, columns), np.nan, np.float32), west_deg + column_deg * np.arange(columns)
    for tile in tiles:
        own = np.flatnonzero(tile.covers(tile.south_deg, lon_deg))
        for row in np.flatnonzero(tile.covers(south_deg + row_deg * np.arange(rows), tile.west_deg)):
            found_m = tile.at(south_deg + row_deg * row, lon_deg[own])
            height_m[row, own] = np.where(np.isnan(found_m), height_m[row, own], found_m)
    return Terrain(height_m, south_deg, west_deg, row_deg, column_deg)


def _beside(tile: Terrain, other: Terrain) -> Terrain:
    """With its longitudes counted on across 180°, if that is the shorter way from another tile."""
    apart_deg = (other.west_deg + other.east_deg - tile.west_deg - tile.east_deg) / 2
    return replace(tile, west_deg=tile.west_deg + 360 * round(apart_deg / 360))


def filled(height_m: Floats) -> Floats:
    """Each gap takes the mean of the straight lines across it from west to east and from south to north."""
    across_m, along_m = _bridged(_bridged(height_m).T).T, _bridged(_bridged(height_m.T).T)
    return np.ascontiguousarray((across_m + along_m) / 2)


def _bridged(height_m: Floats) -> Floats:
    height_m, gaps = height_m.copy(), np.isnan(height_m)
    for row in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        known = np.flatnonzero(~gaps[row])
        height_m[row, gaps[row]] = np.interp(np.flatnonzero(gaps[row]), known, height_m[row, known])
    return height_m

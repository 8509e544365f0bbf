"""Reading terrain from SRTM `.hgt`, ESRI ASCII grids and GeoTIFF."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sagemu.city.map_files import first_bytes, from_extra
from sagemu.city.terrain_grids import check_size, filled, in_degrees, joined, on_earth
from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError, listed
from sagemu.earth.terrain import Terrain
from sagemu.files.faults import BadRecord, quoted
from sagemu.files.numbers import parse_number
from sagemu.files.text import read_bytes, read_text

_MAX_BYTES = 2**30
_LOWEST_M, _HIGHEST_M = -500, 9000
"""No land lies outside these, so other values mark gaps, whatever the file declares."""
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER_LINE = re.compile(r"\s*([a-zA-Z_]{2,20})(?<!nan)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)
_FEET_M = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


def read_terrain(paths: list[Path], crs: str | None) -> tuple[Terrain, list[str]]:
    """Tiles joined and their gaps filled, with warnings for whoever uses them."""
    source, remarks = listed(map(str, paths), 4), list[str]()
    terrain = joined([on_earth(_read_tile(path, crs, remarks), path) for path in paths], source)
    gaps = np.isnan(terrain.height_m)
    if gaps.all():
        raise InputError(f"{source} holds no height from {_LOWEST_M} to {_HIGHEST_M:,} m. Check that it is terrain.")
    if not gaps.any():
        return terrain, remarks
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    lat_deg, lon_deg = terrain.south_deg + row * terrain.row_deg, terrain.west_deg + column * terrain.column_deg
    remark = (
        f"{source} has gaps: no height at {gaps.sum():,} of its {gaps.size:,} points, such as {lat_deg:.4f},"
        f"{lon_deg:.4f}. They are filled from the heights around them, so a ridge in a gap hides nothing."
    )
    return replace(terrain, height_m=filled(terrain.height_m)), [*remarks, remark]


def _read_tile(path: Path, crs: str | None, remarks: list[str]) -> Terrain:
    if first_bytes(path).startswith(_TIFF_MARKS):
        return _read_geotiff(path, crs, remarks)
    return _read_hgt(path) if ".hgt" in path.name.lower() else _read_ascii_grid(path, crs)


def _with_gaps(values: Any, no_data: float | None = None) -> Floats:
    with np.errstate(over="ignore"):
        height_m = np.array(values, np.float32, order="C")
        height_m[~((height_m >= _LOWEST_M) & (height_m <= _HIGHEST_M)) | (height_m == no_data)] = np.nan
    return height_m


def _read_hgt(path: Path) -> Terrain:
    """Big-endian 16-bit metres from the north-west; the name gives the south-west corner of the square degree."""
    corner = re.search(r"([NS])([0-8]\d|90)([EW])([01]\d\d)", path.name.upper())
    if not corner:
        raise InputError(f"{path}: only its name says where an SRTM tile is. Name it as it came, such as N60E024.hgt.")
    data = read_bytes(path)
    side = math.isqrt(len(data) // 2)
    if 2 * side * side != len(data) or side < 2:
        raise InputError(f"{path} has {len(data):,} bytes, which is no square of heights. Download it again.")
    south_deg, west_deg = (int(corner[at + 1]) * (-1 if corner[at] in "SW" else 1) for at in (1, 3))
    height_m = _with_gaps(np.frombuffer(data, ">i2").reshape(side, side)[::-1])
    return Terrain(height_m, south_deg, west_deg, 1 / (side - 1), 1 / (side - 1))


def _read_ascii_grid(path: Path, crs: str | None) -> Terrain:
    text, header, at = read_text(path, _MAX_BYTES), {}, 0
    while line := _HEADER_LINE.match(text, at):
        header[line[1].lower()], at = line[2], line.end()
    if "ncols" not in header:
        raise InputError(f"{path} is not GeoTIFF, SRTM .hgt or an ESRI ASCII grid. Convert it with gdal_translate.")

    def number(*keys: str) -> float:
        try:
            return parse_number(next((header[key] for key in keys if key in header), None), keys[0])
        except BadRecord as fault:
            raise InputError(f"{path}: in the header, {fault}. Mend it, or export the grid again.") from None

    rows, columns = int(number("nrows")), int(number("ncols"))
    check_size(rows, columns, path)
    width, depth = number("cellsize", "dx"), number("cellsize", "dy")
    if min(width, depth) <= 0:
        raise InputError(f"{path}: in the header, cellsize must be over 0. Mend it, or export the grid again.")
    west = number("xllcorner", "xllcenter") + width / 2 * ("xllcorner" in header)
    south = number("yllcorner", "yllcenter") + depth / 2 * ("yllcorner" in header)
    values = _numbers(text[at:], text.count("\n", 0, at) + 1, path)
    if len(values) != rows * columns:
        raise InputError(
            f"{path} holds {len(values):,} heights, but its header says {rows} rows of {columns}. Export it again."
        )
    no_data = None if header.get("nodata_value", "nan").lower() == "nan" else number("nodata_value")
    height_m = _with_gaps(values.reshape(rows, columns)[::-1], no_data)
    if crs:
        return in_degrees(
            height_m[::-1], (width, 0, west - width / 2, 0, -depth, south + (rows - 0.5) * depth), crs, path
        )
    if south < -90 or south + (rows - 1) * depth > 90 or west < -180 or west + (columns - 1) * width > 360:
        raise _unplaced(path)
    return Terrain(height_m, south, west, depth, width)


def _numbers(text: str, first_line: int, path: Path) -> Floats:
    rows = []
    for number, line in enumerate(text.replace(",", ".").split("\n"), first_line):
        try:
            rows.append(np.array(line.split(), float))
        except ValueError:
            raise InputError(f"{path}, line {number}: {quoted(line)} is not a row of heights. Mend it.") from None
    return np.concatenate(rows)


def _unplaced(path: Path) -> InputError:
    return InputError(
        f"{path} is not in degrees, and does not name its coordinate system. "
        'Add that to [city], such as terrain_crs = "EPSG:27700".'
    )


def _read_geotiff(path: Path, crs: str | None, remarks: list[str]) -> Terrain:
    rasterio = from_extra("rasterio", f"Reading {path}")
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver="GTiff") as file:
            check_size(file.height, file.width, path)
            if file.transform.is_identity or file.count > 2:
                raise InputError(f"{path} is a picture, not one band of heights with their places. Export a DEM.")
            values = file.read(1, masked=True, out_dtype="float32").filled(np.nan) * file.scales[0] + file.offsets[0]
            height_m = _with_gaps(values * _FEET_M.get(str(file.units[0]).lower(), 1))
            transform, system = tuple(file.transform)[:6], crs or file.crs
            if file.crs and not file.units[0] and file.crs.linear_units.lower() in _FEET_M and file.scales[0] == 1:
                remarks.append(
                    f"{path} is laid out in feet, but names no unit for its heights, so they are taken as metres. "
                    "If they are feet, say so in the file, as `gdal_edit -units ft` does."
                )
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as GeoTIFF ({error}). Download or export it again.") from None
    if not system and (abs(transform[2]) > 360 or abs(transform[5]) > 90):
        raise _unplaced(path)
    return in_degrees(height_m, transform, system or "EPSG:4326", path)

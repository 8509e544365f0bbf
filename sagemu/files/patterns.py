"""Antenna patterns in files: MSI/Planet and plain tables, told apart by content."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.core.errors import InputError, listed, suggestion, warn
from sagemu.files.faults import BadRecord, Faults, quoted
from sagemu.files.msi import DIPOLE_DBI, bounded_number, is_msi, read_cuts
from sagemu.files.numbers import decimal_mark
from sagemu.files.tables import Sheet, column_name, find_column, open_table
from sagemu.files.text import check_limit, read_text

MAX_PATTERN_BYTES = 64 * 2**20
_FINEST_DEG, _WIDEST_GAP_DEG = 0.1, 120
_MOST_ELEVATIONS, _HIGHEST_DBI = 20_000, 100
_DEG = r"(angle)?(in)?(deg|degs|degrees?)?"
_AZIMUTH, _ELEVATION, _ZENITH = f"(azimuth|azim|az|phi){_DEG}", f"(elevation|elev|el){_DEG}", f"(zenith|theta){_DEG}"
_GAIN, _LOSS = r".*(gain|directivity).*|(level|pattern)?(in)?db[id]?", r".*(attenuation|loss).*"


@dataclass(frozen=True, eq=False)
class Pattern:
    """Gains [elevation, azimuth] in even steps from −90° to 90° and, clockwise from ahead, from 0° to 360°."""

    gain_dbi: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and np.array_equal(self.gain_dbi, other.gain_dbi)

    def __hash__(self) -> int:
        return hash(self.gain_dbi[len(self.gain_dbi) // 2].tobytes())

    def towards(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        """The gain, interpolated in dB."""
        rows, columns = self.gain_dbi.shape
        down, across = (elevation_deg + 90) * ((rows - 1) / 180), azimuth_deg % 360 * ((columns - 1) / 360)
        row, column = np.clip(np.floor(down), 0, rows - 2), np.clip(np.floor(across), 0, columns - 2)
        at, flat = row.astype(np.intp) * columns + column.astype(np.intp), self.gain_dbi.ravel()
        lower, upper = (flat[i] + (across - column) * (flat[i + 1] - flat[i]) for i in (at, at + columns))
        return np.asarray(lower + (down - row) * (upper - lower))

    def table(self) -> str:
        """As CSV that `read_pattern` reads."""
        rows, columns = self.gain_dbi.shape
        lines = [
            f"{360 * column / (columns - 1):g},{180 * row / (rows - 1) - 90:g},{gain_dbi:.2f}\n"
            for row, gains_dbi in enumerate(self.gain_dbi.tolist())
            for column, gain_dbi in enumerate(gains_dbi[:-1])
        ]
        return "azimuth_deg,elevation_deg,gain_dbi\n" + "".join(lines)


def read_pattern(path: Path, peak_dbi: float | None = None, column: str | None = None) -> Pattern:
    """The pattern of a file. `peak_dbi` replaces its peak gain, and `column` names a table's column of gains."""
    text, faults = read_text(path, MAX_PATTERN_BYTES), Faults(str(path))
    gain_db, absolute = _msi(text, faults) if is_msi(text) else _table(text, faults, column)
    faults.report()
    if peak_dbi is not None:
        gain_db = gain_db - gain_db.max() + peak_dbi
    elif not absolute:
        warn(f"{path} states no peak gain, so it is taken as {gain_db.max():g} dBi. Add gain_dbi beside its path.")
    return Pattern(gain_db.astype(np.float32))


def _axis(first_deg: float, last_deg: float, given_deg: Floats) -> Floats:
    """Even steps of at most a degree, as fine as those given."""
    step_deg = max(float(np.diff(np.unique(given_deg)).min(initial=1)), _FINEST_DEG)
    return np.linspace(first_deg, last_deg, round((last_deg - first_deg) / step_deg) + 1)


def _around(at_deg: Floats, angle_deg: Floats, level_db: Floats) -> Floats:
    return np.asarray(np.interp(at_deg, angle_deg, level_db, period=360))


def _msi(text: str, faults: Faults) -> tuple[Floats, bool]:
    """The sum of the two cuts' losses, but no deeper than the deepest of either.

    The vertical cut counts downward from ahead. Its front half holds up to 90° to either side, and gives way from
    there to its back half. The horizontal cut already has the loss from front to back.
    """
    cuts, peak_dbi = read_cuts(text, faults)
    (across_deg, across_db), (around_deg, around_db) = cuts["horizontal"].T, cuts["vertical"].T
    azimuth_deg, elevation_deg = _axis(0, 360, across_deg), _axis(-90, 90, around_deg)
    front_db, back_db = (_around(angle, around_deg, around_db) for angle in (-elevation_deg, 180 + elevation_deg))
    behind = np.clip(1 - abs(azimuth_deg - 180) / 90, 0, 1)
    vertical_db = front_db[:, None] * (1 - behind) + (back_db - back_db.min())[:, None] * behind
    loss_db = np.minimum(_around(azimuth_deg, across_deg, across_db) + vertical_db, max(*across_db, *around_db))
    return (peak_dbi or 0) - loss_db, peak_dbi is not None


def _table(text: str, faults: Faults, column: str | None) -> tuple[Floats, bool]:
    """A row for each direction of a grid. Without one of the two angles, the pattern is alike at all of them."""
    sheet = open_table(text, faults, lambda columns: find_column(columns, _AZIMUTH, _ELEVATION, _ZENITH) is not None)
    if sheet is None:
        fix = "Give an MSI/Planet file, or a table with the columns azimuth_deg, elevation_deg and gain_dbi."
        raise faults.refusal("is no antenna pattern", fix)
    gain = _gain_column(sheet, column)
    samples = _samples(sheet, gain)
    azimuths, (elevations, counts) = np.unique(samples[:, 0]), np.unique(samples[:, 1], return_counts=True)
    check_limit(len(elevations), _MOST_ELEVATIONS, "elevations", faults.source)
    if len(azimuths) * len(elevations) > 1.05 * len(samples):
        raise faults.refusal(
            f"has {len(samples):,} directions, but {len(azimuths):,} azimuths and {len(elevations):,} elevations",
            "Give a gain for every azimuth at every elevation, or two cuts as an MSI/Planet file.",
        )
    if len(azimuths) * len(elevations) > len(samples):
        warn(
            f"{faults.source} lacks {len(azimuths) * len(elevations) - len(samples)} directions; they are interpolated."
        )
    if len(azimuths) > 1 and (gap_deg := np.diff(azimuths, append=azimuths[0] + 360).max()) > _WIDEST_GAP_DEG:
        warn(
            f"{faults.source} has no gains over {gap_deg:g}° of azimuth; they are interpolated. Angles are in degrees."
        )
    if len(elevations) > 1 and 180 - np.ptp(elevations) > _WIDEST_GAP_DEG:
        warn(
            f"{faults.source} has gains only from {elevations[0]:g}° to {elevations[-1]:g}° of elevation; "
            "the first and the last are held beyond. Angles are in degrees."
        )
    azimuth_deg, elevation_deg = _axis(0, 360, azimuths), _axis(-90, 90, elevations)
    by_elevation = np.split(samples[np.argsort(samples[:, 1], kind="stable")], np.cumsum(counts)[:-1])
    rings = [_around(azimuth_deg, ring[:, 0], ring[:, 2]) for ring in by_elevation]
    gain_db = np.column_stack([np.interp(elevation_deg, elevations, each) for each in np.transpose(rings)])
    name = sheet.columns[gain]
    if re.fullmatch(_LOSS, name):
        return -gain_db, False
    return gain_db + DIPOLE_DBI * name.endswith("dbd"), name.endswith(("dbi", "dbd")) or abs(gain_db.max()) > 0.05


def _gain_column(sheet: Sheet, column: str | None) -> int:
    pattern = re.escape(column_name(column)) if column else f"{_GAIN}|{_LOSS}"
    found = [at for at, name in enumerate(sheet.columns) if re.fullmatch(pattern, name)]
    source = sheet.faults.source
    if column and not found:
        raise InputError(f"{source} has no column '{column}'. {suggestion(column, filter(None, sheet.header))}")
    if len(found) != 1:
        what = (
            f"several columns of gains: {listed(sheet.header[at] for at in found)}" if found else "no column gain_dbi"
        )
        raise InputError(f'{source} has {what}. Name the one to use, with column = "NAME" beside its path.')
    return found[0]


def _samples(sheet: Sheet, gain: int) -> Floats:
    """Rows of azimuth, elevation and gain, one for each direction."""
    azimuth, elevation, zenith = (sheet.find(pattern) for pattern in (_AZIMUTH, _ELEVATION, _ZENITH))
    decimal, found = decimal_mark(sheet.sample(gain)), dict[tuple[float, float], float]()
    for line, row in sheet.rows(max(gain, azimuth or 0, elevation or 0, zenith or 0) + 1):
        try:
            azimuth_deg = 0.0 if azimuth is None else bounded_number(row[azimuth], "the azimuth", 360, decimal)
            elevation_deg = 0.0 if elevation is None else bounded_number(row[elevation], "the elevation", 90, decimal)
            if elevation is None and zenith is not None:
                elevation_deg = 90 - bounded_number(row[zenith], "the angle from the zenith", 180, decimal)
                if elevation_deg > 90:
                    raise InputError(
                        f"{sheet.faults.source}, line {line}: {quoted(sheet.header[zenith])} counts from the zenith, "
                        "0° to 180°. If it counts from the horizon, name the column elevation_deg."
                    )
            gain_db = bounded_number(row[gain], "the gain", 400, decimal)
            if gain_db > _HIGHEST_DBI and not re.fullmatch(_LOSS, sheet.columns[gain]):
                raise BadRecord(f"the gain is {gain_db:g} dB, more than any antenna has")
        except BadRecord as fault:
            sheet.faults.add(line, fault)
            continue
        if found.setdefault((azimuth_deg, elevation_deg), gain_db) != gain_db:
            raise InputError(
                f"{sheet.faults.source}, line {line}: a second gain for one direction. "
                "Keep the rows of one frequency and polarisation."
            )
    if not found:
        raise sheet.faults.refusal("holds no usable gain", "Give a row for each direction.")
    turned = {(round(azimuth % 360, 6), elevation): gain for (azimuth, elevation), gain in found.items()}
    return np.array([(*direction, gain) for direction, gain in turned.items()])

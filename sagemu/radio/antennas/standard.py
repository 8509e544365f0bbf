"""The antennas of 3GPP's studies: a mast's sector and a circular aperture."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sagemu.core.arrays import LIGHT_MPS, Floats, Ints, filled_out
from sagemu.core.jit import inlined, kernel
from sagemu.core.models import Decibels
from sagemu.radio.antennas.antenna import Attenuation, Beamwidth, Downtilt, Pointed, own_tilt_deg
from sagemu.radio.geometry import Look

_F = np.float32
_ROWS_AT_ONCE = 128
_USUAL_EFFICIENCY, _FLOOR = 0.6, 1e-10


class Sector(Downtilt):
    """One sector of a mast: G − min(12 (φ/φ₃)² + the vertical loss of `downtilt`, A), φ counted from the way it faces.

    Give the masts `sectors = 3`; a node without sectors faces north. The pattern is TR 36.814's (Table A.2.1.1-2).
    """

    model: str = "sector"
    gain_dbi: Decibels = 14.0
    """The peak gain. The default is an assumption."""
    horizontal_beamwidth_deg: Beamwidth = 70.0
    """The horizontal width at half power."""
    front_to_back_db: Attenuation = 25.0
    """The most that the whole pattern falls under its peak."""

    def gain(self, look: Look) -> Floats:
        if look.from_peer:
            masts, site = look.geometry.paths
            direction = masts.direction
        else:
            direction, site = -look.geometry.direction.swapaxes(2, 3), np.arange(len(look.own))
        axes, (_, steps, others, sites) = (-look.own.facing_axes).astype(_F), direction.shape
        pattern = [12 / self.horizontal_beamwidth_deg**2, 12 / self.beamwidth_deg**2]
        pattern += [self.side_lobe_db, self.front_to_back_db, self.gain_dbi]
        beam_deg = filled_out(_F(90) + own_tilt_deg(look, self.tilt_deg)[0].astype(_F), site.shape, _F)
        rows = len(axes), steps * others // len(axes)
        gain_dbi = np.empty((*rows, len(site)), _F)
        direction = np.ascontiguousarray(direction).reshape(3, *rows, sites)
        _sector_gains(direction, site, axes, np.array(pattern, _F), beam_deg, gain_dbi)
        gain_dbi = gain_dbi.reshape(steps, others, len(site))
        return gain_dbi if look.from_peer else np.ascontiguousarray(gain_dbi.swapaxes(1, 2))


@inlined
def _angle_deg(x: Any, y: Any) -> Any:
    """The angle of (x, |y|), 0° to 180°, in a form that loops can vectorise (Abramowitz and Stegun 1964, 4.4.49)."""
    a, b = abs(x), abs(y)
    z = min(a, b) / (max(a, b) + _F(1e-30))
    w = z * z
    tail = _F(-0.07528964) + w * (_F(0.0429096138) + w * (_F(-0.0161657367) + w * _F(0.0028662257)))
    tail = _F(0.1999355085) + w * (_F(-0.1420889944) + w * (_F(0.1065626393) + w * tail))
    angle = _F(180 / math.pi) * z * (_F(1) + w * (_F(-0.3333314528) + w * tail))
    angle = _F(90) - angle if b > a else angle
    return _F(180) - angle if x < 0 else angle


@kernel
def _sector_gains(
    direction: Floats, site: Ints, axes: Floats, pattern: Floats, beam_deg: Floats, gain_dbi: Floats
) -> None:
    """`direction` points at the sites, [3, step, row, site]; `axes` holds each antenna's back, left and down.

    `beam_deg` is each beam's angle from the zenith. Rows are transposed in batches, and the loops run along them.
    """
    across, vertical, side_lobe_db, front_to_back_db, peak_dbi = (
        pattern[0],
        pattern[1],
        pattern[2],
        pattern[3],
        pattern[4],
    )
    towards, found = np.empty((3, direction.shape[3], _ROWS_AT_ONCE), _F), np.empty((len(site), _ROWS_AT_ONCE), _F)
    for step in range(len(gain_dbi)):
        for first in range(0, gain_dbi.shape[1], _ROWS_AT_ONCE):
            rows = min(_ROWS_AT_ONCE, gain_dbi.shape[1] - first)
            for part in range(3):
                for row in range(rows):
                    for place in range(direction.shape[3]):
                        towards[part, place, row] = direction[part, step, np.uint64(first + row), place]
            for own in range(len(site)):
                axis, at, beam = axes[step, own], np.uint64(site[own]), beam_deg[own]
                back, left = (axis[0, 0], axis[0, 1], axis[0, 2]), (axis[1, 0], axis[1, 1], axis[1, 2])
                down = axis[2, 0], axis[2, 1], axis[2, 2]
                for row in range(rows):
                    x, y, z = towards[0, at, row], towards[1, at, row], towards[2, at, row]
                    ahead, right = x * back[0] + y * back[1] + z * back[2], x * left[0] + y * left[1] + z * left[2]
                    up = x * down[0] + y * down[1] + z * down[2]
                    under_deg = beam - _angle_deg(up, np.sqrt(ahead * ahead + right * right))
                    off_deg, under_db = _angle_deg(ahead, right), min(vertical * under_deg * under_deg, side_lobe_db)
                    found[own, row] = peak_dbi - min(across * off_deg * off_deg + under_db, front_to_back_db)
            for row in range(rows):
                for own in range(len(site)):
                    gain_dbi[step, np.uint64(first + row), own] = found[own, row]


class Aperture(Pointed):
    """A circular aperture: G + 10 lg(4 (J₁(x)/x)²), with x = π (D/λ) sin θ (TR 38.811, clause 6.4.1).

    In its nulls and behind it, the gain is 100 dB under the peak.
    """

    model: str = "aperture"
    diameter_m: Annotated[float, Field(ge=0.001, le=1000)]
    """The diameter D."""
    gain_dbi: Decibels | None = None
    """The peak gain. By default it is that of an efficiency of 60%, an assumption."""

    def peak_dbi(self, frequency_ghz: float) -> float:
        usual_dbi = 10 * math.log10(_USUAL_EFFICIENCY * self._size(frequency_ghz) ** 2)
        return usual_dbi if self.gain_dbi is None else self.gain_dbi

    def beamwidth_deg(self, frequency_ghz: float) -> float:
        """At half power, where x is 1.6163."""
        return 2 * math.degrees(math.asin(min(1.6163 / self._size(frequency_ghz), 1)))

    def pattern(self, angle_rad: Floats, frequency_ghz: float) -> Floats:
        from scipy.special import j1

        x = np.maximum(self._size(frequency_ghz) * np.sin(angle_rad), 1e-6)
        return np.asarray(np.maximum(np.where(angle_rad < math.pi / 2, np.square(2 * j1(x) / x), 0), _FLOOR))

    def gain(self, look: Look) -> Floats | float:
        peak_dbi = self.peak_dbi(look.frequency_ghz)
        if self.pointing == "peer":
            return peak_dbi
        return np.asarray(peak_dbi + 10 * np.log10(self.pattern(self.off_axis_rad(look), look.frequency_ghz)))

    def _size(self, frequency_ghz: float) -> float:
        return math.pi * self.diameter_m * frequency_ghz * 1e9 / LIGHT_MPS

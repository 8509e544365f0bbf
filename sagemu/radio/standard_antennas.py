"""The antennas of 3GPP's studies: a mast's sector and a circular aperture."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sagemu.core.arrays import LIGHT_MPS, Floats
from sagemu.core.models import Decibels
from sagemu.radio.antennas import Attenuation, Beamwidth, Downtilt, Pointed
from sagemu.radio.geometry import Look

_USUAL_EFFICIENCY, _FLOOR = 0.6, 1e-10


class Sector(Downtilt):
    """One sector of a mast: G − min(12 (φ/φ₃)² + the vertical loss of `downtilt`, A), φ counted from the way it faces.

    Give the masts `sectors = 3`; a node without sectors faces north. The defaults are TR 36.814's (Table A.2.1.1-2).
    """

    model: str = "sector"
    gain_dbi: Decibels = 14.0
    """The peak gain."""
    horizontal_beamwidth_deg: Beamwidth = 70.0
    """The horizontal width at half power."""
    front_to_back_db: Attenuation = 25.0
    """The most that the whole pattern falls under its peak."""

    def gain(self, look: Look) -> Floats:
        loss_db = np.square(look.off_facing_deg) * (12 / self.horizontal_beamwidth_deg**2)
        loss_db += self.vertical_loss_db(look.elevation_deg)
        return np.asarray(self.gain_dbi - np.minimum(loss_db, self.front_to_back_db, out=loss_db))


class Aperture(Pointed):
    """A circular aperture: G + 10 lg(4 (J₁(x)/x)²), with x = π (D/λ) sin θ (TR 38.811, clause 6.4.1).

    In its nulls and behind it, the gain is 100 dB under the peak.
    """

    model: str = "aperture"
    diameter_m: Annotated[float, Field(ge=0.001, le=1000)]
    """The diameter D."""
    gain_dbi: Decibels | None = None
    """The peak gain. By default it is that of an efficiency of 60%, an assumption."""

    def gain(self, look: Look) -> Floats | float:
        size = math.pi * self.diameter_m * look.frequency_ghz * 1e9 / LIGHT_MPS
        peak_dbi = 10 * math.log10(_USUAL_EFFICIENCY * size**2) if self.gain_dbi is None else self.gain_dbi
        if self.pointing == "peer":
            return peak_dbi
        from scipy.special import j1

        angle_rad = self.off_axis_rad(look)
        x = np.maximum(size * np.sin(angle_rad), 1e-6)
        share = np.where(angle_rad < math.pi / 2, np.square(2 * j1(x) / x), 0)
        return np.asarray(peak_dbi + 10 * np.log10(np.maximum(share, _FLOOR)))

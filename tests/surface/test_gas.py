import numpy as np
import pytest

from sagemu.core.errors import InputError
from sagemu.radio.propagation.gas import slant_loss_db, zenith_loss_db

# From itur 0.4.0's own ray trace through 922 layers, which the table's script does not use.
RAY_TRACED_DB = [
    *[(2, 90, 0.0355), (20, 90, 0.2526), (22.235, 90, 0.5221), (30, 90, 0.2319), (30, 30, 0.4633), (30, 5, 2.5468)],
    *[(30, 0, 16.82), (60, 90, 155.05), (94, 90, 0.8274), (140, 45, 2.3487), (300, 90, 9.113), (1000, 90, 1250.5)],
]


@pytest.mark.parametrize(("frequency_ghz", "elevation_deg", "expected_db"), RAY_TRACED_DB)
def test_slant_loss_follows_the_ray_trace(frequency_ghz, elevation_deg, expected_db):
    assert slant_loss_db(frequency_ghz, np.sin(np.radians(elevation_deg))) == pytest.approx(expected_db, rel=0.03)


def test_a_short_climb_has_the_loss_of_sea_level_air():
    assert slant_loss_db(60, 0.1, 0, 10) == pytest.approx(1.47, rel=0.02)  # 100 m at ITU-R P.676's 14.7 dB/km


def test_heights_split_the_loss_and_keep_single_precision():
    sine, middle_m = np.float32([0.5, 1]), np.float32([3000, 3000])
    below_db, above_db = slant_loss_db(30, sine, 0, middle_m), slant_loss_db(30, sine, middle_m)
    assert below_db.dtype == above_db.dtype == np.float32
    assert below_db + above_db == pytest.approx(slant_loss_db(30, sine), rel=2e-3)


def test_dry_air_lacks_the_water_line():
    assert zenith_loss_db(183.3, dry=True) < 0.2 < 50 < zenith_loss_db(183.3)


def test_a_frequency_past_the_table_is_refused():
    with pytest.raises(InputError, match="1,000 GHz"):
        zenith_loss_db(1001)


def test_equal_heights_each_get_their_loss():
    assert list(slant_loss_db(30, 0.5, np.zeros(3))) == pytest.approx([float(slant_loss_db(30, 0.5))] * 3)

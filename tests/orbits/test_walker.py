"""Walker shells against their definition and Kepler's third law."""

import numpy as np
import pytest

import sagemu
from sagemu.earth.geodesy import SPHERE, WGS84
from sagemu.orbits.walker import DESIGN_EPOCH_NS, PRESETS, CircularOrbits, Shell, parse_walker


def states(shell, t_s=(0.0,), earth=WGS84):
    sky = CircularOrbits.walker("w", shell, earth)
    return sky.inertial(np.arange(len(sky.names)), DESIGN_EPOCH_NS, np.tile(t_s, (len(sky.names), 1)))


@pytest.mark.parametrize(("pattern", "spacing_deg"), [("delta", 120), ("star", 60)])
def test_24_3_1_offsets_its_planes_by_15_degrees(pattern, spacing_deg):
    position, velocity = (each[:, 0] for each in states(Shell("56:24/3/1", 550, pattern))[:2])
    normal = np.cross(position, velocity)
    normal /= np.linalg.norm(normal, axis=1)[:, None]
    node = np.cross([0, 0, 1], normal)
    latitude_argument_deg = np.degrees(np.arctan2((np.cross(node, position) * normal).sum(1), (node * position).sum(1)))
    plane, place = np.divmod(np.arange(24), 8)
    assert np.degrees(np.arccos(normal[:, 2])) == pytest.approx(56)
    for found_deg, expected_deg in (
        (np.degrees(np.arctan2(node[:, 1], node[:, 0])), spacing_deg * plane),
        (latitude_argument_deg, 45 * place + 15 * plane),
    ):
        assert (found_deg - expected_deg + 180) % 360 == pytest.approx(180)


@pytest.mark.parametrize(("earth", "radius_km"), [(WGS84, 6378.137), (SPHERE, 6371)])
def test_a_550_km_shell_flies_at_550_km(earth, radius_km):
    period_s = 2 * np.pi * np.sqrt((radius_km + 550) ** 3 / 398_600.4418)
    position = states(PRESETS["starlink-550"], np.linspace(0, period_s, 7), earth).position_m
    assert np.linalg.norm(position, axis=-1) / 1000 - radius_km == pytest.approx(550)
    assert position[:, -1] == pytest.approx(position[:, 0], abs=0.01)


def test_every_preset_is_a_whole_shell():
    assert all(parse_walker(shell.notation)[1] > 60 for shell in PRESETS.values())


@pytest.mark.parametrize(
    ("text", "hint"), [("53:25/3/1", "evenly"), ("53:24/3/3", "0 to 2"), ("starlink550", "Did you")]
)
def test_a_bad_shell_is_refused_with_the_fix(text, hint):
    with pytest.raises(sagemu.InputError, match=hint):
        parse_walker(text)

import json
import math
import tomllib

import numpy as np
import pytest
from support import LIGHT_MPS, ROOT, sagemu_command

from sagemu.core.errors import InputError, SagemuWarning, collecting_warnings
from sagemu.core.settings import validated
from sagemu.theory.surface import Settings, results
from sagemu.theory.surface.budgets import budget, peak
from sagemu.theory.surface.channels import scintillation_db, sight_probability

pytestmark = pytest.mark.filterwarnings("ignore::sagemu.core.errors.SagemuWarning")
WAVELENGTH_M = LIGHT_MPS / 30e9


def theory(**keys):
    return results(validated(Settings, keys))


@pytest.mark.parametrize(
    ("platform", "paradigm", "most", "offset_m", "received_dbm"),
    [
        ("haps", "specular", 80_110, 50_000, -24.56),
        ("uav", "scattering", 62_586, 10.03, -106.11),
        ("haps", "scattering", 801_108_040, 4174.2, -91.93),
        ("leo", "scattering", 50_069_252, 500_000, -163.97),
    ],
)
def test_values_from_a_separate_implementation(platform, paradigm, most, offset_m, received_dbm):
    found = theory(platform=platform, paradigm=paradigm)
    assert found["max_reflectors"] == most
    assert found["best_offset_m"] == pytest.approx(offset_m, rel=5e-4)
    assert found["received_dbm"] == pytest.approx(received_dbm, abs=0.005)


def test_the_command_prints_the_published_keys_and_warns_of_the_bound():
    done = sagemu_command("theory", "surface", "--set", "paradigm=specular", "--format", "json")
    found = json.loads(done.stdout)
    assert found["min_reflectors"] == pytest.approx(26_944.5, abs=0.05)
    assert (found["specular_feasible"], found["outage"]) == (True, 0)
    assert "perfect mirror" in done.stderr


def test_only_a_facade_and_a_haps_can_reflect_specularly():
    feasible = [theory(platform=each)["specular_feasible"] for each in ("facade", "uav", "haps", "leo")]
    assert feasible == [True, False, True, False]


def test_the_papers_minus_64_is_in_dbw():
    assert theory(paradigm="specular", reflectors=27_000)["received_dbm"] - 30 == pytest.approx(-64, abs=0.05)


def test_facade_budgets_are_equations_8_and_51():
    mirror = theory(platform="facade", paradigm="specular", reflectors=3)["received_dbm"]
    assert mirror == pytest.approx(40 + 10 * math.log10((WAVELENGTH_M / 4 / math.pi) ** 2 * 16 / 1000**4), abs=0.002)
    scattered_db = 10 * math.log10((50 / 0.01) ** 2 / (4 * math.pi) ** 4 / (500**2 + 5**2) ** 4)
    for frequency_ghz in (3, 30, 300):
        found = theory(platform="facade", frequency_ghz=frequency_ghz)
        assert found["received_dbm"] == pytest.approx(40 + scattered_db, abs=1e-4)


def test_bounds_are_a_plate_and_a_mirror():
    plate_dbm = 40 + 20 * math.log10(800 / (4 * math.pi * 2 * 20e3 * 50e3))
    assert theory()["bound_dbm"] == pytest.approx(plate_dbm, abs=1e-4)
    assert theory()["over_bound_db"] == pytest.approx(18.02, abs=0.005)
    mirror_dbm = 40 + 20 * math.log10(WAVELENGTH_M / (8 * math.pi * math.hypot(20e3, 50e3)))
    assert theory(paradigm="specular")["bound_dbm"] == pytest.approx(mirror_dbm)
    too_small = theory(platform="leo", paradigm="specular")["bound_dbm"]
    assert too_small == pytest.approx(theory(platform="leo")["bound_dbm"], abs=0.01)


@pytest.mark.parametrize(("cell", "warned"), [(0.28, True), (0.29, False)])
def test_the_warning_begins_where_a_cell_is_smaller_than_an_isotropic_aperture(cell, warned):
    with collecting_warnings() as warnings:
        theory(cell_wavelengths=cell)
    assert bool(warnings) == warned


@pytest.mark.parametrize("keys", [{}, {"platform": "uav"}, {"radius_km": 10}, {"paradigm": "specular"}])
def test_closed_form_places_are_those_that_a_search_finds(keys):
    settings = Settings(**keys)
    searched_m = peak(lambda offset_m: budget(settings, offset_m, 1).received_dbm, 0, settings.radius_m)
    assert theory(**keys)["best_offset_m"] == pytest.approx(searched_m, rel=1e-4)


@pytest.mark.parametrize("platform", ["facade", "uav", "haps", "leo"])
def test_no_place_beats_the_best_with_3gpp(platform):
    settings, keys = Settings(platform=platform, channel="3gpp"), {"platform": platform, "channel": "3gpp"}
    best_m = theory(**keys)["best_offset_m"]
    others = budget(settings, np.random.default_rng(1).uniform(0, settings.radius_m, 5000), 1).received_dbm
    assert budget(settings, best_m, 1).received_dbm >= others.max() - 1e-9


def test_a_3gpp_budget_worked_by_hand():
    # Midway at 10 km on each side: 63.35° up and 22,367.7 m away, where (40) gives 82.94% and (48) 0.132 dB.
    found = theory(channel="3gpp", radius_km=10, offset_km=10, reflectors=1e6, air="none")
    hop_db = 32.45 + 20 * math.log10(30 * 22_367.7) + 0.1706 * 38.6 + 0.132
    assert found["received_dbm"] == pytest.approx(76.2 + 120 - 2 * hop_db, abs=0.02)
    assert found["sigma_db"] == pytest.approx(math.sqrt(2) * (4 + 2 * 0.1706), abs=0.002)
    with_gas = theory(channel="3gpp", radius_km=10, offset_km=10, reflectors=1e6)
    assert found["received_dbm"] - with_gas["received_dbm"] == pytest.approx(with_gas["gas_loss_db"])
    assert with_gas["gas_loss_db"] == pytest.approx(2 * 0.232 / math.sin(math.radians(63.35)), rel=0.03)


def test_rate_and_outage():
    found = theory(platform="uav", channel="3gpp")
    snr = 10 ** ((found["received_dbm"] + 173.975 - 80 - 7) / 10)
    assert found["rate_mbps"] == pytest.approx(100 * math.log2(1 + snr), rel=1e-3)
    under_dbm = found["received_dbm"] - 1.2816 * found["sigma_db"]
    assert theory(platform="uav", channel="3gpp", sensitivity_dbm=under_dbm)["outage"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize(("platform", "radius_km"), [("facade", 0.42), ("uav", 1.31)])
def test_radii_of_ten_per_cent_outage(platform, radius_km):
    found = theory(platform=platform, channel="3gpp", cell_wavelengths=0.2, radius_km=radius_km)
    assert found["outage"] == pytest.approx(0.1, abs=0.01)


def test_the_papers_fits_follow_the_standards_tables_and_are_clamped():
    tables = tomllib.loads((ROOT / "sagemu/radio/tables/tr38811.toml").read_text("utf-8"))
    elevation_deg = np.arange(10.0, 91, 10)
    for environment, name in (("dense_urban",) * 2, ("urban",) * 2, ("rural", "suburban")):
        assert sight_probability(environment, elevation_deg) == pytest.approx(
            tables["clear_probability"][name], abs=0.04
        )
    assert sight_probability("urban", np.array([0.5, 90])).tolist() == [0, 1]
    assert scintillation_db(20, elevation_deg) == pytest.approx(tables["tropospheric_scintillation_db"], abs=0.04)
    assert scintillation_db(2, 30) == pytest.approx(2.2)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"platform": "uav", "paradigm": "specular", "frequency_ghz": 11.9}, "Not one reflector"),
        ({"channel": "3gpp", "radius_km": 600}, "under the horizon"),
    ],
)
def test_no_signal_is_a_sure_outage(keys, warning):
    with pytest.warns(SagemuWarning, match=warning):
        found = theory(**keys)
    assert (found["outage"], found["rate_mbps"], found["received_dbm"]) == (1, 0, -math.inf)


@pytest.mark.parametrize(
    "keys", [{"paradigm": "specular", "channel": "3gpp"}, {"reflectors": 2.5}, {"frequency_ghz": 1001}]
)
def test_bad_settings_are_refused_by_name(keys):
    with pytest.raises(InputError, match=list(keys)[-1]):
        theory(**keys)

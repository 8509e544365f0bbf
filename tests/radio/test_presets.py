"""The satellites and terminals of TR 38.821, and its link budgets through whole runs."""

import math

import pytest
from support import points

import sagemu
from sagemu.core.errors import InputError, SagemuWarning


def budget(sender, receiver, altitude_km=600, **link):
    """The satellite is at 30° of elevation."""
    angle = math.acos(6371 / (6371 + altitude_km) * math.cos(math.pi / 6)) - math.pi / 6
    sky = {"kind": "satellite", "altitude_km": altitude_km, "placement": points((6371e3 * angle, 0))}
    ends = {"from": "sky", "to": "user"} if sender.startswith("set") else {"from": "user", "to": "sky"}
    radio = {"path_loss": {"model": "tr38811", "environment": "open"}, "sinr_threshold_db": 0}
    return {
        "site": "0,0",
        "earth": "sphere",
        "duration": "1s",
        "nodes": {"user": {"kind": "ground", "height_m": 0}, "sky": sky},
        "links": {"l": ends | radio | {"tx_preset": sender, "rx_preset": receiver} | link},
    }


def link_of(*ends, **link):
    return sagemu.load(budget(*ends, **link)).links["l"]


@pytest.mark.parametrize(
    ("sender", "receiver", "altitude_km", "margin_db", "cnr_db"),
    [
        ("set1_leo600_ka", "vsat", 600, 0, 8.5),
        ("vsat", "set1_leo600_ka", 600, 0, 18.4),
        ("set1_leo600_s", "handheld", 600, 3, 6.6),
        ("handheld", "set1_leo600_s", 600, 3, 2.8),
        ("set1_leo1200_s", "handheld", 1200, 3, 7.2),
        ("set2_leo600_s", "handheld", 600, 3, 0.6),
        ("set2_leo1200_s", "handheld", 1200, 3, 1.2),
    ],
)
def test_the_link_budgets_of_table_6_1_3_3_1(sender, receiver, altitude_km, margin_db, cnr_db):
    run = sagemu.run(budget(sender, receiver, altitude_km, extra_loss_db=margin_db))
    assert run.samples.sinr_db[0] == pytest.approx(cnr_db, abs=0.1)
    assert run.summary["warnings"] == []
    again = sagemu.run(run.folder / "scenario.toml")
    assert again.samples.equals(run.samples)
    assert again.summary["warnings"] == []


def test_explicit_keys_win():
    link = link_of("set1_leo600_s", "handheld", Noise_Figure_dB=9, tx_power_dbm=40, rx_antenna="sector")
    assert (link.noise_figure_db, link.noise_temperature_k, link.tx_power_dbm) == (9, 290, 40)
    assert link.rx_antenna.model == "sector"
    assert link_of("set1_leo600_s", "handheld", noise_dbm=-100).noise_mw == pytest.approx(1e-10)
    assert link_of("handheld", "set1_leo600_s", noise_figure_db=3).noise_temperature_k is None
    assert link_of("handheld", "set1_leo600_ka", frequency_ghz=3).frequency_ghz == 3


def test_a_satellite_keeps_its_eirp_density_and_its_antenna_can_be_pointed():
    link = link_of("set1_leo600_s", "handheld", bandwidth_mhz=10, tx_antenna={"pointing": "down"})
    assert link.tx_power_dbm + link.tx_antenna.gain_dbi == pytest.approx(34 + 30 + 10)
    assert (link.tx_antenna.pointing, link.tx_antenna.diameter_m) == ("down", 2)


def test_a_loaded_scenario_still_follows_its_presets():
    loaded = sagemu.load(budget("set1_leo600_s", "handheld", tx_antenna={"pointing": "down"}))
    link = sagemu.load(loaded, {"links.l.tx_preset": "set2_leo1200_s", "links.l.bandwidth_mhz": 1}).links["l"]
    assert (link.tx_power_dbm, link.tx_antenna.gain_dbi, link.tx_antenna.pointing) == (34 + 30 - 24, 24, "down")


def test_a_preset_that_changes_nothing_says_so():
    run = sagemu.run(budget("set1_leo600_s", "handheld"))
    with pytest.warns(SagemuWarning, match="has no effect"):
        sagemu.load(run.folder / "scenario.toml", {"links.l.tx_preset": "set2_leo600_s"})


@pytest.mark.parametrize(
    ("ends", "link", "words"),
    [
        (("set1_leo600", "handheld"), {}, "tx_preset: there is no preset 'set1_leo600'. Did you mean 'set1_leo600_s'"),
        (("handheld", "set1_geo_s"), {}, "rx_preset: sagemu has no G/T for set1_geo_s"),
        (("set1_leo600_ka", "handheld"), {}, "rx_preset: receives at 2 GHz, but tx_preset sends at 20 GHz"),
        (("set1_leo600_s", "handheld"), {"bandwidth_mhz": -1}, "bandwidth_mhz: should be greater than 0"),
        (("set1_leo600_s", "handheld"), {"bandwidth_mhz": "wide"}, "bandwidth_mhz: should be a valid number"),
        (("handheld", "set1_leo600_s"), {"tx_preset": None, "tx_power_dbm": 0}, "bandwidth_mhz: missing"),
        (("handheld", "set1_leo600_s"), {"from": "sky", "to": "user"}, "tx_preset: 'handheld' is a terminal"),
    ],
)
def test_bad_presets_are_refused(ends, link, words):
    with pytest.raises(InputError, match=words):
        link_of(*ends, **link)


def test_a_satellite_without_a_known_noise_takes_the_users():
    assert link_of("handheld", "set1_geo_s", noise_temperature_k=500).rx_antenna.gain_dbi == 51

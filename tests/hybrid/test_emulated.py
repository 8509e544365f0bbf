"""The hybrid model on the engine."""

from dataclasses import replace

import numpy as np
import pytest
from support import cell

import sagemu
from sagemu.core.errors import InputError
from sagemu.studies.check import hybrid, hybrid_ladder, stationary_values
from sagemu.studies.check.climbing import climb
from sagemu.studies.check.verdicts import judge
from sagemu.theory import hybrid as theory


def loosened(trial, within):
    return replace(trial, claims=[replace(claim, within=within) for claim in trial.claims])


@pytest.mark.parametrize(("altitude_km", "mask_deg", "beamwidth_deg"), [(500, None, 360), (1234, 40, 79.845)])
def test_the_field_integrated_from_the_link_is_the_papers_mean(altitude_km, mask_deg, beamwidth_deg):
    settings = {"duration": "1s", "nodes.sky.altitude_km": altitude_km, "links.satellite.min_elevation_deg": mask_deg}
    samples = sagemu.run(sagemu.load("hybrid-coverage", settings)).samples.query("link == 'satellite'")
    floor_mw = 10 ** ((samples.rx_power_dbm - samples.sinr_db).to_numpy(float) / 10)
    mean_mw = theory.mean_interference_mw(0.1, theory.Settings(altitude_km=altitude_km, beamwidth_deg=beamwidth_deg))
    assert len(floor_mw) > 30
    assert (floor_mw - 1e-13) / mean_mw == pytest.approx(np.ones(len(floor_mw)), rel=2e-3)


def test_a_field_on_a_downlink_is_refused():
    scenario = cell(**{"from": "masts", "to": "users", "access": {"model": "poisson_field", "density_per_km2": 1}})
    with pytest.raises(InputError, match="is for uplinks"):
        sagemu.run(scenario)


def test_coverage_agrees_where_interference_on_the_ground_matters_too():
    crowded = {"links.terrestrial.access.activity": 1, "links.terrestrial.access.mitigation": 1}
    scenario = sagemu.load(
        "hybrid-coverage", crowded | {"links.terrestrial.sinr_threshold_db": -8, "links.terrestrial.noise_dbm": -135}
    )
    (trial,) = hybrid.rows(sagemu.load(scenario, {"nodes.stations.placement.density_per_km2": 0.3}))
    rows = judge([loosened(trial, 0.03)])
    assert [row.verdict for row in rows] == ["agrees"] * 3
    assert (
        theory.terrestrial_coverage(0.3, 0, theory.Settings(sinr_threshold_db=-8, station_noise_dbm=-135))
        - rows[1].theory
        > 0.1
    )


def test_the_shipped_scenario_is_the_papers_default():
    values = stationary_values(sagemu.load("hybrid-coverage"))
    assert {lane: each["availability"] for lane, each in values.items()} == pytest.approx(
        theory.results(theory.Settings())
    )
    assert stationary_values(sagemu.load(cell())) == {}


@pytest.mark.parametrize(
    ("settings", "lane", "words"),
    [
        ({"nodes.sky.random_orbits": None, "nodes.sky.walker": "53:100/10/1"}, "satellite", "evenly at random"),
        ({"links.satellite.association": "strongest"}, "satellite", "nearest satellite"),
        ({"links.satellite.access": "collision"}, "satellite", "mean of a Poisson field"),
        ({"links.terrestrial.fading": None}, "terrestrial", "Rayleigh"),
        ({"nodes.stations.placement.radius_m": 15000}, "terrestrial", "widen the stations' disc"),
    ],
)
def test_a_broken_assumption_is_named(settings, lane, words):
    (trial,) = hybrid.rows(sagemu.load("hybrid-coverage", settings))
    reasons = {claim.metric.split(".")[0]: claim.reason for claim in trial.claims if claim.reason}
    assert reasons.keys() == {lane, "hybrid"}
    assert words in reasons[lane]


def test_the_ladder_finds_the_mean_a_fair_stand_in_and_no_delta_shell_over_the_pole():
    scenario = sagemu.load("hybrid-coverage", {"links.satellite.access.density_per_km2": 0.02})
    steps = {step.name: step for step in hybrid_ladder.steps(scenario)}
    assert "real Starlink at 50°" in steps
    names = ("the paper's assumptions", "explicit interferers", "Walker delta at 50°", "Walker delta at 70°")
    paper, explicit, middle, polar = climb([replace(steps[n], trial=loosened(steps[n].trial, 0.1)) for n in names])
    assert paper.low < paper.theory < paper.high
    assert abs(explicit.change) < 0.02
    assert middle.change_low > 0.02 and polar.change_high < -0.3

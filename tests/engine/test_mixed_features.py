"""What holds of any mix of schedulers, beams, gateways, rain and a city, tried on small random scenarios."""

import tomllib

import numpy as np
import pytest
from city_support import LAT, LON, box, building, street, write_grid, write_map
from engine.test_invariants import (
    QUICK,
    assert_blocks_and_threads_change_nothing,
    assert_the_log_agrees_with_the_summary,
    one_of,
)
from handover_support import metrics_of
from hypothesis import given, settings
from hypothesis import strategies as st
from support import points

import sagemu
from sagemu.scenario.file import scenario_text

pytestmark = pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")
TRAFFIC = [{"model": "constant", "rate_mbps": 0.4}, {"model": "sessions", "mean_length": "3s", "mean_pause": "1s"}]
RAIN = [
    {"rate_mm_h": 60, "start": "3.02s", "duration": "9s"},
    {"rate_mm_h": 120, "radius_m": 900, "centre_east_north_m": [-1500, 0], "wind_east_north_mps": [80, 0]},
]
MOTIONS = [{"model": "streets", "speed_mps": 30}, {"model": "orbit", "radius_m": 200, "speed_mps": 60}]
POLICIES = ["a3", "load_aware", "terrestrial_first"]


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    """Blocks between streets, and hills."""
    folder, random, lines = tmp_path_factory.mktemp("maps"), np.random.default_rng(1), range(-400, 401, 200)
    blocks = [
        building(box(east + 20, north + 20, east + 150, north + 150), height=random.uniform(5, 45))
        for east in lines
        for north in lines
    ]
    streets = [street(*[(at, along)[::way] for along in lines]) for at in lines for way in (1, -1)]
    return {
        "buildings": write_map(folder / "blocks.geojson", *blocks, *streets),
        "terrain": write_grid(folder / "hills.asc", random.uniform(0, 25, (12, 12)), 0.002),
    }


@st.composite
def scenarios(draw, maps):
    def maybe(**choices):
        return {key: value for key, values in choices.items() if (value := draw(one_of([*values, None]))) is not None}

    def link(peers, **fixed):
        access = {"model": "scheduled", "carriers": draw(st.integers(2, 5))}
        access |= maybe(scheduler=["proportional_fair"], background_load=[0.3], max_terminals=[1, 2])
        radio = {"bandwidth_mhz": 0.2, "sinr_threshold_db": draw(st.integers(-9, 3)), "access": access, **traffic}
        return {ends[0]: "users", ends[1]: peers} | radio | fixed | maybe(fading=["rayleigh"], rate=["cqi"])

    def scattered(least, most):
        return {"model": "poisson", "radius_m": 400, "count": draw(st.integers(least, most))}

    ends, traffic = draw(st.permutations(["from", "to"])), maybe(traffic=TRAFFIC)
    city = {key: maps[key] for key in draw(one_of([list(maps), ["buildings"], ["terrain"], []]))}
    motion = maybe(motion=MOTIONS["buildings" not in city :])
    nodes = {
        "users": {"kind": "ground", "placement": scattered(2, 7), **motion},
        "masts": {"kind": "base_station", "height_m": 50, "placement": scattered(1, 3), **maybe(sectors=[3])},
        "sky": {"kind": "satellite", "walker": "53:600/24/1", "altitude_km": 900},
        "gateways": {"kind": "ground", "placement": points((draw(one_of([3e3, 9e5])), 0), (0, -1.2e6))},
    }
    beams = [{"cells": "earth_moving", "rings": 2, "reuse": 3}, {"cells": "earth_fixed", "rings": 1}]
    in_space = {"frequency_ghz": 20, "min_elevation_deg": 25, **maybe(beams=beams)}
    in_space["tx_antenna" if ends[1] == "from" else "rx_antenna"] = {"model": "aperture", "diameter_m": 0.06}
    feeder = {ends[0]: "sky", ends[1]: "gateways", "frequency_ghz": 28, "tx_power_dbm": 78, "bandwidth_mhz": 0.3}
    links = {
        "tn": link("masts", frequency_ghz=3.5, tx_power_dbm=draw(one_of([-10, 10]))),
        "ntn": link("sky", tx_power_dbm=55, **in_space),
        "feeder": feeder | {"sinr_threshold_db": 0, "min_elevation_deg": 20},
    }
    handover = {"links": draw(one_of([["tn", "ntn"], ["tn"]])), "policy": draw(one_of(POLICIES))}
    handover |= maybe(interruption=["130ms"], breaks=["whole_slots"], reattach=["0s"])
    outage = {"nodes": draw(one_of(["masts-0", "gateways", "sky"])), "start": "5.03s", "duration": "4s"}
    return {
        **{"site": f"{LAT},{LON}", "duration": draw(one_of(["33.07s", "20s"])), "slot": "100ms"},
        **{"seed": draw(st.integers(0, 1000)), "nodes": nodes, "links": links, "city": city or None},
        "paths": {"internet": {"model": "series", "links": ["ntn", "feeder"]}},
        **maybe(handover=[{"roam": handover}], rain=RAIN, outages=[outage], step=["500ms"]),
    }


class CarrierCount:
    """A terminal holds at least its throughput over Shannon's bound for one carrier. No cell gives more than it has."""

    def observe(self, outcome):
        for state in (outcome.links["tn"], outcome.links["ntn"]):
            link, assigned = state.budget.wiring.link, state.slots.assignment
            slots, rows = np.nonzero(state.throughput_mbps)
            cells = assigned.cell[np.broadcast_to(assigned.stay, state.down.shape)[slots, rows]]
            cells = np.where(cells >= 0, cells, state.budget.best[state.steps(slots), rows])
            held = state.throughput_mbps[slots, rows] / (link.bandwidth_mhz * np.log2(1 + state.sinr[slots, rows]))
            by_cell = np.bincount(cells * outcome.block.slot_count + slots, held, 1)
            assert by_cell.max() <= link.scheduled.carriers * 1.01
            assert state.budget.wiring.downlink or held.max(initial=0) <= 1.01
            if link.scheduled.max_terminals:
                served = np.bincount(cells * outcome.block.slot_count + slots, minlength=1)
                assert served.max() <= link.scheduled.max_terminals


@settings(max_examples=25, **QUICK)
@given(st.data(), st.integers(5, 120))
@pytest.mark.slow
def test_any_mix_keeps_its_promises(maps, data, block_slots):
    run = sagemu.run(data.draw(scenarios(maps)), threads=1)
    assert_the_log_agrees_with_the_summary(run)
    assert_blocks_and_threads_change_nothing(run, block_slots)
    assert run.samples.cell_load.dropna().between(0, 1 + 1e-6).all()
    hop, path = (table[table.link == name] for table, name in ((run.samples, "ntn"), (run.service, "internet")))
    for column in ("up_fraction", "throughput_mbps"):
        assert (path[column].to_numpy() <= hop[column].to_numpy() + 1e-6).all()
    for name in ("tn", "ntn"):
        most_mbps = 1.005 * (run.scenario.links[name].traffic.offered_mbps or np.inf)  # with a last slot cut short
        assert all(node["throughput_mbps"] <= most_mbps for node in run.summary["links"][name]["nodes"].values())
        assert all(0 <= cell["load"] <= 1 + 1e-6 for cell in run.summary["load"][name]["cells"].values())


@settings(max_examples=25, **QUICK)
@given(st.data())
@pytest.mark.slow
def test_no_cell_gives_out_more_carriers_or_places_than_it_has(maps, data):
    metrics_of(data.draw(scenarios(maps)), lambda _: CarrierCount())


@settings(max_examples=10, **QUICK)
@given(st.data(), one_of(RAIN))
@pytest.mark.slow
def test_rain_strengthens_no_signal(maps, data, rain):
    scenario = data.draw(scenarios(maps)) | {"handover": {}}
    dry, wet = (sagemu.run(scenario | {"rain": spells}).samples.rx_power_dbm.fillna(-999) for spells in ([], rain))
    assert (wet <= dry + 1e-4).all() and (wet < dry).any()


@settings(max_examples=20, **QUICK)
@given(st.data())
def test_any_mix_survives_being_written_and_read(maps, data):
    loaded = sagemu.load(data.draw(scenarios(maps)))
    assert sagemu.load(tomllib.loads(scenario_text(loaded))) == loaded

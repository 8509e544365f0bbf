import pytest
from handover_support import corridor
from load_support import scheduled, shannon_mbps
from support import cell, edges

import sagemu


def test_a_last_slot_that_the_run_cuts_short_counts_for_its_length_in_the_mean_throughput():
    scenario = cell(duration="1250ms", bandwidth_mhz=1) | {"slot": "1s"}
    steady = sagemu.run(scenario).summary["links"]["up"]["throughput_mbps"]
    cut = sagemu.run(scenario | {"outages": [{"nodes": "masts", "start": "1s", "duration": "1s"}]})
    assert steady > 0 and cut.summary["links"]["up"]["throughput_mbps"] == pytest.approx(0.8 * steady)


def down_from_1s(scenario, **keys):
    return scenario | {"slot": "1s", "sample_every": "2s", "outages": {"nodes": "masts", "start": "1s"}} | keys


@pytest.mark.parametrize("block_slots", [1, None])
def test_it_counts_for_its_length_in_the_last_rows_of_samples_and_service(block_slots):
    scenario = down_from_1s(cell(duration="1250ms", bandwidth_mhz=1))
    run = sagemu.run(scenario, block_slots=block_slots)
    for table in (run.samples, run.service):
        assert table.up_fraction.tolist() == pytest.approx([0.8])
        assert table.throughput_mbps.tolist() == pytest.approx([0.8 * shannon_mbps(500)], rel=1e-3)


@pytest.mark.filterwarnings("ignore::sagemu.SagemuWarning")
def test_format_1_counts_it_whole():
    assert sagemu.run(down_from_1s(cell(duration="1250ms"), format=1)).samples.up_fraction.tolist() == [0.5]


@pytest.mark.parametrize("step", ["1s", "2s"])
def test_it_counts_for_its_length_in_the_load_of_a_cell(step):
    """A full buffer fills the cell, so the load is the share of the time in which the cell is up."""
    scenario = scheduled(duration="2250ms") | {"slot": "1s", "step": step}
    run = sagemu.run(scenario | {"outages": {"nodes": "masts", "start": "0s", "duration": "2s"}})
    (load,) = run.summary["load"]["up"]["cells"].values()
    assert load == pytest.approx(dict.fromkeys(("load", "terminals", "serving_share"), 0.25 / 2.25))
    assert run.samples.cell_load.iloc[-1] == 1


def test_a_break_that_the_end_cuts_short_counts_up_to_the_end():
    scenario = corridor(duration="70s", handover={"measure_every": "1s", "interruption": "900ms"}, bandwidth_mhz=1)
    scenario |= {"slot": "1s"}
    began_s = edges(sagemu.run(scenario), "roam").query("cause == 'handover'").t_s.item()
    assert 0.1 < began_s % 1 < 0.8
    run = sagemu.run(scenario | {"duration": f"{began_s + 0.1:.9f}s"})
    last, share = run.service.iloc[-1], began_s % 1 / (began_s % 1 + 0.1)
    assert last.up_fraction == pytest.approx(share)
    assert last.throughput_mbps == pytest.approx(run.samples.rate_mbps.iloc[-1], rel=1e-3)

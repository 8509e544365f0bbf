"""What the commands take for granted, and what they point out."""

import json
import warnings

import pytest
import tomli_w
from gateways.test_end_to_end import bent_pipe
from handover_support import corridor, printed
from support import cell

import sagemu
from sagemu.api.comparing import comparison_of
from sagemu.core.settings import parse_settings
from sagemu.live.service import read_service
from sagemu.report.study_pages.compare import timelines_figure
from sagemu.results.export.selection import Request
from sagemu.studies.executor import Executor


def test_explain_needs_a_node_only_if_there_is_a_choice(tmp_path):
    sagemu.run(cell(duration="1s"), tmp_path / "one")
    assert json.loads(printed("explain", tmp_path / "one", "--at", "0.5", "--format", "json"))["node"] == "users-0"
    run = sagemu.run(cell([(100, 0), (200, 0)], duration="1s"))
    with pytest.raises(sagemu.InputError, match=r"2 observed terminals\. Choose with `node` from: users-0, users-1"):
        sagemu.explain(run, at=0.5)
    with pytest.raises(sagemu.InputError, match="Give the time"):
        sagemu.explain(run, "users-0")


@pytest.mark.parametrize(
    ("key", "item"),
    [
        ("outages", '{nodes="masts", start="1s"}'),
        ("requirements", '{link="up", min_availability=0.9}'),
        ("log", '"attach"'),
    ],
)
def test_one_item_stands_for_a_list_of_it(key, item):
    bare, in_list = (sagemu.load(cell(), parse_settings([f"{key}={text}"])) for text in (item, f"[{item}]"))
    assert bare == in_list and len(getattr(bare, key)) == 1


@pytest.mark.report
@pytest.mark.parametrize("extra_ms", [0, 3])
def test_a_delay_without_extra_delay_is_said_to_be_propagation_alone(tmp_path, extra_ms):
    (tmp_path / "a.toml").write_text(tomli_w.dumps(bent_pipe(feeder={"extra_delay_ms": extra_ms}, duration="1s")))
    told = [
        printed("run", tmp_path / "a.toml", "-o", tmp_path / "run"),
        (tmp_path / "run/report.html").read_text("utf-8"),
    ]
    run = sagemu.open_run(tmp_path / "run")
    for replay in (
        lambda: sagemu.export(run, "netem", tmp_path / "a.sh", nodes="dish-0"),
        lambda: read_service(run, Request(nodes=["dish-0"]), False),
    ):
        with warnings.catch_warnings(record=True, action="always") as warned:
            replay()
        told.append(" ".join(str(each.message) for each in warned))
    assert ["propagation alone" in text for text in told] == 4 * [not extra_ms]


@pytest.mark.parametrize(("kind", "warns"), [("aircraft", False), ("ground", True)])
def test_a_take_off_is_within_the_heights_of_tr36777_but_a_terminal_that_keeps_low_is_not(tmp_path, kind, warns):
    heights_m = (0, 60, 0) if kind == "aircraft" else (0.3,) * 3
    rows = "".join(f"{10 * at},0.00{at + 1},0.001,{height_m}\n" for at, height_m in enumerate(heights_m))
    (tmp_path / "flight.csv").write_text(f"t_s,lat,lon,agl_m\n{rows}")
    scenario = cell(duration="20s", path_loss={"model": "tr36777", "environment": "urban_micro"})
    scenario["nodes"]["flown"] = {"kind": kind, "motion": {"model": "track", "path": str(tmp_path / "flight.csv")}}
    scenario["nodes"]["users"]["kind"] = kind
    scenario["links"]["up"]["from"] = ["users", "flown"]
    with warnings.catch_warnings(action="ignore"):
        told = sagemu.run(scenario).summary["warnings"]
    assert any("1.5 to 300 m high" in each for each in told) == warns


def test_a_long_comparison_is_drawn_against_the_time_of_day():
    scenario = corridor(duration="1h", handover={"measure_every": "10s"}) | {
        "slot": "10s",
        "start": "2025-03-01T09:00Z",
    }
    axes = timelines_figure(comparison_of(scenario, ["a3"], None, 1, [], Executor(workers=1))).axes[-1]
    assert "Time of day" in axes.get_xlabel() and "09:30" in [label.get_text() for label in axes.get_xticklabels()]

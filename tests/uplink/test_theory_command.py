import csv
import json

import pytest
from typer.testing import CliRunner

from sagemu import InputError
from sagemu.cli import app
from sagemu.theory.catalogue import MODELS


def printed(*arguments):
    return CliRunner().invoke(app, ["theory", *map(str, arguments)], catch_exceptions=False).stdout


def test_json_is_one_object():
    found = json.loads(printed("uplink", "--set", "access=collision", "--format", "json"))
    assert list(found) == ["g2a", "a2s", "gas", "g2s", "overall", "best_relay_ratio", "best_overall"]
    assert found["g2a"] == pytest.approx(0.020820, abs=1e-6)


@pytest.mark.parametrize("access", ["collision", "averaged,collision"])
def test_ranges_give_a_grid_and_a_plot(access, tmp_path):
    options = ("--set", f"access={access}", "--set", "users_per_km2=5:10:5", "--plot", tmp_path / "plot.svg")
    rows = list(csv.DictReader(printed("uplink", *options, "--format", "csv").splitlines()))
    assert len(rows) == 2 * len(access.split(","))
    assert [(row["users_per_km2"], row["g2a"][:6]) for row in rows[-2:]] == [("5", "0.8325"), ("10", "0.6354")]
    assert "users_per_km2" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("model", MODELS)
def test_every_model_lists_its_keys_and_prints_its_defaults(model):
    keys = json.loads(printed(model, "--keys", "--format", "json"))
    assert all(key["meaning"] for key in keys)
    restated = [f"--set={key['key']}={key['default']}" for key in keys if isinstance(key["default"], float)]
    assert printed(model, *restated) == printed(model)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("uplnk", "Did you mean 'uplink'"),
        ("uplink --set user_per_km2=3", "Did you mean 'users_per_km2'"),
        ("uplink --set user_activity=0:2:1", "user_activity: should be less than or equal to 1; it is 2"),
        ("uplink --plot a.png", "needs a range"),
        ("uplink --set m=1,2 --plot a.jpg", r"\.png"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        printed(*arguments.split())

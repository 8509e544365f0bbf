import pytest
from support import ROOT, cell


@pytest.fixture(autouse=True)
def _no_outputs_unless_asked(request, monkeypatch):
    if not request.node.get_closest_marker("report"):
        monkeypatch.setattr("sagemu.api.sweeping.write_outputs", lambda *_: None)


@pytest.fixture
def fading():
    """One user under Rayleigh fading, 2,000 slots."""
    return cell(duration="20s", fading={"model": "nakagami", "m": 1})


@pytest.fixture
def with_a_file(tmp_path):
    """A scenario that reads an element file, one of whose records is faulty."""
    lines = (ROOT / "tle" / "oneweb.tle").read_text().splitlines()[:300]
    lines[4] = lines[4][:30]
    (path := tmp_path / "private" / "sky.tle").parent.mkdir()
    path.write_text("\n".join(lines) + "\n")
    scenario = cell(duration="2s", to="sky", tx_power_dbm=70, fading={"model": "nakagami", "m": 1})
    scenario["nodes"]["sky"] = {"kind": "satellite", "elements": str(path)}
    return scenario | {"site": "80,0"}, path


@pytest.fixture
def runs_made(monkeypatch):
    """The scenarios that sweeps run in this process."""
    from sagemu.studies.sweep import running

    made, measure = [], running.measure
    monkeypatch.setattr(running, "measure", lambda scenario: made.append(scenario) or measure(scenario))
    return made

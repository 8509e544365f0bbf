"""What a calibration found, as a scenario and as tables."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sagemu.core.arrays import Array, Floats, Ints
from sagemu.core.errors import warn
from sagemu.earth.geodesy import lat_lon_deg
from sagemu.radio.propagation.path_loss import TwoState
from sagemu.scenario.file import load_scenario
from sagemu.scenario.schema import Scenario
from sagemu.studies.calibrate.keys import AZIMUTH, TILT, Key, dotted
from sagemu.studies.calibrate.prediction import Prediction
from sagemu.studies.calibrate.scatter import STILL_M
from sagemu.studies.calibrate.study import Findings

Record = dict[str, Any]


def _written(key: Key, value: float) -> float:
    return round(value % 360 if key.name == AZIMUTH else value, 4 if key.scope == "path_loss" else 3)


def fitted_scenario(findings: Findings, patterns: Mapping[int, Path]) -> Scenario:
    """The given scenario with the fitted keys. `patterns` are the files of the smooth patterns, by cell."""
    given, best = findings.network, findings.best
    if best is None:
        return given.scenario
    network, link, masts = best.network, f"links.{given.link_name}", given.masts
    settings: dict[str, Any] = {
        f"{link}.{name}": getattr(network.link, name).model_dump(exclude_none=True)
        for name in ("path_loss", given.antenna_key)
        if getattr(network.link, name) is not getattr(given.link, name)
    }
    cells = {name: cell.model_dump(exclude_none=True) for name, cell in (masts.table.cells or {}).items()}
    for key in best.fit.free:
        holder = settings if key.cell is None else cells.setdefault(masts.names[key.cell], {})
        holder[dotted(key, network) if key.cell is None else key.name] = _written(key, best.fit.estimate.values[key])
    for cell, path in patterns.items():
        own = cells.setdefault(masts.names[cell], {})
        own["pattern"] = str(path)
        if TILT in own or not math.isnan(given.cells.tilt_deg[cell]):
            own[TILT] = 0.0  # the table has the tilt in it
    if cells:
        settings[f"nodes.{masts.name}.cells"] = cells
    if isinstance(network.link.path_loss, TwoState):
        warn(f"The model '{network.link.path_loss.model}' keeps its own shadowing. Fit the exponent to replace it.")
    else:
        settings[f"{link}.shadowing"] = shadowing(findings)
    return load_scenario(given.scenario, settings)


def shadowing(findings: Findings) -> Record:
    """What is left over, as the keys of `shadowing`. What the flights do not show stays as it was.

    On a link with fast fading, that stands for the white part, and the shadowing for the rest.
    """
    scatter, link = findings.scatter, findings.network.link
    share = max(scatter.slow_share, 1e-6) if link.fading else 1.0
    keys = link.shadowing.model_dump(exclude_none=True) if link.shadowing else {}
    keys["sigma_db"] = round(min(scatter.sigma_db * math.sqrt(share), 40), 2)
    if scatter.slow_m != STILL_M:
        keys["decorrelation_m"] = max(round(scatter.decorrelation_m / share, 1), 0.1)
    if scatter.place_share is not None:
        keys["place_share"] = round(scatter.place_share / share, 2)
    return keys


def key_records(findings: Findings) -> list[Record]:
    """Each key before and after, with its 95% interval; one that was not determined has none."""
    if findings.best is None or findings.half_widths is None:
        return []
    records = []
    for key, value in findings.best.fit.estimate.values.items():
        value, low, high = _written(key, value), None, None
        if (half := findings.half_widths.get(key)) is not None:
            half = min(half, 180) if key.name == AZIMUTH else half
            low, high = max(value - half, key.range.low), min(value + half, key.range.high)
        name = dotted(key, findings.best.network)
        values = {"before": float(key.start), "value": value, "low": low, "high": high}
        records.append({"key": name, **values, "determined": half is not None})
    return records


def _errors(predicted_dbm: Floats, level_dbm: Floats, correlates: bool = True) -> Record:
    error_db = predicted_dbm - level_dbm
    varies = correlates and min(predicted_dbm.std(), level_dbm.std()) > 1e-6
    return {
        "points": len(error_db),
        "bias_db": float(error_db.mean()),
        "rmse_db": float(np.sqrt(np.mean(error_db**2))),
        "correlation": float(np.corrcoef(predicted_dbm, level_dbm)[0, 1]) if varies else None,
    }


def _predictions(findings: Findings) -> dict[str, Floats]:
    return {"before": findings.before_dbm} | ({"after": findings.best.held_out_dbm} if findings.best else {})


def score_records(findings: Findings) -> list[Record]:
    """A positive bias means that the model is too strong."""
    level_dbm = findings.survey.points.level_dbm
    records = [{"model": "constant", **_errors(findings.constant_dbm, level_dbm, correlates=False)}]
    return records + [{"model": name, **_errors(each, level_dbm)} for name, each in _predictions(findings).items()]


def flight_records(findings: Findings) -> list[Record]:
    points = findings.survey.points
    return [
        {"flight": findings.survey.flights[flight], "model": name, **_errors(each[own], points.level_dbm[own])}
        for flight in np.unique(points.flight)
        for own in [points.flight == flight]
        for name, each in _predictions(findings).items()
    ]


def _with_cells(findings: Findings) -> tuple[Prediction, Ints]:
    """The final model at the points, and the cell that each point's level is of."""
    best = findings.best
    prediction = Prediction(best.network if best else findings.network, findings.survey.points)
    return prediction, prediction.serving(best.fit.estimate.values, best.fit.tables) if best else prediction.serving({})


def extent(findings: Findings) -> str:
    """The ranges and heights of the levels, outside which nothing has tested the fit."""
    prediction, serving = _with_cells(findings)
    log_ranges = [
        view.geometry.log10_range_m.ravel()[serving[prediction.rows[cell]] == cell]
        for cell, view in prediction.views.items()
    ]
    range_m, height_m = 10 ** np.concatenate(log_ranges), findings.survey.points.place_m[:, 2]
    return f"{_span(range_m)} from the mast, and {_span(height_m)} above the ground"


def _span(values_m: Floats) -> str:
    low, high = (f"{value_m:z,.0f}" for value_m in (values_m.min(), values_m.max()))
    return f"{low} m" if low == high else f"{low} to {high} m"


def point_columns(findings: Findings) -> dict[str, Array]:
    """A row for each level that was used. Levels are in the logs' own terms."""
    survey, best, network = findings.survey, findings.best, findings.network
    points, levels_dbm = survey.points, {"measured_dbm": survey.points.level_dbm, "before_dbm": findings.before_dbm}
    prediction, serving = _with_cells(findings)
    if best:
        levels_dbm |= {"fitted_dbm": best.fit.level_dbm(prediction), "held_out_dbm": best.held_out_dbm}
    lat_deg, lon_deg = lat_lon_deg(network.deployment.map.up(points.place_m))
    columns: dict[str, Array] = {
        "flight": np.array(survey.flights)[points.flight],
        "line": points.line,
        "cell": np.array(network.masts.names)[serving],
        "lat_deg": lat_deg,
        "lon_deg": lon_deg,
        "height_m": points.place_m[:, 2],
        "travel_m": points.travel_m,
        "fold": points.folds(),
    }
    return columns | {name: level_dbm - survey.carrier_db for name, level_dbm in levels_dbm.items()}

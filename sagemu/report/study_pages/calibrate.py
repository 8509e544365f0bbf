"""A calibration, for a person: its tables, what they mean, and its page."""

from pathlib import Path

from sagemu.core.errors import listed
from sagemu.report.figures.calibration import levels_figure, residuals_figure
from sagemu.report.study_pages.page import write_study_page
from sagemu.studies.calibrate.keys import EXPONENT, OFFSET
from sagemu.studies.calibrate.outcome import Record, extent, flight_records, key_records, score_records, shadowing
from sagemu.studies.calibrate.points import STRONGEST
from sagemu.studies.calibrate.scatter import STILL_M
from sagemu.studies.calibrate.study import Findings

Table = tuple[str, list[str], list[list[str]]]
_ERRORS = ["Bias, dB", "RMSE, dB", "Correlation"]
_MODELS = {"constant": "A constant alone", "before": "Before: the scenario as given", "after": "After the fit"}
_LEAST_USUAL_EXPONENT = 1.7


def _errors(record: Record) -> list[str]:
    correlation = "-" if record["correlation"] is None else f"{record['correlation']:z.2f}"
    return [f"{record['bias_db']:+z.2f}", f"{record['rmse_db']:.2f}", correlation]


def tables(findings: Findings) -> list[Table]:
    """The errors, and the keys if any were fitted."""
    folds = findings.survey.points.folds().max() + 1
    parts = "flights" if findings.survey.points.by_flight else "stretches of the route"
    heading = f"Errors on {parts} left out of the fit, in {folds} folds" if findings.best else "Errors"
    labels = _MODELS if findings.best else _MODELS | {"before": "The scenario"}
    scores = heading, ["Model", *_ERRORS], [[labels[each["model"]], *_errors(each)] for each in score_records(findings)]
    keys = [
        [
            each["key"],
            *(f"{each[name]:z.2f}" for name in ("before", "value")),
            f"{each['low']:z.2f} to {each['high']:z.2f}" if each["determined"] else "not determined",
        ]
        for each in key_records(findings)
    ]
    return [scores, ("Keys", ["Key", "Before", "After", "95% interval"], keys)] if keys else [scores]


def data_notes(findings: Findings) -> list[str]:
    """What was read, and how it was taken."""
    survey, link = findings.survey, findings.network.link_name
    flights = len(set(survey.points.flight.tolist()))
    causes = listed(f"{count:,} {cause}" for cause, count in survey.left_out.items())
    notes = [
        f"{len(survey.points):,} levels of '{link}' from {flights} flight{'s' * (flights > 1)}."
        + (f" Left out: {causes}." if causes else "")
    ]
    if survey.subcarriers > 1:
        notes.append(
            f"{survey.quantity} is taken as the power in one of the carrier's {survey.subcarriers:,} subcarriers, "
            f"{survey.carrier_db:.1f} dB under a run's rx_power_dbm."
        )
    elif survey.quantity == "RSSI":
        notes.append(
            "RSSI is taken as the cell's power in the whole carrier, though it holds noise and other cells too."
        )
    if survey.floor_dbm is not None:
        notes.append(
            f"Levels under {survey.floor_dbm - survey.carrier_db:.1f} dBm count as lost to the receiver's floor."
        )
    return notes


def result_notes(findings: Findings) -> list[str]:
    left, best, given = shadowing(findings), findings.best, findings.network.link
    scatter = f"Left over: a spread of {left['sigma_db']:.1f} dB"
    scatter += " beside the fast fading" if given.fading else ""
    if findings.scatter.slow_m != STILL_M:
        scatter += f", which decorrelates over {left['decorrelation_m']:,.0f} m"
    if findings.scatter.place_share is None:
        notes = [f"{scatter}. The flights come back to too few places to show whether it repeats."]
    else:
        notes = [f"{scatter}; {left['place_share']:.0%} of its variance repeats at the same place."]
    if best is None:
        return notes
    notes.append(f"The fit rests on levels taken {extent(findings)}. Elsewhere it is untested.")
    exponents = [value for key, value in best.fit.estimate.values.items() if key.name == EXPONENT]
    if exponents and exponents[0] < _LEAST_USUAL_EXPONENT:
        notes.append(
            f"An exponent of {exponents[0]:.2f} is well under the 2 of free space: ten times the range costs only "
            f"{10 * exponents[0]:.0f} dB, not 20. To predict further out, leave the exponent out of the fit, as with "
            "--fit offset,azimuth,tilt."
        )
    if len(findings.trials) > 1:
        tried = listed(f"{trial.label} {trial.rmse_db:.2f} dB" for trial in findings.trials)
        notes.append(f"Tried: {tried}. Taken: the {best.label}.")
    widths = {key.name: half for key, half in (findings.half_widths or {}).items()}
    if (level_db := findings.level_half_width_db) and widths.get(OFFSET, 0) > max(3 * level_db, 1):
        notes.append(
            f"The offset trades against other keys. The mean level itself is known to about ±{level_db:.1f} dB."
        )
    if best.network.link.path_loss is not given.path_loss:
        notes.append(f"The path loss '{given.path_loss.model}' becomes 'log_distance'.")
    cells = set(findings.survey.points.cell.tolist())
    if len(cells) > 1 or STRONGEST in cells or "of other cells" in findings.survey.left_out:
        notes.append(
            "A receiver lists a cell only while it is among the strongest, so the exponent may come out too low, and "
            "the levels too high where a cell was not heard. The intervals do not allow for that."
        )
    if held := [each["key"] for each in key_records(findings) if not each["determined"]]:
        notes.append(
            f"These flights cannot determine {listed(held)}, which keep{'s' * (len(held) == 1)} the old value."
        )
    if best.rmse_db >= (scores := score_records(findings))[0]["rmse_db"]:
        notes.append("The fit predicts no better than a constant. Check the masts' places, the heights and the cells.")
    elif best.rmse_db > scores[1]["rmse_db"]:
        notes.append("The fit predicts no better than the scenario as given. Keep that, fit fewer keys, or fly more.")
    return notes


def write_calibration_page(path: str | Path, name: str, findings: Findings, warnings: list[str]) -> None:
    model = "after" if findings.best else "before"
    rows = [
        [each["flight"], f"{each['points']:,}", *_errors(each)]
        for each in flight_records(findings)
        if each["model"] == model
    ]
    predicted = "by the fit that left this part out" if findings.best else "by the scenario"
    figures = [
        (f"Along each flight: the measured level, and that predicted {predicted}.", levels_figure(findings)),
        (f"The residual: the measured level less that predicted {predicted}.", residuals_figure(findings)),
    ]
    write_study_page(
        path,
        f"{name}: the link {findings.network.link_name} against measured levels",
        notes=[*data_notes(findings), *result_notes(findings), "A positive bias means that the model is too strong."],
        warnings=warnings,
        tables=[*tables(findings), ("Errors by flight", ["Flight", "Levels", *_ERRORS], rows)],
        figures=figures,
    )

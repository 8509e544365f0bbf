"""Fitting a scenario to measured levels."""

import atexit
import math
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree
from typing import TYPE_CHECKING, Any

from sagemu.core.errors import InputError, collecting_warnings, strict_reading
from sagemu.core.shipped import locate, shipped_name
from sagemu.core.writing import check_output, write_file
from sagemu.files.fixes import Hints
from sagemu.files.heights import HeightAbove, HeightUnit
from sagemu.report.study_pages.calibrate import write_calibration_page
from sagemu.results.saved_scenario import file_digest, input_files
from sagemu.scenario.file import ScenarioLike, load_scenario, scenario_text
from sagemu.scenario.schema import Scenario
from sagemu.studies.calibrate import outcome
from sagemu.studies.calibrate.keys import asked_names
from sagemu.studies.calibrate.network import Network
from sagemu.studies.calibrate.study import Findings, calibrated
from sagemu.studies.calibrate.survey import Selection, surveyed

if TYPE_CHECKING:
    import pandas as pd

Logs = str | Path | Sequence[str | Path]


@dataclass(frozen=True, repr=False)
class Calibration:
    """What `calibrate` found."""

    scenario: Scenario
    """With the fitted keys, and what is left over as its shadowing."""
    scores: "pd.DataFrame"
    """Bias, RMSE and correlation of a `constant`, `before` the fit, and `after` it on points left out."""
    keys: "pd.DataFrame"
    """Each key's value `before`, its fitted `value`, its 95% interval, and whether it was `determined`."""
    flights: "pd.DataFrame"
    """The scores of each flight."""
    points: "pd.DataFrame"
    """Each level that was used, with its place and its predictions."""
    shadowing: dict[str, Any]
    """The spread of what is left over, its decorrelation distance, and the share that repeats at a place."""

    def __repr__(self) -> str:
        tables = [table for table in (self.scores, self.keys) if len(table)]
        return "\n\n".join(table.round(2).to_string(index=False) for table in tables)


def calibrate(
    scenario: ScenarioLike,
    logs: Logs,
    *,
    link: str | None = None,
    fit: str | Sequence[str] | None = None,
    output: str | Path | None = None,
    report: str | Path | None = None,
    cells: str | int | Sequence[str | int] = (),
    where: Mapping[str, object] | None = None,
    leave_out: Sequence[Sequence[float]] = (),
    level: str | None = None,
    floor_dbm: float | None = None,
    subcarriers: int | None = None,
    height_unit: HeightUnit | None = None,
    height_above: HeightAbove | None = None,
    force: bool = False,
    strict: bool = False,
) -> Calibration:
    """Fit a link to the levels in some logs, and score the fit on flights that it has not seen.

    `fit` names the keys, or is "none" only to score. `output` and `report` name a scenario and a page to write.
    `cells`, `where` (values by column) and `leave_out` (circles of latitude, longitude and metres) choose the levels.
    The arguments are those of `sagemu calibrate`.
    """
    import pandas as pd

    rows = {name: value if isinstance(value, list | tuple) else [value] for name, value in (where or {}).items()}
    chosen = [str(cell) for cell in ([cells] if isinstance(cells, str | int) else cells)]
    selection = Selection(level, rows, chosen, leave_out, floor_dbm, subcarriers, Hints(height_unit, height_above))
    with strict_reading(strict):
        findings, fitted, _ = calibration_of(scenario, {}, logs, link, fit, selection, output, report, force)
    keys = pd.DataFrame(outcome.key_records(findings), columns=["key", "before", "value", "low", "high", "determined"])
    return Calibration(
        fitted,
        pd.DataFrame(outcome.score_records(findings)).astype({"correlation": float}),
        keys.astype({"low": float, "high": float}),
        pd.DataFrame(outcome.flight_records(findings)).astype({"correlation": float}),
        pd.DataFrame(outcome.point_columns(findings)),
        outcome.shadowing(findings),
    )


def calibration_of(
    scenario: ScenarioLike,
    settings: Mapping[str, Any],
    logs: Logs,
    link: str | None,
    fit: str | Sequence[str] | None,
    selection: Selection,
    output: str | Path | None,
    report: str | Path | None,
    force: bool,
) -> tuple[Findings, Scenario, list[Path]]:
    """The findings, the fitted scenario, and the files that were written."""
    source = locate(scenario, "scenarios") if isinstance(scenario, str | Path) else None
    paths = _log_paths(logs)
    _check_selection(selection)
    with collecting_warnings() as warnings:
        given = load_scenario(scenario, settings)
        read = [*paths, *map(Path, input_files(given))]
        output, report = _checked_outputs(output, report, source, read, force)
        network = Network.of(given, link)
        if (names := asked_names(fit, network)) == [] and output:
            raise InputError("--fit none fits nothing, so there is no scenario to write. Leave out -o.")
        findings = calibrated(network, surveyed(network, paths, selection), names)
        patterns = _write_patterns(findings, output)
        fitted = outcome.fitted_scenario(findings, patterns)
    if output:
        write_file(output, _text(fitted, findings, output))
    if report:
        write_calibration_page(report, source.stem if source else "Calibration", findings, warnings)
    return findings, fitted, [path for path in (output, *(patterns.values() if output else ()), report) if path]


def _log_paths(logs: Logs) -> list[Path]:
    paths, seen = [locate(log) for log in ([logs] if isinstance(logs, str | Path) else logs)], dict[str, Path]()
    if not paths:
        raise InputError("There is no log. Give one or more tracks with a received level.")
    for path in paths:
        if (digest := file_digest(path)) in seen:
            raise InputError(f"{path} is the same flight as {seen[digest]}, and cannot test a fit to it. Give it once.")
        seen[digest] = path
    return paths


def _check_selection(selection: Selection) -> None:
    for circle in selection.leave_out:
        if not (
            hasattr(circle, "__len__")
            and len(circle) == 3
            and abs(circle[0]) <= 90
            and math.isfinite(circle[1])
            and circle[2] > 0
        ):
            raise InputError(f"--leave-out: {circle} is not a latitude, a longitude and a radius in metres.")
    if selection.floor_dbm is not None and not -250 <= selection.floor_dbm < 0:
        raise InputError(f"--floor-dbm: {selection.floor_dbm:g} is not from -250 to 0. Give a level such as -120.")
    if selection.subcarriers is not None and selection.subcarriers < 1:
        raise InputError("--subcarriers: give 1 or more, such as 1200 for 20 MHz of LTE.")


def _checked_outputs(
    output: str | Path | None, report: str | Path | None, source: Path | None, read: list[Path], force: bool
) -> tuple[Path | None, Path | None]:
    """Refuse bad names before the work. Only `force` lets the fitted scenario replace the given one."""
    output, report = check_output(output) if output else None, check_output(report, page=True) if report else None
    if output and source and not force and output.exists() and output.samefile(source):
        raise InputError(
            f"{output} is the scenario that is being fitted. Name another file, or add --force to replace it."
        )
    for path, inputs in ((output, read), (report, [*read, *filter(None, [source])])):
        if path and path.exists() and any(path.samefile(each) for each in inputs):
            raise InputError(f"{path} is one of the files that are read. Name another file.")
    if output and report and output.resolve() == report.resolve():
        raise InputError(f"{output} cannot hold both the scenario and the page. Name two files.")
    return output, report


def _write_patterns(findings: Findings, output: Path | None) -> dict[int, Path]:
    """Beside the scenario, under names that no other file has; without one, in a folder that lasts for this process."""
    if not (tables := findings.best.fit.tables if findings.best else {}):
        return {}
    if output is None:
        output = Path(tempfile.mkdtemp(prefix="sagemu-")) / "fitted.toml"
        atexit.register(rmtree, output.parent, ignore_errors=True)
    paths = {}
    for cell, table in tables.items():
        stem = f"{output.stem}-{re.sub(r'[^A-Za-z0-9_-]+', '_', findings.network.masts.names[cell])[:60]}"
        content, path, number = table.table().encode(), output.with_name(f"{stem}.csv"), 1
        while os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            path = output.with_name(f"{stem}-{(number := number + 1)}.csv")
        write_file(path, content)
        paths[cell] = path.absolute()
    return paths


def _text(fitted: Scenario, findings: Findings, output: Path) -> str:
    def relocate(path: str) -> str:
        """Relative where the two share a folder other than the root, so that a project can move."""
        if (name := shipped_name(path)) and not (output.parent / name).is_file():
            return name
        real, home = Path(path).parent.resolve() / Path(path).name, output.parent.resolve()
        shared = real.anchor == home.anchor and real.parts[1:2] == home.parts[1:2]
        return Path(os.path.relpath(real, home) if shared else path).as_posix()

    assert findings.best
    heading = (
        f"# Fitted by sagemu calibrate to {len(findings.survey.points):,} levels. "
        f"Its RMSE on those left out of the fit is {findings.best.rmse_db:.2f} dB.\n"
        f"# They were taken {outcome.extent(findings)}. Elsewhere the fit is untested.\n"
    )
    return heading + scenario_text(fitted, relocate)

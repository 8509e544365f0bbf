"""`sagemu calibrate`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sagemu.cli.console import (
    ScenarioArgument,
    SetOption,
    StrictOption,
    note,
    print_table,
    printable,
    scenario_settings,
)
from sagemu.core.errors import InputError


class Format(StrEnum):
    table = "table"
    json = "json"


class Unit(StrEnum):
    m = "m"
    ft = "ft"


class Above(StrEnum):
    ground = "ground"
    sea = "sea"


_FIT_HELP = (
    "The keys to fit, such as extra_loss_db,tilt_deg. 'pattern' fits a smooth antenna pattern, and 'none' only scores. "
    "Default: the offset, the exponent, and the masts' azimuth, tilt, widths and side lobes."
)
_CELL_HELP = "Use only these cells; 'known' is all that the scenario has."
_OUT_HELP = "Leave out the rows in this circle, such as a landing place. Repeatable."


def command(
    scenario: ScenarioArgument,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Tracks with a received level.")],
    link: Annotated[str | None, typer.Option(metavar="NAME", help="The link that was measured.")] = None,
    fit: Annotated[list[str] | None, typer.Option(metavar="KEY,...|none", help=_FIT_HELP)] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FITTED.toml", help="Write the fitted scenario.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Write a page. Default: beside the fitted scenario.")
    ] = None,
    form: Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print it.")] = Format.table,
    cells: Annotated[list[str] | None, typer.Option("--cell", metavar="NAME,...", help=_CELL_HELP)] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE,...", help="Use only such rows. Repeatable.")
    ] = None,
    leave_out: Annotated[list[str] | None, typer.Option(metavar="LAT,LON,RADIUS_M", help=_OUT_HELP)] = None,
    level: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of the levels, in dBm.")] = None,
    floor_dbm: Annotated[
        float | None, typer.Option(metavar="DBM", help="The receiver's floor. Default: where the levels end abruptly.")
    ] = None,
    subcarriers: Annotated[
        int | None, typer.Option(metavar="N", help="In one carrier, for RSRP. Default: from the link's bandwidth.")
    ] = None,
    height_unit: Annotated[Unit | None, typer.Option(help="Of the logs' heights, if they name none.")] = None,
    height_above: Annotated[Above | None, typer.Option(help="What the logs' heights are measured from.")] = None,
    settings: SetOption = None,
    force: Annotated[bool, typer.Option("--force", help="Let the fitted scenario replace the given one.")] = False,
    strict: StrictOption = False,
) -> None:
    """Fit a link to the levels logged on flights, and say how far to trust it."""
    from sagemu.api.calibrating import calibration_of
    from sagemu.core.errors import collecting_warnings, strict_reading
    from sagemu.files.fixes import Hints
    from sagemu.report.study_pages.calibrate import data_notes, result_notes, tables
    from sagemu.studies.calibrate import outcome
    from sagemu.studies.calibrate.survey import Selection

    hints = Hints(height_unit.value if height_unit else None, height_above.value if height_above else None)
    circles = [_circle(text) for text in leave_out or []]
    selection = Selection(level, dict(map(_values, where or [])), cells or [], circles, floor_dbm, subcarriers, hints)
    report = report or _page_beside(output)
    with collecting_warnings() as warnings, strict_reading(strict):
        given = scenario, scenario_settings(settings), logs, link, fit or None
        findings, _, written = calibration_of(*given, selection, output, report, force)
    if form is Format.json:
        result = {
            "link": findings.network.link_name,
            "scores": outcome.score_records(findings),
            "keys": outcome.key_records(findings),
            "shadowing": outcome.shadowing(findings),
            "flights": outcome.flight_records(findings),
            "notes": data_notes(findings) + result_notes(findings),
            "warnings": warnings,
        }
        print(json.dumps(result, indent=1, allow_nan=False))
    else:
        print(printable("\n".join(data_notes(findings))), end="\n\n")
        for heading, header, rows in tables(findings):
            print(heading)
            print_table(header, rows, right=range(1, len(header)))
            print()
        print(printable("\n".join(result_notes(findings))))
    for path in written:
        note(f"Wrote {path}.")
    if findings.best and not output:
        note("To keep the fitted scenario and see its page, add -o FITTED.toml.")


def _page_beside(output: Path | None) -> Path | None:
    """FITTED.html, unless that is someone else's file."""
    from sagemu.report.markup import is_own_page

    if output is None or output.suffix != ".toml":
        return None
    if (page := output.with_suffix(".html")).exists() and not is_own_page(page):
        note(f"No page is written, because {page} is not sagemu's. Name one with --report.")
        return None
    return page


def _values(text: str) -> tuple[str, list[str]]:
    column, equals, values = text.partition("=")
    if not equals or not column.strip():
        raise InputError(f"--where {text}: write it as COLUMN=VALUE, such as --where cruise=1.")
    return column.strip(), values.split(",")


def _circle(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--leave-out {text}: write it as LAT,LON,RADIUS_M, such as 51.5,-0.12,60.") from None

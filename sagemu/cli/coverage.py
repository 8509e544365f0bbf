"""`sagemu coverage`."""

import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from sagemu.cli.console import (
    ScenarioArgument,
    SeedOption,
    SetOption,
    print_table,
    printable,
    progress_bar,
    scenario_settings,
)
from sagemu.cli.execution import SchedulerOption, WorkersOption

_HEIGHT_HELP = "Above the ground. Repeatable. Default: the median heights of the lowest and the highest group."
_AREA_HELP = "The edges, in metres east and north of the site. Default: around the routes and masts."


def command(
    scenario: ScenarioArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Default: runs/NAME-coverage.")
    ] = None,
    link: Annotated[
        str | None, typer.Option(metavar="NAME", help="A link, handover or path. Default: the last path or handover.")
    ] = None,
    heights_m: Annotated[list[float] | None, typer.Option("--height", metavar="M", help=_HEIGHT_HELP)] = None,
    area: Annotated[str | None, typer.Option("--area-m", metavar="WEST,SOUTH,EAST,NORTH", help=_AREA_HELP)] = None,
    spacing_m: Annotated[
        float | None, typer.Option(metavar="M", help="Between points. Default: for about 2,000 of them.")
    ] = None,
    replications: Annotated[int, typer.Option(help="Probes at each point, to average out their shadowing.")] = 1,
    settings: SetOption = None,
    seed: SeedOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files of the same names that no map left.")] = False,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Map a link or a service over a grid: availability, longest gap, SINR and best network."""
    from sagemu.api.mapping import coverage_of, metres
    from sagemu.report.study_pages.coverage import by_height, method
    from sagemu.studies.coverage.files import FIGURE, GEOJSON, PAGE, TABLE
    from sagemu.studies.coverage.study import Request
    from sagemu.studies.executor import Executor

    name = Path(scenario).stem
    folder = (output or Path("runs", f"{name}-coverage")).expanduser()
    area_m = None if area is None else metres(area, "The area")
    request, executor = Request(link, heights_m or [], area_m, spacing_m, replications), Executor(workers, scheduler)
    with progress_bar(f"Mapping {name}") as progress:
        result = coverage_of(scenario, scenario_settings(settings, seed), request, folder, force, executor, progress)
    print(printable(f"Coverage of {result.connection} in {name}: " + "\n".join(method(result))) + "\n")
    header, rows = by_height(result)
    print_table(header, rows, right=range(len(header)))
    print(printable(f"\nFiles in {folder}: {PAGE}, {FIGURE}, {TABLE}, {GEOJSON}"))
    if open_page:
        webbrowser.open((folder / PAGE).resolve().as_uri())

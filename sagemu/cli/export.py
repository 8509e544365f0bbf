"""`sagemu export`."""

from pathlib import Path
from typing import Annotated

import typer

from sagemu.cli.console import RunArgument


def command(
    run: RunArgument,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="csv")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
) -> None:
    """Write a run's log in another format."""
    from sagemu.core.errors import InputError
    from sagemu.results.export import export_csv
    from sagemu.results.run import Run

    if to != "csv":
        raise InputError(f"There is no format '{to}'. Choose csv.")
    export_csv(Run(run), output)

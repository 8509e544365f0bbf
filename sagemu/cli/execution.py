"""The options that say where a study runs. Pass them on as `Executor(workers, scheduler)`."""

from typing import Annotated

import typer

WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=1024, help="Local processes; 1 is this process. Default: one for each core."),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on this machine.")
]

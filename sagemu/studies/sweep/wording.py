"""A sweep in words and cells for a person, shared by the terminal and the page."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sagemu.core.errors import listed
from sagemu.studies.sweep.plan import described, shown
from sagemu.studies.sweep.result import COLUMNS, Sweep, run_counts
from sagemu.studies.sweep.target import Row, Target


def cells(rows: Sequence[Row]) -> list[list[str]]:
    return [[_cell(value, column in COLUMNS) for column, value in row.items()] for row in rows]


def _cell(value: Any, measured: bool) -> str:
    if measured and isinstance(value, float):
        if 0.99999 < value < 1:
            return f"{value:.12g}"
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"
    return "-" if value is None else shown(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def method(sweep: Sweep) -> str:
    size = (
        f"{counted(run_counts(sweep)[1] // sweep.replications, 'case')}, {counted(sweep.replications, 'replication')}"
    )
    if sweep.replications == 1:
        return f"{size} each. An interval needs two or more."
    return f"{size} each. Low to high is the 95% interval of the mean (Student's t)."


def target_heading(sweep: Sweep, target: Target) -> str:
    return f"Values of {list(sweep.vary)[-1]} that meet {target}"


def shortfalls(sweep: Sweep, most: int = 20) -> list[str]:
    """The runs that failed, gathered by case and cause, and those not yet made."""
    seeds = defaultdict(list)
    for failure in sweep.failures:
        seeds[described(failure["values"]), failure["error"]].append(str(failure["seed"]))
    lines = [
        f"Failed with {case} (seed{'s' * (len(each) > 1)} {listed(each, 3)}): {error}"
        for (case, error), each in seeds.items()
    ]
    if len(lines) > most:
        lines[most:] = [f"{len(lines) - most:,} more failures are in runs.jsonl."]
    done, planned = run_counts(sweep)
    if done < planned:
        lines.append(
            f"The sweep in {sweep.folder} is incomplete: it has results for {done:,} of {counted(planned, 'run')}. "
            "Repeat the sweep to make the others."
        )
    return lines

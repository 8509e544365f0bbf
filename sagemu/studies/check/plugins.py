"""Finding the modules of this package that have something to say of a scenario."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from sagemu.scenario.schema import Scenario

_FRAME = ("climbing", "replication", "verdicts")
"""Modules that a plain run should not pay to import."""


def contributions(hook: str, scenario: Scenario) -> Iterator[Any]:
    """What each module's function of that name gives, in the order of the modules' names."""
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if found.name not in _FRAME and (function := getattr(import_module(f"{__package__}.{found.name}"), hook, None)):
            yield function(scenario)


def stationary_values(scenario: Scenario) -> dict[str, dict[str, float]]:
    """What the stationary theories give, by lane and then by quantity, such as "availability" or "rx_power_dbm"."""
    values: dict[str, dict[str, float]] = {}
    for by_lane in contributions("stationary", scenario):
        for lane, quantities in by_lane.items():
            values.setdefault(lane, {}).update(quantities)
    return values

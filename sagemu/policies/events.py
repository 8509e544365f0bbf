"""The measurement events of TS 38.331, on margins above threshold."""

from typing import Annotated

from pydantic import Field

from sagemu.core.arrays import Bools
from sagemu.core.duration import Duration
from sagemu.core.models import Decibels
from sagemu.policies.policy import Measurements, Policy

Hysteresis = Annotated[float, Field(ge=0, le=100)]


class A3(Policy):
    """A neighbour is better than the serving peer: neighbour − hysteresis > serving + offset."""

    model: str = "a3"
    offset_db: Annotated[float, Field(ge=-100, le=100)] = 3.0
    """By how much. The default is ns-3's."""
    hysteresis_db: Hysteresis = 0.0
    """Taken off the neighbour's measurement."""
    time_to_trigger: Duration = Duration("256ms")
    """How long that must hold. The default is ns-3's."""

    def entering(self, seen: Measurements) -> Bools:
        return seen.margin_db > seen.serving(seen.margin_db) + (self.offset_db + self.hysteresis_db)


class A5(Policy):
    """The serving peer is weak and a neighbour is good: serving + hysteresis < one level, neighbour − it > another."""

    model: str = "a5"
    serving_under_db: Decibels = 3.0
    """Threshold 1, as a margin. An assumption."""
    candidate_over_db: Decibels = 6.0
    """Threshold 2, as a margin. An assumption."""
    hysteresis_db: Hysteresis = 0.0
    """Counts against both conditions."""
    time_to_trigger: Duration = Duration("256ms")
    """How long both must hold. The default is that of A3."""

    def entering(self, seen: Measurements) -> Bools:
        weak = seen.serving(seen.margin_db) < self.serving_under_db - self.hysteresis_db
        return weak & (seen.margin_db > self.candidate_over_db + self.hysteresis_db)

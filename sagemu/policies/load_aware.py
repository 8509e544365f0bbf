"""A policy that weighs load."""

from typing import Annotated

import numpy as np
from pydantic import Field

from sagemu.core.arrays import Bools, Floats
from sagemu.core.duration import Duration
from sagemu.core.models import Decibels, Period
from sagemu.policies.policy import Measurements, Policy


class LoadAware(Policy):
    """Go where an equal share of the cell gives most throughput, among the cells with enough margin.

    If all who would gain moved at once, they would only swap the crowd. So in each `period` a terminal takes a better
    cell with a chance of half the share of the new throughput that it would gain. A weak cell is left at once.
    """

    model: str = "load_aware"
    min_gain_share: Annotated[float, Field(ge=0, le=100)] = 0.3
    """By what share the throughput must rise. An assumption."""
    min_margin_db: Decibels = 3.0
    """A cell under this is left for any that is 3 dB stronger, and never taken for its load. An assumption."""
    period: Period = Duration("1s")
    """How often a terminal draws whether to move."""
    time_to_trigger: Duration = Duration("256ms")
    """How long a candidate must meet the rule without a break. The default is that of A3."""

    def entering(self, seen: Measurements) -> Bools:
        own_db, own_mbps = seen.serving(seen.margin_db), seen.serving(seen.throughput_mbps)
        rescues = (own_db < self.min_margin_db) & (seen.margin_db > own_db + 3)
        better = (seen.margin_db > self.min_margin_db) & (seen.throughput_mbps > own_mbps * (1 + self.min_gain_share))
        chance = (1 - own_mbps / np.maximum(seen.throughput_mbps, 1e-12)) / 2
        period_ns = max(self.period.ns, 2 * (self.time_to_trigger.ns + seen.measure_every_ns))
        return np.asarray(rescues | (better & (seen.serving(seen.draw(seen.utc_ns // period_ns)) < chance)))

    def rank(self, seen: Measurements) -> Floats:
        """Cells with enough margin by their throughput, and then the others by their margin."""
        usable = seen.margin_db > self.min_margin_db
        return np.where(usable, 1000 + np.log(np.maximum(seen.throughput_mbps, 1e-12)), seen.margin_db)

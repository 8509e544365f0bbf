"""Intervals from independent replications.

Each replication has a layout of its own and gives one reading, so the spread of the readings holds both the spread
between layouts and whatever correlation there is in time. No slot is ever counted as an independent trial.
"""

import math
from collections.abc import Sequence

import numpy as np

from sagemu.core.arrays import Floats
from sagemu.studies.check.claims import Claim, Reading

_LEAST_SHARE_OF_WIDTH = 0.25


def spread(influence: Floats, risk: float) -> float:
    """The half-width of Student's interval for a sum of independent terms of mean zero."""
    from scipy.special import stdtrit

    count = len(influence)
    return float(-stdtrit(count - 1, risk / 2) * math.sqrt(np.square(influence).sum() * count / (count - 1)))


class Estimate:
    """A claim's ratio of sums, with its error by the delta method.

    Where theory follows the layout, each reading is taken against its own expectation, which removes that spread.
    """

    def __init__(self, claim: Claim, readings: Sequence[Reading]) -> None:
        totals, weights = np.array([reading[:2] for reading in readings], float).T
        expected = np.array([reading.expected or 0.0 for reading in readings])
        self.claim, self.count, self.theory = claim, len(readings), claim.theory
        self.measured = bool(np.count_nonzero(weights) > 1)
        """Whether enough replications had anything to count."""
        weight = float(weights.sum()) or 1.0
        self.value = float(totals.sum()) / weight
        if any(reading.expected is not None for reading in readings):
            self.theory = float(expected.sum()) / weight
        excess = totals - expected
        self.influence: Floats = (excess - weights * (excess.sum() / weight)) / weight
        """Each replication's part in the error."""
        self.wanted = claim.within * (abs(self.theory or self.value) if claim.relative else 1)
        """The half-width at which the claim is decided."""

    def half_width(self, risk: float) -> float:
        """Never under a quarter of that wanted: an event that no replication met leaves no trace in their spread."""
        return max(spread(self.influence, risk), _LEAST_SHARE_OF_WIDTH * self.wanted) if self.measured else math.inf

    def interval(self, risk: float) -> tuple[float, float]:
        low, high = self.value - self.half_width(risk), self.value + self.half_width(risk)
        return (max(low, 0.0), min(high, 1.0)) if self.claim.probability else (low, high)

    def excludes_theory(self, risk: float) -> bool:
        return self.theory is not None and abs(self.value - self.theory) > self.half_width(risk)

    def needed(self, risk: float) -> float:
        """About how many replications decide the claim; no more than `count` if it is decided."""
        if self.theory is None and self.claim.reason:
            return 0
        if not self.measured or not self.wanted:
            return math.inf
        if self.claim.reason is None and self.excludes_theory(risk):
            # A gap of g in a mean over layouts may come from a share g of them, which few replications can all miss.
            over_layouts = self.claim.theory is not None and self.claim.probability
            enough = -math.log(risk) / abs(self.value - (self.theory or 0)) if over_layouts else 0
            if enough > self.count or self.excludes_theory(risk / 1000):
                return enough
        return self.count * (self.half_width(risk) / self.wanted) ** 2

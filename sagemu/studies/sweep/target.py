"""A target on a metric, and the values of the last varied key that meet it."""

import math
import operator
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sagemu.core.duration import Duration
from sagemu.core.errors import InputError
from sagemu.studies.sweep.metrics import the_metric

Row = dict[str, Any]
TARGET_COLUMNS = ("smallest", "largest", "smallest_confident", "largest_confident", "note")
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def magnitude(value: Any) -> float | None:
    """A number as it is, a duration in seconds, and None for anything else."""
    if isinstance(value, str):
        with suppress(InputError):
            return Duration(value).s
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None


@dataclass(frozen=True)
class Target:
    metric: str
    relation: str
    level: float

    @classmethod
    def parse(cls, text: str, metrics: Sequence[str], vary: Mapping[str, Sequence[Any]]) -> "Target":
        """From text such as `availability>=0.99`, `unavailability<=1%` or `longest_outage.duration_s<200ms`."""
        found = re.fullmatch(r"(.+?)(<=|>=|<|>)([^<>]+)", text.strip())
        level = _level(found[3].strip(), found[1].strip()) if found else None
        if not found or level is None:
            raise InputError(f"'{text}' is not a target. Write it in quotes, like 'availability>=0.99', with <= or >=.")
        key = list(vary)[-1]
        if any(magnitude(value) is None for value in vary[key]):
            raise InputError(
                f"A target orders the values of the last varied key, and those of '{key}' are not all numbers or "
                "durations. Vary such a key last."
            )
        return cls(the_metric(found[1].strip(), metrics), found[2], level)

    def __str__(self) -> str:
        return f"{self.metric} {self.relation} {self.level:.10g}"

    def met_by(self, value: float | None) -> bool:
        """A value within rounding of the level counts as the level: 1 − 0.99 is at most 0.01."""
        if value is None:
            return False
        value = self.level if math.isclose(value, self.level, rel_tol=1e-12, abs_tol=1e-15) else value
        return bool(_RELATIONS[self.relation](value, self.level))

    def rows(self, table: Sequence[Row], keys: Sequence[str]) -> list[Row]:
        """For each combination of the other keys, the extreme values whose mean, and whose whole interval, meets it."""
        *others, last = keys
        series = defaultdict(list)
        for row in table:
            series[tuple(row[key] for key in others)].append(row)
        return [dict(zip(others, values, strict=True)) | self._judged(rows, last) for values, rows in series.items()]

    def _judged(self, rows: list[Row], key: str) -> Row:
        rows = sorted(rows, key=lambda row: magnitude(row[key]) or 0)
        met = [index for index, row in enumerate(rows) if self.met_by(row["mean"])]
        sure = [index for index, row in enumerate(rows) if self.met_by(row["low"]) and self.met_by(row["high"])]
        known = [index for index, row in enumerate(rows) if row["mean"] is not None]
        notes = {
            "no value meets it": known and not met,
            "every value meets it": len(met) == len(rows),
            "not met by every value between": met and any(met[0] < at < met[-1] and at not in met for at in known),
            f"no result for {len(rows) - len(known)} of the values": len(known) < len(rows),
        }
        ends = [rows[indices[end]][key] if indices else None for indices in (met, sure) for end in (0, -1)]
        note = "; ".join(text for text, holds in notes.items() if holds)
        return dict(zip(TARGET_COLUMNS, [*ends, note], strict=True))


def _level(text: str, metric: str) -> float | None:
    try:
        level = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return magnitude(text) if metric.endswith("_s") else None
    return level if math.isfinite(level) else None

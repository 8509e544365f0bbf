"""Several values for one key: `1,2,5`, `0:1:0.25`, `0.01:10:log4`, `40ms:200ms:40ms`."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from sagemu.core.duration import Duration
from sagemu.core.errors import InputError
from sagemu.core.settings import parse_value

MOST_POINTS = 100_000
SYNTAX = "a list (1,2,5), FROM:TO:STEP with both ends (0:1:0.25) or FROM:TO:logCOUNT (0.01:10:log4)"
_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?")


def parse_values(text: str) -> list[Any]:
    """The values that some text stands for; plain text stands for one.

    The items of a list may be ranges, or any TOML value. Commas inside quotes, brackets or braces do not part items.
    """
    items = [item.strip() for item in _split(text)]
    if len(items) > 1 and not all(items):
        raise InputError(f"'{text}' has an empty item. Write {SYNTAX}.")
    return [value for item in items for value in _range(item) or [parse_value(item)]]


def parse_axes(assignments: Iterable[str], option: str = "--set") -> dict[str, list[Any]]:
    """The values of `key=values` options, by key. Of two options for one key, the later holds."""
    axes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} {assignment}: write it as key=value. Several values are {SYNTAX}.")
        try:
            axes[key.strip()] = parse_values(text)
        except InputError as error:
            raise InputError(f"{key.strip()}: {error}") from None
    return axes


def grid(axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every combination of the keys' values. The last key changes fastest."""
    count = math.prod(map(len, axes.values()))
    if count > MOST_POINTS:
        raise InputError(f"The grid has {count:,} points, and the limit is {MOST_POINTS:,}. Give fewer values.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _split(text: str) -> Iterator[str]:
    depth = start = 0
    for token in re.finditer(r""""(?:[^"\\]|\\.)*"|'[^']*'|[][{},]""", text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _quantity(text: str) -> Fraction | None:
    """A number, or a duration in nanoseconds. Exact, so that steps of 0.1 land on their end."""
    if _NUMBER.fullmatch(text):
        return Fraction(text)
    try:
        return Fraction(Duration(text).ns)
    except InputError:
        return None


def _range(text: str) -> list[Any] | None:
    """None for text that only has colons in it, such as a time or a Walker shell."""
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 2 or (first := _quantity(parts[0])) is None or (last := _quantity(parts[1])) is None:
        return None
    log = re.fullmatch(r"log\s*(\d{1,9})", parts[-1].lower())
    step = _quantity(parts[-1])
    if len(parts) != 3 or not (log or step is not None):
        raise InputError(f"'{text}' is not a range. Write {SYNTAX}.")
    given = parts[:2] if log else parts
    timed = not all(map(_NUMBER.fullmatch, given))
    if timed and any(_NUMBER.fullmatch(part) and Fraction(part) for part in given):
        raise InputError(f"'{text}' mixes numbers and durations. Give each part a unit, as in 40ms:200ms:40ms.")
    values = _geometric(text, first, last, int(log[1])) if log else _stepped(text, first, last, step or Fraction(0))
    if timed:
        return [str(Duration.of_ns(round(value))) for value in values]
    if all(value.denominator == 1 for value in values) and not any("." in part for part in given):
        return [int(value) for value in values]
    if log and all(part.isdecimal() for part in given):
        return list(dict.fromkeys(round(value) for value in values))
    return [float(value) for value in values]


def _stepped(text: str, first: Fraction, last: Fraction, step: Fraction) -> list[Fraction]:
    if step == 0:
        raise InputError(f"'{text}' has a step of zero. Give a step above zero.")
    count = _few_enough(text, math.floor(abs((last - first) / step)) + 1)
    if step < 0 and last > first:
        raise InputError(f"'{text}' steps away from its end. Give a step above zero.")
    step = abs(step) if last >= first else -abs(step)
    return [first + index * step for index in range(count)]


def _geometric(text: str, first: Fraction, last: Fraction, count: int) -> list[Fraction]:
    """Inner values are rounded to four figures, or to as many more as keep them apart."""
    if first <= 0 or last <= 0 or first == last or count < 2:
        raise InputError(f"'{text}' cannot be spaced by ratio. Give two different ends above zero, and log2 or more.")
    stride = math.log(last / first) / (_few_enough(text, count) - 1)
    figures = max(4, 2 - math.floor(math.log10(max(abs(stride), 1e-15))))
    inner = (Fraction(f"{float(first) * math.exp(index * stride):.{figures}g}") for index in range(1, count - 1))
    return [first, *inner, last]


def _few_enough(text: str, count: int) -> int:
    if count > MOST_POINTS:
        raise InputError(f"'{text}' has {count:,} values, and the limit is {MOST_POINTS:,}. Give a longer step.")
    return count

"""Settings given as `dotted.key=value`, and validation that fails with one readable message."""

import copy
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from sagemu.core.errors import InputError
from sagemu.core.models import BadKey, Table

AnyTable = TypeVar("AnyTable", bound=Table)


def parse_value(text: str) -> Any:
    """A TOML value; anything else is taken as text, so that `10min` needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    return float(text) if re.fullmatch(r"\s*[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?\s*", text) else text.strip()


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """The values of `--set key=value` options, by key."""
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as key=value, such as --set duration=5min.")
        settings[key.strip()] = parse_value(text)
    return settings


def with_settings(table: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested tables with dotted keys set. A number steps into a list; None or "none" removes a key."""
    table = copy.deepcopy(table)
    for dotted, value in settings.items():
        *parents, last = dotted.split(".")
        at: Any = table
        for part in parents:
            at = at.setdefault(_as_written(at, part), {}) if isinstance(at, dict) else at[_index(at, part, dotted)]
            if isinstance(at, list) and len(at) == 1 and isinstance(at[0], dict) and f"{part}.0" not in dotted:
                at = at[0]
        if not isinstance(at, dict):
            at[_index(at, last, dotted)] = value
        elif value is None or (isinstance(value, str) and value == "none"):
            if at.pop(_as_written(at, last), None) is None and value is not None:
                raise InputError(f"Cannot remove '{dotted}': it is not set. Check the key.")
        else:
            at[_as_written(at, last)] = value
    return table


def _as_written(table: dict[str, Any], key: str) -> str:
    """The key of a table that differs from this one at most in letter case."""
    return key if key in table else next((other for other in table if str(other).lower() == key.lower()), key)


def _index(values: Any, part: str, dotted: str) -> int:
    if not isinstance(values, list):
        raise InputError(f"Cannot set '{dotted}': what comes before '{part}' is not a table. Set that key as a whole.")
    if not part.isdecimal() or int(part) >= len(values):
        raise InputError(f"Cannot set '{dotted}': in place of '{part}', give a position from 0 to {len(values) - 1}.")
    return int(part)


def validated(
    schema: type[AnyTable], values: Any, where: Callable[[str], str] = lambda key: "", folder: Path | None = None
) -> AnyTable:
    """Check values against a schema. `where` gives the prefix that places a dotted key, such as its file and line."""
    try:
        return schema.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
    parts = [str(part) for part in fault["loc"] if re.fullmatch(r"[^\[\]]+", str(part))]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        parts.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = "missing. Add this key."
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"should be a table of keys, not {_brief(fault['input'])}."
    else:
        message = f"{re.sub(r'^(Input|Value|List|String) ', '', fault['msg'])}; it is {_brief(fault['input'])}."
    key = ".".join(parts)
    raise InputError(f"{where(key)}{key}{': ' if key else ''}{message}")


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."

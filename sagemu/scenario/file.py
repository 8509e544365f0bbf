"""Scenario files: reading them, changing their keys, and writing them out in full."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from sagemu.core.errors import InputError
from sagemu.core.settings import validated, with_settings
from sagemu.core.shipped import locate
from sagemu.core.version import FORMAT
from sagemu.files.text import read_text
from sagemu.scenario.schema import Scenario

MAX_SCENARIO_BYTES = 16 * 2**20
ScenarioLike = Scenario | Mapping[str, Any] | str | Path


def load_scenario(source: ScenarioLike, settings: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a path, a shipped name, nested tables or another scenario, with dotted keys changed."""
    settings = dict(settings or {})
    if isinstance(source, Scenario):
        if not settings:
            return source
        source = source.model_dump(by_alias=True, exclude_none=True, context={"keep_own_models": True})
    if isinstance(source, Mapping):
        return validated(Scenario, with_settings(dict(source), settings))
    path = locate(source, "scenarios")
    text = read_text(path, MAX_SCENARIO_BYTES)

    def where(key: str) -> str:
        if any(f"{key}.".startswith(f"{dotted}.") or dotted.startswith(f"{key}.") for dotted in settings):
            return "--set "
        line = _line_of(text, key)
        return f"{path}, line {line}: " if line else f"{path}: "

    return validated(Scenario, with_settings(_parsed(text, path), _from_here(settings)), where, path.parent)


def scenario_text(scenario: Scenario, relocate: Callable[[str], str] = str) -> str:
    """TOML with every default written out. `relocate` gives the path to write for each input file."""
    tables = scenario.model_dump(by_alias=True, exclude_none=True, context={"relocate": relocate})
    return tomli_w.dumps({key: value for key, value in tables.items() if value not in ({}, []) or key == "log"})


def _from_here(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings in which the path of a file counts from the working folder, as it does for any option."""

    def located(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {inner: located(inner, item) for inner, item in value.items()}
        if isinstance(value, list):
            return [located(key, item) for item in value]
        is_file = key.rpartition(".")[2] in ("path", "elements") and isinstance(value, str) and Path(value).is_file()
        return str(Path(value).absolute()) if is_file else value

    return {key: located(key, value) for key, value in settings.items()}


def _parsed(text: str, path: Path) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply for a scenario. Check that it is the right file.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Text and durations go in straight quotes.") from None
    if isinstance(version := tables.get("format"), int) and version > FORMAT:
        raise InputError(f"{path} has format {version}; this sagemu reads up to format {FORMAT}. Upgrade sagemu.")
    return tables


def _line_of(text: str, key: str) -> int | None:
    """The line that sets the longest part of a dotted key."""
    wanted, table, repeats, best = key.lower().split("."), [], dict[str, int](), (0, 0)
    for number, line in enumerate(text.lower().split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\],]+)\]\]?\s*(#|$)", line):
            parts = table = [part.strip(" \"'") for part in header[2].split(".")]
            if header[1] == "[[":
                repeats[header[2]] = repeats.get(header[2], -1) + 1
                table.append(str(repeats[header[2]]))
        elif assigned := re.match(r"\s*([\w.\"' -]+?)\s*=", line):
            parts = table + [part.strip(" \"'") for part in assigned[1].split(".")]
        else:
            continue
        if parts == wanted[: len(parts)] and len(parts) > best[0]:
            best = (len(parts), number)
    return best[1] or None

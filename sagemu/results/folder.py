"""Claiming and filling a run folder so that no fault leaves a false or harmed result.

`summary.json` is the folder's word: it says `complete` only after everything else is on disk. A run that replaces
another is written beside it, in `replacement/`, and moves up only when it is complete.
"""

import itertools
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sagemu.core.errors import InputError
from sagemu.core.version import FORMAT
from sagemu.scenario.file import scenario_text
from sagemu.scenario.schema import Scenario

SUMMARY, SCENARIO, EVENTS, SAMPLES, REPORT = (
    "summary.json",
    "scenario.toml",
    "events.parquet",
    "samples.parquet",
    "report.html",
)
_INPUTS, LOCK, _REPLACEMENT = "inputs", ".lock", "replacement"


def unused_folder(parent: Path, name: str) -> Path:
    """Make `name`, or else `name-2`, `name-3` and so on."""
    parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        with suppress(FileExistsError):
            (folder := parent / (name if number == 1 else f"{name}-{number}")).mkdir()
            break
    return folder


def check_usable(folder: Path, force: bool) -> bool:
    """Refuse a folder that may not be written into. Returns whether it holds a run."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the run.")
    if not folder.exists() or not any(path.name != LOCK for path in folder.iterdir()):
        return False
    if not _is_run(folder):
        raise InputError(f"{folder} holds files that are not a run's. Name a new or empty folder.")
    if not force:
        raise InputError(f"{folder} holds a run already. Name another folder, or replace that run with --force.")
    return True


def _is_run(folder: Path) -> bool:
    try:
        return {"format", "complete"} <= set(json.loads((folder / SUMMARY).read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


@contextmanager
def locked(folder: Path, who: str) -> Iterator[None]:
    """Make a folder, and keep other processes out of it. The lock ends with its process, however that ends."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock((folder / LOCK).absolute()).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another {who} is writing into {folder}. Wait for it, or name another folder.") from None
    with lock:
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / LOCK).unlink()


@contextmanager
def claimed(folder: Path, force: bool) -> Iterator[Path]:
    """Hold a folder against other runs, and give the place to write.

    A replacement moves up if the block ends well. If it ends on bad input, what it wrote is removed.
    """
    check_usable(folder, force)
    with locked(folder, "run"):
        place = folder / _REPLACEMENT if check_usable(folder, force) else folder
        if place != folder:
            shutil.rmtree(place, ignore_errors=True)
            place.mkdir()
        write_summary(place, {"format": FORMAT, "complete": False})
        try:
            yield place
        except InputError:
            shutil.rmtree(place / _INPUTS if place == folder else place, ignore_errors=True)
            for name in (EVENTS, SAMPLES, SCENARIO, SUMMARY):
                (place / name).unlink(missing_ok=True)
            raise
        if place != folder:
            _move_up(place, folder)


def _move_up(place: Path, folder: Path) -> None:
    """Replace a run's own files, and leave any others that the user keeps there."""
    write_summary(folder, {"format": FORMAT, "complete": False})
    (folder / _INPUTS).mkdir(exist_ok=True)
    old_scenario = (folder / SCENARIO).read_text("utf-8", "replace") if (folder / SCENARIO).exists() else ""
    for path in (folder / _INPUTS).iterdir():
        if f'"{_INPUTS}/{path.name}"' in old_scenario:
            path.unlink()
    (folder / REPORT).unlink(missing_ok=True)
    for path in sorted(filter(Path.is_file, place.rglob("*")), key=lambda path: path == place / SUMMARY):
        path.replace(folder / path.relative_to(place))
    shutil.rmtree(place)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a place to write a file, which then takes the place of `path` in one move."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        synced(draft).replace(path)
    finally:
        draft.unlink(missing_ok=True)


def synced(path: Path) -> Path:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return path


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    with replacing(folder / SUMMARY) as draft:
        draft.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_scenario(folder: Path, scenario: Scenario) -> None:
    """Write the scenario, and copy the files that it reads into `inputs/`."""
    (folder / _INPUTS).mkdir(exist_ok=True)
    copies: dict[str, str] = {}

    def relocate(source: str) -> str:
        if source not in copies:
            name = Path(source).name
            taken = f"{_INPUTS}/{name}".casefold() in map(str.casefold, copies.values())
            copies[source] = f"{_INPUTS}/{len(copies)}-{name}" if taken else f"{_INPUTS}/{name}"
            shutil.copyfile(source, folder / copies[source])
        return copies[source]

    (folder / SCENARIO).write_text(scenario_text(scenario, relocate), encoding="utf-8")

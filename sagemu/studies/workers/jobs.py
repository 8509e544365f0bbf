"""A call packed for another process, and what comes back from it."""

import io
import pickle
import tempfile
import traceback
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from sagemu.core.errors import InputError, collecting_warnings
from sagemu.core.models import InputFile


@dataclass(frozen=True)
class Failure:
    """Why a call gave no result."""

    message: str
    bad_input: bool = False
    """Whether the cause is the user's to mend: an `InputError`, or a lack of memory."""
    trace: str = ""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, MemoryError):
            return cls("Out of memory. Use fewer nodes or fewer workers.", True)
        if isinstance(error, InputError):
            return cls(str(error), True)
        return cls(f"{type(error).__name__}: {error}", False, "".join(traceback.format_exception(error)))


class Job(NamedTuple):
    call: bytes
    files: list[str]
    """The paths of the input files that the call mentions."""


@dataclass
class Reply:
    result: Any = None
    """The function's value, or a `Failure`."""
    warnings: list[str] = field(default_factory=list)
    stranded: str | None = None
    """Why the call or its value could not pass between processes, if so."""


def packed(function: Callable[[Any], Any], item: Any) -> Job:
    """Classes and functions of a script or notebook travel by value, and input files by reference."""
    buffer = io.BytesIO()
    files: dict[str, None] = {}

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> Any:
            if not isinstance(value, InputFile):
                return None
            files[str(value)] = None
            return type(value), str(value)

    Packer(buffer).dump((function, item))
    return Job(buffer.getvalue(), list(files))


def perform(call: bytes, files: Mapping[str, bytes]) -> bytes:
    """Make a packed call, and pickle its `Reply`. `files` has the content of input files that are not on this disk."""
    with ExitStack() as stack:
        copies = {}
        for path, content in files.items():
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sagemu-")), _base_name(path))
            copy.write_bytes(content)
            copies[path] = str(copy)
        reply = _reply(call, copies)
    try:
        return bytes(cloudpickle.dumps(reply))
    except Exception as error:
        return pickle.dumps(Reply(stranded=Failure.of(error).message))


def unpacked(reply: bytes) -> Reply:
    try:
        loaded: Reply = pickle.loads(reply)
    except Exception as error:
        return Reply(stranded=Failure.of(error).message)
    return loaded


def _base_name(path: str) -> str:
    """Of a path from any operating system. Readers go by a file's suffix, and name nodes after it."""
    return path.replace("\\", "/").rpartition("/")[2]


def _reply(call: bytes, copies: dict[str, str]) -> Reply:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: Any) -> Any:
            kind, path = reference
            return kind(copies.get(path, path))

    def with_own_paths(text: str) -> str:
        for path, copy in copies.items():
            text = text.replace(copy, path)
        return text

    try:
        function, item = Unpacker(io.BytesIO(call)).load()
    except Exception as error:
        return Reply(stranded=Failure.of(error).message)
    with collecting_warnings() as warnings:
        try:
            result = function(item)
        except (Exception, SystemExit) as error:
            failure = Failure.of(error)
            result = Failure(with_own_paths(failure.message), failure.bad_input, failure.trace)
    return Reply(result, [with_own_paths(warning) for warning in warnings])

"""Worker processes on this machine, kept from one call to the next.

Each is a fresh interpreter that takes one job at a time over a pipe. Unlike those of `multiprocessing`, it never
imports the user's script, its death is laid to exactly one job and leaves the others running, and it ends with its
parent, however that ends.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from typing import IO, Any

from sagemu.core.errors import SagemuWarning
from sagemu.studies.workers.jobs import Failure, Job, Reply, perform, unpacked

_IDLE_S = 300
_START = (
    "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); pipes = os.dup(0), os.dup(1); "
    "os.dup2(os.open(os.devnull, os.O_RDONLY), 0); os.dup2(2, 1); sys.path[:] = sys.argv[1:]; "
    "from sagemu.studies.workers.local import serve; serve(*pipes)"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TAKEN = b"taken"


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve(jobs_fd: int, replies_fd: int) -> None:
    """The life of a worker. It ends when its pipe closes, even in mid-job, or after some minutes without work."""
    warnings.simplefilter("ignore", SagemuWarning)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception), open(jobs_fd, "rb") as jobs:
            while True:
                calls.put(pickle.load(jobs))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty, BrokenPipeError), open(replies_fd, "wb") as replies:
        while True:
            call, files = calls.get(timeout=_IDLE_S)
            _send(replies, _TAKEN)
            reply = perform(call, files)
            sys.stdout.flush()
            _send(replies, reply)
    os._exit(0)


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._dismissed = threading.Lock(), False

    def ask(self, call: bytes, files: Mapping[str, bytes]) -> bytes:
        """The pickled reply. A process that went away before it took the job is replaced, once."""
        for _ in range(2):
            taken = False
            try:
                process = self._started()
                assert process.stdin and process.stdout
                _send(process.stdin, (call, files))
                taken = pickle.load(process.stdout) == _TAKEN
                return bytes(pickle.load(process.stdout))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                status = self._end()
            if taken:
                how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
                message = f"The worker {how}. If memory ran out, use fewer nodes or fewer workers."
                return pickle.dumps(Reply(Failure(message, True)))
        return pickle.dumps(Reply(stranded="no worker process would start"))

    def dismiss(self) -> None:
        self._dismissed = True
        self._end(patience_s=0)

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._dismissed:
                raise EOFError
            if not self._process:
                command = [sys.executable, "-c", _START, *(os.path.abspath(path) for path in sys.path)]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=_ONE_THREAD | os.environ
                )
            return self._process

    def _end(self, patience_s: float = 2) -> int:
        with self._lock:
            process, self._process = self._process, None
        if not process:
            return 0
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience_s)
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()


_idle: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def dismiss_idle() -> None:
    while _idle:
        _idle.pop().dismiss()


def _hired() -> _Worker:
    try:
        return _idle.pop()
    except IndexError:
        return _Worker()


def performed_apart(call: bytes, files: Mapping[str, bytes]) -> bytes:
    """As `perform`, in a worker process. Any thread may call it."""
    worker = _hired()
    reply = worker.ask(call, files)
    _idle.append(worker)
    return reply


def replies(jobs: Iterator[tuple[int, Job]], workers: int) -> Generator[tuple[int, Reply], None, None]:
    """The reply to each numbered job, as it comes. Leaving early ends the jobs that are under way."""
    busy: dict[int, _Worker] = {}
    done: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()

    def ask(worker: _Worker, index: int, job: Job) -> None:
        done.put((index, worker.ask(job.call, {})))

    try:
        while True:
            while len(busy) < workers and (numbered := next(jobs, None)):
                busy[numbered[0]] = worker = _hired()
                threading.Thread(target=ask, args=(worker, *numbered), daemon=True).start()
            if not busy:
                return
            try:
                index, reply = done.get(timeout=0.5)  # Windows delivers Ctrl-C only between waits
            except queue.Empty:
                continue
            _idle.append(busy.pop(index))
            yield index, unpacked(reply)
    finally:
        for worker in busy.values():
            worker.dismiss()

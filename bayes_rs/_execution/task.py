"""A user's function on its way to other processes, and what those processes run."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import cloudpickle
import psutil

from .owners import is_alive


class Portable:
    """Calls `function`, and travels by cloudpickle, so that any executor takes closures and notebook code."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        # Executors pickle in threads of their own, and would report this as a failed job.
        self.refusal: TypeError | None = None

    def __call__(self, job: Any) -> Any:
        return self._function(job)

    @cached_property
    def packed(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self._function))
        except Exception as error:
            self.refusal = TypeError(
                f"The function cannot be sent to other processes ({error}). Open files, locks and connections "
                "inside it, or use executor=ThreadPoolExecutor()."
            )
            raise self.refusal from error

    def __reduce__(self) -> tuple[Any, ...]:
        return Arrived, (self.packed,)


class Parcel:
    """A job that travels by cloudpickle too, since it may hold functions. If it cannot, its `sender` says so."""

    def __init__(self, job: Any, sender: Portable | None = None) -> None:
        self._job, self._sender = job, sender

    def open(self) -> Any:
        return cloudpickle.loads(self._job) if self._sender is None else self._job

    def __reduce__(self) -> tuple[Any, ...]:
        if self._sender is None:
            return Parcel, (self._job,)
        try:
            return Parcel, (cloudpickle.dumps(self._job),)
        except Exception as error:
            self._sender.refusal = TypeError(
                f"An alternative's parameters cannot be sent to other processes ({error}). Make files, locks and "
                "connections inside the simulator, or use executor=ThreadPoolExecutor()."
            )
            raise self._sender.refusal from error


def on_contents(function: Callable[[Any], Any], parcel: Parcel) -> Any:
    return function(parcel.open())


class Arrived:
    """A `Portable` in a worker. It unpacks when first called, so that a failure to is an ordinary error."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    @cached_property
    def _function(self) -> Callable[[Any], Any]:
        return cloudpickle.loads(self._packed)

    def __call__(self, job: Any) -> Any:
        try:
            return self._function(job)
        except (Exception, SystemExit) as error:
            return Raised(error)

    def prepare(self) -> None:
        with suppress(Exception, SystemExit):  # The first job reports it.
            self._function  # noqa: B018 - unpacks it

    def __reduce__(self) -> tuple[Any, ...]:
        return Arrived, (self._packed,)


class WorkerTraceback(Exception):
    """Shows, as the cause of an exception, where in a worker it was raised."""


class Raised:
    """An exception on its way back. Many cannot be pickled, or unpickled, and then their text must do."""

    def __init__(self, error: BaseException) -> None:
        self._summary, self._traceback = describe(error), "".join(traceback.format_exception(error))
        self._packed = b""
        with suppress(Exception):
            self._packed = cloudpickle.dumps(error)

    def unpack(self) -> BaseException:
        try:
            error: BaseException = cloudpickle.loads(self._packed)
        except Exception:
            error = RuntimeError(self._summary)
        error.__cause__ = WorkerTraceback(f"\n{self._traceback.rstrip()}")
        return error


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


_installed: list[tuple[Arrived, Any]] = []


def start_worker(function: Arrived, parent: str, starts: Any) -> None:
    """Keep `function` for all jobs, leave Ctrl-C to the parent, and end when the parent does.

    If `starts` is a pipe, it is told when each job begins.
    """
    _installed.append((function, starts))
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def call_installed(job: Any) -> Any:
    function, starts = _installed[0]
    if starts is not None:
        function.prepare()  # Its imports are no part of any job's time.
        starts.send(time.monotonic())  # That clock is the same for all processes.
    return function(job)


def _follow(parent: str) -> None:
    while is_alive(parent):
        time.sleep(0.5)
    # The programs that the simulator started go too.
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)

"""One interface over this process, local worker processes, executors and Dask."""

from __future__ import annotations

import os
import sys
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent import futures
from typing import Any

from .._util import integer
from .owners import this_process
from .task import Portable, Raised, call_installed, start_worker

Function = Callable[[Any], Any]

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Pool:
    """Runs jobs one at a time in this process. Each leaves its value or its exception in `outcomes`."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._waiting: deque[tuple[int, Any]] = deque()
        self.outcomes: dict[int, Any] = {}

    def capacity(self) -> int:
        """How many jobs can run at once."""
        return 1

    def submit(self, key: int, job: Any) -> None:
        self._waiting.append((key, job))

    def wait(self) -> None:
        """Work or wait until another job has an outcome, or for a moment."""
        key, job = self._waiting.popleft()
        try:
            self.outcomes[key] = self._function(job)
        except Exception as error:
            self.outcomes[key] = error

    def withdraw(self) -> list[int]:
        """Take back the jobs that have not started, and return their keys."""
        keys = [key for key, _ in self._waiting]
        self._waiting.clear()
        return keys

    def close(self) -> None:
        """Collect what has finished and abandon the rest."""


class _Futures(Pool):
    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self._portable = Portable(function)
        self._running: dict[futures.Future[Any], int] = {}

    @abstractmethod
    def _start(self, job: Any) -> futures.Future[Any]: ...

    def _finish(self, future: futures.Future[Any]) -> Any:
        if future.cancelled():
            raise RuntimeError("The executor cancelled a job; was it shut down?")
        if future.exception() is not None:
            return future.exception()
        outcome = future.result()
        return outcome.unpack() if isinstance(outcome, Raised) else outcome

    def submit(self, key: int, job: Any) -> None:
        super().submit(key, job)
        self._fill()

    def wait(self) -> None:
        self._fill()
        futures.wait(self._running, timeout=1, return_when=futures.FIRST_COMPLETED)
        # Asked one by one, because `wait` overlooks those that an executor cancelled as it shut down.
        for future in [future for future in self._running if future.done()]:
            self.outcomes[self._running[future]] = self._finish(future)
            del self._running[future]
        self._fill()

    def close(self) -> None:
        for future, key in self._running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                self.outcomes[key] = _Futures._finish(self, future)

    def _fill(self) -> None:
        while self._waiting and len(self._running) < self.capacity():
            key, job = self._waiting.popleft()
            self._running[self._start(job)] = key


class _Processes(_Futures):
    """An executor for each worker, so that a worker that dies takes only its own job with it."""

    def __init__(self, function: Function, workers: int) -> None:
        super().__init__(function)
        self._portable.packed  # noqa: B018 - refuses what cannot travel before any process starts
        self._workers = workers
        self._all: list[Any] = []
        self._idle: list[Any] = []
        self._busy: dict[futures.Future[Any], Any] = {}

    def capacity(self) -> int:
        return self._workers

    def _start(self, job: Any) -> futures.Future[Any]:
        while True:
            worker = self._idle.pop() if self._idle else self._new_worker()
            try:
                future: futures.Future[Any] = worker.submit(call_installed, job)
            except futures.BrokenExecutor:  # It died with its last job, or since.
                worker.shutdown(kill_workers=True)
                self._all.remove(worker)
            else:
                self._busy[future] = worker
                return future

    def _new_worker(self) -> Any:
        import loky

        threads = str(max(1, loky.cpu_count() // self._workers))
        limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
        arguments = (self._portable, this_process())
        self._all.append(loky.ProcessPoolExecutor(1, initializer=start_worker, initargs=arguments, env=limits))
        return self._all[-1]

    def _finish(self, future: futures.Future[Any]) -> Any:
        self._idle.append(self._busy.pop(future))
        return super()._finish(future)

    def close(self) -> None:
        self._running = {future: key for future, key in self._running.items() if future.done()}
        super().close()
        # Idle workers end in good order, which flushes what they have printed.
        with futures.ThreadPoolExecutor(self._workers) as threads:
            list(threads.map(lambda worker: worker.shutdown(kill_workers=worker not in self._idle), self._all))


class _Borrowed(_Futures):
    """The user's executor, which is left running."""

    def __init__(self, function: Function, executor: Any, size: Callable[[], int]) -> None:
        super().__init__(function)
        self._executor, self._size = executor, size
        self._known_size, self._known_until = 0, -1.0

    def capacity(self) -> int:
        # A cluster can grow or shrink, but asking it costs a round trip.
        if time.monotonic() > self._known_until:
            self._known_size, self._known_until = max(1, self._size()), time.monotonic() + 1
        return self._known_size

    def _start(self, job: Any) -> futures.Future[Any]:
        try:
            return self._executor.submit(self._portable, job)
        except Exception:
            if self._portable.refusal is not None:
                raise self._portable.refusal from None
            raise

    def _finish(self, future: futures.Future[Any]) -> Any:
        outcome = super()._finish(future)
        # Neither is the fault of this job, and no other would fare better.
        if self._portable.refusal is not None:
            raise self._portable.refusal
        if isinstance(future.exception(), futures.BrokenExecutor):
            raise outcome
        return outcome


def make_pool(function: Function, workers: int, executor: Any) -> Pool:
    """With an executor, `workers` above 1 overrules the number of jobs it is given at once."""
    workers = integer("workers", workers, 1)
    if executor is None:
        return Pool(function) if workers == 1 else _Processes(function, workers)
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        size, runner = lambda: sum(executor.nthreads().values()), executor.get_executor(pure=False)
    elif isinstance(executor, futures.Executor):
        size, runner = lambda: getattr(executor, "_max_workers", None) or os.cpu_count() or 1, executor
    else:
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}.")
    return _Borrowed(function, runner, size if workers == 1 else lambda: workers)

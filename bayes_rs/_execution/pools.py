"""One interface over this process, local worker processes, executors and Dask."""

from __future__ import annotations

import os
import sys
import time
import warnings
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent import futures
from contextlib import closing
from functools import partial
from typing import Any

from .._util import integer
from .coroutines import is_async, started
from .deadlines import Overdue, within_seconds
from .task import Parcel, Portable, Raised, on_contents
from .worker import Worker

Function = Callable[[Any], Any]


class Pool:
    """Runs jobs one at a time in this process. Each leaves its value or its exception in `outcomes`."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._waiting: deque[tuple[int, Any]] = deque()
        self._suspects: set[int] = set()
        self.outcomes: dict[int, Any] = {}
        # The jobs whose exception says that they ran out of time, or ended their worker.
        self.fatal: set[int] = set()
        # Those that were under way when the user's executor broke.
        self.broken: list[int] = []

    def capacity(self) -> int:
        """How many jobs can run at once."""
        return 1

    def is_stalled(self) -> bool:
        """Whether there is no worker at all."""
        return False

    def submit(self, key: int, job: Any) -> None:
        self._waiting.append((key, job))

    def suspect(self, key: int) -> None:
        """Keep this job apart from the calling process and from other jobs, since it may be one that ends them."""
        self._suspects.add(key)

    def wait(self) -> None:
        """Work or wait until another job has an outcome, or for a moment."""
        key, job = self._waiting.popleft()
        if key in self._suspects and self._ran_apart(key, job):
            return
        try:
            self.outcomes[key] = self._function(job)
        except Exception as error:
            self.outcomes[key] = error

    def _ran_apart(self, key: int, job: Any) -> bool:
        try:
            apart = _Processes(self._function, 1, None)
        except TypeError:
            warnings.warn(
                f"Trial {key} was under way each time that this study's process died. If it is the cause, get past "
                f"it with study.fail({key}, reason).",
                stacklevel=6,
            )
            return False
        apart.outcomes, apart.fatal = self.outcomes, self.fatal
        with closing(apart):
            apart.submit(key, job)
            while key not in self.outcomes:
                apart.wait()
        return True

    def withdraw(self) -> list[int]:
        """Take back the jobs that have not started, and return their keys."""
        keys = [key for key, _ in self._waiting]
        self._waiting.clear()
        return keys

    def close(self) -> None:
        """Collect what has finished and abandon the rest."""


class _Futures(Pool):
    def __init__(self, function: Function, timeout: float | None) -> None:
        super().__init__(function)
        self._portable, self._timeout = Portable(partial(on_contents, function)), timeout
        self._running: dict[futures.Future[Any], tuple[int, Any]] = {}

    @abstractmethod
    def _start(self, job: Any) -> futures.Future[Any]: ...

    def _finish(self, future: futures.Future[Any]) -> Any:
        if future.cancelled():
            raise RuntimeError("The executor cancelled a job; was it shut down?")
        if self._portable.refusal is not None:  # It is no fault of this job, and no other would fare better.
            raise self._portable.refusal
        if future.exception() is not None:
            return future.exception()
        outcome = future.result()
        return outcome.unpack() if isinstance(outcome, Raised) else outcome

    def submit(self, key: int, job: Any) -> None:
        super().submit(key, job)
        self._fill()

    def wait(self) -> None:
        self._fill()
        futures.wait(self._running, timeout=min(1, self._timeout or 1), return_when=futures.FIRST_COMPLETED)
        # Asked one by one, because `wait` overlooks those that an executor cancelled as it shut down.
        for future, (key, job) in list(self._running.items()):
            if future.done() and self._may_be_bystander(key, future):
                self.suspect(key)
                self._waiting.appendleft((key, job))
            elif future.done():
                self._keep(key, self._finish(future), future)
            elif self._ends_if_overdue(future):
                self._keep(key, Overdue(), None)
            else:
                continue
            del self._running[future]
        self._fill()

    def _ends_if_overdue(self, future: futures.Future[Any]) -> bool:
        return False

    def _may_be_bystander(self, key: int, future: futures.Future[Any]) -> bool:
        """Whether the job's worker died while it may have held others. The job is then repeated alone."""
        return False

    def _keep(self, key: int, outcome: Any, future: futures.Future[Any] | None) -> None:
        if isinstance(outcome, Overdue):
            outcome = TimeoutError(f"The trial passed its timeout of {self._timeout:g} s and was ended.")
            self.fatal.add(key)
        elif isinstance(outcome, SystemExit):
            exited, outcome = outcome, RuntimeError(f"The simulator called sys.exit({outcome.code!r}) in a worker.")
            outcome.__cause__ = exited
            self.fatal.add(key)
        elif future is not None and _ended_a_worker(future.exception()):
            self.fatal.add(key)
        self.outcomes[key] = outcome

    def close(self) -> None:
        for future, (key, _) in self._running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                self._keep(key, _Futures._finish(self, future), future)

    def _fill(self) -> None:
        while self._waiting and len(self._running) < self.capacity():
            key, job = self._waiting[0]
            # A suspect that runs is the only one running.
            if self._running and {key, next(iter(self._running.values()))[0]} & self._suspects:
                break
            self._running[self._start(job)] = self._waiting.popleft()


class _Processes(_Futures):
    """An executor for each worker, so that a worker that dies takes only its own job with it."""

    def __init__(self, function: Function, workers: int, timeout: float | None) -> None:
        super().__init__(function, timeout)
        self._portable.packed  # noqa: B018 - refuses what cannot travel before any process starts
        self._workers = workers
        self._all: list[Worker] = []
        self._idle: list[Worker] = []
        self._busy: dict[futures.Future[Any], Worker] = {}

    def capacity(self) -> int:
        return self._workers

    def _start(self, job: Any) -> futures.Future[Any]:
        while True:
            worker = self._idle.pop() if self._idle else self._new_worker()
            try:
                future = worker.submit(Parcel(job, self._portable))
            except futures.BrokenExecutor:  # It died with its last job, or since.
                self._kill(worker)
            else:
                self._busy[future] = worker
                return future

    def _ends_if_overdue(self, future: futures.Future[Any]) -> bool:
        if is_overdue := self._busy[future].is_overdue():
            self._kill(self._busy.pop(future))
        return is_overdue

    def _kill(self, worker: Worker) -> None:
        worker.end(kill=True)
        self._all.remove(worker)

    def _new_worker(self) -> Worker:
        self._all.append(Worker(self._portable, self._workers, self._timeout))
        return self._all[-1]

    def _finish(self, future: futures.Future[Any]) -> Any:
        self._idle.append(self._busy.pop(future))
        return super()._finish(future)

    def close(self) -> None:
        self._running = {future: job for future, job in self._running.items() if future.done()}
        super().close()
        # Idle workers end in good order, which flushes what they have printed.
        with futures.ThreadPoolExecutor(self._workers) as threads:
            list(threads.map(lambda worker: worker.end(kill=worker not in self._idle), self._all))


class _Coroutines(_Futures):
    """Many jobs at once in this process, for an async function."""

    def __init__(self, function: Function, workers: int, timeout: float | None) -> None:
        super().__init__(function, timeout)
        self._workers = workers

    def capacity(self) -> int:
        return self._workers

    def _start(self, job: Any) -> futures.Future[Any]:
        return started(self._function(job), self._timeout)


class _Borrowed(_Futures):
    """The user's executor, which is left running."""

    def __init__(
        self,
        function: Function,
        executor: Any,
        threads: Callable[[], list[int]],
        workers: int | None,
        timeout: float | None,
    ) -> None:
        super().__init__(function if timeout is None else partial(within_seconds, function, timeout), timeout)
        self._executor, self._threads, self._workers = executor, threads, workers
        self._known_size, self._known_until, self._shares_workers = 0, -1.0, workers is not None

    def capacity(self) -> int:
        return self._workers or max(1, self._present_size())

    def is_stalled(self) -> bool:
        return not self._present_size()

    def _present_size(self) -> int:
        # A cluster can grow or shrink, but asking it costs a round trip.
        if time.monotonic() > self._known_until:
            threads = self._threads()
            self._known_size, self._known_until = sum(threads), time.monotonic() + 1
            self._shares_workers |= max(threads, default=1) > 1
        return self._known_size

    def _may_be_bystander(self, key: int, future: futures.Future[Any]) -> bool:
        is_candidate = self._shares_workers and key not in self._suspects and not future.cancelled()
        return is_candidate and _killed_on_dask(future.exception())

    def _start(self, job: Any) -> futures.Future[Any]:
        try:
            return self._executor.submit(self._portable, Parcel(job, self._portable))
        except Exception:
            if self._portable.refusal is not None:
                raise self._portable.refusal from None
            raise

    def _finish(self, future: futures.Future[Any]) -> Any:
        outcome = super()._finish(future)
        if isinstance(future.exception(), futures.BrokenExecutor):
            self.broken = [key for each, (key, _) in self._running.items() if not each.done() or each.exception()]
            raise outcome
        return outcome


def _killed_on_dask(error: BaseException | None) -> bool:
    return "distributed" in sys.modules and isinstance(error, sys.modules["distributed"].KilledWorker)


def _ended_a_worker(error: BaseException | None) -> bool:
    return isinstance(error, futures.BrokenExecutor) or _killed_on_dask(error)


def make_pool(function: Function, workers: int, executor: Any, timeout: float | None = None) -> Pool:
    """With an executor, `workers` above 1 overrules the number of jobs it is given at once. `timeout` is per job."""
    workers = integer("workers", workers, 1)
    if is_async(function):
        return _Coroutines(function, workers, timeout)
    if executor is None:
        return Pool(function) if workers == 1 and timeout is None else _Processes(function, workers, timeout)
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        threads, runner = lambda: list(executor.nthreads().values()), executor.get_executor(pure=False)
    elif isinstance(executor, futures.Executor):
        threads, runner = lambda: [getattr(executor, "_max_workers", None) or os.cpu_count() or 1], executor
    else:
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}.")
    return _Borrowed(function, runner, threads, workers if workers > 1 else None, timeout)

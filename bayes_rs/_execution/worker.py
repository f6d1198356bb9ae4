"""One local worker process, and the clock of its job."""

import math
import multiprocessing
import os
import time
from concurrent import futures
from typing import Any

from .owners import this_process
from .task import Portable, call_installed, start_worker

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# What a process may take to start and to import the simulator's modules, on top of a timeout.
_START_SECONDS = 300


class Worker:
    """The process itself says when a job begins, since loky replaces one that has grown, unannounced."""

    def __init__(self, function: Portable, workers: int, timeout: float | None) -> None:
        """The machine's threads are shared out among so many `workers`."""
        import loky

        threads = str(max(1, loky.cpu_count() // workers))
        limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
        self._timeout, self._deadline = timeout or math.inf, math.inf
        self._starts, sender = multiprocessing.Pipe(duplex=False)
        self._sender = sender  # While it is open, polling finds no end of file.
        arguments = (function, this_process(), sender if timeout else None)
        self._executor = loky.ProcessPoolExecutor(1, initializer=start_worker, initargs=arguments, env=limits)

    def submit(self, job: Any) -> futures.Future[Any]:
        self._latest_start()  # It is the last job's.
        self._deadline = time.monotonic() + _START_SECONDS + self._timeout
        future: futures.Future[Any] = self._executor.submit(call_installed, job)
        return future

    def is_overdue(self) -> bool:
        if (start := self._latest_start()) is not None:
            self._deadline = start + self._timeout
        return time.monotonic() > self._deadline

    def end(self, *, kill: bool) -> None:
        """To kill it takes along the programs that it started."""
        self._executor.shutdown(kill_workers=kill)

    def _latest_start(self) -> float | None:
        return self._starts.recv() if self._starts.poll() else None

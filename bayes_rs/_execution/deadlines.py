"""A time limit for jobs in the user's executor, whose workers are not ours to end."""

import contextvars
import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any


class Overdue:
    """What a job gives in place of its value when it has taken too long."""


def within_seconds(function: Callable[[Any], Any], seconds: float, job: Any) -> Any:
    """Run the job in a thread of its own, which frees the worker and does not keep its process from ending."""
    outcome: futures.Future[Any] = futures.Future()
    # Dask tells a task its worker, its key and its pool of threads through these.
    context, pool = contextvars.copy_context(), sys.modules.get("distributed.threadpoolexecutor")
    states = [module.thread_state for module in (sys.modules.get("distributed.worker"), pool) if module]
    inherited = [dict(vars(state)) for state in states]

    def work() -> None:
        try:
            for state, values in zip(states, inherited, strict=True):
                vars(state).update(values)
            outcome.set_result(context.run(function, job))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    with _in_place_of_this_thread(thread, pool):
        thread.start()
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    if outcome.done():
        return outcome.result()
    # It arrives when the thread next runs Python code.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    return Overdue()


@contextmanager
def _in_place_of_this_thread(thread: threading.Thread, pool: Any) -> Iterator[None]:
    """Let `thread` hold this one's place among a Dask worker's threads.

    A task that submits tasks gives up its place while it waits for them. Dask has no public way to pass that on.
    """
    own, state = threading.current_thread(), getattr(pool, "thread_state", None)
    threads: set[threading.Thread] = getattr(getattr(state, "executor", None), "_threads", set())
    if own not in threads:
        yield
        return
    with pool.threads_lock:
        threads.symmetric_difference_update({own, thread})
    try:
        yield
    finally:
        with pool.threads_lock:
            # If the place was given up, another thread has it, and this one ends after its task.
            pool.thread_state.proceed = is_kept = thread in threads
            threads.symmetric_difference_update({own, thread} if is_kept else ())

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
    # Dask tells a task its worker and its key through these two.
    context, state = contextvars.copy_context(), getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    inherited = {} if state is None else dict(vars(state))

    def work() -> None:
        try:
            for name, value in inherited.items():
                setattr(state, name, value)
            outcome.set_result(context.run(function, job))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    with _in_place_of_this_thread(thread, state):
        thread.start()
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    if outcome.done():
        return outcome.result()
    # It arrives when the thread next runs Python code.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    return Overdue()


@contextmanager
def _in_place_of_this_thread(thread: threading.Thread, state: Any) -> Iterator[None]:
    """Let `thread` hold this one's place among a Dask worker's threads.

    A task that submits tasks gives up its place while it waits for them. Dask has no public way to pass that on.
    """
    threads = getattr(getattr(state, "executor", None), "_threads", None)
    if threads is None or (own := threading.current_thread()) not in threads:
        yield
        return
    lock = sys.modules["distributed.threadpoolexecutor"].threads_lock
    with lock:
        threads.symmetric_difference_update({own, thread})
    try:
        yield
    finally:
        with lock:
            # If the place was given up, another thread has it, and this one ends after its task.
            state.proceed = thread in threads
            threads.symmetric_difference_update({own, thread} if state.proceed else ())

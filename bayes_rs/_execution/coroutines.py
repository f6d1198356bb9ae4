"""Simulators that are written with ``async def``."""

import asyncio
import inspect
import os
import threading
from collections.abc import Awaitable, Callable
from concurrent import futures
from functools import cache
from typing import Any

from .deadlines import Overdue


def is_async(function: Callable[..., Any]) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)


def started(pending: Awaitable[Any], seconds: float | None = None) -> futures.Future[Any]:
    """Cancelling the future cancels the work, and so does passing the `seconds`, which gives `Overdue`."""

    async def work() -> Any:
        try:
            async with asyncio.timeout(seconds) as limit:
                return await pending
        except TimeoutError:
            if limit.expired():
                return Overdue()
            raise
        except (SystemExit, KeyboardInterrupt, asyncio.CancelledError) as error:
            # The first two would end the loop, and the last would pass for the end of the run.
            raise RuntimeError(f"The simulator was ended by {error!r}.") from error

    return asyncio.run_coroutine_threadsafe(work(), _loop(os.getpid()))


def finished(function: Callable[[Any], Any], job: Any) -> Any:
    """What `function` returns, once that has been awaited if need be."""
    value = function(job)
    return started(value).result() if hasattr(value, "__await__") else value


@cache
def _loop(process: int) -> asyncio.AbstractEventLoop:
    """One for each process. It lasts, since clients stay bound to the loop in which they were first used.

    It has a thread of its own, since the caller's may be running a loop already, as in a notebook.
    """
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop

"""The ``bayes-rs`` command. A command's module is imported when it runs, so that ``--help`` is quick."""

import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from .arguments import UsageError, make_parser
from .terminal import complain, explain

_USER_ERRORS = (ValueError, TypeError, OSError, RuntimeError, OverflowError, MemoryError)
_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Shells report an end by a signal as 128 plus its number.
_SIGNALLED, _SIGPIPE = 128, 13


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    with _signals_as_interrupts() as received, warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", explain(message).replace("\n", " "))
        try:
            arguments = make_parser().parse_args(argv)
            getattr(import_module(f".{arguments.module}", __name__), arguments.command.replace("-", "_"))(arguments)
        except SystemExit as finished:  # After --help or --version.
            return int(finished.code or 0)
        except BaseException as error:
            # Compiled code may have turned an interrupt into another exception.
            if received or isinstance(error, KeyboardInterrupt):
                complain("interrupted", "what a study had finished is kept.")
                return _SIGNALLED + (received[0] if received else signal.SIGINT)
            if isinstance(error, BrokenPipeError):  # The reader has seen enough, as `head` does.
                return _SIGNALLED + _SIGPIPE
            if not isinstance(error, _USER_ERRORS):
                raise
            complain("error", explain(error))
            return 2 if isinstance(error, UsageError) else 1
    return 0


@contextmanager
def _signals_as_interrupts() -> Iterator[list[int]]:
    """Make a request to end unwind as Ctrl-C does. Yields the signals received."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    ours = _STOPPING if threading.current_thread() is threading.main_thread() else []
    # A signal that is ignored, as under nohup, stays so.
    before = {number: signal.signal(number, interrupt) for number in ours if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

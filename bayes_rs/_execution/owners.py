"""Names for processes and runs that outlive neither a crash, a restart nor the reuse of a process id."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psutil

# Start times are derived from the clock, which may be adjusted a little while a process runs.
_CLOCK_SLACK = 2.0

_runs_here: set[str] = set()


def this_process() -> str:
    """Its id, its start time, a token and the machine's boot id."""
    return f"{os.getpid()} {_started(psutil.Process()):.2f} {secrets.token_hex(4)} {_boot()}"


@contextmanager
def new_owner() -> Iterator[str]:
    """A name for one run. This process knows when it has ended, even if the run could not say so in the file."""
    owner = this_process()
    try:
        _runs_here.add(owner)
        yield owner
    finally:
        _runs_here.discard(owner)


def is_alive(name: str) -> bool:
    """Of a run, or of another process."""
    pid, started, _, *boot = name.split()
    if boot and boot != [_boot()]:  # Format 1 has none.
        return False
    if int(pid) == os.getpid():
        return name in _runs_here
    try:
        process = psutil.Process(int(pid))
        return process.status() != psutil.STATUS_ZOMBIE and abs(_started(process) - float(started)) < _CLOCK_SLACK
    except psutil.Error:  # In doubt it is better to run a trial twice than to wait for ever.
        return False


def _started(process: psutil.Process) -> float:
    """On Linux, seconds since boot, which setting the clock does not change."""
    return float(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0))


@cache
def _boot() -> str:
    """Only Linux needs one. Elsewhere a start time is a date, which a restart does not repeat."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() or "-"
    except OSError:
        return "-"

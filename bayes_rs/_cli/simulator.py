"""An external command as a study's simulator."""

import json
import os
import re
import signal
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from .._problem import Problem, Trial, measured, with_some_points
from .._util import unknown
from .shells import find_program, refuse_batch_syntax

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")
_OBJECT_START = re.compile(r'^[ \t]*(\{)\s*"', re.MULTILINE)
# Colours and movements of the cursor, and a window's title or a link.
_TERMINAL_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])")
_TAIL_BYTES = 300_000_000
_SHOWN_LINES, _SHOWN_CHARACTERS = 3, 300


class TrialError(RuntimeError):
    """A command gave no values."""

    trial: Trial


class Simulator:
    """Runs `command` in `folder`, from any number of threads."""

    def __init__(self, command: list[str], folder: Path, timeout: float | None, problem: Problem) -> None:
        self._command, self._folder, self._timeout = command, folder.absolute(), timeout
        self._lock, self._stopped = threading.Lock(), False
        self._running: set[subprocess.Popen[bytes]] = set()
        # Each alternative's command is made once now, so that a fault shows before hours are spent.
        some = problem if problem.space is None else with_some_points(problem, 100)
        trials = (
            some.arms.trial(0, 0, row * some.trial_kinds, 0, 0 if some.blocks else None) for row in range(some.shape[0])
        )
        for program in {self._arguments(trial)[0] for trial in trials}:
            self._find(program)

    def __call__(self, trial: Trial) -> dict[str, float]:
        # Unlike pipes, files neither fill up nor stay open with a process that the command left behind.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                self._execute(self._arguments(trial), output, errors)
                values = measured(trial.attributes, read_values(_tail(output)))
            except (ValueError, TypeError, OSError, OverflowError) as error:
                last_words = _excerpt(_tail(errors))
                failure = TrialError(f"{error}{f' Its standard error ended: {last_words}' if last_words else ''}")
                failure.trial = trial
                raise failure from None
        return dict(zip(trial.attributes, values, strict=True))

    def stop(self) -> None:
        """End the commands under way, and start no more."""
        with self._lock:
            self._stopped = True
            for process in self._running:
                _kill_tree(process)

    def _arguments(self, trial: Trial) -> list[str]:
        own: dict[str, Any] = {key: getattr(trial, key) for key in ("seed", "replication", "alternative")}
        own |= {"trial": trial.id, "attribute": ",".join(trial.attributes)}
        own |= {} if trial.at is None else {"at": trial.at}
        own |= {} if trial.instance is None else {"instance": trial.instance}
        own |= {} if trial.block is None else {"block": trial.block}
        values = {**trial.params, **own}

        def fill(match: re.Match[str]) -> str:
            name = match[1]
            if name is None:
                return match[0][0]
            if name not in values:
                problem = unknown("placeholder", name, values)
                raise ValueError(f"For {trial.alternative!r}: {problem} Write a brace itself twice.")
            if name in own and name in trial.params:
                raise ValueError(f"{match[0]} is both built in and a parameter; rename the parameter.")
            return values[name] if isinstance(values[name], str) else json.dumps(values[name], default=str)

        arguments = [_PLACEHOLDER.sub(fill, argument) for argument in self._command]
        if any("\0" in argument for argument in arguments):
            raise ValueError(f"For {trial.alternative!r}: an argument cannot hold a null character.")
        return arguments

    def _find(self, program: str) -> str:
        found = find_program(str(self._folder / program) if os.path.dirname(program) else program)
        if found is None:
            raise ValueError(
                f"Cannot run {program!r}: it was not found or is not executable. Give the program and each argument "
                'apart, as in ["python", "model.py"], and one beside the study as "./model".'
            )
        return os.path.abspath(found)

    def _execute(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> None:
        refuse_batch_syntax(program := self._find(arguments[0]), arguments[1:])
        with self._lock:
            if self._stopped:
                raise ValueError("The run was stopped.")
            process = subprocess.Popen(
                [program, *arguments[1:]],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
            self._running.add(process)
        try:
            status = process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            raise ValueError(f"The command passed its timeout of {self._timeout:g} s and was ended.") from None
        finally:
            with self._lock:
                _kill_tree(process)
                self._running.remove(process)
            process.wait()
        if status:
            ending = f"exited with status {status}" if status > 0 else f"was ended by signal {-status}"
            raise ValueError(f"The command {ending}.")


def read_values(output: str) -> Any:
    """The last JSON object that starts a line, or else a number or an array that is the last line."""
    output, decoder, position, found = _as_lines(output), json.JSONDecoder(), 0, None
    while start := _OBJECT_START.search(output, position):
        try:
            found, position = decoder.raw_decode(output, start.start(1))
        except (ValueError, RecursionError):  # An earlier object may be mere progress, so it does not stand in.
            found, position = None, start.end()
    if found is not None:
        return found
    last = output.strip().rpartition("\n")[2].strip()
    with suppress(ValueError, RecursionError):
        return json.loads(last) if last.startswith("[") else float(last)
    printed = f"its output ended {last[-_SHOWN_CHARACTERS:]!r}" if last else "it printed nothing"
    raise ValueError(f'The command must print a JSON object such as {{"cost": 1.5}}, but {printed}.')


def _as_lines(output: str) -> str:
    """Without a terminal's codes. A progress bar returns to the start of its line, so that begins a new one."""
    return _TERMINAL_CODE.sub("", output).replace("\r", "\n")


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode("utf-8-sig", "replace")


def _excerpt(errors: str) -> str:
    """The last lines, less the indented ones of a stack trace, which would crowd out its message."""
    lines = [line for line in errors.splitlines() if line.strip() and not line.startswith("Traceback (")]
    lines = [line for line in lines if not line[0].isspace()] or lines
    return " | ".join(line.strip()[:_SHOWN_CHARACTERS] for line in lines[-_SHOWN_LINES:])


def _kill_tree(process: subprocess.Popen[bytes]) -> None:
    """The process group holds the orphans, and the family tree those that have left the group."""
    family = []
    if process.returncode is None:
        with suppress(psutil.Error):
            root = psutil.Process(process.pid)
            family = [root, *root.children(recursive=True)]
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()

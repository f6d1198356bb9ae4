"""Standard output and standard error, and the library's messages in the command line's terms."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from .._text import printable
from .shells import quoted

_REWORDING = {
    r"\b(set|leave) (decimal|encoding|sheet|run|step|count|folds) (to|unset)\b": r"\1 --\2 \3",
    r"\bset paired_by to\b": "set --paired-by to",
    r"""(?<= )(paired_by|by|run|step|count)=(?:'([\w.]+)'|('[^']*'|"[^"]*"))""": lambda match: (
        f"--{match[1].replace('_', '-')} {match[2] or quoted(match[3][1:-1])}"
    ),
    r"\bwhere=\{'([^']*)': '([^']*)'\}": lambda match: f"--where {quoted(f'{match[1]}={match[2]}')}",
    r"\battributes='([^']*)'": lambda match: f"{quoted(match[1])} after --min or --max",
    r"\b(wide|across)=True\b": r"--\1",
    r"\b(sd|sem)=\{'([^']*)': '([^']*)'\}": lambda match: f"--{match[1]} {quoted(f'{match[2]}={match[3]}')}",
    r"\bsd= or sem=": "--sd or --sem",
    r"\b(belief|preferences)=(?:brs\.\w+\.)?(\w+)\(\.\.\.\)": r'\1 = { name = "\2", ... }',
    r"\bpolicy=brs\.policies\.(\w+)\(\)": r'policy = "\1"',
    r"\bbrs\.beliefs\.NormalGamma\(variance=0\)": 'belief = { name = "NormalGamma", variance = 0 }',
    r"\bstudy\.retract\(\[([\d, ]+)\], '(\w+)'\)": lambda match: (
        f"'bayes-rs retract STUDY {match[1].replace(',', '')} --reason {match[2]}'"
    ),
    r"\bfrom trial\.seed or trial\.rng\b": "from {seed}",
    r"\bbrs\.(?:beliefs|policies|preferences)\.(\w+)(?:\([^()]*\))?": r"\1",
    r"\b(?:brs\.)?Attribute\(worst=\.*, best=\.*\)": "{ worst = ..., best = ... }",
    r"\bbrs\.grid\(\.\.\.\), a DataFrame or a mapping": "[grid] or a table",
    r"\bresult\.to_arviz\(\)": "Python, with brs.load(...).result().to_arviz()",
    r"\b(separate|crn|blocks)=(True|False)\b": lambda match: f"{match[1]} = {match[2].lower()}",
    r"\bgive batch= 2 or more": "set batch to 2 or more under [run]",
    r"\bon_error='(\w+)'": r'on_error = "\1"',
    r"\binitial=(?=[.,;])": "initial",
    r"\bwith baseline=(?=\.)": "as the baseline",
    r"\buse a new path\b": "move that file away",
    r"(Undo the change, or move that file away)\.": r"\1 to start anew.",
    r"\bbrs\.load\(path\)\.drop\(.*\)": "'bayes-rs drop'",
    r"\bversion='([^']*)'": r'version = "\1"',
    r"\bretract the others and set brs\.load\(path\)\.version = .*": "use 'bayes-rs retract --accept-version'.",
}


def explain(error: BaseException | str) -> str:
    """The message of an error or a warning, with flags and keys in place of Python."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename is not None else error.strerror
    for pattern, replacement in _REWORDING.items():
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return text


def complain(kind: str, message: str) -> None:
    """One or two lines on standard error."""
    lines = f"bayes-rs: {kind}: {message.strip()}".split("\n", 1)
    with suppress(OSError):
        _write(sys.stderr, "".join(f"{printable(line)}\n" for line in lines))


def say(*lines: str) -> None:
    """Lines for a person, on standard output."""
    _write(sys.stdout, "".join(f"{printable(line)}\n" for line in lines))


def emit(data: str) -> None:
    """Text for a program, on standard output: unchanged and in UTF-8, unless a terminal shows it."""
    if sys.stdout is not None and sys.stdout.isatty():
        return say(*data.removesuffix("\n").split("\n"))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    _write(sys.stdout, data)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError("Cannot write the output: it is closed.")
    encoding = stream.encoding or "utf-8"
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python would try the buffered text again on exit, and print what went wrong.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise OSError(error.errno, error.strerror, "standard output") from None


@contextmanager
def working(stage: str) -> Iterator[Callable[[str], None]]:
    """In a terminal, shows what is being done and for how long. Yields a function that names the next stage."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda stage: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(stage, total=None)
        yield lambda stage: progress.update(task, description=stage)

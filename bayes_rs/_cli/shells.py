"""What differs between a POSIX shell and Windows: how a program is found, and how an argument is quoted."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence

IS_WINDOWS = os.name == "nt"


def quoted(argument: str) -> str:
    """As the user would type it for it to arrive unchanged."""
    if not IS_WINDOWS:
        return shlex.quote(argument)
    if re.fullmatch(r"[\w.:/\\=+-]+", argument):
        return argument
    # Backslashes are doubled before a quote. cmd.exe expands % even within quotes, so that stands outside them.
    parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in argument.split("%"))
    return "^%".join(f'"{part}"' for part in parts)


def find_program(path: str) -> str | None:
    """Before Python 3.12, `shutil.which` tries Windows' extensions only on a name without a folder."""
    endings = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";") if IS_WINDOWS else []
    if path.lower().endswith(tuple(filter(None, endings))):
        endings = []
    return next(filter(None, (shutil.which(path + ending) for ending in [*endings, ""])), None)


def refuse_batch_syntax(program: str, arguments: Sequence[str]) -> None:
    """Windows hands a batch file's arguments to cmd.exe, which would act on some of their characters."""
    if IS_WINDOWS and program.lower().endswith((".bat", ".cmd")):
        for argument in arguments:
            if found := re.search(r'[&|<>^%!"\r\n]', argument):
                raise ValueError(
                    f"A batch file would take the {found[0]!r} in {argument!r} for a command; "
                    "name the program that it calls instead."
                )

"""One HTML file that needs nothing else."""

import base64
import hashlib
import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from ..._decision import Decision
from ..._util import replace_file
from .live import live_data
from .sections import sections


def write_report(decision: Decision, path: str | os.PathLike[str]) -> None:
    """Write the page. A file at `path` is replaced only once the new one is complete."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name such as 'report.html', not {path!r}.")
    if Path(path).is_dir():
        raise ValueError(f"{str(Path(path))!r} is a folder; give a file name such as 'report.html'.")
    data, style, script = live_data(decision), _asset("page.css"), _asset("page.js")
    page = Template(_asset("page.html")).substitute(
        sections(decision, data["draws"]),
        style=style,
        style_hash=_digest(style),
        script=script,
        script_hash=_digest(script),
        # Without "<", no label can end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
    replace_file(Path(path), page.encode())


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """What lets this text, and no other, past the page's Content-Security-Policy."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()

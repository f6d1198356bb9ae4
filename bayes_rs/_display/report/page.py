"""One HTML file that needs nothing else."""

import base64
import hashlib
import os
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..._decision import Decision
from ..._findings import findings_of
from ..._text import printable
from ..._util import replace_file
from .analyst import accuracy, analyst_section
from .chart import strips_of
from .figures import effect_figures
from .live import live_data
from .reader import default_title, opening, ranking, sliders

_SCRIPTS = ("findings.js", "questions.js", "words.js", "view.js", "page.js")
# Mail takes this much. The controls are added to what is counted, for which it leaves room below 6 MB.
_MOST_BYTES = 5_900_000


def write_report(decision: Decision, path: str | os.PathLike[str], title: str | None = None) -> None:
    """Write the page. A file at `path` is replaced only once the new one is complete."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name such as 'report.html', not {path!r}.")
    if Path(path).is_dir():
        raise ValueError(f"{str(Path(path))!r} is a folder; give a file name such as 'report.html'.")
    if not isinstance(title, str | None):
        raise TypeError(f"title must be text such as 'Staffing the clinic', not {title!r}.")
    found = findings_of(decision)
    style, script = _asset("page.css"), "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    parts = {
        "title": (title or "").strip() or default_title(found),
        "is_alone": found.is_alone,
        "opening": opening(found),
        "sliders": sliders(found, decision.estimate.weights.extremes),
        "ranking": ranking(found),
        "strips": (strips := strips_of(found, decision.snapshot.data)),
        "effects": effect_figures(decision),
        "analyst": analyst_section(decision),
        "style": style,
        "style_hash": _digest(style),
        "script": script,
        "script_hash": _digest(script),
    }
    page = _environment().get_template("page.html")
    text = page.render(parts, data=None)
    if not found.is_alone:
        data = live_data(decision, strips, _MOST_BYTES - len(text.encode()))
        # What the reader has changed is kept under this, so that it does not carry over to another report.
        data["id"] = _digest(text)
        text = page.render(parts, data=data, accuracy=accuracy(data["draws"]["count"]))
    replace_file(Path(path), text.encode())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # What is marked safe is the page's own; all other text has its control characters spelled out.
        finalize=lambda value: value if hasattr(value, "__html__") else printable(value),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """What lets this text, and no other, past the page's Content-Security-Policy."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()

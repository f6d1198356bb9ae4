"""Studies and results as a notebook shows them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from .._problem import Problem
from .._text import figure, printable

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 15
_MAX_WIDTH = 300

# The classes keep MathJax from reading "$5 or $6" as a formula.
_TEMPLATE = """\
<div class="bayes-rs tex2jax_ignore mathjax_ignore">
<pre style="white-space: pre-wrap">{{ text }}</pre>
{% if facts %}
<table><tbody>
{% for name, fact in facts.items() %}
<tr><th scope="row">{{ name }}</th><td style="text-align: left">{{ fact }}</td></tr>
{% endfor %}
</tbody></table>
{% endif %}
{% if rows %}
<details><summary>{{ caption }}</summary><div style="overflow-x: auto"><table>
<thead><tr>{% for name in header %}<th scope="col">{{ name }}</th>{% endfor %}</tr></thead>
<tbody>
{% for row in rows %}
<tr><th scope="row">{{ row[0] }}</th>{% for cell in row[1:] %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}
</tbody></table></div></details>
{% endif %}
</div>"""


def result_html(text: str, summary: pd.DataFrame | None) -> str:
    """A result's own `text`, and the best rows of its `summary`, if it has one yet."""
    if summary is None:
        return _render(text, {}, "", [], [])
    best = summary.sort_values(["p_best", "utility"], ascending=False, kind="stable").head(MAX_ROWS)
    caption = "summary()" + (
        f": the {len(best)} likeliest best of {len(summary):,}" if len(summary) > len(best) else ""
    )
    return _render(text, {}, caption, ["alternative", *summary.columns], best.itertuples())


def study_html(title: str, problem: Problem, parts: Mapping[str, object], runs: Mapping[int, int]) -> str:
    """What a study is made of, and the `runs` of each alternative that it keeps. Showing it never starts a fit."""
    facts = {"Attributes": ", ".join(problem.names)} | {name: repr(part) for name, part in parts.items()}
    if problem.goal.constraints:
        facts["Constraints"] = "; ".join(map(str, problem.goal.constraints))
    shown = list(runs)[:MAX_ROWS]
    names = list(dict.fromkeys(name for i in shown for name in problem.params[i]))
    rows = [[problem.labels[i], *(problem.params[i].get(name, "") for name in names), runs[i]] for i in shown]
    caption = "Alternatives" + (f": the first {len(rows)} of {len(runs):,}" if len(runs) > len(rows) else "")
    return _render(title, facts, caption, ["alternative", *names, "runs"], rows)


def _render(text: str, facts: Mapping[str, str], caption: str, header: Sequence[str], rows: Iterable[Any]) -> str:
    return _template().render(
        text=text,
        facts={name: _cell(fact) for name, fact in facts.items()},
        caption=caption,
        header=list(map(_cell, header)),
        rows=[list(map(_cell, row)) for row in rows],
    )


def _cell(value: object) -> str:
    text = figure(value) if isinstance(value, float) else printable(value)
    return text if len(text) <= _MAX_WIDTH else text[: _MAX_WIDTH - 1] + "…"


@cache
def _template() -> Any:
    import jinja2

    return jinja2.Template(_TEMPLATE, autoescape=True, trim_blocks=True)

"""A forecast's table, and what it means."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._findings import Findings
from .._text import counted, figure, percent
from .printout import aligned, paragraph
from .units import amount_text, change_text, subject

if TYPE_CHECKING:
    import pandas as pd

# The chances of being sure that count as likely and as even.
_LIKELY, _EVEN = 0.8, 0.5


def describe_forecast(found: Findings, table: pd.DataFrame) -> str:
    """`table` is that of `Study.forecast`."""
    level, tolerance = table.attrs["level"], found.valuation.amount(table.attrs["tolerance"])
    claim = f"to within {change_text(tolerance)}" if tolerance.utility else "of the very best"
    claim = claim if found.top else "of its verdict on the limits and of any choice"
    sure = f"{100 * level:g}% sure {claim}"
    header = ["further runs", "choice changes", f"gain in {subject(found.expected_loss.measure)}", "sure by then"]
    rows = [
        [f"{runs:,}", percent(p_change), amount_text(found.valuation.amount(gain)), percent(p_sure)]
        for runs, p_change, gain, p_sure in table[["p_change", "gain", "p_sure"]].itertuples()
    ]
    if "cost" in table:
        header.append("seconds" if found.progress.timed else "cost")
        rows = [[*row, figure(cost, cost / 10)] for row, cost in zip(rows, table["cost"], strict=True)]
    title = "What further runs would buy:"
    meaning = [
        "The columns give the chance that the choice changes, what the runs are expected to gain, and the chance that "
        f"the study is then {sure}.",
        f"Endless runs would gain about {change_text(found.expected_loss)}.",
    ]
    advice = _runs_to_be_sure(table["p_sure"], sure, has_tolerance=bool(tolerance.utility))
    return "\n".join([title, *aligned([header, *rows], left=0), "", paragraph([*meaning, *advice])])


def _runs_to_be_sure(p_sure: pd.Series, sure: str, *, has_tolerance: bool) -> list[str]:
    likely, even = (p_sure.index[p_sure >= chance].tolist() for chance in (_LIKELY, _EVEN))
    if likely and likely[0] == 0:
        return [f"The study is already {sure}."]
    if likely:
        sooner = [f"After {even[0]:,}, the chance is already {percent(p_sure[even[0]])}."] * (even[0] < likely[0])
        return [f"About {counted(likely[0], 'further run')} would probably make the study {sure}.", *sooner]
    if even:
        return [f"About {counted(even[0], 'further run')} give at least an even chance of being {sure}."]
    way = "a wider tolerance" if has_tolerance else "a tolerance, which is a shortfall that you would not mind"
    return [
        f"Even {counted(p_sure.index[-1], 'further run')} would probably not make the study {sure}. If you cannot "
        f"afford many more, the way to be sure is {way}."
    ]

"""The names under which alternatives are shown."""

import numpy as np

from .._findings import Account, Findings
from .._text import counted
from ..beliefs import traits_of

NEVER_RUN = "(never run)"


def shown_label(found: Account, i: int) -> str:
    """Marked if it has no run of its own, unless none has."""
    label, runs = found.problem.labels[i], found.progress.runs
    return str(label) if runs[i] or not found.progress.has_runs else f"{label} {NEVER_RUN}"


def shown_labels(found: Account) -> list[str]:
    return [shown_label(found, i) for i in range(len(found.problem.labels))]


def never_run(found: Account) -> int:
    """How many have a part in the chances without a run. Those that are ruled out have none."""
    return int(np.count_nonzero((found.progress.runs == 0) & found.goal.allowed))


def about_never_run(found: Account) -> list[str]:
    """What stands beside a chance."""
    if found.problem.space is not None:
        tried = counted(int(np.count_nonzero(found.progress.runs)), "point")
        return [
            f"That takes the outcomes to change gradually with the parameters, so a narrow peak between the {tried} "
            "tried could have been missed."
        ]
    if not (count := never_run(found)) or (isinstance(found, Findings) and found.rests_on_guess):
        return []
    were, them, their = ("was", "it", "its") if count == 1 else ("were", "them", "their")
    basis = f"to be like {their} neighbours" if traits_of(found.belief).is_smooth else "to be as the belief expects"
    if found.problem.guess is not None:
        basis = "to follow the guess as well as the others have"
    among = counted(len(found.problem.labels), "alternative")
    return [f"{count:,} of the {among} {were} never run, and the chance takes {them} {basis}."]

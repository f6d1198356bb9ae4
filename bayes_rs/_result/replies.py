"""What the readers of a report have sent back."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._display import Panel, describe_replies
from .._util import Label

if TYPE_CHECKING:
    import pandas as pd


class Replies:
    """What `Study.read_replies` returns. Print it to see where people disagree and what would suit all."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    @property
    def compromise(self) -> Label | None:
        """Of the alternatives likely to meet everybody's limits, the one whose largest loss to anyone is least."""
        return self._panel.label(self._panel.agreement.compromise)

    def summary(self) -> pd.DataFrame:
        """A row for each person.

        Returns
        -------
        DataFrame
            `choice`, under their own weights and limits; `loss`, the utility that `compromise` costs them; `added`,
            the answers that were new to the study; `limits`, a list of the constraints that they ask for; and
            ``<name>_weight`` for each attribute, on the study's present ranges.
        """
        import pandas as pd

        decision, people, agreement = self._panel
        index = pd.Index([person.name for person in people], name="person")
        columns = {
            "choice": pd.Series(list(map(self._panel.label, agreement.choices)), index, dtype=object),
            "loss": agreement.regrets,
            "added": [person.added for person in people],
            "limits": [list(person.limits) for person in people],
        }
        for j, name in enumerate(decision.problem.names):
            columns[f"{name}_weight"] = [person.weights[j] for person in people]
        return pd.DataFrame(columns, index)

    def __repr__(self) -> str:
        return describe_replies(self._panel)

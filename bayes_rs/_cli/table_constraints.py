"""``analyze --constraint``: which columns of a table the constraints need."""

from typing import Any

import pandas as pd

from .._problem import terms_of
from .._tables import name_key
from ..beliefs import Pooled
from .arguments import UsageError


class TableConstraints:
    """A constraint names an attribute, a column of labels (`by`), or else one of the further `outputs`."""

    def __init__(self, texts: list[str], attributes: list[str], by: list[str]) -> None:
        # Columns are found whatever their case, so each is given one spelling.
        spelling = {name_key(name): name for name in (*by, *attributes)}
        self._texts: list[str] = []
        named: dict[str, None] = {}
        for text in texts:
            try:
                given = terms_of(text).name
            except ValueError as error:
                raise UsageError(f"In --constraint: {error}") from None
            name = spelling.setdefault(name_key(given), given)
            self._texts.append(name.join(text.rsplit(given, 1)) if name != given else text)
            named[name] = None
        self._parameters = [name for name in named if name in by and name not in attributes]
        self.outputs = [name for name in named if name not in (*by, *attributes)]

    def settings(self) -> dict[str, Any]:
        """For `Study`. Naming a parameter must not change the belief."""
        return {"constraints": self._texts} | ({"belief": Pooled()} if self._parameters else {})

    def alternatives(self, table: pd.DataFrame, labels: list[Any]) -> Any:
        """`labels`, with the parameters that are constrained."""
        if not self._parameters:
            return labels
        first = table.drop_duplicates("alternative").set_index("alternative", drop=False).loc[labels, self._parameters]
        numbers = first.astype(object).apply(pd.to_numeric, errors="coerce")
        return numbers.astype(object).where(numbers.notna(), first.astype(object))

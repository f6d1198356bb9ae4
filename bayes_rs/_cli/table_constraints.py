"""``analyze --constraint``: which columns of a table the constraints need."""

from contextlib import suppress
from typing import Any

from .._problem import Statistic, linear_terms, parse_statistic, terms_of
from .._tables import name_key
from .arguments import UsageError


def text_of(statistic: Statistic) -> str:
    """Text that means `statistic`, whatever its columns are called."""
    names = [*map(_quoted, statistic.outputs), None]
    text = str(statistic._replace(name=names[0] or "", denominator=names[1]))
    return f"mean({text})" if statistic.kind == "mean" else text


def _quoted(name: str) -> str:
    with suppress(ValueError):
        if parse_statistic(name).outputs == (name,):
            return name
    return f"`{name}`"


class TableConstraints:
    """A constraint names an attribute, a column of labels (`by`), or else one of the further `outputs`."""

    def __init__(self, texts: list[str], attributes: list[str], by: list[str]) -> None:
        # Columns are found whatever their case, so each is given one spelling.
        spelling = {name_key(name): name for name in (*by, *attributes)}
        self._texts: list[tuple[str, str]] = []
        named: dict[str, None] = {}
        for text in texts:
            try:
                given = terms_of(text).name
            except ValueError as error:
                raise UsageError(f"In --constraint: {error}") from None
            if terms := linear_terms(given, by):
                self._texts.append((text, given))
                named |= dict.fromkeys(terms)
                continue
            name = spelling.setdefault(name_key(given), given)
            self._texts.append((name.join(text.rsplit(given, 1)) if name != given else text, name))
            named[name] = None
        # The columns of labels that are constrained.
        self.parameters = [name for name in named if name in by and name not in attributes]
        self.outputs = [name for name in named if name not in (*by, *attributes)]

    def itemwise(self, logs: list[str]) -> list[str]:
        """The columns for which a block's average will not do: their values are counted, or that is geometric."""
        return [name for text, name in self._texts if terms_of(text).event or name in logs]

    def settings(self, statistics: dict[str, Statistic]) -> dict[str, Any]:
        """For `Study`, given the names that are `statistics`."""
        texts = []
        for text, name in self._texts:
            if name in self.outputs and name in statistics:
                text = text.replace(name, text_of(statistics[name]), 1)
            elif name in self.outputs and not terms_of(text).quoted and _quoted(name) != name:
                text = f"`{name}`".join(text.rsplit(name, 1))
            texts.append(text)
        return {"constraints": texts}

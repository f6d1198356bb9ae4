"""How a function takes a user's result without depending on the class of results."""

from .decision import Decision


class DecisionHolder:
    """The base class of `Result`."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision


def decision_of(result: DecisionHolder) -> Decision:
    """The decision behind a result that a user has passed in."""
    if not isinstance(result, DecisionHolder):
        raise TypeError(f"result must be what study.run() or study.result() returns, not a {type(result).__name__}.")
    return result._decision  # noqa: SLF001 - a property would make all of Decision public

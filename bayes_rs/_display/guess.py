"""How well a guess has matched the runs."""

from .._findings import Findings
from .._text import counted
from ..beliefs import Agreement
from .constraints import in_words

# Fewer pairs say too little. Of more, these shares in the right order are a good match and a partial one.
_LEAST_PAIRS, _WELL, _PARTLY = 3, 0.85, 0.7


def about_guess(found: Findings) -> list[str]:
    if found.rests_on_guess:
        tested = "there are too few runs to test" if found.progress.has_runs else "no run has tested"
        return [f"That rests on the guess alone, which {tested}."]
    titles = found.problem.attributes.titles
    sentences = {}
    for each in found.agreements:
        quantity = found.problem.quantities[each.quantity]
        name = in_words(quantity.statistic) if quantity.attribute is None else titles[quantity.attribute]
        sentences[name] = _sentence(name, each)
    return list(sentences.values())


def _sentence(name: str, agreement: Agreement) -> str:
    _, pairs, right = agreement
    if pairs < _LEAST_PAIRS:
        return f"The guess and the runs tell too few alternatives apart in {name} to say how well they match."
    how = "well" if right >= _WELL * pairs else "in part" if right >= _PARTLY * pairs else "poorly"
    return (
        f"The guess of {name} has matched the runs {how}: of the {counted(pairs, 'pair')} of alternatives that the "
        f"runs alone tell apart, it had {right:,} in the right order."
    )

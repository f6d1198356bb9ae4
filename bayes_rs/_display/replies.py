"""The replies to a report in plain words: what each person would choose, where they differ, and what suits all."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._decision import Agreement, Decision
from .._findings import Findings, findings_of
from .._text import counted
from .._util import Floats, Label
from .labels import shown_label
from .printout import aligned, paragraph
from .units import change_text
from .wording import PYTHON, Dialect

# Shares of the weight that are nearer than this count as agreeing.
_APART = 0.05


class Receipt(NamedTuple):
    """The numbers of the answers that a reply has added to the study, and of those that it has taken back."""

    added: list[int]
    replaced: list[int]
    # Whether the study has already read a later reply of the same sitting.
    is_outdated: bool = False


class Respondent(NamedTuple):
    name: str
    # They sum to 1, and apply to the study's present ranges.
    weights: Floats
    # Whether these were set with the sliders, and not inferred from `answers`.
    settled: bool
    # The preferred alternative and the other.
    answers: list[tuple[Label, Label]]
    # Constraints that they would have in place of the study's.
    limits: list[str]
    # None if the file was only looked at.
    receipt: Receipt | None

    @property
    def added(self) -> int:
        return len(self.receipt.added) if self.receipt else 0


class Panel(NamedTuple):
    """Some people's replies, and the study's `decision` once it has taken them in."""

    decision: Decision
    people: list[Respondent]
    agreement: Agreement

    @property
    def findings(self) -> Findings:
        return findings_of(self.decision)

    def label(self, position: int | None) -> Label | None:
        return None if position is None else self.decision.problem.labels[position]

    def shown(self, position: int | None) -> str:
        return "nothing" if position is None else shown_label(self.findings, position)


def describe_replies(panel: Panel, dialect: Dialect = PYTHON) -> str:
    best, several = panel.shown(next(iter(panel.findings.top), None)), len(panel.people) > 1
    blocks = [
        paragraph([_receipt(person) for person in panel.people]),
        "\n".join([*aligned(_table(panel), left=2), "  (percentages are shares of the weight)"]),
        paragraph([*_disagreements(panel), *_compromise(panel)]) if several else "",
        paragraph([f"The study now recommends {best}.", *not_taken_up(panel, dialect)]),
    ]
    return "\n\n".join(block for block in blocks if block)


def not_taken_up(panel: Panel, dialect: Dialect = PYTHON) -> list[str]:
    """What the replies ask for that only the analyst can change."""
    decision, (first, *others) = panel.decision, panel.people
    sentences = [
        f"{person.name} asks for {text}. The study keeps its own limits until you change {dialect.constraints}."
        for person in panel.people
        for text in person.limits
    ]
    if first.settled and first.receipt and not first.receipt.is_outdated and not others:
        own = decision.given_weights(first.weights).choice
        if own != decision.choice and not decision.none_feasible:
            weights = {name: float(f"{w:.4g}") for name, w in zip(decision.problem.names, first.weights, strict=True)}
            sentences.append(
                f"The weights of {first.name} alone would choose {panel.shown(own)}, but the study weighs them against "
                f"its preferences and other answers. To follow them exactly, set {dialect.fix_weights(weights)}"
            )
    return sentences


def _receipt(person: Respondent) -> str:
    receipt, has_view = person.receipt, person.settled or person.answers
    did = "set the weights" if person.settled else f"gave {counted(len(person.answers), 'answer')}"
    sentences = [f"{person.name} {did if has_view else 'left the weights as they were'}."]
    if receipt is None:
        return " ".join([*sentences, *["Nothing was recorded."] * bool(has_view)])
    if receipt.is_outdated:
        sentences.append("The study has read a later reply of theirs and keeps that, so nothing was added.")
    elif receipt.added:
        implied = ", the comparisons that these imply" * person.settled
        sentences.append(f"Recorded as {_numbered(receipt.added)}{implied}.")
    elif has_view and not receipt.replaced:
        sentences.append("The study has read this before, so nothing was added.")
    if receipt.replaced:
        sentences.append(f"This takes back {_numbered(receipt.replaced)} of their earlier reply.")
    return " ".join(sentences)


def _numbered(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"answer {numbers[0]}"
    is_run = numbers[-1] - numbers[0] == len(numbers) - 1
    return f"answers {numbers[0]} to {numbers[-1]}" if is_run else f"answers {', '.join(map(str, numbers))}"


def _table(panel: Panel) -> list[list[str]]:
    return [
        ["person", "would choose", *panel.decision.problem.attributes.titles],
        *(
            [person.name, panel.shown(i), *(f"{w:.0%}" for w in person.weights)]
            for person, i in zip(panel.people, panel.agreement.choices, strict=True)
        ),
    ]


def _disagreements(panel: Panel) -> list[str]:
    people, sentences = panel.people, []
    weights = np.array([person.weights for person in people])
    if np.ptp(weights, axis=0).max() >= _APART:
        j = int(np.ptp(weights, axis=0).argmax())
        most, least = people[weights[:, j].argmax()], people[weights[:, j].argmin()]
        sentences.append(
            f"They differ most on {panel.decision.problem.attributes.titles[j]}, to which {most.name} gives "
            f"{most.weights[j]:.0%} of the weight and {least.name} {least.weights[j]:.0%}."
        )
    sides = defaultdict(list)
    for person in people:
        for pair in person.answers:
            sides[pair].append(person.name)
    pairs = list(sides)
    for k, (a, b) in enumerate(pairs):
        if (b, a) in pairs[k:]:
            sentences.append(
                f"{', '.join(sides[a, b])} preferred {a} to {b}, and {', '.join(sides[b, a])} the reverse."
            )
    return sentences


def _compromise(panel: Panel) -> list[str]:
    choices, compromise, regrets = panel.agreement
    if compromise is None:
        return ["No alternative is likely to meet everybody's limits."]
    if set(choices) == {compromise}:
        return [f"All would choose {panel.shown(compromise)}."]
    sentences = [f"What suits all best is {panel.shown(compromise)}, since its largest loss to anyone is the least."]
    for person, regret in zip(panel.people, regrets, strict=True):
        loss = change_text(panel.findings.valuation.amount(regret, person.weights))
        sentences.append(f"  {person.name} loses {loss if regret else 'nothing'}.")
    return sentences

"""A result as text for a terminal: the short answer, and the analyst's detail."""

import textwrap

import numpy as np

from .._decision import Decision
from .._text import figure, percent, printable
from .._util import listing
from . import wording
from .assurance import assurance_of, winners_by_weights
from .baseline import against_baseline
from .constraints import bounded_text, further_columns, verdict
from .labels import shown_label
from .outcomes import against, outcomes, runner_up
from .wording import PYTHON, Dialect, alone, attribute_titles, estimate_text

_SHORT, _LONG = 8, 12
_NOTICEABLE = 0.01
_WIDTH = 100


def describe(decision: Decision, dialect: Dialect = PYTHON, *, details: bool = False) -> str:
    if decision.snapshot.estimate is None:
        missing, progress = listing(decision.snapshot.unassessed), wording.progress(decision)
        return paragraph([f"No result yet {progress}: too few to assess {missing}.", *wording.cautions(decision)])
    missed = [wording.unseen_events(decision)] * (details or decision.runs_of_choice < wording.FEW_RUNS)
    cautions = [
        *wording.thin_evidence(decision),
        *missed,
        *wording.widened_ranges(decision),
        *wording.cautions(decision),
    ]
    blocks = [
        paragraph([*map(dialect.reword, wording.failed_checks_text(decision))]),
        _baseline(decision),
        _winners(decision),
        _answer(decision),
        paragraph(cautions),
        _table(decision, dialect, details),
        paragraph([wording.next_step(decision), *[f"For more detail: {dialect.details}"] * (not details)]),
    ]
    if details:
        belief = f"The estimates come from the belief {type(decision.snapshot.belief).__name__}."
        blocks += [paragraph([*wording.other_chances(decision), belief])]
        blocks += [_ranges(decision, dialect)]
    return "\n\n".join(block for block in blocks if block)


def shortlist_table(decision: Decision, most: int = _LONG) -> list[list[str]]:
    """A header, and a row for each of the first on the shortlist."""
    shown = _table_rows(decision, most)
    count = decision.problem.select
    title, chances = (
        (f"chance in best {count}", decision.sampling.p_top) if count > 1 else ("chance best", decision.p_best)
    )
    rows = [["alternative", title, "runs", *attribute_titles(decision)]]
    for i, estimates in zip(shown, estimate_text(decision, shown), strict=True):
        label, runs = shown_label(decision, i), f"{decision.snapshot.runs[i]:,}"
        rows.append([label, percent(chances[i]), runs, *estimates])
    for title, cells in constraint_columns(decision, shown).items():
        rows = [[*row, cell] for row, cell in zip(rows, [title, *cells], strict=True)]
    return [[label, *rest] for label, _, *rest in rows] if alone(decision) else rows


def constraint_columns(decision: Decision, rows: list[int]) -> dict[str, list[str]]:
    """The columns that constraints add to a table of `rows`."""
    if not decision.problem.constraints:
        return {}
    columns = {name: [bounded_text(decision, i, c) for i in rows] for name, c in further_columns(decision).items()}
    ruled_out = ~decision.problem.allowed
    return columns | {
        "chance feasible": ["ruled out" if ruled_out[i] else percent(decision.p_feasible[i]) for i in rows]
    }


def aligned(rows: list[list[str]], left: int = 1) -> list[str]:
    """The lines of an indented table, whose first `left` columns are set to the left and the others to the right."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "   ".join([*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])]).rstrip()
        for row in rows
    ]


def paragraph(sentences: list[str]) -> str:
    """Each sentence on lines of its own, safe for a terminal."""
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)


def _table_rows(decision: Decision, count: int) -> list[int]:
    """The start of the shortlist. The choice comes first, since a compromise may seldom be the very best."""
    if decision.problem.select > 1:
        chances, top = decision.sampling.p_top, decision.top().tolist() or [decision.choice]
        others = np.argsort(-chances, kind="stable")[: len(top) + count]
        return list(dict.fromkeys([*top, *others[chances[others] >= _NOTICEABLE].tolist()]))[: max(count, len(top) + 3)]
    return list(dict.fromkeys([decision.choice, *decision.shortlist[:count]]))[:count]


def _choice(decision: Decision) -> list[str]:
    labels = decision.problem.labels
    label = shown_label(decision, decision.choice)
    if decision.none_feasible:
        return ["No alternative is likely to meet the constraints.", f"The nearest miss is {label}. It delivers:"]
    if alone(decision):
        return [f"There is nothing to compare {label} with. It delivers:"]
    tied = [labels[i] if decision.snapshot.runs[i] else shown_label(decision, i) for i in decision.tied_with_choice]
    return [f"Best choice now: {label}{f', tied with {listing(tied)}' if tied else ''}. It delivers:"]


def _ranges(decision: Decision, dialect: Dialect) -> str:
    problem = decision.problem
    if not problem.unpinned:
        return ""
    pinned = list(problem.pinned(decision.estimate.scale).items())
    source = ", widened for noise" if decision.estimate.scale.doubt.any() else " of the current means"
    lines = [f"The weights apply to these ranges{source}. To pin them, {dialect.how_to_pin}:"]
    for j in problem.unpinned:
        name, attribute = pinned[j]
        span = abs(1 / decision.estimate.scale.slope[j])
        ends = (attribute.worst or 0.0, attribute.best or 0.0)
        worst, best = (figure(end, span / 100 * (end if attribute.log else 1)).replace(",", "") for end in ends)
        is_bare = not (attribute.known or attribute.log or attribute.label or attribute.unit)
        lines.append(f"  {(dialect.pin if is_bare else dialect.repin)(name, worst, best)}")
    return "\n".join(lines)


def _baseline(decision: Decision) -> str:
    if (found := against_baseline(decision)) is None:
        return ""
    lines = [paragraph([found.verdict]), *aligned(list(map(list, found.changes)), left=2), paragraph(found.remarks)]
    return "\n".join(filter(None, lines))


def _winners(decision: Decision) -> str:
    if not (winners := winners_by_weights(decision)):
        return ""
    lines = ["The choice turns on the weights:", *aligned(list(map(list, winners)), left=2)]
    meanwhile = "Until they are settled, the choice below loses least on average."
    return "\n".join([*lines, paragraph([*wording.confidence(decision), meanwhile])])


def _answer(decision: Decision) -> str:
    """In the order of the report."""
    confidence = "" if assurance_of(decision).turns_on_weights else paragraph(wording.confidence(decision))
    if decision.problem.select > 1 and len(top := decision.top()):
        lines = [f"  {place}. {printable(shown_label(decision, i))}" for place, i in enumerate(top, 1)]
        short = f", of which only {len(top):,} {'is' if len(top) == 1 else 'are'} likely to meet the limits"
        title = f"Best {decision.problem.select:,} now{short * (len(top) < decision.problem.select)}:"
        return "\n".join(filter(None, [title, *lines, confidence]))
    (given,) = outcomes(decision, [decision.choice])
    parts = [
        paragraph(_choice(decision)),
        *aligned([[title, value, note and f"({note})"] for title, value, note in given], left=3),
        confidence,
        paragraph(verdict(decision)),
    ]
    # A baseline that is not the choice has had its comparison.
    if decision.problem.baseline in (None, decision.choice) and (rival := runner_up(decision)) is not None:
        parts.append(paragraph([f"Compared with the runner-up, {shown_label(decision, rival)}:"]))
        sides = zip(("it gains", "it gives up"), against(decision, rival), strict=True)
        rows = [["" if k else side, text] for side, texts in sides for k, text in enumerate(texts or ["nothing"])]
        parts += aligned(rows[:-1] if len(decision.problem.names) == 1 and rows[-1][1] == "nothing" else rows, left=2)
    return "\n".join(filter(None, parts))


def _table(decision: Decision, dialect: Dialect, details: bool) -> str:
    rows = shortlist_table(decision, _LONG if details else _SHORT)
    hidden = len(decision.shortlist) + 1 - len(rows) if decision.problem.select == 1 else 0
    if not details and assurance_of(decision).turns_on_weights:  # The chances would mostly be those of the weights.
        rows = [[label, *rest] for label, _, *rest in rows]
    more = f"{hidden:,} more are in {dialect.full_table}; " if hidden > 0 else ""
    of = "" if decision.problem.has_statistics else " for the mean"
    return "\n".join([paragraph(wording.headline(decision)), *aligned(rows), f"  ({more}± spans a 95% interval{of})"])

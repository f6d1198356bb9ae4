"""A result as text for a terminal: the short answer, and the analyst's detail."""

import textwrap

import numpy as np

from .._findings import Account, Findings
from .._text import figure, percent, printable
from .._util import listing
from . import wording
from .baseline import against_baseline
from .constraints import bounded_text, further_columns, verdict
from .labels import shown_label
from .outcomes import against, attribute_titles, estimate_text, outcomes
from .settings import about_leeway, differences_from_choice, leeway_table, settings_of
from .statement import winners_by_weights
from .wording import PYTHON, Dialect

_SHORT, _LONG = 8, 12
_NOTICEABLE = 0.01
_WIDTH = 100


def describe(found: Account, dialect: Dialect = PYTHON, *, details: bool = False) -> str:
    if not isinstance(found, Findings):
        missing = "the space" if found.problem.space else listing(found.progress.unassessed)
        progress = wording.progress(found)
        return paragraph([f"No result yet {progress}: too few to assess {missing}.", *wording.cautions(found)])
    missed = [wording.unseen_events(found)] * (details or found.runs_of_choice < wording.FEW_RUNS)
    cautions = [
        *wording.thin_evidence(found),
        *missed,
        *wording.widened_ranges(found),
        *wording.cautions(found),
    ]
    more = [f"For more detail: {dialect.details}"] * (not details)
    blocks = [
        paragraph([*map(dialect.reword, wording.failed_checks_text(found))]),
        _baseline(found),
        _winners(found),
        _answer(found),
        _settings(found),
        paragraph(cautions),
        _table(found, dialect, details),
        paragraph([wording.next_step(found), *wording.how_many_more(found, dialect), *more]),
    ]
    if details:
        belief = f"The estimates come from the belief {type(found.belief).__name__}."
        blocks += [paragraph([*wording.other_chances(found), belief])]
        blocks += [_ranges(found, dialect)]
    return "\n\n".join(block for block in blocks if block)


def shortlist_table(found: Findings, most: int = _LONG) -> list[list[str]]:
    """A header, and a row for each of the first on the shortlist."""
    shown, count = _table_rows(found, most), found.goal.count
    rows = [
        ["alternative", f"chance in best {count}" if count > 1 else "chance best", "runs", *attribute_titles(found)]
    ]
    for i in shown:
        rows.append(
            [shown_label(found, i), percent(found.p_top[i]), f"{found.progress.runs[i]:,}", *estimate_text(found, i)]
        )
    for title, cells in constraint_columns(found, shown).items():
        rows = [[*row, cell] for row, cell in zip(rows, [title, *cells], strict=True)]
    if found.problem.space is not None:
        # A point shares its chance with those that are nearly the same, so that would mislead.
        cells = ["differs from the choice in", *(differences_from_choice(found, i) for i in shown)]
        return [[label, cell, *rest] for (label, _, *rest), cell in zip(rows, cells, strict=True)]
    return [[label, *rest] for label, _, *rest in rows] if found.is_alone else rows


def constraint_columns(found: Findings, rows: list[int]) -> dict[str, list[str]]:
    """The columns that constraints add to a table of `rows`."""
    if not found.goal.constraints:
        return {}
    columns = {name: [bounded_text(found, i, c) for i in rows] for name, c in further_columns(found).items()}
    ruled_out = ~found.goal.allowed
    return columns | {"chance feasible": ["ruled out" if ruled_out[i] else percent(found.p_feasible[i]) for i in rows]}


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


def _table_rows(found: Findings, count: int) -> list[int]:
    """The start of the shortlist. The choice comes first, since a compromise may seldom be the very best."""
    if found.problem.space is not None:
        always = [found.choice, *found.top, *(i for each in found.statement.winners for i in each.picked)]
        return found.distinct(found.contenders, max(count, len(found.top)), always)
    if found.goal.count > 1:
        chances, top = found.p_top, found.top or [found.choice]
        others = np.argsort(-chances, kind="stable")[: len(top) + count]
        return list(dict.fromkeys([*top, *others[chances[others] >= _NOTICEABLE].tolist()]))[: max(count, len(top) + 3)]
    return list(dict.fromkeys([found.choice, *found.shortlist[:count]]))[:count]


def _choice(found: Findings) -> list[str]:
    labels = found.problem.labels
    label = shown_label(found, found.choice)
    if not found.top:
        label += f" ({settings_of(found, found.choice)})" * bool(found.problem.space)
        return ["No alternative is likely to meet the constraints.", f"The nearest miss is {label}. It delivers:"]
    if found.is_alone:
        return [f"There is nothing to compare {label} with. It delivers:"]
    tied = [labels[i] if found.progress.runs[i] else shown_label(found, i) for i in found.ties]
    return [f"Best choice now: {label}{f', tied with {listing(tied)}' if tied else ''}. It delivers:"]


def _ranges(found: Findings, dialect: Dialect) -> str:
    problem = found.problem
    if not problem.unpinned:
        return ""
    pinned = list(problem.attributes.pinned(found.valuation.scale).items())
    source = ", widened for noise" if found.valuation.scale.doubt.any() else " of the current means"
    lines = [f"The weights apply to these ranges{source}. To pin them, {dialect.how_to_pin}:"]
    for j in problem.unpinned:
        name, attribute = pinned[j]
        span = abs(1 / found.valuation.scale.slope[j])
        ends = (attribute.worst or 0.0, attribute.best or 0.0)
        worst, best = (figure(end, span / 100 * (end if attribute.log else 1)).replace(",", "") for end in ends)
        is_bare = not (attribute.known or attribute.log or attribute.label or attribute.unit)
        lines.append(f"  {(dialect.pin if is_bare else dialect.repin)(name, worst, best)}")
    return "\n".join(lines)


def _baseline(found: Findings) -> str:
    if (said := against_baseline(found)) is None:
        return ""
    lines = [paragraph([said.verdict]), *aligned(list(map(list, said.changes)), left=2), paragraph(said.remarks)]
    return "\n".join(filter(None, lines))


def _winners(found: Findings) -> str:
    if not (winners := winners_by_weights(found)):
        return ""
    lines = ["The choice turns on the weights:", *aligned(list(map(list, winners)), left=2)]
    meanwhile = "Until they are settled, the choice below loses least on average."
    return "\n".join([*lines, paragraph([*wording.confidence(found), meanwhile])])


def _answer(found: Findings) -> str:
    """In the order of the report."""
    confidence = "" if found.statement.winners else paragraph(wording.confidence(found))
    if found.goal.count > 1 and len(top := found.top):
        lines = [f"  {place}. {printable(shown_label(found, i))}" for place, i in enumerate(top, 1)]
        short = f", of which only {len(top):,} {'is' if len(top) == 1 else 'are'} likely to meet the limits"
        title = f"Best {found.goal.count:,} now{short * (len(top) < found.goal.count)}:"
        return "\n".join(filter(None, [title, *lines, confidence]))
    parts = [
        paragraph(_choice(found)),
        *aligned(
            [[title, value, note and f"({note})"] for title, value, note in outcomes(found, found.choice)], left=3
        ),
        confidence,
        paragraph(verdict(found)),
    ]
    # A baseline that is not the choice has had its comparison.
    if found.goal.baseline in (None, found.choice) and (rival := found.runner_up) is not None:
        parts.append(paragraph([f"Compared with the runner-up, {shown_label(found, rival)}:"]))
        sides = zip(("it gains", "it gives up"), against(found, rival), strict=True)
        rows = [["" if k else side, text] for side, texts in sides for k, text in enumerate(texts or ["nothing"])]
        parts += aligned(rows[:-1] if len(found.problem.names) == 1 and rows[-1][1] == "nothing" else rows, left=2)
    return "\n".join(filter(None, parts))


def _settings(found: Findings) -> str:
    if not found.leeways:
        return ""
    title = f"The parameters of {shown_label(found, found.choice)}, those that matter most first:"
    return "\n".join([paragraph([title]), *aligned(leeway_table(found), left=4), paragraph(about_leeway(found))])


def _table(found: Findings, dialect: Dialect, details: bool) -> str:
    rows, is_search = shortlist_table(found, _LONG if details else _SHORT), found.problem.space is not None
    hidden = len(found.shortlist) + 1 - len(rows) if found.goal.count == 1 else 0
    if is_search:
        hidden = len(found.problem.labels) + 1 - len(rows)
    elif not details and found.statement.winners:  # The chances would mostly be those of the weights.
        rows = [[label, *rest] for label, _, *rest in rows]
    more = f"{hidden:,} more are in {dialect.full_table}; " if hidden > 0 else ""
    of = "" if found.problem.has_statistics else " for the mean"
    return "\n".join(
        [paragraph(wording.headline(found)), *aligned(rows, 1 + is_search), f"  ({more}± spans a 95% interval{of})"]
    )

"""What the page says to the decision-maker before they change anything."""

from typing import Any

import numpy as np

from ..._findings import Findings
from ..._text import counted, percent
from ..._util import Floats
from ..baseline import against_baseline
from ..constraints import further_columns, rule_of, standing
from ..guess import about_guess
from ..labels import about_never_run, shown_label
from ..outcomes import against, outcomes
from ..settings import about_leeway, leeway_table, settings_of
from ..statement import SENTENCE, claim, sentence, winners_by_weights
from ..units import Unit, change_text
from ..wording import REPEATABLE, about_blocks, unseen_by_all, unseen_tails

# The rows of the table, and the first of them that are named in the chart.
ROWS, NAMED = 10, 4
NOTHING_FEASIBLE = "No alternative is likely to meet the limits."
SAFER = "A choice that is much surer to meet the limits is {safer}."


def default_title(found: Findings) -> str:
    if found.problem.space is not None:
        return "Which settings to choose"
    count = len(found.problem.labels)
    return "What to expect" if found.is_alone else f"Which of {count:,} alternatives to choose"


def leading_rows(found: Findings) -> list[int]:
    """The picks, the runner-up, and then those likeliest to be best."""
    first = [found.choice, *found.top, *([] if found.runner_up is None else [found.runner_up])]
    return found.distinct(found.contenders, ROWS, first)


def opening(found: Findings) -> dict[str, Any]:
    choice, rival = found.choice, found.runner_up
    kicker, ties = "Recommended", len(found.ties)
    if not found.top:
        kicker = f"{NOTHING_FEASIBLE} The nearest miss is"
    elif found.is_alone:
        kicker = "The only alternative"
    # With shared seeds the plain averages depend on the pair, which the script could not follow.
    gains, losses = ([], []) if rival is None else against(found, rival, with_averages=not found.problem.is_paired)
    return {
        "failed_checks": [fault.fact for fault in found.failed_checks.values()],
        "baseline": against_baseline(found),
        **_best_few(found),
        "kicker": kicker,
        "winner": shown_label(found, choice),
        "settings": settings_of(found, choice),
        "leeway": found.leeways and {"table": leeway_table(found), "notes": about_leeway(found)},
        "tie": f"It ties with {counted(ties, 'other')}." if ties else "",
        "outcomes": outcomes(found, choice),
        "limits": [_limit(found, c) for c in range(len(found.goal.limits))],
        "rival": None if rival is None else shown_label(found, rival),
        "gains": gains or ["nothing"],
        "losses": losses or ["nothing"],
        "winners": winners_by_weights(found),
        "sentence": None if found.is_alone else SENTENCE.partition("{chance}"),
        "chance": percent(found.statement.own_chance),
        "claim": claim(found),
        "of_any_winner": sentence(found),
        "never_run": about_never_run(found),
        "advice": [] if found.is_alone else _advice(found),
        "cautions_of_choice": unseen_tails(found, found.gaps.least_run, found.gaps.tails),
        "new_cases": _new_cases(found),
        "cautions": _cautions(found),
    }


def ranking(found: Findings) -> dict[str, Any]:
    problem, rows, is_search = found.problem, leading_rows(found), found.problem.space is not None
    hidden, further = len(problem.labels) - len(rows), list(further_columns(found).values())
    rest = percent(found.p_best.sum() - found.p_best[rows].sum())
    return {
        "titles": [
            *["Settings"] * is_search,
            *problem.attributes.titles,
            *(rule_of(found, c).subject for c in further),
        ],
        "chance": "Chance best of those tried" if is_search else "Chance best",
        "has_limits": bool(found.goal.limits),
        "rows": [
            {
                "label": shown_label(found, i),
                "values": cells(found, i),
                "standing": standing(found.p_feasible[i]),
                "chance": percent(found.p_best[i]),
                "p_best": float(found.p_best[i]),
            }
            for i in rows
        ],
        "named": min(len(rows), NAMED),
        "hidden": hidden and counted(hidden, "other"),
        "rest": rest,
    }


def cells(found: Findings, i: int) -> list[str]:
    """The estimates in the table's row for alternative `i`."""
    further = [_bounded(found, i, c)[0] for c in further_columns(found).values()]
    return [*filter(None, [settings_of(found, i)]), *(each.value for each in outcomes(found, i)), *further]


def sliders(found: Findings, extremes: Floats) -> list[dict[str, Any]]:
    """One for each attribute, if there is anything to weigh. `extremes` are those of the study's preferences."""
    problem, sliders = found.problem, []
    if len(problem.names) == 1 or found.is_alone:
        return []
    for j, (ends, (low, high)) in enumerate(zip(range_ends(found), allowed_shares(extremes).T, strict=True)):
        span = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (low, high)))
        allowed = "" if span == "0% to 100%" else f"The study allows {'only ' * ('to' not in span)}{span}."
        slider = {"name": problem.names[j], "title": problem.attributes.titles[j], "ends": ends}
        sliders.append(slider | {"allowed": allowed, "low": round(100 * low, 2), "high": round(100 * high, 2)})
    return sliders


def allowed_shares(extremes: Floats) -> Floats:
    """By (least or most, attribute), its share of the weight."""
    shares = extremes / extremes.sum(axis=1, keepdims=True)
    return np.array([shares.min(axis=0), shares.max(axis=0)])


def range_ends(found: Findings) -> list[tuple[str, ...]]:
    """Each attribute's worst and best value."""
    problem, ends = found.problem, []
    pinned = problem.attributes.pinned(found.valuation.scale).values()
    for given, attribute, measure in zip(problem.attributes.described, pinned, found.valuation.measures, strict=True):
        if curve := attribute.curve:
            worst, best = min(curve, key=curve.__getitem__), max(curve, key=curve.__getitem__)
        else:
            worst, best = attribute.worst or 0.0, attribute.best or 0.0
        resolution = abs(best - worst) / 10 if given.direction else 0
        ends.append(
            tuple(
                Unit.of(measure).amount(end, min(resolution, end / 10) if attribute.log else resolution)
                for end in (worst, best)
            )
        )
    return ends


def _best_few(found: Findings) -> dict[str, Any]:
    return {"count": found.goal.count, "top": [(shown_label(found, i), percent(found.p_top[i])) for i in found.top]}


def _bounded(found: Findings, i: int, c: int) -> tuple[str, str]:
    return rule_of(found, c).unit.estimate(*found.outcomes.bounded[:, i, c])


def bounded_sentence(found: Findings, i: int, c: int) -> str:
    value, reach = _bounded(found, i, c)
    return f"{'The estimate' if reach else 'It'} is {value}."


def _limit(found: Findings, c: int) -> dict[str, Any]:
    rule, chance = rule_of(found, c).text(found.goal.limits[c].bound.number), found.p_met[found.choice, c]
    text = f"{rule}. {bounded_sentence(found, found.choice, c)}"
    return {"met": chance > 0.5, "standing": f"{standing(chance)} the limit:", "text": text}


def _advice(found: Findings) -> list[str]:
    """What would help, if anything would enough, and any safer choice."""
    sentences = []
    if found.step == "talk":
        sentences.append(f"Saying below what matters to you is worth about {change_text(found.preference_loss)}.")
    elif found.step in ("tail", "seeds", "event", "runs") and found.top:
        sentences.append("More runs would make the study surer.")
    if (safer := found.safer) is not None:
        sentences.append(SAFER.format(safer=shown_label(found, safer)))
    return sentences


def _new_cases(found: Findings) -> tuple[str, str] | None:
    """A caution that always holds, and the sequel to it that holds until the reader changes something."""
    if found.p_on_new_cases is None or found.is_alone:
        return None
    who = "these are the best" if found.goal.count > 1 else f"{shown_label(found, found.choice)} is best"
    return (
        f"The chances are about the {len(found.problem.instances):,} test cases only.",
        f"For new cases of the same kind, the chance that {who} is {percent(found.p_on_new_cases)}.",
    )


def _cautions(found: Findings) -> list[str]:
    """Those that hold whatever is chosen, in short. The analyst's section has them in full."""
    done, sentences = found.progress, [REPEATABLE] * bool(_new_cases(found)) + unseen_by_all(found)
    sentences += [*about_blocks(found), *about_guess(found)]
    if failed := sum(done.failures.values()):
        is_counted = not np.isnan(found.problem.arms.if_failed[found.problem.columns.measured_at]).any()
        sequel = (
            "The figures allow for that." if is_counted else "If those were bad ones, the figures here are too good."
        )
        sentences.append(f"{counted(failed, 'run')} failed. {sequel}")
    if done.given_up:
        sentences.append(f"Left out because the runs kept failing: {counted(len(done.given_up), 'alternative')}.")
    if done.avoided:
        sentences.append(f"Left out because they are much like those: {counted(len(done.avoided), 'other')}.")
    return sentences

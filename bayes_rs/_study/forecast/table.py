"""What further runs would buy, from many futures of a study."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._decision import Decision, Outlook, Verdict, assessed, decision_of
from ..._execution import progress_bar
from ..._util import Floats, Ints, integer, number
from ...beliefs import Imagined, modelled_part, traits_of
from ..state import State
from ..weighing import Weighing
from .future import Moment, Player
from .readings import Blocks, Design

if TYPE_CHECKING:
    import pandas as pd

# A chance from so many futures has a standard error of at most 5 points.
FUTURES = 100
# The most further runs, the most numbers of them in one forecast, and the highest level that its draws can judge.
MOST_RUNS, MOST_ROWS, HIGHEST_LEVEL = 10_000_000, 50, 0.999
_STREAM = 8


def forecast(state: State, runs: Any, level: Any, tolerance: Any, *, progress: bool | None = None) -> pd.DataFrame:
    import pandas as pd

    horizons, level = _horizons(runs), _level(level)
    tolerance = (state.record.standard.tolerance or 0.0) if tolerance is None else number("tolerance", tolerance, 0)
    if reason := state.why_no_forecast():
        raise ValueError(reason)
    decision = decision_of(assessed(state.result()))
    outlook = Outlook(decision, level, tolerance)
    player = _player(state, decision, outlook)
    verdicts, costs = _futures(player, outlook, horizons, progress)
    changed, sure, loss_of_today, loss = verdicts.mean(axis=0).T
    table = pd.DataFrame(
        {
            "p_change": changed,
            "gain": _gain(decision.chances.expected_loss(), loss_of_today, loss),
            "p_sure": sure,
        },
        pd.Index(horizons, name="runs"),
    )
    if player.costs is not None:
        table["cost"] = costs.mean(axis=0)
    if horizons[0] == 0:  # Today needs no imagining.
        table.loc[0, "p_sure"] = float(decision.evidence.is_confident(decision.chances, level, tolerance))
        table.loc[0, ["p_change", "gain"]] = 0.0
    table.loc[table.index < outlook.runs_owed(state.setup.before_stopping), "p_sure"] = 0.0
    table.attrs = {"level": level, "tolerance": tolerance}
    return table


def _gain(endless: float, loss_of_today: Floats, loss: Floats) -> Floats:
    """From what `endless` runs would gain, and by horizon the futures' mean losses of today's picks and of their own.

    Today's picks lose `endless` on average, so there are two estimates. The futures' own difference is the steadier
    one while little is gained. Later it turns on the few futures that change the choice, and the other takes over.
    """
    direct, by_rest = loss_of_today - loss, endless - loss
    share = (by_rest / (endless or 1.0)).clip(0, 1)
    return ((1 - share) * direct + share * by_rest).clip(0, endless)


def _futures(player: Player, outlook: Outlook, horizons: list[int], progress: bool | None) -> tuple[Floats, Floats]:
    """By (future, horizon), the fields of its `Verdict` and what its runs cost."""
    seed, start = [player.setup.seed, _STREAM], player.start
    verdicts, costs = np.zeros((FUTURES, len(horizons), len(Verdict._fields))), np.zeros((FUTURES, len(horizons)))
    noises = start.posterior.noise_factors(FUTURES, np.random.default_rng(seed))
    with progress_bar(progress, "Forecasting", 0, FUTURES) as show:
        for turn, (truth, noise) in enumerate(zip(outlook.truths(FUTURES), noises, strict=True)):
            for place, then in enumerate(player.play(truth, noise, horizons, [*seed, 1, turn])):
                verdicts[turn, place] = outlook.verdict(player.estimate(then.posterior), then.runs, [*seed, 2, turn])
                costs[turn, place] = 0 if player.costs is None else ((then.issued - start.issued) * player.costs).sum()
            if show:
                show(turn + 1)
    return verdicts, costs


def _player(state: State, decision: Decision, outlook: Outlook) -> Player:
    setup, record, inference, rows = state.setup, state.record, state.inference, outlook.rows
    real, problem = modelled_part(outlook.estimate.posterior), outlook.problem
    posterior = Imagined(real, rows, problem)

    def by_row(values: Ints) -> Ints:
        """The rivals of a search follow the study's own points, and have had nothing."""
        own = inference.by_row(values)
        return np.pad(own, [(0, len(real.mu) - len(own)), (0, 0)])[rows]

    observed = by_row(record.issued - record.pending)
    due = np.maximum(by_row(record.pending), by_row(inference.first_stage) - observed)
    blocks = None
    if problem.blocks:
        data = decision.snapshot.data
        sizes = np.bincount(np.unique(np.asarray(data.block), return_inverse=True)[1], data.runs)
        blocks = Blocks(max(int(np.median(sizes)), 2), posterior.level_sd**2 * len(sizes))
    instances = 0 if traits_of(setup.belief).compares_within_blocks else len(problem.instances)
    unit = np.median(posterior.mu_sd, axis=0) + np.median(posterior.sigma, axis=0)
    unit = np.where(unit > 0, unit, posterior.mu_sd.max(axis=0))
    design = Design(problem.crn, instances, blocks, np.where(unit > 0, unit, 1.0))
    weighing = Weighing(problem, setup.preferences, (), [])
    start, costs = Moment(0, observed, posterior), _costs(state, outlook)
    return Player(setup, problem, design, weighing, outlook.estimate.weights, start, record.runs, due, costs)


def _costs(state: State, outlook: Outlook) -> Floats | None:
    """By (row, kind of trial)."""
    if (ledger := state.ledger) is None or (own := state.inference.costs()) is None:
        return None
    assert state.setup.run_cost is not None
    if state.setup.problem.space is not None and state.setup.run_cost.table is not None:
        return state.setup.run_cost.over(outlook.problem).table
    return np.vstack([own, ledger.usual()])[np.minimum(outlook.rows, len(own))]


def _horizons(runs: Any) -> list[int]:
    given = [runs] if isinstance(runs, Number | str) or not isinstance(runs, Iterable) else runs
    horizons = set()
    for each in given:
        horizons.add(count := integer("Each number of further runs", each))
        if count > MOST_RUNS:
            raise ValueError(
                f"A forecast looks at most {MOST_RUNS:,} runs ahead, not {count:,}; give a smaller number."
            )
        if len(horizons) > MOST_ROWS:
            raise ValueError(f"A forecast has at most {MOST_ROWS} rows; give fewer numbers of runs.")
    if not horizons:
        raise ValueError("Give at least one number of further runs, as in forecast([100, 400]).")
    return sorted(horizons)


def _level(given: Any) -> float:
    if not 0 < (level := number("level", given)) <= HIGHEST_LEVEL:
        raise ValueError(f"level must be above 0 and at most {HIGHEST_LEVEL}, as in 0.95, not {given}.")
    return level

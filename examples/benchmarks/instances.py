"""Racing on a fixed list of pass-or-fail tasks, beside Optuna's WilcoxonPruner if Optuna is installed.

    python examples/benchmarks/instances.py [REPEATS]

Each repeat draws a new table of 16 models by 500 tasks. A pick is right if its pass rate over the whole table is
within half a point of the best. It prints the table of "Shared test cases" in docs/benchmarks.md.
"""

import sys
import warnings
from importlib.util import find_spec

import numpy as np
from scipy.special import expit

import bayes_rs as brs

MODELS, TASKS, TOLERANCE = 16, 500, 0.005


def draw_table(kind: str, rng: np.random.Generator) -> np.ndarray:
    """A Rasch model with very unequal tasks. In "families", four groups of models share their blind spots."""
    skill = rng.normal(0.5, 0.35 if kind == "close" else 0.7, (MODELS, 1))
    logit = skill - rng.normal(0, 2.5, TASKS)
    if kind == "families":
        logit += np.repeat(rng.normal(0, 2, (4, TASKS)), MODELS // 4, axis=0)
    return (rng.random(logit.shape) < expit(logit)).astype(float)


def race(table: np.ndarray, seed: int) -> tuple[int, int]:
    study = brs.Study(range(MODELS), {"passed": "max"}, instances=range(TASKS), seed=seed)
    stop = brs.stop.Confidence(0.95, TOLERANCE)
    result = study.run(lambda trial: table[trial.alternative, trial.instance], table.size, stop=stop)
    return result.best(), len(study.observations)


def prune(table: np.ndarray, seed: int) -> tuple[int, int]:
    """Each model once, with its tasks in a random order and the pruner's default threshold of 0.1."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
    study = optuna.create_study(direction="maximize", pruner=optuna.pruners.WilcoxonPruner())
    rng, runs = np.random.default_rng(seed), 0
    for scores in table:
        trial = study.ask()
        for done, task in enumerate(rng.permutation(TASKS).tolist(), 1):
            trial.report(scores[task], task)
            runs += 1
            # Asked every fifth task, since SciPy's test takes most of the time.
            with warnings.catch_warnings(action="ignore"):
                if done % 5 == 0 and done > 10 and trial.should_prune():
                    study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                    break
        else:
            study.tell(trial, scores.mean())
    return study.best_trial.number, runs


def main(repeats: int) -> None:
    methods = {"bayes_rs": race} | ({"WilcoxonPruner": prune} if find_spec("optuna") else {})
    print("| tables | method | right | mean share of the table |\n|---|---|---|---|")
    for number, kind in enumerate(("spread", "close", "families")):
        tables = [draw_table(kind, np.random.default_rng([number, seed])) for seed in range(repeats)]
        for name, method in methods.items():
            picks, runs = zip(*(method(table, seed) for seed, table in enumerate(tables)), strict=True)
            rates = [table.mean(axis=1) for table in tables]
            right = sum(rate[pick] >= rate.max() - TOLERANCE for rate, pick in zip(rates, picks, strict=True))
            print(f"| {kind} | {name} | {right} of {repeats} | {np.mean(runs) / (MODELS * TASKS):.0%} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)

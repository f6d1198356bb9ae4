"""Runs saved by the default study, BoTorch and Optuna, where the weights are known and one number is maximised.

python examples/benchmarks/peers.py [development | frozen | held-out | PROBLEM ...] [--methods default BoTorch Optuna]

Each simulator is run at three weight vectors, with four runs for each alternative. The peers are no dependencies:
install ``botorch`` and ``optuna`` for their rows. First tabulate the simulators with simulators/tabulate.py.
"""

import argparse
import itertools
import time
import warnings
from functools import partial

import loky
import numpy as np
from printing import print_table
from savings import ONE_THREAD, Factor
from simulators import equal
from simulators.problems import HALVES, draw_three_weights

import bayes_rs as brs

RUNS_EACH = 4
# BoTorch fits its hyperparameters again when the runs have grown by this factor, as the default study does.
GROWTH = 1.3


def default(parameters, table, shared, budget, seed):
    """Every method gets utilities by (alternative, replication), and returns its choice and the chance it states."""
    study = brs.Study(dict(enumerate(parameters)), {"utility": "max"}, crn=shared, seed=seed)
    result = study.run(lambda trial: table[trial.alternative, trial.seed % table.shape[1]], budget, progress=False)
    return result.best(), result.pcs()


def botorch(parameters, table, shared, budget, seed):
    """qLogNEI over the list of alternatives, on BoTorch's default model. It chooses the highest posterior mean."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    rng, points = np.random.default_rng(seed), np.array([list(each.values()) for each in parameters])
    x = torch.tensor((points - points.min(axis=0)) / np.ptp(points, axis=0))
    rows = rng.choice(len(x), min(9 + 3 * x.shape[1], len(x)), replace=False).tolist()
    values, refit_at, fitted = [rng.choice(table[i]) for i in rows], 0, {}
    while True:
        model = SingleTaskGP(x[rows], torch.tensor(values)[:, None])
        if len(rows) >= min(refit_at, budget):
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            refit_at, fitted = GROWTH * len(rows), dict(model.named_parameters())
        model.load_state_dict(fitted, strict=False)
        with torch.no_grad():
            if len(rows) >= budget:
                return int(model.posterior(x).mean.argmax()), np.nan
            rows.append(int(qLogNoisyExpectedImprovement(model, x[sorted(set(rows))])(x[:, None]).argmax()))
        values.append(rng.choice(table[rows[-1]]))


def optuna(parameters, table, shared, budget, seed):
    """TPE over each parameter's levels. It chooses the best average of those with at least half the most runs."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    levels = {name: sorted({each[name] for each in parameters}) for name in parameters[0]}
    rng, runs = np.random.default_rng(seed), [[] for _ in parameters]

    def objective(trial):
        i = parameters.index({name: at[trial.suggest_int(name, 0, len(at) - 1)] for name, at in levels.items()})
        runs[i].append(rng.choice(table[i]))
        return runs[i][-1]

    optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed)).optimize(objective, budget)
    most = max(map(len, runs))
    return int(np.argmax([np.mean(each) if 2 * len(each) >= most else -np.inf for each in runs])), np.nan


METHODS = {"default": default, "BoTorch": botorch, "Optuna": optuna}


def once(method, name, shared, seed):
    """Averaged over the three weights: the loss, the chance stated, whether it was right, and the seconds of CPU."""
    problem, scores = draw_three_weights(name, seed), []
    for column, table in enumerate(np.moveaxis(problem.utility(problem.runs), -1, 0)):
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            choice, stated = method(problem.parameters, table, shared, RUNS_EACH * len(table), 3 * seed + column)
        loss = problem.shortfalls[choice, column]
        scores.append((loss, stated, loss <= 1e-12, time.process_time() - start))
    return np.mean(scores, axis=0)


def factor(name, shared, loss):
    runs, bound = equal.runs_needed(equal.losses(name, shared, draw_three_weights), loss)
    return Factor(runs / RUNS_EACH, bound)


def rows(names, arguments):
    executor = loky.get_reusable_executor(arguments.workers, env=ONE_THREAD)
    for method, kind in itertools.product(arguments.methods, arguments.seeds):
        shared, factors, excess = kind == "shared", [], []
        if shared and method != "default":  # The peers have no model of shared seeds.
            continue
        for name in names:
            scores = np.array([*executor.map(partial(once, METHODS[method], name, shared), range(arguments.repeats))])
            (loss, stated, right, _), error = scores.mean(axis=0), scores[:, 0].std(ddof=1) / len(scores) ** 0.5
            saved, low, high = (factor(name, shared, each) for each in (loss, loss + error, loss - error))
            factors.append(saved.value)
            excess.append(100 * (stated - right))
            figures = f"{saved} ({low} to {high})", _points(excess[-1]), f"{np.median(scores[:, 3]):.2f}"
            yield [name, method, kind, *figures]
        yield ["geometric mean", method, kind, f"{np.exp(np.log(factors).mean()):.1f}", _points(np.mean(excess)), ""]


def _points(difference):
    return "" if np.isnan(difference) else f"{difference:+.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    known = [*HALVES, *itertools.chain(*HALVES.values())]
    parser.add_argument("problems", nargs="*", default=["development"], help=", ".join(known))
    parser.add_argument("--repeats", type=int, default=60)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["default"])
    parser.add_argument("--seeds", nargs="+", choices=["separate", "shared"], default=["separate", "shared"])
    parser.add_argument("--workers", type=int, default=loky.cpu_count())
    arguments = parser.parse_args()
    if strange := set(arguments.problems) - set(known):
        parser.error(f"no such problem: {', '.join(sorted(strange))}")
    if arguments.repeats < 2:
        parser.error("a standard error needs at least 2 repeats")
    names = [name for given in arguments.problems for name in HALVES.get(given, [given])]
    header = ["problem", "method", "seeds", "factor (± 1 standard error)", "stated less realised", "seconds"]
    print_table(f"Runs saved over equal allocation, {arguments.repeats} repeats", header, rows(names, arguments))


if __name__ == "__main__":
    main()

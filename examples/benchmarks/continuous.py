"""Noisy functions of continuous parameters: `sample` with the default study, beside Optuna and BoTorch.

The peers are no dependencies: install ``optuna`` and ``botorch`` for their columns.
"""

import argparse
import time
import warnings

import numpy as np
from printing import print_table
from scipy import stats
from threadpoolctl import threadpool_limits

import bayes_rs as brs

POINTS = 2000
# BoTorch fits its hyperparameters again when the runs have grown by this factor.
GROWTH = 1.3


def branin(x):
    a, b = 15 * x[0] - 5, 15 * x[1]
    return (
        (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 9.602113
    )


def styblinski_tang(x):
    x = 10 * x - 5
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2 + 39.16617 * len(x)


def hartmann(x):
    steepness = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    return 3.32237 - np.exp(-(steepness * (x - np.array(centres) / 1e4) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]


# Each is on the unit cube and has the minimum 0: the function, its parameters, the sd of the noise, and the budget.
FUNCTIONS = {
    "Branin": (branin, 2, 5.0, 60),
    "Styblinski-Tang": (styblinski_tang, 4, 10.0, 120),
    "Hartmann": (hartmann, 6, 0.2, 120),
}


def default(observe, size, budget, seed):
    """Every method returns the point that it recommends."""
    points = brs.sample({f"x{j}": stats.uniform() for j in range(size)}, POINTS, seed=seed)
    study = brs.Study(points, {"y": "min"}, seed=seed)
    result = study.run(lambda trial: observe(np.array([*trial.params.values()])), budget, progress=False)
    return np.array([*points[result.best()].values()])


def optuna(observe, size, budget, seed):
    """Its default sampler, and its best trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda trial: observe(np.array([trial.suggest_float(f"x{j}", 0, 1) for j in range(size)])), budget)
    return np.array([*study.best_params.values()])


def botorch(observe, size, budget, seed):
    """qLogNEI on its default model, and the point of lowest posterior mean among those that were run."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    x = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed).draw(2 * size + 2).double()
    values, refit_at, fitted = [-observe(each.numpy()) for each in x], 0, {}
    bounds = torch.tensor([[0.0] * size, [1.0] * size]).double()
    while True:
        model = SingleTaskGP(x, torch.tensor(values, dtype=x.dtype)[:, None])
        if len(x) >= min(refit_at, budget):
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            refit_at, fitted = GROWTH * len(x), dict(model.named_parameters())
        model.load_state_dict(fitted, strict=False)
        if len(x) >= budget:
            return x[model.posterior(x).mean.argmax()].numpy()
        acquisition = qLogNoisyExpectedImprovement(model, x)
        x = torch.cat([x, optimize_acqf(acquisition, bounds, 1, 4, 128, options={"maxiter": 30})[0]])
        values.append(-observe(x[-1].numpy()))


def once(method, name, seed):
    function, size, noise, budget = FUNCTIONS[name]
    rng, start = np.random.default_rng(seed), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        point = method(lambda x: float(function(x) + noise * rng.normal()), size, budget, seed)
    return function(point), time.process_time() - start


def rows(methods, repeats):
    for name, (_, size, _, budget) in FUNCTIONS.items():
        for method in methods:
            loss, seconds = np.transpose([once(METHODS[method], name, seed) for seed in range(repeats)])
            average = f"{loss.mean():.3g} ± {loss.std(ddof=1) / repeats**0.5:.2g}"
            yield [name, size, budget, method, average, f"{loss.max():.3g}", f"{np.median(seconds):.1f}"]


METHODS = {"default": default, "Optuna": optuna, "BoTorch": botorch}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="+", choices=METHODS)
    parser.add_argument("--repeats", type=int, default=20)
    arguments = parser.parse_args()
    header = ["function", "parameters", "runs", "method", "loss", "worst", "seconds"]
    with threadpool_limits(1):
        print_table(f"{arguments.repeats} repeats", header, rows(arguments.methods, arguments.repeats))

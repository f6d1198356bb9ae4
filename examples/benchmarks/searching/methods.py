"""Each method takes a problem, a function that makes one run of a point, and a seed. It returns what it found.

The peers are no dependencies: install ``optuna`` and ``botorch`` for them.
"""

from typing import NamedTuple

import numpy as np

import bayes_rs as brs
from bayes_rs._decision import decision_of
from bayes_rs._findings import ENOUGH, findings_of

# BoTorch fits its hyperparameters again when the runs have grown by this factor, as the default study does.
GROWTH = 1.15


class Found(NamedTuple):
    choice: object
    # The cost within which the choice is said to be of the best, if that is said with 95% confidence.
    tolerance: float | None = None


def default(problem, run, seed):
    limits = [] if problem.limit is None else [brs.Constraint(f"risk <= {problem.limit}", problem.slack)]
    study = brs.Study(
        brs.space(problem.parameters, where=problem.where), {"cost": "min"}, constraints=limits, seed=seed
    )
    result = study.run(lambda trial: run(trial.params), problem.budget, progress=False)
    found = findings_of(decision_of(result))
    is_sure = found.top and found.statement.chance >= ENOUGH
    return Found(found.problem.params[found.choice], found.statement.tolerance.size if is_sure else None)


def optuna(sampler, problem, run, seed):
    """It knows the kinds of the parameters and any limit, and recommends its best trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def objective(trial):
        params = problem.at(np.array([_suggested(trial, *each) for each in problem.parameters.items()]))
        outputs = run(params)
        trial.set_user_attr("params", params)
        trial.set_user_attr("excess", 0 if problem.limit is None else outputs["risk"] - problem.limit)
        return outputs["cost"]

    excess = None if problem.limit is None else lambda trial: [trial.user_attrs["excess"]]
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed, constraints_func=excess))
    study.optimize(objective, problem.budget)
    best = min(study.trials, key=lambda each: (max(each.user_attrs["excess"], 0), each.value))
    return Found(best.user_attrs["params"])


def _suggested(trial, name, given):
    """A position between 0 and 1."""
    if hasattr(given, "ppf"):
        return trial.suggest_float(name, 0, 1)
    if _is_category(given):
        return (trial.suggest_categorical(name, range(len(given))) + 0.5) / len(given)
    return (trial.suggest_int(name, 0, len(given) - 1) + 0.5) / len(given)


def _is_category(given):
    return isinstance(given, list) and isinstance(given[0], str | bool)


class BoTorch:
    """qLogNEI on its default model, with a column for each level of a category. The points are in its own cube."""

    def __init__(self, problem, run, names, seed):
        import torch

        torch.manual_seed(seed)
        self.problem, self._run, self._names, self._refit_at = problem, run, names, 0
        self._widths = [len(given) if _is_category(given) else 1 for given in problem.parameters.values()]
        self.x, self.y, self.points = torch.empty(0, sum(self._widths)).double(), [], []
        sobol = torch.quasirandom.SobolEngine(sum(self._widths), scramble=True, seed=seed)
        for x in sobol.draw(2 * len(self._widths) + 2):
            self.run(x)

    def run(self, x):
        import torch

        parts = np.split(x.numpy(), np.cumsum(self._widths)[:-1])
        params = self.problem.at(np.array([p[0] if len(p) == 1 else (p.argmax() + 0.5) / len(p) for p in parts]))
        outputs = self._run(params)
        # The model is told the point that was run, after any rounding.
        self.x = torch.cat([self.x, torch.tensor(self._encoded(params))[None]])
        self.y.append([outputs[name] for name in self._names])
        self.points.append(params)

    def model(self):
        import torch
        from botorch import fit_gpytorch_mll
        from botorch.models import SingleTaskGP
        from gpytorch.mlls import ExactMarginalLogLikelihood

        model = SingleTaskGP(self.x, torch.tensor(self.y, dtype=torch.double))
        if len(self.x) >= min(self._refit_at, self.problem.budget):
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            self._refit_at, self._fitted = GROWTH * len(self.x), dict(model.named_parameters())
        model.load_state_dict(self._fitted, strict=False)
        return model

    def search(self, weights, constraints=None):
        """`weights()` gives those of the outputs for each step. Returns the posterior of the points that were run."""
        import torch
        from botorch.acquisition.logei import qLogNoisyExpectedImprovement
        from botorch.acquisition.objective import LinearMCObjective
        from botorch.optim import optimize_acqf

        bounds = torch.tensor([[0.0], [1.0]]).double().expand(2, self.x.shape[1])
        while len(self.x) < self.problem.budget:
            objective = LinearMCObjective(torch.tensor(weights(), dtype=torch.double))
            gain = qLogNoisyExpectedImprovement(self.model(), self.x, objective=objective, constraints=constraints)
            self.run(
                optimize_acqf(gain, bounds, 1, 4, 128, options={"maxiter": 30}, retry_on_optimization_warning=False)[0][
                    0
                ]
            )
        return self.model().posterior(self.x).mean.detach().numpy()

    def _encoded(self, params):
        columns = []
        for name, given in self.problem.parameters.items():
            if hasattr(given, "cdf"):
                columns.append(given.cdf(params[name]))
            elif _is_category(given):
                columns += [float(level == params[name]) for level in given]
            else:
                columns.append((given.index(params[name]) + 0.5) / len(given))
        return np.array(columns, dtype=float)


def botorch(problem, run, seed):
    """It recommends the best posterior mean among the points that were run and are expected to meet any limit."""
    if problem.limit is None:
        search = BoTorch(problem, run, ["cost"], seed)
        return Found(search.points[search.search(lambda: [-1.0]).argmin()])
    search = BoTorch(problem, run, ["cost", "risk"], seed)
    cost, risk = search.search(lambda: [-1.0, 0.0], [lambda outputs: outputs[..., 1] - problem.limit]).T
    return Found(search.points[np.lexsort((cost, np.maximum(risk - problem.limit, 0)))[0]])


METHODS = {
    "default": default,
    "BoTorch": botorch,
    "Optuna TPE": lambda *arguments: optuna("TPESampler", *arguments),
    "Optuna GP": lambda *arguments: optuna("GPSampler", *arguments),
}

"""What `Hierarchical` costs, and what the right likelihood wins.

python examples/benchmarks/pymc_models.py [--repeats 200] [--only cost|bernoulli|lognormal]
"""

import argparse
import logging
import time

import numpy as np
from scipy.special import expit

import bayes_rs as brs

ALTERNATIVES = 50


def plain_model(observations, names):
    """The model of `Hierarchical("normal")`, as one would write it for `pm.sample`."""
    import pymc as pm

    groups = observations.groupby("alternative")[names]
    mean, sd, n = groups.mean().to_numpy(), groups.std().to_numpy(), groups.count().to_numpy()
    unit = np.sqrt(mean.var(axis=0) + (sd**2 / n).mean(axis=0))
    which = observations["alternative"].to_numpy(int)
    with pm.Model() as model:
        spread = pm.Gamma("spread", 2, 2 / unit)
        mu = pm.Normal("mu", pm.Normal("centre", mean.mean(axis=0), 10 * unit), spread, shape=mean.shape)
        variety = pm.Gamma("variety", 2, 2 / np.maximum(0.5, np.log(sd).std(axis=0)))
        level = pm.Normal("level", np.log(sd).mean(axis=0), 2)
        sigma = pm.math.exp(level + variety * pm.Normal("own_level", shape=mean.shape))
        pm.Normal("value", mu[which], sigma[which], observed=observations[names].to_numpy())
    return model


def cost():
    """A whole study, compilation included, against one `pm.sample` whose compile caches are warm."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    means, names = np.random.default_rng(0).normal(size=(30, 2)), ["a", "b"]
    start = time.perf_counter()
    study = brs.Study(list(range(30)), dict.fromkeys(names, "max"), belief=brs.beliefs.Hierarchical(), seed=0)
    study.run(lambda trial: dict(zip(names, trial.rng.normal(means[trial.alternative]), strict=True)), budget=1000)
    whole = time.perf_counter() - start
    for _ in range(2):
        model, start = plain_model(study.observations, names), time.perf_counter()
        pm.sample(model=model, random_seed=0, progressbar=False)
        single = time.perf_counter() - start
    print(f"cost: the study took {whole:.1f} s and pm.sample {single:.1f} s, a ratio of {whole / single:.1f}")


def rare(rng):
    """Rates around 5%. They are logit-normal, so not from the beta population that the model assumes."""
    rates = expit(rng.normal(-3, 0.7, ALTERNATIVES))
    return rates, lambda trial: float(trial.rng.random() < rates[trial.alternative])


def skewed(rng):
    location, scale = rng.normal(0, 0.5, ALTERNATIVES), rng.uniform(1, 1.5, ALTERNATIVES)
    means = np.exp(location + scale**2 / 2)
    return means, lambda trial: trial.rng.lognormal(location[trial.alternative], scale[trial.alternative])


# The problem, the direction, the likelihood and the budget.
CASES = {
    "bernoulli": (rare, "min", "bernoulli", 2000),
    "lognormal": (skewed, "min", "lognormal", 1000),
}


def losses(case, repeats):
    """How far the chosen alternative's true mean is from the best. Both beliefs meet the same problems and seeds."""
    make, direction, likelihood, budget = CASES[case]
    loss = np.empty((repeats, 2))
    for seed in range(repeats):
        truth, simulate = make(np.random.default_rng(seed))
        for column, belief in enumerate([brs.beliefs.NormalWishart(), brs.beliefs.Hierarchical(likelihood)]):
            study = brs.Study(list(range(ALTERNATIVES)), {"y": direction}, belief=belief, seed=seed)
            loss[seed, column] = abs(truth[study.run(simulate, budget).best()] - getattr(truth, direction)())
    columns = {"NormalWishart": loss[:, 0], likelihood: loss[:, 1], "difference": loss[:, 0] - loss[:, 1]}
    figures = (f"{name} {x.mean():.4f} ± {x.std(ddof=1) / np.sqrt(repeats):.4f}" for name, x in columns.items())
    print(f"{case}, {budget:,} observations, {repeats} repeats: {', '.join(figures)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--only", choices=["cost", *CASES])
    arguments = parser.parse_args()
    for case in [arguments.only] if arguments.only else ["cost", *CASES]:
        cost() if case == "cost" else losses(case, arguments.repeats)


if __name__ == "__main__":
    main()

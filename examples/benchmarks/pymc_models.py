"""What `Hierarchical` costs, whether its intervals hold, and what the right likelihood wins.

python examples/benchmarks/pymc_models.py [--repeats 200] [--only cost|coverage|seeds|bernoulli|lognormal]
"""

import argparse
import logging
import os
import warnings

import numpy as np
import pandas as pd

import bayes_rs as brs

ALTERNATIVES = 50


def cost():
    """A whole study, compilation included, against one `pm.sample` of its final model, in CPU seconds."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    means, names = np.random.default_rng(0).normal(size=(30, 2)), ["a", "b"]
    start = cpu_seconds()
    study = brs.Study(list(range(30)), dict.fromkeys(names, "max"), belief=brs.beliefs.Hierarchical(), seed=0)
    study.run(lambda trial: dict(zip(names, trial.rng.normal(means[trial.alternative]), strict=True)), budget=1000)
    whole = cpu_seconds() - start
    for caches in ("as they were", "warm"):
        model, start = study.model(), cpu_seconds()
        trace = pm.sample(model=model, chains=4, cores=1, random_seed=0, progressbar=False)
        single = cpu_seconds() - start
        print(f"cost: study {whole:.1f} s, pm.sample with caches {caches} {single:.1f} s, ratio {whole / single:.1f}")
    gap = (
        np.abs(trace.posterior["mu"].mean(("chain", "draw")).values - study.state.mu.values) / study.state.mu_sd.values
    )
    print(f"the two sets of means differ by at most {gap.max():.2f} posterior sds", flush=True)


def cpu_seconds():
    return sum(os.times()[:4])


# For each likelihood, runs with a given mean.
OUTCOMES = {
    "normal": lambda rng, mean: rng.normal(mean),
    "student_t": lambda rng, mean: mean + rng.standard_t(4, mean.shape),
    "lognormal": lambda rng, mean: mean * rng.lognormal(-0.5, 1, mean.shape),
    "hurdle_lognormal": lambda rng, mean: (
        mean * rng.lognormal(-0.5, 1, mean.shape) * rng.binomial(1, 0.4, mean.shape) / 0.4
    ),
    "gamma": lambda rng, mean: rng.gamma(0.8, mean / 0.8),
    "bernoulli": lambda rng, mean: rng.binomial(1, mean / 10),
    "poisson": lambda rng, mean: rng.poisson(mean),
    "negative_binomial": lambda rng, mean: rng.poisson(rng.gamma(1.5, mean / 1.5)),
}


def coverage(likelihood, repeats):
    """How often a 95% interval holds the true mean. The means are uniform, which no population of the model is."""
    shares, warned = [], 0
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        truth, which = rng.uniform(0.5, 3, 16), np.repeat(np.arange(16), rng.choice([5, 10, 40], 16))
        study = brs.Study(range(16), {"y": "max"}, belief=brs.beliefs.Hierarchical(likelihood), seed=seed)
        study.add(pd.DataFrame({"alternative": which, "y": OUTCOMES[likelihood](rng, truth[which])}))
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            summary = study.result().summary()
        truth /= 10 if likelihood == "bernoulli" else 1
        shares.append(np.mean((summary.y_low <= truth) & (truth <= summary.y_high)))
        warned += bool(caught)
    error = np.std(shares, ddof=1) / np.sqrt(repeats)
    print(
        f"coverage of {likelihood}: {np.mean(shares):.1%} ± {error:.1%}; {warned} of {repeats} fits warned", flush=True
    )


def seeds(repeats):
    """95% intervals of the differences between neighbours, when a seed's luck has three times the sd of other noise."""
    found = np.empty((repeats, 2, 2))
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        truth, counts = rng.uniform(0.5, 3, 16), rng.choice([5, 10, 40], 16)
        which, replication = np.repeat(np.arange(16), counts), np.concatenate([np.arange(n) for n in counts])
        value = rng.normal(truth[which] + rng.normal(0, 3, 40)[replication])
        for column, effect in enumerate([False, True]):
            belief = brs.beliefs.Hierarchical(seed_effect=effect)
            study = brs.Study(range(16), {"y": "max"}, belief=belief, crn=True, seed=seed)
            study.add(pd.DataFrame({"alternative": which, "replication": replication, "y": value}))
            mu = study.result().to_arviz(500).posterior["mu"].values.reshape(-1, 16)
            low, high = np.quantile(np.diff(mu), [0.025, 0.975], axis=0)
            found[seed, column] = np.mean((low <= np.diff(truth)) & (np.diff(truth) <= high)), np.mean(high - low)
    errors = found[..., 0].std(axis=0, ddof=1) / np.sqrt(repeats)
    for effect, (share, width), error in zip([False, True], found.mean(axis=0), errors, strict=True):
        print(f"seed_effect={effect}: coverage {share:.1%} ± {error:.1%}, width {width:.2f}", flush=True)


def rare(rng):
    """Rates around 5%. They come from a beta population, and not the logit-normal one that the model assumes."""
    rates = rng.beta(2, 38, ALTERNATIVES)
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
    parser.add_argument("--only", choices=["cost", "coverage", "seeds", *CASES])
    parser.add_argument("--likelihood", action="append", choices=OUTCOMES, help="for the coverage")
    arguments = parser.parse_args()
    for case in [arguments.only] if arguments.only else ["cost", "coverage", "seeds", *CASES]:
        if case == "coverage":
            for likelihood in arguments.likelihood or OUTCOMES:
                coverage(likelihood, arguments.repeats)
        elif case == "seeds":
            seeds(arguments.repeats)
        else:
            cost() if case == "cost" else losses(case, arguments.repeats)


if __name__ == "__main__":
    main()

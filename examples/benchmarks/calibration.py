"""Stated against realised confidence when stopping at 95%, for docs/benchmarks.md.

Name a group of the zoo (development or close-calls), problems of the zoo, or beliefs. audit.py covers the default
belief with all options; this covers the closest calls, and the other beliefs.

For a belief, each repeat draws a fresh problem: 20 alternatives with two standard normal means, five weight vectors
on the quarter circle, and noise of variance about 1. A choice within 0.1 of the best then counts as right.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from loky import ProcessPoolExecutor
from printing import print_table
from scipy import stats
from zoo import close_calls, development
from zoo.case import METHODS

import bayes_rs as brs
from bayes_rs.beliefs import Categorical, GaussianProcess, Hierarchical, LinearTrend, NormalGamma, NormalWishart

GROUPS = {"development": development.CASES, "close-calls": close_calls.CASES}
ZOO = {name: case for cases in GROUPS.values() for name, case in cases.items()}

COUNT, LEVEL, TOLERANCE, BUDGET = 20, 0.95, 0.1, 5000
ATTRIBUTES = dict.fromkeys("ab", brs.Attribute(worst=0, best=1))
PREFERENCES = brs.preferences.Sphere(5)
WEIGHTS = PREFERENCES.extreme_points(ATTRIBUTES).to_numpy()
LEVELS, ERRORS = np.linspace(-1.5, 1.5, 7), np.linspace(-1.5, 1.5, 7)


def normal_model(data):
    import pymc as pm

    with pm.Model(coords={dim: data[dim].values for dim in ("alternative", "attribute")}) as model:
        mu = pm.Normal("mu", 0, 1, dims=("alternative", "attribute"))
        sigma = pm.HalfNormal("sigma", 2, dims="attribute")
        which, value = pm.Data("which", data.alternative_index.values), pm.Data("seen", data.value.values)
        pm.Normal("y", mu[which], sigma, observed=value)
    return model


BELIEFS = {
    "Pooled": brs.beliefs.Pooled,
    "NormalWishart": NormalWishart,
    "NormalGamma": NormalGamma,
    "GaussianProcess": GaussianProcess,
    "LinearTrend": lambda: LinearTrend((0, 1), predict_at=1.5),
    "Categorical": lambda: Categorical(LEVELS, dict.fromkeys(ERRORS, 1 / len(ERRORS))),
    "Hierarchical": Hierarchical,
    "PyMC": lambda: brs.beliefs.PyMC(normal_model),
}
NOISES = ["independent", "correlation 0.8", "correlation -0.8", "unequal variances", "skewed", "shared seeds"]
# Belief: the kinds of noise, and its share of the repeats. The slower beliefs take half.
PLAN = {
    "Pooled": (NOISES, 1),
    "NormalWishart": (NOISES, 1),
    "NormalGamma": (NOISES[:5], 1),
    "GaussianProcess": (["independent", "unequal variances", "skewed", "shared seeds"], 0.5),
    "LinearTrend": (["independent", "skewed"], 0.5),
    "Categorical": (["its error model", "skewed"], 0.5),
    "Hierarchical": (["independent", "skewed"], 0.5),
    "PyMC": (["independent", "skewed"], 0.5),
}


def draw_noise(kind, rng, alternative, sds):
    z = rng.standard_normal((COUNT + 1, 2))
    own = z[alternative]
    if kind.startswith("correlation"):
        correlation = float(kind.split()[1])
        return np.array([own[0], correlation * own[0] + np.sqrt(1 - correlation**2) * own[1]])
    if kind == "skewed":
        return rng.exponential(size=2) - 1
    if kind == "shared seeds":
        return np.sqrt(0.7) * z[-1] + np.sqrt(0.3) * sds[alternative] * own
    return own * sds[alternative] if kind == "unequal variances" else own


def one_repeat(belief, kind, repeat):
    """The runs used, the confidence stated, and the share of the weights for which the choice was right."""
    rng = np.random.default_rng(repeat)
    truth = rng.choice(LEVELS, (COUNT, 2)) if belief == "Categorical" else rng.standard_normal((COUNT, 2))
    sds, slopes = np.exp(rng.uniform(-np.log(2), np.log(2), (COUNT, 2))), rng.standard_normal((COUNT, 2))

    def simulate(trial):
        if belief == "Categorical":
            odds = np.arange(len(ERRORS), 0, -1) if kind == "skewed" else np.ones(len(ERRORS))
            noise = trial.rng.choice(ERRORS, 2, p=odds / odds.sum())
        else:
            noise = draw_noise(kind, trial.rng, trial.alternative, sds)
        trend = 0 if trial.at is None else slopes[trial.alternative] * (trial.at - 1.5)
        return dict(zip(ATTRIBUTES, truth[trial.alternative] + trend + noise, strict=True))

    # The parameter says nothing of the truth, which is the hard case for a Gaussian process.
    alternatives = {i: {"x": i} for i in range(COUNT)}
    study = brs.Study(
        alternatives, ATTRIBUTES, PREFERENCES, belief=BELIEFS[belief](), crn=kind == "shared seeds", seed=repeat
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = study.run(simulate, BUDGET, stop=brs.stop.Confidence(LEVEL, TOLERANCE), progress=False)
    right = [truth[result.best(weights)] @ weights >= (truth @ weights).max() - TOLERANCE for weights in WEIGHTS]
    return len(study.observations), result.pcs(TOLERANCE), np.mean(right)


def belief_rows(belief, arguments, executor):
    kinds, share = PLAN[belief]
    repeats = max(2, round(share * arguments.repeats))
    for kind in arguments.noise or kinds:
        runs, stated, right = np.array([*executor.map(partial(one_repeat, belief, kind), range(repeats))]).T
        figures = f"{stated.mean():.1%}", f"{right.mean():.1%} ± {100 * stats.sem(right):.1f}"
        yield [f"`{belief}`", kind, repeats, *figures, f"{runs.mean():.0f} ± {stats.sem(runs):.0f}"]


def zoo_rows(names, arguments, executor):
    shares = []
    for name in names:
        case = ZOO[name]
        once = partial(case.once, method=arguments.method, numbered=arguments.numbered)
        _, right, stopped, runs = np.array([*executor.map(once, range(arguments.repeats))]).T
        shares.append(right.mean())
        problem = name, case.outputs, len(case.truth), "shared" if case.shared else "separate"
        yield [*problem, f"{right.mean():.0%}", f"{stopped.mean():.0%}", f"{runs.mean():,.0f} ± {stats.sem(runs):,.0f}"]
    yield ["average and worst", "", "", "", f"{np.mean(shares):.1%} and {min(shares):.0%}", "", ""]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*GROUPS, *PLAN], help=", ".join([*GROUPS, *ZOO, *PLAN]))
    parser.add_argument("--repeats", type=int, default=200, help="the slower beliefs take half as many")
    parser.add_argument("--noise", action="append", help="for a belief, only this kind of noise")
    parser.add_argument("--method", choices=METHODS, default="default", help="for the zoo")
    parser.add_argument("--numbered", action="store_true", help="give the zoo a parameter that means nothing")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if strange := set(arguments.names) - {*GROUPS, *ZOO, *PLAN}:
        parser.error(f"no such group, problem or belief: {', '.join(sorted(strange))}")
    groups = {name: cases for name, cases in GROUPS.items() if name in arguments.names}
    if chosen := [name for name in arguments.names if name in ZOO]:
        groups["chosen problems"] = chosen
    with ProcessPoolExecutor(arguments.workers, env={"OMP_NUM_THREADS": "1"}) as executor:
        for title, names in groups.items():
            header = ["problem", "outputs", "alternatives", "seeds", "right", "stopped", "runs"]
            print_table(f"{title}, {arguments.repeats} repeats", header, zoo_rows(names, arguments, executor))
        for belief in (name for name in arguments.names if name in PLAN):
            header = ["belief", "noise", "repeats", "stated", "realised", "runs"]
            print_table(belief, header, belief_rows(belief, arguments, executor))


if __name__ == "__main__":
    main()

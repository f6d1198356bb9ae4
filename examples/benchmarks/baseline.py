"""Whether something is said to beat a baseline that nothing beats, and the runs that the best three take."""

import argparse

import numpy as np
from printing import print_table
from threadpoolctl import threadpool_limits

import bayes_rs as brs


def false_claim(alternatives, behind, shared, skewed, stop, seed):
    """The first alternative is the baseline, and the others trail it by up to `behind`."""
    labels = list(alternatives)

    def simulate(trial):
        i = labels.index(trial.alternative)
        own = np.random.default_rng([trial.seed, i])
        return shared * trial.rng.normal() + (own.exponential() if skewed else own.normal()) - behind * i / len(labels)

    study = brs.Study(alternatives, {"y": "max"}, crn=shared, seed=seed, baseline=labels[0])
    text = " ".join(str(study.run(simulate, 300, stop=stop, progress=False)).split())
    return "Nothing is shown to be better" not in text


def null_rows(repeats):
    confidence = brs.stop.Confidence(0.95)
    for name, case in {
        "2 equal, stopped at 95%": (range(2), 0, False, False, confidence),
        "5 equal, skewed, stopped at 95%": (range(5), 0, False, True, confidence),
        "20 equal": (range(20), 0, False, False, None),
        "20 slightly worse": (range(20), 0.3, False, False, None),
        "20 equal, shared seeds": (range(20), 0, True, False, None),
        "a grid of 36 equal": (brs.grid(x=range(6), y=range(6)), 0, False, False, None),
    }.items():
        # The first hundred seeds served to set the chance from which a result makes the claim.
        yield [name, f"{np.mean([false_claim(*case, 100 + seed) for seed in range(repeats)]):.1%}"]


def best_three(noise, policy, seed):
    """Twenty standard normal means, drawn afresh. Returns the runs, and whether the set is within 0.1."""
    means = np.random.default_rng(seed).normal(size=20)
    study = brs.Study(range(20), {"y": "max"}, select=3, policy=policy, seed=seed)
    stop = brs.stop.Confidence(0.95, 0.1)
    result = study.run(lambda trial: means[trial.alternative] + noise(trial.rng), 30_000, stop=stop, progress=False)
    return len(study.observations), means[result.top()].min() >= np.sort(means)[-3] - 0.1


def top_rows(repeats):
    for name, noise in {"normal": lambda rng: rng.normal(), "exponential": lambda rng: rng.exponential() - 1}.items():
        for policy in (brs.policies.KnowledgeGradient(), brs.policies.OCBAm(3), brs.policies.Equal()):
            # The first two hundred seeds served to develop the policy.
            runs, right = np.transpose([best_three(noise, policy, 200 + seed) for seed in range(repeats)])
            yield [
                name,
                repr(policy),
                f"{right.mean():.0%}",
                f"{runs.mean():,.0f} ± {runs.std(ddof=1) / repeats**0.5:,.0f}",
            ]


if __name__ == "__main__":
    tables = {
        "null": (["alternatives", "said to beat the baseline"], null_rows),
        "top": (["noise", "policy", "right", "runs"], top_rows),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--repeats", type=int, default=60)
    arguments = parser.parse_args()
    header, rows = tables[arguments.table]
    with threadpool_limits(1):
        print_table(f"{arguments.repeats} repeats", header, rows(arguments.repeats))

"""Constrained choices on real simulators, and the gain from heeding what runs cost.

python examples/benchmarks/constraints.py [development | frozen | costs | PROBLEM ...] [--repeats 40] [--crn] [--equal]

It prints the tables of "Constraints and costs" in docs/benchmarks.md. First tabulate the simulators with
simulators/tabulate.py. Run the frozen half only on a finished method.
"""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from printing import print_table
from simulators import equal
from simulators.problems import HALVES, draw

import bayes_rs as brs

LEVEL, TOLERANCE, BUDGET = 0.95, 0.01, 3000
# A constraint's tolerance, as a share of the range of the true means that it bounds.
SLACK = 0.02
# The attribute that becomes a constraint. The others are the objectives.
BOUNDED = {
    "inventory": "service",
    "clinic": "left",
    "deadline": "missed",
    "restaurant": "revenue",
    "network": "delay",
    "park": "lost",
}
# Here the limit is moved to within a twentieth of the tolerance of the optimum.
NEAR = ("inventory", "network")
COSTED = ("inventory", "sourcing", "park")


class Constrained:
    """A simulator whose limit is met by a third of its alternatives. Objectives without noise are known."""

    def __init__(self, name):
        self.source = source = draw(name, 0)
        names, self.name = list(source.attributes), BOUNDED[name]
        self.column = names.index(self.name)
        self.others = [j for j in range(len(names)) if j != self.column]
        self.sign = np.sign(source.spans[self.column])
        self.attributes = {}
        for j in self.others:
            exact = not np.ptp(source.runs[:, :, j], axis=1).any()
            known = dict(enumerate(source.truth[:, j])) if exact else None
            self.attributes[names[j]] = replace(source.attributes[names[j]], known=known)
        first = np.linspace(0.1, 0.9, 9)
        self.weights = np.column_stack([first, 1 - first]) if len(self.others) == 2 else np.ones((1, 1))
        safety = self.sign * source.truth[:, self.column]
        self.slack, third = SLACK * np.ptp(safety), len(safety) // 3
        self.limit = np.sort(safety)[[-third, -third - 1]].mean()
        if name in NEAR:
            optimum = np.where(safety >= self.limit, self.utility(source.truth)[:, 0], -np.inf).argmax()
            self.limit = safety[optimum] - self.slack / 20
        utility = self.utility(source.truth)
        best = utility[safety >= self.limit + self.slack].max(axis=0)
        # By (alternative, weight vector). The last row is for the answer that none is feasible.
        good = (safety >= self.limit - self.slack)[:, None] & (utility >= best - TOLERANCE)
        self.is_right = np.vstack([good, np.zeros(len(self.weights), dtype=bool)])

    def utility(self, values):
        return (values / self.source.spans)[..., self.others] @ self.weights.T

    def share_right(self, chosen):
        return self.is_right[chosen, np.arange(len(self.weights))].mean(axis=-1)

    def study(self, seed, crn, budget=BUDGET, **options):
        """The runs that a study took, the share of the weights under which it was right, and whether it stopped."""
        text = f"{self.name} {'>=' if self.sign > 0 else '<='} {self.sign * self.limit}"
        preferences = brs.preferences.Discrete(self.weights.tolist())
        constraints = [brs.Constraint(text, self.slack)]
        study = brs.Study(
            self.source.alternatives,
            self.attributes,
            preferences,
            constraints=constraints,
            crn=crn,
            seed=seed,
            **options,
        )
        result = study.run(self.source.simulate, budget, stop=brs.stop.Confidence(LEVEL, TOLERANCE), progress=False)
        chosen = [-1 if (best := result.best(weights)) is None else best for weights in self.weights.tolist()]
        return len(study.observations), self.share_right(chosen), result.stop_reason == "confidence"

    def equal_errors(self, crn, repeats=400):
        """How often equal allocation and plain means are wrong, at each step of the ladder."""
        runs, rng, right = self.source.runs, np.random.default_rng(0), []
        for _ in range(repeats):
            picks = rng.integers(runs.shape[1], size=(1 if crn else len(runs), equal.LADDER[-1]))
            sample = runs.reshape(-1, runs.shape[2]).take(picks + runs.shape[1] * np.arange(len(runs))[:, None], axis=0)
            means = np.add.reduceat(sample, [0, *equal.LADDER[:-1]], axis=1).cumsum(axis=1) / equal.LADDER[:, None]
            feasible = (self.sign * means[:, :, self.column] >= self.limit)[:, :, None]
            chosen = np.where(feasible, self.utility(means), -np.inf).argmax(axis=0)
            right.append(self.share_right(np.where(feasible.any(axis=0), chosen, -1)))
        return 1 - np.mean(right, axis=0)


class Row(NamedTuple):
    cells: list
    right: float
    # The saving, in each of many resamples of the repeats; the first is the repeats themselves.
    savings: np.ndarray


def with_error(values, digits=0, scale=1):
    return f"{scale * np.mean(values):.{digits}f} ± {scale * np.std(values, ddof=1) / np.sqrt(len(values)):.{digits}f}"


def measure(name, seeds, crn):
    problem, rng = Constrained(name), np.random.default_rng(0)
    runs, right, stopped = np.transpose([problem.study(seed, crn) for seed in seeds])
    errors, needed, savings = problem.equal_errors(crn), [], []
    for rows in [np.arange(len(runs)), *rng.integers(len(runs), size=(200, len(runs)))]:
        # By Laplace's rule, since equal allocation could never match a record without errors.
        each, bound = equal.runs_needed(errors, ((1 - right[rows]).sum() + 1) / (len(rows) + 2))
        needed.append((each * len(problem.source.runs), bound))
        savings.append(needed[-1][0] / runs[rows].mean())
    title = name + ", near its limit" * (name in NEAR)
    half = next(half for half, names in HALVES.items() if name in names)
    baseline, saving = f"{needed[0][1]}{needed[0][0]:,.0f}", f"{savings[0]:.1f} ± {np.std(savings):.1f}"
    cells = [title, half, with_error(right, 0, 100), with_error(runs), f"{stopped.mean():.0%}", baseline, saving]
    return Row(cells, right.mean(), np.array(savings))


def print_constrained(names, seeds, crn):
    rows = []

    def measured():
        for name in names:
            rows.append(measure(name, seeds, crn))
            yield rows[-1].cells

    header = ["simulator", "half", "right, %", "runs", "stopped", "equal allocation's runs", "saving"]
    print_table(f"Stopped at {LEVEL:.0%}, {len(seeds)} repeats, crn={crn}", header, measured())
    overall = np.exp(np.mean([np.log(row.savings) for row in rows], axis=0))
    print(f"\nGeometric mean of the savings: {overall[0]:.1f} ± {overall.std():.1f}.")
    print(f"Worst: {min(row.right for row in rows):.0%} right, saving {min(row.savings[0] for row in rows):.1f}.")


def equal_rows(names, seeds, crn):
    """Equal allocation and plain means, when they too must find out when to stop."""
    options = {"policy": brs.policies.Equal(), "belief": brs.beliefs.NormalWishart()}
    for name in names:
        problem = Constrained(name)
        runs, right, stopped = np.transpose([problem.study(seed, crn, 30 * BUDGET, **options) for seed in seeds])
        yield [name, with_error(right, 0, 100), with_error(runs), f"{stopped.mean():.0%}"]


def loss_for_money(name, seed, separate, heed):
    """Costs run from 1 to 30: at random over the alternatives, or with `separate` from one attribute to the other."""
    problem, rng = draw(name, seed), np.random.default_rng(seed)
    keys = list(problem.attributes if separate else problem.alternatives)
    costs = dict(zip(keys, rng.permutation(np.geomspace(1, 30, len(keys))).tolist(), strict=True))
    money = 200 * np.mean(list(costs.values()))
    options = {"separate": separate, "seed": seed, "run_cost": costs if heed else None}
    study = brs.Study(problem.alternatives, problem.attributes, problem.preferences, **options)
    while True:
        trial = study.ask()
        money -= costs[trial.attributes[0] if separate else trial.alternative]
        if money < 0:
            result = study.result()
            return problem.losses([result.best(weights) for weights in problem.weights.tolist()]).mean()
        study.tell(trial, problem.simulate(trial))


def cost_rows(seeds):
    for name in COSTED:
        for separate in (False, True):
            ignoring, heeding = (np.array([loss_for_money(name, s, separate, heed) for s in seeds]) for heed in (0, 1))
            losses = (with_error(each, 2, 1000) for each in (ignoring, heeding, ignoring - heeding))
            yield [name, "attribute" if separate else "alternative", *losses]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=["development"])
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--crn", action="store_true")
    parser.add_argument("--equal", action="store_true", help="run equal allocation under the same stopping rule")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.repeats)
    if strange := set(arguments.problems) - {*HALVES, *BOUNDED, "costs"}:
        parser.error(f"unknown: {', '.join(strange)}; the simulators are {', '.join(BOUNDED)}")
    names = [name for each in arguments.problems for name in HALVES.get(each, [each]) if name in BOUNDED]
    if names and arguments.equal:
        title = f"Equal allocation stopped at {LEVEL:.0%}, {len(seeds)} repeats"
        print_table(title, ["simulator", "right, %", "runs", "stopped"], equal_rows(names, seeds, arguments.crn))
    elif names:
        print_constrained(names, seeds, arguments.crn)
    if "costs" in arguments.problems:
        header = ["simulator", "costs differ by", "ignoring them", "heeding them", "gain"]
        print_table(f"Loss in thousandths of utility for equal money, {len(seeds)} repeats", header, cost_rows(seeds))


if __name__ == "__main__":
    main()

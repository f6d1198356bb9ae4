"""Regenerate the tables and curves of "The papers' methods" and "Discrete measurements" in docs/benchmarks.md.

python examples/benchmarks/papers.py [--scale 0.1] [--pictures docs/images] [TABLE ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
from printing import cells, print_comparison, print_table

import bayes_rs as brs
from bayes_rs.policies import (
    MOCBA,
    OCBA,
    Equal,
    ExpectedPCS,
    Hybrid,
    KnowledgeGradient,
    MOCBAp,
    OCBAa,
    Proportional,
    Shortlist,
    TrendOCBA,
)

SHORTLIST = {"policy": Shortlist(), "initial": None}
TEN_POINTS = {"policy": Equal(), "belief": brs.beliefs.LinearTrend(range(1, 11), predict_at=20)}

# Name: problem, measure, policies, budgets and repeats.
TABLES = {
    "gradient": (
        brs.problems.standard_normal(),
        "loss",
        {"knowledge gradient": KnowledgeGradient(), "equal": Equal()},
        [200, 300, 600, 2400],
        500,
    ),
    "classic": (
        brs.problems.classic(),
        "pcs",
        {"OCBA": OCBA(increment=10), "equal": Equal()},
        [300, 1100, 3900],
        400,
    ),
    "arcs": (
        brs.problems.arcs(),
        "pcs",
        {"equal": Equal(), "MOCBA-p": MOCBAp(increment=100, cap=40), "Shortlist": SHORTLIST},
        [1000, 2000, 4000, 10_000],
        400,
    ),
    "arcs-late": (brs.problems.arcs(), "pcs", {"Shortlist": SHORTLIST}, [4000, 10_000], 3000),
    "random": (
        brs.problems.random_designs(),
        "pcs",
        {"equal": Equal(), "MOCBA": MOCBA(increment=50), "MOCBA-p": MOCBAp(increment=50), "Shortlist": SHORTLIST},
        [1500, 5000, 20_000],
        600,
    ),
    "random-early": (brs.problems.random_designs(), "pcs", {"Shortlist": SHORTLIST}, [1500], 1500),
    "absolute": (
        lambda rng: replace(brs.problems.random_designs()(rng), selection="absolute"),
        "pcs",
        {"equal": Equal(), "MOCBA": MOCBA(increment=50), "OCBA-a": OCBAa(increment=50)},
        [1500, 5000],
        600,
    ),
    "trend": (
        brs.problems.lines(),
        "pcs",
        {"equal over ten points": TEN_POINTS, "equal over the ends": Equal(), "trend OCBA": TrendOCBA(increment=20)},
        [300, 1000, 3000],
        300,
    ),
}


def discrete(repeats):
    rows = []
    for shape in [(3, 2), (5, 2), (5, 5)]:
        policies = {
            "uniform": Equal(),
            "proportional": Proportional(),
            "as printed": ExpectedPCS(break_ties=False),
            "ties broken": ExpectedPCS(),
            "hybrid": Hybrid(10),
        }
        last = brs.compare(brs.problems.discrete(*shape), policies, [20, 50], repeats=repeats, seed=0)
        columns = zip(*(cells(last, policy, "pcs") for policy in policies), strict=True)
        rows += [["{} by {}, {}".format(*shape, budget), *row] for budget, row in zip((20, 50), columns, strict=True)]
    print_table(f"discrete: pcs, {repeats:,} repeats", ["alternatives by attributes, budget", *policies], rows)
    return last


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}, discrete; all by default")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the repeats")
    parser.add_argument("--pictures", type=Path, help="a folder for the curves")
    arguments = parser.parse_args()
    for name in arguments.tables or [*TABLES, "discrete"]:
        if name == "discrete":
            comparison, measure = discrete(max(2, round(3000 * arguments.scale))), "pcs"
        else:
            problem, measure, policies, budgets, repeats = TABLES[name]
            repeats = max(2, round(repeats * arguments.scale))
            comparison = brs.compare(problem, policies, budgets, repeats=repeats, seed=0)
            print_comparison(f"{name}: {measure}", comparison, measure)
        if arguments.pictures and comparison.sizes["budget"] > 2:
            figure, ax = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
            brs.plots.comparison(comparison, ax, measure=measure)
            figure.savefig(arguments.pictures / f"papers-{name}.png", dpi=100)


if __name__ == "__main__":
    main()

"""What a search of a space loses beside BoTorch and Optuna at equal runs, and the CPU that it takes.

python examples/benchmarks/search.py [development | held-out | fresh | weights | length] [--methods default BoTorch ...]

The loss is a percentage of a random point's. "weights" has three attributes whose weights are unknown, and "length"
times studies of 200 and of 2,000 runs. Run the held-out and fresh problems only on a finished method. The peers are
no dependencies: install ``botorch`` and ``optuna`` for their columns.
"""

import argparse
import time
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor
from printing import print_table
from savings import ONE_THREAD
from scipy.stats import gmean
from searching import development, methods, weights

KEYS = ["problem", "method", "seed"]


def problems_of(group):
    if group == "length":
        short = development.PROBLEMS["tilted bowl"]
        return {f"{runs:,} runs": replace(short, budget=runs) for runs in (200, 2000)}
    return import_module(f"searching.{group.replace('-', '_')}").PROBLEMS


def methods_of(group):
    return weights.METHODS if group == "weights" else methods.METHODS


def one_study(group, name, method, seed):
    """The seconds leave out those of the simulator."""
    problem, search = problems_of(group)[name], methods_of(group)[method]
    rng, simulating = np.random.default_rng([seed, 1]), []

    def run(params):
        start = time.process_time()
        outputs = problem.simulate(params, rng)
        simulating.append(time.process_time() - start)
        return outputs

    with warnings.catch_warnings(action="ignore"):
        # A short study first, so that imports and compiling are not timed.
        search(replace(problem, budget=2 * len(problem.parameters) + 12), run, seed)
        rng, simulating, start = np.random.default_rng([seed, 1]), [], time.process_time()
        found = search(problem, run, seed)
    seconds = time.process_time() - start - sum(simulating)
    row = dict(zip(KEYS, (name, method, seed), strict=True)) | {"seconds": seconds}
    row["loss"] = 100 * problem.loss(found.choice)
    if found.tolerance is not None:
        row["false"] = float(not problem.is_within(found.choice, found.tolerance))
        row["tolerance"] = 100 * found.tolerance / problem.usual_gap
    return row


def rows_of(table, names):
    losses = table.groupby(["problem", "method"], sort=False).loss
    means, errors, worst = (each.unstack()[names] for each in (losses.mean(), losses.sem(), losses.max()))
    for problem in table.problem.unique():
        cells = zip(means.loc[problem], errors.loc[problem], worst.loc[problem], strict=True)
        yield [problem, *(f"{mean:.1f} ± {error:.1f} ({most:.0f})" for mean, error, most in cells)]
    yield ["geometric mean", *(f"{each:.1f}" for each in gmean(means))]
    yield ["studies", *table.method.value_counts()[names]]


def print_results(table, names):
    print_table("The loss, its standard error, and the worst", ["problem", *names], rows_of(table, names))
    seconds = table.pivot_table("seconds", "problem", "method", sort=False)[names]
    seconds.loc["geometric mean"] = gmean(seconds)
    print_table("The seconds of CPU for a study", ["problem", *names], seconds.round(1).itertuples())
    if "false" in table:
        claims = table.dropna(subset="false").groupby("problem", sort=False)
        claims = claims.agg(made=("false", "size"), false=("false", "sum"), tolerance=("tolerance", "median"))
        header = ["problem", "made", "false", "median tolerance"]
        print_table("The default's statements of confidence", header, claims.round().astype(int).itertuples())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    groups = ["development", "held-out", "fresh", "weights", "length"]
    parser.add_argument("group", nargs="?", choices=groups, default="development")
    parser.add_argument("--methods", nargs="+", choices=methods.METHODS, default=["default"])
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--save", type=Path, metavar="CSV", help="a row for each study; those it has are not run again")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    group, path = arguments.group, arguments.save
    rows = pd.read_csv(path).to_dict("records") if path and path.exists() else []
    done = {tuple(row[key] for key in KEYS) for row in rows}
    seeds, names = range(arguments.repeats), problems_of(group)
    wanted = [(name, method, seed) for seed in seeds for name in names for method in arguments.methods]
    with ProcessPoolExecutor(arguments.workers, env=ONE_THREAD) as executor:
        for study in [executor.submit(one_study, group, *each) for each in wanted if each not in done]:
            rows.append(study.result())
            if path:
                pd.DataFrame(rows).to_csv(path, index=False)
    table = pd.DataFrame(rows)
    print_results(table, [name for name in methods.METHODS if name in set(table.method)])


if __name__ == "__main__":
    main()

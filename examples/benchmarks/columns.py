"""How often the check `columns` fails: on sound tables with harmless further columns, and on misread ones.

python examples/benchmarks/columns.py [--tables 300] [--first 0] [--speed]
"""

import argparse
import contextlib
import io
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from printing import print_table

from bayes_rs._cli import main as command
from bayes_rs._tables import Request, read_coded_table

NOISES = {
    "normal": lambda rng, mean: rng.normal(10 + mean),
    "skewed": lambda rng, mean: rng.lognormal(0.5 * mean),
    "heavy tails": lambda rng, mean: mean + rng.standard_t(2.5, len(mean)),
    "0 or 1": lambda rng, mean: 1.0 * (rng.random(len(mean)) < 0.2 * np.exp(0.3 * mean)),
    "counts": lambda rng, mean: rng.poisson(3 * np.exp(0.3 * mean)),
}
HARMLESS = {
    "row": lambda rng, table: np.arange(len(table)),
    "replication": lambda rng, table: table.groupby("plan").cumcount(),
    "operator": lambda rng, table: rng.choice(["Ann", "Bo", "Cy"], len(table)),
    "date": lambda rng, table: [f"2026-05-{day + 10}" for day in rng.integers(14, size=len(table))],
    "rack": lambda rng, table: table.groupby("plan").cumcount() % 4,
    "tray": lambda rng, table: table.plan + (table.groupby("plan").cumcount() // 3).astype(str),
    "version": lambda rng, table: "1.2",
    "humidity": lambda rng, table: rng.normal(50, 5, len(table)).round(1),
    # These are further outputs of the same runs.
    "cost": lambda rng, table: (3 * table.y + rng.normal(size=len(table))).round(3),
    "events": lambda rng, table: rng.poisson(1 + 20 * table.y.rank(pct=True)),
    "status": lambda rng, table: np.where(table.y + rng.normal(0, 0.5, len(table)) > table.y.median(), "ok", "timeout"),
    "grade": lambda rng, table: np.array(["poor", "fair", "fine"])[np.digitize(table.y, table.y.quantile([0.3, 0.8]))],
}


def crossed(rng, plans, levels, each):
    """Rows in random order, with the effect `mean` of their plan and a column `lot` whose name says nothing."""
    plan, lot, _ = np.indices((plans, levels, each)).reshape(3, -1)
    rows = {"plan": np.array(list("ABCDEFGHIJKL"))[plan], "lot": lot, "mean": rng.normal(0, 0.3, plans)[plan]}
    return pd.DataFrame(rows).sample(frac=1, random_state=rng).reset_index(drop=True)


def sound(rng):
    table = crossed(rng, rng.choice([2, 3, 6, 12]), rng.choice([6, 20, 60, 300]), 1)
    is_paired = rng.random() < 0.3
    level = rng.normal(0, 1, table.lot.max() + 1)[table.lot] * is_paired
    table["y"] = NOISES[rng.choice(list(NOISES))](rng, table["mean"].to_numpy() + level)
    further = {name: HARMLESS[name](rng, table) for name in rng.choice(list(HARMLESS), 4, replace=False)}
    return table[["plan", "y", *["lot"] * is_paired]].assign(**further), ["lot"] * is_paired


def block(rng):
    table = crossed(rng, rng.choice([2, 5]), rng.choice([6, 20]), rng.choice([1, 3]))
    return table.assign(y=rng.normal(table["mean"] + rng.normal(0, 3, 20)[table.lot])), []


def unit(rng):
    table = crossed(rng, rng.choice([2, 5]), rng.choice([3, 8]), 6)
    table["lot"] = table.plan + table.lot.astype(str)
    group = table.groupby("lot").ngroup()
    return table.assign(y=rng.normal(table["mean"] + rng.normal(0, 1.5, 40)[group])), []


def ramp(rng):
    lot = rng.integers(6, size=4000)
    plan = np.where(rng.random(4000) < 0.1 + 0.16 * lot, "B", "A")
    rate = 0.15 + 0.06 * lot - 0.03 * (plan == "B")
    return pd.DataFrame({"plan": plan, "lot": np.array(list("qwerty"))[lot], "y": 1 * (rng.random(4000) < rate)}), []


def two_winners(rng):
    table = crossed(rng, 2, 2, 40)
    table["task"] = table.groupby(["plan", "lot"]).cumcount()
    lead = ((table.plan == "A") == (table.lot == 0)) * 1.0
    return table.assign(y=rng.normal(lead + rng.normal(0, 2, 40)[table.task])), ["task"]


def total(rng):
    table = crossed(rng, 2, 30, 1)
    table["lot"] = rng.integers(50, 500, 60) * np.where(table.plan == "A", 3, 1)
    return table.assign(y=table.lot * rng.normal(np.where(table.plan == "A", 10, 12), 0.5)), []


def named_column(path, table, blocks):
    table.drop(columns="mean", errors="ignore").to_csv(path, index=False)
    request = Request(by=["plan"], attributes=["y"], paired_by=blocks, directions={"y": 1})
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        suspect = read_coded_table([path], request).attrs.get("suspect")
    return suspect and suspect.column


def rates(path, seeds):
    for kind in (sound, block, unit, ramp, two_winners, total):
        named = pd.Series([named_column(path, *kind(np.random.default_rng(seed))) for seed in seeds])
        yield [kind.__name__, len(seeds), f"{named.notna().mean():.1%}", named.value_counts().to_dict()]


def seconds(path):
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        command(["analyze", str(path), "--by", "plan", "--max", "y"])
    return time.process_time() - start


def shares_of_the_time(path):
    """The check is timed within the whole command."""
    from bayes_rs._tables.design import arranging

    check, spent = arranging.suspect_column, []

    def timed(*arguments):
        start = time.process_time()
        found = check(*arguments)
        spent.append(time.process_time() - start)
        return found

    arranging.suspect_column = timed
    for count in (100, 10_000, 1_000_000):
        table = crossed(rng := np.random.default_rng(0), 5, count // 5, 1)
        table = table[["plan"]].assign(y=rng.normal(table["mean"]).round(3))
        further = {name: HARMLESS[name](rng, table) for name in ("row", "operator", "date", "cost", "status")}
        table.assign(**further).to_csv(path, index=False)
        whole = [seconds(path) for _ in range(3)][-1]
        yield [f"{count:,}", f"{whole:.2f}", f"{spent[-1] / (whole - spent[-1]):.0%}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, seeds = Path(folder, "runs.csv"), range(arguments.first, arguments.first + arguments.tables)
        if arguments.speed:
            print_table("With five further columns", ["rows", "seconds", "added"], shares_of_the_time(path))
        else:
            print_table("The check of columns", ["table", "tables", "failed", "named"], rates(path, seeds))


if __name__ == "__main__":
    main()

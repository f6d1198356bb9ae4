"""How often each claim of a result is false, over studies of random options whose truth is known.

python examples/benchmarks/audit.py [development | held-out | fresh] [--studies N] [--fix seeds=shared output=flood ...]

Run the held-out and the fresh simulators only on a finished method.
"""

import argparse
import itertools
import time
import warnings
from importlib import import_module

import numpy as np
import pandas as pd
from auditing.claims import CLAIMS, COSTS, scores
from auditing.forecasts import forecast_rows, forecast_scores
from auditing.options import OPTIONS, draw_choices, study_with
from loky import ProcessPoolExecutor
from printing import print_table

COLUMNS = ["output", *OPTIONS]
# A pair of options with fewer claims than this says too little.
LEAST_CLAIMS = 30
WORST_PAIRS = 3


def audit_one(group, fixed, number):
    """The choices and the scores of one study. `fixed` has the choices that are not left to chance."""
    simulators = {each.__name__: each for each in import_module(f"auditing.{group.replace('-', '_')}").SIMULATORS}
    choosing, rng = np.random.default_rng(number).spawn(2)
    choices = {"output": fixed.get("output", str(choosing.choice(list(simulators)))), **draw_choices(choosing, fixed)}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            case, result = study_with(choices, simulators[choices["output"]], rng)
            found = {f"score: {name}": each for name, each in scores(case, result).items()}
            found |= forecast_scores(case, result)
        except Exception as error:
            error.add_note(f"In study {number}: {choices}")
            raise
    return {"study": number, **choices, **found, "seconds": time.process_time() - start}


def share(scored):
    return f"{scored.mean():.1%}" if scored.count() else ""


def size(scored, average):
    return f"{average(scored.dropna()):.3g}" if scored.count() else ""


def overall_rows(table):
    for claim in CLAIMS:
        scored = table[f"score: {claim}"]
        yield [claim, scored.count(), share(scored), f"{100 * scored.sem():.1f}"]


def option_rows(table):
    for option in COLUMNS:
        for choice, own in table.groupby(option):
            costs = {name: own[f"score: {name}"] for name in COSTS}
            sizes = [size(each, np.mean if name == "loss" else np.median) for name, each in costs.items()]
            claims = [share(own[f"score: {claim}"]) for claim in CLAIMS]
            yield [f"{option}: {choice}", len(own), *claims, *sizes]


def pair_rows(table):
    for claim in CLAIMS:
        pairs = [
            (scored.mean(), scored.count(), ", ".join(map("{}: {}".format, options, choices)))
            for options in itertools.combinations(COLUMNS, 2)
            for choices, scored in table.groupby(list(options))[f"score: {claim}"]
            if scored.count() >= LEAST_CLAIMS
        ]
        for false, count, name in sorted(pairs, reverse=True)[:WORST_PAIRS]:
            yield [claim, name, count, f"{false:.1%}"]


def print_audit(table):
    print_table(f"{len(table):,} studies", ["claim", "made", "false", "standard error"], overall_rows(table))
    print_table("False claims and their costs, by option", ["option", "studies", *CLAIMS, *COSTS], option_rows(table))
    if "said gain" in table:
        print_table("Forecasts", ["figure", "made", "said", "happened", "standard error"], forecast_rows(table))
    print_table("The worst pairs of options", ["claim", "pair", "made", "false"], pair_rows(table))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", nargs="?", choices=["development", "held-out", "fresh"], default="development")
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first study, which is its seed")
    parser.add_argument("--fix", nargs="+", default=[], metavar="OPTION=CHOICE", help=", ".join(COLUMNS))
    parser.add_argument("--save", metavar="CSV", help="where to write a row for each study")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    fixed = dict(each.partition("=")[::2] for each in arguments.fix)
    if strange := [each for each in fixed.items() if each[0] != "output" and each[1] not in OPTIONS.get(each[0], ())]:
        parser.error(f"no such choice: {'='.join(strange[0])}")
    numbers = range(arguments.first, arguments.first + arguments.studies)
    with ProcessPoolExecutor(arguments.workers, env={"OMP_NUM_THREADS": "1"}) as executor:
        studies = [executor.submit(audit_one, arguments.group, fixed, number) for number in numbers]
        errors = [error for study in studies if (error := study.exception())]
    table = pd.DataFrame(study.result() for study in studies if not study.exception())
    table = table.astype({f"score: {name}": float for name in CLAIMS | COSTS})
    if arguments.save:
        table.to_csv(arguments.save, index=False)
    print_audit(table)
    if errors:
        raise ExceptionGroup("Some studies failed, and are missing from the tables", errors)


if __name__ == "__main__":
    main()

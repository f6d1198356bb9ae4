"""Simulate, ask, simulate: a few answers tell the clinic's study where its remaining runs matter.

A manager who is not at hand can answer the same questions in the report: see docs/report.md.
"""

from clinic import ATTRIBUTES, PLANS, simulate

import bayes_rs as brs

# Stands in for the manager, whose weights the study never sees.
HIDDEN_WEIGHTS = {"wait": 0.15, "cost": 0.55, "left": 0.3}


def worth(means):
    return sum(
        weight * means.sel(attribute=name).item() / (ATTRIBUTES[name].best - ATTRIBUTES[name].worst)
        for name, weight in HIDDEN_WEIGHTS.items()
    )


def main():
    study = brs.Study(PLANS, ATTRIBUTES, seed=1)
    print(study.run(simulate, budget=150), end="\n\n")

    for _ in range(4):
        means = study.state.mu
        worse, better = sorted(study.question(), key=lambda plan, means=means: worth(means.sel(alternative=plan)))
        print(f"The manager prefers {better} to {worse}.")
        study.prefer(better, over=worse)

    print(f"\n{study.run(simulate, budget=350)}")


if __name__ == "__main__":
    main()

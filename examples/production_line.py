"""How should a production line of four machines be set up?

Each machine has a speed, and each gap between two has a buffer. A faster machine breaks down more often, and a larger
buffer rides out breakdowns but makes parts wait. There are far too many designs to list, so the study searches them.
"""

from pathlib import Path

import numpy as np
from scipy import stats

import bayes_rs as brs

MACHINES, GAPS = ["cut", "drill", "weld", "paint"], ["buffer1", "buffer2", "buffer3"]
# The minutes that each machine takes for a part at its rated speed.
MINUTES = np.array([1.0, 1.2, 1.5, 0.9])
PARTS, WARM_UP = 600, 100

TODAY = dict.fromkeys(MACHINES, 1.0) | dict.fromkeys(GAPS, 5) | {"repairs": "on call"}
DESIGNS = brs.space(
    dict.fromkeys(MACHINES, stats.uniform(0.6, 1.2))
    | dict.fromkeys(GAPS, range(1, 21))
    | {"repairs": ["on call", "on site"]},
    # The floor has room for 30 parts between the machines.
    where=lambda design: sum(design[gap] for gap in GAPS) <= 30,
    include={"today": TODAY},
)


def simulate(trial):
    """One batch of parts. A part leaves a machine once it is done and the next buffer has room."""
    design, rng = trial.params, trial.rng
    speed, room = np.array([design[name] for name in MACHINES]), [design[gap] + 1 for gap in GAPS]
    is_on_site = design["repairs"] == "on site"
    breaks_down = rng.random((PARTS, 4)) < 0.01 * speed**2
    repair = rng.exponential(6 if is_on_site else 14, (PARTS, 4))
    minutes = rng.gamma(8, MINUTES / 8, (PARTS, 4)) / speed + breaks_down * repair

    leaves = np.zeros((PARTS, 4))
    for part, machine in np.ndindex(PARTS, 4):
        start = max(leaves[part, machine - 1] if machine else 0, leaves[part - 1, machine] if part else 0)
        is_blocked = machine < 3 and part >= room[machine]
        has_room = leaves[part - room[machine], machine + 1] if is_blocked else 0
        leaves[part, machine] = max(start + minutes[part, machine], has_room)

    per_hour = 60 * (PARTS - WARM_UP) / (leaves[-1, 3] - leaves[WARM_UP - 1, 3])
    running_cost = 20 * (speed**2).sum() + 35 * is_on_site
    return {"profit": 10 * per_hour - running_cost, "lead": (leaves[WARM_UP:, 3] - leaves[WARM_UP:, 0]).mean()}


def main():
    study = brs.Study(
        DESIGNS,
        {"profit": brs.Attribute("max", label="Profit", unit="€/h")},
        constraints=[brs.Constraint("lead <= 20", tolerance=0.5, label="Lead time", unit="min")],
        baseline="today",
        seed=1,
    )
    result = study.run(simulate, budget=300)
    print(result)
    print("\nThe design to build:", dict(study.alternatives[result.best()]))

    path = Path("production_line.png").resolve()
    brs.plots.effects(result, attributes=["profit"]).savefig(path)
    print("How the profit depends on each parameter is plotted in", path)


if __name__ == "__main__":
    main()

"""How many nurses and doctors should a walk-in clinic have?

More staff cost more, but patients wait less and fewer give up. The manager has not settled how to weigh
these, so the study finds the plans worth discussing, among those that keep the clinic's promise of service,
and spends its runs on telling those apart.
"""

from pathlib import Path

import numpy as np
import simpy

import bayes_rs as brs

PLANS = brs.grid(nurses=[2, 3, 4, 5], doctors=[1, 2, 3, 4])


def wages(plan):
    return 400 * plan["nurses"] + 900 * plan["doctors"]


ATTRIBUTES = {
    "wait": brs.Attribute(worst=30, best=0, label="Mean wait", unit="min"),
    # It follows from the plan, so no run need measure it.
    "cost": brs.Attribute(worst=6000, best=1500, known=wages, label="Daily wages", unit="€"),
    "left": brs.Attribute(worst=30, best=0, label="Patients who leave", unit="%"),
}
# On at most one day in four may more than 15% of the patients give up.
CONSTRAINTS = [brs.Constraint("P(left > 15) <= 0.25", tolerance=0.02, label="Bad days", unit="%")]
# All that the manager will say so far. A weight is the worth of going from worst to best.
PREFERENCES = brs.preferences.Statements("0.3 <= cost <= 0.7", "left >= wait")


def simulate(trial):
    """One eight-hour day. Every patient sees a nurse, and most then see a doctor."""
    # Patients are drawn up front, so that plans which share a seed (crn=True) meet the same ones.
    rng = trial.rng
    count = rng.poisson(80)
    arrival = rng.uniform(0, 8 * 60, count)
    patience = rng.gamma(3, 20, count)
    with_nurse = rng.gamma(2, 8, count)
    with_doctor = rng.gamma(2, 11, count) * (rng.random(count) < 0.6)

    env = simpy.Environment()
    nurses = simpy.Resource(env, trial.params["nurses"])
    doctors = simpy.Resource(env, trial.params["doctors"])
    waited, left = np.zeros(count), np.zeros(count, dtype=bool)

    def patient(i):
        yield env.timeout(arrival[i])
        for staff, minutes in [(nurses, with_nurse[i]), (doctors, with_doctor[i])]:
            if minutes == 0 or left[i]:
                return
            with staff.request() as turn:
                joined = env.now
                outcome = yield turn | env.timeout(max(0, patience[i] - waited[i]))
                waited[i] += env.now - joined
                left[i] = turn not in outcome
                if not left[i]:
                    yield env.timeout(minutes)

    for i in range(count):
        env.process(patient(i))
    env.run()
    return {"wait": waited.mean(), "left": 100 * left.mean()}


def main():
    # With shared seeds the plans meet the same patients, so the luck of a day cancels when they are compared.
    study = brs.Study(PLANS, ATTRIBUTES, PREFERENCES, constraints=CONSTRAINTS, crn=True, seed=1)
    result = study.run(simulate, budget=600)
    print(result)
    print("\nIf cost matters most:", result.best({"wait": 0.1, "cost": 0.7, "left": 0.2}))

    # Imported here, so that simulating needs neither.
    import arviz as az
    import matplotlib.pyplot as plt

    az.plot_forest(result.to_arviz(), var_names=["utility"], combined=True)
    path = Path("clinic.png").resolve()
    plt.savefig(path, bbox_inches="tight")
    print("Each plan's utility is plotted in", path)


if __name__ == "__main__":
    main()

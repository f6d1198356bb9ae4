"""Staff a call centre at the least cost, while the 95th percentile of the callers' waits stays under five minutes."""

import simpy

import bayes_rs as brs

MINUTES_OPEN, CALLS_A_MINUTE, MINUTES_A_CALL = 480, 0.97, 6.0


def simulate(trial):
    """One day. It returns every caller's wait, since the percentile of all callers is not the mean of the days'."""
    clock, rng, waits = simpy.Environment(), trial.rng, []
    agents = simpy.Resource(clock, trial.params["agents"])
    # Some days are busier than others, and a script shortens the calls.
    rate, length = CALLS_A_MINUTE * rng.gamma(40, 1 / 40), MINUTES_A_CALL * (0.93 if trial.params["script"] else 1)

    def call(minutes):
        arrived = clock.now
        with agents.request() as answered:
            yield answered
            waits.append(clock.now - arrived)
            yield clock.timeout(minutes)

    def calls():
        while clock.now < MINUTES_OPEN:
            yield clock.timeout(rng.exponential(1 / rate))
            clock.process(call(rng.exponential(length)))

    clock.process(calls())
    clock.run()
    return {"wait": waits}


def make_study(seed=1):
    cost = brs.Attribute("min", known=lambda plan: 240 * plan["agents"] + 150 * plan["script"], unit="€")
    limit = brs.Constraint("p95(wait) <= 5", tolerance=0.1, label="95th percentile of the wait", unit="min")
    plans = brs.grid(agents=range(6, 13), script=[False, True])
    return brs.Study(plans, {"cost": cost}, constraints=[limit], crn=True, seed=seed)


if __name__ == "__main__":
    print(make_study().run(simulate, budget=2000, stop=brs.stop.Confidence(0.95)))

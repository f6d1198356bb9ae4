"""Simulators kept apart from the design of the method, to judge it by. The first four are queues, some unstable.

Each function gives the runs of one setting, as one array over the replications for each attribute. A replication has
the same random numbers in every setting.
"""

import numpy as np

from .queues import REPLICATIONS, tabulator

MODELS = {}
tabulated = tabulator(MODELS)


def _factors(rng, spread, shape):
    """Lognormal factors with a mean of one."""
    return rng.lognormal(-(spread**2) / 2, spread, shape)


@tabulated({"wait": "min", "cost": "min"}, speed=(0.85, 1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.4), head_start=(0, 2, 6, 20))
def triage(rng, speed, head_start):
    """One scanner serves urgent and routine patients, who together arrive at a rate of one.

    It takes whoever has waited longest, after crediting urgent patients with a head start. An urgent patient's wait
    counts five times. The cost covers the scanner and a fine for each routine patient who waits too long.
    """
    patients, columns = 300, np.arange(REPLICATIONS)
    gaps = rng.standard_exponential((2, patients, REPLICATIONS))
    work = _factors(rng, 0.7, (patients, REPLICATIONS))
    urgent_times, routine_times = gaps[0].cumsum(axis=0) / 0.3, gaps[1].cumsum(axis=0) / 0.7
    urgent_seen = np.zeros(REPLICATIONS, dtype=int)
    free, waited, late = np.zeros((3, REPLICATIONS))
    for seen in range(patients):
        urgent, routine = urgent_times[urgent_seen, columns], routine_times[seen - urgent_seen, columns]
        start = np.maximum(free, np.minimum(urgent, routine))
        takes_urgent = (urgent <= start) & (urgent - head_start <= routine)
        waited += np.where(takes_urgent, 5 * (start - urgent), start - routine)
        late += ~takes_urgent & (start - routine > 5)
        urgent_seen += takes_urgent
        free = start + work[seen] / speed
    return waited / patients, 10 * speed**1.5 + 6 * late / patients


@tabulated({"wait": "min", "cost": "min"}, slots=(4, 5, 6, 7, 8, 10, 12, 14), fill=(0.25, 0.5, 0.65, 0.8, 1.0))
def furnace(rng, slots, fill):
    """A furnace treats lots in batches, and starts once it is free and a given share of its slots can be filled.

    Lots arrive about once an hour, and a firing takes five hours on average. The cost per lot covers the furnace and
    the energy of its firings, both of which grow with its size.
    """
    lots, least = 400, int(np.ceil(fill * slots))
    demand = _factors(rng, 0.08, REPLICATIONS)
    arrivals = rng.standard_exponential((lots + 20, REPLICATIONS)).cumsum(axis=0) / demand
    firings = 5 * _factors(rng, 0.3, (lots, REPLICATIONS))
    columns = np.arange(REPLICATIONS)
    batches, room = np.zeros((2, REPLICATIONS), dtype=int)
    start, free, waited = np.zeros((3, REPLICATIONS))
    for lot in range(lots):
        opens = (room == 0) | (arrivals[lot] > start)
        start = np.where(opens, np.maximum(free, arrivals[lot + least - 1]), start)
        free = np.where(opens, start + firings[batches, columns], free)
        room = np.where(opens, slots, room) - 1
        batches += opens
        waited += start - arrivals[lot]
    return waited / lots, (1.5 * slots * arrivals[lots - 1] + (20 + 4 * slots) * batches) / lots


@tabulated({"lead_time": "min", "cost": "min"}, feed=np.linspace(1.1, 2.5, 8).round(1), tool_jobs=(4, 6, 9, 13, 18, 25))
def milling(rng, feed, tool_jobs):
    """A milling machine gets one job an hour, and has its tool changed after a given number of jobs.

    A faster feed wears the tool sooner. A worn tool spoils more jobs, which are redone until they pass, and may break,
    which stops the machine for a long repair. The cost per job covers power, tools, rework and repairs.
    """
    jobs = 300
    gaps, repairs, breaks, flaws = rng.standard_exponential((4, jobs, REPLICATIONS))
    work = rng.gamma(4, 1 / 4, (jobs, REPLICATIONS))
    backlog, wear, used, stayed, cost = np.zeros((5, REPLICATIONS))
    for job in range(jobs):
        redone = np.floor(flaws[job] / -np.log(np.minimum(0.03 + 0.2 * wear, 0.5)))
        cutting = work[job] * (1 + 0.6 * redone)
        worn = wear + cutting * feed**2 / 70
        broke = breaks[job] < worn**3 - wear**3
        backlog = np.maximum(backlog - gaps[job], 0) + cutting / feed + broke * (1 + 4 * repairs[job])
        stayed += backlog
        changed = broke | (used + 1 >= tool_jobs)
        backlog += 0.5 * changed
        cost += 4 * feed * cutting + 8 * redone + 30 * changed + 60 * broke
        wear, used = np.where(changed, 0, worn), np.where(changed, 0, used + 1)
    return stayed / jobs, cost / jobs


@tabulated(
    {"main_delay": "min", "side_delay": "min"}, cycle=(50, 70, 90, 120, 150), split=np.linspace(0.5, 0.74, 9).round(2)
)
def junction(rng, cycle, split):
    """A traffic light serves a main road and a side road in turn, through a rush that builds up and then fades.

    Ten seconds of each cycle are lost, and the main road gets the given share of the rest. A queue moves off at about
    one car in two seconds. The delays are in seconds per car.
    """
    roads = ((800, 0.23, split), (360, 0.1, 1 - split))
    traffic = _factors(rng, 0.08, (2, REPLICATIONS))
    draws = [rng.random((2, cars, REPLICATIONS), dtype=np.float32) for cars, _, _ in roads]
    delays = []
    for (cars, rate, share), level, (gaps, headways) in zip(roads, traffic, draws, strict=True):
        green, gaps = share * (cycle - 10), -np.log1p(-gaps)
        arrival, free, delayed = np.zeros((3, REPLICATIONS))
        for car in range(cars):
            arrival += gaps[car] / (rate * level * (0.75 + 0.4 * np.sin(np.pi * car / cars)))
            ready = np.maximum(arrival, free)
            turned_green = np.floor(ready / cycle) * cycle
            leaves = np.where(ready - turned_green < green, ready, turned_green + cycle)
            delayed += leaves - arrival
            free = leaves + 1.5 + headways[car]
        delays.append(delayed / cars)
    return tuple(delays)


@tabulated({"cost": "min", "downtime": "min"}, interval=(2, 3, 4, 6, 9, 12), limit=np.linspace(0.3, 0.9, 7).round(1))
def gearboxes(rng, interval, limit):
    """The gearboxes of four wind turbines wear at random for fifteen years, and fail when their wear reaches one.

    They are inspected every so many months, and overhauled if the measured wear is over a limit. A failure costs
    more than an overhaul, and the turbine then waits for a crane. Cost and days down are per turbine and year.
    """
    months, turbines, years = 180, 4, 15
    shape = (months, turbines, REPLICATIONS)
    growth = 0.02 * rng.standard_exponential(shape, dtype=np.float32) * _factors(rng, 0.25, shape[1:])
    errors, delays = rng.random((2, *shape), dtype=np.float32)
    wear = 0.3 * rng.random(shape[1:])
    cost, down = np.zeros((2, *shape[1:]))
    for month in range(months):
        wear += growth[month]
        failed = wear >= 1
        inspected = (month + 1) % interval == 0
        overhauled = inspected & ~failed & (wear + 0.4 * (errors[month] - 0.5) > limit)
        cost += 4 * inspected + 100 * overhauled + 150 * failed
        down += 0.02 * inspected + overhauled + failed * (20 + 80 * delays[month])
        wear[failed | overhauled] = 0
    return cost.mean(axis=0) / years, down.mean(axis=0) / years


@tabulated(
    {"infected": "min", "disruption": "min"},
    trigger=(10, 25, 60, 150, 400, 1000),
    cut=np.linspace(0.2, 0.8, 7).round(1),
)
def outbreak(rng, trigger, cut):
    """An infection spreads for 240 days in a town of 50,000, with an uncertain rate of transmission.

    Each week the town cuts contacts by a given share if the reported cases of the last week pass a trigger, and lifts
    the measures once they fall below half of it. A day's disruption grows with the square of the cut.
    """
    days, people = 240, 50_000
    transmission = 0.36 * _factors(rng, 0.15, REPLICATIONS)
    compliance = rng.beta(17, 3, REPLICATIONS)
    shocks = rng.standard_normal((days, REPLICATIONS))
    imported = rng.poisson(0.5, (days, REPLICATIONS))
    reporting = 0.4 * _factors(rng, 0.25, (days // 7, REPLICATIONS))
    susceptible = np.full(REPLICATIONS, float(people))
    exposed, infectious, cases, days_closed = np.zeros((4, REPLICATIONS))
    closed = np.zeros(REPLICATIONS, dtype=bool)
    for day in range(days):
        expected = transmission * (1 - cut * compliance * closed) * infectious * susceptible / people
        new = np.clip(expected + np.sqrt(3 * expected) * shocks[day] + imported[day], 0, susceptible)
        onsets = exposed / 3
        susceptible -= new
        exposed += new - onsets
        infectious += onsets - infectious / 5
        cases += onsets
        days_closed += closed
        if day % 7 == 6:
            closed = cases * reporting[day // 7] > np.where(closed, trigger / 2, trigger)
            cases[:] = 0
    return 1 - susceptible / people, days_closed * (0.05 + cut**2)


@tabulated(
    {"cost": "min", "unserved": "min"}, panels=(15, 25, 35, 50), storage=(20, 45, 80, 140), reserve=(0, 0.25, 0.5, 0.75)
)
def microgrid(rng, panels, storage, reserve):
    """A site with solar panels and a battery runs for thirty days on a grid that fails now and then.

    The battery stores spare sunshine and saves on purchases, but keeps a share of its charge in reserve for outages.
    The attributes are the daily cost of equipment and power, and the kilowatt hours that go unserved.
    """
    days, hours = 30, np.arange(1, 24, 2)
    weather = rng.standard_normal((days, REPLICATIONS))
    demand = _factors(rng, 0.15, (days, REPLICATIONS))
    events = rng.random((days, len(hours), REPLICATIONS))
    sunshine = 1.8 * np.maximum(np.sin(np.pi * (hours - 6) / 12), 0)
    loads = 8 + 7 * np.exp(-(((hours - 19) / 3) ** 2))
    charge, sky = np.full(REPLICATIONS, 0.75 * storage), rng.standard_normal(REPLICATIONS)
    bought, unserved = np.zeros((2, REPLICATIONS))
    out = np.zeros(REPLICATIONS, dtype=bool)
    for day in range(days):
        sky = 0.7 * sky + 0.7 * weather[day]
        output = panels / (1 + np.exp(-0.4 - 1.2 * sky))
        for sun, load, event in zip(sunshine, loads, events[day], strict=True):
            out = event < np.where(out, 0.75, 0.012)
            lack = load * demand[day] - sun * output
            drawn = np.clip(charge - reserve * storage * ~out, 0, np.maximum(lack, 0))
            short = np.maximum(lack, 0) - drawn
            charge = np.minimum(charge - drawn + 0.88 * np.maximum(-lack, 0), storage)
            topped_up = np.clip(reserve * storage - charge, 0, 0.2 * storage) * ~out
            charge += topped_up
            bought += short * ~out + topped_up / 0.88
            unserved += short * out
    return 0.35 * panels + 0.14 * storage + 0.32 * bought / days, unserved


@tabulated({"catch": "max", "stock": "max"}, harvest=np.linspace(0.02, 0.25, 24).round(2))
def fishery(rng, harvest):
    """Each year for thirty years a fleet may catch a given share of a fish stock, as estimated by a noisy survey.

    Good and bad years for recruitment come in spells, and a small stock recruits poorly. The attributes are the mean
    yearly catch and the lowest level to which the stock falls.
    """
    years = 30
    fertility = _factors(rng, 0.15, REPLICATIONS)
    shocks = rng.standard_normal((years, REPLICATIONS))
    surveys = _factors(rng, 0.3, (years, REPLICATIONS))
    stock, lowest = np.full((2, REPLICATIONS), 800.0)
    climate, caught = np.zeros((2, REPLICATIONS))
    for shock, survey in zip(shocks, surveys, strict=True):
        catch = stock * np.minimum(harvest * survey, 0.85)
        spawners = stock - catch
        climate = 0.5 * climate + 0.45 * shock
        recruits = fertility * spawners / (1 + spawners / 330) * spawners / (spawners + 40) * np.exp(climate - 0.135)
        stock = 0.75 * spawners + recruits
        caught += catch
        lowest = np.minimum(lowest, stock)
    return caught / years, lowest

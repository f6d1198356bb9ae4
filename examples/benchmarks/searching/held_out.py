"""Problems that a model wrote without seeing the search, after that was settled."""

from functools import cache

import numpy as np
from numba import njit
from scipy.stats import loguniform, uniform

from .problem import Problem

# Each simulator makes one run. It takes the parameters in order (a category as its index) and a table of everything
# random in that run, and returns the cost and the risk. Each `*_draws` makes such tables for `n` runs.


@njit
def _means(simulator, values, tables):
    cost = risk = 0.0
    for table in tables:
        outputs = simulator(values, table)
        cost += outputs[0]
        risk += outputs[1]
    return cost / len(tables), risk / len(tables)


def _problem(simulator, draws, sample_size, parameters, **rest):
    """The truth is the average of `sample_size` runs, which have the same random numbers at every point."""

    def outputs(params, tables):
        values = [
            given.index(params[name]) if isinstance(given, list) else params[name] for name, given in parameters.items()
        ]
        cost, risk = _means(simulator, np.array(values, dtype=float), tables)
        return {"cost": cost, "risk": risk} if "limit" in rest else {"cost": cost}

    @cache
    def sample():
        return draws(np.random.default_rng(1), sample_size)

    return Problem(
        parameters=parameters,
        simulate=lambda params, rng: outputs(params, draws(rng, 1)),
        truth=lambda params: outputs(params, sample()),
        **rest,
    )


def inventory_draws(rng, n):
    demand = rng.negative_binomial(3, 1 / 6, (n, 182))
    lead_time = rng.integers(4, 13, (n, 182))
    return np.stack([demand, lead_time], axis=-1).astype(np.int16)


@njit
def inventory(values, days):
    """A shop restocks for six months from a slow, cheap supplier and a dear overnight one. The cost is per day, and the
    risk is the percentage of demand that finds the shelf empty."""
    reorder_point, order_size, express_point, express_size = values
    deliveries = np.zeros(len(days) + 13)
    stock, on_order = 150.0, 0.0
    cost = lost = demanded = 0.0
    for day in range(len(days)):
        demand, lead_time = days[day, 0], days[day, 1]
        stock += deliveries[day]
        on_order -= deliveries[day]
        sold = min(stock, demand)
        stock -= sold
        lost += demand - sold
        demanded += demand
        cost += 0.15 * stock
        if stock + on_order <= reorder_point:
            deliveries[day + lead_time] += order_size
            on_order += order_size
            cost += 60
        if stock <= express_point:
            stock += express_size
            cost += 15 + 1.2 * express_size
    return cost / len(days), 100 * lost / demanded


def maintenance_draws(rng, n):
    shapes = np.array([0.6, 2.0, 1.0, 3.0])
    monthly_wear = np.array([0.03, 0.06, 0.045, 0.025])
    wear = rng.gamma(shapes, monthly_wear / shapes, (n, 180, 4))
    misreading = rng.standard_normal((n, 180, 4))
    return np.stack([wear, misreading], axis=-1).astype(np.float32)


@njit
def maintenance(values, months):
    """Four parts of a pump wear at random for 15 years, and are serviced if an inexact inspection finds them worn.
    Once the pump is stopped, parts that are nearly due are serviced too; breakdowns cost far more."""
    interval, method, action, margin = values[:4]
    thresholds = values[4:]
    fee = (1.0, 2.5, 7.0)[int(method)]
    error = (0.25, 0.08, 0.02)[int(method)]
    wear_left = (0.0, 0.45)[int(action)]
    price_share = (1.0, 0.55)[int(action)]
    prices = (8.0, 4.0, 14.0, 25.0)
    breakdowns = (150.0, 60.0, 220.0, 120.0)
    wear, readings = np.zeros(4), np.zeros(4)
    cost, since_inspection = 0.0, 0
    for month in range(len(months)):
        for part in range(4):
            wear[part] += months[month, part, 0]
            if wear[part] >= 1:
                cost += breakdowns[part]
                wear[part] = 0
        since_inspection += 1
        if since_inspection < interval:
            continue
        since_inspection = 0
        cost += fee
        stopped = False
        for part in range(4):
            readings[part] = wear[part] + error * months[month, part, 1]
            stopped |= readings[part] > thresholds[part]
        if stopped:
            cost += 20
            for part in range(4):
                if readings[part] > thresholds[part] - margin:
                    cost += price_share * prices[part]
                    wear[part] *= wear_left
    return cost / len(months), 0.0


TASK_DAYS = np.array([10.0, 18, 14, 8, 22, 12, 16, 9, 20, 11, 15, 7, 12])
TASK_PRICES = np.array([2.0, 0.8, 1.5, 0.6, 1.2, 2.5, 0.5, 1.0, 3.0, 0.7, 1.1, 1.8, 4.5])
# The two tasks that each one waits for; -1 is none.
TASK_WAITS_FOR = np.array(
    [[-1, -1], [0, -1], [0, -1], [0, -1], [1, -1], [1, 2], [2, 3], [3, -1], [4, 5], [5, 6], [6, 7], [9, 10], [8, 11]]
)


def project_draws(rng, n):
    return TASK_DAYS * rng.lognormal(0, 0.15, (n, 13)) * rng.lognormal(0, 0.03, (n, 1))


@njit
def project(cuts, durations):
    """Thirteen tasks of uncertain length wait on each other, and overtime cuts a share off each at a rising price.
    Every day of the project has overheads, and every day past the deadline a penalty."""
    finishes = np.zeros(14)
    cost = 0.0
    for task in range(13):
        start = max(finishes[TASK_WAITS_FOR[task, 0]], finishes[TASK_WAITS_FOR[task, 1]])
        finishes[task] = start + durations[task] * (1 - cuts[task])
        cost += TASK_PRICES[task] * TASK_DAYS[task] * cuts[task] * (1 + 3 * cuts[task])
    return cost + 2 * finishes[12] + 4 * max(finishes[12] - 68, 0.0), 0.0


def within_overtime_allowance(params):
    return sum(days * params[f"cut_{task + 1}"] for task, days in enumerate(TASK_DAYS)) <= 42


def ambulance_draws(rng, n):
    centres = np.array([[6.0, 8.0], [22.0, 6.0], [19.0, 24.0], [5.0, 23.0], [15.0, 15.0]])
    spreads = np.array([2.5, 1.5, 2.5, 1.2, 7.0])
    towns = rng.choice(5, (n, 150), p=[0.38, 0.17, 0.23, 0.07, 0.15])
    places = np.clip(rng.normal(centres[towns], spreads[towns, None]), 0, 30)
    times = rng.exponential(35, (n, 150)).cumsum(axis=1)
    care = rng.gamma(3, 10, (n, 150))
    return np.dstack([places, times, care])


@njit
def ambulances(stations, calls):
    """Five stations with one ambulance each serve four towns and the country between them. Each call gets the one
    that can arrive first, and the cost is the mean response time in minutes."""
    free_at = np.zeros(5)
    waited = 0.0
    for call in range(len(calls)):
        x, y, time, care = calls[call, 0], calls[call, 1], calls[call, 2], calls[call, 3]
        chosen, earliest, way_back = 0, np.inf, 0.0
        for station in range(5):
            drive = abs(stations[2 * station] - x) + abs(stations[2 * station + 1] - y)
            arrival = max(time, free_at[station]) + drive
            if arrival < earliest:
                chosen, earliest, way_back = station, arrival, drive
        waited += earliest - time
        free_at[chosen] = earliest + care + way_back
    return waited / len(calls), 0.0


def signal_draws(rng, n):
    # Cars an hour: eastbound, westbound, and on the three side streets.
    flows = np.array([720, 430, 300, 480, 200])
    return rng.poisson(flows * 3 / 3600, (n, 300, 5)).astype(np.int8)


@njit
def signals(values, arrivals):
    """Three sets of traffic lights share a cycle along a two-way road for 15 minutes, in steps of three seconds. The
    cost is the mean wait of a car in seconds."""
    cycle = values[0]
    offsets = (0.0, values[1], values[2])
    splits = values[3:]
    steps = len(arrivals)
    travel = (7, 11)
    saturation_flow, clearance = 0.5, 4.0
    eastbound, westbound = np.zeros((3, steps + 11)), np.zeros((3, steps + 11))
    eastbound[0, :steps] = arrivals[:, 0]
    westbound[2, :steps] = arrivals[:, 1]
    queues = np.zeros((3, 3))
    clocks = np.array([cycle * (1 - offset / 100) for offset in offsets])
    waited = 0.0
    for step in range(steps):
        for light in range(3):
            clock = clocks[light]
            switch = splits[light] * cycle
            main_green = max(min(clock + 3, switch) - max(clock, clearance), 0.0)
            side_green = max(min(clock + 3, cycle) - max(clock, switch + clearance), 0.0)
            clocks[light] = clock + 3 if clock + 3 < cycle else clock + 3 - cycle
            east = queues[light, 0] + eastbound[light, step]
            west = queues[light, 1] + westbound[light, step]
            side = queues[light, 2] + arrivals[step, 2 + light]
            queues[light, 0] = max(east - saturation_flow * main_green, 0.0)
            queues[light, 1] = max(west - saturation_flow * main_green, 0.0)
            queues[light, 2] = max(side - saturation_flow * side_green, 0.0)
            if light < 2:
                eastbound[light + 1, step + travel[light]] = east - queues[light, 0]
            if light > 0:
                westbound[light - 1, step + travel[light - 1]] = west - queues[light, 1]
            waited += 3 * (queues[light, 0] + queues[light, 1] + queues[light, 2])
    return waited / arrivals.sum(), 0.0


def reservoir_draws(rng, n):
    usual = np.array([9.0, 11, 17, 25, 22, 12, 6, 4, 4, 6, 7, 8])
    inflows = usual * rng.lognormal(0, 0.15, (n, 40, 1)) * rng.lognormal(0, 0.3, (n, 40, 12))
    return inflows.reshape(n, -1)


@njit
def reservoir(values, inflows):
    """A dam sells power at seasonal prices for 40 years, releases less when it is low, and pays for floods. The cost
    is yearly damage less sales, and the risk is the percentage of a town's need for water that is not met."""
    releases = values[:4]
    low_level, low_share, high_level = values[4:]
    prices = (1.6, 0.6, 1.0, 1.2)
    needs = (4.0, 6.0, 10.0, 6.0)
    level = 50.0
    cost = unmet = needed = 0.0
    for month in range(len(inflows)):
        season = month % 12 // 3
        head = 0.6 + 0.004 * level
        planned = releases[season] * (low_share if level < low_level else 1.0)
        level += inflows[month]
        released = min(max(planned, level - high_level), level, 25.0)
        spilled = max(level - released - 100, 0.0)
        level -= released + spilled
        cost += 5 * spilled - prices[season] * head * released
        unmet += max(needs[season] - released, 0.0)
        needed += needs[season]
    return 12 * cost / len(inflows), 100 * unmet / needed


def controller_draws(rng, n):
    return rng.standard_normal((n, 400, 2))


@njit
def controller(values, shocks):
    """A PID controller steers a slow, delayed heater through changes of set point, with a drifting load and a noisy
    sensor. The cost is the mean absolute error plus wear on the valve."""
    gain, integral_time, derivative_time, smoothing_time, anti_windup = values
    valves = np.zeros(len(shocks) + 4)
    heater = temperature = load = reading = integral = cost = 0.0
    for step in range(len(shocks)):
        target = (1.0, 0.4, 1.3, 0.7)[step // 100]
        change = (temperature + 0.04 * shocks[step, 0] - reading) / (1 + smoothing_time)
        reading += change
        error = target - reading
        wanted = gain * (error - derivative_time * change) + integral
        valve = min(max(wanted, 0.0), 1.0)
        if anti_windup != 1 or valve == wanted:
            integral += gain * error / integral_time
        if anti_windup == 2:
            integral += 0.3 * (valve - wanted)
        valves[step + 4] = valve
        load = 0.98 * load + 0.04 * shocks[step, 1]
        heater += 0.2 * (2 * valves[step] - heater)
        temperature += 0.06 * (heater + load - temperature)
        cost += abs(target - temperature) + 0.6 * abs(valve - valves[step + 3])
    return cost / len(shocks), 0.0


FEATURE_SCALES = np.geomspace(2, 0.25, 10)
TRUE_WEIGHTS = np.array([0.5, -1.0, 0.8, 1.5, -0.7, 1.2, -2.0, 0.6, 1.8, -1.4])


def training_draws(rng, n):
    features = FEATURE_SCALES * rng.standard_normal((n, 320, 10))
    labels = features @ TRUE_WEIGHTS + 0.4 * rng.standard_t(2.5, (n, 320))
    return np.dstack([features, labels]).astype(np.float32)


@njit
def training(values, examples):
    """One pass of SGD with momentum fits a linear model with Huber's loss to badly scaled features and heavy-tailed
    labels. The cost is the logarithm of the mean squared error of its predictions on new data."""
    rate, momentum, batch_size, weight_decay, huber_width, schedule = values
    weights, velocity, gradient = np.zeros(10), np.zeros(10), np.zeros(10)
    for first in range(0, len(examples), int(batch_size)):
        for row in range(first, min(first + int(batch_size), len(examples))):
            residual = -float(examples[row, 10])
            for j in range(10):
                residual += weights[j] * examples[row, j]
            slope = min(max(residual, -huber_width), huber_width) / batch_size
            for j in range(10):
                gradient[j] += slope * examples[row, j]
        progress = first / len(examples)
        step = rate * (1.0, 1 - progress, 1 / (1 + 20 * progress))[int(schedule)]
        for j in range(10):
            velocity[j] = momentum * velocity[j] + gradient[j] + weight_decay * weights[j]
            weights[j] -= step * velocity[j]
            gradient[j] = 0
    return np.log((((weights - TRUE_WEIGHTS) * FEATURE_SCALES) ** 2).sum()), 0.0


PROBLEMS = {
    "two suppliers": _problem(
        inventory,
        inventory_draws,
        sample_size=10000,
        parameters={
            "reorder_point": range(20, 301),
            "order_size": range(30, 301),
            "express_point": range(81),
            "express_size": range(5, 121),
        },
        budget=100,
        limit=1.0,
        slack=0.05,
        best={"reorder_point": 114, "order_size": 128, "express_point": 16, "express_size": 33},
    ),
    "pump maintenance": _problem(
        maintenance,
        maintenance_draws,
        sample_size=5000,
        parameters={
            "interval": range(1, 25),
            "inspection": ["visual", "vibration", "ultrasound"],
            "action": ["replace", "overhaul"],
            "margin": uniform(0, 0.5),
            **{f"{part}_threshold": uniform(0.2, 0.8) for part in ["bearing", "seal", "shaft", "impeller"]},
        },
        budget=140,
        best={
            "interval": 13,
            "inspection": "vibration",
            "action": "replace",
            "margin": 0.1205,
            "bearing_threshold": 0.4737,
            "seal_threshold": 0.2304,
            "shaft_threshold": 0.2284,
            "impeller_threshold": 0.6743,
        },
    ),
    "project crashing": _problem(
        project,
        project_draws,
        sample_size=50000,
        parameters={f"cut_{task + 1}": uniform(0, 0.5) for task in range(13)},
        budget=160,
        where=within_overtime_allowance,
        best={
            "cut_1": 0.221,
            "cut_2": 0.4055,
            "cut_3": 0.0695,
            "cut_4": 0.0,
            "cut_5": 0.218,
            "cut_6": 0.0,
            "cut_7": 0.2984,
            "cut_8": 0.0,
            "cut_9": 0.0171,
            "cut_10": 0.0,
            "cut_11": 0.0423,
            "cut_12": 0.0,
            "cut_13": 0.0072,
        },
    ),
    "ambulance stations": _problem(
        ambulances,
        ambulance_draws,
        sample_size=4000,
        parameters={f"{axis}_{station + 1}": uniform(0, 30) for station in range(5) for axis in "xy"},
        budget=160,
        best={
            "x_1": 6.945,
            "y_1": 22.75,
            "x_2": 19.05,
            "y_2": 23.75,
            "x_3": 5.101,
            "y_3": 8.123,
            "x_4": 21.72,
            "y_4": 6.395,
            "x_5": 8.24,
            "y_5": 8.146,
        },
    ),
    "traffic signals": _problem(
        signals,
        signal_draws,
        sample_size=3000,
        parameters={
            "cycle": range(30, 151),
            "offset_percent_2": range(100),
            "offset_percent_3": range(100),
            **{f"main_share_{light + 1}": uniform(0.4, 0.4) for light in range(3)},
        },
        budget=130,
        best={
            "cycle": 37,
            "offset_percent_2": 57,
            "offset_percent_3": 46,
            "main_share_1": 0.5749,
            "main_share_2": 0.5725,
            "main_share_3": 0.6554,
        },
    ),
    "reservoir": _problem(
        reservoir,
        reservoir_draws,
        sample_size=3000,
        parameters={
            **{f"{season}_release": uniform(4, 20) for season in ["winter", "spring", "summer", "autumn"]},
            "low_level": uniform(0, 70),
            "low_share": uniform(0.2, 0.8),
            "high_level": uniform(50, 50),
        },
        budget=150,
        limit=3.0,
        slack=0.15,
        best={
            "winter_release": 24.0,
            "spring_release": 5.436,
            "summer_release": 10.0,
            "autumn_release": 6.004,
            "low_level": 47.78,
            "low_share": 0.3155,
            "high_level": 100.0,
        },
    ),
    "heater controller": _problem(
        controller,
        controller_draws,
        sample_size=2000,
        parameters={
            "gain": loguniform(0.1, 20),
            "integral_time": loguniform(3, 300),
            "derivative_time": uniform(0, 15),
            "smoothing_time": loguniform(0.2, 20),
            "anti_windup": ["none", "freeze", "back-calculate"],
        },
        budget=100,
        best={
            "gain": 0.8616,
            "integral_time": 21.94,
            "derivative_time": 0.0,
            "smoothing_time": 0.7957,
            "anti_windup": "back-calculate",
        },
    ),
    "sgd training": _problem(
        training,
        training_draws,
        sample_size=2000,
        parameters={
            "rate": loguniform(0.001, 1),
            "momentum": uniform(0, 0.98),
            "batch_size": range(1, 33),
            "weight_decay": loguniform(1e-4, 0.3),
            "huber_width": loguniform(0.1, 10),
            "schedule": ["constant", "linear", "inverse"],
        },
        budget=120,
        best={
            "rate": 0.1598,
            "momentum": 0.2735,
            "batch_size": 1,
            "weight_decay": 0.0001,
            "huber_width": 1.159,
            "schedule": "linear",
        },
    ),
}

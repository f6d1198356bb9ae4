"""Problems that a model wrote without seeing the search, after its statement of confidence was settled too."""

from functools import cache

import numpy as np
from scipy.stats import loguniform, uniform

from .problem import Problem

TRUTH_SEED = 7391


def _problem(draw, run, replications, **fields):
    """`draw(rng, n)` makes the chance events of n runs, and `run(params, *events)` gives each run's outputs."""

    @cache
    def common_events():
        return draw(np.random.default_rng(TRUTH_SEED), replications)

    def means(params, events):
        return {name: float(values.mean()) for name, values in run(params, *events).items()}

    return Problem(
        simulate=lambda params, rng: means(params, draw(rng, 1)),
        truth=lambda params: means(params, common_events()),
        **fields,
    )


def _between(low, high):
    return uniform(low, high - low)


def _autoregression(rng, steps, n, memory):
    """Series with unit variance, one to a column."""
    series = rng.standard_normal((steps, n))
    for step in range(1, steps):
        series[step] = memory * series[step - 1] + np.sqrt(1 - memory**2) * series[step]
    return series


SEATS = 120
MOST_BOOKINGS = 160
FLIGHTS = 7
FARES = (70, 110, 170, 260, 420)
FARE_DEMANDS = (70, 45, 30, 20, 14)


def _draw_airline(rng, n):
    popularity = rng.gamma(40, 1 / 40, FLIGHTS * n)
    requests = rng.poisson(np.outer(FARE_DEMANDS, popularity))
    # Column k holds how many passengers turn up if k have booked.
    shows = np.zeros((FLIGHTS * n, MOST_BOOKINGS + 1), dtype=np.uint8)
    shows[:, 1:] = np.cumsum(rng.random((FLIGHTS * n, MOST_BOOKINGS)) < 0.9, axis=1, dtype=np.uint8)
    return requests, rng.beta(3, 12, requests.shape), shows


def _airline(params, requests, buy_up_shares, shows):
    """A week of overbooked flights whose five fares sell cheapest first, each until the bookings reach its limit.

    Some refused customers try the next fare, and passengers left without a seat are compensated.
    """
    booked = np.zeros(len(shows), dtype=int)
    revenue = np.zeros(len(shows))
    buying_up = 0
    for index, fare in enumerate(FARES):
        demand = requests[index] + buying_up
        limit = min(params[f"limit_{index + 1}"], params["limit_5"])
        sold = np.clip(limit - booked, 0, demand)
        buying_up = np.rint(buy_up_shares[index] * (demand - sold)).astype(int)
        booked += sold
        revenue += fare * sold
    boarding = shows[np.arange(len(shows)), booked].astype(int)
    compensation = 600 * np.maximum(boarding - SEATS, 0)
    return {"cost": (compensation - revenue).reshape(FLIGHTS, -1).mean(axis=0)}


CONSULTATION_MINUTES = np.array([30, 12, 12, 20, 12, 30, 12, 20, 12, 12])
CLINIC_DAYS = 5


def _draw_clinic(rng, n):
    shape = (len(CONSULTATION_MINUTES), CLINIC_DAYS * n)
    durations = CONSULTATION_MINUTES[:, None] * rng.lognormal(-0.08, 0.4, shape)
    return durations, rng.normal(-3, 5, shape), rng.random(shape) > 0.1


def _clinic(params, durations, lateness, attends):
    """A week of clinics in which a doctor sees ten patients, who may be early, late or absent, in the booked order.

    The patients' waiting, the doctor's idle time and overtime all cost.
    """
    free_at = np.zeros(durations.shape[1])
    cost = np.zeros(durations.shape[1])
    appointment = 0.0
    for patient in range(len(CONSULTATION_MINUTES)):
        if patient:
            appointment += params[f"gap_{patient}"]
        arrival = appointment + lateness[patient] * attends[patient]
        start = np.maximum(free_at, arrival)
        waiting = np.maximum(start - np.maximum(arrival, appointment), 0) * attends[patient]
        cost += waiting + 2 * (start - free_at)
        free_at = start + durations[patient] * attends[patient]
    cost += 3 * np.maximum(free_at - 190, 0)
    return {"cost": cost.reshape(CLINIC_DAYS, -1).mean(axis=0)}


FISHERY_YEARS = 60


def _draw_fishery(rng, n):
    growth = np.exp(0.12 * _autoregression(rng, FISHERY_YEARS, n, 0.2) - 0.007)
    return growth, rng.lognormal(-0.03, 0.25, growth.shape), rng.lognormal(-0.005, 0.1, growth.shape)


def _fishery(params, growth, survey_errors, catch_errors):
    """Sixty years of a fish stock whose quota follows from imprecise surveys, where changes of quota cost the fleet.

    The risk is the mean depletion: the share by which the stock is below its unfished size.
    """
    stock = np.full(growth.shape[1], 0.5)
    estimate = stock.copy()
    quota = np.full_like(stock, 0.08)
    profit = np.zeros_like(stock)
    depletion = np.zeros_like(stock)
    for year in range(FISHERY_YEARS):
        estimate += params["survey_weight"] * (stock * survey_errors[year] - estimate)
        openness = np.clip((estimate - params["closure_stock"]) / params["ramp_width"], 0, 1)
        advice = np.minimum(params["harvest_rate"] * openness * estimate, params["largest_quota"])
        change = params["quota_response"] * (advice - quota)
        quota += change
        catch = np.minimum(quota * catch_errors[year], 0.7 * stock)
        profit += catch - 0.5 * np.abs(change)
        stock -= catch
        stock *= np.exp(0.5 * (1 - stock)) * growth[year]
        depletion += 1 - stock
    return {"cost": -100 * profit / FISHERY_YEARS, "risk": depletion / FISHERY_YEARS}


TURBINES = 5
ROTOR_RADIUS = 50
WIND_ANGLES = np.radians(np.arange(0, 360, 5))
WIND_SPEEDS = np.arange(4.0, 18.0, 2.0)


def _draw_wind_farm(rng, n):
    """How many of 30 days have each direction and speed of wind."""
    rose = np.exp(3 * np.cos(WIND_ANGLES - 0.5)) + 0.5 * np.exp(3 * np.cos(WIND_ANGLES - 2.4)) + 0.5
    weibull = WIND_SPEEDS * np.exp(-((WIND_SPEEDS / 9) ** 2))
    chances = np.outer(rose, weibull).ravel()
    return (rng.multinomial(30, chances / chances.sum(), n).astype(float),)


def _megawatts(speed):
    return 3 * np.clip((speed**3 - 3**3) / (12**3 - 3**3), 0, 1)


def _wind_farm(params, days):
    """A month's energy lost in wakes when five turbines join an old one on a small site.

    Cables cost too, as does the wear on turbines that stand close together.
    """
    x = np.array([250.0] + [params[f"x_{index + 1}"] for index in range(TURBINES)])
    y = np.array([200.0] + [params[f"y_{index + 1}"] for index in range(TURBINES)])
    east, north = x[:, None] - x, y[:, None] - y
    cosine, sine = np.cos(WIND_ANGLES)[:, None, None], np.sin(WIND_ANGLES)[:, None, None]
    downwind = east * cosine + north * sine
    crosswind = north * cosine - east * sine
    width = ROTOR_RADIUS + 0.075 * np.maximum(downwind, 0)
    deficits = (downwind > 0) * 0.55 * (ROTOR_RADIUS / width) ** 2 * np.exp(-((crosswind / width) ** 2))
    slowing = np.minimum(np.sqrt((deficits**2).sum(axis=2)), 1)
    speeds = WIND_SPEEDS[:, None] * (1 - slowing[:, None, :])
    lost = (_megawatts(WIND_SPEEDS)[:, None] - _megawatts(speeds)).sum(axis=2)
    distances = np.hypot(east, north)
    cables = 0.3 * distances[0].sum()
    wear = 1000 * np.triu(np.maximum(1 - distances / (5 * ROTOR_RADIUS), 0) ** 2, 1).sum()
    return {"cost": 24 * (days @ lost.ravel()) + cables + wear}


SEASON_WEEKS = 16


def _draw_markdown(rng, n):
    appeal = rng.gamma(60, 1 / 60, n)
    visitors = rng.poisson(np.outer(160 * 0.93 ** np.arange(SEASON_WEEKS), appeal))
    return visitors, rng.lognormal(0, 0.06, visitors.shape) * rng.lognormal(0, 0.03, n)


def _markdown(params, visitors, tastes):
    """A shop buys a season's coats at once, and cuts their price up to twice as the visitors' interest fades.

    A cut is put off while the stock is selling well enough, and what is left is sold for little.
    """
    stock = np.full(visitors.shape[1], float(params["order"]))
    profit = -25 * stock
    cuts = np.zeros(len(stock), dtype=int)
    prices = params["price"] * np.cumprod([1, 1 - params["first_cut"], 1 - params["second_cut"]])
    earliest = np.array([params["first_week"], params["first_week"] + params["weeks_between"], SEASON_WEEKS])
    for week in range(SEASON_WEEKS):
        even_stock = params["order"] * (1 - week / SEASON_WEEKS)
        cuts += (week >= earliest[cuts]) & (stock > params["stock_trigger"] * even_stock)
        price = prices[cuts]
        willingness = 90 * 0.95**week * tastes[week]
        sold = np.minimum(np.rint(visitors[week] * np.exp(-((price / willingness) ** 3))), stock)
        stock -= sold
        profit += price * sold - 0.2 * stock
    return {"cost": -(profit + 5 * stock)}


SCALING_STEPS = 48


def _draw_autoscaling(rng, n):
    daily = 1 - 0.7 * np.cos(2 * np.pi * np.arange(SCALING_STEPS) / SCALING_STEPS)
    swings = np.exp(0.18 * _autoregression(rng, SCALING_STEPS, n, 0.7))
    return (rng.poisson(2000 * daily[:, None] * swings) / 100,)


def _autoscaling(params, loads):
    """A day of a service that starts and stops servers by a measure of its load, paying for servers, starts and delay.

    A new server takes one period to become ready, and unfinished work is carried over.
    """
    servers = np.full(loads.shape[1], 10.0)
    backlog = np.zeros_like(servers)
    smoothed = np.full_like(servers, 6.0)
    cost = np.zeros_like(servers)
    for load in loads:
        served = np.minimum(backlog + load, servers)
        backlog += load - served
        if params["signal"] == "busy servers":
            signal = served
        elif params["signal"] == "arrivals":
            signal = load
        else:
            signal = load + backlog
        smoothed += params["responsiveness"] * (signal - smoothed)
        wanted = np.maximum(np.ceil(smoothed / params["target_use"]), params["fewest_servers"])
        started = np.clip(wanted - servers, 0, params["most_started"])
        surplus = servers - wanted
        stopped = np.minimum(surplus, params["most_stopped"]) * (surplus > params["tolerance"] * servers)
        cost += servers + 1.5 * started + 2 * np.minimum(backlog, 30)
        servers += started - stopped
    return {"cost": cost}


PROBLEMS = {
    "airline": _problem(
        _draw_airline,
        _airline,
        replications=10000,
        parameters={
            "limit_1": range(121),
            "limit_2": range(20, 141),
            "limit_3": range(60, 151),
            "limit_4": range(80, MOST_BOOKINGS + 1),
            "limit_5": range(SEATS, MOST_BOOKINGS + 1),
        },
        budget=90,
        best={"limit_1": 4, "limit_2": 58, "limit_3": 92, "limit_4": 115, "limit_5": 136},
    ),
    "clinic": _problem(
        _draw_clinic,
        _clinic,
        replications=10000,
        parameters={f"gap_{patient}": _between(5, 40) for patient in range(1, len(CONSULTATION_MINUTES))},
        budget=130,
        best={
            "gap_1": 26.66,
            "gap_2": 13.12,
            "gap_3": 12.58,
            "gap_4": 20.59,
            "gap_5": 12.56,
            "gap_6": 31.2,
            "gap_7": 12.97,
            "gap_8": 20.29,
            "gap_9": 11.5,
        },
    ),
    "fishery": _problem(
        _draw_fishery,
        _fishery,
        replications=8000,
        parameters={
            "harvest_rate": _between(0.05, 0.6),
            "closure_stock": _between(0, 0.5),
            "ramp_width": _between(0.05, 0.8),
            "largest_quota": loguniform(0.04, 0.4),
            "survey_weight": _between(0.1, 1),
            "quota_response": _between(0.1, 1),
        },
        budget=110,
        best={
            "harvest_rate": 0.1841,
            "closure_stock": 0.1705,
            "ramp_width": 0.2953,
            "largest_quota": 0.1693,
            "survey_weight": 0.5078,
            "quota_response": 0.4504,
        },
        limit=0.3,
        slack=0.015,
    ),
    "wind farm": _problem(
        _draw_wind_farm,
        _wind_farm,
        replications=4000,
        parameters={
            f"{axis}_{index + 1}": _between(0, length)
            for index in range(TURBINES)
            for axis, length in (("x", 800), ("y", 600))
        },
        budget=140,
        best={
            "x_1": 16.17,
            "y_1": 0.0,
            "x_2": 527.5,
            "y_2": 0.0,
            "x_3": 594.7,
            "y_3": 463.8,
            "x_4": 43.85,
            "y_4": 355.1,
            "x_5": 1.73,
            "y_5": 600.0,
        },
    ),
    "markdown": _problem(
        _draw_markdown,
        _markdown,
        replications=20000,
        parameters={
            "order": range(300, 1501),
            "price": _between(40, 120),
            "first_cut": _between(0.05, 0.5),
            "second_cut": _between(0.05, 0.5),
            "first_week": range(2, 11),
            "weeks_between": range(1, 8),
            "stock_trigger": _between(0.2, 1.2),
        },
        budget=100,
        best={
            "order": 799,
            "price": 66.91,
            "first_cut": 0.1753,
            "second_cut": 0.2683,
            "first_week": 5,
            "weeks_between": 4,
            "stock_trigger": 0.5795,
        },
    ),
    "autoscaling": _problem(
        _draw_autoscaling,
        _autoscaling,
        replications=5000,
        parameters={
            "signal": ["busy servers", "arrivals", "arrivals and backlog"],
            "target_use": _between(0.4, 1),
            "responsiveness": loguniform(0.05, 1),
            "tolerance": _between(0, 0.5),
            "fewest_servers": range(1, 31),
            "most_started": range(1, 13),
            "most_stopped": range(1, 13),
        },
        budget=120,
        best={
            "signal": "arrivals and backlog",
            "target_use": 0.9518,
            "responsiveness": 0.7742,
            "tolerance": 0.08125,
            "fewest_servers": 7,
            "most_started": 12,
            "most_stopped": 12,
        },
    ),
}

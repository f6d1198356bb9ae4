"""Held-out simulators, written by a model that had not seen the method.

They must not be used to change the method. Each takes a generator, from which it draws its constants, and a number of
runs. It returns points by (alternative, parameter), their costs by (alternative, run), and what is known beforehand.
For the first four that is what a cheap model says of each alternative. For the last two it is last year's costs by
(alternative, run), whose runs share no luck with this year's.
"""

import numpy as np
from scipy import special, stats


def columns(points):
    """One column for each parameter, to broadcast against the runs."""
    return points.T[:, :, None]


def fishery(rng, runs):
    """A harvest rule for 20 years of a fish stock. The cheap model has steady growth and exact surveys."""
    rules = rng.uniform([0.1, 0.0, 0.04], [0.8, 0.45, 0.25], (120, 3))
    share, refuge, fleet = columns(rules)  # Catch a share of the stock above a refuge, up to the fleet's capacity.
    growth, fleet_price, effort_price = rng.uniform(0.4, 0.6), rng.uniform(0.12, 0.22), rng.uniform(0.08, 0.14)

    def cost(seasons, surveys):
        stock, profit = 0.5, 0.0  # Stocks are fractions of the unfished one.
        for year, (season, survey) in enumerate(zip(seasons, surveys, strict=True)):
            catch = np.clip(share * (stock * survey - refuge), 0, np.minimum(fleet, 0.8 * stock))
            profit = profit + 0.97**year * (catch * (1 - effort_price / (stock + 0.05)) - fleet_price * fleet)
            stock = stock - catch
            stock = stock * season * (1 + growth * (1 - np.minimum(stock, 1.5)))
        return -100 * (profit + 0.3 * stock)

    die_offs = np.where(rng.random((20, runs)) < 0.03, 0.5, 1.0)
    seasons, surveys = die_offs * rng.lognormal(0, 0.17, (20, runs)), rng.lognormal(-0.045, 0.3, (20, runs))
    return rules, cost(seasons, surveys), cost(np.ones(20), np.ones(20))[:, 0]


def microgrid(rng, runs):
    """Sun, wind and storage for an island's week, with diesel for the rest. The cheap model repeats an average day."""
    sizes = rng.uniform(0, [7, 4, 20], (100, 3))
    panels, turbines, storage = columns(sizes)
    prices = rng.uniform([1.3, 2.6, 0.2], [1.8, 3.6, 0.32])  # For a day, in units of diesel energy.
    daylight, load = [0.0, 0.35, 0.45, 0.02], [0.6, 1.0, 1.0, 1.4]  # In four periods of six hours.

    def cost(skies, winds, busy):
        charge, diesel = 0.3 * storage, 0.0
        for sky, wind in zip(skies, winds, strict=True):
            for period in range(4):
                surplus = 6 * panels * (daylight[period] * sky) + 6 * turbines * wind[period] - 6 * load[period] * busy
                level = charge + np.minimum(surplus, 0.85 * surplus)  # Charging loses some energy.
                charge = np.clip(level, 0, storage)
                diesel = diesel - np.minimum(level, 0)
        return diesel / 7 + (sizes @ prices)[:, None]

    skies = special.ndtr(0.6 + 0.6 * rng.normal(size=runs) + 0.6 * rng.normal(size=(7, runs)))
    speeds = 7 * rng.lognormal(0, 0.2, runs) * rng.weibull(2.5, (7, 1, runs)) * rng.lognormal(0, 0.15, (7, 4, runs))
    winds = np.clip((speeds**3 - 3**3) / (11**3 - 3**3), 0, 1)
    average = cost(np.full(7, skies.mean()), np.full((7, 4), winds.mean()), 1.0)
    return sizes, cost(skies, winds, rng.normal(1, 0.1, runs)), average[:, 0]


def airline(rng, runs):
    """Booking limits for three fares on 150 seats.

    The cheap model is the textbook's: independent normal demands, no buying up, and a fixed share who show up.
    """
    limits = np.unique(np.cumsum(rng.uniform([5, 20, 35], [75, 70, 85], (300, 3)), axis=1).round(), axis=0)
    limits = limits[np.argsort(np.abs(limits[:, 2] - 165), kind="stable")[:160]]  # Keep the plausible totals.
    fares, means = rng.uniform([80, 150, 280], [110, 200, 380]), rng.uniform([75, 50, 35], [100, 70, 50])
    buying_up, bump_price = rng.uniform(0.1, 0.3), rng.uniform(450, 700)

    def cost(demands, buying_up, showing):
        sold, refused, revenue = 0.0, 0.0, 0.0
        for limit, fare, demand in zip(columns(limits), fares, demands, strict=True):  # Cheap fares book first.
            asking = demand + buying_up * refused
            sales = np.minimum(asking, limit - sold)
            sold, refused, revenue = sold + sales, asking - sales, revenue + fare * sales
        return (bump_price * np.maximum(showing * sold - 150, 0) - revenue) / 1000

    demands = means[:, None] * rng.gamma(16, 1 / 16, runs) * rng.gamma(20, 1 / 20, (3, runs))
    quantiles = stats.norm.ppf((np.arange(9) + 0.5) / 9)
    textbook = means[:, None] * (1 + 0.33 * np.reshape(np.meshgrid(quantiles, quantiles, quantiles), (3, -1)))
    return limits, cost(demands, buying_up, rng.beta(45, 5, runs)), cost(textbook, 0.0, 0.9).mean(axis=1)


def trucks(rng, runs):
    """The ages at which five parts of a mine truck are replaced, for five years from new.

    The cheap model is the long-run cost of age replacement, at the makers' rated lives and on an average site.
    """
    count, horizon = 80, 5.0
    rated, shapes = rng.uniform(1.8, 3.2, 5), rng.uniform(2.2, 3.8, 5)
    ages = rated * rng.uniform(0.15, 1.0, (count, 5))
    planned = rng.uniform(2, 6, 5)
    breakdown = planned * rng.uniform(4, 9, 5)
    scales, site = rated * rng.lognormal(0, 0.12, 5), rng.lognormal(0, 0.15, runs)

    costs, formula = np.zeros((count, runs)), np.zeros(count)
    for part, age in enumerate(columns(ages)):
        clock = np.zeros((count, runs))
        while clock.min() < horizon:
            life = scales[part] * site * rng.weibull(shapes[part], runs)
            clock += np.minimum(life, age)
            is_due = clock < horizon
            costs += planned[part] * is_due
            is_due &= life < age
            costs += breakdown[part] * rng.lognormal(-0.125, 0.5, runs) * is_due
        hazard = (ages[:, part] / rated[part]) ** shapes[part]
        cycle = rated[part] * special.gamma(1 + 1 / shapes[part]) * special.gammainc(1 / shapes[part], hazard)
        formula += horizon * (planned[part] - breakdown[part] * np.expm1(-hazard)) / cycle
    return ages, costs, formula


def hotel(rng, runs):
    """Weekday and weekend rates for two kinds of room. Since last year, demand, budgets and wages have moved."""
    rates = rng.uniform([80, 130, 80, 130], [220, 340, 220, 340], (200, 4))
    visitors, budgets = rng.uniform(130, 190, 2), rng.uniform(115, 150, 2)  # On weekdays and at weekends.

    def cost(visitors, budgets, cleaning):
        profit, season = 0.0, rng.gamma(10, 1 / 10, runs)
        for period, nights in enumerate([5, 2]):
            plain_rate, suite_rate = columns(rates)[2 * period : 2 * period + 2]
            is_event = rng.random(runs) < 0.06  # A fair or a concert fills the town.
            lookers = rng.poisson(visitors[period] * season * (1 + is_event))
            budget = budgets[period] * rng.lognormal(0, 0.15, runs) * (1 + 0.4 * is_event)
            plain, suite = np.exp(3.5 * (1 - plain_rate / budget)), 0.4 * np.exp(3.5 - 2.3 * suite_rate / budget)
            choosers = lookers / (1 + plain + suite)  # Guests choose by a logit, or stay elsewhere.
            profit += nights * (plain_rate - cleaning) * np.minimum(choosers * plain, 70)
            profit += nights * (suite_rate - 1.5 * cleaning) * np.minimum(choosers * suite, 20)
        return -profit / 1000

    last_year = cost(visitors * rng.lognormal(-0.04, 0.15, 2), budgets * rng.lognormal(-0.05, 0.07, 2), 27)
    return rates, cost(visitors, budgets, 30), last_year


def farm(rng, runs):
    """Nitrogen and irrigation for a hectare of maize. Since last year, grain, fertiliser and water have new prices."""
    plans = np.reshape(np.meshgrid(np.linspace(60, 340, 8), np.linspace(70, 490, 8)), (2, -1)).T  # In kg and mm.
    nitrogen, irrigation = columns(plans)
    potential, usual_rain = rng.uniform(12, 15), rng.uniform(280, 380)
    prices = rng.uniform([170, 1.1, 1.2], [220, 1.6, 2.0])

    def cost(grain_price, nitrogen_price, water_price):
        water = usual_rain * rng.gamma(7, 1 / 7, runs) + 0.85 * irrigation
        thirst = rng.normal(560, 50, runs)
        kept = np.exp(-np.maximum(water - thirst, 0) / 350)  # Drainage leaches the nitrogen.
        feeding = 1 - np.exp(-(nitrogen + rng.gamma(4, 14, runs)) * kept / 85)
        watering = np.clip(1.25 * water / thirst - 0.25, 0, 1)
        is_flattened = rng.random(runs) < 0.1 * (nitrogen / 280) ** 2  # Storms lay a lush crop flat.
        harvest = potential * rng.lognormal(0, 0.12, runs) * feeding * watering * (1 - 0.4 * is_flattened)
        harvest *= rng.lognormal(0, 0.08, harvest.shape)  # Plots differ.
        sales = grain_price * rng.lognormal(0, 0.15, runs) * harvest
        return 700 + nitrogen_price * nitrogen + water_price * irrigation - sales

    last_year = cost(*prices * rng.lognormal(0, [0.18, 0.35, 0.2]))
    return plans, cost(*prices), last_year


SIMULATORS = [fishery, microgrid, airline, trucks, hotel, farm]

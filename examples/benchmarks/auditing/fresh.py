"""A second set of held-out simulators, written by a model that had not seen the method.

They must not be used to change the method. Each takes points `x` by (alternative, parameter), with one to three
parameters between 0 and 1, a generator and a number of seeds. It draws its own constants and returns costs by
(alternative, seed).
"""

import numpy as np


def settings(x):
    """Three settings come back as columns, and those that `x` lacks are held at one half."""
    return np.pad(x, ((0, 0), (0, 3 - x.shape[1])), constant_values=0.5).T[:, :, None]


def insulation(x, rng, seeds):
    """A house's yearly bill for walls, glazing and heating is nearly normal, like the weather and the price of fuel."""
    walls, glazing, windows = settings(x)
    area = 10 + 30 * windows
    leakage = (160 - area) / (1 + 6 * walls) + area * (2.8 - 2 * np.sqrt(glazing)) + 40
    building = rng.uniform(350, 650) * walls + rng.uniform(7, 12) * area * glazing
    cold, sun, fuel = rng.normal(1, [[0.09], [0.12], [0.08]], (3, seeds))
    heating = 7 * leakage * cold - rng.uniform(110, 160) * np.sqrt(area) * sun + 500
    heating *= rng.normal(fuel, rng.uniform(0.03, 0.08), heating.shape)  # Habits differ too.
    return building + heating


def hedged_requests(x, rng, seeds):
    """A slow request is sent again to a second server, which adds to the load. Latency has a long right tail."""
    patience, replicas, cache = settings(x)
    delay, spread = 4 + 70 * patience**2, rng.uniform(0.8, 1.2)
    resent = 1 / (1 + (delay / 10) ** (1.7 / spread))
    load = rng.uniform(0.55, 0.7) * (1 + resent) / (1.4 + replicas)
    first, second = 10 * rng.lognormal(0, spread, (2, seeds))
    is_missed = rng.random(seeds) > 0.1 + 0.5 * np.sqrt(cache)
    latency = np.minimum(first, delay + second) * is_missed / (1 - load)
    latency += rng.exponential(2, latency.shape)  # The network.
    return latency + rng.uniform(4, 8) * replicas + rng.uniform(5, 10) * cache


def soldering(x, rng, seeds):
    """The output counts a panel's bad joints: open from too little heat or paste, or bridged from too much."""
    heat, paste, soak = settings(x)
    oven, stencil = rng.normal(0, 0.08, seeds), rng.normal(0, 0.1, seeds)
    melting, volume = heat + 0.3 * soak - rng.uniform(0.45, 0.8), paste - rng.uniform(0.35, 0.65)
    opens = np.exp(-3.5 * melting) * np.exp(-3.5 * oven) + np.exp(-3 * volume) * np.exp(-3 * stencil)
    bridges = np.exp(2 * melting + 3 * volume) * np.exp(2 * oven + 3 * stencil)
    voids = 2 * (1 - soak) ** 2 + np.exp(4 * (soak - 1)) + 0.5 * paste
    return 1.0 * rng.poisson(rng.uniform(0.3, 1.2) * (opens + bridges + voids))


def dosing(x, rng, seeds):
    """A patient's drug level either stays in the therapeutic window (0) or leaves it (1)."""
    amount, by_weight, by_kidneys = settings(x)
    weight, kidneys = rng.normal(0, [[0.22], [0.3]], (2, seeds))  # All of these are logarithms.
    clearance = 0.75 * weight + rng.uniform(0.5, 0.9) * kidneys + rng.normal(0, rng.uniform(0.15, 0.3), seeds)
    dose = 1.6 * (amount - rng.uniform(0.3, 0.7)) + 1.5 * by_weight * weight + 1.4 * by_kidneys * kidneys
    level = dose - clearance + rng.normal(0, 0.08, dose.shape)  # Absorption varies from one course to the next.
    return 1.0 * (np.abs(level) > rng.uniform(0.35, 0.55))


def flight_fuel(x, rng, seeds):
    """Spare fuel is dear to carry, but a flight that cannot outlast a rare hold must divert."""
    spare, speed, altitude = settings(x)
    burn = 1 + 0.15 * speed**2 + 0.2 * (altitude - rng.uniform(0.4, 0.7)) ** 2
    headwind = rng.normal(0, 0.03, seeds)
    hours = 3 / (0.95 + 0.15 * speed) * (1 + (0.6 + 0.8 * altitude) * headwind)
    hold = (rng.random(seeds) < rng.uniform(0.06, 0.15)) * rng.exponential(0.35, seeds)
    is_diverted = hours * burn + hold > 3 * burn / (0.95 + 0.15 * speed) + 0.25 + 1.1 * spare
    hourly = 20 * burn * (1 + rng.uniform(0.04, 0.07) * spare) + rng.uniform(8, 20)
    return hours * hourly + rng.uniform(60, 120) * is_diverted + 20 * hold


def frost(x, rng, seeds):
    """Early sowing and a late variety raise the yield, but a rare spring or autumn frost spoils such a crop."""
    date, variety, density = settings(x)
    emerges = 110 + 40 * date  # In days of the year.
    ripens = emerges + 105 + 35 * variety
    last_frost, first_frost = rng.normal(rng.uniform(98, 106), 10, seeds), rng.normal(rng.uniform(282, 292), 10, seeds)
    potential = 10 * (1 - rng.uniform(0.08, 0.16) * date) * (0.9 + 0.15 * variety) * (1 - 0.4 * np.exp(-3 * density))
    drought = rng.beta(2, 6, seeds)
    harvest = potential * (1 - (0.2 + 0.15 * density) * drought)
    harvest[emerges < last_frost] *= 0.35
    harvest[ripens > first_frost] *= 0.6
    return 4 + rng.uniform(0.6, 1.2) * density - harvest + rng.normal(0, 0.15, harvest.shape)


def wind_bids(x, rng, seeds):
    """A wind farm sells ahead for up to three periods, and pays on either side of a tolerated imbalance."""
    cost, front = np.zeros((len(x), seeds)), rng.normal(0, 0.7, seeds)
    for bid in x.T[:, :, None]:
        output = 1 / (1 + np.exp(rng.uniform(-0.6, 0.6) + front + rng.normal(0, 0.6, seeds)))
        price = rng.normal(50, 5, seeds)
        is_short = rng.random(seeds) < 0.5 + 0.25 * np.tanh(front)  # Only those who worsen the grid's balance pay.
        penalty = np.where(is_short, rng.uniform(20, 50), rng.uniform(15, 35)) * rng.lognormal(0, 0.4, seeds)
        harm = (bid - output) * np.where(is_short, 1, -1)
        cost += penalty * np.maximum(harm - 0.05, 0) - price * output
    return cost


def pit_stop(x, rng, seeds):
    """Tyres fade and then fall off a cliff, and a stop is cheap for those who make it just as a safety car is out."""
    timing, softness, pace = settings(x)
    lap, wear = 12 + 36 * timing, (0.7 + 0.6 * softness) * (0.8 + 0.4 * pace)
    abrasion, cliff = rng.lognormal(0, 0.12, seeds), rng.uniform(32, 40)
    seconds = rng.gamma(2, 1.5, (len(x), seeds))  # Traffic.
    seconds += 60 - rng.uniform(18, 28) * softness - rng.uniform(20, 32) * pace * (1 - 0.4 * pace)
    for laps, hardness in [(lap, 1.0), (60 - lap, rng.uniform(0.6, 0.9))]:
        worn = laps * wear * hardness
        seconds += 0.025 * laps * worn * abrasion
        seconds += np.maximum(1.5 * worn * abrasion - 1.5 * cliff, 0)
    safety_car = rng.exponential(rng.uniform(50, 90), seeds)
    seconds[(safety_car <= lap) & (lap < safety_car + 5)] -= 12
    return seconds


SIMULATORS = [insulation, hedged_requests, soldering, dosing, flight_fuel, frost, wind_bids, pit_stop]

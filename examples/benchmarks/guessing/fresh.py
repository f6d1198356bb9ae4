"""More held-out simulators, written by a model that had not seen the method.

They must not be used to change the method. Each takes a generator, from which it draws its constants, and a number of
runs. It returns points by (alternative, parameter), their costs by (alternative, run), and what is known beforehand.
For the first two that is what a textbook formula says of each alternative. For the last it is last year's costs by
(alternative, run), whose runs share no luck with this year's.
"""

import numpy as np
from scipy import stats


def erlang_b(servers, load):
    """The share of Poisson arrivals who find every server busy."""
    return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)


def hospital(rng, runs):
    """Beds in three intensive care units and a shared overflow unit, for four weeks. The rest are sent elsewhere.

    The cheap model is Erlang B for each unit, with steady demand and the overflow taken to be a Poisson stream.
    """
    loads, stays = rng.uniform(5, 10, 3), rng.uniform(3, 6, 3)  # In beds and in days.
    beds = np.unique(rng.integers([*(0.5 * loads), 0], [*(1.7 * loads), 9], (100, 4)), axis=0)
    prices, transfer_price = rng.uniform([1.6, 1.6, 1.6, 2.3], [2.2, 2.2, 2.2, 2.9]), rng.uniform(22, 34)
    overflow_stay = loads.sum() / (loads / stays).sum()

    step, warm_up, days = 1 / 12, 7, 28  # In a step, each unit sees at most one arrival and one discharge.
    rates = (loads / stays)[:, None] * rng.gamma(40, 1 / 40, runs) * rng.gamma(30, 1 / 30, (3, runs))
    capacity = np.ascontiguousarray(beds.T[:, :, None], dtype=np.int8)
    occupied = np.minimum(capacity, rng.poisson(np.append(loads, 1)[:, None, None], (4, 1, runs)).astype(np.int8))
    turnover = step / np.append(stays, overflow_stay)[:, None, None]
    transfers = np.zeros((len(beds), runs), dtype=np.int16)
    for day in range(-warm_up, days):
        weekday = 1.12 if day % 7 < 5 else 0.7  # There is no planned surgery at weekends.
        for _ in range(round(1 / step)):
            occupied -= occupied > np.minimum(rng.random((4, 1, runs)) / turnover, 127).astype(np.int8)
            arrives = (rng.random((3, runs)) < step * weekday * rates)[:, None]
            is_full = occupied[:3] >= capacity[:3]
            occupied[:3] += arrives & ~is_full
            occupied[3] += (arrives & is_full).sum(axis=0, dtype=np.int8)
            sent = occupied[3] - np.minimum(occupied[3], capacity[3])
            occupied[3] -= sent
            if day >= 0:
                transfers += sent

    overflow = erlang_b(beds[:, :3], loads) @ (loads / stays)
    formula = beds @ prices + transfer_price * overflow * erlang_b(beds[:, 3], overflow * overflow_stay)
    return beds.astype(float), (beds @ prices)[:, None] + transfer_price * transfers / days, formula


def treasury(rng, runs):
    """A floor, a target and a ceiling for a firm's cash, for a quarter. Outside the band, cash is reset to the target.

    The cheap model is Miller and Orr's diffusion, with one day's normal flow for the overdraft. The real flows have
    heavy tails and a monthly payroll, and the balance is checked only once a day.
    """
    bands = np.cumsum(rng.uniform([0, 40, 60], [350, 350, 600], (70, 3)), axis=1)  # In thousands.
    floor, target, ceiling = bands.T[:, :, None]
    spread, payroll, days = rng.uniform(70, 110), rng.uniform(180, 320), 63
    interest, fee, overdraft = rng.uniform(0.04, 0.07) / 252, rng.uniform(0.1, 0.25), rng.uniform(0.004, 0.009)

    flows = spread * rng.lognormal(-0.04, 0.2, runs) * rng.standard_t(4, (days, runs)) / np.sqrt(2) + payroll / 21
    flows[14::21] -= payroll
    cash, costs = np.tile(target, runs), np.zeros((len(bands), runs))
    for flow in flows:
        cash += flow
        is_outside = (cash < floor) | (cash > ceiling)
        costs += np.maximum(interest * cash, -overdraft * cash) + fee * is_outside
        np.copyto(cash, target, where=is_outside)

    daily = np.sqrt(spread**2 + payroll**2 * 20 / 21**2)  # What the firm's books would show.
    balances = stats.triang.ppf(
        (np.arange(50) + 0.5) / 50, (target - floor) / (ceiling - floor), floor, ceiling - floor
    )
    shortfall = daily * stats.norm.pdf(balances / daily) - balances * stats.norm.sf(balances / daily)
    resets = daily**2 / np.diff(bands).prod(axis=1)
    return bands, costs, days * (interest * bands.mean(axis=1) + fee * resets + overdraft * shortfall.mean(axis=1))


def roads(rng, runs):
    """A county's ploughs, salt stock and hired trucks on standby, for a winter of 16 weeks.

    Since last year, salt, trucks and contractors have new prices, and the network has grown or shrunk a little.
    """
    plans = rng.uniform([8, 2, 0], [45, 16, 25], (90, 3))  # Salt is in thousands of tonnes, and money in thousands.
    ploughs, salt, standby = plans.T[:, :, None]
    storms, network = rng.uniform(0.6, 0.9), rng.uniform(16, 22)  # In a week, and in trucks for an average storm.
    prices, delay_price = rng.uniform([24, 65, 7, 3], [32, 90, 11, 5]), rng.uniform(7, 11)

    def cost(network, plough_price, salt_price, retainer, call_out):
        winter = rng.gamma(12, 1 / 12, runs)
        spot_price = salt_price * 1.7 * winter * rng.lognormal(0, 0.2, runs)  # Salt is dear when everyone runs out.
        total, spread = plough_price * ploughs + salt_price * salt + retainer * standby, 0.0
        for week in range(16):
            chance = storms * np.sin(np.pi * (week + 2) / 19) * np.sqrt(winter)
            need = network * np.sqrt(winter) * rng.gamma(2.5, 1 / 2.5, runs) * (rng.random(runs) < chance)
            own = np.minimum(need, ploughs * rng.beta(18, 2, runs))  # Some ploughs are in the workshop.
            hired = np.minimum(need - own, standby * rng.beta(6, 2, runs))  # Some contractors are busy elsewhere.
            total = total + 0.8 * own + call_out * hired + delay_price * (need - own - hired) * rng.gamma(4, 0.4, runs)
            spread = spread + (own + hired) * rng.gamma(8, 0.045 / 8, runs)
        left = salt - spread
        return total - np.where(left > 0, 0.6 * salt_price, np.maximum(spot_price, salt_price)) * left

    last_year = cost(network * rng.lognormal(-0.02, 0.05), *prices * rng.lognormal(-0.04, [0.08, 0.25, 0.2, 0.15]))
    return plans, cost(network, *prices), last_year


SIMULATORS = [hospital, treasury, roads]
